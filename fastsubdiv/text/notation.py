"""Rewrite what people paste (LaTeX, MATLAB, Mathematica, NumPy, PDF) in one plain notation."""

import re
import unicodedata

from fastsubdiv.errors import MaskError

_CHARACTERS = str.maketrans(
    dict.fromkeys("−–—‐‑‒﹣－", "-")
    | dict.fromkeys("×·⋅∙∗", "*")
    | dict.fromkeys("÷⁄∕", "/")
    | dict.fromkeys("\u200b\u200c\u200d\u2060\ufeff\u200e\u200f$", "")
    | {"π": " pi", "∞": "inf", "ˆ": "^", "\r": "\n", "\x85": "\n", "\u2028": "\n"}
)
_SUPERSCRIPTS = re.compile("[⁺⁻]?[⁰¹²³⁴-⁹]+")
_VULGAR = re.compile(r"(\d?)([¼-¾⅐-⅞])")
# What a spreadsheet shows for a failed formula stands in place of a number, so it is no comment.
SHEET_ERROR = r"#(?:N/[AD]\b|NV\b|[A-ZÀ-Ý¡¿/0]{3,12}[!?])"
_COMMENT = re.compile(rf"(?:^|(?<=[\s;\])}}]))(?:%|(?!{SHEET_ERROR})#|//).*", re.MULTILINE)
_ASSIGNMENT = re.compile(r"\A\s*[^\W\d][\w.{}^]{0,40}(?:[(\[][\w, ]{0,20}[)\]])? ?&?(?::=|=|<-|:)")
_COLUMNS = re.compile(r"^[ \t]*Columns? \d+(?: (?:through|and) \d+)?:?[ \t]*$", re.MULTILINE)
_SCALE_LINE = re.compile(r"\A\s*(\d\.\d+e[+-]\d+) \*[ \t]*\n")
_MATRIX = r"\{(?:[pbBv]?matrix|smallmatrix|array)\}"
_FUNCTION = r"\\(?:sin|cos|tan|exp|log)(?![a-zA-Z])"
_REWRITES = [
    (re.compile(pattern), replacement)
    for pattern, replacement in [
        (r"\.\.\.[ \t]*\n", " "),
        (r"(?<!\\)\\\n", " "),
        (r"\\\\(?:\[\d+(?:pt|mm|ex)\])?", ";"),
        (rf"\\begin{_MATRIX}(?:\{{[lcr|]+\}})?", "["),
        (rf"\\end{_MATRIX}", "]"),
        (r"\\(?:begin|end)\{(?:equation|align|displaymath)\*?\}", ""),
        (r"\\(?:left|right|[bB]igg?[lr]?|displaystyle|textstyle)(?![a-zA-Z])|\\[][()!]", ""),
        (r"\\(?:q?quad|[,;: ])|~", " "),
        (r"\\(?:cdot|times)(?![a-zA-Z])", "*"),
        (r"\\(?:mathbf|mathrm|boldsymbol|bm|text)\{(\w*)\}", r"\1"),
        # Without their backslashes, \cos\alpha\sin\beta would be one name.
        (rf"{_FUNCTION}(?:\^\d)?(?=[\\\w])(?!_)", r"\g<0> "),
        (rf"(?=\\)(?:(?<=[^\W\d])|(?<=[^\W\d]\d)|(?<=_\{{\w\}}))(?={_FUNCTION})", "*"),
        (r"(?<=[α-ω])(?=(?:sin|cos|tan)(?:[ (^]|\d?[α-ω]))", "*"),
        (r"(?<![^\W\d])(?:sin|cos|tan)(?=\d?[α-ω])", r"\g<0> "),
        (r"\\\{", "["),
        (r"\\\}", "]"),
        (r"\{,\}", "."),
        (r"\\[tdc]?frac ?(\d) ?(\d)", r"frac{\1}{\2}"),
        (r"\\[tdc]?frac ?(\d)", r"frac{\1}"),
        (r"(?<=\w)\\[tdc]?frac", "*frac"),
        (r"\\[tdc]?frac", "frac"),
        (r"(?<=[^\W\d])(?:\\sqrt|√)", "*sqrt"),
        (r"\\sqrt ?(\d)", r"sqrt(\1)"),
        (r"√ ?(\d+)", r"sqrt(\1)"),
        (r"√", "sqrt"),
        (r"\\\[(\w+)\]", r"\1"),
        (r"\\(?=[a-zA-Z])", ""),
        (r"_\{(\w+)\}", r"_\1"),
        (r"z_([123])", r"z\1"),
        (r"\b(?:np|numpy|math|sp|sympy|fractions|decimal)\.", ""),
        (r", ?dtype ?= ?['\"]?[\w<.]+['\"]?|, ?shape ?= ?\([\d, ]*\)", ""),
        (r"\b(Fraction|Decimal)\(['\"]([^'\"()]*)['\"]\)", r"\1(\2)"),
        (r"(?<=[\d.])`{1,2}[\d.]*", ""),
        (r"(?<=[\d.])\*\^", "e"),
        (r"\*\*|(?<!\d)\.\^", "^"),
        (r"(?<!\d)\.([*/])", r"\1"),
        (r"(?<=[\])])(?:\.?'|\.T\b|\^\{?(?:T|top)\b\}?)", ""),
    ]
]
_DECIMAL_COMMA = re.compile(r"[+-]?\d+(?:,\d+)?(?:[eE][+-]?\d+)?")

# f_{i+1} or p[i-1]
_NEIGHBOUR = re.compile(r"[A-Za-z}'](?:_[{(]|\[) ?[ijklmn] ?[-+] ?\d ?[]}),]")
# f_{2i+1} = ... f_i, or f2i = fi as a PDF gives it
_NEW_POINT = re.compile(
    r"(?P<point>[A-Za-z}'])_?[{(\[]? ?[2-9] ?\*? ?(?P<index>[ijklmn])\b[^=\n]{0,40}(?:=|<-)"
    r".{0,200}?(?:[\w}'](?:_\{?|[(\[]) ?|(?<![A-Za-z])(?P=point))(?P=index)\b"
)
_RULE_REACH = 2000  # a rule shows itself early, and a long text must not be slow
EXAMPLE = "f_{2i} = f_i; f_{2i+1} = (f_i + f_{i+1})/2"
RULES = (
    "these refinement rules are in a form that cannot be read: give the rules of one scheme "
    f"alone, one for each new point, with indices as in {EXAMPLE}"
)


def is_rule(text: str) -> bool:
    """Whether text looks like a refinement rule, even one that cannot be read: `f2i = fi`."""
    start = unicodedata.normalize("NFKC", text[:_RULE_REACH]).replace("−", "-")
    return bool(_NEIGHBOUR.search(start) or _NEW_POINT.search(start))


def plain_characters(text: str) -> str:
    """Replace typographic signs, superscripts and fraction characters."""
    if text.isascii() and "\r" not in text and "$" not in text:
        return text

    def fraction(match: re.Match[str]) -> str:
        if match[1]:
            raise MaskError(f"the mixed number {match[0]!r} is ambiguous: write one fraction")
        return f"({match[2]})"

    text = _SUPERSCRIPTS.sub(r"^(\g<0>)", text.replace("\r\n", "\n"))
    text = unicodedata.normalize("NFKC", _VULGAR.sub(fraction, text))
    return text.translate(_CHARACTERS)


def strip_comments(text: str) -> str:
    return _COMMENT.sub("", text)


def is_matlab_display(text: str) -> bool:
    """Whether this is one row as MATLAB or Octave prints it, over several lines."""
    return bool(_COLUMNS.search(text) or _SCALE_LINE.match(_ASSIGNMENT.sub("", text)))


def plain(text: str) -> str:
    """The same mask with only numbers, names, operators, brackets and separators."""
    text = strip_comments(plain_characters(text)).strip()
    if is_rule(text):
        raise MaskError(RULES)
    if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"":
        text = text[1:-1]
    for pattern, replacement in _REWRITES:
        text = pattern.sub(replacement, text)
    text = _ASSIGNMENT.sub("", text).replace("&", ",").rstrip("; \t\n")
    if text.endswith((").", "].", "}.")):
        text = text[:-1]
    scale = _SCALE_LINE.match(text)
    text = text[scale.end() :] if scale else text
    if _COLUMNS.search(text):
        text = _COLUMNS.sub("", text).replace("\n", " ")
    return f"{scale[1]}*[{text}]" if scale else _decimal_commas(text.strip())


def _decimal_commas(text: str) -> str:
    """Turn `0,25; 0,75` into points. `1,2; 3,4` could be a matrix, so evidence is needed."""
    bracketed = re.fullmatch(r"[\[({]([^][(){}]*)[])}]", text)
    fields = re.split(r"[;\s]+", (bracketed[1] if bracketed else text).strip())
    if "," not in text or len(fields) < 2 or not all(map(_DECIMAL_COMMA.fullmatch, fields)):
        return text
    if any(re.match(r"[+-]?(0,(\d\d|[2-9])|\d+,0\d)|[^,]*$", field) for field in fields):
        return text.replace(",", ".")
    if bracketed:
        return text
    raise MaskError(
        f"the comma in {fields[0][:20]!r} could be a decimal comma or a separator: "
        "use decimal points, or put brackets around a matrix"
    )
