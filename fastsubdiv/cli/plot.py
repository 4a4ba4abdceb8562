"""The `plot` command."""

import itertools
from typing import Any

import click

from fastsubdiv.cli import options
from fastsubdiv.cli.options import MaskCommand, take_masks
from fastsubdiv.cli.output import check_destination
from fastsubdiv.errors import MaskError
from fastsubdiv.masks.files import read_points
from fastsubdiv.masks.mask import Mask
from fastsubdiv.plots import curves
from fastsubdiv.plots.canvas import image_format


@click.command("plot", cls=MaskCommand)
@options.mask_input
@click.option(
    "-o", "--output", required=True, metavar="FILE", help="The picture: .png, .pdf, .svg, ..."
)
@click.option(
    "--kind",
    type=click.Choice(["limit", "curve", "norms"]),
    help="Default: curve with --points, else limit.",
)
@click.option("--points", metavar="FILE", help="A control polygon, one point a row.")
@click.option("--closed", is_flag=True, help="The polygon is closed.")
@click.option("--levels", type=int, help="Steps of refinement.")
@options.smoothness
@options.max_level(20)
def plot_command(output: str, kind: str | None, points: str | None, **given: Any) -> None:
    """Draw the basic limit function, a limit curve, or the norms."""
    check_destination(output)
    image_format(output)
    mask, *more = itertools.islice(take_masks(given), 2)
    if not isinstance(mask, Mask):
        raise mask
    if more:
        raise MaskError("plot draws one mask, and the file holds several")
    if kind == "norms":
        curves.plot_norms(mask, given["max_level"], output, smoothness=given["smoothness"])
    elif kind == "limit" or (kind is None and points is None):
        curves.plot_limit(mask, output, levels=given["levels"])
    elif points is None:
        raise click.UsageError("a curve needs --points FILE")
    else:
        curves.plot_curve(
            mask, read_points(points), output, levels=given["levels"], closed=given["closed"]
        )
