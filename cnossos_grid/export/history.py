"""The history folder: a journal that only grows, and the table and chart that are made from it."""

import os
import shutil
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from pydantic import ValidationError

from cnossos_grid.comparison.history import Night, history_table
from cnossos_grid.export.csv_tables import write_csv
from cnossos_grid.export.workbook import write_small_workbook
from cnossos_grid.figures.history import draw_history
from cnossos_grid.store.open_files import FilesInUseError, discard, is_refusal, patiently
from cnossos_grid.store.records import read_record
from cnossos_grid.store.replacing import refuse_foreign_files, replacing
from cnossos_grid.version import PROGRAM, VERSION

_JOURNAL, _RECORD = "nights.jsonl", ".history.json"
_WAITING_NIGHTS = "nights-waiting.jsonl"  # those that came while the journal could not be written
_TABLE, _WORKBOOK, _CHART = "history.csv", "history_tables.xlsx", "history.png"
_NAMES = (_TABLE, _WORKBOOK, _CHART, _RECORD)
_FORMAT_VERSION = 1


def check_history_folder(folder: Path) -> None:
    """Beside a journal, files of these names are ours even if their record has been lost."""
    refuse_foreign_files(folder, () if (folder / _JOURNAL).is_file() else _NAMES, _RECORD)


def read_nights(folder: Path, warnings: list[str]) -> list[Night]:
    nights = _read(folder / _JOURNAL, warnings)
    return [*nights, *_not_in(nights, _read(folder / _WAITING_NIGHTS, warnings))]


def _not_in(known: Sequence[Night], nights: Sequence[Night]) -> list[Night]:
    return [night for night in nights if all(night.run != each.run for each in known)]


def _read(path: Path, warnings: list[str]) -> list[Night]:
    try:
        lines = patiently(path.read_bytes).splitlines() if path.exists() else []
    except PermissionError as error:
        raise OSError(
            f"{path} cannot be read ({error.strerror}); close {path.name} and run the command again"
        ) from error
    nights = []
    for number, line in enumerate(lines, start=1):
        try:
            night = Night.model_validate_json(line)
        except ValidationError:
            night = None
        if night is not None and night.format_version == _FORMAT_VERSION:
            nights.append(night)
        elif line.strip():
            warnings.append(
                f"{path}: line {number} is damaged or from a later release, so the history lacks "
                "that night; correct or delete the line"
            )
    return nights


def add_nights(
    folder: Path, known: Sequence[Night], new: Sequence[Night], scratch: Path, warnings: list[str]
) -> int:
    """In a folder that the caller has locked. Returns the number of nights in the table."""
    _keep_longer_table(folder, len(known), warnings)
    _record(folder, new, warnings)
    table, names = history_table(sorted([*known, *new], key=lambda night: night.finished))
    try:
        _publish(folder, table, names, scratch)
    except FilesInUseError as error:
        warnings.append(f"{error.strerror}. The night is recorded.")
    return len(table)


def _record(folder: Path, new: Sequence[Night], warnings: list[str]) -> None:
    journal, waiting = folder / _JOURNAL, folder / _WAITING_NIGHTS
    try:
        patiently(_append, journal, [*_not_in(_read(journal, []), _read(waiting, [])), *new])
    except OSError as error:
        if not is_refusal(error):
            raise
        _append(waiting, new)
        warnings.append(
            f"{journal} is open in another program, or read-only; close {journal.name} or make it "
            f"writable. Until then, new nights are recorded in {waiting.name}"
        )
    else:
        discard(waiting)


def _append(path: Path, nights: Sequence[Night]) -> None:
    with path.open("a+b") as journal:
        journal.seek(max(journal.tell() - 1, 0))
        if journal.read() not in (b"", b"\n"):  # a line was cut short
            journal.write(b"\n")
        journal.writelines(night.model_dump_json().encode() + b"\n" for night in nights)
        journal.flush()
        os.fsync(journal.fileno())


def _publish(folder: Path, table: pd.DataFrame, names: dict[str, str], scratch: Path) -> None:
    with replacing(folder, scratch) as replacement:
        files = replacement.own_files(folder, _NAMES, _RECORD)
        write_csv(files.stage / _TABLE, table, decimals=3, missing="")
        write_small_workbook(files.stage / _WORKBOOK, {"history": table}, decimals=3)
        draw_history(files.stage / _CHART, table, names)
        written = [name for name in _NAMES if (files.stage / name).exists() or name == _RECORD]
        about = {"program": PROGRAM, "version": VERSION, "format_version": _FORMAT_VERSION}
        files.finish(about | {"nights": len(table), "files": written})


def _keep_longer_table(folder: Path, known: int, warnings: list[str]) -> None:
    """If the journal has lost nights, the table is all that is left of them."""
    record = read_record(folder / _RECORD) or {}
    if record.get("nights", 0) > known and (folder / _TABLE).is_file():
        copy = folder / f"history-{record['record_hash'][:8]}.csv"
        shutil.copyfile(folder / _TABLE, copy)
        warnings.append(
            f"{folder / _JOURNAL} has lost nights. The table with them is kept as {copy}"
        )
