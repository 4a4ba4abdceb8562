"""The `Family` class: masks that depend on parameters."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mpoly

from fastsubdiv import limits
from fastsubdiv.algebra.numbers import objects
from fastsubdiv.algebra.symbols import support_box
from fastsubdiv.arrays import Floats, Integers, Objects
from fastsubdiv.errors import MaskError, quote
from fastsubdiv.masks import catalog
from fastsubdiv.masks.mask import DEFAULT_TOL, Mask
from fastsubdiv.masks.reading import Reading, from_scheme, read_number
from fastsubdiv.text.arithmetic import Arithmetic, Ratio
from fastsubdiv.text.expressions import parse
from fastsubdiv.text.literals import Precision


@dataclass(frozen=True, eq=False)
class Expansion:
    """The mask is Σ_t masks[t]·p^powers[t] over Σ_t denominator[t]·p^powers[t]."""

    powers: Integers
    masks: Objects
    denominator: Objects
    irrational: bool


class Family:
    """Masks that depend on named parameters.

    Parameters
    ----------
    family
        Text with polynomial or rational entries, such as ``"-w, 0, 1/2+w, 1, 1/2+w, 0, -w"``, or
        a symbol in z; the name of a scheme with a tension; or a function that takes an array for
        each parameter and returns the coefficients, each an array or a number.
    arity, normalize, tol
        As for `Mask`.

    Attributes
    ----------
    parameters
        The names, or `None` for a function, which takes those that a sweep gives it.
    """

    parameters: tuple[str, ...] | None
    expansion: Expansion | None
    function: Callable[..., Any] | None
    label: str

    def __init__(
        self, family: Any, *, arity: int = 2, normalize: bool = False, tol: float = DEFAULT_TOL
    ) -> None:
        self.arity = Mask([1], arity=arity, tol=tol).arity
        self.normalize, self.tol = bool(normalize), float(tol)
        if isinstance(family, Family):
            self.__dict__.update(family.__dict__)
            if (arity, normalize, tol) != (2, False, DEFAULT_TOL):
                raise MaskError("a Family already has its options: give them when it is made")
        elif callable(family):
            self.parameters, self.expansion, self.function = None, None, family
            self.label = getattr(family, "__name__", type(family).__name__)
        else:
            self.label, self.function = _as_text(family), None
            self._read(self.label)

    def _read(self, text: str) -> None:
        precision = Precision()
        if catalog.is_scheme(text):
            name, arguments = catalog.read_call(text, precision)
            names = [t for t in catalog.SCHEMES[name].tensions if t not in arguments]
            arithmetic = Arithmetic(names, precision)
            arguments |= {tension: arithmetic.variable(tension).numerator for tension in names}
            reading = from_scheme(name, arguments, precision, self.arity)
            one = arithmetic.ring.constant(1)
            entries = objects(
                (Ratio(one * v, one) for v in reading.values.flat), reading.values.shape
            )
            self.arity = reading.arity
        else:
            if message := catalog.suggestion(text):
                raise MaskError(message)
            parsed = parse(text, precision, self.arity, family=True)
            entries, names, arithmetic = parsed.entries, parsed.parameters, parsed.arithmetic
        if not names:
            raise MaskError(f"{quote(text)} has no parameters, so it is a mask and not a family")
        self.parameters = tuple(names)
        self.expansion = self._expand(entries, arithmetic, len(names))

    def check_shape(self, shape: tuple[int, ...]) -> None:
        limits.at_most(len(shape), limits.VARIABLES, "the number of variables")
        limits.at_most(math.prod(shape), limits.FAMILY_COEFFICIENTS, "the size of a family's mask")
        if len(shape) > 1 and self.arity != 2:
            raise MaskError(f"masks in several variables must have arity 2, not {self.arity}")

    def _expand(self, entries: Objects, arithmetic: Arithmetic, count: int) -> Expansion:
        self.check_shape(entries.shape)
        common = arithmetic.ring.constant(1)
        for _, denominator in entries.flat:
            common = arithmetic.times(common, denominator / common.gcd(denominator))
            limits.at_most(len(common), limits.FAMILY_TERMS, "the number of terms in the family")
        tops = [arithmetic.times(top, common / bottom) for top, bottom in entries.flat]
        if not any(tops):
            raise MaskError("every coefficient is zero")
        if self.normalize:
            common = sum(tops) / self.arity**entries.ndim
            if common.is_zero():
                raise MaskError("the coefficients sum to zero, so they cannot be normalized")
        powers = sorted(
            {monomial for polynomial in [common, *tops] for monomial in polynomial.monoms()}
        )
        limits.at_most(len(powers), limits.FAMILY_TERMS, "the number of terms in the family")
        limits.at_most(max(map(sum, powers)), limits.EXPONENT, "the degree of the family")

        def dense(polynomial: fmpq_mpoly) -> Objects:
            terms = polynomial.to_dict()
            return objects(terms.get(monomial, fmpq(0)) for monomial in powers)

        masks = np.array([dense(top) for top in tops]).T.reshape(len(powers), *entries.shape)
        masks = masks[(slice(None), *support_box((masks != 0).any(axis=0)))]
        denominator = dense(common)
        largest = max(np.abs(masks).max(), np.abs(denominator).max())
        limits.at_most(largest, limits.MAGNITUDE, "a coefficient")
        table = np.array(powers, dtype=int)[:, :count]
        return Expansion(table, masks, denominator, arithmetic.precision.irrational)

    def check_names(self, names: list[str]) -> None:
        """Refuse parameter names that are not exactly the family's."""
        if self.parameters is not None and set(names) != set(self.parameters):
            missing = [name for name in self.parameters if name not in names]
            extra = [name for name in names if name not in self.parameters]
            cause = f"no values are given for {missing[0]}" if missing else ""
            cause += ", and " * bool(missing and extra)
            cause += f"{quote(extra[0])} is not a parameter" if extra else ""
            raise MaskError(f"{cause}; the family has {', '.join(self.parameters)}")

    def call(self, values: Mapping[str, Floats]) -> Floats:
        """A function's coefficients at some points, with the points along the last axis."""
        assert self.function is not None
        count = len(next(iter(values.values())))
        if count <= limits.FAMILY_COEFFICIENTS:
            # With more points than a mask can have coefficients, the axes cannot be confused.
            more = {
                name: np.resize(v, limits.FAMILY_COEFFICIENTS + 1) for name, v in values.items()
            }
            return self.call(more)[..., :count]
        with np.errstate(all="ignore"):
            masks = _stack(_invoke(self.function, values), count, 0)
            self.check_shape(masks.shape[:-1])
            if masks.ndim < 2:
                raise MaskError("the function must return a sequence of coefficients")
            if self.normalize:
                total = sum(masks.reshape(-1, count))
                masks = masks * (self.arity ** (masks.ndim - 1) / total)
        return masks

    def at(self, **values: Any) -> Mask:
        """The mask at one point; exact for rational values of a family in text."""
        self.check_names(list(values))
        precision = Precision()
        point = {name: read_number(value, precision) for name, value in values.items()}
        if self.expansion is None or self.parameters is None:
            mask = self.call({name: np.array([float(v)]) for name, v in point.items()})[..., 0]
            return Mask(mask, arity=self.arity, tol=self.tol)
        row = objects(point[name] for name in self.parameters)
        monomials = (row ** self.expansion.powers.astype(object)).prod(axis=1)
        denominator = monomials @ self.expansion.denominator
        if not denominator:
            raise MaskError("the family is undefined at this point: a denominator is zero")
        precision.irrational |= self.expansion.irrational
        mask = np.tensordot(monomials / denominator, self.expansion.masks, 1)
        return Mask(Reading(mask, precision, self.arity), tol=self.tol)

    def __repr__(self) -> str:
        return f"Family({self.label!r}" + f", arity={self.arity}" * (self.arity != 2) + ")"


def _as_text(family: Any, depth: int = 0) -> str:
    limits.at_most(depth, limits.VARIABLES, "the nesting of the family")
    if isinstance(family, list | tuple):
        limits.at_most(len(family), limits.FAMILY_COEFFICIENTS, "the size of a family's mask")
        return "[" + ", ".join(_as_text(item, depth + 1) for item in family) + "]"
    if depth or isinstance(family, str) or hasattr(family, "free_symbols"):
        return str(family)
    raise MaskError(f"a family is text, a name or a function, not {quote(family)}")


def _invoke(function: Callable[..., Any], values: Mapping[str, Floats]) -> Any:
    """Pass the parameters by name if the function has those names, and otherwise in order."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return function(*values.values())
    try:
        signature.bind(**values)
    except TypeError:
        by_order = not any(
            name in signature.parameters and list(signature.parameters).index(name) != position
            for position, name in enumerate(values)
        )
        try:
            signature.bind(*values.values() if by_order else ())
        except TypeError:
            raise MaskError(
                f"the function takes {signature}, but the parameters are {', '.join(values)}"
            ) from None
        return function(*values.values())
    return function(**values)


def _stack(result: Any, count: int, depth: int) -> Floats:
    limits.at_most(depth, limits.VARIABLES, "the nesting of the function's result")
    if isinstance(result, list | tuple):
        parts = [_stack(item, count, depth + 1) for item in result]
        if len({part.shape for part in parts}) != 1:
            raise MaskError("the function returned no coefficients, or ragged rows")
        return np.stack(parts)
    try:
        if np.iscomplexobj(result) or result is None:
            raise TypeError
        array = np.asarray(result, dtype=float)
    except (TypeError, ValueError):
        raise MaskError(f"the function must return real numbers, not {quote(result)}") from None
    if array.shape[:1] == (count,):
        return np.moveaxis(array, 0, -1)
    if array.shape[-1:] == (count,):
        return array
    return np.broadcast_to(array[..., None], (*array.shape, count))
