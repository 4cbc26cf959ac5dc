"""The result of a run as a CF dataset. docs/outputs.md lists its variables."""

from __future__ import annotations

from collections.abc import Mapping
from functools import reduce
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from cnossos_grid.bands import BANDS_HZ
from cnossos_grid.levels.indicators import PERIOD_INDICATORS, decibels, indicator_levels
from cnossos_grid.levels.layout import Layout, point_for_each_cell
from cnossos_grid.version import PROGRAM, VERSION

if TYPE_CHECKING:
    import pyproj
    import xarray

# Of the dataset and of the files made from it. Raise it when a name or a meaning changes.
FORMAT_VERSION = 1

_CRS_VARIABLE = "spatial_ref"
_RECEIVER_PREFIX = "receiver_"  # beside a grid, which keeps the plain names
_MEANING = {
    "Lday": "day level",
    "Levening": "evening level",
    "Lnight": "night level",
    "Lden": "day-evening-night level",
}

Levels = NDArray[np.float32]


def build_dataset(
    layout: Layout,
    energy_by_kind: Mapping[str, NDArray[np.float32]],
    hours: tuple[float, float, float],
    crs: pyproj.CRS,
    *,
    bands: bool,
) -> xarray.Dataset:
    """Levels from unweighted energies (point, period, band) at `layout.points()`."""
    import rioxarray  # noqa: F401  (gives the dataset its .rio)
    import xarray

    levels = _levels(energy_by_kind, hours, bands=bands)
    variables: dict[str, Any] = {}
    coordinates: dict[str, Any] = {}
    crs_attributes = crs.to_cf()
    if bands:
        frequency = {"long_name": "octave band centre frequency", "units": "Hz"}
        coordinates["band"] = ("band", np.array(BANDS_HZ, dtype=np.int32), frequency)

    outdoor = layout.outdoor_cells
    if (grid := layout.grid) is not None:
        point = point_for_each_cell(layout.in_building, levels["Lden"][0][:outdoor])
        for name, (values, meaning) in levels.items():
            on_grid = np.full(values.shape[:-1] + grid.shape, np.nan, dtype=np.float32)
            on_grid[..., point >= 0] = values[..., point[point >= 0]]
            variables[name] = _level_variable(("y", "x"), on_grid, meaning)
        variables["building_mask"] = (
            ("y", "x"),
            layout.in_building,
            {
                "long_name": "the centre is in a building, and levels are the quietest nearby",
                "grid_mapping": _CRS_VARIABLE,
            },
        )
        coordinates["x"] = ("x", grid.x, _axis_attributes("x") | {"axis": "X"})
        coordinates["y"] = ("y", grid.y, _axis_attributes("y") | {"axis": "Y"})
        coordinates["height"] = ((), grid.height_m, _height_attributes())
        crs_attributes["GeoTransform"] = " ".join(str(float(term)) for term in grid.geotransform)

    if (listed := layout.listed) is not None:
        prefix = "" if grid is None else _RECEIVER_PREFIX
        for name, (values, meaning) in levels.items():
            at_points = values[..., outdoor:].copy()  # lets go of the grid's share
            variables[prefix + name] = _level_variable(("receiver",), at_points, meaning)
        coordinates[prefix + "x"] = ("receiver", listed.x, _axis_attributes("x"))
        coordinates[prefix + "y"] = ("receiver", listed.y, _axis_attributes("y"))
        coordinates[prefix + "height"] = ("receiver", listed.height_m, _height_attributes())

    coordinates[_CRS_VARIABLE] = ((), np.int32(0), crs_attributes)
    attributes = {
        "source": f"{PROGRAM} {VERSION}",
        "title": "Noise levels under CNOSSOS-EU",
        "Conventions": "CF-1.8",
        "format_version": np.int32(FORMAT_VERSION),
        "period_hours": np.array(hours, dtype=np.float64),
    }
    return xarray.Dataset(variables, coordinates, attributes)


def has_grid(dataset: xarray.Dataset) -> bool:
    return "x" in dataset.dims


def at_receivers(dataset: xarray.Dataset, name: str) -> NDArray[np.floating]:
    """A variable of the receivers layer by its plain name, with or without a grid beside it."""
    return dataset[_RECEIVER_PREFIX + name if has_grid(dataset) else name].to_numpy()


def _levels(
    energy_by_kind: Mapping[str, NDArray[np.float32]],
    hours: tuple[float, float, float],
    *,
    bands: bool,
) -> dict[str, tuple[Levels, str]]:
    """The values and meaning of each variable. Values are (point,) or (band, point)."""
    for kind, energy in energy_by_kind.items():
        # Written so that NaN fails too: in the result it would pass for silence.
        if energy.size and not (energy.min() >= 0 and energy.max() < np.inf):
            raise RuntimeError(f"Propagation gave impossible energies for {kind}. This is a bug.")
    total = reduce(np.add, (energy_by_kind[kind] for kind in sorted(energy_by_kind)))
    levels = {
        name: (values, f"A-weighted {_MEANING[name]}")
        for name, values in indicator_levels(total, hours).items()
    }
    for kind, energy in energy_by_kind.items():
        for name, values in indicator_levels(energy, hours).items():
            levels[f"{name}_{kind}"] = values, f"A-weighted {_MEANING[name]}, {kind} only"
    if bands:
        for period, name in enumerate(PERIOD_INDICATORS):
            meaning = f"unweighted {_MEANING[name]} per octave band"
            levels[f"{name}_bands"] = decibels(total[:, period].T), meaning
    return levels


def _level_variable(
    place: tuple[str, ...], values: Levels, meaning: str
) -> tuple[tuple[str, ...], Levels, dict[str, str]]:
    dimensions = ("band", *place) if values.ndim > len(place) else place
    return dimensions, values, {"long_name": meaning, "units": "dB", "grid_mapping": _CRS_VARIABLE}


def _axis_attributes(axis: str) -> dict[str, str]:
    return {"standard_name": f"projection_{axis}_coordinate", "units": "m"}


def _height_attributes() -> dict[str, str]:
    return {"standard_name": "height", "units": "m", "positive": "up"}
