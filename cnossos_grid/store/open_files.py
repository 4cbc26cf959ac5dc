"""Files that another program has open, which Windows and its network shares let nobody replace."""

import errno
import os
import shutil
import stat
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from cnossos_grid.store.side_files import main_file

# Between attempts, 5 s in all: a virus scanner or an indexer holds a new file only for a moment.
PAUSES_S: tuple[float, ...] = (0.02, 0.05, 0.1, 0.2, 0.4, 0.8, 1.5, 2.0)

_T = TypeVar("_T")


class FilesInUseError(OSError):
    """Files cannot be replaced. The new ones are at `kept`, if that is not None."""

    def __init__(self, files: Iterable[Path], outcome: str = "", kept: Path | None = None) -> None:
        self.files, self.kept = sorted({main_file(path) for path in files}), kept
        folder, names = _folder_and_names(self.files)
        message = (
            f"{folder}: cannot replace what is open in another program, or protected; "
            f"close {names} and run the command again. {outcome}"
        )
        super().__init__(errno.EACCES, message.strip())


def describe_open(files: Iterable[Path]) -> str:
    """Where they are, and which to close."""
    files = sorted({main_file(path) for path in files})
    folder, names = _folder_and_names(files)
    return f"{folder}: another program has {'files' if files[1:] else 'a file'} open; close {names}"


def _folder_and_names(files: list[Path]) -> tuple[Path, str]:
    folder = Path(os.path.commonpath([path.parent for path in files]))
    *others, last = (
        str(path.relative_to(folder))
        + " (in Python, call close() on its dataset)" * (path.suffix == ".nc")
        for path in files
    )
    return folder, f"{', '.join(others)} and {last}" if others else last


def is_refusal(error: OSError) -> bool:
    """Windows denies access to an open file, and a share that Linux has mounted calls it busy."""
    return isinstance(error, PermissionError) or error.errno in (errno.EBUSY, errno.ETXTBSY)


def open_elsewhere(paths: Iterable[Path]) -> list[Path]:
    """Only Windows can tell. Elsewhere, it shows when a file is renamed, if at all."""
    return [path for path in paths if _is_open(path)]


def _is_open(path: Path) -> bool:
    if sys.platform == "win32":
        import ctypes
        from ctypes import wintypes

        system = ctypes.WinDLL("kernel32", use_last_error=True)
        system.CreateFileW.restype = wintypes.HANDLE
        # Asking for the right that a rename needs changes nothing in the file.
        delete, share_all, open_existing, sharing_violation = 0x10000, 7, 3, 32
        handle = system.CreateFileW(str(path), delete, share_all, None, open_existing, 0, None)
        if handle == wintypes.HANDLE(-1).value:
            return ctypes.get_last_error() == sharing_violation
        system.CloseHandle(wintypes.HANDLE(handle))
    return False


def attempts() -> Iterator[None]:
    """Once at once, and once after each pause."""
    yield
    for pause_s in PAUSES_S:
        time.sleep(pause_s)
        yield


def patiently(action: Callable[..., _T], *arguments: object) -> _T:
    """Try again for as long as it is refused, and the pauses last."""
    for pause_s in PAUSES_S:
        try:
            return action(*arguments)
        except OSError as error:
            if not is_refusal(error):
                raise
        time.sleep(pause_s)
    return action(*arguments)


def wait_until_closed(paths: list[Path]) -> None:
    for _ in attempts():
        if not (held := open_elsewhere(paths)):
            return
    raise FilesInUseError(held)


def make_writable(path: Path) -> None:
    """Windows neither deletes a read-only file nor renames another over it."""
    if sys.platform == "win32" and not path.is_symlink():
        with suppress(OSError):
            path.chmod(stat.S_IWRITE)


def discard(path: Path) -> None:
    """Remove a file or folder, as far as it can be. What is open stays for the next attempt."""
    if path.is_symlink() or not path.is_dir():
        make_writable(path)
        with suppress(OSError):
            path.unlink()
        return
    shutil.rmtree(path, ignore_errors=True)
    if path.exists():
        for each in path.rglob("*"):
            make_writable(each)
        shutil.rmtree(path, ignore_errors=True)
