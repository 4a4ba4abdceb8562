"""Names for the kinds of array that pass between modules."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[Any]
Objects = NDArray[Any]  # dtype=object: FLINT rationals or balls, or Python integers
