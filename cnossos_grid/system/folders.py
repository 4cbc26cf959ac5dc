"""Creating files in the user's folders, which `tempfile` is not fit for.

On Windows it takes a refusal for a clash of names, and tries two billion others. It also makes its
folders private, and there a file keeps that access list when it is moved out.
"""

import os
import secrets
import shutil
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from cnossos_grid.system.long_paths import ROOM_FOR_RESULTS, why_too_long
from cnossos_grid.system.names import why_no_windows_name

_PROBE_BYTES = 2**22
_NEARLY_FULL_BYTES = 10**9  # a library that fails may first remove what it has written


def why_cannot_create(directory: Path) -> str | None:
    """The reason that results cannot be created in `directory`, which need not exist yet."""
    if reason := why_too_long(directory, ROOM_FOR_RESULTS):
        return reason
    if sys.platform == "win32" and (reason := why_no_windows_name(directory)):
        return reason
    directory = directory.absolute()
    nearest = next((p for p in (directory, *directory.parents) if os.path.lexists(p)), None)
    if nearest is None:
        return f"there is no drive or share {directory.anchor}"
    try:
        if not nearest.is_dir():
            return f"{nearest} is not a folder"
        # Permission bits do not tell of read-only mounts or access lists; an attempt does.
        (probe := nearest / _unused_name(".probe-")).touch(exist_ok=False)
    except OSError as error:
        return error.strerror or str(error)
    with suppress(OSError):  # a virus scanner may still hold it
        probe.unlink()
    return None


@contextmanager
def work_folder(
    parent: Path, prefix: str = ".work-", *, is_private: bool = False
) -> Iterator[Path]:
    """An empty folder with ordinary permissions, which is removed with all that is left in it."""
    (folder := parent / _unused_name(prefix)).mkdir(0o700 if is_private else 0o777)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def ordinary_permissions(path: Path) -> Iterator[None]:
    """If the block creates this file, it gets the permissions of any new file in its folder.

    SQLite never lets the group write, so colleagues in a shared folder could edit no GeoPackage.
    """
    is_new = not os.path.lexists(path)
    yield
    if is_new and sys.platform != "win32":
        # Some shares have no permissions to set.
        with suppress(OSError), work_folder(path.parent, ".probe-") as work:
            (probe := work / "probe").touch()  # the umask does not tell of default access lists
            path.chmod(stat.S_IMODE(probe.stat().st_mode))


def write_error(name: str, folder: Path, error: BaseException) -> OSError:
    """For libraries that do not say why they could not write. An attempt of our own may tell."""
    message = f"cannot write {name} ({error})"
    try:
        with work_folder(folder, ".probe-") as work:
            (work / "probe").write_bytes(bytes(_PROBE_BYTES))
        free_bytes = shutil.disk_usage(folder).free
    except OSError as cause:
        return OSError(cause.errno, f"{message}: {cause.strerror}")
    if free_bytes < _NEARLY_FULL_BYTES:
        return OSError(f"{message}; is the disk full? It has {free_bytes / 1e6:,.0f} MB free")
    return OSError(f"{message}, though {folder} has room; another program may hold the file")


def _unused_name(prefix: str) -> str:
    return prefix + secrets.token_hex(4)
