"""The `plot` command."""

import itertools
from typing import Any

import click

from fastsubdiv.analysis.refinement import BOUNDARIES
from fastsubdiv.cli import options
from fastsubdiv.cli.options import MaskCommand, take_masks
from fastsubdiv.cli.output import check_destination
from fastsubdiv.errors import MaskError
from fastsubdiv.masks.files import read_points
from fastsubdiv.masks.mask import Mask
from fastsubdiv.plots import curves, wavelet_pairs
from fastsubdiv.plots.canvas import image_format


@click.command("plot", cls=MaskCommand)
@options.mask_input
@click.option(
    "-o", "--output", required=True, metavar="FILE", help="The picture: .png, .pdf, .svg, ..."
)
@click.option(
    "--kind",
    type=click.Choice(["limit", "curve", "norms", "wavelet"]),
    help="Default: curve with --points, wavelet with --dual, else limit.",
)
@click.option("--points", metavar="FILE", help="A control polygon, one point a row.")
@click.option("--closed", is_flag=True, help="The polygon is closed.")
@click.option(
    "--boundary",
    type=click.Choice(BOUNDARIES),
    default="trim",
    help="For an open polygon; keep makes the curve run from its first point to its last.",
)
@click.option("--dual", metavar="MASK", help="The other filter of a biorthogonal pair.")
@click.option("--levels", type=int, help="Steps of refinement.")
@options.smoothness
@options.max_level(20)
def plot_command(
    output: str, kind: str | None, points: str | None, dual: str | None, **given: Any
) -> None:
    """Draw the basic limit function, a limit curve, the norms, or the wavelet."""
    check_destination(output)
    image_format(output)
    if dual is not None and kind not in (None, "wavelet"):
        raise click.UsageError("--dual goes with --kind wavelet")
    rounding = {name: given[name] for name in ("normalize", "tol", "rounded")}
    mask, *more = itertools.islice(take_masks(given), 2)
    if not isinstance(mask, Mask):
        raise mask
    if more:
        raise MaskError("plot draws one mask, and the file holds several")
    if kind == "norms":
        curves.plot_norms(mask, given["max_level"], output, smoothness=given["smoothness"])
    elif kind == "wavelet" or dual is not None:
        other = None if dual is None else Mask(dual, **rounding)
        wavelet_pairs.plot_wavelet(mask, output, dual=other, levels=given["levels"])
    elif kind == "limit" or (kind is None and points is None):
        curves.plot_limit(mask, output, levels=given["levels"])
    elif points is None:
        raise click.UsageError("a curve needs --points FILE")
    else:
        refining = {name: given[name] for name in ("levels", "closed", "boundary")}
        curves.plot_curve(mask, read_points(points), output, **refining)
