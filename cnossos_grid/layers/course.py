"""Where a road or a track runs: its height, tunnels, bridges, embankments and parallel lines."""

from dataclasses import dataclass

import numpy as np
import shapely

from cnossos_grid.layers import geometry, repairs
from cnossos_grid.layers.geometry import Segments
from cnossos_grid.layers.layer import Layer, Rows
from cnossos_grid.site import Flags, Floats
from cnossos_grid.terrain import Terrain

_DECK_STEP_M = 10.0
_LOWEST_BRIDGE_M, _FLOATING_M = 0.5, 5.0
# Round a sharper bend, parallel lines come closer rather than shoot out.
_LEAST_MITRE = 0.5


@dataclass(frozen=True)
class Course:
    """All but the segments are per row of the layer."""

    segments: Segments  # of the axis, with the z of the road surface or rail head; no tunnels
    z_is_height: Flags
    is_bridge: Flags
    is_embankment: Flags


def read_course(layer: Layer, terrain: Terrain, is_tunnel: Flags, is_bridge: Flags) -> Course:
    geometry.settle_z(layer)
    repairs.remove_spikes(layer)
    (lines,) = geometry.parts_of(layer, geometry.LINES)
    segments = geometry.segments_of(layer, *lines)
    layer.report("defaults", is_tunnel, "features in tunnels are silent")
    segments = segments[~is_tunnel[segments.row]]
    is_bridge = is_bridge & ~is_tunnel
    is_embankment = layer.flags(["embankment"]) & ~is_bridge & ~is_tunnel
    spans = np.zeros(len(layer), bool)
    if layer.spec.z is None:
        height_m = layer.numbers(["height"], 0, geometry.MAX_HEIGHT_M, "metres above the ground")
        segments.start[:, 2] = segments.end[:, 2] = np.nan_to_num(height_m)[segments.row]
        spans = is_bridge & np.isnan(height_m)
        what = "an embankment without `height` is taken to be in the terrain"
        layer.report("defaults", is_embankment & ~(height_m > 0), what)
        is_embankment &= height_m > 0
        layer.report(
            "warnings",
            (height_m > 0) & ~is_bridge & ~is_embankment & ~is_tunnel,
            "raised by `height`, with nothing beneath",
            "Set `bridge` or `embankment`, so that the structure screens.",
        )
    else:
        _check_height(layer, segments, terrain, is_bridge | is_embankment)
    if layer.spec.z == "altitude":
        geometry.lift_to_ground(layer, segments, terrain)
        return Course(segments, np.zeros(len(layer), bool), is_bridge, is_embankment)
    is_raised = is_bridge | is_embankment
    if is_raised[segments.row].any():
        segments = _with_altitudes(layer, segments, terrain, is_raised, spans)
    return Course(segments, ~is_raised, is_bridge, is_embankment)


def _check_height(layer: Layer, segments: Segments, terrain: Terrain, is_raised: Flags) -> None:
    x, y, height_m = segments.start.T
    if layer.spec.z == "altitude":
        height_m = height_m - terrain.altitude_at(x, y)
    layer.report(
        "warnings",
        segments.row[(height_m > _FLOATING_M) & ~is_raised[segments.row]],
        f"Z puts it more than {_FLOATING_M:g} m above the ground, with nothing beneath",
        "Check `z` and the terrain, or set `bridge` or `embankment`.",
    )


def _with_altitudes(
    layer: Layer, drawn: Segments, terrain: Terrain, is_raised: Flags, spans: Flags
) -> Segments:
    counts = np.where(is_raised[drawn.row], np.ceil(drawn.length_m / _DECK_STEP_M), 1)
    segment, begin, end = drawn.divide(counts.astype(np.int64))
    pieces = Segments(
        drawn.at(segment, begin), drawn.at(segment, end), drawn.row[segment], drawn.line[segment]
    )
    raised, spanning = is_raised[pieces.row], spans[pieces.row]
    for ends in (pieces.start, pieces.end):
        ends[raised, 2] += terrain.altitude_at(*ends[raised, :2].T)
    if spanning.any():
        clearance_m = _span(pieces, np.flatnonzero(spanning), terrain)
        high = pieces.row[spanning][clearance_m >= _LOWEST_BRIDGE_M]
        layer.report("defaults", high, "a bridge without `height` runs straight from end to end")
        layer.report(
            "warnings",
            np.setdiff1d(pieces.row[spanning], high),
            "bridges lie on the terrain",
            "If they do not, give the deck's `height`, or a Z and the setting `z`.",
        )
    return pieces


def _span(pieces: Segments, which: Rows, terrain: Terrain) -> Floats:
    """Raise pieces to the straight line between their bridge's ends, and return by how much."""
    ends = np.stack([pieces.start[which, :2], pieces.end[which, :2]], axis=1)
    bridges = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(ends)))
    own = shapely.STRtree(bridges).nearest(shapely.points(ends.mean(axis=1)))
    first_m, last_m = (
        terrain.altitude_at(*shapely.get_coordinates(shapely.get_point(bridges, end)).T)[own]
        for end in (0, -1)
    )
    clearance_m = np.zeros(len(which))
    for points in (pieces.start, pieces.end):
        along = shapely.line_locate_point(
            bridges[own], shapely.points(points[which]), normalized=True
        )
        rise_m = np.maximum(first_m + along * (last_m - first_m) - points[which, 2], 0)
        points[which, 2] += rise_m
        clearance_m = np.maximum(clearance_m, rise_m)
    return clearance_m


def parallel_lines(
    axis: Segments, counts: Rows, spacing_m: Floats, left_m: Floats | None = None
) -> Segments:
    """For each row, `counts` lines from right to left, centred on the axis or to its left."""
    left_m = np.zeros(len(counts)) if left_m is None else left_m
    if (counts[axis.row] == 1).all() and not left_m.any():
        return axis
    east, north, _ = (axis.end - axis.start).T / axis.length_m
    left = np.column_stack([-north, east, np.zeros(len(axis))])
    at_start, at_end = left.copy(), left.copy()
    joint = np.flatnonzero(np.diff(axis.line) == 0)
    straightness = np.maximum(1 + (left[joint] * left[joint + 1]).sum(axis=1), _LEAST_MITRE)
    at_end[joint] = at_start[joint + 1] = (left[joint] + left[joint + 1]) / straightness[:, None]

    segment, begin, _ = axis.divide(counts[axis.row])
    row = axis.row[segment]
    number = np.rint(begin * counts[row]).astype(np.int64)
    offset_m = ((number - (counts[row] - 1) / 2) * spacing_m[row] + left_m[row])[:, None]
    lines = Segments(
        axis.start[segment] + offset_m * at_start[segment],
        axis.end[segment] + offset_m * at_end[segment],
        row,
        axis.line[segment] * counts.max() + number,
    )
    lines = lines[np.argsort(lines.line, kind="stable")]
    return lines[lines.length_m >= geometry.SHORTEST_SEGMENT_M]
