"""Where levels are wanted: receiver points, and an area of interest."""

import numpy as np
import shapely

from cnossos_grid.layers import geometry
from cnossos_grid.layers.layer import Layer
from cnossos_grid.site import Receivers
from cnossos_grid.terrain import Terrain

DEFAULT_HEIGHT_M = 4.0  # Directive 2002/49/EC, Annex I


def read_receivers(layer: Layer, terrain: Terrain) -> Receivers:
    """One receiver per row, so that results line up with the input."""
    geometry.settle_z(layer)
    ((points, rows),) = geometry.parts_of(layer, geometry.POINTS)
    layer.report(
        "errors",
        np.bincount(rows, minlength=len(layer)) > 1,
        "several points in one feature",
        "Split multipoints into single points.",
    )
    xyz = np.zeros((len(layer), 3))
    xyz[rows] = shapely.get_coordinates(points, include_z=True)
    x, y, height_m = xyz.T.copy()
    if layer.spec.z == "altitude":
        height_m -= terrain.altitude_at(x, y)
    elif layer.spec.z is None:
        if layer.present(["z"]):
            layer.say(
                "warnings",
                "the column `z` is ignored. If it is above the ground, call it `height`.",
            )
        given_m = layer.numbers(["height"], 0, geometry.MAX_HEIGHT_M, "metres above the ground")
        what = f"no `height`, so it is {DEFAULT_HEIGHT_M:g} m"
        height_m = layer.or_default(given_m, DEFAULT_HEIGHT_M, what)
    layer.report(
        "errors",
        (height_m <= 0) & layer.in_use,
        "not above the ground",
        "Give a `height` above 0, or check whether Z is an altitude or a height.",
    )
    return Receivers(x, y, height_m)


def read_area(layer: Layer) -> shapely.Geometry:
    geometry.drop_z(layer)
    (parts,) = geometry.parts_of(layer, geometry.POLYGONS)
    area = shapely.union_all(geometry.valid_polygons(layer, *parts)[0])
    if area.is_empty:
        layer.say("errors", "it holds no polygon. Draw the area, or remove the layer.")
    return area
