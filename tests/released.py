"""The calls that made `data/release-0.1`, so that tests can make them again."""

import numpy as np

import fastsubdiv as fs

W = {"w": np.arange(-6, 7) / 10}


def cut(w):
    return [w, 1 - w, 1 - w, w]


SWEEPS = {
    "polynomial": ("t, 0, -w-3t, 0, 1/2+w+2t, 1, 1/2+w+2t, 0, -w-3t, 0, t", {"t": [0, 0.02]} | W, {}),
    "rational": ("1/(2+w), 2, 1+w, w^2", W, {"normalize": True, "smoothness": 1}),
    "irrational": ("-w, 0, sqrt(2)/sqrt(8)+w, 1, 1/2+w, 0, -w", W, {"tol": 1e-6}),
    "bivariate": ("butterfly", W, {"max_level": 3}),
    "function": (cut, W, {"normalize": True, "smoothness": 1}),
}  # fmt: skip


def objects():
    return {
        "mask": fs.Mask("four-point"),
        "rounded": fs.Mask("0.6830 1.1830 0.3170 -0.1831", tol=1e-3),
        "surface": fs.Mask("loop"),
        "family": fs.Family("four-point"),
        "result": fs.check("four-point(0.18)", smoothness=1),
        "divergent": fs.check("four-point(0.6)"),
        "smoothness": fs.smoothness("four-point"),
        "holder": fs.holder("db2"),
        "batch": fs.check_many(["chaikin", "1 1"]),
        "sweep": fs.sweep("four-point", W),
        "range": fs.parameter_range("corner-cutting", 0.1, 0.4),
        "error": fs.LimitError("too large", [1]),
    }
