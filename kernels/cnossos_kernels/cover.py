"""What a ray passes through and not over: foliage, and the decks of bridges."""

import math
from typing import NamedTuple

import numpy as np

from cnossos_kernels.attenuation import DIFFRACTION_CAP, decay, edge_loss, octave_bands
from cnossos_kernels.codes import DECK_BORDER, FOLIAGE_BORDER
from cnossos_kernels.compiling import inline, kernel
from cnossos_kernels.geometry import Point, signed_detour
from cnossos_kernels.lanes import Lanes, load, minimum, splat
from cnossos_kernels.profile import Extent, ground_at
from cnossos_kernels.route import top_altitude
from cnossos_kernels.scene import Record, Records
from cnossos_kernels.workspace import Profile

# ÖAL 28:2021, Annex A: Table A.1, and rays with a radius of 5 km.
_LOG_PER_DB = math.log(10) / 10
_SHORT_FOLIAGE_DB = np.array([0, 0, 1, 1, 1, 1, 2, 3], np.float32)
_FOLIAGE_DB_PER_M = np.array([0.02, 0.03, 0.04, 0.05, 0.06, 0.08, 0.09, 0.12], np.float32)
_SHORTEST_M, _SHORT_M, _LONGEST_M = 10.0, 20.0, 200.0
_FOLIAGE_BEND = 0.5 / 5000
_STEP_M = 5.0


class Band(NamedTuple):
    """The path as a rubber band: from the receiver over so many corners of the hull."""

    receiver: Point
    source: Point
    edges: int


@inline
def _ends_around(profile: Profile, band: Band, u: float) -> tuple[Point, Point]:
    near = band.receiver
    for place in range(band.edges):
        corner = profile.corners[profile.hull[place]]
        if corner.u > u:
            return near, Point(corner.u, corner.z)
        near = Point(corner.u, corner.z)
    return near, band.source


@inline
def _ray_z(profile: Profile, band: Band, u: float, bend: float) -> float:
    near, far = _ends_around(profile, band, u)
    return near.z + (u - near.u) * ((far.z - near.z) / (far.u - near.u) + (far.u - u) * bend)


@inline
def _length_under_canopy(
    profile: Profile, extent: Extent, band: Band, first_u: float, last_u: float, canopy_m: float
) -> float:
    steps = max(math.ceil((last_u - first_u) / _STEP_M), 1)
    step_m = (last_u - first_u) / steps
    length_m = last_z = last_depth = 0.0
    for step in range(steps + 1):
        u = first_u + step * step_m
        z = _ray_z(profile, band, u, _FOLIAGE_BEND)
        depth = ground_at(profile, extent.ground, u) + canopy_m - z
        if step > 0 and max(depth, last_depth) > 0:
            share = (max(depth, 0.0) + max(last_depth, 0.0)) / (abs(depth) + abs(last_depth))
            length_m += share * math.hypot(step_m, z - last_z)
        last_z, last_depth = z, depth
    return length_m


@kernel
def foliage(edges: Records, profile: Profile, extent: Extent, band: Band, canopy_m: float) -> Lanes:
    """Afol, for a receiver that stands under a canopy of this height."""
    length_m = first_u = 0.0
    for number in range(extent.crossings + 1):
        crossing = profile.crossings[min(number, extent.crossings - 1)]
        is_end = number == extent.crossings or crossing.u >= band.source.u
        if not is_end and edges[crossing.edge].kind != FOLIAGE_BORDER:
            continue
        last_u = band.source.u if is_end else crossing.u
        if canopy_m > 0:
            length_m += _length_under_canopy(profile, extent, band, first_u, last_u, canopy_m)
        if is_end or length_m >= _LONGEST_M:
            break
        edge = edges[crossing.edge]
        first_u, canopy_m = last_u, edge.left if crossing.to_left else edge.right
    if length_m < _SHORTEST_M:
        return splat(1.0)
    if length_m <= _SHORT_M:
        return decay(load(_SHORT_FOLIAGE_DB, 0) * _LOG_PER_DB)
    return decay(load(_FOLIAGE_DB_PER_M, 0) * (min(length_m, _LONGEST_M) * _LOG_PER_DB))


@inline
def _other_border(edges: Records, profile: Profile, extent: Extent, number: int, step: int) -> int:
    """The next or previous crossing of the same deck, or -1."""
    deck = edges[profile.crossings[number].edge].deck
    for other in range(number + step, extent.crossings if step > 0 else -1, step):
        edge = edges[profile.crossings[other].edge]
        if edge.kind == DECK_BORDER and edge.deck == deck:
            return other
    return -1


@inline
def _detour_round(edges: Records, profile: Profile, band: Band, number: int) -> tuple[float, float]:
    """δ over a deck's edge, which is positive if the ray is below it, and the edge's altitude."""
    crossing = profile.crossings[number]
    edge = Point(crossing.u, top_altitude(edges[crossing.edge], crossing.along, 0.0))
    near, far = _ends_around(profile, band, crossing.u)
    return signed_detour(near, edge, far), edge.z


@kernel
def decks(edges: Records, profile: Profile, extent: Extent, band: Band, emitter: Record) -> Lanes:
    """The loss of a ray that passes through a deck: pure diffraction round its nearer edge."""
    loss, has_left_own = splat(1.0), False
    for number in range(extent.crossings):
        crossing = profile.crossings[number]
        edge = edges[crossing.edge]
        if edge.kind != DECK_BORDER or crossing.u >= band.source.u:
            continue
        has_left_own |= edge.deck == emitter.deck
        other = _other_border(edges, profile, extent, number, 1 if crossing.to_left else -1)
        is_crossed = other >= 0 and profile.crossings[other].u < band.source.u
        if is_crossed and not crossing.to_left:
            continue  # done where the ray came in
        if not is_crossed and crossing.to_left and edge.deck == emitter.deck:
            continue  # the source's own deck is the ground of the profile
        here_m, deck_z = _detour_round(edges, profile, band, number)
        end = band.source if crossing.to_left else band.receiver  # under or over the deck
        there_m = math.inf if end.z < deck_z else -math.inf
        if is_crossed:
            there_m = _detour_round(edges, profile, band, other)[0]
        if (here_m > 0) != (there_m > 0):
            loss *= edge_loss(octave_bands(), min(abs(here_m), abs(there_m)))
    if emitter.deck != 0 and not has_left_own and band.receiver.z < band.source.z - emitter.lift_m:
        loss = splat(DIFFRACTION_CAP)  # straight through its own deck, with no edge on the way
    return 1 / minimum(loss, DIFFRACTION_CAP)
