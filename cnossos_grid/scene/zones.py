"""Zones of ground or foliage, in patches that are turned into edges when a tile needs them.

Land cover has no gaps to divide it at, so unlike those of buildings these patches touch. Each
edge belongs to the patch of the zone that counts on its left, and is made with that zone's
neighbours at hand. So the edges are those of the whole layer, and none is cut at a patch's border.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
import shapely

from cnossos_grid.arrays import Floats, Geometries, Rows
from cnossos_grid.scene.boxes import around, grow, touching
from cnossos_grid.scene.edges import zone_edges
from cnossos_grid.scene.partition import NOBODY, SNAP_M, last_match, partition_around
from cnossos_grid.scene.patches import ReadyPatches
from cnossos_grid.site import Zones
from cnossos_kernels.scene.tables import Records

_PATCH_M = 2048.0
_EDGES_KEPT = 300_000
_NEAR_M = 8 * SNAP_M  # rounding joins no lines that are further apart


class _Patch(NamedTuple):
    edges: Records
    faces: Geometries  # the area of its zones, with their corners rounded as the edges' are
    zone: Rows  # of each face


class ZoneMap:
    """The ground factor or the foliage's height at every place."""

    def __init__(self, zones: Zones, kind: int, default: float) -> None:
        order = np.lexsort([zones.value, -zones.rank])  # where they overlap, the later counts
        polygons = zones.polygons[order]
        self._value = np.append(zones.value[order], default)  # last: NOBODY
        bounds = shapely.bounds(polygons)
        column, row = ((bounds[:, :2] + bounds[:, 2:]) / 2 // _PATCH_M).T
        patch = np.unique(column + 1j * row, return_inverse=True)[1]
        by_patch = np.argsort(patch, kind="stable")
        members = np.split(by_patch, np.flatnonzero(np.diff(patch[by_patch])) + 1)
        self._patch, self._tree = patch, shapely.STRtree(polygons)
        build = partial(_build, self._tree, members, self._value, kind)
        self._ready = ReadyPatches(build, _EDGES_KEPT)

    def edges(self, box: Floats) -> list[Records]:
        return [touching(patch.edges, box) for patch in self._near(box)]

    def value_at(self, x: Floats, y: Floats) -> Floats:
        if not (near := self._near(around(x, y))):
            return np.full(len(x), self._value[NOBODY])
        faces = np.concatenate([patch.faces for patch in near])
        zone = np.concatenate([patch.zone for patch in near])
        return self._value[last_match(faces, shapely.points(x, y), zone)]

    def release(self) -> None:
        self._ready.clear()

    def _near(self, box: Floats) -> list[_Patch]:
        zones = self._tree.query(shapely.box(*grow(box, SNAP_M)))
        return list(self._ready.get(np.unique(self._patch[zones]).tolist()).values())


def _build(
    tree: shapely.STRtree, members: list[Rows], value: Floats, kind: int, number: int
) -> _Patch:
    own = members[number]
    rows = np.union1d(own, _neighbours(tree, own))
    borders, faces, zone = partition_around(tree.geometries[rows], np.isin(rows, own))
    return _Patch(zone_edges(kind, borders, value[np.append(rows, NOBODY)]), faces, rows[zone])


def _neighbours(tree: shapely.STRtree, own: Rows) -> Rows:
    """The other zones that reach the outline of any of these."""
    polygons = tree.geometries
    boxes = shapely.box(*grow(shapely.bounds(polygons[own]), _NEAR_M).T)
    others = np.setdiff1d(tree.query(boxes)[1], own)
    outline = shapely.multilinestrings(shapely.get_parts(shapely.boundary(polygons[own])))
    shapely.prepare(outline)
    return others[shapely.dwithin(outline, polygons[others], _NEAR_M)]
