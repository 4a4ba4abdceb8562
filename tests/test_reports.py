"""`describe` against direct iteration and published values, and its tables."""

import csv
import io
import json
import pickle
from fractions import Fraction as F
from pathlib import Path

import numpy as np
import pytest
import pywt

import fastsubdiv as fs
from fastsubdiv.reports import description

# support, generation, reproduction, order; interpolatory, symmetric, orthogonal, keeps convexity
PUBLISHED = {
    "four-point": (6, 3, 3, 1, True, True, False, False),
    "six-point": (10, 5, 5, 2, True, True, False, False),
    "chaikin": (3, 2, 1, 1, False, True, False, True),
    "bspline(5)": (6, 5, 1, 4, False, True, False, True),
    "bspline(3, 3)": (4, 3, 1, 2, False, True, False, True),
    "dual-four-point": (7, 4, 3, 2, False, True, False, False),
    "ternary-four-point": (5, 2, 2, 2, True, True, False, False),
    "pseudo-spline(3, 1)": (8, 5, 3, 3, False, True, False, False),
    "db2": (3, 1, 1, 0, False, False, True, False),
    "db4": (7, 3, 2, 1, False, False, True, False),
}


@pytest.mark.parametrize("name", PUBLISHED)
def test_published_values(name):
    d = fs.describe(name)
    found = d.support, d.generation, d.reproduction, d.order
    found += d.interpolatory, d.symmetric, d.orthogonal, d.keeps_convexity
    assert found == PUBLISHED[name]
    assert d.approximation_order == d.reproduction + 1
    kind = F if d.mask.exact else float
    assert {type(x) for x in (d.support, d.shift, *d.limit_stencil)} == {kind}


def step(mask, data):
    refined = {}
    for j, value in data.items():
        for k, weight in enumerate(mask.coefficients, mask.offset):
            refined[k + mask.arity * j] = refined.get(k + mask.arity * j, 0) + weight * value
    return refined


@pytest.mark.parametrize("offset", [0, -3, 4])
@pytest.mark.parametrize(
    ("text", "arity"),
    [
        ("(1+z)^2 (1+3z)/8", 2),
        ("(1+z)^3 (5-z)/16", 2),
        ("(1+z)^3 (3-z)/8", 2),
        ("(1+z)(2+z+z^2)/4", 2),
        ("(1+z+z^2)^2 (2+z)/9", 3),
        ("dual-four-point", 2),
        ("ternary-three-point", 3),
        ("dubuc-deslauriers(4, 4)", 4),
    ],
)
def test_against_direct_iteration(text, arity, offset):
    mask = fs.Mask(text, arity=arity, offset=offset)
    d, middle = fs.describe(mask), range(-8, 8)

    def refined(function):
        values = step(mask, {j: function(F(j)) for j in range(-30, 30)})
        return [values[i] for i in middle]

    for n in range(d.reproduction + 2):
        samples = [((i - d.shift) / arity) ** n for i in middle]
        assert (refined(lambda x, n=n: x**n) == samples) == (n <= d.reproduction)
    # Steps span the monotone data; lines and hinges span the convex data.
    jumps = [refined(lambda x, c=c: int(x >= c)) for c in range(-15, 15)]
    assert d.keeps_monotonicity == (np.diff(jumps) >= 0).all()
    hinges = [refined(lambda x, c=c: max(s * (x - c), 0)) for c in range(-15, 15) for s in (1, -1)]  # noqa: B023
    assert d.keeps_convexity == (np.diff(hinges, 2) >= 0).all()
    phi = dict(enumerate(d.limit_stencil, d.limit_offset))
    once = step(mask, {0: 1})
    assert sum(phi.values()) == 1
    for i in range(-20, 20):
        assert phi.get(i, 0) == sum(a * phi.get(arity * i - k, 0) for k, a in once.items())


def test_exponents_and_stencils():
    d = fs.describe("db2")
    assert isinstance(d.holder, fs.Exponent) and d.holder.lower < 0.55002 < d.holder.upper + 1e-5
    assert d.sobolev.lower <= 1 <= d.sobolev.upper
    assert d.limit_offset == 1
    assert d.limit_stencil == pytest.approx([(1 + 3**0.5) / 2, (1 - 3**0.5) / 2])
    assert fs.describe("bspline(5)").limit_stencil == tuple(F(k, 120) for k in (1, 26, 66, 26, 1))
    assert fs.describe("four-point").limit_stencil == (1,)
    assert pickle.loads(pickle.dumps(d)).to_dict() == d.to_dict()


def test_rounding_is_never_taken_for_proof():
    table = fs.describe("0.4830 0.8365 0.2241 -0.1294", normalize=True, rounded=True)
    assert table.orthogonal and "orthogonal" in table.within_rounding
    assert table.symmetric is False and "symmetric" not in table.within_rounding
    assert "yes, within rounding" in repr(table) and "1.36602" not in repr(table)
    assert fs.describe(pywt.Wavelet("coif2")).reproduction == 3
    assert fs.describe(pywt.Wavelet("bior4.4")).symmetric
    # a/s = [0.5, 0, 0.5], whose zero may have either sign.
    d = fs.describe("0.500 0.500 0.500 0.500", rounded=True)
    assert d.keeps_monotonicity is None and "rounding" in d.undecided["keeps_monotonicity"]
    assert fs.describe("cubic").within_rounding == []


def test_a_printed_zero_at_an_end_moves_nothing():
    d = fs.describe("0.000 0.333 0.667 0.667 0.333", rounded=True, offset=-1)
    assert d.shift == pytest.approx(0.5, abs=0.01)
    assert d.support == 3 and d.symmetric


def test_what_is_undecided_leaves_the_rest(monkeypatch):
    d = fs.describe("four-point(0.6)")
    assert (d.order, d.approximation_order, d.limit_stencil, d.reproduction) == (-1, None, None, 1)
    assert "undecided: the scheme diverges" in repr(d)
    d = fs.describe([1, 4, 6, 4, 1])
    assert (d.support, d.symmetric, d.reproduction, d.holder, d.order) == (4, True, None, None, -1)
    d = fs.describe("loop", columns="order,support")
    assert (d.order, d.support) == (2, None) and "several variables" in repr(d)

    def refuse(*_, **__):
        raise fs.LimitError("too large")

    monkeypatch.setattr(description, "holder", refuse)
    d = fs.describe("cubic")
    assert d.undecided == {"holder": "too large"} and d.sobolev and d.to_dict()["holder"] is None


def test_one_or_many():
    for one in (["1/2", "1", "1/2"], np.array([0.5, 1, 0.5]), [[0.5, 0.5], [0.5, 0.5]]):
        assert isinstance(fs.describe(one), fs.Description)
    many = fs.describe(["cubic", [0.5, 1, 0.5], fs.Mask("chaikin")])
    assert [d.support for d in many] == [4, 2, 3] and len(many) == 3
    for source, options, cause in (
        (["cubic", "1, oops"], {}, "mask 2"),
        ({}, {}, "no mask"),
        ("cubic", {"columns": "colour"}, "support"),
        ("cubic", {"time_limit": -1}, "time_limit"),
        ("cubic", {"width": 0}, "width"),
        (fs.Family("four-point"), {}, "params"),
        ("four-point", {"params": {"w": 0.1}}, "a range"),
        ("four-point", {"params": {"t": (0, 1)}}, "not a parameter"),
    ):
        with pytest.raises(fs.MaskError, match=cause):
            fs.describe(source, **options)


def test_names_stay_text():
    names = ["=1+2", " @x", "a|b\n[c](d) <i>", r"[x] 50% \a_{b}^$&#~", "Hölder--ω 中"]
    table = fs.describe(dict.fromkeys(names, "linear"), columns=["support"])
    rows = list(csv.reader(io.StringIO(table.format("csv"))))
    assert [row[0] for row in rows[1:4]] == ["'=1+2", "'@x", "a|b [c](d) <i>"]
    assert r"| a\|b [c]\(d) &lt;i&gt; | 2 |" in table.format("markdown")
    assert "<i>" not in table._repr_html_() and len(repr(table).splitlines()) == 7
    latex = table.format("latex")
    assert (
        r"{[}x{]} 50\% \textbackslash{}a\_\{b\}\textasciicircum{}\$\&\#\textasciitilde{}" in latex
    )
    assert r"H\"{o}lder-{}-$\omega$ (U+4E2D)" in latex and latex.isascii()


def test_bounds_are_rounded_outward():
    table = fs.describe(["db2", "db3"], columns=["holder"])
    assert "[0.5500, 0.5501]" in repr(table) and "[1.0878, 1.0879]" in repr(table)


def test_the_command(command):
    Path("masks.csv").write_text("cubic\n1,oops,1\nternary-four-point\n")
    status, out, err = command("report", "--file", "masks.csv", "--format", "csv")
    assert status == 2 and "line 2" in err
    rows = list(csv.DictReader(io.StringIO(out)))
    assert [(row["arity"], row["support"], row["order"]) for row in rows] == [
        ("2", "4", "2"),
        ("3", "5", "2"),
    ]
    fields = json.loads(command("report", "chaikin", "--json")[1])
    assert (fields["shift"], fields["limit_stencil"]) == ("-1/2", ["1/2", "1/2"])
    assert fields["holder"]["lower"] <= 2 <= fields["holder"]["upper"]
    for bad in (
        ["--json", "--format", "csv"],
        ["--param", "w=0:1", "--rounded"],
        ["--param", "w=1"],
    ):
        assert command("report", "four-point", *bad)[0] == 2


def test_a_family_with_its_published_ends(command):
    report = fs.describe("ternary-four-point", params={"mu": (-2, 2)})
    ends = [[end.text for end in found.ends] for found in report.ranges]
    assert ends == [["-1", "1"], ["-1/5", "1/3"], ["1/15", "1/9"], []]
    low, high = map(F, report.format("markdown").split("| C^2 | [")[1].split("]")[0].split(","))
    assert F(1, 15) < low < high < F(1, 9)  # rounded inward
    assert "ternary-four-point,mu,1,end,-0.2,-0.2,'-1/5" in report.format("csv")
    arguments = ["report", "w, 1-w-t, 1-w, w+t", "--param", "w=-1:2", "--param", "t=0"]
    ranges = json.loads(command(*arguments, "--json")[1])["ranges"]
    assert [end["text"] for end in ranges[0]["ends"]] == ["0", "1"]
    assert (
        "$C^{1}$ is undecided within $10^{-7}$ of $0.25$."
        in command(*arguments, "--format", "latex")[1]
    )
