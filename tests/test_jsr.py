import io
import json
import math
from fractions import Fraction as F

import numpy as np
import pytest
from definition import best_rate
from support import rows

import fastsubdiv as fs

PAIR = [[[1, 1], [0, 1]], [[1, 0], [1, 1]]]
GOLDEN = (1 + math.sqrt(5)) / 2
SIGNED = [[["1/2", "5/4"], ["-1/4", "1"]], [["1", "0"], ["3/2", "-3/4"]]]
TABLES = "0.5,1.25\n-0.25,1\n\n1,0\n1.5,-0.75\n"


def assert_encloses(result, radius):
    assert result.lower <= radius * (1 + 1e-15) and radius * (1 - 1e-15) <= result.upper
    assert result.upper - result.lower <= 1e-6 * radius
    assert fs.verify(json.dumps(result.certificate))


@rows("jsr")
def test_reference_sets(row):
    result, (low, high) = fs.jsr(row["matrices"]), row["radius"]
    assert result.lower <= high * (1 + 1e-12) and low * (1 - 1e-12) <= result.upper
    assert result.upper <= result.lower * (1 + 1e-6) and fs.verify(result.certificate)


def test_random_sets_against_short_products():
    rng = np.random.default_rng(0)
    for _ in range(25):
        size = rng.integers(1, 5)
        matrices = rng.integers(-4, 5, (rng.integers(1, 4), size, size)) / 4
        result = fs.jsr(matrices, tol=1e-2)
        assert best_rate(matrices, 5) <= result.upper + 1e-4 <= 1.01 * result.lower + 2e-4
        product = np.linalg.multi_dot([np.eye(size), *matrices[list(result.word[::-1])]])
        assert best_rate(product[None], 1) ** (1 / len(result.word)) >= result.lower - 1e-4
        assert fs.verify(result.certificate)


@pytest.mark.parametrize(
    ("matrices", "radius"),
    [
        (np.array(PAIR, np.float32), GOLDEN),
        ({"A": PAIR[0], "B": PAIR[1]}, GOLDEN),
        (["1 1; 0 1", "1 0; 1 1"], GOLDEN),
        ("A = [1 1; 0 1]; B = [1 0; 1 1];", GOLDEN),
        ("{{{1,1},{0,1}}, {{1,0},{1,1}}}", GOLDEN),
        (str(np.array(PAIR)), GOLDEN),
        ("[1 1; 0 1]/2 [1 0; 1 1]/2", GOLDEN / 2),
        ([[F(1, 2), 7], [0, "-2/3"]], 2 / 3),
        (["3", "-4"], 4),
        ([[[0, 0], [0, 0]]], 0),
        ("[0 1; 0 0] [0 2; 0 0]", 0),
        ("[0 1; 0 0] [0 0; 1 0]", 1),
        ("[3/5 -4/5; 4/5 3/5] [1 0; 0 1/2]", 1),
        ("[sqrt(2) 1; 0 1]", math.sqrt(2)),
        (np.array(PAIR) * 1e99, GOLDEN * 1e99),
        (np.array(PAIR) * 1e-99, GOLDEN * 1e-99),
        ("[1 1e30; 0 1] [1 0; 1e-30 1]", GOLDEN),
        ("[0 1; 1e-300 0]", 1e-150),
    ],
)
def test_known_radii(matrices, radius):
    result = fs.jsr(matrices)
    assert_encloses(result, radius)
    low, high = map(float, result.message.split("[")[1].split("]")[0].split(","))
    assert low <= result.lower and result.upper <= high and len(result.message) < 90


@pytest.mark.parametrize(
    "data",
    [
        TABLES.encode(),
        TABLES.replace("\n", "\r\n").encode("utf-16"),
        TABLES.replace(",", ";").replace(".", ",").encode("utf-8-sig"),
        TABLES.replace(",", "\t").encode(),
        TABLES.replace("\n\n", "\n-----\n").encode(),
        f"{TABLES},\n,\n".encode(),
        f"sep=,\n{TABLES}".encode(),
        f"```csv\n{TABLES}```\n".encode(),
        json.dumps({"name": "signed", "matrices": SIGNED}).encode(),
    ],
)
def test_files(data, tmp_path):
    (tmp_path / "set").write_bytes(data)
    assert fs.jsr(tmp_path / "set", time_limit=0).certificate["matrices"] == SIGNED


@pytest.mark.parametrize(
    ("matrices", "error", "cause"),
    [
        ([], fs.MaskError, "empty"),
        (None, fs.MaskError, "must be a list"),
        ([[1, 2, 3], [4, 5, 6]], fs.MaskError, "2 × 3"),
        ([PAIR[0], [[1]]], fs.MaskError, "matrix 2 has size 1"),
        ([[[1, 2], [3]]], fs.MaskError, "differ in length"),
        ([[math.nan]], fs.MaskError, "finite"),
        ([[1j]], fs.MaskError, "complex"),
        ("[1 x; 0 1]", fs.MaskError, "not a number"),
        ("1,2\n\n3,4", fs.MaskError, "blank line"),
        ("1,(0.25)\n0,1", fs.MaskError, "may be a negative"),
        (np.eye(129), fs.LimitError, "128"),
        ([[[1]]] * 257, fs.LimitError, "256"),
        ([[1e101]], fs.LimitError, "an entry"),
        ([[1e-101]], fs.LimitError, "scale them"),
    ],
)
def test_bad_sets(matrices, error, cause):
    with pytest.raises(error, match=cause):
        fs.jsr(matrices)


@pytest.mark.parametrize(
    ("option", "why"), [({"time_limit": 0}, "time"), ({"tol": 1e-99}, "round")]
)
def test_a_width_out_of_reach_is_explained(option, why):
    result = fs.jsr(PAIR, **option)
    assert result.lower <= GOLDEN <= result.upper and why in result.message
    assert fs.verify(result.certificate)


def test_the_command(command, monkeypatch):
    np.save("pair.npy", PAIR)
    for words in (
        ["[1 1; 0 1]", "[1 0; 1 1]"],
        ["-1 -1; 0 -1", "1 0; 1 1"],
        ["pair.npy"],
        ["--file", "pair.npy"],
        ["--file", "-"],
        ["-"],
    ):
        monkeypatch.setattr("sys.stdin", io.StringIO("1 1\n0 1\n\n1 0\n1 1\n"))
        status, out, _ = command("jsr", *words, "--json", "--certificate", "proof.json")
        assert status == 0 and json.loads(out)["lower"] == pytest.approx(GOLDEN)
        assert command("verify", "proof.json")[0] == 0
    for words, cause in (([], "give matrices"), (["none.csv"], "cannot read"), (["1 2"], "square")):
        status, _, err = command("jsr", *words)
        assert status and cause in err
