"""Measurements that need a process of their own."""

import os
import subprocess
import sys
from pathlib import Path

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


def memory(warm_up, job):
    """Resident megabytes when idle after the warm-up, and at the job's peak. Linux only."""
    idle, peak = map(float, python("-c", _MEMORY.format(warm_up=warm_up, job=job)).split())
    return {"idle": idle, "peak": peak}
