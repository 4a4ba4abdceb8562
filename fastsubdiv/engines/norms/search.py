"""The norms of a system, level by level, from whichever engine is doing best."""

import math

import numpy as np

from fastsubdiv.algebra.numbers import binary_exponent
from fastsubdiv.engines.norms.dense import Dense
from fastsubdiv.engines.norms.engine import Engine, Problem
from fastsubdiv.engines.norms.hull import Hull
from fastsubdiv.engines.norms.pruned import Pruned
from fastsubdiv.engines.system import System
from fastsubdiv.kernels import rounding

ENGINES = {"pruned": Pruned, "hull": Hull, "dense": Dense}
_LARGEST_HULL = 32


class Search:
    """`ledger` holds enclosures of N_L for L up to `level`; `step` does a slice more.

    The engines work on the matrices times 2^shift. When their norms near underflow or overflow,
    they start again with a shift that cancels the rate seen so far.
    """

    def __init__(self, system: System, last: int, method: str, *, halt: bool) -> None:
        self.system, self.last, self.level = system, last, 0
        self.ledger = rounding.new_ledger(last)
        self._method, self._halt = method, halt
        self._restarted_at = 0
        exponent = binary_exponent(system.norm) if system.norm else 0
        self._start(-exponent if abs(exponent) > 100 else 0)

    def _start(self, shift: float) -> None:
        self._shift = shift
        coefficients, delta = self.system.stored(shift)
        matrices, mirror = self.system.matrices(coefficients), self.system.mirror(coefficients)
        halt = 1.0 if self._halt and not shift else 0.0
        self._problem = Problem(
            coefficients, self.system.table, matrices, delta, mirror, self.last, halt
        )
        first = "pruned" if self._method == "auto" else self._method
        self._engines: list[Engine] = [ENGINES[first](self._problem)]
        # The others join once "auto" has had an easy start, or when a chosen engine stalls.
        others = [name for name in ENGINES if name not in (first, "hull") and first != "dense"]
        self._reserve = others + ["hull"] * (
            first == "pruned" and len(matrices[0, 0]) <= _LARGEST_HULL
        )

    @property
    def alive(self) -> bool:
        """Whether more steps can find more levels."""
        return self.level < self.last and any(engine.alive for engine in self._engines)

    def step(self) -> None:
        known = max(engine.level for engine in self._engines)
        engine = min((e for e in self._engines if e.alive), key=lambda e: e.bid(known))
        engine.advance(known)
        if engine.level > self.level:
            self._take(engine)
        if engine.out_of_range:
            self._rescale(engine)
        elif engine.stalled or (self._method == "auto" and engine.spent > 9e-5):
            self._engines += [ENGINES[name](self._problem) for name in self._reserve]
            self._reserve = []

    def _take(self, engine: Engine) -> None:
        new = slice(self.level + 1, engine.level + 1)
        self.level = engine.level
        for target, source, side in zip(self.ledger, engine.ledger, (0, -1, 1)):
            target[new] = source[new]
            if self._shift:
                # The shift has 20 binary places, so these exponents are exact.
                fraction, whole = np.modf(-self._shift * np.arange(new.start, new.stop))
                scaled = source[new] * np.exp2(fraction) * (1 + side * 2.0**-49)
                with np.errstate(over="ignore", under="ignore"):
                    target[new] = np.ldexp(scaled, whole.astype(int)) + side * 5e-324

    def _rescale(self, engine: Engine) -> None:
        value = engine.ledger.value[engine.level]
        # With a sound value in range, it is the error bound that overflowed: no shift mends that.
        drifted = 0 < value < math.inf and abs(math.log2(value)) > 300
        if drifted and engine.level > self._restarted_at:
            self._restarted_at = engine.level
            self._start(self._shift - round(math.log2(value) / engine.level * 2**20) / 2**20)
        else:
            self._engines = [engine]

    def best_rate(self) -> float:
        """An upper bound on the joint spectral radius: the least N_L^(1/L)."""
        upper = self.ledger.upper[1 : self.level + 1]
        rates = upper ** (1 / np.arange(1, self.level + 1))
        return float(rates.min(initial=math.inf)) * (1 + 1e-13)
