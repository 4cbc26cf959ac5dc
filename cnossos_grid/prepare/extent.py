"""How far the scene reaches, and stray features that stretch the default grid."""

from collections.abc import Callable, Mapping

import numpy as np
import shapely

from cnossos_grid.arrays import Flags, Floats, Geometries, Rows
from cnossos_grid.features.layer import Layer
from cnossos_grid.findings import Findings
from cnossos_grid.project import Grid, Project
from cnossos_grid.site import SOURCE_KINDS

# Of the default grid. Without it, a lone straight road would get a map one cell wide.
DEFAULT_MARGIN_M = 100.0

_MAPPED = (*SOURCE_KINDS, "buildings", "barriers")  # what the default grid is laid around
_GAPS_M = 2000.0 * 2.0 ** np.arange(10)  # the empty strips by which features count as far
_FEW, _SMALL_SHARE = 5, 0.25  # more far features than both are a second town
_LEAST_GROWTH, _LEAST_WASTED_CELLS = 2.0, 20_000
_LONGEST_STRAIGHT_M = 20_000.0  # a longer segment leads to a stray vertex
_BESIDE_M = 200.0  # for earthworks, and the edges of a gap in the terrain
_FAR = "from the rest, and so"


def scene_outline(layers: Mapping[str, Layer], grid: Grid | None) -> shapely.Geometry:
    """The convex area that sound crosses."""
    names = [name for name in (*_MAPPED, "receivers", "area") if name in layers]
    corners = [shapely.get_coordinates(layers[name].geometry) for name in names]
    if grid is not None and grid.bounds is not None:
        corners.append(shapely.get_coordinates(shapely.box(*grid.bounds)))
    xy = np.concatenate([np.empty((0, 2)), *corners])
    if not len(xy):
        return shapely.Polygon()
    if grid is not None and grid.bounds is None and "area" not in layers:
        return shapely.box(*xy.min(axis=0) - DEFAULT_MARGIN_M, *xy.max(axis=0) + DEFAULT_MARGIN_M)
    return shapely.convex_hull(shapely.linestrings(np.vstack([xy, xy[:1]])))


def needed_areas(
    layers: Mapping[str, Layer], project: Project, focus: shapely.Geometry | None = None
) -> Callable[[Geometries], Flags]:
    """A test of which areas lie within reach of a receiver, or under a feature."""

    def shapes(*names: str) -> Geometries:
        return np.concatenate([[None], *(layers[n].geometry for n in names if n in layers)])

    grid = project.grid
    receivers = shapes("receivers", *["buildings"] * project.exposure.enabled)
    if focus is not None:
        receivers = np.append(receivers, focus)
    if grid is not None and grid.bounds is not None:
        receivers = np.append(receivers, shapely.box(*grid.bounds))
    elif grid is not None:
        extent = shapes("area") if "area" in layers else scene_outline(layers, grid)
        receivers = np.append(receivers, shapely.envelope(extent))
    near = [
        (shapely.STRtree(receivers), project.propagation.max_distance + _BESIDE_M),
        (shapely.STRtree(shapes(*_MAPPED)), _BESIDE_M),
    ]

    def are_needed(areas: Geometries) -> Flags:
        placed = np.flatnonzero(np.isfinite(shapely.bounds(areas)).all(axis=1))
        found = np.zeros(len(areas), bool)
        for tree, distance_m in near:
            found[placed[tree.query_nearest(areas[placed], distance_m, all_matches=False)[0]]] = (
                True
            )
        return found

    return are_needed


def check_far_features(layers: Mapping[str, Layer], grid: Grid | None) -> None:
    if grid is None or grid.bounds is not None:
        return
    mapped = [layers[n] for n in (["area"] if "area" in layers else _MAPPED) if n in layers]
    pieces = [_boxes(layer) for layer in mapped]
    boxes = np.concatenate([own for own, _ in pieces])
    is_far = _far_boxes(boxes, grid.spacing)
    is_one_segment = len(boxes) == 2 and sum(map(len, mapped)) == 1 and "area" not in layers
    if not is_far.any() or is_one_segment:
        return
    west, south, east, north = _around(boxes[~is_far])
    gaps_m = np.maximum(boxes[:, :2] - (east, north), (west, south) - boxes[:, 2:])
    distance_m = np.hypot(*np.maximum(gaps_m, 0).T)
    cells, without = (_cells(each, grid.spacing) for each in (boxes, boxes[~is_far]))
    ends = np.cumsum([len(rows) for _, rows in pieces])[:-1]
    for layer, (_, rows), far, far_m in zip(
        mapped, pieces, np.split(is_far, ends), np.split(distance_m, ends), strict=True
    ):
        layer.report(
            "warnings",
            rows[far],
            f"up to {far_m.max(initial=0) / 1000:,.1f} km {_FAR} the default grid has about "
            f"{cells:,.0f} cells in place of {without:,.0f}",
            "Correct or delete these features, or give `grid.bounds`.",
        )


def far_feature_warnings(findings: Findings) -> list[str]:
    """Those of `check_far_features`."""
    return [message for message in findings.warnings if _FAR in message]


def _boxes(layer: Layer) -> tuple[Floats, Rows]:
    """The bounds of each part and its row. A very long one is taken apart, into its vertices."""
    parts, rows = shapely.get_parts(layer.geometry, return_index=True)
    boxes = shapely.bounds(parts).reshape(-1, 4)
    span_m = (boxes[:, 2:] - boxes[:, :2]).max(axis=1)
    is_short, is_long = span_m <= _LONGEST_STRAIGHT_M, span_m > _LONGEST_STRAIGHT_M
    xy, part = shapely.get_coordinates(parts[is_long], return_index=True)
    following = np.roll(xy, -1, axis=0)
    is_joined = (np.roll(part, -1) == part) & (np.hypot(*(following - xy).T) <= _LONGEST_STRAIGHT_M)
    end = np.where(is_joined[:, None], following, xy)
    steps = np.hstack([np.minimum(xy, end), np.maximum(xy, end)])
    return np.vstack([boxes[is_short], steps]), np.append(rows[is_short], rows[is_long][part])


def _far_boxes(boxes: Floats, spacing_m: float) -> Flags:
    """The few that a wide, empty strip parts from the rest, if the grid is mostly for them."""
    for gap_m in _GAPS_M if len(boxes) else ():
        core = np.arange(len(boxes))
        for axis in (0, 1, 0, 1):
            core = core[_largest_run(boxes[core, axis], boxes[core, axis + 2], gap_m)]
        far = len(boxes) - len(core)
        if not far:
            break
        west, south, east, north = _around(boxes[core])
        cells, without = _cells(boxes, spacing_m), _cells(boxes[core], spacing_m)
        if (
            far <= min(max(_FEW, _SMALL_SHARE * len(boxes)), len(core))
            and gap_m >= min(east - west, north - south) / 4  # or it is only the outskirts
            and cells >= max(_LEAST_GROWTH * without, without + _LEAST_WASTED_CELLS)
        ):
            return ~np.isin(np.arange(len(boxes)), core)
    return np.zeros(len(boxes), bool)


def _largest_run(low_m: Floats, high_m: Floats, gap_m: float) -> Rows:
    """The most intervals that follow each other within the gap; in a tie, with the first."""
    order = np.argsort(low_m)
    begins = low_m[order][1:] - np.maximum.accumulate(high_m[order])[:-1] > gap_m
    run = np.empty(len(order), np.int64)
    run[order] = np.append(0, np.cumsum(begins))
    return np.flatnonzero(run == run[np.bincount(run)[run].argmax()])


def _around(boxes: Floats) -> Floats:
    return np.append(boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0))


def _cells(boxes: Floats, spacing_m: float) -> float:
    bounds = _around(boxes)
    return float(np.prod((bounds[2:] - bounds[:2] + 2 * DEFAULT_MARGIN_M) / spacing_m))
