"""The cells of a terrain as its files hold them: one raster, a list of points, or many tiles."""

import io
import re
import warnings
import xml.etree.ElementTree as ET
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
from affine import Affine
from rasterio.errors import NotGeoreferencedWarning

from cnossos_grid.layers import local
from cnossos_grid.layers.numbers import is_number
from cnossos_grid.limits import MAX_TEXT_BYTES
from cnossos_grid.terrain.blocks import Cells
from cnossos_grid.text import decode

_DRIVERS = {".tif": "GTiff", ".tiff": "GTiff", ".asc": "AAIGrid", ".vrt": "VRT"}
# GDAL would otherwise keep what it has read, up to a twentieth of the machine's memory.
_GDAL = local.NO_NETWORK | {"GDAL_CACHEMAX": 64 * 2**20}
_OPEN_FILES = 32
_OFF_LATTICE = 0.02  # of a cell
_SPARSEST_XYZ = 20  # cells per point


class RasterFileError(ValueError):
    """The message names the cause and the remedy."""


@dataclass(frozen=True)
class RasterFile:
    shape: tuple[int, int]
    transform: Affine
    read: Callable[[slice, slice], Cells]  # NaN where there is no data
    paths: list[Path]
    crs_wkt: str | None = None
    unit: str = ""
    bands: int = 1


def open_raster_file(path: Path) -> RasterFile:
    opener = lru_cache(_OPEN_FILES)(_open_with_gdal)
    if not path.is_dir():
        return _open_one(path, opener)
    paths = [each for each in sorted(path.rglob("*")) if not each.name.startswith(".")]
    tiles = [p for p in paths if p.suffix.lower() in (".tif", ".tiff", ".asc", ".xyz")]
    if not tiles:
        raise RasterFileError(
            "the folder holds no .tif, .asc or .xyz file. Unpack the tiles there."
        )
    return _mosaic([_open_one(tile, opener) for tile in tiles])


def _open_with_gdal(path: Path) -> rasterio.DatasetReader:
    with rasterio.Env(**_GDAL), warnings.catch_warnings():
        warnings.simplefilter("error", NotGeoreferencedWarning)
        return rasterio.open(path, driver=_DRIVERS[path.suffix.lower()])


def _open_one(path: Path, opener: Callable[[Path], rasterio.DatasetReader]) -> RasterFile:
    if path.suffix.lower() == ".xyz":
        return _read_xyz(path)
    paths, file = local.raster_files(path), opener(path)
    covered = _covered_by_sources(path) if path.suffix.lower() == ".vrt" else []

    def read(*window: slice) -> Cells:
        with rasterio.Env(**_GDAL):
            file, area = opener(path), tuple((each.start, each.stop) for each in window)
            stored = file.read(1, window=area, masked=True, out_dtype=np.float32).filled(np.nan)
        if covered:
            stored[~_within(covered, *window)] = np.nan
        return stored * np.float32(file.scales[0]) + np.float32(file.offsets[0])

    crs_wkt = file.crs.to_wkt(version="WKT2_2019") if file.crs else None
    return RasterFile(
        file.shape, file.transform, read, paths, crs_wkt, file.units[0] or "", file.count
    )


def _covered_by_sources(path: Path) -> list[list[float]]:
    """Left, top, width and height of each. Between them a VRT without a no-data value reads 0."""
    root = ET.parse(path).getroot()
    boxes = [
        [float(box.get(key, 0)) for key in ("xOff", "yOff", "xSize", "ySize")]
        for box in root.iter("DstRect")
    ]
    return boxes if len(boxes) == len(list(root.iter("SourceFilename"))) else []


def _within(boxes: list[list[float]], rows: slice, columns: slice) -> np.ndarray:
    inside = np.zeros((rows.stop - rows.start, columns.stop - columns.start), bool)
    for left, top, width, height in boxes:
        down, across = (
            slice(max(round(first - own.start), 0), max(round(first + size - own.start), 0))
            for first, size, own in ((top, height, rows), (left, width, columns))
        )
        inside[down, across] = True
    return inside


def _read_xyz(path: Path) -> RasterFile:
    """Points of a lattice in any order and with any missing, of which GDAL takes neither."""
    remedy = "Give x, y and the altitude in each line."
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise RasterFileError(f"{path.name} is too large for text. Convert it to a GeoTIFF.")
    try:
        text = decode(path.read_bytes())[0].strip()
        last = text[text.rfind("\n") + 1 :]
        has_decimal_commas = len(re.split(r"[\s;]+", last.replace(", ", ","))) >= 3
        text = text.replace(",", "." if has_decimal_commas else " ").replace(";", " ")
        starts = [[*line.split(), ""][0] for line in text[:4000].split("\n")]
        titles = list(map(is_number, starts)).index(True)
        table = pd.read_csv(
            io.StringIO(text), sep=r"\s+", header=None, skiprows=titles, usecols=[0, 1, 2]
        )
        x, y, z = table.to_numpy(float).T
    except ValueError as error:
        raise RasterFileError(f"{path.name} cannot be read ({error}). {remedy}") from None
    (column, west, width_m), (row, north, height_m) = _lattice(x, path), _lattice(-y, path)
    shape = int(row.max()) + 1, int(column.max()) + 1
    if shape[0] * shape[1] > _SPARSEST_XYZ * len(z):
        raise _irregular(path)
    cells = np.full(shape, np.nan, np.float32)
    cells[row, column] = z
    transform = Affine(width_m, 0, west - width_m / 2, 0, -height_m, height_m / 2 - north)
    beside = path.with_suffix(".prj")
    crs_wkt = decode(beside.read_bytes())[0] if beside.is_file() else None
    return RasterFile(shape, transform, lambda r, c: cells[r, c].copy(), [path], crs_wkt)


def _lattice(values: np.ndarray, path: Path) -> tuple[np.ndarray, float, float]:
    """Each value's index, the first value, and the step."""
    distinct = np.unique(values)
    if len(distinct) < 2 or not np.isfinite(distinct).all():
        raise _irregular(path)
    step = np.ptp(distinct) / np.rint(np.diff(distinct) / np.diff(distinct).min()).sum()
    index = (values - distinct[0]) / step
    if np.abs(index - np.rint(index)).max() > _OFF_LATTICE:
        raise _irregular(path)
    return np.rint(index).astype(np.int64), float(distinct[0]), float(step)


def _irregular(path: Path) -> RasterFileError:
    return RasterFileError(
        f"the points of {path.name} are not on a lattice. Give them as a CSV file with the columns "
        "x, y and altitude, and they are triangulated."
    )


def _mosaic(tiles: list[RasterFile]) -> RasterFile:
    first = tiles[0]
    remedy = "Merge the tiles, as with gdalwarp."
    corners = np.array([~first.transform @ (t.transform.c, t.transform.f) for t in tiles])[:, ::-1]
    known = next((tile for tile in tiles if tile.crs_wkt), first)
    for tile, corner in zip(tiles, corners, strict=True):
        steps = [
            (each.transform.a, each.transform.b, each.transform.d, each.transform.e)
            for each in (tile, first)
        ]
        if tile.crs_wkt and rasterio.CRS.from_wkt(tile.crs_wkt) != rasterio.CRS.from_wkt(
            known.crs_wkt
        ):
            raise RasterFileError(
                f"{tile.paths[0].name} and {known.paths[0].name} differ in CRS. {remedy}"
            )
        if (
            not np.allclose(steps[0], steps[1], atol=0)
            or np.abs(corner - np.rint(corner)).max() > _OFF_LATTICE
        ):
            raise RasterFileError(
                f"{tile.paths[0].name} and {first.paths[0].name} have unlike cells. {remedy}"
            )
    top, left = np.rint(corners).min(axis=0)
    starts = np.rint(corners - (top, left)).astype(np.int64)
    stops = starts + [tile.shape for tile in tiles]

    def read(rows: slice, columns: slice) -> Cells:
        start, stop = np.array([rows.start, columns.start]), np.array([rows.stop, columns.stop])
        cells, low, high = (
            np.full(stop - start, np.nan, np.float32),
            np.maximum(starts, start),
            np.minimum(stops, stop),
        )
        for number in np.flatnonzero((low < high).all(axis=1)):
            own, here = (
                tuple(map(slice, (low[number] - origin).tolist(), (high[number] - origin).tolist()))
                for origin in (starts[number], start)
            )
            cells[here] = np.fmax(cells[here], tiles[number].read(*own))
        return cells

    transform = first.transform @ Affine.translation(left, top)
    rows, columns = stops.max(axis=0).tolist()
    return RasterFile((rows, columns), transform, read, [], known.crs_wkt, first.unit, first.bands)
