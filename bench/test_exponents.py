"""Hölder exponents, beside Gripenberg's search given the same time."""

import baselines
import numpy as np
import pytest

import fastsubdiv as fs

PUBLISHED = {10: 3.36139, 20: 5.69108}  # T. Mejstrik, manual of ACM TOMS Algorithm 1011


@pytest.mark.parametrize("moments", [4, 10, 15, 20, 30, 40])
def test_holder(measure, benchmark, moments):
    name = f"db{moments}"

    def agrees(result):
        value = PUBLISHED.get(moments, result.upper)
        return result.lower - 1e-5 <= value <= result.upper + 1e-5 and fs.verify(result.certificate)

    result = measure(
        ("holder", name, ""), lambda: fs.holder(name), agrees, 5 if moments < 30 else 1
    )
    rest = np.array(fs.Mask(name).quotient(moments))
    low, high = baselines.gripenberg(rest, benchmark.stats["min"])
    assert low <= result.upper and result.lower <= high + 1e-6
    vertices = len(result.certificate["vertices"])
    benchmark.extra_info.update(width=result.width, other=float(high - low), vertices=vertices)
