"""One named array out of a .npz or a binary .mat file, as the bytes of a .npy file."""

import contextlib
import io
import re
import struct
import warnings
import zipfile
import zlib
from collections.abc import Iterator

import numpy as np

from fastsubdiv import limits
from fastsubdiv.errors import LimitError, MaskError, import_extra, option, quote

_NAMES_SHOWN = 20
_UNPACKED = "the unpacked size in bytes"
_MAT_HEADER = 128
_COMPRESSED = 15  # the type of a .mat element that holds a zlib stream
_NUMERIC = re.compile(r"double|single|u?int\d+")


def is_archive(data: bytes, name: str) -> bool:
    """A .mat file that is plain text is none: it is read as a table."""
    start = data[:300]
    if start.startswith(b"PK"):
        return name.endswith(".npz") or b".npy" in start
    binary = name.endswith(".mat") and b"\0\0\0" in start[:20] and not _is_wide_text(start)
    return binary or re.match(rb"MATLAB \d\.\d MAT-file|Octave-1-[LB]", start) is not None


def _is_wide_text(start: bytes) -> bool:
    return start.startswith((b"\xff\xfe", b"\0\0\xfe\xff"))


def extract(data: bytes, key: str | None, axes: int = 0) -> bytes:
    """The array called `key`, which may be left out if there is only one.

    MATLAB drops axes of length 1 at the end. They are put back until there are `axes`.
    """
    return _from_npz(data, key) if data.startswith(b"PK") else _from_mat(data, key, axes)


@contextlib.contextmanager
def _damage_reported(kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (MaskError, LimitError):
        raise
    except Exception as error:  # both libraries let many kinds through
        raise MaskError(f"this is not a valid {kind} file ({quote(str(error), 80)})") from None


def _chosen(names: list[str], key: str | None) -> str:
    if not names:
        raise MaskError("there is no array in the file")
    if key in names or (key is None and len(names) == 1):
        return names[0] if key is None else key
    listed = ", ".join(map(quote, names[:_NAMES_SHOWN])) + ", ..." * (len(names) > _NAMES_SHOWN)
    cause = "there are several arrays" if key is None else f"there is no array {quote(key)}"
    raise MaskError(f"{cause}: choose among {listed} with {option('key', ...)}")


def _from_npz(data: bytes, key: str | None) -> bytes:
    with _damage_reported(".npz"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]
        member = archive.getinfo(_chosen(names, key) + ".npy")
        limits.at_most(member.file_size, limits.MASK_FILE_BYTES, _UNPACKED)
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise MaskError("NumPy does not write this compression: use numpy.savez")
        with archive.open(member) as file:
            return file.read(limits.MASK_FILE_BYTES)


def _from_mat(data: bytes, key: str | None, axes: int) -> bytes:
    if data.startswith((b"MATLAB 7.3", b"Octave-1-")):
        raise MaskError("this kind of .mat file cannot be read: save it with the option -v7")
    matlab = import_extra("scipy.io", "scipy")
    with _damage_reported(".mat"):
        _check_unpacked_size(data)
        held = {name: (shape, kind) for name, shape, kind in matlab.whosmat(io.BytesIO(data))}
        name = _chosen(list(held), key)
        shape, kind = held[name]
        if not _NUMERIC.fullmatch(kind):
            raise MaskError(f"{quote(name)} is of class {kind}: save the filter as a plain array")
        limits.at_most(8 * np.prod(shape, dtype=float), limits.MASK_FILE_BYTES, _UNPACKED)
        array = matlab.loadmat(io.BytesIO(data), variable_names=[name])[name]
        file = io.BytesIO()
        np.save(file, array.reshape(array.shape + (1,) * (axes - array.ndim)), allow_pickle=False)
        return file.getvalue()


def _check_unpacked_size(data: bytes) -> None:
    """SciPy would unpack whatever a compressed element holds."""
    order = {b"IM": "<", b"MI": ">"}.get(data[_MAT_HEADER - 2 : _MAT_HEADER])
    at, total, count = _MAT_HEADER, 0, 0
    while order and at + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        if kind == _COMPRESSED:
            packed = data[at + 8 : at + 8 + size]
            total += len(zlib.decompressobj().decompress(packed, limits.MASK_FILE_BYTES + 1))
            limits.at_most(total, limits.MASK_FILE_BYTES, _UNPACKED)
        at, count = at + 8 + size, count + 1
        limits.at_most(count, limits.COEFFICIENTS, "the number of arrays")
