"""The result of a run as a CF dataset. docs/reference/outputs.md lists its variables.

One description serves levels.nc and the xarray.Dataset, so that writing needs no xarray.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from cnossos_grid.bands import BANDS_HZ
from cnossos_grid.levels.collecting import Levels
from cnossos_grid.system.plain_names import plain_name
from cnossos_grid.version import PROGRAM, VERSION

if TYPE_CHECKING:
    import pyproj
    import xarray

# Of the dataset and of the files made from it. Raise it when a name or a meaning changes.
FORMAT_VERSION = 1

_CRS_VARIABLE = "spatial_ref"
_RECEIVER_PREFIX = "receiver_"  # beside a grid, which keeps the plain names
_MASKS = {
    "building_mask": "the centre is in a building, and levels are the quietest nearby",
    "outside_area": "the centre is outside the area of interest, and nothing was computed",
}


class Variable(NamedTuple):
    dimensions: tuple[str, ...]
    values: Any  # None on the grid, where `GridLevels.read` has them
    attributes: dict[str, Any]
    is_mask: bool = False


@dataclass(frozen=True)
class Description:
    attributes: dict[str, Any]
    variables: dict[str, Variable] = field(default_factory=dict)
    coordinates: dict[str, Variable] = field(default_factory=dict)


def describe_dataset(levels: Levels, crs: pyproj.CRS) -> Description:
    from cnossos_grid.levels.grid_mapping import grid_mapping  # keeps pyproj out of the start-up

    description = Description(
        {
            "source": f"{PROGRAM} {VERSION}",
            "title": f"Noise levels under {levels.quantities.method.title}",
            "Conventions": "CF-1.8",
            "history": f"computed by {PROGRAM}; run.json has the time and the inputs",
            "format_version": np.int32(FORMAT_VERSION),
            "period_hours": np.array(levels.quantities.hours, dtype=np.float64),
        }
    )
    variables, coordinates = description.variables, description.coordinates
    crs_attributes = grid_mapping(crs)
    if levels.quantities.bands:
        frequency = {"long_name": "octave band centre frequency", "units": "Hz"}
        coordinates["band"] = Variable(("band",), np.array(BANDS_HZ, dtype=np.int32), frequency)

    if (cells := levels.layout.cells) is not None:
        grid = cells.grid
        variables |= _level_variables(levels, ("y", "x"), {})
        for name, meaning in _MASKS.items():
            if name != "outside_area" or cells.has_area:
                attributes = {"long_name": meaning, "grid_mapping": _CRS_VARIABLE}
                variables[name] = Variable(("y", "x"), None, attributes, is_mask=True)
        coordinates["x"] = Variable(("x",), grid.x, _axis_attributes("x") | {"axis": "X"})
        coordinates["y"] = Variable(("y",), grid.y, _axis_attributes("y") | {"axis": "Y"})
        coordinates["height"] = Variable((), np.float64(grid.height_m), _height_attributes())
        crs_attributes["GeoTransform"] = " ".join(str(float(term)) for term in grid.geotransform)

    if (listed := levels.layout.listed) is not None:
        prefix, along = "" if cells is None else _RECEIVER_PREFIX, ("receiver",)
        for name, variable in _level_variables(levels, along, levels.at_receivers()).items():
            variables[prefix + name] = variable
        for axis, values in (("x", listed.x), ("y", listed.y)):
            # Readers look for the one variable that has the axis's standard name.
            beside = {"long_name": f"{axis} coordinate of the receiver", "units": "m"}
            attributes = beside if prefix else _axis_attributes(axis)
            coordinates[prefix + axis] = Variable(along, values, attributes)
        coordinates[prefix + "height"] = Variable(along, listed.height_m, _height_attributes())

    coordinates[_CRS_VARIABLE] = Variable((), np.int32(0), crs_attributes)
    return description


def build_dataset(levels: Levels, crs: pyproj.CRS) -> xarray.Dataset:
    """The whole dataset in memory."""
    import rioxarray  # noqa: F401  (gives the dataset its .rio)
    import xarray

    description = describe_dataset(levels, crs)
    on_grid = {} if levels.on_grid is None else levels.on_grid.read(levels.on_grid.grid.whole)
    variables = {
        name: (each.dimensions, on_grid.get(name, each.values).copy(), each.attributes)
        for name, each in description.variables.items()
    }
    coordinates = {
        name: (each.dimensions, each.values, each.attributes)
        for name, each in description.coordinates.items()
    }
    return xarray.Dataset(variables, coordinates, description.attributes)


def open_dataset(path: Path) -> xarray.Dataset:
    """levels.nc, of which only what is asked for is read."""
    import rioxarray  # noqa: F401
    import xarray

    from cnossos_grid.formats.netcdf_files import open_netcdf

    if (name := plain_name(path)) is not None:
        return xarray.open_dataset(name, engine="netcdf4", cache=False)
    file = xarray.backends.CachingFileManager(open_netcdf, path.absolute(), mode="r")
    return xarray.open_dataset(xarray.backends.NetCDF4DataStore(file), cache=False)


def _level_variables(
    levels: Levels, place: tuple[str, ...], values: dict[str, Any]
) -> dict[str, Variable]:
    return {
        name: Variable(
            ("band", *place) if per_band else place,
            values.get(name),
            {
                "long_name": meaning,
                "standard_name": "sound_pressure_level_in_air",  # with which CF allows decibels
                "units": "dB",
                "grid_mapping": _CRS_VARIABLE,
            },
        )
        for name, meaning, per_band in levels.quantities.described()
    }


def _axis_attributes(axis: str) -> dict[str, str]:
    return {"standard_name": f"projection_{axis}_coordinate", "units": "m"}


def _height_attributes() -> dict[str, str]:
    return {"standard_name": "height", "units": "m", "positive": "up"}
