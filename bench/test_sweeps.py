"""A million masks, and a hundred million."""

import functools
import time

import baselines
import numba
import numpy as np
import pytest
from processes import memory

import fastsubdiv as fs

FAMILY = "t, 0, -w-3t, 0, 1/2+w+2t, 1, 1/2+w+2t, 0, -w-3t, 0, t"
SAMPLE = 2000


def grid(rows, columns):
    return {"w": np.linspace(-0.6, 0.6, rows), "t": np.linspace(-0.3, 0.3, columns)}


def sample(shape, count):
    """Random points of the grid, and their difference schemes."""
    places = tuple(np.random.default_rng(0).integers(shape, size=(count, 2)).T)
    w, t = (axis[place] for axis, place in zip(grid(*shape).values(), places))
    half = np.column_stack([t, -t, -w - 2 * t, w + 2 * t, np.full(count, 0.5)])
    return places, np.hstack([half, half[:, ::-1]])


@functools.cache
def agreement(shape, last):
    places, qs = sample(shape, 500)
    last = min(last, 16)
    expected = baselines.levels_with_compiled_loops(qs, last, 1)
    return lambda result: np.array_equal(
        result.level[places] * (result.level[places] <= last), expected
    )


@pytest.mark.parametrize("name", ["NumPy", "compiled loops"])
def test_baseline(measure, benchmark, name):
    places, qs = sample((1000, 1000), SAMPLE)
    expected = fs.sweep(FAMILY, grid(1000, 1000), max_level=16).level[places]
    call = functools.partial(baselines.levels_with_convolve, qs, 16)
    if name != "NumPy":
        call = functools.partial(
            baselines.levels_with_compiled_loops, qs, 16, numba.get_num_threads()
        )
    levels = measure(
        ("sweep", name, ""), call, lambda x: np.array_equal(x, expected), points=SAMPLE
    )
    benchmark.extra_info["inconclusive"] = float((levels == 0).mean())


@pytest.mark.parametrize(
    ("last", "threads"),
    [(16, None), (16, 1), (8, None), (32, None)],
)
def test_sweep(measure, benchmark, last, threads):
    label = f"1,000 × 1,000, `max_level={last}`" + ", one thread" * (threads == 1)
    call = functools.partial(fs.sweep, FAMILY, grid(1000, 1000), max_level=last)
    rounds = 15 if last <= 16 else 3
    result = measure(
        ("sweep", label, ""),
        call,
        agreement((1000, 1000), last),
        rounds,
        threads,
        points=10**6,
    )
    benchmark.extra_info["inconclusive"] = float((result.verdict == 0).mean())


def test_ten_times_the_points(benchmark):
    """Ten small sweeps against a large one, in turn: a short run alone would dodge the noise."""

    def timed(rows, repeats):
        start = time.perf_counter()
        for _ in range(repeats):
            result = fs.sweep(FAMILY, grid(rows, 1000), max_level=16)
        elapsed = time.perf_counter() - start
        assert agreement((rows, 1000), 16)(result)
        return elapsed / repeats

    def in_turn():
        return np.min([(timed(1000, 10), timed(10000, 1)) for _ in range(4)], axis=0)

    small, large = benchmark.pedantic(in_turn, rounds=1)
    benchmark.extra_info.update(cell=("ten times", "", ""), small=small, large=large)


def test_streaming(benchmark, tmp_path):
    sweep = f"fs.sweep({FAMILY!r}, dict(w=np.linspace(-0.6, 0.6, {{0}}), t=np.linspace(-0.3, 0.3, {{0}})), max_level=16, out={{1!r}})"
    job = f"repr({sweep.format(10**4, str(tmp_path))})"
    figures = benchmark.pedantic(memory, (sweep.format(500, None), job), rounds=1)
    assert agreement((10**4, 10**4), 16)(fs.load(tmp_path))
    benchmark.extra_info.update(figures, cell=("streaming", "", ""))
    for path in tmp_path.iterdir():
        path.unlink()


def test_range(measure, benchmark):
    call = functools.partial(fs.parameter_range, "four-point", -0.1, 0.3, smoothness=1)
    result = measure(
        ("range", "", ""), call, lambda r: 0 < r.converges[0][0] < r.converges[-1][1] < 0.192729249
    )
    benchmark.extra_info["undecided"] = sum(high - low for low, high in result.undecided)
