"""Which paths come near the edges that differ between two scenes. No other path can change."""

import math

import numpy as np
from numpy.typing import NDArray

from cnossos_kernels.compiler.options import inline, kernel
from cnossos_kernels.scene.cells import Ray
from cnossos_kernels.scene.search_space import Search
from cnossos_kernels.scene.tables import Record, Records, Scene, Settings
from cnossos_kernels.scene.workspace import check_capacity
from cnossos_kernels.search.aiming import free_field_within
from cnossos_kernels.search.intercepts import keep_positive
from cnossos_kernels.search.steps import ray_of, untouched_m
from cnossos_kernels.simd.lanes import (
    WIDTH,
    load,
    maximum,
    minimum,
    smallest,
    splat,
    sqrt,
    total,
    where,
)
from cnossos_kernels.sizes import SECTORS

TOUCH_M = 0.05  # covers the rounding of float32
# A ray that passes this close to the change may well meet it after a reflection.
_NEAR_M = 20.0
# Any other does so about as often as the change fills the horizon. It is followed more often.
_CAUTION, _LEAST_RELEVANCE = 2.0, 0.005
_FOCUS_ON_CHANGE, _LEAST_FOCUS = 1.5, 0.25


@kernel
def first_touch(
    changed: Records, tally: Record, ray: Ray, end_u: float, half_width: float, margin_m: float
) -> float:
    """The least u at which a changed edge lies in a ray's wedge, or infinity."""
    nearest, x, y = splat(math.inf), ray.x - tally.receiver_x, ray.y - tally.receiver_y
    for block in changed[: tally.changed_blocks]:
        x0, y0 = load(block.x0, 0) - x, load(block.y0, 0) - y
        x1, y1 = load(block.x1, 0) - x, load(block.y1, 0) - y
        u0, v0 = ray.u + x0 * ray.east + y0 * ray.north, y0 * ray.east - x0 * ray.north
        u1, v1 = ray.u + x1 * ray.east + y1 * ray.north, y1 * ray.east - x1 * ray.north
        width0, width1 = u0 * half_width + margin_m, u1 * half_width + margin_m
        first, last = keep_positive(splat(0), splat(1), width0 - v0, width1 - v1)
        first, last = keep_positive(first, last, width0 + v0, width1 + v1)
        first, last = keep_positive(first, last, u0 - ray.u + margin_m, u1 - ray.u + margin_m)
        first, last = keep_positive(first, last, end_u + margin_m - u0, end_u + margin_m - u1)
        u = u0 + minimum(first * (u1 - u0), last * (u1 - u0))
        nearest = minimum(where(last > first, u, math.inf), nearest)
    return smallest(nearest) - TOUCH_M


@inline
def leg_touch(search: Search, tally: Record, leg: Record) -> float:
    return first_touch(search.changed, tally, ray_of(leg), leg.u_end, leg.half_width, TOUCH_M)


@kernel
def note_changed_edges(
    search: Search, tally: Record, receiver: Record, segments: NDArray[np.float64]
) -> None:
    """Hold the segments (x0, y0, x1, y1) as blocks, relative to the receiver."""
    tally.receiver_x, tally.receiver_y = receiver.x, receiver.y
    tally.changed_blocks = (len(segments) + WIDTH - 1) // WIDTH
    check_capacity(search.changed, tally.changed_blocks)
    for number in range(tally.changed_blocks * WIDTH):
        block, at = search.changed[number // WIDTH], number % WIDTH
        block.x0[at] = block.y0[at] = block.x1[at] = block.y1[at] = math.nan
        if number < len(segments):
            x0, y0, x1, y1 = segments[number]
            block.x0[at], block.y0[at] = x0 - receiver.x, y0 - receiver.y
            block.x1[at], block.y1[at] = x1 - receiver.x, y1 - receiver.y


@inline
def _share_of_horizon(changed: Records) -> float:
    radians = splat(0.0)
    for block in changed:
        x0, y0, x1, y1 = load(block.x0, 0), load(block.y0, 0), load(block.x1, 0), load(block.y1, 0)
        nearer_m = sqrt(minimum(x0 * x0 + y0 * y0, x1 * x1 + y1 * y1))
        length_m = sqrt((x1 - x0) * (x1 - x0) + (y1 - y0) * (y1 - y0))
        radians += where(length_m > 0, length_m / maximum(nearer_m, 1.0), 0)
    return total(radians) / (2 * math.pi)


@kernel
def focus_on_change(
    scene: Scene, settings: Settings, search: Search, tally: Record, receiver: Record
) -> float:
    """As `survey`, for the energy that may pass the change. Sectors that face it get more rays."""
    share = _share_of_horizon(search.changed[: tally.changed_blocks])
    relevance = min(max(_CAUTION * share, _LEAST_RELEVANCE), 1.0)
    half_width, summed = math.tan(math.pi / SECTORS), 0.0
    for number in range(SECTORS):
        angle, sector = 2 * math.pi * (number + 0.5) / SECTORS, search.sectors[number]
        ray = Ray(receiver.x, receiver.y, math.cos(angle), math.sin(angle), 0.0)
        u = first_touch(search.changed, tally, ray, settings.max_distance_m, half_width, _NEAR_M)
        before = free_field_within(scene, settings, receiver, number, untouched_m(u))
        sector.importance -= (1 - relevance) * min(before, sector.importance)
        sector.focus = max(math.sqrt(relevance), _LEAST_FOCUS)
        sector.relevance = relevance
        if u < math.inf:
            sector.focus, sector.relevance = _FOCUS_ON_CHANGE, math.sqrt(relevance)
        summed += sector.importance
    return summed
