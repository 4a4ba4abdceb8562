"""The `Mask` class."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypedDict, Unpack

import numpy as np

from fastsubdiv import limits
from fastsubdiv.algebra import projection
from fastsubdiv.algebra.dilations import Dilation, Rows
from fastsubdiv.algebra.directions import find_factors
from fastsubdiv.algebra.moments import LatticeSymbol
from fastsubdiv.algebra.numbers import nearest
from fastsubdiv.algebra.symbols import FORWARD, Symbol
from fastsubdiv.arrays import Objects
from fastsubdiv.errors import MaskError, option_and_flag
from fastsubdiv.masks.keywords import DEFAULT_TOL, Offset, Options, check_options, shifted
from fastsubdiv.masks.meaning import Meaning, interpret
from fastsubdiv.masks.nesting import format_coefficients, nested_tuples
from fastsubdiv.masks.printed import hides_factors
from fastsubdiv.masks.reading import Reading, read
from fastsubdiv.masks.rounded_rules import with_sum_rules
from fastsubdiv.masks.scaling import Scaling
from fastsubdiv.masks.stencils import read_stencils
from fastsubdiv.masks.wavelets import high_pass_advice, is_high_pass

MaskLike = Any  # numbers in any container, text, a name, or a wavelet object


class MaskOptions(TypedDict, total=False):
    """The keywords that a function passes on to `Mask`."""

    arity: int
    dilation: Any
    offset: int | Sequence[int]
    normalize: bool
    tol: float
    rounded: bool
    factors: int | None
    name: str | None


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Mask:
    """The coefficients of a subdivision scheme: (S f)[i] = Σ_j a[i - M j] f[j].

    Parameters
    ----------
    coefficients
        Numbers, nested for several variables; text such as ``"[1, 4, 6, 4, 1]/8"`` or
        ``"(1+z)^4/8"``; refinement rules; the name of a scheme or a wavelet; or an object with
        ``rec_lo``.
    arity
        The number of refinement rules in each variable. Named schemes and rules know theirs.
    dilation
        M, if it is not `arity` times the identity: any expanding integer matrix, nested or as text
        such as ``"1 -1; 1 1"``. Axis t of the coefficients is coordinate t.
    offset
        The index of the first non-zero coefficient, for each variable. It is added to the lowest
        power of a symbol and to the centring of a named scheme, rules or stencils.
    normalize
        Rescale so that the coefficients have the sum that the sum rule needs.
    tol
        How far rounded data may miss the sum rule, and further smoothing factors.
    rounded
        Each decimal stands for every number that rounds to it, so no `tol` has to be guessed.
    factors
        How many smoothing factors the true mask has. It is refused if the digits rule that out.
    name
        A label for reports. It takes no part in equality.

    Attributes
    ----------
    coefficients
        Nested tuples of `Fraction`s if `exact`, else of floats, without zeros at the ends.
    dilation, arity
        M as nested tuples; and m if M = m I, else the number of refinement rules, |det M|.
    exact
        False for rounded data, which stands for all the nearby masks that obey the sum rule.

    Examples
    --------
    >>> import fastsubdiv as fs
    >>> fs.Mask("(1+z)^3/4")
    Mask('[1/4, 3/4, 3/4, 1/4]')

    The notations, and which masks rounded numbers stand for, are in docs/input.md.
    """

    coefficients: tuple[Any, ...]
    arity: int
    offset: Offset
    exact: bool
    name: str | None
    printed: bool = False  # the symbol's radii are those of printed digits
    _reading: Reading | None = None  # kept so that other options can read the same input anew

    def __init__(
        self,
        coefficients: MaskLike,
        *,
        arity: int = 2,
        dilation: Any = None,
        offset: int | Sequence[int] = 0,
        normalize: bool = False,
        tol: float = DEFAULT_TOL,
        rounded: bool = False,
        factors: int | None = None,
        name: str | None = None,
    ) -> None:
        scaling = Scaling.checked(arity, dilation)
        options = Options.checked(normalize, tol, rounded, factors)
        if isinstance(coefficients, Mask):
            given, label = coefficients, coefficients.name
            if scaling.changes(given.scaling):
                label = None if scaling.stated else label  # it is another scheme now
                anew = read(given.coefficients, scaling.arity, dim=given.dim)
                self._interpret(scaling.applied(anew), options)
            elif given._is_changed_by(options):
                self._interpret(given._reading_anew(), options)
            else:
                self.__dict__.update(given.__dict__)
            self._place(given.offset, offset, name or label)
            return
        if not isinstance(reading := coefficients, Reading):
            reading = read(coefficients, scaling.arity, dim=scaling.dim)
        reading = scaling.applied(reading)
        box = self._interpret(reading, options).box
        start = [0] * len(box)
        if reading.offset:
            start = [first + axis.start for first, axis in zip(reading.offset, box)]
        self._place(tuple(start), offset, name or reading.name)

    @classmethod
    def from_stencils(cls, rows: MaskLike, **options: Unpack[MaskOptions]) -> "Mask":
        """The scheme with one refinement rule a row, aligned for the most smoothing factors.

        `rows` is text, or a sequence of rows that may differ in length. A tie between different
        schemes raises a `MaskError`. The options are those of `Mask`.

        >>> import fastsubdiv as fs
        >>> fs.Mask.from_stencils("3/4 1/4; 1/4 3/4")
        Mask('[1/4, 3/4, 3/4, 1/4]', offset=-2)
        """
        if options.get("dilation") is not None:
            raise MaskError("stencils are read in one variable, and their number is the dilation")
        arity = check_options({k: v for k, v in options.items() if k != "offset"})
        tol, rounded = options.get("tol", DEFAULT_TOL), options.get("rounded", False)
        how = Options.checked(False, tol, rounded, options.get("factors"))
        return cls(read_stencils(rows, arity, how), **options)

    @classmethod
    def from_meaning(cls, meaning: Meaning, offset: Offset) -> "Mask":
        """A mask that was computed from others, and stands for a set that is already known."""
        mask = cls.__new__(cls)
        mask._take(meaning)
        mask._place(offset, 0, None)
        return mask

    def _interpret(self, reading: Reading, options: Options) -> Meaning:
        normalize = reading.normalize or options.normalize
        if normalize and is_high_pass(reading.values):
            raise MaskError(f"the mask cannot be normalized, since {high_pass_advice()}")
        meaning = interpret(reading, options)
        self._take(meaning)
        self.__dict__["_reading"] = dataclasses.replace(reading, normalize=normalize)
        return meaning

    def _take(self, meaning: Meaning) -> None:
        symbol = meaning.symbol
        symbol.values.flags.writeable = False
        shown = nested_tuples(meaning.shown, meaning.exact)
        self.__dict__.update(coefficients=shown, exact=meaning.exact, printed=meaning.printed)
        if isinstance(symbol, Symbol):
            self.__dict__.update(symbol=symbol, arity=symbol.arity)
        else:
            self.__dict__.update(lattice=symbol, arity=symbol.dilation.count)

    def _place(self, start: Offset, shift: int | Sequence[int], name: str | None) -> None:
        self.__dict__.update(offset=shifted(start, shift), name=name)

    def _is_changed_by(self, options: Options) -> bool:
        if options.rounded or options.factors is not None:
            return True
        if self.obeys_sum_rule:
            return self.exact and options.tol_is_given
        return options != Options()

    def _reading_anew(self) -> Reading:
        return self._reading or read(self.coefficients, self.arity)

    @cached_property
    def symbol(self) -> Symbol:
        """Set at once for M = m I. Code that is written for that can thus take no other mask."""
        raise MaskError(
            f"difference schemes and their norms need the dilation 2I, 3I, ..., not {self.scaling}"
        )

    @cached_property
    def lattice(self) -> LatticeSymbol:
        """Set at once for any other M. A rounded mask has the highest sum rules that it allows."""
        values, radii = self.symbol.values, self.symbol.radii
        found = None if radii is None else with_sum_rules(values, self.scaling, radii)
        return found or LatticeSymbol(values, self.scaling, radii)

    @property
    def has_symbol(self) -> bool:
        """Whether M = m I, so that there may be smoothing factors and levels."""
        return "symbol" in self.__dict__

    @property
    def scaling(self) -> Dilation:
        return Dilation.scalar(self.arity, self.dim) if self.has_symbol else self.lattice.dilation

    @property
    def dilation(self) -> Rows:
        return self.scaling.rows

    @property
    def meant(self) -> Symbol | LatticeSymbol:
        """The `values` and `radii` that the given numbers stand for."""
        return self.symbol if self.has_symbol else self.lattice

    @cached_property
    def note(self) -> str:
        """Which filter of a pair was taken, or that exact decimals look rounded; else empty."""
        reading = self._reading
        if reading is not None and reading.remark:
            return reading.remark
        if reading is None or reading.name or not (self.exact and self.obeys_sum_rule):
            return ""
        if not self.has_symbol or not hides_factors(self.symbol, reading.values, reading.digits()):
            return ""
        return (
            "The decimals were taken as exact, but within their last digit lies a mask with more "
            f"smoothing factors: if they are rounded, pass {option_and_flag('rounded')}."
        )

    @property
    def dim(self) -> int:
        """The number of variables."""
        return self.meant.values.ndim

    @cached_property
    def obeys_sum_rule(self) -> bool:
        """Whether each refinement rule sums to 1; within `tol` for rounded data."""
        return self.symbol.obeys_sum_rule() if self.has_symbol else self.lattice.order > 0

    @cached_property
    def factors(self) -> int:
        """How many smoothing factors (1 + z for arity 2) divide the symbol, or are assumed to."""
        if not self.has_symbol:
            return 0
        return len(find_factors([self.symbol.values], self.arity, limits.COEFFICIENTS))

    @property
    def sum_rules(self) -> int:
        """The order of the sum rules, or that which is assumed. In one variable it is `factors`."""
        return self.factors * self.obeys_sum_rule if self.is_plain else self.lattice.order

    @property
    def is_plain(self) -> bool:
        """Whether it has one variable, and a positive dilation."""
        return self.dim == 1 and self.has_symbol

    @property
    def uncertainty(self) -> float:
        """The most that a coefficient of a mask that this one stands for may differ by."""
        return 0.0 if self.meant.radii is None else nearest(self.meant.radii.max())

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
        if not self.has_symbol:
            raise MaskError(f"{what} covers no negative dilation")

    def _key(self) -> tuple[Any, ...]:
        radii = None if self.meant.radii is None else tuple(self.meant.radii.flat)
        return self.coefficients, self.dilation, self.offset, self.exact, radii

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Mask) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash((self.coefficients, self.arity, self.offset))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Objects:
        return np.array(self.coefficients, dtype=dtype or float)

    def __repr__(self) -> str:
        options = "" if self.arity == 2 else f", arity={self.arity}"
        if not self.has_symbol or (self.dim > 1 and 1 in np.shape(self.coefficients)):
            options = f", dilation={[list(row) for row in self.dilation]}"
        if np.any(self.offset):
            options += f", offset={self.offset}"
        return f"Mask({format_coefficients(self.coefficients)!r}{options})"


def as_mask(mask: MaskLike, options: Mapping[str, Any]) -> Mask:
    return mask if isinstance(mask, Mask) and not options else Mask(mask, **options)
