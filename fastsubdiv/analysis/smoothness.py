"""`smoothness`: the C^n test for each n in turn."""

import contextlib
from dataclasses import dataclass
from typing import Any, Unpack

from fastsubdiv.algebra.lattice_rates import stability
from fastsubdiv.algebra.stability import reduce
from fastsubdiv.analysis.convergence import check
from fastsubdiv.analysis.results import Result
from fastsubdiv.analysis.verdicts import Reason, Verdict
from fastsubdiv.clock import Deadline, OutOfTime
from fastsubdiv.display import Report
from fastsubdiv.masks.mask import Mask, MaskLike, MaskOptions, as_mask

_LONGEST_TESTED = 512  # coefficients: the test of stability takes seconds beyond


@dataclass(frozen=True, repr=False)
class SmoothnessResult(Report):
    """Attributes
    ----------
    order
        The largest n whose C^n test passes, or -1.
    results
        The result of `check` for each n tried, from 0.
    stable
        Whether the shifts of the basic limit function are stable; `None` if that is not known.
    sharp
        Whether the limit is proved not to be C^(order+1). A failed test shows that only for
        stable shifts.
    """

    order: int
    results: tuple[Result, ...]
    stable: bool | None
    sharp: bool
    message: str

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"results": [result.to_dict() for result in self.results]}

    def _headline(self) -> str:
        return self.message

    def _rows(self) -> list[tuple[str, str]]:
        return [(f"C^{result.smoothness}", result.message) for result in self.results]


def smoothness(
    mask: MaskLike,
    *,
    max_level: int | None = None,
    time_limit: float | None = 10.0,
    progress: bool | None = None,
    **mask_options: Unpack[MaskOptions],
) -> SmoothnessResult:
    """Run the C^n tests for n = 0, 1, ... until one does not pass.

    The arguments are those of `check`; the limits apply to each test.

    >>> import fastsubdiv as fs
    >>> fs.smoothness("four-point").message
    'The limit is C^1 and, as its shifts are stable, not C^2.'

    The mathematics is in docs/mathematics.md, "Smoothness".
    """
    mask = as_mask(mask, mask_options)
    results: list[Result] = []
    while not results or results[-1].verdict is Verdict.CONVERGES:
        order = len(results)
        results.append(
            check(
                mask,
                smoothness=order,
                max_level=max_level,
                time_limit=time_limit,
                progress=progress,
            )
        )
    order, last = len(results) - 2, results[-1]
    if order < 0:
        return SmoothnessResult(order, tuple(results), None, False, last.message)
    stable = _stable(mask, Deadline(time_limit))
    # For an anisotropic dilation, no theorem says that C^n needs sum rules of order n + 1.
    necessary = mask.scaling.is_isotropic or last.reason is not Reason.MISSING_FACTOR
    sharp = last.verdict is Verdict.DIVERGES and bool(stable) and necessary
    if sharp:
        ending = f" and, as its shifts are stable, not C^{order + 1}"
    elif not necessary:
        ending = f"; the C^{order + 1} test fails for lack of sum rules, but it may be smoother"
    elif last.verdict is Verdict.DIVERGES:
        shifts = "are not stable" if stable is False else "are not known to be stable"
        ending = f"; the C^{order + 1} test fails, but the shifts {shifts}, so it may be smoother"
    else:
        ending = f"; the C^{order + 1} test is inconclusive"
    if not sharp and mask.meant.radii is not None and stable is not False:
        ending += "; more digits would help"
    message = f"The limit is C^{order}{ending}. {mask.note}".rstrip()
    return SmoothnessResult(order, tuple(results), stable, sharp, message)


def _stable(mask: Mask, deadline: Deadline) -> bool | None:
    """For a convergent scheme."""
    if not mask.is_plain:
        return stability(mask.lattice)
    if mask.exact and mask.lattice.is_interpolatory:
        return True
    if mask.symbol.values.size > _LONGEST_TESTED:
        return None
    with contextlib.suppress(OutOfTime):
        return reduce(mask.symbol, deadline).stable
    return None
