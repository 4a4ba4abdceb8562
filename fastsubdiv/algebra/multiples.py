"""The symbols that have given smoothing factors, and perhaps a given sum, near a given one."""

import numpy as np
from flint import fmpq, fmpq_mat

from fastsubdiv.algebra.numbers import floats, objects, rational
from fastsubdiv.algebra.projection import conditions
from fastsubdiv.algebra.symbols import Divisor
from fastsubdiv.arrays import Floats, Objects

# A true value may lie on the very edge of its box, where a linear program in floats just misses it.
_EDGE = fmpq(1_000_001, 1_000_000)


class Multiples:
    """The solutions of `a · columns = targets`. The columns are independent."""

    def __init__(self, columns: Objects, targets: list[fmpq]) -> None:
        self._columns = columns
        self._tests = fmpq_mat(columns.T.tolist())
        self._targets = fmpq_mat(len(targets), 1, targets)

    @staticmethod
    def of(divisor: Divisor, total: fmpq | None) -> "Multiples":
        """The multiples of a divisor that sum to `total`."""
        columns = conditions(divisor)
        targets = [fmpq(0)] * columns.shape[1]
        if total is not None:
            columns = np.column_stack([columns, np.full(divisor.size, fmpq(1), dtype=object)])
            targets.append(total)
        return Multiples(columns, targets)

    def nearest(self, values: Objects, radii: Objects | None = None) -> Objects:
        """By least squares, with each entry weighted by 1/radius."""
        if not self._columns.size:
            return values
        weights = 1 if radii is None else radii.reshape(-1, 1) ** 2
        moves = fmpq_mat((self._columns * weights).tolist())
        given = fmpq_mat(values.size, 1, list(values.flat))
        moved = given - moves * (self._tests * moves).solve(self._tests * given - self._targets)
        return objects(moved.entries(), values.shape)

    def within(self, values: Objects, radii: Objects) -> Objects | None:
        """One that lies within the radii of the values, entry by entry, or `None`."""
        near = self.nearest(values, radii)
        steps = ((near - values) / radii).ravel()
        if np.abs(steps).max() <= 1:
            return near
        # Least squares give the shortest steps, and the box holds none longer than this.
        if steps @ steps > np.abs(steps).sum() * _EDGE:
            return None
        steps = _shortest_largest_step(self._tangents(radii), floats(steps))
        guess = values + objects(map(rational, steps), values.shape) * radii
        near = self.nearest(guess, radii)
        return near if (np.abs(near - values) <= radii * _EDGE).all() else None

    def _tangents(self, radii: Objects) -> Floats:
        """Orthonormal rows that hold the conditions, for steps that are measured in radii."""
        rows = [row for row in orthogonal_rows(self._columns.T * radii.ravel()) if row.any()]
        unit = np.array([floats(row / np.abs(row).max()) for row in rows])
        return np.array(unit / np.linalg.norm(unit, axis=1, keepdims=True))


def orthogonal_rows(rows: Objects, length: int | None = None) -> Objects:
    """Gram-Schmidt in exact arithmetic. Entries from `length` on are only carried along."""
    length = rows.shape[1] if length is None else length
    done: list[tuple[fmpq_mat, fmpq_mat]] = []
    result = []
    for entries in rows:
        row = fmpq_mat([list(entries)])
        for earlier, dual in done:
            row -= earlier * (row * dual)[0, 0]
        result.append(row.entries())
        head = result[-1][:length] + [0] * (rows.shape[1] - length)
        dual = fmpq_mat(len(head), 1, head)
        if square := (row * dual)[0, 0]:
            done.append((row, dual / square))
    return np.array(result, dtype=object).reshape(rows.shape)


def _shortest_largest_step(rows: Floats, steps: Floats) -> Floats:
    """Minimise max |x| subject to rows · x = rows · steps. The answer is only a proposal."""
    import highspy

    # With y = x / max |x| this is: maximise t, for |y| <= 1 and rows · y = t rows · steps.
    solver, count = highspy.Highs(), len(rows)
    solver.setOptionValue("output_flag", False)
    solver.addRows(count, np.zeros(count), np.zeros(count), 0, [], [], [])
    places = np.arange(count, dtype=np.int32)
    for column in rows.T:
        solver.addCol(0.0, -1.0, 1.0, count, places, np.ascontiguousarray(column))
    solver.addCol(-1.0, 0.0, np.inf, count, places, -(rows @ steps))
    solver.run()
    *y, t = solver.getSolution().col_value
    return np.array(y) / t if t > 0 else steps
