"""One polytope: grow it in slices, and then prove the bound that it gives."""

import math

import numpy as np

from fastsubdiv.algebra.matrix_sets import Polytope
from fastsubdiv.arrays import Floats, Integers
from fastsubdiv.engines.radius.bases import Closed, View
from fastsubdiv.engines.radius.words import MOST_TIES, BestWords, loaded
from fastsubdiv.kernels.radius import bounds, polytopes, simplex
from fastsubdiv.kernels.radius.matrices import Matrices

_FIRST_ROOM = 128  # vertices: most polytopes fit, and small arrays cost no fresh pages
_FINEST_RESIDUAL = 1e-14  # asking more of the weights would turn every image into a vertex
_ROUND_UP = 1 + 2.0**-20  # covers the rounding of sums of positive terms, and the verifier's grid


class Growth:
    """`status` is that of the kernel, and `work` counts its multiply-adds."""

    def __init__(
        self, view: View, words: BestWords, log_scale: float, frame: float, most: int
    ) -> None:
        self._view, self._words, self._slots = view, words, loaded(view.matrices)
        self._log_scale, self._frame, self._most = log_scale, frame, most
        self.status, self.work, self.vertices = polytopes.PAUSED, 0, 0
        self._begin(min(most, _FIRST_ROOM))

    def _begin(self, room: int) -> None:
        count, size, _ = self._view.matrices.shape
        self._space = space = polytopes.new_polytope(count, size, room + size, MOST_TIES)
        slack = min(self._log_scale - self._words.log_rate, 1.0)
        residual = slack * self._frame * polytopes.RESIDUAL_SHARE
        space.numbers[polytopes.SCALE] = math.exp(self._log_scale)
        space.numbers[polytopes.TOLERANCE] = max(residual, _FINEST_RESIDUAL)
        space.lp.state[simplex.WORK] = self.work
        self._room, self._planted = room, False

    def advance(self, work: int) -> None:
        space, frame = self._space, 0.0 if self._planted else self._frame
        self.status = polytopes.advance(
            self._slots, self._words.record, space, frame, self.work + work
        )
        self._planted = True
        self.work, self.vertices = space.lp.state[[simplex.WORK, simplex.COUNT]].tolist()
        if (
            self.status == polytopes.FULL
            and self._room <= self.vertices
            and self._room < self._most
        ):
            self.status = polytopes.PAUSED
            self._begin(self._most)

    def proved(self) -> Closed:
        assert self.status == polytopes.CLOSED
        return _proved(self._view, self._slots, self._space)


def spanning_rows(points: Floats, thinnest: float) -> list[int]:
    """Rows that span the rest up to `thinnest`, by pivoted Gram-Schmidt. Each is a vertex."""
    rest, chosen = points.copy(), []
    for _ in range(min(points.shape)):
        lengths = np.linalg.norm(rest, axis=1)
        if not lengths.max() > thinnest:
            break
        chosen.append(int(lengths.argmax()))
        direction = rest[chosen[-1]] / lengths.max()
        rest -= np.outer(rest @ direction.conj(), direction)
    return chosen


def _proved(view: View, slots: Matrices, space: polytopes.Polytope) -> Closed:
    size, state = len(view.errors), space.lp.state
    count, parts, height = state[[simplex.COUNT, simplex.PARTS, simplex.HEIGHT]].tolist()
    rows = space.lp.vertices.rows[: count * height].reshape(count, height)
    vertices = rows[:, : parts * size].reshape(count, parts, size).copy()
    points = vertices[:, 0] if parts == 1 else vertices[:, 0] + 1j * vertices[:, 1]
    frame = spanning_rows(points, 0.0)
    gauges = _gauges(points[frame].T)
    if gauges is None:
        frame, gauges = list(range(size)), np.full(size, _ROUND_UP / space.lp.frame[0])
    errors = view.errors + bounds.gamma_for(parts * size) * np.abs(view.matrices).max(axis=0)
    weights = np.zeros((2, height))
    weights[:, : parts * size] = np.tile([gauges, gauges @ errors * _ROUND_UP], parts)
    bound = bounds.norm_bound(slots, space, *weights) * view.unit
    scale = float(space.numbers[polytopes.SCALE]) * view.unit
    images = _images(space, space.images[:count], len(view.matrices), parts, size)
    return Closed(Polytope(view.bases, scale, vertices, images, frame), bound, gauges, view)


def _gauges(frame: Floats) -> Floats | None:
    """Bounds on the absolute column sums of the frame's inverse, or `None` if it is singular."""
    size = len(frame)
    try:
        inverse = np.linalg.inv(frame)
    except np.linalg.LinAlgError:
        return None
    rounding = 2 * bounds.gamma_for(size) * np.abs(frame) @ np.abs(inverse)
    misses = (np.abs(np.eye(size) - frame @ inverse) + rounding).sum(axis=0)
    sums = np.abs(inverse).sum(axis=0)
    if not misses.max() < 0.5:
        return None
    return np.asarray((sums + 2 * sums.max() * misses) * _ROUND_UP)


def _images(
    space: polytopes.Polytope, firsts: Integers, letters: int, parts: int, size: int
) -> list[list[list[float]]]:
    queue, dim = space.queue, parts * size
    points = (np.arange(letters)[:, None] + firsts).ravel()
    became = queue.became[points]
    inner = points[became < 0]
    supports = queue.support[: (points.max() + 1) * dim].reshape(-1, dim)[inner].tolist()
    weights = queue.weights[: (points.max() + 1) * dim * 2].reshape(-1, dim, 2)[inner]
    mixtures = zip(supports, weights.transpose(0, 2, 1)[:, :parts].tolist())
    images = []
    for vertex in became.tolist():
        support, mixture = next(mixtures) if vertex < 0 else ([vertex], [[1.0], [0.0]][:parts])
        images.append([support, *mixture])
    return images
