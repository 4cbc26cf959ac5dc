"""The mirrored leg that leaves a wall."""

import math

from cnossos_kernels.cells import Ray, sight_segment
from cnossos_kernels.compiling import inline
from cnossos_kernels.lanes import (
    WIDTH,
    largest,
    load,
    maximum,
    minimum,
    smallest,
    splat,
    store,
    where,
)
from cnossos_kernels.outlook import ahead_of, density_at
from cnossos_kernels.route import is_wide_enough
from cnossos_kernels.scene import Record, Scene, Settings
from cnossos_kernels.thinning import earned_survival, fraction, screening_by
from cnossos_kernels.workspace import Search, check_room

# The search works in float32. It rules a reflection out only by more than this.
_DOUBT_M = 2e-3
_NEAR_WALL_M = 32.0


@inline
def _view_to(settings: Settings, search: Search, order: int, face: Record) -> tuple[float, float]:
    """The steepest line over the face's top that clears all before it, and their screening."""
    top_z = face.top_z + _DOUBT_M
    slopes, screening_m = splat(top_z / face.u), splat(0.0)
    first = order * search.top_u.shape[1]
    for start in range(first, first + search.trails[order].tops, WIDTH):
        top_u, z = load(search.top_u, start), load(search.top_z, start)
        gap = face.u - top_u
        z = where(gap > _DOUBT_M, z, -math.inf)
        slopes = minimum((top_z - z) / maximum(gap, _DOUBT_M), slopes)
        screening_m = maximum(screening_by(settings, top_u, z), screening_m)
    return smallest(slopes), largest(screening_m)


@inline
def _inherit_tops(search: Search, order: int, u: float) -> None:
    """Start the next order's trail with this one's tops before u."""
    first, row = order * search.top_u.shape[1], search.top_u.shape[1]
    count = 0
    for start in range(0, search.trails[order].tops, WIDTH):
        top_u = load(search.top_u, first + start)
        store(search.top_u, first + row + start, where(top_u < u - _DOUBT_M, top_u, math.inf))
        store(search.top_z, first + row + start, load(search.top_z, first + start))
        count = start + WIDTH if smallest(top_u) < u - _DOUBT_M else count
    search.trails[order + 1].tops = count


@inline
def mirror_leg(
    scene: Scene,
    settings: Settings,
    search: Search,
    tally: Record,
    order: int,
    face: Record,
    receiver_height_m: float,
    scale: float,
) -> bool:
    """Start the leg that is reflected at a face of the leg of this order, if it survives."""
    tune = settings.effort.tune
    leg, edge = search.legs[search.trails[order].leg], scene.edges[face.edge]
    slope, screening_m = _view_to(settings, search, order, face)
    # Under a falling ceiling the leg soon meets the ground.
    range_m = max(face.top_z + receiver_height_m, 3.0) / max(-slope, 1e-9)
    dx, dy = edge.x1 - edge.x0, edge.y1 - edge.y0
    turn = 2 * (leg.north * dx - leg.east * dy) / (dx * dx + dy * dy)
    east, north = leg.east + turn * dy, leg.north - turn * dx
    bearing_turns = fraction(2 * edge.bearing_turns - leg.bearing_turns)
    x, y = leg.x + (face.u - leg.u) * leg.east, leg.y + (face.u - leg.u) * leg.north
    near_m = min(range_m, _NEAR_WALL_M)
    density = density_at(scene, 1, x + 0.4 * near_m * east, y + 0.4 * near_m * north)
    u_far = min(face.u + range_m, settings.max_distance_m)
    beyond = ahead_of(search.ahead, scale, face.u, bearing_turns)
    beyond -= ahead_of(search.ahead, scale, u_far, bearing_turns) * (
        u_far < settings.max_distance_m
    )
    energy = (
        tune.near_wall * density * near_m / (face.u + 0.4 * near_m + 2) + tune.mirrored * beyond
    )
    lot = fraction(leg.lot / face.survival + edge.lot) * face.survival
    survival = min(face.survival, earned_survival(settings, leg, screening_m, energy))
    if lot >= survival or not is_wide_enough(edge, east, north):
        return False
    check_room(search.legs, tally.legs)
    child = search.legs[tally.legs]
    seen = sight_segment(Ray(leg.x, leg.y, leg.east, leg.north, leg.u), edge)
    child.u = seen.u0 + seen.v0 / (seen.v0 - seen.v1) * (seen.u1 - seen.u0)
    child.x, child.y = leg.x + (child.u - leg.u) * leg.east, leg.y + (child.u - leg.u) * leg.north
    child.east, child.north, child.bearing_turns = east, north, bearing_turns
    child.half_width, child.wedges = leg.half_width, leg.wedges
    child.energy_to_survival = leg.energy_to_survival
    child.survival, child.lot, child.screening_m = survival, lot, screening_m
    child.ceiling_z, child.ceiling_slope = face.top_z + _DOUBT_M, slope
    child.parent, child.edge, child.order = search.trails[order].leg, face.edge, order + 1
    store(child.reflectance, 0, load(leg.reflectance, 0) * load(edge.reflectance, 0))
    _inherit_tops(search, order, face.u)
    return True
