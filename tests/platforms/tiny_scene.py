"""A scene of 120 by 100 m with one of each main layer. Usage: tiny_scene.py FOLDER …"""

import sys
from pathlib import Path

import numpy as np
import shapely

from tests.sketches import EAST, NORTH, frame, railway, road, source, write_raster

PROJECT = f"""\
[layers]
roads = "roads.gpkg"
railways = "railways.gpkg"
sources = "sources.gpkg"
buildings = "buildings.gpkg"
barriers = "barriers.gpkg"
ground = "ground.gpkg"
terrain = "terrain.tif"

[grid]
bounds = [{EAST - 60}, {NORTH - 50}, {EAST + 60}, {NORTH + 50}]
spacing = 5

[exposure]
enabled = true

[output]
bands = true
"""


def write_scene(folder):
    folder.mkdir(parents=True)
    houses = [shapely.box(x, y, x + 18, y + 11) for x, y in [(-45, -8), (-12, 4), (24, -5)]]
    layers = {
        "roads": road("LINESTRING (-100 -38, 0 -31, 100 -36)"),
        "railways": railway("LINESTRING (-100 44, 100 39)"),
        "sources": source("POINT (11 -12)"),
        "buildings": frame(*houses, height=[7.0, 13.0, 9.0], population=[6, 20, 9]),
        "barriers": frame("LINESTRING (-50 -27, -5 -24)", height=[3.0]),
        "ground": frame(shapely.box(-70, 18, 30, 36), g=[1.0]),
    }
    for name, layer in layers.items():
        layer.to_file(folder / f"{name}.gpkg")
    y, x = np.mgrid[150:-150:60j, -150:150:60j]
    altitude = 100 + 0.02 * x + 3 * np.exp(-((x - 30) ** 2 + (y - 24) ** 2) / 200)
    write_raster(folder / "terrain.tif", altitude.astype(np.float32))
    (folder / "project.toml").write_text(PROJECT, encoding="utf-8")


if __name__ == "__main__":
    for name in sys.argv[1:]:
        write_scene(Path(name))
