"""The checked world that propagation works on: plain arrays in one metric CRS.

Height is above the ground and altitude is above the datum, here as everywhere.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cnossos_grid.terrain import Terrain

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Geometries = NDArray[np.object_]


@dataclass(frozen=True)
class Buildings:
    """Flat-roofed buildings. They may touch, overlap and have courtyards."""

    footprints: Geometries  # valid 2D polygons or multipolygons
    roof_altitude_m: Floats
    absorption: Floats  # (building, band)


@dataclass(frozen=True)
class Barriers:
    """Thin walls, as straight segments that reach down to the ground."""

    start: Floats  # (segment, 3): x, y and the z of the top
    end: Floats
    z_is_height: Flags  # the top follows the terrain at height z; otherwise z is an altitude
    absorption: Floats  # (segment, band), for both faces


@dataclass(frozen=True)
class GroundZones:
    """Ground factors by area. Where zones overlap, the smaller one counts."""

    polygons: Geometries  # valid 2D polygons or multipolygons
    g: Floats


@dataclass(frozen=True)
class Sources:
    """Omnidirectional sources of one kind: points, and straight line segments of even power."""

    start: Floats  # (source, 3): x, y, z
    end: Floats  # equal to start for a point; a line segment has a length in plan
    is_point: Flags
    z_is_height: Flags  # the source is draped on the terrain; otherwise z is an altitude
    gs: Floats  # ground factor under the source
    power_pw: Floats  # (source, period, band), unweighted; per metre for lines; 0 is silence
    feature: NDArray[np.int64]  # row of the input layer that the source comes from


@dataclass(frozen=True)
class Site:
    """Everything that sound meets, and the sources by kind ("road", "industry").

    A layer that the project does not have is present with no rows.
    """

    terrain: Terrain
    buildings: Buildings
    barriers: Barriers
    ground: GroundZones
    sources: dict[str, Sources]


@dataclass(frozen=True)
class Receivers:
    """Points to compute levels at."""

    x: Floats
    y: Floats
    height_m: Floats

    def __getitem__(self, rows: NDArray[np.intp]) -> "Receivers":
        return Receivers(self.x[rows], self.y[rows], self.height_m[rows])


@dataclass(frozen=True)
class Conditions:
    """The settings that propagation depends on."""

    temperature_c: float
    humidity_percent: float
    pressure_kpa: float
    favourable: tuple[float, float, float]  # share of day, evening and night
    max_distance_m: float
    reflection_order: int
    ground_g: float  # outside the ground zones
    accuracy: str
