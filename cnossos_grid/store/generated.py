"""Writing a project's files into a folder without harming those that the user made or edited."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cnossos_grid.findings import InputError
from cnossos_grid.store.records import sha256
from cnossos_grid.system.folders import why_cannot_create, work_folder

OUTPUT_FOLDER = "out"
# The hashes of what was generated, which tell our own files from edited ones.
_RECORD = ".generated.json"
_RECORD_FORMAT_VERSION = 1


@contextmanager
def generating(directory: Path, names: list[str], *, overwrite: bool) -> Iterator[Path]:
    """Yield an empty folder for files of these names, which then move into `directory`."""
    check_writable(directory)
    try:
        directory.mkdir(parents=True, exist_ok=True)
        record = _read_record(directory)
        if not overwrite:
            _refuse_foreign_files(directory, names, record)
        with work_folder(directory, ".generating-") as stage:
            yield stage
            record |= {name: sha256(stage / name) for name in names}
            stored = {"format_version": _RECORD_FORMAT_VERSION, "sha256": record}
            (stage / _RECORD).write_text(json.dumps(stored, indent=2), encoding="utf-8")
            for name in [*names, _RECORD]:
                (stage / name).replace(directory / name)
    except (FileExistsError, NotADirectoryError, IsADirectoryError, PermissionError) as error:
        raise _cannot_write(directory, error.strerror) from error


def check_writable(directory: Path) -> None:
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
        if path.exists() and sha256(path) != record.get(name):
            why = "has been edited" if name in record else "was not generated"
            problems.append(f"{path} {why}, and would be replaced. {remedy}")
    earlier_run = directory / OUTPUT_FOLDER / "run.json"
    if not record and earlier_run.exists():
        problems.append(f"{earlier_run.parent} holds the map of another project. {remedy}")
    if problems:
        raise InputError(problems)
