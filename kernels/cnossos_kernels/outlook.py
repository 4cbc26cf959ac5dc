"""A coarse view of how much sound lies ahead of a ray. It steers thinning, and enters no level.

`Scene.loudness_density[level, row, column]` is the line sources' loudness per square metre, in
map-anchored squares that double in size from one level to the next.
"""

import math

import numpy as np
from numpy.typing import NDArray

from cnossos_kernels.compiling import entry, inline, kernel
from cnossos_kernels.lanes import load, total
from cnossos_kernels.scene import CELL_M, Record, Records, Scene, Settings, Window
from cnossos_kernels.workspace import RINGS, SECTORS

FINEST_SQUARE_M = 16.0
LEVELS = 5
# A scene's window is a whole number of these.
COARSEST_SQUARE_M = FINEST_SQUARE_M * 2 ** (LEVELS - 1)
_SQUARES_PER_CELL = int(CELL_M / FINEST_SQUARE_M)
_SECTOR_RAD = 2 * math.pi / SECTORS
_SECTOR_EAST = np.cos((np.arange(SECTORS) + 0.5) * _SECTOR_RAD)
_SECTOR_NORTH = np.sin((np.arange(SECTORS) + 0.5) * _SECTOR_RAD)
_BAND_500_HZ = 3


def loudness_density(window: Window, lines: Records) -> NDArray[np.float32]:
    rows, columns = window.rows * _SQUARES_PER_CELL, window.columns * _SQUARES_PER_CELL
    density = np.zeros((LEVELS, rows, columns), np.float32)
    _spread(window, lines, density)
    return density


@inline
def _square(window: Window, x: float, y: float) -> tuple[int, int]:
    row = math.floor(y / FINEST_SQUARE_M) - window.first_row * _SQUARES_PER_CELL
    return row, math.floor(x / FINEST_SQUARE_M) - window.first_column * _SQUARES_PER_CELL


@entry
def _spread(window: Window, lines: Records, density: NDArray[np.float32]) -> None:
    for number in range(len(lines)):
        line = lines[number]
        steps = math.ceil(2 * line.length_m / FINEST_SQUARE_M)
        finest = total(load(line.loudness, 0)) * line.length_m / (steps * FINEST_SQUARE_M**2)
        for step in range(steps):
            along = (step + 0.5) / steps
            x, y = line.x0 + along * (line.x1 - line.x0), line.y0 + along * (line.y1 - line.y0)
            row, column = _square(window, x, y)
            if 0 <= row < density.shape[1] and 0 <= column < density.shape[2]:
                for level in range(LEVELS):
                    density[level, row >> level, column >> level] += finest / (1 << 2 * level)


@inline
def density_at(scene: Scene, level: int, x: float, y: float) -> float:
    density = scene.loudness_density
    row, column = _square(scene.window, x, y)
    inside = (row >= 0) & (row < density.shape[1]) & (column >= 0) & (column < density.shape[2])
    return density[level, row >> level, column >> level] if inside else 0.0


@inline
def ring_scale(max_distance_m: float) -> float:
    """Ring number over the square root of the distance: rings widen outwards."""
    return min(0.7, (RINGS - 1) / math.sqrt(max_distance_m))


@inline
def ahead_of(ahead: NDArray[np.float32], scale: float, u: float, bearing_turns: float) -> float:
    return ahead[int(math.sqrt(u) * scale), int(bearing_turns * SECTORS) & (SECTORS - 1)]


@kernel
def look_around(
    scene: Scene, settings: Settings, receiver: Record, ahead: NDArray[np.float32]
) -> float:
    """Fill ahead[ring, sector] with the free-field energy per radian from that ring outwards.

    Returns the total over all directions.
    """
    scale = ring_scale(settings.max_distance_m)
    rings = int(math.sqrt(settings.max_distance_m) * scale) + 1
    # Reflections turn a ray, so each direction also gets a share of all the others.
    stray = settings.effort.tune.stray if settings.reflection_order > 0 else 0.03
    own = ahead[RINGS]
    for sector in range(SECTORS):
        ahead[rings, sector] = 0.0
    energy = 0.0
    for ring in range(rings - 1, -1, -1):
        inner_m, outer_m = (
            (ring / scale) ** 2,
            min(((ring + 1) / scale) ** 2, settings.max_distance_m),
        )
        radius_m, level = 0.5 * (inner_m + outer_m), 0
        spacing_m = max(outer_m - inner_m, radius_m * _SECTOR_RAD)
        while level < LEVELS - 1 and FINEST_SQUARE_M * (1 << level) < spacing_m:
            level += 1
        air = math.exp(-settings.air_decay_per_m[_BAND_500_HZ] * radius_m)
        weight, ring_sum = air * (outer_m - inner_m) / (radius_m + receiver.height_m), 0.0
        for sector in range(SECTORS):
            x = receiver.x + radius_m * _SECTOR_EAST[sector]
            y = receiver.y + radius_m * _SECTOR_NORTH[sector]
            own[sector] = weight * density_at(scene, level, x, y)
            ring_sum += own[sector]
        energy += ring_sum * _SECTOR_RAD
        for sector in range(SECTORS):
            sides = own[(sector - 1) & (SECTORS - 1)] + own[(sector + 1) & (SECTORS - 1)]
            blurred = 0.5 * own[sector] + 0.25 * sides + ring_sum * (stray / SECTORS)
            ahead[ring, sector] = ahead[ring + 1, sector] + blurred
    return energy
