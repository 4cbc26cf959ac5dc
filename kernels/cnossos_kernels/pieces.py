"""Cut what a leg has caught of the line sources into pieces, and estimate each one's energy.

An estimate only decides how likely a piece is to be evaluated; see sampling.py.
"""

import math

from cnossos_kernels.attenuation import octave_bands
from cnossos_kernels.compiling import inline
from cnossos_kernels.geometry import favourable_bend
from cnossos_kernels.lanes import WIDTH, largest, load, maximum, minimum, splat, total, where
from cnossos_kernels.leg import is_above_ceiling
from cnossos_kernels.path import CLOSEST_SOURCE_M
from cnossos_kernels.scene import PERIOD_COUNT, Record, Scene, Settings
from cnossos_kernels.thinning import rough_detour
from cnossos_kernels.workspace import Search, check_room

# The longest piece with one estimate, over its distance.
_ESTIMATED_PER_DISTANCE = 0.2


@inline
def _rough_delta(search: Search, order: int, u: float, z: float, bend: float) -> float:
    """The path difference over the trail's tops: the largest detours from either end, added."""
    from_receiver = from_source = splat(0.0)
    first = order * search.top_u.shape[1]
    for start in range(first, first + search.trails[order].tops, WIDTH):
        top_u = load(search.top_u, start)
        rest = u - top_u
        rise = maximum(load(search.top_z, start) - top_u * (z / u + rest * bend), 0)
        rise = where(rest > 0, rise, 0)
        from_receiver = maximum(rough_detour(rise, top_u), from_receiver)
        from_source = maximum(rough_detour(rise, rest), from_source)
    return largest(from_receiver) + largest(from_source)


@inline
def _estimate(
    settings: Settings, search: Search, leg: Record, line: Record, piece: Record, z: float
) -> None:
    """Set the rough energy and the stratum of a piece that is z above the receiver."""
    tune, u = settings.effort.tune, piece.u
    bend = favourable_bend(u) * tune.bend
    delta_m = _rough_delta(search, leg.order, u, z, bend)
    air = load(settings.air_decay_per_m, 0) * u
    screening = minimum(3 + tune.steep * delta_m / octave_bands().wavelength_m, 316) * tune.screened
    # Beside the ray, a piece may well be in view where the ray is not.
    passed = where(splat(delta_m) > 0, 1 / screening + (0.0 if piece.is_on_ray else tune.doubt), 1)
    passed = passed / (1 + air * (1 + air * (0.5 + air * 0.25)))
    energy = total(load(line.loudness, 0) * load(leg.reflectance, 0) * passed)
    energy *= 1 + tune.far_gain * max(0.0, u - 120) / (u + 1)
    arc_z = leg.u * (z / u + (u - leg.u) * bend)
    energy *= tune.over if (delta_m == 0) & (arc_z > leg.ceiling_z) else 1.0
    energy *= 0.1 if is_above_ceiling(leg, u, z) else 1.0
    piece.estimate = energy * piece.weight_m / max(u * u + z * z, CLOSEST_SOURCE_M**2)
    distance_class = (u > 50) + (u > 150) + (u > 400)
    piece.stratum = 8 * (delta_m > 0) + 4 * (leg.order > 0) + distance_class


@inline
def add_pieces(
    scene: Scene, settings: Settings, search: Search, tally: Record, order: int, receiver_z: float
) -> None:
    """Turn the catches of the leg of this order into pieces."""
    trail = search.trails[order]
    leg = search.legs[trail.leg]
    for number in range(trail.catches):
        catch = search.catches[number]
        line, u_change = scene.sources[catch.source], catch.u1 - catch.u0
        first = catch.first + 0.0
        while first < catch.last:
            u = catch.u0 + first * u_change
            z = line.altitude0 + first * (line.altitude1 - line.altitude0) - receiver_z
            # A draped line's altitude is a guess between its ends, so it lengthens pieces little.
            distance_m = max(u, min(abs(z), 2.0), CLOSEST_SOURCE_M)
            last = min(first + _ESTIMATED_PER_DISTANCE * distance_m / line.length_m, catch.last)
            check_room(search.pieces, tally.pieces)
            piece = search.pieces[tally.pieces]
            tally.pieces += 1
            # A piece that the ray runs through is evaluated there, and shares the ray's profile.
            is_whole = (first == catch.first) & (last == catch.last)
            piece.is_on_ray = is_whole & (first <= catch.crossing) & (catch.crossing <= last)
            piece.along = catch.crossing if piece.is_on_ray else 0.5 * (first + last)
            piece.first, piece.last, piece.leg, piece.source = first, last, trail.leg, catch.source
            piece.u = max(catch.u0 + piece.along * u_change, leg.u + 1e-4)
            length_m = (last - first) * line.length_m
            piece.weight_m = length_m * leg.wedges / catch.survival
            piece.parts = math.ceil(length_m / (settings.effort.piece_per_distance * distance_m))
            if settings.effort.path_count > 0:
                _estimate(settings, search, leg, line, piece, z)
                tally.estimate += piece.estimate
                for period in range(PERIOD_COUNT):
                    share = line.period_share[period]
                    tally.period_estimate[period] += piece.estimate * share
                    tally.period_emphasis[period] += piece.estimate * share * share
            first = last
