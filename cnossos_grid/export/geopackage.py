"""Layers in a GeoPackage, with the styles that QGIS looks for there."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import starmap
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyogrio.raw
import pyproj
import shapely
from numpy.typing import NDArray
from pyogrio.errors import DataLayerError, DataSourceError

from cnossos_grid.arrays import Flags, Geometries
from cnossos_grid.formats.gdal_paths import gdal_path
from cnossos_grid.levels import FORMAT_VERSION
from cnossos_grid.system.folders import write_error
from cnossos_grid.version import PROGRAM, VERSION

# Older readers warn of the newest version of the format, and none of it is used.
GEOPACKAGE_VERSION = "1.2"
_GEOMETRY_COLUMN = "geom"
_ROWS_AT_ONCE = 100_000
_GDAL_UTC = 100  # its flag for that time zone


def add_layer(
    path: Path,
    name: str,
    table: pd.DataFrame,
    shapes: Geometries | None = None,
    geometry_type: str | None = None,
    crs: pyproj.CRS | None = None,
    *,
    note: str = "",
    geometry_column: str = _GEOMETRY_COLUMN,
    key_column: str = "fid",
) -> None:
    table = table.infer_objects()
    columns, gaps = zip(*(_field(values) for _, values in table.items()), strict=True)
    zones = {
        name: np.full(len(table), _GDAL_UTC)
        for name, values in table.items()
        if isinstance(values.dtype, pd.DatetimeTZDtype)
    }
    with _writing(path, name, note, geometry_column, key_column) as (target, options):
        pyogrio.raw.write(
            target,
            None if shapes is None else shapely.to_wkb(shapes),
            list(columns),
            list(table.columns),
            field_mask=list(gaps),
            gdal_tz_offsets=zones,
            geometry_type=geometry_type,
            crs=crs.to_wkt() if crs else None,
            **options,
        )


def stream_layer(
    path: Path,
    name: str,
    batches: Iterator[tuple[pd.DataFrame, Geometries]],
    geometry_type: str,
    crs: pyproj.CRS,
) -> None:
    """Like `add_layer`, for numbers and text. There is a first batch, whose types all have."""
    import pyarrow

    def converted(table: pd.DataFrame, shapes: Geometries) -> Any:
        columns = {str(heading): _as_arrow(values) for heading, values in table.items()}
        wkb = pyarrow.array(shapely.to_wkb(shapes), pyarrow.binary())
        return pyarrow.record_batch(columns | {_GEOMETRY_COLUMN: wkb})

    first, stopped = converted(*next(batches)), []

    def all_batches() -> Iterator[Any]:
        try:
            yield first
            yield from starmap(converted, batches)
        except (
            Exception,
            KeyboardInterrupt,
            SystemExit,
        ) as error:  # GDAL would report it as its own
            stopped.append(error)

    with _writing(path, name, "", _GEOMETRY_COLUMN, "fid") as (target, options):
        pyogrio.raw.write_arrow(
            pyarrow.RecordBatchReader.from_batches(first.schema, all_batches()),
            target,
            geometry_name=_GEOMETRY_COLUMN,
            geometry_type=geometry_type,
            crs=crs.to_wkt(),
            **options,
        )
    if stopped:
        raise stopped[0]


def batches(count: int) -> Iterator[slice]:
    """For `stream_layer`. Of no rows there is one batch, which gives the layer its columns."""
    return (slice(first, first + _ROWS_AT_ONCE) for first in range(0, count or 1, _ROWS_AT_ONCE))


@contextmanager
def _writing(
    path: Path, name: str, note: str, geometry_column: str, key_column: str
) -> Iterator[tuple[str, dict[str, Any]]]:
    """The target and the options of pyogrio's writers."""
    options = {
        "layer": name,
        "driver": "GPKG",
        "layer_metadata": {
            "program": f"{PROGRAM} {VERSION}",
            "format_version": str(FORMAT_VERSION),
        },
        "dataset_options": {} if path.exists() else {"VERSION": GEOPACKAGE_VERSION},
        "layer_options": {"DESCRIPTION": note, "GEOMETRY_NAME": geometry_column, "FID": key_column},
    }
    try:
        with warnings.catch_warnings(), gdal_path(path, writes=True) as target:
            warnings.filterwarnings("ignore", "'crs' was not provided")
            yield target, options
    except (DataSourceError, DataLayerError) as error:
        raise write_error(path.name, path.parent, error) from error


def _as_arrow(values: "pd.Series[Any]") -> Any:
    import pyarrow

    plain, gaps = _field(values)
    kind = pyarrow.string() if plain.dtype == object else None
    return pyarrow.array(plain, kind, mask=gaps, from_pandas=gaps is None)


def _field(values: "pd.Series[Any]") -> tuple[NDArray[Any], Flags | None]:
    """The values, and which are empty if their type cannot say so itself."""
    if isinstance(values.dtype, pd.DatetimeTZDtype):
        return values.dt.tz_convert(None).to_numpy(), None
    if isinstance(values.dtype, pd.Int64Dtype | pd.BooleanDtype):
        plain = bool if values.dtype.kind == "b" else np.int64
        return values.to_numpy(plain, na_value=plain(0)), values.isna().to_numpy()
    if values.dtype.kind in "fiubM":
        return values.to_numpy(), None
    return np.array([None if pd.isna(value) else str(value) for value in values], object), None


def add_styles(path: Path, qml_by_layer: Mapping[str, str]) -> None:
    table = {
        "f_table_catalog": "",
        "f_table_schema": "",
        "f_table_name": list(qml_by_layer),
        "f_geometry_column": _GEOMETRY_COLUMN,
        "styleName": list(qml_by_layer),
        "styleQML": list(qml_by_layer.values()),
        "styleSLD": "",
        "useAsDefault": True,
        **dict.fromkeys(["description", "owner", "ui"], ""),
        "update_time": np.datetime64("now"),
    }
    add_layer(path, "layer_styles", pd.DataFrame(table))
