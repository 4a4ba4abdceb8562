"""`refine`: apply a scheme to data."""

from typing import Any

import numpy as np

from fastsubdiv import limits
from fastsubdiv.arrays import Floats
from fastsubdiv.errors import MaskError, option
from fastsubdiv.masks.mask import Mask, MaskLike, as_mask


def refine(
    mask: MaskLike,
    points: Any,
    levels: int,
    *,
    closed: bool = False,
    boundary: str = "trim",
    **mask_options: Any,
) -> Floats:
    """Apply (S f)[i] = Σ_j a[i - m j] f[j] to data, `levels` times.

    Parameters
    ----------
    points
        An array with a leading axis for each variable of the mask. Further axes, such as the
        coordinates of a curve's points, are carried along.
    closed
        Whether the data is periodic. The result is then m times as long at each level.
    boundary
        For open data: ``"trim"`` keeps only the points that the data determines, and ``"zero"``
        takes the data to be zero outside and keeps the whole support.

    Examples
    --------
    >>> import fastsubdiv as fs
    >>> fs.refine("chaikin", [0, 4, 8], 1).tolist()
    [1.0, 3.0, 5.0, 7.0]

    The convention is in docs/mathematics.md, "The test".
    """
    levels = limits.whole_number(levels, "levels", 0, limits.LEVEL)
    limits.one_of(boundary, "boundary", ("trim", "zero"))
    mask = as_mask(mask, mask_options)
    data, a, m = _data(points, mask.dim), np.asarray(mask), mask.arity
    shape = data.shape[: mask.dim]
    for _ in range(levels):
        shape = tuple(_length(n, width, m, closed, boundary) for n, width in zip(shape, a.shape))
        if min(shape) < 1:
            raise MaskError(
                f"{min(data.shape[: mask.dim])} points are too few to refine as "
                f"open data: give more, or pass {option('closed')} or {option('boundary', 'zero')}"
            )
        size = np.prod(shape + data.shape[mask.dim :], dtype=object)
        limits.fits_memory(32 * int(size), f"refining {levels} times")
    with np.errstate(over="ignore", invalid="ignore"):
        for _ in range(levels):
            data = _step(mask, a, data, closed, boundary)
    return data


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


def _length(count: int, width: int, arity: int, closed: bool, boundary: str) -> int:
    if closed:
        return arity * count
    return (
        arity * (count - 1) + width if boundary == "zero" else arity * count - max(width - arity, 0)
    )


def _step(mask: Mask, a: Floats, data: Floats, closed: bool, boundary: str) -> Floats:
    m, counts, axes = mask.arity, data.shape[: mask.dim], tuple(range(mask.dim))
    full = [m * n if closed else m * (n - 1) + max(width, m) for n, width in zip(counts, a.shape)]
    result = np.zeros((*full, *data.shape[mask.dim :]), dtype=data.dtype)
    for place in np.argwhere(a):
        weight = a[tuple(place)]
        if closed:
            turns, coset = np.divmod(place + mask.offset, m)
            result[tuple(slice(e, None, m) for e in coset)] += weight * np.roll(data, turns, axes)
        else:
            result[tuple(slice(i, i + m * (n - 1) + 1, m) for i, n in zip(place, counts))] += (
                weight * data
            )
    if closed:
        return result
    starts = [0 if boundary == "zero" else max(width - m, 0) for width in a.shape]
    lengths = [_length(n, width, m, False, boundary) for n, width in zip(counts, a.shape)]
    return result[tuple(slice(start, start + n) for start, n in zip(starts, lengths))]


def basic_limit(mask: Mask, levels: int) -> tuple[list[Floats], Floats]:
    """A single 1 refined, and for each variable the positions at which its values belong."""
    values = refine(mask, np.ones((1,) * mask.dim), levels, boundary="zero")
    a, m, positions = np.asarray(mask), mask.arity, []
    for axis, offset in enumerate(np.atleast_1d(mask.offset)):
        # Each level moves the grid by the mask's first moment; this leaves linear data in place.
        moment = (np.indices(a.shape)[axis] * a).sum() / a.sum()
        positions.append(
            (np.arange(values.shape[axis]) + moment / (m - 1)) / m**levels + offset / (m - 1)
        )
    return positions, values
