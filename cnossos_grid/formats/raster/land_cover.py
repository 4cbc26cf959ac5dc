"""A raster of land-cover classes or of G itself, as polygons with a `g`."""

from collections import Counter
from dataclasses import replace
from functools import partial

import numpy as np
import shapely
from pyproj import CRS

from cnossos_grid.arrays import Floats, Geometries
from cnossos_grid.features.layer import LayerFile
from cnossos_grid.formats.content import Content
from cnossos_grid.formats.crs import needs_reprojection, reproject, transform_points
from cnossos_grid.formats.raster.cells import everywhere, to_map, windows
from cnossos_grid.formats.raster.outlines import (
    BLOCK,
    NO_LABEL,
    corners_between,
    outlines,
    whole_blocks,
    with_shared_corners,
)
from cnossos_grid.formats.raster.thematic import Thematic, open_thematic
from cnossos_grid.formats.rows import TableError
from cnossos_grid.project.land_cover import (
    ADD_CLASSES,
    CLASSES_FORMS,
    ground_factors,
    unknown_classes,
)
from cnossos_grid.terrain.blocks import Cells

MOST_CELLS, MOST_CORNERS = 400_000_000, 30_000_000
_STEPS = 1000  # of G from 0 to 1
_READ_AT_ONCE = (4 * BLOCK, 4 * BLOCK)


def read_land_cover(origin: LayerFile) -> Content:
    """Neighbouring cells of equal G are one feature."""
    table = None if origin.spec.classes is None else _by_number(ground_factors(origin.spec))
    raster = open_thematic(origin, MOST_CELLS)
    file, crs, corners, found = raster.file, _final_crs(raster), 0, []
    blocks = whole_blocks(raster.rows, file.shape[0]), whole_blocks(raster.columns, file.shape[1])
    without_g: Counter[str] = Counter()
    for rows, columns in windows(blocks, _READ_AT_ONCE, file.transform, everywhere):
        cells = _read_with_rim(raster, rows, columns)
        g = (
            _looked_up(cells, table)
            if table
            else np.where((cells >= 0) & (cells <= 1), cells, np.nan)
        )
        needed = tuple(
            slice(max(window.start - own.start, 0), max(window.stop - own.start, 0))
            for window, own in ((raster.rows, rows), (raster.columns, columns))
        )
        is_lacking = np.isnan(g[1:-1, 1:-1][needed])
        values, counts = np.unique(cells[1:-1, 1:-1][needed][is_lacking], return_counts=True)
        if table is None:
            _refuse_classes(values[~np.isnan(values)])
        without_g.update({f"{v:.10g}": n for v, n in zip(values, counts.tolist(), strict=True)})
        polygons, zone_g = _zones(g, rows.start, columns.start)
        found.append((_placed(raster, polygons, crs), zone_g))
        corners += int(shapely.get_num_coordinates(polygons).sum())
        if corners > MOST_CORNERS:
            raise TableError(
                f"its zones of equal G have over {MOST_CORNERS:,} corners, which is the limit. Map "
                "the region in parts, or give larger cells or fewer values of G."
            )
    _report_gaps(raster, without_g)
    polygons, zone_g = (np.concatenate(each) for each in zip(*found, strict=True))
    return Content(polygons, [("g", zone_g)], crs)


def _read_with_rim(raster: Thematic, *window: slice) -> Cells:
    """With one more cell on each side, which is NaN beyond the file."""
    wider, padding = [], []
    for own, size in zip(window, raster.file.shape, strict=True):
        wider.append(slice(max(own.start - 1, 0), min(own.stop + 1, size)))
        padding.append((int(own.start == 0), int(own.stop == size)))
    return np.pad(raster.read(*wider), padding, constant_values=np.nan)


def _zones(g: Floats, top: int, left: int) -> tuple[Geometries, Floats]:
    """The polygons within the rim, in columns and rows, and their G."""
    labels = np.where(np.isnan(g), NO_LABEL, np.rint(g * _STEPS)).astype(np.int32)
    polygons, own = outlines(labels[1:-1, 1:-1], top, left)
    is_corner = corners_between(labels, top, left)
    return with_shared_corners(polygons, is_corner, top, left), own / _STEPS


def _final_crs(raster: Thematic) -> CRS:
    """The project's if possible, since a layer that is reprojected later is held twice.

    A `crs` in the project file has the last word on the layer's CRS, so the zones stay in that.
    """
    origin, window = replace(raster.origin, crs=raster.crs), raster.origin.window
    if window is None or origin.spec.crs or not needs_reprojection(origin, window.crs):
        return raster.crs
    rows, columns = raster.rows, raster.columns
    read = shapely.box(columns.start, rows.start, columns.stop, rows.stop)
    xy = shapely.get_coordinates(to_map(raster.file.transform, read))[:-1]
    if not np.isfinite(transform_points(raster.crs, window.crs, xy)).all():
        return raster.crs  # placing the layer reports it
    reproject(origin, xy, window.crs)  # for its findings
    return window.crs


def _placed(raster: Thematic, polygons: Geometries, crs: CRS) -> Geometries:
    polygons = to_map(raster.file.transform, polygons)
    if crs is raster.crs or not len(polygons):
        return polygons
    return np.asarray(shapely.transform(polygons, partial(transform_points, raster.crs, crs)))


def _by_number(table: dict[str, float]) -> dict[float, float]:
    try:
        return {float(code): g for code, g in table.items()}
    except ValueError:
        raise TableError(f"the classes of a raster are numbers. Give {CLASSES_FORMS}.") from None


def _looked_up(cells: Cells, table: dict[float, float]) -> Floats:
    codes, g = np.array(sorted(table.items())).T
    place = np.searchsorted(codes.astype(np.float32), cells).clip(max=len(codes) - 1)
    return np.where(codes.astype(np.float32)[place] == cells, g[place], np.nan)


def _refuse_classes(values: Cells) -> None:
    if len(values):
        raise TableError(
            f"it has values such as {values[-1]:g}, and G is from 0 to 1. If they are land cover, "
            f"add {CLASSES_FORMS}. If that one stands for missing data, list it in `no_data`."
        )


def _report_gaps(raster: Thematic, without_g: Counter[str]) -> None:
    origin, cell_m2 = raster.origin, raster.cell_m2
    if empty := without_g.pop("nan", 0):
        origin.say(
            "warnings",
            f"{empty * cell_m2 / 1e4:,.2f} ha have no data, so `propagation.ground_g` counts "
            "there. Fill the gaps if that is not right.",
        )
    if without_g:
        what = unknown_classes({code: cells * cell_m2 for code, cells in without_g.items()})
        origin.say("warnings", f"{what}. {ADD_CLASSES}")
