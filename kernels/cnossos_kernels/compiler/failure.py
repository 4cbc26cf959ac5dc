"""What the user is told if Numba cannot compile the kernels. Importing this needs no Numba."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

TESTED_NUMBA = "0.68"
INSTALL_TESTED_NUMBA = f'{sys.executable} -m pip install "numba=={TESTED_NUMBA}.*"'
_COLOURS = re.compile(r"\x1b\[[\d;]*m")


class NumbaError(RuntimeError):
    """The installed Numba or llvmlite does not work with the kernels."""


def explained(error: Exception, cache: Path | None = None) -> NumbaError:
    version = getattr(sys.modules.get("numba"), "__version__", None)
    name = f"Numba {version}" if version else "Numba"
    # Numba's own messages run to pages, and open with the stage that failed.
    lines = _COLOURS.sub("", str(error)).splitlines()
    cause = next((line for line in lines if line.strip() and not line.startswith("Failed in")), "")
    damaged = f"if its cache is damaged, delete {cache}, or else " if cache else ""
    return NumbaError(
        f"{name} cannot compile the kernels ({type(error).__name__}: {cause.strip()[:160]}); "
        f"{damaged}install the tested version with: {INSTALL_TESTED_NUMBA}"
    )


@contextmanager
def explaining_failure() -> Iterator[None]:
    try:
        yield
    except (NumbaError, MemoryError):
        raise
    except Exception as error:
        raise explained(error) from error
