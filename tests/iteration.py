"""A scheme with any dilation, iterated from its definition. It shares no code with the package."""

import itertools
from collections import defaultdict
from fractions import Fraction

import numpy as np


def entries(mask):
    array = np.array(mask, dtype=object)
    return {place: Fraction(x) for place, x in np.ndenumerate(array) if Fraction(x)}


def step(a, dilation, data):
    """(S f)[i] = Σ_j a[i - M j] f[j]."""
    result = defaultdict(int)
    for j, value in data.items():
        moved = [sum(m * x for m, x in zip(row, j)) for row in dilation]
        for place, weight in a.items():
            result[tuple(x + y for x, y in zip(moved, place))] += weight * value
    return result


def difference_sizes(mask, dilation, order, points=150_000):
    """For L = 1, 2, ...: the largest entry of the differences of S^L δ, and their sum of squares.

    It is in floats, on arrays, and ends before an array would pass so many points.
    """
    a, matrix = entries(mask), np.array(dilation)
    dim, sizes = len(matrix), []
    places, values = np.zeros((1, dim), dtype=int), np.ones(1)
    while True:
        moved = places @ matrix.T
        moved -= moved.min(axis=0)
        shape = moved.max(axis=0) + np.shape(mask)
        if shape.prod() > points:
            return np.array(sizes).T
        data = np.zeros(shape)
        for place, weight in a.items():
            data[tuple((moved + place).T)] += float(weight) * values
        places, values = np.argwhere(data), data[data != 0]
        parts = []
        for axes in itertools.combinations_with_replacement(range(dim), order):
            part = np.pad(data, order)
            for axis in axes:
                part = np.diff(part, axis=axis)
            parts.append(part)
        sizes.append((max(np.abs(p).max() for p in parts), sum((p * p).sum() for p in parts)))


def random_mask(rng, dilation, shape, spread):
    """Rationals whose cosets each sum to 1, or `None` if a coset is empty."""
    inverse, count = np.linalg.inv(dilation), round(abs(np.linalg.det(dilation)))
    cosets = defaultdict(list)
    for place in np.ndindex(*shape):
        cosets[tuple(np.rint(inverse @ place * count).astype(int) % count)].append(place)
    if len(cosets) < count:
        return None
    mask = np.zeros(shape, dtype=object)
    for members in cosets.values():
        weights = [Fraction(int(x), 4) for x in rng.integers(-spread, 5, len(members))]
        for place, weight in zip(members, weights):
            mask[place] = weight + (1 - sum(weights)) / len(members)
    return mask
