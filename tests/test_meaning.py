"""Which masks given numbers stand for: nothing is snapped, dropped or lost to rounding."""

import math
import random
from fractions import Fraction as F

import definition
import numpy as np
import pytest
import sympy

import fastsubdiv as fs
from fastsubdiv import schemes


@pytest.mark.parametrize(
    "mask",
    [
        [2**-51, 1, 1 - 2**-51],
        np.float32([2**-22, 1, 1 - 2**-22]),
        [1 - 2**-53, 2**-53, 2**-53, 1 - 2**-53],
    ],
)
def test_a_float_is_not_snapped_to_a_divergent_neighbour(mask):
    literal = fs.Mask(mask, tol=0)
    assert literal.exact and literal.coefficients == tuple(F(float(x)) for x in mask)
    assert len(mask) == 4 or fs.check(literal).verdict == "converges"
    assert not fs.Mask(mask).exact
    assert fs.check(mask, max_level=20).verdict != "diverges"


def test_an_exact_mask_rounds_to_the_floats_that_were_given():
    rng = random.Random(1)
    for _ in range(400):
        x = rng.randint(0, 100) / 100 + rng.choice([0, 0, 1e-17, 2**-53, -(2**-52), 1e-300])
        kind = rng.choice([np.float64, np.float32])
        given = np.array([x, 1 - x, 1 - x, x], dtype=kind)
        mask = fs.Mask(given, tol=rng.choice([0, 1e-9]))
        if mask.exact:
            assert [kind(c) for c in mask.coefficients] == list(np.trim_zeros(given))


def test_floats_computed_from_fractions_keep_their_exact_norms_with_a_warning():
    mask = [0.99, 1 - 0.99, 1 - 0.99, 0.99]
    assert not fs.Mask(mask).exact and fs.check(mask).level == 58
    with pytest.warns(UserWarning, match="nearby.*99/100"):
        assert fs.norms(mask, 1, exact=True) == [F(198, 100)]


@pytest.mark.parametrize(
    "text",
    [
        "exp(-200), 1, 1-exp(-200)",
        "exp(-5000), 1, 1",
        "sqrt(1+10^-200)-1, 1, 2-sqrt(1+10^-200)",
        "(1+z)(exp(-200) + (1-exp(-200)) z)",
        "corner-cutting(exp(-200))",
    ],
)
@pytest.mark.parametrize("tol", [0, 1e-9])
def test_a_tiny_irrational_is_not_zero(text, tol):
    mask = fs.Mask(text, tol=tol)
    assert not mask.exact and fs.check(mask, max_level=8).verdict != "diverges"


@pytest.mark.parametrize(
    ("source", "normalize"),
    [
        ("1e-140, 2e-140, 1e-140, sqrt(2)*1e-140", True),
        ("1e-140, 2e-140, 1e-140, pi*1e-140", True),
        ("1e-140 (1+z)^2 + exp(1)*1e-140*z^3", True),
        ([F(1, 10**140), F(2, 10**140), F(1, 10**140), sympy.erf(1) / 10**140], True),
        ("(1+z)^2/2 + exp(-320)*z*10^70*10^70", False),
    ],
)
def test_tiny_irrationals_count_once_they_are_scaled_up(source, normalize):
    result = fs.check(source, normalize=normalize)
    assert result.reason == "sum-rule" and fs.verify(result.certificate)


def test_what_cancellation_has_lost_is_refused():
    with pytest.raises(fs.MaskError, match="precisely"):
        fs.Mask("(1+z)^2/2 + ((1+exp(-320))z - z)*10^70*10^70")
    family = fs.Family("1/2, 1 + (1+exp(-320))w^2 - w^2, 1/2")
    assert fs.sweep(family, {"w": [1, 1e70]}).verdict.tolist() == [1, 0]
    with pytest.raises(fs.MaskError, match="precisely"):
        family.at(w=10**70)


def test_multiples_of_one_root_are_exact():
    assert fs.Mask("[1 3 3 1] * sqrt(2) / 8", normalize=True) == fs.Mask("[1 3 3 1]/4")
    assert fs.Mask([1 / sympy.sqrt(2)] * 2, normalize=True) == fs.Mask("1 1")
    assert not fs.Mask("sqrt(2), 2 sqrt(2), sqrt(2 + 10^-200)", normalize=True).exact


def test_a_change_of_tol_in_each_entry_is_all_that_a_factor_needs():
    mask = np.array([1, 4, 6, 4, 1]) / 8 + np.array([9, -9, 0, 9, -9]) * 1e-10
    result = fs.check(mask, smoothness=2)
    assert result.verdict == "converges" and result.assumed_factors == 4
    assert fs.check_many(mask[None], smoothness=2).verdict[0] == 1
    assert fs.Mask(mask, tol=8e-10).factors < 4


def test_a_tensor_product_keeps_the_radii():
    t = fs.Mask("0.0001 1.0000 0.9998", tol=1e-3)
    product = schemes.tensor_product(t, t)
    assert product.uncertainty >= t.uncertainty
    assert fs.check(product, max_level=4).verdict == fs.check(t).verdict == "inconclusive"
    result = fs.check(schemes.tensor_product("db3", "chaikin"))
    assert result.verdict == "converges" and fs.verify(result.certificate)


@pytest.mark.parametrize(
    ("family", "options"),
    [
        ("1/w, 2/w, 1/w", {"normalize": True}),
        ("1/2, 1 + 1/(1/w) - w, 1/2", {}),
        ("(1+z)^3 w / (2 w (1+z))", {}),
    ],
)
def test_a_pole_that_cancels_is_still_left_out(family, options):
    found = fs.parameter_range(family, -1, 1, **options)
    assert found.converges and not any(low <= 0 <= high for low, high in found.converges)
    swept = fs.sweep(family, {"w": [-1, 0, 1]}, **options)
    assert swept.verdict.tolist() == [1, 0, 1] and swept.reasons[swept.reason[1]] == "undefined"
    with pytest.raises(fs.MaskError, match="undefined"):
        fs.Family(family, **options).at(w=0)


@pytest.mark.parametrize("name", ["\u00b5", "\u03f5", "\\mu"])
def test_a_parameter_keeps_its_name_in_any_spelling(name, command):
    text = "{0}, 1-{0}, 1-{0}, {0}".format(name)  # noqa: UP032
    assert fs.Family(text).at(**{name: "1/4"}).coefficients[0] == F(1, 4)
    assert list(fs.sweep(text, {name: [0.25]}).params) == [name]
    assert fs.Family(text + "+t").fix(**{name: 0.25}).parameters == ("t",)
    assert command("range", text, "--param", f"{name}=0.1:0.4")[0] == 0
    assert fs.sweep(lambda t, μ: [μ, 1, 1 - μ], {"\u00b5": [0.5], "t": [2]}).verdict[0, 0] == 1


def test_symbols_in_x_and_y():
    assert fs.Mask("(1+x)^2 (1+y)^2/4") == fs.Mask("(1+z1)^2 (1+z2)^2/4")
    assert fs.Mask("(1+x)(1+y)^2(1+z)/2") == fs.Mask("(1+z1)(1+z2)^2(1+z3)/2")
    assert fs.Mask("(1+x)^3/4") == fs.Mask("(1+z)^3/4")
    assert fs.Family("(1+x)(1+y)(w+(1-w)x*y)").parameters == ("w",)
    assert fs.Family("x 1-x 1-y y").parameters == ("x", "y")
    for family in ("x (1-x) (1-x) x", "x y y x", "x, 1, 1-x"):
        with pytest.raises(fs.MaskError, match="not a number"):
            fs.Mask(family)


def test_fixing_parameters():
    family = fs.Family("t, 0, -w-3t, 0, 1/2+w+2t, 1, 1/2+w+2t, 0, -w-3t, 0, t/(1+t-t)")
    assert family.fix(t=0.1).at(w="1/3") == family.at(w="1/3", t="1/10")
    assert family.fix(t=0).at(w="1/16").coefficients == fs.Mask("four-point").coefficients
    assert math.isclose(family.fix(t="sqrt(2)/100").at(w=0).coefficients[0], 2**0.5 / 100)
    fixed = fs.Family(lambda w, t: [w * t, 1, 1 - w * t]).fix(w=2)
    assert fs.sweep(fixed, {"t": [0.25, 1]}).verdict.tolist() == [1, -1]
    for values, cause in (({"u": 1}, "not a parameter"), ({"w": 0, "t": 0}, "one mask")):
        with pytest.raises(fs.MaskError, match=cause):
            family.fix(**values)


def test_a_family_at_floats_is_its_member_there():
    w = 0.1 + 0.2
    assert fs.Family("four-point").at(w=w).coefficients == tuple(definition.four_point(w))
    assert fs.Family("four-point").at(w=0.3).coefficients == tuple(definition.four_point("3/10"))
    assert fs.Family("four-point").at(w=0.0625 + 2**-56).factors == 4


SQRT3 = "[0 0 0 1/18 0; 0 1/18 1/3 1/3 1/18; 0 1/3 2/3 1/3 0; 1/18 1/3 1/3 1/18 0; 0 1/18 0 0 0]"
HERMITE = "[[[1/2,-1/8],[3/4,-1/8]], [[1,0],[0,1/2]], [[1/2,1/8],[-3/4,-1/8]]]"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["check", SQRT3], ["2 variables", "dilation 2I", "--dilation"]),
        (["check", HERMITE], ["scalar", "3 variables", "matrix masks", "not covered"]),
        (["check", "1 4 6 4 1"], ["--normalize", "one variable", "arity 2", "--arity"]),
        (["check", "0.6830 1.1830 0.3170 -0.1831"], ["--tol 0.001", "--rounded"]),
        (["plot", "[1 2 3 2 1]/3", "-o", "p.png"], ["--arity 3"]),
        (["range", "[-w,0.5+w,0.5+w,-w]", "--param", "w=0:1"], ["fails throughout", "--normalize"]),
        (["range", "w, 2/3, 1, 1-w, 1/3", "--param", "w=0:1"], ["fails throughout", "--arity 3"]),
        (["sweep", "w, 2/3, 1, 1-w, 1/3", "--param", "w=0:1:9"], ["every point", "--arity 3"]),
        (["plot", "[-1 2 6 2 -1]/4", "-o", "p.png"], ["diverges"]),
    ],
)
def test_a_command_says_how_it_read_the_input(arguments, words, command):
    _, out, err = command(*arguments)
    assert all(word in out + err for word in words) and "=True" not in out + err, out + err


def test_the_picture_of_a_divergent_scheme_says_so(tmp_path):
    with pytest.warns(UserWarning, match="diverges"):
        figure = fs.plot_limit("[-1 2 6 2 -1]/4", tmp_path / "p.png")
    assert "diverges" in figure.axes[0].get_title()
