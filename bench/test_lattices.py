"""Schemes in two variables: smoothness with stability, both exponents, a range and a sweep."""

import numpy as np
import pytest

import fastsubdiv as fs

# The order, and the Hölder and Sobolev exponents, as in tests/data/lattices.json.
KNOWN = {
    "sqrt3": (2, 2.63092975, 2.93604391),
    "butterfly": (1, 2.0, 2.44076545),
    "loop": (2, 3.0, 3.5),
    "quincunx(2)": (0, 0.61151617, 1.57764453),
}
SQRT3 = "[[0,a/6,0,0,0],[a/6,1/3,1/3,a/6,0],[0,1/3,1-a,1/3,0],[0,a/6,1/3,1/3,a/6],[0,0,0,a/6,0]]"


@pytest.mark.parametrize("name", KNOWN)
def test_smoothness(measure, name):
    measure(
        ("lattices", name, "smoothness"),
        lambda: fs.smoothness(name),
        lambda found: found.sharp and found.order == KNOWN[name][0],
    )


@pytest.mark.parametrize(("place", "function"), [(1, "holder"), (2, "sobolev")])
@pytest.mark.parametrize("name", KNOWN)
def test_exponent(measure, benchmark, name, place, function):
    found = measure(
        ("lattices", name, function),
        lambda: getattr(fs, function)(name),
        lambda found: found.lower - 1e-8 <= KNOWN[name][place] <= found.upper + 1e-8,
    )
    benchmark.extra_info.update(width=found.width)


@pytest.mark.parametrize(("order", "ends"), [(0, ["-1/12", "1/4"]), (1, ["0", "1/8"])])
def test_butterfly_range(measure, order, ends):
    measure(
        ("lattice families", f"the butterfly's C^{order} range, {' to '.join(ends)}, to 10⁻⁸", ""),
        lambda: fs.parameter_range("butterfly", -1, 1, smoothness=order, tol=1e-8),
        lambda found: [end.text for end in found.ends] == ends,
    )


def test_sqrt3_sweep(measure):
    weights = np.linspace(-1, 2, 1000)
    truth = np.where((weights > -1 / 3) & (weights < 5 / 3), 1, -1)

    def agrees(found):
        signs = np.delete(found.verdict * truth, [222, 888])  # those two are on the very edge
        return (signs >= 0).all() and signs.mean() > 0.9

    measure(
        ("lattice families", "a sweep of 1,000 vertex weights of the √3 scheme", ""),
        lambda: fs.sweep(SQRT3, {"a": weights}, dilation="1 -2; 2 -1"),
        agrees,
    )
