"""Polytopes for a test that the levels leave open, and whether the levels are worth waiting for."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from flint import arb

from fastsubdiv.algebra.contraction import Decay, Reduced, slowest
from fastsubdiv.algebra.matrix_sets import MatrixSet, Polytope
from fastsubdiv.algebra.numbers import nearest
from fastsubdiv.algebra.symbols import FORWARD, Symbol, multiplicity
from fastsubdiv.clock import Deadline
from fastsubdiv.engines.radius.divergence import Hunt
from fastsubdiv.engines.system import System

_BEAM_WIDTH = 8  # for the norms from below: a wider one comes nearer, and takes longer
_MARGIN = 1e-9  # covers the rounding of those estimates
_HOPELESS = 1e100  # an error bound this large never comes down again


class Whole(NamedTuple):
    """The symbol that a C^order test is about."""

    symbol: Symbol
    order: int


class Settled(NamedTuple):
    """A polytope for each scheme; in one variable, for the symbol over so many `factors`."""

    decay: Decay
    polytopes: list[Polytope]
    factors: int
    searched: int = 0


class Settler:
    """It is `alive` while `step` may still make it `settled`. Its words go to the hunt."""

    def __init__(self, system: System, whole: Whole, hunt: Hunt, deadline: Deadline) -> None:
        self._system, self._whole, self._hunt, self._deadline = system, whole, hunt, deadline
        self.settled: Settled | None = None
        self.alive, self._steps = True, self._run()

    def step(self) -> None:
        self.alive = next(self._steps, False)

    def _run(self) -> Iterator[bool]:
        from fastsubdiv.engines.radius.settling import LARGEST_MATRIX, Settling

        symbol, order = self._whole
        reduced, factors = None, order + 1
        if symbol.dim == 1:
            factors = multiplicity(symbol.values, symbol.arity, FORWARD)
        if self._system.table.shape[2] - (factors - order - 1) > LARGEST_MATRIX:
            return
        if symbol.dim == 1:
            reduced = Reduced.of(symbol, order, factors, self._deadline)
            sets, threshold = [reduced.matrices], 1 / reduced.gain
        else:
            sets, threshold = [MatrixSet.of_scheme(s) for s in self._system.schemes], 1.0
        decays, polytopes = [], []
        for index, matrices in enumerate(sets if threshold else []):
            settling = Settling(matrices, threshold, self._deadline)
            for _ in settling.steps():
                yield True
            closed = settling.closed
            if closed is None:
                self._hunt.consider((-settling.log_gap, index, settling.word), self._deadline)
                return
            decays.append(Decay(closed.polytope.distortion(closed.gauges), arb(closed.bound)))
            polytopes.append(closed.polytope)
        if decays:
            decay = slowest(decays) if reduced is None else reduced.decay(*decays[0])
            self.settled = Settled(decay, polytopes, factors) if decay.rate < 1 else None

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
