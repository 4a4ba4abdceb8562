"""The largest norm at every level, over every phase.

A block holds n rows of BLOCK phases. The tree below it is walked depth first, so the work stays
in the first-level cache and the memory is O(L n). Absolute sums are fused into the products, and
the last level is never stored. A large job hands its last levels to a kernel from `unrolled`.
"""

from typing import NamedTuple

import numpy as np

from fastsubdiv.arrays import Floats, Integers
from fastsubdiv.kernels.norms.unrolled import Leaves, tune
from fastsubdiv.kernels.runtime.jit import kernel, routine
from fastsubdiv.kernels.runtime.linking import call_at
from fastsubdiv.kernels.runtime.scratch import part
from fastsubdiv.kernels.runtime.vectors import (
    BLOCK,
    aligned,
    fma,
    largest,
    load,
    magnitude,
    splat,
    store,
)


class Rows(NamedTuple):
    """The non-zero entries of k matrices of size n; row i of matrix e is row e·n + i."""

    letters: int
    size: int
    starts: Integers
    offsets: Integers  # column times BLOCK
    weights: Floats


class Space(NamedTuple):
    """For each depth: a block, the letter being visited, and the largest norm."""

    blocks: Floats
    digits: Integers
    maxima: Floats


def new_space(levels: int, size: int) -> Space:
    return Space(aligned(levels, size, BLOCK), np.zeros(levels, np.int64), np.zeros(levels))


class Job(NamedTuple):
    """Tasks `range(first, stop, step)`, `levels` deep.

    A task's digits are the first `fixed` letters of its words, and then its block of seeds. The
    last `leaf_levels`, if any, go to the kernel at `leaf_address`.
    """

    first: int
    stop: int
    step: int
    fixed: int
    levels: int
    leaf_levels: int
    leaf_address: int


def sparse_rows(matrices: Floats) -> Rows:
    count, size, _ = matrices.shape
    stacked = matrices.reshape(count * size, size)
    rows, columns = np.nonzero(stacked)
    starts = np.searchsorted(rows, np.arange(count * size + 1)).astype(np.uint64)
    return Rows(count, size, starts, columns * BLOCK, stacked[rows, columns])


@routine
def walk(
    rows: Rows, seeds: Floats, job: Job, norms_above: Floats, space: Space, leaves: Leaves
) -> None:
    """Raise `maxima[d]` to the norms d + 1 levels below the seeds, given N_0, N_1, ... above."""
    count, size, starts, offsets, weights = rows
    blocks, digits, maxima = space
    first, stop, step, fixed, levels, leaf_levels, leaf_address = job
    if leaf_levels and not tune(leaves, norms_above, leaf_levels, size):
        leaf_levels = 0
    last = levels - leaf_levels - 1
    span = size * BLOCK
    one = np.uint64(1)
    for task in range(first, stop, step):
        seed = task
        for depth in range(last + 1):
            digits[depth] = 0
            if depth < fixed:
                digits[depth] = seed % count
                seed //= count
        for i in range(0, span, BLOCK):
            store(blocks, i, load(seeds, seed * span + i, BLOCK))
        depth = 0
        while True:
            source = depth * span
            row = np.uint64(digits[depth] * size)
            entry = starts[row]
            norms = splat(0.0, BLOCK)
            for i in range(size):
                row += one
                value = splat(0.0, BLOCK)
                while entry < starts[row]:
                    parent = load(blocks, source + offsets[entry], BLOCK)
                    value = fma(splat(weights[entry], BLOCK), parent, value)
                    entry += one
                if depth < levels - 1:
                    store(blocks, source + span + i * BLOCK, value)
                norms = norms + magnitude(value)
            maxima[depth] = max(maxima[depth], largest(norms))
            if depth < last:
                depth += 1
                continue
            if leaf_levels and maxima[depth] > 0.0:
                call_at(leaf_address, (leaves, leaf_levels, blocks, depth + 1, maxima))
            while depth >= fixed and digits[depth] == count - 1:
                digits[depth] = 0
                depth -= 1
            if depth < fixed:
                break
            digits[depth] += 1


@kernel
def walk_share(
    thread: int,
    threads: int,
    rows: Rows,
    seeds: Floats,
    job: Job,
    norms_above: Floats,
    spaces: tuple[Space, Leaves],
) -> None:
    """One thread's share of a job: the threads take its tasks in turn."""
    own = Job(
        job.first + thread,
        job.stop,
        threads,
        job.fixed,
        job.levels,
        job.leaf_levels,
        job.leaf_address,
    )
    walk(rows, seeds, own, norms_above, part(spaces[0], thread), part(spaces[1], thread))
