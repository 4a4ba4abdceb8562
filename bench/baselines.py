"""Algorithm 1 as a careful user would write it, four ways, and Gripenberg's search."""

import time

import numba
import numpy as np
from scipy import signal


def phase_sums(symbol, period):
    whole = len(symbol) // period * period
    sums = np.abs(symbol[:whole]).reshape(-1, period).sum(axis=0)
    sums[: len(symbol) - whole] += np.abs(symbol[whole:])
    return sums


def largest_phase(symbol, period):
    return phase_sums(symbol, period).max()


def with_convolve(q, last, arity=2, halt=False):
    symbol, norms = q, [largest_phase(q, arity)]
    while len(norms) < last and not (halt and norms[-1] < 1):
        spread = np.zeros(arity * (len(symbol) - 1) + 1)
        spread[::arity] = symbol
        symbol = np.convolve(spread, q)
        norms.append(largest_phase(symbol, arity ** (len(norms) + 1)))
    return np.array(norms)


def iterated_symbol(q, level):
    symbol = q
    for _ in range(level - 1):
        spread = np.zeros(2 * len(symbol) - 1)
        spread[::2] = symbol
        symbol = np.convolve(spread, q)
    return symbol


def phase_norms(q, level):
    return phase_sums(iterated_symbol(q, level), 2**level)


def with_upfirdn(q, last, arity=2):
    symbol, norms = np.ones(1), []
    for level in range(1, last + 1):
        symbol = signal.upfirdn(q, symbol, up=arity)
        norms.append(largest_phase(symbol, arity**level))
    return np.array(norms)


def matrices(q, arity=2):
    size, entries = max(1, -(-(len(q) - 1) // (arity - 1))), dict(enumerate(q))
    span = range(size)
    return np.array(
        [[[entries.get(e + arity * i - j, 0.0) for j in span] for i in span] for e in range(arity)]
    )


def with_matrix_products(q, last, arity=2):
    steps = matrices(q, arity)
    size = steps.shape[1]
    stacked = steps.transpose(1, 0, 2).reshape(-1, size)  # so that the children need no copy
    phases, norms = np.eye(size, 1), []
    for _ in range(last):
        phases = (stacked @ phases).reshape(size, -1)
        norms.append(np.abs(phases).sum(axis=0).max())
    return np.array(norms)


@numba.njit(fastmath=True)
def _loops(q, arity, halt, old, new, sums, norms):
    """q_(L+1)(z) = q_L(z) q(z^(m^L)), in buffers made once, with loops that vectorise."""
    old[0], length, stride = 1.0, 1, 1
    for level in range(len(norms)):
        longer = length + (len(q) - 1) * stride
        new[:longer] = 0.0
        for tap in range(len(q)):
            weight, target = q[tap], new[tap * stride :]
            for i in range(length):
                target[i] += weight * old[i]
        old, new, length, stride = new, old, longer, stride * arity
        sums[:stride] = 0.0
        for start in range(0, length, stride):
            row = old[start : min(start + stride, length)]
            for i in range(len(row)):
                sums[i] += abs(row[i])
        norm = 0.0
        for i in range(stride):
            norm = max(norm, sums[i])
        norms[level] = norm
        if halt and norm < 1:
            return level + 1
    return 0


def with_compiled_loops(q, last, arity=2):
    norms, length = np.empty(last), len(q) * arity**last // (arity - 1)
    _loops(q, arity, False, np.empty(length), np.empty(length), np.empty(arity**last), norms)
    return norms


@numba.njit(parallel=True)
def levels_with_compiled_loops(qs, last, threads):
    levels, length = np.zeros(len(qs), np.int64), qs.shape[1] << last
    for thread in numba.prange(threads):
        old, new, sums, norms = (
            np.empty(length),
            np.empty(length),
            np.empty(1 << last),
            np.empty(last),
        )
        for index in range(thread, len(qs), threads):
            levels[index] = _loops(qs[index], 2, True, old, new, sums, norms)
    return levels


def levels_with_convolve(qs, last):
    runs = (with_convolve(q, last, halt=True) for q in qs)
    return np.array([len(norms) * (norms[-1] < 1) for norms in runs])


ALGORITHM_ONE = {
    "np.convolve": with_convolve,
    "upfirdn": with_upfirdn,
    "matrix products": with_matrix_products,
    "compiled loops": with_compiled_loops,
}


def bivariate(schemes, last):
    """Shifted sums over the non-zero taps, which beat SciPy's 2-D convolutions here."""
    norms = np.zeros(last)
    for q in schemes:
        symbol = np.ones((1, 1))
        for level in range(last):
            stride, (rows, columns) = 2**level, symbol.shape
            blocks = -(-(np.array(symbol.shape) + stride * (np.array(q.shape) - 1)) // (2 * stride))
            longer = np.zeros(blocks * 2 * stride)
            for i, j in np.argwhere(q) * stride:
                longer[i : i + rows, j : j + columns] += q[i // stride, j // stride] * symbol
            symbol = longer[: rows + stride * (len(q) - 1), : columns + stride * (q.shape[1] - 1)]
            sums = np.abs(longer).reshape(blocks[0], 2 * stride, blocks[1], -1).sum(axis=(0, 2))
            norms[level] = max(norms[level], sums.max())
    return norms


def gripenberg(b, seconds):
    """Bounds on the Hölder exponent: branch and bound in the 2-norm, with a shrinking tolerance."""
    steps, end = matrices(b), time.perf_counter() + seconds
    low, high = 0.0, np.inf
    for tolerance in 0.5 ** np.arange(40):
        products, bounds, length = np.eye(len(steps[0]))[None], np.array([np.inf]), 0
        scale = low or np.abs(np.linalg.eigvals(steps)).max()
        while len(products):
            length, kept = length + 1, []
            for start in range(0, len(products), 256):
                if time.perf_counter() > end:
                    return -np.log2(high), -np.log2(low)
                batch = (steps / scale @ products[start : start + 256, None]).reshape(
                    -1, *steps.shape[1:]
                )
                low = max(low, scale * np.abs(np.linalg.eigvals(batch)).max() ** (1 / length))
                sizes = scale * np.linalg.norm(batch, 2, axis=(1, 2)) ** (1 / length)
                sizes = np.minimum(sizes, np.repeat(bounds[start : start + 256], 2))
                alive = sizes > low * (1 + tolerance)
                kept.append((batch[alive], sizes[alive]))
            products, bounds = (np.concatenate(part) for part in zip(*kept))
            high = min(high, bounds.max(initial=low * (1 + tolerance)))
    return -np.log2(high), -np.log2(low)
