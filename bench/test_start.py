"""The wait for an answer, the cost of large input, and how soon a job gives way."""

import contextlib
import os
import signal
import tempfile
import threading
import time
import timeit
from pathlib import Path

import numpy as np
import pytest
import released
from processes import python

import fastsubdiv as fs
from fastsubdiv import cli

COMMANDS = [
    "check chaikin",
    "check four-point(0.1925) --smoothness 1",
    "norms four-point --method dense --max-level 22",
    "sweep four-point --param w=-0.6:0.6:1201",
    "smoothness db4",
]


@pytest.mark.parametrize("state", ["cold", "cached", "warm"])
@pytest.mark.parametrize("command", COMMANDS)
def test_start(measure, capsys, command, state):
    def in_process():
        cli.run(command.split())
        return capsys.readouterr().out

    def in_a_new_process():
        with tempfile.TemporaryDirectory() as empty:
            cache = {"NUMBA_CACHE_DIR": empty} if state == "cold" else {}
            return python("-m", "fastsubdiv", *command.split(), **cache)

    expected = in_process()
    call = in_process if state == "warm" else in_a_new_process
    measure(("start", f"`{command}`", state), call, expected.__eq__, 3 if state == "cold" else 5)


@pytest.mark.parametrize("command", [COMMANDS[1], COMMANDS[3]])
def test_cold_against_the_release(measure, command):
    def cold(folder):
        code = f"import sys; sys.path[0] = {str(folder)!r}; from fastsubdiv import cli; cli.main()"
        with tempfile.TemporaryDirectory() as empty:
            return python("-c", code, *command.split(), NUMBA_CACHE_DIR=empty)

    before = min(timeit.repeat(lambda: cold(released.folder()), number=1, repeat=3))
    cell = ("release", f"`{command}`, cold", "")
    measure(cell, lambda: cold(Path(fs.__file__).parents[1]), bool, 3, released=before)


def test_compile(measure):
    def run():
        with tempfile.TemporaryDirectory() as empty:
            return python("-m", "fastsubdiv", "compile", NUMBA_CACHE_DIR=empty)

    measure(("compile", "", ""), run, lambda out: "kernels are in" in out, 1)


def write_masks(path, count):
    path.write_text(
        "".join(f"m{k},{k}/{count},1,{count - k}/{count}\n" for k in range(1, count + 1))
    )
    return lambda: len(fs.read_masks(path)) == count


def long_mask(count):
    q = np.random.default_rng(0).uniform(-1, 2, count - 1)
    return lambda: fs.check(np.convolve(q / q.sum(), [1, 1])).proved


def many_rows(count):
    w = np.random.default_rng(0).uniform(-0.45, 0.45, (count, 1))
    masks = w * [-1, 0, 1, 0, 1, 0, -1] + [0, 0, 0.5, 1, 0.5, 0, 0]
    return lambda: (fs.check_many(masks).verdict == 1).all()


@pytest.mark.parametrize("factor", [1, 10])
@pytest.mark.parametrize(
    "job",
    [
        "file of 1,000 masks",
        "`check`, 100 floats",
        "`check_many`, 100,000 rows",
        "`refine`, 10,000 points",
    ],
)
def test_ten_times_the_size(measure, tmp_path, job, factor):
    builders = {
        "file": lambda: write_masks(tmp_path / "masks.csv", 1000 * factor),
        "`check`,": lambda: long_mask(100 * factor),
        "`check_many`,": lambda: many_rows(10**5 * factor),
        "`refine`,": lambda: (
            lambda: np.allclose(fs.refine("four-point", np.ones(10**4 * factor), 4), 1)
        ),
    }
    measure(("growth", job, str(factor)), builders[job.split()[0]](), bool, 5)


REFUSED = ["9^9^9^9", "(1+z)^1000000", "1e999999999", "[" * 10**5, "1 " * 400_000, "1 " * 99_000]


@pytest.mark.parametrize("text", REFUSED, ids=range(len(REFUSED)))
def test_refusal(measure, text):
    def refuse():
        with pytest.raises(fs.LimitError) as caught:
            fs.Mask(text)
        return caught.value

    measure(("refusal", str(REFUSED.index(text)), ""), refuse, lambda error: "limit" in str(error))


LONG_JOBS = {
    "check": lambda limit: fs.check("four-point(-0.49999)", max_level=10**5, time_limit=limit),
    "norms": lambda limit: fs.norms("four-point", 60, method="dense", time_limit=limit),
    "holder": lambda limit: fs.holder("db40", time_limit=limit),
    "range": lambda limit: fs.parameter_range("butterfly", -0.3, 0.3, tol=1e-12, time_limit=limit),
    "sweep": lambda limit: fs.sweep(
        "corner-cutting", {"w": np.linspace(0.98, 0.999, 3 * 10**6)}, budget=200_000
    ),
}


@pytest.mark.parametrize("job", LONG_JOBS)
def test_giving_way(benchmark, job):
    def overrun(limit):
        start = time.perf_counter()
        with contextlib.suppress(fs.LimitError, KeyboardInterrupt):
            LONG_JOBS[job](limit)
        return time.perf_counter() - start - 2

    def interrupted():
        timer = threading.Timer(2, os.kill, (os.getpid(), signal.SIGINT))
        timer.start()
        late = overrun(60)
        timer.cancel()  # or a job that ends too soon would leave the signal to another benchmark
        return late

    signal.signal(signal.SIGINT, signal.default_int_handler)
    interrupted()  # it compiles
    late = 0.0 if job == "sweep" else min(overrun(2), overrun(2))
    slow = benchmark.pedantic(interrupted, rounds=1)
    assert slow > -0.1  # the job was still running
    benchmark.extra_info.update(cell=("giving way", job, ""), late=late, slow=slow)
