"""The `verify` command."""

import click

from fastsubdiv import limits
from fastsubdiv.cli import options
from fastsubdiv.cli.output import as_json, complain
from fastsubdiv.errors import LimitError, MaskError
from fastsubdiv.proofs.verify import verify
from fastsubdiv.text.decoding import decode, load_json_or_lines, read_bytes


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
