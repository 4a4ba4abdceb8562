"""Notices a fork that leaves Numba's thread pool behind. It alone among the kernels loads no Numba.

Under OpenMP such a child would be killed at its first parallel call.
"""

import os
import sys

lost_pool = False


def _after_fork() -> None:
    global lost_pool
    try:
        sys.modules["numba"].threading_layer()
    except (KeyError, AttributeError, ValueError):  # Numba is not loaded, or has started no pool
        return
    lost_pool = True


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
