"""New results that could not be put in place, and wait in a folder where the user can open them."""

import logging
from contextlib import suppress
from pathlib import Path

from cnossos_grid.store.copies import unused_name
from cnossos_grid.store.new_set import NewSet
from cnossos_grid.store.open_files import FilesInUseError, discard, open_elsewhere, patiently
from cnossos_grid.store.publishing import is_switching, place_for_stage, tidy
from cnossos_grid.store.switch import CONTENTS, STAGE

_PREFIX = "waiting"

_log = logging.getLogger("cnossos_grid")


def waiting_sets(work_folder: Path) -> list[NewSet]:
    """Those that were made in this work folder, the oldest first."""
    directory = work_folder.parent
    lists = [*directory.glob(f"{_PREFIX}-*/{CONTENTS}"), *work_folder.glob(f"*/{STAGE}/{CONTENTS}")]
    found = filter(None, (NewSet.load(path.parent, directory) for path in lists))
    return sorted((s for s in found if s.work_name == work_folder.name), key=lambda s: s.made)


def keep_waiting(new: NewSet, directory: Path) -> None:
    """Move a stage to where it is seen. If even that is refused, it waits where it is."""
    if new.folder.parent != directory:
        target = directory / unused_name(directory, f"{_PREFIX}-{new.made:%Y%m%d-%H%M%S}")
        with suppress(OSError):
            new.folder = patiently(new.folder.rename, target)


def keep_stages(work_folder: Path) -> None:
    """Those that a killed process had completed."""
    for each in waiting_sets(work_folder):
        keep_waiting(each, work_folder.parent)
    tidy(work_folder)


def publish_waiting(work_folder: Path) -> None:
    """With the lock: put in place what can be by now. The rest goes on waiting."""
    sets = waiting_sets(work_folder)
    for each in sets:
        if each.is_superseded:
            _remove(each, work_folder)
        elif not any(other.made > each.made and _overlap(each, other) for other in sets):
            _try_to_publish(each, work_folder)
    tidy(work_folder)


def supersede(new: NewSet, work_folder: Path) -> None:
    """No older set may take the place of this one later. Those that it repeats are removed."""
    for older in waiting_sets(work_folder):
        if older.folder == new.folder or not _overlap(older, new):
            continue
        if older.records() & older.stamps.keys() <= new.records():
            older.is_superseded = True
            older.save()
            _remove(older, work_folder)
        else:
            _leave_to_user(older, "has earlier results that this command does not write")


def _overlap(one: NewSet, other: NewSet) -> bool:
    return bool(one.records() & other.records())


def _try_to_publish(new: NewSet, work_folder: Path) -> None:
    directory, was_at = work_folder.parent, new.folder
    if open_elsewhere(directory / name for name in new.names_replaced()):
        return
    if not _take_back(new, work_folder):
        return
    try:
        supersede(new, work_folder)
        new.put_in_place(directory)
    except BaseException as error:
        if is_switching(work_folder):
            raise
        if (new.folder / CONTENTS).exists():
            keep_waiting(new, directory)
        if not isinstance(error, FilesInUseError | IsADirectoryError):
            raise
    else:
        _log.info("The results that were waiting in %s are now in %s", was_at, directory)


def _remove(older: NewSet, work_folder: Path) -> None:
    if _take_back(older, work_folder):
        discard(older.folder / CONTENTS)
        discard(older.folder.parent)


def _take_back(new: NewSet, work_folder: Path) -> bool:
    """Make it a stage again, whole or not at all, unless it is in use or has been edited."""
    if open_elsewhere(new.paths()):
        return False
    if not new.is_untouched():
        _leave_to_user(new, "has been edited")
        return False
    try:
        new.folder = new.folder.rename(place_for_stage(work_folder))
    except OSError:
        return False
    return True


def _leave_to_user(new: NewSet, reason: str) -> None:
    if new.folder.name == STAGE:  # without its list, a stage would be cleared away
        new.is_superseded = True
        new.save()
        return
    patiently((new.folder / CONTENTS).unlink)
    _log.warning(
        "warning: %s %s, so it is left as it is; delete it when you no longer need it",
        new.folder,
        reason,
    )
