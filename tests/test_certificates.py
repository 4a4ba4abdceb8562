import copy
import json
import random
from fractions import Fraction as F

import definition
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import DATA, python

import fastsubdiv as fs

STORED = [
    json.loads(line) for line in (DATA / "format-1" / "certificates.jsonl").read_text().splitlines()
]


@pytest.mark.parametrize("certificate", STORED, ids=[c["claim"] for c in STORED])
def test_version_one_keeps_verifying(certificate, tmp_path):
    (tmp_path / "c.json").write_text(json.dumps(certificate), encoding="utf-16")
    assert (
        fs.verify(certificate)
        is fs.verify(json.dumps(certificate))
        is fs.verify(tmp_path / "c.json")
        is True
    )


def test_the_verifier_loads_no_kernel():
    path = str(DATA / "format-1" / "certificates.jsonl")
    python(
        f"import sys, fastsubdiv as fs\nassert all(map(fs.verify, open({path!r})))\nassert 'numba' not in sys.modules"
    )


@pytest.mark.parametrize("blas", ["Prescott", "Sandybridge"])
def test_certificates_verify_on_another_processor(blas, tmp_path):
    rng = random.Random(8)
    masks = [definition.random_mask(rng, rng.randint(3, 6)) for _ in range(12)]
    fresh = [fs.holder(mask, tol=1e-2).certificate for mask in [*masks, "db5", "db8"]]
    fresh.append(fs.check("corner-cutting(0.99)").certificate)
    path = tmp_path / "certificates.jsonl"
    path.write_text("\n".join(map(json.dumps, STORED + fresh)))
    code = f"import fastsubdiv as fs\nassert all(map(fs.verify, open({str(path)!r})))"
    python(code, OPENBLAS_CORETYPE=blas)


def test_a_convergence_claim_verifies_exactly_when_it_is_true():
    rng, template = random.Random(5), fs.check("(3,2,2,3)/5").certificate
    for _ in range(400):
        a, level = definition.random_mask(rng, rng.randint(1, 6)), rng.randint(1, 7)
        norm = definition.norms(definition.difference(a), level)[-1]
        for bound in (norm, norm - F(1, 10**30), F(99, 100)):
            claim = template | {"mask": list(map(str, a)), "level": level, "bound": str(bound)}
            assert fs.verify(claim) == (norm <= bound < 1), claim


def test_no_word_proves_a_convergent_mask_divergent():
    rng, template = random.Random(6), fs.check("[-1,2,6,2,-1]/4").certificate
    for _ in range(400):
        a = definition.random_mask(rng, rng.randint(1, 6))
        if definition.first_level(definition.difference(a), 6):
            word = [rng.randrange(2) for _ in range(rng.randint(1, 6))]
            for proof in ("spectral-radius", "end-coefficient", "sum-rule", "missing-factor"):
                assert not fs.verify(
                    template | {"mask": list(map(str, a)), "word": word, "proof": proof}
                )


@pytest.mark.parametrize(
    ("mask", "smoothness", "change"),
    [
        ("four-point(0.1925)", 1, {"level": 450}),
        ("four-point(0.1925)", 1, {"level": 0}),
        ("four-point(0.1925)", 1, {"bound": "0.9996"}),
        ("four-point(0.1925)", 1, {"bound": 1}),
        ("four-point(0.1925)", 1, {"smoothness": 2}),
        ("four-point(0.1925)", 1, {"arity": 3}),
        ("four-point(0.1925)", 1, {"mask": list(map(str, definition.four_point("0.193")))}),
        ("four-point(0.1925)", 1, {"radii": ["1/1000"] * 7}),
        ("corner-cutting(0.99)", 0, {"level": 56}),
        ("corner-cutting(0.99)", 0, {"bound": "0.986"}),
        ("chaikin", 0, {"mask": ["1/8", "3/8", "3/8", "1/8"]}),
        ("four-point(0.193)", 1, {"word": [0]}),
        ("four-point(0.193)", 1, {"smoothness": 0}),
        ("four-point(0.193)", 1, {"radii": ["1/100"] * 7}),
        ("butterfly", 0, {"schemes": [[[1, 0]]]}),
        ("butterfly", 1, {"schemes": [[[1, 0]], [[0, 1]]]}),
    ],
)
def test_an_altered_claim_is_rejected(mask, smoothness, change):
    certificate = fs.check(mask, smoothness=smoothness).certificate
    assert fs.verify(certificate | change) is False


def test_the_two_diagonals_do_not_generate_the_lattice():
    certificate = fs.check("box-spline(1,1,1,1)").certificate
    assert fs.verify(certificate | {"schemes": [[[1, 0]], [[1, -1]]], "bound": "0.99"})
    assert not fs.verify(certificate | {"schemes": [[[1, 1]], [[1, -1]]], "bound": "0.99"})


@pytest.mark.parametrize("function", [fs.holder, fs.sobolev])
def test_an_altered_enclosure_is_rejected(function):
    result = function("four-point(0.15)")
    other = function("four-point(0.16)").certificate["mask"]
    for change in ({"lower": result.upper + 1e-9}, {"upper": result.lower - 1e-9}, {"mask": other}):
        assert fs.verify(result.certificate | change) is False


def test_a_polytope_cannot_be_shrunk():
    certificate = fs.holder("db4").certificate
    assert not fs.verify(
        certificate
        | {"scale": certificate["scale"] / 2, "lower": certificate["lower"] + 1, "upper": None}
    )
    assert not fs.verify(certificate | {"frame": [0] * len(certificate["frame"])})


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 3}, "version 3"),
        ({"format": "other"}, "format"),
        ({"claim": "wins"}, "claim"),
        ({"mask": ["1/0"]}, "mask entry 1"),
        ({"mask": []}, "mask"),
        ({"word": []}, "word"),
        ({"word": [2]}, "word"),
        ({"smoothness": "1"}, "smoothness"),
    ],
)
def test_a_malformed_certificate_names_the_field(change, cause):
    with pytest.raises(fs.MaskError, match=cause):
        fs.verify(fs.check("[-1,2,6,2,-1]/4").certificate | change)


JSON = st.recursive(
    st.none() | st.booleans() | st.integers(-2, 9) | st.floats() | st.text("01/-.e", max_size=4),
    lambda inner: st.lists(inner, max_size=4),
    max_leaves=8,
)


@settings(max_examples=1500)
@given(st.sampled_from(STORED), st.data())
def test_any_damage_gives_an_answer_or_our_own_error(certificate, data):
    damaged = holder = copy.deepcopy(certificate)
    key = data.draw(st.sampled_from(sorted(damaged)))
    while isinstance(holder[key], list) and data.draw(st.booleans()):
        holder, key = holder[key], data.draw(st.integers(0, len(holder[key]) - 1))
    if data.draw(st.integers(0, 9)):
        holder[key] = data.draw(JSON)
    else:
        del holder[key]
    try:
        assert fs.verify(damaged, time_limit=2) in (True, False)
    except (fs.MaskError, fs.LimitError) as error:
        assert str(error) and "\n" not in str(error)
