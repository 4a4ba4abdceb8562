"""Wavelets, open curves, and maps of the highest smoothness."""

import json
from pathlib import Path

import numpy as np
import pytest
import pywt
from matplotlib.figure import Figure
from support import SIX_POINT

import fastsubdiv as fs
from fastsubdiv.plots import curves


def drawn(figure):
    return [ax.lines[-1].get_data() for ax in figure.axes]


def blank():
    return Figure().subplots(1, 2)


@pytest.mark.parametrize(
    "name",
    [
        "db2",
        "db5",
        "sym4",
        "coif2",
        "bior2.2",
        "bior2.4",
        "bior3.5",
        "bior4.4",
        "bior5.5",
        "rbio1.3",
        "rbio4.4",
    ],
)
def test_wavelets_against_pywavelets(name):
    wavelet = pywt.Wavelet(name)
    *_, phi, psi, x = wavelet.wavefun(level=12)
    ours = drawn(fs.plot_wavelet(wavelet, ax=blank()))
    # PyWavelets counts from the zeros that pad a filter.
    x = x - np.flatnonzero(wavelet.rec_lo)[0]
    for (places, values), theirs in zip(ours, (phi, psi)):
        assert np.abs(np.interp(places, x, theirs) - values).mean() < 0.01


def test_a_dual_in_either_direction_and_at_any_offset():
    mask, dual = fs.Mask("db3"), np.asarray(fs.Mask("db3"))
    x, psi = drawn(fs.plot_wavelet(mask, ax=blank()))[1]
    for other in (dual, dual[::-1], fs.Mask(dual, offset=7)):
        np.testing.assert_allclose(
            drawn(fs.plot_wavelet(mask, dual=other, ax=blank()))[1], (x, psi)
        )
    moved = drawn(fs.plot_wavelet(fs.Mask(mask, offset=3), ax=blank()))[1]
    np.testing.assert_allclose(moved, (x + 3, psi))


def test_masks_without_a_wavelet():
    for mask, dual, cause in (
        ("cubic", None, "not orthogonal.*dual="),
        ("cubic", "linear", "not biorthogonal"),
        ("ternary-four-point", None, "arity 2"),
        ("loop", None, "one variable"),
        ("linear", "-1 2 6 2 -1", "sum"),
    ):
        with pytest.raises(fs.MaskError, match=cause):
            fs.plot_wavelet(mask, dual=dual, ax=blank())


def test_commands_and_real_text(command):
    Path("points.csv").write_text("0,0\n1,0\n1,1\n")
    for arguments, words in (
        (["linear", "--dual", "[-1,2,6,2,-1]/4"], "wavelet ψ(x)"),
        (["db2", "--kind", "wavelet"], "scaling function φ(x)"),
        (["four-point", "--points", "points.csv", "--boundary", "keep"], "control polygon"),
        (["four-point", "--kind", "norms"], "0.001"),
    ):
        assert command("plot", *arguments, "-o", "p.svg") == (0, "", "")
        assert f">{words}</text>" in Path("p.svg").read_text("utf-8")
    command("plot", "db2", "-o", "p.pdf")
    assert b"/Type3" not in Path("p.pdf").read_bytes()
    assert command("plot", "db2", "--kind", "norms", "--dual", "db2", "-o", "p.svg")[0] == 2


def test_a_bad_path_is_found_before_the_work(tmp_path, monkeypatch):
    monkeypatch.setattr(curves, "check", None)
    monkeypatch.setattr(curves, "norms", None)
    for plot in (
        lambda path: fs.plot_limit("db2", path),
        lambda path: fs.plot_wavelet("db2", path),
        lambda path: fs.plot_norms("db2", 5, path),
        lambda path: fs.plot_curve("db2", [[0, 0], [1, 1]], path),
    ):
        with pytest.raises(FileNotFoundError):
            plot(tmp_path / "missing" / "p.png")
        with pytest.raises(fs.MaskError, match="must end in"):
            plot(tmp_path / "p.txt")


def test_highest_smoothness_against_single_masks(tmp_path):
    grid = {"w": [-0.6, -0.1, 0.0625, 0.15], "t": [0, 3 / 256]}
    found = fs.smoothness_map(SIX_POINT, grid, out=tmp_path / "out")
    assert set(found.order.flat) == {-1, 0, 1, 2}
    for record in found.records():
        tests = fs.smoothness(fs.Family(SIX_POINT).at(**record["params"]))
        assert record["order"] == tests.order or not record["decided"]
    assert fs.load(tmp_path / "out" / "C2").smoothness == 2
    with pytest.raises(fs.MaskError, match="every order"):
        fs.smoothness_map(SIX_POINT, grid, smoothness=1)


def test_inconclusive_points_are_shown(command):
    arguments = ["sweep", "four-point", "--param", "w=0.1,0.19,0.49,0.6", "--highest"]
    arguments += ["--max-level", 6]
    status, out, _ = command(*arguments, "--plot", "map.svg", "--save", "map.csv")
    assert status == 0
    for label in ("C^1", "C^0, and C^1 inconclusive", "inconclusive", "diverges"):
        assert f"  {label}  " in out and f">{label}</text>" in Path("map.svg").read_text("utf-8")
    rows = ["w,order,decided", "0.1,1,True", "0.19,0,False", "0.49,-1,False", "0.6,-1,True"]
    assert Path("map.csv").read_text().split() == rows
    second = json.loads(command(*arguments, "--json")[1].splitlines()[1])
    assert second == {"params": {"w": 0.19}, "order": 0, "decided": False}
    assert (
        command(*arguments, "--smoothness", 1)[0] == command(*arguments, "--save", "m.npz")[0] == 2
    )
