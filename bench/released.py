"""Release 0.1 as a baseline: unpacked from git, and run in a process of its own."""

import atexit
import functools
import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import pytest

COMMIT = "2fcc93d"
_START = """
import json, time, numpy as np, fastsubdiv as fs
assert fs.__file__.startswith({folder!r}), fs.__file__
"""


@functools.cache
def folder():
    """Where the release is unpacked. The benchmark is skipped if git lacks the commit."""
    try:
        archive = subprocess.run(
            ["git", "archive", COMMIT],
            cwd=Path(__file__).parent.parent,
            capture_output=True,
            check=True,
        )
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"git has no commit {COMMIT}")
    target = os.path.realpath(tempfile.mkdtemp(prefix="fastsubdiv-released-"))
    atexit.register(shutil.rmtree, target, ignore_errors=True)
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(target, filter="data")
    return target


def run(code):
    """Run code that has `fs`, `np` and `time`, and return what it leaves in `answer`, through JSON.

    Its first call of each kernel compiles, so warm up before timing.
    """
    program = f"{_START.format(folder=folder())}\n{code}\nprint(json.dumps(answer))"
    done = subprocess.run(
        [sys.executable, "-c", program],
        cwd=folder(),
        env=os.environ | {"PYTHONPATH": folder()},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1])
