"""Measurements that need a process of their own."""

import json
import os
import subprocess
import sys
from pathlib import Path

from llvmlite import binding

_SETTINGS = {
    "AVX-512": ("avx512f", {}),
    "AVX2": ("avx2", {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma"}),
}
# The targets that this processor can run, each with the environment that selects it.
TARGETS = {
    name: environment
    for name, (feature, environment) in _SETTINGS.items()
    if binding.get_host_cpu_features().get(feature)
} or {"this processor": {}}

_TIME = """
import json, timeit, fastsubdiv as fs
{setup}
job = lambda: {job}
answer = job().tolist()
print(json.dumps([min(timeit.repeat(job, number=1, repeat={rounds})), answer]))
"""
_MEMORY = """
import baselines, numpy as np, fastsubdiv as fs
def megabytes(field):
    return next(int(line.split()[1]) for line in open("/proc/self/status") if field in line) / 1024
{warm_up}
idle = megabytes("VmRSS")
open("/proc/self/clear_refs", "w").write("5")
{job}
print(idle, megabytes("VmHWM"))
"""


def python(*arguments, **environment):
    options = {"cwd": Path(__file__).parent, "env": os.environ | environment, "text": True}
    return subprocess.run(
        [sys.executable, *arguments], check=True, capture_output=True, **options
    ).stdout


def best_time(setup, job, rounds, environment):
    """The seconds that an expression takes once it is warm, and the array that it gives."""
    code = _TIME.format(setup=setup, job=job, rounds=rounds)
    return json.loads(python("-c", code, **environment))


def memory(warm_up, job):
    """Resident megabytes when idle after the warm-up, and at the job's peak. Linux only."""
    idle, peak = map(float, python("-c", _MEMORY.format(warm_up=warm_up, job=job)).split())
    return {"idle": idle, "peak": peak}
