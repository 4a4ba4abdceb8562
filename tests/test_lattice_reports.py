"""`describe` in several variables and on lattices, against direct iteration."""

import collections
import csv
import itertools
import json
from fractions import Fraction as F

import numpy as np
import pytest
from support import rows

import fastsubdiv as fs
from fastsubdiv.reports.properties import Coefficients

TURN = [[1, -1], [1, 1]]
NEGATIVE = fs.Mask("(1+z)^2 (1+3z)/8", dilation=-2, offset=4)
# generation, reproduction; interpolatory, symmetric
KNOWN = {
    "butterfly": (3, 3, True, True),
    "loop": (3, 1, False, True),
    "doo-sabin": (2, 1, False, True),
    "sqrt3": (2, 1, False, True),
    "interpolatory-sqrt3": (3, 3, True, True),
    "quincunx(6)": (5, 5, True, True),
    "four-eight": (3, 1, False, True),
}


def reference(row):
    return fs.Mask(row["mask"], dilation=row["dilation"], offset=row["offset"])


@pytest.mark.parametrize("name", KNOWN)
def test_known_values(name):
    d = fs.describe(name)
    assert (d.generation, d.reproduction, d.interpolatory, d.symmetric) == KNOWN[name]
    assert d.orthogonal is False and d.support is d.keeps_convexity is None


def test_orthogonal_and_unsymmetric_masks():
    assert fs.describe([[1], [1]], dilation=TURN).orthogonal
    assert not fs.describe([[1], [0], [1]], dilation=TURN).orthogonal
    assert fs.describe([[1, 0], [0, 1]], dilation=[[0, 2], [1, 0]]).orthogonal
    assert not fs.describe([[1, 0], [0, 1]], dilation=TURN).orthogonal
    daubechies = fs.describe(np.asarray(fs.Mask("db2"))[:, None], dilation=TURN)
    assert daubechies.orthogonal and daubechies.finding("orthogonal").within_rounding
    assert not daubechies.symmetric and daubechies.generation == 1
    mirrored = fs.describe("1/4 1/4; 3/4 3/4", dilation=TURN)  # in a line, but about no point
    assert not mirrored.symmetric and mirrored.shift == (F(3, 4), F(1, 2))


def reproduces(mask, shift, degree):
    points = np.moveaxis(np.indices((12,) * mask.dim), 0, -1)
    values, x = fs.refine(mask, points[..., 0], 1, positions=True)
    x = np.moveaxis(x, 0, -1) - np.linalg.solve(mask.dilation, np.array(shift, float).reshape(-1))
    known = ~np.isnan(values)
    for mu in itertools.product(range(degree + 1), repeat=mask.dim):
        if sum(mu) == degree:
            values = fs.refine(mask, (points**mu).prod(axis=-1), 1)
            if not np.allclose(values[known], (x**mu).prod(axis=-1)[known], 1e-12, 1e-9):
                return False
    return True


def assert_reproduction(mask):
    d = fs.describe(mask)
    assert all(reproduces(mask, d.shift, degree) for degree in range(d.reproduction + 1))
    assert not reproduces(mask, d.shift, d.reproduction + 1)


def assert_limit_stencil(mask):
    start, weights = Coefficients(mask).limit_stencil().value
    weights = np.array(weights, dtype=object)
    assert weights.sum() == 1
    # Entry M^L i after L steps, which tends to φ(i). It needs only such entries of the step before.
    a, inverse = np.asarray(mask), np.linalg.inv(mask.dilation)
    taps, found = np.argwhere(a) + mask.offset, {(0,) * mask.dim: 1.0}
    for _ in range(150):
        before, found = found, collections.Counter()
        for j, value in before.items():
            images = (taps + j) @ inverse.T
            whole = (np.abs(images - np.rint(images)) < 1e-9).all(axis=1)
            for i, weight in zip(np.rint(images[whole]).tolist(), a[a != 0][whole]):
                found[tuple(i)] += weight * value
    stencil = {tuple(np.add(i, start)): weight for i, weight in np.ndenumerate(weights)}
    assert max(abs(found[i] - stencil.get(i, 0)) for i in {*found, *stencil}) < 1e-4


@rows("lattices")
def test_against_iteration(row):
    mask = reference(row)
    assert fs.describe(mask).generation == row["sum_rules"] - 1
    assert_reproduction(mask)
    if row["converges"]:
        assert_limit_stencil(fs.Mask(mask, offset=(3, -7, 2)[: mask.dim]))


def test_a_negative_dilation():
    assert_reproduction(NEGATIVE)
    assert_limit_stencil(NEGATIVE)
    d = fs.describe(NEGATIVE)
    assert d.support == 3 and d.keeps_monotonicity is None


def test_rounded_masks():
    text = [[f"{x:.5f}" if x else "0" for x in row] for row in np.asarray(fs.Mask("sqrt3"))]
    mask = fs.Mask(text, dilation=fs.Mask("sqrt3").dilation, rounded=True, offset=-2)
    d = fs.describe(mask)
    assert (d.generation, d.reproduction, d.symmetric, d.interpolatory) == (2, 1, True, False)
    found, true = (Coefficients(m).limit_stencil() for m in (mask, fs.Mask("sqrt3")))
    assert found.value.start == true.value.start
    misses = np.array(found.value.weights) - np.array(true.value.weights, dtype=float)
    assert np.abs(misses).max() <= found.error < 1e-2


def test_printed_zeros_do_not_move_the_shift():
    text = "0.000 0.000 0.000; 0.000 0.250 0.000; 0.250 1.000 0.250; 0.000 0.250 0.000"
    d = fs.describe(text, dilation=TURN, rounded=True, offset=-1)
    assert d.shift == pytest.approx((0, 0), abs=0.01) and d.symmetric and d.interpolatory


def test_limit_stencils_of_surfaces():
    loop = fs.describe("loop")
    a, b = F(1, 12), F(1, 2)
    assert loop.limit_stencil == ((a, a, 0), (a, b, a), (0, a, a))
    assert (loop.limit_offset, loop.approximation_order) == ((-1, -1), 2)
    assert fs.describe("sqrt3").limit_stencil == loop.limit_stencil  # Kobbelt gives the same


def test_tables():
    table = fs.describe(["cubic", "mid-edge"], columns="dilation,support,shift")
    assert repr(table).splitlines()[2:] == [
        "  cubic     2            4        0",
        "  mid-edge  [1 1; 1 -1]  n/a      (-1/2, -1/2)",
    ]
    assert r"$[1\ 1;\ 1\ {-}1]$" in table.format("latex")
    assert list(csv.reader(table.format("csv").splitlines()))[2][1:3] == ["[1 1; 1 -1]", ""]
    assert repr(fs.describe("loop", columns="support")).endswith(
        "support width  not applicable in several variables"
    )
    header = repr(fs.describe(["quincunx(2)", "mid-edge"], width=0.1, time_limit=2)).split("\n")[1]
    assert "dilation" in header and "support" not in header


def test_smoothness_and_reading_the_report_back(command):
    status, out, _ = command("report", "sqrt3", "--json", "--width", "0.1")
    report = json.loads(out)
    assert (status, report["order"], report["approximation_order"]) == (0, 2, 2)
    assert report["sobolev"]["lower"] > report["holder"]["lower"] > 2
    with open("report.json", "w") as file:
        file.write(out)
    assert fs.read_masks("report.json") == [fs.Mask("sqrt3")]


def test_a_family_on_a_lattice(command):
    family = ("0 w 0; 1/2-w 1 1/2-w; 0 w 0", "--dilation", "1 -1; 1 1", "--param", "w=0.2:0.3")
    status, out, _ = command("report", *family, "--json")
    ranges = json.loads(out)["ranges"]
    assert status == 0 and [bool(each["converges"]) for each in ranges] == [True, False]
