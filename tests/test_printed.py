"""Decimals as tables print them."""

import numpy as np
import pytest
import pywt

import fastsubdiv as fs

DD8 = "-0.0024 0 0.0239 0 -0.1196 0 0.5981 1 0.5981 0 -0.1196 0 0.0239 0 -0.0024"
# The order of each filter, from its published Hölder exponent.
ORDERS = {
    "db2": 0, "db3": 1, "db4": 1, "db5": 1, "db6": 2, "db7": 2, "db8": 2, "db10": 3,
    "sym4": 1, "sym8": 2, "coif1": 0, "coif2": 1, "coif3": 2, "bior2.2": 0, "bior4.4": 1,
}  # fmt: skip
SPELLINGS = {
    "fixed": lambda h, places: " ".join(f"{x:.{places}f}" for x in h),
    "shortest": lambda h, places: " ".join(str(round(x, places)) for x in h),
    "significant": lambda h, places: " ".join(f"{x:.{places}g}" for x in h),
    "floats": lambda h, places: np.round(h, places),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_printed_filters_never_get_an_order_that_is_too_high(spelling):
    right = []
    for name, order in ORDERS.items():
        wavelet = pywt.Wavelet(name)
        for places in (4, 6, 8):
            mask = fs.Mask(SPELLINGS[spelling](wavelet.rec_lo, places), normalize=True)
            assert not mask.exact and mask.factors <= fs.Mask(wavelet).factors, (name, places)
            result = fs.smoothness(mask, max_level=24, time_limit=0.3)
            assert result.order == order or (result.order < order and not result.sharp)
            assert result.sharp or "more digits" in result.message
            right.append(result.order == order)
    assert np.mean(right) >= 0.8


@pytest.mark.parametrize(("name", "places", "value"), [("db4", 6, 1.617926), ("db8", 8, 2.760817)])
def test_a_filter_that_sums_to_the_root_of_two_is_rounded(name, places, value):
    true = np.array(pywt.Wavelet(name).rec_lo)
    mask = fs.Mask(SPELLINGS["fixed"](true, places), normalize=True)
    centre, radii = (array.astype(float) for array in (mask.symbol.values, mask.symbol.radii))
    assert (abs(centre - true * 2**0.5) <= radii).all() and radii.max() < 2 * 10.0**-places
    result = fs.holder(mask, tol=1e-3)
    assert result.lower <= value <= result.upper and result.width < 5e-3
    assert fs.verify(result.certificate)


def test_a_filter_of_arity_three_sums_to_its_root():
    text = "0.33838609728386 0.53083618701374 0.72328627674361 0.23896417190576 0.04651408217589 -0.14593600755399"
    for places in (5, 14):
        mask = fs.Mask(
            SPELLINGS["fixed"](map(float, text.split()), places), arity=3, normalize=True
        )
        result = fs.holder(mask)
        assert mask.factors == 2 and result.lower - 1e-4 <= 0.4863 <= result.upper + 1e-4


def test_digits_that_obey_the_sum_rule_are_exact_but_may_carry_a_note():
    assert fs.Mask(DD8).exact and fs.smoothness(DD8).order == 1
    for answer in (fs.check(DD8), fs.smoothness(DD8), fs.holder(DD8, tol=1e-2)):
        assert "--rounded" in answer.message
    for text in (
        "-0.1925 0 0.6925 1 0.6925 0 -0.1925",
        "0.125 0.5 0.75 0.5 0.125",
        "0.26 .74 .74 .26",
    ):
        assert fs.Mask(text).exact and "rounded" not in fs.check(text).message


@pytest.mark.parametrize("options", [{"rounded": True}, {"tol": 1e-4}, {"factors": 8}])
@pytest.mark.parametrize("read", [str, fs.Mask, lambda text: list(map(float, text.split()))])
def test_options_that_say_the_digits_are_rounded(options, read):
    mask = fs.Mask(read(DD8), **options)
    result = fs.holder(mask, tol=1e-2, time_limit=3)
    assert mask.factors == 8 and result.lower <= 3.5511 <= result.upper < 4
    assert fs.smoothness(mask, time_limit=1).order == 3


@pytest.mark.parametrize("options", [{"rounded": True}, {"tol": 1e-4}])
def test_a_failing_test_uses_every_assumed_factor(options):
    mask = fs.Mask(DD8, **options)
    result = fs.smoothness(mask)
    assert (result.order, result.sharp) == (3, True)  # the published exponent is 3.5511
    assert fs.check(mask, smoothness=4, max_level=8).verdict == "inconclusive"

    proof = fs.check(mask, smoothness=4).certificate
    assert (proof["version"], proof["factors"]) == (2, 8) and fs.verify(proof)
    for forged in ({"smoothness": 3}, {"factors": 9}, {"factors": 10_000}):
        assert not fs.verify(proof | forged)


@pytest.mark.parametrize("factors", range(6))
def test_no_count_of_factors_makes_the_cubic_spline_fail(factors):
    proof = fs.check("(1+z)(2-z)").certificate | {"proof": "spectral-radius", "word": [0]}
    forged = {"mask": ["1/8", "1/2", "3/4", "1/2", "1/8"], "smoothness": 2, "factors": factors}
    assert not fs.verify(proof | forged)
    assert not fs.verify(proof | forged | {"radii": ["1/1000"] * 5})


def test_the_flags(command):
    for flags in (["--rounded"], ["--factors", 8]):
        assert "passes" in command("check", DD8, "--smoothness", 3, *flags)[1]
    status, _, err = command("check", DD8, "--factors", 9)
    assert status == 2 and "--factors 9" in err


def test_no_factor_is_assumed_that_the_digits_rule_out():
    assert fs.Mask("-0.063 0 0.563 1 0.563 0 -0.063", rounded=True).factors == 4
    assert fs.Mask("-0.0626 0 0.5626 1 0.5626 0 -0.0626", rounded=True).factors == 2
    assert not fs.Mask("0.501 1 0.502", rounded=True).obeys_sum_rule
    for text, factors in (("0.26 0.74 0.74 0.26", 2), ("[1 3 3 1]/4", 4), ("0.501 1 0.502", 1)):
        with pytest.raises(fs.MaskError, match="rule out"):
            fs.Mask(text, factors=factors)
    assert fs.Mask(DD8, factors=6).factors == 6


@pytest.mark.parametrize(
    ("text", "radius"),
    [
        ("[2.73 4.73 1.27 -0.73]/4", 0.005 / 4),
        ("0.5*[1.366 2.366 0.634 -0.366]", 0.0005 / 2),
        ("(1+z)^2 (0.683 - 0.183 z)", 0.004),
        ("corner-cutting(0.3142)", 0.00005),
    ],
)
def test_the_radius_follows_the_arithmetic_of_the_text(text, radius):
    assert radius <= fs.Mask(text, rounded=True).uncertainty < 2.5 * radius
