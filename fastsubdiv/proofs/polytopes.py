"""What a polytope proves: a bound on every matrix, in the norm whose unit ball it is.

All is done in integers, but for the inverse of the frame, which is in ball arithmetic.
"""

import math
from typing import NamedTuple

import numpy as np
from flint import acb, acb_mat, arb, arb_mat, fmpq, fmpz_mat

from fastsubdiv import limits
from fastsubdiv.algebra.matrix_sets import BITS, MatrixSet, Polytope
from fastsubdiv.algebra.numbers import above, midpoint, objects, precision
from fastsubdiv.arrays import Floats, Objects
from fastsubdiv.clock import Deadline
from fastsubdiv.proofs.certificate import Fields, float_array, indices, malformed

_ONE = 1 << 80  # vertices, weights and matrices are cut to whole multiples of 2^-80
_MOST_BASES = 8


class Shown(NamedTuple):
    """The matrices in the polytope's basis, their largest norm, and that of each axis."""

    polytope: Polytope
    balls: list[arb_mat]
    norm: arb
    gauges: Floats


def read_polytope(fields: Fields) -> Polytope:
    bases = float_array(fields.items("bases", _MOST_BASES), "bases", 3)
    vertices = float_array(fields.get("vertices"), "vertices", 3)
    count, parts, _ = vertices.shape
    images = fields.items("images", limits.CERTIFICATE_BYTES)
    for image in images:
        if not isinstance(image, list) or len(image) != parts + 1:
            raise malformed("an image must hold its indices, and weights for each part")
        support, weights = (
            indices(image[0], "an image", count),
            float_array(image[1:], "weights", 2),
        )
        if not 0 < len(support) == weights.shape[1]:
            raise malformed("an image must have one weight for each index")
    frame = fields.indices("frame", count, limits.FAMILY_COEFFICIENTS)
    scale = float(float_array(fields.get("scale"), "scale", 0))
    return Polytope(list(bases), scale, vertices, images, frame)


def examine(given: MatrixSet, polytope: Polytope, deadline: Deadline) -> Shown | None:
    """`None` if the polytope does not fit the matrices, or if a basis or its frame is singular."""
    count, parts, size = polytope.vertices.shape
    shapes_fit = (
        polytope.bases[0].shape == (size, size) and size == len(polytope.frame) == given.size
    )
    complete = len(polytope.images) == len(given.balls) * count
    if not (shapes_fit and complete and parts in (1, 2) and polytope.scale > 0):
        return None
    try:
        balls = given.in_basis(polytope.bases, deadline)
        with precision(BITS):
            vertices = _whole(polytope.vertices)
            gauges = _gauges(vertices, polytope)
            norm = _largest_norm(balls, polytope, vertices, gauges, deadline)
            if all(entry == 0 for matrix in given.balls for entry in matrix.entries()):
                norm = arb(0)
            return Shown(polytope, balls, norm, np.array([above(fmpq(g, _ONE)) for g in gauges]))
    except ZeroDivisionError:
        return None


def _whole(values: Floats) -> Objects:
    return objects((int(value) for value in (values * float(_ONE)).flat), values.shape)


def _gauges(vertices: Objects, polytope: Polytope) -> Objects:
    """In the polytope's norm the i-th unit vector measures at most gauges[i] / 2^80."""
    axes = range(vertices.shape[2])
    frame = acb_mat([[acb(*vertices[j, :, i]) for j in polytope.frame] for i in axes])
    inverse = (frame / _ONE).inv().transpose().tolist()
    return objects(
        int(midpoint((sum(map(abs, row), arb(0)) * _ONE).upper()).ceil()) for row in inverse
    )


def _largest_norm(
    matrices: list[arb_mat],
    polytope: Polytope,
    vertices: Objects,
    gauges: Objects,
    deadline: Deadline,
) -> arb:
    count, parts, size = vertices.shape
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
        for image, doubt, (support, *weights) in zip(images, doubts, claims):
            deadline.check()
            w, v = _whole(np.array(weights, dtype=float)), vertices[np.array(support)]
            residual = image - np.tensordot(w[0], v, 1)
            if parts == 2:
                residual -= np.tensordot(w[1], v, 1)[::-1] * np.array([[-1], [1]], dtype=object)
            cost = sum(math.isqrt(square) + 1 for square in (w * w).sum(axis=0)) * _ONE**2
            worst = max(worst, cost + np.abs(residual).sum(axis=0) @ gauges + doubt)
    return arb(fmpq(worst, _ONE**3)) * arb(polytope.scale)
