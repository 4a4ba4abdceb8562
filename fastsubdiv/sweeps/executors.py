"""Compute chunks here, on a `concurrent.futures` executor, or on a Dask cluster."""

import concurrent.futures
import contextlib
import functools
import itertools
import pickle
import queue
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from fastsubdiv.errors import MaskError, quote
from fastsubdiv.masks.family import Family
from fastsubdiv.sweeps.jobs import Job, Part
from fastsubdiv.sweeps.workers import Future, workers_of

Chunk = tuple[int, int]
_PATIENCE = 0.2  # seconds between looks at the workers, and at Ctrl-C


def run_chunk(job: Job[Part], start: int, stop: int) -> Part:
    """A worker's task. It uses one thread: the executor decides how many run at once."""
    return job.worker(parallel=False)(start, stop, lambda _: None)


def check_executor(executor: object, family: Family) -> None:
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise MaskError(f"executor must be a Dask Client or an Executor, not {quote(executor)}")
    if isinstance(executor, concurrent.futures.ProcessPoolExecutor):
        try:
            pickle.dumps(family)
        except (pickle.PicklingError, AttributeError, TypeError):
            raise MaskError(
                "the function cannot be sent to other processes: define it at the top of a "
                "module, or give the family as text"
            ) from None


def compute(
    job: Job[Part], chunks: Iterable[Chunk], executor: Any, report: Callable[[int], None]
) -> Iterator[tuple[Chunk, Part]]:
    """The chunks in any order. `report` hears how far a local chunk has got."""
    if executor is not None:
        yield from _submit(job, iter(chunks), executor)
        return
    worker = None
    for chunk in chunks:
        worker = worker or job.worker(parallel=True)  # a finished folder needs no kernel
        yield chunk, worker(*chunk, report)


def _submit(job: Job[Part], chunks: Iterator[Chunk], executor: Any) -> Iterator[tuple[Chunk, Part]]:
    """Keep a bounded number of chunks in flight, so that finished ones do not pile up."""
    workers = workers_of(executor)
    running: dict[Future, Chunk] = {}
    news: queue.SimpleQueue[Future] = queue.SimpleQueue()
    try:
        while True:
            room = max(0, 2 * workers.slots() + 2 - len(running))
            for chunk in itertools.islice(chunks, room):
                task = functools.partial(run_chunk, *job.narrowed(*chunk))
                running[future := workers.submit(task)] = chunk
                future.add_done_callback(news.put)
            if not running:
                return
            _wait(news)
            done = [future for future in running if future.done()]
            for future, outcomes in zip(done, workers.results(done)):
                yield running.pop(future), outcomes
    finally:
        workers.abandon(list(running))


def _wait(news: queue.SimpleQueue[Future]) -> None:
    """Until a task ends, but not for long: those of a cluster that has closed may never end."""
    with contextlib.suppress(queue.Empty):
        news.get(timeout=_PATIENCE)
        while True:
            news.get_nowait()
