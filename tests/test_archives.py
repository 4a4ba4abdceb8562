"""Filters in .npz and .mat files."""

import sys

import numpy as np
import pytest
import pywt
from scipy.io import savemat

import fastsubdiv as fs

BANK = {"lo": np.array(pywt.Wavelet("sym4").rec_lo), "hi": np.array(pywt.Wavelet("sym4").rec_hi)}
WRITERS = {
    "plain.npz": lambda path, arrays: np.savez(path, **arrays),
    "packed.npz": lambda path, arrays: np.savez_compressed(path, **arrays),
    "plain.mat": savemat,
    "packed.mat": lambda path, arrays: savemat(path, arrays, do_compression=True, oned_as="column"),
    "old.mat": lambda path, arrays: savemat(path, arrays, format="4"),
}


@pytest.fixture
def save(tmp_path):
    def to_file(name, arrays):
        WRITERS[name](tmp_path / name, arrays)
        return tmp_path / name

    return to_file


@pytest.mark.parametrize("name", WRITERS)
def test_one_array_or_a_choice(save, name):
    expected = [fs.Mask("sym4")]
    assert fs.read_masks(save(name, {"h": BANK["lo"]}), normalize=True) == expected
    path = save(name, BANK)
    assert fs.read_masks(path, key="lo", normalize=True) == expected
    for key, words in [(None, "several.*'lo', 'hi' with key="), ("h", "no array"), ("hi", "high")]:
        with pytest.raises(fs.MaskError, match=words):
            fs.read_masks(path, key=key, normalize=True)
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(fs.MaskError):
        fs.read_masks(path, key="hi")


@pytest.mark.parametrize("name", ["packed.npz", "packed.mat"])
def test_objects_and_large_arrays_are_refused(save, name):
    with pytest.raises(fs.MaskError, match=r"pickled|class cell"):
        fs.read_masks(save(name, {"h": np.array([1, "a"], dtype=object)}))
    with pytest.raises(fs.LimitError, match="unpacked"):
        fs.read_masks(save(name, {"h": np.zeros(2_200_000)}))


def test_the_command(save, command, tmp_path, monkeypatch):
    path = save("plain.mat", {"rows": [[0.75, 0.25], [0.25, 0.75]], "h": [0.5, 1, 0.5]})
    assert "with --key" in command("check", "--file", path)[2]
    assert "converges" in command("check", "--file", path, "--key", "rows", "--stencils")[1]
    assert "needs --file" in command("check", "cubic", "--key", "h")[2]
    (tmp_path / "text").write_text("1 1")
    assert "--key chooses" in command("check", "--file", "text", "--key", "h")[2]
    monkeypatch.setitem(sys.modules, "scipy.io", None)
    assert "fastsubdiv[scipy]" in command("check", "--file", path)[2]
