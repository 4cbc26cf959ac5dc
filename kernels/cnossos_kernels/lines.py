"""All paths from line sources to one receiver: search, choose, evaluate."""

import math

from cnossos_kernels.compiling import inline, kernel
from cnossos_kernels.fan import fraction, trace_rays
from cnossos_kernels.lanes import load
from cnossos_kernels.outlook import look_around, ring_scale
from cnossos_kernels.path import hear, transmit
from cnossos_kernels.pieces import Fan
from cnossos_kernels.profile import Extent, cut_profile
from cnossos_kernels.route import lay_route
from cnossos_kernels.sampling import choose_pieces, expected_energy
from cnossos_kernels.scene import PERIOD_COUNT, Record, Scene, Settings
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
        dx, dy, x, y = line.x1 - line.x0, line.y1 - line.y0, receiver.x - line.x0, receiver.y - line.y0
        along = min(max((x * dx + y * dy) / (dx * dx + dy * dy), 0.0), 1.0)
        if (x - along * dx) ** 2 + (y - along * dy) ** 2 < max_distance_m**2:
            return True
    return False


@kernel
def _evaluate_pieces(
    scene: Scene, settings: Settings, work: Workspace, receiver: Record, ground_z: float
) -> None:
    """Evaluate the pieces exactly. Those on one leg share the profile to the farthest of them."""
    tally, pieces, profile = work.tally[0], work.search.pieces, work.profile
    air, receiver_z = load(settings.air_decay_per_m, 0), ground_z + receiver.height_m
    first = 0
    while first < tally.pieces:
        stop = first + 1
        while stop < tally.pieces and pieces[stop].leg == pieces[first].leg:
            stop += 1
        farthest = -1
        for number in range(first, stop):
            if pieces[number].is_on_ray and (farthest < 0 or pieces[number].u > pieces[farthest].u):
                farthest = number
        leg = work.search.legs[pieces[first].leg]
        order = leg.order
        for step in range(order, 0, -1):
            profile.route[step].edge = leg.edge
            leg = work.search.legs[leg.parent]
        for owner in range(first, stop):
            end = pieces[owner]
            if end.is_on_ray and owner != farthest:
                continue
            extent = Extent(0, 0, 0, 0)
            if lay_route(scene.edges, profile.route, order, end.x, end.y):
                extent = cut_profile(scene, receiver, ground_z, profile, order)
            if extent.spans == 0:
                continue
            for number in range(first, stop):
                piece = pieces[number]
                if number == owner or (piece.is_on_ray and end.is_on_ray):
                    u = profile.route[order + 1].u if number == owner else piece.u
                    line = scene.sources[piece.source]
                    h, f = transmit(scene.edges, profile, extent, air, receiver_z, line, u, piece.z)
                    hear(work.heard, tally, piece.source, h * piece.weight_m, f * piece.weight_m)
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
    ray_rad = 2 * math.pi / effort.rays
    half_width, scale = math.tan(ray_rad / 2), ring_scale(settings.max_distance_m)
    z, height_m = ground_z + receiver.height_m, receiver.height_m
    if effort.path_count == 0:
        fan = Fan(z, height_m, half_width, 1.0, math.inf, scale)
        for ray in range(effort.rays):
            _clear(tally)
            trace_rays(scene, settings, fan, search, tally, receiver, ray, ray + 1, effort.rays + 0 * ray)
            tally.found_paths += tally.pieces
            _evaluate_pieces(scene, settings, work, receiver, ground_z)
        return
    expected = free_field * tune.guess
    step = int(tune.pilot)
    while True:
        _clear(tally)
        fan = Fan(z, height_m, half_width, float(step), ray_rad / (effort.ray_share * expected), scale)
        trace_rays(scene, settings, fan, search, tally, receiver, step // 2, effort.rays, step)
        found = expected_energy(tally)
        if step == 1 and found >= expected * tune.redo:
            break
        expected, step = max(found, expected * 0.03) if found > 0 or step > 1 else 0.0, 1
    tally.found_paths += tally.pieces
    choose_pieces(scene.sources, search, tally, effort.path_count, fraction(receiver.lot * 4099))
    _evaluate_pieces(scene, settings, work, receiver, ground_z)
