"""`parameter_range`: where a family in one parameter converges, with exact ends."""

import math
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from flint import fmpq, fmpq_poly

from fastsubdiv import limits
from fastsubdiv.algebra.lines import Line
from fastsubdiv.algebra.numbers import above, below, nearest, objects, rational
from fastsubdiv.algebra.pencils import Piece, merged
from fastsubdiv.algebra.roots import Root
from fastsubdiv.arrays import Integers, Objects
from fastsubdiv.clock import Deadline, Progress
from fastsubdiv.display import Report, interval, test_title
from fastsubdiv.engines.line_choice import best_line
from fastsubdiv.engines.segments import Cover
from fastsubdiv.errors import MaskError
from fastsubdiv.masks.diagnosis import family_failure
from fastsubdiv.masks.family import Family
from fastsubdiv.masks.reading import read_number
from fastsubdiv.proofs.certificate import Certificate, as_text, head
from fastsubdiv.text.literals import Precision

Intervals = list[tuple[float, float]]
_PLACES = 7  # shown at least; a narrow gap gets as many as it needs


@dataclass(frozen=True)
class End:
    """A point at which the test fails, with a convergent interval within `tol` of it.

    It is the root near `value` of `polynomial`, which is irreducible, with its lowest power first.
    """

    value: float
    polynomial: list[int] = field(hash=False)
    text: str


@dataclass(frozen=True, repr=False)
class RangeResult(Report):
    """Sorted closed intervals that cover the range.

    The verdict is proved for every real value in those of `converges` and `diverges`. `ends` are
    the ends of convergence that were found exactly, and `verify` accepts the `certificate`.
    """

    converges: Intervals
    diverges: Intervals
    undecided: Intervals
    family: str
    parameter: str
    smoothness: int
    out_of_time: bool
    note: str = ""
    ends: list[End] = field(default_factory=list)
    certificate: Certificate | None = None

    def __setstate__(self, state: dict[str, object]) -> None:
        self.__dict__.update({"ends": []} | state)  # release 0.1 stored no ends

    def to_dict(self) -> dict[str, Any]:
        """The fields as strict JSON, without the long certificate."""
        fields = {name: getattr(self, name) for name in self.__dataclass_fields__}
        del fields["certificate"]
        return fields | {"ends": [asdict(end) for end in self.ends]}

    def _headline(self) -> str:
        ending = " (the time limit ended the search)" if self.out_of_time else ""
        return f"{test_title(self.smoothness)} of {self.family}, in {self.parameter}{ending}"

    def _rows(self) -> list[tuple[str, str]]:
        rows = []
        for name in ("converges", "diverges", "undecided"):
            parts = [self._show(*part, inward=name != "undecided") for part in getattr(self, name)]
            rows.append((name, ", ".join(parts) or "nowhere"))
        if self.ends:
            rows.append(("ends", "; ".join(map(_show_end, self.ends))))
        return [*rows, ("note", self.note)] if self.note else rows

    def _show(self, low: float, high: float, *, inward: bool) -> str:
        if low == high:
            return f"{{{low!r}}}"
        widths = [b - a for a, b in self.undecided if b - a > 1e-14] + [high - low] * inward
        places = max(_PLACES, 2 - int(math.log10(min(widths, default=1.0))))
        return interval(low, high, places, inward=inward)


def _show_end(end: End) -> str:
    return end.text if len(end.polynomial) == 2 else f"{end.value!r}, a {end.text}"


def parameter_range(
    family: Any,
    low: Any,
    high: Any,
    *,
    smoothness: int = 0,
    tol: float = 1e-4,
    time_limit: float | None = 30.0,
    progress: bool | None = None,
    **family_options: Any,
) -> RangeResult:
    """Prove where a one-parameter family converges and where it diverges.

    Parameters
    ----------
    family
        Text or a name, with rational numbers; `family_options` go to `Family`.
    low, high
        The ends of the interval.
    smoothness, progress
        As for `check`.
    tol
        The width to aim for in each undecided gap.
    time_limit
        Seconds after which what is left stays undecided.

    Examples
    --------
    >>> import fastsubdiv as fs
    >>> found = fs.parameter_range("ternary-four-point", 0, 0.2, smoothness=2, tol=1e-8)
    >>> [end.text for end in found.ends]
    ['1/15', '1/9']

    The mathematics is in docs/mathematics.md, "Ranges".
    """
    order = limits.whole_number(smoothness, "smoothness", 0, limits.SMOOTHNESS)
    tol, deadline = limits.real_number(tol, "tol"), Deadline(time_limit)
    low, high = (nearest(read_number(end, Precision())) for end in (low, high))
    if not low < high:
        raise MaskError(f"low must be less than high, but they are {low:g} and {high:g}")
    limits.at_most(max(-low, high), limits.MAGNITUDE, "an end of the range")
    family = Family(family, **family_options)
    line, name, form = _line(family, order, deadline)
    tol = min(tol, (high - low) / 4) or high - low  # or the margins would swallow the interval
    cover, halvings = Cover(line, low, high, tol, deadline), math.log2(high - low) - math.log2(tol)
    with Progress(math.ceil(halvings), " halvings", progress) as bar:
        finished = cover.run(
            lambda width: bar.reach(round(math.log2((high - low) / max(width, tol))))
        )

    passing = merged([Piece(rational(s.low), rational(s.high)) for s in cover.segments])
    converges, diverges = (_floats(pieces, low, high) for pieces in (passing, cover.failing))
    undecided = _gaps(converges + diverges, low, high)
    roots = [
        root for piece in cover.failing for root in piece.ends if low <= nearest(root.low) <= high
    ]
    ends = [_end(root, name) for root in roots if _borders(nearest(root.low), converges, tol)]
    note = ""
    if line.breaks_sum_rule and diverges:
        widest = max(diverges, key=lambda part: part[1] - part[0])
        where = "throughout, but for single points" if undecided else "throughout"
        note = family_failure(family, {name: sum(widest) / 2}, where)
    claims = {"converges": converges, "diverges": diverges}
    certificate = _certificate(line, cover, claims, ends) | form
    return RangeResult(
        converges,
        diverges,
        undecided,
        family.title,
        name,
        order,
        not finished,
        note,
        ends,
        certificate,
    )


def _line(family: Family, order: int, deadline: Deadline) -> tuple[Line, str, Certificate]:
    """With the name of the parameter, and the fields from which a verifier builds the same."""
    expansion = family.expansion
    if expansion is None or family.parameters is None:
        raise MaskError("a function can only be sampled: give the family as text, or use sweep")
    if family.has_calls:
        raise MaskError("a proved range needs polynomial or rational entries: use sweep")
    if len(family.parameters) != 1:
        names = ", ".join(family.parameters)
        raise MaskError(f"a range has one parameter, not {names}: fix the others")
    if expansion.irrational:
        raise MaskError("a proved range needs rational numbers in the family: use sweep")
    used = expansion.masks.reshape(len(expansion.masks), -1).astype(bool).any(axis=1)
    numerators = _dense(expansion.powers[used], expansion.masks[used])
    denominator = fmpq_poly(list(_dense(expansion.powers, expansion.denominator)))
    poles = [fmpq_poly(list(_dense(*pole))) for pole in expansion.poles]
    line, form = best_line(
        numerators, denominator, poles, family.scaling(numerators.ndim - 1), order, deadline
    )
    return line, family.parameters[0], form


def _dense(powers: Integers, terms: Objects) -> Objects:
    dense = np.full((powers.max() + 1, *terms.shape[1:]), fmpq(0), dtype=object)
    dense[powers[:, 0]] = terms
    return dense


def _floats(pieces: list[Piece], low: float, high: float) -> Intervals:
    """The floats that lie within the pieces, and within the range."""
    inner = {(max(above(p.low), low), min(below(p.high), high)) for p in pieces}
    parts = sorted(part for part in inner if part[0] <= part[1])
    return [x for x in parts if not any(y != x and y[0] <= x[0] <= x[1] <= y[1] for y in parts)]


def _gaps(proved: Intervals, low: float, high: float) -> Intervals:
    ends = [low, *sorted(end for part in proved for end in part), high]
    return [(a, b) for a, b in zip(ends[::2], ends[1::2]) if a < b]


def _borders(value: float, converges: Intervals, tol: float) -> bool:
    return any(min(abs(value - a), abs(value - b)) <= tol for a, b in converges)


def _end(root: Root, name: str) -> End:
    if root.low == root.high:
        return End(nearest(root.low), list(root.polynomial), str(root.low))
    terms = []
    for power, c in reversed(list(enumerate(root.polynomial))):
        variable = {0: "", 1: name}.get(power, f"{name}^{power}")
        if c:
            size = "" if abs(c) == 1 and power else str(abs(c))
            terms.append(f"{'-' if c < 0 else '+'} {size}{variable}")
    return End(nearest(root.low), list(root.polynomial), f"root of {' '.join(terms)[2:]}")


def _certificate(
    line: Line, cover: Cover, claims: dict[str, Intervals], ends: list[End]
) -> Certificate:
    def text(polynomial: fmpq_poly) -> object:
        return as_text(objects(polynomial.coeffs()))

    segments = [
        {"low": low, "high": high, "polytopes": [polytope.fields() for polytope in polytopes]}
        for low, high, polytopes in sorted(cover.segments, key=lambda segment: segment.low)
    ]
    return head("range") | {
        "numerators": as_text(line.numerators),
        "denominator": text(line.denominator),
        "poles": [{"coefficients": text(pole)} for pole in line.poles],
        "smoothness": line.order,
        **{name: [list(part) for part in parts] for name, parts in claims.items()},
        "ends": [{"value": end.value, "polynomial": list(end.polynomial)} for end in ends],
        "reach": as_text(objects(cover.reach)),
        "words": [{"scheme": scheme, "word": list(word)} for scheme, word in cover.words],
        "segments": segments,
    }
