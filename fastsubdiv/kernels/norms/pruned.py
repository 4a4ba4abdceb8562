"""The pruned search, on a tree that is kept from level to level.

A vector v at depth d has no descendant at level L above |v| N_(L-d). Until that exceeds the best
norm found at level L, v sleeps in a list of its depth. No vector is ever computed twice, so a deep
level costs little more than the few branches that it wakes.
"""

from typing import NamedTuple

import numpy as np

from fastsubdiv.arrays import Floats, Integers
from fastsubdiv.kernels.norms.rounding import LARGEST, SMALLEST, Ledger, record
from fastsubdiv.kernels.runtime.jit import kernel, routine
from fastsubdiv.kernels.runtime.vectors import (
    RUN,
    SHORT,
    aligned,
    fma,
    lanes_above,
    larger,
    largest,
    load,
    lowest_bit,
    magnitude,
    peek,
    reverse,
    round_up,
    splat,
    store,
)
from fastsubdiv.kernels.runtime.vectors import total as lane_total

# Why `grow` returned.
FINISHED, BELOW_ONE, PAUSED, FULL, OUT_OF_RANGE = range(5)
# Entries of `Tree.state`: levels finished, nodes in use, work done, first free node,
# matrices, bits in a letter, degree of a symmetric q.
LEVEL, USED, WORK, FREE, COUNT, BITS, MIRROR = range(7)
# Columns of `Tree.tags`: next in the list, scheme, mirror carry, latest letters.
NEXT, SCHEME, CARRY, LETTERS = range(4)
_UNPAIRED = -2  # in place of a carry, which is at least -1
_WIDE = 4 * SHORT
_TIE = 1.0 + 2.0**-48  # ties are cut too; `record` is told what they might have reached


class Tree(NamedTuple):
    columns: Floats  # [scheme, j, e·height + i] = T_e[i, j], padded to whole vectors
    images: Floats  # a node's children, side by side
    vectors: Floats
    norms: Floats
    tags: Integers
    heads: Integers  # for each depth, the first sleeping node
    tops: Floats  # for each depth, the largest norm asleep
    state: Integers


def new_tree(shape: tuple[int, ...], levels: int, capacity: int) -> Tree:
    """Room for a search on matrices of the shape (schemes, k, n, n)."""
    schemes, count, size, _ = shape
    height = round_up(size, SHORT)
    capacity += schemes + count
    return Tree(
        aligned(schemes, size, round_up(count * height, _WIDE)),
        aligned(round_up(count * height, _WIDE)),
        aligned(capacity, height),
        np.empty(capacity),
        np.empty((capacity, 4), dtype=np.int64),
        np.empty(levels + 2, dtype=np.int64),
        np.empty(levels + 2),
        np.array([0, 0, 0, 0, count, (count - 1).bit_length(), -1]),
    )


def set_matrices(tree: Tree, matrices: Floats) -> None:
    _, count, size, _ = matrices.shape
    for letter in range(count):
        start = letter * tree.vectors.shape[1]
        tree.columns[..., start : start + size] = matrices[:, letter].transpose(0, 2, 1)


@routine
def plant(tree: Tree, mirror: int) -> None:
    """Start from the roots. `mirror` is the degree of a symmetric q, or -1."""
    schemes = len(tree.columns)
    for node in range(schemes):
        for i in range(tree.vectors.shape[1]):
            tree.vectors[node, i] = 0.0
        tree.vectors[node, 0] = 1.0
        tree.norms[node] = 1.0
        tree.tags[node, NEXT] = node - 1
        tree.tags[node, SCHEME] = node
        tree.tags[node, CARRY] = _UNPAIRED if mirror < 0 else 0
        tree.tags[node, LETTERS] = 0
    tree.state[MIRROR] = mirror
    tree.heads[0], tree.tops[0] = schemes - 1, 1.0
    tree.heads[1], tree.tops[1] = -1, 0.0
    tree.state[LEVEL], tree.state[USED], tree.state[WORK], tree.state[FREE] = 0, schemes, 0, -1


@routine
def wake(tree: Tree, depth: int, level: int, reach: float, stop: int) -> int:
    """Expand the nodes of a depth whose norm times `reach` beats the best at `level`."""
    columns, images, vectors, norms, tags, heads, tops, state = tree
    _, size, width = columns.shape
    count, height = state[COUNT], vectors.shape[1]
    used, work, free, bits = state[USED], state[WORK], state[FREE], state[BITS]
    status, top, previous, node = FINISHED, 0.0, -1, heads[depth]
    while node >= 0:
        following = tags[node, NEXT]
        if not norms[node] * reach > tops[level] * _TIE:
            top = larger(norms[node], top)
            previous, node = node, following
            continue
        if used + count > len(tags) or work >= stop:
            status, top = PAUSED if work >= stop else FULL, tops[depth]
            break
        scheme, carry = tags[node, SCHEME], tags[node, CARRY]
        for i in range(0, width, _WIDE):
            values = splat(0.0, _WIDE)
            for j in range(size):
                entry = splat(vectors[np.uint64(node), np.uint64(j)], _WIDE)
                values = fma(load(columns, (scheme * size + j) * width + i, _WIDE), entry, values)
            store(images, i, values)
        for letter in range(count):
            next_carry = _UNPAIRED
            # A phase and its mirror image add up to degree·(1 + m + m² + ...), digit by digit.
            if carry != _UNPAIRED:
                twin = (carry + state[MIRROR] - letter) % count
                if twin < letter:
                    continue
                if twin == letter:
                    next_carry = (carry + state[MIRROR] - 2 * letter) // count
            if free >= 0:
                child, free = free, tags[free, NEXT]
            else:
                child, used = used, used + 1
            sums = splat(0.0, SHORT)
            for i in range(0, height, SHORT):
                value = load(images, letter * height + i, SHORT)
                store(vectors, child * height + i, value)
                sums = sums + magnitude(value)
            norm = lane_total(sums)
            norms[child] = norm
            tags[child, NEXT], heads[depth + 1] = heads[depth + 1], child
            tags[child, SCHEME], tags[child, CARRY] = scheme, next_carry
            tags[child, LETTERS] = tags[node, LETTERS] << bits | letter
            tops[depth + 1] = larger(norm, tops[depth + 1])
        work += count
        if previous < 0:
            heads[depth] = following
        else:
            tags[previous, NEXT] = following
        tags[node, NEXT], free = free, node
        node = following
    tops[depth] = top
    state[USED], state[WORK], state[FREE] = used, work, free
    return status


@routine
def _next_to_wake(tops: Floats, norms: Floats, depth: int, stop: int, level: int) -> int:
    """The first of some depths with a node that may beat the best at `level`; else `level`."""
    best = peek(tops, level) * _TIE
    while depth + RUN <= stop:
        reaches = reverse(load(norms, level - depth - RUN + 1, RUN))
        beating = lanes_above(load(tops, depth, RUN) * reaches, splat(best, RUN))
        if beating:
            depth += lowest_bit(beating)
            return depth
        depth += RUN
    while depth < stop:
        if peek(tops, depth) * peek(norms, level - depth) > best:
            return depth
        depth += 1
    return level


@routine
def _ceiling(tops: Floats, upper: Floats, level: int) -> float:
    """The most that any node, awake or asleep, can reach at `level`."""
    depth = 1
    ceiling: float = peek(tops, level)
    if level > RUN:
        most = splat(ceiling, RUN)
        while depth + RUN <= level:
            reaches = reverse(load(upper, level - depth - RUN + 1, RUN))
            most = larger(load(tops, depth, RUN) * reaches, most)
            depth += RUN
        ceiling = largest(most)
    for rest in range(depth, level):
        ceiling = larger(peek(tops, rest) * peek(upper, level - rest), ceiling)
    return ceiling


@routine
def grow(
    tree: Tree, ledger: Ledger, last: int, stop: int, error: tuple[float, float], halt: float
) -> int:
    """Enter levels up to `last` in the ledger, with the `error` terms (gamma, delta).

    It returns early after a level that may be below `halt`, or once `state[WORK]` reaches `stop`;
    a later call carries on.
    """
    tops, state = tree.tops, tree.state
    while state[LEVEL] < last:
        level = state[LEVEL] + 1
        # The deepest nodes go first: they raise the best norm cheaply, and that cuts the rest.
        window, clear = 1, level  # no node from depth `clear` on can beat the best
        while window < 2 * level:
            first, depth = level - window if window < level else 1, 0
            if level > 1:  # level 1 wakes the roots, and has no norm to test them by
                depth = _next_to_wake(tops, ledger.value, first, clear, level)
            while depth < level:
                reach = ledger.value[level - depth] if depth else np.inf
                status = wake(tree, depth, level, reach, stop)
                if status != FINISHED:
                    return status
                if clear == depth + 1 and clear < level:  # the children are yet to be tested
                    clear += 1
                depth = _next_to_wake(tops, ledger.value, depth + 1, clear, level)
            window, clear = 2 * window, first
        ceiling = _ceiling(tops, ledger.upper, level)
        record(ledger, level, tops[level], ceiling, error[0], error[1])
        tree.heads[level + 1], tops[level + 1] = -1, 0.0
        state[LEVEL] = level
        state[WORK] += level >> 3
        if not (tops[level] > SMALLEST and ledger.upper[level] < LARGEST):
            return OUT_OF_RANGE
        if ledger.lower[level] < halt:
            return BELOW_ONE
        if state[WORK] >= stop:
            return PAUSED
    return FINISHED


@kernel
def resume(
    tree: Tree,
    ledger: Ledger,
    mirror: int,
    last: int,
    stop: int,
    error: tuple[float, float],
    halt: float,
) -> int:
    """`grow`, for calls from Python; the first call plants the tree."""
    if tree.state[USED] == 0:
        plant(tree, mirror)
    return grow(tree, ledger, last, stop, error, halt)
