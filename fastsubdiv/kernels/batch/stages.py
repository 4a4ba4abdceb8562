"""Many masks at once: tiles of points go through the stages, and fewer come out of each.

A point's answer depends on nothing but its own features, whatever shares its vector or thread.
"""

from fastsubdiv.arrays import Integers
from fastsubdiv.kernels.batch import layout as codes
from fastsubdiv.kernels.batch.deep_levels import search
from fastsubdiv.kernels.batch.first_levels import first_levels, gather, judge, prepare
from fastsubdiv.kernels.batch.layout import Layout, Points, Scratch
from fastsubdiv.kernels.batch.traces import diverging_lanes
from fastsubdiv.kernels.norms.dense import Space
from fastsubdiv.kernels.norms.pruned import Tree
from fastsubdiv.kernels.norms.rounding import Ledger
from fastsubdiv.kernels.norms.unrolled import Leaves
from fastsubdiv.kernels.runtime.jit import kernel, routine
from fastsubdiv.kernels.runtime.scratch import part
from fastsubdiv.kernels.runtime.vectors import LANES

Spaces = tuple[Scratch, Tree, Ledger, Space, Leaves]
_NODES_A_STAGE = 4  # of the search, that a stage costs for each point


@routine
def _is_open(status: int) -> bool:
    """Whether a later stage may still decide a point."""
    gave_up = status == codes.MAX_LEVEL or status == codes.TOO_LARGE or status == codes.GAVE_UP
    return status == codes.PENDING or gave_up


@routine
def _in_lanes(
    layout: Layout,
    points: Points,
    scratch: Scratch,
    ledger: Ledger,
    stage: int,
    first: int,
    count: int,
) -> None:
    row = layout.stages[stage]
    for start in range(0, count, LANES):
        lanes = min(LANES, count - start)
        gather(layout, scratch, start, lanes)
        if row[codes.KIND] == codes.LEVELS:
            first_levels(layout, scratch, row[codes.FIRST_NODE], row[codes.STOP_NODE])
            for lane in range(lanes):
                index = scratch.active[start + lane]
                judge(
                    layout, points, scratch, ledger, lane, (first + index, index, row[codes.DEPTH])
                )
            continue
        if row[codes.LENGTH]:
            for lane in range(lanes):
                index = scratch.active[start + lane]
                scratch.words[index, 0] = row[codes.LETTERS]
                scratch.words[index, 1] = row[codes.LENGTH]
        proved = 0
        for scheme in range(len(layout.table)):
            proved |= diverging_lanes(layout, scratch, scheme, start, lanes)
        for lane in range(lanes):
            if proved >> lane & 1:
                points.status[first + scratch.active[start + lane]] = codes.SPECTRAL_RADIUS


@kernel
def decide(
    thread: int,
    threads: int,
    layout: Layout,
    points: Points,
    spaces: Spaces,
    cursors: Integers,
    quota: int,
) -> None:
    """Decide every `threads`-th tile from the thread's cursor on, and move the cursor along.

    Hard points cluster, so the threads take the tiles in turn. A call returns once it has spent
    the quota, which counts points and nodes of the search.
    """
    scratch, tree = part(spaces[0], thread), part(spaces[1], thread)
    ledger, space = part(spaces[2], thread), part(spaces[3], thread)
    leaves = part(spaces[4], thread)
    tile, total = scratch.rows.shape[1], len(points.status)
    while cursors[thread, 0] * tile < total and quota > 0:
        first = cursors[thread, 0] * tile
        count = prepare(layout, points, scratch, first, min(first + tile, total))
        finished = True
        for stage in range(len(layout.stages)):
            quota -= _NODES_A_STAGE * count
            if layout.stages[stage, codes.KIND] != codes.SEARCH:
                _in_lanes(layout, points, scratch, ledger, stage, first, count)
            else:
                for position in range(count):
                    if position and quota <= 0:  # the rest stay pending for the next call
                        count, finished = position, False
                        break
                    index = scratch.active[position]
                    status, level, work = search(
                        layout, scratch, tree, ledger, space, leaves, index
                    )
                    points.status[first + index] = status
                    if status == codes.CONTRACTIVE:
                        points.level[first + index] = level
                        points.mu[first + index] = ledger.value[level]
                    quota -= work
            kept = 0
            for position in range(count):
                index = scratch.active[position]
                if _is_open(points.status[first + index]):
                    scratch.active[kept] = index
                    kept += 1
            count = kept
        if finished:
            cursors[thread, 0] += threads
