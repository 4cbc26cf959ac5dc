"""One run at a time in an output folder, with scratch space that does not outlive it."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from cnossos_grid.store.copies import unused_name
from cnossos_grid.store.open_files import attempts, discard, patiently
from cnossos_grid.store.publishing import finish_publishing, is_switching
from cnossos_grid.store.waiting import keep_stages, publish_waiting
from cnossos_grid.system.folders import why_cannot_create

CACHE_FOLDER = ".cache"
_SCRATCH_FOLDER = ".scratch"
_DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_DEEPEST_PART = 2  # a set reaches down as far as plan/NAME


class Writer(NamedTuple):
    """The hidden entries of those commands that take turns in a folder."""

    lock_file: str
    work_folder: str


RESULTS = Writer(".lock", ".publishing")
CHECK = Writer(".check-lock", ".checking")  # it may be used while a run holds the folder
GENERATOR = Writer(".generating-lock", ".generating")  # of a project's own files


class FolderBusyError(OSError):
    """Another run is working in the output folder."""


@contextmanager
def lock_folder(directory: Path) -> Iterator[Path]:
    """Keep other runs out of the folder, clear up after the last one, and yield an empty folder.

    Raises:
        FolderBusyError: At once, without waiting.
    """
    created = [path for path in (directory, *directory.parents) if not path.exists()]
    try:
        _settle_parents(directory)
        with taking_turn(directory, RESULTS):
            with suppress(FolderBusyError):
                _settle(directory, CHECK)
            publish_waiting(directory / RESULTS.work_folder)
            for left_over in directory.glob(f"{_SCRATCH_FOLDER}*"):
                if left_over.name.removeprefix(_SCRATCH_FOLDER).lstrip("-0123456789") == "":
                    discard(left_over)
            (scratch := directory / unused_name(directory, _SCRATCH_FOLDER)).mkdir()
            try:
                yield scratch
            finally:
                discard(scratch)
    except OSError as error:
        if error.errno not in _DISK_FULL:
            raise
        raise OSError(
            error.errno,
            f"{directory}: the disk is full ({os.strerror(error.errno)}). Earlier results are "
            "untouched. Make room and run again; finished tiles will be reused",
        ) from error
    finally:
        for path in created:  # a run that was refused leaves no empty folders
            with suppress(OSError):
                path.rmdir()


@contextmanager
def taking_turn(directory: Path, writer: Writer) -> Iterator[None]:
    """Hold the lock of a folder that has one whole set of results."""
    with _locked(directory / writer.lock_file):
        finish_publishing(directory / writer.work_folder)
        keep_stages(directory / writer.work_folder)
        yield


def settle(directory: Path) -> None:
    """Before results are read: wait for a switch to end, or end it if its process has died."""
    _settle_parents(directory)
    for writer in (RESULTS, CHECK):
        _settle(directory, writer)


def _settle_parents(directory: Path) -> None:
    for parent in directory.parents[:_DEEPEST_PART]:
        _settle(parent, RESULTS)


def _settle(directory: Path, writer: Writer) -> None:
    for _ in attempts():
        if not is_switching(directory / writer.work_folder):
            return
        if reason := why_cannot_create(directory):
            raise OSError(
                f"{directory}: a run was replacing these results, and they cannot be put in order "
                f"from here ({reason}); run it again as a user who may write there"
            )
        with suppress(FolderBusyError), taking_turn(directory, writer):
            return
    raise FolderBusyError(f"{directory}: another run is replacing these results; try again")


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """The system drops the lock of a process that dies, so a file left behind blocks nobody."""
    directory = path.parent
    while True:
        directory.mkdir(parents=True, exist_ok=True)
        # Windows refuses a file while its last holder is removing it.
        with patiently(path.open, "a+b", 0) as file:
            file.seek(0)  # it also locks from the position on
            if not _try_lock(file.fileno()):
                raise FolderBusyError(
                    f"{directory}: another run is working in this folder; wait for it to finish, "
                    "or choose another folder with --out"
                )
            if not _is_still_at(path, file.fileno()):
                continue  # its last holder removed it after we had opened it
            try:
                yield
            finally:
                if sys.platform == "win32":
                    file.close()  # Windows removes no open file, so neither the next holder's
                with suppress(OSError):
                    path.unlink()
            return


def _try_lock(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError as error:
        if error.errno not in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.EINVAL):
            raise  # those come from network file systems without locks, which must still work
    return True


def _is_still_at(path: Path, descriptor: int) -> bool:
    if sys.platform == "win32":
        return True  # and the numbers of files are not to be trusted on its shares
    try:
        return os.path.samestat(path.stat(), os.fstat(descriptor))
    except FileNotFoundError:
        return False
