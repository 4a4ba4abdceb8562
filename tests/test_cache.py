"""The cache of compiled kernels, each time seen from a new process."""

import shutil

import pytest
from support import ROOT, python

from fastsubdiv.kernels.runtime import cache

ONE_KERNEL = "import fastsubdiv as fs; print(fs.__file__, fs.check('(3,2,2,3)/5').level)"
# Far quicker to compile than any real kernel.
TINY = """
from fastsubdiv.kernels.runtime.jit import kernel
def adder(step):
    return kernel(lambda x: x + step)
kernels = [adder(step) for step in range(6)]
assert [add(1) for add in kernels] == [1, 2, 3, 4, 5, 6] and kernels[0](0.5) == 0.5
print(sum(len(add.stats.cache_misses) for add in kernels))
"""
# Permissions do not stop root, so refuse each write as a read-only file system would.
READ_ONLY = """
import errno, os, sys
def refuse(event, arguments):
    writes = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
    if (writes or event == "os.mkdir") and str(arguments[0]).startswith(os.environ["FROZEN"]):
        raise OSError(errno.EROFS, "Read-only file system")
sys.addaudithook(refuse)
"""


@pytest.fixture
def installed(tmp_path):
    """A copy of the package that a process started in its parent folder imports."""
    ignore = shutil.ignore_patterns("__pycache__")
    return shutil.copytree(ROOT / "fastsubdiv", tmp_path / "site" / "fastsubdiv", ignore=ignore)


def compilations(folder, before=""):
    return int(python(before + TINY, NUMBA_CACHE_DIR=str(folder)).stdout)


def test_damaged_files_are_mended(tmp_path):
    assert compilations(tmp_path) == 7
    files = sorted(tmp_path.glob("*/*"))
    good = [path.read_bytes() for path in files]
    flipped = bytearray(good[3])
    flipped[len(flipped) // 4] ^= 1
    damage = [b"", good[1][: len(good[1]) // 2], b"garbage" * 999, flipped, good[5]]
    for path, content in zip(files, damage):
        path.write_bytes(content)
    assert [compilations(tmp_path), compilations(tmp_path)] == [len(damage), 0]


def test_a_full_disk(tmp_path):
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))"
    assert compilations(tmp_path, full) == 7 and not list(tmp_path.glob("*/*"))
    assert [compilations(tmp_path), compilations(tmp_path, full)] == [7, 0]


def test_a_read_only_install_uses_its_warm_cache(installed, tmp_path):
    def run(site, home, frozen=None):
        places = {"HOME": str(home), "XDG_CACHE_HOME": "", "NUMBA_CACHE_DIR": ""}
        return int(python(READ_ONLY + TINY, cwd=site, FROZEN=frozen or str(site), **places).stdout)

    assert run(installed.parent, tmp_path / "home", frozen="nothing") == 7
    site = installed.parent.rename(tmp_path / "image")
    assert run(site, site / "no-home") == 0
    next(site.rglob("*.kernel")).write_bytes(b"")
    assert [run(site, tmp_path / "home"), run(site, tmp_path / "home")] == [1, 0]


def test_nowhere_to_write(installed):
    # Files stand where the folders would go, which stops root as well.
    for folder in (installed, *filter(lambda path: path.is_dir(), installed.iterdir())):
        (folder / "__pycache__").touch()
    blocked = str(installed / "__pycache__" / "home")
    places = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], blocked)
    done = python(ONE_KERNEL, cwd=installed.parent, **places)
    assert done.stdout.split() == [str(installed / "__init__.py"), "2"]
    assert "no writable cache" in done.stderr


def test_a_changed_callee_does_not_leave_a_stale_cache(installed):
    def run():
        done = python(ONE_KERNEL, cwd=installed.parent, NUMBA_CACHE_DIR="")
        return done.stdout.split()[1], done.stderr.count("compiling")

    assert [run(), run()] == [("2", 1), ("2", 0)]
    (callee,) = (installed / "kernels").rglob("rounding.py")
    callee.write_text(
        callee.read_text().replace("value * (1.0 - gamma) - error", "2.0 if level < 3 else value")
    )
    assert run() == ("3", 1)


def test_the_name_of_the_folder_covers_sub_folders(tmp_path):
    assert cache.folder_name(tmp_path) is None
    (tmp_path / "norms").mkdir()
    names = set()
    for file, text in (("a.py", "1"), ("norms/b.py", "1"), ("norms/b.py", "2")):
        (tmp_path / file).write_text(text)
        names.add(cache.folder_name(tmp_path))
    assert len(names) == 3


def test_kernels_made_by_several_threads_share_the_fallback_cache(tmp_path):
    python(
        """
import sys, numba
from concurrent.futures import ThreadPoolExecutor
from fastsubdiv.kernels.runtime import cache
from fastsubdiv.kernels.runtime import jit
cache._CAN_REPLACE_NUMBAS = False
def folder(_):
    return jit.kernel(cache.folder_name).stats.cache_path
sys.setswitchinterval(1e-6)
with ThreadPoolExecutor(4) as pool:
    assert set(pool.map(folder, range(400))) == {folder(0)}
assert folder(0).startswith(str(cache.WRITABLE)) and numba.config.CACHE_DIR == ""
""",
        cwd=tmp_path,
        NUMBA_CACHE_DIR="",
    )
    assert not list(tmp_path.iterdir())
