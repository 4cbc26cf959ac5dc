"""The roofs of buildings that have no height, from a raster of the surface."""

import hashlib
from collections.abc import Callable
from functools import partial

import numpy as np
import shapely

from cnossos_grid.arrays import Floats, Geometries, Rows
from cnossos_grid.features.layer import Layer, LayerFile
from cnossos_grid.findings import Findings
from cnossos_grid.formats.crs import transform_points
from cnossos_grid.formats.hashes import layer_hash
from cnossos_grid.formats.layer_files import describe
from cnossos_grid.formats.terrain_kind import is_raster
from cnossos_grid.layers.buildings.heights import (
    LOOKS_LIKE_ALTITUDE,
    are_altitudes,
    needs_surface_model,
    roofs_above_ground,
    set_surface_model,
)
from cnossos_grid.prepare.opening import OpenLayers
from cnossos_grid.project import LayerSpec
from cnossos_grid.terrain import FlatTerrain, Terrain

# The open ground is looked for at these distances around some of the buildings.
_AROUND_M, _PLACES_PER_RING, _MOST_BUILDINGS = (5.0, 20.0), 8, 30
_CLEAR_OF_EAVES_M = 2.0
_MOST_OFFSET_M = 3.0  # more than hedges, cars and the errors of both models


def add_surface_model(spec: LayerSpec, opened: OpenLayers, findings: Findings) -> None:
    """As a column of the buildings, so that scenarios find it there."""
    origin, layer = describe("surface_model", spec, findings), opened.layers.get("buildings")
    if layer is None:  # it is empty or unreadable, which has been reported
        return
    roof_m = np.full(len(layer), np.nan)
    set_surface_model(layer, roof_m)
    if not is_raster(spec):
        origin.say("errors", "this is no raster. Give a GeoTIFF, or another kind as for terrain.")
        return
    if spec.z != "height" and isinstance(opened.terrain, FlatTerrain):
        remedy = 'Add `layers.terrain`, or set z = "height" if it holds heights above the ground.'
        origin.say("errors", f"its altitudes give no heights without a terrain. {remedy}")
        return
    # rasterio takes 0.1 s to import.
    from cnossos_grid.formats.raster.surface import medians_inside, open_surface

    raster = open_surface(origin)
    if raster is None or origin.crs is None or opened.crs is None or findings.errors:
        return
    rows = np.flatnonzero(needs_surface_model(layer, opened.terrain))
    crs, own_crs = opened.crs, origin.crs.to_2d()
    footprints = _footprints(layer, rows, partial(transform_points, opened.crs, own_crs))
    to_project, terrain = partial(transform_points, own_crs, opened.crs), opened.terrain

    def datum_m(xy: Floats) -> Floats:
        return terrain.altitude_at(*to_project(xy).T) if spec.z == "height" else np.zeros(len(xy))

    roof_m[rows] = medians_inside(raster, footprints, datum_m)
    if findings.errors:
        return
    set_surface_model(layer, roof_m)

    def above_ground_m(xy: Floats) -> Floats:
        cells = shapely.buffer(
            shapely.points(transform_points(crs, own_crs, xy)), 1e-9, quad_segs=1
        )
        values_m = medians_inside(raster, cells, lambda places: np.zeros(len(places)))
        return values_m if spec.z == "height" else values_m - terrain.altitude_at(*xy.T)

    _check_datum(origin, layer, terrain, roof_m, above_ground_m)
    if not len(rows):
        origin.say("defaults", "every building has a height of its own, so it is not used.")
    layer.report(
        "warnings",
        rows[np.isnan(roof_m[rows])],
        "the surface model has no data there",
        "Check its extent and its CRS.",
    )
    opened.counts["surface_model"] = raster.size
    opened.hashes["surface_model"] = (
        hashlib.sha256(roof_m[rows].tobytes()).hexdigest()  # its files take too long to hash
        if raster.is_vast
        else layer_hash(spec, *raster.file.paths[1:])
    )


def _check_datum(
    origin: LayerFile,
    layer: Layer,
    terrain: Terrain,
    roof_m: Floats,
    above_ground_m: Callable[[Floats], Floats],
) -> None:
    is_used, is_height = ~np.isnan(roof_m), origin.spec.z == "height"
    remedy = 'If it holds altitudes, remove z = "height" from `layers.surface_model`.'
    if is_height and are_altitudes(
        layer, terrain, roofs_above_ground(layer, terrain, roof_m), is_used
    ):
        layer.report("warnings", is_used, f"the surface model {LOOKS_LIKE_ALTITUDE}", remedy)
        return
    if not is_used.any() or not len(places := _open_places(layer, np.flatnonzero(is_used))):
        return
    offset_m = above_ground_m(places)
    # Some models hold only the roofs. In the others, trees leave a part of the ground bare.
    if np.isnan(offset_m).mean() > 0.5 or (low_m := np.nanpercentile(offset_m, 5)) < _MOST_OFFSET_M:
        return
    if not is_height:
        remedy = "Check that it has the terrain's vertical datum and unit."
    origin.say(
        "warnings",
        f"it lies {low_m:.0f} m or more above the ground outside the buildings too, so they may "
        f"be that much too high. {remedy}",
    )


def _open_places(layer: Layer, rows: Rows) -> Floats:
    """Near some of these buildings, and clear of all."""
    some = shapely.convex_hull(layer.geometry[rows[:: -(-len(rows) // _MOST_BUILDINGS)]])
    grown = np.column_stack([shapely.buffer(some, distance_m) for distance_m in _AROUND_M])
    rings = shapely.boundary(grown).reshape(-1, 1)
    along = np.arange(_PLACES_PER_RING) / _PLACES_PER_RING
    places = shapely.line_interpolate_point(rings, along, normalized=True).ravel()
    covered = shapely.STRtree(layer.geometry).query(places, "dwithin", _CLEAR_OF_EAVES_M)[0]
    return shapely.get_coordinates(np.delete(places, covered))


def _footprints(layer: Layer, rows: Rows, move: Callable[[Floats], Floats]) -> Geometries:
    shapes = shapely.force_2d(layer.geometry[rows])
    return shapely.transform(shapely.make_valid(shapes, method="structure"), move)
