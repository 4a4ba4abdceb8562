"""Results to standard output, everything else to standard error."""

import json
from pathlib import Path
from typing import Any

import click

from fastsubdiv.errors import MaskError


def complain(message: object, kind: str = "error") -> None:
    click.echo(f"{kind}: {' '.join(str(message).split())}", err=True)


def as_json(value: Any) -> str:
    return json.dumps(value, allow_nan=False)


def check_destination(path: str | None) -> None:
    """Refuse a file that cannot be written before any work is done for it."""
    if path is not None and (Path(path).is_dir() or not Path(path).absolute().parent.is_dir()):
        raise MaskError(f"cannot write {path}: it is a folder, or its folder does not exist")
