"""What all figures share: making one, labelling it with users' text, and saving it."""

import os
import textwrap
from pathlib import Path
from typing import Any

from fastsubdiv.errors import MaskError, import_extra, quote
from fastsubdiv.writing import atomic, check_writable

PathOrNone = str | os.PathLike[str] | None
# From the Okabe-Ito palette, which stays distinct under the common colour blindnesses.
BLUE, ORANGE, VERMILION, GREY = "#0072B2", "#E69F00", "#D55E00", "#BBBBBB"
# By default Matplotlib draws letters as outlines, or in Type 3 fonts, which journals refuse.
_REAL_TEXT = {"svg.fonttype": "none", "pdf.fonttype": 42, "ps.fonttype": 42}
LITERAL = {"parse_math": False, "usetex": False}  # a label is text, never TeX
_TITLE_WIDTH = 72
_FORMATS = ("png", "pdf", "svg", "eps", "ps", "jpg", "jpeg", "tif", "tiff", "webp")


def image_format(path: str | os.PathLike[str]) -> str:
    """The format of a figure's file, once it is known that the figure can be drawn."""
    import_extra("matplotlib", "plot")
    if (suffix := Path(path).suffix.lower()[1:]) not in _FORMATS:
        raise MaskError(f"{quote(Path(path).name)} must end in one of {', '.join(_FORMATS)}")
    return suffix


def check_path(path: PathOrNone) -> None:
    """Refuse a figure that could not be drawn or saved, before any work is done for it."""
    import_extra("matplotlib", "plot")
    if path is not None:
        image_format(path)
        check_writable(path)


def new_figure(path: PathOrNone, size: tuple[float, float]) -> Any:
    """A figure that is only saved needs no pyplot, and so no display."""
    check_path(path)
    if path is not None:
        return import_extra("matplotlib.figure", "plot").Figure(figsize=size, layout="constrained")
    return import_extra("matplotlib.pyplot", "plot").figure(figsize=size, layout="constrained")


def axes(ax: Any, path: PathOrNone, size: tuple[float, float] = (6.0, 3.8), **options: Any) -> Any:
    return new_figure(path, size).add_subplot(**options) if ax is None else ax


def title(what: str, subject: str) -> str:
    """One line if it fits; otherwise the subject gets a line to itself."""
    subject = " ".join(subject.split())
    if len(line := f"{what}: {subject}") <= _TITLE_WIDTH:
        return line
    subject = subject if len(subject) <= _TITLE_WIDTH else subject[: _TITLE_WIDTH - 4] + " ..."
    return f"{textwrap.fill(what, _TITLE_WIDTH, max_lines=2)}:\n{subject}"


def finish(figure: Any, path: PathOrNone) -> Any:
    if path is not None:
        kind = image_format(path)
        with import_extra("matplotlib", "plot").rc_context(_REAL_TEXT), atomic(path) as file:
            figure.savefig(file, format=kind, dpi=200)
    return figure
