"""Polygons in patches that are turned into edges one at a time, when a tile needs them.

Polygons that touch stay in one patch, so patches do not affect each other, and memory holds
the edges around the current tile rather than those of the region.
"""

from collections import OrderedDict
from collections.abc import Callable
from typing import Generic, Protocol, TypeVar

import numpy as np
import shapely

from cnossos_grid.arrays import Floats, Geometries
from cnossos_grid.geometry.groups import connected
from cnossos_grid.scene.boxes import around, grow, touching
from cnossos_grid.scene.partition import SNAP_M, Indices
from cnossos_kernels.scene.tables import Records

_PATCH_M = 512.0
# Patches stay ready up to this many edges, about 300 MB with their polygons.
_EDGES_KEPT = 600_000
_POLYGONS_PER_QUERY = 50_000


class HasEdges(Protocol):
    @property
    def edges(self) -> Records: ...


class Patch(HasEdges, Protocol):
    def value_at(self, x: Floats, y: Floats) -> Floats: ...


_Kept = TypeVar("_Kept", bound=HasEdges)


class ReadyPatches(Generic[_Kept]):
    """Those that were asked for last, up to a number of edges."""

    def __init__(self, build: Callable[[int], _Kept], edges_kept: int) -> None:
        self._build, self._edges_kept = build, edges_kept
        self._ready: OrderedDict[int, _Kept] = OrderedDict()

    def get(self, numbers: list[int]) -> dict[int, _Kept]:
        for number in numbers:
            if number not in self._ready:
                self._ready[number] = self._build(number)
            self._ready.move_to_end(number)
        edge_count = sum(len(patch.edges) for patch in self._ready.values())
        while edge_count > self._edges_kept and len(self._ready) > len(numbers):
            edge_count -= len(self._ready.popitem(last=False)[1].edges)
        return {number: self._ready[number] for number in numbers}

    def clear(self) -> None:
        self._ready.clear()


class Patches:
    def __init__(self, polygons: Geometries, build: Callable[[Indices], Patch]) -> None:
        bounds, cluster = shapely.bounds(polygons), _clusters(polygons)
        corner = np.full((len(polygons), 2), np.inf)
        np.minimum.at(corner, cluster, bounds[:, :2])
        patch = np.unique(corner[cluster] // _PATCH_M, axis=0, return_inverse=True)[1].ravel()
        order = np.argsort(patch, kind="stable")
        starts = np.flatnonzero(np.diff(patch[order], prepend=-1))
        rows = np.split(order, starts[1:])
        self._ready = ReadyPatches(lambda number: build(rows[number]), _EDGES_KEPT)
        low = np.minimum.reduceat(bounds[order, :2], starts) - SNAP_M
        high = np.maximum.reduceat(bounds[order, 2:], starts) + SNAP_M
        self._tree, self._low, self._high = shapely.STRtree(shapely.box(*low.T, *high.T)), low, high

    def edges(self, box: Floats) -> list[Records]:
        is_inside = np.all((self._low >= box[:2]) & (self._high <= box[2:]), axis=1)
        return [
            patch.edges if is_inside[number] else touching(patch.edges, box)
            for number, patch in self._near(box).items()
        ]

    def value_at(self, x: Floats, y: Floats, outside: float) -> Floats:
        values = np.full(len(x), outside)
        places = np.column_stack([x, y])
        for number, patch in self._near(around(x, y)).items():
            is_on = ((places >= self._low[number]) & (places <= self._high[number])).all(axis=1)
            if len(rows := np.flatnonzero(is_on)):
                found = patch.value_at(x[rows], y[rows])
                values[rows] = np.where(np.isnan(found), values[rows], found)
        return values

    def release(self) -> None:
        self._ready.clear()

    def _near(self, box: Floats) -> dict[int, Patch]:
        return self._ready.get(np.sort(self._tree.query(shapely.box(*box))).tolist())


def _clusters(polygons: Geometries) -> Indices:
    """For each polygon, the first of all those that it touches, directly or through others."""
    tree, pairs = shapely.STRtree(polygons), [np.zeros((2, 0), np.intp)]
    for first in range(0, len(polygons), _POLYGONS_PER_QUERY):
        boxes = shapely.bounds(polygons[first : first + _POLYGONS_PER_QUERY])
        one, other = tree.query(shapely.box(*grow(boxes, 2 * SNAP_M).T))
        one, other = one[one + first < other] + first, other[one + first < other]
        close = shapely.dwithin(polygons[one], polygons[other], 2 * SNAP_M)
        pairs.append(np.array([one[close], other[close]]))
    return connected(len(polygons), *np.hstack(pairs))
