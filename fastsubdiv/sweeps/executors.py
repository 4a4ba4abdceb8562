"""Compute chunks here, on a `concurrent.futures` executor, or on a Dask cluster."""

import concurrent.futures
import itertools
import os
import pickle
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from fastsubdiv.errors import MaskError, quote
from fastsubdiv.sweeps.grid import Job
from fastsubdiv.sweeps.outcomes import Outcomes

Chunk = tuple[int, int]


def run_chunk(job: Job, start: int, stop: int, total: int) -> Outcomes:
    """A worker's task. It uses one thread: the executor decides how many run at once."""
    from fastsubdiv.sweeps.runner import Runner

    runner = Runner(job.plan, job.last, job.budget, total, parallel=False)
    return job.run(runner, start, stop, lambda _: None)


def check_executor(executor: Any, job: Job) -> None:
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise MaskError(f"executor must be a Dask Client or an Executor, not {quote(executor)}")
    if isinstance(executor, concurrent.futures.ProcessPoolExecutor):
        try:
            pickle.dumps(job.family)
        except (pickle.PicklingError, AttributeError, TypeError):
            raise MaskError(
                "the function cannot be sent to other processes: define it at the top of a "
                "module, or give the family as text"
            ) from None


def compute(
    job: Job, chunks: Iterable[Chunk], executor: Any, report: Callable[[int], None]
) -> Iterator[tuple[Chunk, Outcomes]]:
    """The chunks in any order. `report` hears how far a local chunk has got."""
    if executor is not None:
        yield from _submit(job, iter(chunks), executor)
        return
    runner = None
    for chunk in chunks:
        from fastsubdiv.sweeps.runner import Runner

        runner = runner or Runner(job.plan, job.last, job.budget, job.size, parallel=True)
        yield chunk, job.run(runner, *chunk, report)


def _submit(job: Job, chunks: Iterator[Chunk], executor: Any) -> Iterator[tuple[Chunk, Outcomes]]:
    """Keep a bounded number of chunks in flight, so that finished ones do not pile up."""
    slots = getattr(executor, "_max_workers", None) or os.cpu_count() or 1
    if hasattr(executor, "get_executor"):  # a Dask Client, which reruns the tasks of a lost worker
        slots = max(slots, sum(executor.nthreads().values()))
        executor = executor.get_executor(pure=False)
    running: dict[concurrent.futures.Future[Outcomes], Chunk] = {}
    try:
        while True:
            for chunk in itertools.islice(chunks, 2 * slots + 2 - len(running)):
                running[executor.submit(run_chunk, *job.narrowed(*chunk), job.size)] = chunk
            if not running:
                return
            for future in concurrent.futures.wait(running, 0.2, "FIRST_COMPLETED").done:
                yield running.pop(future), future.result()
    finally:
        for future in running:
            future.cancel()
