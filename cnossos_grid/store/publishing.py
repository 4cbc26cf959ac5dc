"""Replacing a set of files in a folder as one, while the folder's other files stay.

The new files are written to a stage in a hidden work folder, and a journal is written before
anything moves. `links` or `renames` then switches. If the process dies, whoever next takes the
folder's lock ends the switch from the journal.
"""

import itertools
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from cnossos_grid.store import links, renames
from cnossos_grid.store.open_files import FilesInUseError, discard, patiently
from cnossos_grid.store.switch import CONTENTS, JOURNAL, STAGE, Switch


def place_for_stage(work_folder: Path) -> Path:
    """A path that is free, even if an earlier stage could not be removed."""
    numbered = (work_folder / str(number) for number in itertools.count(1))
    work = next(path for path in numbered if not os.path.lexists(path))
    work.mkdir(parents=True)
    return work / STAGE


def publish(directory: Path, stage: Path, incoming: Sequence[str], outgoing: Sequence[str]) -> None:
    """Exchange the files in a locked folder. After an error, the stage has all its files again.

    Raises:
        FilesInUseError: With all old files back, unless the folder `is_switching` still.
    """
    switch = Switch(directory, stage.parent, list(incoming), list(outgoing))
    for name in incoming:
        (directory / name).parent.mkdir(parents=True, exist_ok=True)
    switch.save()
    try:
        (links if links.begin(switch) else renames).switch_over(switch)
    finally:
        _end(switch, may_go_on=False)


def is_switching(work_folder: Path) -> bool:
    """Whether a switch is under way, or was when its process died."""
    return any(work_folder.glob(f"*/{JOURNAL}"))


def finish_publishing(work_folder: Path) -> None:
    """With the lock: end any switch, and remove all but complete stages that are unpublished."""
    directory = work_folder.parent
    if links.has_begun(work_folder):  # earlier releases had no journal
        links.end(Switch(directory, work_folder, [path.name for path in directory.iterdir()], []))
    for journal in sorted(work_folder.glob(f"*/{JOURNAL}")):
        _end(Switch.load(directory, journal.parent), may_go_on=True)
    tidy(work_folder)


def tidy(work_folder: Path) -> None:
    for work in list(work_folder.glob("*")) if not work_folder.is_symlink() else ():
        if not ((work / JOURNAL).exists() or (work / STAGE / CONTENTS).exists()):
            discard(work)
    with suppress(OSError):
        work_folder.rmdir()


def _end(switch: Switch, *, may_go_on: bool) -> None:
    try:
        if links.has_begun(switch.work):
            is_new = links.end(switch)
        else:
            is_new = renames.end(switch, may_go_on=may_go_on)
    except FilesInUseError as error:
        outcome = f"Until then, some results are missing from {switch.directory}. None is lost."
        raise FilesInUseError(error.files, outcome) from error
    if is_new:
        patiently(lambda: (switch.new / CONTENTS).unlink(missing_ok=True))
    patiently((switch.work / JOURNAL).unlink)
