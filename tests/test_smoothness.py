import math
import random

import definition
import numpy as np
import pytest
import pywt
from support import rows

import fastsubdiv as fs


def encloses(result, value, slack=1e-12):
    return result.lower - slack <= value <= result.upper + slack


@rows("exponents")
def test_reference_exponents(row):
    mask = fs.Mask(row["mask"], arity=row["arity"])
    holder, sobolev = fs.holder(mask), fs.sobolev(mask)
    assert encloses(holder, row["holder"], 1e-7) and holder.width <= 1e-6 and holder.stable
    assert encloses(holder, float(row.get("published_holder", row["holder"])), 1e-5)
    assert encloses(sobolev, row.get("sobolev", sobolev.lower), 1e-7) and sobolev.width < 1e-9
    assert holder.upper <= sobolev.upper + 1e-6 <= holder.upper + 0.5 + 2e-6
    assert fs.verify(holder.certificate) and fs.verify(sobolev.certificate)


@pytest.mark.parametrize("moments", range(11, 21))
def test_long_daubechies_filters(moments):
    named, rounded = fs.holder(f"db{moments}"), fs.holder(pywt.Wavelet(f"db{moments}"))
    assert named.width <= 1e-6 and rounded.width <= 1e-4
    assert encloses(rounded, named.upper)
    sobolev = fs.sobolev(pywt.Wavelet(f"db{moments}"))
    assert sobolev.width <= 1e-4 and encloses(sobolev, fs.sobolev(f"db{moments}").lower)


@pytest.mark.parametrize("mask", ["db38", pywt.Wavelet("db38")], ids=["named", "floats"])
def test_out_of_time_the_enclosure_still_holds(mask):
    result = fs.holder(mask, time_limit=1.5)
    assert encloses(result, 9.63847, 1e-5) and fs.verify(result.certificate)


def test_an_ill_conditioned_product_still_bounds_the_exponent():
    result = fs.holder("db40", tol=0.01, time_limit=None)
    assert (
        result.width <= 0.01 and encloses(result, 10.07073, 1e-5) and fs.verify(result.certificate)
    )


@pytest.mark.parametrize(("n", "terms"), [(n, terms) for n in range(2, 7) for terms in range(1, n)])
def test_dual_pseudo_splines_against_rioul(n, terms):
    """With a positive Fourier transform, the radius is that of the central submatrix alone."""
    mask = fs.schemes.dual_pseudo_spline(n, terms)
    b = dict(enumerate(map(float, mask.quotient(2 * n + 1)), -terms))
    span = range(1 - terms, terms)
    radius = np.abs(np.linalg.eigvals([[b.get(2 * i - j, 0) for j in span] for i in span])).max()
    result = fs.holder(mask)
    assert result.width <= 1e-6 and encloses(result, -math.log2(radius), 1e-10)


@pytest.mark.parametrize("arity", [2, 3])
def test_random_masks_lie_between_norms_and_products(arity):
    rng = random.Random(arity)
    for _ in range(60):
        a = definition.random_mask(rng, rng.randint(1, 3 * arity), arity)
        mask = fs.Mask(a, arity=arity)
        result = fs.holder(mask, tol=1e-4, time_limit=5)
        b, last = mask.quotient(mask.factors), 18 // arity
        assert result.upper >= -math.log(definition.norms(b, last, arity)[-1], arity) / last - 1e-12
        assert result.width <= 1e-4 and fs.verify(result.certificate), a
        if result.stable and result.upper < 0:
            assert fs.check(mask, max_level=20).verdict == "diverges"


@pytest.mark.parametrize(
    ("mask", "arity", "holder", "stable"),
    [
        ("(1+z)(1+z^2)^2/4", 2, 2, False),
        ("(1+z^3)^2/2", 2, 1, False),
        ("(1+z^7)^3/4", 2, 2, False),
        ("(1+z)(1+z^2)(1+z^4)(1+z^3)/8", 2, 3, False),
        ("(1+z)^2(2+z^2)/6", 2, None, True),  # symmetric zeros, but off the unit circle
        ("(1+z+z^2)(1+z^3+z^6)/3", 3, 1, False),
        ("(1+z^2+z^4)^2/3", 3, 1, False),
        ("1 1", 2, 0, True),
    ],
)
def test_reducible_masks(mask, arity, holder, stable):
    result = fs.holder(fs.Mask(mask, arity=arity))
    holder = fs.holder("(1+z)^2(2+z)/6").upper if holder is None else holder
    assert result.stable is stable and result.width <= 1e-6 and encloses(result, holder)
    assert fs.verify(result.certificate)


def test_a_rounded_unstable_mask_has_no_upper_bound():
    for factor in ([1, 0, 2**0.5, 0, 1], [1, -1, 1]):
        mask = fs.Mask(np.convolve(np.asarray(fs.Mask("db3")), factor), normalize=True)
        for result in (fs.holder(mask, time_limit=2), fs.sobolev(mask)):
            assert result.upper == math.inf and not result.stable and "unstable" in result.message
            assert fs.verify(result.certificate)


def test_a_complex_leading_eigenvalue():
    result = fs.holder("[-7 -5 13 20 7 -5 -2 1]/11")
    assert len(result.certificate["vertices"][0]) == 2
    assert result.width <= 1e-6 and fs.verify(result.certificate)


@pytest.mark.parametrize(
    "b", ["[-8 9 30 9 -8]/32", "[1 -1 0 8 8 0 -1 1]/16", "[4 1 -1 -1 1 4]/8", "[-3 3 8 3 -3]/8"]
)
def test_complex_polytopes_with_degenerate_faces(b):
    mask = fs.Mask(np.convolve(fs.Mask(b).coefficients, [1, 1]))
    result, b = fs.holder(mask), mask.quotient(mask.factors)
    assert result.width <= 1e-6 and fs.verify(result.certificate)
    entries, span = dict(enumerate(map(float, b))), range(len(b) - 1)
    first = [[entries.get(2 * i - j, 0) for j in span] for i in span]
    assert encloses(result, -math.log2(np.abs(np.linalg.eigvals(first)).max()))


def test_a_width_that_floats_cannot_reach_is_not_blamed_on_time():
    result = fs.holder("four-point(1/10)", tol=1e-16)
    assert result.width < 1e-10 and "rounding allowed" in result.message


@pytest.mark.parametrize("w", ["1/16+1/1000", "1/16+1/10^7", "1/16-1/10^5"])
def test_nearly_a_jordan_block(w):
    result = fs.holder(f"four-point({w})")
    assert result.width <= 1e-6 and 1.8 < result.lower < 2


@pytest.mark.parametrize(
    ("mask", "value", "width"),
    [
        (
            fs.Mask(
                "0.4829629131445341 0.8365163037378079 0.2241438680420134 -0.1294095225512604",
                normalize=True,
            ),
            0.5500157,
            1e-6,
        ),
        (fs.Mask("0.6830 1.1830 0.3170 -0.1831", tol=1e-3), 0.5500157, 2e-2),
        (
            fs.Mask(
                "0 -0.091271763114 -0.057543526229 0.591271763114 1.11508705 0.591271763114 -0.057543526229 -0.091271763114",
                tol=1e-7,
            ),
            1.7011375,
            1e-4,
        ),
        (pywt.Wavelet("db3"), 1.0878339, 1e-6),
    ],
)
def test_typed_filters_carry_their_uncertainty(mask, value, width):
    result = fs.holder(mask)
    assert encloses(result, value, 1e-7) and result.width < width and "assumed" in result.message


@pytest.mark.parametrize(
    ("mask", "order", "sharp"),
    [
        ("four-point", 1, True),
        ("bspline(6)", 5, True),
        ("db6", 2, True),
        ("(1+z)(1+z^2)^2/4", 0, False),
        ("1 1", -1, False),
        ("1 2", -1, False),
        ("ternary-four-point", 2, True),
    ],
)
def test_the_order(mask, order, sharp):
    result = fs.smoothness(mask)
    assert (result.order, result.sharp) == (order, sharp)
    assert [test.smoothness for test in result.results] == list(range(order + 2))
    assert ("not C^" in result.message) == sharp
