"""What the radius of a mask's restricted matrices says of its tests and its exponents.

The theorems are in docs/mathematics.md, "Lattices".
"""

import contextlib
import math
from collections.abc import Sequence

from flint import arb

from fastsubdiv.algebra.autocorrelation import Autocorrelation
from fastsubdiv.algebra.contraction import Decay, slowest, through_blocks
from fastsubdiv.algebra.dilations import Dilation
from fastsubdiv.algebra.matrix_sets import BITS
from fastsubdiv.algebra.moments import LatticeSymbol
from fastsubdiv.algebra.numbers import above, below, precision
from fastsubdiv.algebra.restriction import Restriction
from fastsubdiv.algebra.spectra import Word, balls_reach_one, product, reaches_one
from fastsubdiv.algebra.subspaces import Splitting
from fastsubdiv.arrays import Floats
from fastsubdiv.clock import Deadline
from fastsubdiv.errors import LimitError


def gain(dilation: Dilation, order: int) -> arb:
    """The C^order test passes if the radius times this is below 1."""
    with precision(BITS):
        return dilation.moduli()[1] ** order


def scaled_decay(
    blocks: Sequence[Decay], splitting: Splitting | None, dilation: Dilation, order: int
) -> Decay:
    """For the restricted matrices times the `gain`, given the decay of each diagonal block."""
    with precision(BITS):
        scale, (constant, rate) = gain(dilation, order), slowest(blocks)
        # No differences shrink faster than the lattice does.
        decay = Decay(constant, (rate * scale).max(1 / dilation.moduli()[0]).upper())
        return decay if splitting is None else through_blocks(decay, splitting, scale)


def word_fails(
    symbol: LatticeSymbol, restriction: Restriction, word: Word, order: int, deadline: Deadline
) -> bool:
    """Whether a product is proved to shrink no faster than the lattice's `order`-th power."""
    power, growth = symbol.dilation.slowest_growth()
    scale = growth ** (order * len(word))
    with precision(BITS + 2 * len(word)):
        balls = product(restriction.balls(symbol).balls, word, deadline) ** power * arb(scale)
        if balls_reach_one(balls, deadline, thorough=symbol.radii is not None):
            return True
    if symbol.radii is not None:
        return False
    return reaches_one(product(restriction.exact(symbol.values), word) ** power * scale, deadline)


def exponent_bounds(
    symbol: LatticeSymbol, least: arb, most: arb, stable: bool | None
) -> tuple[float, float]:
    """From bounds on the radius: on the joint spectral one for Hölder, the mean one for Sobolev."""
    with precision(BITS):
        slow, fast = (modulus.log() for modulus in symbol.dilation.moduli())
        lower = below((-most.log() / slow).min(-most.log() / fast))
        upper = above(-least.log() / slow) if least > 0 else math.inf
    if not stable:
        return lower, math.inf
    if not symbol.dilation.is_isotropic:
        upper = max(upper, 0.0)
    elif symbol.excludes(symbol.order + 1):
        return lower, min(upper, float(symbol.order))
    return lower, upper if upper < symbol.order else math.inf  # differences see no further


class MeanSquares:
    """The mean square radius √λ of the restricted matrices, and the stability of the shifts."""

    def __init__(self, symbol: LatticeSymbol) -> None:
        self._count, self.operator = symbol.dilation.count, Autocorrelation(symbol)
        self.least, self.most = arb(0), arb.pos_inf()

    def enclose(self, deadline: Deadline, basis: Floats | None = None) -> None:
        least, most = self.operator.radius(deadline, basis)
        with precision(BITS):
            self.least, self.most = least.sqrt().lower(), most.sqrt().upper()

    def narrowed(self, least: arb, most: arb) -> tuple[arb, arb]:
        """The joint spectral radius lies between √λ and √(m λ)."""
        with precision(BITS):
            return max(least, self.least), min(most, (self.most * arb(self._count).sqrt()).upper())

    def is_stable(self) -> bool | None:
        return self.operator.is_stable() if self.most < 1 else None


def stability_given(symbol: LatticeSymbol, most: arb, squares: MeanSquares | None) -> bool | None:
    """With `most` above the joint spectral radius. The test needs convergence, if only in L²."""
    if most < 1:
        return stability(symbol)
    return None if squares is None else squares.is_stable()


def stability(symbol: LatticeSymbol) -> bool | None:
    """Of a convergent scheme; `None` if neither answer is proved."""
    if symbol.is_interpolatory:
        return True
    with contextlib.suppress(LimitError):
        return Autocorrelation(symbol).is_stable()
    return None
