import itertools
from fractions import Fraction as F

import pytest

import fastsubdiv as fs


def undecided(result, low, high):
    parts = sorted(result.converges + result.diverges + result.undecided)
    assert (parts[0][0], parts[-1][1]) == (low, high)
    assert all(x[1] == y[0] for x, y in itertools.pairwise(parts))
    return sum(b - a for a, b in result.undecided)


def test_the_four_point_c1_range_is_the_published_one():
    """Hechler, Mößner and Reif: C^1 exactly when w > 0 and 32w³ + 4w < 1."""
    result = fs.parameter_range("four-point", -0.1, 0.3, smoothness=1)
    assert undecided(result, -0.1, 0.3) <= 1e-3
    assert len(result.converges) == 1 and len(result.diverges) == 2
    low, high = map(F, result.converges[0])
    beyond = F(result.diverges[1][0])
    assert (
        result.diverges[0][1] <= 0 < low
        and 32 * high**3 + 4 * high < 1 <= 32 * beyond**3 + 4 * beyond
    )


def test_the_ternary_c2_range_is_the_published_one():
    result = fs.parameter_range("ternary-four-point", 0, 0.2, smoothness=2)
    assert undecided(result, 0, 0.2) <= 2e-4
    ((low, high),) = result.converges
    assert result.diverges[0][1] <= F(1, 15) < low < high < F(1, 9) <= result.diverges[1][0]


def test_a_narrow_divergent_island_is_not_missed():
    """The first coefficient reaches 1 only where |x - 0.3| <= 10^-4."""
    bump = "(1/2 + 1/(1 + 10^8 (x - 0.3)^2))"
    result = fs.parameter_range(f"{bump}, 1, 1 - {bump}", 0, 1, tol=1e-6)
    assert undecided(result, 0, 1) < 1e-4
    assert all(high < 0.2999 or low > 0.3001 for low, high in result.converges)
    assert all(0.2999 <= low < high <= 0.3001 for low, high in result.diverges) and result.diverges


def test_poles_and_isolated_good_points_stay_undecided():
    pole = fs.parameter_range("1/x, 1, 1 - 1/x", -1, 3)
    assert any(low <= 0 <= high for low, high in pole.undecided) and undecided(pole, -1, 3) < 1e-3
    broken = fs.parameter_range("x, 1, 1/2", 0, 1)
    assert not broken.converges and not any(low <= 0.5 <= high for low, high in broken.diverges)
    assert undecided(broken, 0, 1) <= 1e-4
    assert undecided(fs.parameter_range("four-point", 0, 0.1, smoothness=2), 0, 0.1) <= 1e-4


def test_an_eigenvalue_that_is_always_one():
    assert fs.parameter_range("x, 1, 1 - x, 0", 1, 2).diverges == [(1, 2)]
    assert fs.parameter_range("(1+z)(x + z - x z^2)", -0.5, 0.5).diverges == [(-0.5, 0.5)]


@pytest.mark.parametrize(
    "family", ["(1+z)(w + z/2 - w z^2 + z^3/2 + w^2 z^4 - w^2 z)", "dual-four-point", "butterfly"]
)
def test_the_parts_agree_with_check(family):
    result = fs.parameter_range(family, -0.9, 0.9, tol=1e-2, time_limit=4)
    assert result.converges and result.diverges
    for verdict, other in (("converges", "diverges"), ("diverges", "converges")):
        for low, high in getattr(result, verdict):
            for w in (F(low), F(high), (F(low) + F(high)) / 2):
                assert fs.check(fs.Family(family).at(w=w), time_limit=0.3).verdict != other


def test_no_time_leaves_everything_undecided():
    result = fs.parameter_range("four-point", 0, 1, time_limit=0)
    assert result.undecided == [(0, 1)] and result.out_of_time


@pytest.mark.parametrize(
    ("family", "low", "cause"),
    [
        (lambda w: [w, 1, 1 - w], 0, "as text"),
        ("w, t", 0, "one parameter"),
        ("four-point", 1, "less than"),
        ("four-point", float("nan"), "finite"),
        ("w sqrt(2), 1", 0, "rational"),
    ],
)
def test_bad_ranges(family, low, cause):
    with pytest.raises(fs.MaskError, match=cause):
        fs.parameter_range(family, low, 1)
