"""Where the features of each layer can sway the levels of a map, or its people.

A window that covers these areas gives the same results as the whole layer.
"""

from collections.abc import Mapping

import numpy as np
import shapely

from cnossos_grid.arrays import Flags, Floats, Geometries
from cnossos_grid.features.layer import Layer
from cnossos_grid.findings import Findings
from cnossos_grid.geometry.groups import connected
from cnossos_grid.layers.population import DWELLINGS, FLOOR_AREA, PEOPLE
from cnossos_grid.layers.rail_traffic import IDLING
from cnossos_grid.project import Project
from cnossos_kernels.sizes import importance_radius_m

COUNTS = (*PEOPLE, *DWELLINGS, *FLOOR_AREA)
CENSUS_LAYERS = ("districts", "population")

_BESIDE_M = 1.0  # façade points, and dwellings beside a wall
_TOUCHING_M = 0.3  # buildings that are one obstacle, once the gaps between them are closed
_TO_MOUNT_M = 10.0  # more than a source is moved to reach its wall
_HALF_ROAD_M = 110.0  # from the axis to the outermost lane, and to the edge of the widest deck
_DECK_GAP_M, _USUAL_DECK_M = 5.0, 50.0
_LANE_M, _TRACK_M = 3.75, 4.5
_CANYON_M = 160.0  # the walls of the German surcharge: 100 m apart, along a stretch of 60 m
_JUNCTION_M = 120.0  # the farthest that any method lets a junction act
_DEEPEST_EARTHWORKS_M = 40.0  # deeper ones are refused
_STRIP_M = 2000.0  # a slanting strip is cut, since an index is asked for its box


def has_bounds(project: Project) -> bool:
    """Whether the places of the results are known without the large layers."""
    has_area, grid = project.layers.area is not None, project.grid
    if not has_area and (project.exposure.enabled or (grid is not None and grid.bounds is None)):
        return False
    return grid is not None or project.exposure.enabled or project.layers.receivers is not None


def has_idling(traffic: Layer | None) -> bool:
    """Its hours are shared among all features with the section's id, wherever those are."""
    return traffic is not None and any((_quietly(traffic).numbers([n]) > 0).any() for n in IDLING)


def needed(
    name: str, project: Project, layers: Mapping[str, Layer], focus: Floats | None = None
) -> Geometries:
    """Convex areas, as far as the `layers` that have been read show them. The first is a box.

    Results are wanted in the box `focus`, or else wherever the project asks for them.
    """
    counted = _counted(layers, focus) if project.exposure.enabled else None
    mapped = _around([*_asked(project, layers, focus), *([] if counted is None else [counted])])
    reach = _grown(mapped, importance_radius_m(project.propagation.max_distance))
    beside_m = _CANYON_M if project.rules.is_broadband else 0.0
    if name in ("roads", "railways"):
        return _for_lines(name, project, layers, _grown(reach, _BESIDE_M))
    if name == "junctions":  # which shape the pieces of a whole road
        roads = _bounds_of(layers.get("roads"))
        reach = _grown(reach, _HALF_ROAD_M)
        box = _around([reach, *roads[_touch(roads, reach)]])
        return _boxes([_grown(box, _JUNCTION_M + _HALF_ROAD_M)])
    if name == "barriers":
        return _for_barriers(layers, _grown(reach, beside_m + _BESIDE_M), beside_m)
    if name in ("ground", "foliage"):
        # An edge is cut where others meet it, also far from the map.
        edges = [_outlines_leaving(layers[name].geometry, reach)] if name in layers else []
        return np.concatenate([_boxes([reach]), *(_strips(e, reach, _BESIDE_M) for e in edges)])
    if name == "limits":
        return _boxes([mapped])
    peopled = _around([mapped, *_census_boxes(layers, counted)])
    if name in CENSUS_LAYERS:
        return _boxes([peopled])
    footprints = layers["buildings"].geometry if "buildings" in layers else np.empty(0, object)
    homes = _with_neighbours(peopled, footprints, _TOUCHING_M)
    if name == "dwellings":
        return _boxes([homes])
    reach = _grown(reach, beside_m)
    box = _with_neighbours(_around([reach, homes]), footprints, _TOUCHING_M)
    # A line is cut where it runs through a building, and that moves the pieces of all of it.
    lines = [layers[each] for each in ("roads", "railways") if each in layers]
    strips = [_strips(each.geometry, reach, _half_width_m(each) + beside_m) for each in lines]
    return np.concatenate([_boxes([box]), *strips, _around_mounted(layers.get("sources"))])


def _outlines_leaving(polygons: Geometries, box: Floats) -> Geometries:
    """The others are not copied, since land cover may have millions of corners."""
    boxes = shapely.bounds(polygons)
    leaves = ((boxes[:, :2] < box[:2]) | (boxes[:, 2:] > box[2:])).any(axis=1)
    return np.asarray(shapely.boundary(polygons[leaves]))


def _for_lines(
    name: str, project: Project, layers: Mapping[str, Layer], reach: Floats
) -> Geometries:
    """A wall is cut into short pieces, all along, if it comes near a deck anywhere."""
    slopes_m = project.earthworks.enabled * project.earthworks.slope * _DEEPEST_EARTHWORKS_M
    box = _with_bridges(_grown(reach, _HALF_ROAD_M + slopes_m), layers.get(name))
    walls = [_as_lines(layers["barriers"].geometry)] if "barriers" in layers else []
    if (buildings := layers.get("buildings")) is not None:
        walls.append(buildings.geometry[shapely.get_dimensions(buildings.geometry) == 1])
    return np.concatenate([_boxes([box]), *(_strips(each, reach, _HALF_ROAD_M) for each in walls)])


def _for_barriers(layers: Mapping[str, Layer], reach: Floats, canyon_m: float) -> Geometries:
    """The far end of a wall moves to meet the next, and a street canyon shapes a whole road."""
    areas = [_boxes([reach])]
    if (barriers := layers.get("barriers")) is not None:
        areas.append(_strips(_as_lines(barriers.geometry), reach, _BESIDE_M))
    if canyon_m and (roads := layers.get("roads")) is not None:
        areas.append(_strips(roads.geometry, reach, _half_width_m(roads) + canyon_m))
    return np.concatenate(areas)


def _as_lines(shapes: Geometries) -> Geometries:
    parts = shapely.get_parts(shapes)
    return np.where(shapely.get_dimensions(parts) == 2, shapely.boundary(parts), parts)


def _around_mounted(sources: Layer | None) -> Geometries:
    """`sources` is read whole, and one on a roof or a wall is an error without its building."""
    if sources is None:
        return np.empty(0, object)
    is_mounted = (_quietly(sources).texts(["mount"]) != "") & sources.in_use
    boxes = shapely.bounds(sources.geometry[is_mounted]).reshape(-1, 4)
    return np.asarray(shapely.box(*_grown(boxes, _TO_MOUNT_M).T))


def _counted(layers: Mapping[str, Layer], focus: Floats | None) -> Floats:
    """Around the focus or `layers.area`, and the buildings that reach into it."""
    area = layers["area"].bounds if focus is None else focus
    homes = _bounds_of(layers.get("buildings"))
    return _grown(_around([area, *homes[_touch(homes, area)]]), _BESIDE_M)


def has_count(layer: Layer) -> Flags:
    return np.any([_quietly(layer).numbers([name], is_count=True) > 0 for name in COUNTS], axis=0)


def _asked(project: Project, layers: Mapping[str, Layer], focus: Floats | None) -> list[Floats]:
    """The boxes around all cells and receivers."""
    if focus is not None:
        return [focus]
    boxes = [layers["receivers"].bounds] if "receivers" in layers else []
    if (grid := project.grid) is not None:
        boxes.append(_grown(np.array(grid.bounds or layers["area"].bounds), grid.spacing))
    return boxes


def _census_boxes(layers: Mapping[str, Layer], counted: Floats | None) -> list[Floats]:
    """Of the districts and cells whose total is shared with a building that is counted."""
    found: list[Floats] = []
    for layer in (layers[n] for n in CENSUS_LAYERS if n in layers and counted is not None):
        is_near = shapely.intersects(shapely.box(*np.asarray(counted)), layer.geometry)
        found.extend(shapely.bounds(layer.geometry[is_near & has_count(layer)]))
    return found


def _with_bridges(box: Floats, roads: Layer | None) -> Floats:
    """A deck's outline and altitude follow from all its features, and the roads at its ends."""
    if roads is None:
        return box
    view = _quietly(roads)
    # A railway's `bridge` may name a kind of bridge.
    is_raised = (view.is_given(["bridge"]) | view.flags(["embankment"])) & roads.in_use
    widths_m = [view.numbers(["deck_width"], 0, 200), 2 * _half_width_m(roads) + _DECK_GAP_M]
    deck_m = np.nanmax(np.array(widths_m)[:, is_raised], initial=_USUAL_DECK_M)
    return _with_neighbours(box, roads.geometry[is_raised], deck_m + _DECK_GAP_M)


def _with_neighbours(box: Floats, shapes: Geometries, gap_m: float) -> Floats:
    """The box, grown to hold each chain of neighbours that reaches into it."""
    boxes = shapely.bounds(shapes).reshape(-1, 4)
    is_inside = ((boxes[:, :2] > box[:2] + gap_m) & (boxes[:, 2:] < box[2:] - gap_m)).all(axis=1)
    shapes, boxes = shapes[~is_inside], boxes[~is_inside]  # a chain leaves by one of the others
    chain = connected(len(shapes), *shapely.STRtree(shapes).query(shapes, "dwithin", gap_m))
    members = boxes[np.isin(chain, chain[_touch(boxes, box)])]
    return _around([box, *_grown(members, gap_m)])


def _strips(lines: Geometries, box: Floats, half_width_m: Floats | float) -> Geometries:
    """Along the straight segments that lead out of the box."""
    half_m = np.broadcast_to(half_width_m, len(lines))
    rows = np.flatnonzero(_touch(shapely.bounds(lines), _grown(box, half_m.max(initial=0))))
    parts, row = shapely.get_parts(lines[rows], return_index=True)
    xy, part = shapely.get_coordinates(parts, return_index=True)
    first = np.flatnonzero(np.diff(part) == 0)
    ends, half_m = np.stack([xy[first], xy[first + 1]], axis=1), half_m[rows[row[part[first]]]]
    leaves = ((ends < box[:2]) | (ends > box[2:])).any(axis=(1, 2))
    segments, half_m = shapely.linestrings(ends[leaves]), half_m[leaves]
    is_near = shapely.dwithin(segments, shapely.box(*box), half_m)
    ends, half_m = ends[leaves][is_near], half_m[is_near]
    counts = 1 + (np.abs(ends[:, 1] - ends[:, 0]).min(axis=1) // _STRIP_M).astype(np.int64)
    segment = np.repeat(np.arange(len(ends)), counts)
    number = np.arange(len(segment)) - (np.cumsum(counts) - counts)[segment]
    along = (number[:, None] + [0, 1]) / counts[segment, None]
    cut = ends[segment, :1] + along[..., None] * (ends[segment, 1:] - ends[segment, :1])
    return shapely.buffer(shapely.linestrings(cut), half_m[segment], cap_style="square")


def _half_width_m(layer: Layer) -> Floats:
    """At least the distance of the outermost lane or track from the axis."""
    view = _quietly(layer)
    spacing_m = np.fmax(view.numbers(["track_spacing", "TRACKSPC"], 0, 100), _TRACK_M)
    widths_m = [
        view.numbers(["width"], 0, 100),
        view.numbers(["lanes"], 0, 20) * _LANE_M,
        (view.numbers(["tracks", "NTRACK"], 0, 40) - 1) * spacing_m,
    ]
    return np.asarray(np.fmax.reduce(widths_m, initial=0.0) / 2 + _BESIDE_M)


def _quietly(layer: Layer) -> Layer:
    """A copy, whose faults are left for the layer's reader to report."""
    return layer.copy(Findings())


def _bounds_of(layer: Layer | None) -> Floats:
    return np.empty((0, 4)) if layer is None else shapely.bounds(layer.geometry[layer.in_use])


def _touch(boxes: Floats, box: Floats) -> Flags:
    return np.asarray(((boxes[:, :2] <= box[2:]) & (boxes[:, 2:] >= box[:2])).all(axis=1))


def _grown(boxes: Floats, margin_m: float) -> Floats:
    return boxes + margin_m * np.array([-1, -1, 1, 1])


def _around(boxes: list[Floats]) -> Floats:
    return np.append(np.nanmin(boxes, axis=0)[:2], np.nanmax(boxes, axis=0)[2:])


def _boxes(bounds: list[Floats]) -> Geometries:
    return np.asarray(shapely.box(*np.transpose(bounds)))
