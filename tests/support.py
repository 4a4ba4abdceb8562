"""Reference rows, and running code in a fresh process."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
SIX_POINT = "t, 0, -w-3t, 0, 1/2+w+2t, 1, 1/2+w+2t, 0, -w-3t, 0, t"


def rows(name):
    table = json.loads((DATA / f"{name}.json").read_text())
    return pytest.mark.parametrize("row", table, ids=[row["name"] for row in table])


def grid(w, t):
    return {"w": np.linspace(-0.6, 0.6, w), "t": np.linspace(-0.3, 0.3, t)}


def python(code, *, cwd=None, **environment):
    """Run code in a new interpreter, and insist that it succeeds."""
    command = [sys.executable, "-c", code]
    done = subprocess.run(
        command, capture_output=True, text=True, timeout=300, cwd=cwd, env=os.environ | environment
    )
    assert done.returncode == 0, done.stderr
    return done


def assert_same(x, y):
    for field in ("verdict", "level", "mu", "reason"):
        np.testing.assert_array_equal(getattr(x, field), getattr(y, field), strict=True)
