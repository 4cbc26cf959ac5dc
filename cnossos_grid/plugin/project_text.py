"""A project file from the answers in the dialog."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

_HEAD = """\
# Made in QGIS by the plug-in of cnossos-grid. You can edit it, and add settings and scenarios.
"""


def project_text(settings: Mapping[str, Any], remarks: Mapping[str, str]) -> str:
    """`settings` go by their dotted keys, and `remarks` by the names of their tables."""
    tables: dict[str, list[str]] = {"": []}
    for key, value in settings.items():
        table, _, name = key.rpartition(".")
        tables.setdefault(table, []).append(f"{name} = {_value(value)}\n")
    text = _HEAD
    for table, lines in tables.items():
        remark = f"  # {remarks[table]}" if table in remarks else ""
        text += "\n" + (f"[{table}]{remark}\n" if table else "") + "".join(lines)
    return text


def path_from(folder: Path, file: Path) -> str:
    """Relative if the file is in or beside the project's folder, so that both can move."""
    folder, file = Path(os.path.realpath(folder)), Path(os.path.realpath(file.parent), file.name)
    if not file.is_relative_to(folder.parent):
        return file.as_posix()
    relative = Path(os.path.relpath(file, folder)).as_posix()
    return "./" * (":" in relative or relative.startswith("~")) + relative


def _value(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return '"' + "".join(map(_in_a_string, value)) + '"'
    return f"{value:.15g}"


def _in_a_string(letter: str) -> str:
    """Users' names must not end the string, and so become settings."""
    return letter if letter.isprintable() and letter not in '"\\' else f"\\U{ord(letter):08X}"
