"""Opening and creating netCDF files under any name."""

import mmap
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

import netCDF4

from cnossos_grid.system.folders import write_error
from cnossos_grid.system.plain_names import plain_name, plain_name_to_write


def open_netcdf(path: Path, mode: Literal["r"] = "r") -> Any:
    """For reading. Only what is asked for is read. xarray passes the `mode`."""
    if (name := plain_name(path)) is not None:
        return netCDF4.Dataset(name, mode)
    with path.open("rb") as file:
        # The dataset holds the only reference to the mapping, so closing it frees the file.
        content = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    return netCDF4.Dataset("mapped.nc", mode, memory=content)


@contextmanager
def netcdf_target(path: Path) -> Iterator[str]:
    """The name under which to write the file. The library's errors become an OSError."""
    with plain_name_to_write(path) as name:
        try:
            yield name
        except (RuntimeError, PermissionError) as error:  # whatever the cause
            raise write_error(path.name, Path(name).parent, error) from error
