"""Evaluate pieces of line sources exactly."""

from cnossos_kernels.broadband import transmit_broadband
from cnossos_kernels.codes import CNOSSOS, OVER_THE_TOP
from cnossos_kernels.compiling import inline, kernel
from cnossos_kernels.lanes import Lanes, load, total
from cnossos_kernels.path import hear, source_altitude, transmit
from cnossos_kernels.pieces import ESTIMATE_PER_ENERGY
from cnossos_kernels.profile import NO_PATH, Extent, cut_profile, landscape_of
from cnossos_kernels.route import lay_route
from cnossos_kernels.scene import Record, Records, Scene, Settings
from cnossos_kernels.special import finish_path, is_special
from cnossos_kernels.workspace import Workspace


@inline
def hear_path(
    scene: Scene,
    settings: Settings,
    work: Workspace,
    receiver: Record,
    extent: Extent,
    source: int,
    u: float,
    z: float,
    weight_m: float,
) -> tuple[Lanes, Lanes]:
    """Add the path from u and the altitude z on the profile, and return its transmissions."""
    tally, emitter = work.tally[0], scene.sources[source]
    air, receiver_z = load(settings.air_decay_per_m, 0), tally.ground_z + receiver.height_m
    if settings.method == CNOSSOS:
        h, f = transmit(scene.edges, work.profile, extent, air, receiver_z, emitter.gs, u, z)
    else:
        h = f = transmit_broadband(
            settings.method, scene.edges, work.profile, extent, air, receiver, receiver_z, u, z
        )
    if is_special(settings, work, extent, emitter):
        kind = OVER_THE_TOP + 0 * source  # for a constant, Numba would compile the callee again
        return finish_path(
            scene, settings, work, receiver, extent, source, kind, u, z, weight_m, h, f
        )
    hear(work.heard, tally, source, h * weight_m, f * weight_m)
    return h, f


@inline
def _shares_profile(piece: Record) -> bool:
    return piece.is_on_ray and piece.parts == 1


@inline
def _next_piece(pieces: Records, first: int, stop: int) -> Record:
    """The last one still to do that is on the ray, or else the last one still to do.

    The last was found last, so it is nearly always the farthest, and its profile serves the rest.
    """
    chosen = -1
    for number in range(stop - 1, first - 1, -1):
        if _shares_profile(pieces[number]):
            return pieces[number]
        if chosen < 0 and pieces[number].parts > 0:
            chosen = number
    return pieces[chosen]


@inline
def _evaluate_leg(
    scene: Scene,
    settings: Settings,
    work: Workspace,
    receiver: Record,
    pieces: Records,
    first: int,
    stop: int,
) -> float:
    tally, profile = work.tally[0], work.profile
    leg = work.search.legs[pieces[first].leg]
    order = leg.order
    for step in range(order, 0, -1):
        profile.route[step].edge = leg.edge
        leg = work.search.legs[leg.parent]
    extent, shared_u, surprise = NO_PATH, 0.0, 0.0
    for _ in range(first, stop):
        piece = _next_piece(pieces, first, stop)
        line, weight_m, energy = scene.sources[piece.source], piece.weight_m / piece.parts, 0.0
        for part in range(piece.parts):
            along, u = piece.along, piece.u
            if piece.parts > 1:
                along = piece.first + (part + 0.5) / piece.parts * (piece.last - piece.first)
            z = line.z0 + along * (line.z1 - line.z0)
            if not _shares_profile(piece) or u > shared_u:
                x, y = line.x0 + along * (line.x1 - line.x0), line.y0 + along * (line.y1 - line.y0)
                extent = NO_PATH
                if lay_route(scene.edges, profile.route, order, x, y):
                    extent = cut_profile(
                        landscape_of(scene), receiver, tally.ground_z, profile, order, line, z
                    )
                u = profile.route[order + 1].u
                shared_u = u if _shares_profile(piece) and extent.spans > 0 else 0.0
            if extent.spans > 0:
                z = source_altitude(profile, extent, line, u, z)
                h, f = hear_path(
                    scene, settings, work, receiver, extent, piece.source, u, z, weight_m
                )
                energy += total((h + f) * load(line.loudness, 0)) * 0.5 * weight_m
        excess = energy * ESTIMATE_PER_ENERGY - piece.estimate
        surprise, piece.parts = max(surprise, excess * (1 - piece.chance)), 0
    return surprise


@kernel
def evaluate_pieces(
    scene: Scene, settings: Settings, work: Workspace, receiver: Record, pieces: Records, count: int
) -> float:
    """Add the pieces to what the receiver hears.

    Returns the most by which one that stands for others has exceeded its estimate.
    """
    first, surprise = 0, 0.0
    for stop in range(1, count + 1):
        if stop == count or pieces[stop].leg != pieces[first].leg:
            excess = _evaluate_leg(scene, settings, work, receiver, pieces, first, stop)
            first, surprise = stop, max(surprise, excess)
    return surprise
