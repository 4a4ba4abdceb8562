"""Bounds on the joint spectral radius that hold despite rounding. docs/proofs.md has the argument.

These two routines are all of the radius kernels that a verdict rests on.
"""

import numpy as np

from fastsubdiv.arrays import Floats
from fastsubdiv.kernels.norms.rounding import UNIT
from fastsubdiv.kernels.radius import hulls, polytopes
from fastsubdiv.kernels.radius import matrices as slots
from fastsubdiv.kernels.radius.matrices import LETTERS, NEXT, NOTHING, PRODUCT, SIZE, Matrices
from fastsubdiv.kernels.radius.polytopes import LARGEST, SCALE, Polytope
from fastsubdiv.kernels.radius.products import Words
from fastsubdiv.kernels.radius.simplex import COUNT, DIM, HEIGHT
from fastsubdiv.kernels.runtime.jit import kernel, routine
from fastsubdiv.kernels.runtime.vectors import SHORT, fma, load, magnitude, splat, total

_UNDERFLOW = 1e-280  # covers every product that underflows
_SQUARINGS = 40  # the error has swamped a power long before
_LOGARITHM_ERROR = 2.0**-46  # relative, of a sum of logarithms, for each of its terms


@routine
def _weighted_size(vector: Floats, start: int, weights: Floats, height: int) -> float:
    sums = splat(0.0, SHORT)
    for i in range(0, height, SHORT):
        sums = fma(magnitude(load(vector, start + i, SHORT)), load(weights, i, SHORT), sums)
    return float(total(sums))


@routine
def largest_norm(matrices: Matrices, polytope: Polytope, gauges: Floats, doubts: Floats) -> float:
    """A bound on every matrix's norm, in the norm whose unit ball is a closed polytope.

    In that norm the i-th unit vector measures at most `gauges[i]`, and its image under the error
    of any matrix at most `doubts[i]`. That error includes `rounding_factor` times the matrix.
    """
    lp, queue, scale = polytope.lp, polytope.queue, polytope.numbers[SCALE]
    dim, height, worst = lp.state[DIM], lp.state[HEIGHT], 0.0
    gamma, longest, widest = rounding_factor(dim), polytope.numbers[LARGEST], 0.0
    for i in range(dim):
        widest = max(widest, gauges[i])
    for vertex in range(lp.state[COUNT]):
        doubt = _weighted_size(lp.vertices.rows, vertex * height, doubts, height) / scale
        for letter in range(matrices.state[LETTERS] if polytope.images[vertex] >= 0 else 0):
            point, cost = polytope.images[vertex] + letter, 1.0
            polytopes.image(matrices, polytope, vertex, letter)
            if queue.became[point] >= 0:
                for i in range(dim):
                    polytope.vectors[i] -= lp.vertices.rows[queue.became[point] * height + i]
            else:
                hulls.subtract_mixture(lp, queue, point, polytope.vectors)
                cost = 0.0
                for at in range(point * dim, (point + 1) * dim):
                    real, imaginary = queue.weights[2 * at], queue.weights[2 * at + 1]
                    cost += np.sqrt(real * real + imaginary * imaginary) if imaginary else abs(real)
            residual = _weighted_size(polytope.vectors, 0, gauges, height)
            norm = cost + residual + doubt + (2 * gamma * cost * longest + _UNDERFLOW) * widest
            if not norm < np.inf:
                return np.inf
            worst = max(worst, norm)
    return float(worst * scale * (1.0 + 2 * gamma))


@kernel
def norm_bound(matrices: Matrices, polytope: Polytope, gauges: Floats, doubts: Floats) -> float:
    """`largest_norm`, for calls from Python."""
    return largest_norm(matrices, polytope, gauges, doubts)


def gamma_for(dim: int) -> float:
    """The relative error of an image and of what a mixture leaves of it."""
    return (3 * dim + 8) * UNIT


rounding_factor = routine(gamma_for)


@routine
def _trace(matrices: Matrices, slot: int) -> float:
    height, trace = matrices.state[slots.HEIGHT], 0.0
    for i in range(matrices.state[SIZE]):
        trace += matrices.slots[(slot * height + i) * height + i]
    return trace


@routine
def _distance(matrices: Matrices, square: int, slot: int, factor: float) -> float:
    """The 1-norm of square - factor · slot."""
    area, spare = matrices.state[slots.HEIGHT] ** 2, matrices.state[LETTERS] + slots.SPARE
    for i in range(area):
        entry = matrices.slots[square * area + i] - factor * matrices.slots[slot * area + i]
        matrices.slots[spare * area + i] = entry
    return slots.widest_column(matrices, spare)[0]


@routine
def least_rate(
    matrices: Matrices, words: Words, delta: float, goal: float, polytope: tuple[float, float]
) -> float:
    """A lower bound on the logarithm of the best word's rate. It stops on reaching `goal`.

    The matrices are known to within `delta` in the 1-norm. `polytope` is the logarithm of their
    largest norm in some other norm, and a bound on the ratio of the two norms, or infinity.
    """
    size, length, gamma = (
        matrices.state[SIZE],
        words.lengths[0],
        rounding_factor(matrices.state[SIZE]),
    )
    here, there = matrices.state[LETTERS] + PRODUCT, matrices.state[LETTERS] + NEXT
    # The slot holds, to within `error`, the product of `steps` matrices over e^log.
    slots.copy(matrices, words.letters[0], here, 1.0)
    error, log, logs = delta, 0.0, 0.0
    for position in range(1, length):
        norm = slots.widest_column(matrices, here)[0] + _UNDERFLOW
        other = slots.widest_column(matrices, words.letters[position])[0]
        slots.multiply(matrices, words.letters[position], here, there, 1.0 / norm)
        here, there = there, here
        error = (error / norm * (other + delta) + delta + gamma * other) * (1 + 4 * gamma)
        log, logs = log + np.log(norm), logs + abs(np.log(norm)) + 1.0
    steps, best, other_error = float(length), NOTHING, error * polytope[1]
    for _ in range(_SQUARINGS):
        norm = slots.widest_column(matrices, here)[0] * (1 + gamma) + _UNDERFLOW
        if not error < norm < 1e100 or norm < 1e-100:
            break
        slots.multiply(matrices, here, here, there, 1.0 / norm)
        square_error = (error * (2 + error / norm) + gamma * norm) * (1 + 4 * gamma)
        trace = _trace(matrices, here)
        mean = abs(trace) / size - error - gamma * norm  # some eigenvalue is at least this large
        radius = mean
        # If X² - μX is small, each eigenvalue is near 0 or μ, and the trace shows one near μ.
        mu = _trace(matrices, there) / trace
        defect = _distance(matrices, there, here, mu) + square_error + abs(mu) * error
        near = 2 * (defect + gamma * norm * (1 + abs(mu))) / abs(mu) * (1 + 4 * gamma)
        if near < mean:
            radius = max(radius, abs(mu) * norm - near)
        slack = _LOGARITHM_ERROR * (length + _SQUARINGS) * (logs + 1.0)
        if radius > 0.0:
            best = max(best, (np.log(radius) + log - slack) / steps)
        if best >= goal:
            break
        # In the polytope's norm no power is large, so there an error only doubles.
        power = np.exp(polytope[0] * steps - log + slack) * (1 + 1e-6)
        other_error *= (2 * power + other_error) / norm
        other_error = (other_error + polytope[1] * gamma * norm) * (1 + 4 * gamma)
        error = square_error
        if other_error * polytope[1] < error:
            error = other_error * polytope[1]
        here, there = there, here
        log, logs, steps = 2 * log + np.log(norm), 2 * logs + abs(np.log(norm)) + 1.0, 2 * steps
    return best
