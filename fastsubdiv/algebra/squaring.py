"""The spectral radius of a large matrix, from the norms and traces of its high powers."""

import numpy as np
from flint import arb, arb_mat

from fastsubdiv.algebra.numbers import precision
from fastsubdiv.arrays import Floats
from fastsubdiv.clock import Deadline

_WIDTH = 2e-8  # relative: the squaring ends there
_MOST_SQUARINGS = 40
_SEPARATING_POWER = 12  # squarings in floats, after which only the leading eigenvalues are left
_LEADING = 1e-6  # of the largest singular value of that power


def radius_by_squaring(matrix: arb_mat, bits: int, deadline: Deadline) -> tuple[arb, arb]:
    """Bounds for every matrix in the balls: |trace P| / n <= ρ^N <= ‖P‖, for the N-th power P.

    Jordan blocks and close eigenvalues do no harm, and no float decides anything. At a deadline
    the bounds so far are returned. Each squaring loses a few of the `bits`.
    """
    with precision(bits):
        size, lower, upper = matrix.nrows(), arb(0), arb.pos_inf()
        # With a factor 3 in N, eigenvalues at the usual roots of unity add up in the trace.
        power, exponent = matrix * matrix * matrix, 3
        for _ in range(_MOST_SQUARINGS):
            trace = power.trace()
            norm = sum((entry.abs_upper() for entry in power.entries()), arb(0)).upper()
            if norm == 0:
                return arb(0), arb(0)
            if trace.abs_lower() > 0:
                lower = max(lower, ((trace.abs_lower() / size).log() / exponent).exp().lower())
            bound = (norm.log() / exponent).exp().upper()
            lost = trace.rad() * size > norm / 4 and not bound < upper
            upper = min(upper, bound)
            if lost or upper < lower * (1 + _WIDTH) or not deadline.left:
                break
            power, exponent = power * power, 2 * exponent
        return lower, upper


def separating_basis(matrix: arb_mat) -> Floats | None:
    """Coordinates that part the leading eigenvalues from the rest: wide balls grow least there."""
    size = matrix.nrows()
    power = np.reshape([float(entry) for entry in matrix.entries()], (size, size))
    for _ in range(_SEPARATING_POWER):
        if not 0 < (largest := np.abs(power).max()) < np.inf:
            return None
        power = (power / largest) @ (power / largest)
    left, values, right = np.linalg.svd(power)
    rank = int((values > _LEADING * values[0]).sum())
    return np.hstack([left[:, :rank], right[rank:].T])
