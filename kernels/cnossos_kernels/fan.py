"""Find the paths from line sources with a fan of rays from the receiver.

A ray passes over every obstacle and notes its top. At a wall it also sends off a mirrored leg.

Thinning is Russian roulette: where a ray promises little, it survives only with a probability in
proportion, and what it finds from there on counts that much more. Nothing is cut off, so the sum
has no bias. The lots of neighbouring rays are spread evenly, and follow from map coordinates.
"""

import math

from cnossos_kernels.cells import (
    Ray,
    Walk,
    cell_number,
    insert_crossing,
    next_cell,
    sight_block,
    sight_segment,
    start_walk,
)
from cnossos_kernels.compiling import inline, kernel
from cnossos_kernels.lanes import WIDTH, bits, lane, load, lowest_bit, minimum, smallest, splat, store, where
from cnossos_kernels.outlook import ahead_of, density_at
from cnossos_kernels.pieces import LANE_NUMBERS, Fan, Reach, collect_pieces
from cnossos_kernels.route import has_face, is_wide_enough, top_altitude
from cnossos_kernels.scene import FLAT, GROUND_BORDER, Record, Records, Scene, Settings
from cnossos_kernels.terrain import ground_altitude
from cnossos_kernels.workspace import Search, check_room

_GROUND = -1  # in place of an edge: the terrain where the ray leaves a cell
# The fan works in float32. It rules a reflection out only by more than this.
_DOUBT_M = 2e-3
_LEAST_SURVIVAL = 1 / 256
_NEAR_WALL_M = 32.0


@inline
def fraction(number: float) -> float:
    return number - math.floor(number)


@inline
def _find_hits(scene: Scene, ray: Ray, walk: Walk, cell: int, u_out: float, hits: Records) -> int:
    """The edges that the ray crosses in this cell, in order."""
    index, count = scene.edge_index, 0
    for number in range(index.first_block[cell], index.first_block[cell + 1]):
        block = index.blocks[number]
        seen = sight_block(ray, walk, block)
        along = seen.v0 / (seen.v0 - seen.v1)
        u = seen.u0 + along * (seen.u1 - seen.u0)
        crossed = bits((along >= 0) & (along < 1) & (u >= walk.u_in) & (u < u_out))
        while crossed:
            at = lowest_bit(crossed)
            crossed &= crossed - 1
            to_left = lane(seen.v0, at) > 0
            insert_crossing(hits, count, lane(u, at), lane(along, at), block.row[at], to_left)
            count += 1
    return count


@inline
def _survival(settings: Settings, fan: Fan, screening_m: float, energy_ahead: float) -> float:
    """The probability for a ray to go on: its share of the energy that the receiver expects."""
    tune = settings.effort.tune
    loss = min(tune.open_loss + tune.loss_per_m * screening_m, tune.most_loss)
    return max((energy_ahead + 1e-30) * fan.survival_per_energy / loss, _LEAST_SURVIVAL)


@inline
def _ceiling_slope(search: Search, top_count: int, u: float, top_z: float) -> float:
    """The slope over a reflector's top of the line that just clears everything before it."""
    slopes = splat((top_z + _DOUBT_M) / u)
    for start in range(0, top_count, WIDTH):
        gap = u - load(search.top_u, start)
        counts = (gap > _DOUBT_M) & (load(LANE_NUMBERS, 0) < top_count - start)
        slope = (top_z + _DOUBT_M - load(search.top_z, start)) / gap
        slopes = where(counts, minimum(slope, slopes), slopes)
    return smallest(slopes)


@inline
def _reflect(
    scene: Scene,
    settings: Settings,
    fan: Fan,
    search: Search,
    tally: Record,
    parent: int,
    hit: Record,
    top_z: float,
    top_count: int,
    survival: float,
    screening_m: float,
) -> bool:
    """Write the mirrored leg from a hit, if it survives."""
    tune = settings.effort.tune
    leg, edge = search.legs[parent], scene.edges[hit.edge]
    slope = _ceiling_slope(search, top_count, hit.u, top_z)
    # Under a falling ceiling the leg soon meets the ground.
    range_m = max(top_z + fan.receiver_height_m, 3.0) / -slope if slope < 0 else math.inf
    dx, dy = edge.x1 - edge.x0, edge.y1 - edge.y0
    turn = 2 * (leg.north * dx - leg.east * dy) / (dx * dx + dy * dy)
    east, north = leg.east + turn * dy, leg.north - turn * dx
    bearing_turns = fraction(2 * edge.bearing_turns - leg.bearing_turns)
    x, y = leg.x + (hit.u - leg.u) * leg.east, leg.y + (hit.u - leg.u) * leg.north
    near_m = min(range_m, _NEAR_WALL_M)
    density = density_at(scene, 1, x + 0.4 * near_m * east, y + 0.4 * near_m * north)
    u_far = min(hit.u + range_m, settings.max_distance_m)
    energy_ahead = (
        tune.near_wall * density * near_m / (hit.u + 0.4 * near_m + 2)
        + ahead_of(search.ahead, fan.ring_scale, hit.u, bearing_turns)
        - (ahead_of(search.ahead, fan.ring_scale, u_far, bearing_turns) if slope < 0 else 0.0)
    )
    lot = fraction(leg.lot / survival + edge.lot) * survival
    survival = min(survival, _survival(settings, fan, screening_m, energy_ahead * tune.mirrored))
    if lot >= survival or not is_wide_enough(edge, east, north):
        return False
    check_room(search.legs, tally.legs)
    child = search.legs[tally.legs]
    tally.legs += 1
    seen = sight_segment(Ray(leg.x, leg.y, leg.east, leg.north, leg.u), edge)
    child.u = seen.u0 + seen.v0 / (seen.v0 - seen.v1) * (seen.u1 - seen.u0)
    child.x, child.y = leg.x + (child.u - leg.u) * leg.east, leg.y + (child.u - leg.u) * leg.north
    child.east, child.north, child.bearing_turns = east, north, bearing_turns
    child.survival, child.lot, child.screening_m = survival, lot, screening_m
    child.ceiling_z, child.ceiling_slope, child.top_count = top_z + _DOUBT_M, slope, top_count
    child.parent, child.edge, child.order = parent, hit.edge, leg.order + 1
    store(child.reflectance, 0, load(leg.reflectance, 0) * load(edge.reflectance, 0))
    return True


@inline
def _trace_leg(
    scene: Scene,
    settings: Settings,
    fan: Fan,
    search: Search,
    tally: Record,
    number: int,
    pending: int,
) -> int:
    """Walk one leg, collecting pieces and stacking its reflections. Returns the stack's height."""
    tune = settings.effort.tune
    leg = search.legs[number]
    ray = Ray(leg.x, leg.y, leg.east, leg.north, leg.u)
    survival, screening_m, top_count = leg.survival, leg.screening_m, leg.top_count
    reflects = leg.order < settings.reflection_order
    u_end = settings.max_distance_m
    walk = start_walk(ray)
    while walk.u_in < u_end:
        cell = cell_number(scene.window, walk)
        if cell < 0:
            break
        u_out, first_top, survival_in = min(walk.u_out, u_end), top_count, survival
        hit_count = _find_hits(scene, ray, walk, cell, u_out, search.hits)
        insert_crossing(search.hits, hit_count, u_out, 0.0, _GROUND, False)
        for place in range(hit_count + 1):
            hit = search.hits[place]
            u, edge = hit.u, scene.edges[max(hit.edge, 0)]
            is_wall = hit.edge != _GROUND
            if is_wall and (edge.kind == GROUND_BORDER or hit.edge == leg.edge):
                continue
            top_z = 0.0
            if not is_wall or edge.top_is_height:
                x, y = ray.x + (u - ray.u) * ray.east, ray.y + (u - ray.u) * ray.north
                top_z = ground_altitude(scene.terrain, x, y)
            top_z = (top_altitude(edge, hit.along, top_z) if is_wall else top_z) - fan.receiver_z
            if top_z > leg.ceiling_z + leg.ceiling_slope * (u - leg.u):
                u_end = u  # any path from beyond passes over the reflector
                break
            if is_wall and reflects and has_face(edge, hit.to_left):
                if _reflect(scene, settings, fan, search, tally, number, hit, top_z, top_count, survival, screening_m):
                    search.pending[pending] = tally.legs - 1
                    pending += 1
            rise = max(top_z - u * tune.elevation, 0.0)
            screening_m = max(screening_m, rise * rise / (2 * u + 0.6 * rise + 1e-9))
            if is_wall and rise + tune.low > 0:
                screening_m += tune.per_wall
            if screening_m > 0 or leg.order > 0:
                energy_ahead = ahead_of(search.ahead, fan.ring_scale, u, leg.bearing_turns)
                if leg.order > 0:
                    energy_ahead *= tune.mirrored
                    energy_ahead += math.inf if u < leg.u + tune.grace else 0.0
                survival = min(survival, _survival(settings, fan, screening_m, energy_ahead))
            if is_wall or scene.terrain.form != FLAT or survival < survival_in:
                check_room(search.top_survival, top_count)
                search.top_u[top_count], search.top_z[top_count] = u, top_z
                search.top_survival[top_count] = survival
                top_count += 1
            if leg.lot >= survival:
                u_end = u
                break
        reach = Reach(number, walk.u_in, min(u_out, u_end), first_top, top_count, survival_in)
        collect_pieces(scene, settings, fan, search, tally, ray, walk, cell, reach)
        walk = next_cell(ray, walk)
    return pending


@kernel
def trace_rays(
    scene: Scene,
    settings: Settings,
    fan: Fan,
    search: Search,
    tally: Record,
    receiver: Record,
    first: int,
    stop: int,
    step: int,
) -> None:
    """Add the legs and pieces of the rays range(first, stop, step) of the receiver's fan."""
    for number in range(first, stop, step):
        check_room(search.legs, tally.legs)
        leg = search.legs[tally.legs]
        leg.bearing_turns = (number + receiver.lot) / settings.effort.rays
        angle = 2 * math.pi * leg.bearing_turns
        leg.x, leg.y, leg.east, leg.north = receiver.x, receiver.y, math.cos(angle), math.sin(angle)
        leg.u, leg.survival, leg.screening_m, leg.top_count = 0.0, 1.0, 0.0, 0
        leg.lot = fraction(number // step * GOLDEN + receiver.lot * 1009)
        leg.ceiling_z, leg.ceiling_slope = math.inf, 0.0
        leg.parent, leg.edge, leg.order = -1, -1, 0
        store(leg.reflectance, 0, splat(1.0))
        # Last in, first out: a leg overwrites only the tops beyond its own start.
        search.pending[0], pending = tally.legs, 1
        tally.legs += 1
        while pending > 0:
            tally.traced_legs += 1
            top_leg = search.pending[pending - 1]
            pending = _trace_leg(scene, settings, fan, search, tally, top_leg, pending - 1)


GOLDEN = (math.sqrt(5) - 1) / 2
