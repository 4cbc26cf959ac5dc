"""Terrain from a raster file."""

import warnings
from dataclasses import dataclass

import numpy as np
import rasterio
import shapely
from affine import Affine
from numpy.typing import NDArray
from pyproj import CRS
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from cnossos_grid.layers import crs as reference_systems
from cnossos_grid.layers.files import declared_crs, file_exists
from cnossos_grid.layers.geometry import ALTITUDE_RANGE_M
from cnossos_grid.layers.layer import Origin
from cnossos_grid.terrain import RasterTerrain

Cells = NDArray[np.float32]

_UNITS_M = {"m": 1.0, "metre": 1.0, "meter": 1.0, "ft": 0.3048, "foot": 0.3048, "feet": 0.3048}


@dataclass(frozen=True)
class Raster:
    """Altitudes in the file's own CRS and layout, without gaps."""

    origin: Origin
    altitude_m: Cells
    transform: Affine

    @property
    def outline(self) -> shapely.Polygon:
        rows, columns = self.altitude_m.shape
        cells = shapely.segmentize(shapely.box(0, 0, columns, rows), max(rows, columns) / 16)
        a, b, c, d, e, f = self.transform[:6]
        return shapely.transform(cells, lambda xy: xy @ [[a, d], [b, e]] + [c, f])


def open_raster(origin: Origin, driver: str) -> Raster | None:
    """The first band of the file, or None after reporting why it cannot be used."""
    if not file_exists(origin):
        return None
    if origin.spec.layer or origin.spec.columns:
        origin.say("errors", "a raster has no `layer` or `columns`. Remove these settings.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", NotGeoreferencedWarning)
            with rasterio.open(origin.spec.path, driver=driver) as file:
                stored = file.read(1, masked=True, out_dtype=np.float32).filled(np.nan)
                values = stored * np.float32(file.scales[0]) + np.float32(file.offsets[0])
                transform, own_crs, unit, bands = (
                    file.transform,
                    file.crs,
                    file.units[0],
                    file.count,
                )
    except NotGeoreferencedWarning:
        origin.say("errors", "the raster has no coordinates. Give a georeferenced one.")
        return None
    except RasterioError as error:
        origin.say("errors", f"the raster cannot be read ({error}). Export it again as a GeoTIFF.")
        return None
    if bands > 1:
        origin.say(
            "warnings", f"the first of {bands} bands is taken as altitudes. Check that it is."
        )
    origin.crs = declared_crs(origin, own_crs.to_wkt(version="WKT2_2019") if own_crs else None)
    values *= np.float32(_UNITS_M.get((unit or "").lower()) or reference_systems.z_unit_m(origin))

    low, high = ALTITUDE_RANGE_M
    gaps = ~((values >= low) & (values <= high))
    if gaps.all():
        origin.say(
            "errors", f"no cell has an altitude from {low:g} to {high:g} m. Give a terrain model."
        )
        return None
    if gaps.any():
        origin.say(
            "repairs",
            f"{gaps.sum():,} of {gaps.size:,} cells have no data or an impossible altitude, and "
            "are filled from the cells around them.",
        )
        values = _interpolate_gaps(np.where(gaps, np.nan, values))
    raster = Raster(origin, values, transform)
    possible = reference_systems.degrees_are_possible(origin, shapely.bounds(raster.outline))
    return raster if possible and origin.crs is not None else None


def place_raster(raster: Raster, crs: CRS) -> tuple[RasterTerrain, shapely.Polygon] | None:
    """The surface in `crs` and the area that the file covers there."""
    altitude_m, transform, outline = raster.altitude_m, raster.transform, raster.outline
    moves = reference_systems.needs_reprojection(raster.origin, crs)
    if moves:
        xy = reference_systems.reproject(raster.origin, shapely.get_coordinates(outline), crs)
        if xy is None:
            return None
        outline = shapely.Polygon(xy)
    if moves or transform.b or transform.d:
        altitude_m, transform = _warp(raster, outline, crs)

    rows, columns = altitude_m.shape
    west = transform.c + transform.a * (0.5 if transform.a > 0 else columns - 0.5)
    south = transform.f + transform.e * (0.5 if transform.e > 0 else rows - 0.5)
    altitude_m = altitude_m[:: int(np.sign(transform.e)), :: int(np.sign(transform.a))]
    altitude_m = np.pad(altitude_m, ((0, int(rows == 1)), (0, int(columns == 1))), mode="edge")
    surface = RasterTerrain(
        np.ascontiguousarray(altitude_m), west, south, abs(transform.a), abs(transform.e)
    )
    return surface, outline


def _warp(raster: Raster, outline: shapely.Polygon, crs: CRS) -> tuple[Cells, Affine]:
    """Resample to square, north-up cells of the same area as the file's."""
    from rasterio.warp import Resampling, reproject

    assert raster.origin.crs is not None
    cell_m = np.sqrt(outline.area / raster.altitude_m.size)
    west, south, east, north = outline.bounds
    shape = (int(np.ceil((north - south) / cell_m)), int(np.ceil((east - west) / cell_m)))
    transform = Affine(cell_m, 0, west, 0, -cell_m, north)
    altitude_m = np.full(shape, np.nan, np.float32)
    reproject(
        raster.altitude_m,
        altitude_m,
        src_transform=raster.transform,
        src_crs=raster.origin.crs.to_2d().to_wkt(),
        dst_transform=transform,
        dst_crs=crs.to_wkt(),
        dst_nodata=np.nan,
        resampling=Resampling.bilinear,
        XSCALE=1,  # or GDAL widens its kernel, which smooths crests and bends planes
        YSCALE=1,
    )
    return _continue_outwards(altitude_m), transform


def _interpolate_gaps(altitude_m: Cells) -> Cells:
    """Bridge gaps linearly along rows and columns, trusting the shorter span more.

    Unlike inverse-distance weighting this keeps a slope plane, so a hole makes no edge that
    would diffract.
    """
    (along_rows, row_weight), (along_columns, column_weight) = map(
        _bridge, (altitude_m, altitude_m.T)
    )
    with np.errstate(invalid="ignore"):  # no span either way: the gap is open to a corner
        bridged_m = (along_rows * row_weight + (along_columns * column_weight).T) / (
            row_weight + column_weight.T
        )
    return _continue_outwards(np.where(np.isnan(altitude_m), bridged_m, altitude_m))


def _bridge(altitude_m: Cells) -> tuple[Cells, Cells]:
    """Each row's gaps filled linearly, and 1 / the width of the gap; both 0 where it is open."""
    bridged_m, weight = np.zeros_like(altitude_m), np.zeros_like(altitude_m)
    for row in np.flatnonzero(np.isnan(altitude_m).any(axis=1)):
        known = np.flatnonzero(~np.isnan(altitude_m[row]))
        if len(known) > 1:
            between = np.arange(known[0], known[-1])
            bridged_m[row, between] = np.interp(between, known, altitude_m[row, known])
            weight[row, between] = np.repeat(1 / np.diff(known), np.diff(known))
    return bridged_m, weight


def _continue_outwards(altitude_m: Cells) -> Cells:
    gaps = np.isnan(altitude_m)
    if not gaps.any():
        return altitude_m
    from scipy.ndimage import distance_transform_edt

    nearest = distance_transform_edt(gaps, return_distances=False, return_indices=True)
    return altitude_m[tuple(nearest)]
