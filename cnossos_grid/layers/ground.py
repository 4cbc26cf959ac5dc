"""Ground factors and foliage."""

import numpy as np
import shapely

from cnossos_grid.layers import geometry
from cnossos_grid.layers.layer import Layer
from cnossos_grid.site import Floats, Zones

NO_ZONES = Zones(np.empty(0, object), np.empty(0), np.empty(0))


def read_ground(layer: Layer) -> Zones:
    geometry.drop_z(layer)
    (parts,) = geometry.parts_of(layer, geometry.POLYGONS)
    g = layer.required(["g"], 0, 1, "as the ground factor, 0 hard and 1 soft")
    polygons, rows = geometry.valid_polygons(layer, *parts)
    g = g[rows]
    first, second = shapely.STRtree(polygons).query(polygons)
    differ = g[first] < g[second]
    first, second = first[differ], second[differ]
    overlap = shapely.relate_pattern(polygons[first], polygons[second], "2********")
    layer.report(
        "repairs",
        rows[np.concatenate([first[overlap], second[overlap]])],
        "zones of different `g` overlap; there the smaller zone counts",
    )
    return Zones(polygons, g, shapely.area(polygons))


def read_foliage(layer: Layer) -> Zones:
    geometry.drop_z(layer)
    (parts,) = geometry.parts_of(layer, geometry.POLYGONS)
    height_m = layer.required(["height"], 0, 120, "metres above the ground")
    polygons, rows = geometry.valid_polygons(layer, *parts)
    return Zones(polygons, height_m[rows], -height_m[rows])


def ground_factor_at(zones: Zones, xy: Floats, outside_g: float) -> Floats:
    point, zone = shapely.STRtree(zones.polygons).query(shapely.points(xy), "intersects")
    smallest_first = np.lexsort((zones.value[zone], zones.rank[zone]))
    covered, first = np.unique(point[smallest_first], return_index=True)
    g = np.full(len(xy), outside_g)
    g[covered] = zones.value[zone[smallest_first[first]]]
    return g
