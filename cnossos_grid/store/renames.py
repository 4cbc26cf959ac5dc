"""A switch by plain renames, for Windows and for file systems without links.

All old files are moved out before the first new one is moved in. So the folder may lack files for
a moment, but it never has some of each set. Every step can be undone, and can be repeated after
the process has died: where each file is, and the marker `emptied`, tell how far it had come.
"""

import os
from collections.abc import Iterable
from pathlib import Path

from cnossos_grid.store.copies import move_out_of_the_way
from cnossos_grid.store.open_files import FilesInUseError, attempts, is_refusal
from cnossos_grid.store.switch import Switch

_EMPTIED = "emptied"


def switch_over(switch: Switch) -> None:
    _move(switch.outgoing, switch.directory, switch.old)
    (switch.work / _EMPTIED).mkdir()
    _bring_in(switch.incoming, switch.new, switch.directory)


def end(switch: Switch, *, may_go_on: bool) -> bool:
    """Leave one whole set in the folder. Returns whether it is the new one."""
    if (switch.work / _EMPTIED).exists():
        try:
            if may_go_on or not _present(switch.incoming, switch.new):
                _bring_in(switch.incoming, switch.new, switch.directory)
                return True
        except FilesInUseError:
            pass
        placed = [name for name in switch.incoming if not os.path.lexists(switch.new / name)]
        _move(reversed(placed), switch.directory, switch.new)
        (switch.work / _EMPTIED).rmdir()
    _bring_in(reversed(switch.outgoing), switch.old, switch.directory)
    return False


def _bring_in(names: Iterable[str], source: Path, directory: Path) -> None:
    """After a kill, days may have passed, and the user may have saved a file under such a name."""
    names = _present(names, source)
    for name in _present(names, directory):
        move_out_of_the_way(directory / name)
    # The last is a record, which must not be there before all that it lists.
    _move(names[:-1], source, directory)
    _move(names[-1:], source, directory)


def _move(names: Iterable[str], source: Path, target: Path) -> None:
    """Each is tried, so that the error names all that are open."""
    for _ in attempts():
        names = [n for n in _present(names, source) if not _try_to_move(source / n, target / n)]
        if not names:
            return
    raise FilesInUseError(source / name for name in names)


def _try_to_move(path: Path, target: Path) -> bool:
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        path.replace(target)
    except FileNotFoundError:
        if os.path.lexists(path):
            raise  # otherwise it was a side file, which its program has just removed
    except OSError as error:
        if is_refusal(error):
            return False
        raise
    return True


def _present(names: Iterable[str], folder: Path) -> list[str]:
    return [name for name in names if os.path.lexists(folder / name)]
