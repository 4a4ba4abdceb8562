import numpy as np
import pytest
from scipy import signal

import fastsubdiv as fs

SQUARE = [[0, 0], [1, 0], [1, 1], [0, 1]]


@pytest.mark.parametrize(
    "name", ["chaikin", "four-point", "ternary-four-point", "db3", "butterfly"]
)
def test_open_and_closed_data_against_convolution(name):
    mask = fs.Mask(name)
    a, m, dim = np.asarray(mask), mask.arity, mask.dim
    data = np.random.default_rng(0).normal(size=(7, 9)[:dim])

    def convolved(values):
        spread = np.zeros([m * (n - 1) + 1 for n in values.shape])
        spread[(slice(None, None, m),) * dim] = values
        return signal.convolve(spread, a, method="direct")

    np.testing.assert_allclose(
        fs.refine(mask, data, 2, boundary="zero"), convolved(convolved(data)), atol=1e-14
    )
    offsets = np.atleast_1d(mask.offset)
    period = tuple(slice(m * n - o, 2 * m * n - o) for n, o in zip(data.shape, offsets))
    np.testing.assert_allclose(
        fs.refine(mask, data, 1, closed=True),
        convolved(np.tile(data, (3,) * dim))[period],
        atol=1e-14,
    )
    np.testing.assert_allclose(fs.refine(mask, np.ones_like(data), 3), 1)


def test_curves_in_any_dimension():
    np.testing.assert_array_equal(
        fs.refine("chaikin", SQUARE[:3], 1), [[0.25, 0], [0.75, 0], [1, 0.25], [1, 0.75]]
    )
    np.testing.assert_array_equal(fs.refine("four-point", SQUARE, 3, closed=True)[::8], SQUARE)
    assert fs.refine("loop", np.ones((4, 5, 3)), 2, closed=True).shape == (16, 20, 3)


def test_bad_data():
    for points, cause in (
        ([1, 2], "too few"),
        ([], "empty"),
        ([[1], [1, 2]], "regular"),
        ([1, np.nan], "point 2"),
    ):
        with pytest.raises(fs.MaskError, match=cause):
            fs.refine("four-point", points, 1)
    with pytest.raises(fs.LimitError, match="memory"):
        fs.refine("chaikin", SQUARE, 90)


UNSYMMETRIC = fs.Mask("(1+z)^2 (1+3z)/8")
KEEPING = ["chaikin", "dual-four-point", "four-point", "bspline(5)", "ternary-three-point", "db3"]
KEEPING += ["bspline(2, 4)", "linear", UNSYMMETRIC, fs.Mask("(1+z+z^2)^2 (2+z)/9", arity=3)]


@pytest.mark.parametrize("mask", KEEPING, ids=str)
@pytest.mark.parametrize("count", [2, 3, 30])
def test_curves_that_keep_their_ends(mask, count):
    mask = fs.Mask(mask)
    levels = {2: 9, 3: 6, 4: 5}[mask.arity]
    points = np.random.default_rng(count).normal(size=(count, 2))
    curve = fs.refine(mask, points, levels, boundary="keep")
    np.testing.assert_array_equal(curve[[0, -1]], points[[0, -1]])
    assert np.abs(np.diff(curve, axis=0)).max() < 0.05  # it gets there without a jump
    line = fs.refine(mask, np.arange(count), levels, boundary="keep")
    steps = np.diff(line) * mask.arity**levels
    np.testing.assert_allclose(steps[1:-1], 1)
    assert steps.min() > 0 and steps.max() < 1 + 1e-6
    if count == 30:  # away from the ends it is the plain scheme
        middle = np.abs(fs.refine(mask, np.arange(count), levels) - 14.5001) < 9
        plain = fs.refine(mask, points, levels)[middle]
        np.testing.assert_allclose(curve[np.abs(line - 14.5001) < 9], plain, atol=1e-12)


def test_kept_ends_of_symmetric_schemes():
    curve = fs.refine("four-point", SQUARE, 3, boundary="keep")
    np.testing.assert_array_equal(curve[::8], SQUARE)
    # The natural cubic spline: no curvature at the ends.
    assert fs.refine("cubic", [0, 8, 0], 1, boundary="keep").tolist() == [0, 4, 6, 4, 0]
    assert fs.refine("cubic", SQUARE, 0, boundary="keep").tolist() == SQUARE
    assert len(fs.refine("cubic", SQUARE, 1, boundary="keep", closed=True)) == 8


def test_ends_that_cannot_be_kept():
    for mask, points, cause in (
        ("cubic", [1], "at least 2 points"),
        ("loop", np.ones((4, 4)), "one variable"),
        ("1 2 1", SQUARE, "sum"),
    ):
        with pytest.raises(fs.MaskError, match=cause):
            fs.refine(mask, points, 1, boundary="keep")
