"""The tile cache: files of arrays, named by a hash of what they were computed from.

A file is the SHA-256 of its name and content, then its arrays in NumPy's .npy format, one after
another. It appears by a rename and is checked when read, so a torn or damaged file is a miss.

On Windows, another program may hold a file, so that it cannot be renamed or replaced. The new one
is then used under its provisional name, and gets its own at the end of the run if it can. A file
that stays outdated does no harm: each says what it was computed from.
"""

import errno
import hashlib
import io
import secrets
import shutil
import stat
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

FORMAT_VERSION = 1
_CHECKSUM_BYTES = 32
_IN_USE = (errno.EACCES, errno.EPERM, errno.EBUSY, errno.ETXTBSY)
_PAUSES_S = (0.05, 0.2, 0.75)  # for a virus scanner to let go


class Cache:
    """With no folder, it holds nothing. With `fresh`, it forgets what earlier runs stored."""

    def __init__(self, folder: Path | None, *, fresh: bool) -> None:
        self._folder = None if folder is None else folder / f"v{FORMAT_VERSION}"
        self._fresh = fresh
        self._in_use: set[str] = set()
        self._written: set[str] = set()
        self._provisional: dict[str, Path] = {}
        self.damaged_files = 0

    def has(self, name: str) -> bool:
        """Whether there is such a file. Asking for one keeps it from being pruned."""
        self._in_use.add(name)
        is_forgotten = self._fresh and name not in self._written
        return self._folder is not None and not is_forgotten and self._path(name).is_file()

    def read(self, name: str) -> list[NDArray[Any]] | None:
        if not self.has(name):
            return None
        if (content := _content(self._path(name))) is None:
            return None
        if content[:_CHECKSUM_BYTES] != _checksum(name, memoryview(content)[_CHECKSUM_BYTES:]):
            self.damaged_files += 1
            return None
        stream, arrays = io.BytesIO(content), []
        stream.seek(_CHECKSUM_BYTES)
        while stream.tell() < len(content):
            arrays.append(np.load(stream, allow_pickle=False))
        return arrays

    def write(self, name: str, arrays: Sequence[NDArray[Any]]) -> None:
        if self._folder is None:
            return
        self._in_use.add(name)
        self._written.add(name)
        stream = io.BytesIO()
        for array in arrays:
            np.save(stream, array, allow_pickle=False)
        partial = self._folder / f"{name}.{secrets.token_hex(2)}"
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            with partial.open("wb") as file:
                file.write(_checksum(name, stream.getbuffer()))
                file.write(stream.getbuffer())
            self._provisional[name] = partial
            self._give_own_name(name)
        except OSError as error:
            _remove(partial)
            message = f"cannot write the cache in {self._folder}: {error.strerror}"
            raise OSError(error.errno, message) from error

    def release(self, name: str) -> None:
        """Let a file that has been read be pruned after all."""
        self._in_use.discard(name)

    def size_bytes(self) -> int:
        """Of the files that this run has used."""
        paths = (self._path(name) for name in self._in_use if self._folder is not None)
        return sum(path.stat().st_size for path in paths if path.is_file())

    def prune(self) -> None:
        """Remove all that this run has had no use for."""
        if self._folder is None:
            return
        for pause_s in (0, *_PAUSES_S):
            time.sleep(pause_s * bool(self._provisional))
            for name in list(self._provisional):
                self._give_own_name(name)
        in_use = self._in_use | {self._path(name).name for name in self._in_use}
        for path in self._folder.glob("*"):
            if path.name not in in_use:
                _remove(path)
        for other in self._folder.parent.glob("v[0-9]*"):
            if other != self._folder:
                shutil.rmtree(other, ignore_errors=True)

    def _path(self, name: str) -> Path:
        assert self._folder is not None
        return self._provisional.get(name, self._folder / name)

    def _give_own_name(self, name: str) -> None:
        partial = self._provisional[name]
        try:
            partial.replace(partial.with_name(name))
        except OSError as error:
            if error.errno not in _IN_USE:
                raise
            _make_writable(partial.with_name(name))  # for the next attempt
        else:
            del self._provisional[name]


def _content(path: Path) -> bytes | None:
    """None if another program lets no one read it."""
    for pause_s in _PAUSES_S:
        try:
            return path.read_bytes()
        except OSError as error:
            if error.errno not in _IN_USE:
                return b""
        time.sleep(pause_s)
    return None


def _remove(path: Path) -> None:
    """A file that is in use stays until a later run."""
    try:
        path.unlink()
    except OSError:
        _make_writable(path)
        with suppress(OSError):
            path.unlink()


def _make_writable(path: Path) -> None:
    with suppress(OSError):
        path.chmod(path.stat().st_mode | stat.S_IWRITE)


def _checksum(name: str, content: memoryview) -> bytes:
    checksum = hashlib.sha256(name.encode())
    checksum.update(content)
    return checksum.digest()
