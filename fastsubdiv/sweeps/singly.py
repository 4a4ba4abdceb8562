"""Masks that are read one by one, and then searched together."""

from collections.abc import Callable

import numpy as np

from fastsubdiv.algebra.transitions import support
from fastsubdiv.analysis.answers import Answers
from fastsubdiv.analysis.convergence import early_exit
from fastsubdiv.analysis.results import Result
from fastsubdiv.analysis.verdicts import Reason
from fastsubdiv.arrays import Floats, Integers
from fastsubdiv.engines.system import System
from fastsubdiv.masks.mask import Mask
from fastsubdiv.sweeps.outcomes import Outcomes
from fastsubdiv.sweeps.plan import Plan, end_rows

_FINITE = 1e200  # far past what the kernels accept, but safe to multiply by 0 and 1


def check_singly(
    places: Integers,
    read: Callable[[int], Mask | None],
    options: tuple[int, int, int],
    outcomes: Outcomes,
    report: Callable[[int], None],
    *,
    parallel: bool = True,
) -> None:
    """Take the exact early exits, and batch the rest by the pattern of their matrices.

    `read` gives the mask at a place of `outcomes`, or `None` if there is none.
    """
    order, last, budget = options
    groups: dict[object, list[tuple[int, System, Floats, float]]] = {}
    for done, index in enumerate(places.tolist(), 1):
        mask = read(index)
        found = None if mask is None else early_exit(Answers(mask, order, "auto"))
        if found is None:
            outcomes.reason[index] = Reason.UNDEFINED.code
        elif isinstance(found, Result):
            outcomes.reason[index], outcomes.level[index] = found.reason.code, found.level or 0
            outcomes.mu[index] = np.nan if found.mu is None else found.mu
        else:
            q, delta = found.stored()
            key = (found.table.shape, found.table.tobytes(), len(q), found.mirror(q))
            groups.setdefault(key, []).append((index, found, q, delta))
        report(done)
    for members in groups.values():
        from fastsubdiv.sweeps.runner import Runner

        indices, systems, qs, deltas = zip(*members)
        runner = Runner(_plan(systems[0], qs[0]), last, budget, len(qs), parallel=parallel)
        features = np.array(qs).T.clip(-_FINITE, _FINITE)
        skipped = np.zeros(len(qs), dtype=bool)
        found_all = runner.search(features, np.array(deltas), skipped, lambda _: None)
        outcomes.put(np.array(indices), found_all)


def _plan(system: System, q: Floats) -> Plan:
    ends = end_rows([support(scheme) for scheme in system.schemes])
    return Plan(np.eye(len(q)), np.ones(len(q)), 0.0, system.table, ends, system.mirror(q), 1)
