"""The transition matrices T_e[i, j] = q[e + m i - j], for any arity and dimension."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import arb_mat, fmpq, fmpq_mat

from fastsubdiv import limits
from fastsubdiv.algebra.numbers import ball
from fastsubdiv.algebra.symbols import Symbol
from fastsubdiv.arrays import Integers, Objects


def matrix_size(length: int, arity: int) -> int:
    """The number of indices along an axis on which q has `length` coefficients."""
    return max(1, -(-(length - 1) // (arity - 1)))


def mirror_phase(phase: Any, degree: int, arity: int, level: int) -> Any:
    """The phase of q_level whose coefficients are this one's in reverse, if q is symmetric."""
    period = arity**level
    return (degree * (period - 1) // (arity - 1) - phase) % period


def slot_table(support: Integers, arity: int) -> Integers:
    """`table[e, i, j]` is the flat position in q of T_e[i, j], or -1 where that entry is zero.

    The indices run over a box that the matrices map into itself. In several variables only those
    that can be reached from the root, index 0, are kept.
    """
    box = [matrix_size(length, arity) for length in support.shape]
    entries = arity**support.ndim * math.prod(box) ** 2
    limits.at_most(entries, limits.MATRIX_ENTRIES, "the number of entries in the mask's matrices")
    points = np.array(list(np.ndindex(*box)), dtype=np.int32)
    flat = support.ravel()
    tables = []
    for digit in itertools.product(range(arity), repeat=support.ndim):
        slots, valid = np.int32(0), np.True_
        for axis, length in enumerate(support.shape):
            index = digit[axis] + arity * points[:, None, axis] - points[None, :, axis]
            slots, valid = slots * length + index, valid & (index >= 0) & (index < length)
        tables.append(np.where(valid & flat.take(slots, mode="clip"), slots, -1))
    table = np.array(tables, dtype=np.int32)
    if support.ndim == 1:
        return table
    links = table.max(axis=0) >= 0
    reached = np.arange(len(points)) == 0
    while (new := links[:, reached].any(axis=1) & ~reached).any():
        reached |= new
    return table[:, reached][:, :, reached]


def joint_table(supports: Sequence[Integers], arity: int) -> Integers:
    """`table[scheme, e, i, j]` for several schemes whose coefficients are laid end to end."""
    tables = [slot_table(support, arity) for support in supports]
    size = max(table.shape[1] for table in tables)
    joint = np.full((len(tables), len(tables[0]), size, size), -1, dtype=np.int32)
    start = 0
    for target, table, support in zip(joint, tables, supports):
        n = table.shape[1]
        target[:, :n, :n] = np.where(table < 0, -1, table + start)
        start += support.size
    return joint


def support(scheme: Symbol) -> Integers:
    """Where a coefficient may be non-zero."""
    return np.asarray((scheme.values != 0) | (scheme.radii is not None))


def fill(table: Integers, values: Objects) -> Objects:
    """Put exact coefficients into a table's places."""
    filled: Objects = np.append(values.ravel(), np.array([fmpq(0)], dtype=object))[table]
    return filled


def exact_matrices(scheme: Symbol) -> list[fmpq_mat]:
    table = slot_table(support(scheme), scheme.arity)
    return [fmpq_mat(matrix.tolist()) for matrix in fill(table, scheme.values)]


def ball_matrices(scheme: Symbol) -> list[arb_mat]:
    """Matrices of balls that hold those of every scheme in the set."""
    radii = scheme.values * 0 if scheme.radii is None else scheme.radii
    balls = np.frompyfunc(ball, 2, 1)(scheme.values, radii)
    table = slot_table(support(scheme), scheme.arity)
    return [arb_mat(matrix.tolist()) for matrix in fill(table, balls)]
