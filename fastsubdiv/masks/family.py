"""The `Family` class: masks that depend on parameters."""

import copy
import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from types import MappingProxyType
from typing import Any

import numpy as np
from flint import fmpq

from fastsubdiv import limits
from fastsubdiv.algebra.dilations import Dilation
from fastsubdiv.algebra.numbers import nearest, objects, show
from fastsubdiv.arrays import Floats, Objects
from fastsubdiv.errors import MaskError, quote
from fastsubdiv.masks import catalog, functions, wavelets
from fastsubdiv.masks.calls import Composite, with_calls
from fastsubdiv.masks.expansion import Expansion, expand
from fastsubdiv.masks.keywords import DEFAULT_TOL, Options
from fastsubdiv.masks.mask import Mask, MaskOptions
from fastsubdiv.masks.meaning import LONG_DECIMALS
from fastsubdiv.masks.reading import Reading, from_scheme, read_parameter
from fastsubdiv.masks.scaling import Scaling
from fastsubdiv.text.arithmetic import Arithmetic, Ratio
from fastsubdiv.text.expressions import parse, plain_name
from fastsubdiv.text.literals import Precision
from fastsubdiv.text.rule_notation import are_rules
from fastsubdiv.text.rules import parse_rules

_FLOAT_TYPES = (np.float64, np.float32, np.float16)


class Family:
    """Masks that depend on named parameters.

    Parameters
    ----------
    family
        Text such as ``"-w, 0, 1/2+w, 1, 1/2+w, 0, -w"``, a symbol in z, or refinement rules, which
        may hold sin, cos, tan, sqrt, exp and log of the parameters; the name of a scheme with a
        tension; or a function that takes an array for each parameter and returns the
        coefficients, each an array or a number.
    arity, dilation, normalize, tol
        As for `Mask`.

    Attributes
    ----------
    parameters
        The names, or `None` for a function, which takes those that a sweep gives it.
    lattice
        The dilation, unless it is `arity` times the identity.

    Examples
    --------
    >>> import fastsubdiv as fs
    >>> fs.Family("-w, 0, 1/2+w, 1, 1/2+w, 0, -w").parameters
    ('w',)

    The notations are in docs/input.md, "Families".
    """

    parameters: tuple[str, ...] | None
    expansion: Expansion | None
    function: functions.Function | None
    label: str
    lattice: Dilation | None = None
    _scaling: Scaling | None = None  # as it was asked for
    _rounded = False  # the text holds numbers that a program printed
    _offset: tuple[int, ...] | None = None  # of the expansion, if refinement rules gave one
    _fixed: Mapping[str, float] = MappingProxyType({})  # of a function's parameters

    def __init__(
        self,
        family: Any,
        *,
        arity: int = 2,
        dilation: Any = None,
        normalize: bool = False,
        tol: float = DEFAULT_TOL,
    ) -> None:
        Options.checked(normalize, tol)
        self._scaling = scaling = Scaling.checked(arity, dilation)
        self.arity = scaling.arity
        if scaling.matrix is not None and not scaling.matrix.arity:
            self.lattice = scaling.matrix
        self.normalize, self.tol = bool(normalize), float(tol)
        if isinstance(family, Family):
            self.__dict__.update(family.__dict__)
            if (scaling, normalize, tol) != (Scaling(2), False, DEFAULT_TOL):
                raise MaskError("a Family already has its options: give them when it is made")
        elif callable(family):
            self.parameters, self.expansion, self.function = None, None, family
            self.label = getattr(family, "__name__", type(family).__name__)
        else:
            self.label, self.function = _as_text(family), None
            self._read(self.label, scaling)

    def _read(self, text: str, scaling: Scaling) -> None:
        precision = Precision()
        if catalog.is_scheme(text):
            name, arguments = catalog.read_call(text, precision)
            names = [t for t in catalog.SCHEMES[name].tensions if t not in arguments]
            arithmetic = Arithmetic(names, precision)
            arguments |= {tension: arithmetic.variable(tension).numerator for tension in names}
            reading = scaling.applied(from_scheme(name, arguments, precision, self.arity))
            one = arithmetic.ring.constant(1)
            entries = objects(
                (Ratio(one * v, one) for v in reading.values.flat), reading.values.shape
            )
            self.arity = reading.arity
        elif wavelets.is_named(text):
            names = []
        elif are_rules(text):
            parsed, self.arity = parse_rules(text, precision, self.arity, family=True)
            entries, names, arithmetic = parsed.entries, parsed.parameters, parsed.arithmetic
            self._offset = parsed.offset
        else:
            if message := catalog.suggestion(text):
                raise MaskError(message)
            parsed = parse(text, precision, self.arity, family=True, dim=scaling.dim)
            entries, names, arithmetic = parsed.entries, parsed.parameters, parsed.arithmetic
        if not names:
            raise MaskError(f"{quote(text)} has no parameters, so it is a mask and not a family")
        self.parameters = tuple(names)
        self.check_shape(entries.shape)
        total = self.scaling(entries.ndim).count if self.normalize else None
        expansion = expand(entries, arithmetic, len(names) + len(arithmetic.calls), total)
        self.expansion = with_calls(expansion, arithmetic.calls)
        self._rounded = precision.places >= LONG_DECIMALS

    @property
    def is_rounded(self) -> bool:
        """Whether the family's own numbers may be `tol` away from those that are meant."""
        return self._rounded or self.function is not None or self.tol not in (0, DEFAULT_TOL)

    @property
    def has_calls(self) -> bool:
        """Whether it is text with functions of its parameters, such as cos(t)."""
        return isinstance(self.expansion, Composite)

    def check_shape(self, shape: tuple[int, ...]) -> None:
        limits.at_most(len(shape), limits.VARIABLES, "the number of variables")
        limits.at_most(math.prod(shape), limits.FAMILY_COEFFICIENTS, "the size of a family's mask")
        if self._scaling is not None:
            self._scaling.applied(Reading(np.zeros(shape, dtype=object), Precision(), self.arity))

    @property
    def title(self) -> str:
        """The label, with a dilation that the arity does not tell."""
        return self.label + f" with the dilation {self.lattice}" * (self.lattice is not None)

    def scaling(self, dim: int) -> Dilation:
        """The dilation of members in so many variables."""
        return self.lattice or Dilation.scalar(self.arity, dim)

    def check_names(self, names: Iterable[str], *, complete: bool = True) -> list[int]:
        """The place of each name among the parameters. With `complete`, all must be there."""
        names = list(names)
        plain = [plain_name(name) for name in names]
        for index, name in enumerate(plain):
            if name in plain[:index] or name in self._fixed:
                raise MaskError(f"{names[index]} is given twice")
        if self.parameters is None:
            return list(range(len(names)))
        missing = [name for name in self.parameters if name not in plain and complete]
        extra = [name for name, key in zip(names, plain) if key not in self.parameters]
        causes = [f"no values are given for {name}" for name in missing[:1]]
        causes += [f"{quote(name)} is not a parameter" for name in extra[:1]]
        if causes:
            raise MaskError(f"{', and '.join(causes)}; the family has {', '.join(self.parameters)}")
        return [self.parameters.index(name) for name in plain]

    def evaluate(self, values: Mapping[str, Floats]) -> tuple[Floats, float]:
        """A function's coefficients as it gives them, and the spacing of their floats."""
        assert self.function is not None
        count = len(next(iter(values.values())))
        fixed = {name: np.full(count, value) for name, value in self._fixed.items()}
        masks, epsilon = functions.evaluate(self.function, {**values, **fixed})
        self.check_shape(masks.shape[:-1])
        return masks, epsilon

    def call(self, values: Mapping[str, Floats]) -> Floats:
        """A function's coefficients at some points, with the points along the last axis."""
        masks = self.evaluate(values)[0]
        if not self.normalize:
            return masks
        with np.errstate(all="ignore"):
            total = sum(masks.reshape(-1, masks.shape[-1]))
            return np.asarray(masks * (self.scaling(masks.ndim - 1).count / total))

    def mask_of(self, coefficients: Floats, epsilon: float) -> Mask:
        """What `evaluate` gave for one point, as a mask."""
        kind = next(kind for kind in _FLOAT_TYPES if np.finfo(kind).eps >= epsilon)
        with np.errstate(over="ignore"):
            narrow = coefficients.astype(kind)
        # Where doubles are mixed with coarser floats, they keep their digits.
        entries = objects((x if x == y else y for x, y in zip(narrow.flat, coefficients.flat)))
        given = entries.reshape(coefficients.shape)
        options: MaskOptions = {"arity": self.arity, "normalize": self.normalize, "tol": self.tol}
        if self._scaling is not None and self._scaling.matrix is not None:
            options["dilation"] = self._scaling.matrix.rows
        return Mask(given, **options)

    def at(self, /, **values: Any) -> Mask:
        """The mask at one point; exact for rational values of a rational family in text.

        >>> import fastsubdiv as fs
        >>> fs.Family("w, 1-w, 1-w, w").at(w="1/4")
        Mask('[1/4, 3/4, 3/4, 1/4]')
        """
        places, precision = self.check_names(values), Precision(from_floats=self.is_rounded)
        point, errors = _read_point(values.values(), precision)
        if self.expansion is None:
            floats = {name: np.array([nearest(x)]) for name, x in zip(values, point)}
            masks, epsilon = self.evaluate(floats)
            return self.mask_of(masks[..., 0], epsilon)
        order = np.argsort(places)
        mask, precision.error = self.expansion.at(point[order], errors[order])
        precision.irrational |= (
            bool(precision.error) if self.has_calls else self.expansion.irrational
        )
        precision.from_floats &= mask.ndim == 1 or self.is_rounded
        reading = Reading(mask, precision, self.arity, self._offset, dilation=self.lattice)
        return Mask(replace(reading, derived=True), tol=self.tol)

    def fix(self, /, **values: Any) -> "Family":
        """The family with some parameters given values.

        >>> import fastsubdiv as fs
        >>> fs.Family("a, 1-b, 1-a, b").fix(b="1/4").parameters
        ('a',)
        """
        places, precision = self.check_names(values, complete=False), Precision()
        point, errors = _read_point(values.values(), precision)
        family = copy.copy(self)
        if not values:
            return family
        shown = ", ".join(f"{name} = {show(x, x.q < 10**6)}" for name, x in zip(values, point))
        family.label = f"{self.label} with {shown}"
        if self.expansion is None or self.parameters is None:
            floats = {plain_name(name): nearest(x) for name, x in zip(values, point)}
            family._fixed = {**self._fixed, **floats}
            return family
        if len(places) == len(self.parameters):
            raise MaskError("no parameter would be left, so this is one mask and not a family")
        family.parameters = tuple(p for i, p in enumerate(self.parameters) if i not in places)
        family.expansion = self.expansion.fixed(places, point, errors)
        if self._offset:
            lost = _leading_zeros(self.expansion, family.expansion, places, point, errors)
            family._offset = (self._offset[0] + lost,)
        family._rounded |= bool(precision.epsilon) or precision.places >= LONG_DECIMALS
        return family

    def __repr__(self) -> str:
        if self.lattice is not None:
            return f"Family({self.label!r}, dilation={self.lattice})"
        return f"Family({self.label!r}" + f", arity={self.arity}" * (self.arity != 2) + ")"


def _read_point(values: Iterable[object], precision: Precision) -> tuple[Objects, Objects]:
    """Each value with its own error: an exact 0 under a root must not get that of a π beside it."""
    point, errors = [], []
    for value in values:
        precision.error = fmpq(0)
        point.append(read_parameter(value, precision))
        errors.append(precision.error)
    return objects(point), objects(errors)


def _leading_zeros(
    whole: Expansion, fixed: Expansion, places: list[int], point: Objects, errors: Objects
) -> int:
    """How many entries `fixed` lost at its start. A first entry of 1 keeps them from being cut."""
    guarded = replace(whole, masks=np.column_stack([whole.denominator, whole.masks]))
    return int(guarded.fixed(places, point, errors).masks.shape[1] - 1 - fixed.masks.shape[1])


def _as_text(family: Any, depth: int = 0) -> str:
    limits.at_most(depth, limits.VARIABLES, "the nesting of the family")
    if isinstance(family, list | tuple):
        limits.at_most(len(family), limits.FAMILY_COEFFICIENTS, "the size of a family's mask")
        return "[" + ", ".join(_as_text(item, depth + 1) for item in family) + "]"
    if depth or isinstance(family, str) or hasattr(family, "free_symbols"):
        return str(family)
    raise MaskError(f"a family is text, a name or a function, not {quote(family)}")
