"""`refine`: apply a scheme to data."""

from typing import Any, Literal, overload

import numpy as np

from fastsubdiv import limits
from fastsubdiv.analysis.differences import require_sum_rule
from fastsubdiv.arrays import Floats
from fastsubdiv.errors import MaskError, option, option_name
from fastsubdiv.masks.mask import Mask, MaskLike, as_mask
from fastsubdiv.refining import any_dilation
from fastsubdiv.refining.any_dilation import Placed
from fastsubdiv.refining.axes import along_axes
from fastsubdiv.refining.open_curves import keeping_ends

BOUNDARIES = ("trim", "zero", "keep")


@overload
def refine(
    mask: MaskLike, points: Any, levels: int, *, positions: Literal[False] = False, **options: Any
) -> Floats: ...
@overload
def refine(
    mask: MaskLike, points: Any, levels: int, *, positions: Literal[True], **options: Any
) -> tuple[Floats, Floats]: ...
def refine(
    mask: MaskLike,
    points: Any,
    levels: int,
    *,
    closed: bool = False,
    boundary: str = "trim",
    positions: bool = False,
    **mask_options: Any,
) -> Floats | tuple[Floats, Floats]:
    """Apply (S f)[i] = Σ_j a[i - M j] f[j] to data, `levels` times.

    Parameters
    ----------
    points
        An array with a leading axis for each variable of the mask. Further axes, such as the
        coordinates of a curve's points, are carried along. Its first entry is f[0].
    closed
        Whether the data is periodic. The result is then the smallest box from index 0 that is a
        period: for M = m I, m times as long at each level.
    boundary
        For open data: ``"trim"`` keeps only the points that the data determines, and ``"zero"``
        takes the data to be zero outside and keeps the whole support. Unless M = m I, those points
        fill no box: the result is the smallest box around them, with NaN or 0 elsewhere.
        ``"keep"``, for curves, starts at the first point and ends at the last: the data is
        continued by reflection in its end points, refined, and cut off there. See docs/reports.md,
        "Open curves".
    positions
        Return a pair: the result, and the position M^-L i of each of its entries i, with the
        coordinates along the first axis. See docs/reports.md, "Lattices".

    Examples
    --------
    >>> import fastsubdiv as fs
    >>> fs.refine("chaikin", [0, 4, 8], 1).tolist()
    [1.0, 3.0, 5.0, 7.0]
    >>> fs.refine("chaikin", [0, 4, 8], 1, boundary="keep").tolist()
    [0.0, 1.0, 3.0, 5.0, 7.0, 8.0]

    The convention is in docs/mathematics.md, "The test".
    """
    levels = limits.whole_number(levels, "levels", 0, limits.LEVEL)
    limits.one_of(boundary, option_name("boundary"), BOUNDARIES)
    mask = as_mask(mask, mask_options)
    data = _data(points, mask.dim)
    if boundary == "keep" and not closed:
        if positions:
            raise MaskError(
                f"the ends of {option('boundary', 'keep')} have no {option('positions')}"
            )
        mask.require_univariate(option("boundary", "keep"))
        require_sum_rule(mask)
        return keeping_ends(mask, data, levels)
    first, data = _refined(mask, data, levels, closed, boundary)
    if not positions:
        return data
    return data, any_dilation.positions(mask.scaling, levels, first, data.shape[: mask.dim])


def _refined(mask: Mask, data: Floats, levels: int, closed: bool, boundary: str) -> Placed:
    with np.errstate(over="ignore", invalid="ignore"):
        if mask.has_symbol:
            return along_axes(mask, data, levels, closed, boundary)
        if closed:
            return any_dilation.periodic(mask, data, levels)
        return any_dilation.bounded(mask, data, levels, trim=boundary == "trim")


def _data(points: Any, dim: int) -> Floats:
    try:
        data = np.array(points)
        data = data if data.dtype.kind == "c" else data.astype(float)
    except (TypeError, ValueError, OverflowError):
        raise MaskError("points must be a regular array of numbers") from None
    if data.ndim < dim or not data.size:
        raise MaskError(f"points must be an array of {dim} or more axes that is not empty")
    if not np.isfinite(data).all():
        raise MaskError(f"point {np.argwhere(~np.isfinite(data))[0][0] + 1} is not finite")
    return data


def basic_limit(mask: Mask, levels: int) -> tuple[list[Floats], Floats]:
    """A single 1 refined, and for each variable the positions at which its values belong."""
    if not mask.has_symbol:
        return any_dilation.sampled_limit(mask, levels)
    values = refine(mask, np.ones((1,) * mask.dim), levels, boundary="zero")
    a, m, positions = np.asarray(mask), mask.arity, []
    for axis, offset in enumerate(np.atleast_1d(mask.offset)):
        # Each level moves the grid by the mask's first moment; this leaves linear data in place.
        moment = (np.indices(a.shape)[axis] * a).sum() / a.sum()
        positions.append(
            (np.arange(values.shape[axis]) + moment / (m - 1)) / m**levels + offset / (m - 1)
        )
    return positions, values
