"""What the radius engine settles: single masks, sweeps, ranges, sets of matrices and maps."""

import functools
import json
from pathlib import Path

import numpy as np
import pytest
import released

import fastsubdiv as fs

SIX_POINT = "t, 0, -w-3t, 0, 1/2+w+2t, 1, 1/2+w+2t, 0, -w-3t, 0, t"
SEVEN = "-b, a, 1/2+b, 1-2a, 1/2+b, a, -b"
BOXES = {
    SIX_POINT: {"w": (-0.6, 0.6), "t": (-0.3, 0.3)},
    SEVEN: {"a": (-0.1, 0.3), "b": (-0.1, 0.2)},
}
SETS = json.loads((Path(__file__).parent.parent / "tests" / "data" / "jsr.json").read_text())
MAP_SIDE, MAP_SAMPLE = 200, 200
LOOP = """
masks = [fs.Family({family!r}).at(a=a, b=b) for a, b in {points!r}]
for mask in masks[:10]:
    fs.holder(mask, tol=1e-3)
start = time.perf_counter()
found = [fs.holder(mask, tol=1e-3) for mask in masks]
answer = time.perf_counter() - start, [(x.lower, x.upper) for x in found]
"""


def grid(family, side):
    return {name: np.linspace(*ends, side) for name, ends in BOXES[family].items()}


@pytest.mark.parametrize(
    ("mask", "order"),
    [
        ("four-point(0.19272924)", 1),
        ("four-point(-0.499999)", 0),
        ("corner-cutting(0.999999)", 0),
        ("dual-four-point(0.021464)", 2),
    ],
)
def test_check(measure, benchmark, mask, order):
    result = measure(
        ("settled check", f"`{mask}`, C^{order}", ""),
        functools.partial(fs.check, mask, smoothness=order),
        lambda found: found.reason == "polytope" and fs.verify(found.certificate),
    )
    vertices = len(result.certificate["polytopes"][0]["vertices"])
    benchmark.extra_info.update(level=result.level, vertices=vertices)


@pytest.mark.parametrize("settle", [False, True])
@pytest.mark.parametrize(
    ("name", "family", "order", "side"),
    [
        ("6-point", SIX_POINT, 0, 1000),
        ("6-point", SIX_POINT, 1, 500),
        ("7 coefficients", SEVEN, 0, 500),
        ("7 coefficients", SEVEN, 1, 500),
    ],
)
def test_sweep(measure, benchmark, name, family, order, side, settle):
    params = grid(family, side)
    coarse = {parameter: axis[::10] for parameter, axis in params.items()}
    deep = fs.sweep(family, coarse, smoothness=order, max_level=64).verdict
    result = measure(
        (
            "settled sweep",
            f"{name}, C^{order}, {side:,} × {side:,}",
            "settled" if settle else "levels",
        ),
        functools.partial(fs.sweep, family, params, smoothness=order, max_level=16, settle=settle),
        lambda found: (found.verdict[::10, ::10] * deep >= 0).all(),
    )
    benchmark.extra_info["open"] = float((result.verdict == 0).mean())


@pytest.mark.parametrize(
    ("family", "order"),
    [
        (family, order)
        for family, highest in {
            "corner-cutting": 0,
            "four-point": 1,
            "dual-four-point": 2,
            "six-point": 2,
            "ternary-three-point": 1,
            "ternary-four-point": 2,
        }.items()
        for order in range(highest + 1)
    ],
)
def test_range(measure, benchmark, family, order):
    result = measure(
        ("exact range", f"`{family}`, C^{order}", ""),
        functools.partial(fs.parameter_range, family, -1, 1, smoothness=order, tol=1e-8),
        lambda found: found.converges and fs.verify(found.certificate),
    )
    benchmark.extra_info.update(
        segments=len(result.certificate["segments"]),
        undecided=sum(high - low for low, high in result.undecided),
        ends=[_short(end) for end in result.ends],
    )


def _short(end):
    degree = len(end.polynomial) - 1
    return end.text if degree == 1 else f"{end.value:.8f}, of degree {degree}"


@pytest.mark.parametrize("row", SETS, ids=[row["name"] for row in SETS])
def test_jsr(measure, benchmark, row):
    matrices, (low, high) = row["matrices"], row["radius"]
    result = measure(
        ("jsr", row["name"], ""),
        functools.partial(fs.jsr, matrices, time_limit=10),
        lambda found: found.lower <= high * (1 + 1e-12) and low * (1 - 1e-12) <= found.upper,
    )
    benchmark.extra_info.update(
        shape=f"{len(matrices)} of size {len(matrices[0])}",
        letters=len(result.word),
        width=result.upper / result.lower - 1,
    )


def sample(count):
    """Random places of the map, and their parameters."""
    places = tuple(np.random.default_rng(0).integers(MAP_SIDE, size=(2, count)))
    axes = grid(SEVEN, MAP_SIDE).values()
    return places, np.transpose([axis[place] for axis, place in zip(axes, places)]).tolist()


def agrees(found, places, bounds):
    lower, upper = np.transpose(bounds)
    return (found.lower[places] <= upper).all() and (lower <= found.upper[places]).all()


def test_holder_map(measure, benchmark):
    places, points = sample(20)
    singles = [fs.holder(fs.Family(SEVEN).at(a=a, b=b), tol=1e-3) for a, b in points]
    result = measure(
        ("holder map", "map", ""),
        functools.partial(fs.holder_map, SEVEN, grid(SEVEN, MAP_SIDE)),
        lambda found: agrees(found, places, [(x.lower, x.upper) for x in singles]),
        points=MAP_SIDE**2,
    )
    benchmark.extra_info["narrow"] = float((result.upper - result.lower <= 1e-3).mean())


def test_holder_loop(benchmark):
    places, points = sample(MAP_SAMPLE)
    code = LOOP.format(family=SEVEN, points=points)
    elapsed, bounds = benchmark.pedantic(released.run, (code,), rounds=1)
    assert agrees(fs.holder_map(SEVEN, grid(SEVEN, MAP_SIDE)), places, bounds)
    benchmark.extra_info.update(
        cell=("holder map", "loop", ""),
        points=MAP_SAMPLE,
        each=elapsed / MAP_SAMPLE,
        narrow=float((np.diff(bounds) <= 1e-3).mean()),
    )
