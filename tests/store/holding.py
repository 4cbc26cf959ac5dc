"""A file system like Windows's: it has no links, and renames or removes no file that is open."""

import errno
import os
from pathlib import Path

from cnossos_grid.store import open_files


class Holding:
    """`held` are open. With `tells`, that can be found out without trying, as on Windows itself."""

    def __init__(self, monkeypatch, *, has_links=False):
        self.held, self.tells, self.refusals = set(), True, 0
        monkeypatch.setattr(open_files, "PAUSES_S", (0, 0))
        monkeypatch.setattr(open_files, "_is_open", lambda path: self.tells and path in self.held)
        for name in ("replace", "rename", "unlink"):
            monkeypatch.setattr(os, name, self._guarded(getattr(os, name)))
        if not has_links:
            monkeypatch.setattr(os, "link", _no_links)

    def is_held(self, path):
        return any(each.is_relative_to(path) for each in self.held)

    def _guarded(self, call):
        def guarded(*paths, **options):
            if any(self.is_held(Path(path)) for path in paths):
                self.refusals += 1
                raise PermissionError(errno.EACCES, "Access is denied", str(paths[0]))
            return call(*paths, **options)

        return guarded


def _no_links(*arguments, **options):
    raise OSError(errno.EPERM, "Operation not permitted")


def visible(directory):
    """The content of all files, but for hidden ones and those that are kept aside."""
    paths = {path.relative_to(directory).as_posix(): path for path in directory.rglob("*")}
    return {
        name: path.read_bytes()
        for name, path in paths.items()
        if path.is_file() and not any(map(_is_aside, name.split("/")))
    }


def _is_aside(name):
    return name.startswith((".", "waiting-", "edited-"))
