"""A complete set of new files that is not in place yet, and what it is to replace."""

import json
import os
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple, Self

from cnossos_grid.store.copies import keep_edits
from cnossos_grid.store.open_files import FilesInUseError, is_refusal, patiently, wait_until_closed
from cnossos_grid.store.publishing import publish
from cnossos_grid.store.records import read_record, rewrite_record
from cnossos_grid.store.side_files import holds_edits, side_names
from cnossos_grid.store.switch import CONTENTS, are_inside, write_json

_FORMAT_VERSION = 1
# What a file manager leaves in a folder that someone has looked at.
_LITTER = (".DS_Store", "Thumbs.db", "desktop.ini")


class Part(NamedTuple):
    """The files in one folder that one record lists."""

    folder: str  # within the set's, with slashes
    record: str
    files: list[str]
    earlier: list[str]

    def path_of(self, name: str) -> str:
        return str(PurePosixPath(self.folder, name))


@dataclass
class NewSet:
    folder: Path  # where it is now
    work_name: str  # of the work folder that it came from
    parts: list[Part]
    made: datetime
    stamps: dict[str, list[int]]  # by file, its size and time of change
    is_superseded: bool = False

    @classmethod
    def seal(cls, stage: Path, work_name: str, parts: list[Part]) -> Self:
        """From now on, the stage outlives its process."""
        files = _files_in(stage)
        for name in files:
            with patiently((stage / name).open, "r+b") as file:
                os.fsync(file.fileno())  # or a power cut could leave the name on an empty file
        stamps = {name: _stamp(stage / name) for name in files}
        sealed = cls(stage, work_name, parts, datetime.now(UTC), stamps)
        sealed.save()
        return sealed

    def save(self) -> None:
        content = {
            "format_version": _FORMAT_VERSION,
            "work_name": self.work_name,
            "parts": [part._asdict() for part in self.parts],
            "made": self.made.isoformat(),
            "stamps": self.stamps,
            "is_superseded": self.is_superseded,
        }
        write_json(self.folder / CONTENTS, content)

    @classmethod
    def load(cls, folder: Path, directory: Path) -> Self | None:
        """None if its list is damaged, or from a later release."""
        try:
            stored = json.loads((folder / CONTENTS).read_bytes())
            if stored.pop("format_version") != _FORMAT_VERSION:
                return None
            stored["parts"] = [Part(**part) for part in stored["parts"]]
            stored["made"] = datetime.fromisoformat(stored["made"]).astimezone(UTC)
            found = cls(folder, **stored)
            names = [*found.stamps, *found.names_replaced()]
            return found if are_inside(directory, names) and not folder.is_symlink() else None
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            return None

    def records(self) -> set[str]:
        return {part.path_of(part.record) for part in self.parts}

    def names_replaced(self) -> list[str]:
        """All that must go if they exist. Records come first, and so return last."""
        listed = (part.path_of(name) for part in self.parts for name in part.earlier + part.files)
        others = sorted({*self.stamps, *listed} - self.records())
        return [*sorted(self.records()), *others, *side_names(others)]

    def paths(self) -> list[Path]:
        return [self.folder / name for name in _files_in(self.folder)]

    def is_untouched(self) -> bool:
        """Whether nobody has changed, added or removed a file, other than by looking at it."""
        harmless = {CONTENTS, f"{CONTENTS}.partial", *side_names(self.stamps)}
        found = {
            name: _stamp(self.folder / name)
            for name in _files_in(self.folder)
            if PurePosixPath(name).name not in _LITTER
            and (name not in harmless or holds_edits(self.folder / name))
        }
        return found == self.stamps

    def put_in_place(self, directory: Path) -> dict[str, dict[str, Any]]:
        """From a stage. Returns, by their paths, the records that now tell of copies as well."""
        wait_until_closed([directory / name for name in self.names_replaced()])
        outgoing = [name for name in self.names_replaced() if os.path.lexists(directory / name)]
        for path in (directory / name for name in outgoing):
            if path.is_dir() and not path.is_symlink():
                raise IsADirectoryError(f"{path} is a folder, and has the name of a result")
        # Coming last, this also catches edits that were saved while the run was computing.
        amended = {}
        for part in self.parts:
            if record := self._keep_edits(directory / part.folder, part):
                amended[part.path_of(part.record)] = record
        records = self.records()
        incoming = sorted(self.stamps, key=lambda name: (name in records, -name.count("/"), name))
        publish(directory, self.folder, incoming, outgoing)
        for part in self.parts:
            if part.folder != "." and not part.files:
                with suppress(OSError):  # it holds files of the user's
                    (directory / part.folder).rmdir()
        return amended

    def _keep_edits(self, folder: Path, part: Part) -> dict[str, Any] | None:
        # A file may have been saved under a result's name since the folder was checked.
        names = {name for name in (*part.earlier, *part.files) if (folder / name).is_file()}
        stage, work = self.folder / part.folder, self.folder.parent
        try:
            added = patiently(keep_edits, folder, names, part.record, stage, work)
        except OSError as error:
            if not is_refusal(error):
                raise
            raise FilesInUseError([Path(error.filename or folder)]) from error
        if not any(added.values()) or (record := read_record(stage / part.record)) is None:
            return None
        record["warnings"] += added.pop("warnings")
        record |= {key: record[key] | copies for key, copies in added.items()}
        record = rewrite_record(stage / part.record, record)
        self.stamps[part.path_of(part.record)] = _stamp(stage / part.record)
        self.save()
        return record


def _files_in(folder: Path) -> list[str]:
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())


def _stamp(path: Path) -> list[int]:
    status = path.stat()
    return [status.st_size, status.st_mtime_ns]
