"""Grow a polytope that the matrices, divided by a scale, map into itself.

Each image of a vertex that falls outside becomes a vertex: the method of Guglielmi and Protasov.
Floats only propose the polytope; `bounds.py` proves what it shows.
"""

from typing import NamedTuple

import numpy as np

from fastsubdiv.arrays import Floats, Integers
from fastsubdiv.kernels.radius import hulls, products, simplex
from fastsubdiv.kernels.radius import matrices as slots
from fastsubdiv.kernels.radius.hulls import QUEUED, SETTLED, Queue
from fastsubdiv.kernels.radius.matrices import (
    LETTERS,
    NEXT,
    NOTHING,
    POWER,
    PRODUCT,
    SIZE,
    Matrices,
)
from fastsubdiv.kernels.radius.products import LONGEST, PRECISION, RATE, TIES, Words
from fastsubdiv.kernels.radius.simplex import COUNT, HEIGHT, PARTS, Simplex
from fastsubdiv.kernels.runtime.jit import kernel, routine
from fastsubdiv.kernels.runtime.vectors import SHORT, aligned, round_up

# Why `grow` returned.
CLOSED, BETTER_WORD, FULL, PAUSED = range(4)
# Entries of `Polytope.state`: the most vertices; whether each vertex brings its reverse; whether
# the frame's images are queued; the number of vertices at which to look for a better word.
MOST, MIRRORED, _FRAMED, _REVIEW = range(4)
SCALE, TOLERANCE, LARGEST = range(3)  # entries of `Polytope.numbers`
RESIDUAL_SHARE = 1 / 64  # of the slack, that the weights of an image may miss it by
_FIRST_REVIEW = 24  # vertices beyond the frame: most polytopes close sooner
_UNBOUNDED = 1e6  # the seeds have norm 1, so a vertex this large shows that the scale is too small
_REAL = 1e-10  # the squared sine of a rotation below which an eigenvector counts as real


class Polytope(NamedTuple):
    lp: Simplex
    queue: Queue
    state: Integers
    numbers: Floats
    origins: Integers  # for each queued point, its vertex times k plus its letter; -1 for a seed
    images: Integers  # for each vertex, its first image in the queue; -1 for a reversed one
    vectors: Floats  # scratch: three vectors, and then the seeds


def new_polytope(count: int, size: int, most: int, ties: int) -> Polytope:
    vertices = most + 2
    points = count * (vertices + size) + 2 * ties
    return Polytope(
        simplex.new_simplex(2 * size, vertices, points),
        hulls.new_queue(2 * size, points, vertices),
        np.array([most, 0, 0, 0]),
        np.zeros(3),
        np.zeros(points, dtype=np.int64),
        np.zeros(vertices, dtype=np.int64),
        aligned((3 + ties) * round_up(2 * size + SHORT, SHORT)),
    )


@routine
def image(matrices: Matrices, polytope: Polytope, vertex: int, letter: int) -> None:
    """Put a vertex's image over the scale at the start of `vectors`."""
    lp, vectors, size = polytope.lp, polytope.vectors, matrices.state[SIZE]
    for part in range(lp.state[PARTS]):
        start = vertex * lp.state[HEIGHT] + part * size
        slots.apply(matrices, letter, lp.vertices.rows, start, vectors, part * size)
    for i in range(lp.state[HEIGHT]):
        vectors[i] = vectors[i] / polytope.numbers[SCALE] if i < size * lp.state[PARTS] else 0.0


@routine
def _queue_images(matrices: Matrices, polytope: Polytope, vertex: int) -> None:
    queue, count = polytope.queue, matrices.state[LETTERS]
    polytope.images[vertex] = queue.state[QUEUED]
    for letter in range(count):
        image(matrices, polytope, vertex, letter)
        polytope.origins[queue.state[QUEUED]] = vertex * count + letter
        hulls.enqueue(polytope.lp, queue, polytope.vectors, 0)


@routine
def _eigenvector(matrices: Matrices, words: Words, tie: int, vectors: Floats, stride: int) -> bool:
    """Put a word's leading eigenvector into its place in `vectors`; say whether it is complex."""
    size, base = matrices.state[SIZE], matrices.state[LETTERS]
    slots.product(matrices, words.letters, tie * words.state[LONGEST], words.lengths[tie])
    slots.log_radius(matrices, base + PRODUCT, NOTHING, words.numbers[PRECISION])
    height, column = matrices.state[slots.HEIGHT], slots.widest_column(matrices, base + POWER)[1]
    for i in range(size):
        vectors[i] = matrices.slots[((base + POWER) * height + column) * height + i]
    # With y = P x and z = P y in one plane, z = a y - b x gives the eigenvalues.
    slots.apply(matrices, base + PRODUCT, vectors, 0, vectors, stride)
    slots.apply(matrices, base + PRODUCT, vectors, stride, vectors, 2 * stride)
    xx, xy, yy, xz, yz = 0.0, 0.0, 0.0, 0.0, 0.0
    for i in range(size):
        x, y, z = vectors[i], vectors[stride + i], vectors[2 * stride + i]
        xx, xy, yy, xz, yz = xx + x * x, xy + x * y, yy + y * y, xz + x * z, yz + y * z
    area = xx * yy - xy * xy
    a, b = (xx * yz - xy * xz) / area, (xy * yz - yy * xz) / area
    turns = area > _REAL * xx * yy and b - a * a / 4 > _REAL * b
    seed, length = (3 + tie) * stride, 1e-300
    for i in range(stride):
        vectors[seed + i] = 0.0
    for i in range(size):
        vectors[seed + i] = vectors[i]
        if turns:
            vectors[seed + size + i] = (vectors[stride + i] - a / 2 * vectors[i]) / np.sqrt(
                b - a * a / 4
            )
        length += vectors[seed + i] ** 2 + vectors[seed + size + i] ** 2
    for i in range(2 * size):
        vectors[seed + i] /= np.sqrt(length)
    return bool(turns)


@routine
def plant(matrices: Matrices, words: Words, polytope: Polytope, frame: float) -> None:
    """Start from the ball of radius `frame`, and if that is below 1, from eigenvectors of norm 1.

    The unit ball alone gives a round polytope with few vertices, unless its orbits settle slowly
    or turn for ever. The eigenvectors are where they would end.
    """
    size, vectors, queue = matrices.state[SIZE], polytope.vectors, polytope.queue
    stride, parts = (2 * size + 2 * SHORT - 1) // SHORT * SHORT, 1
    seeds = words.state[TIES] if frame < 1.0 else 0
    for tie in range(seeds):
        if _eigenvector(matrices, words, tie, vectors, stride):
            parts = 2
    simplex.begin(polytope.lp, size, parts, frame)
    queue.state[QUEUED], queue.state[SETTLED] = 0, 0
    polytope.state[_FRAMED], polytope.state[_REVIEW] = 0, size + _FIRST_REVIEW
    polytope.numbers[LARGEST] = frame
    for tie in range(seeds):
        for _ in range(parts):  # a real vector is a mixture of an eigenvector and its conjugate
            polytope.origins[queue.state[QUEUED]] = -1
            hulls.enqueue(polytope.lp, queue, vectors, (3 + tie) * stride)
            for i in range(size, 2 * size):
                vectors[(3 + tie) * stride + i] *= -1.0


@routine
def _review(matrices: Matrices, words: Words, polytope: Polytope, vertex: int) -> None:
    """Consider the words that end the path to a vertex: a better product would have led there."""
    count, start, letters = matrices.state[LETTERS], products.trial(words), words.letters
    here, there = count + PRODUCT, count + NEXT
    length, log, squares = 0, 0.0, 1.0
    while length < words.state[LONGEST] and vertex >= matrices.state[SIZE] and squares > 0.0:
        origin = polytope.origins[polytope.queue.sources[vertex]]
        if origin < 0:
            break
        vertex, letter = origin // count, origin % count
        for i in range(length, 0, -1):
            letters[start + i] = letters[start + i - 1]
        letters[start] = letter
        if length:
            log += 0.5 * np.log(squares)
            squares = slots.multiply(matrices, here, letter, there, 1.0 / np.sqrt(squares))
            here, there = there, here
        else:
            squares = slots.copy(matrices, letter, here, 1.0)
        length += 1
        products.consider(matrices, words, length, here, log)


@routine
def _adopt(matrices: Matrices, polytope: Polytope, vertex: int) -> None:
    """Queue a new vertex's images. If the matrices mirror each other, its reverse needs none."""
    lp, vectors, size = polytope.lp, polytope.vectors, matrices.state[SIZE]
    first, norm = vertex * lp.state[HEIGHT], 0.0
    _queue_images(matrices, polytope, vertex)
    for part in range(lp.state[PARTS]):
        for i in range(size):
            entry = lp.vertices.rows[first + part * size + i]
            vectors[(part + 1) * size - 1 - i] = entry
            norm += abs(entry)
    if not norm <= polytope.numbers[LARGEST]:
        polytope.numbers[LARGEST] = norm
    if polytope.state[MIRRORED]:
        polytope.images[vertex + 1] = -1
        simplex.add_vertex(lp, vectors, 0)


@routine
def grow(matrices: Matrices, words: Words, polytope: Polytope, stop: int) -> int:
    """Go on until the polytope closes, or the simplex's work reaches `stop`."""
    lp, queue, state, size = polytope.lp, polytope.queue, polytope.state, matrices.state[SIZE]
    while lp.state[simplex.WORK] < stop:
        if queue.state[SETTLED] == queue.state[QUEUED]:
            if state[_FRAMED]:
                return CLOSED
            state[_FRAMED] = 1  # by now the frame's images are mostly inside
            for vertex in range(size):
                polytope.images[vertex] = -1
                if not state[MIRRORED] or 2 * vertex < size:
                    _queue_images(matrices, polytope, vertex)
        vertex = lp.state[COUNT]
        hulls.settle_next(lp, queue, 1.0, polytope.numbers[TOLERANCE])
        if lp.state[COUNT] == vertex:
            continue
        _adopt(matrices, polytope, vertex)
        hopeless = lp.state[COUNT] >= state[MOST] or not polytope.numbers[LARGEST] < _UNBOUNDED
        if hopeless or lp.state[COUNT] >= state[_REVIEW]:
            state[_REVIEW] += state[_REVIEW] // 4
            before = words.numbers[RATE]
            _review(matrices, words, polytope, vertex)
            if words.numbers[RATE] > before + (np.log(polytope.numbers[SCALE]) - before) / 8:
                return BETTER_WORD
            if hopeless:
                return FULL
    return PAUSED


@kernel
def advance(matrices: Matrices, words: Words, polytope: Polytope, frame: float, stop: int) -> int:
    """`grow`, for calls from Python. A `frame` that is not 0 starts a new polytope."""
    if frame:
        plant(matrices, words, polytope, frame)
    return grow(matrices, words, polytope, stop)
