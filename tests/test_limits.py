import itertools

import numpy as np
import pytest

import fastsubdiv as fs
from fastsubdiv import limits


def endless_list():
    nested = []
    nested.append(nested)
    return nested


@pytest.mark.parametrize(
    "source",
    [
        "9^9^9^9",
        "(1+z)^1000000",
        "((1+z)^9999)^9999",
        "(1+z1+z2+z3)^900",
        "(10^900 + z)^9000",
        "z^9999 * z^9999 * z^9999 + 1",
        "1e999999999",
        "1e-999999999",
        "1e101 1",
        "exp(exp(exp(9)))",
        "1" * 5000,
        "[" * 10**5 + "1" + "]" * 10**5,
        "2^" * 10**4 + "2",
        "1 " * 10_001,
        "1 " * 10**6,
        "*".join(["9^9999"] * 1000),
        "bspline(100000)",
        "db1000",
        np.broadcast_to(1.0, 10**9),
        range(10**12),
        itertools.count(),
        [10**5000],
        endless_list(),
        np.ones((2, 2, 2, 2)),
    ],
    ids=range(24),
)
def test_masks_past_a_limit(source):
    with pytest.raises(fs.LimitError, match="limit"):
        fs.Mask(source)


@pytest.mark.parametrize(
    "call",
    [
        lambda: fs.check("chaikin", max_level=10**9),
        lambda: fs.check("chaikin", smoothness=10**9),
        lambda: fs.sweep("butterfly", {"w": [0]}, smoothness=5000),
        lambda: fs.Mask([1], arity=10**9),
        lambda: fs.Family("(a+b+c+d+e+f)^40, 1"),
        lambda: fs.sweep("w, t", {"w": range(10**6), "t": range(10**6)}),
        lambda: fs.sweep("w, t", {"w": range(10**5), "t": range(10**6)}),
        lambda: fs.sweep("w, 1", {"w": range(10**15)}),
        lambda: fs.holder("(1+z)(1 + z + z^400)/3"),
        lambda: fs.verify(fs.check("chaikin").certificate | {"level": 10**9}),
        lambda: fs.verify("[" * 10**5),
    ],
)
def test_requests_past_a_limit(call):
    with pytest.raises(fs.LimitError, match="limit"):
        call()


@pytest.mark.parametrize(
    ("function", "size"),
    [
        (fs.read_masks, limits.MASK_FILE_BYTES),
        (fs.verify, limits.CERTIFICATE_BYTES),
        (fs.load, limits.SAVED_SWEEP_BYTES),
    ],
)
def test_files_past_a_limit(function, size, tmp_path):
    with open(tmp_path / "large", "wb") as file:
        file.truncate(size + 1)
    with pytest.raises(fs.LimitError, match="size in bytes"):
        function(tmp_path / "large")


@pytest.mark.parametrize(
    "content",
    [
        "1," * 10**6,
        "\n" * 2 * 10**6,
        "1\n" * 10**5,
        "[" + "1," * 10**5 + "1]",
        "(" * 10**5,
        "(," * 10**5,
    ],
    ids=range(6),
)
def test_small_files_past_a_limit(content, tmp_path):
    (tmp_path / "masks").write_text(content)
    with pytest.raises(fs.LimitError, match="limit"):
        fs.read_masks(tmp_path / "masks")


def test_large_input_below_the_limits():
    assert fs.check("(1+z)^2000/2^1999", smoothness=100).mu == 0.5
    q = np.random.default_rng(0).uniform(-1, 2, 1500)
    result = fs.check(np.convolve(q / q.sum(), [1, 1]))
    assert result.verdict == "converges" and result.assumed_factors == 1
