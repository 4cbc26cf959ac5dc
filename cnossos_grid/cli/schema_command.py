"""The command `schema`."""

import json
from pathlib import Path
from typing import Annotated

import typer

import cnossos_grid
from cnossos_grid.cli.terminal import reporting


def schema(
    out: Annotated[
        Path | None, typer.Argument(metavar="[FILE.json]", help="By default, it is printed.")
    ] = None,
) -> None:
    """Write the JSON Schema with which an editor completes and checks a project file."""
    with reporting() as terminal:
        found = cnossos_grid.schema(out)
        if out is None:
            typer.echo(json.dumps(found, indent=2))
        else:
            terminal.say(f"Wrote {out}. Begin a project file beside it with: #:schema ./{out.name}")
