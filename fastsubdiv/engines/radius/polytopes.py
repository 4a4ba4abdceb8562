"""Grow a polytope that the scaled matrices map into itself, in floating point."""

import math
from collections.abc import Generator

import numpy as np

from fastsubdiv.algebra.spectra import Word
from fastsubdiv.arrays import Floats, Integers
from fastsubdiv.engines.norms.hull import absorb, spanning_rows
from fastsubdiv.engines.radius.products import canonical, rates
from fastsubdiv.kernels.radius import simplex
from fastsubdiv.proofs.exponents import Polytope

_FRAME = 2.0**-8  # the first vertices: small enough to end up inside, large enough to solve with
_LONGEST_WORD = 64


def _product(matrices: Floats, word: Word) -> Floats:
    result = matrices[word[0]]
    for letter in word[1:]:
        result = matrices[letter] @ result
    return np.array(result)


def _seeds(matrices: Floats, words: list[Word]) -> Floats:
    """The leading eigenvectors of the words' products, as rows."""
    seeds = []
    for word in words:
        values, vectors = np.linalg.eig(_product(matrices, word))
        seeds += list(vectors.T[np.abs(values) >= np.abs(values).max() * (1 - 1e-9)])
    found = np.array(seeds)
    return found if np.abs(found.imag).max() > 1e-5 else found.real


def _split(points: Floats, parts: int) -> Floats:
    return np.hstack([points.real, points.imag]) if parts == 2 else points


def _misfits(
    hull: simplex.Hull, points: Floats, found: simplex.Candidates, most: float
) -> Integers:
    """Points called inside that their weights miss: a nearly singular basis lets weights drift."""
    inside, size = np.flatnonzero(found.became < 0), points.shape[1]
    support = found.support[inside]
    used = hull.vertices[support // simplex.GROUP, :, support % simplex.GROUP]
    weights = found.weights[inside, :, 0]
    if hull.parts == 2:
        used = used[..., :size] + 1j * used[..., size:]
        weights = weights + 1j * found.weights[inside, :, 1]
    residuals = np.abs(points[inside] - (weights[:, None] @ used)[:, 0]).sum(axis=1)
    return np.array(inside[~(residuals <= most)])


def grow(
    matrices: Floats, words: list[Word], rate: float, slack: float, most: int
) -> Generator[int, None, Polytope | tuple[float, Word] | None]:
    """Add the images that fall outside until none do, yielding the number of vertices.

    It returns the polytope; or a better rate and its word; or `None` past `most` vertices.
    """
    count, size, _ = matrices.shape
    scale = rate * (1 + slack)
    scaled = matrices / scale
    points = _seeds(scaled, words)
    parts = 2 if np.iscomplexobj(points) else 1
    hull = simplex.new_hull(size, parts, _FRAME, (count + 1) * most + len(points))
    vertices = list(_FRAME * np.eye(size, dtype=points.dtype))
    paths: list[Word] = [()] * size
    images: dict[tuple[int, int], tuple[list[int], Floats]] = {}
    origins: list[tuple[int, int]] = [(-1, -1)] * len(points)  # (letter, vertex) of each point
    frame_pending, generation = True, 0
    while len(points):
        slices = absorb(hull, _split(points, parts), 1.0)
        try:
            while True:
                next(slices)
                yield int(hull.state[simplex.COUNT])
        except StopIteration as finished:
            found = finished.value
        first = len(vertices)
        for index in _misfits(hull, points, found, max(slack * _FRAME / 2, 1e-12)):
            found.became[index] = simplex.add_vertex(hull, _split(points[[index]], parts)[0])
        for index in np.flatnonzero(found.became >= 0)[np.argsort(found.became[found.became >= 0])]:
            letter, parent = origins[index]
            vertices.append(points[index])
            paths.append((*paths[parent], letter)[-_LONGEST_WORD:] if letter >= 0 else ())
        for origin, vertex, support, weights in zip(origins, *found[1:]):
            if vertex >= 0:
                images[origin] = ([int(vertex)], np.eye(parts, 1))
            else:
                images[origin] = (support.tolist(), weights.T[:parts])
        fresh = list(range(first, len(vertices)))
        generation += 1
        if len(vertices) > most or not np.abs(points).max() < 1e6 or generation % 16 == 0:
            largest = sorted(fresh, key=lambda v: -np.linalg.norm(vertices[v]))[:2]
            if better := _better_word(
                matrices, [paths[v] for v in largest], rate * (1 + 1e-10 + slack / 8)
            ):
                return better
            if len(vertices) > most or not np.abs(points).max() < 1e6:
                return None
        if not fresh and frame_pending:  # by now the frame's images are mostly inside
            fresh, frame_pending = list(range(size)), False
        origins = [(letter, vertex) for letter in range(count) for vertex in fresh]
        parents = np.array([vertices[v] for v in fresh]).reshape(-1, size)
        points = (parents @ scaled.transpose(0, 2, 1)).reshape(-1, size)
    table = np.array(vertices)
    ordered = [images[letter, vertex] for letter in range(count) for vertex in range(len(table))]
    frame = spanning_rows(table, 0.0)
    return Polytope(scale, _split(table, parts).reshape(-1, parts, size), ordered, frame)


def _better_word(matrices: Floats, paths: list[Word], rate: float) -> tuple[float, Word] | None:
    """The best piece of the paths to the largest vertices, if it beats the rate."""
    pieces = {
        canonical(path[start:stop])
        for path in paths
        for stop in {len(path), len(path) - 3, math.ceil(0.75 * len(path))}
        for start in range(max(stop, 0))
    }
    words = sorted(pieces, key=len)
    if not words:
        return None
    products = np.array([_product(matrices / rate, word) for word in words])
    found = rates(products, np.array([len(word) for word in words], dtype=float))
    return (rate * float(found.max()), words[int(found.argmax())]) if found.max() > 1 else None
