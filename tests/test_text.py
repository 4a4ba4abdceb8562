from fractions import Fraction as F

import numpy as np
import pytest
import sympy
from definition import four_point
from hypothesis import given, settings
from hypothesis import strategies as st

import fastsubdiv as fs

FOUR_POINT = tuple(four_point("1/16"))


@pytest.mark.parametrize(
    "text",
    [
        "-1/16 0 9/16 1 9/16 0 -1/16",
        "a = [-1 0 9 16 9 0 -1]/16;",
        "a = [-1 0 9 ...\n 16 9 0 -1]' ./ 16; % the 4-point scheme",
        "[-1; 0; 9; 16; 9; 0; -1] / 16",
        "1/16*[-1, 0, 9, 16, 9, 0, -1]",
        "1/16 [-1 0 9 16 9 0 -1]",
        "-(1, 0, -9, -16, -9, 0, 1)/2^4",
        "(-1 0 9 16 9 0 -1)/16",
        "{-1/16, 0, 9/16, 1, 9/16, 0, -1/16}",
        "Out[3]= {-(1/16), 0, 9/16, 1, 9/16, 0, -(1/16)}",
        "{-6.25*^-2, 0., 0.5625`20., 1., 0.5625, 0., -0.0625}",
        "List[Rational[-1, 16], 0, Rational[9, 16], 1, 9/16, 0, -1/16]",
        r"\frac{1}{16}(−1, 0, 9, 16, 9, 0, −1)",
        r"$\mathbf{a} = \left\{-\tfrac{1}{16},\,0,\,\frac9{16},\;1,\ \dfrac{9}{16},0,-\frac{1}{16}\right\}$",
        r"\[ \frac{1}{16}\begin{pmatrix} -1 & 0 & 9 & 16 & 9 & 0 & -1 \end{pmatrix}. \]",
        r"a(z) = -\frac{1}{16}z^{-3} + \frac{9}{16} z^{-1} + 1 + \frac{9}{16}z - \frac{1}{16} z^3",
        "(1+z)⁴(−1+4z−z²)/16",
        "– 1⁄16,\u00a00,\u20099/16, 1, 9/16, 0, –1/16",
        "\ufeff-0.0625\t0\t.5625\t1\t5.625e-1\t0\t-6.25D-02\r\n",
        "-0,0625; 0; 0,5625; 1; 0,5625; 0; -0,0625",
        "-0,0625 0 0,5625 1 0,5625 0 -0,0625",
        "np.array([-1, 0, 9, 16, 9, 0, -1], dtype=np.float64) / 16",
        "array([-0.0625,  0.    ,  0.5625,  1.    ,\n        0.5625,  0.    , -0.0625])",
        "[-0.0625  0.      0.5625  1.\n  0.5625  0.     -0.0625]",
        "[np.float64(-0.0625), 0, Fraction(9, 16), 1, Decimal('0.5625'), 0, -1/16,]",
        "a <- c(-1, 0, 9, 16, 9, 0, -1)/16",
        "a =\n\n  Columns 1 through 4\n\n -0.0625 0 0.5625 1.0000\n\n  Columns 5 through 7\n\n 0.5625 0 -0.0625\n",
        "a =\n\n   1.0e-01 *\n\n -0.625 0 5.625 10 5.625 0 -0.625",
        "-1/16\n0\n9/16\n1\n9/16\n0\n-1/16",
        "[-1, 0, 9, 16, 9, 0, -1] * sqrt(2) / sqrt(512)",
    ],
)
def test_pasted_text(text):
    mask = fs.Mask(text)
    assert mask.exact and mask.coefficients == FOUR_POINT


@pytest.mark.parametrize(
    "text",
    [
        "(1+z)^4/8",
        "z^-2 (1+z)**4 / 8",
        "0 0 1/8 1/2 3/4 1/2 1/8 0",
        "⅛ ½ ¾ ½ ⅛",
        "1/8 (1 + z)^4",
        "2((1+z)/2)^4",
        "(1-z^2)^4/(8(1-z)^4)",
        "(z+2+1/z)^2/8",
    ],
)
def test_symbols(text):
    assert fs.Mask(text).coefficients == (F(1, 8), F(1, 2), F(3, 4), F(1, 2), F(1, 8))


@pytest.mark.parametrize(
    "text",
    [
        "(1+sqrt(3))/4, (3+sqrt(3))/4, (3-sqrt(3))/4, (1-sqrt(3))/4",
        "(1+√3)/4 (3+√3)/4 (3−√3)/4 (1−√3)/4",
        "{1 + Sqrt[3], 3 + Sqrt[3], 3 - Sqrt[3], 1 - Sqrt[3]} Sqrt[2]/(4 Sqrt[2])",
        r"\frac{1+\sqrt{3}}{4}, \frac{3+\sqrt3}{4}, \frac{3-3^{1/2}}{4}, \frac{1-2\cos(\pi/6)}{4}",
        "(1+z)^2 ((1+sqrt(3)) + (1-sqrt(3)) z)/4",
        [(k + s * sympy.sqrt(3)) / 4 for k, s in ((1, 1), (3, 1), (3, -1), (1, -1))],
    ],
    ids=range(6),
)
def test_irrational_entries(text):
    mask = fs.Mask(text)
    assert not mask.exact and mask.factors == 2 and mask.uncertainty < 1e-50
    np.testing.assert_allclose(
        np.asarray(mask), np.array([1, 3, 3, 1]) / 4 + np.array([1, 1, -1, -1]) * 3**0.5 / 4
    )


@pytest.mark.parametrize(
    "text",
    [
        "[1 2 1; 2 4 2; 1 2 1]/4",
        "[[1 2 1]\n [2 4 2]\n [1 2 1]]/4",
        "{{1,2,1},{2,4,2},{1,2,1}}/4",
        "[1 2 1\n2 4 2\n1 2 1]/4",
        "(1+z1)^2(1+z_2)^2/4",
        r"\frac14\begin{bmatrix}1&2&1\\2&4&2\\1&2&1\\\end{bmatrix}",
    ],
)
def test_matrices(text):
    assert np.array_equal(np.asarray(fs.Mask(text)) * 4, [[1, 2, 1], [2, 4, 2], [1, 2, 1]])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no coefficients"),
        ("1/0", "division by zero"),
        ("1/2 1 oops", "entry 3.*oops"),
        ("1 NaN", "entry 2.*finite"),
        ("1, -inf", "entry 2.*finite"),
        ("1 2j", "entry 2.*complex"),
        ("1 sqrt(-1)", "complex"),
        ("1,,1", "entry 2 is empty"),
        ("1, 2 3, 4", "missing before '3'"),
        ("1.2.3 1", "missing"),
        ("[1 2", "never closed"),
        ("[[1, 2], [3]]", "ragged"),
        ("1/2 1 - 1/2", "one entry or two"),
        ("1,1; 1,1", "decimal comma"),
        ("1½ ½", "mixed number"),
        ("1/4sqrt(2), 1", "denominator"),
        ("[0.1 0.2 ... 0.9]", "shortened"),
        ("1 2 1\n2 4 2", "wrapped list or the rows"),
        ("1/(1+z)", "not a polynomial"),
        ("25% 75%", "unexpected character"),
        ("__import__('os').getcwd()", "unexpected character"),
    ],
)
def test_bad_or_ambiguous_text_names_the_cause(text, cause):
    with pytest.raises(fs.MaskError, match=cause):
        fs.Mask(text)


PIECES = [
    *"0123456789+-*/^()[]{},;. \n\\_=%&'−√½²",
    "z",
    "z1",
    "z2",
    "w",
    "e",
    "pi",
    "sqrt",
    "frac",
    "log",
    "exp",
    "1e9",
    "1e-900",
    "0.5",
    "db",
    "four-point",
    "bspline",
    "Fraction",
]
TEXT = st.lists(st.sampled_from(PIECES), max_size=14).map("".join) | st.text(max_size=12)
ATOMS = st.sampled_from(
    ["0", "1", "2", "3", "1/2", "0.3", "1e-900", "1e99", "z", "z1", "z2", "w", "pi", "sqrt(2)"]
)
FORMULAS = st.recursive(
    ATOMS,
    lambda inner: (
        st.builds("({}{}{})".format, inner, st.sampled_from([*"+-*/^,; "]), inner)
        | st.builds("{}({})".format, st.sampled_from(["sqrt", "log", "exp", "tan", "-"]), inner)
    ),
    max_leaves=8,
)


@settings(max_examples=3000)
@given(TEXT | FORMULAS, st.sampled_from([fs.Mask, fs.Family]), st.booleans())
def test_only_our_own_errors_come_out(text, build, normalize):
    try:
        assert repr(build(text, normalize=normalize)).startswith(build.__name__)
    except (fs.MaskError, fs.LimitError) as error:
        assert str(error) and "\n" not in str(error)


@given(
    st.lists(st.fractions(-9, 9, max_denominator=99).filter(bool), min_size=2, max_size=9),
    st.sampled_from([" ", ",", ", ", ";", "\n", "\t"]),
    st.sampled_from(["{}", "[{}]", "({})", "{{{}}}", "a = [{}];"]),
)
def test_printed_fractions_come_back(entries, separator, frame):
    text = frame.format(separator.join(map(str, entries)))
    assert fs.Mask(text).coefficients == tuple(entries)
