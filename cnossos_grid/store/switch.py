"""The exchange of old files for new ones, and the journal from which another process can end it."""

import json
import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from cnossos_grid.store.open_files import patiently

JOURNAL, STAGE = "switch.json", "new"
# A stage that has this file is complete, and is not thrown away until it has been published.
CONTENTS = ".contents.json"
_FORMAT_VERSION = 1


@dataclass(frozen=True)
class Switch:
    """Names are paths within `directory`, with slashes, in the order in which they are moved."""

    directory: Path
    work: Path
    incoming: list[str]
    outgoing: list[str]

    @property
    def new(self) -> Path:
        return self.work / STAGE

    @property
    def old(self) -> Path:
        return self.work / "old"

    def save(self) -> None:
        names = {"incoming": self.incoming, "outgoing": self.outgoing}
        write_json(self.work / JOURNAL, {"format_version": _FORMAT_VERSION} | names)

    @classmethod
    def load(cls, directory: Path, work: Path) -> Self:
        try:
            stored = json.loads(patiently((work / JOURNAL).read_bytes))
            incoming, outgoing = list(stored["incoming"]), list(stored["outgoing"])
            is_known = stored["format_version"] == _FORMAT_VERSION
            if is_known and are_inside(directory, [*incoming, *outgoing]):
                return cls(directory, work, incoming, outgoing)
        except (ValueError, KeyError, TypeError):
            pass
        raise OSError(
            f"{work / JOURNAL} is damaged or from a later release, and the results in {directory} "
            "may be incomplete; choose another folder with --out, or delete this one"
        )


def are_inside(directory: Path, names: Iterable[str]) -> bool:
    """A folder may have come from anyone, and its lists must not move files elsewhere."""
    root = directory.resolve()
    return all(
        ".." not in Path(name).parts and (root / name).parent.resolve().is_relative_to(root)
        for name in names
    )


def write_json(path: Path, content: dict[str, Any]) -> None:
    write_whole(path, json.dumps(content, indent=2))


def write_whole(path: Path, text: str) -> None:
    """The file is never seen in part."""
    partial = path.with_name(f"{path.name}.partial")
    with partial.open("w", encoding="utf-8") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
    patiently(partial.replace, path)
