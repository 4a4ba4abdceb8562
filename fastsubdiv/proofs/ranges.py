"""The claim "range": a test passes on some closed intervals of a parameter, and fails on others."""

from flint import fmpq, fmpq_poly

from fastsubdiv import limits
from fastsubdiv.algebra.dilations import Dilation
from fastsubdiv.algebra.lattice_lines import LatticeLine
from fastsubdiv.algebra.lines import Line
from fastsubdiv.algebra.numbers import nearest
from fastsubdiv.algebra.pencils import Piece, merged
from fastsubdiv.algebra.subspaces import diagonal_blocks
from fastsubdiv.clock import Deadline
from fastsubdiv.proofs.certificate import Fields, malformed
from fastsubdiv.proofs.polytopes import examine, read_polytope
from fastsubdiv.proofs.radii import read_blocks

_MOST_PARTS = 100_000
_MOST_NUMBERS = limits.FAMILY_COEFFICIENTS * (limits.EXPONENT + 1)


def covers(fields: Fields, deadline: Deadline) -> bool:
    line = _line(fields)
    passing = []
    for segment in fields.parts("segments", _MOST_PARTS):
        piece = Piece(segment.rational("low"), segment.rational("high"))
        if not _passes(line, piece, segment, deadline):
            return False
        passing.append(piece)
    low, high = fields.array("reach", 1, 2)[[0, -1]]
    pieces = line.obstructed(low, high, deadline)
    for entry in fields.parts("words", _MOST_PARTS):
        scheme = entry.integer("scheme", 0, _MOST_PARTS)
        if scheme >= len(line.pencils):
            return False
        word = entry.indices("word", line.pencils[scheme].letters, limits.WORD)
        pieces += line.unbounded(scheme, word, low, high, deadline)
    failing = line.failing(pieces, low, high, deadline)
    ends = {(nearest(end.low), end.polynomial) for piece in failing for end in piece.ends}
    return (
        low <= high
        and _within(fields, "converges", merged(passing))
        and _within(fields, "diverges", failing)
        and all(_end(entry) in ends for entry in fields.parts("ends", _MOST_PARTS))
    )


def _line(fields: Fields) -> Line:
    if fields.has("dilation"):
        dilation = fields.dilation()
    else:
        arity = fields.integer("arity", 2, limits.ARITY)
        dilation = Dilation.scalar(arity, fields.integer("variables", 1, limits.VARIABLES))
        limits.at_most(dilation.count, limits.ARITY, "the number of refinement rules")
    numerators = fields.array("numerators", 1 + dilation.dim, _MOST_NUMBERS)
    divisors = [
        fmpq_poly(list(entry.array("coefficients", 1, limits.EXPONENT + 1)))
        for entry in fields.parts("poles", _MOST_PARTS)
    ]
    denominator = fmpq_poly(list(fields.array("denominator", 1, limits.EXPONENT + 1)))
    limits.at_most(numerators[0].size, limits.FAMILY_COEFFICIENTS, "the size of a family's mask")
    if not (denominator and all(divisors) and numerators.any()):
        raise malformed("the family is zero or undefined")
    order = fields.integer("smoothness", 0, limits.SMOOTHNESS)
    if not fields.has("dilation"):
        return Line(numerators, denominator, divisors, dilation.rows[0][0], order)
    line = LatticeLine(
        numerators, denominator, divisors, dilation, order, fields.corner(dilation.dim)
    )
    if line.matrices:
        splitting = read_blocks(fields, line.matrices)[1]
        blocks = [line.matrices] if splitting is None else diagonal_blocks(*splitting)
        line.take_blocks(blocks or [])
    return line


def _passes(line: Line, piece: Piece, segment: Fields, deadline: Deadline) -> bool:
    """A norm is convex: if it is below 1 on the control points, it is so all along the segment."""
    polytopes = [read_polytope(part) for part in segment.parts("polytopes", _MOST_PARTS)]
    if not line.pencils or len(polytopes) != len(line.pencils) or piece.low > piece.high:
        return False
    if line.undefined(piece.low, piece.high, deadline):
        return False
    for pencil, polytope in zip(line.pencils, polytopes):
        matrices = pencil.over(piece.low, piece.high)
        shown = None if matrices is None else examine(matrices, polytope, deadline)
        if shown is None or not shown.norm < 1:
            return False
    return True


def _within(fields: Fields, name: str, proved: list[Piece]) -> bool:
    claimed = fields.array(name, 2, 2 * _MOST_PARTS).tolist() if fields.get(name) != [] else []
    return all(any(p.low <= min(part) and max(part) <= p.high for p in proved) for part in claimed)


def _end(entry: Fields) -> tuple[float, tuple[fmpq, ...]]:
    return nearest(entry.rational("value")), tuple(entry.array("polynomial", 1, _MOST_PARTS))
