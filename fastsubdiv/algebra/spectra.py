"""Proved lower bounds on the spectral radius of a product of transition matrices."""

import math
from collections.abc import Sequence
from typing import Any

from flint import acb, acb_mat, acb_poly, arb, arb_mat, fmpq_mat, fmpz_poly

from fastsubdiv.algebra.numbers import precision
from fastsubdiv.algebra.symbols import Symbol
from fastsubdiv.algebra.transitions import ball_matrices, exact_matrices
from fastsubdiv.clock import Deadline

Word = tuple[int, ...]
_SMALL = 48  # up to this size a characteristic polynomial costs milliseconds


def canonical(word: Word) -> Word:
    """The least rotation of the word's shortest period, which has the same rate."""
    period = next(p for p in range(1, len(word) + 1) if word == word[:p] * (len(word) // p))
    return min(word[start:period] + word[:start] for start in range(period))


def product(matrices: Sequence[Any], word: Word, deadline: Deadline | None = None) -> Any:
    """The product in which the word's first letter acts first."""
    result = matrices[word[0]]
    for letter in word[1:]:
        if deadline is not None:
            deadline.check()
        result = matrices[letter] * result
    return result


def root_modulus(polynomial: acb_poly, guess: complex | acb) -> arb:
    """A number that the modulus of some root is proved to reach; any guess is safe.

    With Taylor coefficients c_j at the guess, a polynomial of degree n has a root within
    (C(n, j) |c_0 / c_j|)^(1/j) of it, for every j.
    """
    point = acb(guess).mid()
    taylor = polynomial(acb_poly([point, 1])).coeffs()
    best = arb(0)
    for j in range(1, min(len(taylor), 9)):
        ratio = math.comb(len(taylor) - 1, j) * abs(taylor[0]).upper() / taylor[j].abs_lower()
        if ratio.is_finite():
            bound = (abs(point) - (ratio.upper().root(j) if ratio != 0 else 0)).lower()
            best = bound if bound > best else best
    return best


def radius_at_least(matrix: arb_mat) -> arb:
    """A lower bound on the spectral radius of every matrix in the balls."""
    size = max(abs(entry).upper() for entry in matrix.entries())
    if not (size.is_finite() and size > 0):
        return arb(0)
    scale = arb(2) ** int(float(size.log()) / math.log(2))
    scaled = matrix / scale
    # Not LAPACK: its last bits vary with the processor, and a certificate must verify on any.
    with precision(128):
        eigenvalues = acb_mat(scaled.mid()).eig(algorithm="approx")
        guess = max(eigenvalues, key=lambda value: abs(value).mid())
    polynomial = acb_poly(scaled.charpoly())
    # Rounding the guess often lands on a rational eigenvalue exactly.
    return max(root_modulus(polynomial, point) for point in (guess, complex(guess))) * scale


def has_root_outside(polynomial: fmpz_poly, deadline: Deadline) -> bool:
    """Whether some root has modulus 1 or more: the Schur-Cohn test, in integers."""
    while polynomial.degree() > 0:
        deadline.check()
        c = polynomial.coeffs()
        if abs(c[0]) >= abs(c[-1]):
            return True
        polynomial = fmpz_poly([c[-1] * x - c[0] * y for x, y in zip(c[1:], c[-2::-1])])
        polynomial //= polynomial.content()
    return False


def _trace_grows(matrix: arb_mat, deadline: Deadline) -> bool:
    """If every eigenvalue were inside the unit circle, no power would have |trace| >= n."""
    for _ in range(24):
        trace = matrix.trace()
        if abs(trace) >= matrix.nrows():
            return True
        if not trace.rad() < abs(trace.mid()) + 1:
            break
        deadline.check()
        matrix = matrix * matrix
    return False


def balls_reach_one(matrix: arb_mat, deadline: Deadline, *, thorough: bool) -> bool:
    """Whether every matrix in the balls is proved to have spectral radius at least 1."""
    if _trace_grows(matrix, deadline):
        return True
    return thorough and matrix.nrows() <= 2 * _SMALL and bool(radius_at_least(matrix) >= 1)


def reaches_one(matrix: fmpq_mat, deadline: Deadline) -> bool:
    """Whether the spectral radius is at least 1."""
    polynomial = matrix.charpoly().numer()
    return bool(polynomial(1) * polynomial(-1) == 0) or has_root_outside(polynomial, deadline)


def radius_reaches_one(scheme: Symbol, word: Word, deadline: Deadline) -> bool:
    """Whether the word's product is proved to have spectral radius >= 1 throughout the set."""
    rounded = scheme.radii is not None
    if rounded or scheme.values.size > _SMALL:
        with precision(128 + 2 * len(word)):
            matrix = product(ball_matrices(scheme), word, deadline)
            if balls_reach_one(matrix, deadline, thorough=rounded):
                return True
    return not rounded and reaches_one(product(exact_matrices(scheme), word, deadline), deadline)
