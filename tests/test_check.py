import dataclasses
import json
import random
import warnings
from fractions import Fraction as F

import definition
import numpy as np
import pytest
from definition import four_point
from support import rows

import fastsubdiv as fs


@pytest.mark.parametrize(
    ("arity", "smoothness", "count", "last"),
    [
        (2, 0, 2500, 7),
        (2, 1, 400, 7),
        (2, 2, 200, 6),
        (3, 0, 300, 4),
        (3, 1, 100, 4),
        (4, 0, 200, 3),
        (5, 0, 200, 3),
    ],
)
def test_random_masks_match_the_definition(arity, smoothness, count, last):
    rng, seen = random.Random(f"{arity} {smoothness}"), set()
    for _ in range(count):
        high = rng.choice([2, 4, 12])  # small integers give many norms of exactly 1
        a = definition.random_mask(
            rng, rng.randint(1, 4 * arity), arity, smoothness, -high // 2, high
        )
        expected = definition.first_level(definition.difference(a, smoothness, arity), last, arity)
        result = fs.check(a, arity=arity, smoothness=smoothness, max_level=last)
        seen.add(result.verdict)
        if expected is None:
            assert result.verdict != "converges" and result.level is result.mu is None, a
        else:
            assert (result.verdict, result.level) == ("converges", expected[0]), a
            assert result.mu == pytest.approx(float(expected[1]), rel=1e-13)
        if result.verdict == "diverges" and result.word:
            assert _radius(result.q, result.word, arity) > 1 - 1e-6
        assert result.proved == (result.verdict != "inconclusive")
        assert not result.proved or fs.verify(result.certificate), a
    assert {"converges", "diverges"} <= seen


def _radius(q, word, arity):
    n, entries = len(q), dict(enumerate(map(float, q)))
    product = np.eye(n)
    for e in word:
        product = [
            [entries.get(e + arity * i - j, 0) for j in range(n)] for i in range(n)
        ] @ product
    return np.abs(np.linalg.eigvals(product)).max()


@pytest.mark.parametrize("method", ["auto", "classic"])
@pytest.mark.parametrize(
    ("mask", "level", "mu"),
    [("(3,2,2,3)/5", 2, 0.6), ("(1,1,1,1)/2", 2, 0.5), ("(1,2,1)/2", 1, 0.5)],
)
def test_counterexamples_to_the_paper(mask, level, mu, method):
    result = fs.check(mask, method=method)
    assert (result.verdict, result.level, result.mu, result.proved) == (
        "converges",
        level,
        mu,
        True,
    )
    assert result.rate == mu ** (1 / level)


def test_four_point_c1_is_level_two_at_every_float():
    for k in range(1, 1250):
        w = k / 10**4
        assert fs.check([-w, 0, 0.5 + w, 1, 0.5 + w, 0, -w], smoothness=1).level == 2, w


def test_a_rounded_mask_passes_over_a_norm_of_exactly_one():
    for w in np.random.default_rng(1).uniform(0.001, 0.124, 200):
        result = fs.check([-w, 0, 0.5 + w, 1, 0.5 + w, 0, -w], smoothness=1)
        assert result.level == 2 and fs.verify(result.certificate)


@pytest.mark.parametrize("w", [F(1, 10**20), F(1, 10**400), F(1, 4) - F(1, 10**30), F(1, 4)])
def test_margins_below_rounding_are_decided_exactly(w):
    smoothness = int(w < F(1, 8))
    level, _ = definition.first_level(definition.difference(four_point(w), smoothness), 3)
    result = fs.check(four_point(w), smoothness=smoothness)
    assert result.level == level and result.mu < 1 and fs.verify(result.certificate)


@rows("levels")
def test_reference_levels(row):
    result = fs.check(row["mask"], smoothness=row["smoothness"])
    assert result.level == row["level"]
    assert result.mu == pytest.approx(row["mu"], rel=1e-11)
    assert len(json.dumps(result.certificate)) < 400
    assert fs.verify(result.certificate)


def test_a_level_in_the_thousands():
    assert fs.check(four_point("0.1927"), smoothness=1, max_level=5000).level == 3536


@pytest.mark.parametrize(
    ("mask", "smoothness", "reason"),
    [
        ("[-1,2,6,2,-1]/4", 0, "spectral-radius"),
        ([1, 1], 0, "end-coefficient"),
        ([1.0, 1.0], 0, "end-coefficient"),
        ([1, 0, 0, 1], 0, "end-coefficient"),
        ("(1+z)(1+z^3)^2/4", 1, "spectral-radius"),
        ("four-point(0.193)", 1, "spectral-radius"),
        ("four-point(0.19273)", 1, "spectral-radius"),
        ("four-point", 2, "spectral-radius"),
        ("four-point", 4, "missing-factor"),
        ("(3,2,2,3)/5", 1, "missing-factor"),
        ("db2", 2, "missing-factor"),
        ("chaikin", 5000, "missing-factor"),
        ([1, 2], 0, "sum-rule"),
        ([2], 0, "sum-rule"),
        ([1e90, 1e90, 1], 0, "sum-rule"),
    ],
)
def test_proved_divergence(mask, smoothness, reason):
    result = fs.check(mask, smoothness=smoothness)
    assert (result.verdict, result.reason, result.proved) == ("diverges", reason, True)
    assert fs.verify(result.certificate)


def test_noise_never_turns_a_radius_of_one_into_convergence():
    rng = np.random.default_rng(2)
    for base in ([-0.25, 0.5, 1.5, 0.5, -0.25], [1.0, 1.0], [0.5, 0, 0, 1, 0, 0, 0.5]):
        for size in (1e-14, 1e-12, 1e-10):
            noisy = base + size * rng.uniform(-1, 1, (3, len(base)))
            assert all(fs.check(a, max_level=20).verdict != "converges" for a in noisy)
            assert not (fs.check_many(noisy, max_level=12).verdict == 1).any()


@pytest.mark.parametrize(
    ("mask", "verdict"),
    [("(3,2,2,3)/5", "diverges"), ("1 1", "converges"), ("(1,1,1,1)/2", "converges")],
)
def test_the_papers_wrong_answers_are_labelled(mask, verdict):
    with pytest.warns(fs.PaperMethodWarning) as caught:
        result = fs.check(mask, method="paper")
    assert caught[0].filename == __file__
    assert (result.verdict, result.proved, result.certificate) == (verdict, False, None)
    assert "as printed" in result.message


def test_the_papers_sound_answers_are_proved():
    with warnings.catch_warnings(action="error"):
        assert fs.check("chaikin", method="paper").proved
        assert fs.check("four-point", smoothness=1, method="paper").level == 2


@pytest.mark.parametrize("mask", ["1 1", "[-1,2,6,2,-1]/4", "[3,-1,-2,2]"])
def test_algorithm_one_never_proves_divergence_by_search(mask):
    result = fs.check(mask, method="classic", max_level=60)
    assert (result.verdict, result.reason, result.searched) == ("inconclusive", "max-level", 60)


def test_an_inconclusive_result_encloses_the_rate():
    result = fs.check("four-point(0.19)", smoothness=1, max_level=30)
    low, high = result.rate_bounds
    assert (result.verdict, result.searched, result.certificate) == ("inconclusive", 30, None)
    assert low == pytest.approx(2 ** (1 - 1.0126619), abs=1e-6) and 1 <= high < 1.01


def test_the_time_limit_ends_a_search():
    result = fs.check("four-point(-0.49999)", time_limit=0.05, max_level=100_000)
    assert result.reason == "time-limit" and result.rate_bounds[0] < 1 <= result.rate_bounds[1]


def test_what_a_result_shows():
    result = fs.check(fs.Mask("(3,2,2,3)/5", name="<b>"))
    assert (result.q, result.q_minus_one) == ((F(3, 5), F(-1, 5), F(3, 5)), F(7, 5))
    assert (result.s_even, result.s_odd, result.optimal_rate) == (F(6, 5), F(-1, 5), 0.5)
    assert "q(-1)     7/5" in repr(result) and "&lt;b&gt;" in result._repr_html_()
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.level = 1


@pytest.mark.parametrize(
    "options",
    [
        {"smoothness": -1},
        {"smoothness": 0.5},
        {"max_level": 0},
        {"method": "fast"},
        {"time_limit": -1},
        {"time_limit": float("nan")},
        {"tol": -1},
        {"arity": 1},
    ],
)
def test_a_bad_option_is_named(options):
    with pytest.raises(fs.MaskError, match=next(iter(options))):
        fs.check("chaikin", **options)
