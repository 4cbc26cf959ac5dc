"""A population grid, whose cells are shared among the homes as districts are.

The cells are no districts of the tables, so this ends in figures by building.
"""

from dataclasses import dataclass

import numpy as np
import shapely

from cnossos_grid.arrays import Flags, Floats, Geometries, Rows
from cnossos_grid.features.layer import Layer
from cnossos_grid.geometry.heights import drop_z
from cnossos_grid.geometry.parts import POLYGONS, parts_of, valid_polygons
from cnossos_grid.layers.buildings.census import Parts, cut_into_parts, share_totals, shifted_with
from cnossos_grid.layers.buildings.overlaps import Shared
from cnossos_grid.layers.districts import Districts
from cnossos_grid.layers.population import DWELLINGS, FLOOR_AREA, PEOPLE, as_people, read_counts
from cnossos_grid.project import Exposure
from cnossos_grid.site import Buildings

_AROUND_BUILDINGS_M = 100.0  # as the margin of the default grid
_NOTICEABLE = 0.5  # people


@dataclass(frozen=True)
class PopulationGrid:
    layer: Layer
    polygons: Geometries  # by row of the layer; None where it has none
    totals: Floats  # (people or dwellings, row), NaN where not given
    is_by_area: Flags  # whether a row's people follow from its floor area
    built_up: Rows  # the rows that have a total, and a building in them
    cells: Districts  # of those rows

    def reaches(self, footprints: Geometries) -> Flags:
        return self.cells.overlap(footprints, np.ones(len(self.built_up), bool))


@dataclass(frozen=True)
class GridShares:
    """What the grid gives to each row of the buildings layer."""

    counts: Floats  # (people or dwellings, row); NaN dwellings where the grid has none
    covered: Floats  # the share of its footprint that is in cells with a total
    is_by_area: Flags
    left: Floats  # (people or dwellings, row of the grid) that no home took; negative if too few
    is_cut_off: Flags  # from shifts beyond the window


def read_population_grid(layer: Layer, buildings: Buildings, settings: Exposure) -> PopulationGrid:
    drop_z(layer)
    (parts,) = parts_of(layer, POLYGONS)
    shapes, rows = valid_polygons(layer, *parts)
    polygons = np.full(len(layer), None)
    polygons[rows] = shapes
    if not layer.present([*PEOPLE, *DWELLINGS, *FLOOR_AREA]):
        layer.report_missing_column("population", "the people in each cell")
    counts = read_counts(layer)
    totals = np.array([as_people(counts, settings), counts[1]])
    totals[:, shapely.is_missing(polygons)] = np.nan
    built_up = np.unique(shapely.STRtree(polygons).query(buildings.footprints)[1])
    built_up = built_up[~np.isnan(totals[0, built_up])]
    _check_overlaps(layer, polygons, built_up)
    cells = Districts([""] * len(built_up), polygons[built_up])
    is_by_area = np.isnan(counts[0]) & ~np.isnan(counts[2])
    return PopulationGrid(layer, polygons, totals, is_by_area, built_up, cells)


def _check_overlaps(layer: Layer, polygons: Geometries, rows: Rows) -> None:
    """By the cells' middles, which finds copies and a coarser grid at little cost."""
    middles = shapely.point_on_surface(polygons[rows])
    one, other = shapely.STRtree(polygons[rows]).query(middles, "within")
    layer.report(
        "warnings",
        rows[one[one != other]],
        "cells lie on others, and the people of both count",
        "Give one grid, with each cell once.",
    )


def share_grid(
    grid: PopulationGrid,
    buildings: Buildings,
    shared: Shared,
    stated: Floats,
    estimate: Floats,
    settings: Exposure,
    at_edge: Flags,
) -> GridShares:
    """`stated` has the buildings' own people and dwellings; `estimate` those by their size."""
    rows, outside = len(estimate), len(grid.built_up)
    volume_m3 = np.zeros(rows)
    volume_m3[buildings.feature] = shapely.area(buildings.footprints) * buildings.height_m
    has_total = np.arange(outside + 1) < outside
    parts = cut_into_parts(buildings, shared, grid.cells, np.full(rows, outside), has_total)
    counts, left = np.empty((2, len(parts.row))), np.nan_to_num(grid.totals)
    is_cut_off = np.zeros(rows, bool)
    for column in (0, 1):
        totals = np.append(grid.totals[column, grid.built_up], np.nan)
        counts[column], remainders = share_totals(parts, stated[column], totals, volume_m3)
        left[column, grid.built_up] = remainders[:-1]
        is_cut_off |= shifted_with(parts, stated[column], totals, volume_m3, at_edge)
    covered = parts.covered(has_total)
    counts[0] = np.where(np.isnan(counts[0]), parts.estimated(estimate, covered), counts[0])
    has_dwellings = parts.by_row(1.0 * ~np.isnan(counts[1])) > 0
    counts[1] = np.where(np.isnan(counts[1]), counts[0] / settings.people_per_dwelling, counts[1])
    dwellings = np.where(has_dwellings, parts.by_row(counts[1]), np.nan)
    is_by_area = parts.covered(np.append(grid.is_by_area[grid.built_up], False)) > 0.5
    return GridShares(
        np.array([parts.by_row(counts[0]), dwellings]), covered, is_by_area, left, is_cut_off
    )


def fill_from_grid(parts: Parts, counts: Floats, shares: GridShares) -> None:
    """Give the grid's figures to the parts in `counts` that no district has given any."""
    is_open = np.isnan(counts[0]) & (shares.covered > 0)[parts.row]
    from_grid = shares.counts[:, parts.row] * parts.shares(parts.unshared)
    np.copyto(counts, from_grid, where=is_open & np.isnan(counts))


def unhoused_people(
    grid: PopulationGrid,
    shares: GridShares,
    buildings: Buildings,
    area: shapely.Geometry | None,
    districts: Districts,
    has_total: Flags,
) -> Floats:
    """(district or none, people or dwellings) in the cells of the map that have no home left.

    A grid goes on far beyond the map, so how much of it was read must not decide who counts.
    """
    layer, left = grid.layer, np.maximum(shares.left, 0)
    rows = np.flatnonzero(left.any(axis=0))
    cell, district, part_m2 = districts.divide(_on_map(grid.polygons[rows], buildings, area))
    cell = rows[cell]
    in_part = left[:, cell] * part_m2 / shapely.area(grid.polygons[cell])
    beyond = left[0] - np.bincount(cell, in_part[0], len(layer))
    in_part[:, has_total[district]] = 0  # they are among the district's total
    on_map = np.bincount(cell, in_part[0], len(layer))
    if on_map.sum() > _NOTICEABLE:
        middle = grid.polygons[on_map.argmax()].centroid
        layer.report(
            "warnings",
            on_map > 0,
            f"{on_map.sum():,.0f} people have no residential building left to go to, most of all "
            f"in the cell at ({middle.x:.0f}, {middle.y:.0f})",
            "They are counted without a level; check the buildings.",
        )
    if beyond.sum() > _NOTICEABLE and area is not None:
        layer.say("defaults", "people outside `layers.area` are not counted.")
    elif beyond.sum() > _NOTICEABLE:
        layer.report(
            "warnings",
            beyond > 1e-6,
            f"{beyond.sum():,.0f} people in cells beyond the extent of the buildings are not "
            "counted, nor are any farther out",
            "To say where people count, give `layers.area`.",
        )
    return np.column_stack([np.bincount(district, each, len(has_total)) for each in in_part])


def _on_map(cells: Geometries, buildings: Buildings, area: shapely.Geometry | None) -> Geometries:
    """The part of each cell in the area; without one, the whole cells around the buildings."""
    if area is None:
        extent = shapely.envelope(shapely.geometrycollections(buildings.footprints))
        is_near = shapely.dwithin(extent, cells, _AROUND_BUILDINGS_M)
        return np.where(is_near, cells, shapely.Polygon())
    shapely.prepare(area)
    parts = np.where(shapely.intersects(area, cells), cells, shapely.Polygon())
    is_cut = ~shapely.is_empty(parts) & ~shapely.contains(area, cells)
    parts[is_cut] = shapely.intersection(cells[is_cut], area)
    return parts


def report_grid(
    grid: PopulationGrid, shares: GridShares, homes: Layer, is_open: Flags, in_district: Flags
) -> None:
    """`is_open` are the counted homes with no figure of their own, by row of `homes`."""
    grid.layer.report(
        "warnings",
        shares.left[0] < -_NOTICEABLE,
        "their buildings alone have more people",
        "The buildings' own figures are used.",
    )
    homes.report(
        "warnings",
        is_open & in_district & (shares.covered > 0),
        "they are in a district with a total, which counts there in place of `layers.population`",
        "To use the grid, ignore the districts' `population`.",
    )
    is_open = is_open & ~in_district
    homes.report(
        "warnings",
        is_open & (shares.covered < 0.5),
        "`layers.population` has no data for these homes, so their people are estimated",
        "If a raster's no-data means nobody, give it defaults = { population = 0 }.",
    )
    homes.report(
        "warnings",
        is_open & (shares.covered >= 0.5) & (shares.counts[0] == 0),
        "`layers.population` leaves no people for these homes",
        "If they are lived in, give their `population`.",
    )
