"""Refinement rules as a mask: f'[m i + e] = Σ_l c_l f[i + l] gives a[e - m l] = c_l."""

import contextlib
import functools
import re
from collections.abc import Iterator
from typing import NamedTuple

from flint import fmpq

from fastsubdiv import limits
from fastsubdiv.algebra import numbers
from fastsubdiv.errors import LimitError, MaskError, option, quote
from fastsubdiv.text.arithmetic import WORKING_BITS, Ratio, Scalar, with_room_for_calls
from fastsubdiv.text.combinations import POINT_SIGN, LinearArithmetic, RuleParser
from fastsubdiv.text.expressions import Parsed
from fastsubdiv.text.literals import Precision
from fastsubdiv.text.notation import EXAMPLE, plain
from fastsubdiv.text.parser import is_reserved
from fastsubdiv.text.rule_notation import CALL, POINT, STEP, Rule, marks_of, split_rules
from fastsubdiv.text.tokens import tokenize

_WORD = re.compile(r"[^\W\d_]+")
_TERM = re.compile(r"([+-])(?:(\d{1,9})\*?)?(?:([^\W\d_]+)|\(([^()]+)\))?(?:\*(\d{1,9}))?")
_LABELLED = re.compile(r"[^\W\d_]{1,20}(?:_(?!\w)[^\s})]{0,9}.?|\^\{\(\d+\)\})")  # a_{-1}, w^{(2)}
_ROUND = str.maketrans("[]", "()")
_NOT_STATIONARY = "and non-stationary schemes are not covered"
_NOT_UNIFORM = "and non-uniform schemes are not covered"


class _Index(NamedTuple):
    """step · letter + shift"""

    letter: str
    step: int
    shift: int


class _New(NamedTuple):
    """A left side. `level` holds its other marks."""

    place: _Index
    level: list[str]


class _Old(NamedTuple):
    """A point on a right side, and where it stands there."""

    name: str
    level: tuple[str, ...]
    shift: int
    start: int
    end: int


def parse_rules(
    text: str, precision: Precision, arity: int, *, family: bool = False
) -> tuple[Parsed, int]:
    """The mask and its arity. With `family`, the names in the weights are parameters."""
    if POINT_SIGN in text:
        raise MaskError(f"unexpected character {POINT_SIGN!r}")
    rules = split_rules(text)
    news, olds = [], []
    for rule in rules:
        with _blaming(rule):
            news.append(_new_point(rule))
            olds.append(list(_old_points(rule, news[-1])))
    arity = _arity(rules, news, arity)
    data = _data_name(rules[0].name, {old.name for row in olds for old in row})
    if len({old.level for row in olds for old in row}) > 1:
        raise MaskError("the old points are of different levels: a rule may use only the last one")
    sides = []
    for rule, new, row in zip(rules, news, olds):
        with _blaming(rule):
            side = _with_point_signs(rule, new, row, data)
            sides.append((side, *tokenize(side)))
    names = dict.fromkeys(name for *_, used in sides for name in used if _is_parameter(name))
    parameters = list(names) if family else []
    limits.at_most(len(parameters), limits.PARAMETERS, "the number of parameters")
    variables = with_room_for_calls(parameters, " ".join(side for side, *_ in sides))
    arithmetic = LinearArithmetic(variables, precision)
    mask: dict[int, Scalar] = {}
    with numbers.precision(WORKING_BITS):
        for rule, new, row, (side, tokens, _) in zip(rules, news, olds, sides):
            with _blaming(rule):
                parser = RuleParser(side, arithmetic, [old.shift for old in row])
                weights = parser.combination(tokens).weights
            mask |= {new.place.shift - arity * shift: c for shift, c in weights.items()}
        return _laid_out(mask, parameters, arithmetic, family), arity


@contextlib.contextmanager
def _blaming(rule: Rule) -> Iterator[None]:
    try:
        yield
    except (MaskError, LimitError) as error:
        cause = re.sub(rf"{POINT_SIGN}\d*", "f", str(error))
        raise type(error)(f"the rule for {rule.left}: {cause}") from None


def _is_parameter(name: str) -> bool:
    return not is_reserved(name) and not name.startswith(POINT_SIGN)


def _laid_out(
    mask: dict[int, Scalar], parameters: list[str], arithmetic: LinearArithmetic, family: bool
) -> Parsed:
    # A family's expansion drops the zeros at its ends, which would move the offset.
    places = [k for k, c in mask.items() if not family or arithmetic.ratio(c).numerator != 0]
    if not places:
        raise MaskError("every coefficient is zero")
    first, last = min(places), max(places)
    limits.at_most(last - first + 1, limits.COEFFICIENTS, "the number of coefficients")
    weights = (mask.get(place, fmpq(0)) for place in range(first, last + 1))
    entries: list[Ratio | fmpq] = [
        arithmetic.ratio(weight) if family else arithmetic.entry(weight) for weight in weights
    ]
    return Parsed(numbers.objects(entries, (len(entries),)), (first,), parameters, arithmetic)


@functools.lru_cache(maxsize=256)
def _index(mark: str) -> _Index | None:
    """`2i+1`, `1+2*i` or `2(i+1)`; `None` unless it is linear in one letter, with integers."""
    text = mark if mark.startswith(("+", "-")) else f"+{mark}"
    terms = list(_TERM.finditer(text))
    if "".join(term[0] for term in terms) != text or len(set(_WORD.findall(text))) > 1:
        return None
    letter, step, shift = "", 0, 0
    for sign, before, word, bracket, after in (term.groups() for term in terms):
        inner = _index(bracket) if bracket else _Index(word, 1, 0) if word else _Index("", 0, 1)
        if inner is None or not (before or word or bracket):
            return None
        factor = int(sign + (before or "1")) * int(after or 1)
        letter = letter or inner.letter
        step, shift = step + factor * inner.step, shift + factor * inner.shift
    return _Index(letter, step, shift)


def _new_point(rule: Rule) -> _New:
    stepped = [mark for mark in rule.marks if STEP.search(mark)]
    if len(stepped) > 1:
        raise MaskError(
            "it is in several variables, and only rules in one can be read: give the mask as a "
            "matrix or a symbol"
        )
    index = _index(stepped[0].lstrip("^"))
    if index is None or index.step < 2:
        raise MaskError("its index must be like 2i or 3i+1: write out each rule")
    limits.at_most(index.step, limits.ARITY, "the arity")
    limits.at_most(abs(index.shift), limits.COEFFICIENTS, "an index")
    return _New(index, [mark for mark in rule.marks if mark != stepped[0]])


def _old_points(rule: Rule, new: _New) -> Iterator[_Old]:
    letter = new.place.letter
    if re.search(r"\\sum|[∑Σ]|\\[lc]?dots|\.\.\.", rule.right):
        raise MaskError(f"write out every term of the sum, as in {EXAMPLE}")
    if re.search(r"\||\\[lr]?[vV]ert", rule.right):
        raise MaskError("it has an absolute value, and nonlinear schemes are not covered")
    for point in POINT.finditer(rule.right):
        name, marks, end = point["name"].lstrip("\\"), marks_of(point["marks"]), point.end()
        if is_reserved(name) and not point["marks"].startswith("_"):
            continue
        if not _mention(marks, letter) and (call := CALL.match(rule.right, end)):
            arguments = marks_of(call[0].strip())
            if all(_index(argument) for argument in arguments):
                marks, end = marks + arguments, call.end()
        places = _mention(marks, letter)
        if not places:
            continue
        shown = rule.right[point.start() : end]
        index = _index(places[0].lstrip("^"))
        if len(places) > 1 or index is None or index.step != 1:
            raise MaskError(
                f"{quote(shown)} is no old point: their indices are like {letter} or {letter}+1"
            )
        level = tuple(mark for mark in marks if mark != places[0])
        _check_level(shown, level, rule, new)
        yield _Old(name, level, index.shift, point.start(), end)


def _mention(marks: list[str], letter: str) -> list[str]:
    return [mark for mark in marks if letter in _WORD.findall(mark)]


def _check_level(shown: str, level: tuple[str, ...], rule: Rule, new: _New) -> None:
    """A mark beside the index must be the level before the new one. Else it may be a power."""
    if not level or [mark.lstrip("^") for mark in level] == ["old"]:
        return
    if len(level) == len(new.level) == 1:
        old, later = _index(level[0].lstrip("^")), _index(new.level[0].lstrip("^"))
        if old and later and old._replace(shift=old.shift + 1) == later:
            return
    if len(level) == 1 and not new.level and level[0] in marks_of(rule.name[1:-1]):
        return  # (S f^k)_{2i}
    if not new.level and not any(mark.startswith("^") for mark in level):
        raise MaskError(f"{quote(shown)} has two indices, and the new point has one")
    raise MaskError(
        f"{quote(shown)} is not of the level before the new point. If it is a power, or a point "
        "in several variables: only linear rules in one variable can be read, and nonlinear "
        "schemes are not covered"
    )


def _arity(rules: list[Rule], news: list[_New], given: int) -> int:
    """Check that there is one rule for each remainder."""
    letter, arity, _ = news[0].place
    seen: dict[int, Rule] = {}
    for rule, new in zip(rules, news):
        if new.place.step != arity:
            raise MaskError(f"the rules for {rules[0].left} and {rule.left} differ in arity")
        if (rule.name, new.level) != (rules[0].name, news[0].level):
            raise MaskError(
                f"{rules[0].left} and {rule.left} are points of different sequences or levels: "
                "give one step of one scalar scheme; Hermite and other vector schemes are not "
                "covered"
            )
        earlier = seen.setdefault(new.place.shift % arity, rule)
        if earlier is not rule:
            raise MaskError(
                f"a rule is given twice: {earlier.left} and {rule.left} are the same new points"
            )
    if len(seen) < arity:
        gap = min(set(range(arity)) - set(seen))
        index = f"{arity}{letter}" + f"+{gap}" * bool(gap)
        raise MaskError(f"the rule for the index {index} is missing: arity {arity} needs {arity}")
    if given not in (2, arity):
        raise MaskError(f"the rules have arity {arity}, which contradicts {option('arity', given)}")
    return arity


def _data_name(new_name: str, names: set[str]) -> str:
    """What the old points are called. LaTeX joins a factor to it, as in wf_i."""
    shortest = min(sorted(names), key=len, default="")
    if len(names) == 1 and shortest[1:] != new_name:
        return shortest
    for data in (new_name.rstrip("'"), shortest):
        if all(name.endswith(data) for name in names):
            return data
    raise MaskError(
        f"the rules use several sequences ({', '.join(sorted(names)[:4])}): weights that depend "
        "on the index, and Hermite and other vector schemes, are not covered"
    )


def _with_point_signs(rule: Rule, new: _New, olds: list[_Old], data: str) -> str:
    """The right side in plain notation, with a numbered name for each old point."""
    pieces, at = [], 0
    for number, old in enumerate(olds):
        pieces += [rule.right[at : old.start], old.name.removesuffix(data)]
        pieces.append(f" {POINT_SIGN}{number} ")
        at = old.end
    side = "".join(pieces) + rule.right[at:]
    words = set(_WORD.findall(side))
    if new.place.letter in words:
        raise MaskError(f"its weights depend on the index {new.place.letter}, {_NOT_UNIFORM}")
    levels = " ".join([*new.level, *(mark for old in olds[:1] for mark in old.level)])
    if used := words & set(_WORD.findall(levels)):
        raise MaskError(f"its weights depend on the level {min(used)}, {_NOT_STATIONARY}")
    side = plain(side)
    if label := _LABELLED.search(side):
        raise MaskError(
            f"{quote(label[0])} would be read as a product or a power: name a parameter like w or "
            "w_1"
        )
    return side.translate(_ROUND)
