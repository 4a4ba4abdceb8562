"""The search for one point of a batch that the cheap stages left open.

A narrow dive comes first: a phase of norm 1 or more rules a level out, and most stragglers have
one at every level. From the first level without one, the pruned search finds the true norms. Where
products tie it loses to the dense kernel, which then takes over.
"""

import numpy as np

from fastsubdiv.arrays import Integers
from fastsubdiv.kernels.batch import layout as codes
from fastsubdiv.kernels.batch.layout import Layout, Scratch
from fastsubdiv.kernels.norms import pruned
from fastsubdiv.kernels.norms.dense import Job, Rows, Space, walk
from fastsubdiv.kernels.norms.pruned import (
    BITS,
    COUNT,
    LETTERS,
    LEVEL,
    NEXT,
    SCHEME,
    WORK,
    Tree,
    plant,
    wake,
)
from fastsubdiv.kernels.norms.rounding import LARGEST, Ledger, record
from fastsubdiv.kernels.norms.unrolled import Leaves
from fastsubdiv.kernels.runtime.jit import routine
from fastsubdiv.kernels.runtime.vectors import BLOCK, splat, store

DIVE = 12  # nodes expanded at each level of a dive, at most
_NEARLY_ONE = 1.0 - 1e-10  # a phase above this rules its level out, as rounding would hide the rest
_REACHES = (1.02, 1.12)  # a dive follows the phases this near the largest: narrow, then wide
_FREE_NODES = 100  # that the pruned search gets at any level, being quicker to start
_ENTRIES_A_NODE = 2000  # multiply-adds of the dense kernel that cost as much as a node
_SHALLOW = 9  # below this level the search costs less than a second dive
_PHASES_A_NODE = 128  # the pruned search gets one node for so many phases of the dense kernel
_LONGEST_PERIOD = 12  # longer words are rarely the best, and costly to try


@routine
def _descend(tree: Tree, depth: int, reach: float, nodes: int) -> float:
    """Expand the nodes within a factor `reach` of a depth's largest; return the next largest."""
    tree.heads[depth + 1], tree.tops[depth + 1] = -1, 0.0
    wake(tree, depth, depth, reach, tree.state[WORK] + nodes * tree.state[COUNT])
    return float(tree.tops[depth + 1])


@routine
def _dive(layout: Layout, tree: Tree, reach: float) -> int:
    """How many levels in a row are seen to have a phase of norm about 1 or more."""
    plant(tree, layout.mirror)
    for depth in range(layout.last):
        if not _NEARLY_ONE < _descend(tree, depth, reach if depth > 2 else np.inf, DIVE) < LARGEST:
            return depth
    return layout.last


@routine
def _guess_word(tree: Tree, depth: int, words: Integers, index: int) -> None:
    """The period that best fits the latest letters of the largest phase."""
    node, letters, bits = tree.heads[depth], 0, tree.state[BITS]
    while node >= 0:
        if tree.norms[node] == tree.tops[depth]:
            letters = tree.tags[node, LETTERS]
        node = tree.tags[node, NEXT]
    # The first and last letters serve the ends of the path, not its rate.
    length = max(min(depth - 3, 60 // bits - 2), 1)
    letters = letters >> 2 * bits & (1 << length * bits) - 1
    best, period = -1.0, 1
    for p in range(2, min(length // 2, _LONGEST_PERIOD) + 1):
        changed, matches = letters ^ letters >> p * bits, 0
        for i in range(length - p):
            if (changed >> (i * bits)) & ((1 << bits) - 1) == 0:
                matches += 1
        if matches / (length - p + 1.0) > best:
            best, period = matches / (length - p + 1.0), p
    words[index, 0], words[index, 1] = letters >> (length - period) // 2 * bits, period


@routine
def _visit_all(
    layout: Layout, scratch: Scratch, tree: Tree, space: Space, leaves: Leaves, last: int
) -> None:
    """Leave the norms of levels 1 to `last` in `tree.tops`, from every phase."""
    schemes, count, size, _ = layout.table.shape
    top, seeds = min(layout.seed_depth, last), scratch.seeds
    plant(tree, layout.mirror)
    for depth in range(top):
        norm = tree.tops[depth]
        _descend(tree, depth, np.inf, len(tree.tags))
        tree.tops[depth] = norm
    for depth in range(last - top):
        space.maxima[depth] = 0.0
    for scheme in range(schemes if last > top else 0):
        node, filled = tree.heads[top], 0
        while node >= 0:
            if tree.tags[node, SCHEME] == scheme:
                for i in range(size):
                    if filled % BLOCK == 0:
                        store(seeds, (filled // BLOCK * size + i) * BLOCK, splat(0.0, BLOCK))
                    seeds[filled // BLOCK, i, filled % BLOCK] = tree.vectors[node, i]
                filled += 1
            node = tree.tags[node, NEXT]
        blocks = (filled + BLOCK - 1) // BLOCK
        rows = Rows(
            count, size, layout.starts[scheme * count * size :], layout.columns, scratch.weights
        )
        address = layout.leaf_addresses[scheme]
        depth = min(layout.leaf_levels, last - top - 1) if address and last > top + 2 else 0
        walk(
            rows,
            seeds[:blocks],
            Job(0, blocks, 1, 0, last - top, depth, address),
            tree.tops,
            space,
            leaves,
        )
    for depth in range(last - top):
        tree.tops[top + 1 + depth] = space.maxima[depth]


@routine
def search(
    layout: Layout,
    scratch: Scratch,
    tree: Tree,
    ledger: Ledger,
    space: Space,
    leaves: Leaves,
    index: int,
) -> tuple[int, int, int]:
    """The status of a point of the tile, its level if it is contractive, and the work done."""
    schemes, count, size, _ = layout.table.shape
    for scheme in range(schemes):
        for letter in range(count):
            row = (scheme * count + letter) * size
            for i in range(size):
                for entry in range(layout.starts[row + i], layout.starts[row + i + 1]):
                    value = scratch.rows[np.uint64(layout.slots[entry]), index]
                    column = np.uint64(layout.columns[entry]) // np.uint64(BLOCK)
                    scratch.weights[entry] = tree.columns[
                        scheme, column, letter * tree.vectors.shape[1] + i
                    ] = value

    ruled_out, work = 0, 0
    for reach in _REACHES:
        reached = _dive(layout, tree, reach)
        work += tree.state[WORK]
        if reached >= ruled_out:
            ruled_out = reached
            _guess_word(tree, min(reached + 1, layout.last), scratch.words, index)
        if reached == layout.last or reached < _SHALLOW:
            break
    if ruled_out == layout.last:
        return codes.MAX_LEVEL, 0, work

    plant(tree, layout.mirror)
    error, target = (layout.gamma, scratch.deltas[index]), ruled_out + 1
    while True:
        phases = schemes * float(count) ** min(target, layout.assured)
        stop = layout.budget
        if target <= layout.assured:
            stop = min(stop, _FREE_NODES + int(phases / _PHASES_A_NODE))
        status = pruned.grow(tree, ledger, layout.last, stop, error, 1.0)
        level = tree.state[LEVEL]
        if ledger.upper[level] < 1.0:
            return codes.CONTRACTIVE, level, work + tree.state[WORK]
        if level == layout.last:
            return codes.MAX_LEVEL, 0, work + tree.state[WORK]
        if status == pruned.OUT_OF_RANGE:
            return codes.TOO_LARGE, 0, work + tree.state[WORK]
        if status != pruned.BELOW_ONE and level < target:
            break
        target = max(target, level + 1)

    work += tree.state[WORK]
    for row in range(layout.coefficients):
        leaves.coefficients[row] = scratch.rows[row, index]
    for last in range(target, layout.assured + 1):
        _visit_all(layout, scratch, tree, space, leaves, last)
        work += int(len(scratch.weights) * float(count) ** last / _ENTRIES_A_NODE)
        for level in range(1, last + 1):
            record(ledger, level, tree.tops[level], tree.tops[level], error[0], error[1])
            if ledger.upper[level] < 1.0:
                return codes.CONTRACTIVE, level, work
            if not ledger.upper[level] < LARGEST:
                return codes.TOO_LARGE, 0, work
    return codes.MAX_LEVEL if layout.assured == layout.last else codes.GAVE_UP, 0, work
