"""The limit function of a convergent scheme at the integer points.

It is the eigenvector of a[M i - j] for 1 that has the sum 1. Convergence makes that unique.
"""

import math
from collections.abc import Callable

import numpy as np
from flint import arb_mat, fmpq, fmpq_mat

from fastsubdiv import limits
from fastsubdiv.algebra.dilations import Dilation, grid_points
from fastsubdiv.algebra.numbers import above, ball, fraction, objects, precision
from fastsubdiv.algebra.symbols import support_box
from fastsubdiv.arrays import Integers, Objects
from fastsubdiv.reports.findings import TOO_FEW_DIGITS, Finding, Number, Numbers, Stencil, undecided

_LONGEST_STENCIL = 256  # the linear system takes a second or so at this size
_MOST_TRIALS = 1 << 23  # points of the box around the support, times coefficients
_BITS = 512  # more than the best known masks have
_USELESS = 0.5  # an error that leaves no digit of a stencil
_NEGLIGIBLE = 1e-12  # M^-n is then too small for the rest of a series to add a point


def limit_stencil(
    values: Objects, radii: Objects | None, start: Objects, dilation: Dilation
) -> Finding:
    """For coefficients from the index `start` on. Those of an exact mask have no `radii`."""
    # Moving the mask by (M - I) t moves the function by t, and leaves small indices.
    less_one = dilation.matrix - np.identity(dilation.dim, dtype=int)
    centre = fmpq_mat(less_one.tolist()).solve(fmpq_mat(start[:, None].tolist()))
    move = objects(int(x.floor()) for x in centre.entries())
    near = (start - less_one.astype(object) @ move).astype(np.int64)
    used = (values != 0) | (radii is not None and radii != 0)
    taps = np.argwhere(used) + near
    points = _inside_support(taps, dilation)
    limits.at_most(len(points), _LONGEST_STENCIL, "the length of the limit stencil")
    if radii is None:
        matrix, right = _eigenproblem(list(values[used]), taps, points, dilation)
        exact = fmpq_mat(matrix).solve(fmpq_mat(right)).entries()
        return Finding(_boxed(points, move, objects(exact), fraction))
    with precision(_BITS):
        balls = list(map(ball, values[used], radii[used]))
        matrix, right = _eigenproblem(balls, taps, points, dilation)
        weights = arb_mat(matrix).solve(arb_mat(right), nonstop=True).entries()
        if not max(above(weight.rad()) for weight in weights) < _USELESS:
            return undecided(TOO_FEW_DIGITS)
        middles = [0.0 if w.contains(0) else float(w.mid()) for w in weights]
        error = max(above(abs(w - middle)) for w, middle in zip(weights, middles))
    return Finding(_boxed(points, move, objects(middles), float), True, error)


def _inside_support(taps: Integers, dilation: Dilation) -> Integers:
    """Integer points outside of which the function vanishes.

    Its support lies in {Σ M^-n k_n}, whose points i are those from which steps i -> M i - k can
    go on for ever within a box.
    """
    if dilation.arity and dilation.dim == 1:  # it vanishes at the ends of that interval too
        less_one = dilation.arity - 1
        return np.arange(taps.min() // less_one + 1, -(-taps.max() // less_one))[:, None]
    inverse = power = np.linalg.inv(dilation.matrix)
    low, high = np.full(dilation.dim, -1.0), np.full(dilation.dim, 1.0)
    while np.abs(power).max() > _NEGLIGIBLE:
        terms = taps @ power.T
        low, high, power = low + terms.min(axis=0), high + terms.max(axis=0), power @ inverse
    corner = np.floor(low).astype(np.int64)
    shape = tuple(map(int, np.ceil(high) - corner + 1))
    limits.at_most(math.prod(shape) * len(taps), _MOST_TRIALS, "the search for the limit stencil")
    points = grid_points(shape) + corner
    steps = (points @ dilation.matrix.T - corner)[:, None] - taps
    in_box = ((steps >= 0) & (steps < shape)).all(axis=-1)
    targets = np.ravel_multi_index(tuple(np.moveaxis(steps, -1, 0)), shape, mode="clip")
    alive = np.ones(len(points), dtype=bool)
    while ((still := (alive[targets] & in_box).any(axis=1)) != alive).any():
        alive = still
    return np.asarray(points[alive])


def _eigenproblem(
    values: list[fmpq], taps: Integers, points: Integers, dilation: Dilation
) -> tuple[list[list[fmpq]], list[list[int]]]:
    """By the sum rule the equations add up to 0, so the sum of 1 takes the place of one."""
    a = dict(zip(map(tuple, taps.tolist()), values))
    rows = []
    for i, image in enumerate(points @ dilation.matrix.T):
        rows.append([a.get(tuple(k), 0) for k in (image - points).tolist()])
        rows[i][i] = rows[i][i] - 1
    return [[1] * len(points), *rows[1:]], [[1]] + [[0]] * (len(points) - 1)


def _boxed(
    points: Integers, move: Objects, weights: Objects, shown: Callable[[fmpq], Number]
) -> Stencil:
    """Without zeros at the ends."""
    low = points.min(axis=0)
    array = np.full(np.ptp(points, axis=0) + 1, fmpq(0), dtype=object)
    array[tuple((points - low).T)] = weights
    box = support_box(array != 0) if array.any() else (slice(0, 1),) * array.ndim
    start = tuple(int(x) + t + axis.start for x, t, axis in zip(low, move, box))

    def nested(part: Objects) -> Numbers:
        return tuple(map(nested if part.ndim > 1 else shown, part))

    return Stencil(start if len(start) > 1 else start[0], nested(array[box]))
