"""All norms to a level, the search for a deep one, and the iterated symbol."""

import timeit

import baselines
import numba
import numpy as np
import pytest
import released
from processes import TARGETS, best_time, memory
from test_sweeps import FAMILY, SAMPLE, sample

import fastsubdiv as fs
from fastsubdiv.kernels.runtime.vectors import REGISTER, fma, load, splat, store

CASES = {
    "7 coefficients": ("(1+z)(-2 + 5z + 17z^2 + 13z^3 + 2z^4 - 3z^5)/32", 2, 22),
    "11 coefficients": (
        "(1+z)(1 - 2z - 4z^2 + 9z^3 + 33z^4 + 27z^5 + 6z^6 - 7z^7 - z^8 + 2z^9)/64",
        2,
        22,
    ),
    "ternary, 11 coefficients": (
        "(1+z+z^2)(-2 - z + 4z^2 + 19z^3 + 23z^4 + 17z^5 + 8z^6 - z^7 - 3z^8)/64",
        3,
        15,
    ),
}
DEEP = "four-point(0.1925)"


def long_mask(length):
    """Its q is random and mostly positive, so that many phases nearly tie."""
    q = np.random.default_rng(0).integers(-100, 200, length)
    return f"[{', '.join(map(str, np.convolve(q, [1, 1])))}]/{q.sum()}"


ON_EACH_TARGET = {
    **{f"dense, {case}, L = 22": (CASES[case][0], 22) for case in list(CASES)[:2]},
    **{f"dense, q of {n} coefficients, L = 20": (long_mask(n), 20) for n in (40, 64)},
}


def difference(mask, smoothness=0):
    return np.array(mask.quotient(smoothness + 1), dtype=float) * mask.arity**smoothness


def close_to(expected):
    return lambda found: np.allclose(found, expected, rtol=1e-10, atol=0)


@pytest.mark.parametrize("name", [*baselines.ALGORITHM_ONE, "one thread", "fastsubdiv", "auto"])
@pytest.mark.parametrize("case", CASES)
def test_dense(measure, case, name):
    text, arity, last = CASES[case]
    mask = fs.Mask(text, arity=arity)
    q, cell = difference(mask), ("dense", f"{case}, L = {last}", name)
    if name in baselines.ALGORITHM_ONE:
        agrees = close_to(fs.norms(mask, last, method="dense"))
        measure(cell, lambda: baselines.ALGORITHM_ONE[name](q, last, arity), agrees, 5)
        return
    work = np.count_nonzero(baselines.matrices(q, arity)) * sum(arity**k for k in range(last))
    agrees, method = (
        close_to(baselines.with_convolve(q, last, arity)),
        "auto" if name == "auto" else "dense",
    )
    threads = 1 if name == "one thread" else None
    measure(cell, lambda: fs.norms(mask, last, method=method), agrees, 300, threads, work=int(work))


@pytest.mark.parametrize("name", ["NumPy", "one thread", "fastsubdiv", "auto"])
def test_bivariate(measure, name):
    mask, last = fs.Mask("butterfly"), 10
    a, signs = np.asarray(mask), (-1.0) ** np.arange(7)[:, None]
    schemes = [(signs * np.cumsum(signs * x, axis=0))[:-1] for x in (a, a.T)]
    cell = ("dense", f"butterfly, L = {last}", name)
    if name == "NumPy":
        agrees = close_to(fs.norms(mask, last, method="dense"))
        measure(cell, lambda: baselines.bivariate(schemes, last), agrees)
        return
    agrees, method = (
        close_to(baselines.bivariate(schemes, last)),
        "auto" if name == "auto" else "dense",
    )
    measure(
        cell,
        lambda: fs.norms(mask, last, method=method),
        agrees,
        30,
        1 if name == "one thread" else None,
    )


# Numbers in four registers: three such sums hide the latency, and none spills.
WIDTH = REGISTER // 2


@numba.njit(parallel=True)
def multiply_adds(x, steps):
    for thread in numba.prange(len(x)):
        row, half = x[thread], splat(x[thread, 0], WIDTH)
        a, b, c = load(row, 0, WIDTH), load(row, WIDTH, WIDTH), load(row, 2 * WIDTH, WIDTH)
        for _ in range(steps):
            a, b, c = fma(a, half, half), fma(b, half, half), fma(c, half, half)
        store(row, 2 * WIDTH, a + b + c)
    return x


def test_peak(measure):
    threads, steps = numba.get_num_threads(), 10**6

    def run():
        return multiply_adds(np.full((threads, 3 * WIDTH), 0.5), steps)

    measure(
        ("peak", "", ""),
        run,
        lambda x: np.allclose(x[:, -1], 3),
        300,
        work=threads * steps * 3 * WIDTH,
    )


def test_level_32(measure):
    text = CASES["7 coefficients"][0]
    job = f"fs.norms({text!r}, {{}}, method='dense')"
    agrees = close_to(fs.norms(text, 32, method="pruned"))
    measure(
        ("level 32", "", ""),
        lambda: fs.norms(text, 32, method="dense"),
        agrees,
        2,
        **memory(job.format(22), job.format(32)),
    )


@pytest.mark.parametrize("name", [*baselines.ALGORITHM_ONE, "fastsubdiv"])
@pytest.mark.parametrize("last", [12, 16, 20, 24])
def test_time_and_memory_against_the_level(measure, name, last):
    mask = fs.Mask(DEEP)
    q = difference(mask, 1)
    if name == "fastsubdiv":
        job, agrees = (
            f"fs.norms({DEEP!r}, {{}}, smoothness=1)",
            close_to(baselines.with_convolve(q, last)),
        )
        call, rounds = lambda: fs.norms(mask, last, smoothness=1), 100
    else:
        function = baselines.ALGORITHM_ONE[name]
        job, agrees = (
            f"baselines.{function.__name__}(np.array({q.tolist()}), {{}})",
            close_to(fs.norms(mask, last, smoothness=1)),
        )
        call, rounds = lambda: function(q, last), 3 if last > 20 else 10
    measure(
        ("depth", str(last), name), call, agrees, rounds, **memory(job.format(3), job.format(last))
    )


@pytest.mark.parametrize(("w", "level"), [("0.1925", 451), ("0.1927", 3536)])
def test_the_first_contractive_level(measure, w, level):
    def run():
        return fs.check(f"four-point({w})", smoothness=1, max_level=5000)

    run()  # fills the cache: compiling would count as the job's memory
    job = "fs.check('four-point({})', smoothness=1, max_level=5000)"
    figures = memory(job.format(0.18), job.format(w))
    cell = ("depth", f"{level} (`check`, w = {w})", "fastsubdiv")
    measure(
        cell,
        run,
        lambda result: result.level == level and fs.verify(result.certificate),
        30,
        **figures,
    )


@pytest.mark.parametrize("name", ["NumPy", "fill", "one thread", "fastsubdiv"])
@pytest.mark.parametrize("function", ["phase_norms", "iterated_symbol"])
def test_outputs(measure, function, name):
    mask, last = fs.Mask(CASES["7 coefficients"][0]), 22
    q, cell = difference(mask), ("outputs", f"`{function}`, 7 coefficients, L = {last}", name)
    expected = getattr(baselines, function)(q, last)

    def agrees(found):
        return np.allclose(found, expected, rtol=0, atol=1e-12 * np.abs(expected).max())

    if name == "NumPy":
        measure(cell, lambda: getattr(baselines, function)(q, last), agrees, 15)
    elif name == "fill":
        measure(cell, lambda: np.full(len(expected), 1.0), np.all, 300)
    else:
        threads = 1 if name == "one thread" else None
        measure(cell, lambda: getattr(fs, function)(mask, last), agrees, 300, threads)


def on_target(benchmark, cell, setup, job, rounds):
    """Time a job in a process that compiles for the cell's target, and return its answer."""
    arguments = (setup, job, rounds, TARGETS[cell[2]])
    seconds, answer = benchmark.pedantic(best_time, arguments, rounds=1)
    benchmark.extra_info.update(cell=cell, seconds=seconds)
    return answer


@pytest.mark.parametrize("target", ["NumPy", *TARGETS])
@pytest.mark.parametrize("case", ON_EACH_TARGET)
def test_dense_on_each_target(measure, benchmark, case, target):
    text, last = ON_EACH_TARGET[case]
    q, cell = difference(fs.Mask(text)), ("targets", case, target)
    agrees = close_to(fs.norms(text, last, method="dense"))
    if target == "NumPy":
        measure(cell, lambda: baselines.with_convolve(q, last), agrees)
    else:
        job = f"fs.norms(mask, {last}, method='dense')"
        rounds = 300 if len(q) < 20 else 30
        assert agrees(on_target(benchmark, cell, f"mask = fs.Mask({text!r})", job, rounds))


@pytest.mark.parametrize("target", ["NumPy", *TARGETS])
def test_sweep_on_each_target(measure, benchmark, target):
    cell = ("targets", "a sweep of a million masks to L = 16", target)
    _, qs = sample((1000, 1000), SAMPLE)
    agrees = close_to(baselines.levels_with_compiled_loops(qs, 16, 1))
    if target == "NumPy":
        measure(cell, lambda: baselines.levels_with_convolve(qs, 16), agrees, scale=10**6 / SAMPLE)
    else:
        setup = f"from test_sweeps import grid, sample; places, _ = sample((1000, 1000), {SAMPLE})"
        job = f"fs.sweep({FAMILY!r}, grid(1000, 1000), max_level=16).level[places]"
        assert agrees(on_target(benchmark, cell, setup, job, 15))


def against_release(measure, label, job, rounds, setup="", tolerance=0.0, **figures):
    """Time an expression here and in release 0.1, whose answer it must give."""
    seconds, expected = released.run(
        f"import timeit\n{setup}\njob = lambda: {job}\n"
        f"answer = [job(), min(timeit.repeat(job, number=1, repeat={rounds}))][::-1]"
    )
    names = {"fs": fs, "np": np}
    exec(f"{setup}\njob = lambda: {job}", names)

    def agrees(found):
        return np.allclose(found, expected, rtol=0, atol=tolerance)

    cell = ("release", label, "")
    return measure(cell, names["job"], agrees, rounds, released=seconds, **figures)


def test_a_very_deep_level(measure):
    job = "fs.check('four-point(0.19272)', smoothness=1, max_level=20000).level"
    assert against_release(measure, "`check` to L = 11,183", job, 5) == 11183


def test_a_sweep(measure):
    setup = "grid = {'w': np.linspace(-0.6, 0.6, 1000), 't': np.linspace(-0.3, 0.3, 1000)}"
    job = f"int(fs.sweep({FAMILY!r}, grid, max_level=16).level.sum())"
    against_release(measure, "a sweep of a million masks to L = 16", job, 15, setup)


def test_a_loop_of_shallow_checks(measure):
    _, qs = sample((1000, 1000), SAMPLE)
    levels = baselines.levels_with_compiled_loops(qs, 6, 1)
    masks = [np.convolve(q, [1, 1]).tolist() for q in qs[levels > 1][:200]]

    def with_numpy():
        return baselines.levels_with_convolve([np.polydiv(a, [1, 1])[0] for a in masks], 6)

    label = f"a loop of `check` on {len(masks)} lists of floats, L = 2 to 6"
    job = "[fs.check(mask).level for mask in masks]"
    numpy = min(timeit.repeat(with_numpy, number=1, repeat=10))
    found = against_release(measure, label, job, 10, f"masks = {masks}", numpy=numpy)
    assert found == with_numpy().tolist()


def test_small_daubechies_filters(measure):
    job = "[fs.holder(f'db{k}').lower for k in range(3, 13)]"
    against_release(measure, "`holder`, db3 to db12", job, 5, tolerance=2e-6)
