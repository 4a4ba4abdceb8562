"""The table of named schemes, and how a name with arguments is read."""

import difflib
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from flint import fmpq

from fastsubdiv.algebra.dilations import Dilation
from fastsubdiv.arrays import Objects
from fastsubdiv.errors import MaskError, option, quote
from fastsubdiv.masks import formulas as f
from fastsubdiv.masks import wavelets
from fastsubdiv.text.expressions import parse_number
from fastsubdiv.text.literals import Precision


@dataclass(frozen=True)
class Scheme:
    """`defaults` are integers for orders and rationals for tensions; `arity=None` takes any."""

    formula: Callable[..., Objects]
    about: str
    defaults: dict[str, Any] = field(default_factory=dict)
    arity: int | None = 2
    dilation: Dilation | None = None  # unless it is the arity times the identity

    @property
    def tensions(self) -> list[str]:
        return [name for name, value in self.defaults.items() if isinstance(value, fmpq)]


def _tensor_spline(degree: int) -> Objects:
    return np.multiply.outer(f.bspline(degree, 2), f.bspline(degree, 2))


_SQRT3 = Dilation(((1, -2), (2, -1)))
_TURN, _FLIP = Dilation(((1, -1), (1, 1))), Dilation(((1, 1), (1, -1)))
SCHEMES = {
    "bspline": Scheme(f.bspline, "B-spline of any degree and arity", {"degree": 3}, None),
    "haar": Scheme(lambda: f.bspline(0, 2), "piecewise constant"),
    "linear": Scheme(lambda: f.bspline(1, 2), "linear B-spline"),
    "chaikin": Scheme(lambda: f.bspline(2, 2), "Chaikin: the quadratic B-spline"),
    "cubic": Scheme(lambda: f.bspline(3, 2), "cubic B-spline"),
    "four-point": Scheme(f.four_point, "interpolatory 4-point", {"w": fmpq(1, 16)}),
    "six-point": Scheme(f.six_point, "interpolatory 6-point", {"w": fmpq(3, 256)}),
    "dual-four-point": Scheme(f.dual_four_point, "dual 4-point", {"w": fmpq(1, 128)}),
    "corner-cutting": Scheme(f.corner_cutting, "de Rham corner cutting", {"w": fmpq(1, 4)}),
    "dubuc-deslauriers": Scheme(
        f.dubuc_deslauriers, "Dubuc-Deslauriers of any arity", {"points": 4}, None
    ),
    "pseudo-spline": Scheme(f.pseudo_spline, "primal pseudo-spline", {"n": 3, "l": 1}),
    "dual-pseudo-spline": Scheme(f.dual_pseudo_spline, "dual pseudo-spline", {"n": 2, "l": 1}),
    "db": Scheme(f.daubechies, "Daubechies scaling filters, db1 to db60", {"moments": 2}),
    "ternary-three-point": Scheme(
        f.ternary_three_point, "ternary interpolatory 3-point", {"b": fmpq(5, 18)}, 3
    ),
    "ternary-four-point": Scheme(
        f.ternary_four_point, "ternary interpolatory 4-point", {"mu": fmpq(1, 11)}, 3
    ),
    "box-spline": Scheme(
        f.box_spline, "box spline on four directions", {"i": 1, "j": 1, "k": 1, "l": 0}
    ),
    "butterfly": Scheme(f.butterfly, "interpolatory butterfly", {"w": fmpq(1, 16)}),
    "loop": Scheme(lambda: f.box_spline(2, 2, 2, 0), "Loop, regular rule"),
    "catmull-clark": Scheme(lambda: _tensor_spline(3), "Catmull-Clark, regular rule"),
    "doo-sabin": Scheme(lambda: _tensor_spline(2), "Doo-Sabin, regular rule"),
    "sqrt3": Scheme(f.sqrt3, "Kobbelt's √3, regular rule", {}, 3, _SQRT3),
    "interpolatory-sqrt3": Scheme(
        f.interpolatory_sqrt3, "Labsik and Greiner's √3, regular rule", {}, 3, _SQRT3
    ),
    "quincunx": Scheme(f.quincunx, "interpolatory quincunx of Han and Jia", {"order": 4}, 2, _TURN),
    "mid-edge": Scheme(
        lambda: _tensor_spline(0) / 2, "Peters and Reif's simplest scheme", {}, 2, _FLIP
    ),
    "four-eight": Scheme(
        lambda: _tensor_spline(1) / 2, "Velho and Zorin's 4-8, regular rule", {}, 2, _FLIP
    ),
}
_CALL = re.compile(
    r"((?:interpolatory[ _–-]?)?sqrt3|[a-z346][a-z346 _–-]*?[a-z])[ _-]?(?:(\d{1,9})|\((.*)\))?",
    re.IGNORECASE,
)

_WAVELET = re.compile(
    r"(?:sym(?:m?let)?|coif(?:let)?|bior|rbio|cdf|fk)[ _-]?\(?\d{1,2}(?:[.,/_-] ?\d{1,2})?\)?"
    r"|dmey|meyer",
    re.IGNORECASE,
)
_FILE_NAME = re.compile(r"[^][,;]{1,300}\.(?:txt|csv|tsv|dat|jsonl?|np[yz]|mat|xlsx?)")


def _key(name: str) -> str:
    name = name.lower().replace("3", "three").replace("4", "four").replace("6", "six")
    return re.sub("[^a-z]", "", name)


_BY_KEY = {_key(name): name for name in SCHEMES} | {"daubechies": "db"}


def _match(text: str) -> re.Match[str] | None:
    return _CALL.fullmatch(text.strip()) if len(text) < 500 else None


def is_scheme(text: str) -> bool:
    match = _match(text)
    return match is not None and _key(match[1]) in _BY_KEY


def is_name(text: str) -> bool:
    """Whether text names a scheme of the table, or a wavelet as PyWavelets does."""
    return is_scheme(text) or wavelets.is_named(text)


def is_wavelet(text: str) -> bool:
    """Whether text names a wavelet that is not in the table, in any spelling."""
    return wavelets.is_named(text) or _WAVELET.fullmatch(text.strip()) is not None


def resembles_scheme(text: str) -> bool:
    """Whether text is a wavelet's name, or a scheme's with a slip."""
    match = _match(text)
    near = match is not None and difflib.get_close_matches(match[1].lower(), SCHEMES, 1, 0.8)
    return bool(near) or is_wavelet(text)


def suggestion(text: str) -> str | None:
    """A message for text that looks like a name, but names no scheme."""
    if is_wavelet(text):
        return (
            f"{quote(text.strip())} is no wavelet's name in PyWavelets, such as sym8, coif5 or "
            f"bior4.4: use that name, or give its low-pass filter with {option('normalize')}"
        )
    if _FILE_NAME.fullmatch(text.strip()):
        return f"{quote(text.strip())} is the name of a file: give it to --file or read_masks"
    match = _match(text)
    if match is None or match[3] is not None or len(match[1]) < 4 or " " in text.strip():
        return None
    near = difflib.get_close_matches(match[1].lower(), SCHEMES, 1)
    hint = f"did you mean {near[0]!r}?" if near else "`fastsubdiv schemes` lists the names"
    return f"{quote(text)} is neither a finite number nor the name of a scheme; {hint}"


def read_call(text: str, precision: Precision) -> tuple[str, dict[str, Any]]:
    """The name and arguments in `db4`, `four-point(1/32)` or `bspline(degree=2, arity=3)`."""
    match = _match(text)
    assert match is not None
    name = _BY_KEY[_key(match[1])]
    scheme = SCHEMES[name]
    known = [*scheme.defaults, *["arity"] * (scheme.arity is None)]
    arguments: dict[str, Any] = {}
    for position, item in enumerate(filter(str.strip, (match[2] or match[3] or "").split(","))):
        key, _, number = item.rpartition("=")
        key = key.strip() or (known[position] if position < len(known) else "")
        if key not in known or key in arguments:
            takes = ", ".join(known) or "no arguments"
            raise MaskError(f"{name} takes {takes}, so {quote(item.strip())} has no place")
        value = parse_number(number, precision)
        if key not in scheme.tensions and value.q != 1:
            raise MaskError(f"{key} must be an integer, not {quote(number.strip())}")
        arguments[key] = value if key in scheme.tensions else int(value.p)
    return name, arguments
