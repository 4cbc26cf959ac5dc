"""Levels as cloud-optimised GeoTIFF and as NetCDF."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cnossos_grid.levels import FORMAT_VERSION, Grid
from cnossos_grid.version import PROGRAM, VERSION

if TYPE_CHECKING:
    import xarray


def write_geotiff(path: Path, levels: xarray.DataArray, grid: Grid) -> None:
    import rasterio

    # Built in memory and written by Python, which raises on a full disk; GDAL may only log it.
    with rasterio.MemoryFile() as memory:
        with memory.open(
            driver="COG",
            width=grid.columns,
            height=grid.rows,
            count=1,
            dtype="float32",
            nodata=np.nan,
            crs=levels.rio.crs,
            transform=rasterio.Affine.from_gdal(*grid.geotransform),
            compress="deflate",
            predictor="floating_point",
            level=1,  # the low bits of a level are noise that no effort compresses
            blocksize=256,
            overview_resampling="nearest",  # an average of decibels is not a level
        ) as raster:
            raster.write(levels.to_numpy(), 1)
            raster.set_band_description(1, str(levels.name))
            raster.set_band_unit(1, "dB(A)")
            raster.update_tags(
                TIFFTAG_SOFTWARE=f"{PROGRAM} {VERSION}",
                FORMAT_VERSION=FORMAT_VERSION,
                RECEIVER_HEIGHT_M=grid.height_m,
            )
        path.write_bytes(memory.getbuffer())


def write_netcdf(path: Path, dataset: xarray.Dataset) -> None:
    encoding: dict[Any, dict[str, Any]] = {
        name: {"zlib": True, "complevel": 1} for name in dataset.data_vars
    }
    # CF allows no missing values in coordinates; xarray would declare NaN as one.
    encoding |= {name: {"_FillValue": None} for name in dataset.coords}
    try:
        dataset.to_netcdf(path, engine="netcdf4", encoding=encoding)
    except RuntimeError as error:  # how the library reports a full disk
        raise OSError(f"cannot write {path.name} ({error}); is the disk full?") from error
