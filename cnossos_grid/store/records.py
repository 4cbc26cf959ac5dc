"""The JSON record that lists a set of result files, with the hashes that reveal later edits."""

import hashlib
import json
import zipfile
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from cnossos_grid.store.switch import write_whole
from cnossos_grid.version import PROGRAM

_HEADER_BYTES = 65_536
_OWN_HASH = "record_hash"


def write_record(folder: Path, name: str, content: Mapping[str, Any]) -> dict[str, Any]:
    """Add the hashes of the `files` in the folder, and return the content as it is stored."""
    hashes = {file: sha256(folder / file) for file in content["files"] if file != name}
    text = _with_own_hash({**content, "file_hashes": hashes})
    (folder / name).write_text(text, encoding="utf-8")
    return json.loads(text)


def rewrite_record(path: Path, record: Mapping[str, Any]) -> dict[str, Any]:
    """With the hashes of the files as they are in it."""
    write_whole(path, text := _with_own_hash(record))
    return json.loads(text)


def read_record(path: Path) -> dict[str, Any] | None:
    """None if it is missing, damaged or another program's."""
    try:
        content = json.loads(path.read_bytes())
        is_whole = isinstance(content["files"], list) and isinstance(
            content.get("file_hashes", {}), dict
        )
        return content if is_whole and content["program"] == PROGRAM else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def is_as_recorded(path: Path, record_name: str, record: Mapping[str, Any]) -> bool | None:
    """None if the record is from a release that stored no hashes."""
    if "file_hashes" not in record:
        return None
    if path.name == record_name:
        return path.read_text(encoding="utf-8", errors="replace") == _with_own_hash(record)
    return sha256(path) == record["file_hashes"].get(path.name)


def own_files(directory: Path, record_name: str, names: Collection[str]) -> list[str]:
    """The files in the folder that its record lists, whatever has been done to them since.

    If the record is damaged, they are those of `names`, provided that one shows whose they are.
    """
    if not (directory / record_name).is_file():
        return []
    present = sorted(path.name for path in directory.iterdir() if path.is_file())
    if (record := read_record(directory / record_name)) is not None:
        listed = [record_name, *record["files"], *record.get("file_hashes", {})]
        return [name for name in present if name in listed]
    present = [name for name in present if name in names]
    return present if any(names_the_program(directory / name) for name in present) else []


def names_the_program(path: Path) -> bool:
    """Rasters, pictures, styles, pages, records and workbooks say what wrote them."""
    try:
        if path.suffix == ".xlsx":
            with zipfile.ZipFile(path) as book, book.open("docProps/core.xml") as properties:
                return PROGRAM.encode() in properties.read(_HEADER_BYTES)
        with path.open("rb") as file:
            return PROGRAM.encode() in file.read(_HEADER_BYTES)
    except (zipfile.BadZipFile, KeyError, PermissionError):  # some programs let no one else read
        return False


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _with_own_hash(content: Mapping[str, Any]) -> str:
    """A record cannot hold the hash of its whole text, so it holds that of the rest."""
    rest = {key: value for key, value in content.items() if key != _OWN_HASH}
    own_hash = hashlib.sha256(json.dumps(rest).encode()).hexdigest()
    return json.dumps(rest | {_OWN_HASH: own_hash}, indent=2) + "\n"
