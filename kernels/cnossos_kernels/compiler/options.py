"""Compiler options and the cache of compiled code, chosen in one place."""

import functools
import hashlib
import os
import shutil
import sys
import tempfile
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

from cnossos_kernels.compiler.failure import explained, explaining_failure

with explaining_failure():
    import numba

    from cnossos_kernels.compiler import shortcuts

Function = TypeVar("Function", bound=Callable[..., Any])

_UNUSED_CACHE_LIFE_S = 30 * 24 * 3600
_ALL_SHORTCUTS_WORK = "shortcuts-work"  # a file in the cache, which saves each start the trial


def kernel(function: Function) -> Function:
    """Compile a function that only other kernels call."""
    with explaining_failure():
        return shortcuts.compile_inner(function, shortcuts_in_use(), inlined=False)


def inline(function: Function) -> Function:
    """As `kernel`, for hot functions whose arguments cost more to pass than to use."""
    with explaining_failure():
        return shortcuts.compile_inner(function, shortcuts_in_use(), inlined=True)


def entry(function: Function) -> Function:
    """Compile a function that only Python calls, and cache it with everything that it calls."""
    with explaining_failure():
        dispatcher = _cached(function)
        if dispatcher is None:
            dispatcher = shortcuts.compile_entry(function, shortcuts_in_use(), cache=False)

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        try:
            return dispatcher(*arguments)
        except (OSError, MemoryError):
            raise
        except Exception as error:
            if getattr(dispatcher, "signatures", True):  # it was compiled, and raised this itself
                raise
            raise explained(error, _cache_folder()) from error

    return cast(Function, call)


@functools.cache
def shortcuts_in_use() -> tuple[str, ...]:
    folder = _cache_folder()
    if folder is not None and (folder / _ALL_SHORTCUTS_WORK).exists():
        return shortcuts.SHORTCUTS
    working = shortcuts.working_shortcuts()
    if folder is not None and working == shortcuts.SHORTCUTS:
        with suppress(OSError):
            (folder / _ALL_SHORTCUTS_WORK).touch()
    return working


def compiles_quickly() -> bool:
    return "pipeline_class" in shortcuts_in_use()


def is_compiled() -> bool:
    """Whether the cache has the main kernel, which is nearly all of the compile time."""
    folder = _cache_folder()
    return folder is not None and any(folder.glob("*/receiver.*.nbc"))


@functools.cache
def source_digest() -> str:
    """A hash of all kernels. Numba's own check misses a change to a function in another file."""
    digest = hashlib.sha256()
    # Windows sorts paths without regard to case, and Git may check them out with its line ends.
    for path in sorted(Path(__file__).parents[1].rglob("*.py"), key=lambda path: path.parts):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def _cached(function: Callable[..., Any]) -> Any:
    """None unless Numba takes our folder, since its own would keep code that is out of date."""
    folder = _cache_folder()
    config: Any = getattr(numba, "config", None)
    if folder is None or not hasattr(config, "CACHE_DIR"):
        return None
    # Numba reads its cache folder when it decorates. Other users of Numba keep theirs.
    theirs, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        dispatcher = shortcuts.compile_entry(function, shortcuts_in_use(), cache=True)
        return dispatcher if Path(dispatcher.stats.cache_path).is_relative_to(folder) else None
    except Exception:  # a changed Numba may raise anything
        return None
    finally:
        config.CACHE_DIR = theirs


@functools.cache
def _cache_folder() -> Path | None:
    """A writable folder for these kernels and this Numba, never inside the installation."""
    for root in _cache_roots():
        folder = root / f"kernels-{source_digest()}-{numba.__version__}"
        try:
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache is executed, so a folder that someone else made is not trusted.
            if hasattr(os, "getuid") and root.stat().st_uid != os.getuid():
                continue
            folder.mkdir(exist_ok=True)
            # On Windows, `tempfile` would try name after name in a folder that refuses them all.
            trial = folder / uuid.uuid4().hex
            trial.touch(exist_ok=False)
            trial.unlink()
            os.utime(folder)
            for other in root.glob("kernels-*"):
                if time.time() - other.stat().st_mtime > _UNUSED_CACHE_LIFE_S:
                    shutil.rmtree(other, ignore_errors=True)
        except OSError:
            continue
        return folder
    return None


def _cache_roots() -> list[Path]:
    platform_cache = "LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME"
    chosen = [os.environ.get("NUMBA_CACHE_DIR"), os.environ.get(platform_cache)]
    home_cache = os.path.expanduser("~/.cache")  # noqa: PTH111 (Path.home() raises without a home)
    roots = [Path(root) / "cnossos-grid" for root in [*chosen, home_cache] if root]
    user = os.getuid() if hasattr(os, "getuid") else "user"
    with suppress(OSError):  # there is no temporary folder
        roots.append(Path(tempfile.gettempdir()) / f"cnossos-grid-{user}")
    return [root for root in roots if not str(root).startswith("~")]
