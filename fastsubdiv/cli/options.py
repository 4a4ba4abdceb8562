"""Arguments and options that several commands share."""

from collections.abc import Callable, Iterator
from typing import Any

import click

from fastsubdiv.errors import quote
from fastsubdiv.masks.files import scan_masks
from fastsubdiv.masks.keywords import DEFAULT_TOL, Offset
from fastsubdiv.masks.mask import Mask

Decorator = Callable[[Any], Any]


class MaskCommand(click.Command):
    """A command whose arguments may start with a minus sign, as `-1/16` and `-w,0,...` do."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        names = {name for param in self.get_params(ctx) for name in param.opts}
        valued = {
            name
            for param in self.params
            if isinstance(param, click.Option) and not param.is_flag
            for name in param.opts
        }

        def shielded(previous: str, word: str) -> str:
            option = word in names or word.startswith("--") or previous in valued
            return word if option or not word.startswith("-") else f" {word}"

        return super().parse_args(ctx, [shielded(*pair) for pair in zip(["", *args], args)])


def _read_offset(_context: click.Context, _option: click.Parameter, text: str) -> Offset:
    try:
        first, *more = map(int, text.strip("()[] ").replace(",", " ").split())
    except ValueError:
        raise click.BadParameter(f"{quote(text)} is not an integer, or one for each axis") from None
    return (first, *more) if more else first


def combined(*decorators: Decorator) -> Decorator:
    def apply(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def max_level(default: int) -> Decorator:
    return click.option("--max-level", default=default, help="The highest level L.")


def time_limit(default: float) -> Decorator:
    return click.option("--time-limit", default=default, help="Seconds, compilation aside.")


open_max_level = click.option(
    "--max-level", type=int, help="The highest level L. Without it: 1000, and then a polytope."
)
certificate = click.option(
    "--certificate", metavar="FILE", help="Write the certificates, one a line."
)
smoothness = click.option("--smoothness", default=0, help="Run the C^n test for this n.")
as_json = click.option("--json", "json_lines", is_flag=True, help="Print one JSON object a line.")
progress = click.option("--progress/--no-progress", default=None, help="Force or hide the bar.")
SCALING = ("arity", "dilation", "normalize")
scaling = combined(
    click.option("--arity", default=2, help="The number of refinement rules."),
    click.option("--dilation", metavar="MATRIX", help='The dilation matrix, as in "1 -1; 1 1".'),
    click.option("--normalize", is_flag=True, help="Rescale to the sum that the sum rule needs."),
)
tol = click.option("--tol", default=DEFAULT_TOL, help="How far rounded data may miss the sum rule.")
mask_input = combined(
    click.argument("words", nargs=-1, metavar="MASK"),
    click.option("--file", metavar="FILE", help="Read the masks from a file."),
    click.option("--key", metavar="NAME", help="The array to take from a .npz or .mat file."),
    click.option("--stencils", is_flag=True, help="The input is one refinement rule a row."),
    click.option("--dim", default=1, help="The number of variables of the masks in the file."),
    click.option(
        "--offset",
        callback=_read_offset,
        metavar="I[,J]",
        default="0",
        help="The index of the first coefficient: -3, or -2,-1.",
    ),
    scaling,
    tol,
    click.option("--rounded", is_flag=True, help="Each decimal is rounded to its last digit."),
    click.option("--factors", type=int, help="The smoothing factors that the true mask has."),
)


def take_masks(given: dict[str, Any]) -> Iterator[Mask | ValueError]:
    """Pop the `mask_input` options and read their masks, with an error for each bad row."""
    words, file, dim = (given.pop(name) for name in ("words", "file", "dim"))
    key, stencils = given.pop("key"), given.pop("stencils")
    names = ("offset", *SCALING, "tol", "rounded", "factors")
    options = {name: given.pop(name) for name in names}
    if bool(words) == (file is not None):
        raise click.UsageError("give a mask or --file, such as: 1/4 3/4 3/4 1/4")
    if file is not None:
        return scan_masks(file, dim=dim, key=key, stencils=stencils, **options)
    if key is not None:
        raise click.UsageError("--key needs --file")
    if stencils:
        return iter([Mask.from_stencils(_rows(words), **options)])
    return iter([Mask(" ".join(words), **options)])


def _rows(words: tuple[str, ...]) -> str:
    """Stencils may also be quoted one by one, as in: "3/4 1/4" "1/4 3/4"."""
    text = " ".join(words)
    if ";" in text or not any(len(word.replace(",", " ").split()) > 1 for word in words):
        return text
    return "\n".join(words)
