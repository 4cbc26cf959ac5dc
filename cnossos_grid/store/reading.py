"""Opening the results in a folder so that they are all of one run."""

import logging
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from cnossos_grid.store.folder import RESULTS, FolderBusyError, settle
from cnossos_grid.store.open_files import attempts
from cnossos_grid.store.publishing import is_switching
from cnossos_grid.store.waiting import waiting_sets

_log = logging.getLogger("cnossos_grid")


def prepare_to_read(folder: Path, record_name: str) -> None:
    """Readers leave waiting results where they are, but must not keep quiet about them."""
    settle(folder)
    for each in waiting_sets(folder / RESULTS.work_folder):
        if record_name in each.records() and not each.is_superseded:
            _log.warning(
                "warning: %s is read as it is, though newer results wait in %s", folder, each.folder
            )


def open_with_record(record: Path, open_file: Callable[[], Any]) -> tuple[bytes, Any]:
    """The record's content, and an open file that belongs to it.

    A record is the first file to go and the last to come. So if it is the same before and after,
    no other run's file can have been opened in between.
    """
    for _ in attempts():
        try:
            content, file = record.read_bytes(), open_file()
        except FileNotFoundError:
            if not is_switching(record.parent / RESULTS.work_folder):
                raise
            continue
        with suppress(OSError):
            if record.read_bytes() == content:
                return content, file
        file.close()
    raise FolderBusyError(f"{record.parent}: another run is replacing these results; try again")
