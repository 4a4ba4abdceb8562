"""Saved sweeps: one .npz file, or a folder of chunks. Neither holds a pickle."""

import contextlib
import dataclasses
import io
import json
import math
import time
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fastsubdiv import limits
from fastsubdiv.arrays import Floats, Integers
from fastsubdiv.errors import LimitError, MaskError, option_name, quote
from fastsubdiv.sweeps.grid import check_size
from fastsubdiv.sweeps.outcomes import REASONS, VERDICT_OF_REASON, Enclosures, Outcomes
from fastsubdiv.text.decoding import load_json
from fastsubdiv.writing import PARTIAL, atomic, check_writable, create

FORMAT, VERSION = "fastsubdiv-sweep", 2
MANIFEST = "sweep.npz"
_FIRST_FIELDS = (
    "family",
    "arity",
    "smoothness",
    "max_level",
    "params",
    "fingerprint",
    "chunk_size",
)
_DAMAGE = (OSError, EOFError, ValueError, KeyError, TypeError, RuntimeError, SyntaxError)
_DAMAGE_IN_ZIP = (zipfile.BadZipFile, zlib.error)
_LAST_BITS = 2.0**-46  # against the largest entry of a mask
_SAMPLE_BYTES = 32 << 20
_ABANDONED_SECONDS = 3600  # a younger partial file may be that of a run that is still writing it
# What file browsers, file systems and version control leave in a folder that its user calls empty.
_CLUTTER = {
    *(".ds_store", ".localized", "icon\r", ".fseventsd", ".spotlight-v100", ".trashes"),
    *("thumbs.db", "ehthumbs.db", "desktop.ini", "$recycle.bin", "system volume information"),
    *(".directory", "lost+found", "@eadir", ".ipynb_checkpoints"),
    *(".gitkeep", ".keep", ".gitignore"),
}
_CLUTTER_PREFIXES = ("._", ".nfs", ".fuse_hidden", ".trash-")


@dataclass(frozen=True, eq=False)
class Description:
    """What was swept."""

    family: str
    arity: int
    smoothness: int
    max_level: int
    params: dict[str, Floats]
    fingerprint: str = ""  # of a folder's sweep
    chunk_size: int = 0
    samples: Floats | None = None  # of a folder's function, whose last bits vary with the processor
    settle: bool = False
    width: float = 0.0  # that a map of exponents aims for; 0 for verdicts

    @property
    def part(self) -> type[Outcomes] | type[Enclosures]:
        return Enclosures if self.width else Outcomes

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis) for axis in self.params.values())

    def arrays(self) -> dict[str, Any]:
        meta: dict[str, object] = {"format": FORMAT, "version": 1}
        meta |= {name: getattr(self, name) for name in _FIRST_FIELDS} | {
            "params": list(self.params)
        }
        if self.settle or self.width:  # version 1 can hold neither
            meta |= {"version": VERSION, "settle": self.settle, "width": self.width}
        arrays = {f"axis{i}": axis for i, axis in enumerate(self.params.values())}
        if self.samples is not None:
            arrays["samples"] = self.samples
        return {"meta": np.array(json.dumps(meta))} | arrays

    def chunks(self) -> Iterator[tuple[int, int]]:
        size = math.prod(self.shape)
        return ((i, min(i + self.chunk_size, size)) for i in range(0, size, self.chunk_size))


class _Archive:
    """Reads arrays only after their declared type and size have been checked."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def __enter__(self) -> "_Archive":
        try:
            size = self._path.stat().st_size
            limits.at_most(size, limits.SAVED_SWEEP_BYTES, f"the size in bytes of {self._path}")
            self._zip = zipfile.ZipFile(self._path)
        except OSError as error:
            raise MaskError(f"cannot read {self._path}: {error.strerror}") from None
        except (zipfile.BadZipFile, NotImplementedError, UnicodeError):
            raise MaskError(f"{self._path} is not a saved sweep: it is no .npz file") from None
        return self

    def __exit__(self, kind: Any, error: BaseException | None, traceback: Any) -> None:
        self._zip.close()
        if isinstance(error, LimitError | MaskError):
            raise type(error)(f"{self._path}: {error}") from None
        if isinstance(error, _DAMAGE + _DAMAGE_IN_ZIP):
            raise MaskError(f"{self._path} is damaged, or not a saved sweep ({error})") from None

    def array(self, name: str, kind: str, most: int, shape: tuple[int, ...] | None = None) -> Any:
        with self._zip.open(f"{name}.npy") as file:
            np.lib.format.read_magic(file)
            found, _, dtype = np.lib.format.read_array_header_1_0(file)
            size = math.prod(found) * dtype.itemsize
            limits.at_most(size, most, f"the size in bytes of {name}")
            if dtype.kind != kind or shape not in (None, found):
                raise MaskError(f"{name} has the wrong type or shape")
            if size > self._zip.getinfo(f"{name}.npy").file_size:
                raise MaskError(f"{name} is cut short")
            file.seek(0)
            array = np.lib.format.read_array(file, allow_pickle=False)
            file.read(1)  # reaching the end checks the checksum
            return array

    def description(self) -> Description:
        meta = load_json(str(self.array("meta", "U", 8 * limits.TEXT_LENGTH, ())))
        if not isinstance(meta, dict) or meta.get("format") != FORMAT:
            raise MaskError("this is not a saved sweep")
        if meta["version"] not in range(1, VERSION + 1):
            version = quote(meta["version"])
            raise MaskError(
                f"it has format version {version}; this release reads versions 1 to {VERSION}"
            )
        limits.at_most(len(meta["params"]), limits.PARAMETERS, "the number of parameters")
        params = {
            str(name): self.array(f"axis{i}", "f", 8 * limits.AXIS_POINTS).ravel()
            for i, name in enumerate(meta["params"])
        }
        check_size([len(axis) for axis in params.values()])
        numbers: dict[str, Any] = {
            name: limits.whole_number(meta[name], name, 0, limits.GRID_POINTS)
            for name in ("arity", "smoothness", "max_level", "chunk_size")
        }
        samples = None
        if "samples.npy" in self._zip.namelist():
            samples = self.array("samples", "f", _SAMPLE_BYTES)
        family, fingerprint = str(meta["family"]), str(meta["fingerprint"])
        description = Description(family, params=params, fingerprint=fingerprint, **numbers)
        if meta["version"] > 1:
            width = limits.real_number(meta["width"], "width", zero=True)
            description = dataclasses.replace(description, settle=bool(meta["settle"]), width=width)
        return dataclasses.replace(description, samples=samples)

    def outcomes(self, description: Description, shape: tuple[int, ...]) -> Outcomes | Enclosures:
        limits.fits_memory(17 * math.prod(shape), "the sweep")
        fields = []
        for name, like in description.part.empty(0)._asdict().items():
            array = self.array(name, like.dtype.kind, 8 * math.prod(shape), shape)
            fields.append(array.astype(like.dtype, copy=False).ravel())
        outcomes = description.part(*fields)
        if not 0 <= outcomes.reason.min() <= outcomes.reason.max() < len(REASONS):
            raise MaskError("it holds a reason that this release does not know")
        return outcomes


def save_npz(path: Path, description: Description, fields: Mapping[str, Integers]) -> None:
    whole = dataclasses.replace(description, fingerprint="", chunk_size=0, samples=None)
    arrays: dict[str, Any] = whole.arrays() | dict(fields)
    arrays["verdict"] = VERDICT_OF_REASON[fields["reason"]]
    with atomic(path) as file:
        np.savez(file, **arrays)


def load_npz(path: Path) -> tuple[Description, Outcomes | Enclosures]:
    with _Archive(path) as archive:
        description = archive.description()
        return description, archive.outcomes(description, description.shape)


class Folder:
    """A manifest and one file for each finished chunk. A file that is there is whole.

    Runs share a folder with no lock. The first manifest stays, and only runs of that sweep go on.
    They write the same chunks, so it does not matter whose is last.
    """

    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        if not (self.path / MANIFEST).is_file():
            raise MaskError(f"{path} holds no sweep: it has no {MANIFEST}")
        with _Archive(self.path / MANIFEST) as archive:
            self.description = archive.description()
        if not self.description.chunk_size:
            raise MaskError(f"{path} holds a saved sweep, not the chunks of one")

    @staticmethod
    def claim(
        path: Path,
        description: Description,
        samples: Floats | None,
        fingerprint: Callable[[Floats | None], str],
    ) -> "Folder":
        """Start a folder, or reopen one of the same sweep. Any other is left untouched."""
        if path.exists() and not path.is_dir():
            raise MaskError(f"{option_name('out')} must be a folder, and {path} is a file")
        # Look before asking for the manifest: another run's chunks come only after its manifest.
        empty = all(_is_leftover(entry) or _is_clutter(entry) for entry in path.glob("*"))
        description = dataclasses.replace(
            description, fingerprint=fingerprint(samples), samples=samples
        )
        if not (path / MANIFEST).exists():
            if not empty:
                raise MaskError(f"{path} is not empty and holds no sweep: choose another folder")
            path.mkdir(parents=True, exist_ok=True)
            manifest = io.BytesIO()
            np.savez(manifest, **description.arrays())
            create(path / MANIFEST, manifest.getvalue())
        folder = Folder(path)
        stored = folder.description
        if samples is not None and stored.samples is not None and _alike(samples, stored.samples):
            samples = stored.samples
        same_test = stored.smoothness == description.smoothness
        if not same_test or stored.fingerprint != fingerprint(samples):
            raise MaskError(
                f"{path} holds a different sweep (its family, grid or options differ): "
                "choose another folder"
            )
        for entry in filter(_is_leftover, path.iterdir()):
            with contextlib.suppress(OSError):  # it is gone already, or the folder is read-only
                if time.time() - entry.stat().st_mtime > _ABANDONED_SECONDS:
                    entry.unlink()
        return folder

    def _file(self, start: int) -> Path:
        return self.path / f"chunk-{start // self.description.chunk_size:08d}.npz"

    def check_writable(self, start: int) -> None:
        check_writable(self._file(start))

    def write(self, start: int, outcomes: Outcomes | Enclosures) -> None:
        def attempt() -> None:
            with atomic(self._file(start)) as file:
                np.savez(file, **outcomes._asdict())

        try:
            attempt()
        except FileNotFoundError:  # this run was suspended, and another cleared its partial file
            attempt()

    def read(self, start: int, stop: int) -> Outcomes | Enclosures:
        with _Archive(self._file(start)) as archive:
            return archive.outcomes(self.description, (stop - start,))

    def holds(self, start: int, stop: int) -> bool:
        """Whether a chunk is there and undamaged."""
        try:
            self.read(start, stop)
        except (MaskError, LimitError):
            return False
        return True

    def require_complete(self) -> None:
        for start, _ in self.description.chunks():
            if not self._file(start).is_file():
                raise MaskError(
                    f"the sweep in {self.path} is incomplete, with no {self._file(start).name}: "
                    "run it again with the same folder to resume"
                )


def _alike(samples: Floats, stored: Floats) -> bool:
    """Whether a function's values differ as little as `exp` does from one processor to another."""
    if samples.shape != stored.shape:
        return False
    masks = np.nan_to_num(stored.reshape(-1, stored.shape[-1]), posinf=0.0, neginf=0.0)
    allowed = _LAST_BITS * np.abs(masks).max(axis=0)
    return bool(np.isclose(samples, stored, rtol=0, atol=allowed, equal_nan=True).all())


def _is_leftover(entry: Path) -> bool:
    return entry.name.startswith(".") and entry.name.endswith(PARTIAL)


def _is_clutter(entry: Path) -> bool:
    name = entry.name.lower()
    return name in _CLUTTER or name.startswith(_CLUTTER_PREFIXES)
