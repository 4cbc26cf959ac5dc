"""Ground factors."""

import numpy as np
import shapely

from cnossos_grid.layers import geometry
from cnossos_grid.layers.layer import Layer
from cnossos_grid.site import Floats, GroundZones

NO_ZONES = GroundZones(np.empty(0, object), np.empty(0))


def read_ground(layer: Layer) -> GroundZones:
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
    return GroundZones(polygons, g)


def ground_factor_at(zones: GroundZones, xy: Floats, outside_g: float) -> Floats:
    point, zone = shapely.STRtree(zones.polygons).query(shapely.points(xy), "intersects")
    smallest_first = np.lexsort((zones.g[zone], shapely.area(zones.polygons)[zone]))
    covered, first = np.unique(point[smallest_first], return_index=True)
    g = np.full(len(xy), outside_g)
    g[covered] = zones.g[zone[smallest_first[first]]]
    return g
