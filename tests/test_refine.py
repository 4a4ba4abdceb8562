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
