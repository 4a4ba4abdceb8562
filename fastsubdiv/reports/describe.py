"""`describe`: the report on one scheme, on many, or on a family."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, overload

from fastsubdiv import limits
from fastsubdiv.errors import LimitError, MaskError, option, option_name, quote
from fastsubdiv.masks.family import Family
from fastsubdiv.masks.mask import Mask, MaskLike, as_mask
from fastsubdiv.reports.comparison import Comparison
from fastsubdiv.reports.description import Description
from fastsubdiv.reports.entries import LABELS
from fastsubdiv.reports.family_ranges import FamilyReport, report_family
from fastsubdiv.text.expressions import parse_number
from fastsubdiv.text.literals import Precision

HOLDER_WIDTH, GAP_WIDTH = 1e-6, 1e-8  # each takes seconds for the usual schemes


@overload
def describe(mask: MaskLike, *, params: Mapping[str, object], **options: Any) -> FamilyReport: ...
@overload
def describe(mask: str | Mask, *, params: None = None, **options: Any) -> Description: ...
@overload
def describe(mask: MaskLike, *, params: None = None, **options: Any) -> Any: ...
def describe(
    mask: MaskLike,
    *,
    params: Mapping[str, object] | None = None,
    columns: str | Sequence[str] | None = None,
    width: float | None = None,
    time_limit: float | None = 30.0,
    progress: bool | None = None,
    **mask_options: Any,
) -> Description | Comparison | FamilyReport:
    """The properties that papers tabulate: support, reproduction, shape and smoothness.

    Parameters
    ----------
    mask
        One mask gives a `Description`. A list of names, texts or `Mask`s gives a `Comparison`, as
        does a dict from labels to masks. Nested lists of numbers are one mask, as everywhere.
    params
        With a family, such as ``{"w": (-1, 1), "t": 0.1}``: the range of one parameter and the
        value of each other. It gives a `FamilyReport`, with the range of each C^n.
    columns
        The properties that the table shows, or ``"all"``.
    width
        The width to aim for: of the Hölder enclosure (1e-6), or of a family's gaps (1e-8).
    time_limit
        Seconds for each C^n test or range, and for the Hölder exponent.

    Examples
    --------
    >>> import fastsubdiv as fs
    >>> cubic = fs.describe("cubic")
    >>> cubic.generation, cubic.reproduction, cubic.order, cubic.limit_stencil
    (3, 1, 2, (Fraction(1, 6), Fraction(2, 3), Fraction(1, 6)))
    >>> print(fs.describe(["chaikin", "four-point"], columns=["support"]).format("csv"))
    name,support,within_rounding
    chaikin,3,
    four-point,6,

    The definitions are in docs/reports.md.
    """
    if width is None:
        width = HOLDER_WIDTH if params is None else GAP_WIDTH
    width = limits.real_number(width, option_name("width"))
    if params is not None:
        if not isinstance(params, Mapping):
            raise MaskError(f"params must map names to values, not be {quote(params)}")
        if columns is not None:
            raise MaskError(f"the report on a family takes no {option_name('columns')}")
        return report_family(Family(mask, **mask_options), params, width, time_limit, progress)
    if isinstance(mask, Family):
        raise MaskError(f"a family needs {option('params', {'w': (0, 1)})}, or the like")
    names = read_columns(columns)
    if not _are_several(mask):
        return Description(as_mask(mask, mask_options), width, time_limit, progress, names)
    rows = [Description(each, width, time_limit, progress) for each in _each(mask, mask_options)]
    if not rows:
        raise MaskError("there is no mask to describe")
    return Comparison(rows, names)


def read_columns(columns: str | Sequence[str] | None) -> list[str] | None:
    if columns is None:
        return None
    names = columns.replace(",", " ").split() if isinstance(columns, str) else list(columns)
    if names == ["all"]:
        return list(LABELS)
    names = [str(name).replace("-", "_") for name in names]
    for name in names or [""]:
        limits.one_of(name, f"each of {option_name('columns')}", tuple(LABELS))
    return names


def _are_several(source: object) -> bool:
    if isinstance(source, list | tuple):
        return any(map(_is_whole_mask, source))
    return isinstance(source, Mapping)


def _is_whole_mask(item: object) -> bool:
    if not isinstance(item, str):
        return isinstance(item, Mask) or hasattr(item, "rec_lo")
    try:
        parse_number(item, Precision())
    except MaskError:
        return True
    return False


def _each(masks: Iterable[MaskLike], options: dict[str, Any]) -> Iterable[Mask]:
    for place, item in enumerate(masks, 1):
        try:
            if isinstance(masks, Mapping):
                yield as_mask(masks[item], options | {"name": str(item)})
            else:
                yield as_mask(item, options)
        except (MaskError, LimitError) as error:
            raise type(error)(f"mask {place}: {error}") from None
