"""The joint spectral radius at each point of a batch, by the kernels in `radius/`.

Every point starts afresh, so its answer depends on nothing but its own matrices.
"""

from typing import NamedTuple

import numpy as np

from fastsubdiv.arrays import Floats, Integers
from fastsubdiv.kernels.radius import bounds, polytopes, products, simplex
from fastsubdiv.kernels.radius import matrices as slots
from fastsubdiv.kernels.radius.matrices import NOTHING, Matrices
from fastsubdiv.kernels.radius.polytopes import LARGEST, MOST, SCALE, TOLERANCE, Polytope
from fastsubdiv.kernels.radius.products import RATE, TIES, Beam, Words
from fastsubdiv.kernels.runtime.jit import kernel, routine
from fastsubdiv.kernels.runtime.scratch import part

_NO_LIMIT = 1 << 62
_ATTEMPTS = 12  # each finds a better word or takes more slack
_TOWARDS_THRESHOLD = 31 / 32  # of the way from the best rate: the rest is room for rounding
_SLACK_SHARE = 0.7  # of the width, for the polytope: the rest is for the word and for rounding
_LOOSER = 6.0  # the slack's growth when a polytope does not close
_SMALL_FRAME = 2.0**-4  # beside eigenvectors: a smaller one makes a thin polytope of many vertices
_SEEDED_SHARE = 4  # such a polytope may be complex, and each vertex then costs far more
_ROUND_UP = 1.001
_NEARLY = 1e-10  # a rate this near the threshold is left to exact arithmetic
_JORDAN = 1e-5  # a Jordan block can make a rate come out this much too low
_MARGIN = 1e-14  # covers the rounding of a logarithm


class Task(NamedTuple):
    """With `width` = 0, decide on which side of `threshold` the radius lies; else enclose it.

    Both are logarithms, as are the results.
    """

    table: Integers  # [scheme, e, i, j]: the place of a coefficient, or -1
    mirrored: int  # reversing the indices turns matrix e into matrix k - 1 - e
    threshold: float
    width: float
    depth: int  # of the search for products
    most: int  # vertices


class Points(NamedTuple):
    coefficients: Floats  # [point, coefficient]
    deltas: Floats  # for each point, a bound on the 1-norm of the error in its matrices
    lower: Floats
    upper: Floats


class Space(NamedTuple):
    matrices: Matrices
    words: Words
    beam: Beam
    polytope: Polytope
    gauges: Floats
    doubts: Floats


@routine
def _load(task: Task, points: Points, point: int, scheme: int, matrices: Matrices) -> float:
    """Fill the slots with a point's matrices, and return their largest 1-norm."""
    _, count, size, _ = task.table.shape
    height, norm = matrices.state[slots.HEIGHT], 0.0
    for letter in range(count):
        for j in range(size):
            for i in range(size):
                place = task.table[scheme, letter, i, j]
                value = points.coefficients[point, place] if place >= 0 else 0.0
                matrices.slots[(letter * height + j) * height + i] = value
        norm = max(norm, slots.widest_column(matrices, letter)[0])
    return norm


@routine
def _upper_bound(space: Space, norm: float, delta: float, frame: float) -> float:
    lp = space.polytope.lp
    doubt = (delta + bounds.rounding_factor(lp.state[simplex.DIM]) * norm) * _ROUND_UP
    for i in range(lp.state[simplex.HEIGHT]):
        space.gauges[i], space.doubts[i] = 1.0 / frame, doubt / frame
    log = np.log(bounds.largest_norm(space.matrices, space.polytope, space.gauges, space.doubts))
    return float(log + _MARGIN * (1.0 + abs(log)))


@routine
def _enclose(task: Task, space: Space, norm: float, delta: float) -> tuple[float, float]:
    """Bounds on the logarithm of the radius of the matrices that are loaded."""
    matrices, words, beam, polytope, _, _ = space
    _, count, size, _ = task.table.shape
    words.numbers[RATE], words.state[TIES], beam.state[products.DEPTH] = NOTHING, 0, 0
    for _ in range(task.depth):
        products.deepen(matrices, words, beam, (count + 1) // 2 if task.mirrored else count, True)
    upper = np.log(norm + delta)
    upper, ratio = upper + _MARGIN * (size + abs(upper)), 1.0
    deciding, slack, frame = task.width == 0.0, _SLACK_SHARE * task.width, 1.0
    polytope.state[polytopes.MIRRORED] = task.mirrored
    for _ in range(_ATTEMPTS if words.state[TIES] else 0):
        rate = words.numbers[RATE]
        if deciding:
            slack = (task.threshold - rate) * _TOWARDS_THRESHOLD
        if (deciding and slack < _NEARLY) or rate + slack >= upper:
            break
        polytope.numbers[SCALE] = np.exp(rate + slack)
        polytope.numbers[TOLERANCE] = slack * frame * polytopes.RESIDUAL_SHARE
        polytope.state[MOST] = task.most if frame == 1.0 else task.most // _SEEDED_SHARE
        polytopes.plant(matrices, words, polytope, frame)
        status = polytopes.grow(matrices, words, polytope, _NO_LIMIT)
        if status == polytopes.CLOSED:
            bound = _upper_bound(space, norm, delta, frame)
            if bound < upper:
                upper, ratio = bound, polytope.numbers[LARGEST] * _ROUND_UP / frame
            break
        if status == polytopes.FULL:
            if frame < 1.0 and deciding:
                break
            frame, slack = (_SMALL_FRAME, slack) if frame == 1.0 else (1.0, slack * _LOOSER)
    rate = words.numbers[RATE]
    if words.state[TIES] == 0 or (
        deciding and (upper < task.threshold or rate < task.threshold - _JORDAN)
    ):
        return NOTHING, upper
    goal = task.threshold if deciding else rate - (1 - _SLACK_SHARE) * task.width / 2
    return bounds.least_rate(matrices, words, delta, goal, (upper, ratio)), upper


@kernel
def enclose(
    thread: int,
    threads: int,
    task: Task,
    points: Points,
    spaces: Space,
    cursors: Integers,
    quota: int,
) -> None:
    """Treat every `threads`-th point from the thread's cursor on, until the quota is spent."""
    space = part(spaces, thread)
    products_done, simplex_done = space.matrices.state, space.polytope.lp.state
    products_done[slots.WORK], simplex_done[simplex.WORK] = 0, 0
    while cursors[thread, 0] < len(points.deltas):
        point, lower, upper = cursors[thread, 0], NOTHING, NOTHING
        for scheme in range(len(task.table)):
            norm = _load(task, points, point, scheme, space.matrices)
            low, high = _enclose(task, space, norm, points.deltas[point])
            lower, upper = max(lower, low), high if not high <= upper else upper
        points.lower[point], points.upper[point] = lower, upper
        cursors[thread, 0] += threads
        if products_done[slots.WORK] + simplex_done[simplex.WORK] > quota:
            break
