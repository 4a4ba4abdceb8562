"""The `compile` command."""

from collections.abc import Callable

import click
import numpy as np

import fastsubdiv as fs
from fastsubdiv.clock import Progress

_GRID = {"w": np.linspace(-0.6, 0.6, 101)}


def _start_threads() -> None:
    """Directly, since the machine that fills the cache may have only one thread."""
    from fastsubdiv.kernels.runtime.threads import pool_address

    pool_address()


def _long_mask() -> None:
    q = np.arange(1.0, 41.0) * np.resize([2, 1, -1], 40)
    fs.norms(np.convolve(q / q.sum(), [1, 1]), 16, method="dense", progress=False)


def _wide_radii() -> None:
    fs.norms("-0.063 0 0.562 1.000 0.563 0 -0.062", 4, rounded=True, progress=False)


# Between them these reach every kernel but those that are made for one pattern of coefficients.
_JOBS: tuple[Callable[[], object], ...] = (
    lambda: fs.norms("four-point", 8, method="pruned", progress=False),
    _wide_radii,
    lambda: fs.norms("four-point", 8, method="hull", progress=False),
    lambda: fs.norms("four-point", 12, method="dense", progress=False),
    _start_threads,
    _long_mask,
    lambda: fs.phase_norms("four-point", 12),
    lambda: fs.sweep("four-point", _GRID, progress=False),
    lambda: fs.sweep("four-point", _GRID, max_level=2, settle=True, progress=False),
    lambda: fs.holder("db10", progress=False),
    lambda: fs.holder_map("four-point", _GRID, progress=False),
)


@click.command("compile")
def compile_command() -> None:
    """Compile the kernels now, so that later runs on this kind of processor start at once.

    NUMBA_CACHE_DIR chooses the folder. A large dense job or sweep still compiles one small kernel
    for its pattern of coefficients.
    """
    from fastsubdiv.kernels.runtime import cache

    if cache.WRITABLE is None:
        raise click.ClickException("there is no writable cache folder: set NUMBA_CACHE_DIR")
    with Progress(len(_JOBS), " jobs", show=True) as bar:
        for job in _JOBS:
            job()
            bar.finish(1)
    if not any(path.is_file() for folder in cache.READABLE for path in folder.rglob("*")):
        raise click.ClickException(f"no kernel could be saved in {cache.WRITABLE}")
    click.echo(f"the kernels are in {cache.WRITABLE}")
