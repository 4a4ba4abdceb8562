"""Families with sin, cos, sqrt and exp of their parameters, against mpmath and the definition."""

import json
import pickle
import random
from fractions import Fraction as F

import definition
import mpmath
import numpy as np
import pytest
from support import assert_same

import fastsubdiv as fs
from fastsubdiv.masks import screening
from fastsubdiv.sweeps.grid import Grid
from fastsubdiv.sweeps.members import Members

FOUR = "[(1-cos(t)+sin(t))/2, (1+cos(t)+sin(t))/2, (1+cos(t)-sin(t))/2, (1-cos(t)-sin(t))/2]"
_FIRST = [
    "((1+cos(a)+sin(a))*(1-cos(b)-sin(b))+2*sin(b)*cos(a))/4",
    "((1-cos(a)+sin(a))*(1+cos(b)-sin(b))-2*sin(b)*cos(a))/4",
    "(1+cos(a-b)+sin(a-b))/2",
    "(1+cos(a-b)-sin(a-b))/2",
]
SIX = "[{0}, {1}, {2}, {3}, 1-{0}-{2}, 1-{1}-{3}]".format(*_FIRST)
# Its sum is √2, and it obeys the sum rule only by the addition of angles.
LATTICE = "[cos(t)*cos(pi/4-t), cos(t)*sin(pi/4-t), -sin(t)*sin(pi/4-t), sin(t)*cos(pi/4-t)]"
# The four-point scheme with w = sin²t/4: both factors hold only through identities.
HIDDEN = "[-sin(t)**2/4, 0, 3/4-cos(t)**2/4, 1, 1/2+(1-cos(2*t))/8, 0, (cos(t)**2-1)/4]"
DB2_EXPONENT = 2 - np.log2(1 + np.sqrt(3))


@pytest.fixture(autouse=True)
def _many_digits():
    with mpmath.workprec(2000):
        yield


def reference(text, **point):
    """Python's reading of one of this file's texts, in mpmath; `None` where it is undefined."""
    names = {name: getattr(mpmath, name) for name in ["sin", "cos", "tan", "exp", "log", "pi"]}
    names["sqrt"] = lambda x: mpmath.sqrt(x) if x >= 0 else 1 / 0
    names["log"] = lambda x: mpmath.log(x) if x > 0 else 1 / 0
    try:
        entries = eval(text, names | {name: mpmath.mpf(x) for name, x in point.items()})
    except ZeroDivisionError:
        return None
    return [mpmath.mpf(entry) for entry in entries]


def rounded(entries):
    """Fractions with the sum rule in force, within 2^-60 of a mask that is a multiple of one."""
    mask = [F(int(x * 2 / sum(entries) * 2**62), 2**62) for x in entries]
    for rule in (0, 1):
        mask[rule] += 1 - sum(mask[rule::2])
    return mask


def coefficients(family, **point):
    return np.array(fs.Family(family).at(**point))


@pytest.mark.parametrize(
    ("text", "python"),
    [
        (r"\sin t", "sin(t)"),
        ("sin(2t)", "sin(2*t)"),
        (r"2\cos2t + 1", "2*cos(2*t)+1"),
        (r"t\cos t", "t*cos(t)"),
        ("sin^2 t", "sin(t)**2"),
        (r"\sin^22t", "sin(2*t)**2"),
        ("sin²t", "sin(t)**2"),
        (r"\sin^{2}(t/2)", "sin(t/2)**2"),
        (r"\sin^2\frac{t}{2}", "sin(t/2)**2"),
        (r"\cos\frac{\pi}{5} + t", "cos(pi/5)+t"),
        (r"\cos 2\pi t", "cos(2*pi*t)"),
        ("cos(t)^2", "cos(t)**2"),
        (r"\sin t\cos t - \sin t/\cos t", "sin(t)*cos(t)-tan(t)"),
        (r"\frac{1-\cos t+\sin t}{2\sqrt{2}}", "(1-cos(t)+sin(t))/sqrt(8)"),
        ("(1 - cos t + sin^2 t)/2", "(1-cos(t)+sin(t)**2)/2"),
        (r"\cos\left(\frac{\pi}{4}-t\right)", "cos(pi/4-t)"),
        ("Sin[t] Cos[t]", "sin(t)*cos(t)"),
        ("np.exp(-t)", "exp(-t)"),
        (r"\sqrt{1-t^2}", "sqrt(1-t**2)"),
        ("(1-t^2)^(3/2) + t^-0.5", "sqrt(1-t**2)**3+1/sqrt(t)"),
        ("1/(2cos(t)+2)", "1/(2*cos(t)+2)"),
        ("log(1+tan(sqrt(t)/(1+exp(t))))", "log(1+tan(sqrt(t)/(1+exp(t))))"),
    ],
)
def test_notations(text, python):
    expected = float(reference(f"[{python}]", t=0.375)[0])
    assert coefficients(f"{text}, 1, 7", t=0.375) == pytest.approx([expected, 1, 7], rel=1e-15)


@pytest.mark.parametrize(
    "text", [r"\cos\alpha\sin\beta, \alpha\cos\beta", "cosαsinβ, αcosβ", "cos a sin b, a cos b"]
)
def test_products_without_brackets(text):
    family = fs.Family(text)
    mask = family.at(**dict(zip(family.parameters, (0.5, 0.25), strict=True)))
    assert mask.coefficients == pytest.approx([np.cos(0.5) * np.sin(0.25), np.cos(0.25) / 2])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("sin t/2, 1", "where does the argument"),
        ("sin t^2, 1", "where does the argument"),
        ("sin 2*t, 1", "where does the argument"),
        (r"\cos\omega t, 1", "where does the argument"),
        ("sin t (1+t), 1", "where does the argument"),
        ("1/cos a cos b, 1", "where does the denominator"),
        ("sin^-1(t), 1", "power after the argument"),
        ("sin^22t, 1", "power after the argument"),
        ("sin -t, 1", "in brackets"),
        ("t, sin", "in brackets"),
        ("t, sqrt t", "in brackets"),
        ("e^t, 1", "exp"),
        ("t^(1/3), 1", "only square roots"),
        ("(1+z) cos(t z)", "of z"),
        ("t sqrt(1+z)", "of z"),
        ("sin(2), 1", "no parameters"),
        ("f_{2i}^{k+1} = f_i^k; f_{2i+1}^{k+1} = cos(t/2^k) f_i^k", "depend on the level"),
        ("f_{2i} = f_i; f_{2i+1} = sin(t i) f_i", "depend on the index"),
        ("f_{2i} = t f_i; f_{2i+1} = sin(f_i)", "nonlinear"),
    ],
)
def test_what_could_be_misread_is_refused(text, cause):
    with pytest.raises(fs.MaskError, match=cause):
        fs.Family(text)


def test_the_limit_on_calls():
    assert fs.Family(", ".join(["cos(t+pi)"] * 100)).parameters == ("t",)
    with pytest.raises(fs.LimitError, match="different calls"):
        fs.Family(", ".join(f"cos({k}t)" for k in range(1, 66)))


@pytest.mark.parametrize(
    "text",
    [
        r"(1+z)(1 + z^2 + \sin t (1 - z^2) - \cos t + 2\cos t z - \cos t z^2)/2",
        r"""f_{2i} = \frac{1+\cos\theta-\sin\theta}{2} f_{i-1} + \frac{1-\cos\theta+\sin\theta}{2} f_i
        f_{2i+1} = (f_{i-1} + f_i + \cos\theta (f_i - f_{i-1}) + \sin\theta f_i - f_{i-1}\sin\theta)/2
        """,
        "(1-cos(t)+sin(t))/2 (1+cos(t)+sin(t))/2\n(1+cos(t)-sin(t))/2 (1-cos(t)-sin(t))/2",
    ],
)
def test_symbols_rules_and_wrapped_lines(text):
    family = fs.Family(text)
    mask = family.at(**{family.parameters[0]: 0.5})
    assert mask.coefficients == pytest.approx([float(x) for x in reference(FOUR, t=0.5)])


@pytest.mark.parametrize("angle", ["0", "pi/2", "pi", "-pi/2", "pi/4"])
def test_members_at_which_a_call_is_zero(angle):
    expected = [float(x) for x in reference(FOUR, t=reference(f"[{angle}]")[0])]
    mask = fs.Family(FOUR.replace("(t)", "(t+pi-pi+2pi)")).at(t=angle)
    assert mask.coefficients == pytest.approx(expected)


def test_members():
    family, root = fs.Family(FOUR), np.sqrt(3)
    db2 = family.at(t="pi/3")
    assert db2.coefficients == pytest.approx(np.array([1 + root, 3 + root, 3 - root, 1 - root]) / 4)
    assert (family.parameters, db2.factors, db2.exact) == (("t",), 2, False)
    exponent = fs.holder(db2)
    assert exponent.lower <= DB2_EXPONENT <= exponent.upper < exponent.lower + 1e-4
    assert family.at(t=0).exact and family.at(t=0).coefficients == (1, 1)
    assert fs.Family("sqrt(1-w^2), w").at(w=0.6) == fs.Mask("4/5, 3/5")
    assert fs.Family("sqrt(w) + cos(t), 1").at(w=0, t="pi/3").coefficients == (0.5, 1)
    assert coefficients("1, sin(pi t)^2, 1", t=0) == pytest.approx([1, 0, 1])


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("sqrt(t)", -1e-300),
        ("sqrt(t) - sqrt(t) + 1", -1),
        ("log(t)", 0),
        ("sin(t)/t", 0),
        ("sin(1/t)", 0),
        ("1/(1+cos(t))", "pi"),
        ("tan(t) cos(t)", "pi/2"),
    ],
)
def test_undefined_members(text, value):
    with pytest.raises(fs.MaskError, match="undefined"):
        fs.Family(f"{text}, 1").at(t=value)
    family = fs.Family(f"w + {text}, 1")
    number = {"pi": np.pi, "pi/2": np.pi / 2}.get(value, value)
    result = fs.sweep(family, {"t": [number], "w": [0, 1]})
    assert {result.reasons[code] for code in result.reason.flat} == {"undefined"}
    with pytest.raises(fs.MaskError, match="undefined"):
        family.fix(t=value).at(w=0)


def _formula(rng, depth):
    if not depth or rng.random() < 0.15:
        return rng.choice(["a", "b", "a", "b", "(a-b)", "pi", "(1-a*a)", "sqrt(2)", "3"])
    if rng.random() < 0.5:
        name = rng.choice(["sin", "cos", "tan", "sqrt", "exp", "log"])
        return f"{name}({_formula(rng, depth - 1)})"
    return f"({_formula(rng, depth - 1)}{rng.choice('+-*/')}{_formula(rng, depth - 1)})"


@pytest.mark.parametrize("seed", range(60))
def test_the_bounds_hold_the_true_values(seed):
    """Also for the floats next to the given ones, and for hard ones."""
    rng = random.Random(seed)
    while True:
        text = f"[sin(a)*b+{_formula(rng, 3)}, 1, {_formula(rng, 2)}+7]"
        try:
            family = fs.Family(text)
            break
        except (fs.MaskError, fs.LimitError):
            continue
    hard = [0, 1, -1, 1 - 2**-53, 1 + 2**-52, np.pi, np.pi / 2, 1e-9, 1e-170, 3e7, 1e15, -730.0]
    axes = {name: rng.sample(hard, 5) + [rng.uniform(-3, 3) for _ in range(3)] for name in "ba"}
    grid = Grid.read(axes)
    members, values = Members(family, grid), grid.run(0, grid.size)
    features = members.features(values)
    masks = [[mpmath.mpf(int(x.p)) / int(x.q) for x in row] for row in members.fixed.masks.T]
    error = np.broadcast_to(features.error, grid.size)
    for index in np.flatnonzero(features.status == screening.OBEYS):
        point = {name: run[index] for name, run in values.items()}
        assert reference(text, **point) is not None
        found = features.values[:, index]
        radii = features.drift[:, index] + features.slack * np.abs(found)
        beside = {k: np.nextafter(x, rng.choice([-np.inf, np.inf])) for k, x in point.items()}
        for truth in filter(None, [reference(text, **point), reference(text, **beside)]):
            for entry, row in zip(truth, masks, strict=True):
                bound = mpmath.fdot(map(abs, row), radii) + error[index]
                assert abs(mpmath.fdot(row, found) - entry) <= bound, (text, point)


@pytest.mark.parametrize(
    ("text", "options", "names"),
    [(FOUR, {}, "t"), (SIX, {}, "ab"), (LATTICE, {"normalize": True}, "t"), (HIDDEN, {}, "t")],
)
def test_levels_follow_the_definition(text, options, names):
    rng = np.random.default_rng(1)
    params = {name: rng.uniform(-7, 7, 49 if len(names) == 1 else 7) for name in names}
    result = fs.sweep(text, params, max_level=7, **options)
    assert (result.verdict == 1).any()
    for place in np.ndindex(result.verdict.shape):
        point = {name: params[name][i] for name, i in zip(names, place, strict=True)}
        found = definition.first_level(definition.difference(rounded(reference(text, **point))), 7)
        assert result.level[place] == (found[0] if found else 0)
        assert result.reasons[result.reason[place]] != "sum-rule"


@pytest.mark.parametrize("tol", [1e-9, 0])
@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_factors_that_hold_by_identities(tol, kind):
    t = np.linspace(0.3, 1.5, 7).astype(kind)
    family = fs.Family(HIDDEN, tol=tol)
    result = fs.sweep(family, {"t": t}, smoothness=1, settle=True)
    # The four-point scheme is C^1 for 0 < w < 0.19273.
    assert result.verdict.tolist() == np.where(np.sin(t) ** 2 / 4 < 0.19273, 1, -1).tolist()
    checked = [fs.check(family.at(t=float(x)), smoothness=1).verdict for x in t]
    assert [verdict == "converges" for verdict in checked] == (result.verdict == 1).tolist()


def test_exponents_count_the_factors_that_hold_by_identities():
    t = np.array([0.3, 0.7, 1.0])
    found = fs.holder_map(HIDDEN, {"t": t})
    plain = fs.holder_map("four-point", {"w": np.sin(t) ** 2 / 4})
    assert (found.lower > 1).all() and (found.upper - found.lower < 2e-3).all()
    assert (found.lower <= plain.upper).all() and (plain.lower <= found.upper).all()


def test_a_broken_sum_rule_is_still_seen():
    result = fs.sweep("sin(t)^2, 1/2, cos(t)^2 + 1/10^6, 1/2", {"t": [0.1, 2, 1e5]})
    assert {result.reasons[code] for code in result.reason} == {"sum-rule"}


@pytest.mark.parametrize("settle", [False, True])
def test_haar_and_stretched_haar_never_converge(settle):
    t = np.r_[-8:9, 10**6 : 10**6 + 4] * np.pi / 2  # an ulp of the last is far from negligible
    for angles in (t, np.nextafter(t, 99), np.nextafter(t, -99)):
        verdict = fs.sweep(FOUR, {"t": angles}, settle=settle).verdict
        assert (verdict[np.abs(angles) > 1e-300] == 0).all() and (verdict < 1).all()
    assert fs.sweep(FOUR, {"t": [0]}, settle=True).verdict.tolist() == [-1]
    assert fs.sweep(FOUR, {"t": [-1e-6, 1e-6]}, settle=True).verdict.tolist() == [1, 1]
    exponents = fs.holder_map(FOUR, {"t": [0, np.pi / 2]})
    assert (exponents.lower <= 0).all() and (exponents.upper >= 0).all()


def test_daubechies_among_the_others():
    found = fs.holder_map(FOUR, {"t": [0.2, np.pi / 3, 2 * np.pi]}, tol=1e-6)
    assert found.lower[1] <= DB2_EXPONENT <= found.upper[1] < found.lower[1] + 2e-6
    alone = fs.holder_map(FOUR, {"t": [np.pi / 3]})
    assert alone.lower[0] <= DB2_EXPONENT <= alone.upper[0]


def test_the_ends_of_a_domain():
    text = "sqrt(1-w^2)/4 + 1/4, 3/4, 3/4 - sqrt(1-w^2)/4, 1/4"
    w = [-2, -1, 0, 1 - 2**-53, 1, 1 + 2**-52]
    for result in (fs.sweep(text, {"w": w}), fs.holder_map(text, {"w": w})):
        assert result.verdict.tolist() == [0, 1, 1, 1, 1, 0]
        assert {result.reasons[code] for code in result.reason[[0, -1]]} == {"undefined"}


def test_huge_angles_overflow_and_underflow():
    t = [1e6, 1e13, 1e17, 1e22, 1e300]
    for angle, verdict in zip(t, fs.sweep(FOUR, {"t": t}, max_level=6).verdict, strict=True):
        q = definition.difference(rounded(reference(FOUR, t=angle)))
        assert (verdict == 1) == (definition.first_level(q, 6) is not None)
    share = "(1/4 + exp(w)/(4+4exp(w)))"
    result = fs.sweep(f"{share}, 1/2, 1-{share}, 1/2", {"w": [-1e300, -800, 0, 215, 800, 1e300]})
    assert result.verdict.tolist() == [1, 1, 1, 1, 0, 0]


def test_fix():
    family = fs.Family(SIX)
    for value in ("pi/3", 0, 0.7):
        fixed = family.fix(a=value)
        assert fixed.parameters == ("b",)
        assert fixed.at(b=2).coefficients == pytest.approx(family.at(a=value, b=2).coefficients)
    b = np.linspace(-3, 3, 20)
    whole = fs.sweep(family, {"b": b, "a": [np.pi / 3]}, max_level=10)
    part = fs.sweep(family.fix(a="pi/3"), {"b": b}, max_level=10)
    assert whole.level[:, 0].tolist() == part.level.tolist()
    rules = fs.Family(r"f_{2i} = f_i; f_{2i+1} = \sin t f_{i+2} + w f_{i+1} + (1-w-\sin t) f_i")
    assert rules.fix(t=0).at(w="1/2") == rules.at(t=0, w="1/2")


def test_ranges_are_refused_until_the_calls_are_fixed():
    family = fs.Family("w cos(t), 1 - w, 1 - w cos(t), w")
    with pytest.raises(fs.MaskError, match="use sweep"):
        fs.parameter_range(FOUR, 0, 1)
    with pytest.raises(fs.MaskError, match="use sweep"):
        fs.describe(family, params={"w": (0, 1), "t": 1})
    assert fs.parameter_range(family.fix(t=0), 0.1, 0.4).converges == [(0.1, 0.4)]


def test_pickles_and_chunks_change_nothing():
    params = {"b": np.linspace(-3, 3, 13), "a": np.linspace(0, 6, 11)}
    family = fs.Family(SIX)
    expected = fs.sweep(family, params, max_level=10)
    copy = pickle.loads(pickle.dumps(family))
    assert_same(fs.sweep(copy, params, max_level=10, chunk_size=7), expected)
    grid = Grid.read(params)
    sent = pickle.loads(pickle.dumps(Members(family, grid)))
    assert sent.features(grid.run(0, 5)).values.shape[1] == 5


def test_a_folder_tells_the_calls_apart(tmp_path):
    text, params = "sin(t), 1/2, 1-sin(t), 1/2", {"t": np.linspace(0, 3, 9)}
    first = fs.sweep(text, params, out=tmp_path / "out")
    assert_same(fs.sweep(text.replace("sin(t)", r"\sin t"), params, out=tmp_path / "out"), first)
    for other in ("cos(t)", "sin(2t)", "sin(sin(t))", "(t)"):
        with pytest.raises(fs.MaskError):
            fs.sweep(text.replace("sin(t)", other), params, out=tmp_path / "out")


def test_two_variables():
    text = "(1+z1)(1+z2)(sin(t)^2 + cos(t)^2 z1)(1+z2)/2"
    assert fs.sweep(text, {"t": [0.4, 0.9, 2.0]}).verdict.tolist() == [1, 1, 1]


def test_a_lattice():
    text = "0, sin(t)^2/2, 0; cos(t)^2/2, 1, cos(t)^2/2; 0, sin(t)^2/2, 0"
    result = fs.sweep(text, {"t": [0.6, 0.8]}, dilation="1 -1; 1 1")
    assert result.verdict.tolist() == [1, 1]


def test_the_highest_smoothness_and_the_smoothest_member():
    assert fs.smoothness_map(HIDDEN, {"t": [0.5, 1.5]}).order.tolist() == [1, 0]
    best = fs.smoothest(FOUR, {"t": (0, "pi/2")}, time_limit=None)
    assert best.exponent.lower > DB2_EXPONENT + 0.05


def test_the_command_line(command):
    status, out, _ = command("sweep", FOUR, "--param", "t=pi/8:3*pi/4:2", "--json")
    assert status == 0
    assert [json.loads(line)["verdict"] for line in out.splitlines()] == ["converges", "diverges"]
