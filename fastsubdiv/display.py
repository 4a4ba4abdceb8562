"""What all results share: a short report that prints in a terminal and in a notebook."""

import html
import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal


class Report:
    """A headline and labelled rows."""

    def _headline(self) -> str:
        raise NotImplementedError

    def _rows(self) -> list[tuple[str, str]]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return format_report(self._headline(), self._rows())

    def _repr_html_(self) -> str:
        cell = '<td style="text-align:left">{}</td>'
        rows = ("".join(cell.format(html.escape(text)) for text in row) for row in self._rows())
        body = "".join(f"<tr>{row}</tr>" for row in rows)
        return f"<p><b>{html.escape(self._headline())}</b></p><table>{body}</table>"


def format_report(headline: str, rows: list[tuple[str, str]]) -> str:
    width = max((len(label) for label, _ in rows), default=0)
    return "\n".join([headline, *(f"  {label:<{width}}  {text}" for label, text in rows)])


def interval(low: float, high: float, places: int = 7, *, inward: bool = False) -> str:
    """`[low, high]`, rounded so that what is printed stays true."""

    def end(value: float, up: bool) -> str:
        if not math.isfinite(value):
            return str(value)
        mode = ROUND_CEILING if up else ROUND_FLOOR
        rounded = Decimal(value).quantize(Decimal(1).scaleb(-places), mode, Context(prec=999))
        return f"{rounded if rounded else abs(rounded):f}"

    return f"[{end(low, inward)}, {end(high, not inward)}]"


def finite_or_none(value: float | None) -> float | None:
    """Strict JSON has no infinity."""
    return value if value is not None and math.isfinite(value) else None


def test_title(order: int) -> str:
    return f"C^{order} test" if order else "Convergence test"
