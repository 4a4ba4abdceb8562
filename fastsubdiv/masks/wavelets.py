"""The low-pass filters of wavelets, by their names in PyWavelets, and how to tell a high-pass."""

import math
import re
from typing import NamedTuple

from fastsubdiv.algebra.numbers import nearest
from fastsubdiv.arrays import Objects
from fastsubdiv.errors import MaskError, import_extra, option, quote

_NAME = re.compile(
    r"(?:(?P<kind>sym|coif|bior|rbio)[ _-]?(?P<order>\d{1,2}(?:\.\d{1,2})?)|dmey)"
    r"(?P<dual> ?\( ?dual ?\))?",
    re.IGNORECASE,
)
_USUAL_GAINS = (1, math.sqrt(2), 2)  # what a filter of a two-band bank is scaled to
_PRINTED = 0.01  # how far a filter that was printed to a few places may be from those


class Filter(NamedTuple):
    name: str
    taps: list[float]
    remark: str


def is_named(text: str) -> bool:
    """Whether text has the form of a name in PyWavelets. `haar` and `db4` are our own."""
    return _NAME.fullmatch(text.strip()) is not None


def low_pass(text: str) -> Filter:
    """`rec_lo`, or for `bior4.4(dual)` the other scaling filter of the pair."""
    match = _NAME.fullmatch(text.strip())
    assert match is not None
    kind = (match["kind"] or "dmey").lower()
    name = kind + (match["order"] or "")
    pywt = import_extra("pywt", "wavelets")
    if name not in (known := pywt.wavelist(kind)):
        listed = ", ".join(known) if "." in known[0] else f"{known[0]} to {known[-1]}"
        raise MaskError(f"PyWavelets has no {quote(name)}; it has {listed}")
    wavelet, dual = pywt.Wavelet(name), f"{name}(dual)"
    if kind not in ("bior", "rbio"):
        if match["dual"]:
            raise MaskError(f"{name} is orthogonal, so it is its own dual: write {name}")
        cut = "dmey is Meyer's filter cut to 62 taps, which only comes near the sum rule."
        return Filter(name, wavelet.rec_lo, cut if name == "dmey" else "")
    if match["dual"]:
        remark = f"This is the pair's decomposition filter (dec_lo); {name} is the other."
        return Filter(dual, wavelet.dec_lo[::-1], remark)  # it is stored reversed, to convolve
    remark = f"This is the pair's reconstruction filter (rec_lo); {dual} is the other."
    return Filter(name, wavelet.rec_lo, remark)


def is_high_pass(values: Objects) -> bool:
    """Whether a(1) is zero and a(-1) is not, exactly or as nearly as a printed filter has it."""
    if values.ndim > 1:
        return False
    total, alternating = values.sum(), values[::2].sum() - values[1::2].sum()
    if not total:
        return bool(alternating)
    usual = any(abs(abs(nearest(alternating)) - gain) < _PRINTED for gain in _USUAL_GAINS)
    return usual and abs(nearest(total)) < _PRINTED


def high_pass_advice() -> str:
    return (
        "the coefficients sum to zero, as those of a high-pass (wavelet) filter do: give the "
        f"low-pass (scaling) filter, rec_lo in PyWavelets, with {option('normalize')}. For an "
        "orthogonal wavelet that is this filter reversed, with every other sign changed"
    )
