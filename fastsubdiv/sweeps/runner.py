"""Run a plan's points through the batch kernels."""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastsubdiv.algebra.spectra import canonical
from fastsubdiv.algebra.transitions import mirror_phase
from fastsubdiv.analysis.verdicts import Reason
from fastsubdiv.arrays import Floats, Integers
from fastsubdiv.kernels.batch import deep_levels
from fastsubdiv.kernels.batch import layout as codes
from fastsubdiv.kernels.batch.layout import Layout, Points, new_scratch
from fastsubdiv.kernels.batch.stages import decide
from fastsubdiv.kernels.norms import dense, pruned, rounding, unrolled
from fastsubdiv.kernels.runtime.scratch import for_threads
from fastsubdiv.kernels.runtime.threads import available_threads, launch
from fastsubdiv.kernels.runtime.vectors import BLOCK, LANES, round_up
from fastsubdiv.masks import screening
from fastsubdiv.masks.screening import Features
from fastsubdiv.sweeps.outcomes import Outcomes, Search
from fastsubdiv.sweeps.plan import Plan

_ASSURED_LEVELS, _ASSURED_COEFFICIENTS = 20, 2**27  # finished whatever the budget
_LARGEST_SPECTRAL = 128  # larger matrices cost more to square than to search
_FIRST_PHASES, _SECOND_PHASES = 4, 32  # of the levels in lanes: most points end in the first
_MOST_WORDS = 16  # of one length, that are tried on every open point
_SEEDS = 256  # phases at which the dense kernel takes over from the tree
_DENSE_SECONDS, _DENSE_FROM_BITS = 2e-8, 12  # a guess at its time for a point, from 2^12 phases on
_UNIT_EFFORT = 1500  # multiply-adds of a product of matrices, for a mask of 11 entries
_TILE_EFFORT, _MOST_GROUPS = 256, 32  # large tiles fill the lanes, small ones share out evenly
_QUOTA = 3e6  # nodes between chances for Ctrl-C
_REASONS = {
    codes.PENDING: Reason.WORK_LIMIT,
    codes.CONTRACTIVE: Reason.CONTRACTIVE,
    codes.SKIPPED: Reason.PRECISION,
    codes.END_COEFFICIENT: Reason.END_COEFFICIENT,
    codes.SPECTRAL_RADIUS: Reason.SPECTRAL_RADIUS,
    codes.MAX_LEVEL: Reason.MAX_LEVEL,
    codes.TOO_LARGE: Reason.PRECISION,
    codes.GAVE_UP: Reason.WORK_LIMIT,
}
_CODES = np.array([_REASONS[status].code for status in sorted(_REASONS)], dtype=np.int8)


class Node(NamedTuple):
    scheme: int
    depth: int
    letter: int


class Stage(NamedTuple):
    """A row of `Layout.stages`."""

    kind: int
    first_node: int = 0
    stop_node: int = 0
    depth: int = 0
    letters: int = 0
    length: int = 0


def _tree(
    count: int, depth: int, mirror: int, scheme: int, phase: int = 0, at: int = 0
) -> list[Node]:
    """The nodes below a phase, depth first, without the mirror images of earlier ones."""
    nodes: list[Node] = []
    period = count**at
    own_image = mirror >= 0 and mirror_phase(phase, mirror, count, at) == phase
    for letter in range(count if at < depth else 0):
        child = phase + letter * period
        if not own_image or child <= mirror_phase(child, mirror, count, at + 1):
            nodes += [
                Node(scheme, at + 1, letter),
                *_tree(count, depth, mirror, scheme, child, at + 1),
            ]
    return nodes


def _words(count: int, length: int, symmetric: bool) -> list[Stage]:
    """A stage for each word that is no power, rotation or mirror image of another."""
    stages, bits = [], (count - 1).bit_length()
    for word in itertools.product(range(count), repeat=length):
        image = canonical(tuple(1 - e for e in word)) if symmetric and count == 2 else word
        if canonical(word) == word <= image:
            letters = sum(e << (i * bits) for i, e in enumerate(word))
            stages.append(Stage(codes.WORD, letters=letters, length=length))
    return stages


def _layout(plan: Plan, last: int, budget: int, size_of_job: int) -> Layout:
    schemes, count, size, _ = plan.table.shape
    program: list[Node] = []

    def levels(phases: int) -> list[Stage]:
        first, depth = len(program), min(last, max(1, int(math.log(phases + 0.5, count))))
        for scheme in range(schemes):
            program.extend(_tree(count, depth, plan.mirror, scheme))
        return [Stage(codes.LEVELS, first, len(program), depth)]

    def words(*lengths: int) -> list[Stage]:
        few = [length for length in lengths if length == 1 or count**length <= _MOST_WORDS]
        found = [stage for length in few for stage in _words(count, length, plan.mirror >= 0)]
        return found if size <= _LARGEST_SPECTRAL else []

    guessed = [Stage(codes.WORD)] if size <= _LARGEST_SPECTRAL else []
    stages = levels(_FIRST_PHASES) + words(1) + levels(_SECOND_PHASES) + words(2)
    stages += [Stage(codes.SEARCH), *guessed, *words(3, 4)]
    seed_depth = max(1, int(math.log(_SEEDS + 0.5, count)))
    seconds = size_of_job * _DENSE_SECONDS if last * math.log2(count) > _DENSE_FROM_BITS else 0.0
    stacked = plan.table.reshape(-1, size)
    rows, columns = np.nonzero(stacked >= 0)
    return Layout(
        np.ascontiguousarray(plan.linear),
        len(plan.linear),
        np.ascontiguousarray(np.where(plan.table < 0, len(plan.linear), plan.table), np.int64),
        np.searchsorted(rows, np.arange(len(stacked) + 1)).astype(np.uint64),
        stacked[rows, columns].astype(np.int64),
        columns * BLOCK,
        plan.ends.copy(),
        np.array(program),
        np.array(stages),
        plan.mirror,
        rounding.gamma(size),
        last,
        min(last, _ASSURED_LEVELS, int(math.log(_ASSURED_COEFFICIENTS / size + 0.5, count))),
        budget,
        seed_depth,
        min(seed_depth, unrolled.depth_for(count, size)),
        np.array([unrolled.kernel_for(table, seconds) for table in plan.table]),
    )


class Runner:
    """The kernels' view of one plan, with scratch space for each thread, for `total` points."""

    def __init__(
        self,
        plan: Plan,
        search: Search,
        total: int,
        *,
        parallel: bool,
        smaller: tuple[Plan, int] | None = None,
    ) -> None:
        """For settling, a `smaller` plan gives the same radius times a factor."""
        self._layout = _layout(plan, search.last, search.budget, total)
        self._parallel, self._smaller, self._polytopes = parallel, smaller, None
        if search.settle:
            from fastsubdiv.sweeps.batch_radii import Polytopes

            self._polytopes = Polytopes(plan if smaller is None else smaller[0], parallel=parallel)
        schemes, count, size, _ = plan.table.shape
        effort = max(1.0, schemes * count * size**3 / _UNIT_EFFORT)
        self._tile = LANES * max(1, min(_MOST_GROUPS, int(_TILE_EFFORT / effort)))
        self._quota = int(_QUOTA / effort ** (2 / 3))
        self._workers = 0
        self._plan = plan

    def _reserve(self, workers: int) -> None:
        layout = self._layout
        schemes, count, size, _ = layout.table.shape
        dive = (deep_levels.DIVE + 1) * count * layout.last
        nodes = count + max(layout.budget, dive, 2 * schemes * count**layout.seed_depth)
        tree = pruned.new_tree(layout.table.shape, max(layout.last, layout.seed_depth), nodes)
        parts = (
            new_scratch(layout, self._tile),
            tree,
            rounding.new_ledger(layout.last),
            dense.new_space(_ASSURED_LEVELS, size),
            unrolled.new_leaves(layout.coefficients, count, size, layout.leaf_levels),
        )
        self._spaces, self._workers = tuple(for_threads(part, workers) for part in parts), workers

    def run(self, features: Features, report: Callable[[int], None]) -> tuple[Outcomes, Integers]:
        """Screen the points, and decide those that pass; `report` is told how many are done.

        Points that the screen is unsure of get the reason "precision", and keep that `status`.
        With the outcomes come the points whose radius is 1, for all that floats can tell.
        """
        deltas, status = self._plan.judge(features), features.status
        result = self._search(features.values, deltas, status != screening.OBEYS, report)
        lacking = Reason.MISSING_FACTOR if self._plan.dim == 1 else Reason.NO_FACTORS
        screened = {
            screening.BREAKS_SUM_RULE: Reason.SUM_RULE,
            screening.LACKS_FACTOR: lacking,
            screening.UNDEFINED: Reason.UNDEFINED,
        }
        if status.any():
            for found, reason in screened.items():
                result.reason[status == found] = reason.code
        if self._polytopes is None:
            return result, np.zeros(0, dtype=int)
        places = np.flatnonzero(result.is_open() & (status == screening.OBEYS))
        few, deltas, gain = features.of(places), deltas[places], 1
        if self._smaller is not None and len(places):
            deltas, gain = self._smaller[0].judge(few), self._smaller[1]
        return result, self._polytopes.settle(few.values, deltas, gain, places, result)

    def run_schemes(self, schemes: Floats, deltas: Floats) -> tuple[Outcomes, Integers]:
        """The same for difference schemes that are already formed, one a column."""
        result = self._search(schemes, deltas, np.zeros(len(deltas), dtype=bool), lambda _: None)
        if self._polytopes is None:
            return result, np.zeros(0, dtype=int)
        places = np.flatnonzero(result.is_open())
        return result, self._polytopes.settle(schemes[:, places], deltas[places], 1, places, result)

    def _search(
        self, features: Floats, deltas: Floats, skipped: Integers, report: Callable[[int], None]
    ) -> Outcomes:
        """Decide the points whose features are the columns, each with the error in `deltas`."""
        total = features.shape[1]
        if total % LANES or not features.flags.c_contiguous:
            padded = np.zeros((len(features), round_up(total, LANES)))
            padded[:, :total] = features
            features = padded
        result = Outcomes.empty(total)
        status = skipped.astype(np.int8) * codes.SKIPPED
        points = Points(features, deltas, status, result.level, result.mu)
        workers = available_threads() if self._parallel and total > self._tile else 1
        if workers > self._workers:
            self._reserve(workers)
        cursors = np.repeat(np.arange(workers)[:, None], 16, axis=1)  # a cache line or two each
        while (done := int(cursors[:, 0].min()) * self._tile) < total:
            report(done)
            launch(decide, workers, self._layout, points, self._spaces, cursors, self._quota)
        _CODES.take(status, out=result.reason)
        return result
