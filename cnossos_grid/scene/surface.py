"""Terrain in the layout that kernels read."""

import numpy as np

from cnossos_grid.terrain import RasterTerrain, Terrain, TriangleTerrain
from cnossos_kernels import scene
from cnossos_kernels.terrain import fill_hints

_FLAT = scene.Terrain(
    form=scene.FLAT,
    x0=0.0,
    y0=0.0,
    columns_per_m=1.0,
    rows_per_m=1.0,
    altitude_m=np.zeros((0, 0), np.float32),
    vertices=np.zeros((0, 3)),
    triangles=np.zeros((0, 3), np.int32),
    neighbours=np.zeros((0, 3), np.int32),
    hints=np.zeros((0, 0), np.int32),
)


def kernel_terrain(terrain: Terrain) -> scene.Terrain:
    # Numba compiles anew for another layout or a read-only array, hence the `require`.
    if isinstance(terrain, RasterTerrain):
        return _FLAT._replace(
            form=scene.RASTER,
            x0=float(terrain.x0),
            y0=float(terrain.y0),
            columns_per_m=1 / float(terrain.dx),
            rows_per_m=1 / float(terrain.dy),
            altitude_m=np.require(terrain.altitude_m, np.float32, ["C", "W"]),
        )
    if isinstance(terrain, TriangleTerrain):
        # About one hint per vertex, over the area that holds most of them.
        low, high = np.quantile(terrain.vertices[:, :2], [0.05, 0.95], axis=0)
        side = max(2, int(np.sqrt(len(terrain.vertices))))
        low, span = low - 0.06 * (high - low), np.maximum(1.12 * (high - low), 1.0)
        triangles = _FLAT._replace(
            form=scene.TRIANGLES,
            x0=float(low[0]),
            y0=float(low[1]),
            columns_per_m=float(side / span[0]),
            rows_per_m=float(side / span[1]),
            vertices=np.require(terrain.vertices, np.float64, ["C", "W"]),
            triangles=np.require(terrain.triangles, np.int32, ["C", "W"]),
            neighbours=np.require(terrain.neighbours, np.int32, ["C", "W"]),
            hints=np.zeros((side + 1, side + 1), np.int32),
        )
        fill_hints(triangles)
        return triangles
    return _FLAT
