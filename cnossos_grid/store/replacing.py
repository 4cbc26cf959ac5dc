"""Replacing a command's earlier files with new ones, without losing anything of the user's."""

import logging
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cnossos_grid.findings import InputError, written
from cnossos_grid.store.folder import RESULTS, FolderBusyError, Writer, lock_folder, settle
from cnossos_grid.store.new_set import NewSet, Part
from cnossos_grid.store.open_files import FilesInUseError, describe_open, discard, open_elsewhere
from cnossos_grid.store.publishing import is_switching, place_for_stage, tidy
from cnossos_grid.store.records import own_files, write_record
from cnossos_grid.store.side_files import side_names
from cnossos_grid.store.switch import CONTENTS
from cnossos_grid.store.waiting import keep_waiting, supersede, waiting_sets
from cnossos_grid.system.folders import why_cannot_create

_REMEDY = "choose another folder with --out"

_log = logging.getLogger("cnossos_grid")


@dataclass(frozen=True)
class NewFiles:
    stage: Path  # where to write them
    scratch: Path
    # Call it last, with the record's content, which lists the `files`. It returns the record as
    # stored, and that same dictionary is told of any edited files when they are replaced.
    finish: Callable[[Mapping[str, Any]], dict[str, Any]]


class Replacement:
    """New files for a folder and its subfolders. All of them replace the earlier ones, or none."""

    def __init__(self, directory: Path, scratch: Path, stage: Path, locks: ExitStack) -> None:
        self.directory, self.stage, self._locks = directory, stage, locks
        self._scratch = {directory: scratch}
        self._parts: list[Callable[[], Part]] = []
        self._records: dict[str, dict[str, Any]] = {}
        self._unfinished: set[str] = set()
        self._announced: list[tuple[Path, list[str]]] = []

    def hold(self, folder: Path) -> Path:
        """Lock a subfolder until the end, and return its scratch folder."""
        if folder not in self._scratch:
            self._scratch[folder] = self._locks.enter_context(lock_folder(folder))
        return self._scratch[folder]

    def staged(self, folder: Path) -> Path:
        """Where the new files for this folder are until then."""
        return self.stage / folder.relative_to(self.directory)

    def files(
        self, folder: Path, record_name: str, earlier: Callable[[], Collection[str]]
    ) -> NewFiles:
        """`earlier` is asked at the end."""
        part = Part(folder.relative_to(self.directory).as_posix(), record_name, [], [])
        stage, key = self.staged(folder), part.path_of(record_name)
        stage.mkdir(parents=True, exist_ok=True)
        self._unfinished.add(key)

        def finish(content: Mapping[str, Any]) -> dict[str, Any]:
            copies: dict[str, Any] = {"edited_copies": {}, "unverified_copies": {}}
            whole = {**content, "warnings": list(content.get("warnings", [])), **copies}
            self._records[key] = write_record(stage, record_name, whole)
            files = list(content["files"])
            self._parts.append(lambda: part._replace(files=files, earlier=sorted(earlier())))
            self._unfinished.remove(key)
            return self._records[key]

        return NewFiles(stage, self.hold(folder), finish)

    def own_files(self, folder: Path, names: Collection[str], record_name: str) -> NewFiles:
        """In place of the files that the folder's record lists, some of these `names`."""
        return self.files(folder, record_name, lambda: own_files(folder, record_name, names))

    def remove(self, folder: Path, record_name: str, names: Collection[str]) -> None:
        """These files and their record go, and get no successors."""
        place = folder.relative_to(self.directory).as_posix()
        self._parts.append(lambda: Part(place, record_name, [], sorted(names)))

    def name_record(self, record_name: str) -> None:
        """For a stage whose writer makes the record, and looks for edits, in its own way."""
        self._parts.append(lambda: Part(".", record_name, [], []))

    def announce(self, folder: Path, names: Iterable[str]) -> None:
        """The user is told of these once they are in place."""
        self._announced.append((folder, list(names)))

    def publish(self, work_folder: Path) -> None:
        assert not self._unfinished, "without `finish`, edits would be lost"
        new = NewSet.seal(self.stage, work_folder.name, [part() for part in self._parts])
        try:
            supersede(new, work_folder)
            amended = new.put_in_place(self.directory)
        except (FilesInUseError, IsADirectoryError) as error:
            if is_switching(work_folder):
                raise
            keep_waiting(new, self.directory)
            outcome = (
                f"The earlier results are untouched, and the new ones are complete in {new.folder}"
            )
            if isinstance(error, FilesInUseError):
                raise FilesInUseError(error.files, outcome, new.folder) from error
            raise OSError(f"{error}; move it away and run the command again. {outcome}") from error
        for key, record in amended.items():
            self._records[key].update(record)
        for folder, names in self._announced:
            _log.info("Wrote %s to %s", ", ".join(names), folder, extra=written(folder, names))


@contextmanager
def replacing(directory: Path, scratch: Path, writer: Writer = RESULTS) -> Iterator[Replacement]:
    """In a folder that the caller has locked. The files are replaced if the block ends normally.

    Raises:
        FilesInUseError: If the new files have to wait.
    """
    work_folder = directory / writer.work_folder
    with ExitStack() as locks:
        locks.callback(tidy, work_folder)
        (stage := place_for_stage(work_folder)).mkdir()
        replacement = Replacement(directory, scratch, stage, locks)
        yield replacement
        try:
            replacement.publish(work_folder)
        except BaseException as error:
            if not isinstance(error, FilesInUseError) and not is_switching(work_folder):
                discard(stage / CONTENTS)  # Ctrl-C and a full disk leave nothing behind
            raise


@contextmanager
def replacing_own_files(
    directory: Path, names: Collection[str], record_name: str
) -> Iterator[NewFiles]:
    """Lock the folder, and replace the files that its record lists with some of these `names`."""
    with lock_folder(directory) as scratch, replacing(directory, scratch) as replacement:
        yield replacement.own_files(directory, names, record_name)


def refuse_foreign_files(directory: Path, names: Collection[str], record_name: str) -> None:
    """Before computing: refuse a folder that cannot be used, and name the files to close."""
    warn_of_open_files(files_to_replace(directory, names, record_name))


def files_to_replace(directory: Path, names: Collection[str], record_name: str) -> list[Path]:
    """Raises InputError unless files of these names can be written without harm."""
    if reason := why_cannot_create(directory):
        raise InputError(f"{directory}: cannot write there ({reason}); {_REMEDY}")
    settle(directory)
    if waiting_sets(directory / RESULTS.work_folder):
        with suppress(FolderBusyError), lock_folder(directory):
            pass  # which puts them in place
    ours = own_files(directory, record_name, names)
    if foreign := [name for name in names if (directory / name).exists() and name not in ours]:
        raise InputError(
            f"{directory / name}: this file would be replaced; {_REMEDY}" for name in foreign
        )
    return [directory / name for name in ours]


def is_detached(folder: Path, directory: Path) -> bool:
    """Files cannot be renamed from one disk to another, and so cannot be replaced as one set."""
    return folder.exists() and (
        folder.resolve() != directory.resolve() / folder.relative_to(directory)
        or folder.stat().st_dev != directory.stat().st_dev
    )


def refuse_detached_folders(directory: Path, subfolders: Iterable[Path]) -> None:
    for folder in subfolders:
        if is_detached(folder, directory):
            raise InputError(
                f"{folder} is a link or on another disk, so its files cannot be replaced together "
                f"with those in {directory}; make it an ordinary folder, or {_REMEDY}"
            )


def open_files_warning(paths: Iterable[Path]) -> str | None:
    """Not an error: a run that nobody watches must not lose its night to a forgotten window."""
    beside = (p.with_name(name) for p in paths for name in (p.name, *side_names([p.name])))
    if not (held := open_elsewhere(beside)):
        return None
    return (
        f"{describe_open(held)} before the new results are ready. Otherwise the earlier results "
        "stay, and the new ones wait in a folder beside them."
    )


def warn_of_open_files(paths: Iterable[Path]) -> None:
    if warning := open_files_warning(paths):
        _log.warning("warning: %s", warning)
