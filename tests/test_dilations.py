"""Dilation matrices, and reading masks and families that have them."""

import itertools
import json
import pickle
from fractions import Fraction as F

import numpy as np
import pytest
import sympy
from support import DATA, rows

import fastsubdiv as fs
from fastsubdiv.algebra.dilations import Dilation
from fastsubdiv.algebra.numbers import fraction

TURN, FLIP, SQRT3 = [[1, -1], [1, 1]], [[1, 1], [1, -1]], [[1, -2], [2, -1]]
HAT = [["1/2"], ["1"], ["1/2"]]
REFERENCE = {row["name"]: row for row in json.loads((DATA / "lattices.json").read_text())}


def reference(row):
    return fs.Mask(row["mask"], dilation=row["dilation"], offset=row["offset"])


@pytest.mark.parametrize(
    ("dilation", "cause"),
    [
        ([[1, 0.5], [1, 3]], "integers"),
        ("1 1/2; 1 3", "integers"),
        ([[1, np.nan], [1, 1]], "integers"),
        ([[True, -1], [1, 1]], "integers"),
        ("a b; c d", "integers"),
        ("", "integers"),
        ({"rows": 2}, "integers"),
        ([[1, -1], [1]], "square"),
        ([1, -1, 1, 1], "square"),
        ("1 -1 1 1", "square"),
        ([[2, 0, 0], [0, 2, 0]], "square"),
        ([[1, 0], [0, 2]], "expanding"),
        ([[0, -1], [1, 0]], "expanding"),
        ([[2, 1], [1, 1]], "expanding"),
        ([[3, 1], [1, 1]], "expanding"),
        ([[2, 2], [2, 2]], "expanding"),
        ([[0, -1, 0], [1, 0, 0], [0, 0, 2]], "expanding"),
        (1, "expanding"),
        (-1, "expanding"),
        (0, "expanding"),
        ([[2]], "1 × 1.*2 variables"),
        (2 * np.identity(3), "3 × 3.*2 variables"),
    ],
    ids=str,
)
def test_bad_matrices(dilation, cause):
    for read, entry in ((fs.Mask, 1), (fs.Family, "w")):
        with pytest.raises(fs.MaskError, match=cause):
            read([[entry, 1], [1, 1]], dilation=dilation)


@pytest.mark.parametrize(
    "dilation", [2 * np.identity(4), [[9, 0], [0, 9]], [[2, 10**30], [0, 2]], 65, 9], ids=str
)
def test_matrices_past_the_limits(dilation):
    with pytest.raises(fs.LimitError):
        fs.Mask([[1, 1], [1, 1]], dilation=dilation)


@pytest.mark.parametrize(
    "dilation",
    [
        "1 -1; 1 1",
        "[1 -1; 1 1]",
        "[[1,-1],[1,1]]",
        "1,-1;1,1",
        "1 −1\n1 1",
        TURN,
        np.array(TURN),
        np.array(TURN, float),
        sympy.Matrix(TURN),
        ((1, -1), (1, 1)),
    ],
    ids=repr,
)
def test_notations_of_a_matrix(dilation):
    assert fs.Mask(HAT, dilation=dilation).dilation == ((1, -1), (1, 1))


@pytest.mark.parametrize(
    ("mask", "options"),
    [
        ("sqrt3", {"dilation": 2}),
        ("sqrt3", {"dilation": 3}),
        ("sqrt3", {"dilation": np.transpose(SQRT3)}),
        ("quincunx", {"dilation": FLIP}),
        ("quincunx", {"dilation": 2}),
        ("loop", {"dilation": TURN}),
        ("ternary-four-point", {"dilation": 2}),
        ("cubic", {"dilation": -2}),
        ("f_{2i} = f_i; f_{2i+1} = (f_i + f_{i+1})/2", {"dilation": -2}),
        (HAT, {"dilation": TURN, "arity": 3}),
        ("1/2 1 1/2", {"dilation": TURN}),
    ],
    ids=str,
)
def test_a_dilation_is_neither_ignored_nor_forced_on_a_scheme(mask, options):
    with pytest.raises(fs.MaskError, match="dilation"):
        fs.Mask(mask, **options)


@rows("lattices")
def test_reference_masks(row):
    mask = reference(row)
    assert (mask.sum_rules, np.shape(mask)) == (row["sum_rules"], np.shape(row["mask"]))
    assert mask.exact and np.array_equal(mask.dilation, row["dilation"])
    copy = pickle.loads(pickle.dumps(mask))
    assert (copy, hash(copy), copy.sum_rules) == (mask, hash(mask), mask.sum_rules)
    assert eval(repr(mask), {"Mask": fs.Mask}) == mask
    floats = fs.Mask(np.asarray(mask), dilation=mask.dilation, offset=mask.offset)
    assert floats == mask  # they spell the fractions


@pytest.mark.parametrize(
    ("name", "key"),
    [("sqrt3", "sqrt3-kobbelt"), ("four-eight", "velho-zorin-4-8"), ("mid-edge", "mid-edge")]
    + [(f"quincunx({n})", f"quincunx-{n}") for n in (2, 4, 6)],
)
def test_named_schemes(name, key):
    mask, true = fs.Mask(name), reference(REFERENCE[key])
    assert (mask.coefficients, mask.dilation) == (true.coefficients, true.dilation)
    assert fs.Mask(name, dilation=true.dilation) == mask


def random_dilations(count):
    random, found = np.random.default_rng(15), []
    while len(found) < count:
        matrix = random.integers(-3, 4, (2 + len(found) % 2,) * 2)
        if np.abs(np.linalg.eigvals(matrix)).min() > 1.001 and abs(np.linalg.det(matrix)) < 64:
            found.append(matrix.tolist())
    return found


SPECIAL = [TURN, SQRT3, [[2, 1], [0, 2]], [[2, 0], [0, -2]], [[2, 0], [0, 3]], [[-2]]]
SPECIAL += [[[0, 0, 2], [1, 0, 0], [0, 1, 0]], [[0, -2, 0], [2, 0, 0], [0, 0, 2]]]
SPECIAL += [[[1, -3, 0], [1, 1, 0], [0, 0, -2]], [[0, -4, 0], [1, 1, 0], [0, 0, 2]]]


@pytest.mark.parametrize("matrix", SPECIAL + random_dilations(40), ids=str)
def test_the_algebra_of_a_matrix(matrix):
    dilation, exact = Dilation(tuple(map(tuple, matrix))), sympy.Matrix(matrix)
    inverse = np.array([[F(x.p, x.q) for x in row] for row in exact.inv().tolist()])
    digits = dilation.digits.astype(object) @ inverse.T
    assert len(set(map(tuple, digits))) == dilation.count == abs(exact.det())
    assert ((digits >= 0) & (digits < 1)).all()
    points = np.random.default_rng(0).integers(-50, 50, (40, dilation.dim))
    differences = points - dilation.digits[dilation.cosets(points)]
    assert all(x.denominator == 1 for x in (differences.astype(object) @ inverse.T).flat)

    values, vectors = np.linalg.eig(matrix)
    isotropic = np.ptp(np.abs(values)) < 1e-6 and np.linalg.cond(vectors) < 1e4
    assert dilation.is_isotropic == isotropic
    power, growth = dilation.slowest_growth()
    assert float(growth) ** (1 / power) == pytest.approx(np.abs(values).min(), rel=1e-4)
    assert float(growth) ** (1 / power) <= np.abs(values).min() * (1 + 1e-7)
    if np.linalg.cond(vectors) > 1e4:  # powers of a Jordan block shrink a little more slowly
        assert growth < round(np.abs(values).min())


def assert_encloses(mask, true):
    for meant in (mask.meant, mask.lattice):
        radii = meant.values * 0 if meant.radii is None else meant.radii
        assert meant.values.shape == np.shape(true)
        for centre, radius, value in zip(meant.values.flat, radii.flat, true.flat):
            assert abs(fraction(centre) - value) <= fraction(radius)


def unspellable(name):
    """A mask with the same sum rules whose entries are no short fractions."""
    mask = fs.Mask(name)
    a = np.array(mask.coefficients, dtype=object)
    shares = np.random.default_rng(0).integers(10**17, 10**18, (2, 3)).astype(object)
    mixed = sum(
        np.pad(a, [(i, 1 - i), (j, 2 - j)]) * F(share, shares.sum())
        for (i, j), share in np.ndenumerate(shares)
    )
    return mixed, mask.dilation, fs.Mask(mixed, dilation=mask.dilation).sum_rules


@pytest.mark.parametrize("name", ["sqrt3", "interpolatory-sqrt3", "quincunx(4)", "four-eight"])
@pytest.mark.parametrize("how", ["rounded", "normalized", "long", "tol", "double", "single"])
def test_the_true_mask_lies_within_the_radii(name, how):
    true, dilation, order = unspellable(name)

    def printed(places, scale=1.0):
        return [[f"{float(x) * scale:.{places}f}" if x else "0" for x in row] for row in true]

    source, options = {
        "rounded": (printed(5), {"rounded": True}),
        "normalized": (printed(6, 0.5**0.5), {"rounded": True, "normalize": True}),
        "long": (printed(12), {}),
        "tol": (printed(6), {"tol": 1e-5}),
        "double": (true.astype(float), {}),
        "single": (true.astype(np.float32), {}),
    }[how]
    mask = fs.Mask(source, dilation=dilation, **options)
    assert not mask.exact and mask.sum_rules == order and mask.uncertainty < 1e-3
    assert_encloses(mask, true)
    assert pickle.loads(pickle.dumps(mask)) == mask


def test_rounded_digits_need_the_option():
    text = [[f"{x:.4f}" if x else "0" for x in row] for row in np.asarray(fs.Mask("sqrt3"))]
    plain = fs.Mask(text, dilation=SQRT3)
    assert plain.sum_rules == 0 and fs.Mask(plain, rounded=True).sum_rules == 3
    assert fs.Mask(plain, rounded=True).dilation == plain.dilation
    with pytest.raises(fs.MaskError, match="one variable"):
        fs.Mask(text, dilation=SQRT3, factors=2)


def test_a_mask_with_another_dilation():
    mask = fs.Mask("quincunx(2)")
    other = fs.Mask(mask, dilation=FLIP)
    assert other != mask and other.name is None
    assert other == fs.Mask(mask.coefficients, dilation=FLIP, offset=-1)
    assert fs.Mask(mask, dilation=TURN).name == "quincunx(2)"
    assert fs.Mask(mask, dilation=2).dilation == ((2, 0), (0, 2))
    assert np.shape(fs.Mask(fs.Mask(HAT, dilation=TURN), dilation=FLIP)) == (3, 1)
    assert fs.Mask(fs.Mask("linear"), dilation=-2).dilation == ((-2,),)
    assert fs.Mask(fs.Mask("1 1 1", arity=3), dilation=2).arity == 2
    with pytest.raises(fs.MaskError, match="1 variable"):
        fs.Mask(fs.Mask("linear"), dilation=TURN)


def test_axes_of_length_one():
    column, row = fs.Mask(HAT, dilation=TURN), fs.Mask([["1/2", 1, "1/2"]], dilation=TURN)
    for text in ("1/2; 1; 1/2", "(1+z1)^2/2", "[[1/2], [1], [1/2]]"):
        assert fs.Mask(text, dilation=TURN) == column != row
    assert fs.Mask("(1+z2)^2/2", dilation=TURN) == row
    assert fs.Mask([[0, 0, 0], ["1/2", 1, "1/2"]], dilation=TURN) == row


def test_families():
    family = fs.Family("[[0, w, 0], [t, 1, t], [0, 1-2t-w, 0]]", dilation=TURN)
    member = fs.Mask("quincunx(2)", offset=1)
    assert family.at(w="1/4", t=0.25) == family.fix(t="1/4").at(w="1/4") == member
    assert pickle.loads(pickle.dumps(family.fix(t="1/4"))).at(w="1/4") == member
    assert eval(repr(family), {"Family": fs.Family}).at(w="1/4", t="1/4") == member
    thin = fs.Family("[[w], [1], [1-w]]", dilation=TURN)
    assert thin.at(w="1/2") == fs.Mask(HAT, dilation=TURN)
    assert np.shape(family.fix(t=0).at(w="1/2")) == (3, 1)
    scaled = fs.Family("[[w], [2], [w]]", dilation=TURN, normalize=True)
    assert scaled.at(w=1) == fs.Mask(HAT, dilation=TURN)
    function = fs.Family(lambda w: [[w], [1], [1 - w]], dilation=TURN)
    assert function.at(w=0.5) == fs.Mask(HAT, dilation=TURN)


@pytest.mark.parametrize(("arity", "dim"), list(itertools.product((2, 3), (2, 3))))
def test_families_with_a_multiple_of_the_identity_keep_thin_axes(arity, dim):
    text = "[" * dim + "w, 1" + "]" * dim
    matrix = arity * np.identity(dim, dtype=int)
    assert np.array_equal(fs.Family(text, dilation=matrix).at(w=1).dilation, matrix)
