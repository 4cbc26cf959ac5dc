"""Levels as cloud-optimised GeoTIFFs, written block by block."""

import errno
import zlib
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pyproj
import rasterio
import rasterio.shutil
from numpy.typing import NDArray
from rasterio._err import CPLE_BaseError  # what GDAL's errors are; it has no public name
from rasterio.errors import RasterioError

from cnossos_grid.levels import FORMAT_VERSION, Grid, Window
from cnossos_grid.system.folders import write_error
from cnossos_grid.version import PROGRAM, VERSION

_TILE_PX = 256
_GDAL_CACHE_BYTES = 64 * 2**20  # by default it takes 5 % of the machine's memory

Read = Callable[[Window], Mapping[str, NDArray[np.float32]]]


def write_geotiffs(
    folder: Path, grid: Grid, names: Sequence[str], read: Read, crs: pyproj.CRS, scratch: Path
) -> None:
    """One file per name. GDAL makes a COG only as a copy, so plain ones go into `scratch` first."""
    try:
        with rasterio.Env(GDAL_CACHEMAX=_GDAL_CACHE_BYTES):
            for name, checksum in _write_plain(scratch, grid, names, read, crs).items():
                plain, path = scratch / f"{name}.tif", folder / f"{name}.tif"
                rasterio.shutil.copy(
                    plain,
                    path,
                    driver="COG",
                    compress="deflate",
                    predictor="floating_point",
                    level=1,  # the low bits of a level are noise that no effort compresses
                    blocksize=_TILE_PX,
                    overview_resampling="nearest",  # an average of decibels is not a level
                    bigtiff="if_safer",
                )
                # GDAL may only log a failed write, and a missing tile would read as silence.
                if _read_checksum(path, grid) != checksum:
                    raise OSError(errno.ENOSPC, f"{path.name} was not written in full")
                plain.unlink()
    except (RasterioError, CPLE_BaseError) as error:
        raise write_error("the GeoTIFFs", folder, error.__cause__ or error) from error


def _write_plain(
    folder: Path, grid: Grid, names: Sequence[str], read: Read, crs: pyproj.CRS
) -> dict[str, int]:
    """Returns a checksum per name."""
    checksums = dict.fromkeys(names, 0)
    profile = {
        "driver": "GTiff",
        "width": grid.columns,
        "height": grid.rows,
        "count": 1,
        "dtype": "float32",
        "nodata": np.nan,
        "crs": rasterio.CRS.from_wkt(crs.to_wkt()),
        "transform": rasterio.Affine.from_gdal(*grid.geotransform),
        "tiled": True,
        "blockxsize": min(_TILE_PX, grid.columns + -grid.columns % 16),  # TIFF wants sixteens
        "blockysize": min(_TILE_PX, grid.rows + -grid.rows % 16),
        "sparse_ok": True,
    }
    with ExitStack() as files:
        rasters = {
            name: files.enter_context(rasterio.open(folder / f"{name}.tif", "w", **profile))
            for name in names
        }
        for name, raster in rasters.items():
            raster.set_band_description(1, name)
            raster.set_band_unit(1, "dB(A)")
            raster.update_tags(
                TIFFTAG_SOFTWARE=f"{PROGRAM} {VERSION}",
                FORMAT_VERSION=FORMAT_VERSION,
                RECEIVER_HEIGHT_M=grid.height_m,
            )
        for block in grid.blocks():
            values = read(block)
            for name, raster in rasters.items():
                raster.write(values[name], 1, window=_for_gdal(block))
                checksums[name] = _checksum(values[name], checksums[name])
    return checksums


def _read_checksum(path: Path, grid: Grid) -> int:
    checksum = 0
    with rasterio.open(path) as raster:
        for block in grid.blocks():
            checksum = _checksum(raster.read(1, window=_for_gdal(block)), checksum)
    return checksum


def _checksum(level_db: NDArray[np.float32], so_far: int) -> int:
    # NaN has many bit patterns, and a sparse file does not keep them.
    return zlib.crc32(np.where(np.isnan(level_db), np.inf, level_db).tobytes(), so_far)


def _for_gdal(window: Window) -> tuple[tuple[int, int], ...]:
    return tuple((axis.start, axis.stop) for axis in window)
