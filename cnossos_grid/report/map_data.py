"""What a map of levels shows, packed as level_map.js reads it. Levels are in tenths of a dB."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from cnossos_grid.arrays import Flags, Floats, Rows
from cnossos_grid.figures import colours
from cnossos_grid.figures.area_sources import source_areas
from cnossos_grid.figures.map_view import view_of
from cnossos_grid.levels import Grid, Levels
from cnossos_grid.levels.interpolation.walls import (
    centres,
    squares_met,
    standing_barriers,
    to_map,
    walls_of,
)
from cnossos_grid.report.packing import pack, pack_places
from cnossos_grid.report.shapes import pack_lines, pack_polygons
from cnossos_grid.site import Barriers, Receivers, Site, Sources

MAP_SCRIPTS = ("levels.js", "shapes.js", "level_map.js", "street_names.js", "loading.js")
SILENT, _UNMAPPED = -32000, -32001
MOST_CELLS, _MOST_CELLS_ACROSS = 2_000_000, 16_000
_MOST_POINTS = 100_000
# Packing moves a wall by up to 0.07 m, and so could take it past a centre that is this close.
_NEAR_WALL_M, _OFF_WALL_M = 0.075, 0.15


@dataclass(frozen=True)
class ShownCells:
    """Evenly spread cells of a grid, or all of them."""

    grid: Grid
    rows: Rows
    columns: Rows
    level_db: dict[str, NDArray[np.float32]]
    indoors: Flags
    unmapped: Flags


@dataclass(frozen=True)
class ShownPoints:
    """The receivers, and then the façade points at 4 m unless they are very many."""

    places: Receivers
    listed: int
    level_db: dict[str, NDArray[np.float32]]


def map_data(levels: Levels, site: Site, scheme: colours.Scheme) -> dict[str, Any]:
    quantities, bounds = levels.quantities, view_of(levels.layout).bounds
    suffixes = ["", *(f"_{kind}" for kind in quantities.separate_kinds)]
    names = [name + suffix for suffix in suffixes for name in quantities.indicators]
    cells, points = shown_cells(levels, names, MOST_CELLS), shown_points(levels, names)
    data = frame_data(bounds, scheme)
    data |= site_data(site, cells, points, shapely.box(*bounds), np.array(bounds[:2]))
    data["points"]["levels"] = {n: pack(tenths(db), "<i2") for n, db in points.level_db.items()}
    if cells is not None:
        data["grid"]["levels"] = {
            n: pack(tenths(db, cells.unmapped), "<i2") for n, db in cells.level_db.items()
        }
    return data


def shown_cells(levels: Levels, names: list[str], most: int) -> ShownCells | None:
    if levels.on_grid is None:
        return None
    grid = levels.on_grid.grid
    across = min(int(max(grid.shape) * np.sqrt(most / grid.cell_count)), _MOST_CELLS_ACROSS)
    cells = grid.thinned(levels.on_grid.read, [*names, "outside_area", "building_mask"], across)
    indoors = cells.pop("building_mask")
    unmapped = cells.pop("outside_area", np.zeros_like(indoors))
    return ShownCells(grid, *grid.evenly_spread(across), cells, indoors, unmapped)


def shown_points(levels: Levels, names: list[str]) -> ShownPoints:
    layout, places, values = levels.layout, [np.empty((0, 3))], []
    for points, found in (
        (layout.listed, levels.at_receivers()),
        (layout.facades, levels.at_facades()),
    ):
        if points is not None and (points is layout.listed or len(points.x) <= _MOST_POINTS):
            shown = (points.height_m == 4) | (points is layout.listed)
            places.append(np.column_stack([points.x, points.y, points.height_m])[shown])
            values.append({name: found[name][shown] for name in names})
    level_db = {name: np.concatenate([[], *(each[name] for each in values)]) for name in names}
    return ShownPoints(Receivers(*np.vstack(places).T), layout.listed_count, level_db)


def frame_data(bounds: tuple[float, ...], scheme: colours.Scheme) -> dict[str, Any]:
    """The map's place and colours. With a grid, `bounds` are the grid's."""
    return {
        "size": [bounds[2] - bounds[0], bounds[3] - bounds[1]],
        "corner": list(map(float, bounds[:2])),
        "silent": SILENT,
        "edges": colours.BAND_EDGES_DB,
        "colours": scheme.colours,
        "inks": colours.SOURCES | {"barrier": colours.BARRIER, "roof": colours.ROOF},
        "silence": colours.SILENCE,
    }


def site_data(
    site: Site, cells: ShownCells | None, points: ShownPoints, box: shapely.Polygon, corner: Floats
) -> dict[str, Any]:
    """The shapes in `box`, and the places of the levels."""
    lines, areas = {}, {}
    for kind, sources in site.sources.items():
        areas[kind], is_area = source_areas(site, kind)
        lines[kind] = _ends(sources)[~is_area]
    lines["barrier"] = _ends(site.barriers)
    xy = np.column_stack([points.places.x, points.places.y])
    return {
        "grid": cells and _grid(cells, site, corner),
        "points": {"listed": points.listed, "places": pack_places(xy, corner)},
        "buildings": pack_polygons(site.buildings.footprints, box, corner),
        "overhangs": pack_polygons(site.overhangs.buildings.footprints, box, corner),
        "areas": {n: pack_polygons(each, box, corner) for n, each in areas.items() if len(each)},
        "lines": {n: pack_lines(each, box, corner) for n, each in lines.items() if len(each)},
    }


def tenths(level_db: NDArray[np.floating], unmapped: Any = False) -> Rows:
    rounded = np.nan_to_num(np.rint(level_db * 10), nan=SILENT)
    return np.where(unmapped, _UNMAPPED, rounded).astype(np.int64)


def _grid(cells: ShownCells, site: Site, corner: Floats) -> dict[str, Any]:
    grid, rows, columns = cells.grid, cells.rows, cells.columns
    return {
        "spacing": grid.spacing_m,
        "rows": pack(rows),
        "columns": pack(columns),
        "is_thinned": (len(rows), len(columns)) != grid.shape,
        "barriers": pack_lines(standing_barriers(site, grid), shapely.box(*grid.bounds), corner),
        "vantages": _vantages(grid, site, rows, columns, corner),
        "indoors": pack(cells.indoors, "<i2"),
    }


def _vantages(grid: Grid, site: Site, rows: Rows, columns: Rows, corner: Floats) -> dict[str, Any]:
    """For the centres that are all but on a wall, places that are clearly on the same side."""
    x, y = centres(grid, columns, rows)
    found = [_near_centres(walls, x, y) for walls in walls_of(site, grid)]
    cell, away = (np.concatenate(each) for each in zip(*found, strict=True))
    cells, which = np.unique(cell, return_inverse=True)
    direction = np.zeros(len(cells), complex)
    np.add.at(direction, which, away / np.abs(away))
    row, column = np.divmod(cells, len(x))
    moved = x[column] + 1j * y[row] + _OFF_WALL_M * np.exp(1j * np.angle(direction))
    places = to_map(grid, np.column_stack([moved.real, moved.imag]))
    return {"cells": pack(cells), "places": pack_places(places, corner)}


def _near_centres(walls: Floats, x: Floats, y: Floats) -> tuple[Rows, NDArray[np.complex128]]:
    """The cell of each centre that is close to a wall, and the step from the wall to it."""
    # A wall that comes so close enters the centre's own cell.
    borders = (np.r_[-np.inf, (each[1:] + each[:-1]) / 2, np.inf] for each in (x, y))
    wall, row, column = squares_met(walls, *borders)
    centre, (start, end) = x[column] + 1j * y[row], (walls[wall] @ (1, 1j)).T
    along = np.clip(((centre - start) / (end - start)).real, 0, 1)
    away = centre - start - along * (end - start)
    near = (np.abs(away) < _NEAR_WALL_M) & (away != 0)
    return (row * len(x) + column)[near], away[near]


def _ends(lines: Sources | Barriers) -> Floats:
    return np.stack([lines.start[:, :2], lines.end[:, :2]], axis=1)
