"""The keywords of `Mask`, checked before any mask is read."""

import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastsubdiv import limits
from fastsubdiv.errors import MaskError, option_name, quote
from fastsubdiv.masks.scaling import Scaling

Offset = int | tuple[int, ...]
DEFAULT_TOL = 1e-9
_KEYWORDS = {"arity", "dilation", "offset", "normalize", "tol", "rounded", "factors", "name"}


@dataclass(frozen=True)
class Options:
    """How the user asks for numbers to be read."""

    normalize: bool = False
    tol: float = DEFAULT_TOL
    rounded: bool = False
    factors: int | None = None

    @staticmethod
    def checked(
        normalize: bool, tol: float, rounded: bool = False, factors: int | None = None
    ) -> "Options":
        tol = limits.real_number(tol, option_name("tol"), zero=True)
        if tol >= 0.5:
            raise MaskError(f"{option_name('tol')} must be below 0.5, not {tol:g}")
        if not isinstance(rounded, bool | np.bool_):
            raise MaskError(f"rounded must be True or False, not {quote(rounded)}")
        if factors is not None:
            factors = limits.whole_number(factors, option_name("factors"), 1, limits.COEFFICIENTS)
        return Options(bool(normalize), tol, bool(rounded), factors)

    @property
    def tol_is_given(self) -> bool:
        return self.tol not in (0, DEFAULT_TOL)


def check_options(options: Mapping[str, Any]) -> int:
    """Refuse bad options before any mask is blamed for them, and return the arity."""
    if unknown := sorted(options.keys() - _KEYWORDS):
        raise TypeError(f"got an unexpected keyword argument {unknown[0]!r}")
    tol, rounded = options.get("tol", DEFAULT_TOL), options.get("rounded", False)
    Options.checked(False, tol, rounded, options.get("factors"))
    scaling = Scaling.checked(options.get("arity", 2), options.get("dilation"))
    shifted((0,) * scaling.dim, options.get("offset", 0))
    return scaling.arity


def shifted(first: Offset, offset: Any) -> Offset:
    start = first if isinstance(first, tuple) else (first,)
    shifts = (
        list(offset) if isinstance(offset, list | tuple | np.ndarray) else [offset] * len(start)
    )
    if len(shifts) != len(start) or not all(isinstance(s, numbers.Integral) for s in shifts):
        raise MaskError(f"offset must be an integer, or one for each variable, not {quote(offset)}")
    result = tuple(int(a) + int(b) for a, b in zip(start, shifts))
    return result if len(result) > 1 else result[0]
