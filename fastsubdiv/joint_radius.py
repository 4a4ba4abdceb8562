"""`jsr`: the joint spectral radius of any real square matrices."""

import math
from dataclasses import dataclass, field
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import Any

from flint import fmpq_mat

from fastsubdiv import limits
from fastsubdiv.algebra.matrix_sets import MatrixSet
from fastsubdiv.clock import Deadline, Progress
from fastsubdiv.display import Report, interval
from fastsubdiv.engines.radius.blocks import enclose_blocks, split
from fastsubdiv.masks.matrix_input import read_matrices
from fastsubdiv.proofs.certificate import Certificate, as_text, head

_DIGITS = 9  # significant ones, in the message


@dataclass(frozen=True, repr=False)
class JointSpectralRadius(Report):
    """Proved bounds. The product of `word`, whose first letter acts first, gives the lower one."""

    lower: float
    upper: float
    word: tuple[int, ...]
    message: str
    certificate: Certificate = field(hash=False)

    def to_dict(self) -> dict[str, Any]:
        """The fields as strict JSON, without the long certificate."""
        return {name: value for name, value in vars(self).items() if name != "certificate"}

    def _headline(self) -> str:
        return self.message

    def _rows(self) -> list[tuple[str, str]]:
        return [("word", " ".join(map(str, self.word)))]


def _show(lower: float, upper: float) -> str:
    power = math.ceil(math.log10(upper or 1))
    if abs(power) <= _DIGITS:
        return interval(lower, upper, _DIGITS - power)
    low, high = (
        Context(_DIGITS, mode).create_decimal(end)
        for end, mode in ((lower, ROUND_FLOOR), (upper, ROUND_CEILING))
    )
    return f"[{low:g}, {high:g}]"


def jsr(
    matrices: Any,
    *,
    tol: float = 1e-6,
    time_limit: float | None = 30.0,
    progress: bool | None = None,
) -> JointSpectralRadius:
    """Enclose the limit of max ‖P‖^(1/L) over the products P of L of the matrices.

    Parameters
    ----------
    matrices
        A list of square matrices, each an array, nested lists or text; a 3-D array; text that
        holds them all; or the `Path` of a text, JSON or ``.npy`` file, where ``"-"`` is
        standard input. Entries may be fractions.
    tol
        The relative width to aim for.
    time_limit
        Seconds after which the best enclosure so far is returned.

    Examples
    --------
    >>> import fastsubdiv as fs
    >>> golden = fs.jsr(["[1 1; 0 1]", "[1 0; 1 1]"])
    >>> round(golden.lower, 6), golden.word
    (1.618034, (0, 1))

    The mathematics is in docs/mathematics.md, "Polytopes".
    """
    tol, deadline = limits.real_number(tol, "tol"), Deadline(time_limit)
    entries, error = read_matrices(matrices)
    exact = [fmpq_mat(matrix.tolist()) for matrix in entries]
    blocks, splitting = (
        ([MatrixSet.around(exact, error)], None) if error else split(exact, deadline)
    )
    fields = splitting.fields() if splitting else {}
    with Progress(None, " vertices", progress) as bar:
        lower, upper, word, finished, evidence = enclose_blocks(
            blocks, math.log1p(tol), deadline, bar.reach
        )
    message = f"The joint spectral radius lies in {_show(lower, upper)}"
    if upper - lower > tol * lower:
        obstacle = "rounding" if finished else "the limits on time and size"
        message += f"; {obstacle} allowed no narrower enclosure"
    claim = {"matrices": as_text(entries), "lower": lower, "upper": upper}
    if error:
        claim["radius"] = str(error)
    certificate = head("jsr") | claim | fields | evidence
    return JointSpectralRadius(lower, upper, word, f"{message}.", certificate)
