"""`fastsubdiv compile`, and the kernels on processors with narrower vectors."""

import json

import pytest
from llvmlite import binding
from support import python

ORDINARY = """
import json, numpy as np, fastsubdiv as fs
grid = {"w": np.linspace(-0.6, 0.6, 5001)}
q = np.random.default_rng(0).uniform(-1, 2, 47)
long = np.convolve(q / q.sum(), [1, 1])
swept = fs.sweep("four-point", grid, max_level=10, settle=True)
exact = [int(swept.level.sum()), int(swept.verdict.sum())]
exact += [fs.check("four-point(0.1927)", smoothness=1, max_level=5000).level]
exact += [fs.check("corner-cutting(0.99)").level, fs.check("four-point(0.7)").verdict]
exact += [fs.check("-0.06 0 0.56 1.00 0.56 0 -0.06", rounded=True, smoothness=1).verdict]
exact += fs.check_many(np.array([[0.6, 0.4, 0.4, 0.6]] * 3)).level.tolist()
close = [fs.norms(long, 17, method="dense")[-1], fs.norms("four-point", 16, method="dense")[-1]]
close += [fs.phase_norms(long, 16).max(), np.abs(fs.iterated_symbol("four-point", 18)).sum()]
exponents = [fs.holder("db6").lower, fs.holder("db12").lower]
exponents += [fs.holder_map("four-point", {"w": np.linspace(0.01, 0.15, 500)}).lower.mean()]
"""
PRINT = "print(json.dumps([exact, close, exponents]))"
TARGETS = {
    "AVX2": {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma"},
    "generic": {"NUMBA_CPU_NAME": "generic"},
}


def test_a_later_process_compiles_nothing(tmp_path):
    folder = {"NUMBA_CACHE_DIR": str(tmp_path)}
    code = "from fastsubdiv import cli; assert cli.run(['compile']) == 0"
    done = python(code, NUMBA_NUM_THREADS="1", **folder)
    assert str(tmp_path) in done.stdout and "100%" in done.stderr
    before = set(tmp_path.rglob("*"))
    assert python(ORDINARY, NUMBA_NUM_THREADS="2", **folder).stderr == ""
    assert set(tmp_path.rglob("*")) == before


def test_nowhere_to_write_is_an_error(command, monkeypatch):
    monkeypatch.setattr("fastsubdiv.kernels.runtime.cache.WRITABLE", None)
    status, _, err = command("compile")
    assert status == 2 and "NUMBA_CACHE_DIR" in err


@pytest.mark.parametrize("target", TARGETS)
def test_a_narrower_target_gives_the_same_answers(target):
    if target == "AVX2" and not binding.get_host_cpu_features().get("avx2"):
        pytest.skip("this processor has no AVX2")
    code = (
        ORDINARY + "close += [fs.norms('dubuc-deslauriers(6)', 21, method='dense')[-1]]\n" + PRINT
    )
    exact, close, exponents = json.loads(python(code).stdout)
    narrow = json.loads(python(code, **TARGETS[target]).stdout)
    assert narrow == [exact, pytest.approx(close, rel=1e-12), pytest.approx(exponents, abs=1e-3)]
