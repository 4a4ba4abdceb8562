"""Evaluate the right side of a refinement rule as a linear combination of old points."""

from dataclasses import dataclass

from flint import fmpq

from fastsubdiv.errors import MaskError, quote
from fastsubdiv.text.arithmetic import Arithmetic, Scalar
from fastsubdiv.text.parser import BARE_FUNCTIONS, Parser, Value, is_reserved
from fastsubdiv.text.tokens import Token

POINT_SIGN = "ǂ"  # a letter of no formula: with a number, it is the name of one old point
_WORK_OF_A_WEIGHT = 2000  # so that a long rule cannot be rescaled without end
_NONLINEAR_FUNCTIONS = {"abs", "min", "max", "minmod", "median", "sign", "sgn", "ln", "pph"}
_NONLINEAR = "it is not linear in the old points, and nonlinear schemes are not covered"


@dataclass
class Combination:
    """The weight of each old point f[i + l], by l."""

    weights: dict[int, Scalar]


class LinearArithmetic(Arithmetic):
    """Also on combinations. Each weight stays a scalar, so it keeps its own precision."""

    def add(self, x: Value, y: Value) -> Value:
        if not isinstance(x, Combination) and not isinstance(y, Combination):
            return super().add(x, y)
        if not isinstance(x, Combination) or not isinstance(y, Combination):
            # Refused even if it cancels later, as in f_i-1 + f_i+1.
            raise MaskError(
                "it has a constant term, and only linear rules are covered; if that is part of "
                "an index, write it in braces, as in f_{i+1}"
            )
        self._spend(_WORK_OF_A_WEIGHT * len(y.weights))
        for shift, weight in y.weights.items():
            x.weights[shift] = self.add(x.weights[shift], weight) if shift in x.weights else weight
        return x

    def negate(self, x: Value) -> Value:
        return self.multiply(x, fmpq(-1)) if isinstance(x, Combination) else super().negate(x)

    def multiply(self, x: Value, y: Value) -> Value:
        if isinstance(y, Combination):
            x, y = y, x
        if not isinstance(x, Combination):
            return super().multiply(x, y)
        self._spend(_WORK_OF_A_WEIGHT * len(x.weights))
        factor = _weight(y)
        return Combination({shift: self.multiply(c, factor) for shift, c in x.weights.items()})

    def invert(self, x: Value) -> Scalar:
        return super().invert(_weight(x))

    def power(self, x: Value, exponent: Value) -> Scalar:
        return super().power(_weight(x), _weight(exponent))

    def function(self, name: str, x: Value, spelling: str) -> Scalar:
        return super().function(name, _weight(x), spelling)


def _weight(value: Scalar | Combination) -> Scalar:
    if isinstance(value, Combination):
        raise MaskError(_NONLINEAR)
    return value


class RuleParser(Parser):
    """`shifts` holds l for each numbered old point f[i + l] of the text."""

    def __init__(self, text: str, arithmetic: LinearArithmetic, shifts: list[int]) -> None:
        super().__init__(text, arithmetic, symbol=True, rows=False)
        self._shifts = shifts

    def combination(self, tokens: list[Token]) -> Combination:
        self._holds_point(tokens)
        value = self._expression(tokens)
        if not isinstance(value, Combination):
            raise MaskError("it has no old point, such as f_i, on its right side")
        return value

    def _operand(self, stack: list[Token]) -> Value:
        if stack and stack[-1].text.startswith(POINT_SIGN):
            number = int(stack.pop().text.removeprefix(POINT_SIGN))
            return Combination({self._shifts[number]: fmpq(1)})
        if stack and stack[-1].kind == "name":
            name = stack[-1].text
            if not is_reserved(name) and name not in self._arithmetic.variables:
                raise MaskError(
                    f"{quote(name)} is not a number: give its value, or use the rules as a family"
                )
        return super()._operand(stack)

    def _is_no_weight(self, token: Token) -> bool:
        return token.text.startswith(POINT_SIGN) or super()._is_no_weight(token)

    def _holds_point(self, tokens: list[Token]) -> bool:
        """Also refuses words and equation numbers, which would pass for factors."""
        found = in_term = False
        for before, token in zip([None, *tokens], tokens):
            if token.text.lower() in _NONLINEAR_FUNCTIONS:
                raise MaskError(_NONLINEAR)
            point = token.text.startswith(POINT_SIGN) or self._holds_point(token.inner)
            if token.kind == "separator":
                raise MaskError(
                    f"a {token.text!r} stands inside it: write decimals with a point, and leave "
                    "out conditions and remarks"
                )
            if before and in_term and not point and _may_be_remark(before, token):
                raise MaskError(
                    f"is {quote(self._text[token.start : token.end])} a factor or a remark? "
                    "Put a '*' before it, or leave it out"
                )
            found |= point
            in_term = (in_term or point) and token.text not in ("+", "-")
        return found


def _may_be_remark(before: Token, token: Token) -> bool:
    if not before.is_operand:
        return False
    if token.kind == "name":
        return not is_reserved(token.text) and before.text.lower() not in BARE_FUNCTIONS
    numbered = token.text == "(" and [inner.kind for inner in token.inner] == ["number"]
    return numbered and not is_reserved(before.text)
