"""Search for products of large spectral radius. The estimates are floats, and only candidates."""

from collections.abc import Iterator

import numpy as np

from fastsubdiv.algebra.spectra import Word
from fastsubdiv.arrays import Floats

LARGEST_MATRIX = 256


def canonical(word: Word) -> Word:
    """The least rotation of the word's shortest period, which has the same rate."""
    period = next(p for p in range(1, len(word) + 1) if word == word[:p] * (len(word) // p))
    return min(word[start:period] + word[:start] for start in range(period))


def rates(products: Floats, lengths: Floats | int, logs: Floats | float = 0.0) -> Floats:
    """(spectral radius times e^logs)^(1/length) for each product."""
    try:
        radii = np.abs(np.linalg.eigvals(products)).max(axis=-1)
    except np.linalg.LinAlgError:
        radii = np.zeros(len(products))
    result: Floats = np.exp(np.minimum((np.log(np.maximum(radii, 1e-300)) + logs) / lengths, 700))
    return result


def beam(matrices: Floats, width: int, depth: int) -> Iterator[tuple[float, Word]]:
    """For each length, the best rate among the `width` products of largest norm, and its word."""
    count, size, _ = matrices.shape
    width = max(min(count, 4), min(width, 2**24 // size**3))
    products, logs = np.eye(size)[None], np.zeros(1)
    words: list[Word] = [()]
    for length in range(1, depth + 1):
        products = (matrices[None] @ products[:, None]).reshape(-1, size, size)
        largest = np.maximum(np.abs(products).max(axis=(1, 2)), 1e-300)
        products /= largest[:, None, None]
        logs = np.repeat(logs, count) + np.log(largest)
        sizes = logs + np.log(np.maximum((products * products).sum(axis=(1, 2)), 1e-300)) / 2
        keep = np.argsort(-sizes, kind="stable")[: max(width, count * (length == 1))]
        products, logs = products[keep], logs[keep]
        words = [(*words[index // count], index % count) for index in keep.tolist()]
        found = rates(products, length, logs)
        yield float(found.max()), canonical(words[int(found.argmax())])


def widening_beams(matrices: Floats) -> Iterator[tuple[float, Word]]:
    """Short words first, then ever wider and deeper beams."""
    for width, depth in ((16, 8), (32, 32), (256, 48), (64, 256), (2048, 128)):
        yield from beam(matrices, width, depth)
