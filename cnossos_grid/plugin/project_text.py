"""A project file from the answers in the dialog, and from what the user has added to it."""

from __future__ import annotations

import hashlib
import itertools
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

_HEAD = """\
# Made in QGIS by the plug-in of cnossos-grid. You can edit it, and add scenarios at its end.
"""
# It ends the dialog's part. A hash of that part follows, which reveals an edit.
_BORDER = "# What you add below this line stays if the project is made again."
_PARTS = re.compile(rf"(?s)(.*?){re.escape(_BORDER)} \((\w+)\)\n?(.*)")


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


def write_project(path: Path, text: str) -> Path | None:
    """Returns a copy of the earlier file, if the new one lacks something that the user wrote."""
    earlier = path.read_bytes() if path.exists() else b""
    try:
        parts = _PARTS.fullmatch(earlier.decode("utf-8-sig").replace("\r\n", "\n"))
    except UnicodeError:
        parts = None
    kept = None
    if earlier and not (parts and _hash(parts[1]) == parts[2]):
        names = (path.with_name(f"{path.stem}-edited-{n}.toml") for n in itertools.count(1))
        kept = next(name for name in names if not name.exists())
        kept.write_bytes(earlier)
    text += "\n"
    own = parts[3] if parts else ""
    path.write_text(f"{text}{_BORDER} ({_hash(text)})\n{own}", encoding="utf-8")
    return kept


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:8]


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
