"""Evaluate tokens as scalars and nested lists of scalars."""

from collections.abc import Callable
from typing import Any

from flint import arb, fmpq

from fastsubdiv import limits
from fastsubdiv.algebra.numbers import fraction, midpoint, rational
from fastsubdiv.errors import LimitError, MaskError, quote
from fastsubdiv.text.arithmetic import Arithmetic, Scalar
from fastsubdiv.text.literals import read_literal
from fastsubdiv.text.tokens import Token

BARE_FUNCTIONS = {"sin", "cos", "tan", "exp", "log"}  # a family may write sin t and sin^2 t
_FUNCTIONS = BARE_FUNCTIONS | {"sqrt"}
_QUOTIENTS = {"fraction", "rational"}
_WRAPPERS = {
    "array",
    "asarray",
    "matrix",
    "list",
    "float",
    "float32",
    "float64",
    "int64",
    "decimal",
}
_CALLS = _FUNCTIONS | _QUOTIENTS | _WRAPPERS | {"frac"}
_NOT_FINITE = {"nan", "inf", "infinity", "indeterminate", "oo", "infty"}
_SHORT_BITS = 8  # a decimal of one or two digits is known to fewer bits than this
Value = Any  # a scalar, or a list of values


def is_reserved(name: str) -> bool:
    return name.lower() in _CALLS | _NOT_FINITE | {"pi"}


class _Named(Exception):
    """Carries an error that already names its entry out through the enclosing entries."""


class Parser:
    """White space separates entries as in MATLAB, unless the list has commas or is a symbol.

    With `rows`, a line break inside a list starts a row; otherwise it only wraps the list, and
    `wrapped` records that the choice mattered. With `singles`, [x] is a list and not just x.
    """

    singles = False

    def __init__(self, text: str, arithmetic: Arithmetic, *, symbol: bool, rows: bool) -> None:
        self._text, self._arithmetic, self._symbol, self._rows = text, arithmetic, symbol, rows
        self._among_commas = False
        self._after_bare: Token | None = None  # follows the last argument without brackets
        self.wrapped = False

    def parse(self, tokens: list[Token]) -> Value:
        try:
            return self._group(tokens, "")
        except _Named as named:
            raise named.args[0] from None

    def _group(self, tokens: list[Token], bracket: str) -> Value:
        if not tokens:
            raise MaskError("there are no coefficients" if bracket in "[" else "empty brackets")
        outer, commas = self._among_commas, any(token.text == "," for token in tokens)
        separated = any(token.kind == "separator" for token in tokens)
        rows = self._split(tokens, commas)
        entries = [entry for row in rows for entry in row]
        if not separated and bracket != "[":
            numbers = any(
                e[0].kind == "number" or (not outer and _is_plain(e)) for e in entries[1:]
            )
            if self._symbol or (bracket and not numbers and (outer or len(entries) < 3)):
                rows = [[tokens]]
        self._among_commas = outer or commas
        if len(rows) == len(rows[0]) == 1 and not separated:
            value = self._expression(rows[0][0]) if bracket else self._entry(rows[0][0], 0)
            value = [value] if self.singles and bracket == "[" else value
        else:
            limits.at_most(len(entries), limits.COEFFICIENTS, "the number of coefficients")
            count = iter(range(1, len(entries) + 1))
            table = [[self._entry(entry, next(count)) for entry in row] for row in rows]
            value = table if len(table) > 1 else table[0]
            factors = [item for row in table for item in row]
            lists = [isinstance(factor, list) for factor in factors]
            # 1/16 [-1 0 9 ...] and {1, 2, 1} Sqrt[2]
            scaled = lists == [False, True] or (
                lists == [True, False] and entries[1][0].kind == "name"
            )
            if not separated and not bracket and scaled:
                value = self._multiply(*factors)
            elif not commas:
                self._refuse_loose_signs(entries)
        self._among_commas = outer
        return value

    def _refuse_loose_signs(self, entries: list[list[Token]]) -> None:
        for entry in entries if not self._arithmetic.variables else ():
            if _is_plain(entry) and any(token.text in "+-" and token.space for token in entry[1:]):
                raise MaskError(
                    f"{self._show(entry)} could be one entry or two: separate entries with "
                    "commas, or remove the space after the sign"
                )

    def _split(self, tokens: list[Token], commas: bool) -> list[list[list[Token]]]:
        """Rows of entries."""
        rows: list[list[list[Token]]] = [[[]]]
        semicolons = any(token.text == ";" for token in tokens)
        for token, following in zip(tokens, [*tokens[1:], None]):
            entry = rows[-1][-1]
            if token.kind == "separator":
                if not entry and (token.text == "," or len(rows[-1]) == 1):
                    raise MaskError(f"entry {sum(map(len, rows))} is empty")
                if token.text == ",":
                    rows[-1].append([])
                else:
                    rows.append([[]])
                continue
            signed = token.text in "+-" and following is not None and not following.space
            if entry and token.space and entry[-1].is_operand and (token.is_operand or signed):
                if "\n" in token.space and not self._symbol:
                    if self._rows and not semicolons:
                        rows.append([[]])
                    else:
                        self.wrapped |= not semicolons and token.text not in ("[", "{")
                        rows[-1].append([])
                elif not commas and not self._awaits_argument(entry):
                    rows[-1].append([])
            rows[-1][-1].append(token)
        return [row for row in ([entry for entry in row if entry] for row in rows) if row]

    @staticmethod
    def _awaits_argument(entry: list[Token]) -> bool:
        if len(entry) > 2 and entry[-2].text == "^" and entry[-3].text.lower() in BARE_FUNCTIONS:
            return True
        return entry[-1].text.lower() in _CALLS or (len(entry) > 1 and entry[-2].text == "frac")

    def _show(self, tokens: list[Token]) -> str:
        return quote(self._text[tokens[0].start : min(tokens[-1].end, tokens[0].start + 80)])

    def _entry(self, tokens: list[Token], position: int) -> Value:
        try:
            return self._expression(tokens)
        except (MaskError, LimitError) as error:
            where = f"entry {position}, " if position else ""
            raise _Named(type(error)(f"{where}{self._show(tokens)}: {error}")) from None

    def _expression(self, tokens: list[Token]) -> Value:
        stack = tokens[::-1]
        value = self._term(stack)
        while stack:
            term = self._term(stack)  # it takes its own sign
            if isinstance(value, list) or isinstance(term, list):
                raise MaskError("lists cannot be added; put a comma between entries")
            value = self._arithmetic.add(value, term)
        return value

    def _term(self, stack: list[Token]) -> Value:
        value, divided = self._factor(stack, 0), False
        while stack and stack[-1].text not in ("+", "-"):
            token = stack[-1]
            if divided and token is self._after_bare and token.text != "/":
                raise MaskError("where does the denominator end? Put it in brackets")
            if token.text in ("*", "/"):
                stack.pop()
            elif token.kind == "number":
                raise MaskError(f"a separator or operator is missing before {quote(token.text)}")
            elif divided and not token.space and token.kind == "name":
                raise MaskError(f"is {token.text} in the denominator? Add brackets or a '*'")
            factor, divided = self._factor(stack, 0), token.text == "/"
            if divided:
                factor = self._arithmetic.invert(self._scalar(factor))
            value = self._multiply(value, factor)
        return value

    def _factor(self, stack: list[Token], height: int) -> Value:
        limits.at_most(height, 4, "the height of a tower of powers")
        negative = False
        while stack and stack[-1].text in ("+", "-"):
            negative ^= stack.pop().text == "-"
        value = self._operand(stack)
        if stack and stack[-1].text == "^":
            stack.pop()
            exponent = self._exactly(self._scalar(self._factor(stack, height + 1)))
            value = self._arithmetic.power(self._scalar(value), exponent)
        return _each(self._arithmetic.negate, value) if negative else value

    def _operand(self, stack: list[Token]) -> Value:
        if not stack or not stack[-1].is_operand:
            raise MaskError(
                "a number is missing" + (f" before {stack[-1].text!r}" if stack else "")
            )
        token = stack.pop()
        if token.kind == "number":
            return read_literal(token.text, self._arithmetic.precision)
        if token.kind == "group":
            return self._group(token.inner, token.text)
        name = token.text.lower()
        if token.text in self._arithmetic.variables:
            return self._arithmetic.variable(token.text)
        if name == "pi":
            return arb.pi()
        if name in _NOT_FINITE:
            raise MaskError("it is not a finite number")
        if name in ("i", "j", "im", "complex"):
            raise MaskError("complex coefficients are not supported")
        if name not in _CALLS and name != "c":  # R writes c(1, 2, 1)
            raise MaskError(f"{quote(token.text)} is not a number")
        return self._function(name, stack) if name in _FUNCTIONS else self._call(name, stack)

    def _bracketed(self, name: str, stack: list[Token]) -> Value:
        if not stack or stack[-1].kind != "group":
            raise MaskError(f"{name} needs its argument in brackets")
        outer, self._among_commas = self._among_commas, True
        value = self._group(stack.pop().inner, "(")
        self._among_commas = outer
        return value

    def _function(self, name: str, stack: list[Token]) -> Scalar:
        lenient = name in BARE_FUNCTIONS and bool(self._arithmetic.spare)
        power = _take_power(name, stack) if lenient else 1
        if lenient and stack and stack[-1].kind != "group":
            tokens = self._take_bare_argument(name, stack)
            argument = self._expression(tokens)
        else:
            tokens = stack[-1].inner if stack else []
            argument = self._bracketed(name, stack)
        spelling = "".join(self._text[tokens[0].start : tokens[-1].end].split())
        value = self._arithmetic.function(name, self._scalar(argument), spelling)
        return value if power == 1 else self._arithmetic.power(value, fmpq(power))

    def _take_bare_argument(self, name: str, stack: list[Token]) -> list[Token]:
        """As in sin t, sin 2 pi t or sin frac{t}{2}, if nothing more could belong to it."""
        tokens = [stack.pop()] if stack[-1].kind == "number" else []
        if stack and stack[-1].text.lower() == "pi":
            tokens.append(stack.pop())
        if len(stack) > 2 and stack[-1].text == "frac":
            tokens += [stack.pop() for _ in range(3)]
        elif stack and stack[-1].kind == "name" and not self._ends_argument(stack[-1]):
            tokens.append(stack.pop())
        if not tokens:
            raise MaskError(f"{name} needs its argument in brackets")
        following = [token for token in stack[:-3:-1] if token.text not in ("*", "/")]
        goes_on = stack and stack[-1].text not in ("+", "-")
        if goes_on and not (following and self._ends_argument(following[0])):
            raise MaskError(f"where does the argument of {name} end? Put it in brackets")
        self._after_bare = stack[-1] if stack else None
        return tokens

    def _ends_argument(self, token: Token) -> bool:
        return token.text.lower() in BARE_FUNCTIONS or self._is_no_weight(token)

    def _is_no_weight(self, token: Token) -> bool:
        """Whether it holds a variable of the symbol, which no function may take."""
        variables = self._arithmetic.variables[self._arithmetic.spare[-1] + 1 :]
        return token.text in variables or any(map(self._is_no_weight, token.inner))

    def _call(self, name: str, stack: list[Token]) -> Value:
        arguments = [self._bracketed(name, stack) for _ in range(2 if name == "frac" else 1)]
        if name in _QUOTIENTS and isinstance(arguments[0], list):
            arguments = arguments[0]
            if len(arguments) != 2:
                raise MaskError(f"{name} takes a numerator and a denominator")
        if len(arguments) == 1:
            return arguments[0]
        return self._multiply(arguments[0], self._arithmetic.invert(self._scalar(arguments[1])))

    def _multiply(self, x: Value, y: Value) -> Value:
        if isinstance(y, list):
            x, y = y, x
        if isinstance(x, list) and isinstance(y, arb) and y.rel_accuracy_bits() < _SHORT_BITS:
            y = self._exactly(y)  # the 0.5 in 0.5*[...] is a scale, and no rounded figure
        return _each(lambda item: self._arithmetic.multiply(item, self._scalar(y)), x)

    def _exactly(self, value: Scalar) -> Scalar:
        """Undo the widening of a short decimal."""
        if not (isinstance(value, arb) and self._arithmetic.precision.table_places):
            return value
        return rational(fraction(midpoint(value)).limit_denominator(10**18))

    @staticmethod
    def _scalar(value: Value) -> Scalar:
        if isinstance(value, list):
            raise MaskError("a list stands where one number is needed")
        return value


def _take_power(name: str, stack: list[Token]) -> int:
    """The 2 in sin^2 t. One digit only: sin^-1 is the inverse, and LaTeX's sin^22t is of 2t."""
    if len(stack) < 2 or stack[-1].text != "^":
        return 1
    power = stack[-2].inner or [stack[-2]]
    if len(power) > 1 or power[0].text not in tuple("123456789"):
        raise MaskError(f"write this power after the argument, as in {name}(t)^2")
    del stack[-2:]
    return int(power[0].text)


def _is_plain(entry: list[Token]) -> bool:
    return all(token.kind in ("number", "operator") for token in entry)


def _each(operation: Callable[[Scalar], Scalar], value: Value) -> Value:
    if isinstance(value, list):
        return [_each(operation, item) for item in value]
    return operation(value)
