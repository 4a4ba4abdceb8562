"""The difference schemes of a mask's C^n test."""

from fastsubdiv import limits
from fastsubdiv.algebra import projection
from fastsubdiv.algebra.directions import choose_schemes, find_factors
from fastsubdiv.algebra.symbols import FORWARD, Factors
from fastsubdiv.engines.system import System
from fastsubdiv.errors import MaskError
from fastsubdiv.masks.diagnosis import sum_rule_failure
from fastsubdiv.masks.mask import Mask


def system_for(mask: Mask, order: int) -> System | None:
    """The schemes of the C^order test, or `None` if the mask lacks the factors."""
    if not mask.has_symbol:
        return None
    symbol = mask.symbol
    available: Factors = (FORWARD,) * (order + 1)
    if symbol.dim > 1:
        available = find_factors([symbol.values], symbol.arity, order + 1)
    factors = choose_schemes(symbol.dim, order, available) or ()
    quotients = [projection.quotient(symbol, f, symbol.arity**order) for f in factors]
    schemes = [scheme for scheme in quotients if scheme is not None]
    return System(schemes, factors) if schemes else None


def require_sum_rule(mask: Mask) -> None:
    if not mask.obeys_sum_rule:
        raise MaskError(sum_rule_failure(mask))


def require_system(mask: Mask, smoothness: int) -> System:
    order = limits.whole_number(smoothness, "smoothness", 0, limits.SMOOTHNESS)
    require_sum_rule(mask)
    if (system := system_for(mask, order)) is None:
        raise MaskError(missing_factors(mask, order))
    return system


def missing_factors(mask: Mask, order: int) -> str:
    if not mask.has_symbol:
        return f"the dilation {mask.scaling} has no smoothing factors, and so no levels"
    if mask.dim > 1:
        return (
            "the mask obeys the sum rules, but has too few directional factors 1 + z^v to form "
            "the difference schemes"
        )
    name = factor_name(mask.arity)
    return f"{order + 1} factors {name} are needed, and the symbol has {mask.factors}"


def factor_name(arity: int) -> str:
    return {2: "1+z", 3: "1+z+z^2"}.get(arity, f"1+z+...+z^{arity - 1}")
