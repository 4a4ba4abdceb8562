"""The real solutions of polynomial equations in a few parameters, by elimination.

A branch leaves some parameters free, and gives each other one as a root of a polynomial in those
before it. Branches may hold points that are no solutions, so callers test what they get.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from flint import fmpq, fmpq_mpoly, fmpq_poly

from fastsubdiv.algebra.numbers import nearest
from fastsubdiv.algebra.roots import real_roots
from fastsubdiv.arrays import Floats, Integers
from fastsubdiv.clock import Deadline

_HEAVIEST = 4000  # the product of the terms of two equations, beyond which a resultant is not taken
_REAL = 1e-9  # an imaginary part that is taken for rounding

Branch = tuple[tuple[int, fmpq_mpoly], ...]  # in the order in which to solve


def branches(equations: Sequence[fmpq_mpoly], deadline: Deadline) -> Iterator[Branch]:
    equations = sorted((e for e in equations if not e.is_zero()), key=len)
    if not equations:
        yield ()
        return
    for factor, _ in equations[0].factor()[1]:
        deadline.check()
        degrees = [int(degree) for degree in factor.degrees()]
        place = min((i for i, degree in enumerate(degrees) if degree), key=degrees.__getitem__)
        others = [e for e in equations[1:] if not (e % factor).is_zero()]
        if any(len(e) * len(factor) * degrees[place] > _HEAVIEST for e in others):
            continue
        rest = [e.resultant(factor, place) if e.degrees()[place] else e for e in others]
        for branch in branches(rest, deadline):
            yield (*branch, (place, factor))


def rough_points(branch: Branch, points: Floats) -> tuple[Floats, Integers]:
    """Complete rows that hold the free parameters. Returns the solutions, and the row of each."""
    origins = np.arange(len(points))
    for place, polynomial in branch:
        rows = np.zeros((len(points), int(polynomial.degrees()[place]) + 1))
        for powers, c in polynomial.terms():
            others = [0 if i == place else int(power) for i, power in enumerate(powers)]
            rows[:, int(powers[place])] += nearest(c) * (points ** np.array(others)).prod(axis=1)
        degree = rows.shape[1] - 1
        companions = np.tile(np.eye(degree, k=-1), (len(rows), 1, 1))
        with np.errstate(all="ignore"):
            companions[:, :, -1] = -rows[:, :-1] / rows[:, -1:]
        finite = np.flatnonzero(np.isfinite(companions).all(axis=(1, 2)))
        roots = np.linalg.eigvals(companions[finite])
        which, index = np.nonzero(np.abs(roots.imag) <= _REAL * (1 + np.abs(roots)))
        points, origins = points[finite[which]], origins[finite[which]]
        points[:, place] = roots[which, index].real
    return points, origins


def exact_points(
    branch: Branch, point: list[fmpq], box: Sequence[tuple[fmpq, fmpq]], deadline: Deadline
) -> Iterator[tuple[list[fmpq], bool]]:
    """Complete a point within a box; say whether each solution is exact, or only very near."""
    if not branch:
        yield point, True
        return
    (place, polynomial), rest = branch[0], branch[1:]
    known = polynomial.subs({i: x for i, x in enumerate(point) if i != place})
    line = sum((fmpq_poly([c]).left_shift(int(p[place])) for p, c in known.terms()), fmpq_poly([0]))
    for root in real_roots([line], *box[place], deadline) if line else []:
        solved = [*point[:place], (root.low + root.high) / 2, *point[place + 1 :]]
        for whole, exact in exact_points(rest, solved, box, deadline):
            yield whole, exact and root.low == root.high
