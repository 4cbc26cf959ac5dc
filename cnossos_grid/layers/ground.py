"""Zones of the ground factor G."""

import numpy as np
import shapely

from cnossos_grid.arrays import Floats, Geometries, Rows
from cnossos_grid.features.layer import Layer
from cnossos_grid.geometry.heights import drop_z
from cnossos_grid.geometry.parts import POLYGONS, parts_of, valid_polygons
from cnossos_grid.project.land_cover import (
    ADD_CLASSES,
    ClassesError,
    ground_factors,
    unknown_classes,
)
from cnossos_grid.site import Zones

_CLASS_COLUMNS = ("class", "code_18", "code_12", "code_06")  # the last are those of CORINE
_SAME_ZONE = 0.9  # of the larger's area; then that one is smaller says nothing about the ground


def read_ground(layer: Layer, is_raster: bool = False) -> Zones:
    drop_z(layer)
    (parts,) = parts_of(layer, POLYGONS)
    polygons, rows = valid_polygons(layer, *parts)
    g = _read_g(layer, polygons, rows)[rows]
    is_known = ~np.isnan(g)
    polygons, rows, g = polygons[is_known], rows[is_known], g[is_known]
    rank = np.zeros(len(layer))
    rank[rows] = shapely.area(polygons)
    settled = layer.overridden("rank", rank)[rows]
    # The zones of a raster cannot overlap, and comparing each with its holes would take long.
    if not is_raster:
        is_by_area = settled == rank[rows]
        _report_overlaps(layer, polygons[is_by_area], rows[is_by_area], g[is_by_area])
    return Zones(polygons, g, settled)


def _report_overlaps(layer: Layer, polygons: Geometries, rows: Rows, g: Floats) -> None:
    first, second = shapely.STRtree(polygons).query(polygons)
    differ = g[first] < g[second]
    first, second = first[differ], second[differ]
    overlap = shapely.relate_pattern(polygons[first], polygons[second], "2********")
    first, second, area_m2 = first[overlap], second[overlap], shapely.area(polygons)
    least_m2 = _SAME_ZONE * np.maximum(area_m2[first], area_m2[second])
    is_same = np.minimum(area_m2[first], area_m2[second]) > least_m2
    shared = shapely.intersection(polygons[first[is_same]], polygons[second[is_same]])
    is_same[is_same] = shapely.area(shared) > least_m2[is_same]
    pairs = rows[np.array([first, second])]
    what = "zones of different `g` overlap; there the smaller zone counts"
    layer.report("repairs", pairs[:, ~is_same].ravel(), what)
    what = "zones of different `g` cover nearly the same area, and only one counts"
    layer.report("warnings", pairs[:, is_same].ravel(), what, "Delete the one that is wrong.")


def g_by_row(layer: Layer) -> Floats:
    """NaN where a feature has none."""
    return _read_g(layer, layer.geometry, np.arange(len(layer)))


def _read_g(layer: Layer, polygons: Geometries, rows: Rows) -> Floats:
    """With `classes`, a feature's own `g` goes first, and one of an unknown class has none."""
    meaning = "as the ground factor, 0 hard and 1 soft"
    if layer.spec.classes is None:
        return layer.required(["g"], 0, 1, meaning)
    try:
        table = ground_factors(layer.spec)
    except ClassesError as error:
        layer.say("errors", str(error))
        return np.zeros(len(layer))
    if isinstance(layer.spec.classes, str):
        layer.say(
            "defaults",
            f'G follows from the class by the table "{layer.spec.classes}", which is our own '
            "choice and not part of the method. To change it, give `classes` as a table.",
        )
    if not layer.present(["g", *_CLASS_COLUMNS]):
        layer.report_missing_column("class", "the land cover")
        return np.zeros(len(layer))
    g, codes = layer.numbers(["g"], 0, 1, meaning), layer.keys(_CLASS_COLUMNS, known=table)
    g = np.where(np.isnan(g), [table.get(code, np.nan) for code in codes.tolist()], g)
    if (is_unknown := np.isnan(g[rows])).any():
        distinct, which = np.unique(codes[rows[is_unknown]], return_inverse=True)
        area_m2 = np.bincount(which, shapely.area(polygons[is_unknown]))
        by_class = {code or "(empty)": area_m2[i] for i, code in enumerate(distinct.tolist())}
        layer.report("warnings", rows[is_unknown], unknown_classes(by_class), ADD_CLASSES)
    return g


def ground_factor_at(zones: Zones, xy: Floats, outside_g: float) -> Floats:
    point, zone = shapely.STRtree(zones.polygons).query(shapely.points(xy), "intersects")
    smallest_first = np.lexsort((zones.value[zone], zones.rank[zone]))
    covered, first = np.unique(point[smallest_first], return_index=True)
    g = np.full(len(xy), outside_g)
    g[covered] = zones.value[zone[smallest_first[first]]]
    return g
