"""Writing a project's files into a folder without harming those that the user made or edited."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from cnossos_grid.findings import InputError
from cnossos_grid.store.folder import GENERATOR, taking_turn
from cnossos_grid.store.open_files import describe_open, open_elsewhere
from cnossos_grid.store.records import sha256
from cnossos_grid.store.replacing import replacing, warn_of_open_files
from cnossos_grid.store.side_files import has_edits_beside
from cnossos_grid.system.folders import why_cannot_create

OUTPUT_FOLDER = "out"
# The hashes of what was generated, which tell our own files from edited ones.
_RECORD = ".generated.json"
_RECORD_FORMAT_VERSION = 1


@contextmanager
def generating(directory: Path, names: list[str], *, overwrite: bool) -> Iterator[Path]:
    """Yield an empty folder for files of these names, which then move into `directory` as one."""
    _refuse_unwritable(directory)
    try:
        with taking_turn(directory, GENERATOR):
            record = _read_record(directory)
            if not overwrite:
                _refuse_foreign_files(directory, names, record)
            if folder := next((name for name in names if (directory / name).is_dir()), None):
                raise _cannot_write(directory, f"{folder} is a folder")
            with replacing(directory, directory, GENERATOR) as replacement:
                yield (stage := replacement.stage)
                record |= {name: sha256(stage / name) for name in names}
                stored = {"format_version": _RECORD_FORMAT_VERSION, "sha256": record}
                (stage / _RECORD).write_text(json.dumps(stored, indent=2), encoding="utf-8")
                replacement.name_record(_RECORD)
    except (FileExistsError, NotADirectoryError, IsADirectoryError, PermissionError) as error:
        raise _cannot_write(directory, error.strerror) from error


def check_writable(directory: Path) -> None:
    """Before a long import: refuse a folder that cannot be used, and name the files to close."""
    _refuse_unwritable(directory)
    with suppress(OSError):  # `generating` reports a record that cannot be read
        earlier = _read_record(directory)
        warn_of_open_files(path for path in directory.iterdir() if path.name in earlier)


def _refuse_unwritable(directory: Path) -> None:
    if reason := why_cannot_create(directory):
        raise _cannot_write(directory, reason)


def _cannot_write(directory: Path, reason: str | None) -> InputError:
    return InputError(
        f"{directory}: cannot write there ({reason}). Name a folder that you may write to."
    )


def _read_record(directory: Path) -> dict[str, str]:
    try:
        return dict(json.loads((directory / _RECORD).read_text(encoding="utf-8"))["sha256"])
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return {}  # without a usable record, every file counts as the user's


def _refuse_foreign_files(directory: Path, names: list[str], record: dict[str, str]) -> None:
    remedy = "Choose another folder, or pass --overwrite to replace it."
    problems = []
    for name in names:
        path = directory / name
        try:
            is_foreign = path.exists() and sha256(path) != record.get(name)
        except PermissionError:
            if not open_elsewhere([path]):
                raise
            problems.append(f"{describe_open([path])} and run the command again.")
            continue
        if is_foreign or (path.exists() and has_edits_beside(path)):
            why = "has been edited" if name in record else "was not generated"
            problems.append(f"{path} {why}, and would be replaced. {remedy}")
    earlier_run = directory / OUTPUT_FOLDER / "run.json"
    if not record and earlier_run.exists():
        problems.append(f"{earlier_run.parent} holds the map of another project. {remedy}")
    if problems:
        raise InputError(problems)
