"""The `schemes` command."""

import click

from fastsubdiv.cli import options
from fastsubdiv.cli.output import as_json
from fastsubdiv.display import format_report
from fastsubdiv.masks.catalog import SCHEMES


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
        lattice = {} if scheme.dilation is None else {"dilation": scheme.dilation.rows}
        about = scheme.about + f"; dilation {scheme.dilation}" * bool(lattice)
        rows.append((f"{name}({arguments})" if arguments else name, about))
        if json_lines:
            click.echo(
                as_json(
                    {
                        "name": name,
                        "arguments": defaults if arguments else {},
                        "about": scheme.about,
                        **lattice,
                    }
                )
            )
    if not json_lines:
        rows.append(("sym8, coif5, bior4.4, bior4.4(dual)", "any name in PyWavelets"))
        click.echo(format_report("Named schemes, with their default arguments", rows))
