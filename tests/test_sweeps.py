import itertools
import pickle
import random
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from fractions import Fraction as F
from multiprocessing import get_context

import definition
import numba
import numpy as np
import pytest
from support import SIX_POINT, assert_same, grid, rows

import fastsubdiv as fs


def six_point(w, t):
    return [t, 0, -w - 3 * t, 0, 0.5 + w + 2 * t, 1, 0.5 + w + 2 * t, 0, -w - 3 * t, 0, t]


def agrees_with_algorithm_one(q, level, mu, verdict, last, arity=2):
    norms = definition.float_norms(np.array(q, dtype=float), level or last, arity)
    assert (norms[: level - 1 if level else last] > 1 - 1e-9).all()
    assert (verdict == 1) == (level > 0) == (not np.isnan(mu))
    assert not level or (norms[-1] < 1 and mu == pytest.approx(norms[-1], rel=1e-9))


@pytest.mark.parametrize(
    ("arity", "smoothness", "length", "last"),
    [(2, 0, 5, 12), (2, 0, 10, 11), (2, 2, 6, 11), (3, 1, 7, 7), (5, 0, 9, 4)],
)
@pytest.mark.parametrize("budget", [1, 16384])
def test_an_array_gets_the_levels_of_algorithm_one(arity, smoothness, length, last, budget):
    rng = random.Random(length)
    masks = [definition.random_mask(rng, length, arity, smoothness, -70, 100) for _ in range(500)]
    options = {"arity": arity, "smoothness": smoothness, "max_level": last}
    result = fs.check_many(np.array(masks, dtype=float), budget=budget, **options)
    assert set(result.verdict) >= {1, -1} and result.verdict.dtype == np.int8
    for a, *answer in zip(masks, result.level, result.mu, result.verdict):
        agrees_with_algorithm_one(definition.difference(a, smoothness, arity), *answer, last, arity)
    for index in np.flatnonzero(result.verdict == -1)[:100]:
        assert fs.check(masks[index], **options).verdict == "diverges"


@pytest.mark.parametrize(("arity", "last"), [(2, 12), (3, 7), (4, 6), (5, 5)])
@pytest.mark.parametrize("length", [4, 5, 6, 7, 8, 9, 12])
def test_symmetric_masks_skip_only_true_mirror_images(arity, last, length):
    q = np.random.default_rng(length).uniform(-0.8, 1, (60, length))
    q = (q + q[:, ::-1]) / (2 * q.sum(axis=1, keepdims=True))
    masks = np.array([np.convolve(row, np.ones(arity)) for row in q])
    masks = (masks + masks[:, ::-1]) / 2
    for budget in (1, 10**4):
        result = fs.check_many(masks, arity=arity, max_level=last, budget=budget)
        for row, *answer in zip(q, result.level, result.mu, result.verdict):
            agrees_with_algorithm_one(row, *answer, last, arity)
    for row, mask in zip(q[:8], masks):
        expected = definition.float_norms(row, last + 1, arity)
        for method in ("dense", "pruned"):
            np.testing.assert_allclose(
                fs.norms(mask, last + 1, arity=arity, method=method), expected, rtol=1e-9
            )


def test_the_hard_points_of_a_large_sweep():
    params = grid(400, 300)
    result = fs.sweep(SIX_POINT, params, max_level=16)
    assert result.verdict.shape == (400, 300) and (result.verdict == 0).mean() <= 0.021
    rng = np.random.default_rng(0)
    for chosen in (result.level > 12, result.verdict == 0, result.verdict == -1, result.level > 0):
        for i, j in rng.permutation(np.argwhere(chosen))[:50]:
            q = definition.difference(_exact(params, i, j))
            agrees_with_algorithm_one(
                q, result.level[i, j], result.mu[i, j], result.verdict[i, j], 16
            )


def _exact(params, i, j):
    w, t = F(params["w"][i]), F(params["t"][j])
    half = [t, 0, -w - 3 * t, 0, F(1, 2) + w + 2 * t]
    return [*half, 1, *half[::-1]]


def test_ties_are_finished_to_level_twenty():
    w = np.linspace(0.96, 0.975, 12)
    result = fs.sweep("corner-cutting", {"w": w}, max_level=20, budget=1)
    assert result.level.max() == 20
    for x, *answer in zip(w, result.level, result.mu, result.verdict):
        agrees_with_algorithm_one([x, 1 - 2 * x, x], *answer, 20)


@rows("ranges")
def test_reference_ranges(row):
    family = fs.Family(row["family"], arity=row["arity"])
    for low, high in row["norm_below_one_on"] or [(0.2, 0.1)]:
        values = {family.parameters[0]: np.linspace(low + 2e-6, high - 2e-6, 200)}
        result = fs.sweep(family, values, smoothness=row["smoothness"], max_level=row["level"])
        assert (result.verdict == 1).all() if low < high else (result.verdict != 1).all()


def test_a_norm_of_exactly_one_is_never_below_one():
    w = np.arange(1, 1250) / 10**4
    masks = np.column_stack(np.broadcast_arrays(-w, 0, 0.5 + w, 1, 0.5 + w, 0, -w))
    assert (fs.check_many(masks, smoothness=1).level == 2).all()
    assert (fs.sweep("four-point", {"w": w}, smoothness=1).level == 2).all()


def test_a_list_of_any_masks():
    masks = [
        "chaikin",
        [1, 1],
        "(3,2,2,3)/5",
        "1 2",
        "loop",
        "db3",
        fs.schemes.ternary_four_point(),
        "four-point(0.6)",
        "four-point(0.49)",
        [1e60, 1.0, -1e60],
    ]
    result = fs.check_many(masks)
    assert result.verdict.tolist()[:-1] == [1, -1, 1, -1, 1, 1, 1, -1, 0]
    assert result.level.tolist() == [1, 0, 2, 0, 1, 1, 1, 0, 0, 0]
    assert fs.check_many(masks, max_level=40).level[8] == 36
    assert fs.check_many([]).verdict.shape == (0,)
    with pytest.raises(fs.MaskError, match="mask 2: entry 2"):
        fs.check_many([[1, 1], [1, "x"]])


def test_bad_rows_get_their_own_reasons():
    rows = np.array(
        [[1, 2, 1], [0.5, 1, 0.5], [np.nan, 1, 1], [0, 0, 0], [1e300, 1, -1e300], [0.25, 1, 0.75]]
    )

    def reasons(**options):
        result = fs.check_many(rows, **options)
        return [result.reasons[code] for code in result.reason]

    assert reasons() == [
        "sum-rule",
        "contractive",
        "undefined",
        "sum-rule",
        "precision",
        "contractive",
    ]
    assert reasons(normalize=True)[0] == "contractive"
    assert reasons(smoothness=1)[5] == reasons(smoothness=7)[1] == "missing-factor"


def test_undefined_points_and_broken_sum_rules_do_not_stop_a_sweep():
    result = fs.sweep("1/(2x), 1, 1 - 1/(2 x) + y^2", {"y": [0, 1], "x": [0, 1, "1/4"]})
    names = [[result.reasons[code] for code in row] for row in result.reason]
    assert names == [
        ["undefined", "contractive", "end-coefficient"],
        ["undefined", "sum-rule", "sum-rule"],
    ]
    assert list(result.params) == ["y", "x"] and "undefined 2" in result.summary()
    only_at_one_point = fs.sweep("four-point", {"w": [0.06, 0.0625]}, smoothness=2).reason
    assert [result.reasons[code] for code in only_at_one_point] == ["missing-factor", "max-level"]


@pytest.mark.parametrize(
    "family",
    [
        "-λ 0 1/2+λ 1 1/2+λ 0 -λ",
        "-lambda, 0, (1+2lambda)/2, 1, 0.5 + lambda, 0, -lambda",
        "[-2z, 0, 1 + 2 z, 2, 1+2z, 0, -2z]/2",
        "z^2(1+z)^2/2 - w(1+z)^2(1-z)^2(1+z^2)",
        "-w^2/w, 0, 1/2 + w, 1, 1/2 + w(1+w)/(1+w), 0, -w",
        "-w, 0, sqrt(2)/sqrt(8)+w, 1, 1/2+w, 0, -w",
        ["-E", 0, "1/2+E", 1, "1/2+E", 0, "-E"],
        lambda w: [-w, 0, 0.5 + w, 1, 0.5 + w, 0, -w],
        lambda x: np.outer(x, [-1, 0, 1, 0, 1, 0, -1]) + np.array([0, 0, 0.5, 1, 0.5, 0, 0]),
    ],
    ids=range(9),
)
def test_spellings_of_one_family(family):
    w, family = np.linspace(-0.57, 0.61, 7), fs.Family(family)
    result = fs.sweep(family, {(family.parameters or "w")[0]: w})
    np.testing.assert_array_equal(result.level, fs.sweep("four-point", {"w": w}).level)
    np.testing.assert_array_equal(result.verdict, [-1, 1, 1, 1, 1, 1, -1])


def test_results_do_not_depend_on_how_the_work_is_shared():
    params, options = grid(61, 47), {"max_level": 24}
    expected = fs.sweep(SIX_POINT, params, **options)
    for size in (7, 500):
        assert_same(fs.sweep(SIX_POINT, params, chunk_size=size, **options), expected)
    for executor in (ThreadPoolExecutor(3), ProcessPoolExecutor(2, get_context("spawn"))):
        with executor:
            assert_same(fs.sweep(SIX_POINT, params, executor=executor, **options), expected)
    threads = numba.get_num_threads()
    numba.set_num_threads(1)
    try:
        assert_same(fs.sweep(SIX_POINT, params, **options), expected)
    finally:
        numba.set_num_threads(threads)
    swapped = fs.sweep(six_point, dict(reversed(params.items())), max_level=14)
    np.testing.assert_array_equal(
        swapped.level.T, np.where(expected.level <= 14, expected.level, 0)
    )


def test_long_masks_use_small_tiles():
    family = "(1+z)(1/2 + w z^3 - w z^4 - t z^31 + t z^40 + z^61/2)"
    params = grid(15, 11)
    result = fs.sweep(family, params, max_level=9)
    assert_same(fs.sweep(family, params, max_level=9, chunk_size=5), result)
    for (i, j), level in np.ndenumerate(result.level):
        q = fs.Family(family).at(w=params["w"][i], t=params["t"][j]).quotient()
        agrees_with_algorithm_one(q, level, result.mu[i, j], result.verdict[i, j], 9)


def test_workers_get_small_descriptions():
    sizes = []

    class Weighing(ThreadPoolExecutor):
        def submit(self, *task):
            sizes.append(len(pickle.dumps(task)))
            return super().submit(*task)

    with Weighing(2) as executor:
        fs.sweep(SIX_POINT, grid(5000, 60), max_level=4, executor=executor)
    assert len(sizes) > 10 and max(sizes) < 10_000  # the axes alone have 40,000 bytes


def test_three_axes_in_the_order_given():
    params = {"u": [0, 0.1], "w": [0.1, 0.3, 0.7], "t": [0, 0.05, -0.1, 0.2]}
    family = fs.Family("t, u, -w-3t, -u, 1/2+w+2t, 1, 1/2+w+2t, -u, -w-3t, u, t")
    levels = fs.sweep(family, params, chunk_size=5).level.ravel()
    for level, point in zip(levels, itertools.product(*params.values())):
        assert level == (fs.check(family.at(**dict(zip(params, point))), max_level=32).level or 0)


@pytest.mark.parametrize(
    ("family", "params", "cause"),
    [
        ("four-point", {"t": [0]}, "no values are given for w.*'t' is not"),
        ("four-point", {"w": []}, "one or more"),
        ("four-point", {"w": [np.nan]}, "finite"),
        ("four-point", {"w": ["x"]}, "values of w"),
        ("four-point", {"w": [[0, 1]]}, "flat"),
        ("four-point", [0, 1], "mapping"),
        ("chaikin", {"w": [0]}, "no parameters"),
        ("w^(1/3), 1", {"w": [0]}, "only square roots"),
        ("1/2w, 1", {"w": [0]}, "denominator"),
        (six_point, {"w": [0]}, "function takes"),
        (lambda w: None, {"w": [0]}, "real numbers"),
    ],
)
def test_bad_sweeps(family, params, cause):
    with pytest.raises(fs.MaskError, match=cause):
        fs.sweep(family, params)
