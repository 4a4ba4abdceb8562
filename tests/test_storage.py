import csv
import errno
import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from support import DATA, SIX_POINT, assert_same, grid

import fastsubdiv as fs

GRID = grid(30, 20)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("name", ["sweep.npz", "folder"])
def test_version_one_keeps_opening(name):
    stored = fs.load(DATA / "format-1" / name)
    assert (stored.family, stored.smoothness, stored.max_level, stored.arity) == (
        "four-point",
        1,
        12,
        2,
    )
    assert stored.params["w"].tolist() == [-0.1, 0, 0.1, 0.18, 0.19, 0.6]
    assert stored.verdict.tolist() == [-1, 0, 1, 1, 0, -1] and stored.level.tolist() == [
        0,
        0,
        2,
        8,
        0,
        0,
    ]
    assert (
        stored.mu[2] == pytest.approx(0.6) and stored.reasons[stored.reason[5]] == "end-coefficient"
    )


def test_saving_loading_and_converting(tmp_path):
    result = fs.sweep(SIX_POINT, GRID, max_level=10)
    result.save(tmp_path / "s.npz")
    loaded = fs.load(tmp_path / "s.npz")
    assert_same(loaded, result)
    assert repr(loaded) == repr(result)
    assert np.array_equal(
        np.load(tmp_path / "s.npz", allow_pickle=False)["verdict"], result.verdict
    )
    result.save(tmp_path / "s.csv")
    table = np.genfromtxt(tmp_path / "s.csv", delimiter=",", names=True)
    np.testing.assert_array_equal(table["mu"].reshape(30, 20), result.mu)
    np.testing.assert_array_equal(table["t"][:20], GRID["t"])
    data = result.to_xarray()
    assert (
        data.level.dims == ("w", "t")
        and data.level.sel(w=GRID["w"][9], t=GRID["t"][11]) == result.level[9, 11]
    )


def test_names_stay_text_and_do_not_collide(tmp_path):
    result = fs.sweep(lambda *p: [p[0], 1, 1 - p[0]], {"=1+1": [0.5], "mu": [0], "$\\x$": [1, 2]})
    result.save(tmp_path / "s.csv")
    assert next(csv.reader((tmp_path / "s.csv").read_text().splitlines()))[:2] == [
        "'=1+1",
        "mu_param",
    ]
    assert result.to_xarray().mu.dims[1] == "mu_param"
    assert result.plot(tmp_path / "s.png").axes[0].get_xlabel() == "$\\x$"


def test_a_full_disk_loses_nothing(tmp_path, monkeypatch):
    expected, real, calls = fs.sweep(SIX_POINT, GRID), os.fsync, []
    expected.save(tmp_path / "s.npz")

    def fill_up(descriptor):
        calls.append(descriptor)
        if len(calls) > 4:
            raise OSError(errno.ENOSPC, "No space left on device")
        real(descriptor)

    monkeypatch.setattr(os, "fsync", fill_up)
    with pytest.raises(OSError, match="No space"):
        fs.sweep(SIX_POINT, GRID, out=tmp_path / "out", chunk_size=64)
    with pytest.raises(OSError, match="No space"):
        fs.sweep("four-point", {"w": [0]}).save(tmp_path / "s.npz")
    monkeypatch.undo()
    assert_same(fs.load(tmp_path / "s.npz"), expected)
    with pytest.raises(fs.MaskError, match="incomplete"):
        fs.load(tmp_path / "out")
    first = tmp_path / "out" / "chunk-00000000.npz"
    written = first.stat().st_ino
    (tmp_path / "out" / "chunk-00000001.npz").write_bytes(b"damaged")
    assert_same(fs.sweep(SIX_POINT, GRID, out=tmp_path / "out"), expected)
    assert first.stat().st_ino == written


def test_a_killed_sweep_resumes(tmp_path):
    arguments = [
        "sweep",
        SIX_POINT,
        "--param",
        "w=-0.6:0.6:300",
        "--param",
        "t=-0.3:0.3:200",
        "--chunk-size",
        "64",
    ]
    with subprocess.Popen(
        [sys.executable, "-m", "fastsubdiv", *arguments, "--out", tmp_path]
    ) as process:
        while len(list(tmp_path.glob("chunk-*"))) < 5 and process.poll() is None:
            time.sleep(0.005)
        process.kill()
    assert process.returncode == -signal.SIGKILL
    assert_same(
        fs.sweep(SIX_POINT, grid(300, 200), out=tmp_path), fs.sweep(SIX_POINT, grid(300, 200))
    )


def test_a_large_folder_is_read_on_demand(tmp_path, monkeypatch):
    monkeypatch.setattr("fastsubdiv.sweeps.results._KEPT_IN_MEMORY", 10)
    lazy, expected = (
        fs.sweep(SIX_POINT, GRID, out=tmp_path, chunk_size=100),
        fs.sweep(SIX_POINT, GRID),
    )
    assert repr(lazy) == repr(expected) and list(lazy.records()) == list(expected.records())
    assert_same(lazy, expected)


@pytest.mark.parametrize(
    "change",
    [
        {"family": "corner-cutting"},
        {"params": {"w": [0, 0.2]}},
        {"smoothness": 1},
        {"max_level": 5},
        {"budget": 9},
        {"family": lambda w: [w, 1, 1 - w]},
    ],
)
def test_a_folder_of_another_sweep_is_left_untouched(tmp_path, change):
    first = "four-point" if not callable(change.get("family")) else lambda w: [w * w, 1, 1 - w * w]
    sweep = {"family": first, "params": {"w": [0, 0.1]}, "out": tmp_path}
    fs.sweep(**sweep)
    before = contents(tmp_path)
    with pytest.raises(fs.MaskError, match="different sweep"):
        fs.sweep(**sweep | change)
    assert contents(tmp_path) == before


def test_a_folder_of_other_files_is_left_untouched(tmp_path):
    (tmp_path / "thesis.tex").write_text("mine")
    with pytest.raises(fs.MaskError, match="not empty"):
        fs.sweep("four-point", {"w": [0]}, out=tmp_path)
    assert contents(tmp_path) == {"thesis.tex": b"mine"}


def test_foreign_and_damaged_files(tmp_path):
    path, good = tmp_path / "s.npz", (DATA / "format-1" / "sweep.npz").read_bytes()
    arrays = dict(np.load(DATA / "format-1" / "sweep.npz"))
    newer = np.array(json.dumps(json.loads(str(arrays["meta"])) | {"version": 2}))
    for change, cause in (
        ({"meta": newer}, "version 2"),
        ({"mu": np.array([None] * 6)}, "mu has"),
        ({"level": np.zeros(2, int)}, "level has"),
    ):
        np.savez(path, **arrays | change)
        with pytest.raises(fs.MaskError, match=cause):
            fs.load(path)
    rng, expected = np.random.default_rng(3), fs.load(DATA / "format-1" / "sweep.npz")
    for place in rng.integers(len(good), size=600):
        path.write_bytes(
            good[:place] + bytes([rng.integers(256)]) + good[place + 1 :][: len(good) * (place % 5)]
        )
        try:
            assert_same(fs.load(path), expected)
        except (fs.MaskError, fs.LimitError) as error:
            assert "s.npz" in str(error)
