"""Paths as pyogrio can take them.

It parses every path as a URL, so it cuts one at "!" as if that ended an archive's name, and drops
what follows a ";". Such a path is reached through a symbolic link with a plain name. On Windows,
where only shares are parsed and links take a privilege, it is copied.
"""

import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

from cnossos_grid.system.folders import ordinary_permissions

_MISREAD = re.compile(r"[!;?\t\r\n]")
_HAS_LINKS = sys.platform != "win32"


@contextmanager
def gdal_path(path: Path, *, writes: bool = False) -> Iterator[str]:
    """A name for the file that holds while the block runs. Its side-car files can be opened too.

    With `writes`, one file may be created or changed there, if its own name is plain.
    """
    with ordinary_permissions(path) if writes else nullcontext(), _name(path, writes) as name:
        yield name


@contextmanager
def _name(path: Path, writes: bool) -> Iterator[str]:
    if path.drive.endswith(":") or not _MISREAD.search(str(path)):  # drive letters are not parsed
        yield str(path)
        return
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, "data", _MISREAD.sub("_", path.name))
        if _HAS_LINKS and plain.name == path.name:
            plain.parent.symlink_to(path.absolute().parent, target_is_directory=True)
        else:
            _gather(path.absolute(), plain.parent)
        yield str(plain)
        if writes and not _HAS_LINKS:
            shutil.copyfile(plain, path)


def _gather(path: Path, folder: Path) -> None:
    folder.mkdir()
    start = f"{path.stem}.".casefold()
    for beside in path.parent.iterdir():
        if not beside.name.casefold().startswith(start):
            continue
        plain = folder / _MISREAD.sub("_", beside.name)
        if _HAS_LINKS:
            plain.symlink_to(beside)
        elif beside.is_dir():
            shutil.copytree(beside, plain)
        else:
            shutil.copyfile(beside, plain)
