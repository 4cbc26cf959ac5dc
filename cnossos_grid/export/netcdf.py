"""levels.nc, written block by block and encoded as xarray would."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pyproj
from numpy.typing import NDArray

from cnossos_grid.formats.netcdf_files import netcdf_target
from cnossos_grid.levels import Levels, describe_dataset
from cnossos_grid.levels.dataset import Description, Variable
from cnossos_grid.store.results import GROUP_VERSION

_CHUNK_CELLS = 256  # a block is a whole number of these

NamedArrays = Iterable[tuple[str, NDArray[Any]]]


def write_netcdf(
    path: Path, levels: Levels, crs: pyproj.CRS, groups: Mapping[str, NamedArrays]
) -> None:
    """`groups` are sets of further arrays, which are no part of the dataset."""
    with netcdf_target(path) as target, netCDF4.Dataset(target, "w") as file:
        _lay_out(file, describe_dataset(levels, crs))
        if levels.on_grid is not None:
            for block in levels.on_grid.grid.blocks():
                for name, values in levels.on_grid.read(block).items():
                    # A chunk that is never written reads as the fill value, and takes no room.
                    if not np.isnan(values).all():
                        file[name][..., block.rows, block.columns] = values
        for name, arrays in groups.items():
            _add_group(file.createGroup(name), arrays)


def _lay_out(file: Any, description: Description) -> None:
    """Everything but the values on the grid."""
    file.setncatts(description.attributes)
    for name, coordinate in description.coordinates.items():
        values = np.asarray(coordinate.values)
        for dimension, size in zip(coordinate.dimensions, values.shape, strict=True):
            if dimension not in file.dimensions:
                file.createDimension(dimension, size)
        # CF allows no missing values in coordinates, so they get no fill value.
        stored = file.createVariable(name, values.dtype, coordinate.dimensions)
        stored.setncatts(coordinate.attributes)
        stored[...] = values
    for name, variable in description.variables.items():
        _add_variable(file, name, variable).coordinates = " ".join(
            other
            for other, coordinate in description.coordinates.items()
            if other not in file.dimensions and {*coordinate.dimensions} <= {*variable.dimensions}
        )


def _add_group(group: Any, arrays: NamedArrays) -> None:
    """They have one dimension, so a GIS does not offer them as rasters."""
    group.format_version = np.int32(GROUP_VERSION)
    for name, values in arrays:
        if (dimension := f"n{len(values)}") not in group.dimensions:
            group.createDimension(dimension, len(values))
        # A compressed variable has an index of 2 kB.
        compression = "zlib" if values.nbytes > 4096 else None
        stored = group.createVariable(
            name,
            values.dtype,
            dimension,
            compression,
            complevel=1,
            chunksizes=[min(len(values), 2**16)] if compression else None,
            chunk_cache=2**20,  # by default, each variable keeps up to 64 MB until the file closes
        )
        stored[:] = values


def _add_variable(file: Any, name: str, variable: Variable) -> Any:
    chunks = [
        1 if dimension == "band" else min(len(file.dimensions[dimension]), _CHUNK_CELLS)
        for dimension in variable.dimensions
    ]
    stored = file.createVariable(
        name,
        np.int8 if variable.is_mask else np.float32,
        variable.dimensions,
        compression="zlib",
        complevel=1,
        chunksizes=chunks if variable.values is None else None,
        fill_value=None if variable.is_mask else np.nan,
        chunk_cache=2**20,  # bytes; each chunk is written once, and the default is per variable
    )
    stored.setncatts(variable.attributes | ({"dtype": "bool"} if variable.is_mask else {}))
    if variable.values is not None:
        stored[...] = variable.values
    return stored
