"""What a file offers as masks, before `Mask` has read it."""

import re
from dataclasses import dataclass, field

import numpy as np

from fastsubdiv import limits
from fastsubdiv.algebra.dilations import Dilation, grid_points
from fastsubdiv.algebra.numbers import floats, nearest
from fastsubdiv.arrays import Floats
from fastsubdiv.errors import ON_COMMAND_LINE, LimitError, MaskError
from fastsubdiv.masks.reading import read
from fastsubdiv.text.balance import is_balanced, near
from fastsubdiv.text.expressions import parse_number
from fastsubdiv.text.fields import number_text
from fastsubdiv.text.labels import Row
from fastsubdiv.text.literals import Precision

_DECIMAL = re.compile(r"[.,](\d{2,})(?:[eEdD]([-+]?\d{1,2}))?$")
_SINGLE_PRECISION = 1e-6  # digits that were printed from float32 promise too much
_LARGEST = 1e100  # keeps sums finite


@dataclass
class Candidate:
    """What may become one mask. `source` is an error if it is already known to be bad."""

    place: str
    source: object
    options: dict[str, object] = field(default_factory=dict)
    cells: list[str] | None = None  # a bad row may still show the layout of its table


@dataclass(frozen=True)
class Expected:
    """What the caller has said of the masks in a file. `matrix` is in several variables."""

    dim: int
    arity: int
    tol: float
    normalize: bool
    matrix: Dilation | None = None

    def is_balanced(self, values: Floats, slack: float | None = None) -> bool:
        if self.matrix is None or self.matrix.dim != values.ndim:
            return is_balanced(values, self.arity, slack)
        return is_balanced_on(values, self.matrix, slack)

    def fits(self, cells: list[str], values: Floats) -> bool:
        """Whether a multiple of the cells obeys the sum rule, as nearly as their digits allow.

        A lost or an added cell nearly always breaks that, so it is evidence of a right reading.
        """
        slack = np.abs(values).sum() * _SINGLE_PRECISION + abs(values.sum()) * self.tol
        for cell in cells:
            if decimal := _DECIMAL.search(cell):
                slack += 0.5 * 10.0 ** (int(decimal[2] or 0) - len(decimal[1]))
        if self.is_balanced(values, slack):
            return True
        other = round(values.sum())  # a forgotten arity gets its own hint from the verdict
        plausible = values.ndim == 1 and 2 <= other < min(len(values), limits.ARITY)
        return plausible and near(values.sum(), other) and is_balanced(values, other, slack)

    def fit_cells(self, cells: list[str]) -> bool:
        values = rough_cells(cells)
        return values is not None and self.fits(cells, values)


def is_balanced_on(values: Floats, dilation: Dilation, slack: float | None = None) -> bool:
    """`is_balanced` for any dilation."""
    cosets = dilation.cosets(grid_points(values.shape))
    sums = np.bincount(cosets, values.ravel(), dilation.count).astype(float)
    return is_balanced(sums, dilation.count, slack)


def stencils_flag() -> str:
    return "--stencils" if ON_COMMAND_LINE.get() else "stencils=True (--stencils)"


def number_cells(cells: list[str]) -> list[str]:
    """Cells as `Mask` takes them. They stay text, as their printed digits matter."""
    limits.at_most(len(cells), limits.COEFFICIENTS, "the number of coefficients")
    texts = []
    for number, cell in enumerate(cells, 1):
        try:
            texts.append(number_text(cell))
        except MaskError as error:
            raise MaskError(f"entry {number}: {error}" if len(cells) > 1 else str(error)) from None
    return texts


def _values(cells: list[str]) -> list[float]:
    return [nearest(parse_number(cell, Precision())) for cell in number_cells(cells)]


def row_values(row: Row) -> list[float]:
    """A row's numbers as floats, or an error that names its line."""
    try:
        return _values(row.cells)
    except (MaskError, LimitError) as error:
        raise type(error)(f"line {row.line}: {error}") from None


def bounded(values: object) -> Floats:
    return np.array(values, dtype=float).clip(-_LARGEST, _LARGEST)


def rough_cells(cells: list[str]) -> Floats | None:
    """Cells as floats, or `None` if one is no number."""
    try:
        return bounded(_values(cells))
    except (MaskError, LimitError):
        return None


def rough(source: object, arity: int) -> Floats | None:
    """Any mask as floats, with the zeros at its ends, or `None` if it cannot be read."""
    try:
        return bounded(floats(read(source, arity).values))
    except (MaskError, LimitError):
        return None
