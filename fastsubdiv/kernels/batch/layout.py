"""What the batch kernels are told about a family of masks, and their scratch space."""

from typing import NamedTuple

import numpy as np

from fastsubdiv.arrays import Floats, Integers
from fastsubdiv.kernels.runtime.vectors import BLOCK, LANES, aligned

(
    PENDING,
    CONTRACTIVE,
    SKIPPED,
    END_COEFFICIENT,
    SPECTRAL_RADIUS,
    MAX_LEVEL,
    TOO_LARGE,
    GAVE_UP,
) = range(8)
LEVELS, WORD, SEARCH = range(3)  # the kinds of stage
# The columns of a stage: its kind; for LEVELS, a part of the program and its depth; for WORD, the
# letters and their number, which is 0 for the word that the search chose.
KIND, FIRST_NODE, STOP_NODE, DEPTH, LETTERS, LENGTH = range(6)


class Layout(NamedTuple):
    """A point's difference schemes are linear in its features: monomials, or a mask's entries."""

    linear: Floats  # [coefficient, feature]
    coefficients: int
    table: Integers  # [scheme, e, i, j]: the row of a coefficient; `coefficients` for a zero
    starts: Integers  # the table's non-zero entries, by (scheme, e, i)
    slots: Integers  # their rows
    columns: Integers  # their columns, times BLOCK
    ends: Integers  # the rows of the first and last coefficient of each scheme
    program: Integers  # (scheme, depth, letter) of the nodes of small trees, depth first
    stages: Integers  # a row for each, with the columns above
    mirror: int
    gamma: float
    last: int
    assured: int  # levels up to this one are finished whatever the budget
    budget: int
    seed_depth: int  # where the dense kernel takes over from the tree
    leaf_levels: int
    leaf_addresses: Integers  # for each scheme; 0 for none


class Points(NamedTuple):
    features: Floats  # [feature, point], with the points padded to whole LANES
    deltas: Floats  # for each point, a bound on the norm of the error in its matrices
    status: Integers
    level: Integers
    mu: Floats


class Scratch(NamedTuple):
    """One thread's space for a tile of points."""

    rows: Floats  # [coefficient, point]
    deltas: Floats
    active: Integers
    words: Integers  # [point]: letters, length
    lanes: Floats  # [coefficient, lane], then a row of zeros
    vectors: Floats  # [depth, i, lane]
    maxima: Floats
    matrices: Floats
    numbers: Floats  # a few numbers for each lane
    weights: Floats  # one point's non-zero entries
    seeds: Floats


def new_scratch(layout: Layout, tile: int) -> Scratch:
    size, depth = layout.table.shape[2], int(layout.program[:, 1].max())
    spectral = size if (layout.stages[:, KIND] == WORD).any() else 1
    return Scratch(
        aligned(layout.coefficients, tile),
        aligned(tile),
        np.zeros(tile + LANES, dtype=np.int64),
        np.zeros((tile + LANES, 2), dtype=np.int64),
        aligned(layout.coefficients + 1, LANES),
        aligned(depth + 1, size, LANES),
        aligned(depth + 1, LANES),
        aligned(3, spectral * spectral, LANES),
        aligned(8, LANES),
        aligned(len(layout.slots)),
        aligned(-(-(layout.table.shape[1] ** layout.seed_depth) // BLOCK), size, BLOCK),
    )
