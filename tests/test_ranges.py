import itertools
import json
import math
import random
from fractions import Fraction as F

import definition
import numpy as np
import pytest
from flint import arb, fmpq, fmpq_poly

import fastsubdiv as fs
from fastsubdiv.algebra.pencils import Pencil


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


@pytest.mark.parametrize(
    ("family", "low", "high", "order", "ends"),
    [
        ("four-point", -1, 1, 0, [[1, 2], [-1, 2]]),
        ("four-point", -1, 1, 1, [[0, 1], [-1, 4, 0, 32]]),
        ("four-point", 0, 0.1, 1, [[0, 1]]),
        ("four-point", -0.1, 0, 1, []),
        ("four-point", -1e99, 1e99, 0, [[1, 2], [-1, 2]]),
        ("corner-cutting", 0, 1, 0, [[0, 1], [-1, 1]]),
        ("ternary-four-point", 0, 0.2, 2, [[-1, 15], [-1, 9]]),
        ("ternary-three-point", -1, 1, 1, [[-2, 9], [-1, 3]]),
        # The mask t, 1, 1 - t converges exactly for 0 < t < 1.
        ("1/(x^2 - 2), 1, 1 - 1/(x^2 - 2)", -3, 3, 0, [[-3, 0, 1], [-3, 0, 1]]),
        ("x^20, 1, 1 - x^20", 0.5, 2, 0, [[-1, 1]]),
        ("1/(2 + x^18) - x, 1, 1 + x - 1/(2 + x^18)", 0, 2, 0, [[-1, 2, *[0] * 17, 1]]),
        (
            "-x^17, 0, 1/2 + x^17, 1, 1/2 + x^17, 0, -x^17",
            0.8,
            1,
            1,
            [[-1, *[0] * 16, 4, *[0] * 33, 32]],
        ),
    ],
)
def test_exact_ends(family, low, high, order, ends):
    result = fs.parameter_range(family, low, high, smoothness=order, tol=1e-8)
    assert [end.polynomial for end in result.ends] == ends and not result.out_of_time
    for end in result.ends:
        assert np.polynomial.Polynomial(end.polynomial)(end.value) == pytest.approx(0, abs=1e-12)
    assert undecided(result, low, high) <= 2e-8 and fs.verify(json.dumps(result.certificate))


def test_single_points_are_left_out():
    isolated = fs.parameter_range("w/2, 0, 1-w/2, 1-w/2, 0, w/2", -0.5, 0.5)
    assert isolated.diverges == [(0, 0)] and undecided(isolated, -0.5, 0.5) <= 1e-4
    removable = fs.parameter_range("(x^2 - 1)/(4x - 4), 1, (3 - x)/4", 0, 2)
    ((low, high),) = removable.undecided
    assert low < 1 < high <= low + 1e-4 and not removable.diverges


@pytest.mark.parametrize(
    ("low", "high", "tol"),
    [
        (0.1, 0.10000000000000002, 1e-4),
        (0, 1e-300, 1e-4),
        (-1, 1, 1e-300),
        (-1, 1, 1e300),
        (0, 5e-324, 1e-4),
    ],
)
def test_extreme_intervals_and_widths(low, high, tol):
    result = fs.parameter_range("four-point", low, high, tol=tol)
    assert undecided(result, low, high) <= max(tol, 1e-11) and fs.verify(result.certificate)
    assert all(-0.5 < a <= b < 0.5 for a, b in result.converges) and result.converges
    assert all(b <= -0.5 or a >= 0.5 for a, b in result.diverges)
    assert all(abs(a) < 0.6 for a, _ in result.undecided)


@pytest.mark.parametrize("seed", range(12))
def test_random_families_against_products_and_sweeps(seed):
    rng = random.Random(seed)
    arity, factors, length = rng.choice([2, 3]), rng.randint(1, 3), rng.randint(2, 4)
    a, b = (definition.random_mask(rng, length, arity, factors - 1, low) for low in (0, -9))
    text, path = [("w", lambda w: w), ("w/(1 + w^2)", lambda w: w / (1 + w * w))][seed % 2]
    family = ", ".join(f"({x}) + ({y - x}) {text}" for x, y in zip(a, b))
    options = {"smoothness": rng.randrange(factors), "arity": arity}
    result = fs.parameter_range(family, -3, 3, tol=1e-3, **options)
    assert undecided(result, -3, 3) < 1e-2 and fs.verify(result.certificate)
    for verdict, parts in ((1, result.converges), (-1, result.diverges)):
        for low, high in parts:
            points = np.linspace(low, high, 5)[1:-1]
            assert (fs.sweep(family, {"w": points}, **options).verdict != -verdict).all()
    for w in itertools.chain(*result.converges):
        mask = [x + (y - x) * path(F(w)) for x, y in zip(a, b)]
        q = definition.difference(mask, options["smoothness"], arity)
        assert definition.best_rate(definition.transition_matrices(q, arity), 4) < 1


def test_the_control_points_of_a_high_degree_hold_the_family():
    rng = random.Random(0)
    for _ in range(20):
        above = [fmpq(rng.randint(-9, 9)) for _ in range(20)]
        below = fmpq_poly([30, *(rng.randint(-3, 3) for _ in range(4))])
        low = fmpq(rng.randint(-10, 5), 10)
        pencil = Pencil(np.array(above, dtype=object).reshape(-1, 1, 1, 1), below)
        balls = [matrix[0, 0] for matrix in pencil.over(low, low + fmpq(1, 2)).balls]
        degree = len(balls) - 1
        for t in (fmpq(k, 8) for k in range(9)):
            weights = (
                math.comb(degree, i) * t**i * (1 - t) ** (degree - i) for i in range(degree + 1)
            )
            mixture = sum((ball * weight for ball, weight in zip(balls, weights)), arb(0))
            assert mixture.overlaps(arb(fmpq_poly(above)(low + t / 2) / below(low + t / 2)))
