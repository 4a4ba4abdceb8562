"""A batch may say less than `check`, but never the opposite, whatever the numbers look like."""

import random
from fractions import Fraction as F

import definition
import numpy as np
import pytest
import pywt

import fastsubdiv as fs

CODES = {"converges": 1, "diverges": -1, "inconclusive": 0}


def alone(mask, **options):
    try:
        return CODES[fs.check(mask, max_level=8, **options).verdict]
    except (fs.MaskError, fs.LimitError):
        return None


def assert_says_no_more(verdict, mask, **options):
    expected = alone(mask, **options) if verdict else None
    assert expected in (None, verdict), (mask, options)


def assert_true_of(verdict, level, a):
    """Against the definition, for a mask in fractions that obeys the sum rule or clearly does not."""
    q = definition.difference(a) if sum(a) == 2 else None
    if verdict == 1:
        assert q and definition.norms(q, level)[-1] < 1, a
    if verdict == -1 and q:
        assert definition.first_level(q, 6) is None, a


@pytest.mark.parametrize(
    ("tension", "point"),
    [
        ("(w*t)^40*10^40", {"w": 2e-9, "t": 5e7}),
        ("w^2*s*t", {"w": 1e-200, "s": 1e200, "t": 1e200}),
        ("s*t*w^2", {"s": 1e200, "t": 1e200, "w": 1e-200}),
    ],
)
def test_partial_products_may_leave_the_range_of_floats(tension, point):
    family = "-{0}, 0, 1/2+{0}, 1, 1/2+{0}, 0, -{0}".format(tension)  # noqa: UP032
    assert fs.sweep(family, {name: [x] for name, x in point.items()}).verdict.item() == -1


def test_rounding_hides_no_miss():
    w = 10**8 + 1
    family = "1/2+(w^2-t), 1-(w^2-t), 1/2+(w^2-t)"
    assert fs.sweep(family, {"w": [w], "t": [float(w * w)]}).verdict.item() != 1
    row = np.array([[375299968572499.0, 1, -375299968572498.0]])
    assert fs.check_many(row, smoothness=2).verdict[0] == -1
    assert fs.check_many(np.array([[0.0015, 1, 0.9984]]), tol=1e-3).verdict[0] == 0
    assert fs.sweep(
        lambda w: [w, 2 * w, w], {"w": [5e307, 5e-324]}, normalize=True
    ).verdict.tolist() == [1, 1]


def test_single_precision_keeps_its_own_rounding():
    row = np.float32([0.1, 1, 0.9])
    for function in (lambda w: row, lambda w: [row[0], 1 + 0 * w, row[2]]):
        assert fs.sweep(function, {"w": [0]}).verdict[0] == 1
        assert fs.check(fs.Family(function).at(w=0)).verdict == "converges"
    wide = row.astype(float)
    for mixed in (row, list(row)):
        assert fs.check_many([wide] * 64 + [mixed]).verdict.tolist() == [-1] * 64 + [1]


def test_printed_filters_in_an_array():
    rows = np.array([np.round(pywt.Wavelet("db4").rec_lo, places) for places in (5, 8, 16)])
    assert fs.check_many(rows, normalize=True, smoothness=1).verdict.tolist() == [1, 1, 1]
    assert fs.check_many(np.round(rows * 2**0.5, 4), rounded=True).verdict.tolist() == [1, 1, 1]


@pytest.mark.parametrize("seed", range(12))
def test_text_families_against_fractions_at_any_magnitude(seed):
    rng = random.Random(seed)
    i, j, k = (rng.randint(1, 6) for _ in range(3))
    size = rng.randint(-90, 90)
    form = rng.choice(["{}", "({})/(1 + u - u)", "({}) + s^2 - t^2 u", "({}) * s / s"])
    x = form.format(f"10^({size}) s^{i} t^{j} u^{k}")
    miss = rng.choice(["0", "0", "s^2 - t^2 u"])
    family = fs.Family(f"{x}, 1 - ({x}) + {miss}, 1 - ({x}), {x}")
    for _ in range(40):
        s, t = (rng.choice([-1, 1]) * 10 ** rng.uniform(-300, 300) for _ in range(2))
        power = (-size - i * np.log10(abs(s)) - j * np.log10(abs(t))) / k
        u = 10 ** float(np.clip(power, -300, 300)) * rng.uniform(0.5, 1.2)
        if rng.random() < 0.3:
            s = t = 10 ** rng.uniform(-20, 20)
            u = 1 + rng.choice([0, 2**-52])
        result = fs.sweep(family, {"s": [s], "t": [t], "u": [u]}, max_level=6)
        s, t, u = F(s), F(t), F(u)
        x_there = F(10) ** size * s**i * t**j * u**k + (s * s - t * t * u) * ("s^2" in form)
        missed = (s * s - t * t * u) * (miss != "0")
        a = [x_there, 1 - x_there + missed * (abs(missed) > 1e-9), 1 - x_there, x_there]
        assert_true_of(result.verdict.item(), result.level.item(), a)


@pytest.mark.parametrize("seed", range(16))
def test_arrays_and_functions_say_no_more_than_check(seed):
    rng = random.Random(seed)
    order, normalize = rng.randint(0, 2), seed % 2 == 1
    tol, kind = rng.choice([0, 1e-9, 1e-9, 1e-6, 1e-3]), rng.choice([float, float, np.float32])
    rows = []
    for _ in range(70):
        extra, pad = rng.randint(0, 2), rng.randint(0, 1)
        a = definition.random_mask(rng, 4 - extra - pad, 2, order + extra, -6, 9)
        row = np.array([*a, *[0] * pad], dtype=float)
        noise = rng.choice([0, 1e-16, tol / 3, tol, 3 * tol, 1e-2])
        row += [rng.uniform(-noise, noise) * (x != 0) for x in row]
        if rng.random() < 0.15:
            row[:3] += np.array([1, 0, -1]) * 10.0 ** rng.uniform(0, 18)
        reach = 300 if kind is float else 15
        rows.append(row * 10.0 ** rng.uniform(-reach, reach - 20) if normalize else row)
    rows, options = np.array(rows).astype(kind), {"tol": tol, "normalize": normalize}
    many = fs.check_many(rows, smoothness=order, max_level=8, **options)
    swept = fs.sweep(
        lambda i: rows[i.astype(int)], {"i": range(70)}, smoothness=order, max_level=8, **options
    )
    assert (many.verdict * swept.verdict >= 0).all() and (many.verdict != 0).mean() > 0.4
    for row, x, y in zip(rows, many.verdict, swept.verdict):
        assert_says_no_more(x or y, row, smoothness=order, **options)


@pytest.mark.parametrize("tol", [0, 1e-9, 1e-4])
@pytest.mark.parametrize("order", [0, 2, 4])
def test_sweeps_near_a_member_with_more_factors(tol, order):
    family = fs.Family("-b, a, 1/2+b, 1-2a, 1/2+b, a, -b", tol=tol)
    offsets = np.array([0, 1e-17, 1e-13, 1e-10, 1e-9, 1e-8, 3e-5, 1e-4, 1e-3])
    params = {"a": 3 / 16 + offsets, "b": -1 / 32 - offsets}
    result = fs.sweep(family, params, smoothness=order, max_level=8)
    assert result.verdict[0, 0] == 1 or (tol == 0 and order > 0)
    for (i, j), verdict in np.ndenumerate(result.verdict):
        for number in (float, F):
            mask = family.at(a=number(params["a"][i]), b=number(params["b"][j]))
            if (i, j) > (1, 1) or number is float:
                assert_says_no_more(verdict, mask, smoothness=order)
