"""A sweep's description: small enough to send to a worker, and enough to compute any chunk."""

import contextlib
import hashlib
import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from fastsubdiv import limits
from fastsubdiv.algebra.directions import find_factors
from fastsubdiv.algebra.numbers import nearest
from fastsubdiv.algebra.symbols import Factors
from fastsubdiv.arrays import Floats
from fastsubdiv.errors import LimitError, MaskError, quote
from fastsubdiv.masks.family import Family
from fastsubdiv.masks.mask import Mask
from fastsubdiv.masks.monomials import Monomials
from fastsubdiv.masks.reading import epsilon_of, read_number
from fastsubdiv.masks.screening import UNIT, UNSURE, entry_features
from fastsubdiv.sweeps.outcomes import Outcomes
from fastsubdiv.sweeps.plan import Plan, entry_plan, make_plan, schemes_for
from fastsubdiv.sweeps.singly import check_singly
from fastsubdiv.text.literals import Precision

if TYPE_CHECKING:
    from fastsubdiv.sweeps.runner import Runner

_PROBES = 4096


def read_axes(params: Any) -> tuple[dict[str, Floats], float]:
    """Each parameter's values as a 1-D array of floats, and the coarsest spacing of those given."""
    if not isinstance(params, Mapping) or not params:
        raise MaskError('the parameters must be a mapping such as {"w": values}')
    limits.at_most(len(params), limits.PARAMETERS, "the number of parameters")
    lengths = []
    for name, values in params.items():
        if not isinstance(name, str):
            raise MaskError(f"a parameter's name must be text, not {quote(name)}")
        lengths.append(len(values) if isinstance(values, list | tuple | range) else np.size(values))
    check_size(lengths)
    epsilon = max(2 * UNIT, *map(_spacing, params.values()))
    return {name: _axis(name, values) for name, values in params.items()}, epsilon


def _spacing(values: object) -> float:
    if isinstance(values, list | tuple):
        kinds = {kind for kind in map(type, values) if issubclass(kind, np.floating)}
        return max(map(epsilon_of, kinds), default=0.0)
    return 0.0 if isinstance(values, range) else epsilon_of(np.asarray(values).dtype)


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
    with np.errstate(over="ignore"):
        array = array.astype(float)
    if np.ma.is_masked(values) or array.ndim != 1 or not array.size or not np.isfinite(array).all():
        raise MaskError(f"the values of {name} must be a flat list of one or more finite numbers")
    return array


@dataclass(frozen=True, eq=False)
class Job:
    """A family on a grid. A function keeps `family`; text needs only its `monomials`."""

    params: dict[str, Floats]
    plan: Plan
    order: int
    last: int
    budget: int
    family: Family | None = None
    monomials: Monomials | None = None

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

    def run(
        self, runner: "Runner", start: int, stop: int, report: Callable[[int], None]
    ) -> Outcomes:
        """Decide a run of points."""
        values, family = _run_of_points(self.params, start, stop), self.family
        if family is None:
            assert self.monomials is not None
            return runner.run(self.monomials.features(list(values.values())), report)
        masks, epsilon = family.evaluate(values)
        if masks[..., 0].size != self.plan.linear.shape[1] - 1:
            raise MaskError("the function returned masks of different sizes")
        flat, dim = masks.reshape(-1, stop - start), masks.ndim - 1
        features = entry_features(flat, epsilon, family.arity, dim, normalize=family.normalize)
        outcomes = runner.run(features, report)

        def read(index: int) -> Mask | None:
            with contextlib.suppress(MaskError, LimitError):
                return family.mask_of(masks[..., index], epsilon)
            return None

        options = (self.order, self.last, self.budget)
        unsure = np.flatnonzero(features.status == UNSURE)
        check_singly(unsure, read, options, outcomes, lambda _: None, parallel=runner.parallel)
        return outcomes

    def samples(self) -> Floats | None:
        """A function's values at points spread over the grid, by which a folder knows it."""
        return None if self.family is None else self.family.call(_probes(self.params, _PROBES))

    def fingerprint(self, samples: Floats | None) -> str:
        """Tells this sweep from any other, however its family was spelled."""
        assert self.plan.screen is not None
        options = (list(self.params), self.shape, self.last, self.budget, self.plan.screen.tol)
        digest = hashlib.sha256(repr(options).encode())
        for axis in self.params.values():
            digest.update(np.ascontiguousarray(axis).data)
        digest.update(self.plan.identity)
        text = self.monomials
        arrays = [None, None, samples] if text is None else [text.powers, text.denominator]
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


def make_job(family: Family, grid: object, order: int, last: int, budget: int) -> Job:
    params, epsilon = read_axes(grid)
    places = family.check_names(params)
    if family.expansion is None:
        samples = family.call(_probes(params, 16))
        shape = samples.shape[:-1]
        available = _usual_factors(samples, family, order) if len(shape) > 1 else ()
        plan = entry_plan(
            shape, family.arity, schemes_for(len(shape), order, available), family.tol
        )
        return Job(params, plan, order, last, budget, family)
    expansion = family.expansion
    monomials = Monomials.of(expansion, places, params.values(), epsilon)
    masks, one = expansion.masks, expansion.denominator
    if monomials.denominator is None:
        masks, one = masks / one.sum(), one / one.sum()
    dim = masks.ndim - 1
    available = ()
    if dim > 1 and expansion.irrational:
        point = {name: axis[len(axis) // 3] for name, axis in params.items()}
        available = find_factors([family.at(**point).symbol.values], family.arity, order + 1)
    elif dim > 1:
        available = find_factors(masks, family.arity, order + 1)
    schemes = schemes_for(dim, order, available)
    plan = make_plan(masks, one, family.arity, schemes, family.tol, rounded=family.is_rounded)
    return Job(params, plan, order, last, budget, None, monomials)


def _usual_factors(samples: Floats, family: Family, order: int) -> Factors:
    """The directional factors that a function's masks most often have."""
    seen: Counter[Factors] = Counter()
    for sample in np.moveaxis(samples, -1, 0):
        if np.abs(sample).max() < limits.MAGNITUDE and sample.any():
            mask = Mask(sample, tol=family.tol)
            if mask.dim == sample.ndim and mask.obeys_sum_rule:
                seen[find_factors([mask.symbol.values], 2, order + 1)] += 1
    return seen.most_common(1)[0][0] if seen else ()
