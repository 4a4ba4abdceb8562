"""Awkward places to run, each in a process of its own."""

import os
import signal
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import pytest
from support import ROOT, python

SWEEP = """
import numpy as np, fastsubdiv as fs
def levels(_=None):
    swept = fs.sweep("four-point", {"w": np.linspace(-0.6, 0.6, 20001)}, max_level=12).level.sum()
    return int(swept), float(fs.norms("four-point", 22, method="dense")[-1])
"""


@pytest.fixture(params=["omp", "workqueue", "tbb"])
def layer(request):
    paths = os.pathsep.join([str(Path(sys.prefix, "lib")), os.environ.get("LD_LIBRARY_PATH", "")])
    environment = {
        "NUMBA_THREADING_LAYER": request.param,
        "NUMBA_NUM_THREADS": "2",
        "LD_LIBRARY_PATH": paths,
    }
    probe = [sys.executable, "-c", "import numba; numba.get_num_threads()"]
    if subprocess.run(probe, env=os.environ | environment, capture_output=True).returncode:
        pytest.skip(f"the {request.param} layer is not installed")
    return environment


def test_early_exits_load_no_numba():
    python("""
import sys, fastsubdiv as fs
from fastsubdiv import cli
for mask in ("chaikin", "four-point", "1 1", "1 2", "[-1,2,6,2,-1]/4", "loop", "db2"):
    assert fs.check(mask).proved
assert fs.check("(3,2,2,3)/5", smoothness=1).proved
assert cli.run(["--help"]) == cli.run(["check", "chaikin"]) == cli.run(["schemes"]) == 0
assert not {"numba", "llvmlite", "matplotlib", "scipy", "highspy", "tqdm"} & set(sys.modules)
""")


def test_disabled_compilation_is_one_line():
    done = python(
        """
import pytest, fastsubdiv as fs
from fastsubdiv import cli
assert cli.run(["check", "chaikin"]) == 0
for line in ("check (3,2,2,3)/5", "norms chaikin", "smoothness db4", "sweep four-point --param w=0:1:9", "range four-point --param w=0:1"):
    assert cli.run(line.split()) == 2, line
for call in (lambda: fs.check_many(["(3,2,2,3)/5"]), lambda: fs.holder("db4"), lambda: fs.phase_norms("chaikin", 3), lambda: fs.iterated_symbol("chaikin", 3)):
    with pytest.raises(fs.MaskError, match="NUMBA_DISABLE_JIT"):
        call()
""",
        NUMBA_DISABLE_JIT="1",
    )
    lines = done.stderr.splitlines()
    assert len(lines) == 5 and all(x.startswith("error:") and "DISABLE_JIT" in x for x in lines)


def test_this_numba_has_the_private_parts_that_save_time():
    from fastsubdiv.kernels.runtime import cache, internals, linking

    assert cache._CAN_REPLACE_NUMBAS and linking._CAN_LINK and linking._CAN_CALL_ADDRESSES
    assert linking._CAN_CHOOSE_LIBRARY
    assert internals.present("cpu", "CPUTargetOptions._nrt", "CPUTargetOptions.no_cfunc_wrapper")
    assert not internals.present("cpu", "absent") and not internals.present("absent", "name")


def test_the_answers_need_none_of_them(tmp_path):
    code = """
import fastsubdiv as fs
print(fs.check("(3,2,2,3)/5").mu, fs.norms("four-point", 22, method="dense")[-1])
"""
    hide = (
        "from fastsubdiv.kernels.runtime import internals; internals.present = lambda *names: False"
    )
    public = python(hide + code, NUMBA_CACHE_DIR=str(tmp_path), NUMBA_NUM_THREADS="2")
    assert public.stdout == python(code).stdout
    assert list(tmp_path.glob("fastsubdiv-*/*/*.nbi")) and not list(tmp_path.rglob("*.kernel"))


def test_a_fork_after_a_sweep(layer):
    python(
        SWEEP
        + """
import multiprocessing
expected = levels()
with multiprocessing.get_context("fork").Pool(2) as pool:
    assert pool.map_async(levels, range(2)).get(120) == [expected] * 2
""",
        **layer,
    )


def test_sweeps_from_several_python_threads(layer):
    done = python(
        SWEEP
        + """
import numba
from concurrent.futures import ThreadPoolExecutor
with ThreadPoolExecutor(3) as pool:
    assert set(pool.map(levels, range(18))) == {levels()}
print(numba.threading_layer())
""",
        **layer,
    )
    assert done.stdout.strip() == layer["NUMBA_THREADING_LAYER"]


def test_a_processor_with_narrow_vectors_and_no_fused_multiply_add(tmp_path):
    code = SWEEP + "print(*levels(), fs.check('corner-cutting(0.99)').mu)"
    narrow = python(code, NUMBA_CPU_NAME="generic", NUMBA_CACHE_DIR=str(tmp_path))
    expected = [float(x) for x in python(code).stdout.split()]
    assert [float(x) for x in narrow.stdout.split()] == pytest.approx(expected, rel=1e-12)


def test_a_point_that_no_kernel_reached_is_never_a_verdict():
    done = python("""
import numpy as np, fastsubdiv as fs
from fastsubdiv.sweeps import runner
def skip(worker, threads, *arguments):
    arguments[-2][:] = 10**6
runner.launch = skip
print(set(fs.sweep("four-point", {"w": np.linspace(0, 1, 99)}).verdict.tolist()))
""")
    assert done.stdout.strip() == "{0}"


def test_every_kernel_is_cached_and_uses_no_fastmath():
    code = SWEEP + "levels(); fs.holder('db4'); fs.phase_norms('chaikin', 5)"
    python(code)
    assert python(code).stderr == ""
    assert not any("fastmath=" in path.read_text() for path in (ROOT / "fastsubdiv").rglob("*.py"))


@pytest.mark.parametrize(
    ("warm_up", "job"),
    [
        (
            "check four-point(-0.49)",
            "check four-point(-0.49999) --max-level 100000 --time-limit 900",
        ),
        (
            "norms four-point --method dense --max-level 24",
            "norms four-point --method dense --max-level 60 --time-limit 900",
        ),
        ("schemes", "norms four-point --exact --max-level 60 --time-limit 900"),
        (
            "sweep four-point --param w=0:1:9999",
            "sweep corner-cutting --param w=0.98:0.999:3000000 --budget 200000",
        ),
        ("smoothness db4", "smoothness db56 --max-level 1 --time-limit 900"),
        (
            "check four-point(-0.49)",
            "range butterfly --param w=-0.3:0.3 --tol 1e-12 --time-limit 900",
        ),
    ],
    ids=["check", "dense", "exact", "sweep", "holder", "range"],
)
def test_ctrl_c_stops_a_long_job(warm_up, job):
    code = textwrap.dedent(f"""
        import signal, sys
        from fastsubdiv import cli
        signal.signal(signal.SIGINT, signal.default_int_handler)
        cli.run({warm_up.split()!r})
        print("ready", flush=True)
        sys.argv[1:] = {job.split()!r}
        cli.main()
    """)
    with subprocess.Popen(
        [sys.executable, "-c", code], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            assert "ready\n" in iter(process.stdout.readline, "")
            time.sleep(1.5)
            process.send_signal(signal.SIGINT)
            _, err = process.communicate(timeout=30)  # the jobs would run for many minutes
        finally:
            process.kill()
    assert process.returncode == 130 and "Traceback" not in err


@pytest.mark.parametrize(
    ("module", "call", "extra"),
    [
        ("matplotlib", "fs.plot_limit('chaikin')", "plot"),
        ("xarray", "fs.load(path).to_xarray()", "xarray"),
    ],
)
def test_a_missing_extra_gives_the_pip_command(module, call, extra):
    done = python(f"""
import sys, fastsubdiv as fs
sys.modules[{module!r}], path = None, {str(ROOT / "tests/data/format-1/sweep.npz")!r}
try:
    {call}
except ImportError as error:
    print(error)
""")
    assert f'pip install "fastsubdiv[{extra}]"' in done.stdout
