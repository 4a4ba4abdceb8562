"""The norms of a system, level by level, from whichever engine is doing best."""

import math

import numpy as np
from flint import fmpq

from fastsubdiv.algebra.numbers import above, binary_exponent, nearest
from fastsubdiv.arrays import Floats
from fastsubdiv.clock import Deadline, Progress
from fastsubdiv.engines.norms.dense import Dense
from fastsubdiv.engines.norms.engine import Engine, Problem
from fastsubdiv.engines.norms.exact import norms_in_integers
from fastsubdiv.engines.norms.hull import Hull
from fastsubdiv.engines.norms.pruned import Pruned
from fastsubdiv.engines.system import System
from fastsubdiv.kernels.norms import rounding

ENGINES = {"pruned": Pruned, "hull": Hull, "dense": Dense}
_LARGEST_HULL = 32  # in more dimensions nearly every vector is a vertex
_EASY_START = 9e-5  # seconds of pruning alone, which spare easy masks the set-up of the others
_WIDE_RADII = fmpq(1, 10**9)  # narrower ones are left to the engines' rounding bound
_SWAMPED = 1e3  # once the radii multiply a bound by this, and leave it above this, it only grows
_PLAIN_BITS = 100  # norms within 2^±100 need no shift
_DRIFT_BITS = 300  # a norm beyond 2^±300 has drifted, and a shift will bring it back
_SHIFT_STEP = 2.0**-20  # shifts are multiples of this, so that level times shift is exact
_SCALING_ERROR = 2.0**-49  # of undoing a shift
_ROOT_ERROR = 1e-13  # of N_L^(1/L)
_CANCELLATION = 1e-6  # norms that are less certain than this are redone in integers


def norms_in_floats(
    system: System, last: int, method: str, deadline: Deadline, bar: Progress
) -> Floats:
    """N_1 to N_last, or as many as time and memory allow."""
    search = Search(system, last, method, halt=False)
    while search.alive and deadline.left:
        search.step()
        bar.reach(search.level)
    values, lower, _ = (column[1 : search.level + 1] for column in search.ledger)
    if system.exact and (lower < values * (1 - _CANCELLATION) - 1e-300).any():
        return np.array([nearest(norm) for norm in norms_in_integers(system, last, deadline, bar)])
    return np.array(values)


class Search:
    """`ledger` holds enclosures of N_L for L up to `level`; `step` does a slice more.

    The engines work on the matrices times 2^shift. When their norms near underflow or overflow,
    they start again with a shift that cancels the rate seen so far.
    """

    def __init__(self, system: System, last: int, method: str, *, halt: bool) -> None:
        self.system, self.last, self.level = system, last, 0
        self.ledger = rounding.new_ledger(last)
        self._method, self._halt = method, halt
        self._restarted_at, self._spent_before = 0, 0.0
        # An engine would charge wide radii twice, to its norms and to the branches that it cut.
        self._radius = above(system.uncertainty) if system.uncertainty > _WIDE_RADII else 0.0
        self._centre = np.ones(last + 1 if self._radius else 0)
        exponent = binary_exponent(system.norm) if system.norm else 0
        self._start(-exponent if abs(exponent) > _PLAIN_BITS else 0)

    def _start(self, shift: float) -> None:
        self._shift = shift
        coefficients, delta = self.system.stored(shift, centre=bool(self._radius))
        matrices, mirror = self.system.matrices(coefficients), self.system.mirror(coefficients)
        halt = 1.0 if self._halt and not shift else 0.0
        self._problem = Problem(
            coefficients, self.system.table, matrices, delta, mirror, self.last, halt
        )
        first = "pruned" if self._method == "auto" else self._method
        self._engines: list[Engine] = [ENGINES[first](self._problem)]
        # The others join once "auto" has had an easy start, or when a chosen engine stalls.
        self._reserve: list[str] = []
        if first == "hull":
            self._reserve = ["pruned", "dense"]
        elif first == "pruned":
            self._reserve = ["dense", "hull"] if matrices.shape[2] <= _LARGEST_HULL else ["dense"]

    @property
    def alive(self) -> bool:
        """Whether more steps can find more levels."""
        swamped = (
            self._radius and self.ledger.upper[self.level] > _SWAMPED * self._centre[self.level]
        )
        if self._halt and swamped and self.ledger.upper[self.level] > _SWAMPED:
            return False
        return self.level < self.last and any(engine.alive for engine in self._engines)

    @property
    def spent(self) -> float:
        """Seconds, as reckoned from counts of work: the same on every run."""
        return self._spent_before + sum(engine.spent for engine in self._engines)

    def step(self) -> None:
        known = max(engine.level for engine in self._engines)
        engine = min((e for e in self._engines if e.alive), key=lambda e: e.bid(known))
        engine.advance(known)
        if engine.level > self.level:
            self._take(engine)
        if engine.out_of_range:
            self._rescale(engine)
        elif engine.stalled or (self._method == "auto" and engine.spent > _EASY_START):
            self._engines += [ENGINES[name](self._problem) for name in self._reserve]
            self._reserve = []

    def _take(self, engine: Engine) -> None:
        new = slice(self.level + 1, engine.level + 1)
        self.level = engine.level
        for target, source, side in zip(self.ledger, engine.ledger, (0, -1, 1)):
            target[new] = source[new]
            if self._shift:
                fraction, whole = np.modf(-self._shift * np.arange(new.start, new.stop))
                scaled = source[new] * np.exp2(fraction) * (1 + side * _SCALING_ERROR)
                with np.errstate(over="ignore", under="ignore"):
                    target[new] = np.ldexp(scaled, whole.astype(int)) + side * 5e-324
        if self._radius:
            rounding.widen(self.ledger, self._centre, new.start, new.stop, self._radius)

    def _rescale(self, engine: Engine) -> None:
        value = engine.ledger.value[engine.level]
        # With a sound value in range, it is the error bound that overflowed: no shift mends that.
        drifted = 0 < value < math.inf and abs(math.log2(value)) > _DRIFT_BITS
        if drifted and engine.level > self._restarted_at:
            self._restarted_at, self._spent_before = engine.level, self.spent
            rate = math.log2(value) / engine.level
            self._start(self._shift - round(rate / _SHIFT_STEP) * _SHIFT_STEP)
        else:
            self._engines = [engine]

    def best_rate(self) -> float:
        """An upper bound on the joint spectral radius: the least N_L^(1/L)."""
        upper = self.ledger.upper[1 : self.level + 1]
        rates = upper ** (1 / np.arange(1, self.level + 1))
        return float(rates.min(initial=math.inf)) * (1 + _ROOT_ERROR)
