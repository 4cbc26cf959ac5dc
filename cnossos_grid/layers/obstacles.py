"""Buildings and barriers."""

from typing import NamedTuple

import numpy as np
import shapely

from cnossos_grid.bands import BANDS_HZ
from cnossos_grid.layers import geometry, repairs
from cnossos_grid.layers.layer import Layer, Rows
from cnossos_grid.site import Barriers, Buildings, Floats, Geometries
from cnossos_grid.terrain import FlatTerrain, Terrain

NO_BUILDINGS = Buildings(
    np.empty(0, object),
    np.empty(0),
    np.empty((0, len(BANDS_HZ))),
    np.empty(0),
    np.empty(0, np.int64),
)
NO_BARRIERS = Barriers(
    np.empty((0, 3)), np.empty((0, 3)), np.empty(0, bool), np.empty((0, len(BANDS_HZ))), np.empty(0)
)

FLOORS = ["floors", "storeys", "levels"]
STOREY_M = 3.0  # ÖAL 28:2021, (55) and (61)

_REFLECTORS = ("smooth", "structured", "absorbing", "highly_absorbing")
_UNKNOWN_HEIGHT_M, _SUSPECT_HEIGHT_M = 6.0, 250.0
_OUTLINE_STEP_M = 2.0  # how closely an outline is searched for its lowest ground


class Surfaces(NamedTuple):
    """How walls reflect where they have no `absorption`."""

    absorption: float
    loss_by_kind_db: tuple[float, ...]  # of `_REFLECTORS`, in a broadband method


def read_buildings(
    layer: Layer, terrain: Terrain, surfaces: Surfaces
) -> tuple[Buildings, Barriers]:
    """The layer's polygons as buildings, and its lines as thin walls."""
    geometry.settle_z(layer)
    repairs.remove_spikes(layer)
    polygons, lines = geometry.parts_of(layer, geometry.POLYGONS, geometry.LINES)
    height_m = _building_heights(layer)
    absorption = _absorption(layer, surfaces)
    layer.report("defaults", lines[1], "lines are taken as thin walls")
    walls = _walls(layer, *lines, height_m, absorption, terrain)

    footprints, rows = geometry.valid_polygons(layer, *polygons)
    repairs.find_copies(layer, may_be_meant=False)
    footprints, rows = footprints[~layer.is_copy[rows]], rows[~layer.is_copy[rows]]
    footprints = repairs.close_gaps(layer, footprints, rows)
    repairs.report_overlaps(layer, footprints, rows)
    ground_m = _lowest_ground(footprints, terrain)
    top_m = (height_m if layer.spec.z is None else _highest_z(layer, *polygons))[rows]
    roof_m = top_m if layer.spec.z == "altitude" else ground_m + top_m
    _report_buried(layer, rows[roof_m < ground_m])
    level = roof_m == ground_m
    layer.report("repairs", rows[level], "buildings of height 0 are left out")
    footprints, roof_m, ground_m, rows = (a[~level] for a in (footprints, roof_m, ground_m, rows))
    return Buildings(footprints, roof_m, absorption[rows], roof_m - ground_m, rows), walls


def read_barriers(layer: Layer, terrain: Terrain, surfaces: Surfaces) -> Barriers:
    geometry.settle_z(layer)
    repairs.remove_spikes(layer)
    (lines,) = geometry.parts_of(layer, geometry.LINES)
    height_m = geometry.heights_without_z(layer)
    walls = _walls(layer, *lines, height_m, _absorption(layer, surfaces), terrain)
    repairs.find_copies(layer, may_be_meant=False)  # the scene keeps one of equal walls
    return walls


def _building_heights(layer: Layer) -> Floats:
    floors = layer.numbers(FLOORS, 0, 300, "floors")
    if layer.spec.z is not None or not (layer.present(["height"]) or layer.present(FLOORS)):
        return geometry.heights_without_z(layer)
    height_m = layer.numbers(["height"], 0, geometry.MAX_HEIGHT_M, "metres above the ground")
    by_floors = (layer.tier(FLOORS) < layer.tier(["height"])) & (floors > 0)
    layer.report("repairs", by_floors, f"no `height`, so it is {STOREY_M:g} m for each of `floors`")
    height_m[by_floors] = floors[by_floors] * STOREY_M
    layer.report(
        "repairs",
        np.isnan(height_m) & layer.in_use,
        f"no `height`, so it is {_UNKNOWN_HEIGHT_M:g} m",
        "Choose another with defaults = { height = … }.",
    )
    layer.report(
        "warnings",
        height_m > _SUSPECT_HEIGHT_M,
        f"`height` is over {_SUSPECT_HEIGHT_M:g} m",
        "Check that it is in metres, and not an altitude.",
    )
    return np.where(np.isnan(height_m), _UNKNOWN_HEIGHT_M, height_m)


def _walls(
    layer: Layer,
    lines: Geometries,
    rows: Rows,
    height_m: Floats,
    absorption: Floats,
    terrain: Terrain,
) -> Barriers:
    segments = geometry.segments_of(layer, repairs.join_ends(layer, lines, rows), rows)
    if layer.spec.z is None:
        segments.start[:, 2] = segments.end[:, 2] = height_m[segments.row]
    z_is_height = layer.spec.z != "altitude"
    if z_is_height:
        level = (segments.start[:, 2] == 0) & (segments.end[:, 2] == 0)
        layer.report("repairs", segments.row[level], "walls of height 0 are left out")
        segments = segments[~level]
    else:
        # A wall may run into a slope, so only one that shows nowhere is a mistake.
        buried = np.ones(len(segments), bool)
        for top in (segments.start, (segments.start + segments.end) / 2, segments.end):
            buried &= top[:, 2] < terrain.altitude_at(top[:, 0], top[:, 1])
        _report_buried(layer, np.setdiff1d(segments.row, segments.row[~buried]))
    return Barriers(
        segments.start,
        segments.end,
        np.full(len(segments), z_is_height),
        absorption[segments.row],
        np.zeros(len(segments)),
    )


def _report_buried(layer: Layer, rows: Rows) -> None:
    layer.report(
        "errors",
        rows,
        "the top is below the ground",
        'If Z is measured from the ground, set z = "height"; otherwise correct Z or the terrain.',
    )


def _absorption(layer: Layer, surfaces: Surfaces) -> Floats:
    """(feature, band). `G` is NoiseModelling's name; its flow resistivities are not read."""
    unit, default = "as an absorption coefficient", surfaces.absorption
    overall = layer.numbers(["absorption", "G"], 0, 1, unit)
    bands = np.column_stack([layer.numbers([f"absorption_{hz}"], 0, 1, unit) for hz in BANDS_HZ])
    loss_db = layer.numbers(["reflection_loss"], 0, 100, "dB")
    kind = layer.choices(["reflector"], {name: code for code, name in enumerate(_REFLECTORS)})
    if surfaces.loss_by_kind_db:
        by_kind = np.append(surfaces.loss_by_kind_db, np.nan)[
            np.nan_to_num(kind, nan=-1).astype(int)
        ]
        loss_db = np.where(np.isnan(loss_db), by_kind, loss_db)
        at_500_hz = bands[:, BANDS_HZ.index(500)]
        layer.report(
            "defaults", np.isnan(overall) & ~np.isnan(at_500_hz), "`absorption_500` counts"
        )
        overall, bands = np.where(np.isnan(overall), at_500_hz, overall), bands * np.nan
    overall = np.where(np.isnan(overall), 1 - 10 ** (-loss_db / 10), overall)
    values = np.where(np.isnan(bands), overall[:, None], bands)
    return layer.or_default(values, default, f"no `absorption`, so it is {default:.3g}")


def _highest_z(layer: Layer, polygons: Geometries, rows: Rows) -> Floats:
    xyz, part = shapely.get_coordinates(polygons, include_z=True, return_index=True)
    highest, lowest = np.full(len(layer), -np.inf), np.full(len(layer), np.inf)
    np.maximum.at(highest, rows[part], xyz[:, 2])
    np.minimum.at(lowest, rows[part], xyz[:, 2])
    layer.report("repairs", highest > lowest + 0.1, "sloping roofs are made flat at their top")
    return highest


def _lowest_ground(footprints: Geometries, terrain: Terrain) -> Floats:
    if isinstance(terrain, FlatTerrain) or not len(footprints):
        return np.zeros(len(footprints))
    sides = geometry.split_lines(
        *shapely.get_parts(shapely.boundary(footprints), return_index=True)
    )
    side, fraction, _ = sides.divide(np.ceil(sides.length_m / _OUTLINE_STEP_M).astype(np.int64))
    x, y, _ = sides.at(side, fraction).T
    first_sample = np.searchsorted(sides.row[side], np.arange(len(footprints)))
    return np.minimum.reduceat(terrain.altitude_at(x, y), first_sample)
