"""Calling a family that is given as a function, and reading what it returns."""

import inspect
import sys
from collections.abc import Callable, Mapping

import numpy as np

from fastsubdiv import limits
from fastsubdiv.arrays import Floats
from fastsubdiv.errors import MaskError, quote
from fastsubdiv.masks.reading import epsilon_of
from fastsubdiv.text.expressions import plain_name

Function = Callable[..., object]


def evaluate(function: Function, values: Mapping[str, Floats]) -> tuple[Floats, float]:
    """The coefficients with the points along the last axis, and the spacing of their floats."""
    count = len(next(iter(values.values())))
    if count <= limits.FAMILY_COEFFICIENTS:
        # With more points than a mask can have coefficients, the axes cannot be confused.
        more = {name: np.resize(v, limits.FAMILY_COEFFICIENTS + 1) for name, v in values.items()}
        masks, epsilon = evaluate(function, more)
        return masks[..., :count], epsilon
    with np.errstate(all="ignore"):
        masks, epsilon = _stack(_invoke(function, values), count, 0)
    if masks.ndim < 2:
        raise MaskError("the function must return a sequence of coefficients")
    return masks, epsilon


def _invoke(function: Function, values: Mapping[str, Floats]) -> object:
    """Pass the parameters by name if the function has those names, and otherwise in order."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return function(*values.values())
    spellings = {plain_name(name): name for name in signature.parameters}
    values = {spellings.get(plain_name(name), name): value for name, value in values.items()}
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


def _stack(result: object, count: int, depth: int) -> tuple[Floats, float]:
    limits.at_most(depth, limits.VARIABLES, "the nesting of the function's result")
    if isinstance(result, list | tuple):
        parts = [_stack(item, count, depth + 1) for item in result]
        if len({part.shape for part, _ in parts}) != 1:
            raise MaskError("the function returned no coefficients, or ragged rows")
        return np.stack([part for part, _ in parts]), max(epsilon for _, epsilon in parts)
    try:
        if result is None or np.iscomplexobj(given := np.asanyarray(result)):
            raise TypeError
        array = np.asarray(np.ma.filled(given.astype(float, copy=False), np.nan))
    except (TypeError, ValueError, OverflowError):
        raise MaskError(f"the function must return real numbers, not {quote(result)}") from None
    kinds = set(map(type, given.flat)) if given.dtype == object else {given.dtype.type}
    epsilon = max([sys.float_info.epsilon, *map(epsilon_of, kinds)])
    if array.shape[:1] == (count,):
        return np.moveaxis(array, 0, -1), epsilon
    if array.shape[-1:] == (count,):
        return array, epsilon
    return np.broadcast_to(array[..., None], (*array.shape, count)), epsilon
