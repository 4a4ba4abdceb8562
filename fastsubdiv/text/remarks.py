"""The lines of a table, without comments and without the remarks beside a column."""

import re
from collections.abc import Callable, Iterator

from fastsubdiv import limits
from fastsubdiv.errors import MaskError
from fastsubdiv.text.fields import NUMERIC, counts_up, is_fractional, is_word, numbered
from fastsubdiv.text.notation import SHEET_ERROR, strip_comments

Line = tuple[int, str]
_NO_COMMENT = re.compile(rf"#[,;\t]|{SHEET_ERROR}|#{{3,}}\s*$")
_COMMENT_AFTER_NAME = re.compile(rf"[\d\])}};]\s+(%|(?!{SHEET_ERROR})#|//)(?!\d)")
_PERCENTAGES = re.compile(r"[^%#]*\d\s%(?:[\s,;|\"]+[-−]?[\d.,]+\s%)+[\s,;|\"]*")
_VALUE = r'"?[-+−–(.√\d][^\s,;|"]*+(?:,\d[^\s,;|"]*+)?+"?'
_REMARKED = re.compile(
    rf"(?P<kept>[\s,;|]*+(?:[^\s,;|]++[\s,;|]++)??(?P<value>{_VALUE}))[\s,;|]++(?P<remark>"
    r'(?:["(\[]|(?:<-+|-+|←|–|—|=)\s)?(?P<word>[^\W\d_][^\s,;|"]*).*)'
)
_LONGEST_REMARKED = 500


def numbered_lines(text: str) -> Iterator[Line]:
    """Lines without comments. A list in brackets or a quoted cell may run over several."""
    held: list[str] = []
    depth = start = quotes = 0
    for number, line in enumerate(text.split("\n"), 1):
        limits.at_most(len(line), limits.TEXT_LENGTH, f"line {number}: its length")
        bare = line.lstrip('" \t')
        if bare.startswith(("#", "%", "//", "```")) and not _NO_COMMENT.match(bare):
            continue
        if "%" in line and _PERCENTAGES.fullmatch(line):
            raise MaskError(f"line {number}: % starts a comment: write percentages as decimals")
        line = _without_comment(line)
        if not held:
            start = number
        held.append(line)
        depth += line.count("[") + line.count("{") - line.count("]") - line.count("}")
        quotes += line.count('"')
        if depth <= 0 and quotes % 2 == 0:
            yield start, (" " if quotes else "\n").join(held)
            held, depth, quotes = [], 0, 0
    yield from enumerate(held, start)  # never closed: each line answers for itself


def _without_comment(line: str) -> str:
    if re.search(r"[;\t]#{3,}(?:[;\t]|$)", line):  # a number too wide for its column
        return line
    if re.search(r"[\d\])};,]\s*(?:%|#|//)", line) and not is_word(line.split()[0][:1]):
        return strip_comments(line)
    comment = _COMMENT_AFTER_NAME.search(line)
    return line[: comment.start(1)] if comment else line


def split_remark(line: str) -> tuple[str, str]:
    """`0.25, left end` as its number, perhaps after an index, and its remark if it has one."""
    match = _REMARKED.fullmatch(line) if len(line) <= _LONGEST_REMARKED else None
    if match is None or is_word(match["value"]):
        return line, ""
    word = match["word"].rstrip(")]")
    # One letter may be a parameter or the x of `x 10^-3`, and e3 may be an exponent.
    if not is_word(word) or len(word) < 2 or re.fullmatch(r"[eEdDx][-+]?\d.*", word):
        return line, ""
    before = match["kept"][: match.start("value")].strip(' \t,;|"')
    if before and numbered(before) is None:
        return line, ""
    return match["kept"], match["remark"]


def has_remarks(sample: list[str], is_mask: Callable[[str], bool]) -> bool:
    """Whether words follow numbers as remarks do, rather than as names follow row numbers."""
    pairs = [(kept, remark) for kept, remark in map(split_remark, sample) if remark]
    firsts = [kept.strip(' \t,;|"') for kept, _ in pairs]
    if not all(first.isdigit() for first in firsts):
        return True
    for _, remark in pairs:
        cells = re.split(r'[\s,;|"]+', remark)
        numbers = [cell for cell in cells if NUMERIC.fullmatch(cell)]
        if is_mask(remark.strip('"')) or len(numbers) > 1 or any(map(is_fractional, numbers)):
            return False
    numbers_rows = len(firsts) > 1 and len(firsts) >= len(sample) - 2 and counts_up(firsts)
    return bool(pairs) and not numbers_rows
