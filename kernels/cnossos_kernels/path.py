"""One path's transmission under both conditions, added to what the receiver hears."""

import math

from cnossos_kernels.attenuation import boundary, free_field, octave_bands, retro_diffraction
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


@kernel
def transmit(
    edges: Records,
    profile: Profile,
    extent: Extent,
    air_decay_per_m: Lanes,
    receiver_z: float,
    emitter: Record,
    u: float,
    z: float,
) -> tuple[Lanes, Lanes]:
    """Homogeneous and favourable transmission from the point of `emitter` that is at u, z."""
    if emitter.z_is_height:
        z += ground_at(profile, extent.ground, u)
    receiver, source = Station(0.0, receiver_z, 0.0, 0.0, 0.0), station_at(profile, extent, u, z)
    distance_m = max(math.sqrt(u * u + (z - receiver_z) ** 2), CLOSEST_SOURCE_M)
    spread = free_field(distance_m, air_decay_per_m)
    whole = mean_plane(receiver, source).stretch
    bands, corners, hull = octave_bands(), profile.corners, profile.hull
    corner_count = corners_before(corners, extent.corners, source)
    hull_count = corners_above_line(corners, corner_count, receiver, source, hull)
    homogeneous = favourable = splat(0.0)
    for is_favourable in (False, True):
        bend = favourable_bend(distance_m) if is_favourable else 0.0
        # The hull of arcs is part of the straight one, so the second round refines the first.
        hull_count = keep_hull(corners, hull, hull_count, receiver, source, bend)
        passed = spread
        for number in range(extent.reflectors):
            reflector = profile.reflectors[number]
            top = Point(reflector.u, reflector.top_z)
            delta_m = reflector_delta(corners, hull, hull_count, receiver, source, top, bend)
            if math.isnan(delta_m) or reflector.u > u - ON_WALL_M:
                return homogeneous, favourable  # arcs pass higher still
            passed *= load(edges[reflector.edge].reflectance, 0) * retro_diffraction(bands, delta_m)
        terms = diffraction(corners, corner_count, hull, hull_count, receiver, source, bend)
        passed *= boundary(bands, whole, terms, emitter.gs, is_favourable)
        if is_favourable:
            favourable = passed
        else:
            homogeneous = passed
    return homogeneous, favourable


@inline
def hear(
    heard: Transmissions, tally: Record, source: int, homogeneous: Lanes, favourable: Lanes
) -> None:
    slot = heard.slot_of_source[source]
    if slot < 0:
        slot = tally.sources
        tally.sources += 1
        heard.slot_of_source[source], heard.source[slot] = slot, source
    else:
        homogeneous += load(heard.homogeneous, slot * BAND_COUNT)
        favourable += load(heard.favourable, slot * BAND_COUNT)
    store(heard.homogeneous, slot * BAND_COUNT, homogeneous)
    store(heard.favourable, slot * BAND_COUNT, favourable)
    tally.evaluated_paths += 1


@inline
def forget(heard: Transmissions, tally: Record) -> None:
    for slot in range(tally.sources):
        heard.slot_of_source[heard.source[slot]] = -1
    tally.sources = 0
