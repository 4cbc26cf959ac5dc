"""The features that a picture shows over the levels, and their form in levels.nc."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from cnossos_grid.arrays import Flags, Floats, Geometries
from cnossos_grid.levels import Layout
from cnossos_grid.levels.grid import Bounds
from cnossos_grid.levels.interpolation.walls import standing_barriers
from cnossos_grid.site import Site

# By how many levels of offsets they have in Shapely's ragged arrays.
_TYPES = [shapely.GeometryType[name] for name in ("POINT", "LINESTRING", "POLYGON")]
_SHAPES_AT_ONCE = 50_000


class Shapes(NamedTuple):
    geometries: Geometries  # all points, all straight segments, or all single polygons
    fingerprint: Floats  # changes with a shape's height, absorption, G or sound power


# The names are `buildings`, `overhangs`, `barriers`, `standing_barriers`, `ground`, `foliage`, and
# for each kind of source such as `road_lines`, `road_points` and `road_areas`. None is empty.
Basemap = dict[str, Shapes]


def geometries_of(basemap: Basemap, name: str) -> Geometries:
    return basemap[name].geometries if name in basemap else np.empty(0, object)


def bounds_around(x: Floats, y: Floats) -> Bounds:
    """What a picture of these receivers shows."""
    margin_m = max(50.0, 0.08 * max(np.ptp(x), np.ptp(y)))
    return x.min() - margin_m, y.min() - margin_m, x.max() + margin_m, y.max() + margin_m


def basemap_of(site: Site, layout: Layout) -> Basemap:
    """The features that reach into the picture of the grid, or into that of the receivers."""
    boxes = [] if layout.grid is None else [layout.grid.bounds]
    if layout.listed is not None:
        boxes.append(bounds_around(layout.listed.x, layout.listed.y))
    bounds = np.r_[np.min(boxes, axis=0)[:2], np.max(boxes, axis=0)[2:]]
    found = dict(_obstacles(site, bounds)) | dict(_sources(site, bounds))
    if layout.grid is not None:
        ends = standing_barriers(site, layout.grid)
        found["standing_barriers"] = _segments(ends[:, 0], ends[:, 1], np.zeros(len(ends)), bounds)
    return {name: shapes for name, shapes in found.items() if len(shapes.geometries)}


def basemap_arrays(basemap: Basemap) -> Iterator[tuple[str, NDArray[Any]]]:
    for name, (geometries, fingerprint) in basemap.items():
        xy, offsets = _ragged(geometries)
        parts = {"x": xy[:, 0], "y": xy[:, 1], "fingerprint": fingerprint}
        parts |= {f"offsets{level}": each for level, each in enumerate(offsets)}
        yield from ((f"{name}_{part}", values) for part, values in parts.items())


def _ragged(geometries: Geometries) -> tuple[Floats, list[NDArray[Any]]]:
    """Shapely's ragged arrays, made in batches because it copies every ring on the way."""
    batches = np.array_split(geometries, 1 + len(geometries) // _SHAPES_AT_ONCE)
    _, xy, offsets = zip(
        *(shapely.to_ragged_array(each, include_z=False) for each in batches), strict=True
    )
    return np.concatenate(xy), [
        np.cumsum(np.concatenate([[0], *map(np.diff, level)]), dtype=level[0].dtype)
        for level in zip(*offsets, strict=True)
    ]


def basemap_from_arrays(arrays: Mapping[str, NDArray[Any]]) -> Basemap:
    basemap = {}
    for name in (key.removesuffix("_x") for key in arrays if key.endswith("_x")):
        offsets = tuple(arrays[key] for key in sorted(arrays) if key.startswith(f"{name}_offsets"))
        xy = np.column_stack([arrays[f"{name}_x"], arrays[f"{name}_y"]])
        geometries = shapely.from_ragged_array(_TYPES[len(offsets)], xy, offsets or None)
        basemap[name] = Shapes(geometries, arrays[f"{name}_fingerprint"])
    return basemap


def _obstacles(site: Site, bounds: Floats) -> Iterator[tuple[str, Shapes]]:
    buildings, barriers = site.buildings, site.barriers
    fingerprint = _fingerprint(buildings.height_m, buildings.absorption)
    yield "buildings", _polygons(buildings.footprints, fingerprint, bounds)
    raised = site.overhangs.buildings
    fingerprint = _fingerprint(raised.height_m, site.overhangs.underside_altitude_m)
    yield "overhangs", _polygons(raised.footprints, fingerprint, bounds)
    fingerprint = _fingerprint(barriers.start[:, 2] + barriers.end[:, 2], barriers.absorption)
    yield "barriers", _segments(barriers.start, barriers.end, fingerprint, bounds)
    for name, zones in (("ground", site.ground), ("foliage", site.foliage)):
        is_zone = zones.rank > 0  # the others are the surfaces of roads
        yield name, _polygons(zones.polygons[is_zone], zones.value[is_zone], bounds)


def _sources(site: Site, bounds: Floats) -> Iterator[tuple[str, Shapes]]:
    for kind, sources in site.sources.items():
        start, end = sources.start, sources.end
        power, is_area = _fingerprint(*sources.power_pw.swapaxes(0, 1)), np.zeros(len(start), bool)
        if kind in site.source_areas:
            polygons, features = site.source_areas[kind]
            is_area = np.isin(sources.feature, features)
            totals = np.bincount(sources.feature, power, features.max(initial=0) + 1)
            yield f"{kind}_areas", _polygons(polygons, totals[features].astype(float), bounds)
        lines = ~sources.is_point & ~is_area
        yield f"{kind}_lines", _segments(start[lines], end[lines], power[lines], bounds)
        points = sources.is_point & ~is_area & _reach_into(start, start, bounds)
        yield f"{kind}_points", Shapes(np.asarray(shapely.points(start[points, :2])), power[points])


def _fingerprint(*properties: Floats) -> Floats:
    """A sum with unequal weights, so that traffic which moves from day to night changes it."""
    columns = np.column_stack(properties)
    return columns @ np.sqrt(2.0 + np.arange(columns.shape[1]))


def _polygons(polygons: Geometries, fingerprint: Floats, bounds: Floats) -> Shapes:
    boxes = shapely.bounds(polygons)
    is_near = _reach_into(boxes[:, :2], boxes[:, 2:], bounds)
    near = polygons[is_near]
    counts = shapely.get_num_geometries(near)
    is_multiple = shapely.get_type_id(near) != shapely.GeometryType.POLYGON
    parts = near.repeat(counts)  # `get_parts` would copy every plain polygon
    parts[is_multiple.repeat(counts)] = shapely.get_parts(near[is_multiple])
    return Shapes(parts, fingerprint[is_near].repeat(counts))


def _segments(start: Floats, end: Floats, fingerprint: Floats, bounds: Floats) -> Shapes:
    is_near = _reach_into(start, end, bounds)
    ends = np.stack([start[is_near, :2], end[is_near, :2]], axis=1)
    return Shapes(np.asarray(shapely.linestrings(ends)), fingerprint[is_near])


def _reach_into(start: Floats, end: Floats, bounds: Floats) -> Flags:
    """Of the boxes with these opposite corners."""
    low, high = np.minimum(start, end)[:, :2], np.maximum(start, end)[:, :2]
    return np.asarray(((high >= bounds[:2]) & (low <= bounds[2:])).all(axis=1))
