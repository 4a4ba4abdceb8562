"""Words for how a mask breaks the sum rule, with the option that may mend it."""

import math

from fastsubdiv import limits
from fastsubdiv.algebra.numbers import nearest, show
from fastsubdiv.algebra.symbols import coset_sums
from fastsubdiv.masks.mask import Mask
from fastsubdiv.masks.rounding import sum_rule_miss

_NARROW = 0.01


def sum_rule_failure(mask: Mask) -> str:
    values, m = mask.symbol.values, mask.arity
    total, target = values.sum(), m**mask.dim
    size, miss = nearest(total), nearest(sum_rule_miss(values, m))
    if miss < _NARROW:
        enough = 10.0 ** math.ceil(math.log10(max(miss, 1e-300) * 1.5))
        return (
            f"the sum rule is missed by {miss:.2g} "
            f"(if the coefficients are rounded, pass tol={enough:g})"
        )
    if not total or abs(size - target) < _NARROW:
        sums = ", ".join(show(value, mask.exact) for value in coset_sums(values, m)[:8])
        return f"the refinement rules sum to {sums}, and the sum rule needs 1 for each"

    def balanced(arity: int) -> bool:
        return nearest(sum_rule_miss(values * arity**mask.dim / total, arity)) < _NARROW

    other = round(size)
    whole = mask.dim == 1 and 2 <= other <= limits.ARITY and abs(size - other) < _NARROW
    if whole and balanced(other):
        rescale = ", or normalize=True to rescale" if balanced(m) else ""
        return (
            f"the coefficients sum to {other}, which breaks the sum rule for arity {m} but "
            f"obeys it for arity {other} (pass arity={other}{rescale})"
        )
    if balanced(m):
        advice = "pass normalize=True to rescale"
    elif fits := next((k for k in range(2, 9) if mask.dim == 1 and balanced(k)), None):
        advice = f"a multiple obeys it for arity {fits}: pass arity={fits} and normalize=True"
    else:
        advice = "normalize=True would rescale them, but the rules would still differ"
    shown = show(total, mask.exact)
    if math.isclose(size * size, target, rel_tol=1e-3) and mask.dim == 1 and size > 0:
        shown = f"√{target} (sqrt({target}) = {size:.6g}), as wavelet filters do"
    return f"the coefficients sum to {shown}, and the sum rule needs {target} ({advice})"
