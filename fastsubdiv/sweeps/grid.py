"""A sweep's description: small enough to send to a worker, and enough to compute any chunk."""

import hashlib
import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fastsubdiv import limits
from fastsubdiv.algebra.directions import find_factors
from fastsubdiv.algebra.numbers import floats, nearest
from fastsubdiv.algebra.symbols import Factors
from fastsubdiv.arrays import Floats, Integers
from fastsubdiv.errors import LimitError, MaskError, quote
from fastsubdiv.masks.family import Family
from fastsubdiv.masks.mask import Mask
from fastsubdiv.masks.reading import read_number
from fastsubdiv.sweeps.plan import UNIT, Plan, entry_plan, make_plan, schemes_for
from fastsubdiv.text.literals import Precision

_PROBES = 4096


def read_axes(params: Any) -> dict[str, Floats]:
    """Each parameter's values as a 1-D array of floats."""
    if not isinstance(params, Mapping) or not params:
        raise MaskError('the parameters must be a mapping such as {"w": values}')
    limits.at_most(len(params), limits.PARAMETERS, "the number of parameters")
    lengths = []
    for name, values in params.items():
        if not isinstance(name, str):
            raise MaskError(f"a parameter's name must be text, not {quote(name)}")
        lengths.append(len(values) if isinstance(values, list | tuple | range) else np.size(values))
    check_size(lengths)
    return {name: _axis(name, values) for name, values in params.items()}


def check_size(lengths: list[int]) -> None:
    limits.at_most(max(lengths), limits.AXIS_POINTS, "the number of values of a parameter")
    limits.at_most(math.prod(lengths), limits.GRID_POINTS, "the number of points in the grid")


def _axis(name: str, values: Any) -> Floats:
    try:
        array = np.atleast_1d(np.asarray(values))
        if array.dtype.kind not in "iuf":
            read = [nearest(read_number(item, Precision())) for item in array.flat]
            array = np.reshape(read, array.shape)
    except ValueError as error:
        kind = LimitError if isinstance(error, LimitError) else MaskError
        raise kind(f"the values of {name}: {error}") from None
    if array.ndim != 1 or not array.size or not np.isfinite(array).all():
        raise MaskError(f"the values of {name} must be a flat list of one or more finite numbers")
    return array.astype(float)


@dataclass(frozen=True, eq=False)
class Job:
    """A family on a grid. A function keeps `family`; text needs only `powers` and `denominator`."""

    params: dict[str, Floats]
    plan: Plan
    last: int
    budget: int
    family: Family | None = None
    powers: Integers | None = None  # [feature, axis]
    denominator: Floats | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis) for axis in self.params.values())

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def narrowed(self, start: int, stop: int) -> tuple["Job", int, int]:
        """A run of points as a job of its own, with only the values of the first axis it needs."""
        name, stride = next(iter(self.params)), self.size // self.shape[0]
        first = start // stride
        params = self.params | {name: self.params[name][first : (stop - 1) // stride + 1]}
        return replace(self, params=params), start - first * stride, stop - first * stride

    def features(self, start: int, stop: int) -> tuple[Floats, Floats | float]:
        """The features of a run of points, and their relative error."""
        values = _run_of_points(self.params, start, stop)
        features = np.ones((self.plan.linear.shape[1], stop - start))
        if self.family is not None:
            masks = self.family.call(values).reshape(-1, stop - start)
            if len(masks) != len(features) - 1:
                raise MaskError("the function returned masks of different sizes")
            features[:-1] = masks
            return features, self.plan.slack * (
                1 + self.family.normalize * np.abs(masks).sum(axis=0)
            )
        assert self.powers is not None
        # Each parameter may be an ulp from the number that was meant, and each product rounds.
        slack = self.plan.slack + 3 * UNIT * int(self.powers.sum(axis=1).max())
        with np.errstate(all="ignore"):
            for column, value in zip(self.powers.T, values.values()):
                power = value
                for exponent in range(1, column.max() + 1):
                    power = power * value if exponent > 1 else power
                    for feature in np.flatnonzero(column == exponent):
                        features[feature] *= power
            if self.denominator is None:
                return features, slack
            terms = self.denominator[:, None] * features
            below = sum(terms)
            doubt = slack * sum(np.abs(terms)) / np.abs(below)
            defined = (doubt < 0.25) & (np.abs(below) > 1e-150)
            return features / np.where(defined, below, np.nan), slack + 2 * doubt

    def fingerprint(self) -> str:
        """Tells this sweep from any other, however its family was spelled."""
        plan, digest = self.plan, hashlib.sha256()
        digest.update(
            repr((list(self.params), self.shape, self.last, self.budget, plan.tol)).encode()
        )
        arrays = [*self.params.values(), plan.linear, plan.table, self.powers, self.denominator]
        if self.family is not None:
            arrays.append(self.family.call(_probes(self.params, _PROBES)))
        for array in arrays:
            digest.update(b"-" if array is None else np.ascontiguousarray(array).data)
        return digest.hexdigest()


def _run_of_points(params: dict[str, Floats], start: int, stop: int) -> dict[str, Floats]:
    """The coordinates of consecutive points, by repeating values: dividing indices is slower."""
    values, stride = {}, math.prod(len(axis) for axis in params.values())
    for name, axis in params.items():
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


def _probes(params: dict[str, Floats], count: int) -> dict[str, Floats]:
    """The whole of a small grid, or points spread over a large one."""
    shape = [len(axis) for axis in params.values()]
    size = math.prod(shape)
    places = np.arange(size) if size <= count else np.arange(count) * 2_654_435_761 % size
    return {
        name: axis[i] for (name, axis), i in zip(params.items(), np.unravel_index(places, shape))
    }


def make_job(family: Family, params: dict[str, Floats], order: int, last: int, budget: int) -> Job:
    family.check_names(list(params))
    if family.expansion is None or family.parameters is None:
        samples = family.call(_probes(params, 16))
        shape = samples.shape[:-1]
        available = _usual_factors(samples, family, order) if len(shape) > 1 else ()
        schemes = schemes_for(len(shape), order, available)
        return Job(
            params, entry_plan(shape, family.arity, schemes, family.tol), last, budget, family
        )
    expansion = family.expansion
    powers = expansion.powers[:, [family.parameters.index(name) for name in params]]
    masks, one, denominator = expansion.masks, expansion.denominator, None
    if one[powers.any(axis=1)].any():
        denominator = floats(one)
    else:
        masks, one = masks / one.sum(), one / one.sum()
    dim = masks.ndim - 1
    available = ()
    if dim > 1 and expansion.irrational:
        point = {name: axis[len(axis) // 3] for name, axis in params.items()}
        available = find_factors([family.at(**point).symbol.values], family.arity, order + 1)
    elif dim > 1:
        available = find_factors(masks, family.arity, order + 1)
    plan = make_plan(masks, one, family.arity, schemes_for(dim, order, available), family.tol)
    return Job(params, plan, last, budget, None, powers, denominator)


def _usual_factors(samples: Floats, family: Family, order: int) -> Factors:
    """The directional factors that a function's masks most often have."""
    seen: Counter[Factors] = Counter()
    for sample in np.moveaxis(samples, -1, 0):
        if np.isfinite(sample).all() and sample.any():
            mask = Mask(sample, tol=family.tol)
            if mask.dim == sample.ndim and mask.obeys_sum_rule:
                seen[find_factors([mask.symbol.values], 2, order + 1)] += 1
    return seen.most_common(1)[0][0] if seen else ()
