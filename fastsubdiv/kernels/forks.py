"""Notices a fork that leaves Numba's thread pool behind. It alone among the kernels loads no Numba.

Under OpenMP such a child would be killed at its first parallel call.
"""

import os
import sys

lost_pool = False


def _after_fork() -> None:
    global lost_pool
    lost_pool = getattr(sys.modules.get("numba.np.ufunc.parallel"), "_is_initialized", False)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
