"""Windows takes no path of 260 characters or more, unless an administrator has allowed them."""

import ctypes
import functools
import os
import sys
from pathlib import Path

from cnossos_grid.findings import InputError

_MAX_PATH = 259
# The longest of our own names below a folder of results is a waiting Reportnet file's, with 73.
ROOM_FOR_RESULTS = 80


def why_too_long(path: Path, room: int = 0) -> str | None:
    """`room` is for the names that will be added to the path."""
    if (limit := longest_path()) is None:
        return None
    # Windows counts in UTF-16.
    length = len(os.path.normpath(path.absolute()).encode("utf-16-le", "surrogatepass")) // 2
    if length + room <= limit:
        return None
    return (
        f"its path has {length} characters, and Windows allows {limit - room} here; use a "
        "shorter one, or have long paths enabled in Windows"
    )


def check_length(path: Path) -> None:
    """Windows would say that there is no such file."""
    if reason := why_too_long(path):
        raise InputError(f"{path}: {reason}")


@functools.cache
def longest_path() -> int | None:
    if sys.platform != "win32":
        return None
    are_enabled = getattr(ctypes.WinDLL("ntdll"), "RtlAreLongPathsEnabled", None)
    if are_enabled is None:
        return _MAX_PATH
    are_enabled.restype = ctypes.c_ubyte
    return None if are_enabled() else _MAX_PATH
