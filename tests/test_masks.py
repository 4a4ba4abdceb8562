import pickle
from decimal import Decimal
from fractions import Fraction as F

import definition
import numpy as np
import pytest
import pywt
import sympy
from support import rows

import fastsubdiv as fs
from fastsubdiv import schemes

CHAIKIN = (F(1, 4), F(3, 4), F(3, 4), F(1, 4))
Z = sympy.Symbol("z")


@pytest.mark.parametrize(
    "source",
    [
        CHAIKIN,
        [0, 0.25, 0.75, 0.75, 0.25, 0.0],
        np.array(CHAIKIN, dtype=np.float32),
        np.array([CHAIKIN], dtype=float).T,
        [Decimal("0.25"), "3/4", sympy.Rational(3, 4), sympy.Float(0.25)],
        sympy.Matrix(CHAIKIN),
        (1 + Z) ** 3 / 4,
        dict(enumerate(CHAIKIN)).values(),
        pywt.Wavelet("bior3.1"),
    ],
    ids=lambda source: type(source).__name__,
)
def test_every_kind_of_number(source):
    mask = fs.Mask(source)
    assert mask.exact and mask.coefficients == CHAIKIN
    assert mask == fs.Mask(CHAIKIN) == pickle.loads(pickle.dumps(mask))
    assert hash(mask) == hash(fs.Mask(CHAIKIN))


def test_a_mask_is_immutable_and_knows_its_place():
    mask = fs.Mask("z^-2 (1+z)^4/8", offset=5)
    assert (mask.offset, mask.arity, mask.factors) == (3, 2, 4)
    assert mask.quotient(3) == (F(1, 8), F(1, 8))
    with pytest.raises(AttributeError):
        mask.arity = 3


def test_the_nearest_floats_to_short_fractions_are_exact():
    assert fs.Mask([0.99, 0.01, 0.01, 0.99]).coefficients[1] == F(1, 100)
    assert fs.Mask([1 / 3, 2 / 3, 2 / 3, 1 / 3]).exact
    x = 2**-0.5
    assert not fs.Mask([x, 1 - x, 1 - x, x]).exact
    assert fs.Mask([x, 1 - x, 1 - x, x], tol=0).coefficients[0] == F(x)


def test_long_decimals_near_more_factors_are_rounded_data():
    text = "-0.06250000001 0 0.56250000001 1 0.56250000001 0 -0.06250000001"
    rounded, literal = fs.Mask(text), fs.Mask(text, tol=0)
    assert (rounded.exact, rounded.factors, literal.exact, literal.factors) == (False, 4, True, 2)
    assert "4 factors" in fs.check(text).message and fs.check(text).assumed_factors == 4
    assert fs.Mask("-0.0712345678 0 0.5712345678 1 0.5712345678 0 -0.0712345678").exact


@pytest.mark.parametrize(
    "name",
    ["db3", "db20", "db38", "sym4", "sym20", "coif5", "coif14", "coif17", "bior4.4", "bior6.8"],
)
def test_a_rounded_filter_gets_its_true_number_of_factors(name):
    wavelet = pywt.Wavelet(name)
    expected = {"bior4.4": 4, "bior6.8": 6}.get(name, wavelet.vanishing_moments_psi)
    assert fs.Mask(wavelet).factors == expected


@pytest.mark.parametrize("moments", [2, 10, 24, 38])
def test_daubechies_filters_lie_within_the_rounded_ones(moments):
    named, rounded = schemes.daubechies(moments), fs.Mask(pywt.Wavelet(f"db{moments}"))
    assert named.factors == moments and named.uncertainty < 1e-50
    assert (abs(named.symbol.values - rounded.symbol.values) <= rounded.symbol.radii).all()


@pytest.mark.parametrize(
    ("text", "words", "options"),
    [
        ("1 4 6 4 1", ["16", "normalize"], {"normalize": True}),
        ("0.25 0.5 0.25", ["sum to 1,", "normalize"], {"normalize": True}),
        (
            "0.4829629131445341 0.8365163037378079 0.2241438680420134 -0.1294095225512604",
            ["√2", "wavelet", "normalize"],
            {"normalize": True},
        ),
        ("0.6830 1.1830 0.3170 -0.1831", ["0.0001", "tol=0.001"], {"tol": 1e-3}),
        ("[1 2 3 2 1]/3", ["arity=3"], {"arity": 3}),
        ("[1 2 3 4 3 2 1]/4", ["arity=4"], {"arity": 4}),
        ("1 2 3 2 1", ["arity=3", "normalize"], {"arity": 3, "normalize": True}),
    ],
)
def test_a_broken_sum_rule_names_its_cure(text, words, options):
    result = fs.check(text)
    assert result.reason == "sum-rule" and all(word in result.message for word in words)
    assert fs.check(text, **options).verdict == "converges"
    assert fs.check(fs.Mask(text), **options).verdict == "converges"


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ([], "no coefficients"),
        ([0, 0.0], "zero"),
        ([1, float("nan")], "entry 2: nan"),
        (np.array([np.inf, 1]), "entry 1: inf"),
        ([1, 1j], "entry 2.*complex"),
        ([1, sympy.I], "entry 2"),
        ([1, Z], "entry 2"),
        ([1, Decimal("NaN")], "entry 2"),
        ([1, None], "entry 2"),
        ([True, True], "entry 1"),
        ([[1, 2], [3, "x"]], r"entry \(2, 2\)"),
        ([[1, 2], [3]], "ragged.*entry 2"),
        ([1, [2, 3]], "ragged"),
        ({1, 2}, "set"),
        (None, "None"),
        (3, "3"),
        ("chaiken", "did you mean 'chaikin'"),
        ("four-point(x=1)", "takes w"),
        ("bspline(1/2)", "integer"),
        ("dubuc-deslauriers(3)", "even"),
    ],
)
def test_bad_input_names_the_entry(source, cause):
    with pytest.raises(fs.MaskError, match=cause):
        fs.Mask(source)


@rows("exponents")
def test_named_schemes_match_the_reference_masks(row):
    name, arity = row["name"], row["arity"]
    argument = name.split("=")[-1]
    builders = {
        "Daubechies": lambda: fs.Mask(name.split()[1]),
        "pseudo": lambda: schemes.pseudo_spline(int(name[15]), int(name[17])),
        "Dubuc": lambda: schemes.dubuc_deslauriers(4, arity),
        "B-spline": lambda: schemes.bspline(int(name[-1])),
        "Hassan": lambda: schemes.ternary_four_point(argument),
        "4-point": lambda: schemes.four_point(argument),
    }
    build = next(
        (b for start, b in builders.items() if name.startswith(start)), lambda: fs.Mask(row["mask"])
    )
    expected = np.array(definition.fractions(row["mask"]), dtype=float)
    np.testing.assert_allclose(np.asarray(build()), expected, rtol=1e-15)


def test_the_schemes_agree_with_each_other():
    def same(x, y):
        return fs.Mask(x).coefficients == fs.Mask(y).coefficients

    assert same(schemes.six_point(), "dubuc-deslauriers(6)")
    assert same(schemes.dual_four_point(), schemes.dual_pseudo_spline(2, 1))
    assert same(schemes.dual_four_point(F(1, 48)), "-5/48 -7/48 5/16 15/16 15/16 5/16 -7/48 -5/48")
    assert same(schemes.corner_cutting(0.25), schemes.chaikin())
    assert same(schemes.ternary_three_point("2/9"), fs.Mask("[-1 0 2 8 9 8 2 0 -1]/9", arity=3))
    assert same("bspline(1, arity=3)", fs.Mask("[1 2 3 2 1]/3", arity=3))
    assert same(schemes.doo_sabin(), schemes.tensor_product("chaikin", "chaikin"))
    assert same(schemes.catmull_clark(), schemes.box_spline(4, 4, 0))
    assert same("4-point", "Four_Point(w = 0.0625)")
    assert all(fs.Mask(name).obeys_sum_rule for name in schemes.names())
