"""Refinement rules as text."""

import contextlib
import pickle
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastsubdiv as fs

FOUR_POINT = "f_{2i} = f_i; f_{2i+1} = 9/16 (f_i + f_{i+1}) - 1/16 (f_{i-1} + f_{i+2})"
# Unsymmetric, so that a reflection or a shift would show.
SKEW = fs.Mask("1/3, 1/4, 2/3, 3/4", offset=-2)


@pytest.mark.parametrize(
    "text",
    [
        FOUR_POINT,
        "f_{2i} = f_i\nf_{2i+1} = (9/16)(f_i + f_{i+1}) - (1/16)(f_{i-1} + f_{i+2})\n",
        "p[2j] = p[j], p[2j-1] = (-p[j-2] + 9p[j-1] + 9p[j] - p[j+1])/16",
        "f_{2i} = f_i; f_{2i+1} = -0.0625f_{i-1}+0.5625f_i+0.5625f_{i+1}-0.0625f_{i+2}",
        r"""\begin{equation}\label{eq:4pt} \left\{ \begin{array}{rcl}
        f^{k+1}_{2i} &=& f^k_i, \\[2mm]  % kept
        f^{k+1}_{2i+1} &=& \displaystyle\frac{9}{16}\left(f^k_i + f^k_{i+1}\right) \nonumber \\
           && - \frac1{16}\bigl[f^k_{i-1} + f^k_{i+2}\bigr],
        \end{array} \right. \qquad i \in \mathbb{Z},\ k \geq 0. \end{equation}""",
    ],
)
def test_the_four_point_rules(text):
    assert fs.Mask(text) == fs.Mask("four-point")


@pytest.mark.parametrize(
    "text",
    [
        "f_{2i} = 2/3 f_i + 1/3 f_{i+1}; f_{2i+1} = 3/4 f_i + 1/4 f_{i+1}",
        "f_{2i+1} = 3/4f_i+1/4f_{i+1}, f_{2i} = 2/3f_i+1/3f_{i+1}.",
        "f_{2i-1} = (3f_{i-1} + f_i)/4 and f_{2(i+1)} = (2f_{i+1} + f_{i+2})/3 for all i",
        "even: f_{2i} = (2f_i + f_{i+1})/3\nodd: f_{2i+1} = (3f_i + f_{i+1})/4",
        "f_2i = (2f_i + f_{i+1})/3 f_2i+1 = (3f_i + f_{1+i})/4",
        "new[2*n] = (2*old[n] + old[n+1])/3\r\nnew[2*n + 1] = (3*old[n] + old[n + 1])/4;",
        "g(2k) := 2/3 f(k) + 1/3 f(k+1); g(2k+1) := 3/4 f(k) + 1/4 f(k+1)",
        "(Sf)_{2i} = (2f_i + f_{i+1})/3, (Sf)_{2i+1} = (3f_i + f_{i+1})/4, i ∈ ℤ",
        "(S_a f^k)_{2i} = (2f^k_i + f^k_{i+1})/3, (S_a f^k)_{2i+1} = (3f^k_i + f^k_{i+1})/4",
        "f'[2i] = (2f[i] + f[i+1])/3; f'[2i+1] = (3f[i] + f[i+1])/4",
        "f_{j+1,2k} = (2f_{j,k} + f_{j,k+1})/3; f_{j+1,2k+1} = (3f_{j,k} + f_{j,k+1})/4",
        "p_{k+1}(2i) = (2p_k(i) + p_k(i+1))/3; p_{k+1}(2i+1) = (3p_k(i) + p_k(i+1))/4",
        "c^1_{2i} = (2c^0_i + c^0_{i+1})/3; c^1_{2i+1} = (3c^0_i + c^0_{i+1})/4",
        "fᵏ⁺¹₂ᵢ = ⅔ fᵏᵢ + ⅓ fᵏᵢ₊₁, fᵏ⁺¹₂ᵢ₊₁ = ¾ fᵏᵢ + ¼ fᵏᵢ₊₁",
        "Corner cutting\n{ f_{2i} = (2f_i + f_{i+1})/3, (2.1)\nf_{2i+1} = (3f_i + f_{i+1})/4, k = 0, 1, ... }",
        r"$$\begin{cases} P_{2i}^{(k+1)} = \frac23P_i^{(k)} + \frac13P_{i+1}^{(k)} \\ P_{2i+1}^{(k+1)} = \dfrac{3P_i^{(k)} + P_{i+1}^{(k)}}{4} \end{cases}$$",
        r"\begin{align*} \mathbf{p}^{k}_{2\ell} &= \tfrac{2}{3}\,\mathbf{p}^{k-1}_\ell + \tfrac13 \mathbf{p}^{k-1}_{\ell+1} \tag{1}\\ \mathbf{p}^{k}_{2\ell+1} &= \frac34\cdot\mathbf{p}^{k-1}_{\ell} + \frac14\mathbf{p}^{k-1}_{\ell+1}\end{align*}",
        r"\[ \hat f_{2\alpha} = (2f_\alpha + f_{\alpha+1})/3 \quad\text{and}\quad \hat{f}_{2\alpha+1} = (3f_\alpha + f_{\alpha+1})/4 \quad (\alpha\in\mathbb Z) \]",
    ],
)
def test_notations(text):
    assert fs.Mask(text) == SKEW


@st.composite
def schemes(draw):
    """The arity, and for each new index e the weights of the old points by their shifts."""
    arity = draw(st.integers(2, 5))
    weight = st.fractions(-2, 2, max_denominator=9).filter(bool)
    weights = st.dictionaries(st.integers(-3, 3), weight, min_size=1, max_size=4)
    order = draw(st.permutations(range(arity)))
    return arity, {e + arity * draw(st.integers(-1, 1)): draw(weights) for e in order}


@given(
    schemes(),
    st.sampled_from(
        [
            ("f_{%s}", "f_{%s}"),
            ("q[%s]", "p[%s]"),
            ("(Sv)(%s)", "v(%s)"),
            ("x^{k+1}_{%s}", "x_{%s}^{(k)}"),
        ]
    ),
    st.sampled_from(["%d/%d ", r"\frac{%d}{%d}", "(%d/%d)*"]),
    st.sampled_from([", ", ";", "\n", r" \\ "]),
)
def test_the_mask_does_what_the_rules_say(scheme, points, fraction, separator):
    (arity, rules), (new, old) = scheme, points
    text = separator.join(
        new % f"{arity}i{e:+}"
        + " = "
        + " + ".join(fraction % c.as_integer_ratio() + old % f"i{s:+}" for s, c in row.items())
        for e, row in rules.items()
    )
    mask, data = fs.Mask(text), {-1: 3, 0: -7, 1: 11}
    by_rules, by_mask = {}, {}
    for i in range(-6, 7):
        for e, row in rules.items():
            by_rules[arity * i + e] = sum(c * data.get(i + s, 0) for s, c in row.items())
    for j, value in data.items():
        for k, a in enumerate(mask.coefficients, mask.offset + arity * j):
            by_mask[k] = by_mask.get(k, 0) + a * value
    assert mask.arity == arity
    assert {k: v for k, v in by_rules.items() if v} == {k: v for k, v in by_mask.items() if v}


def test_refine_iterates_the_rules():
    f = np.array([1.0, 5, -2, 7, 0])
    after = np.roll(f, -1)
    expected = np.column_stack([(2 * f + after) / 3, (3 * f + after) / 4]).ravel()
    rules = "f_{2i} = (2f_i + f_{i+1})/3; f_{2i+1} = (3f_i + f_{i+1})/4"
    assert np.allclose(fs.refine(rules, f, 1, closed=True), expected)


def test_rounded_and_irrational_weights_mean_what_they_do_in_a_list():
    form = "f[2i] = {0} f[i] + {2} f[i-1]; f[2i+1] = {1} f[i] + {3} f[i-1]"
    printed = ["0.6830", "1.1830", "0.3170", "-0.1830"]
    roots = [f"({top})/4" for top in ("1+sqrt(3)", "3+sqrt(3)", "3-sqrt(3)", "1-sqrt(3)")]
    for entries, options in [(printed, {"rounded": True}), (printed, {}), (roots, {})]:
        assert fs.Mask(form.format(*entries), **options) == fs.Mask(", ".join(entries), **options)


@pytest.mark.parametrize(
    ("tension", "name"), [("w", "w"), (r"\omega ", "omega"), ("μ", "μ"), ("w_1", "w_1")]
)
def test_families(tension, name):
    text = r"f^{k+1}_{2i} = f^k_i \\ f^{k+1}_{2i+1} = -Tf^k_{i-1} + (\frac12+T)(f^k_i + f^k_{i+1}) - Tf^k_{i+2}"
    family = pickle.loads(pickle.dumps(fs.Family(text.replace("T", tension))))
    assert family.parameters == (name,)
    assert family.at(**{name: "1/16"}) == fs.Mask("four-point")
    assert family.at(**{name: 0}) == fs.Mask("linear")


def test_a_family_keeps_its_arity_and_offset():
    family = fs.Family(
        "f[3i] = f[i] + 0 f[i+5]; f[3i+1] = (1-a) f[i] + a f[i+1]; f[3i+2] = b f[i] + (1-b) f[i+1]"
    )
    expected = fs.Mask("2/3, 1, 1, 1/3", arity=3, offset=-1)
    assert family.at(a=0, b="1/3") == family.fix(a=0).at(b="1/3") == expected
    assert family.fix(b=0).at(a="1/3").offset == -2
    assert fs.sweep(family, {"a": [1 / 3], "b": [1 / 3]}).level.tolist() == [[1]]


@pytest.mark.parametrize("kind", [fs.Mask, fs.Family])
@pytest.mark.parametrize(
    ("odd", "words"),
    [
        ("", r"2i\+1 is missing"),
        ("f^{k+1}_{2i+2} = f^k_i", "given twice"),
        ("f^{k+1}_{3i+1} = f^k_i", "differ in arity"),
        ("g^{k+1}_{2i+1} = f^k_i", "vector schemes"),
        ("ODD = f^k_i + g^k_i", "several sequences"),
        ("ODD = f^k_i f^k_{i+1}", "nonlinear"),
        (r"ODD = \sqrt{f^k_i}", "nonlinear"),
        ("ODD = 1/f^k_i", "nonlinear"),
        ("ODD = (f^k_i)^2", "nonlinear"),
        ("ODD = f_i^2", "nonlinear"),
        ("ODD = max(f^k_i, f^k_{i+1})", "nonlinear"),
        ("ODD = |f^k_i|", "nonlinear"),
        ("ODD = f^k_i + 1", "constant term"),
        ("ODD = (f^k_i-1 + f^k_i+1)/2", "constant term"),
        ("ODD = 2^{-k} f^k_i", "depend on the level k"),
        ("ODD = w_kf^k_i", "depend on the level k"),
        ("ODD = w^{(k+1)} f^k_i", "depend on the level k"),
        ("ODD = i f^k_i", "depend on the index i"),
        ("ODD = w_i f^k_i", "depend on the index|different levels"),
        ("ODD = f^{k-1}_i", "level before"),
        ("ODD = f^{k+1}_{2i}", "no old point"),
        ("ODD = f^k_{i+1/2}", "no old point"),
        ("ODD = a_{-1} f^k_i", "product or a power"),
        ("ODD = w^{(2)} f^k_i", "product or a power"),
        ("ODD = 0", "no old point"),
        (r"ODD = \sum_j a_j f^k_{i+j}", "write out"),
        ("ODD = f^k_i (2)", "factor or a remark"),
        ("ODD = f^k_i/2 where w is small", "factor or a remark"),
        ("ODD = 0,5 f^k_i", "decimals with a point"),
        ("ODD = w f^k_i, w = 1", "starts no refinement rule"),
        ("2 ODD = f^k_i", "stands inside"),
    ],
)
def test_what_is_refused(kind, odd, words):
    with pytest.raises(fs.MaskError, match=words):
        kind("f^{k+1}_{2i} = f^k_i; " + odd.replace("ODD", "f^{k+1}_{2i+1}"))


def test_other_refusals():
    for text, words in [
        ("f_{2i,2j} = f_{i,j}", "several variables"),
        ("f[2i][2j+1] = f[i][j]", "several variables"),
        ("2 f_{2i} = f_i; f_{2i+1} = f_i", "before the first rule"),
        ("f_{2i} = f_i^p; f_{2i+1} = f_i^p", "nonlinear"),
        ("f_{2i} = c(f_i); f_{2i+1} = f_i", "as a family"),
    ]:
        with pytest.raises(fs.MaskError, match=words):
            fs.Mask(text)
    with pytest.raises(fs.MaskError, match="contradicts arity=3"):
        fs.Mask(FOUR_POINT, arity=3)


@pytest.mark.parametrize(
    "text",
    [
        "f_{2i} = f_i; f_{2i+1} = f_{i+999999999}",
        "f_{65i} = f_i",
        "f_{2i} = f_i;" * 100,
        "f_{2i} = f_i; f_{2i+1} = f_i" + " + f_i" * 10**5,
        "f_{2i} = f_i; f_{2i+1} = " + "(" * 100 + "f_i" + ")" * 100,
        "f_{2i} = f_i; f_{2i+1} = (" + "+".join(f"f[i+{n}]" for n in range(999)) + ")" + "*1" * 999,
    ],
    ids=range(6),
)
def test_limits(text):
    with pytest.raises(fs.LimitError):
        fs.Mask(text)


def test_assignments_of_masks_are_no_rules():
    for text in ("a(z) = z(1+z)^2/2", "a_k = 1/2, 1, 1/2", "a(2i) = [1 2 1]/2"):
        assert fs.Mask(text).coefficients == (Fraction(1, 2), 1, Fraction(1, 2))


PIECES = [
    *[
        "f_i",
        "f_{i+1}",
        "f[i-1]",
        "f(i)",
        "f_{2i+1}",
        "f^k_i",
        "w",
        "i",
        "k",
        "2",
        "0",
        "0.5",
        "sqrt",
        "pi",
        "c",
        "array",
        "é",
        "²",
        "₂",
        "ǂ",
        "ǂ0",
    ],
    *[r"\frac", r"\left(", r"\right)", r"\\", r"\begin{cases}", r"\hat", r"\in"],
    *"+-*/^_(){}[],;=&'.\n ",
]


@settings(max_examples=400)
@given(st.lists(st.sampled_from(PIECES), max_size=8), st.integers(0, len(FOUR_POINT)))
def test_damaged_rules_raise_only_our_errors(pieces, place):
    noise = "".join(pieces)
    for text in (FOUR_POINT[:place] + noise + FOUR_POINT[place:], FOUR_POINT[:25] + noise):
        for kind in (fs.Mask, fs.Family):
            with contextlib.suppress(fs.MaskError, fs.LimitError):
                kind(text)
