"""Polygons that may touch and overlap, turned into borders with one owner on either side."""

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from cnossos_grid.arrays import Flags, Floats, Geometries
from cnossos_grid.scene.boxes import grow

Indices = NDArray[np.intp]

NOBODY = -1
# Corners are rounded to this, which makes a shared wall one line even where only one of the two
# buildings has a corner on it. A power of two is exact in binary.
SNAP_M = 2.0**-10
_CUT_BEYOND_M = 1.0


@dataclass(frozen=True)
class Borders:
    """Straight borders. The owner on the left has the higher rank; the right may have NOBODY."""

    start: Floats  # (border, 2)
    end: Floats
    left: Indices
    right: Indices


class Partition:
    """The plane, divided among polygons. Where they overlap, the later one owns the area."""

    def __init__(self, polygons: Geometries) -> None:
        faces, inner = _faces(shapely.boundary(polygons))
        owners = last_match(polygons, inner, np.arange(len(polygons)))
        self._faces = shapely.orient_polygons(faces[owners != NOBODY])
        self._owners = owners[owners != NOBODY]

    def owner_at(self, x: Floats, y: Floats) -> Indices:
        if len(self._faces) == 0:
            return np.full(len(x), NOBODY)
        return last_match(self._faces, shapely.points(x, y), self._owners)

    def borders(self) -> Borders:
        return _borders(self._faces, self._owners)


def partition_around(polygons: Geometries, is_own: Flags) -> tuple[Borders, Geometries, Indices]:
    """The borders that a `Partition` of a whole layer gives the own polygons, on their left.

    The others must include all that come near their outlines. Also returns the faces of the own
    polygons, each with the last of these that covers it.
    """
    own, outlines = np.flatnonzero(is_own), shapely.boundary(polygons)
    # The others may be vast. Cutting their outlines far enough away moves no own corner.
    box = grow(shapely.total_bounds(polygons[own]), _CUT_BEYOND_M)
    outlines[~is_own] = shapely.clip_by_rect(outlines[~is_own], *box)
    faces, inner = _faces(np.append(outlines, shapely.box(*box).exterior))
    faces = shapely.orient_polygons(faces)
    last_own = last_match(polygons[own], inner, own)
    last_other = last_match(polygons[~is_own], inner, np.flatnonzero(~is_own))
    found = _borders(faces, np.maximum(last_own, last_other))
    keep = is_own[found.left]
    borders = Borders(found.start[keep], found.end[keep], found.left[keep], found.right[keep])
    return borders, faces[last_own != NOBODY], last_own[last_own != NOBODY]


def _faces(outlines: Geometries) -> tuple[Geometries, Geometries]:
    """The areas between the lines, and a point in each."""
    faces = shapely.get_parts(shapely.polygonize([shapely.union_all(outlines, grid_size=SNAP_M)]))
    return faces, shapely.point_on_surface(faces)


def _borders(faces: Geometries, owners: Indices) -> Borders:
    rings, face = shapely.get_rings(faces, return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    follows = ring[:-1] == ring[1:]
    start, end = points[:-1][follows], points[1:][follows]
    left = owners[face[ring[:-1][follows]]]
    # A side that two faces share appears twice, in opposite directions.
    is_forward = _as_complex(start) < _as_complex(end)
    key = np.where(is_forward[:, None], np.hstack([start, end]), np.hstack([end, start]))
    order = np.lexsort(key.T)
    same = (key[order[:-1]] == key[order[1:]]).all(axis=1)
    one, other = order[:-1][same], order[1:][same]
    right = np.full(len(left), NOBODY)
    right[one], right[other] = left[other], left[one]
    keep = left > right
    return Borders(start[keep], end[keep], left[keep], right[keep])


def _as_complex(points: Floats) -> NDArray[np.complex128]:
    """Points as numbers that sort by x and then y."""
    return points[:, 0] + 1j * points[:, 1]


def last_match(polygons: Geometries, points: Geometries, labels: Indices) -> Indices:
    polygon, point = shapely.STRtree(points).query(polygons, predicate="intersects")
    found = np.full(len(points), NOBODY)
    np.maximum.at(found, point, labels[polygon])
    return found


def face_widths(start: Floats, end: Floats, largest_turn_deg: float) -> Floats:
    """For each segment, the length of the nearly straight run of segments that it is part of."""
    length = np.hypot(*(end - start).T)
    if len(length) == 0:
        return length
    direction = _as_complex(end - start) / length
    starts, ends = _as_complex(start), _as_complex(end)
    order = np.argsort(starts, kind="stable")
    first, stop = (np.searchsorted(starts[order], ends, side) for side in ("left", "right"))  # type: ignore[call-overload]
    following = np.full(len(length), NOBODY)
    for offset in range(int((stop - first).max())):
        other = order[np.minimum(first + offset, len(order) - 1)]
        straight = (direction[other] / direction).real > np.cos(np.radians(largest_turn_deg))
        following = np.where((first + offset < stop) & straight, other, following)
    preceding = np.full(len(length), NOBODY)
    preceding[following[following != NOBODY]] = np.flatnonzero(following != NOBODY)
    return _run_length(length, following) + _run_length(length, preceding) - length


def _run_length(length: Floats, link: Indices) -> Floats:
    """The length of each segment and up to 63 linked ones, by pointer doubling."""
    for _ in range(6):
        linked = link != NOBODY
        length = length + np.where(linked, length[link], 0.0)
        link = np.where(linked, link[link], NOBODY)
    return length
