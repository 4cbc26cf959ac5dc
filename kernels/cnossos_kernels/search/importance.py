"""The importance map: how much sound lies ahead of a ray. It steers thinning, and no level.

The lines' weighted power is spread over map-anchored squares that double in size from one level
to the next. From that, each viewpoint gets the power by direction, in eight rings of distance.
"""

import math

import numpy as np
from numpy.typing import NDArray

from cnossos_kernels.compiler.options import entry, inline, kernel
from cnossos_kernels.scene.tables import (
    CELL_M,
    ImportanceMap,
    Record,
    Records,
    Scene,
    Settings,
    Window,
    aligned_empty,
)
from cnossos_kernels.simd.lanes import (
    LANE_NUMBERS,
    WIDTH,
    Lanes,
    bits,
    load,
    maximum,
    minimum,
    total,
    where,
)
from cnossos_kernels.simd.prefetching import prefetch
from cnossos_kernels.sizes import (
    FINEST_SQUARE_M,
    HORIZON_M,
    LEVELS,
    SECTOR_RAD,
    SECTORS,
    viewpoint_level,
)

ALL_AROUND = SECTORS  # in place of a sector: the mean of them all
# A ray may yet be reflected into any direction; a ray that is not is still not quite on its line.
_STRAY_DIRECT, STRAY_MIRRORED = 0.55, 0.07
_FADING_PER_M = 0.0008  # air absorption, and the growing chance of a screen
_GROUND_SLOPE_UNCERTAINTY, _HOMOGENEOUS_ONLY = 0.015, 0.4
_SQUARES_PER_CELL = int(CELL_M / FINEST_SQUARE_M)
_SECTOR_EAST = np.cos((np.arange(SECTORS) + 0.5) * SECTOR_RAD)
_SECTOR_NORTH = np.sin((np.arange(SECTORS) + 0.5) * SECTOR_RAD)


def new_importance_map(window: Window, lines: Records, max_distance_m: float) -> ImportanceMap:
    rows, columns = window.rows * _SQUARES_PER_CELL, window.columns * _SQUARES_PER_CELL
    level = viewpoint_level(max_distance_m)
    shape = (rows >> level, columns >> level, SECTORS + 1, WIDTH)
    importance_map = ImportanceMap(
        density=np.zeros((LEVELS, rows, columns), np.float32),
        viewpoint_level=level,
        views=aligned_empty(math.prod(shape), np.dtype(np.float32)).reshape(shape),
    )
    importance_map.views[:] = np.nan
    _spread(window, lines, importance_map.density)
    return importance_map


@inline
def _square(window: Window, x: float, y: float) -> tuple[int, int]:
    row = math.floor(y / FINEST_SQUARE_M) - window.first_row * _SQUARES_PER_CELL
    return row, math.floor(x / FINEST_SQUARE_M) - window.first_column * _SQUARES_PER_CELL


@entry
def _spread(window: Window, lines: Records, density: NDArray[np.float32]) -> None:
    for number in range(len(lines)):
        line = lines[number]
        steps = math.ceil(4 * line.length_m / FINEST_SQUARE_M)
        finest = total(load(line.weighted_power, 0)) * line.length_m / (steps * FINEST_SQUARE_M**2)
        for step in range(steps):
            along = (step + 0.5) / steps
            x, y = line.x0 + along * (line.x1 - line.x0), line.y0 + along * (line.y1 - line.y0)
            row, column = _square(window, x, y)
            if 0 <= row < density.shape[1] and 0 <= column < density.shape[2]:
                for level in range(LEVELS):
                    density[level, row >> level, column >> level] += finest / (1 << 2 * level)


@inline
def density_at(scene: Scene, level: int, x: float, y: float) -> float:
    """The weighted power per square metre in the square of this level."""
    density = scene.importance_map.density
    row, column = _square(scene.window, x, y)
    inside = (row >= 0) & (row < density.shape[1]) & (column >= 0) & (column < density.shape[2])
    return density[level, row >> level, column >> level] if inside else 0.0


@kernel
def _fill_view(scene: Scene, horizon_m: float, row: int, column: int) -> None:
    """Integrate the density outwards from a viewpoint, per sector and ring.

    Threads may do this at the same time; each writes the same final values.
    """
    importance_map = scene.importance_map
    viewpoint_m = FINEST_SQUARE_M * (1 << importance_map.viewpoint_level)
    x = scene.window.first_column * CELL_M + (column + 0.5) * viewpoint_m
    y = scene.window.first_row * CELL_M + (row + 0.5) * viewpoint_m
    for ring in range(WIDTH):
        inner_m = horizon_m * (ring / WIDTH) ** 2
        width_m = horizon_m * ((ring + 1) / WIDTH) ** 2 - inner_m
        # Squares as wide as the sector, or as the spread of the rays that use this viewpoint.
        level = importance_map.viewpoint_level
        while level < LEVELS - 1 and FINEST_SQUARE_M * (1 << level) < inner_m * SECTOR_RAD:
            level += 1
        square_m = FINEST_SQUARE_M * (1 << level)
        steps, all_around = math.ceil(1.5 * width_m / square_m), 0.0
        for sector in range(SECTORS):
            east, north, summed = _SECTOR_EAST[sector], _SECTOR_NORTH[sector], 0.0
            for step in range(2 * steps):
                along_m = inner_m + (step + 0.5) * width_m / (2 * steps)
                aside_m = square_m * ((step & 1) - 0.5)
                summed += density_at(
                    scene,
                    level,
                    x + along_m * east - aside_m * north,
                    y + along_m * north + aside_m * east,
                )
            importance_map.views[row, column, sector, ring] = summed * width_m / (2 * steps)
            all_around += summed * width_m / (2 * steps * SECTORS)
        importance_map.views[row, column, ALL_AROUND, ring] = all_around


@inline
def viewpoint_at(scene: Scene, x: float, y: float) -> int:
    """The number of the viewpoint that serves a place, counted row by row."""
    views, level = scene.importance_map.views, scene.importance_map.viewpoint_level
    row, column = _square(scene.window, x, y)
    row = min(max(row >> level, 0), views.shape[0] - 1)
    return row * views.shape[1] + min(max(column >> level, 0), views.shape[1] - 1)


@inline
def prefetch_view(scene: Scene, viewpoint: int, sector: int) -> None:
    prefetch(scene.importance_map.views, (viewpoint * (SECTORS + 1) + sector) * WIDTH)
    prefetch(scene.importance_map.views, (viewpoint * (SECTORS + 1) + ALL_AROUND) * WIDTH)


@inline
def view(scene: Scene, settings: Settings, viewpoint: int, sector: int, stray: float) -> Lanes:
    """The weighted power per ring in a sector, plus `stray` times that all around."""
    views, first = scene.importance_map.views, viewpoint * (SECTORS + 1) * WIDTH
    while True:
        all_around = load(views, first + ALL_AROUND * WIDTH)
        rings = load(views, first + sector * WIDTH) + stray * all_around
        if bits(rings >= 0) == (1 << WIDTH) - 1:  # NaN until a ray first needs it
            return rings
        row, column = divmod(viewpoint, views.shape[1])
        _fill_view(scene, min(settings.max_distance_m, HORIZON_M), row, column)


@inline
def stray_share(settings: Settings, leg: Record) -> float:
    return _STRAY_DIRECT if leg.order < settings.reflection_order else STRAY_MIRRORED


@inline
def sector_of(bearing_turns: float) -> int:
    return int(bearing_turns * SECTORS) & (SECTORS - 1)


@inline
def energy_ahead(
    settings: Settings, rings: Lanes, u: float, range_m: float, ceiling_slope: float
) -> float:
    """The free-field energy per radian of a view, for a ray that has come u and has this range."""
    ring, unit_m = load(LANE_NUMBERS, 0), min(settings.max_distance_m, HORIZON_M) / WIDTH**2
    inner_m = ring * ring * unit_m
    width_m = (2 * ring + 1) * unit_m
    within_m = minimum(maximum(minimum(range_m, settings.max_distance_m - u) - inner_m, 0), width_m)
    distance_m = inner_m + 0.5 * within_m + (u + 4)
    fading = 1 + distance_m * _FADING_PER_M
    # Under favourable conditions, sound from afar comes down too steeply for a low reflector.
    rise_m = (distance_m - u) * minimum(distance_m * (1 / 2000), 1 / 16)
    is_reflected = rise_m - (ceiling_slope + _GROUND_SLOPE_UNCERTAINTY) * distance_m < 4
    rings = where(is_reflected, rings, rings * _HOMOGENEOUS_ONLY)
    return total(rings * within_m / (width_m * distance_m * fading))
