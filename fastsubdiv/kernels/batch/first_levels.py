"""The cheap stages of a batch, with one mask in each vector lane."""

import numpy as np

from fastsubdiv.kernels.batch import layout as codes
from fastsubdiv.kernels.batch.layout import Layout, Points, Scratch
from fastsubdiv.kernels.norms.rounding import Ledger, record
from fastsubdiv.kernels.runtime.jit import routine
from fastsubdiv.kernels.runtime.vectors import (
    BLOCK,
    LANES,
    fma,
    larger,
    load,
    magnitude,
    splat,
    store,
)

_LARGEST = 1e30  # no product in the first levels can overflow below this


@routine
def prepare(layout: Layout, points: Points, scratch: Scratch, first: int, stop: int) -> int:
    """Form the difference schemes, and list the points that go on."""
    linear, features = layout.linear, points.features
    count, tile = 0, scratch.rows.shape[1]
    for group in range(first, stop, LANES):
        size = splat(0.0, LANES)
        for row in range(layout.coefficients):
            value = splat(0.0, LANES)
            for f in range(len(features)):
                feature = load(features, f * features.shape[1] + group, LANES)
                value = fma(splat(linear[row, f], LANES), feature, value)
            store(scratch.rows, row * tile + group - first, value)
            size = size + magnitude(value)
        store(scratch.numbers, 0, size)
        for lane in range(min(LANES, stop - group)):
            point = group + lane
            if points.status[point] != codes.PENDING:
                continue
            if scratch.numbers[0, lane] + points.deltas[point] < _LARGEST:  # false for NaN too
                scratch.deltas[point - first] = points.deltas[point]
                scratch.active[count] = point - first
                count += 1
            else:
                points.status[point] = codes.TOO_LARGE
    return count


@routine
def gather(layout: Layout, scratch: Scratch, start: int, count: int) -> None:
    """Put the coefficients of some active points into the lanes; spare lanes repeat the last."""
    rows, tile = scratch.rows, scratch.rows.shape[1]
    lowest = scratch.active[start]
    if count == LANES and scratch.active[start + LANES - 1] == lowest + LANES - 1:
        for row in range(layout.coefficients):
            store(scratch.lanes, row * LANES, load(rows, row * tile + lowest, LANES))
        return
    for lane in range(LANES):
        place = np.uint64(scratch.active[start + min(lane, count - 1)])
        for row in range(layout.coefficients):
            scratch.lanes[row, lane] = rows[row, place]


@routine
def first_levels(layout: Layout, scratch: Scratch, first: int, stop: int) -> None:
    """Run part of the program, leaving the largest norm of each depth in `maxima`."""
    _, count, size, _ = layout.table.shape
    vectors, maxima, starts = scratch.vectors, scratch.maxima, layout.starts
    for depth in range(len(maxima)):
        store(maxima, depth * LANES, splat(0.0, LANES))
    store(vectors, 0, splat(1.0, LANES))
    for node in range(first, stop):
        depth = layout.program[node, 1]
        row = np.uint64((layout.program[node, 0] * count + layout.program[node, 2]) * size)
        source, entry = (depth - 1) * size * LANES, starts[row]
        norms = splat(0.0, LANES)
        for i in range(size):
            row += np.uint64(1)
            value = splat(0.0, LANES)
            while entry < starts[row]:
                parent = load(
                    vectors, source + np.uint32(layout.columns[entry]) * LANES // BLOCK, LANES
                )
                value = fma(load(scratch.lanes, layout.slots[entry] * LANES, LANES), parent, value)
                entry += np.uint64(1)
            store(vectors, source + (size + i) * LANES, value)
            norms = norms + magnitude(value)
        store(maxima, depth * LANES, larger(norms, load(maxima, depth * LANES, LANES)))


@routine
def judge(
    layout: Layout,
    points: Points,
    scratch: Scratch,
    ledger: Ledger,
    lane: int,
    place: tuple[int, int, int],
) -> None:
    """Settle a lane by its first levels or an end coefficient. `place` is (point, index, depth)."""
    point, index, depth = place
    delta, entered = scratch.deltas[index], 0
    for level in range(1, depth + 1):
        if scratch.maxima[level, lane] < 1.0:
            while entered < level:
                entered += 1
                value = scratch.maxima[entered, lane]
                record(ledger, entered, value, value, layout.gamma, delta)
            if ledger.upper[level] < 1.0:
                points.status[point], points.level[point] = codes.CONTRACTIVE, level
                points.mu[point] = ledger.value[level]
                return
    for end in range(len(layout.ends)):
        if abs(scratch.lanes[layout.ends[end], lane]) * (1.0 - layout.gamma) - delta >= 1.0:
            points.status[point] = codes.END_COEFFICIENT
