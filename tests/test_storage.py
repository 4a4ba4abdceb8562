import csv
import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from support import DATA, SIX_POINT, assert_same, grid

import fastsubdiv as fs
from fastsubdiv.sweeps.runner import Runner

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
    monkeypatch.setattr("fastsubdiv.sweeps.grid_results.KEPT_IN_MEMORY", 10)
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


@pytest.mark.parametrize("name", [".DS_Store", "Thumbs.db", "desktop.ini", "._x", ".gitkeep"])
def test_a_folder_with_only_clutter_counts_as_empty(tmp_path, name):
    (tmp_path / name).write_text("kept")
    assert_same(fs.sweep(SIX_POINT, GRID, out=tmp_path), fs.load(tmp_path))
    assert (tmp_path / name).read_text() == "kept"


def before_write(monkeypatch, number, action):
    """Run `action` while the file with this number is written but not yet in its place."""
    real, calls = os.fsync, []

    def fsync(descriptor):
        calls.append(descriptor)
        if len(calls) == number:
            action()
        real(descriptor)

    fs.sweep(SIX_POINT, GRID)  # the cache of kernels writes files too
    monkeypatch.setattr(os, "fsync", fsync)


@pytest.mark.parametrize("number", [1, 3], ids=["manifest", "chunk"])
def test_a_second_run_of_the_same_sweep_spoils_nothing(tmp_path, monkeypatch, number):
    def second():
        live = list(tmp_path.glob(".*"))
        assert_same(fs.sweep(SIX_POINT, GRID, out=tmp_path, chunk_size=100), expected)
        assert live and all(path.exists() for path in live)

    expected = fs.sweep(SIX_POINT, GRID)
    before_write(monkeypatch, number, second)
    assert_same(fs.sweep(SIX_POINT, GRID, out=tmp_path, chunk_size=64), expected)
    assert_same(fs.load(tmp_path), expected)
    assert not list(tmp_path.glob(".*"))


@pytest.mark.parametrize("hard_links", [True, False])
def test_of_two_sweeps_that_start_at_once_one_is_told(tmp_path, monkeypatch, hard_links):
    def refuse(*_):
        raise OSError(errno.EPERM, "Operation not permitted")

    if not hard_links:
        monkeypatch.setattr(os, "link", refuse)
    before_write(monkeypatch, 1, lambda: fs.sweep(SIX_POINT, GRID, out=tmp_path, smoothness=1))
    with pytest.raises(fs.MaskError, match="different sweep"):
        fs.sweep(SIX_POINT, GRID, out=tmp_path)
    assert_same(fs.load(tmp_path), fs.sweep(SIX_POINT, GRID, smoothness=1))


def test_an_old_partial_file_is_cleared_and_its_writer_recovers(tmp_path, monkeypatch):
    def much_later():
        (live,) = tmp_path.glob(".*")
        os.utime(live, (0, 0))
        fs.sweep(SIX_POINT, GRID, out=tmp_path)
        assert not live.exists()

    before_write(monkeypatch, 2, much_later)
    assert_same(fs.sweep(SIX_POINT, GRID, out=tmp_path), fs.sweep(SIX_POINT, GRID))


def test_two_processes_on_one_folder_both_finish(tmp_path):
    command = [sys.executable, "-m", "fastsubdiv", "sweep", SIX_POINT, "--out", tmp_path]
    command += ["--param", "w=-0.6:0.6:100", "--param", "t=-0.3:0.3:60", "--chunk-size", "16"]
    runs = [subprocess.Popen(command, stdout=subprocess.DEVNULL) for _ in range(2)]
    assert [run.wait(300) for run in runs] == [0, 0]
    assert_same(fs.load(tmp_path), fs.sweep(SIX_POINT, grid(100, 60)))


def test_a_read_only_folder_opens_if_finished_and_fails_early_if_not(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EROFS, "Read-only file system")

    expected = fs.sweep(SIX_POINT, GRID, out=tmp_path / "whole", chunk_size=100)
    part = shutil.copytree(tmp_path / "whole", tmp_path / "part")
    (part / "chunk-00000002.npz").unlink()
    monkeypatch.setattr(Path, "write_bytes", refuse)
    monkeypatch.setattr(Runner, "run", lambda *_: pytest.fail("the work has begun"))
    assert_same(fs.sweep(SIX_POINT, GRID, out=tmp_path / "whole"), expected)
    with pytest.raises(OSError, match="Read-only"):
        fs.sweep(SIX_POINT, GRID, out=part)


def test_foreign_and_damaged_files(tmp_path):
    path, good = tmp_path / "s.npz", (DATA / "format-1" / "sweep.npz").read_bytes()
    arrays = dict(np.load(DATA / "format-1" / "sweep.npz"))
    newer = np.array(json.dumps(json.loads(str(arrays["meta"])) | {"version": 3}))
    for change, cause in (
        ({"meta": newer}, "version 3"),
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


@pytest.mark.parametrize(("change", "resumes"), [(2**-51, True), (1e-12, False)])
def test_a_function_may_differ_in_its_last_bits_on_another_processor(tmp_path, change, resumes):
    def family(error):
        return lambda w: [np.exp(w) * (1 + error), 1, 1 - np.exp(w)]

    params = {"w": np.linspace(-2, 1, 40)}
    expected = fs.sweep(family(0), params, out=tmp_path, chunk_size=16)
    (tmp_path / "chunk-00000001.npz").unlink()
    if resumes:
        assert (fs.sweep(family(change), params, out=tmp_path).verdict == expected.verdict).all()
    else:
        with pytest.raises(fs.MaskError, match="different sweep"):
            fs.sweep(family(change), params, out=tmp_path)
