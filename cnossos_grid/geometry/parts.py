"""Taking a layer's geometry apart into usable points, segments and polygons."""

import numpy as np
import shapely

from cnossos_grid.arrays import Geometries, Rows
from cnossos_grid.features.layer import Layer
from cnossos_grid.geometry.segments import SHORTEST_SEGMENT_M, Segments, split_lines

POINTS, LINES, POLYGONS = 0, 1, 2  # shapely's dimensions

_KIND_NAMES = ("points", "lines", "polygons")
_FARTHEST = 1e9
_FEATURES_AT_ONCE = 5_000  # all coordinates at once would double the memory of land cover


def drop_unusable(layer: Layer, *, every_row_counts: bool) -> None:
    """Take out missing and non-finite geometry, before anything measures the layer."""
    if not len(layer):
        layer.say("warnings", "the layer has no features.")
    missing = ~layer.in_use | shapely.is_empty(layer.geometry)
    if every_row_counts:
        layer.report(
            "errors",
            missing & ~layer.is_unreadable,
            "no position",
            "Give each one, or delete the rows.",
        )
    else:
        what, remedy = "left out for missing or empty geometry", "Draw them, or delete the rows."
        layer.report("warnings", missing & ~layer.is_unreadable, what, remedy)
    broken = np.zeros(len(layer), bool)
    for first in range(0, len(layer), _FEATURES_AT_ONCE):
        some = layer.geometry[first : first + _FEATURES_AT_ONCE]
        xy, rows = shapely.get_coordinates(some, return_index=True)
        broken[first + rows[~(np.abs(xy) < _FARTHEST).all(axis=1)]] = True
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
    is_3d, parts = shapely.has_z(parts) | shapely.has_m(parts), parts.copy()
    parts[is_3d] = shapely.force_2d(parts[is_3d])  # the others are shared, and not held twice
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
