"""Split plain notation into tokens, with each bracketed group as one token."""

import re
from dataclasses import dataclass, field

from fastsubdiv import limits
from fastsubdiv.errors import MaskError, quote

NUMBER = r"(?:[0-9]++\.?+[0-9]*+|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?"
_TOKEN = re.compile(
    rf"(?P<space>\s+)|(?P<number>{NUMBER})|(?P<name>z[123](?=z[123])|[^\W\d]\w*)"
    r"|(?P<operator>[-+*/^])|(?P<separator>[,;])|(?P<group>[(\[{])|(?P<close>[)\]}])"
)
_CLOSERS = {"(": ")", "[": "]", "{": "}"}


@dataclass(slots=True)
class Token:
    kind: str
    text: str  # for a group, its opening bracket
    start: int
    end: int
    space: str  # the white space before it
    inner: list["Token"] = field(default_factory=list)

    @property
    def is_operand(self) -> bool:
        return self.kind in ("number", "name", "group")


def tokenize(text: str) -> tuple[list[Token], list[str]]:
    """The top-level tokens, and every name in order of first use."""
    stack = [Token("group", "", 0, 0, "")]
    names: dict[str, None] = {}
    at, space, count = 0, "", 0
    while at < len(text):
        match = _TOKEN.match(text, at)
        if match is None:
            before = re.split(r"[\s,;]", text[max(0, at - 20) : at])[-1]
            word = before + re.split(r"[\s,;]", text[at : at + 20])[0]
            if "..." in word:
                raise MaskError("the text is shortened with '...': give every coefficient")
            raise MaskError(f"unexpected character {text[at]!r} in {quote(word)}")
        kind, at = match.lastgroup or "", match.end()
        if kind == "space":
            space = match[0]
            continue
        count += 1
        limits.at_most(count, limits.TOKENS, "the number of symbols in the text")
        if kind == "close":
            if _CLOSERS.get(stack[-1].text) != match[0]:
                raise MaskError(f"the bracket {match[0]!r} closes nothing")
            stack.pop().end = at
        else:
            token = Token(kind, match[0], match.start(), at, space)
            stack[-1].inner.append(token)
            if kind == "name":
                names[token.text] = None
            elif kind == "group":
                stack.append(token)
                limits.at_most(len(stack) - 1, limits.NESTING, "the nesting of brackets")
        space = ""
    if len(stack) > 1:
        raise MaskError(f"the bracket {stack[-1].text!r} is never closed")
    return stack[0].inner, list(names)
