"""All paths from line sources to one receiver: search, choose, evaluate."""

import math

from cnossos_kernels.compiling import inline, kernel
from cnossos_kernels.fan import aim_rays, trace_rays
from cnossos_kernels.lanes import load
from cnossos_kernels.outlook import look_around
from cnossos_kernels.path import hear, transmit
from cnossos_kernels.thinning import fraction
from cnossos_kernels.profile import Extent, cut_profile
from cnossos_kernels.route import lay_route
from cnossos_kernels.sampling import choose_pieces, expected_energy
from cnossos_kernels.scene import PERIOD_COUNT, Record, Records, Scene, Settings
from cnossos_kernels.workspace import Workspace


@inline
def _clear(tally: Record) -> None:
    tally.legs, tally.pieces, tally.estimate = 0, 0, 0.0
    for period in range(PERIOD_COUNT):
        tally.period_estimate[period], tally.period_emphasis[period] = 0.0, 0.0


@inline
def _any_line_in_reach(scene: Scene, receiver: Record, max_distance_m: float) -> bool:
    for number in range(scene.line_count):
        line = scene.sources[number]
        dx, dy, x, y = (
            line.x1 - line.x0,
            line.y1 - line.y0,
            receiver.x - line.x0,
            receiver.y - line.y0,
        )
        along = min(max((x * dx + y * dy) / (dx * dx + dy * dy), 0.0), 1.0)
        if (x - along * dx) ** 2 + (y - along * dy) ** 2 < max_distance_m**2:
            return True
    return False


@inline
def _evaluate_leg(
    scene: Scene,
    settings: Settings,
    work: Workspace,
    receiver: Record,
    ground_z: float,
    first: int,
    stop: int,
) -> None:
    """Evaluate one leg's pieces. Those on its ray share the profile to the farthest of them."""
    tally, pieces, profile = work.tally[0], work.search.pieces, work.profile
    air, receiver_z = load(settings.air_decay_per_m, 0), ground_z + receiver.height_m
    leg = work.search.legs[pieces[first].leg]
    order = leg.order
    for step in range(order, 0, -1):
        profile.route[step].edge = leg.edge
        leg = work.search.legs[leg.parent]
    for number in range(first, stop):
        pieces[number].is_on_ray &= pieces[number].parts == 1
    shared_u = 0.0  # how far the profile follows the ray
    extent = Extent(0, 0, 0, 0)
    for _ in range(first, stop):
        piece = _next_piece(pieces, first, stop)
        line, parts = scene.sources[piece.source], int(piece.parts)
        for part in range(parts):
            along = piece.first + (part + 0.5) / parts * (piece.last - piece.first)
            along, u = (piece.along if parts == 1 else along), piece.u
            if not piece.is_on_ray or u > shared_u:
                x, y = line.x0 + along * (line.x1 - line.x0), line.y0 + along * (line.y1 - line.y0)
                extent = Extent(0, 0, 0, 0)
                if lay_route(scene.edges, profile.route, order, x, y):
                    extent = cut_profile(scene, receiver, ground_z, profile, order)
                u = profile.route[order + 1].u
                shared_u = u if piece.is_on_ray and extent.spans > 0 else 0.0
            if extent.spans > 0:
                z, weight_m = line.z0 + along * (line.z1 - line.z0), piece.weight_m / parts
                h, f = transmit(scene.edges, profile, extent, air, receiver_z, line, u, z)
                hear(work.heard, tally, piece.source, h * weight_m, f * weight_m)
        piece.parts = 0


@inline
def _next_piece(pieces: Records, first: int, stop: int) -> Record:
    """Of those not yet evaluated, the last one on the ray, or else the last one."""
    chosen = -1
    for number in range(stop - 1, first - 1, -1):
        if pieces[number].parts > 0:
            if pieces[number].is_on_ray:
                return pieces[number]
            chosen = max(chosen, number)
    return pieces[chosen]


@kernel
def _evaluate_pieces(
    scene: Scene, settings: Settings, work: Workspace, receiver: Record, ground_z: float
) -> None:
    count, pieces, first = work.tally[0].pieces, work.search.pieces, 0
    for stop in range(1, count + 1):
        if stop == count or pieces[stop].leg != pieces[first].leg:
            _evaluate_leg(scene, settings, work, receiver, ground_z, first, stop)
            first = stop


@inline
def hear_lines(
    scene: Scene, settings: Settings, work: Workspace, receiver: Record, ground_z: float
) -> None:
    effort, search, tally = settings.effort, work.search, work.tally[0]
    tune = effort.tune
    free_field = look_around(scene, settings, receiver, search.ahead)
    if free_field == 0 and not _any_line_in_reach(scene, receiver, settings.max_distance_m):
        return
    z = ground_z + receiver.height_m
    if effort.path_count == 0:
        rays = aim_rays(settings, search, math.inf, 0)
        for ray in range(rays):
            _clear(tally)
            trace_rays(scene, settings, search, tally, receiver, z, math.inf, ray, ray + 1)
            tally.found_paths += tally.pieces
            _evaluate_pieces(scene, settings, work, receiver, ground_z)
        return
    expected, is_pilot = free_field * tune.guess, True
    while True:
        _clear(tally)
        per_energy = 1 / (effort.ray_share * expected)
        if is_pilot:
            per_energy *= tune.a + 0.1
        rays = aim_rays(settings, search, per_energy, int(tune.pilot) if is_pilot else 0)
        trace_rays(scene, settings, search, tally, receiver, z, per_energy, 0 * rays, rays)
        tally.found_paths += tally.pieces
        found = expected_energy(tally)
        if not is_pilot and found >= expected * tune.redo:
            break
        expected = (
            min(max(found, expected * 0.03), 2 * free_field) if found > 0 or is_pilot else 0.0
        )
        is_pilot = False
    choose_pieces(scene.sources, search, tally, effort.path_count, fraction(receiver.lot * 4099))
    _evaluate_pieces(scene, settings, work, receiver, ground_z)
