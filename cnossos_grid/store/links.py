"""A switch in one step, where the file system has links.

A rename is atomic for one name only. So for a moment every name becomes a symbolic link through
`current`, which points at hard links to the old files. One rename then points `current` at the new
files, and the links are made plain files again. Wherever the process dies, all names lead to the
old set or all to the new one.
"""

import os
import sys
from pathlib import Path

from cnossos_grid.store.open_files import FilesInUseError, is_refusal, patiently
from cnossos_grid.store.switch import STAGE, Switch

_CURRENT, _LINKED = "current", "linked"


def begin(switch: Switch) -> bool:
    """Make `current` show the old files. False if the file system does not allow it."""
    if sys.platform == "win32":  # cannot rename over a link to a folder
        return False
    work = switch.work
    try:
        (work / _LINKED).mkdir()
        (work / "probe").touch()
        (work / "probe-link").hardlink_to(work / "probe")
        for name in switch.outgoing:
            (work / _LINKED / name).parent.mkdir(parents=True, exist_ok=True)
            (work / _LINKED / name).hardlink_to((switch.directory / name).resolve())
        (work / _CURRENT).symlink_to(_LINKED)
    except OSError:
        return False
    return True


def has_begun(work: Path) -> bool:
    return (work / _CURRENT).is_symlink()


def switch_over(switch: Switch) -> None:
    for name in _names(switch):
        _point(switch.directory / name, _through_current(switch, name), switch.work)
    _point(switch.work / _CURRENT, Path(STAGE), switch.work)


def end(switch: Switch) -> bool:
    """Turn each link into the plain file that it shows now. Returns whether those are the new."""
    following = switch.work / "next"
    for name in _names(switch):
        path = switch.directory / name
        if not path.is_symlink() or path.readlink() != _through_current(switch, name):
            continue
        if path.exists():
            following.unlink(missing_ok=True)
            following.hardlink_to(path.resolve())
            following.replace(path)
        else:
            path.unlink()
    return (switch.work / _CURRENT).readlink() == Path(STAGE)


def _names(switch: Switch) -> list[str]:
    return sorted({*switch.incoming, *switch.outgoing})


def _point(path: Path, target: Path, work: Path) -> None:
    (work / "next").symlink_to(target)
    try:
        patiently((work / "next").replace, path)
    except OSError as error:
        if is_refusal(error):
            raise FilesInUseError([path]) from error
        raise


def _through_current(switch: Switch, name: str) -> Path:
    return Path(os.path.relpath(switch.work / _CURRENT / name, (switch.directory / name).parent))
