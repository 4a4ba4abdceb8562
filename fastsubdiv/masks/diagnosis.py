"""Words for how a mask breaks the sum rule.

That is nearly always a misread, so they say how the input was read, and what would change it.
"""

import math
from collections.abc import Mapping

from fastsubdiv import limits
from fastsubdiv.algebra.dilations import Dilation
from fastsubdiv.algebra.numbers import nearest, show
from fastsubdiv.errors import LimitError, MaskError, option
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
    shape = mask.meant.values.shape
    if mask.is_plain:
        count = f"{shape[0]} coefficient{'s' * (shape[0] > 1)}"
        arity = f"arity {mask.arity} (the dilation: {option('arity', ...)} changes it)"
        return f"It was read as {count} in one variable, with {arity}"
    size = " × ".join(map(str, shape))
    text = f"It was read as a scalar {size} mask in {mask.dim} variable{'s' * (mask.dim > 1)}"
    text += f", with the dilation {mask.scaling} ({option('dilation', ...)} changes it)"
    if mask.dim == 3 and (shape[1] == shape[2] or shape[0] == shape[1]):
        text += "; matrix masks, as of Hermite schemes and multiwavelets, are not covered"
    return text


def _cause(mask: Mask, *, in_family: bool = False) -> str:
    values, m, dilation = mask.meant.values, mask.arity, mask.scaling
    total, target = values.sum(), dilation.count
    size, miss = nearest(total), nearest(sum_rule_miss(values, dilation))
    if is_high_pass(values):
        return high_pass_advice()
    if miss < _NARROW:
        enough = float(f"1e{math.ceil(math.log10(max(miss, 1e-300) * 1.5))}")
        cure = f"pass {option('tol', enough)}" + f", or {option('rounded')}" * (not in_family)
        return f"the sum rule is missed by {miss:.2g} (if the coefficients are rounded, {cure})"

    def balanced(arity: int) -> bool:
        rules = dilation if arity == m else Dilation.scalar(arity, mask.dim)
        return nearest(sum_rule_miss(values * rules.count / total, rules)) < _NARROW

    normalize = option("normalize")
    fits = [k for k in _LIKELY_ARITIES if total and mask.is_plain and balanced(k)]
    if not total or (abs(size - target) < _NARROW and not fits):
        sums = ", ".join(show(s, mask.exact) for s in dilation.coset_sums(values)[:_SUMS_SHOWN])
        return f"the refinement rules sum to {sums}, and the sum rule needs 1 for each"
    other = round(min(size, limits.ARITY + 1)) if size > 0 else 0
    whole = 2 <= other <= limits.ARITY and abs(size - other) < _NARROW
    if whole and not mask.is_plain and not balanced(m):
        return (
            f"the coefficients sum to {other}, and the sum rule needs {target}; they may be meant "
            f"for a dilation with determinant ±{other} (pass {option('dilation', ...)})"
        )
    if whole and mask.is_plain and balanced(other):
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
