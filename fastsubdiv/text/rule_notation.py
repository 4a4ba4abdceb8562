"""Cut pasted text into refinement rules, and each point in them into its name and its indices."""

import itertools
import re
import unicodedata
from typing import NamedTuple

from fastsubdiv import limits
from fastsubdiv.errors import MaskError, quote
from fastsubdiv.text.notation import EXAMPLE, plain_characters, strip_comments

_REACH = 4000  # the first rule shows itself early, and a long list must not be slow
_LONGEST_LEFT_SIDE = 120
_LOWERED = re.compile("[₀-₎ₐ-ₜᵢ-ᵥⱼ]+")
_RAISED = re.compile("[⁰¹²³⁴-⁾ᵏʲⁿˡᵐ]+")
_BLOCK = r"\{(?:[dr]?cases|align(?:ed)?|alignat|eqnarray|gather(?:ed)?|split|equation|array)\*?\}"
_FONT = r"math(?:bf|rm|it|sf|cal|bb)|boldsymbol|bm|vec|text(?:bf|it|rm)?|mbox"
_ACCENT = r"(?:wide)?(?:hat|tilde)|bar|overline"
_REWRITES = [
    (re.compile(pattern), replacement)
    for pattern, replacement in [
        (r"\\\\(?:\[[\d.]{1,6} ?(?:pt|mm|cm|ex|em)\])?|\\cr\b", "\n"),
        (r"(?:\.\.\.|\\)[ \t]*+\n", " "),
        (r"\\(?:label|tag\*?|[hv]space\*?)\{[^{}]{0,80}\}|\\(?:nonumber|notag)\b", " "),
        (
            rf"(?:\\left ?\\(?:\{{|lbrace)\s*+)?\\begin{_BLOCK}(?:\{{[lcr|@{{}} \d]{{1,20}}\}})?",
            "\n",
        ),
        (rf"\\end{_BLOCK}(?:\s*+\\right ?\.)?|\\[][]|\\[()]|```\w*|[⎧⎨⎩⎪]", "\n"),
        (r"\\(?:left|right|[bB]igg?[lr]?|displaystyle|textstyle)(?![a-zA-Z])|\\!", ""),
        (r"\\(?:q?quad|[,;: ])|[~&]", " "),
        (
            rf"\\(?:{_FONT}) ?\{{([^{{}}]{{0,40}})\}}|\{{\\(?:bf|rm|it) ([^{{}}]{{1,40}})\}}",
            r" \1\2",
        ),
        (r"\\(?:mathbf|mathbb|vec|bm) ", " "),
        (rf"\\(?:{_ACCENT}) ?(?:\{{ ?(\\?[^\W\d_]++)\}}| ([^\W\d_]))", r" \1\2'"),
        (r"\^ ?(?:\{\\prime\}|\\prime|\*|\{\*\})(?= ?[_(\[])|[′’]", "'"),
        (r"\\(?:cdot|times)(?![a-zA-Z])", "*"),
        (r"\\coloneqq|\\(?:leftarrow|gets)\b|:=|<-|←|≔", "="),
        (r"[^\S\n]++", " "),
        (r" ?\n\s*+", "\n"),
        (r"(?<=[_^]) | (?=[_^])", ""),
    ]
]
_NAME = r"\\?[^\W\d_]++"
_INSIDE = r"(?:[^][(){}=\n]|\([^][(){}=\n]{1,30}\)){1,40}+"
_BRACKETS = rf"\({_INSIDE}\)|\[{_INSIDE}\]"
_SCRIPT = rf"[_^](?:\{{(?:{_INSIDE}|\[{_INSIDE}\])\}}|{_BRACKETS}|old|new|\\[a-zA-Z]++|[^\W_])"
_MARK = re.compile(rf"{_SCRIPT}|{_BRACKETS}")
# Round brackets after an index start a factor, as in f_i(1-w).
POINT = re.compile(rf"(?P<name>{_NAME}'*+)(?P<marks>(?:{_SCRIPT}|\[{_INSIDE}\]){{0,4}}+)")
CALL = re.compile(rf" ?\({_INSIDE}\)")
_OPERATOR = r"[A-Z]?[(\[] ?[^][()=\n]{1,20}(?:\([^()=\n]{1,9}\)\}?)? ?[)\]]"
_LEFT_SIDE = re.compile(
    rf"(?<![^\s,;{{:\"])(?P<name>{_OPERATOR}|(?:S )?{_NAME}'*+)"
    rf"(?P<marks>(?:{_SCRIPT}|{_BRACKETS}){{1,4}})\s?\Z"
)
_BARE_INDEX = re.compile(r"_(\d{1,2}\*?[^\W\d_](?: ?[-+] ?\d{1,4})?)(?= ?=)")
STEP = re.compile(r"(?<![\w.])(?:[2-9]|[1-9]\d+) ?\*? ?\(?\\?(?P<letter>[^\W\d_]+)")
_LETTER = r"\\?[^\W\d_A-Z]{1,7}"
_RANGE = (
    rf"(?:(?:for all|for|\\forall|∀) ?)?{_LETTER}(?:, ?{_LETTER})? ?"
    r"(?:(?:\\in|∈| in) ?\\?[ZN]{1,2}(?:_\{?[0+]\}?|\^\{?\+\}?)?|(?:\\geq?|≥|>=) ?[01]"
    r"|= ?0, ?1,(?: ?2,)? ?(?:\\l?dots|\\cdots|\.\.\.))"
)
_ENDING = re.compile(
    rf"(?:[\s,;.\"]|(?<=[\s,;])(?:and|(?i:even|odd)(?: \w+)?:"
    rf"|{_RANGE}|\({_RANGE}\)|for all {_LETTER})"
    r"|(?<=[,;.])\s\(\d{1,2}(?:\.\d{1,2})?[a-z]?\))\Z"
)
_NO_TITLE = re.compile(r"[_^][{(]|_[^\W\d]\b|\w\[|\d/\d|^[\W\d]*\d[\W\d]*$")  # points or numbers
_LONGEST_ENDING = 60
_DOTTED_RANGE = re.compile(rf"(?<=[\s,;])(?=\S{{1,8}} ?(?:= ?0,|>=)){_RANGE}")


class Rule(NamedTuple):
    """`left` is the new point as it was written; `name` and `marks` are its parts."""

    left: str
    name: str
    marks: list[str]
    right: str


def marks_of(text: str) -> list[str]:
    """The subscripts, superscripts and arguments in `_{k,i}^{(2)}`; a superscript keeps its ^."""
    marks = []
    for mark in _MARK.findall(text):
        inside = mark.lstrip("_^").replace("\\", "").replace(" ", "")
        while re.fullmatch(r"\{.*\}|\[.*\]|\((?:[^()]|\([^()]*\))*\)", inside):
            inside = inside[1:-1]
        marks += ["^" * mark.startswith("^") + part for part in inside.split(",")]
    return marks


def _without_layout(text: str) -> str:
    if not text.isascii():
        text = _LOWERED.sub(lambda run: f"_{{{unicodedata.normalize('NFKC', run[0])}}}", text)
        text = _RAISED.sub(lambda run: f"^{{{unicodedata.normalize('NFKC', run[0])}}}", text)
    text = strip_comments(plain_characters(text))
    for pattern, replacement in _REWRITES:
        text = pattern.sub(replacement, text)
    return _BARE_INDEX.sub(r"_{\1}", _DOTTED_RANGE.sub("", text))


def _left_side(before: str) -> re.Match[str] | None:
    """The new point, with an index such as 2i+1, that the text before an equals sign ends in."""
    left = _LEFT_SIDE.search(before, max(0, len(before) - _LONGEST_LEFT_SIDE))
    return left if left and any(map(STEP.search, marks_of(left["marks"]))) else None


def are_rules(text: str) -> bool:
    """Whether text gives a point such as f_{2i}, and not a list, in terms of the same index."""
    start = text[:_REACH]
    if not re.search("=|<-|[←≔＝]|\\\\(?:coloneqq|leftarrow|gets)", start):
        return False
    pieces = _without_layout(start).split("=")
    for before, after in itertools.pairwise(pieces):
        if left := _left_side(before):
            steps = (STEP.search(mark) for mark in marks_of(left["marks"]))
            letters = "|".join(step["letter"] for step in steps if step)
            if re.search(rf"[_{{(\[,+] ?\\?(?:{letters})(?![^\W\d_])", after):
                return True
    return False


def split_rules(text: str) -> list[Rule]:
    """Each rule reaches from its left side to the next, so any separator will do."""
    limits.at_most(len(text), limits.TOKENS, "the length of the rules")
    pieces = _without_layout(text).split("=")
    limits.at_most(len(pieces) - 1, limits.ARITY, "the number of rules")
    lefts = []
    for piece in pieces[:-1]:
        left = _left_side(piece)
        if left is None:
            last = re.split(r"[\n,;]", piece.strip())[-1].strip()[-30:]
            raise MaskError(
                f"{quote(last + ' =')} starts no refinement rule: give only the rules, with "
                f"numbers in place of what is defined beside them, as in {EXAMPLE}"
            )
        lefts.append(left)
    opening = pieces[0][: lefts[0].start()]
    _check_opening(opening)
    rights = [piece[: left.start()] for piece, left in zip(pieces[1:], lefts[1:])] + pieces[-1:]
    if opening.rstrip().endswith("{") and rights[-1].count("}") > rights[-1].count("{"):
        rights[-1] = _without_ending(rights[-1]).removesuffix("}")
    return [
        Rule(left[0].strip(), left["name"], marks_of(left["marks"]), _without_ending(right))
        for left, right in zip(lefts, rights)
    ]


def _check_opening(opening: str) -> None:
    """Titles may stand above the rules, and a label before them. A factor may not."""
    *titles, line = opening.split("\n")
    stray = [title for title in titles if _NO_TITLE.search(title)]
    if not re.fullmatch(r'(?:[^:]*:)?[\s{",;]*', line):
        stray.append(line)
    if stray:
        raise MaskError(
            f"{quote(stray[0].strip())} stands before the first rule: a rule starts with the new "
            f"point alone, as in {EXAMPLE}"
        )


def _without_ending(right: str) -> str:
    """Drop punctuation, `and`, `i ∈ Z`, an equation's number and the next rule's label."""
    end = len(right.rstrip(' \n,;."'))
    for _ in range(_LONGEST_ENDING):
        ending = _ENDING.search(right, max(0, end - _LONGEST_ENDING), end)
        if ending is None:
            break
        end = ending.start()
    return right[:end].strip()
