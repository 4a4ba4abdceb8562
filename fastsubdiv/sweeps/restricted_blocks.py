"""The restricted matrices of a whole family, block by block, for the batch kernel of the radius."""

import contextlib
import math

import numpy as np
from flint import fmpq_mat

from fastsubdiv import limits
from fastsubdiv.algebra.dilations import Dilation
from fastsubdiv.algebra.lattice_rates import gain
from fastsubdiv.algebra.moments import moment_tests, shared_order
from fastsubdiv.algebra.numbers import below, floats
from fastsubdiv.algebra.restriction import Restriction
from fastsubdiv.algebra.subspaces import diagonal_blocks, triangular_basis
from fastsubdiv.analysis.verdicts import Reason
from fastsubdiv.arrays import Floats, Integers, Objects
from fastsubdiv.clock import Deadline
from fastsubdiv.errors import LimitError
from fastsubdiv.masks.screening import TINY, Features
from fastsubdiv.sweeps.members import Members
from fastsubdiv.sweeps.outcomes import Outcomes
from fastsubdiv.sweeps.plan import Plan

_LOGARITHM = 1e-14  # covers the rounding of a logarithm
_NEAR_THE_EDGE = 1e-4  # a Jordan block can put the logarithm of a rate this far off
_ROUND_UP = 1.001
_UNDERFLOW = 2.0**-600  # more than a feature can lose that way
_LARGEST_SPLIT = 128  # no clock may decide the blocks, and larger sets take too long


class RestrictedBlocks:
    """For exact text that obeys the sum rule throughout. It is cheap to send."""

    def __init__(self, masks: Objects, dilation: Dilation, order: int) -> None:
        power, growth = dilation.slowest_growth()
        self._passing = math.log(below(1 / gain(dilation, order)))
        self._failing = -order * math.log(growth) / power
        self._sharp = dilation.is_isotropic or not order
        self._tests, self._plans = None, list[Plan]()
        if (shared := shared_order(masks, dilation)) <= order:
            tests = moment_tests(masks.shape[1:], dilation, shared)
            self._tests = floats(tests @ masks.reshape(len(masks), -1).T)
            return
        restriction = Restriction.smallest((masks != 0).any(axis=0), dilation, shared)
        limits.at_most(restriction.size, _LARGEST_SPLIT, "the size of the family's matrices")
        matrices = [matrix for mask in masks for matrix in restriction.exact(mask)]
        for block in diagonal_blocks(matrices, *triangular_basis(matrices, Deadline(None))) or []:
            limits.at_most(block[0].nrows(), limits.BATCH_MATRIX, "the size of a block")
            self._plans.append(_plan(block, dilation))
        self._plans.sort(key=lambda plan: plan.table.size)

    @staticmethod
    def of(members: Members, order: int) -> "RestrictedBlocks | None":
        """`None` if the members must be read one by one."""
        family, expansion = members.family, members.family.expansion
        if members.fixed is None or expansion is None or expansion.irrational or family.is_rounded:
            return None
        (masks, one), dilation = members.fixed, family.scaling(len(members.shape))
        if all(set(dilation.coset_sums(mask)) == {c} for mask, c in zip(masks, one)):
            with contextlib.suppress(LimitError):
                return RestrictedBlocks(masks, dilation, order)
        return None

    def settle(
        self, features: Features, places: Integers, outcomes: Outcomes, *, parallel: bool
    ) -> Integers:
        """Decide the points at `places`. Returns those that only exact arithmetic can."""
        from fastsubdiv.sweeps.batch_radii import Polytopes

        few = features.of(places)
        outcomes.reason[places] = Reason.WORK_LIMIT.code
        if self._tests is not None:
            with np.errstate(all="ignore"):
                doubts = (np.abs(self._tests) + TINY) @ np.abs(few.values) * few.slack
                lacking = (np.abs(self._tests @ few.values) > 2 * doubts).any(axis=0)
            outcomes.reason[places[lacking]] = Reason.MISSING_FACTOR.code
            return np.asarray(places[~lacking])
        margin = _LOGARITHM * (abs(self._passing) + 1) * bool(self._passing)
        lower, upper = np.full(len(places), -np.inf), np.full(len(places), -np.inf)
        thresholds = [self._failing + 2 * margin] + [self._passing] * (not self._sharp)
        for plan in self._plans:
            polytopes = Polytopes(plan, parallel=parallel)
            for threshold in thresholds:
                left = np.flatnonzero(lower < self._failing + margin)
                low, high = polytopes.bounds(
                    *_with_errors(plan, few.of(left)), threshold, 0.0, _quiet
                )
                lower[left] = np.maximum(lower[left], low)
            upper[left] = np.maximum(upper[left], high)
        fails = lower >= self._failing + margin
        passes = ~fails & (upper < self._passing - margin)
        outcomes.reason[places[passes]] = Reason.POLYTOPE.code
        outcomes.reason[places[fails]] = Reason.SPECTRAL_RADIUS.code
        return np.asarray(places[~passes & ~fails & (lower > self._failing - _NEAR_THE_EDGE)])


def _quiet(_: int) -> None:
    """The bar moves by chunks."""


def _with_errors(plan: Plan, features: Features) -> tuple[Floats, Floats]:
    with np.errstate(all="ignore"):
        sizes = np.einsum("f,fp->p", plan.sizes + TINY, np.abs(features.values))
        return features.values, np.asarray(sizes * features.slack + plan.sizes.sum() * _UNDERFLOW)


def _plan(block: list[fmpq_mat], dilation: Dilation) -> Plan:
    """Each entry of each matrix is a coefficient of its own."""
    size = block[0].nrows()
    entries = np.array([matrix.tolist() for matrix in block], dtype=object)
    matrices = floats(entries).reshape(-1, dilation.count, size, size)
    sizes = np.abs(matrices).sum(axis=2).max(axis=(1, 2)) * _ROUND_UP
    table = np.arange(matrices[0].size).reshape(1, *matrices.shape[1:])
    return Plan(
        matrices.reshape(len(matrices), -1).T, sizes, 0.0, table, table[:0], -1, dilation.dim
    )
