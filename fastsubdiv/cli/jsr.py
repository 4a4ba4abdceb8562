"""The `jsr` command."""

from pathlib import Path
from typing import Any

import click

from fastsubdiv.cli import options
from fastsubdiv.cli.options import MaskCommand
from fastsubdiv.cli.output import check_destination, print_with_certificate
from fastsubdiv.joint_radius import jsr


@click.command("jsr", cls=MaskCommand)
@click.argument("words", nargs=-1, metavar="MATRIX...")
@click.option(
    "--file", metavar="FILE", help="Read the matrices from text, JSON or .npy; - is standard input."
)
@click.option("--tol", default=1e-6, help="The relative width to aim for.")
@options.time_limit(30.0)
@options.certificate
@options.progress
@options.as_json
def jsr_command(
    words: tuple[str, ...],
    file: str | None,
    certificate: str | None,
    json_lines: bool,
    **given: Any,
) -> None:
    """Enclose the joint spectral radius of matrices such as "[1 1; 0 1]" "[1 0; 1 1]"."""
    if bool(words) == (file is not None):
        raise click.UsageError('give matrices or --file, such as: "[1 1; 0 1]" "[1 0; 1 1]"')
    check_destination(certificate)
    word = words[0].strip() if len(words) == 1 else ""
    if word == "-" or Path(word[:255]).suffix in (".json", ".npy", ".txt", ".csv"):
        file = word
    if file is None:
        result = jsr("\n\n".join(words), **given)
    else:
        result = jsr(file if file == "-" else Path(file), **given)
    print_with_certificate(result, certificate, json_lines)
