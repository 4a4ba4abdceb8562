"""The `report` command."""

from typing import Any

import click
from click.core import ParameterSource

from fastsubdiv.cli import options
from fastsubdiv.cli.families import one_interval
from fastsubdiv.cli.options import MaskCommand, take_masks
from fastsubdiv.cli.output import as_json, complain
from fastsubdiv.masks.mask import Mask
from fastsubdiv.reports.comparison import Comparison
from fastsubdiv.reports.describe import describe, read_columns
from fastsubdiv.reports.markup import FORMATS

_SETTINGS = ("columns", "width", "time_limit", "progress")


@click.command("report", cls=MaskCommand)
@options.mask_input
@click.option(
    "--param", multiple=True, help="For a family: NAME=LOW:HIGH, or NAME=VALUE to fix another."
)
@click.option("--format", "form", type=click.Choice(FORMATS), default="text")
@click.option("--columns", metavar="A,B,...", help="The properties to show, or all.")
@click.option(
    "--width",
    type=float,
    help="The width to aim for: of the Hölder enclosure (1e-6), or of a family's gaps (1e-8).",
)
@options.time_limit(30.0)
@options.progress
@options.as_json
def report_command(param: tuple[str, ...], form: str, json_lines: bool, **given: Any) -> int:
    """Tabulate the properties of a scheme, of a file of them, or of a family."""
    if json_lines and (form != "text" or given["columns"] is not None):
        raise click.UsageError("--json gives every property, and takes no --format or --columns")
    settings = {name: given.pop(name) for name in _SETTINGS}
    if param:
        _report_family(param, form, json_lines, given, settings)
        return 0
    columns, several = read_columns(settings["columns"]), given["file"] is not None
    status, rows = 0, []
    for mask in take_masks(given):
        if not isinstance(mask, Mask):
            complain(mask)
            status = 2
        elif json_lines:
            click.echo(as_json(describe(mask, **settings).to_dict()))
        else:
            rows.append(describe(mask, **settings))
    if rows:
        click.echo((Comparison(rows, columns) if several else rows[0]).format(form))
    return status


def _report_family(
    param: tuple[str, ...],
    form: str,
    json_lines: bool,
    given: dict[str, Any],
    settings: dict[str, Any],
) -> None:
    context = click.get_current_context()
    for name in sorted(given.keys() - {"words", *options.SCALING}):
        if context.get_parameter_source(name) is not ParameterSource.DEFAULT:
            raise click.UsageError(f"--{name} is for masks, and does not go with --param")
    if not given["words"]:
        raise click.UsageError("--param needs a family, such as: four-point --param w=-1:1")
    name, ends, fixed = one_interval(param)
    scaling = {key: given[key] for key in options.SCALING}
    family = " ".join(given["words"]).strip()
    report = describe(family, params={name: ends, **fixed}, **settings, **scaling)
    click.echo(as_json(report.to_dict()) if json_lines else report.format(form))
