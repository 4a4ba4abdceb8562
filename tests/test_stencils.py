"""Stencils, one refinement rule a row."""

import contextlib
import pickle
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastsubdiv as fs

from_stencils = fs.Mask.from_stencils


@pytest.mark.parametrize(
    ("rows", "name"),
    [
        ("3/4 1/4; 1/4 3/4", "chaikin"),
        ("3/4, 1/4\n1/4, 3/4\n", "chaikin"),
        (r"\frac14\begin{pmatrix} 3 & 1 \\ 1 & 3 \end{pmatrix}", "chaikin"),
        (np.array([[0.75, 0.25], [0.25, 0.75]]), "chaikin"),
        ("1; -1/16 9/16 9/16 -1/16", "four-point"),
        ("[0 16 0 0; -1 9 9 -1]/16", "four-point"),
        ("[1], [-1, 9, 9, -1]/16", "four-point"),
        ([1, "[-1 9 9 -1]/16"], "four-point"),
        ([["1/8", "3/4", "1/8"], [0.5, Fraction(1, 2)]], "cubic"),
        ("[-7 105 35 -5]/128\n[-5 35 105 -7]/128", "dual-four-point"),
        ("1; 2/3 1/3; 1/3 2/3", "bspline(1, arity=3)"),
        ("1; 1/3 2/3; 2/3 1/3", "bspline(1, arity=3)"),
    ],
)
def test_known_schemes(rows, name):
    assert from_stencils(rows) == fs.Mask(name)


def test_options():
    assert from_stencils("1; 1").coefficients == (1, 1)
    mask = from_stencils([[3, 1], [1, 3]], normalize=True, offset=2, name="cut")
    assert (mask, mask.name) == (fs.Mask("[1 3 3 1]/4"), "cut")


@given(st.integers(2, 4), st.lists(st.integers(1, 9), min_size=1, max_size=5), st.data())
def test_any_mask_with_two_factors_comes_back_unreflected(arity, rest, data):
    mask = np.convolve(np.convolve(rest, [1] * arity), [1] * arity)
    rows = data.draw(st.permutations([mask[e::arity][::-1] for e in range(arity)]))
    found, expected = (
        from_stencils(rows, normalize=True),
        fs.Mask(mask, arity=arity, normalize=True),
    )
    assert (found.coefficients, found.arity) == (expected.coefficients, arity)


@pytest.mark.parametrize("options", [{}, {"rounded": True}, {"tol": 1e-3}, {"factors": 2}])
def test_rounded_decimals_mean_what_they_do_in_a_list(options):
    rows = [[-0.0617, 0.7407, 0.3704, -0.0494], [-0.0494, 0.3704, 0.7407, -0.0617]]
    line = [-0.0494, -0.0617, 0, 0.3704, 0.7407, 1, 0.7407, 0.3704, 0, -0.0617, -0.0494]
    text = "; ".join(["1", *(" ".join(map(str, row)) for row in rows)])
    for stencils, mask in [([[1], *rows], line), (text, str(line))]:
        found, expected = from_stencils(stencils, **options), fs.Mask(mask, arity=3, **options)
        assert (found.coefficients, found.exact) == (expected.coefficients, expected.exact)
        assert (found.factors, found.note) == (expected.factors, expected.note)
    again = fs.Mask(pickle.loads(pickle.dumps(from_stencils(text))), rounded=True)
    assert again == from_stencils(text, rounded=True)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("2/3 1/3; 1/3 2/3", "several ways"),
        ("0.7 0.3; 0.3 0.7", "several ways"),
        ("0.749 0.251; 0.251 0.749", "several ways"),
        ("1/2 1/2; 1/2 1/2", "several ways"),
        ("1; -1 9 9 -1", "sum to 1, 16"),
        ("1 -1; 1 -1", "sum to 0, 0"),
        ("1/4 3/4 3/4 1/4", "at least two"),
        ([], "at least two"),
        (["chaikin", "chaikin"], "stencil 1"),
        ([[1], [0.5, "x"]], "stencil 2"),
        ("f_{2i} = f_i; f_{2i+1} = f_i", "rules, not stencils"),
    ],
)
def test_what_is_refused(rows, words):
    with pytest.raises(fs.MaskError, match=words):
        from_stencils(rows)


def test_arity_and_limits():
    with pytest.raises(fs.MaskError, match="contradicts arity=3"):
        from_stencils("1; 1/2 1/2", arity=3)
    for rows in ("1;" * 65, [[1]] * 10**6, "1; 1e90 1-1e90"):
        with pytest.raises(fs.LimitError):
            from_stencils(rows)


@given(st.lists(st.sampled_from([*"01[]();,\n -", "1/2 ", "0.250 ", "sqrt(2)"]), max_size=14))
def test_noise_raises_only_our_errors(pieces):
    with contextlib.suppress(fs.MaskError, fs.LimitError):
        from_stencils("".join(pieces), rounded=len(pieces) % 2 == 0)


@pytest.mark.parametrize(
    "text",
    [
        "1\n-1/16 9/16 9/16 -1/16\n",
        "# four points\n1; -1/16 9/16 9/16 -1/16",
        "rule,a,b,c,d\neven,,1,,\nodd,-0.0625,0.5625,0.5625,-0.0625",
        "0;1;0;0\r\n-0,0625;0,5625;0,5625;-0,0625",
        '{"stencils": [[1], [-0.0625, 0.5625, 0.5625, -0.0625]]}',
        "[0 16 0 0;\n -1 9 9 -1]/16",
        "even = [1]\nodd = [-1 9 9 -1]/16",
        '[[1], ["-1/16", "9/16", "9/16", "-1/16"]]',
    ],
)
def test_files(tmp_path, text):
    (tmp_path / "rows").write_text(text)
    assert fs.read_masks(tmp_path / "rows", stencils=True) == [fs.Mask("four-point")]


def test_the_command(command, tmp_path):
    expected = command("norms", "chaikin", "--json")[1].replace('"chaikin"', "null")
    (tmp_path / "rows").write_text("3/4 1/4\n1/4 3/4\n")
    for words in (["3/4", "1/4;", "1/4", "3/4"], ["3/4 1/4", "1/4 3/4"], ["--file", "rows"]):
        assert command("norms", "--stencils", *words, "--json") == (0, expected, "")
    status, _, err = command("norms", "--file", "rows")
    assert status == 2 and "pass --stencils" in err
    (tmp_path / "rows").write_text("O.75 0.25\n0.25 0.75\n")
    assert "O.75" in command("norms", "--stencils", "--file", "rows")[2]


def test_lines_of_text_are_one_mask_only_if_they_cannot_be_stencils_of_another():
    with pytest.raises(fs.MaskError, match="from_stencils"):
        fs.Mask("3/4 1/4\n1/4 3/4")
    assert fs.Mask("1/4 3/4\n3/4 1/4") == fs.Mask("[1 3 3 1]/4")
    assert fs.Mask("1 2 3\n2 1", arity=3, normalize=True) == fs.Mask("[1 2 3 2 1]/3", arity=3)
