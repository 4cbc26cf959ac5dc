"""Names for libraries that cannot open every path on Windows: netCDF and osmium.

They pass a path through the system's code page, which lacks most letters. Changing the working
folder would get round that, but it would also change it for every other thread.
"""

import ctypes
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cnossos_grid.system.folders import why_cannot_create, work_folder
from cnossos_grid.version import PROGRAM

_LONGEST_NAME = 2**15
# Windows makes these, so they do not have the user's name in them, and every user may write there.
_SHARED_FOLDERS = ("ProgramData", "PUBLIC")


def plain_name(path: Path) -> str | None:
    """A name in ASCII where one is needed, if there is any. The file need not exist yet."""
    if is_plain(str(path := path.absolute())):
        return str(path)
    if path.name.isascii():
        short = (folder := short_name(path.parent)) and str(Path(folder, path.name))
    else:
        short = short_name(path)
    return short if short and is_plain(short) else None


@contextmanager
def plain_name_to_read(path: Path) -> Iterator[str]:
    """The name may have lost its suffix, and may be that of a copy."""
    if (name := plain_name(path)) is not None:
        yield name
        return
    with _plain_folder(path) as folder:
        yield str(shutil.copyfile(path, folder / "data"))


@contextmanager
def plain_name_to_write(path: Path) -> Iterator[str]:
    """What is written under this name is at `path` when the block has ended."""
    if (name := plain_name(path)) is not None:
        yield name
        return
    with _plain_folder(path) as folder:
        yield str(folder / "data")
        shutil.copyfile(folder / "data", path)  # a move would bring its access list along


def is_plain(name: str) -> bool:
    return sys.platform != "win32" or name.isascii()


def short_name(path: Path) -> str | None:
    """Such as C:\\work\\LRM~1. Many drives and shares keep none, and return the long name."""
    if sys.platform != "win32":
        return None
    name = ctypes.create_unicode_buffer(_LONGEST_NAME)
    length = ctypes.WinDLL("kernel32").GetShortPathNameW(str(path), name, _LONGEST_NAME)
    return name.value if length else None


@contextmanager
def _plain_folder(original: Path) -> Iterator[Path]:
    shared = filter(None, map(os.environ.get, _SHARED_FOLDERS))
    for parent in (tempfile.gettempdir(), *shared):
        name = plain_name(Path(parent, PROGRAM))
        if name is not None and why_cannot_create(Path(name).parent) is None:
            with work_folder(Path(name).parent, f"{PROGRAM}-", is_private=True) as folder:
                yield folder
            return
    raise OSError(
        f"{original}: a library cannot open a path with these letters, and there is no folder "
        "for a copy. Set the variable TEMP to a folder such as C:\\Temp"
    )
