"""`Description`: the properties of one scheme."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TypeVar, cast

from fastsubdiv import limits
from fastsubdiv.analysis.answers import assumption
from fastsubdiv.analysis.exponents import Exponent, holder, sobolev
from fastsubdiv.analysis.smoothness import SmoothnessResult, smoothness
from fastsubdiv.analysis.verdicts import Verdict
from fastsubdiv.clock import Deadline
from fastsubdiv.errors import LimitError, MaskError, option_name
from fastsubdiv.masks.mask import Mask
from fastsubdiv.masks.nesting import format_coefficients
from fastsubdiv.reports import entries
from fastsubdiv.reports.entries import LABELS, Json
from fastsubdiv.reports.findings import NO_SUM_RULE, Finding, Number, Numbers, Stencil, undecided
from fastsubdiv.reports.markup import Cell, Field, Table, Tabulated, as_csv
from fastsubdiv.reports.properties import Coefficients

T = TypeVar("T")
EXPONENTS = ("holder", "sobolev")
_PLACES = 8  # of the bounds on an exponent
_NEED_CONVERGENCE = ("approximation_order", "limit_stencil")


def _attempt(compute: Callable[[], T]) -> T | str:
    """The answer, or why there is none."""
    try:
        return compute()
    except (MaskError, LimitError) as error:
        return str(error).rstrip(".")


class Description(Tabulated):
    """The properties of one scheme. Each is computed on first use, and is `None` if undecided.

    Numbers are `Fraction`s for an exact mask, and floats for a rounded one. The definitions are
    in docs/reports.md.
    """

    def __init__(
        self,
        mask: Mask,
        width: float,
        time_limit: float | None,
        progress: bool | None,
        columns: Sequence[str] | None = None,
    ) -> None:
        self.mask, self.arity, self.dilation = mask, mask.arity, mask.dilation
        self.name = mask.name or format_coefficients(mask.coefficients, 12)
        self._width = limits.real_number(width, option_name("width"))
        Deadline(time_limit)  # a bad limit is an error, and not an undecided property
        self._time_limit, self._progress = time_limit, progress
        self._columns = list(columns or entries.every_column(mask.is_plain))
        self._findings: dict[str, Finding] = {}

    @property
    def support(self) -> Number | None:
        """The width of the limit function's support, in one variable."""
        return cast(Number | None, self.finding("support").value)

    @property
    def generation(self) -> int | None:
        """The degree up to which polynomials are among the limits."""
        return cast(int | None, self.finding("generation").value)

    @property
    def reproduction(self) -> int | None:
        """The degree up to which samples of a polynomial are refined to samples of the same."""
        return cast(int | None, self.finding("reproduction").value)

    @property
    def shift(self) -> Number | Numbers | None:
        """τ = Σ_k k a[k] / |det M|: refined point i belongs at M^-1 (i - τ)."""
        return cast(Number | Numbers | None, self.finding("shift").value)

    @property
    def approximation_order(self) -> int | None:
        """The reproduction degree plus 1, for a convergent scheme."""
        return cast(int | None, self.finding("approximation_order").value)

    @property
    def limit_stencil(self) -> Numbers | None:
        """The limit function at the integers from `limit_offset` on, without zeros at the ends."""
        stencil = self.finding("limit_stencil").value
        return stencil.weights if isinstance(stencil, Stencil) else None

    @property
    def limit_offset(self) -> int | tuple[int, ...] | None:
        """The index at which `limit_stencil` starts."""
        stencil = self.finding("limit_stencil").value
        return stencil.start if isinstance(stencil, Stencil) else None

    @property
    def symmetric(self) -> bool | None:
        return cast(bool | None, self.finding("symmetric").value)

    @property
    def interpolatory(self) -> bool | None:
        return cast(bool | None, self.finding("interpolatory").value)

    @property
    def orthogonal(self) -> bool | None:
        return cast(bool | None, self.finding("orthogonal").value)

    @property
    def keeps_monotonicity(self) -> bool | None:
        """Whether each step does, for all data."""
        return cast(bool | None, self.finding("keeps_monotonicity").value)

    @property
    def keeps_convexity(self) -> bool | None:
        """Whether each step does, for all data."""
        return cast(bool | None, self.finding("keeps_convexity").value)

    @property
    def order(self) -> int | None:
        """The largest n whose C^n test passes, or -1."""
        return None if isinstance(self._tests, str) else self._tests.order

    @property
    def verdict(self) -> Verdict:
        """That of the convergence test."""
        tests = self._tests
        return Verdict.INCONCLUSIVE if isinstance(tests, str) else tests.results[0].verdict

    @property
    def sharp(self) -> bool:
        """Whether the limit is proved not to be C^(order+1)."""
        if isinstance(tests := self._tests, str) or tests.order < 0:
            return False
        return tests.sharp or (self.holder is not None and self.holder.upper < tests.order + 1)

    @property
    def holder(self) -> Exponent | None:
        return None if isinstance(self._holder, str) else self._holder

    @property
    def sobolev(self) -> Exponent | None:
        return None if isinstance(self._sobolev, str) else self._sobolev

    @property
    def within_rounding(self) -> list[str]:
        """The properties that hold only as far as the digits of a rounded mask can tell."""
        return [name for name in LABELS if self.finding(name).within_rounding]

    @property
    def undecided(self) -> dict[str, str]:
        """Why each property that is `None` is so."""
        return {name: why for name in LABELS if (why := self.finding(name).why)}

    @cached_property
    def _tests(self) -> SmoothnessResult | str:
        limit, progress = self._time_limit, self._progress
        return _attempt(lambda: smoothness(self.mask, time_limit=limit, progress=progress))

    @cached_property
    def _holder(self) -> Exponent | str:
        if not self.mask.obeys_sum_rule:
            return NO_SUM_RULE
        width, limit, progress = self._width, self._time_limit, self._progress
        return _attempt(lambda: holder(self.mask, tol=width, time_limit=limit, progress=progress))

    @cached_property
    def _sobolev(self) -> Exponent | str:
        return _attempt(lambda: sobolev(self.mask)) if self.mask.obeys_sum_rule else NO_SUM_RULE

    def finding(self, name: str) -> Finding:
        """A property and its standing. For an exponent it holds only the standing."""
        if name not in self._findings:
            found = _attempt(lambda: self._find(name))
            self._findings[name] = undecided(found) if isinstance(found, str) else found
        return self._findings[name]

    def _find(self, name: str) -> Finding:
        if name == "arity":
            return Finding(self.arity)
        if name == "dilation":
            return Finding(self.mask.scaling)
        if name == "order":
            return undecided(self._tests) if isinstance(self._tests, str) else Finding(self.order)
        if name in EXPONENTS:
            exponent = self._holder if name == "holder" else self._sobolev
            return undecided(exponent) if isinstance(exponent, str) else Finding(True)
        coefficients = Coefficients(self.mask)
        if name in _NEED_CONVERGENCE and self.verdict is Verdict.DIVERGES:
            return undecided("the scheme diverges")
        if name in _NEED_CONVERGENCE and self.verdict is Verdict.INCONCLUSIVE:
            return undecided("the scheme is not proved to converge")
        if name == "approximation_order":
            if self.reproduction is None:
                return self.finding("reproduction")
            return self.finding("reproduction")._replace(value=self.reproduction + 1)
        finding: Finding = getattr(coefficients, name)()
        return finding

    def cell(self, name: str, places: int) -> Cell | None:
        """A property for a table, with bounds rounded outward to so many places."""
        finding = self.finding(name)
        if finding.value is None:
            return None
        if name in EXPONENTS:
            exponent = getattr(self, name)
            return entries.bounds(exponent.lower, exponent.upper, places)
        if name != "order":
            return entries.value_cell(finding)
        if self.verdict is not Verdict.CONVERGES:
            return Cell(str(self.verdict))
        assert self.order is not None
        return Cell("" if self.sharp else "at least ") + entries.smoothness_class(self.order)

    def fields(self, names: Sequence[str]) -> dict[str, Field]:
        """A row of CSV."""
        fields: dict[str, Field] = {"name": self.name}
        for name in names:
            if name in EXPONENTS:
                exponent = getattr(self, name)
                for end in ("lower", "upper"):
                    bound = math.inf if exponent is None else getattr(exponent, end)
                    fields[f"{name}_{end}"] = bound if math.isfinite(bound) else None
            else:
                fields[name] = entries.as_field(self.finding(name))
            if name == "order":
                fields |= {"verdict": str(self.verdict), "sharp": self.sharp}
        rounded = (name for name in names if self.finding(name).within_rounding)
        return fields | {"within_rounding": " ".join(rounded)}

    def to_dict(self) -> dict[str, Json]:
        """Every property as strict JSON; exact numbers become text."""
        fields: dict[str, Json] = {
            "name": self.mask.name,
            "mask": entries.as_json(self.mask.coefficients),
            "offset": entries.as_json(self.mask.offset),
            "exact": self.mask.exact,
        }
        for name in (*LABELS, "limit_offset", "sharp"):
            value = getattr(self, name)
            fields[name] = (
                value.to_dict() if isinstance(value, Exponent) else entries.as_json(value)
            )
        fields["verdict"] = str(self.verdict)
        fields["within_rounding"] = [*self.within_rounding]
        fields["undecided"] = {**self.undecided}
        return fields

    def _csv(self) -> str:
        fields = self.fields(self._columns)
        return as_csv(list(fields), [list(fields.values())])

    def _table(self) -> Table:
        rows = []
        for name in self._columns:
            finding = self.finding(name)
            cell = self.cell(name, _PLACES) or Cell("undecided: " * finding.applies + finding.why)
            if finding.within_rounding:
                cell += Cell(", within rounding")
            rows.append([Cell(LABELS[name][0]), cell])
        notes = [self.mask.note] if self.mask.note else []
        if "order" in self._columns and self.order == -1:
            assert isinstance(self._tests, SmoothnessResult)
            notes = [self._tests.message]
        clause, on_lattice = (assumption(self.mask, on_lattice=on) for on in (False, True))
        if not self.mask.is_plain and clause != on_lattice:
            clause += on_lattice  # the levels rest on the first, and the exponents on the second
        return Table(self.name + clause, None, rows, list(map(Cell, notes)))
