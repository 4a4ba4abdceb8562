"""`refine` and `plot_limit` for any dilation, against the definition in fractions."""

import collections
import itertools
from fractions import Fraction as F

import numpy as np
import pytest

import fastsubdiv as fs
from fastsubdiv.analysis.refinement import basic_limit

MATRICES = [[[1, -1], [1, 1]], [[1, -2], [2, -1]], [[1, -2], [1, 0]], [[2, 0], [0, 3]]]
MATRICES += [
    [[2, 1], [0, -2]],
    [[-2]],
    [[1, 0, 1], [-1, -1, 1], [0, -1, 0]],
    [[3, 0], [0, 3]],
    [[2]],
]
any_matrix = pytest.mark.parametrize("matrix", MATRICES, ids=str)


def random_case(matrix, lengths):
    random, dim = np.random.default_rng(1), len(matrix)
    a = random.integers(1, 9, (4, 3, 2)[:dim])
    if not fs.Mask(a, dilation=matrix).has_symbol:
        a.flat[1] = 0
    mask = fs.Mask(a, dilation=matrix, offset=(-3, 2, 1)[:dim], normalize=True)
    return mask, random.integers(1, 9, lengths[:dim])


def entries(array, first):
    return {tuple(np.add(i, first).tolist()): x for i, x in np.ndenumerate(array)}


def step(mask, f):
    a, result = entries(np.array(mask.coefficients), mask.offset), collections.Counter()
    for j, value in f.items():
        image = np.dot(mask.dilation, j).tolist()
        for k, weight in a.items():
            if weight:
                result[tuple(x + y for x, y in zip(image, k))] += weight * F(value)
    return result


def refined(mask, data, levels, **options):
    values, x = fs.refine(mask, data, levels, positions=True, **options)
    indices = np.tensordot(np.linalg.matrix_power(mask.dilation, levels), x, 1)
    first = np.rint(indices.reshape(mask.dim, -1)[:, 0]).astype(int)
    np.testing.assert_allclose(indices.T - first, np.indices(values.shape).T, atol=1e-9)
    return entries(values, first)


def box_around(points):
    low, high = np.min(list(points), axis=0), np.max(list(points), axis=0)
    return set(itertools.product(*map(range, low, high + 1)))


@any_matrix
@pytest.mark.parametrize("levels", [0, 1, 3])
def test_zero_outside(matrix, levels):
    mask, data = random_case(matrix, (3, 2, 2))
    true = entries(data.astype(object), 0)
    for _ in range(levels):
        true = step(mask, true)
    found = refined(mask, data, levels, boundary="zero")
    assert found.keys() == box_around(true)
    assert found == pytest.approx({i: float(true.get(i, 0)) for i in found})


@any_matrix
def test_trimming_keeps_what_other_data_outside_would_not_change(matrix):
    mask, data = random_case(matrix, (7, 6, 6))
    inside = step(mask, step(mask, entries(data.astype(object), 0)))
    outside = entries(np.pad(data * 0, 4, constant_values=1).astype(object), -4)
    touched = step(mask, step(mask, {j: x for j, x in outside.items() if x}))
    true = {i: float(x) for i, x in inside.items() if i not in touched}
    found = refined(mask, data, 2)
    assert found.keys() == box_around(true)
    assert {i: x for i, x in found.items() if not np.isnan(x)} == pytest.approx(true)


@any_matrix
@pytest.mark.parametrize("levels", [1, 2])
def test_closed_data(matrix, levels):
    mask, data = random_case(matrix, (3, 2, 2))
    found = fs.refine(mask, data, levels, closed=True)
    a = entries(np.array(mask.coefficients), mask.offset)
    inverse = np.linalg.inv(matrix)

    def true(i, level):
        if not level:
            return int(data[tuple(i % data.shape)])
        sources = ((inverse @ (i - k), weight) for k, weight in a.items())
        whole = ((np.rint(j).astype(int), w) for j, w in sources if np.allclose(j, np.rint(j)))
        return sum(weight * true(j, level - 1) for j, weight in whole)

    for i in np.random.default_rng(2).integers(-60, 60, (12, mask.dim)):
        assert found[tuple(i % found.shape)] == pytest.approx(float(true(i, levels)))
    to_periods = np.linalg.inv(np.linalg.matrix_power(matrix, levels) @ np.diag(data.shape))
    for column, length in zip(to_periods.T, found.shape):  # no shorter one is a period
        assert not any(np.allclose(n * column, np.rint(n * column)) for n in range(1, length))


def test_further_axes_complex_data_and_large_offsets():
    data = np.random.default_rng(3).normal(size=(6, 7, 2))
    for options in ({}, {"closed": True}, {"boundary": "zero"}):
        both = fs.refine("sqrt3", data, 2, **options)
        joined = fs.refine("sqrt3", data @ [1, 1j], 2, **options)
        np.testing.assert_allclose(both @ [1, 1j], joined)
        moved = fs.refine("sqrt3", data, 2, offset=18 * 7 * 10**30, **options)
        np.testing.assert_array_equal(moved, both)


def test_only_the_last_period_must_fit():
    assert fs.refine("quincunx", np.ones((300, 301)), 2, closed=True).shape == (602, 600)


@pytest.mark.parametrize("name", ["sqrt3", "quincunx(2)"])
def test_pictures(name, tmp_path):
    (ax,) = fs.plot_limit(name, tmp_path / "a.png").axes
    assert ax.get_title() == f"Basic limit function: {name}"
    assert ax.get_zlim()[1] == pytest.approx(1 / 2 if name == "sqrt3" else 1, rel=0.1)
    for refused in (fs.plot_wavelet, fs.plot_norms, lambda mask: fs.norms(mask, 2)):
        with pytest.raises(fs.MaskError, match=r"one variable|dilation"):
            refused(name)


def test_refusals():
    for options in ({}, {"closed": True}, {"boundary": "zero"}):
        with pytest.raises(fs.LimitError, match="memory"):
            fs.refine("sqrt3", np.ones((9, 9)), 100_000, **options)
    with pytest.raises(fs.MaskError, match="one variable"):
        fs.refine("quincunx", np.ones((5, 5)), 1, boundary="keep")
    with pytest.raises(fs.MaskError, match="2 × 2 points are too few"):
        fs.refine("sqrt3", np.ones((2, 2)), 2)
    with pytest.raises(fs.MaskError, match="positions"):
        fs.refine("cubic", [1, 2], 1, boundary="keep", positions=True)


@pytest.mark.parametrize(
    ("mask", "matrix"),
    [
        ([[1 / 4], [3 / 4], [3 / 4], [1 / 4]], [[1, -2], [1, 0]]),
        ([[1 / 2, 1 / 2], [1 / 2, 1 / 2]], [[1, 1], [1, -1]]),
        (fs.Mask("sqrt3").coefficients, [[1, -2], [2, -1]]),
        ([1 / 4, 3 / 4, 3 / 4, 1 / 4], [[-2]]),
    ],
    ids=["bear", "mid-edge", "sqrt3", "negative"],
)
def test_the_limit_function_stands_where_it_belongs(mask, matrix):
    """Its integral is 1, and φ(x) = Σ a[k] φ(M x - k)."""
    mask = fs.Mask(mask, dilation=matrix, offset=(2, -1)[: len(matrix)])
    axes, values = basic_limit(mask, 8 if mask.arity == 3 else 12)
    steps = np.array([axis[1] - axis[0] for axis in axes])
    assert values.sum() * steps.prod() == pytest.approx(1, abs=1e-3)
    grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    padded, total = np.pad(values, 1), 0
    for k, weight in entries(np.asarray(mask), mask.offset).items():
        at = np.rint((grid @ np.transpose(matrix) - k - grid[(0,) * mask.dim]) / steps).astype(int)
        total += weight * padded[tuple(np.moveaxis(np.clip(at, -1, values.shape) + 1, -1, 0))]
    np.testing.assert_allclose(total, values, atol=5e-3)
