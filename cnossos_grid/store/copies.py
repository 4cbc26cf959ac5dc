"""Keeping copies of edited results before new ones replace them."""

import itertools
import logging
import os
import shutil
from collections.abc import Collection
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from cnossos_grid.store.edits import find_edits
from cnossos_grid.store.open_files import FilesInUseError, discard, is_refusal, patiently
from cnossos_grid.store.side_files import JOURNAL_ENDINGS

_log = logging.getLogger("cnossos_grid")


def keep_edits(
    directory: Path, earlier: Collection[str], record_name: str, stage: Path, work: Path
) -> dict[str, Any]:
    """Before the files in `stage` replace the `earlier` ones. Returns what their record gains."""
    edited, unverified = find_edits(directory, record_name, earlier, stage)
    copies = _keep(directory, edited, "edited", work)
    warnings = [_describe(name, directory / copy) for name, copy in copies.items()]
    for warning in warnings:
        _log.warning("warning: %s", warning)
    if in_case := _keep(directory, unverified, ".unverified", work):
        _log.info(
            "The earlier results have no hashes that would reveal edits, so they are kept in %s. "
            "Delete that folder if you have edited none of them.",
            (directory / in_case[unverified[0]]).parent,
        )
    return {"warnings": warnings, "edited_copies": copies, "unverified_copies": in_case}


def move_out_of_the_way(path: Path) -> None:
    """For a file of the user's that has the name of a result."""
    folder = path.parent / _folder_name(path.parent, "edited")
    folder.mkdir()
    try:
        patiently(path.rename, folder / path.name)
    except OSError as error:
        folder.rmdir()
        if is_refusal(error):
            raise FilesInUseError([path]) from error
        raise
    _log.warning("warning: %s", _describe(path.name, folder / path.name))


def _describe(name: str, copy: Path) -> str:
    return f"{name} has been edited since it was written. Your version is kept as {copy}"


def _keep(directory: Path, names: list[str], prefix: str, work: Path) -> dict[str, str]:
    """Copy into a new folder, which appears whole or not at all. Returns each copy's path."""
    if not names:
        return {}
    # Not from `tempfile`, whose folders on Windows hand "owner only" down to what is made in them.
    (partial := work / unused_name(work, "copies")).mkdir()
    try:
        for name, ending in itertools.product(names, ("", *JOURNAL_ENDINGS)):
            if not ending or (name.endswith(".gpkg") and (directory / (name + ending)).is_file()):
                _copy(directory / (name + ending), partial / (name + ending))
        folder = _folder_name(directory, prefix)
        patiently(partial.rename, directory / folder)
    finally:
        discard(partial)
    return {name: f"{folder}/{name}" for name in names}


def _folder_name(directory: Path, prefix: str) -> str:
    return unused_name(directory, f"{prefix}-{datetime.now(UTC):%Y%m%d-%H%M%S}")


def _copy(path: Path, copy: Path) -> None:
    with path.open("rb") as source, copy.open("wb") as target:
        shutil.copyfileobj(source, target)
        target.flush()
        os.fsync(target.fileno())  # the original is about to go
    with suppress(OSError):  # some network file systems let no one set times
        shutil.copystat(path, copy)


def unused_name(directory: Path, stem: str, suffix: str = "") -> str:
    stems = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
    names = (each + suffix for each in stems)
    return next(name for name in names if not os.path.lexists(directory / name))
