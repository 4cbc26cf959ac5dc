"""Which code this is. Workers answer with it, so it imports nothing that may be missing there."""

import functools
import hashlib
from importlib.util import find_spec
from pathlib import Path

from cnossos_grid.version import VERSION

_PACKAGES = ("cnossos_grid", "cnossos_kernels")


@functools.cache
def release() -> str:
    """The version and a hash of all source files, which is the same on any system.

    It is kept, so a worker that was not restarted after an upgrade still gives the old one.
    """
    digest = hashlib.sha256()
    for package in _PACKAGES:
        spec = find_spec(package)
        assert spec is not None and spec.origin is not None
        folder = Path(spec.origin).parent
        for name in sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*.py")):
            digest.update(name.encode() + (folder / name).read_bytes().replace(b"\r\n", b"\n"))
    return f"{VERSION} (source {digest.hexdigest()[:12]})"
