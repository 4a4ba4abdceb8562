"""The largest norm at every level, over every phase.

A block holds n rows of BLOCK phases. The tree below it is walked depth first, so the work stays
in the first-level cache and the memory is O(L n). Absolute sums are fused into the products, and
the last level is never stored.
"""

from typing import NamedTuple

import numpy as np

from fastsubdiv.arrays import Floats, Integers
from fastsubdiv.kernels.jit import kernel, routine
from fastsubdiv.kernels.parts import part
from fastsubdiv.kernels.simd import BLOCK, aligned, fma, larger, load, magnitude, splat, store


class Rows(NamedTuple):
    """The non-zero entries of k matrices of size n; row i of matrix e is row e·n + i."""

    count: int
    size: int
    starts: Integers
    offsets: Integers  # column times BLOCK
    weights: Floats


class Space(NamedTuple):
    """For each depth: a block, the letter being visited, and the largest norm in each lane."""

    blocks: Floats
    digits: Integers
    maxima: Floats


def new_space(levels: int, size: int) -> Space:
    return Space(aligned(levels, size, BLOCK), np.zeros(levels, np.int64), aligned(levels, BLOCK))


def sparse_rows(matrices: Floats) -> Rows:
    count, size, _ = matrices.shape
    stacked = matrices.reshape(count * size, size)
    rows, columns = np.nonzero(stacked)
    starts = np.searchsorted(rows, np.arange(count * size + 1)).astype(np.uint64)
    return Rows(count, size, starts, columns * BLOCK, stacked[rows, columns])


@routine
def walk(
    rows: Rows,
    seeds: Floats,
    tasks: tuple[int, int, int, int],
    blocks: Floats,
    digits: Integers,
    maxima: Floats,
) -> None:
    """Raise `maxima[d]` to the norms d + 1 levels below the seeds, for a range of tasks.

    `tasks` is (first, stop, step, fixed). A task names a block of seeds and the first `fixed`
    letters of the words below it.
    """
    count, size, starts, offsets, weights = rows
    last, fixed = len(maxima) - 1, tasks[3]
    span = size * BLOCK
    one = np.uint64(1)
    for task in range(tasks[0], tasks[1], tasks[2]):
        for i in range(0, span, BLOCK):
            store(blocks, i, load(seeds, task % len(seeds) * span + i, BLOCK))
        prefix = task // len(seeds)
        for depth in range(last + 1):
            digits[depth] = prefix % count
            prefix //= count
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
                if depth < last:
                    store(blocks, source + span + i * BLOCK, value)
                norms = norms + magnitude(value)
            store(maxima, depth * BLOCK, larger(norms, load(maxima, depth * BLOCK, BLOCK)))
            if depth < last:
                depth += 1
                continue
            while depth >= fixed and digits[depth] == count - 1:
                digits[depth] = 0
                depth -= 1
            if depth < fixed:
                break
            digits[depth] += 1


@kernel
def walk_share(
    thread: int, threads: int, rows: Rows, seeds: Floats, tasks: tuple[int, int, int], space: Space
) -> None:
    """One thread's share of the tasks (first, stop, fixed); the threads take them in turn."""
    blocks, digits, maxima = part(space, thread)
    walk(rows, seeds, (tasks[0] + thread, tasks[1], threads, tasks[2]), blocks, digits, maxima)
