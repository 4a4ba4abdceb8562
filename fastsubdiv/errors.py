"""The exceptions and warnings that users see."""

import importlib
from contextvars import ContextVar
from types import ModuleType
from typing import Any

ON_COMMAND_LINE = ContextVar("on_command_line", default=False)


class MaskError(ValueError):
    """Bad input: a mask, family, file, certificate or option that cannot be used."""


class LimitError(ValueError):
    """Input past a stated limit, or a computation that ran out of time or memory.

    Attributes
    ----------
    partial
        What was finished before the limit was met, or ``None``.
    """

    def __init__(self, message: str, partial: Any = None) -> None:
        super().__init__(message)
        self.partial = partial


class PaperMethodWarning(UserWarning):
    """An answer of ``method="paper"`` rests on a statement that has counterexamples."""


class MissingExtraError(ImportError):
    """An optional dependency is not installed."""


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or give the command that installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f'this needs {module.split(".")[0]}: run pip install "fastsubdiv[{extra}]"'
        ) from error


def quote(value: object, width: int = 40) -> str:
    """Show a piece of the user's input on one short line."""
    if isinstance(value, int) and value.bit_length() > 128:
        return "a huge integer"
    if not isinstance(value, str | int | float | complex | None):
        return f"a {type(value).__name__}"
    text = repr(value)
    return text if len(text) <= width else text[: width - 3] + "..."


def option(name: str, value: object = True) -> str:
    """An option as its user would type it: `tol=0.001` in Python, `--tol 0.001` in a shell."""
    if value is ...:  # any value
        return option(name) if ON_COMMAND_LINE.get() else f"{name}="
    if ON_COMMAND_LINE.get():
        flag = "--" + name.replace("_", "-")
        return flag if value is True else f"{flag} {value}"
    return f'{name}="{value}"' if isinstance(value, str) else f"{name}={value}"


def option_and_flag(name: str) -> str:
    """A switch in a note, which may be read far from where it was made: in both spellings."""
    return option(name) if ON_COMMAND_LINE.get() else f"{option(name)} (--{name})"


def option_name(name: str) -> str:
    """An option without a value: `max_level` in Python, `--max-level` in a shell."""
    return option(name) if ON_COMMAND_LINE.get() else name
