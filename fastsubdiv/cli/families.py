"""The commands that take families."""

import contextlib
import functools
import logging
from collections.abc import Iterator
from typing import Any

import click
import numpy as np

from fastsubdiv.algebra.numbers import nearest
from fastsubdiv.cli import options
from fastsubdiv.cli.options import MaskCommand
from fastsubdiv.cli.output import (
    as_json,
    check_destination,
    print_with_certificate,
    save_then_print,
)
from fastsubdiv.errors import MaskError, import_extra, option_name, quote
from fastsubdiv.masks.family import Family
from fastsubdiv.plots.canvas import image_format
from fastsubdiv.sweeps.grid import check_size
from fastsubdiv.sweeps.grid_results import check_save_name
from fastsubdiv.sweeps.holder import holder_map
from fastsubdiv.sweeps.many import DEFAULT_BUDGET
from fastsubdiv.sweeps.orders import SmoothnessMap, check_table_name, smoothness_map
from fastsubdiv.sweeps.ranges import parameter_range
from fastsubdiv.sweeps.results import HolderMap, SweepResult
from fastsubdiv.sweeps.smoothest import smoothest
from fastsubdiv.sweeps.sweep import sweep
from fastsubdiv.text.expressions import parse_number
from fastsubdiv.text.literals import Precision

_CONNECT_SECONDS = 10
_family = click.argument("words", nargs=-1, required=True, metavar="FAMILY")


def _take_family(words: tuple[str, ...], given: dict[str, Any], *more: str) -> Family:
    """Pop the options that say how the family is read."""
    reading = {name: given.pop(name) for name in (*options.SCALING, *more)}
    return Family(" ".join(words).strip(), **reading)


def _parameter(text: str, form: str, colons: tuple[int, ...]) -> tuple[str, list[float]]:
    name, _, values = text.partition("=")
    if not (name.strip() and values and values.count(":") in colons):
        raise MaskError(f"--param must look like {form}, not {quote(text)}")
    try:
        parts = values.split(":" if ":" in values else ",")
        return name.strip(), [nearest(parse_number(part, Precision())) for part in parts]
    except MaskError as error:
        raise MaskError(f"--param {quote(text)}: {error}") from None


def _grid(texts: tuple[str, ...]) -> dict[str, Any]:
    specs, lengths = {}, []
    for text in texts:
        name, numbers = _parameter(text, "w=LOW:HIGH:COUNT or w=A,B,C", (0, 2))
        if name in specs:
            raise MaskError(f"--param gives {name} twice")
        if not all(abs(number) < 1e300 for number in numbers):
            raise MaskError(f"--param {quote(text)}: the numbers must be finite")
        if ":" in text and not (numbers[2] >= 1 and numbers[2].is_integer()):
            raise MaskError(f"--param {quote(text)}: the count must be a positive integer")
        lengths.append(int(numbers[2]) if ":" in text else len(numbers))
        specs[name] = (numbers, ":" in text)
    check_size(lengths)
    return {
        name: np.linspace(numbers[0], numbers[1], length) if spaced else numbers
        for (name, (numbers, spaced)), length in zip(specs.items(), lengths)
    }


@contextlib.contextmanager
def _client(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    distributed = import_extra("distributed", "dask")
    logging.disable()  # Dask logs a traceback for each failure that is told here in one line
    try:
        try:
            client = distributed.Client(address, timeout=_CONNECT_SECONDS)
        except (OSError, ValueError) as error:
            raise MaskError(f"cannot reach the scheduler at {address}: {error}") from None
        try:
            yield client
        finally:
            with contextlib.suppress(OSError):  # a cluster that has gone must not cost the result
                client.close()
    finally:
        logging.disable(logging.NOTSET)


@click.command("sweep", cls=MaskCommand)
@_family
@click.option("--param", multiple=True, required=True, help="NAME=LOW:HIGH:COUNT or NAME=A,B,C.")
@options.scaling
@options.tol
@options.smoothness
@click.option("--highest", is_flag=True, help="Find the highest C^n at each point.")
@options.max_level(32)
@click.option(
    "--budget", default=DEFAULT_BUDGET, help="Nodes of search for each point, past level 20."
)
@click.option("--settle", is_flag=True, help="Decide by polytopes what the levels leave open.")
@click.option("--holder", is_flag=True, help="Enclose the Hölder exponent instead.")
@click.option("--width", default=1e-3, help="The width to aim for with --holder.")
@click.option("--plot", metavar="FILE", help="Draw the result.")
@click.option("--save", metavar="FILE", help="Save the result as .npz or .csv.")
@click.option("--out", metavar="FOLDER", help="Stream chunks here, and resume from them.")
@click.option("--chunk-size", type=int, help="Points in a chunk.")
@click.option("--scheduler", metavar="ADDRESS", help="Compute on this Dask cluster.")
@options.progress
@options.as_json
def sweep_command(
    words: tuple[str, ...], param: tuple[str, ...], plot: str | None, save: str | None, **given: Any
) -> None:
    """Test a family on a grid of parameters."""
    highest = given.pop("highest")
    if highest and given.pop("smoothness"):
        raise click.UsageError("--highest tries every order, so it takes no --smoothness")
    check_saved = check_table_name if highest else check_save_name
    for path, check_name in ((plot, image_format), (save, check_saved)):
        if path is not None:
            check_destination(path)
            check_name(path)
    json_lines, grid = given.pop("json_lines"), _grid(param)
    family = _take_family(words, given, "tol")
    with _client(given.pop("scheduler")) as client:
        result = _on_grid(family, grid, client, highest, given)
    files = ((result.save, save), (result.plot, plot))
    saves = [functools.partial(write, path) for write, path in files if path is not None]
    save_then_print(saves, map(as_json, result.records()) if json_lines else [repr(result)])


def _on_grid(
    family: Family, grid: dict[str, Any], client: object, highest: bool, given: dict[str, Any]
) -> SweepResult | HolderMap | SmoothnessMap:
    width = given.pop("width")
    if not given.pop("holder"):
        return (smoothness_map if highest else sweep)(family, grid, executor=client, **given)
    if highest:
        raise MaskError("--holder and --highest are two maps: choose one")
    source = click.get_current_context().get_parameter_source
    for name in ("smoothness", "max_level", "budget", "settle"):
        if source(name) is click.core.ParameterSource.COMMANDLINE:
            raise MaskError(f"{option_name(name)} has no part in --holder")
        del given[name]
    return holder_map(family, grid, tol=width, executor=client, **given)


def intervals_of(texts: tuple[str, ...]) -> tuple[dict[str, list[str]], dict[str, str]]:
    """The ends of the parameters that vary, and the others' values. Text keeps them exact."""
    form = "w=LOW:HIGH or t=VALUE"
    intervals: dict[str, list[str]] = {}
    fixed: dict[str, str] = {}
    for text in texts:
        (name, numbers), values = _parameter(text, form, (0, 1)), text.partition("=")[2]
        if name in intervals or name in fixed:
            raise MaskError(f"--param gives {name} twice")
        if ":" in values:
            intervals[name] = values.split(":")
        elif len(numbers) == 1:
            fixed[name] = values
        else:
            raise MaskError(f"--param must look like {form}, not {quote(text)}")
    return intervals, fixed


def one_interval(texts: tuple[str, ...]) -> tuple[str, list[str], dict[str, str]]:
    intervals, fixed = intervals_of(texts)
    if len(intervals) != 1:
        raise MaskError(
            "range needs exactly one --param w=LOW:HIGH; fix each other parameter with "
            "--param t=VALUE, or use sweep"
        )
    ((name, ends),) = intervals.items()
    return name, ends, fixed


@click.command("range", cls=MaskCommand)
@_family
@click.option(
    "--param", multiple=True, required=True, help="NAME=LOW:HIGH, or NAME=VALUE to fix another."
)
@options.scaling
@options.smoothness
@click.option("--tol", default=1e-4, help="The width to aim for in each undecided gap.")
@options.time_limit(30.0)
@options.certificate
@options.progress
@options.as_json
def range_command(
    words: tuple[str, ...],
    param: tuple[str, ...],
    certificate: str | None,
    json_lines: bool,
    **given: Any,
) -> None:
    """Prove where a family in one parameter converges."""
    check_destination(certificate)
    name, (low, high), fixed = one_interval(param)
    family = _take_family(words, given)
    family.check_names([name, *fixed])
    result = parameter_range(family.fix(**fixed), low, high, **given)
    print_with_certificate(result, certificate, json_lines)


@click.command("smoothest", cls=MaskCommand)
@_family
@click.option(
    "--param", multiple=True, required=True, help="NAME=LOW:HIGH, or NAME=VALUE to fix one."
)
@options.scaling
@options.tol
@options.time_limit(30.0)
@options.certificate
@options.progress
@options.as_json
def smoothest_command(
    words: tuple[str, ...],
    param: tuple[str, ...],
    certificate: str | None,
    json_lines: bool,
    **given: Any,
) -> None:
    """Look for the member of a family with the highest Hölder exponent."""
    check_destination(certificate)
    intervals, fixed = intervals_of(param)
    family = _take_family(words, given, "tol")
    print_with_certificate(
        smoothest(family.fix(**fixed), intervals, **given), certificate, json_lines
    )
