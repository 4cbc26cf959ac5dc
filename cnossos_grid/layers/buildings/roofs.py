"""Roofs that come from Z: of plain footprints, and of solids."""

import numpy as np
import shapely

from cnossos_grid.arrays import Flags, Floats, Geometries, Rows
from cnossos_grid.features.headings import column_name
from cnossos_grid.features.layer import Layer
from cnossos_grid.features.lookalikes import looks_like
from cnossos_grid.features.units import vertical_unit_m
from cnossos_grid.geometry.solids import Faces, faces_of, find_solids, level_parts
from cnossos_grid.geometry.z_checks import TERRAIN_ERROR_M, vertices_with_z
from cnossos_grid.layers.barriers import LOWEST_TOP_M
from cnossos_grid.layers.buildings.grouping import suggest_group
from cnossos_grid.layers.buildings.heights import STOREY_M
from cnossos_grid.site import Buildings
from cnossos_grid.terrain import FlatTerrain, Terrain
from cnossos_grid.terrain.surfaces import ALTITUDE_RANGE_M

_LEVEL_ROOF_M = 0.1
_DEEPEST_CELLAR_M = 50.0
_VERTICAL = ("height", "roof_altitude")


def recognise_solids(layer: Layer, terrain: Terrain) -> tuple[Flags, Floats]:
    """Which rows are solids; and the Z by which one has been lowered for want of a terrain."""
    rows, base = np.flatnonzero(shapely.has_z(layer.geometry)), np.full(len(layer), np.nan)
    parts = layer.geometry[rows]
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, parent = shapely.get_parts(parts, return_index=True)
        rows = rows[parent]
    is_polygon = shapely.get_dimensions(parts) == 2
    faces = faces_of(parts[is_polygon], rows[is_polygon])
    is_solid = find_solids(faces, len(layer))
    has_wall = np.bincount(faces.row, faces.is_wall, len(layer)) > 0
    suggest_group(layer, has_wall & (np.bincount(faces.row, ~faces.is_upright, len(layer)) == 0))
    # A canopy is a slab: it has edges, but none as high as a wall.
    is_slab = is_solid & ~has_wall & (np.bincount(faces.row, faces.is_upright, len(layer)) > 0)
    if layer.spec.z == "altitude" and (stands := is_solid & has_wall).any():
        if isinstance(terrain, FlatTerrain):
            np.fmin.at(base, faces.row, np.where(stands[faces.row], faces.bottom_m, np.nan))
            base[base < ALTITUDE_RANGE_M[0]] = np.nan  # a placeholder
            _borrow_base(layer, base, is_slab)
            _lower(layer, base)
        else:
            _report_floating(layer, terrain, stands | is_slab)
    elif layer.spec.z == "height" and is_solid.any():
        xyz = shapely.get_coordinates(layer.geometry[is_solid], include_z=True)
        xyz[(xyz[:, 2] < 0) & (xyz[:, 2] > -_DEEPEST_CELLAR_M), 2] = 0
        layer.geometry[is_solid] = shapely.set_coordinates(layer.geometry[is_solid], xyz)
        _report_floating(layer, terrain, is_solid & has_wall)
    return is_solid, base


def highest_z(layer: Layer, faces: Faces, is_solid: Flags) -> Floats:
    """By row. It also says where that is not the whole roof's Z."""
    rows, rise_m = faces.row, faces.top_m - faces.bottom_m
    highest_m = np.full(len(layer), -np.inf)
    np.maximum.at(highest_m, rows, faces.top_m)
    is_steep = (rise_m > STOREY_M) & (shapely.area(faces.shapes) > 1) & ~faces.is_upright
    drop_m = np.where(is_solid[rows], rise_m, highest_m[rows] - faces.bottom_m)
    sloping = np.setdiff1d(rows[(drop_m > _LEVEL_ROOF_M) & ~faces.is_upright], rows[is_steep])
    layer.report("repairs", sloping, "sloping roofs are made flat at their top")
    layer.report(
        "warnings",
        rows[is_steep],
        f"roofs that slope by more than {STOREY_M:g} m are made flat at their top",
        "Behind closed rows, that may raise levels by 1 to 3 dB. Where that matters, split them "
        "into level parts.",
    )
    return highest_m


def split_solids(layer: Layer, faces: Faces) -> tuple[Geometries, Floats, Rows]:
    parts, top_m, rows = level_parts(faces)
    if len(rows) and np.isin(np.flatnonzero(layer.in_use), faces.row).all():
        # The heights of eaves, ridge and ground that models list beside their solids add nothing.
        guesses = {c.heading: looks_like("buildings", c.heading) for c in layer.in_file}
        layer.present([column_name(n) for n, g in guesses.items() if g in _VERTICAL])
    is_stepped = np.bincount(rows, minlength=len(layer)) > 1
    layer.report("defaults", is_stepped, "solids are split into parts, each with its own roof")
    layer.report(
        "warnings",
        np.setdiff1d(faces.row, rows),
        "left out, since they have neither a roof nor a floor",
        "Close them, or give their footprints.",
    )
    return parts, top_m, rows


def lie_in_the_ground(layer: Layer, found: Buildings, by_z: Flags, is_solid: Flags) -> Flags:
    """Of the parts: floors, cellars, and the odd solid that is under the ground altogether."""
    rows = found.feature
    is_low = by_z[rows] & (found.height_m < LOWEST_TOP_M)
    if not is_low.any():
        return is_low
    stands = np.bincount(rows, ~is_low, len(layer)) > 0
    is_cellar = is_low & stands[rows]
    layer.report("repairs", rows[is_cellar], "parts that do not rise above the ground are left out")
    # If most are buried, the datum is wrong, which is an error.
    is_buried = is_low & (is_solid & ~stands)[rows]
    is_buried &= len(np.unique(rows[is_buried])) < stands.sum()
    layer.report(
        "warnings",
        rows[is_buried],
        "solids that do not rise above the ground are left out",
        "Unless they are underground, check Z and the terrain.",
    )
    low = np.flatnonzero(is_low & ~is_solid[rows])
    middles = shapely.point_on_surface(found.footprints[low])
    under = low[shapely.STRtree(found.footprints[~is_low]).query(middles, "intersects")[0]]
    is_floor = np.isin(np.arange(len(rows)), under)
    layer.report("repairs", rows[is_floor], "floors under another feature's roof are left out")
    return is_cellar | is_buried | is_floor


def _borrow_base(layer: Layer, base: Floats, is_slab: Flags) -> None:
    """A slab does not show where the ground is, so that of the nearest solid counts."""
    known, slabs = np.flatnonzero(~np.isnan(base)), np.flatnonzero(is_slab)
    if len(known) and len(slabs):
        boxes = shapely.envelope(layer.geometry)
        base[slabs] = base[known[shapely.STRtree(boxes[known]).nearest(boxes[slabs])]]


def _lower(layer: Layer, base: Floats) -> None:
    rows = np.flatnonzero(~np.isnan(base))
    xyz, owner = shapely.get_coordinates(layer.geometry[rows], include_z=True, return_index=True)
    xyz[:, 2] -= base[rows[owner]]
    layer.geometry[rows] = shapely.set_coordinates(layer.geometry[rows], xyz)
    what = "there is no terrain, so each solid stands on the level ground with its lowest point"
    if len(rows) and np.ptp(base[rows]) > TERRAIN_ERROR_M:
        remedy = f"These points lie {np.ptp(base[rows]):.0f} m apart in altitude; add the terrain."
        layer.report("warnings", rows, what, remedy)
    else:
        layer.report("defaults", rows, what)


def _report_floating(layer: Layer, terrain: Terrain, among: Flags) -> None:
    vertices = vertices_with_z(layer, terrain, vertical_unit_m(layer.crs) or 1)
    is_height = layer.spec.z == "height"
    gap_m = -vertices.highest((0 if is_height else vertices.ground_m) - vertices.z_m)
    otherwise = (
        'if Z is an altitude, set z = "altitude"' if is_height else "otherwise check the datum of Z"
    )
    is_declared = layer.is_given(["min_height"])
    layer.report(
        "warnings",
        among & (gap_m > TERRAIN_ERROR_M) & ~is_declared,
        f"solids that start more than {TERRAIN_ERROR_M:g} m above the ground are extended to it",
        f"If sound passes beneath, give `min_height`; {otherwise}.",
    )
