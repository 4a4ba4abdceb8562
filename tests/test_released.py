"""What release 0.1 stored: half-done `out` folders resume, and pickles load and work."""

import pickle
import shutil

import pytest
from released import SWEEPS, W, objects
from support import DATA, assert_same

import fastsubdiv as fs

STORED = DATA / "release-0.1"


@pytest.mark.parametrize("name", SWEEPS)
def test_a_half_done_folder_resumes(name, tmp_path):
    family, params, options = SWEEPS[name]
    out = shutil.copytree(STORED / name, tmp_path / "out")
    first = (out / "chunk-00000000.npz").read_bytes()
    resumed = fs.sweep(family, params, out=out, **options)
    assert (out / "chunk-00000000.npz").read_bytes() == first
    fresh = fs.sweep(family, params, **options)
    assert resumed.verdict.tolist() == fresh.verdict.tolist()
    assert resumed.level.tolist() == fresh.level.tolist()
    assert_same(fs.load(out), resumed)


def test_pickles_load_and_work():
    old, new = pickle.loads((STORED / "objects.pickle").read_bytes()), objects()
    for name in ("mask", "surface"):
        assert old[name] == new[name] and fs.check(old[name]).level == 1
    assert fs.holder(old["rounded"]).lower == pytest.approx(0.55, abs=2e-3)
    assert fs.Mask(old["mask"], rounded=True).coefficients == old["mask"].coefficients
    assert_same(fs.sweep(old["family"], W), new["sweep"])
    assert old["family"].at(w="1/16").coefficients == new["mask"].coefficients
    for name in ("result", "smoothness", "batch", "sweep"):
        assert repr(old[name]) == repr(new[name])
    # The two letters of a symmetric mask tie.
    assert repr(old["divergent"]).replace("word 1", "word 0") == repr(new["divergent"]).replace(
        "word 1", "word 0"
    )
    for name in ("result", "divergent", "holder"):
        assert fs.verify(old[name].certificate)
    for name in ("result", "smoothness", "holder", "range"):
        assert old[name].to_dict().keys() == new[name].to_dict().keys()
    assert "converges" in repr(old["range"]) and old["range"].converges == [(0.1, 0.4)]
    assert list(old["sweep"].records()) == list(new["sweep"].records())
    assert old["error"].partial == [1]
