"""Which matrices a range is proved on: a family's difference schemes, or its restricted ones."""

import contextlib

from flint import fmpq_poly

from fastsubdiv import limits
from fastsubdiv.algebra.dilations import Dilation
from fastsubdiv.algebra.lattice_lines import LatticeLine
from fastsubdiv.algebra.lines import Line
from fastsubdiv.algebra.subspaces import diagonal_blocks
from fastsubdiv.arrays import Objects
from fastsubdiv.clock import Deadline
from fastsubdiv.engines.radius.blocks import split
from fastsubdiv.errors import LimitError


def best_line(
    numerators: Objects,
    denominator: fmpq_poly,
    poles: list[fmpq_poly],
    dilation: Dilation,
    order: int,
    deadline: Deadline,
) -> tuple[Line, dict[str, object]]:
    """With the fields of a certificate that tell it. Restricted matrices split, if they fit."""
    if dilation.arity is None:
        return _in_blocks(LatticeLine(numerators, denominator, poles, dilation, order), deadline)
    line = Line(numerators, denominator, poles, dilation.arity, order)
    if dilation.dim > 1:
        with contextlib.suppress(LimitError):
            other = LatticeLine(numerators, denominator, poles, dilation, order)
            large = any(matrix.nrows() > limits.BATCH_MATRIX for matrix in other.matrices)
            if not (large and line.pencils):
                return _in_blocks(other, deadline)
    return line, {"arity": dilation.arity, "variables": dilation.dim}


def _in_blocks(line: LatticeLine, deadline: Deadline) -> tuple[Line, dict[str, object]]:
    fields = {"dilation": line.dilation.matrix.tolist(), "corner": list(line.corner)}
    if not line.matrices:
        return line, fields
    if (splitting := split(line.matrices, deadline)[1]) is None:
        line.take_blocks([line.matrices])
        return line, fields
    line.take_blocks(diagonal_blocks(*splitting) or [])
    return line, fields | splitting.fields()
