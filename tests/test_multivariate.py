import itertools
import random
from fractions import Fraction as F

import definition
import numpy as np
import pytest
from support import rows

import fastsubdiv as fs
from fastsubdiv import schemes


def random_case(rng, dim, width):
    """A mask (1+z1)...(1+zd) b, and its d difference schemes."""
    b = {place: rng.randint(-2, 6) for place in itertools.product(range(width), repeat=dim)}
    b[(0,) * dim] += 1 + max(0, -sum(b.values()))
    b = {place: F(value, sum(b.values())) for place, value in b.items()}
    factors = [{(0,) * dim: 1, tuple(row): 1} for row in np.eye(dim, dtype=int).tolist()]

    def product(chosen):
        result = b
        for factor in chosen:
            result = definition.times(result, factor)
        return result

    return definition.as_array(product(factors)), [
        product(factors[:i] + factors[i + 1 :]) for i in range(dim)
    ]


@pytest.mark.parametrize(
    ("dim", "width", "last", "count"), [(2, 1, 4, 1), (2, 2, 4, 30), (2, 3, 4, 20), (3, 2, 3, 4)]
)
def test_random_masks_match_the_definition(dim, width, last, count):
    rng = random.Random(width)
    for _ in range(count):
        mask, differences = random_case(rng, dim, width)
        expected = list(map(max, *(definition.multivariate_norms(q, last) for q in differences)))
        assert fs.norms(mask, last, exact=True) == expected
        for method in ("dense", "pruned", "hull"):
            np.testing.assert_allclose(
                fs.norms(mask, last, method=method), np.array(expected, dtype=float), rtol=1e-11
            )
        result = fs.check(mask, max_level=last)
        assert result.level == next((L for L, n in enumerate(expected, 1) if n < 1), None)
        assert not result.proved or fs.verify(result.certificate)
        assert fs.check_many([mask], max_level=last).verdict[0] * result.verdict.code >= 0


@rows("bivariate")
def test_reference_masks(row):
    result = fs.check(row["mask"])
    assert (result.level, result.mu) == (row["level"], row["mu"])
    named = np.asarray(fs.Mask(row["name"].split()[0].strip(",")))
    assert np.array_equal(named[::-1], np.asarray(fs.Mask(row["mask"])))


@pytest.mark.parametrize("w", [1 / 16, 0.1 / 2**0.5])
@pytest.mark.parametrize("step", [1, -1])
def test_the_butterfly_is_c1_in_either_orientation(step, w):
    result = fs.check(np.asarray(schemes.butterfly(w))[::step], smoothness=1)
    assert result.verdict == "converges" and fs.verify(result.certificate)


def test_the_butterflys_c1_range():
    w = np.arange(-4, 30) / 200
    swept = fs.sweep("butterfly", {"w": w}, smoothness=1, max_level=8)
    assert (swept.verdict[(w > 0.005) & (w < 0.11)] == 1).all() and (
        swept.verdict[(w < 0) | (w > 0.13)] == -1
    ).all()
    for value, level in zip(w[7::4], swept.level[7::4]):
        assert level == (fs.check(schemes.butterfly(value), smoothness=1, max_level=8).level or 0)
    base, slope = (
        np.asarray(schemes.butterfly(1)) * 2 - np.asarray(schemes.butterfly(2)),
        np.asarray(schemes.butterfly(2)) - np.asarray(schemes.butterfly(1)),
    )
    called = fs.sweep(
        lambda w: base[::-1] + w[:, None, None] * slope[::-1], {"w": w}, smoothness=1, max_level=8
    )
    np.testing.assert_array_equal(called.level, swept.level)


def test_a_tensor_product_converges_exactly_when_both_factors_do():
    factors = {
        "chaikin": True,
        "four-point(0.3)": True,
        "(3,2,2,3)/5": True,
        "db2": True,
        "1 1": False,
        "[-1,2,6,2,-1]/4": False,
        "four-point(0.6)": False,
        "1 2": False,
    }
    for (x, good), (y, also_good) in itertools.combinations_with_replacement(factors.items(), 2):
        if x == "db2" and y in ("1 1", "[-1,2,6,2,-1]/4"):
            continue  # a radius of exactly 1 cannot be proved for rounded data
        result = fs.check(schemes.tensor_product(x, y))
        assert result.verdict == ("converges" if good and also_good else "diverges"), (x, y)
        assert fs.verify(result.certificate)


@pytest.mark.parametrize(
    ("mask", "order"),
    [
        ("loop", 2),
        ("catmull-clark", 2),
        ("doo-sabin", 1),
        ("box-spline(1,1,1)", 0),
        ("box-spline(1,1,1,1)", 1),
        ("box-spline(2,0,2)", 0),
        ("((1+z1)(1+z2)(1+z3))^3/64", 1),
        ("(1+z1)(1+z2)(1+z3)(1+z1z2z3)/2", 0),
    ],
)
def test_box_splines_have_their_known_order(mask, order):
    assert fs.smoothness(mask).order == order


@pytest.mark.parametrize("noise", [0, 1e-12])
def test_no_factors_is_never_divergence(noise):
    mask = np.array([[1, 2, 0], [2, 4, 2], [0, 2, 3]]) / 4
    mask[1, 1] += noise
    result = fs.check(mask, max_level=100)
    assert (result.verdict, result.reason) == ("inconclusive", "no-factors")
    assert fs.check(mask).verdict == "converges"  # its weights are not negative


def test_what_does_not_cover_several_variables_says_so():
    for function in (
        lambda m: fs.iterated_symbol(m, 2),
        lambda m: fs.phase_norms(m, 2),
    ):
        with pytest.raises(fs.MaskError, match="one variable"):
            function("loop")
    for mask in ("loop", "ternary-four-point"):
        with pytest.raises(fs.MaskError, match="binary univariate"):
            fs.check(mask, method="paper")
