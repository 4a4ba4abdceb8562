"""The `Mask` class."""

import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastsubdiv import limits
from fastsubdiv.algebra import projection
from fastsubdiv.algebra.directions import find_factors
from fastsubdiv.algebra.numbers import floats, fraction, nearest, rational
from fastsubdiv.algebra.symbols import FORWARD, Symbol, support_box
from fastsubdiv.arrays import Objects
from fastsubdiv.errors import LimitError, MaskError, quote
from fastsubdiv.masks.reading import Reading, read
from fastsubdiv.masks.rounding import settle

MaskLike = Any
DEFAULT_TOL = 1e-9


def nested_tuples(values: Objects, exact: bool) -> tuple[Any, ...]:
    """Rationals as nested tuples of `Fraction`s, or of floats."""
    if values.ndim > 1:
        return tuple(nested_tuples(row, exact) for row in values)
    return tuple(map(fraction if exact else nearest, values))


def format_coefficients(coefficients: tuple[Any, ...], most: int = 40) -> str:
    """Nested coefficients on one line, shortened in the middle if there are many."""
    items = list(coefficients)
    if len(items) > most:
        items[most // 2 : -most // 2] = ["..."]

    def one(item: Any) -> str:
        if isinstance(item, tuple):
            return format_coefficients(item, most)
        short = isinstance(item, str) or (not isinstance(item, float) and item.denominator < 10**12)
        return str(item) if short else f"{float(item):.10g}"

    return "[" + ", ".join(map(one, items)) + "]"


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Mask:
    """The coefficients of a subdivision scheme: (S f)[i] = Σ_j a[i - arity·j] f[j].

    Parameters
    ----------
    coefficients
        Numbers, nested for several variables; text such as ``"[1, 4, 6, 4, 1]/8"`` or
        ``"(1+z)^4/8"``; the name of a scheme; or an object with ``rec_lo``.
    arity
        The number of refinement rules in each variable. A named scheme knows its own.
    offset
        The index of the first non-zero coefficient, for each variable. It is added to the lowest
        power of a symbol and to the centring of a named scheme.
    normalize
        Rescale so that the coefficients have the sum that the sum rule needs.
    tol
        How far rounded data may miss the sum rule, and further smoothing factors.
    name
        A label for reports. It takes no part in equality.

    Attributes
    ----------
    coefficients
        Nested tuples of `Fraction`s if `exact`, else of floats, without zeros at the ends.
    exact
        False for rounded data, which stands for all the nearby masks that obey the sum rule.
    """

    coefficients: tuple[Any, ...]
    arity: int
    offset: Any
    exact: bool
    name: str | None
    symbol: Symbol

    def __init__(
        self,
        coefficients: MaskLike,
        *,
        arity: int = 2,
        offset: int | Sequence[int] = 0,
        normalize: bool = False,
        tol: float = DEFAULT_TOL,
        name: str | None = None,
    ) -> None:
        arity = limits.whole_number(arity, "arity", 2, limits.ARITY)
        tol = limits.real_number(tol, "tol", zero=True)
        if tol >= 0.5:
            raise MaskError(f"tol must be below 0.5, not {tol:g}")
        if isinstance(coefficients, Mask):
            given = coefficients
            name, start = name or given.name, np.atleast_1d(given.offset)
            if arity in (2, given.arity) and (
                given.obeys_sum_rule or (not normalize and tol == DEFAULT_TOL)
            ):
                self._fill(
                    given.coefficients, _shifted(start, offset), given.exact, name, given.symbol
                )
                return
            reading = read(given.coefficients, given.arity if arity == 2 else arity)
            reading.offset = tuple(start)
        elif isinstance(coefficients, Reading):
            reading = coefficients
        else:
            reading = read(coefficients, arity)

        values = _checked(reading, normalize)
        box = support_box(values != 0)
        start = np.zeros(values.ndim, dtype=int)
        if reading.offset:
            start = np.add(reading.offset, [axis.start for axis in box])
        values = values[box]
        symbol = settle(values, reading.precision, reading.arity, tol)
        exact = symbol.radii is None and (not reading.precision.epsilon or symbol.obeys_sum_rule())
        if exact:  # rounding to short fractions may have made zeros at the ends
            values = symbol.values[support_box(symbol.values != 0)]
            symbol = Symbol(values, symbol.arity)
        symbol.values.flags.writeable = False
        shown = nested_tuples(values, exact)
        self._fill(shown, _shifted(start, offset), exact, name or reading.name, symbol)

    def _fill(
        self,
        coefficients: tuple[Any, ...],
        offset: Any,
        exact: bool,
        name: str | None,
        symbol: Symbol,
    ) -> None:
        self.__dict__.update(
            coefficients=coefficients,
            arity=symbol.arity,
            offset=offset,
            exact=exact,
            name=name,
            symbol=symbol,
        )

    @property
    def dim(self) -> int:
        """The number of variables."""
        return self.symbol.dim

    @property
    def obeys_sum_rule(self) -> bool:
        """Whether each refinement rule sums to 1; within `tol` for rounded data."""
        return self.symbol.obeys_sum_rule()

    @property
    def factors(self) -> int:
        """How many smoothing factors (1 + z for arity 2) divide the symbol, or are assumed to."""
        return len(find_factors([self.symbol.values], self.arity, limits.COEFFICIENTS))

    @property
    def uncertainty(self) -> float:
        """The most that a coefficient of a mask that this one stands for may differ by."""
        return 0.0 if self.symbol.radii is None else nearest(self.symbol.radii.max())

    def quotient(self, times: int = 1) -> tuple[Any, ...]:
        """The coefficients of a(z) / (1 + z + ... + z^(arity-1))^times, by exact division."""
        times = limits.whole_number(times, "times", 0, limits.SMOOTHNESS)
        self.require_univariate("quotient")
        result = projection.quotient(self.symbol, (FORWARD,) * times, fit=False)
        if result is None:
            raise MaskError(f"the symbol has {self.factors} smoothing factors, not {times}")
        return nested_tuples(result.values, self.exact)

    def require_univariate(self, what: str) -> None:
        if self.dim > 1:
            raise MaskError(f"{what} covers masks in one variable only; this one has {self.dim}")

    def _key(self) -> tuple[Any, ...]:
        radii = None if self.symbol.radii is None else tuple(self.symbol.radii.flat)
        return self.coefficients, self.arity, self.offset, self.exact, radii

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Mask) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash((self.coefficients, self.arity, self.offset))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Objects:
        return np.array(self.coefficients, dtype=dtype or float)

    def __repr__(self) -> str:
        options = f", arity={self.arity}" * (self.arity != 2)
        options += f", offset={self.offset}" * bool(np.any(self.offset))
        return f"Mask({format_coefficients(self.coefficients)!r}{options})"


def as_mask(mask: MaskLike, options: dict[str, Any]) -> Mask:
    return mask if isinstance(mask, Mask) and not options else Mask(mask, **options)


def _checked(reading: Reading, normalize: bool) -> Objects:
    values = reading.values
    if not values.any():
        raise MaskError("every coefficient is zero")
    if values.ndim > 1 and reading.arity != 2:
        raise MaskError(f"masks in several variables must have arity 2, not {reading.arity}")
    if normalize or reading.normalize:
        total = values.sum()
        noise = rational(reading.precision.epsilon + 2.0**-60 * reading.precision.irrational)
        if abs(total) <= np.abs(values).sum() * noise:
            raise MaskError("the coefficients sum to zero, so they cannot be normalized")
        values = values * (reading.arity**values.ndim / total)
    if (largest := np.abs(floats(values))).max() > limits.MAGNITUDE:
        raise LimitError(
            f"entry {largest.argmax() + 1} is past the limit of {limits.MAGNITUDE:.0e}"
        )
    return values


def _shifted(start: Objects, offset: Any) -> Any:
    shifts = (
        list(offset) if isinstance(offset, list | tuple | np.ndarray) else [offset] * len(start)
    )
    if len(shifts) != len(start) or not all(isinstance(s, numbers.Integral) for s in shifts):
        raise MaskError(f"offset must be an integer, or one for each variable, not {quote(offset)}")
    result = tuple(int(a) + int(b) for a, b in zip(start, shifts))
    return result if len(result) > 1 else result[0]
