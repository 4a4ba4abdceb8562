import random
from fractions import Fraction as F

import definition
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import rows

import fastsubdiv as fs
from fastsubdiv.analysis.differences import system_for
from fastsubdiv.engines.norms.search import Search
from fastsubdiv.kernels.norms.rounding import gamma


@st.composite
def masks(draw, arities=(2, 2, 3, 4, 5)):
    arity = draw(st.sampled_from(arities))
    q = draw(st.lists(st.integers(-9, 20), min_size=1, max_size=3 * arity))
    if draw(st.booleans()):
        q = q + q[::-1][draw(st.integers(0, 1)) :]
    q = q if sum(q) else [*q, 1]
    q = list(np.trim_zeros([F(x, sum(q)) for x in q]))
    return fs.Mask(definition.multiply(q, [1] * arity), arity=arity), q


@settings(max_examples=150)
@given(masks())
def test_every_engine_encloses_the_definition(case):
    mask, q = case
    last = {2: 9, 3: 6}.get(mask.arity, 4)
    expected = definition.norms(q, last, mask.arity)
    assert fs.norms(mask, last, exact=True) == expected
    for method in ("auto", "dense", "pruned", "hull"):
        search = Search(system_for(mask, 0), last, method, halt=False)
        while search.alive:
            search.step()
        values, lower, upper = (column[1:] for column in search.ledger)
        assert all(F(a) <= n <= F(b) for a, n, b in zip(lower, expected, upper)), method
        np.testing.assert_allclose(values, np.array(expected, dtype=float), rtol=1e-10)


@settings(max_examples=40)
@given(masks(arities=(2,)).filter(lambda case: len(case[1]) < 7))
def test_the_engines_agree_at_depth(case):
    dense = fs.norms(case[0], 18, method="dense")
    for method in ("pruned", "hull"):
        np.testing.assert_allclose(fs.norms(case[0], 18, method=method), dense, rtol=1e-10)


@pytest.mark.parametrize(("arity", "length", "last"), [(2, 6, 22), (2, 3, 23), (3, 7, 14)])
def test_single_precision_screening_loses_no_digit(arity, length, last):
    rng = random.Random(length)
    for high in (12, 12, 3, 100):
        mask = fs.Mask(definition.random_mask(rng, length, arity, 0, -high, high), arity=arity)
        np.testing.assert_allclose(
            fs.norms(mask, last, method="dense"), fs.norms(mask, last, method="pruned"), rtol=1e-13
        )


@pytest.mark.parametrize(
    "mask", ["four-point", "four-point(-0.49)", "four-point(1e-9)", "bspline(5)"]
)
def test_screening_when_phases_tie(mask):
    q = np.array(fs.Mask(mask).quotient(), dtype=float)
    np.testing.assert_allclose(
        fs.norms(mask, 21, method="dense"), definition.float_norms(q, 21), rtol=1e-13
    )


@pytest.mark.parametrize(
    ("arity", "length", "last"), [(2, 24, 18), (2, 41, 17), (2, 64, 17), (3, 50, 11), (5, 90, 8)]
)
@pytest.mark.parametrize("low", [-2, -1, 0])
def test_long_masks_lose_no_digit(arity, length, last, low):
    """The more of q is positive, the more phases tie."""
    whole = np.random.default_rng(length).integers(50 * low + 1, 100, length).tolist()
    q = [F(x or 1, sum(x or 1 for x in whole)) for x in whole]
    mask = fs.Mask(definition.multiply(q, [1] * arity), arity=arity)
    expected = [fs.phase_norms(mask, level).max() for level in range(1, last + 1)]
    np.testing.assert_allclose(fs.norms(mask, last, method="dense"), expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("arity", "length", "level"),
    [
        (2, 1, 9),
        (2, 2, 9),
        (2, 6, 20),
        (2, 40, 13),
        (2, 800, 9),
        (3, 8, 11),
        (7, 3, 6),
        (64, 99, 3),
    ],
)
def test_the_split_symbol_is_the_product(arity, length, level):
    whole = np.random.default_rng(length).choice([-3, -1, 2, 5, 7], length).tolist()
    q = [F(x, sum(whole)) for x in whole]
    mask, symbol = fs.Mask(definition.multiply(q, [1] * arity), arity=arity), np.ones(1)
    for _ in range(level):
        spread = np.zeros(arity * (len(symbol) - 1) + 1)
        spread[::arity] = symbol
        symbol = np.convolve(spread, np.array(q, dtype=float))
    sums = np.bincount(np.arange(len(symbol)) % arity**level, np.abs(symbol), arity**level)
    for function, expected in ((fs.iterated_symbol, symbol), (fs.phase_norms, sums)):
        np.testing.assert_allclose(
            function(mask, level), expected, rtol=0, atol=1e-13 * sums.max(), strict=True
        )


def test_deep_bounds_are_those_of_the_formula():
    system = system_for(fs.Mask("four-point(0.1925)"), 1)
    search = Search(system, 300, "pruned", halt=False)
    while search.alive:
        search.step()
    values, lower, upper = search.ledger
    exact = np.array(fs.norms("four-point(0.1925)", 300, smoothness=1, exact=True), dtype=float)
    np.testing.assert_allclose(values[1:], exact, rtol=1e-11)
    relative = gamma(system.table.shape[2])
    errors = (relative * upper[1] + system.stored()[1]) * np.convolve(upper, upper)[:300]
    np.testing.assert_allclose((values * (1 - relative) - lower)[40:], errors[39:], rtol=5e-3)


@given(masks(), st.integers(0, 6))
def test_the_iterated_symbol_and_its_phases(case, level):
    mask, q = case
    level = min(level, 8 - mask.arity)
    scale = float(sum(map(abs, q))) ** level * 1e-14
    for function, reference in (
        (fs.iterated_symbol, definition.iterated),
        (fs.phase_norms, definition.phase_sums),
    ):
        expected = np.array(reference(q, level, mask.arity), dtype=float)
        np.testing.assert_allclose(function(mask, level), expected, atol=scale, strict=True)


def test_depth_neither_underflows_nor_overflows():
    np.testing.assert_allclose(
        fs.norms("linear", 1060)[:1020], 0.5 ** np.arange(1, 1021), rtol=1e-12
    )
    mask = [3, -1, -2, 2]
    exact = fs.norms(mask, 480, exact=True)
    assert exact[-1] > 10**250
    np.testing.assert_allclose(fs.norms(mask, 480), np.array(exact, dtype=float), rtol=1e-11)
    assert fs.norms(mask, 2000)[-1] == np.inf


def test_huge_coefficients():
    mask = [10**60, 1 - 10**60, 1 - 10**60, 10**60]
    expected = definition.norms(definition.difference(mask), 5)
    np.testing.assert_allclose(fs.norms(mask, 5), np.array(expected, dtype=float), rtol=1e-12)
    assert fs.check(mask).verdict == "diverges"


@rows("ranges")
def test_reference_ranges_of_one_level(row):
    family, level = fs.Family(row["family"], arity=row["arity"]), row["level"]

    def norm(value):
        mask = family.at(**{family.parameters[0]: F(round(value * 10**7), 10**7)})
        return fs.norms(mask, level, smoothness=row["smoothness"], exact=True)[-1]

    for low, high in row["norm_below_one_on"]:
        assert max(norm(low + 2e-6), norm((low + high) / 2), norm(high - 2e-6)) < 1
        assert min(norm(low - 2e-6), norm(high + 2e-6)) >= 1
    assert row["norm_below_one_on"] or min(map(norm, np.linspace(-0.1, 0.3, 41))) >= 1


@pytest.mark.parametrize("options", [{"method": "dense"}, {"exact": True}, {}])
def test_running_out_of_time_keeps_the_norms_found(options):
    with pytest.raises(fs.LimitError, match="time limit") as caught:
        fs.norms("four-point", 200, time_limit=0.5, **options)
    assert list(caught.value.partial[:2]) == [0.625, 0.328125]


@pytest.mark.parametrize("function", [fs.iterated_symbol, fs.phase_norms])
@pytest.mark.parametrize("level", [45, 100_000])
def test_too_much_memory_is_refused(function, level):
    with pytest.raises(fs.LimitError, match="memory"):
        function("four-point", level)


def test_norms_need_the_difference_scheme():
    with pytest.raises(fs.MaskError, match="normalize"):
        fs.norms([1, 2, 1], 3)
    with pytest.raises(fs.MaskError, match="3 factors"):
        fs.norms("linear", 3, smoothness=2)
    with pytest.raises(fs.MaskError, match="exact mask"):
        fs.norms("db2", 3, exact=True)
