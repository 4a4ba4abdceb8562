"""Refuse a file whose rows are not masks, but parts of something else."""

import itertools
from dataclasses import replace

import numpy as np

from fastsubdiv import limits
from fastsubdiv.algebra.dilations import Dilation
from fastsubdiv.arrays import Floats
from fastsubdiv.errors import LimitError, MaskError, option
from fastsubdiv.masks.candidates import (
    Candidate,
    Expected,
    is_balanced_on,
    rough,
    rough_cells,
    stencils_flag,
)
from fastsubdiv.masks.catalog import is_name
from fastsubdiv.masks.scaling import Scaling
from fastsubdiv.text.balance import (
    ROUGHLY,
    are_stencils,
    has_usual_sum,
    is_balanced,
    near,
    rule_sums,
)

_LARGEST_MATRIX = 8  # more derivatives or components than any vector scheme has
MATRIX_MASK = (
    "these square matrices are no scalar masks, and seem to be the coefficients of one matrix "
    "mask: Hermite and other vector schemes are not covered, and masks on a lattice need their "
    "dilation"
)
# The quincunx lattice, and that of √3 for either diagonal of the grid.
_LATTICES = tuple(map(Dilation, (((1, -1), (1, 1)), ((1, -2), (2, -1)), ((1, 2), (-2, -1)))))


def refuse_other_layouts(candidates: list[Candidate], expected: Expected) -> None:
    """Stop where verdicts on the rows would be about schemes that nobody meant."""
    if expected.matrix is not None:  # no row of numbers is then taken for a mask
        return
    arities = [_arity(candidate, expected) for candidate in candidates]
    arity = arities[0] if arities else None
    if len(arities) < 2 or arity is None or arities.count(arity) < len(arities):
        return
    arrays = _arrays(candidates, arity)
    if len(arrays) < 2:
        return
    if len(arrays) == len(candidates) and is_matrix_mask(arrays, replace(expected, arity=arity)):
        raise MaskError(MATRIX_MASK)
    if any(array.ndim > 1 for array in arrays):
        return
    if expected.normalize and all(_is_filter(row, arity) for row in arrays):
        return
    if cause := _cause(arrays, arity):
        raise MaskError(cause)


def _arity(candidate: Candidate, expected: Expected) -> int | None:
    """`None` if its own options are bad, or tell that it has several variables."""
    arity, dilation = candidate.options.get("arity"), candidate.options.get("dilation")
    if arity is None and dilation is None:
        return expected.arity
    try:
        scaling = Scaling.checked(2 if arity is None else arity, dilation)
    except (MaskError, LimitError):
        return None
    return scaling.arity if scaling.dim == 1 else None


def _arrays(candidates: list[Candidate], arity: int) -> list[Floats]:
    """The rows that can be read, so that one slip hides no layout; none if they are too many."""
    arrays, size = [], 0
    for candidate in candidates:
        source = candidate.source
        if candidate.cells:
            array = rough_cells(candidate.cells)
        else:
            array = None if isinstance(source, str) and is_name(source) else rough(source, arity)
        size += 1 if array is None else array.size
        if size > limits.COEFFICIENTS:
            return []
        if array is not None:
            arrays.append(array)
    return arrays


def is_matrix_mask(arrays: list[Floats], expected: Expected) -> bool:
    shape = arrays[0].shape
    if len(shape) != 2 or shape[0] != shape[1] or any(array.shape != shape for array in arrays):
        return False
    for m in {2, expected.arity}:
        if all(is_balanced(array, m) or near(array.sum(), m * m) for array in arrays[::2]):
            return False
    if shape[0] <= _LARGEST_MATRIX:
        # The sum rule of a matrix mask: the arity is an eigenvalue of the sum.
        eigenvalues = np.linalg.eigvals(np.sum(arrays, axis=0))
        return any(near(abs(value - expected.arity), 0) for value in eigenvalues) or (
            expected.dim == 1 and not any(is_balanced(array, 2) for array in arrays)
        )
    return False


def _cause(rows: list[Floats], arity: int) -> str | None:
    if are_stencils(rows, arity):
        return f"the rows are stencils, one refinement rule a row: pass {stencils_flag()}"
    if 2 * sum(near(row.sum(), arity) for row in rows) >= len(rows):
        return None
    table = np.array(list(itertools.zip_longest(*rows, fillvalue=0.0))).T
    line = np.concatenate(rows)
    masks = [row for row in rows if _is_mask(row, arity)]
    few_masks = 2 * len(masks) < len(rows)
    few_filters = 2 * sum(has_usual_sum(row, arity) for row in masks) < len(rows)

    causes = []
    if all(_obeys(column, arity) for column in table.T) or (
        few_filters and all(_is_filter(column, arity) for column in table.T)
    ):
        causes.append("the columns are (transpose the table)")
    bivariate = (_obeys(table, m) or (few_masks and is_balanced(table, m)) for m in {2, arity})
    if len(rows) > 2 and any(bivariate):
        causes.append(f"the whole table is a bivariate one (pass {option('dim', 2)})")
    if causes:
        return f"the rows are not masks, but {' and '.join(causes)}"
    if len(masks) < len(rows) and (cause := _filter_bank(table, arity)):
        return cause
    if few_masks and (cause := _in_columns(table, arity)):
        return cause
    lattice = f"the whole table is a mask on a lattice (pass {option('dilation', ...)})"
    on_lattice = line.size == table.size and _obeys_on_a_lattice(table)
    if _obeys(line, arity) or (few_masks and _is_filter(line, arity)):
        wrapped = "the lines seem to be one wrapped mask: put brackets around it"
        return wrapped + f", unless {lattice}" * on_lattice
    if on_lattice and not any(_is_filter(row, arity) for row in rows):
        return f"the rows are not masks, but {lattice}"
    if few_masks:
        return _label_column(rows, arity) or _whole_numbers_wrapped(line, masks, arity)
    return None


def _obeys(values: Floats, arity: int) -> bool:
    return all(near(total, 1) for total in rule_sums(values, arity))


def _obeys_on_a_lattice(table: Floats) -> bool:
    return any(near(table.sum(), m.count) and is_balanced_on(table, m) for m in _LATTICES)


def _is_filter(values: Floats, arity: int) -> bool:
    return has_usual_sum(values, arity) and is_balanced(values, arity)


def _is_mask(row: Floats, arity: int) -> bool:
    """Whether a row is a multiple of a mask, or a mask whose arity was not given."""
    other = round(row.sum())
    return is_balanced(row, arity) or (
        2 <= other < min(len(row), limits.ARITY) and _obeys(row, other)
    )


def _alone(column: Floats, arity: int) -> str:
    needs = [option("arity", arity)] if arity != 2 else []
    if not _obeys(column, arity):
        needs.append(option("normalize"))
    return "give that column alone" + (f", with {' and '.join(needs)}" if needs else "")


def _filter_bank(table: Floats, arity: int) -> str | None:
    """One column is a low-pass filter, and others sum to zero. A bank has one column a band."""
    width, sums = table.shape[1], table.sum(axis=0)
    bands = [width, arity] if 2 <= width <= limits.ARITY else [arity]
    for m, (number, column) in itertools.product(bands, enumerate(table.T, 1)):
        if is_balanced(column, m):
            zero = np.abs(sums) < ROUGHLY * abs(column.sum())
            high_pass = np.count_nonzero(zero & table.any(axis=0))
            if high_pass == width - 1 or (2 * high_pass >= width and has_usual_sum(column, m)):
                return (
                    "the rows are not masks: this is a filter bank in columns, whose low-pass "
                    f"filter is column {number}; {_alone(column, m)}"
                )
    return None


def _in_columns(table: Floats, arity: int) -> str | None:
    height, width = table.shape
    columns = list(table.T)
    for number, column in enumerate(columns, 1):
        if height > 2 and np.ptp(column) > 0 and _is_filter(column, arity):
            return f"the rows are not masks, but of the columns, number {number} is: " + _alone(
                column, arity
            )
    if all(is_balanced(column, arity) for column in columns) and height > 2:
        return "the rows are not masks, but the columns are (transpose the table)"
    if height > 2 and are_stencils(columns, arity) and width == arity:
        return f"the columns are stencils: transpose the table, and pass {stencils_flag()}"
    return None


def _label_column(rows: list[Floats], arity: int) -> str | None:
    for end, kept in (("first", slice(1, None)), ("last", slice(-1))):
        if all(_is_filter(row[kept], arity) for row in rows):
            return (
                f"the rows are masks only without the {end} column: remove it, or head the "
                "coefficients a0, a1, ..."
            )
    return None


def _whole_numbers_wrapped(line: Floats, masks: list[Floats], arity: int) -> str | None:
    """A mask without its denominator. By chance alone, a balanced line is seldom symmetric too."""
    if not masks and is_balanced(line, arity) and np.array_equal(line, line[::-1]):
        return "the lines seem to be one wrapped mask: put brackets around it"
    return None
