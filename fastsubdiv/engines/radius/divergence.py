"""Find a product whose spectral radius is proved to be at least 1."""

import contextlib
import itertools
import math
from collections.abc import Iterator

import numpy as np
from flint import arb

from fastsubdiv.algebra.numbers import below, binary_exponent, precision
from fastsubdiv.algebra.spectra import Word, product, radius_at_least, radius_reaches_one
from fastsubdiv.algebra.symbols import Symbol
from fastsubdiv.algebra.transitions import ball_matrices
from fastsubdiv.arrays import Floats
from fastsubdiv.clock import Deadline, OutOfTime
from fastsubdiv.engines.system import System

LARGEST_MATRIX = 256  # the products of larger ones cost more than the levels
_BEAMS = ((16, 8), (32, 32), (256, 48), (64, 256), (512, 128))  # (width, depth), cheapest first
_SHORT_BEAMS = 2  # these are worth finishing even after the levels have given up
_NEARLY_ONE = -1e-5  # a Jordan block can make the logarithm of a rate of 1 come out this low
_MOST_ATTEMPTS = 200  # at a proof, among words that only tie
_CENTRE_SHARE = 0.1  # of the time left, for showing that a rounded mask's centre diverges
_QUICK_PRODUCT = 2e7  # multiply-adds in ball arithmetic that a bound in a message is worth

Candidate = tuple[float, int, Word]  # the logarithm of its rate, its scheme, and the word


class Hunt:
    """Candidates come from floats and are proved in exact or ball arithmetic.

    `proof` becomes (scheme, word) on success. `doomed` says that the centre of a rounded mask
    diverges, so that no level can be contractive for all the masks that it stands for.
    """

    def __init__(self, system: System, *, prove: bool = True) -> None:
        self.system, self._prove = system, prove
        self.proof: tuple[int, Word] | None = None
        self.doomed, self.has_short_words, self.steps = False, False, 0
        self._records: list[Candidate] = [(-math.inf, 0, (0,))]
        self._tried: set[tuple[int, Word]] = set()
        self._rounds = self._find()
        self.alive = system.table.shape[2] <= LARGEST_MATRIX

    def _find(self) -> Iterator[list[Candidate]]:
        shift = -binary_exponent(self.system.norm) if self.system.norm else 0
        sets, unit = self.system.matrices(self.system.stored(shift)[0]), -shift * math.log(2)
        # Single matrices settle most divergent masks, and need no kernel.
        yield [
            (unit + log, index, word) for index, (log, word) in enumerate(map(best_letter, sets))
        ]
        from fastsubdiv.engines.radius.words import BestWords

        best = [BestWords() for _ in sets]
        for count, (width, depth) in enumerate(_BEAMS, 1):
            beams = [words.search(matrices, width, depth) for words, matrices in zip(best, sets)]
            for _ in itertools.zip_longest(*beams):
                yield [
                    (unit + words.log_rate, index, word)
                    for index, words in enumerate(best)
                    for word in words.ties
                ]
            self.has_short_words = count >= _SHORT_BEAMS

    def step(self, deadline: Deadline) -> None:
        """Search for a slice of time, and try what was found."""
        candidates = next(self._rounds, None)
        self.alive, self.steps = candidates is not None, self.steps + 1
        for candidate in candidates or []:
            if self.proof is None:
                self.consider(candidate, deadline)

    def consider(self, candidate: Candidate, deadline: Deadline) -> None:
        log_rate, index, word = candidate
        record = log_rate > self._records[-1][0] + 1e-12
        if record:
            self._records.append(candidate)
        if not self._prove or log_rate < _NEARLY_ONE or (index, word) in self._tried:
            return
        if not record and len(self._tried) >= _MOST_ATTEMPTS:
            return
        self._tried.add((index, word))
        scheme = self.system.schemes[index]
        if radius_reaches_one(scheme, word, deadline):
            self.proof, self.alive = (index, word), False
        elif not self.system.exact and not self.doomed:
            with contextlib.suppress(OutOfTime):
                centre = Symbol(scheme.values, scheme.arity)
                self.doomed = radius_reaches_one(centre, word, deadline.share(_CENTRE_SHARE))

    @property
    def suspect(self) -> Word | None:
        """The best word so far, if floats give it a rate of about 1 or more."""
        log_rate, _, word = self._records[-1]
        return word if log_rate >= _NEARLY_ONE else None

    def least_rate(self) -> float:
        """A proved lower bound on the joint spectral radius."""
        size, optimal = self.system.table.shape[2], below(arb(1) / self.system.arity)
        quick = [r for r in self._records if size**3 * (len(r[2]) + size) < _QUICK_PRODUCT]
        if not quick:
            return optimal
        _, index, word = quick[-1]
        with precision(128 + 2 * len(word)):
            radius = radius_at_least(product(ball_matrices(self.system.schemes[index]), word))
            return max(optimal, below(radius.root(len(word)))) if radius > 0 else optimal


def best_letter(matrices: Floats) -> tuple[float, Word]:
    try:
        radii = np.abs(np.linalg.eigvals(matrices)).max(axis=-1)
    except np.linalg.LinAlgError:
        return -math.inf, (0,)
    return math.log(radii.max() + 1e-300), (int(radii.argmax()),)
