"""Any dilation, and masks without factors: verdicts, exponents, stability and certificates."""

import json
import math
from fractions import Fraction

import numpy as np
import pytest
from iteration import difference_sizes, entries, random_mask, step
from support import DATA

import fastsubdiv as fs

TABLE = {row["name"]: row for row in json.loads((DATA / "lattices.json").read_text())}
SMALL = [name for name, row in TABLE.items() if row["size"] <= 60]
QUINCUNX, SQRT3 = [[1, -1], [1, 1]], [[1, -2], [2, -1]]
DILATIONS = [
    QUINCUNX,
    SQRT3,
    [[1, 1], [1, -1]],
    [[0, 2], [1, 0]],
    [[2, 0], [0, 2]],
    [[1, -2], [1, 0]],
]
DILATIONS += [[[2, 1], [0, 2]], [[2, 0], [0, 3]], [[-2]], [[-3]]]
LOOP_LIKE = (
    "[[0,a/6,0,0,0],[a/6,1/3,1/3,a/6,0],[0,1/3,1-a,1/3,0],[0,a/6,1/3,1/3,a/6],[0,0,0,a/6,0]]"
)
UNFACTORABLE = "[[0,0,w,0,0],[0,1/4,1/2,1/4,0],[w,1/2,1-4w,1/2,w],[0,1/4,1/2,1/4,0],[0,0,w,0,0]]"


def mask_of(name):
    row = TABLE[name]
    return fs.Mask(row["mask"], dilation=row["dilation"], offset=row["offset"])


def verified(result):
    return fs.verify(json.dumps(result.certificate))


@pytest.mark.parametrize("name", SMALL)
def test_reference_verdicts_and_exponents(name):
    row, mask = TABLE[name], mask_of(name)
    result, holder, sobolev = fs.check(mask), fs.holder(mask), fs.sobolev(mask)
    assert mask.sum_rules == row["sum_rules"]
    assert result.verdict == ("converges" if row["converges"] else "diverges")
    assert all(map(verified, (result, holder, sobolev)))
    if mask.dim == 1:
        return
    assert holder.stable == sobolev.stable == row["stable"]
    low, high = row["holder_of_mask"]
    assert low - 1e-6 <= holder.lower <= high
    least, most = np.broadcast_to(row["sobolev_of_mask"], 2)
    assert least - 1e-7 <= sobolev.lower <= least + 1e-10
    if not row["stable"]:
        assert holder.upper == sobolev.upper == math.inf
        return
    assert most - 1e-10 <= sobolev.upper <= most + 1e-7 and low <= holder.upper <= high + 1e-9
    assert holder.width <= 1e-6 or not row["isotropic"]


def test_a_large_mask_is_decided_by_an_ellipsoid():
    result, sobolev = fs.check("quincunx(4)", smoothness=1), fs.sobolev("quincunx(4)")
    assert result.verdict == "converges" and "ellipsoid" in result.message and verified(result)
    assert sobolev.lower <= TABLE["quincunx-4"]["sobolev_of_mask"] <= sobolev.lower + 1e-7
    assert not fs.verify(result.certificate | {"smoothness": 2})
    norm = result.certificate["polytopes"][0]
    assert not fs.verify(result.certificate | {"polytopes": [norm | {"scale": 0.5}]})


@pytest.mark.parametrize(
    ("name", "order", "sharp", "stable"),
    [
        ("loop", 2, True, True),
        ("butterfly", 1, True, True),
        ("sqrt3", 2, True, True),
        ("interpolatory-sqrt3", 1, True, True),
        ("catmull-clark", 2, True, True),
        ("four-eight", 3, False, False),
        ("mid-edge", 1, False, False),
        ("box-spline(1, 1, 1, 1)", 1, False, False),
    ],
)
def test_smoothness_is_sharp_only_with_stability(name, order, sharp, stable):
    found = fs.smoothness(name)
    assert (found.order, found.sharp, found.stable) == (order, sharp, stable)
    assert all(map(verified, found.results))


def test_the_index_set_holds_every_difference():
    """The closure of one point would give the radius 1/6, and so a smoothness that is false."""
    mask = mask_of("anisotropic-hat")
    assert fs.check(mask, smoothness=1).verdict == "diverges"
    certificate = fs.holder(mask).certificate
    for corner in ([0, 0], [-3, 5], [40, -40]):
        assert not fs.verify(certificate | {"corner": corner, "lower": 1.01})


@pytest.mark.parametrize("seed", range(30))
def test_random_masks_against_iteration(seed):
    """The decay of the differences over a few steps estimates each exponent."""
    rng, dilation = np.random.default_rng(seed), DILATIONS[seed % len(DILATIONS)]
    shape = (6,) if len(dilation) == 1 else (3, 3 + (dilation[1][1] == 3))
    given = random_mask(rng, dilation, shape, 2 + 4 * (seed >= 20))
    mask = fs.Mask(given, dilation=dilation)
    holder, sobolev = fs.holder(mask, tol=0.02, time_limit=0.5), fs.sobolev(mask)
    result = fs.check(mask, time_limit=0.5)
    largest, squares = difference_sizes(given, dilation, mask.sum_rules)
    moduli, count = np.abs(np.linalg.eigvals(dilation)), abs(np.linalg.det(dilation))
    half = len(largest) // 2
    steps = len(largest) - 1 - half

    def exponents(ratio):
        return sorted(-math.log(ratio) / steps / math.log(r) for r in (min(moduli), max(moduli)))

    low, high = exponents(largest[-1] / largest[half])
    assert holder.lower <= high + 0.35 and holder.upper >= low - 0.35
    low, high = exponents(math.sqrt(squares[-1] / squares[half] / count**steps))
    assert abs(sobolev.lower - low) < 0.1 and sobolev.upper >= low - 0.1
    assert result.verdict != "diverges" or holder.lower <= 0
    assert result.verdict != "converges" or holder.upper > 0
    assert verified(holder) and verified(sobolev) and (not result.proved or verified(result))


@pytest.mark.parametrize(("name", "power"), [("quincunx-2", 2), ("twin-dragon-hat", 4)])
def test_two_steps_are_one_scheme_with_the_squared_dilation(name, power):
    row = TABLE[name]
    a, data = entries(row["mask"]), {(0, 0): 1}
    for _ in range(2):
        data = step(a, row["dilation"], data)
    corner = np.min(list(data), axis=0)
    twice = np.zeros(np.ptp(list(data), axis=0) + 1, dtype=object)
    for place, value in data.items():
        twice[tuple(place - corner)] = Fraction(value)
    mask = fs.Mask(twice, dilation=np.linalg.matrix_power(row["dilation"], 2))
    assert fs.holder(mask).lower == pytest.approx(row["holder_of_mask"][1], abs=power * 1e-6)
    assert fs.sobolev(mask).lower == pytest.approx(row["sobolev_of_mask"], abs=1e-7)


@pytest.mark.parametrize("name", ["four-point", "dual-four-point", "bspline(2, arity=3)"])
def test_a_negative_dilation_only_mirrors_a_symmetric_scheme(name):
    plain = fs.Mask(name)
    mirrored = fs.Mask(plain.coefficients, dilation=-plain.arity)
    for exponent in (fs.holder, fs.sobolev):
        ours, theirs = exponent(mirrored), exponent(plain)
        assert ours.lower <= theirs.upper and theirs.lower <= ours.upper and ours.width < 2e-6


def test_arity_three_in_two_variables():
    line = np.array(fs.Mask("ternary-four-point").coefficients, dtype=object)
    hat = np.array(fs.Mask("bspline(2, arity=3)").coefficients, dtype=object)
    mask = fs.Mask(np.multiply.outer(line, hat), arity=3)
    found = fs.smoothness(mask)
    assert mask.dilation == ((3, 0), (0, 3)) and (found.order, found.sharp) == (1, True)
    assert all(map(verified, found.results)) and found.results[0].first
    assert fs.holder(mask).lower == pytest.approx(2, abs=2e-6)


def test_no_factors_ends_only_a_search_by_levels():
    mask = mask_of("unfactorable-positive")
    assert fs.check(mask).reason == "polytope" and not fs.check(mask).first
    assert fs.check(mask, max_level=5).reason == fs.check(mask, method="classic").reason
    assert fs.check(mask, max_level=5).reason == "no-factors"
    assert fs.check("sqrt3", max_level=5).verdict == "converges"
    assert fs.check("sqrt3").optimal_rate == pytest.approx(3**-0.5)
    with pytest.raises(fs.MaskError, match="univariate"):
        fs.check("quincunx(2)", method="paper")


def test_masks_with_factors_are_settled_near_their_edge():
    result = fs.check("butterfly(0.249999)", time_limit=60)
    assert result.reason == "polytope" and verified(result)
    assert fs.check("butterfly(1/4)").verdict == "diverges"


def test_rounded_masks_enclose_the_true_exponents():
    row, true = TABLE["sqrt3-kobbelt"], np.asarray(fs.Mask("sqrt3"))
    for mask in (
        fs.Mask([[f"{x:.9f}" if x else 0 for x in r] for r in true], dilation=SQRT3, rounded=True),
        fs.Mask(true.round(12), dilation=SQRT3),
    ):
        result, sobolev = fs.check(mask, smoothness=2), fs.sobolev(mask)
        holder = fs.holder(mask, tol=0.01, time_limit=3)
        assert result.verdict == "converges" and "order 3 assumed" in result.message
        assert sobolev.lower <= row["sobolev_of_mask"] <= sobolev.upper
        assert 2 < holder.lower <= row["holder_of_mask"][1] <= holder.upper + 1e-9
        assert all(map(verified, (result, sobolev, holder)))
        assert fs.check(mask, smoothness=3).reason == "missing-factor"


def test_forged_certificates_fail():
    passes, fails = fs.check("sqrt3", smoothness=2), fs.check("quincunx(2)", smoothness=1)
    holder, unstable = fs.holder("quincunx(2)"), fs.sobolev("four-eight")
    for result, change in [
        (passes, {"smoothness": 3}),
        (passes, {"level": 1}),
        (passes, {"dilation": [[1, -1], [1, 2]]}),
        (passes, {"polytopes": passes.certificate["polytopes"][1:]}),
        (passes, {"blocks": [24, 1]}),
        (fails, {"smoothness": 0}),
        (fails, {"proof": "sum-rule"}),
        (fails, {"proof": "missing-factor"}),
        (holder, {"lower": holder.upper}),
        (holder, {"upper": holder.lower}),
        (unstable, {"upper": 4.5}),
        (unstable, {"lower": 4.001}),
    ]:
        assert verified(result) and not fs.verify(result.certificate | change), change
    for change in ({"dilation": [[1, 0], [0, 2]]}, {"corner": [0]}, {"dilation": [["1/2"]]}):
        with pytest.raises(fs.MaskError):
            fs.verify(passes.certificate | change)


def test_matrices_past_the_limit_are_refused_or_left_open():
    mask = fs.Mask("quincunx(10)")
    assert fs.check(mask).reason == "work-limit"
    with pytest.raises(fs.LimitError, match="size"):
        fs.holder(mask)


@pytest.mark.parametrize(
    ("family", "dilation", "order", "ends"),
    [
        ("butterfly", None, 1, ["0", "1/8"]),
        (UNFACTORABLE, None, 0, ["-1/8", "3/8"]),
        (LOOP_LIKE, SQRT3, 0, ["-1/3", "5/3"]),
        ("[[w], [1], [1-w]]", QUINCUNX, 0, ["0", "1"]),
        ("[[w/2], [(1+w)/2], [1-w/2], [(1-w)/2]]", [[1, -2], [1, 0]], 1, None),
        ("(1+z2+z2^2)^3/9*(1+z1)^2*(w+(1-2w)*z1+w*z1^2)/2", [[2, 0], [0, 3]], 1, []),
    ],
)
def test_ranges_sweeps_and_single_checks_agree(family, dilation, order, ends):
    family = fs.Family(family, dilation=dilation)
    found = fs.parameter_range(family, -1, 2, smoothness=order, tol=1e-3, time_limit=10)
    assert ends in (None, [end.text for end in found.ends]) and verified(found)
    assert not fs.verify(found.certificate | {"converges": [[-1, 2]]})
    name, values = family.parameters[0], np.linspace(-1, 2, 49)
    swept = fs.sweep(family, {name: values}, smoothness=order, settle=True).verdict
    for parts, sign in ((found.converges, 1), (found.diverges, -1)):
        inside = [any(low <= x <= high for low, high in parts) for x in values]
        assert parts and (swept[inside] != -sign).all() and (swept[inside] == sign).mean() > 0.8
    members = [family.at(**{name: x}) for x in values[::6]]
    singly = fs.check_many(members, smoothness=order, settle=True).verdict
    assert (singly * swept[::6] >= 0).all() and singly.any()


def test_a_sweep_finds_the_member_with_more_sum_rules(tmp_path):
    family, grid = fs.Family(LOOP_LIKE, dilation=SQRT3), {"a": [0.25, 1 / 3, 0.5]}
    found = fs.sweep(family, grid, smoothness=2, out=tmp_path)
    assert found.verdict.tolist() == [-1, 1, -1] and "dilation" in repr(fs.load(tmp_path))
    with pytest.raises(fs.MaskError):
        fs.sweep(fs.Family(LOOP_LIKE, dilation=[[2, -1], [1, 1]]), grid, smoothness=2, out=tmp_path)


def test_functions_and_arrays_on_a_lattice():
    grid = {"w": [-0.25, 0.3, 0.5, 1.25]}
    found = fs.sweep(lambda w: [[w], [1 + 0 * w], [1 - w]], grid, dilation=QUINCUNX)
    assert found.verdict.tolist() == [-1, 1, 1, -1] and not found.level.any()
    masks = np.array([[[w], [1], [1 - w]] for w in grid["w"]])
    assert fs.check_many(masks, dilation=QUINCUNX).verdict.tolist() == [-1, 1, 1, -1]
    assert fs.sweep(UNFACTORABLE, {"w": [1 / 12]}).counts() == {"no-factors": 1}
    with pytest.raises(fs.MaskError):
        fs.holder_map("w, 1-w, 1-w, w", grid, dilation=-2)
