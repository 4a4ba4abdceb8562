"""A product grid of parameters, and runs of its points in row-major order."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from flint import fmpq

from fastsubdiv import limits
from fastsubdiv.algebra.numbers import nearest, rational
from fastsubdiv.arrays import Floats
from fastsubdiv.errors import LimitError, MaskError, quote
from fastsubdiv.masks.reading import epsilon_of, read_number
from fastsubdiv.masks.screening import UNIT
from fastsubdiv.masks.spelling import spelled_fraction
from fastsubdiv.text.literals import Precision

_STRIDE = 2_654_435_761  # a prime near 2^32 over the golden ratio, which spreads probes evenly
_SPACING_ULPS = 4  # of the larger end, that `np.linspace` may be off by


@dataclass(frozen=True, eq=False)
class Grid:
    """`epsilon` is the spacing of the floats that were given. `steps` holds the first value and
    the step of each axis that is evenly spaced between two short fractions."""

    axes: dict[str, Floats]
    epsilon: float
    steps: dict[str, tuple[fmpq, fmpq]]

    @staticmethod
    def read(params: object) -> "Grid":
        if not isinstance(params, Mapping) or not params:
            raise MaskError('the parameters must be a mapping such as {"w": values}')
        limits.at_most(len(params), limits.PARAMETERS, "the number of parameters")
        lengths = []
        for name, values in params.items():
            if not isinstance(name, str):
                raise MaskError(f"a parameter's name must be text, not {quote(name)}")
            lengths.append(
                len(values) if isinstance(values, list | tuple | range) else np.size(values)
            )
        check_size(lengths)
        axes = {name: _axis(name, values) for name, values in params.items()}
        steps = {name: step for name, axis in axes.items() if (step := _step(axis)) is not None}
        return Grid(axes, max(2 * UNIT, *map(_spacing, params.values())), steps)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis) for axis in self.axes.values())

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def narrowed(self, start: int, stop: int) -> tuple["Grid", int, int]:
        """A run of points on a grid of its own, with only the values of the first axis it needs."""
        name, stride = next(iter(self.axes)), self.size // self.shape[0]
        first = start // stride
        axes = self.axes | {name: self.axes[name][first : (stop - 1) // stride + 1]}
        return replace(self, axes=axes), start - first * stride, stop - first * stride

    def run(self, start: int, stop: int) -> dict[str, Floats]:
        """The coordinates of consecutive points, by repeating values: dividing is slower."""
        values, stride = {}, self.size
        for name, axis in self.axes.items():
            stride //= len(axis)
            first, last = start // stride, (stop - 1) // stride
            head = axis[first % len(axis) :][: last - first + 1]
            rest = last - first + 1 - len(head)
            run = np.concatenate([head, np.tile(axis[:rest], -(-rest // len(axis)))[:rest]])
            if stride > 1:
                edges = (np.arange(first, last + 2) * stride).clip(start, stop)
                run = np.repeat(run, np.diff(edges))
            values[name] = run
        return values

    def probes(self, count: int) -> dict[str, Floats]:
        """The whole of a small grid, or points spread over a large one."""
        size = self.size
        places = np.arange(size) if size <= count else np.arange(count) * _STRIDE % size
        indices = np.unravel_index(places, self.shape)
        return {name: axis[i] for (name, axis), i in zip(self.axes.items(), indices)}

    def meant(self, point: Mapping[str, float]) -> dict[str, fmpq | float]:
        """A point with the exact value on each evenly spaced axis, in place of its float."""
        meant: dict[str, fmpq | float] = dict(point)
        for name, (first, step) in self.steps.items():
            meant[name] = first + ((rational(point[name]) - first) / step).round() * step
        return meant


def check_size(lengths: list[int]) -> None:
    limits.at_most(max(lengths), limits.AXIS_POINTS, "the number of values of a parameter")
    limits.at_most(math.prod(lengths), limits.GRID_POINTS, "the number of points in the grid")


def _axis(name: str, values: object) -> Floats:
    try:
        array = np.atleast_1d(np.asarray(values))
        if array.dtype.kind not in "iuf":
            read = [nearest(read_number(item, Precision())) for item in array.flat]
            array = np.reshape(read, array.shape)
    except ValueError as error:
        kind = LimitError if isinstance(error, LimitError) else MaskError
        raise kind(f"the values of {name}: {error}") from None
    with np.errstate(over="ignore"):
        array = array.astype(float)
    masked = isinstance(values, np.ma.MaskedArray) and values.count() < values.size
    if masked or array.ndim != 1 or not array.size or not np.isfinite(array).all():
        raise MaskError(f"the values of {name} must be a flat list of one or more finite numbers")
    return array


def _spacing(values: object) -> float:
    if isinstance(values, list | tuple):
        kinds = {kind for kind in map(type, values) if issubclass(kind, np.floating)}
        return max(map(epsilon_of, kinds), default=0.0)
    return 0.0 if isinstance(values, range) else epsilon_of(np.asarray(values).dtype)


def _step(axis: Floats) -> tuple[fmpq, fmpq] | None:
    first, last = (spelled_fraction(rational(end), 2 * UNIT) for end in (axis[0], axis[-1]))
    size = max(abs(axis[0]), abs(axis[-1]))
    if first is None or last is None or first == last or size > limits.MAGNITUDE:
        return None
    miss = np.abs(axis - np.linspace(axis[0], axis[-1], len(axis))).max()
    return (
        (first, (last - first) / (len(axis) - 1))
        if miss <= _SPACING_ULPS * 2 * UNIT * size
        else None
    )
