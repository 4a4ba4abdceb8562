"""The `verify` command."""

import click

from fastsubdiv import limits
from fastsubdiv.cli import options
from fastsubdiv.cli.output import CLOSED_PIPE, as_json, complain
from fastsubdiv.errors import LimitError, MaskError
from fastsubdiv.proofs.certificate import Fields, read_certificates
from fastsubdiv.proofs.verify import holds
from fastsubdiv.text.decoding import read_bytes, source_name


@click.command("verify")
@click.argument("files", nargs=-1, required=True)
@options.time_limit(600.0)
@options.as_json
def verify_command(files: tuple[str, ...], time_limit: float, json_lines: bool) -> int:
    """Recheck certificates in exact or ball arithmetic. The file - is standard input."""
    statuses = set()
    for file in files:
        entries = _read(file)
        if not entries:
            statuses.add(2)
        for number, entry in enumerate(entries, 1):
            try:
                fields = Fields(entry)
                valid = holds(fields, time_limit)
            except (MaskError, LimitError) as error:
                place = source_name(file) + f", certificate {number}" * (len(entries) > 1)
                complain(f"{place}: {error}")
                statuses.add(2)
                continue
            if not valid:
                statuses.add(1)
            try:
                click.echo(_report(file, fields.get("claim"), valid, json_lines))
            except BrokenPipeError:  # go on: the status must still tell of a rejection
                statuses.add(CLOSED_PIPE)
    return next((status for status in (2, 1, CLOSED_PIPE) if status in statuses), 0)


def _read(file: str) -> list[object]:
    """The certificates in a file; none, after a complaint, if it cannot be read."""
    place = ""  # the errors of opening a file name it themselves
    try:
        data = read_bytes(file, limits.CERTIFICATE_BYTES)
        place = f"{source_name(file)}: "
        return read_certificates(data)
    except (MaskError, LimitError) as error:
        complain(f"{place}{error}")
        return []


def _report(file: str, claim: str, valid: bool, json_lines: bool) -> str:
    if json_lines:
        return as_json({"file": file, "claim": claim, "valid": valid})
    return f"{source_name(file)}: the claim '{claim}' is {'verified' if valid else 'REJECTED'}"
