"""A family at the points of a grid: the features of many members, or one member as a `Mask`."""

import contextlib
import hashlib
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fastsubdiv.algebra.directions import find_factors
from fastsubdiv.algebra.symbols import Factors, Shape, coset_sums
from fastsubdiv.arrays import Floats, Objects
from fastsubdiv.errors import LimitError, MaskError
from fastsubdiv.masks.call_features import CallFeatures
from fastsubdiv.masks.calls import Composite
from fastsubdiv.masks.family import Family
from fastsubdiv.masks.mask import Mask
from fastsubdiv.masks.monomials import Monomials
from fastsubdiv.masks.screening import Features, entry_features
from fastsubdiv.sweeps.grid import Grid
from fastsubdiv.sweeps.plan import Plan, entry_plan, make_plan, schemes_for

_SAMPLES = 4096  # by which a folder knows a function
_PROBES = 16  # members that are read to find the factors that a family has throughout


class Fixed(NamedTuple):
    """The masks that go with a text's features, and the combination of features that equals 1."""

    masks: Objects
    one: Objects


class Members:
    """`fixed` and `monomials` are `None` for a function."""

    def __init__(self, family: Family, grid: Grid) -> None:
        places = family.check_names(grid.axes)
        self.family, self.fixed = family, None
        self.monomials: Monomials | CallFeatures | None = None
        self._probes = grid.probes(_PROBES)
        if (expansion := family.expansion) is None:
            self.shape: Shape = family.evaluate(self._probes)[0].shape[:-1]
            return
        if isinstance(expansion, Composite):
            self.monomials = CallFeatures(expansion, places, grid.epsilon)
        else:
            self.monomials = Monomials.of(expansion, places, grid.axes.values(), grid.epsilon)
        scale = expansion.denominator.sum() if self.monomials.denominator is None else 1
        self.fixed = Fixed(expansion.masks / scale, expansion.denominator / scale)
        self.shape = expansion.masks.shape[1:]

    @property
    def is_exact(self) -> bool:
        """Whether it is text in rational numbers that obeys the sum rule throughout."""
        if self.fixed is None or self.family.expansion is None or self.family.expansion.irrational:
            return False
        masks, one = self.fixed
        return all(set(coset_sums(mask, self.family.arity)) == {c} for mask, c in zip(masks, one))

    def factors(self, most: int) -> Factors:
        """The smoothing factors that the members share, or that most of them have."""
        if self.fixed is not None and self.is_exact:
            return find_factors(self.fixed.masks, self.family.arity, most)
        seen: Counter[Factors] = Counter()
        for point in zip(*self._probes.values()):
            mask = self.mask(dict(zip(self._probes, point)))
            if mask is not None and mask.dim == len(self.shape) and mask.obeys_sum_rule:
                seen[find_factors([mask.symbol.values], mask.arity, most)] += 1
        if self.fixed is not None and self.family.has_calls and not seen:
            return find_factors(self.fixed.masks, self.family.arity, most)  # a narrow domain
        if len(self.shape) == 1:
            return min(seen, key=len, default=())
        return seen.most_common(1)[0][0] if seen else ()

    def plan(self, order: int) -> Plan:
        """For the C^order test."""
        family, dim = self.family, len(self.shape)
        if family.lattice is not None:
            raise MaskError(f"this needs smoothing factors, which {family.lattice} does not have")
        available = self._directional_factors(order + 1) if dim > 1 else ()
        schemes = schemes_for(dim, order, available)
        if self.fixed is None:
            return entry_plan(self.shape, family.arity, schemes, family.tol)
        return make_plan(*self.fixed, family.arity, schemes, family.tol, rounded=family.is_rounded)

    def _directional_factors(self, most: int) -> Factors:
        expansion = self.family.expansion
        if self.fixed is None or expansion is None or expansion.irrational:
            return self.factors(most)
        return find_factors(self.fixed.masks, self.family.arity, most)

    def features(self, values: Mapping[str, Floats]) -> Features:
        family = self.family
        if self.monomials is not None:
            return self.monomials.features(list(values.values()))
        masks, epsilon = family.evaluate(values)
        if masks.shape[:-1] != self.shape:
            raise MaskError("the function returned masks of different sizes")
        flat = masks.reshape(-1, masks.shape[-1])
        return entry_features(
            flat, epsilon, family.arity, len(self.shape), normalize=family.normalize
        )

    def mask(self, point: Mapping[str, object]) -> Mask | None:
        """`None` where the family is undefined, or past the limits."""
        with contextlib.suppress(MaskError, LimitError):
            return self.family.at(**point)
        return None

    def samples(self, grid: Grid) -> Floats | None:
        """A function's values at points spread over the grid."""
        return self.family.call(grid.probes(_SAMPLES)) if self.monomials is None else None

    def fingerprint(
        self, grid: Grid, options: tuple[object, ...], plan: Plan, samples: Floats | None
    ) -> str:
        """Tells a sweep from any other, however its family was spelled. Stored folders hold it."""
        digest = hashlib.sha256(repr((list(grid.axes), grid.shape, *options)).encode())
        for axis in grid.axes.values():
            digest.update(np.ascontiguousarray(axis).data)
        digest.update(plan.identity)
        text = self.monomials
        for array in [None, None, samples] if text is None else [text.powers, text.denominator]:
            digest.update(b"-" if array is None else np.ascontiguousarray(array).data)
        if isinstance(text, CallFeatures):
            digest.update(text.identity())
        return digest.hexdigest()
