"""`schema`: what lets an editor complete and check a project file."""

import json
from pathlib import Path
from typing import Any

from cnossos_grid.api._arguments import absolute
from cnossos_grid.findings import InputError
from cnossos_grid.system.folders import why_cannot_create


def schema(out: str | Path | None = None) -> dict[str, Any]:
    """The JSON Schema of the project file, also written to `out`.

    Raises:
        InputError: If `out` is another file than an earlier schema, or its folder is locked.
    """
    from cnossos_grid.project.schema import project_schema

    found = project_schema()
    if out is not None:
        path = absolute(out)
        if path.exists() and not (path.is_file() and found["title"].encode() in _start_of(path)):
            raise InputError(f"{path}: this file would be replaced; choose another name")
        if reason := why_cannot_create(path.parent):
            raise InputError(f"{path}: cannot write there ({reason}); name another folder")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(found, indent=2) + "\n", encoding="ascii")
    return found


def _start_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(200)
