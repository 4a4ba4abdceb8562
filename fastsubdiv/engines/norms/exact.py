"""Exact norms, for margins that floating point cannot decide."""

import contextlib

from flint import fmpq, fmpz

from fastsubdiv.algebra.numbers import common_denominator, rational
from fastsubdiv.algebra.phases import IntegerMatrices, exact_norms
from fastsubdiv.clock import Deadline, OutOfTime, Progress
from fastsubdiv.engines.system import System

_FINEST_BITS = 60  # no enclosure in floats is as narrow as 2^-60


class ExactNorms:
    """N_L of an exact system, or of the centre of a rounded one. `known[L]` is N_L."""

    def __init__(self, system: System) -> None:
        self._norms = exact_norms(IntegerMatrices(system.schemes))
        self.known = [fmpq(1)]

    def reach(self, level: int, deadline: Deadline) -> bool:
        """Extend `known` to a level; False if memory runs short first."""
        while len(self.known) <= level:
            deadline.check()
            try:
                if (norm := next(self._norms)) is not None:
                    self.known.append(norm)
            except StopIteration:
                return False
        return True


def norms_in_integers(system: System, last: int, deadline: Deadline, bar: Progress) -> list[fmpq]:
    """N_1 to N_last, or as many as time and memory allow."""
    search = ExactNorms(system)
    with contextlib.suppress(OutOfTime):
        while len(search.known) <= last and search.reach(len(search.known), deadline):
            bar.reach(len(search.known) - 1)
    return search.known[1:]


def pinned_norm(system: System, level: int, lower: float, upper: float) -> fmpq | None:
    """N_level if the enclosure holds only one multiple of denominator^-level."""
    denominator = common_denominator(v for scheme in system.schemes for v in scheme.values.flat)
    too_fine = (denominator.bit_length() - 1) * level > _FINEST_BITS
    if too_fine or not system.exact or not 0 < lower <= upper < 2:
        return None
    scale = fmpz(denominator) ** level
    first, last = (rational(lower) * scale).ceil(), (rational(upper) * scale).floor()
    return fmpq(first, scale) if first == last else None
