"""Tests and exponents by the restricted matrices: for any dilation, and without factors."""

import contextlib
import math
from collections.abc import Callable, Generator, Iterator
from typing import Any, NamedTuple

from flint import arb

from fastsubdiv.algebra.contraction import Decay
from fastsubdiv.algebra.ellipsoids import Ellipsoid
from fastsubdiv.algebra.lattice_rates import (
    MeanSquares,
    exponent_bounds,
    gain,
    scaled_decay,
    stability_given,
    word_fails,
)
from fastsubdiv.algebra.matrix_sets import MatrixSet, least_rate
from fastsubdiv.algebra.moments import LatticeSymbol
from fastsubdiv.algebra.numbers import below
from fastsubdiv.algebra.restriction import Restriction
from fastsubdiv.algebra.spectra import Word
from fastsubdiv.algebra.subspaces import Splitting
from fastsubdiv.clock import Deadline, OutOfTime
from fastsubdiv.engines.radius import bases
from fastsubdiv.engines.radius.blocks import enclose_blocks, split
from fastsubdiv.engines.radius.divergence import best_letter
from fastsubdiv.engines.univariate import Bounds
from fastsubdiv.errors import LimitError

_NEARLY = 1e-5  # a Jordan block can make the logarithm of a rate come out this much too low
_BEAM = (32, 16)  # (width, depth), for blocks that are too large for a polytope
_LARGE = 40  # from blocks of this size on, mean squares may do better than polytopes
_MEAN_SQUARE_SHARE = 0.5  # of the time

Evidence = dict[str, Any]


class Passes(NamedTuple):
    decay: Decay
    evidence: Evidence


class Fails(NamedTuple):
    word: Word
    evidence: Evidence


class Open(NamedTuple):
    """Why a test is left undecided."""

    out_of_time: bool = False
    too_large: bool = False


Outcome = Passes | Fails | Open


def _blocks(
    symbol: LatticeSymbol, restriction: Restriction, deadline: Deadline
) -> tuple[list[MatrixSet], Splitting | None, Evidence]:
    evidence: Evidence = {"corner": list(restriction.corner)}
    if symbol.radii is not None:
        return [restriction.balls(symbol)], None, evidence
    blocks, splitting = split(restriction.exact(symbol.values), deadline)
    return blocks, splitting, evidence | (splitting.fields() if splitting else {})


def settle(symbol: LatticeSymbol, order: int, deadline: Deadline) -> Outcome:
    """The C^order test of a mask whose sum rules go beyond that order."""
    try:
        return next(outcome for outcome in steps(symbol, order, deadline) if outcome is not None)
    except OutOfTime:
        return Open(out_of_time=True)


def steps(symbol: LatticeSymbol, order: int, deadline: Deadline) -> Iterator[Outcome | None]:
    """The same in slices: `None` after each, and then the outcome."""
    try:
        restriction = Restriction.smallest(symbol.support, symbol.dilation, symbol.order)
    except LimitError:
        yield Open(too_large=True)
    else:
        yield (yield from _Test(symbol, restriction, order, deadline).run())


class _Test:
    def __init__(
        self, symbol: LatticeSymbol, restriction: Restriction, order: int, deadline: Deadline
    ) -> None:
        self._symbol, self._restriction = symbol, restriction
        self._order, self._deadline = order, deadline
        power, growth = symbol.dilation.slowest_growth()
        self._passing = below(1 / gain(symbol.dilation, order))
        self._log_failing = -order * math.log(growth) / power
        self._tried: set[Word] = set()

    def run(self) -> Generator[None, None, Outcome]:
        self._deadline.check()
        whole = self._restriction.balls(self._symbol)
        view = bases.view(whole, bases.unit_of(whole), [], self._deadline)
        # Single matrices settle most failing tests, and need no kernel.
        log_rate, word = best_letter(view.matrices)
        if (failure := self._failure(log_rate + math.log(view.unit), [word])) is not None:
            return failure
        if whole.size > _LARGE and (passes := self._ellipsoid(whole, view)) is not None:
            return self._all_pass([passes], None, {"corner": list(self._restriction.corner)})
        blocks, splitting, evidence = _blocks(self._symbol, self._restriction, self._deadline)
        closed, left = dict[int, Passes](), None
        for index in sorted(range(len(blocks)), key=lambda index: blocks[index].size):
            found = yield from self._settle(blocks[index])
            if isinstance(found, Fails):
                return found
            if isinstance(found, Open):
                left = found  # a larger block may still fail
            else:
                closed[index] = found
        if left is not None:
            return left
        return self._all_pass([closed[index] for index in sorted(closed)], splitting, evidence)

    def _all_pass(
        self, blocks: list[Passes], splitting: Splitting | None, evidence: Evidence
    ) -> Passes | Open:
        decays = [block.decay for block in blocks]
        decay = scaled_decay(decays, splitting, self._symbol.dilation, self._order)
        evidence["polytopes"] = [block.evidence for block in blocks]
        return Passes(decay, evidence) if decay.rate < 1 else Open()

    def _ellipsoid(self, whole: MatrixSet, view: bases.View) -> Passes | None:
        share = self._deadline.share(_MEAN_SQUARE_SHARE)
        ellipsoid = Ellipsoid.below(view.matrices * view.unit, self._passing, share)
        decay = None if ellipsoid is None else ellipsoid.decay(whole, self._deadline)
        if ellipsoid is None or decay is None or not decay.rate < self._passing:
            return None
        return Passes(decay, ellipsoid.fields())

    def _failure(self, log_rate: float, words: list[Word]) -> Fails | None:
        for word in words if log_rate > self._log_failing - _NEARLY else []:
            if word not in self._tried:
                self._tried.add(word)
                if word_fails(self._symbol, self._restriction, word, self._order, self._deadline):
                    return Fails(word, {"corner": list(self._restriction.corner)})
        return None

    def _settle(self, block: MatrixSet) -> Generator[None, None, Outcome]:
        view = bases.view(block, bases.unit_of(block), [], self._deadline)
        if (ball := bases.unit_ball(view)).bound < self._passing * (1 - _NEARLY):
            return _passes(ball)
        from fastsubdiv.engines.radius.settling import LARGEST_MATRIX, Settling

        settling, too_large = Settling(block, self._passing, self._deadline), False
        search, slices = settling.search, settling.steps()
        if block.size > LARGEST_MATRIX:
            slices, too_large = search.look(*_BEAM), True
        for _ in slices:
            if (failure := self._failure(search.log_rate, search.words.ties)) is not None:
                return failure
            self._deadline.check()
            yield
        if settling.closed is not None:
            return _passes(settling.closed)
        return self._failure(search.log_rate, search.words.ties) or Open(too_large=too_large)


def _passes(closed: bases.Closed) -> Passes:
    decay = Decay(closed.polytope.distortion(closed.gauges), arb(closed.bound))
    return Passes(decay, closed.polytope.fields())


def holder_bounds(
    symbol: LatticeSymbol, tol: float, deadline: Deadline, report: Callable[[int], None]
) -> Bounds:
    from fastsubdiv.engines.radius.settling import LARGEST_MATRIX

    restriction = Restriction.smallest(symbol.support, symbol.dilation, symbol.order)
    blocks, _, evidence = _blocks(symbol, restriction, deadline)
    largest, squares = max(block.size for block in blocks), None
    if largest > _LARGE:
        squares = _mean_squares(symbol, deadline.share(_MEAN_SQUARE_SHARE))
    if largest > LARGEST_MATRIX and squares is not None:
        word, finished = _best_word(restriction.balls(symbol), deadline), False
        least, most = least_rate(restriction.balls(symbol).balls, word), arb.pos_inf()
        evidence = {"corner": evidence["corner"], "word": list(word)}
    else:
        width = tol * float(symbol.dilation.moduli()[0].log())
        limit = deadline if largest <= LARGEST_MATRIX else Deadline(0)
        radius = enclose_blocks(blocks, width, limit, report)
        least, most, finished = arb(radius.lower), arb(radius.upper), radius.finished
        evidence |= radius.evidence
    if squares is None and not most < 1:
        squares = _mean_squares(symbol, deadline)
    if squares is not None:
        (least, most), evidence["mean_squares"] = squares.narrowed(least, most), True
    stable = stability_given(symbol, most, squares)
    bounds = exponent_bounds(symbol, least, most, stable)
    return Bounds(*bounds, stable, symbol.order, finished, evidence)


def _mean_squares(symbol: LatticeSymbol, deadline: Deadline) -> MeanSquares | None:
    with contextlib.suppress(LimitError):
        squares = MeanSquares(symbol)
        squares.enclose(deadline)
        return squares
    return None


def _best_word(matrices: MatrixSet, deadline: Deadline) -> Word:
    from fastsubdiv.engines.radius.words import BestWords

    words, view = BestWords(), bases.view(matrices, bases.unit_of(matrices), [], deadline)
    for _ in words.search(view.matrices, *_BEAM):
        if not deadline.left:
            break
    return words.ties[0]


def sobolev_bounds(symbol: LatticeSymbol) -> Bounds:
    squares = MeanSquares(symbol)
    basis = None if symbol.radii is None else squares.operator.separating_basis()
    squares.enclose(Deadline(None), basis)
    stable = squares.is_stable()
    bounds = exponent_bounds(symbol, squares.least, squares.most, stable)
    evidence: Evidence = {} if basis is None else {"separation": basis.tolist()}
    return Bounds(*bounds, stable, symbol.order, True, evidence)
