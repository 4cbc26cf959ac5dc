"""Which of the earlier results in a folder have been edited since they were written."""

import filecmp
from collections.abc import Collection, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from cnossos_grid.store.records import is_as_recorded, names_the_program, read_record
from cnossos_grid.store.side_files import has_edits_beside

_SIGNED_SUFFIXES = (".tif", ".qml", ".png", ".nc", ".html", ".xlsx")
# `finished` is cut to whole seconds, and FAT stores times in steps of two.
_TIME_STEP_S = 2.0
_SLOW_COPY_BYTES_PER_S = 10e6


class Edits(NamedTuple):
    edited: list[str]
    unverified: list[str]  # nothing shows an edit, and nothing rules one out


def find_edits(directory: Path, record_name: str, earlier: Collection[str], stage: Path) -> Edits:
    """Of the `earlier` files, which those in `stage` are about to replace."""
    record, edits = read_record(directory / record_name), Edits([], [])
    for name in earlier:  # a file that cannot be read now would pass for an edited one
        (directory / name).open("rb").close()
    for name in sorted(earlier):
        path = directory / name
        if has_edits_beside(path):
            is_intact: bool | None = False
        elif record is None:
            is_intact = None if name != record_name and not _lost_its_signature(path) else False
        elif (is_intact := is_as_recorded(path, record_name, record)) is None:
            is_intact = _is_intact_by_its_time(path, directory / record_name, record)
        if is_intact or (is_intact is None and _is_same(path, stage / name)):
            continue
        (edits.unverified if is_intact is None else edits.edited).append(name)
    return edits


def _lost_its_signature(path: Path) -> bool:
    return path.suffix in _SIGNED_SUFFIXES and not names_the_program(path)


def _is_same(path: Path, other: Path) -> bool:
    return other.is_file() and filecmp.cmp(path, other, shallow=False)


def _is_intact_by_its_time(path: Path, record_path: Path, record: Mapping[str, Any]) -> bool | None:
    """For a record without hashes. It was written last, so a younger file has been edited."""
    if _lost_its_signature(path):
        return False
    modified_s, recorded_s = path.stat().st_mtime, record_path.stat().st_mtime
    first_s, last_s = _writing_period(record)
    if first_s <= recorded_s <= last_s:
        return first_s <= modified_s <= recorded_s
    # The folder may be a copy, whose times show only the edits that were made after the copying.
    if modified_s <= recorded_s + _TIME_STEP_S:
        return None
    size_bytes = sum(file.stat().st_size for file in path.parent.rglob("*") if file.is_file())
    copied_s = recorded_s + _TIME_STEP_S + size_bytes / _SLOW_COPY_BYTES_PER_S
    return None if modified_s <= copied_s else False


def _writing_period(record: Mapping[str, Any]) -> tuple[float, float]:
    """When the files were written, as POSIX times. Only a run's record tells."""
    try:
        started_s = datetime.fromisoformat(record["finished"]).timestamp()
        return started_s - _TIME_STEP_S, started_s + record["times_s"]["output"] + _TIME_STEP_S
    except (KeyError, TypeError, ValueError):
        return 0.0, -1.0
