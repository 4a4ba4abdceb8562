"""The search behind `holder`: the best product, then polytopes with less and less slack.

Floats only propose. Each bound is taken from `proofs.exponents`, as the verifier takes it.
"""

import itertools
import math
from typing import Any

import numpy as np

from fastsubdiv.algebra.numbers import binary_exponent, floats, precision
from fastsubdiv.algebra.spectra import Word
from fastsubdiv.algebra.stability import Reduction
from fastsubdiv.algebra.symbols import Symbol
from fastsubdiv.algebra.transitions import ball_matrices, slot_table
from fastsubdiv.arrays import Floats, Objects
from fastsubdiv.clock import Deadline, OutOfTime, Progress
from fastsubdiv.engines.radius.products import beam, canonical
from fastsubdiv.proofs import exponents
from fastsubdiv.proofs.exponents import Polytope

_CERTIFICATE_NUMBERS = 1_500_000  # keeps a certificate within the limit on files
_ROBUSTNESS = 1e11
_PROOF_SECONDS = 2.5e-7  # for each vertex, matrix and entry of a matrix


def _rounder_basis(matrices: Floats, doubts: Floats) -> Floats:
    """A square root of G = Σ A G Aᵀ, up to scale: in it the orbits are about as wide as long.

    No direction is made so thin that the `doubts` of the matrices' entries would matter in it.
    """
    size = matrices.shape[1]
    root = np.eye(size)
    for _ in range(8 + 2 * size):
        floor = np.diag(_ROBUSTNESS * doubts @ np.linalg.norm(root, axis=0))
        stacked = np.vstack([*(root @ matrices.transpose(0, 2, 1)), floor])
        stacked /= np.abs(stacked).max() or 1.0
        root = np.asarray(np.linalg.qr(np.vstack([stacked, 1e-5 * np.eye(size)]), mode="r"))
    return np.array(root.T)


def _good_bases(centre: Symbol, terms: Objects | None, unit: float) -> tuple[list[Floats], Floats]:
    """Bases, and the matrices over `unit` in their product.

    High-order masks are too ill-conditioned for floats, so the basis improves in rounds.
    """
    exact = [matrix / unit for matrix in ball_matrices(centre)]
    table = slot_table(np.ones(centre.values.shape, dtype=bool), centre.arity)
    rows = np.zeros((1, centre.values.size)) if terms is None else floats(terms) / unit
    errors = np.pad(rows, ((0, 0), (0, 1)))[:, table]
    bases: list[Floats] = []
    while True:
        changed = exponents.change_basis(exact, bases) if bases else exact
        matrices = np.array([matrix.tolist() for matrix in changed], dtype=float)
        if len(bases) > 4 or (bases and np.linalg.cond(bases[-1]) < 1e3):
            return bases, matrices
        bases.append(_rounder_basis(matrices, np.abs(errors).sum(axis=0).max(axis=0)))
        errors = np.linalg.inv(bases[-1]) @ errors @ bases[-1]


class RadiusSearch:
    """`lower` and `upper` always enclose the exponent, with `evidence` for both."""

    def __init__(self, reduction: Reduction) -> None:
        self._reduction = reduction
        centre = Symbol(reduction.rest.values, reduction.rest.arity)
        self._unit = 2.0 ** binary_exponent(centre.norm())
        with precision(exponents.BITS):
            self._bases, self._matrices = _good_bases(centre, reduction.terms, self._unit)
            self._balls = exponents.enclose_matrices(reduction, self._bases)
        self.most_vertices = _CERTIFICATE_NUMBERS // ((1 + centre.arity) * (reduction.size + 4))
        self._rate = 0.0
        self._word: Word = (0,)
        self._ties: list[Word] = []
        self.lower, self.upper = -math.inf, math.inf
        self.obstacle = "the limits on time and size"  # if the width is missed
        self._consider(list(beam(self._matrices, 1, 1)))
        self._accept(_unit_polytope(self._matrices), Deadline(None))

    def evidence(self) -> dict[str, Any]:
        bases = [basis.tolist() for basis in self._bases]
        return {"word": list(self._word), "bases": bases} | self._polytope.fields()

    def _consider(self, found: list[tuple[float, Word]]) -> None:
        """Take the shortest of the best words, and keep those that tie with it as seeds."""
        best = max(self._rate, *(rate for rate, _ in found))
        ties = {word for rate, word in found if rate >= best * (1 - 1e-11)}
        if best <= self._rate * (1 + 1e-11):
            ties |= set(self._ties)
        self._ties = sorted(ties, key=lambda word: (len(word), word))[:8]
        if best > self._rate * (1 + 1e-11) or not self._rate:
            self._rate = best
            upper = exponents.upper_bound(self._reduction, self._balls, self._ties[0])
            if upper <= self.upper:
                self.upper, self._word = upper, self._ties[0]

    def _accept(self, polytope: Polytope, deadline: Deadline) -> None:
        polytope = Polytope(
            polytope.scale * self._unit, polytope.vertices, polytope.images, polytope.frame
        )
        lower = exponents.lower_bound(self._balls, polytope, deadline)
        if lower > self.lower or self.lower == -math.inf:
            self.lower, self._polytope = lower, polytope

    def _find_words(self, width: int, depth: int, deadline: Deadline) -> None:
        found = []
        for candidate in beam(self._matrices, width, depth):
            found.append(candidate)
            if not deadline.left:
                break
        count = len(self._matrices)
        mirrors = [(rate, canonical(tuple(count - 1 - e for e in word))) for rate, word in found]
        symmetric = (self._reduction.rest.values == self._reduction.rest.values[::-1]).all()
        self._consider(found + mirrors * bool(symmetric and count == 2))

    def narrow(self, tol: float, deadline: Deadline, bar: Progress) -> None:
        if self.upper - self.lower <= tol:
            return
        self._find_words(32, 20, deadline.share(0.2))
        goal = math.expm1(0.6 * min(max(tol, 1e-12), 1.0) * math.log(len(self._matrices)))
        # Most masks close at once. For the rest, looser polytopes give a fallback on the way.
        if not self._attempt(goal, deadline.share(0.3), bar):
            self._find_words(256, 48, deadline.share(0.1))
            self._find_words(32, 160, deadline.share(0.1))
            for slack in itertools.takewhile(goal.__lt__, (0.1 / 3**k for k in range(99))):
                if not self._attempt(slack, deadline, bar):
                    return
            if not self._attempt(goal, deadline, bar):
                return
        exact = self._reduction.rest.radii is None
        self.obstacle = "rounding" if exact else "the precision of the coefficients"

    def _attempt(self, slack: float, deadline: Deadline, bar: Progress) -> bool:
        """Whether a polytope closed with this slack, in time for it to be proved."""
        from fastsubdiv.engines.radius.polytopes import grow

        proof_cost = _PROOF_SECONDS * (self._matrices.size + 400)
        while self._rate > 0:
            steps = grow(self._matrices, self._ties, self._rate, slack, self.most_vertices)
            try:
                while (vertices := next(steps)) * proof_cost < deadline.left:
                    bar.reach(vertices)
                return False
            except StopIteration as finished:
                outcome = finished.value
            if outcome is None:
                return False
            if isinstance(outcome, Polytope):
                try:
                    self._accept(outcome, deadline)
                except OutOfTime:
                    return False
                return True
            self._consider([outcome])
        return False


def _unit_polytope(matrices: Floats) -> Polytope:
    """The unit ball of the 1-norm: a poor bound that is always at hand."""
    size = matrices.shape[1]
    images = [(range(size), column[None]) for matrix in matrices for column in matrix.T]
    return Polytope(1.0, np.eye(size)[:, None, :], images, range(size))
