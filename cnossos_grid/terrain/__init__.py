"""The ground surface: flat, a raster or triangles."""

from cnossos_grid.terrain.surfaces import FlatTerrain, RasterTerrain, Terrain, TriangleTerrain

__all__ = ["FlatTerrain", "RasterTerrain", "Terrain", "TriangleTerrain"]
