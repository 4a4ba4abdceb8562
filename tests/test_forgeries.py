"""The verifier on false and damaged certificates of settled tests, ranges and radii."""

import copy
import functools
import json
import math
import random

import pytest

import fastsubdiv as fs

MAKERS = {
    "settled": lambda: fs.check("four-point(0.19272)", smoothness=1),
    "lifted": lambda: fs.check("four-point(-0.4999)"),
    "range": lambda: fs.parameter_range("four-point", -0.1, 0.3, smoothness=1, tol=1e-3),
    "joined": lambda: fs.parameter_range("four-point", -1, 1),
    "pole": lambda: fs.parameter_range("(x^2 - 1)/(4x - 4), 1, (3 - x)/4", 0, 4, tol=1e-2),
    "jsr": lambda: fs.jsr(["[1 1 5; 0 1 2; 0 0 1/2]", "[1 0 1; 1 1 1; 0 0 1]"]),
    "complex": lambda: fs.jsr("[3/5 -4/5; 4/5 3/5] [1 0; 0 1/2]", tol=1e-2),
    "irrational": lambda: fs.jsr("[sqrt(2) 1; 0 1]"),
}
JUNK = [None, True, 0, 1, -1, 64, 10**18, 10**400, 1e279, 1e-320, math.nan, "", "1/0", "1e999"]
JUNK += [[], [[]], [0], [[0]], [[[0]]], {}, [{}]]


@functools.cache
def _text(kind):
    return json.dumps(MAKERS[kind]().certificate)


def genuine(kind):
    return json.loads(_text(kind))


def polytope_of(certificate):
    holder = certificate["segments"][0] if "segments" in certificate else certificate
    return max(holder["polytopes"], key=lambda polytope: len(polytope["vertices"]))


def four_point(w):
    return [str(x) for x in fs.Mask(f"four-point({w})").coefficients]


@pytest.mark.parametrize("kind", MAKERS)
def test_genuine_certificates_hold(kind):
    assert fs.verify(genuine(kind))


@pytest.mark.parametrize(
    ("kind", "changes"),
    [
        ("settled", {"mask": four_point("0.19273")}),
        ("settled", {"smoothness": 2}),
        ("settled", {"level": 100}),
        ("settled", {"level": 0}),
        ("settled", {"bound": "1/1000"}),
        ("settled", {"bound": "1"}),
        ("settled", {"factors": 1}),
        ("settled", {"factors": 3}),
        ("settled", {"polytopes": []}),
        ("settled", {"radii": ["1/1000"] * 7}),
        ("lifted", {"mask": four_point("-1/2")}),
        ("lifted", {"smoothness": 1}),
        ("lifted", {"level": 1000}),
        ("range", {"converges": [[0, 0.1]]}),
        ("range", {"converges": [[0.1, 0.19273]]}),
        ("range", {"diverges": [[0.19272, 0.3]]}),
        ("range", {"diverges": [[-0.1, 1e-300]]}),
        ("range", {"words": []}),
        ("range", {"segments": []}),
        ("range", {"smoothness": 0}),
        ("range", {"smoothness": 2}),
        ("range", {"denominator": ["2"]}),
        ("range", {"reach": ["0", "1/10"]}),
        ("range", {"ends": [{"value": 0.2, "polynomial": [-1, 5]}]}),
        ("range", {"ends": [{"value": 0.1927, "polynomial": [-1, 4, 0, 32]}]}),
        ("range", {"ends": [{"value": 0.0, "polynomial": [-1, 4, 0, 32]}]}),
        ("pole", {"converges": [[0.5, 1.5]]}),
        ("jsr", {"upper": 1.618}),
        ("jsr", {"lower": 1.6181}),
        ("jsr", {"word": [0]}),
        ("jsr", {"radius": "1/10"}),
        ("jsr", {"blocks": [1, 2]}),
        ("jsr", {"blocks": [2]}),
        ("jsr", {"blocks": [3]}),
        ("jsr", {"basis": [[0, 0, 1], [0, 1, 0], [1, 0, 0]]}),
        ("jsr", {"basis": [[1, 0, 0], [0, 1, 0], [0, 0, 0]]}),
        (
            "jsr",
            {"matrices": [[[1, 1, 5], [0, 1, 2], [0, 0, 2]], [[1, 0, 1], [1, 1, 1], [0, 0, 1]]]},
        ),
        (
            "jsr",
            {"matrices": [[[1, 1, 5], [0, 1, 2], [1, 0, 0]], [[1, 0, 1], [1, 1, 1], [0, 0, 1]]]},
        ),
        ("complex", {"upper": 0.9999}),
        ("irrational", {"radius": "1/100"}),
    ],
)
def test_false_claims(kind, changes):
    assert fs.verify(genuine(kind) | changes) is False


@pytest.mark.parametrize("kind", ["settled", "lifted", "range", "jsr", "complex"])
@pytest.mark.parametrize("forgery", ["vertex", "frame", "basis", "weights", "images", "scale"])
def test_forged_polytopes(kind, forgery):
    certificate = genuine(kind)
    polytope = polytope_of(certificate)
    if forgery == "vertex":
        polytope["vertices"][-1][0][0] += 10
    elif forgery == "frame":
        polytope["frame"][1] = polytope["frame"][0]
    elif forgery == "basis":
        polytope["bases"][0][0] = polytope["bases"][0][1]
    elif forgery == "weights":
        for image in polytope["images"]:
            image[1:] = [[-weight / 2 for weight in part] for part in image[1:]]
    elif forgery == "images":
        polytope["images"].pop()
    else:
        polytope["scale"] /= 100
    assert fs.verify(certificate) is False


def test_segments_must_join_and_stay_inside():
    count = len(genuine("joined")["segments"])
    for index in range(count):
        certificate = genuine("joined")
        del certificate["segments"][index]
        assert fs.verify(certificate) is False
    narrow, wide = genuine("joined"), genuine("joined")
    narrow["segments"][1]["low"] = math.nextafter(narrow["segments"][1]["low"], 1)
    wide["segments"][-1]["high"] = 0.5
    assert count > 1 and fs.verify(narrow) is False and fs.verify(wide) is False


def test_a_segment_must_not_hold_a_pole():
    certificate = genuine("pole")
    certificate["segments"][0]["high"] = 1.5
    assert fs.verify(certificate) is False


@pytest.mark.parametrize("kind", MAKERS)
def test_random_damage_ends_in_an_answer_or_a_clear_error(kind):
    rng, refused = random.Random(kind), 0
    for _ in range(80):
        node = certificate = genuine(kind)
        while True:
            key = rng.choice(list(node) if isinstance(node, dict) else range(len(node)))
            if not (isinstance(node[key], dict | list) and node[key] and rng.random() < 0.75):
                break
            node = node[key]
        if rng.random() < 0.2:
            del node[key]
        else:
            node[key] = copy.deepcopy(rng.choice(JUNK))
        try:
            refused += not fs.verify(certificate, time_limit=5)
        except (fs.MaskError, fs.LimitError):
            refused += 1
    assert refused > 60  # some damage leaves a claim that is still true
