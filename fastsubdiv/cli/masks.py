"""The commands that take masks."""

import itertools
import math
from collections.abc import Callable
from typing import Any

import click

from fastsubdiv import limits
from fastsubdiv.algebra.numbers import rational
from fastsubdiv.analysis import convergence, exponents, norms, smoothness
from fastsubdiv.analysis.answers import assumption
from fastsubdiv.analysis.reports import finite_or_none, format_report
from fastsubdiv.cli import options
from fastsubdiv.cli.options import MaskCommand, given_masks
from fastsubdiv.cli.output import as_json, check_destination, complain
from fastsubdiv.errors import LimitError, MaskError
from fastsubdiv.files import atomic
from fastsubdiv.masks.catalog import SCHEMES
from fastsubdiv.masks.files import read_points
from fastsubdiv.masks.mask import Mask, format_coefficients
from fastsubdiv.plots import curves
from fastsubdiv.proofs.verify import verify
from fastsubdiv.text.decoding import decode, load_json_or_lines, read_bytes

_SOURCE = ("words", "file", "dim", "offset", "arity", "normalize", "tol")
_certificate = click.option(
    "--certificate", metavar="FILE", help="Write the certificates, one a line."
)


def _each_mask(
    given: dict[str, Any], answer: Callable[[Mask], Any], path: str | None = None
) -> int:
    """Answer every mask, report the bad ones, and write the certificates that `answer` returns."""
    check_destination(path)
    status, certificates = 0, []
    for mask in given_masks(**{name: given.pop(name) for name in _SOURCE}):
        try:
            if not isinstance(mask, Mask):
                raise mask
            certificate = answer(mask)
            if path is not None and certificate is not None:
                certificates.append(as_json(certificate) + "\n")
            elif path is not None:
                complain("nothing is proved for this mask, so it has no certificate", "warning")
        except (MaskError, LimitError) as error:
            complain(error)
            status = 2
    if path is not None and certificates:
        with atomic(path) as file:
            file.write("".join(certificates).encode())
    return status


@click.command("check", cls=MaskCommand)
@options.mask_input
@options.smoothness
@options.max_level(1000)
@click.option("--method", type=click.Choice(convergence.METHODS), default="auto")
@options.time_limit(10.0)
@_certificate
@options.progress
@options.as_json
def check_command(certificate: str | None, json_lines: bool, **given: Any) -> int:
    """Decide whether a scheme converges."""

    def answer(mask: Mask) -> Any:
        result = convergence.check(mask, **given)
        click.echo(as_json(result.to_dict()) if json_lines else repr(result))
        return result.certificate

    return _each_mask(given, answer, certificate)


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


@click.command("smoothness", cls=MaskCommand)
@options.mask_input
@click.option("--width", default=1e-6, help="The width to aim for in the Hölder enclosure.")
@options.max_level(1000)
@click.option(
    "--time-limit", default=30.0, help="Seconds for the Hölder exponent; a third for each C^n test."
)
@_certificate
@options.progress
@options.as_json
def smoothness_command(certificate: str | None, json_lines: bool, **given: Any) -> int:
    """Report the C^n order and the Hölder and Sobolev exponents."""

    def answer(mask: Mask) -> Any:
        seconds, progress = given["time_limit"], given["progress"]
        tests = smoothness.smoothness(
            mask, max_level=given["max_level"], time_limit=seconds / 3, progress=progress
        )
        found = {}
        rows = [("order", tests.message)]
        if mask.dim > 1:
            rows.append(("exponents", "They cover masks in one variable only."))
        elif mask.obeys_sum_rule:
            found["holder"] = exponents.holder(
                mask, tol=given["width"], time_limit=seconds, progress=progress
            )
            found["sobolev"] = exponents.sobolev(mask)
            clause = assumption(mask)
            rows += [
                (name, found[key].message.replace(clause, ""))
                for name, key in (("Hölder", "holder"), ("Sobolev", "sobolev"))
            ]
            if (order := math.ceil(found["holder"].lower) - 1) > tests.order:
                rows.append(("so", f"The limit is C^{order}, by the Hölder bound."))
        if json_lines:
            fields = {key: found[key].to_dict() if found else None for key in ("holder", "sobolev")}
            click.echo(as_json({"name": mask.name} | tests.to_dict() | fields))
        else:
            click.echo(format_report(f"Smoothness of {_label(mask)}{assumption(mask)}", rows))
        return (
            found["holder"].certificate if found else tests.results[max(tests.order, 0)].certificate
        )

    return _each_mask(given, answer, certificate)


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
    mask, *more = itertools.islice(given_masks(**{name: given[name] for name in _SOURCE}), 2)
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


@click.command("verify")
@click.argument("files", nargs=-1, required=True)
@options.time_limit(600.0)
@options.as_json
def verify_command(files: tuple[str, ...], time_limit: float, json_lines: bool) -> int:
    """Recheck certificates in exact or ball arithmetic."""
    status = 0
    for file in files:
        data = read_bytes(file, limits.CERTIFICATE_BYTES)
        try:
            content = load_json_or_lines(decode(data))
            for certificate in content if isinstance(content, list) and content else [content]:
                if not isinstance(certificate, dict):
                    raise MaskError("a certificate must be a JSON object")
                # A line of `check --json` holds its certificate.
                certificate = certificate.get("certificate") or certificate
                valid = verify(certificate, time_limit=time_limit)
                status, claim = max(status, int(not valid)), certificate["claim"]
                text = f"{file}: the claim '{claim}' is {'verified' if valid else 'REJECTED'}"
                click.echo(
                    as_json({"file": file, "claim": claim, "valid": valid}) if json_lines else text
                )
        except (MaskError, LimitError) as error:
            complain(f"{file}: {error}")
            status = 2
    return status


@click.command("schemes")
@options.as_json
def schemes_command(json_lines: bool) -> None:
    """List the named schemes."""
    rows = []
    for name, scheme in SCHEMES.items():
        defaults = {key: str(value) for key, value in scheme.defaults.items()}
        defaults |= {"arity": "2"} if scheme.arity is None else {}
        arguments = ", ".join(f"{key}={value}" for key, value in defaults.items())
        name, arguments = ("db4", "") if name == "db" else (name, arguments)
        rows.append((f"{name}({arguments})" if arguments else name, scheme.about))
        if json_lines:
            click.echo(
                as_json(
                    {
                        "name": name,
                        "arguments": defaults if arguments else {},
                        "about": scheme.about,
                    }
                )
            )
    if not json_lines:
        click.echo(format_report("Named schemes, with their default arguments", rows))


COMMANDS = (
    check_command,
    norms_command,
    smoothness_command,
    plot_command,
    verify_command,
    schemes_command,
)
