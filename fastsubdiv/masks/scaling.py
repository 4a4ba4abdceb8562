"""A dilation matrix as users give it, and how it goes with the arity."""

import numbers
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fastsubdiv import limits
from fastsubdiv.algebra.dilations import Dilation
from fastsubdiv.algebra.numbers import show
from fastsubdiv.errors import LimitError, MaskError, option, option_name
from fastsubdiv.masks.reading import Reading, read_number
from fastsubdiv.text.expressions import nested_array, parse
from fastsubdiv.text.literals import Precision
from fastsubdiv.text.rule_notation import are_rules


class Scaling(NamedTuple):
    """What `arity` and `dilation` ask for. `matrix` is `None` if they leave the variables open."""

    arity: int
    matrix: Dilation | None = None
    stated: bool = False  # a dilation was given, so even 2 is no mere default

    @staticmethod
    def checked(arity: object, dilation: object) -> "Scaling":
        given = limits.whole_number(arity, "arity", 2, limits.ARITY)
        if dilation is None:
            return Scaling(given)
        matrix = read_dilation(dilation)
        own = matrix.arity or matrix.count
        if given not in (2, own):
            raise MaskError(f"{option('arity', given)} contradicts the dilation {matrix}")
        any_dim = matrix.arity and isinstance(dilation, numbers.Real | str) and matrix.dim == 1
        return Scaling(own, None if any_dim else matrix, True)

    @property
    def dim(self) -> int:
        """The number of axes that a mask must be read with, even if some have length 1."""
        return 1 if self.matrix is None else self.matrix.dim

    def _for_variables(self, count: int) -> Dilation:
        return self.matrix or Dilation.scalar(self.arity, count)

    def changes(self, dilation: Dilation) -> bool:
        """Whether a mask that has this dilation is asked to take another."""
        if self.stated:
            return self._for_variables(dilation.dim) != dilation
        return self.arity not in (2, dilation.arity or dilation.count)

    def applied(self, reading: Reading) -> Reading:
        """With its dilation. A name or rules bring their own, which must be the one asked for."""
        dim = reading.values.ndim
        dilation = reading.dilation or Dilation.scalar(reading.arity, dim)
        if self.matrix is not None:
            self._require_variables(dim)
        if self.stated:
            asked = self._for_variables(dim)
            if dilation != asked and self._brings_its_own(reading):
                raise MaskError(
                    f"{reading.name or 'the scheme'} has the dilation {dilation}, not {asked}"
                )
            dilation = asked
        limits.at_most(dilation.count, limits.ARITY, "the number of refinement rules")
        return reading if dilation.arity else replace(reading, dilation=dilation)

    def _brings_its_own(self, reading: Reading) -> bool:
        if (reading.name and reading.offset) or reading.arity != self.arity:
            return True
        return isinstance(reading.source, str) and are_rules(reading.source)

    def _require_variables(self, count: int) -> None:
        if count != self.dim:
            raise MaskError(
                f"the dilation is {self.dim} × {self.dim}, but the mask has {count} "
                f"variable{'s' * (count > 1)}"
                + ": nest it, as in [[1], [1]] along the first axis"
                * (count < self.dim)
            )


def read_dilation(given: Any) -> Dilation:
    """From nested numbers, text such as "1 -1; 1 1", or one integer."""
    name, precision = option_name("dilation"), Precision()
    try:
        if isinstance(given, str):
            entries = parse(given, precision, 2, dim=2).entries
        else:
            nested = given.tolist() if hasattr(given, "tolist") else given
            entries = nested_array(nested, lambda item, _: read_number(item, precision))
    except (MaskError, LimitError) as error:
        raise type(error)(f"{name} must be a square matrix of integers: {error}") from None
    if entries.size > 1 and (entries.ndim != 2 or len(set(entries.shape)) > 1):
        raise MaskError(f'{name} must be a square matrix, such as "1 -1; 1 1"')
    if broken := [entry for entry in entries.flat if entry.q != 1]:
        raise MaskError(f"{name} must hold integers, not {show(broken[0])}")
    return Dilation.checked(np.atleast_2d(entries), name)
