"""Replacing a result that is one file, with a name that the user has chosen."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cnossos_grid.store.copies import unused_name
from cnossos_grid.store.open_files import (
    FilesInUseError,
    discard,
    is_refusal,
    make_writable,
    patiently,
)


@contextmanager
def replacing_file(path: Path) -> Iterator[Path]:
    """Yield where to write it. If `path` is open in another program, it is kept beside that."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        yield partial
        make_writable(path)
        try:
            patiently(partial.replace, path)
        except OSError as error:
            if not is_refusal(error):
                raise
            name = unused_name(path.parent, f"{path.stem}-new", path.suffix)
            kept = partial.rename(path.with_name(name))
            outcome = f"It is untouched, and the new one is complete as {kept}"
            raise FilesInUseError([path], outcome, kept) from error
    finally:
        discard(partial)
