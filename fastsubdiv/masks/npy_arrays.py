"""The masks in a .npy file, read without NumPy's loader so that nothing is unpickled."""

import io
import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from fastsubdiv import limits
from fastsubdiv.errors import MaskError, option, quote
from fastsubdiv.masks.candidates import Candidate


def from_npy(data: bytes, dim: int) -> Iterator[Candidate]:
    array = load_npy(data)
    if array.ndim == dim or (dim == 1 and array.shape[1:] == (1,)):
        return iter([Candidate("the array", array)])
    if array.ndim != dim + 1:
        wanted = option("dim", dim) + f", or a {dim} × {dim} dilation" * (dim > 1)
        raise MaskError(f"the array has {array.ndim} axes, which does not fit {wanted}")
    return (Candidate(f"row {number}", row) for number, row in enumerate(array, 1))


def load_npy(data: bytes) -> NDArray[np.generic]:
    file = io.BytesIO(data)
    try:
        version = np.lib.format.read_magic(file)
        read = np.lib.format.read_array_header_1_0
        if version != (1, 0):
            read = np.lib.format.read_array_header_2_0
        shape, fortran, dtype = read(file)
    except Exception as error:  # NumPy's header parser lets several kinds through
        raise MaskError(f"this is not a valid .npy file ({quote(str(error), 80)})") from None
    if dtype.kind not in "iufcU" or not dtype.itemsize:
        raise MaskError(f"an array of {dtype} cannot be read; pickled objects never are")
    size = math.prod(shape)
    limits.at_most(size * dtype.itemsize, limits.MASK_FILE_BYTES, "the size in bytes of the array")
    if min(shape, default=0) <= 0 or size * dtype.itemsize > len(data) - file.tell():
        raise MaskError("the array is empty or cut short")
    if data.startswith(b"\x93NUMPY", file.tell() + size * dtype.itemsize):
        raise MaskError("the file holds several arrays, one after another: save each on its own")
    return np.frombuffer(data, dtype, size, file.tell()).reshape(
        shape, order="F" if fortran else "C"
    )
