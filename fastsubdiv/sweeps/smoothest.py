"""`smoothest`: the member of a family with the highest Hölder exponent that can be found.

The exponent jumps at members that gain a smoothing factor, which no search by sampling would hit.
So those are solved for exactly, and each point, curve or surface of them is searched too.
"""

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from fastsubdiv import limits
from fastsubdiv.algebra import roots
from fastsubdiv.algebra.numbers import fraction, nearest, objects
from fastsubdiv.algebra.symbols import coset_sums
from fastsubdiv.algebra.varieties import Branch, branches
from fastsubdiv.analysis.exponents import Exponent, holder
from fastsubdiv.arrays import Objects
from fastsubdiv.clock import Deadline, OutOfTime, Progress
from fastsubdiv.display import Report
from fastsubdiv.errors import MaskError, quote
from fastsubdiv.masks.diagnosis import family_failure
from fastsubdiv.masks.factors import moment_test
from fastsubdiv.masks.family import Family
from fastsubdiv.masks.mask import Mask
from fastsubdiv.masks.nesting import format_coefficients
from fastsubdiv.masks.reading import Reading, read_parameter
from fastsubdiv.proofs.certificate import Certificate
from fastsubdiv.sweeps.grid import Grid
from fastsubdiv.sweeps.members import Members
from fastsubdiv.text.literals import Precision

Box = dict[str, tuple[fmpq, fmpq]]
_SOLVING_SHARE, _SEARCH_SHARE = 0.15, 0.7  # of the time: the rest proves the best members
_FINALISTS = 4
_NEARLY_AS_GOOD = 1e-3  # a finalist further behind than this cannot win
_ROOT_ERROR = fmpq(1, 2 ** (roots.BITS - 32))  # covers a root that is passed on through others


@dataclass(frozen=True, repr=False)
class Smoothest(Report):
    """The best member found, and its `holder`. It is not claimed that none is better.

    `params` holds `Fraction`s, and floats where the member's parameters are irrational.
    """

    params: dict[str, Fraction | float]
    mask: Mask
    exponent: Exponent
    family: str

    @property
    def certificate(self) -> Certificate:
        return self.exponent.certificate

    def to_dict(self) -> dict[str, Any]:
        """The fields as strict JSON; exact numbers become text."""

        def plain(value: Fraction | float) -> str | float:
            return str(value) if isinstance(value, Fraction) else value

        return {
            "family": self.family,
            "params": {name: plain(value) for name, value in self.params.items()},
            "mask": [plain(value) for value in self.mask.coefficients],
            "exponent": self.exponent.to_dict(),
        }

    def _headline(self) -> str:
        return f"The smoothest member found of {self.family}"

    def _rows(self) -> list[tuple[str, str]]:
        rows = [(name, str(value)) for name, value in self.params.items()]
        mask = format_coefficients(self.mask.coefficients)
        return [*rows, ("mask", mask), ("Hölder", self.exponent.message)]


def smoothest(
    family: Any,
    params: Mapping[str, Any],
    *,
    time_limit: float | None = 30.0,
    progress: bool | None = None,
    **family_options: Any,
) -> Smoothest:
    """Look for the member of a family in one variable whose limit has the highest Hölder exponent.

    Parameters
    ----------
    family
        Anything that `Family` takes; `family_options` go to it. Members with more smoothing
        factors are solved for only in text with polynomial or rational entries.
    params
        The ends (low, high) of each parameter.
    time_limit
        Seconds after which the best member so far is returned.

    Examples
    --------
    >>> import fastsubdiv as fs
    >>> best = fs.smoothest("ternary-four-point", {"mu": (0, 0.2)})
    >>> best.params["mu"], round(best.exponent.lower, 4)
    (Fraction(1, 11), 2.1827)

    The mathematics is in docs/mathematics.md, "Smoothness".
    """
    from fastsubdiv.sweeps.climbing import AS_GOOD, Candidate, Climb

    deadline, family, box = Deadline(time_limit), Family(family, **family_options), _box(params)
    members = Members(family, Grid.read({name: _samples(*ends) for name, ends in box.items()}))
    if len(members.shape) > 1:
        raise MaskError("smoothest covers masks in one variable only")
    size = members.shape[0] // (family.arity - 1) - len(members.factors(members.shape[0]))
    limits.at_most(size, limits.BATCH_MATRIX, "the size of the family's matrices")
    strata = list(_strata(members, list(box), deadline.share(_SOLVING_SHARE)))
    found: list[Candidate] = []
    searching = deadline.share(_SEARCH_SHARE)
    with Progress(len(strata), " strata", progress) as bar:
        for done, (factors, branch) in enumerate(strata):
            allowed = searching.share(1 / (len(strata) - done))
            found += Climb(members, box, factors, branch, allowed).candidates()
            bar.reach(done + 1)
    found = sorted((c for c in found if np.isfinite(c.exponent)), key=lambda c: -c.exponent)
    results: list[tuple[int, Smoothest]] = []
    for candidate in found:
        if len(results) == _FINALISTS or (
            results and candidate.exponent < results[0][1].exponent.lower - _NEARLY_AS_GOOD
        ):
            break
        point = dict(zip(box, candidate.point))
        with contextlib.suppress(MaskError):  # a branch may hold points that are no members
            mask = _member(family, point, candidate.exact)
            exponent = holder(mask, time_limit=deadline.share(0.5).seconds, progress=False)
            shown = {
                name: fraction(x) if candidate.exact else nearest(x) for name, x in point.items()
            }
            height = max(x.height_bits() for x in point.values())
            results.append((height, Smoothest(shown, mask, exponent, family.label)))
    if not results:
        middle = {name: nearest(sum(ends) / 2) for name, ends in box.items()}
        raise MaskError(family_failure(family, middle, "wherever it was tried"))
    top = max(result.exponent.lower for _, result in results)
    return min((r for r in results if r[1].exponent.lower >= top - AS_GOOD), key=lambda r: r[0])[1]


def _member(family: Family, point: dict[str, fmpq], exact: bool) -> Mask:
    if exact or family.expansion is None:
        return family.at(**point)
    ordered = objects(point.values())[np.argsort(family.check_names(point))]
    values, error = family.expansion.at(ordered, _ROOT_ERROR)
    return Mask(
        Reading(values, Precision(irrational=True, error=error), family.arity, derived=True)
    )


def _box(params: object) -> Box:
    if not isinstance(params, Mapping) or not params:
        raise MaskError('the parameters must be a mapping such as {"w": (low, high)}')
    box = {}
    for name, ends in params.items():
        ends = ends.tolist() if isinstance(ends, np.ndarray) and not ends.ndim else ends
        if not isinstance(ends, list | tuple | np.ndarray) or len(ends) != 2:
            raise MaskError(f"{quote(name)} needs its two ends (low, high), not {quote(ends)}")
        low, high = (read_parameter(end, Precision()) for end in ends)
        if not low <= high:
            raise MaskError(f"the low end of {quote(name)} must not be above its high end")
        limits.at_most(max(-low, high), limits.MAGNITUDE, "an end of a parameter")
        box[name] = (low, high)
    return box


def _samples(low: fmpq, high: fmpq) -> list[float]:
    """Irregular values, which no member with more factors is likely to have."""
    return [nearest(low) + share * nearest(high - low) for share in (0.0731, 0.4177, 0.9403)]


def _strata(members: Members, names: list[str], deadline: Deadline) -> Iterator[tuple[int, Branch]]:
    """Each number of factors that members have, with the branches on which they have it."""
    family, length = members.family, members.shape[0]
    expansion = None if family.has_calls else family.expansion
    shared = len(members.factors(length))
    if shared or expansion is None:
        yield max(shared, 1), ()
    if expansion is None:
        return
    ring = fmpq_mpoly_ctx.get(("p", len(names)), "lex")
    powers = [tuple(row) for row in expansion.powers[:, family.check_names(names)].tolist()]

    def polynomial(coefficients: Objects) -> fmpq_mpoly:
        return ring.from_dict(dict(zip(powers, coefficients)))

    sums = np.array([coset_sums(mask, family.arity) for mask in expansion.masks]).T
    equations = [] if shared else [polynomial(total - expansion.denominator) for total in sums]
    with contextlib.suppress(OutOfTime):
        for factors in range(shared + 1, (length - 1) // (family.arity - 1) + 1):
            tests = [
                moment_test((length,), family.arity, factors - 1, e) for e in range(1, family.arity)
            ]
            equations += [polynomial(expansion.masks @ test) for test in tests]
            solutions = list(branches(equations, deadline))
            if not solutions:
                return
            yield from ((factors, branch) for branch in solutions)
