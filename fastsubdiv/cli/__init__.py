"""The command line.

Status 0: an answer; 1: a failed certificate; 2: bad input; 130: Ctrl-C; 141: a closed pipe.
"""

import contextlib
import os
import sys
import warnings
from collections.abc import Iterator
from typing import Any, NoReturn

import click

from fastsubdiv import __version__
from fastsubdiv.cli import families, jsr, masks, plot, report, schemes, verify
from fastsubdiv.cli.compile import compile_command
from fastsubdiv.cli.output import CLOSED_PIPE, close_streams, complain, open_streams
from fastsubdiv.errors import (
    ON_COMMAND_LINE,
    LimitError,
    MaskError,
    MissingExtraError,
    PaperMethodWarning,
)


@contextlib.contextmanager
def _status_of_closed_pipe() -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise click.exceptions.Exit(CLOSED_PIPE) from None


class _Commands(click.Group):
    """Click answers a closed pipe with status 1, which here means "rejected"."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with _status_of_closed_pipe():  # --help and --version print from here
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        with _status_of_closed_pipe():
            return super().invoke(ctx)


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "show_default": True}
)
@click.version_option(__version__, prog_name="fastsubdiv")
def commands() -> None:
    """Proved convergence and smoothness of subdivision schemes and wavelets."""


for command in (
    masks.check_command,
    masks.norms_command,
    masks.smoothness_command,
    families.sweep_command,
    families.range_command,
    families.smoothest_command,
    jsr.jsr_command,
    report.report_command,
    plot.plot_command,
    verify.verify_command,
    schemes.schemes_command,
    compile_command,
):
    commands.add_command(command)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    complain(message, "warning")


def run(arguments: list[str]) -> int:
    """Run a command and return its exit status."""
    spelling = ON_COMMAND_LINE.set(True)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            warnings.simplefilter("always", PaperMethodWarning)
            status = commands.main(arguments or ["--help"], "fastsubdiv", standalone_mode=False)
        return int(status or 0)
    except (click.Abort, KeyboardInterrupt):
        click.echo("interrupted", err=True)
        return 130
    except click.ClickException as error:
        complain(error.format_message())
    except (MaskError, LimitError, MissingExtraError) as error:
        complain(error)
    except MemoryError:
        complain("there is not enough memory")
    except OSError as error:
        complain(f"{error.filename}: {error.strerror}" if error.filename else error)
    finally:
        ON_COMMAND_LINE.reset(spelling)
    return 2


def main() -> NoReturn:
    open_streams()
    status = run(sys.argv[1:])
    close_streams()
    if status == 130:  # do not wait for workers that are still computing
        os._exit(status)
    sys.exit(status)
