"""Cut the line sources in a ray's wedge into pieces, and estimate what each one contributes.

The wedges of a fan fill the circle, so every metre of a line is found exactly once, also where
the line points straight at the receiver. An estimate only decides how likely a piece is to be
evaluated; see sampling.py.
"""

import math
from typing import NamedTuple

import numpy as np

from cnossos_kernels.attenuation import octave_bands
from cnossos_kernels.cells import SLACK_M, Ray, Sighted, Walk, sight_block, sight_segment
from cnossos_kernels.compiling import inline
from cnossos_kernels.geometry import favourable_bend
from cnossos_kernels.lanes import (
    WIDTH,
    bits,
    largest,
    load,
    lowest_bit,
    maximum,
    minimum,
    splat,
    total,
    where,
)
from cnossos_kernels.path import CLOSEST_SOURCE_M
from cnossos_kernels.scene import PERIOD_COUNT, Record, Scene, Settings
from cnossos_kernels.terrain import ground_altitude
from cnossos_kernels.workspace import Search, check_room

LANE_NUMBERS = np.arange(WIDTH, dtype=np.float32)


class Fan(NamedTuple):
    """What all rays of one pass share."""

    receiver_z: float
    receiver_height_m: float
    half_width: float  # of a wedge, over the distance
    weight: float  # how many wedges each ray stands for
    survival_per_energy: float  # inf: no thinning
    ring_scale: float


class Reach(NamedTuple):
    """The part of a leg that lies in one cell."""

    leg: int
    u_in: float
    u_out: float
    first_top: int
    top_count: int
    survival_in: float


@inline
def _keep_positive(first: float, last: float, at_start: float, at_end: float) -> tuple[float, float]:
    """Narrow a range along a segment to where a linear function of it is positive."""
    root = at_start / (at_start - at_end)
    first = max(first, 0.0 if at_start > 0 else (root if at_end > 0 else 1.0))
    return first, min(last, root if at_start > 0 >= at_end else 1.0)


@inline
def _clip(seen: Sighted, half_width: float, reach: Reach) -> tuple[float, float]:
    """The range along a segment, from 0 to 1, that is within the wedge and the reach."""
    width0, width1 = seen.u0 * half_width, seen.u1 * half_width
    first, last = _keep_positive(0.0, 1.0, width0 - seen.v0, width1 - seen.v1)
    first, last = _keep_positive(first, last, width0 + seen.v0, width1 + seen.v1)
    if min(seen.u0, seen.u1) <= reach.u_in or max(seen.u0, seen.u1) > reach.u_out:
        first, last = _keep_positive(first, last, seen.u0 - reach.u_in, seen.u1 - reach.u_in)
        first, last = _keep_positive(first, last, reach.u_out - seen.u0, reach.u_out - seen.u1)
    return first, last


@inline
def _rough_delta(search: Search, top_count: int, u: float, z: float, bend: float) -> float:
    """The path difference over the ray's tops: the largest detours from either end, added."""
    from_receiver = from_source = splat(0.0)
    for start in range(0, top_count, WIDTH):
        top_u = load(search.top_u, start)
        rest = u - top_u
        rise = maximum(load(search.top_z, start) - top_u * (z / u + rest * bend), 0)
        counts = (rest > 0) & (load(LANE_NUMBERS, 0) < top_count - start)
        squared = where(counts, rise * rise, 0)
        from_receiver = maximum(squared / (2 * top_u + 0.6 * rise), from_receiver)
        from_source = maximum(squared / (2 * rest + 0.6 * rise), from_source)
    return largest(from_receiver) + largest(from_source)


@inline
def _estimate(
    settings: Settings, search: Search, reach: Reach, line: Record, u: float, z: float
) -> tuple[float, int]:
    """The rough energy per metre from a point on the ray, z above the receiver; and its stratum."""
    tune = settings.effort.tune
    leg = search.legs[reach.leg]
    bend = favourable_bend(u) * tune.bend
    delta_m = _rough_delta(search, reach.top_count, u, z, bend)
    air = load(settings.air_decay_per_m, 0) * u
    loss = 1 + air * (1 + air * (0.5 + air * 0.25))
    if delta_m > 0:
        loss *= minimum(3 + tune.steep * delta_m / octave_bands().wavelength_m, 316) * tune.screened
    energy = total(load(line.loudness, 0) * load(leg.reflectance, 0) / loss)
    energy *= 1 + tune.far_gain * max(0.0, u - 120) / (u + 1)
    if leg.order > 0 and delta_m == 0 and leg.u * (z / u + (u - leg.u) * bend) > leg.ceiling_z:
        energy *= tune.over
    distance_class = (u > 50) + (u > 150) + (u > 400)
    stratum = 8 * (delta_m > 0) + 4 * (leg.order > 0) + distance_class
    return energy / max(u * u + z * z, CLOSEST_SOURCE_M**2), stratum


@inline
def _add_pieces(
    scene: Scene,
    settings: Settings,
    fan: Fan,
    search: Search,
    tally: Record,
    ray: Ray,
    reach: Reach,
    source: int,
) -> None:
    line, leg = scene.sources[source], search.legs[reach.leg]
    seen = sight_segment(ray, line)
    first, last = _clip(seen, fan.half_width, reach)
    if last <= first:
        return
    nearest_u = seen.u0 + (first if seen.u0 < seen.u1 else last) * (seen.u1 - seen.u0)
    height_gap_m = abs(fan.receiver_height_m - line.z0) if line.z_is_height else 0.0
    longest_m = settings.effort.piece_per_distance * max(nearest_u, height_gap_m, 0.5)
    count = math.ceil((last - first) * line.length_m / longest_m)
    step = (last - first) / count
    # A piece that the ray runs through is evaluated there, and so shares the ray's profile.
    crossing = seen.v0 / (seen.v0 - seen.v1)
    is_on_ray = count == 1 and first <= crossing <= last
    for number in range(count):
        along = crossing if is_on_ray else first + (number + 0.5) * step
        x, y = line.x0 + along * (line.x1 - line.x0), line.y0 + along * (line.y1 - line.y0)
        u, z = seen.u0 + along * (seen.u1 - seen.u0), line.z0 + along * (line.z1 - line.z0)
        above_receiver = z - fan.receiver_z
        if line.z_is_height:
            above_receiver += ground_altitude(scene.terrain, x, y)
        if above_receiver > leg.ceiling_z + leg.ceiling_slope * (u - leg.u):
            continue
        survival = reach.survival_in
        for top in range(reach.first_top, reach.top_count):
            survival = search.top_survival[top] if search.top_u[top] < u else survival
        check_room(search.pieces, tally.pieces)
        piece = search.pieces[tally.pieces]
        tally.pieces += 1
        piece.x, piece.y, piece.z, piece.u = x, y, z, u
        piece.leg, piece.source, piece.is_on_ray = reach.leg, source, is_on_ray
        piece.weight_m = step * line.length_m * fan.weight / survival
        if settings.effort.path_count > 0:
            energy, piece.stratum = _estimate(settings, search, reach, line, u, above_receiver)
            piece.estimate = energy * piece.weight_m
            tally.estimate += piece.estimate
            for period in range(PERIOD_COUNT):
                share = line.period_share[period]
                tally.period_estimate[period] += piece.estimate * share
                tally.period_emphasis[period] += piece.estimate * share * share


@inline
def collect_pieces(
    scene: Scene,
    settings: Settings,
    fan: Fan,
    search: Search,
    tally: Record,
    ray: Ray,
    walk: Walk,
    cell: int,
    reach: Reach,
) -> None:
    index = scene.line_index
    width_m = reach.u_out * fan.half_width + SLACK_M
    for number in range(index.first_block[cell], index.first_block[cell + 1]):
        block = index.blocks[number]
        near = sight_block(ray, walk, block)
        # Where each segment comes closest to the ray, and how far along it stays in the wedge.
        per_v = (near.u1 - near.u0) / (near.v1 - near.v0)
        centre, half = near.u0 - near.v0 * per_v, maximum(per_v, 0 - per_v) * width_m
        from_u = maximum(centre - half, minimum(near.u0, near.u1))
        to_u = minimum(centre + half, maximum(near.u0, near.u1))
        touching = bits(
            (minimum(near.v0, near.v1) < width_m)
            & (maximum(near.v0, near.v1) > -width_m)
            & (from_u < reach.u_out + SLACK_M)
            & (to_u > reach.u_in - SLACK_M)
        )
        while touching:
            source = block.row[lowest_bit(touching)]
            touching &= touching - 1
            _add_pieces(scene, settings, fan, search, tally, ray, reach, source)
