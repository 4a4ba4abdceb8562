"""The definitions in exact fractions. Nothing here imports the package."""

import itertools
from collections import defaultdict
from fractions import Fraction as F

import numpy as np


def fractions(text):
    return [F(entry) for entry in text.split()]


def multiply(x, y, stride=1):
    """The coefficients of x(z) y(z^stride)."""
    result = [0] * (len(x) + stride * (len(y) - 1))
    for (i, a), (j, b) in itertools.product(enumerate(x), enumerate(y)):
        result[i + stride * j] += a * b
    return result


def divide(a, arity=2):
    """a / (1 + z + ... + z^(arity-1)), or None."""
    rest, q = list(a), []
    while len(rest) >= arity:
        q.append(rest[0])
        rest = [x - q[-1] * (i < arity) for i, x in enumerate(rest)][1:]
    return None if any(rest) or not q else q


def difference(a, smoothness=0, arity=2):
    for _ in range(smoothness + 1):
        a = a and divide(a, arity)
    return a and [x * arity**smoothness for x in a]


def iterated(q, level, arity=2):
    symbol = [1]
    for _ in range(level):
        symbol = multiply(q, symbol, arity)
    return symbol


def phase_sums(q, level, arity=2):
    symbol = iterated(q, level, arity)
    return [sum(map(abs, symbol[r :: arity**level])) for r in range(arity**level)]


def norms(q, last, arity=2):
    scale = int(np.lcm.reduce(np.array([F(x).denominator for x in q], dtype=object)))
    whole = [int(x * scale) for x in q]
    return [F(max(phase_sums(whole, L, arity)), scale**L) for L in range(1, last + 1)]


def first_level(q, last, arity=2):
    """(level, mu), or None if no level up to `last` is contractive."""
    return next(((L, n) for L, n in enumerate(norms(q, last, arity), 1) if n < 1), None)


def random_mask(rng, length, arity=2, smoothness=0, low=-5, high=12):
    """A mask whose C^smoothness test has a difference scheme of this length."""
    while True:
        q = [rng.randint(low, high) for _ in range(length)]
        if sum(q) > 0 and q[0] and q[-1]:
            break
    a = [F(x, sum(q) * arity**smoothness) for x in q]
    for _ in range(smoothness + 1):
        a = multiply(a, [1] * arity)
    return a


def four_point(w):
    w = F(w)
    return [-w, 0, F(1, 2) + w, 1, F(1, 2) + w, 0, -w]


def times(x, y, stride=1):
    """The product x(z) y(z^stride) of polynomials given as {powers: coefficient}."""
    result = defaultdict(int)
    for (i, a), (j, b) in itertools.product(x.items(), y.items()):
        result[tuple(s + stride * t for s, t in zip(i, j))] += a * b
    return result


def as_array(polynomial):
    array = np.zeros(np.max(list(polynomial), axis=0) + 1, dtype=object)
    for place, value in polynomial.items():
        array[place] = value
    return array


def multivariate_norms(q, last):
    symbol, found = q, []
    for level in range(1, last + 1):
        sums = defaultdict(int)
        for place, value in symbol.items():
            sums[tuple(i % 2**level for i in place)] += abs(value)
        found.append(max(sums.values()))
        symbol = times(q, symbol, 2) if level < last else symbol
    return found


def float_norms(q, last, arity=2):
    """Algorithm 1 in floating point, for comparisons with a margin."""
    symbol, found = np.ones(1), []
    for level in range(1, last + 1):
        spread = np.zeros(arity * (len(symbol) - 1) + 1)
        spread[::arity] = symbol
        symbol, period = np.convolve(spread, q), arity**level
        found.append(
            np.abs(np.append(symbol, np.zeros(-len(symbol) % period)))
            .reshape(-1, period)
            .sum(0)
            .max()
        )
    return np.array(found)


def transition_matrices(q, arity=2):
    size = max(1, -(-(len(q) - 1) // (arity - 1)))
    e, i, j = np.indices((arity, size, size))
    place = e + arity * i - j
    return np.append(np.array(q, float), 0.0)[np.where((place >= 0) & (place < len(q)), place, -1)]


def best_rate(matrices, longest):
    """The largest spectral radius of a short product, to the power 1/length, in floating point."""
    products, best = matrices, 0.0
    for length in range(1, longest + 1):
        best = max(best, np.abs(np.linalg.eigvals(products)).max() ** (1 / length))
        products = (matrices[:, None] @ products).reshape(-1, *matrices.shape[1:])
    return best
