"""Bounds on the Hölder exponent from a product and a nearly invariant polytope.

Write the reduced symbol as s^k b. The exponent is at least -log_m of the joint spectral radius of
b's matrices, with equality if it is stable. A product bounds that radius from below, and the
largest norm of a matrix, in the norm whose unit ball is the polytope, from above.
"""

import functools
import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import acb, acb_mat, arb, arb_mat, fmpq, fmpz_mat

from fastsubdiv import limits
from fastsubdiv.algebra.numbers import above, below, midpoint, objects, precision
from fastsubdiv.algebra.spectra import Word, product, radius_at_least
from fastsubdiv.algebra.stability import Reduction
from fastsubdiv.algebra.symbols import Symbol
from fastsubdiv.algebra.transitions import ball_matrices
from fastsubdiv.arrays import Floats, Objects
from fastsubdiv.clock import Deadline
from fastsubdiv.proofs.certificate import Fields, float_array, indices, malformed

BITS = 448
_ONE = 1 << 80  # vertices, weights and matrices are cut to whole multiples of 2^-80


@dataclass(frozen=True)
class Polytope:
    """The absolutely convex hull of the vertices, which may be complex.

    `vertices[j, part]` is a real or imaginary part. For each matrix in turn and each vertex,
    `images` holds (indices, weights[part]) that nearly give that vertex's image over `scale`.
    The vertices in `frame` span the space.
    """

    scale: float
    vertices: Floats
    images: Sequence[tuple[Sequence[int], Floats]]
    frame: Sequence[int]

    def fields(self) -> dict[str, Any]:
        images = [[list(support), *weights.tolist()] for support, weights in self.images]
        vertices, frame = self.vertices.tolist(), list(self.frame)
        return {"scale": self.scale, "vertices": vertices, "images": images, "frame": frame}


def change_basis(matrices: list[arb_mat], bases: Sequence[Floats]) -> list[arb_mat]:
    """X^-1 T X for the product X of the bases."""
    basis = functools.reduce(operator.mul, (arb_mat(b.tolist()) for b in bases))
    inverse = basis.inv()
    return [inverse * matrix * basis for matrix in matrices]


def enclose_matrices(reduction: Reduction, bases: Sequence[Floats]) -> list[arb_mat]:
    """Balls that hold b's matrices in the new basis, for every mask in the set."""
    rest, terms = reduction.rest, reduction.terms
    if terms is None:
        return change_basis(ball_matrices(rest), bases)
    # The errors of b are strongly correlated, so each independent one changes basis by itself.
    every = [m for b in [rest.values, *terms] for m in ball_matrices(Symbol(b, rest.arity, b * 0))]
    entries = np.array([objects(matrix.entries()) for matrix in change_basis(every, bases)])
    entries = entries.reshape(-1, rest.arity, entries.shape[1])
    balls = entries[0] + np.abs(entries[1:]).sum(axis=0) * arb(0, 1)
    return [arb_mat(reduction.size, reduction.size, list(flat)) for flat in balls]


def _whole(values: Floats) -> Objects:
    return objects((int(value) for value in (values * float(_ONE)).flat), values.shape)


def _largest_norm(matrices: list[arb_mat], polytope: Polytope, deadline: Deadline) -> arb:
    vertices = _whole(polytope.vertices)
    count, parts, size = vertices.shape
    # In the polytope's norm the i-th unit vector measures at most gauges[i].
    frame = acb_mat([[acb(*vertices[j, :, i]) for j in polytope.frame] for i in range(size)])
    inverse = (frame / _ONE).inv().transpose().tolist()
    gauges = objects(
        int((sum(map(abs, row), arb(0)) * _ONE).upper().ceil().unique_fmpz()) for row in inverse
    )
    magnitudes = np.abs(vertices).sum(axis=1)
    stacked = fmpz_mat(vertices.reshape(-1, size).tolist())
    worst = 0
    for letter, matrix in enumerate(matrices):
        balls = objects((matrix * _ONE / arb(polytope.scale)).entries(), (size, size))
        centres = objects((midpoint(ball).floor() for ball in balls.flat), balls.shape)
        radii = objects((int(midpoint(ball.rad()).ceil()) + 1 for ball in balls.flat), balls.shape)
        images = (stacked * fmpz_mat(centres.T.tolist())).entries()
        images = objects(map(int, images), vertices.shape)
        doubts = magnitudes @ (gauges @ radii)
        claims = polytope.images[letter * count : (letter + 1) * count]
        for image, doubt, (support, weights) in zip(images, doubts, claims):
            deadline.check()
            w, v = _whole(weights), vertices[list(support)]
            residual = image - np.tensordot(w[0], v, 1)
            if parts == 2:
                residual -= np.tensordot(w[1], v, 1)[::-1] * np.array([[-1], [1]], dtype=object)
            cost = sum(math.isqrt(square) + 1 for square in (w * w).sum(axis=0)) * _ONE**2
            worst = max(worst, cost + np.abs(residual).sum(axis=0) @ gauges + doubt)
    return arb(fmpq(worst, _ONE**3)) * arb(polytope.scale)


def lower_bound(matrices: list[arb_mat], polytope: Polytope, deadline: Deadline) -> float:
    """A lower bound on the exponent."""
    with precision(BITS):
        try:
            return below(
                -_largest_norm(matrices, polytope, deadline).log() / arb(len(matrices)).log()
            )
        except ZeroDivisionError:  # the frame does not span
            return -math.inf


def upper_bound(reduction: Reduction, matrices: list[arb_mat], word: Word) -> float:
    """An upper bound on the exponent."""
    if not reduction.sharp:
        return math.inf
    with precision(BITS):
        radius = radius_at_least(product(matrices, word))
        bound = above(-radius.log() / (len(word) * arb(len(matrices)).log()))
    return min(bound, float(len(reduction.factors)))  # b(1) = m^(1-k) gives a radius >= m^-k


def holder_bounds(reduction: Reduction, fields: Fields, deadline: Deadline) -> tuple[float, float]:
    """The bounds that a certificate's evidence proves."""
    size, arity = reduction.size, reduction.rest.arity
    word = fields.indices("word", arity, limits.WORD)
    bases = float_array(fields.items("bases", 8), "bases", 3)
    vertices = float_array(fields.get("vertices"), "vertices", 3)
    count, parts, _ = vertices.shape
    images = []
    for image in fields.items("images", limits.CERTIFICATE_BYTES):
        if not isinstance(image, list) or len(image) != parts + 1:
            raise malformed("an image must hold its indices, and weights for each part")
        images.append((indices(image[0], "an image", count), float_array(image[1:], "weights", 2)))
        if not 0 < len(image[0]) == len(image[1]):
            raise malformed("an image must have one weight for each index")
    frame = fields.indices("frame", count, limits.EXPONENT_MATRIX)
    scale = float(float_array(fields.get("scale"), "scale", 0))
    fits = bases.shape[1:] == (size, size) and vertices.shape[2] == len(frame) == size
    if not (fits and parts in (1, 2) and len(images) == arity * count and scale > 0):
        return -math.inf, math.inf
    with precision(BITS):
        try:
            matrices = enclose_matrices(reduction, list(bases))
        except ZeroDivisionError:
            return -math.inf, math.inf
    polytope = Polytope(scale, vertices, images, frame)
    return lower_bound(matrices, polytope, deadline), upper_bound(reduction, matrices, word)
