"""Find the paths from line sources with a fan of rays from the receiver.

A ray passes over every obstacle, and sends off a mirrored leg at each wall that faces it. It
collects the lines within its wedge. The wedges fill the circle, so every metre of a line is found
once, also where the line points straight at the receiver.
"""

import math

from cnossos_kernels.compiling import inline, kernel
from cnossos_kernels.lanes import splat, store
from cnossos_kernels.leg import walk_leg
from cnossos_kernels.mirror import mirror_leg
from cnossos_kernels.outlook import ring_scale
from cnossos_kernels.pieces import add_pieces
from cnossos_kernels.scene import Record, Scene, Settings
from cnossos_kernels.thinning import fraction
from cnossos_kernels.workspace import SECTORS, Search, check_room

# Steps of the golden ratio spread the lots of any run of neighbouring rays evenly.
_GOLDEN = (math.sqrt(5) - 1) / 2


@kernel
def aim_rays(settings: Settings, search: Search, per_energy: float, count: int) -> int:
    """Spread rays over the sectors by the energy ahead; about `count` of them, unless that is 0.

    Returns their number. Afterwards search.ray_density holds the running sum over the sectors.
    """
    effort, density, summed = settings.effort, search.ray_density, 0.0
    for sector in range(SECTORS):
        earned = (
            (search.ahead[0, sector] + 1e-30) * 2 * math.pi * per_energy / effort.tune.start_loss
        )
        summed += min(max(earned, effort.tune.least), effort.most_rays) / SECTORS
        density[sector] = summed
    count = count if count > 0 else int(summed + 0.5)
    for sector in range(SECTORS):
        density[sector] *= count / summed
    return count


@inline
def _bearing_turns(search: Search, place: float) -> float:
    """The bearing at which the running count of rays reaches `place`, going on round the circle."""
    density = search.ray_density
    turns = 1.0 if place >= density[SECTORS - 1] else 0.0
    place -= turns * density[SECTORS - 1]
    sector, step = 0, SECTORS // 2
    while step > 0:
        sector += step if density[sector + step - 1] <= place else 0
        step >>= 1
    before = density[sector - 1] if sector > 0 else 0.0
    return turns + (sector + (place - before) / (density[sector] - before)) / SECTORS


@inline
def _start_ray(
    settings: Settings, leg: Record, receiver: Record, first_turns: float, last_turns: float
) -> None:
    leg.bearing_turns = fraction(0.5 * (first_turns + last_turns))
    angle, half_angle = 2 * math.pi * leg.bearing_turns, math.pi * (last_turns - first_turns)
    leg.x, leg.y, leg.east, leg.north = receiver.x, receiver.y, math.cos(angle), math.sin(angle)
    searched = min(half_angle, math.pi / settings.effort.fewest_rays)
    leg.half_width, leg.wedges = searched + searched**3 / 3, half_angle / searched
    leg.u, leg.survival, leg.screening_m = 0.0, 1.0, 0.0
    leg.ceiling_z, leg.ceiling_slope = math.inf, 0.0
    leg.parent, leg.edge, leg.order = -1, -1, 0
    store(leg.reflectance, 0, splat(1.0))


@kernel
def trace_rays(
    scene: Scene,
    settings: Settings,
    search: Search,
    tally: Record,
    receiver: Record,
    receiver_z: float,
    per_energy: float,
    first: int,
    stop: int,
) -> None:
    """Add the legs and pieces of the aimed rays from `first` to `stop`."""
    scale = ring_scale(settings.max_distance_m)
    last_turns = _bearing_turns(search, first + receiver.lot)
    for number in range(first, stop):
        first_turns, last_turns = last_turns, _bearing_turns(search, number + 1 + receiver.lot)
        check_room(search.legs, tally.legs)
        ray = search.legs[tally.legs]
        _start_ray(settings, ray, receiver, first_turns, last_turns)
        ray.lot = fraction(number * _GOLDEN + receiver.lot * 1009)
        ray.energy_to_survival = per_energy * 2 * math.pi * (last_turns - first_turns)
        search.trails[0].tops = 0
        order = 0
        while order >= 0:
            trail = search.trails[order]
            trail.leg, trail.faces, trail.catches = tally.legs, 0, 0
            tally.legs += 1
            tally.traced_legs += 1
            leg = search.legs[trail.leg]
            tally.walked_cells += walk_leg(scene, settings, search, leg, receiver_z, scale)
            # Vectors read past the last top, and find tops that are beyond everything.
            store(search.top_u, order * search.top_u.shape[1] + trail.tops, splat(math.inf))
            add_pieces(scene, settings, search, tally, order, receiver_z)
            if order == settings.reflection_order:
                trail.faces = 0
            tally.met_faces += trail.faces
            # Depth first: go on with the next face of the latest leg that has one left.
            while order >= 0:
                trail = search.trails[order]
                if trail.faces == 0:
                    order -= 1
                    continue
                trail.faces -= 1
                face = search.faces[order, trail.faces]
                if mirror_leg(
                    scene, settings, search, tally, order, face, receiver.height_m, scale
                ):
                    order += 1
                    break
