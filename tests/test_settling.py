"""Polytopes behind `check`, `sweep` and `check_many`."""

import json
import random
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction as F

import definition
import numba
import numpy as np
import pytest
from flint import arb
from support import SIX_POINT, assert_same, grid, python

import fastsubdiv as fs
from fastsubdiv.algebra.contraction import Reduced
from fastsubdiv.analysis.answers import Answers
from fastsubdiv.analysis.convergence import early_exit
from fastsubdiv.clock import Deadline
from fastsubdiv.engines.decision import Effort, decide
from fastsubdiv.sweeps.grid import Grid
from fastsubdiv.sweeps.members import Members
from fastsubdiv.sweeps.neutral import fails_throughout

POLYTOPE = 14
GRID = grid(41, 37)
LAST_LEVEL = {2: 9, 3: 6, 4: 4, 5: 4}  # that the definition reaches quickly, by arity


def six_point(w, t):
    return [t, 0, -w - 3 * t, 0, 0.5 + w + 2 * t, 1, 0.5 + w + 2 * t, 0, -w - 3 * t, 0, t]


def settled_sweep(**options):
    return fs.sweep(SIX_POINT, GRID, max_level=3, settle=True, **options)


@pytest.mark.parametrize(
    ("mask", "order"),
    [
        ("four-point(0.19272924)", 1),
        ("four-point(-0.499999)", 0),
        ("corner-cutting(0.999999)", 0),
        ("dual-four-point(0.021464)", 2),
        ("four-point(sqrt(0.0371445))", 1),
    ],
)
def test_masks_at_the_edge_are_settled(mask, order):
    result = fs.check(mask, smoothness=order)
    assert (result.verdict, result.reason, result.first) == ("converges", "polytope", False)
    assert result.mu < 1 and result.certificate["version"] == 2
    assert fs.verify(json.dumps(result.certificate))
    assert fs.smoothness(mask).order == order
    assert fs.check(mask, smoothness=order, max_level=12).reason == "max-level"


def test_masks_just_past_the_edge_diverge():
    assert fs.check("four-point(0.19272925)", smoothness=1).verdict == "diverges"
    assert fs.check("four-point(-0.500000001)").verdict == "diverges"


def test_first_levels_and_the_printed_algorithms_stay():
    result = fs.check("four-point(0.18)", smoothness=1)
    q = definition.difference(definition.four_point("0.18"), 1)
    assert result.first and result.certificate["version"] == 1
    assert result.level == 1 + np.argmax(definition.float_norms(q, result.level) < 1)
    for method in ("classic", "paper"):
        assert fs.check("four-point(0.19272924)", smoothness=0, method=method).first
    assert fs.check("corner-cutting(0.999999)", method="classic").verdict == "inconclusive"


def test_a_rounded_mask_is_settled_only_if_all_that_it_stands_for_are():
    """The range ends at 0.192729..., which four digits of 0.1927 do not exclude."""
    options = {"smoothness": 1, "rounded": True, "time_limit": 0.5}
    short = fs.check("-0.1927 0.0000 0.6927 1.0000 0.6927 0.0000 -0.1927", **options)
    long = "-0.19270000 0.00000000 0.69270000 1.00000000 0.69270000 0.00000000 -0.19270001"
    result = fs.check(long, **options | {"time_limit": 30})
    assert short.verdict == "inconclusive" and result.reason == "polytope"
    assert "radii" in result.certificate and fs.verify(result.certificate)


def random_test(rng):
    arity, factors = rng.choice([2, 2, 3, 4, 5]), rng.randint(1, 5)
    low = rng.choice([-12, -5, 0])
    mask = definition.random_mask(rng, rng.randint(1, 6), arity, factors - 1, low=low)
    return mask, arity, factors, rng.randrange(factors)


def test_the_bound_lifts_over_spare_factors():
    rng = random.Random(0)
    for _ in range(200):
        mask, arity, factors, order = random_test(rng)
        last, b = LAST_LEVEL[arity], definition.difference(mask, factors - 1, arity)
        of_b = definition.float_norms(np.array(b, float) / arity ** (factors - 1), last, arity)
        rate = of_b[-1] ** (1 / last) * rng.choice([0.8, 1, 1.5])
        constant = max(1, *(of_b / rate ** np.arange(1, last + 1)))
        symbol = fs.Mask(mask, arity=arity).symbol
        decay = Reduced.of(symbol, order, factors, Deadline(None)).decay(arb(constant), arb(rate))
        q = np.array(definition.difference(mask, order, arity), float)
        for level, norm in enumerate(definition.float_norms(q, last, arity), 1):
            assert norm <= float(decay.at(level)) * (1 + 1e-9)


def test_the_polytope_bounds_every_norm():
    """One level is allowed, so that masks with wide slack reach the polytope too."""
    rng, settled = random.Random(1), 0
    while settled < 25:
        mask, arity, _, order = random_test(rng)
        test = Answers(fs.Mask(mask, arity=arity), order, "auto")
        if isinstance(system := early_exit(test), fs.Result):
            continue
        found = decide(system, test.whole, Effort(1, Deadline(None), lambda _: None, settle=True))
        if (result := test.found(found)).reason == "polytope":
            settled += 1
            q = np.array(definition.difference(mask, order, arity), float)
            for level, norm in enumerate(definition.float_norms(q, LAST_LEVEL[arity], arity), 1):
                assert norm <= float(found.decay.at(level)) * (1 + 1e-9)
            assert float(found.decay.at(result.level)) <= result.mu < 1
            assert fs.verify(result.certificate)


@pytest.mark.parametrize("order", [0, 1])
def test_levels_and_polytopes_agree(order):
    found = settled_sweep(smoothness=order)
    deep = fs.sweep(SIX_POINT, GRID, smoothness=order)
    assert (found.verdict * deep.verdict >= 0).all() and (found.verdict == 0).sum() <= 1
    settled = found.reason == POLYTOPE
    assert settled.sum() > 5 and (found.verdict[settled] == 1).all()
    assert not found.level[settled].any() and np.isnan(found.mu[settled]).all()
    for i, j in np.argwhere(settled):
        w, t = F(GRID["w"][i]), F(GRID["t"][j])
        half = [t, 0, -w - 3 * t, 0, F(1, 2) + w + 2 * t]
        q = definition.difference([*half, 1, *half[::-1]], order)
        assert definition.best_rate(definition.transition_matrices(q), 4) < 1 + 1e-12


def test_functions_arrays_and_lists_settle_alike():
    rng = np.random.default_rng(0)
    params = {"w": rng.uniform(-0.6, 0.6, 20), "t": rng.uniform(-0.3, 0.3, 15)}
    options = {"max_level": 2, "settle": True}
    text = fs.sweep(SIX_POINT, params, **options)
    assert text.verdict.all() and (text.reason == POLYTOPE).sum() > 20
    assert np.array_equal(fs.sweep(six_point, params, **options).verdict, text.verdict)
    masks = [six_point(w, t) for w in params["w"] for t in params["t"]]
    for given in (np.array(masks), masks, masks[100:108], [str(mask) for mask in masks[:150]]):
        start = 100 * (len(given) == 8)
        expected = text.verdict.ravel()[start : start + len(given)]
        assert np.array_equal(fs.check_many(given, **options).verdict, expected)


def test_a_radius_of_exactly_one_diverges():
    found = fs.sweep("four-point", {"w": [-0.5, -0.49999, 0.49999, 0.5]}, settle=True)
    assert found.verdict.tolist() == [-1, 1, 1, -1]
    masks = ["four-point(-1/2)", "four-point(-0.49999)", "(1+z)(1/3 + z - z^2/3)"]
    assert fs.check_many(masks, settle=True).verdict.tolist() == [-1, 1, -1]


def test_chunks_threads_and_executors_change_nothing():
    expected, threads = settled_sweep(), numba.get_num_threads()
    assert_same(settled_sweep(chunk_size=101), expected)
    with ThreadPoolExecutor(2) as executor:
        assert_same(settled_sweep(chunk_size=300, executor=executor), expected)
    numba.set_num_threads(1)
    try:
        assert_same(settled_sweep(), expected)
    finally:
        numba.set_num_threads(threads)


def test_storage(tmp_path):
    expected, folder = settled_sweep(), tmp_path / "out"
    settled_sweep(out=folder, chunk_size=400)
    sorted(folder.glob("*.npz"))[1].unlink()
    assert_same(settled_sweep(out=folder, chunk_size=400), expected)
    with pytest.raises(fs.MaskError):
        fs.sweep(SIX_POINT, GRID, max_level=3, out=folder, chunk_size=400)
    expected.save(tmp_path / "new.npz")
    for stored in (folder, tmp_path / "new.npz"):
        assert_same(fs.load(stored), expected)
        assert repr(fs.load(stored)) == repr(expected)
    fs.sweep(SIX_POINT, GRID, max_level=3).save(tmp_path / "old.npz")
    for name, version in (("old.npz", 1), ("new.npz", 2)):
        with np.load(tmp_path / name) as stored:
            assert json.loads(str(stored["meta"]))["version"] == version


def test_a_sweep_that_does_not_settle_leaves_the_kernel_alone():
    code = """
import sys, fastsubdiv as fs
assert "settle" in repr(fs.sweep("four-point", {"w": [-0.49999, 0.1]}))
print([name for name in sys.modules if "kernels.radius" in name or name.endswith("batch.radii")])
"""
    assert python(code).stdout.strip() == "[]"


def test_the_map_and_the_command_show_settled_points(command):
    figure = settled_sweep().plot()
    texts = [text.get_text() for text in figure.findobj(lambda part: hasattr(part, "get_text"))]
    assert any("polytope" in text for text in texts)
    _, out, _ = command("sweep", "four-point", "--param", "w=-0.49999,0.5", "--settle", "--json")
    assert [json.loads(line)["verdict"] for line in out.splitlines()] == ["converges", "diverges"]


@pytest.mark.parametrize(
    ("family", "order", "expected"),
    [
        ("1 + 0x, 1", 0, True),
        ("(1+z)(x + z - x z^2)", 0, True),
        ("(1+z)(1/x + z - z^2/x)", 0, True),
        ("(1+z)(-1 + x z + (2-x) z^2)", 0, True),
        ("(1+z)^2 (x + y z + (1-x) z^2 - y z^3)(1+z^2)/4", 0, False),
        ("(1+z)^2 (x + z - x z^2)/2", 1, True),
        ("(1+z)^2 (x + z - x z^2)/2", 0, False),
        ("(1+z)(x + z - x z^2)", 1, False),
        ("x, 1, 1-x", 0, False),
        # These have the eigenvalue 1 only at x = 3/101, where the determinant is tried first.
        ("(1+z)(101x/3 + (1 - 101x/3) z)", 0, False),
        ("(1+z)(1/4 + 101x/3 z + (1/2 - 101x/3) z^2 + z^3/4 + (x - 3/101) y (z^4 - 1))", 0, False),
    ],
)
def test_an_eigenvalue_that_is_one_throughout(family, order, expected):
    family = fs.Family(family)
    point = {name: F(1, 7 + k) for k, name in enumerate(family.parameters)}
    members = Members(family, Grid.read({name: [0.1] for name in point}))
    assert fails_throughout(members, order) == expected
    assert not expected or fs.check(family.at(**point), smoothness=order).verdict == "diverges"
