"""Masks that are read one by one, and then searched together."""

import math
from collections.abc import Callable

import numpy as np

from fastsubdiv.algebra.transitions import support
from fastsubdiv.analysis.answers import Answers
from fastsubdiv.analysis.convergence import early_exit, without_factors
from fastsubdiv.analysis.results import Result
from fastsubdiv.analysis.verdicts import Reason, Verdict
from fastsubdiv.arrays import Floats, Integers
from fastsubdiv.clock import Deadline
from fastsubdiv.engines.decision import contracts_within
from fastsubdiv.engines.radius.divergence import Hunt
from fastsubdiv.engines.system import System
from fastsubdiv.masks.mask import Mask
from fastsubdiv.sweeps.outcomes import Outcomes, Search
from fastsubdiv.sweeps.plan import Plan, end_rows

_FINITE = 1e200  # far past what the kernels accept, but safe to multiply by 0 and 1
_HUNT_STEPS = 2  # single matrices, then words of up to eight letters
_SECONDS_WITHOUT_FACTORS = 2.0  # for one mask: the only clock in a batch
_EXACT_PHASES = 300  # a norm of exactly 1 at a deeper level is rare, and costs much to redo


def check_singly(
    places: Integers,
    read: Callable[[int], Mask | None],
    search: Search,
    outcomes: Outcomes,
    report: Callable[[int], None],
    *,
    parallel: bool = True,
) -> None:
    """Take the exact early exits, and batch the rest by the pattern of their matrices.

    `read` gives the mask at a place of `outcomes`, or `None` if there is none.
    """
    groups: dict[object, list[tuple[int, System, Floats, float]]] = {}
    for done, index in enumerate(places.tolist(), 1):
        mask = read(index)
        found = None if mask is None else _without_levels(mask, search)
        if found is None:
            outcomes.reason[index] = Reason.UNDEFINED.code
        elif isinstance(found, Result):
            outcomes.reason[index] = found.reason.code
            if found.first and found.level and found.mu is not None:
                outcomes.level[index], outcomes.mu[index] = found.level, found.mu
        else:
            q, delta = found.stored()
            key = (found.table.shape, found.table.tobytes(), len(q), found.mirror(q))
            groups.setdefault(key, []).append((index, found, q, delta))
        report(done)
    for members in groups.values():
        from fastsubdiv.sweeps.runner import Runner

        indices, systems, qs, deltas = zip(*members)
        runner = Runner(_plan(systems[0], qs[0]), search, len(qs), parallel=parallel)
        schemes = np.array(qs).T.clip(-_FINITE, _FINITE)
        searched, on_the_edge = runner.run_schemes(schemes, np.array(deltas))
        outcomes.put(np.array(indices), searched)
        decide_edge(np.array(indices)[on_the_edge], read, search, outcomes)


def _without_levels(mask: Mask, search: Search) -> Result | System:
    test = Answers(mask, search.order, "auto")
    found = early_exit(test)
    lacking = isinstance(found, Result) and found.reason is Reason.NO_FACTORS
    if lacking and (search.settle or not mask.has_symbol):
        return without_factors(test, Deadline(_SECONDS_WITHOUT_FACTORS))
    return found


def decide_edge(
    places: Integers, read: Callable[[int], Mask | None], search: Search, outcomes: Outcomes
) -> None:
    for index in places.tolist():
        if (reason := decide_exactly(read(index), search)) is not None:
            outcomes.reason[index] = reason.code


def decide_exactly(mask: Mask | None, search: Search, *, thorough: bool = True) -> Reason | None:
    """For a mask whose radius is about 1, in exact arithmetic.

    Unless `thorough`, only single matrices are tried for divergence.
    """
    if mask is None:
        return None
    q = _without_levels(mask, search)
    if isinstance(q, Result):
        return {Verdict.CONVERGES: Reason.POLYTOPE, Verdict.DIVERGES: q.reason}.get(q.verdict)
    deadline, hunt = Deadline(None), Hunt(q)
    while hunt.alive and hunt.steps < (_HUNT_STEPS if thorough else 1):
        hunt.step(deadline)
    if hunt.proof is not None:
        return Reason.SPECTRAL_RADIUS
    levels = min(search.last, max(1, int(math.log(_EXACT_PHASES, q.table.shape[1]))))
    return Reason.POLYTOPE if contracts_within(q, levels) else None


def _plan(system: System, q: Floats) -> Plan:
    ends = end_rows([support(scheme) for scheme in system.schemes])
    return Plan(np.eye(len(q)), np.ones(len(q)), 0.0, system.table, ends, system.mirror(q), 1)
