"""The commands that answer each mask of their input: `check`, `norms` and `smoothness`."""

import contextlib
import math
from collections.abc import Callable
from typing import Any

import click

from fastsubdiv.algebra.numbers import rational
from fastsubdiv.analysis import convergence, exponents, norms, smoothness
from fastsubdiv.analysis.answers import assumption
from fastsubdiv.analysis.exponents import Exponent
from fastsubdiv.cli import options
from fastsubdiv.cli.options import MaskCommand, take_masks
from fastsubdiv.cli.output import as_json, check_destination, complain, save_then_print
from fastsubdiv.display import finite_or_none, format_report
from fastsubdiv.errors import LimitError, MaskError
from fastsubdiv.masks.mask import Mask
from fastsubdiv.masks.nesting import format_coefficients
from fastsubdiv.proofs.certificate import Certificate
from fastsubdiv.writing import atomic

Answer = tuple[str, Certificate | None]  # the text to print, and its proof
_EXPONENTS = {"holder": "Hölder", "sobolev": "Sobolev"}


def _each_mask(given: dict[str, Any], answer: Callable[[Mask], None]) -> int:
    """Answer every mask, and report the bad ones."""
    status = 0
    for mask in take_masks(given):
        try:
            if not isinstance(mask, Mask):
                raise mask
            answer(mask)
        except (MaskError, LimitError) as error:
            complain(error)
            status = 2
    return status


def _certify_each(given: dict[str, Any], answer: Callable[[Mask], Answer], path: str | None) -> int:
    """Print each answer as it comes or, with a `path`, once all certificates are saved there."""
    if path is None:
        return _each_mask(given, lambda mask: click.echo(answer(mask)[0]))
    check_destination(path)
    texts, lines = [], []

    def collect(mask: Mask) -> None:
        text, certificate = answer(mask)
        texts.append(text)
        if certificate is None:
            complain("nothing is proved for this mask, so it has no certificate", "warning")
        else:
            lines.append(as_json(certificate) + "\n")

    def save() -> None:
        with atomic(path) as file:
            file.write("".join(lines).encode())

    try:
        status = _each_mask(given, collect)
    except BaseException:  # after Ctrl-C the file stays as it was, but the answers so far are shown
        with contextlib.suppress(OSError):
            save_then_print([], texts)
        raise
    save_then_print([save] if lines else [], texts)
    return status


@click.command("check", cls=MaskCommand)
@options.mask_input
@options.smoothness
@options.open_max_level
@click.option("--method", type=click.Choice(convergence.METHODS), default="auto")
@options.time_limit(10.0)
@options.certificate
@options.progress
@options.as_json
def check_command(certificate: str | None, json_lines: bool, **given: Any) -> int:
    """Decide whether a scheme converges."""

    def answer(mask: Mask) -> Answer:
        result = convergence.check(mask, **given)
        return as_json(result.to_dict()) if json_lines else repr(result), result.certificate

    return _certify_each(given, answer, certificate)


@click.command("norms", cls=MaskCommand)
@options.mask_input
@options.smoothness
@options.max_level(20)
@click.option("--method", type=click.Choice(norms.METHODS), default="auto")
@click.option("--exact", is_flag=True, help="Print fractions.")
@options.time_limit(60.0)
@options.progress
@options.as_json
def norms_command(json_lines: bool, **given: Any) -> int:
    """Print the norms N_1, N_2, ... of the difference scheme."""

    def show(mask: Mask, values: Any) -> None:
        # FLINT prints integers of any length, which Python refuses to.
        values = [str(rational(v)) if given["exact"] else float(v) for v in values]
        if json_lines:
            plain = [v if given["exact"] else finite_or_none(v) for v in values]
            click.echo(
                as_json({"name": mask.name, "smoothness": given["smoothness"], "norms": plain})
            )
        else:
            rows = [(str(level), str(value)) for level, value in enumerate(values, 1)]
            click.echo(format_report(f"Norms of {_label(mask)}", [("L", "N_L"), *rows]))

    def answer(mask: Mask) -> None:
        try:
            show(mask, norms.norms(mask, **given))
        except LimitError as error:
            if error.partial is not None:
                show(mask, error.partial)
            raise

    return _each_mask(given, answer)


def _label(mask: Mask) -> str:
    return mask.name or format_coefficients(mask.coefficients, 12)


def _exponents(
    mask: Mask, width: float, seconds: float, progress: bool | None
) -> tuple[dict[str, Exponent], dict[str, str]]:
    """Those found, and why each other is not. The tests cover larger surfaces than they do."""
    finders: dict[str, Callable[[], Exponent]] = {
        "holder": lambda: exponents.holder(mask, tol=width, time_limit=seconds, progress=progress),
        "sobolev": lambda: exponents.sobolev(mask),
    }
    found, obstacles = {}, {}
    for key in finders if mask.obeys_sum_rule else ():
        try:
            found[key] = finders[key]()
        except LimitError as error:
            if mask.is_plain:
                raise
            obstacles[key] = f"It is not found: {error}."
    return found, obstacles


@click.command("smoothness", cls=MaskCommand)
@options.mask_input
@click.option("--width", default=1e-6, help="The width to aim for in the Hölder enclosure.")
@options.open_max_level
@click.option(
    "--time-limit", default=30.0, help="Seconds for the Hölder exponent; a third for each C^n test."
)
@options.certificate
@options.progress
@options.as_json
def smoothness_command(certificate: str | None, json_lines: bool, **given: Any) -> int:
    """Report the C^n order and the Hölder and Sobolev exponents."""

    def answer(mask: Mask) -> Answer:
        seconds, progress = given["time_limit"], given["progress"]
        tests = smoothness.smoothness(
            mask, max_level=given["max_level"], time_limit=seconds / 3, progress=progress
        )
        proof = tests.results[max(tests.order, 0)].certificate
        rows = [("order", tests.message.removesuffix(f" {mask.note}"))]
        found, obstacles = _exponents(mask, given["width"], seconds, progress)
        if holder := found.get("holder"):
            if mask.is_plain or holder.lower > max(tests.order, 0):
                proof = holder.certificate
            found["holder"] = holder.raised_to(tests.order)
        for key, name in _EXPONENTS.items():
            if text := found[key].message if key in found else obstacles.get(key, ""):
                text = text.replace(assumption(mask), "")
                rows.append((name, text.removesuffix(f" {mask.note}")))
        if holder and holder.lower > tests.order + 1:
            order = math.ceil(holder.lower) - 1
            rows.append(("so", f"The limit is C^{order}, by the Hölder bound."))
        if mask.note:
            rows.append(("note", mask.note))
        if json_lines:
            fields = {key: found[key].to_dict() if key in found else None for key in _EXPONENTS}
            text = as_json({"name": mask.name} | tests.to_dict() | fields)
        else:
            text = format_report(f"Smoothness of {_label(mask)}{assumption(mask)}", rows)
        return text, proof

    return _certify_each(given, answer, certificate)
