"""Upper bounds on N_L for masks whose products nearly tie.

A phase that is a combination Σ w_j v_j + r of others with Σ |w_j| <= 1 may be dropped: its
descendants exceed theirs by at most |r| times a later norm. A linear program in floating point
suggests the weights, and is not trusted: r is computed exactly and is charged to the bound.
"""

from collections.abc import Iterator

import numpy as np
from flint import arb, fmpq, fmpz_mat

from fastsubdiv.algebra.numbers import midpoint, precision
from fastsubdiv.algebra.phases import IntegerMatrices, Phase
from fastsubdiv.arrays import Floats

_ONE = 1 << 60  # weights are whole multiples of 2^-60
_MOST_PHASES = 4000


def hull_norms(matrices: IntegerMatrices) -> Iterator[fmpq | None]:
    """Upper bounds on N_1, N_2, ... until the hull grows too large."""
    phases, upper, dropped = matrices.roots, [arb(1)], [arb(0)]
    while len(phases) < _MOST_PHASES:
        level, children = len(upper), sorted(matrices.children(phases))
        scale, loss = matrices.denominator**level, 0
        phases = []
        for index in range(len(matrices.roots)):
            group = [phase for phase in children if phase[1] == index and phase[0]]
            for phase, error in _thin(group):
                phases += [phase] if error is None else []
                loss += error or 0
                yield None
        with precision(128):
            carried = sum(dropped[k] * upper[level - k] for k in range(1, level))
            upper.append((arb(children[-1][0]) / scale + carried).upper())
            dropped.append(arb(loss) / (scale * _ONE))
        yield midpoint(upper[level])


def _thin(group: list[Phase]) -> Iterator[tuple[Phase, int | None]]:
    """Each phase, smallest first, with `None` to keep it or 2^60 times the cost of dropping it."""
    if not group:
        return
    top = int(group[-1][0])
    advisor = _Advisor(np.array([[int(x) / top for x in vector] for _, _, vector in group]))
    for index, phase in enumerate(group):
        weights, error = advisor.weights(index), None
        if weights:
            mixture = fmpz_mat([list(weights.values())]) * fmpz_mat([group[j][2] for j in weights])
            residual = sum(abs(_ONE * x - y) for x, y in zip(phase[2], mixture.entries()))
            cost = int(residual) + max(0, sum(map(abs, weights.values())) - _ONE) * top
            error = cost if cost * 10**12 <= top * _ONE else None
        if error is None:
            advisor.allow(index, True)
        yield phase, error


class _Advisor:
    """Minimises Σ |w_j| subject to Σ w_j v_j = v, over the other points that are still allowed."""

    def __init__(self, points: Floats) -> None:
        import highspy

        left, singular, _ = np.linalg.svd(points, full_matrices=False)
        self._points = left[:, singular > 1e-13]  # thin directions would defeat the tolerances
        count, rank = self._points.shape
        self._solver = highspy.Highs()
        for option in {
            "output_flag": False,
            "presolve": "off",
            "small_matrix_value": 1e-12,
        }.items():
            self._solver.setOptionValue(*option)
        self._solver.addRows(rank, np.zeros(rank), np.zeros(rank), 0, [], [], [])
        self._rows = np.arange(rank, dtype=np.int32)
        for column in np.concatenate([self._points, -self._points]):
            self._solver.addCol(1.0, 0.0, np.inf, rank, self._rows, column)
        self._allowed = np.ones(count, dtype=bool)

    def allow(self, index: int, allowed: bool) -> None:
        self._allowed[index] = allowed
        for column in (index, index + len(self._points)):
            self._solver.changeColBounds(column, 0.0, np.inf if allowed else 0.0)

    def weights(self, index: int) -> dict[int, int]:
        """Suggested weights times 2^60. The point stays out of later programs until allowed."""
        self.allow(index, False)
        for row, value in enumerate(self._points[index]):
            self._solver.changeRowBounds(row, value, value)
        self._solver.run()
        positive, negative = np.split(np.array(self._solver.getSolution().col_value), 2)
        weights = (positive - negative) * self._allowed
        if not np.abs(weights).sum() < 2:
            return {}
        return {int(j): int(weights[j] * _ONE) for j in np.flatnonzero(weights)}
