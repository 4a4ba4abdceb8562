"""Lists of floats are answered before they become a `Mask`. Both ways must agree."""

import copy
import dataclasses
import pickle

import numpy as np
import pytest

import fastsubdiv as fs


def float_list(rng, order):
    q = rng.normal(0.3, rng.choice([0.1, 0.3]), rng.integers(2, 9))
    if places := rng.choice([0, 1, 2, 3]):
        q = q.round(places)
    q[rng.integers(len(q))] += 1 - q.sum()
    a = q / 2**order
    for _ in range(order + 1):
        a = np.convolve(a, [1, 1])
    a = a.round(9) if places and rng.random() < 0.7 else a
    return (
        a + (rng.random() < 0.1) * rng.normal(0, 10.0 ** rng.integers(-16, -7), len(a))
    ).tolist()


@pytest.mark.parametrize("order", range(3))
def test_lists_and_masks_get_the_same_answer(order):
    rng, deferred = np.random.default_rng(order), 0
    for _ in range(250):
        given = float_list(rng, order)
        quick = fs.check(given, smoothness=order, max_level=9)
        deferred += "mask" not in vars(quick)
        full = fs.check(fs.Mask(given), smoothness=order, max_level=9)
        assert (quick.verdict, quick.reason, quick.level) == (full.verdict, full.reason, full.level)
        assert quick.mu == pytest.approx(full.mu, abs=1e-14 if full.mask.exact else 1e-7)
        assert (quick.message, quick.certificate, quick.q) == (
            full.message,
            full.certificate,
            full.q,
        )
    assert deferred > 100


def test_a_deferred_result_is_an_ordinary_one():
    def quick():
        given = [0.6, 0.4, 0.4, 0.6]
        result = fs.check(given)
        given[0] = 7.0
        return result

    full = fs.check("0.6, 0.4, 0.4, 0.6")
    assert (quick().level, quick().mu) == (2, 0.6) and fs.verify(quick().certificate)
    assert quick() == full == pickle.loads(pickle.dumps(quick())) == copy.copy(quick())
    assert dataclasses.replace(quick()) == full and hash(quick()) == hash(full)
    assert (repr(quick()), quick().to_dict()) == (repr(full), full.to_dict())
    assert not hasattr(quick(), "levels")
    assert fs.check([0.6, 0.4, 0.4, 0.6], max_level=1).reason == "max-level"
