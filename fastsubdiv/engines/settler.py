"""Polytopes for a test that the levels leave open, and whether the levels are worth waiting for."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from flint import arb

from fastsubdiv.algebra import projection
from fastsubdiv.algebra.contraction import Decay, Reduced
from fastsubdiv.algebra.moments import LatticeSymbol
from fastsubdiv.algebra.numbers import nearest
from fastsubdiv.algebra.spectra import radius_reaches_one
from fastsubdiv.algebra.symbols import FORWARD, Symbol, multiplicity
from fastsubdiv.clock import Deadline
from fastsubdiv.engines import restricted
from fastsubdiv.engines.radius.divergence import Hunt
from fastsubdiv.engines.system import System

_BEAM_WIDTH = 8  # for the norms from below: a wider one comes nearer, and takes longer
_MARGIN = 1e-9  # covers the rounding of those estimates
_HOPELESS = 1e100  # an error bound this large never comes down again


class Whole(NamedTuple):
    """The symbol that a C^order test is about."""

    symbol: Symbol
    order: int
    lattice: Callable[[], LatticeSymbol]  # few tests need it


class Settled(NamedTuple):
    """`evidence` is for the symbol over its factors, or in several variables for the lattice."""

    decay: Decay
    evidence: restricted.Evidence
    searched: int = 0


class Settler:
    """It is `alive` while `step` may still make it `settled`. Its words go to the hunt."""

    def __init__(self, system: System, whole: Whole, hunt: Hunt, deadline: Deadline) -> None:
        self._system, self._whole, self._hunt, self._deadline = system, whole, hunt, deadline
        self.settled: Settled | None = None
        self.fails: restricted.Fails | None = None
        self.alive, self._steps = True, self._run() if whole.symbol.dim == 1 else self._restrict()

    def step(self) -> None:
        self.alive = next(self._steps, False)

    def refute(self) -> None:
        """Try the hunt's best word on a rounded symbol over all its factors.

        That quotient's matrices are a block of the scheme's, and have far narrower radii.
        """
        (symbol, order, _), word = self._whole, self._hunt.suspect
        if word is None or symbol.dim > 1 or symbol.radii is None:
            return
        factors = multiplicity(symbol.values, symbol.arity, FORWARD)
        if factors > order + 1:
            block = projection.quotient(symbol, (FORWARD,) * factors, symbol.arity**order)
            if block is not None and radius_reaches_one(block, word, self._deadline):
                self.fails = restricted.Fails(word, {"factors": factors})

    def _run(self) -> Iterator[bool]:
        from fastsubdiv.engines.radius.settling import LARGEST_MATRIX, Settling

        symbol, order, _ = self._whole
        factors = multiplicity(symbol.values, symbol.arity, FORWARD)
        if self._system.table.shape[2] - (factors - order - 1) > LARGEST_MATRIX:
            return
        reduced = Reduced.of(symbol, order, factors, self._deadline)
        if not (threshold := 1 / reduced.gain):
            return
        settling = Settling(reduced.matrices, threshold, self._deadline)
        for _ in settling.steps():
            yield True
        if (closed := settling.closed) is None:
            self._hunt.consider((-settling.log_gap, 0, settling.word), self._deadline)
            return
        decay = reduced.decay(closed.polytope.distortion(closed.gauges), arb(closed.bound))
        if decay.rate < 1:
            evidence = {"factors": factors, "polytopes": [closed.polytope.fields()]}
            self.settled = Settled(decay, evidence)

    def _restrict(self) -> Iterator[bool]:
        """The restricted matrices are smaller than those of the difference schemes, and split."""
        symbol, order = self._whole.lattice(), self._whole.order
        for outcome in (
            restricted.steps(symbol, order, self._deadline) if symbol.order > order else ()
        ):
            if isinstance(outcome, restricted.Passes):
                self.settled = Settled(*outcome)
            elif isinstance(outcome, restricted.Fails):
                self.fails = outcome
            yield outcome is None

    def outruns_levels(self, last: int) -> bool:
        """Whether it has just settled the test, and no level up to `last` can be proved below 1.

        The norms along a beam are too small if anything, and so is the error bound from them.
        """
        if self.settled is None:
            return False
        from fastsubdiv.engines.radius.words import norm_floors

        system, logs = self._system, np.full(last + 1, -np.inf)
        for matrices in system.matrices(system.stored()[0]):
            for found in norm_floors(matrices, _BEAM_WIDTH, last):
                self._deadline.check()
                if system.exact and len(system.schemes) == 1 and found.min() < -_MARGIN:
                    return False
            logs = np.maximum(logs, found)
        upper = np.exp(np.minimum(logs, np.log(_HOPELESS)))
        if delta := nearest(system.uncertainty):
            for level in range(1, last + 1):
                upper[level] += delta * (upper[:level] @ upper[level - 1 :: -1][:level])
                if not 1 <= upper[level] < _HOPELESS:
                    return bool(upper[level] >= 1)
        return bool((upper[1:] > 1 + _MARGIN).all())
