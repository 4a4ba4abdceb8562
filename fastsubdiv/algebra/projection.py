"""Division of rounded symbols: least squares in exact arithmetic, with the uncertainty carried."""

from collections.abc import Sequence

import numpy as np
from flint import fmpq, fmpq_mat, fmpq_poly

from fastsubdiv.algebra.numbers import objects
from fastsubdiv.algebra.symbols import Divisor, Factors, Symbol, padded
from fastsubdiv.arrays import Objects
from fastsubdiv.clock import Deadline

_NEGLIGIBLE = fmpq(1, 10**12)
_LONGEST_FITTED = 256


def _matrix(rows: Sequence[Objects] | Objects) -> fmpq_mat:
    return fmpq_mat([list(row.flat) for row in rows])


def conditions(divisor: Divisor) -> Objects:
    """Row i is the leftover of the i-th monomial: the columns vanish on the multiples."""
    if len(divisor.shape) > 1:
        units = np.eye(divisor.size, dtype=int).astype(object)
        return np.array([divisor.split(unit)[1] for unit in units])
    rows, power = [], fmpq_poly([1])
    for _ in range(divisor.size):
        power %= divisor.polynomial
        rows.append(padded(power, divisor.polynomial.degree()))
        power = power.left_shift(1)
    return np.array(rows)


def project(divisor: Divisor, symbols: Objects, radii: Objects | None = None) -> Objects:
    """The multiple of the divisor nearest to each row, with entries weighted by 1/radius."""
    columns = conditions(divisor)
    moves = _matrix(columns if radii is None else columns * radii.reshape(-1, 1) ** 2)
    tests, given = _matrix(columns).transpose(), _matrix(symbols).transpose()
    result = given - moves * (tests * moves).solve(tests * given)
    return objects(result.transpose().entries(), symbols.shape)


def error_terms(divisor: Divisor, radii: Objects, deadline: Deadline | None = None) -> Objects:
    """Rows g_i such that the quotient of any symbol in the set is off by sum t_i g_i, |t_i| <= 1.

    Projecting and then dividing is linear and inverts multiplication, so it maps the box of
    radii onto a set that holds every quotient.
    """
    columns = conditions(divisor)
    moves, tests = _matrix(columns * radii.reshape(-1, 1) ** 2), _matrix(columns).transpose()
    solved, terms = (tests * moves).inv(), []
    for index, (column, radius) in enumerate(zip(columns, radii.flat)):
        if deadline is not None:
            deadline.check()
        move = objects((moves * (solved * _matrix([column * -radius]).transpose())).entries())
        move[index] += radius
        terms.append(divisor.split(move)[0])
    return np.array(terms)


def _long_division_radii(divisor: Divisor, radii: Objects) -> Objects:
    """Radii of the quotient by long division: cheap, but they grow fast with the factors."""
    degree = divisor.polynomial.degree()
    series = fmpq_poly([1]).left_shift(divisor.size - 1) // divisor.polynomial
    spread = fmpq_poly([abs(c) for c in series.coeffs()]) * fmpq_poly(list(radii.flat))
    folded = padded(spread.right_shift(series.degree() + degree), divisor.size)
    return folded[divisor.inside.ravel()].reshape(divisor.quotient_shape)


def quotient(
    symbol: Symbol, factors: Factors, scale: int = 1, *, fit: bool = True
) -> Symbol | None:
    """`scale` times the symbol over the factors, or `None` if they do not divide it.

    With `fit`, radii that are not negligible are narrowed by least squares.
    """
    divisor = Divisor(symbol.values.shape, symbol.arity, factors)
    values = divisor.divide(symbol.values)
    if values is None:
        return None
    if symbol.radii is None:
        return Symbol(values * scale, symbol.arity)
    radii = _long_division_radii(divisor, symbol.radii)
    if fit and radii.sum() * scale > _NEGLIGIBLE and divisor.size <= _LONGEST_FITTED:
        radii = np.minimum(radii, np.abs(error_terms(divisor, symbol.radii)).sum(axis=0))
    return Symbol(values * scale, symbol.arity, radii * scale)


def excludes(symbol: Symbol, factors: Factors) -> bool:
    """Whether no symbol in the set has these factors."""
    divisor = Divisor(symbol.values.shape, symbol.arity, factors)
    if not divisor.fits:
        return True
    if symbol.radii is None:
        return divisor.divide(symbol.values) is None
    values = symbol.values.reshape(1, -1)
    normal = (values - project(divisor, values))[0]  # orthogonal to every multiple
    return bool(normal @ values[0] > np.abs(normal) @ symbol.radii.ravel())
