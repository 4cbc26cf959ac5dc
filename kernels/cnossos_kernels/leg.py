"""Walk one leg of a ray through the cells, noting the tops, faces and lines that it meets."""

import math

from cnossos_kernels.cells import (
    Ray,
    Sighted,
    Walk,
    cell_number,
    next_cell,
    sight_block,
    sight_segment,
    start_walk,
)
from cnossos_kernels.compiling import inline
from cnossos_kernels.lanes import (
    WIDTH,
    Lanes,
    bits,
    lane,
    load,
    lowest_bit,
    maximum,
    minimum,
    splat,
    store,
    where,
)
from cnossos_kernels.outlook import ahead_of
from cnossos_kernels.route import top_altitude
from cnossos_kernels.scene import FLAT, Record, Scene, Settings
from cnossos_kernels.terrain import ground_altitude
from cnossos_kernels.thinning import earned_survival, screening_by
from cnossos_kernels.workspace import Search, check_room

# The hits of this many blocks fit one 64-bit mask, and so one loop with one mispredicted exit.
_BLOCKS_PER_MASK = 8
# A catch that is longer than this along the ray is cut at the borders of cells.
_LONG_CATCH_M = 8.0


@inline
def _ground_on_ray(scene: Scene, ray: Ray, u: float) -> float:
    x, y = ray.x + (u - ray.u) * ray.east, ray.y + (u - ray.u) * ray.north
    return ground_altitude(scene.terrain, x, y)


@inline
def _barrier_top(scene: Scene, ray: Ray, edge: Record, u: float) -> float:
    seen = sight_segment(ray, edge)
    return top_altitude(edge, seen.v0 / (seen.v0 - seen.v1), _ground_on_ray(scene, ray, u))


@inline
def is_above_ceiling(leg: Record, u: float, z: float) -> bool:
    return z > leg.ceiling_z + leg.ceiling_slope * (u - leg.u)


@inline
def _note_walls(
    scene: Scene,
    settings: Settings,
    search: Search,
    leg: Record,
    ray: Ray,
    walk: Walk,
    cell: int,
    u_end: float,
    receiver_z: float,
) -> float:
    """Add a cell's tops and faces. Returns u_end, or less where a top ends the leg."""
    index, order = scene.edge_index, leg.order
    trail, stop = search.trails[order], index.first_block[cell + 1]
    tops, faces, screening_m, u_out = (
        trail.tops,
        trail.faces,
        leg.screening_m,
        min(walk.u_out, u_end),
    )
    first = index.first_block[cell] + 0
    while first < stop:
        crossed, facing = 0, 0
        for number in range(min(stop - first, _BLOCKS_PER_MASK)):
            block = index.blocks[first + number]
            seen = sight_block(ray, walk, block)
            along = seen.v0 / (seen.v0 - seen.v1)
            u = seen.u0 + along * (seen.u1 - seen.u0)
            store(search.lanes, number * WIDTH, u)
            hit = (along >= 0) & (along < 1) & (u >= walk.u_in) & (u < u_out)
            crossed |= bits(hit & (load(block.z0, 0) > -math.inf)) << (number * WIDTH)
            facing |= bits(seen.v0 > 0) << (number * WIDTH)
        check_room(search.top_u, tops + (_BLOCKS_PER_MASK + 2) * WIDTH)
        while crossed:
            at = lowest_bit(crossed)
            crossed &= crossed - 1
            block, u = index.blocks[first + (at >> 3)], search.lanes[at]
            edge, z, is_face = block.row[at & 7], block.z0[at & 7] - receiver_z, facing >> at & 1
            if edge == leg.edge:
                continue
            if z == math.inf:
                z, is_face = _barrier_top(scene, ray, scene.edges[edge], u) - receiver_z, 1
            search.top_u[order, tops], search.top_z[order, tops] = u, z
            face = search.faces[order, faces]
            face.u, face.top_z, face.survival, face.edge = u, z, leg.survival, edge
            tops, faces = tops + 1, faces + is_face
            screening_m = max(screening_m, screening_by(settings, u, z))
            # Any path from beyond such a top passes over the reflector.
            u_end = min(u_end, u if is_above_ceiling(leg, u, z) else math.inf)
        first += _BLOCKS_PER_MASK
    trail.tops, trail.faces, leg.screening_m = tops, faces, screening_m
    return u_end


@inline
def _keep_positive(first: Lanes, last: Lanes, at0: Lanes, at1: Lanes) -> tuple[Lanes, Lanes]:
    """Narrow ranges along segments to where a linear function of them is positive."""
    root = at0 / (at0 - at1)
    first = where(at0 > 0, first, where(at1 > 0, maximum(root, first), 1))
    return first, where(at1 > 0, last, minimum(root, last))


@inline
def _in_wedge(seen: Sighted, half_width: float, u_in: float, u_out: float) -> tuple[Lanes, Lanes]:
    """The range of each segment that is in the wedge and belongs to this stretch of the ray."""
    width0, width1 = seen.u0 * half_width, seen.u1 * half_width
    first, last = _keep_positive(splat(0), splat(1), width0 - seen.v0, width1 - seen.v1)
    first, last = _keep_positive(first, last, width0 + seen.v0, width1 + seen.v1)
    u_change = seen.u1 - seen.u0
    middle_u = seen.u0 + (first + last) * 0.5 * u_change
    is_long = (last - first) * maximum(u_change, 0 - u_change) > _LONG_CATCH_M
    at_in, at_out = (u_in - seen.u0) / u_change, (u_out - seen.u0) / u_change
    short_last = where((middle_u >= u_in) & (middle_u < u_out), last, 0)
    return (
        where(is_long, maximum(minimum(at_in, at_out), first), first),
        where(is_long, minimum(maximum(at_in, at_out), last), short_last),
    )


@inline
def _note_lines(
    scene: Scene, search: Search, leg: Record, ray: Ray, walk: Walk, cell: int, u_out: float
) -> None:
    index, trail = scene.line_index, search.trails[leg.order]
    for number in range(index.first_block[cell], index.first_block[cell + 1]):
        block = index.blocks[number]
        seen = sight_block(ray, walk, block)
        first, last = _in_wedge(seen, leg.half_width, walk.u_in, u_out)
        caught = bits(last > first)
        if caught:
            check_room(search.catches, trail.catches + WIDTH)
            crossing = seen.v0 / (seen.v0 - seen.v1)
            while caught:
                at = lowest_bit(caught)
                caught &= caught - 1
                catch = search.catches[trail.catches]
                trail.catches += 1
                catch.first, catch.last = lane(first, at), lane(last, at)
                catch.crossing, catch.u0, catch.u1 = (
                    lane(crossing, at),
                    lane(seen.u0, at),
                    lane(seen.u1, at),
                )
                catch.survival, catch.source = leg.survival, block.row[at]


@inline
def walk_leg(
    scene: Scene, settings: Settings, search: Search, leg: Record, receiver_z: float, scale: float
) -> int:
    """Extend the trail of the leg's order until the leg ends or is thinned out."""
    tune = settings.effort.tune
    ray, trail = Ray(leg.x, leg.y, leg.east, leg.north, leg.u), search.trails[leg.order]
    u_end, cells = settings.max_distance_m, 0
    walk = start_walk(ray)
    while True:
        cell = cell_number(scene.window, walk)
        if cell < 0:
            return cells
        cells += 1
        u_end = _note_walls(scene, settings, search, leg, ray, walk, cell, u_end, receiver_z)
        _note_lines(scene, search, leg, ray, walk, cell, min(walk.u_out, u_end))
        u = walk.u_out
        if u >= u_end:
            return cells
        z = _ground_on_ray(scene, ray, u) - receiver_z
        if is_above_ceiling(leg, u, z):
            return cells
        if scene.terrain.form != FLAT:
            check_room(search.top_u, trail.tops + 2 * WIDTH)
            search.top_u[leg.order, trail.tops], search.top_z[leg.order, trail.tops] = u, z
            trail.tops += 1
            leg.screening_m = max(leg.screening_m, screening_by(settings, u + 1e-6, z))
        if u > leg.u + tune.grace or leg.order == 0:
            energy = ahead_of(search.ahead, scale, u, leg.bearing_turns)
            energy *= tune.onward if leg.order > 0 else 1.0
            energy /= 1 + tune.per_top * trail.faces
            leg.survival = min(
                leg.survival, earned_survival(settings, leg, leg.screening_m, energy)
            )
            if leg.lot >= leg.survival:
                return cells
        walk = next_cell(ray, walk)
