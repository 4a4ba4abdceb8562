"""`holder_map` and `smoothest`."""

import csv
import json
import math
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction as F

import numpy as np
import pytest

import fastsubdiv as fs

FAMILY = "-b, a, 1/2+b, 1-2a, 1/2+b, a, -b"
GRID = {"a": np.linspace(-0.1, 0.3, 13), "b": np.linspace(-0.1, 0.2, 11)}


def cut(w):
    return [w, 1 - w, 1 - w, w]


def assert_same(x, y):
    for field in ("lower", "upper", "verdict", "reason"):
        np.testing.assert_array_equal(getattr(x, field), getattr(y, field), strict=True)


@pytest.mark.parametrize(
    ("family", "box", "options"),
    [
        (FAMILY, {"a": (-0.1, 0.3), "b": (-0.1, 0.2)}, {}),
        ("ternary-four-point", {"mu": (-1, 1.5)}, {}),
        ("1, x, x, 1", {"x": (-0.5, 6)}, {"normalize": True}),
        ("1/x, 1, 1 - 1/x", {"x": (0.5, 4)}, {}),
        ("w sqrt(2), 1 - w sqrt(2), 1 - w sqrt(2), w sqrt(2)", {"w": (0, 1)}, {}),
        (cut, {"w": (-0.2, 1.2)}, {}),
    ],
)
def test_the_map_agrees_with_holder(family, box, options):
    rng, family = np.random.default_rng(0), fs.Family(family, **options)
    params = {name: rng.uniform(*ends, 9 if len(box) == 1 else 4) for name, ends in box.items()}
    found = fs.holder_map(family, params)
    assert (found.upper - found.lower <= 1e-3).all()
    for place in np.ndindex(found.shape):
        point = {name: params[name][i] for name, i in zip(params, place)}
        single = fs.holder(family.at(**point), tol=1e-4)
        assert found.lower[place] <= single.upper and single.lower <= found.upper[place]
        assert found.verdict[place] == np.sign(single.lower)


def test_bad_points_are_marked():
    found = fs.holder_map("1/x, 1, 1 - 1/x", {"x": [0, 0.5, 2, 1e-200]})
    assert [row["reason"] for row in found.records()][:3] == [
        "undefined",
        "spectral-radius",
        "polytope",
    ]
    assert np.isnan(found.lower[0]) and found.upper[1] < 0 and found.verdict[3] < 1
    broken = fs.holder_map("x, 1, 1/2", {"x": [0, 0.5]})
    assert broken.verdict.tolist() == [-1, 1] and np.isnan(broken.upper[0])
    with pytest.raises(fs.MaskError, match="one variable"):
        fs.holder_map("butterfly", {"w": [0]})


def test_delivery_changes_nothing(tmp_path):
    expected, folder = fs.holder_map(FAMILY, GRID), tmp_path / "out"
    with ThreadPoolExecutor(2) as executor:
        assert_same(fs.holder_map(FAMILY, GRID, chunk_size=17, executor=executor), expected)
    fs.holder_map(FAMILY, GRID, out=folder, chunk_size=50)
    sorted(folder.glob("*.npz"))[1].unlink()
    assert_same(fs.holder_map(FAMILY, GRID, out=folder, chunk_size=50), expected)
    with pytest.raises(fs.MaskError):
        fs.holder_map(FAMILY, GRID, out=folder, chunk_size=50, tol=1e-2)
    with pytest.raises(fs.MaskError):
        fs.sweep(FAMILY, GRID, out=folder, chunk_size=50)
    expected.save(tmp_path / "map.npz")
    for stored in (folder, tmp_path / "map.npz"):
        assert_same(fs.load(stored), expected)
        assert repr(fs.load(stored)) == repr(expected)


def test_tables(tmp_path):
    found = fs.holder_map(FAMILY, GRID)
    found.save(tmp_path / "map.csv")
    with open(tmp_path / "map.csv", newline="") as file:
        table = list(csv.DictReader(file))
    for name in ("lower", "upper"):
        assert [float(row[name]) for row in table] == getattr(found, name).ravel().tolist()
    pytest.importorskip("xarray")
    data = found.to_xarray()
    assert data["lower"].dims == ("a", "b") and np.array_equal(data["upper"], found.upper)


def test_the_map_command(command, tmp_path):
    words = ["sweep", "ternary-four-point", "--param", "mu=0:0.2:5", "--holder"]
    status, out, _ = command(*words, "--json", "--save", "map.npz", "--plot", "map.png")
    lower = [json.loads(line)["lower"] for line in out.splitlines()]
    assert status == 0 and lower == fs.load("map.npz").lower.tolist()
    assert lower[0] == pytest.approx(math.log(6, 3), abs=1e-3)
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("family", "box", "params", "exponent"),
    [
        ("ternary-four-point", {"mu": (0, 0.2)}, {"mu": F(1, 11)}, math.log(11, 3)),
        ("four-point", {"w": (0, 0.2)}, {"w": F(1, 16)}, 2),
        (FAMILY, {"b": (-0.1, 0.1), "a": (0, 0.3)}, {"a": F(3, 16), "b": F(-1, 32)}, 5),
        ("1/x, 1 - 1/x, 1 - 1/x, 1/x", {"x": (0, 9)}, {"x": F(4)}, 2),
        ("x, y, y, x", {"x": (0, 1), "y": (0, 1)}, {"x": F(1, 4), "y": F(3, 4)}, 2),
        ("x^2/8, 1 - x^2/8, 1 - x^2/8, x^2/8", {"x": (0, 2)}, {"x": math.sqrt(2)}, 2),
        ("x/sqrt(8), 1 - x/sqrt(8), 1 - x/sqrt(8), x/sqrt(8)", {"x": (0, 2)}, {"x": 0.5**0.5}, 2),
        (cut, {"w": (0, 1)}, {"w": F(1, 4)}, 2),
    ],
)
def test_the_smoothest_member(family, box, params, exponent):
    best = fs.smoothest(family, box)
    assert best.params == params and best.exponent.lower == pytest.approx(exponent, abs=1e-5)
    assert fs.verify(best.certificate)


def test_with_no_time_some_member_is_still_proved():
    best = fs.smoothest("four-point", {"w": (0, 0.2)}, time_limit=0)
    assert 0 <= best.params["w"] <= 0.2 and best.exponent.lower <= 2 and fs.verify(best.certificate)


@pytest.mark.parametrize(
    ("family", "box", "cause"),
    [
        ("four-point", {}, "mapping"),
        ("four-point", {"w": 3}, "two ends"),
        ("four-point", {"w": np.array(3)}, "two ends"),
        ("four-point", {"w": (1, 0)}, "low end"),
        ("four-point", {"w": (0, math.nan)}, "finite"),
        ("four-point", {"q": (0, 1)}, "not a parameter"),
        ("butterfly", {"w": (0, 1)}, "one variable"),
        ("x, 3, 1/2", {"x": (0, 1)}, "sum rule"),
    ],
)
def test_bad_searches(family, box, cause):
    with pytest.raises(fs.MaskError, match=cause):
        fs.smoothest(family, box)


def test_the_smoothest_command(command):
    words = ["x, 1, 1/2", "--param", "x=0:1", "--json", "--certificate", "proof.json"]
    status, out, _ = command("smoothest", *words)
    assert status == 0 and json.loads(out)["params"] == {"x": "1/2"}
    assert command("verify", "proof.json")[0] == 0
