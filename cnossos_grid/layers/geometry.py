"""Checking geometry, and taking it apart into points, straight segments and polygons."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import shapely

from cnossos_grid.layers.crs import z_unit_m
from cnossos_grid.layers.layer import Layer, Rows
from cnossos_grid.site import Flags, Floats, Geometries
from cnossos_grid.terrain import Terrain

POINTS, LINES, POLYGONS = 0, 1, 2  # shapely's dimensions
# The land surface lies between these altitudes; anything else is a placeholder such as -9999.
ALTITUDE_RANGE_M = (-500.0, 9000.0)
MAX_HEIGHT_M = 1000.0

_KIND_NAMES = ("points", "lines", "polygons")
SHORTEST_SEGMENT_M = 1e-6
# Surveyed altitudes and a terrain model never agree exactly; more than this is another datum.
_DEEPEST_REPAIR_M = 2.0
_SUSPECT_HEIGHT_M = 100.0
_FARTHEST = 1e9


@dataclass(frozen=True)
class Segments:
    """Straight segments, in order along each line. A point is a segment that ends at its start."""

    start: Floats  # (segment, 3)
    end: Floats
    row: Rows  # of the layer
    line: Rows  # which connected line; it rises from one line to the next

    def __len__(self) -> int:
        return len(self.row)

    def __getitem__(self, which: Flags | Rows) -> Self:
        return type(self)(self.start[which], self.end[which], self.row[which], self.line[which])

    @property
    def length_m(self) -> Floats:
        """In plan."""
        return np.hypot(*(self.end - self.start)[:, :2].T)

    def lines(self) -> Geometries:
        """In plan."""
        return shapely.linestrings(np.stack([self.start, self.end], axis=1)[..., :2])

    def at(self, segment: Rows, fraction: Floats) -> Floats:
        """Points along segments. The fractions 0 and 1 give the ends exactly."""
        start, end, along = self.start[segment], self.end[segment], fraction[:, None]
        return np.where(along == 1, end, start + along * (end - start))

    def divide(self, counts: Rows) -> tuple[Rows, Floats, Floats]:
        """Each segment in `counts` equal pieces: their segment, and first and last fraction."""
        segment = np.repeat(np.arange(len(self)), counts)
        rank = np.arange(len(segment)) - (np.cumsum(counts) - counts)[segment]
        return segment, rank / counts[segment], (rank + 1) / counts[segment]


def drop_unusable(layer: Layer, *, every_row_counts: bool) -> None:
    """Take out missing and non-finite geometry, before anything measures the layer."""
    if not len(layer):
        layer.say("warnings", "the layer has no features.")
    missing = ~layer.in_use | shapely.is_empty(layer.geometry)
    if every_row_counts:
        layer.report("errors", missing, "no position", "Give each one, or delete the rows.")
    else:
        layer.report("repairs", missing, "left out for missing or empty geometry")
    xy, rows = shapely.get_coordinates(layer.geometry, return_index=True)
    broken = rows[~(np.abs(xy) < _FARTHEST).all(axis=1)]
    layer.report(
        "errors",
        broken,
        "coordinates are not finite, or not on the Earth",
        "Correct or delete the features.",
    )
    layer.geometry[missing] = None
    layer.geometry[broken] = None


def parts_of(layer: Layer, *kinds: int, are_mixed: bool = False) -> list[tuple[Geometries, Rows]]:
    """The single geometries of each kind, with their rows. A feature of no such kind is an error.

    Clipping leaves stray points and lines in collections. They go, unless kinds `are_mixed`.
    """
    rows = np.flatnonzero(layer.in_use)
    parts = layer.geometry[rows]
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, parent = shapely.get_parts(parts, return_index=True)
        rows = rows[parent]
    dimension = np.where(shapely.is_empty(parts), -1, shapely.get_dimensions(parts))
    best = np.full(len(layer), -1)
    np.maximum.at(best, rows, np.where(np.isin(dimension, kinds), dimension, -1))
    stray = (dimension >= 0) & (best[rows] >= 0) & (dimension != best[rows]) & (not are_mixed)
    layer.report("repairs", rows[stray], "parts of another kind are dropped from collections")
    dimension[stray] = -1
    allowed = " or ".join(_KIND_NAMES[kind] for kind in kinds)
    for kind in sorted({POINTS, LINES, POLYGONS} - set(kinds)):
        wrong = rows[dimension == kind]
        layer.report(
            "errors",
            wrong,
            f"{_KIND_NAMES[kind]} where {allowed} are needed",
            "Check the file, or convert or delete these features.",
        )
        layer.geometry[wrong] = None
    usable = layer.in_use[rows]
    return [(parts[usable & (dimension == k)], rows[usable & (dimension == k)]) for k in kinds]


def drop_z(layer: Layer, remedy: str = "") -> None:
    if shapely.has_z(layer.geometry).any():
        layer.say("defaults", f"the Z of its geometry is ignored. {remedy}".rstrip())
        layer.geometry = shapely.force_2d(layer.geometry)


def settle_z(layer: Layer) -> None:
    """Leave Z in metres if the layer says what it means, and remove it otherwise."""
    if layer.spec.z is None:
        drop_z(layer, 'To use it, set z = "altitude" or z = "height".')
        return
    xyz, rows = shapely.get_coordinates(layer.geometry, include_z=True, return_index=True)
    z_m = xyz[:, 2] * z_unit_m(layer)
    low, high = ALTITUDE_RANGE_M if layer.spec.z == "altitude" else (0, MAX_HEIGHT_M)
    absent, impossible = rows[np.isnan(z_m)], rows[(z_m < low) | (z_m > high)]
    setting = f'z = "{layer.spec.z}"'
    layer.report("errors", absent, f"{setting}, but there is no Z", "Add Z, or remove the setting.")
    layer.report(
        "errors",
        impossible,
        f"{setting}, but Z is not from {low:g} to {high:g} m",
        "Correct Z, or remove the setting.",
    )
    if layer.present(["height"]):
        layer.say("defaults", f"`height` is ignored, because {setting} takes the geometry's Z.")
    xyz[:, 2] = z_m
    layer.geometry = shapely.set_coordinates(layer.geometry.copy(), xyz)
    layer.geometry[np.union1d(absent, impossible)] = None


def lift_to_ground(layer: Layer, segments: Segments, terrain: Terrain) -> None:
    """Check the altitudes of source vertices, raising those just under the ground onto it."""
    ends = (segments.start, segments.end)
    ground_m = np.array([terrain.altitude_at(end[:, 0], end[:, 1]) for end in ends])
    height_m = np.array([end[:, 2] for end in ends]) - ground_m
    lowest_m = height_m.min(axis=0)
    too_deep = lowest_m < -_DEEPEST_REPAIR_M
    layer.report(
        "errors",
        segments.row[too_deep],
        f"Z is more than {_DEEPEST_REPAIR_M:g} m below the ground",
        'If Z is measured from the ground, set z = "height"; otherwise correct Z or the terrain.',
    )
    noticeable = (lowest_m < -0.01) & ~too_deep
    layer.report("repairs", segments.row[noticeable], "vertices below the ground are raised to it")
    layer.report(
        "warnings",
        segments.row[height_m.max(axis=0) > _SUSPECT_HEIGHT_M],
        f"Z is more than {_SUSPECT_HEIGHT_M:g} m above the ground",
        "Check that Z and the terrain have the same datum.",
    )
    for end, altitude_m in zip(ends, ground_m, strict=True):
        end[:, 2] = np.fmax(end[:, 2], altitude_m)


def heights_without_z(layer: Layer) -> Floats:
    """The `height` column, which a layer needs unless its Z stands in for it."""
    if layer.spec.z is not None:
        return np.full(len(layer), np.nan)
    alternative = ', or take the geometry\'s Z with z = "height" or z = "altitude"'
    return layer.required(["height"], 0, MAX_HEIGHT_M, "metres above the ground", alternative)


def split_lines(lines: Geometries, rows: Rows) -> Segments:
    """Every segment of the lines, with Z as NaN where there is none."""
    xyz, line = shapely.get_coordinates(lines, include_z=True, return_index=True)
    first = np.flatnonzero(line[:-1] == line[1:])
    return Segments(xyz[first], xyz[first + 1], rows[line[first]], line[first])


def segments_of(layer: Layer, lines: Geometries, rows: Rows) -> Segments:
    """The segments that have a length in plan."""
    segments = split_lines(lines, rows)
    keep = segments.length_m >= SHORTEST_SEGMENT_M
    vanished = np.setdiff1d(rows, segments.row[keep])
    layer.report("repairs", vanished, "lines without length are left out")
    shortened = np.setdiff1d(segments.row[~keep], vanished)
    layer.report("repairs", shortened, "segments without length are dropped")
    return segments[keep]


def valid_polygons(layer: Layer, parts: Geometries, rows: Rows) -> tuple[Geometries, Rows]:
    """One valid 2D polygon or multipolygon per feature that has an area."""
    kept, feature, counts = np.unique(rows, return_inverse=True, return_counts=True)
    if not len(kept):
        return np.empty(0, object), kept
    parts = shapely.force_2d(parts)
    polygons = parts[np.cumsum(counts) - counts]
    several = counts[feature] > 1
    if several.any():
        shapely.multipolygons(parts[several], indices=feature[several], out=polygons)
    invalid = ~shapely.is_valid(polygons)
    # "structure" keeps both lobes of a bow-tie, and does not turn overlapping parts into holes.
    polygons[invalid] = shapely.make_valid(
        polygons[invalid], method="structure", keep_collapsed=False
    )
    has_area = shapely.area(polygons) > 0
    layer.report("repairs", kept[invalid & has_area], "invalid polygons are made valid")
    layer.report("repairs", kept[~has_area], "polygons without area are left out")
    return polygons[has_area], kept[has_area]


def connected(count: int, one: Rows, other: Rows) -> Rows:
    """For each of `count` things, the first of all those that the pairs link it to."""
    root = np.arange(count)
    while (root[one] != root[other]).any():
        np.minimum.at(root, np.maximum(root[one], root[other]), np.minimum(root[one], root[other]))
        while (root != root[root]).any():
            root = root[root]
    return root
