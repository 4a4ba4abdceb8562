"""Masks with a dilation matrix in files, and on the command line."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from support import DATA, rows

import fastsubdiv as fs
from fastsubdiv.analysis import exponents

TURN = "1 -1; 1 1"
TERNARY = np.multiply.outer(*[np.array([1, 2, 3, 2, 1])] * 2)


def table(mask, delimiter):
    layers = mask if np.ndim(mask) == 3 else [mask if np.ndim(mask) == 2 else [mask]]
    return "\n\n".join("\n".join(delimiter.join(map(str, r)) for r in part) for part in layers)


@rows("lattices")
def test_every_kind_of_file(row, tmp_path):
    options = {"dilation": row["dilation"], "offset": row["offset"]}
    mask = fs.Mask(row["mask"], **options)
    floats, path = np.asarray(mask), tmp_path / "mask.txt"
    texts = [table(row["mask"], between) for between in " ,;\t"]
    texts += ["The mask\n" + texts[0], "a = " + str(row["mask"]).replace("'", "")]
    for text in texts:
        path.write_text(text)
        assert fs.read_masks(path, **options) == [mask], text
    path.write_text(table(floats, ","))
    (printed,) = fs.read_masks(path, **options)
    assert np.array_equal(printed, floats) and printed.sum_rules == mask.sum_rules
    path = tmp_path / "masks.json"
    path.write_text(json.dumps([row["mask"]] * 3))
    assert fs.read_masks(path, **options) == [mask] * 3
    for content in (row, options | {"masks": [row["mask"]]}, options | {"a": row["mask"]}):
        path.write_text(json.dumps(content))
        assert fs.read_masks(path) == [mask]
    np.save(tmp_path / "a.npy", floats)
    np.savez(tmp_path / "a.npz", a=floats)
    # MATLAB keeps two axes, and no further ones of length 1 at the end.
    dropped = floats.reshape(len(floats), -1) if floats.shape[2:] == (1,) else floats
    scipy.io.savemat(tmp_path / "a.mat", {"a": dropped}, oned_as="column")
    for name in ("a.npy", "a.npz", "a.mat"):
        assert fs.read_masks(tmp_path / name, **options) == [mask]


def test_a_list_of_objects(tmp_path):
    table = json.loads((DATA / "lattices.json").read_text())
    for chosen in (table, [table[4], table[6]]):  # two 3 × 3 masks are no matrix mask
        (tmp_path / "a.json").write_text(json.dumps(chosen))
        found = fs.read_masks(tmp_path / "a.json")
        assert [(m.name, m.sum_rules) for m in found] == [
            (r["name"], r["sum_rules"]) for r in chosen
        ]


def test_whole_numbers_with_a_point(tmp_path):
    text = '{"mask": [[1], [1]], "dilation": [[1.0, -1.0], [1.0, 1.0]], "offset": [-1.0, 2.0]}'
    (tmp_path / "a.json").write_text(text)
    assert fs.read_masks(tmp_path / "a.json") == [fs.Mask("1; 1", dilation=TURN, offset=(-1, 2))]


def test_arity_3_in_two_variables(tmp_path):
    mask, path = fs.Mask(TERNARY, arity=3, normalize=True), tmp_path / "a.txt"
    path.write_text("Tensor\n" + table(mask.coefficients, " "))
    assert fs.read_masks(path, dim=2, arity=3) == fs.read_masks(path, dilation="3 0; 0 3") == [mask]
    with pytest.raises(fs.MaskError, match="bivariate"):
        fs.read_masks(path, arity=3)
    path.write_text(json.dumps([{"mask": mask.coefficients, "arity": 3}] * 3, default=str))
    assert fs.read_masks(path) == [mask] * 3


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("0 1/4 0\n1/4 1 1/4\n0 1/4 0", {}, "lattice.*dilation"),
        (table(fs.Mask("sqrt3").coefficients, " "), {}, "lattice.*dilation"),
        ("1\n1", {"dilation": TURN, "dim": 3}, "contradicts"),
        ("1\n1", {"dilation": "1 0; 0 2"}, "^dilation must be expanding"),
        ("1\n1", {"dilation": TURN, "stencils": True}, "one variable"),
        ("1/2\n1\n1/2\n\n1\n1", {"dilation": TURN}, "end one mask"),
        ("-1/16\n\n9/16\n1\n9/16\n\n-1/16", {"dilation": TURN}, "cell is empty"),
        ("O.5\n1\n0.5", {"dilation": TURN}, "line 1"),
        ('{"mask": "sqrt3", "dilation": 2}', {}, "has the dilation"),
        ('{"mask": [[1], [1]], "dilation": [[1, 0.5], [1, 1]]}', {}, "integers"),
        ('{"dilation": 2, "masks": [[0.75, 0.25], [0.25, 0.75]]}', {}, "stencils"),
    ],
)
def test_refusals(tmp_path, text, options, cause):
    (tmp_path / "a.txt").write_text(text)
    with pytest.raises(fs.MaskError, match=cause):
        fs.read_masks(tmp_path / "a.txt", **options)


@pytest.mark.parametrize("delimiter", " ,;\t")
@pytest.mark.parametrize("cells", [[[1, 1], [1, 1]], [[0, 1], [1, 2]], [[1, 2], [3, 2], [1, 1]]])
def test_two_columns_of_integers_are_not_one_of_decimals(tmp_path, cells, delimiter):
    (tmp_path / "a.csv").write_text(table(cells, delimiter))
    assert fs.read_masks(tmp_path / "a.csv", dilation=TURN) == [fs.Mask(cells, dilation=TURN)]


@pytest.mark.parametrize("text", ["0,5\n1,0\n0,5", "0,5\n1\n0,5", "0,50\n1,00\n0,50"])
def test_a_column_with_decimal_commas(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    assert fs.read_masks(tmp_path / "a.csv", dilation=TURN) == [
        fs.Mask("1/2; 1; 1/2", dilation=TURN)
    ]


@pytest.mark.parametrize(
    "words",
    [
        ("sqrt3",),
        ("1/2; 1; 1/2", "--dilation", TURN),
        ("1/2 1 1/2", "--dilation", "-2"),
        ("ternary-four-point",),
        ("(1+x+x^2)^2 (1+y+y^2)^2/9", "--arity", "3"),
    ],
    ids=str,
)
def test_the_lines_of_check_are_read_back(command, words):
    first = command("check", *words, "--json")[1]
    Path("a.jsonl").write_text(first * 3)
    assert json.loads(first)["verdict"] == "converges"
    assert command("check", "--file", "a.jsonl", "--json")[1] == first * 3


def test_smoothness_of_a_surface(command, monkeypatch):
    status, out, _ = command("smoothness", "loop", "--json", "--certificate", "c.json")
    found = json.loads(out)
    assert (status, found["order"], round(found["sobolev"]["lower"], 5)) == (0, 2, 3.5)
    assert command("verify", "c.json")[0] == 0

    def refuse(*_, **__):
        raise fs.LimitError("too large")

    monkeypatch.setattr(exponents, "holder", refuse)
    status, out, _ = command("smoothness", "loop")
    assert status == 0 and "C^2" in out and "too large" in out and "Sobolev exponent" in out


def test_options_of_the_commands(command):
    def report(*words):
        status, out, err = command(
            "report", *words, "--columns", "dilation,shift", "--format", "csv"
        )
        return err if status else next(csv.reader(out.splitlines()[1:]))[1:3]

    Path("hat.txt").write_text("1/2\n1\n1/2\n")
    hat = ("--file", "hat.txt", "--dilation")
    assert report(*hat, "-1 1; -1 -1", "--offset", "-3,2") == ["[-1 1; -1 -1]", "(-2, 2)"]
    assert report(*hat, TURN, "--offset", "-1") == ["[1 -1; 1 1]", "(0, -1)"]
    assert report(*hat, "-2") == ["-2", "1"]
    assert "--offset" in report(*hat, TURN, "--offset", "1.5")
    assert "each variable" in report(*hat, TURN, "--offset", "1 2 3")
    assert "--dilation must be expanding" in report(*hat, "1 0; 0 1")
    assert "dilation [[1, -2], [2, -1]]" in command("schemes")[1]
    listed = map(json.loads, command("schemes", "--json")[1].splitlines())
    assert {r["name"]: r.get("dilation") for r in listed}["quincunx"] == [[1, -1], [1, 1]]
