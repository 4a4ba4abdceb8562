"""All norms to a level, and the search for a deep one."""

import baselines
import numba
import numpy as np
import pytest
from processes import memory

import fastsubdiv as fs
from fastsubdiv.kernels.runtime.vectors import BLOCK, fma, load, splat, store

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


@numba.njit(parallel=True)
def multiply_adds(x, steps):
    for thread in numba.prange(len(x)):
        row = x[thread]
        a, b, c = load(row, 0, BLOCK), load(row, BLOCK, BLOCK), splat(row[0], BLOCK)
        for _ in range(steps):
            a, b = fma(a, c, c), fma(b, c, c)
        store(row, BLOCK, a + b)
    return x


def test_peak(measure):
    threads, steps = numba.get_num_threads(), 10**6

    def run():
        return multiply_adds(np.full((threads, 2 * BLOCK), 0.5), steps)

    measure(
        ("peak", "", ""),
        run,
        lambda x: np.allclose(x[:, -1], 2),
        300,
        work=threads * steps * 2 * BLOCK,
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
