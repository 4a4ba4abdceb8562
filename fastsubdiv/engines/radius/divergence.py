"""Find a product whose spectral radius is proved to be at least 1."""

import contextlib
import itertools
from collections.abc import Iterator

from flint import arb

from fastsubdiv.algebra.numbers import below, binary_exponent, precision
from fastsubdiv.algebra.spectra import Word, product, radius_at_least, radius_reaches_one
from fastsubdiv.algebra.symbols import Symbol
from fastsubdiv.algebra.transitions import ball_matrices
from fastsubdiv.clock import Deadline, OutOfTime
from fastsubdiv.engines.radius.products import LARGEST_MATRIX, widening_beams
from fastsubdiv.engines.system import System

_MOST_ATTEMPTS = 200


class Hunt:
    """Candidates come from floats and are proved in exact or ball arithmetic.

    `proof` becomes (scheme, word) on success. `doomed` says that the centre of a rounded mask
    diverges, so that no level can be contractive for all the masks that it stands for.
    """

    def __init__(self, system: System, *, prove: bool = True) -> None:
        self.system, self._prove = system, prove
        self.proof: tuple[int, Word] | None = None
        self.doomed, self.steps = False, 0
        self._records: list[tuple[float, int, Word]] = [(0.0, 0, (0,))]
        self._tried: set[tuple[int, Word]] = set()
        self._candidates = self._find()
        self.alive = system.table.shape[2] <= LARGEST_MATRIX

    def _find(self) -> Iterator[tuple[float, int, Word]]:
        shift = min(0, 500 - binary_exponent(self.system.norm))
        beams = map(widening_beams, self.system.matrices(self.system.stored(shift)[0]))
        for scheme, found in enumerate(itertools.chain.from_iterable(zip(*beams))):
            yield found[0] * 2.0 ** min(-shift, 500), scheme % len(self.system.schemes), found[1]

    def step(self, deadline: Deadline) -> None:
        """Try the next length of word for each scheme."""
        self.steps += 1
        for _ in self.system.schemes:
            if (candidate := next(self._candidates, None)) is None:
                self.alive = False
                return
            rate, index, word = candidate
            record = rate > self._records[-1][0] * (1 + 1e-12)
            self._records += [candidate] if record else []
            if not self._prove or rate < 1 - 1e-9 or (index, word) in self._tried:
                continue
            if record or len(self._tried) < _MOST_ATTEMPTS:
                self._tried.add((index, word))
                scheme = self.system.schemes[index]
                if radius_reaches_one(scheme, word, deadline):
                    self.proof, self.alive = (index, word), False
                    return
                if not self.system.exact and not self.doomed:
                    with contextlib.suppress(OutOfTime):
                        centre = Symbol(scheme.values, scheme.arity)
                        self.doomed = radius_reaches_one(centre, word, deadline.share(0.1))
            deadline.check()

    def least_rate(self) -> float:
        """A proved lower bound on the joint spectral radius."""
        size, optimal = self.system.table.shape[2], below(arb(1) / self.system.arity)
        quick = [record for record in self._records if size**3 * (len(record[2]) + size) < 2e7]
        if not quick:
            return optimal
        _, index, word = quick[-1]
        with precision(128 + 2 * len(word)):
            radius = radius_at_least(product(ball_matrices(self.system.schemes[index]), word))
            return max(optimal, below(radius.root(len(word)))) if radius > 0 else optimal
