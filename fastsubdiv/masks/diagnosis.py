"""Words for how a mask breaks the sum rule.

That is nearly always a misread, so they say how the input was read, and what would change it.
"""

import math
from collections.abc import Mapping

from fastsubdiv import limits
from fastsubdiv.algebra.numbers import nearest, show
from fastsubdiv.algebra.symbols import coset_sums
from fastsubdiv.errors import LimitError, MaskError, option, option_name
from fastsubdiv.masks.family import Family
from fastsubdiv.masks.mask import Mask
from fastsubdiv.masks.meaning import sum_rule_miss
from fastsubdiv.masks.wavelets import high_pass_advice, is_high_pass

_NARROW = 0.01  # a smaller miss looks like rounding, a larger one like another scheme
_LIKELY_ARITIES = range(2, 9)
_SUMS_SHOWN = 8


def sum_rule_failure(mask: Mask) -> str:
    """The cause and the cure, then a sentence on how the input was read; no final full stop."""
    return f"{_cause(mask)}. {_how_it_was_read(mask)}"


def _how_it_was_read(mask: Mask) -> str:
    shape = mask.symbol.values.shape
    if mask.dim == 1:
        count = f"{shape[0]} coefficient{'s' * (shape[0] > 1)}"
        arity = f"arity {mask.arity} (the dilation: {option('arity', ...)} changes it)"
        return f"It was read as {count} in one variable, with {arity}"
    size = " × ".join(map(str, shape))
    text = f"It was read as a scalar {size} mask in {mask.dim} variables, with the dilation 2I"
    text += f"; other dilation matrices ({option_name('dilation')}) are not covered"
    if mask.dim == 3 and (shape[1] == shape[2] or shape[0] == shape[1]):
        text += "; matrix masks, as of Hermite schemes and multiwavelets, are not covered"
    return text


def _cause(mask: Mask, *, in_family: bool = False) -> str:
    values, m = mask.symbol.values, mask.arity
    total, target = values.sum(), m**mask.dim
    size, miss = nearest(total), nearest(sum_rule_miss(values, m))
    if is_high_pass(values):
        return high_pass_advice()
    if miss < _NARROW:
        enough = float(f"1e{math.ceil(math.log10(max(miss, 1e-300) * 1.5))}")
        cure = f"pass {option('tol', enough)}" + f", or {option('rounded')}" * (not in_family)
        return f"the sum rule is missed by {miss:.2g} (if the coefficients are rounded, {cure})"

    def balanced(arity: int) -> bool:
        return nearest(sum_rule_miss(values * arity**mask.dim / total, arity)) < _NARROW

    normalize = option("normalize")
    fits = [k for k in _LIKELY_ARITIES if total and mask.dim == 1 and balanced(k)]
    if not total or (abs(size - target) < _NARROW and not fits):
        sums = ", ".join(show(value, mask.exact) for value in coset_sums(values, m)[:_SUMS_SHOWN])
        return f"the refinement rules sum to {sums}, and the sum rule needs 1 for each"
    other = round(min(size, limits.ARITY + 1)) if size > 0 else 0
    whole = mask.dim == 1 and 2 <= other <= limits.ARITY and abs(size - other) < _NARROW
    if whole and balanced(other):
        rescale = f", or {normalize} to rescale" if balanced(m) else ""
        return (
            f"the coefficients sum to {other}, which breaks the sum rule for arity {m} but "
            f"obeys it for arity {other} (pass {option('arity', other)}{rescale})"
        )
    if balanced(m):
        advice = f"pass {normalize} to rescale"
    elif fits:
        advice = f"a multiple obeys it for arity {fits[0]}: pass {option('arity', fits[0])}"
        advice += f" and {normalize}"
    else:
        advice = f"{normalize} would rescale them, but the rules would still differ"
    if abs(size - target) < _NARROW:
        return f"the refinement rules have different sums ({advice})"
    shown = show(total, mask.exact)
    if math.isclose(size * size, target, rel_tol=1e-3) and mask.dim == 1 and size > 0:
        shown = f"√{target} (sqrt({target}) = {size:.6g}), as wavelet filters do"
    return f"the coefficients sum to {shown}, and the sum rule needs {target} ({advice})"


def family_failure(family: Family, point: Mapping[str, float], where: str) -> str:
    """The same for a family that breaks the sum rule `where`, shown by its member at a point."""
    try:
        mask = family.at(**point)
    except (MaskError, LimitError):
        return f"The sum rule fails {where}."
    place = ", ".join(f"{name} = {value:g}" for name, value in point.items())
    cause = _cause(mask, in_family=True)
    return f"The sum rule fails {where}. At {place}, {cause}. {_how_it_was_read(mask)}."
