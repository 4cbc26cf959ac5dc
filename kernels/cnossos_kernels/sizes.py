"""The width of a vector, and the extent of the importance map. Importing this needs no Numba."""

import math

WIDTH = 8
SECTORS = 32
SECTOR_RAD = 2 * math.pi / SECTORS

FINEST_SQUARE_M = 32.0
LEVELS = 4
# A scene's window is a whole number of these.
COARSEST_SQUARE_M = FINEST_SQUARE_M * 2 ** (LEVELS - 1)
# Rings are no wider for a larger radius than this. Rays that see nothing still go on, thinned.
HORIZON_M = 6000.0


def importance_radius_m(max_distance_m: float) -> float:
    """How far from a receiver a source enters the map: to the end of the last ring begun."""
    widest_ring_m = min(max_distance_m, HORIZON_M) * (1 - ((WIDTH - 1) / WIDTH) ** 2)
    viewpoint_m = FINEST_SQUARE_M * 2 ** viewpoint_level(max_distance_m)
    square_m = min(COARSEST_SQUARE_M, max(2 * max_distance_m * SECTOR_RAD, viewpoint_m))
    return max_distance_m + widest_ring_m + viewpoint_m + 1.5 * square_m


def viewpoint_level(max_distance_m: float) -> int:
    return min(max(math.ceil(math.log2(max_distance_m / 1000)), 1), LEVELS - 1)
