"""One path's transmission under both conditions, added to what the receiver hears."""

import math

import numpy as np
from numpy.typing import NDArray

from cnossos_kernels import codes
from cnossos_kernels.attenuation import (
    air_absorption,
    boundary,
    divergence,
    edge_loss,
    octave_bands,
)
from cnossos_kernels.compiling import inline, kernel
from cnossos_kernels.geometry import (
    ON_WALL_M,
    Point,
    corners_above_line,
    corners_before,
    diffraction,
    favourable_bend,
    keep_hull,
    mean_plane,
    reflector_delta,
)
from cnossos_kernels.lanes import Lanes, load, splat, store
from cnossos_kernels.profile import Extent, Station, ground_at, station_at
from cnossos_kernels.scene import BAND_COUNT, Record, Records
from cnossos_kernels.workspace import Profile, Transmissions

# A receiver on a source gets the level at this distance rather than an infinite one.
CLOSEST_SOURCE_M = 0.1


@inline
def note_term(terms: NDArray[np.float32], condition: int, term: int, factor: Lanes) -> Lanes:
    """Pass a factor on, and keep it for `explain`."""
    store(terms, (condition * codes.TERM_COUNT + term) * BAND_COUNT, factor)
    return factor


@inline
def source_altitude(profile: Profile, extent: Extent, emitter: Record, u: float, z: float) -> float:
    return z + ground_at(profile, extent.ground, u) if emitter.z_is_height else z


@kernel
def transmit(
    edges: Records,
    profile: Profile,
    extent: Extent,
    air_decay_per_m: Lanes,
    receiver_z: float,
    gs: float,
    u: float,
    z: float,
) -> tuple[Lanes, Lanes]:
    """Homogeneous and favourable transmission from the point at u and the altitude z."""
    receiver, source = Station(0.0, receiver_z, 0.0, 0.0, 0.0), station_at(profile, extent, u, z)
    distance_m = max(math.sqrt(u * u + (z - receiver_z) ** 2), CLOSEST_SOURCE_M)
    spread, air = splat(divergence(distance_m)), air_absorption(distance_m, air_decay_per_m)
    whole = mean_plane(receiver, source).stretch
    bands, corners, hull = octave_bands(), profile.corners, profile.hull
    corner_count = corners_before(corners, extent.corners, source)
    hull_count = corners_above_line(corners, corner_count, receiver, source, hull)
    homogeneous = favourable = splat(0.0)
    for condition in (0, 1):
        bend = favourable_bend(distance_m) * condition
        # The hull of arcs is part of the straight one, so the second round refines the first.
        hull_count = keep_hull(corners, hull, hull_count, receiver, source, bend)
        reflected = retro_loss = splat(1.0)
        for number in range(extent.reflectors):
            reflector = profile.reflectors[number]
            top = Point(reflector.u, reflector.top_z)
            delta_m = reflector_delta(corners, hull, hull_count, receiver, source, top, bend)
            if math.isnan(delta_m) or reflector.u > u - ON_WALL_M:
                return homogeneous, favourable  # arcs pass higher still
            reflected *= load(edges[reflector.edge].reflectance, 0)
            retro_loss *= edge_loss(bands, delta_m)
        edge_terms = diffraction(corners, corner_count, hull, hull_count, receiver, source, bend)
        parts, terms = boundary(bands, whole, edge_terms, gs, condition == 1), profile.terms
        passed = (
            note_term(terms, condition, codes.DIVERGENCE, spread)
            * note_term(terms, condition, codes.AIR, air)
            * note_term(terms, condition, codes.ABSORPTION, reflected)
            * note_term(terms, condition, codes.RETRO_DIFFRACTION, 1 / retro_loss)
            * note_term(terms, condition, codes.GROUND, parts.ground)
            * note_term(terms, condition, codes.DIFFRACTION, parts.diffraction)
            * note_term(terms, condition, codes.SOURCE_GROUND, parts.source_ground)
            * note_term(terms, condition, codes.RECEIVER_GROUND, parts.receiver_ground)
        )
        if condition == 1:
            favourable = passed
        else:
            homogeneous = passed
    return homogeneous, favourable


@inline
def hear(
    heard: Transmissions, tally: Record, key: int, homogeneous: Lanes, favourable: Lanes
) -> None:
    slot = heard.slot_of_key[key]
    if slot < 0:
        slot = tally.keys
        tally.keys += 1
        heard.slot_of_key[key], heard.key[slot] = slot, key
    else:
        homogeneous += load(heard.homogeneous, slot * BAND_COUNT)
        favourable += load(heard.favourable, slot * BAND_COUNT)
    store(heard.homogeneous, slot * BAND_COUNT, homogeneous)
    store(heard.favourable, slot * BAND_COUNT, favourable)
    tally.evaluated_paths += 1


@inline
def forget(heard: Transmissions, tally: Record) -> None:
    for slot in range(tally.keys):
        heard.slot_of_key[heard.key[slot]] = -1
    tally.keys = 0
