"""Refinement with a dilation m I."""

import numpy as np

from fastsubdiv import limits
from fastsubdiv.arrays import Floats
from fastsubdiv.errors import MaskError, option
from fastsubdiv.masks.mask import Mask
from fastsubdiv.refining.any_dilation import Placed, offset_of


def along_axes(mask: Mask, data: Floats, levels: int, closed: bool, boundary: str) -> Placed:
    """For M = m I, under which a box stays a box."""
    a, m, shape = np.asarray(mask), mask.arity, data.shape[: mask.dim]
    for _ in range(levels):
        shape = tuple(_length(n, width, m, closed, boundary) for n, width in zip(shape, a.shape))
        if min(shape) < 1:
            cure = option("boundary", "keep" if mask.dim == 1 else "zero")
            raise MaskError(
                f"{min(data.shape[: mask.dim])} points are too few to refine as "
                f"open data: give more, or pass {option('closed')} or {cure}"
            )
        size = np.prod(shape + data.shape[mask.dim :], dtype=object)
        limits.fits_memory(32 * int(size), f"refining {levels} times")
    for _ in range(levels):
        data = _step(mask, a, data, closed, boundary)
    starts = offset_of(mask) + _cut(a.shape, m, boundary)
    return Placed(starts * (0 if closed else (m**levels - 1) // (m - 1)), data)


def _length(count: int, width: int, arity: int, closed: bool, boundary: str) -> int:
    if closed:
        return arity * count
    return (
        arity * (count - 1) + width if boundary == "zero" else arity * count - max(width - arity, 0)
    )


def _cut(widths: tuple[int, ...], arity: int, boundary: str) -> list[int]:
    """How many entries a step drops at the start of each axis."""
    return [0 if boundary == "zero" else max(width - arity, 0) for width in widths]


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
    starts = _cut(a.shape, m, boundary)
    lengths = [_length(n, width, m, False, boundary) for n, width in zip(counts, a.shape)]
    return result[tuple(slice(start, start + n) for start, n in zip(starts, lengths))]
