"""Where the rays of a fan go, and how rough the energy is that they find."""

import math

from cnossos_kernels.compiler.options import inline, kernel
from cnossos_kernels.scene.search_space import Search
from cnossos_kernels.scene.tables import Effort, Record, Scene, Settings
from cnossos_kernels.search.importance import energy_ahead, view, viewpoint_at
from cnossos_kernels.search.roulette import fraction
from cnossos_kernels.simd.lanes import Lanes, largest, load, maximum, splat, store, total
from cnossos_kernels.sizes import SECTORS

# The density of rays follows a direction's importance to this power: a narrow gap matters most
# where much more could arrive than does. Its importance is evened out with this much of the mean.
_DENSITY_POWER, _EVENING_OUT = 0.2, 1.0
# A sector's variance falls as about the power 1.5 of its rays, so they are best spread by this
# power of its roughness. Once that is known, it places up to this many rays for each other.
_ROUGHNESS_POWER, _BY_ROUGHNESS = 1 / 2.5, 3.0
# So many of the others remain. Wider wedges than theirs would miss lines in the first cells.
_FEWEST_OTHER_RAYS = 96


@kernel
def free_field_within(
    scene: Scene, settings: Settings, receiver: Record, sector: int, range_m: float
) -> float:
    rings = view(scene, settings, viewpoint_at(scene, receiver.x, receiver.y), sector, _EVENING_OUT)
    per_radian = energy_ahead(settings, rings, 0.0, range_m, math.inf) / (1 + _EVENING_OUT)
    return per_radian * 2 * math.pi / SECTORS


@kernel
def survey(scene: Scene, settings: Settings, search: Search, receiver: Record) -> float:
    """Note the free-field energy of each sector, and return their sum."""
    summed = 0.0
    for number in range(SECTORS):
        sector = search.sectors[number]
        sector.importance = free_field_within(scene, settings, receiver, number, math.inf)
        sector.roughness = 0.0
        sector.focus = sector.relevance = 1.0
        summed += sector.importance
    return summed


@kernel
def aim_rays(effort: Effort, search: Search, expected: float, multiple: float) -> int:
    """Spread rays over the sectors for a receiver that expects this energy; evenly if that is 0.

    Returns how many rays that deserves, if the fan is this `multiple` of the effort's.
    """
    rays, rough, summed = 0.0, 1e-300, 0.0
    for sector in search.sectors:
        surplus = (sector.importance * SECTORS + 1e-30) / expected
        density = max(effort.usual_rays * surplus**_DENSITY_POWER, effort.fewest_rays)
        sector.share = min(density, effort.most_rays) * sector.focus / SECTORS
        rays, rough = rays + sector.share, rough + sector.roughness**_ROUGHNESS_POWER
    by_roughness = min(max(rays * multiple / _FEWEST_OTHER_RAYS - 1, 0.0), _BY_ROUGHNESS) / rough
    for sector in search.sectors:
        sector.share = sector.share / rays + by_roughness * sector.roughness**_ROUGHNESS_POWER
        sector.share_before, summed = summed, summed + sector.share
    for sector in search.sectors:
        sector.share, sector.share_before = sector.share / summed, sector.share_before / summed
    return round(rays * multiple)


@inline
def bearing_turns(search: Search, share: float) -> float:
    """The bearing that has this share of the rays before it, going on round the circle."""
    turns, share = math.floor(share), fraction(share)
    number, step = 0, SECTORS // 2
    while step > 0:
        number += step if search.sectors[number + step].share_before <= share else 0
        step >>= 1
    sector = search.sectors[number]
    return turns + (number + (share - sector.share_before) / sector.share) / SECTORS


@inline
def _bend(before: Record, ray: Record, after: Record, flattening: float) -> Lanes:
    """The second difference of three rays' energies.

    Wedges collect lines exactly, so what the direct rays would show in the free field too is no
    error. A `flattening` of 1 takes it out.
    """
    mirrored = load(before.mirrored, 0) - 2 * load(ray.mirrored, 0) + load(after.mirrored, 0)
    ends, middle = load(before.direct, 0) + load(after.direct, 0), load(ray.direct, 0)
    free_ends = before.free_field + after.free_field
    free_bend = (free_ends - 2 * ray.free_field) / (free_ends + ray.free_field + 1e-30)
    return mirrored + ends - 2 * middle - (ends + middle) * (free_bend * flattening)


@kernel
def measure_roughness(search: Search, tally: Record, rays: int, flattening: float) -> None:
    """Sum the squared bends from ray to ray, as shares of the fan's energy."""
    summed, per_energy = splat(0.0), 1 / maximum(load(tally.period_estimate, 0), 1e-30)
    for sector in search.sectors:
        sector.found = 0.0
    fan = search.rays[:rays]
    for number in range(rays):
        ray = fan[number - 1]
        bend = _bend(fan[number - 2], ray, fan[number], flattening) * per_energy
        summed += bend * bend
        sector = search.sectors[ray.sector]
        sector.found += total(load(ray.direct, 0) + load(ray.mirrored, 0))
        # Larger rounds know better, so they count for more.
        sector.roughness += largest(bend * bend) * sector.share * math.sqrt(sector.share) * rays**2
    store(tally.roughness, 0, summed)


@inline
def scatter(tally: Record) -> float:
    """About the relative error of a fan that is not thinned.

    A step of height h at a random place in a wedge has the variance h²/12, and shows in two second
    differences.
    """
    return math.sqrt(largest(load(tally.roughness, 0)) / 24)
