"""Run a job chunk by chunk: in memory or into a folder, here or on an executor."""

import dataclasses
import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from fastsubdiv import limits
from fastsubdiv.clock import Progress
from fastsubdiv.errors import option
from fastsubdiv.sweeps.executors import Chunk, check_executor, compute
from fastsubdiv.sweeps.jobs import Job, Part
from fastsubdiv.sweeps.storage import Description, Folder

_MOST_NUMBERS = 1 << 21  # features in a chunk: more would fall out of the cache
_TASKS = 64  # for an executor: many share out evenly, but each has a cost of its own
_POINT_BYTES = 17


class Delivery(NamedTuple):
    """Where and how a job's results are made. None of this changes them."""

    out: str | os.PathLike[str] | None
    executor: object
    chunk_size: int | None
    progress: bool | None


def run(
    job: Job[Part],
    description: Description,
    empty: type[Part],
    delivery: Delivery,
    chunks: tuple[int, int],
) -> tuple[Description, Part | Folder]:
    """`chunks` are the fewest points worth sending to a worker, and the most in any chunk."""
    out, executor, step, progress = delivery
    check_executor(executor, job.members.family)
    features = job.plan.linear.shape[1]
    if step is None:
        step = min(chunks[1], _MOST_NUMBERS // features)
        if executor is not None:
            step = min(step, max(chunks[0], job.size // _TASKS))
        step = max(16, step // 16 * 16)
    step = limits.whole_number(step, "chunk_size", 1, limits.GRID_POINTS)
    limits.fits_memory(min(step, job.size) * 24 * (features + 4), "a chunk")
    description = dataclasses.replace(description, chunk_size=step)
    store: Part | Folder
    if out is None:
        advice = f"; pass {option('out', 'FOLDER')}"
        limits.fits_memory(_POINT_BYTES * job.size, f"a sweep of {job.size:,} points", advice)
        store = empty.empty(job.size)
    else:
        store = Folder.claim(Path(out), description, job.members.samples(job.grid), job.fingerprint)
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
                for whole, values in zip(store, part):
                    whole[start:stop] = values
            bar.finish(stop - start)
    return description, store
