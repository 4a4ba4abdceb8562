"""Finite sets of points that the matrices T_e[i, j] = a[M i - j + e] map into themselves."""

import numpy as np

from fastsubdiv import limits
from fastsubdiv.algebra.dilations import Dilation, grid_points
from fastsubdiv.arrays import Integers, Objects

_SPAN = 1 << 20  # of a coordinate, so that three of them make one integer


def _keys(points: Integers) -> Integers:
    """One integer for each point, in lexicographic order."""
    limits.at_most(2 * np.abs(points).max(initial=0) + 1, _SPAN, "the extent of the index set")
    return np.asarray(points @ _SPAN ** np.arange(points.shape[-1])[::-1])


def distinct(points: Integers) -> Integers:
    """The rows once each, in lexicographic order."""
    return np.asarray(points[np.unique(_keys(points), return_index=True)[1]])


def places(points: Integers, among: Integers) -> Integers:
    """The row of each point in `among`, which is sorted; -1 if it is not there."""
    keys, known = _keys(points), _keys(among)
    found = np.searchsorted(known, keys).clip(max=len(known) - 1)
    return np.where(known[found] == keys, found, -1)


def closed_set(
    seeds: Integers, support: Integers, dilation: Dilation, digits: Integers, most: int
) -> Integers:
    """Where sequences on the seeds end up under long products of the matrices.

    The seeds are closed under j -> i, for M i - j + e in the support, and then replaced by their
    successors until nothing changes. That drops only nilpotent parts. On the way there may be
    `most` points.
    """
    steps = distinct((np.argwhere(support)[:, None] - digits).reshape(-1, dilation.dim))
    limits.at_most(len(steps) // dilation.count, most, "the size of the mask's index set")
    cancelled = dilation.cosets(-steps)

    def successors(points: Integers) -> Integers:
        own = dilation.cosets(points)
        sums = [points[own == e, None] + steps[cancelled == e] for e in np.unique(own)]
        flat = distinct(np.vstack([part.reshape(-1, dilation.dim) for part in sums]))
        return distinct(flat @ dilation.adjugate.T // dilation.count)

    points = new = distinct(seeds)
    while len(new):
        reached = successors(new)
        new = reached[places(reached, points) < 0]
        points = distinct(np.vstack([points, new]))
        limits.at_most(len(points), most, "the size of the mask's index set")
    while len(reached := successors(points)) < len(points):
        points = reached
    return points


def slots(rows: Integers, points: Integers, shape: tuple[int, ...]) -> Integers:
    """`table[..., j]` is the flat position of row - points[j] in a mask, or -1 outside its box."""
    table = np.zeros((*rows.shape[:-1], len(points)), dtype=np.int32)
    inside = table == 0
    for axis, length in enumerate(shape):
        index = (rows[..., None, axis] - points[:, axis]).astype(np.int32)
        table, inside = table * length + index, inside & (index >= 0) & (index < length)
    return np.where(inside, table, -1)


def orbits(points: Integers, centred: Objects, dilation: Dilation) -> Integers:
    """For each point the first of its orbit, under symmetries of the points and a centred mask.

    They are taken among the matrices of 0 and ±1, as far as M g M^-1 is one of them again. An
    operator b[M i - j] then keeps the sequences that are constant on the orbits.
    """
    dim, form = dilation.dim, points.T @ points
    maps = grid_points((3,) * dim**2).reshape(-1, dim, dim) - 1
    maps = maps[(maps @ form @ maps.transpose(0, 2, 1) == form).all(axis=(1, 2))]
    support, entries = np.argwhere(centred) - np.array(centred.shape) // 2, centred[centred != 0]
    moves = {}
    for g in maps:
        move, within = places(points @ g.T, points), places(support @ g.T, support)
        if min(move.min(), within.min()) >= 0 and (entries[within] == entries).all():
            moves[(g * dilation.count).tobytes()] = dilation.matrix @ g @ dilation.adjugate, move
    while lost := [key for key, (image, _) in moves.items() if image.tobytes() not in moves]:
        moves = {key: moves[key] for key in moves.keys() - lost}
    first = np.arange(len(points))
    while ((lower := np.min([first[move] for _, move in moves.values()], axis=0)) < first).any():
        first = lower
    return first
