"""`sweep`: the verdict at every point of a grid of parameters."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from fastsubdiv import limits
from fastsubdiv.analysis.verdicts import Reason
from fastsubdiv.clock import Progress
from fastsubdiv.errors import option
from fastsubdiv.masks.diagnosis import family_failure
from fastsubdiv.masks.family import Family
from fastsubdiv.sweeps.executors import Chunk, check_executor, compute
from fastsubdiv.sweeps.grid import Job, make_job
from fastsubdiv.sweeps.many import DEFAULT_BUDGET, batch_options
from fastsubdiv.sweeps.outcomes import Outcomes
from fastsubdiv.sweeps.results import SweepResult
from fastsubdiv.sweeps.storage import Description, Folder

_MOST_POINTS, _MOST_NUMBERS = 1 << 17, 1 << 21  # in a chunk: larger ones fall out of the cache
_TASKS, _FEWEST_SENT = 64, 1024  # many tasks share out evenly, but each has a cost of its own


def sweep(
    family: Any,
    params: Mapping[str, Any],
    *,
    smoothness: int = 0,
    max_level: int = 32,
    out: str | os.PathLike[str] | None = None,
    executor: Any = None,
    progress: bool | None = None,
    budget: int = DEFAULT_BUDGET,
    chunk_size: int | None = None,
    **family_options: Any,
) -> SweepResult:
    """Test a family at every point of a product grid.

    Parameters
    ----------
    family
        Anything that `Family` takes; `family_options` go to it.
    params
        The values of each parameter. The axes of the result come in this order.
    smoothness, max_level, progress, budget
        As for `check_many`.
    out
        A folder that receives each chunk as it is finished. Running the same sweep on it again
        computes only what is missing.
    executor
        A Dask `Client` or a `concurrent.futures` executor to compute the chunks.
    chunk_size
        Points in a chunk. Like the executor and the number of threads, it changes no result.

    Examples
    --------
    >>> import fastsubdiv as fs
    >>> fs.sweep("w, 1-w, 1-w, w", {"w": [0.25, 0.75, 1.25]}).level.tolist()
    [1, 2, 0]

    What a verdict means here is in docs/proofs.md.
    """
    order, last, budget = batch_options(smoothness, max_level, budget)
    family = Family(family, **family_options)
    job = make_job(family, params, order, last, budget)
    check_executor(executor, job)
    step = _chunk_size(job, executor) if chunk_size is None else chunk_size
    step = limits.whole_number(step, "chunk_size", 1, limits.GRID_POINTS)
    limits.fits_memory(min(step, job.size) * 24 * (job.plan.linear.shape[1] + 4), "a chunk")
    description = Description(family.label, family.arity, order, last, job.params, "", step)
    store: Outcomes | Folder
    if out is None:
        advice = f"; pass {option('out', 'FOLDER')}"
        limits.fits_memory(14 * job.size, f"a sweep of {job.size:,} points", advice)
        store = Outcomes.empty(job.size)
    else:
        store = Folder.claim(Path(out), description, job)
        description = store.description

    def missing(bar: Progress) -> Iterator[Chunk]:
        checked = False
        for start, stop in description.chunks():
            if isinstance(store, Folder) and store.holds(start, stop):
                bar.finish(stop - start)
                continue
            if isinstance(store, Folder) and not checked:  # a finished folder may be read-only
                store.check_writable(start)
                checked = True
            yield start, stop

    with Progress(job.size, " masks", progress) as bar:
        for (start, stop), part in compute(job, missing(bar), executor, bar.reach):
            if isinstance(store, Folder):
                store.write(start, part)
            else:
                store.put(slice(start, stop), part)
            bar.finish(stop - start)
    result = SweepResult(description, store)
    result.note = _sum_rule_note(result, family)
    return result


def _sum_rule_note(result: SweepResult, family: Family) -> str:
    """If most points break the sum rule, the family was probably misread."""
    counts = result.counts()
    broken, defined = (
        counts.get(Reason.SUM_RULE, 0),
        sum(counts.values()) - counts.get(Reason.UNDEFINED, 0),
    )
    if 2 * broken <= defined:
        return ""
    where = "at every point" if broken == defined else "at most points"
    return family_failure(family, result.first_point(Reason.SUM_RULE), where)


def _chunk_size(job: Job, executor: Any) -> int:
    """Small enough for the features to stay in cache; for workers, also to share the work."""
    step = min(_MOST_POINTS, _MOST_NUMBERS // job.plan.linear.shape[1])
    if executor is not None:
        step = min(step, max(_FEWEST_SENT, job.size // _TASKS))
    return max(16, step // 16 * 16)
