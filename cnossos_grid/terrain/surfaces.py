"""The three forms of terrain. Each has an altitude everywhere that sound can go."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class FlatTerrain:
    """Level ground at altitude 0."""

    def altitude_at(self, x: Floats, y: Floats) -> Floats:
        return np.zeros(np.shape(x))


@dataclass(frozen=True)
class RasterTerrain:
    """Bilinear between cell centres. Beyond the outermost centres their altitudes continue."""

    altitude_m: NDArray[np.float32]  # (row, column), at least 2 by 2, rows from south to north
    x0: float  # centre of the south-west cell
    y0: float
    dx: float
    dy: float

    def altitude_at(self, x: Floats, y: Floats) -> Floats:
        rows, columns = self.altitude_m.shape
        east = np.clip((x - self.x0) / self.dx, 0, columns - 1)
        north = np.clip((y - self.y0) / self.dy, 0, rows - 1)
        column = np.minimum(east.astype(np.intp), columns - 2)
        row = np.minimum(north.astype(np.intp), rows - 2)
        east, north, z = east - column, north - row, self.altitude_m
        south_side = z[row, column] * (1 - east) + z[row, column + 1] * east
        north_side = z[row + 1, column] * (1 - east) + z[row + 1, column + 1] * east
        return south_side * (1 - north) + north_side * north


@dataclass(frozen=True)
class TriangleTerrain:
    """A triangulation without gaps, over a convex area that holds every feature and receiver."""

    vertices: Floats  # (vertex, 3)
    triangles: NDArray[np.int32]  # (triangle, 3), anticlockwise
    neighbours: NDArray[np.int32]  # (triangle, 3): across the side opposite that corner, or -1

    def altitude_at(self, x: Floats, y: Floats) -> Floats:
        raise NotImplementedError


Terrain = FlatTerrain | RasterTerrain | TriangleTerrain
