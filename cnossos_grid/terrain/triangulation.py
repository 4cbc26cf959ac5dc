"""A constrained Delaunay triangulation of points and lines with altitudes.

Positions are rounded to whole millimetres. That makes every geometric test exact, and sorting
the rounded vertices makes the result independent of the order of the input.
"""

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import Delaunay, QhullError

from cnossos_grid.terrain.mesh import Integers, Mesh, neighbours_of, side_keys, turns
from cnossos_grid.terrain.skirt import build_skirt, peel_slivers
from cnossos_grid.terrain.surfaces import TriangleTerrain

Floats = NDArray[np.float64]

_MM_PER_M = 1000
_WIDEST_MM = 2 * 10**9  # so that twice a triangle's area fits 64 bits
_CONFLICT_M = 0.05
_NODING_ROUNDS = 50


class TriangulationError(ValueError):
    """The features do not make a surface. The message says what to do."""


@dataclass(frozen=True)
class Triangulation:
    surface: TriangleTerrain
    outline: Floats  # (vertex, 2): the convex hull of the input
    conflicts: Floats  # (place, 2): where the input has two altitudes


def triangulate(xyz: Floats, lines: Integers, margin_m: float) -> Triangulation:
    """The surface through the points `xyz` that has each pair in `lines` as triangle sides.

    It reaches at least 0.9 `margin_m` beyond the points, where their edge altitudes continue.
    """
    xy = np.rint(xyz[:, :2] * _MM_PER_M).astype(np.int64)
    if len(xy) < 3:
        raise _no_area()
    origin = (xy.min(axis=0) + xy.max(axis=0)) // 2
    if np.ptp(xy, axis=0).max() > _WIDEST_MM:
        raise TriangulationError("it is over 2,000 km wide. Remove stray features, or clip it.")
    xy, z, lines, conflicts = _node(xy - origin, xyz[:, 2], lines)
    triangles, stand_in = _delaunay(xy)
    lines = _distinct(stand_in[lines])

    mesh = Mesh(xy, triangles)
    first, second = triangles[:, [1, 2, 0]], triangles[:, [2, 0, 1]]
    fixed_keys = side_keys(*lines.T)
    existing = side_keys(np.minimum(first, second), np.maximum(first, second))
    forced = [
        side
        for a, b in lines[~np.isin(fixed_keys, existing)].tolist()
        for side in mesh.force_edge(a, b)
    ]
    forced_keys = side_keys(*_distinct(np.array(forced, np.int64).reshape(-1, 2)).T)
    outermost = neighbours_of(triangles) < 0
    hull = _ring(first[outermost], second[outermost])
    chains = peel_slivers(mesh, hull, np.union1d(fixed_keys, forced_keys))

    vertices = np.column_stack([(xy + origin) / _MM_PER_M, z])
    outer_vertices, outer_triangles = build_skirt(vertices, chains, margin_m)
    triangles = np.concatenate([mesh.triangles(), outer_triangles])
    surface = TriangleTerrain(
        np.concatenate([vertices, outer_vertices]),
        triangles.astype(np.int32),
        neighbours_of(triangles).astype(np.int32),
    )
    return Triangulation(surface, vertices[hull, :2], (conflicts + origin) / _MM_PER_M)


def _no_area() -> TriangulationError:
    return TriangulationError("it has no area. Give three or more points that are not in one line.")


def _distinct(lines: Integers) -> Integers:
    """Each line of some length once, sorted, from its lower vertex."""
    lines = np.sort(lines[lines[:, 0] != lines[:, 1]], axis=1)
    return lines[np.unique(side_keys(*lines.T), return_index=True)[1]]


def _node(xy: Integers, z: Floats, lines: Integers) -> tuple[Integers, Floats, Integers, Integers]:
    """Merge vertices at one place, and give lines that cross a vertex there."""
    conflicts = []
    for _ in range(_NODING_ROUNDS):  # rounding a crossing bends its lines, which may cross anew
        _, first, merged = np.unique(
            xy[:, 0] * (2 * _WIDEST_MM) + xy[:, 1], return_index=True, return_inverse=True
        )
        lowest, highest = z[first], z[first]
        np.minimum.at(lowest, merged, z)
        np.maximum.at(highest, merged, z)
        xy, z, lines = xy[first], (lowest + highest) / 2, _distinct(merged[lines])
        conflicts.append(xy[highest - lowest > _CONFLICT_M])

        line, fraction, crossing = _crossings(xy, lines)
        if not len(line):
            return xy, z, lines, np.unique(np.concatenate(conflicts), axis=0)
        z_start, z_end = z[lines[line]].T
        every = np.arange(len(lines))
        vertex = np.concatenate([lines[:, 0], len(xy) + np.arange(len(line)), lines[:, 1]])
        owner = np.concatenate([every, line, every])
        position = np.concatenate([np.zeros(len(lines)), fraction, np.ones(len(lines))])
        order = np.lexsort((position, owner))
        vertex, owner = vertex[order], owner[order]
        lines = np.column_stack([vertex[:-1], vertex[1:]])[owner[:-1] == owner[1:]]
        xy = np.concatenate([xy, crossing])
        z = np.concatenate([z, z_start + fraction * (z_end - z_start)])
    raise TriangulationError(
        "many lines cross within millimetres of each other. Remove duplicated lines."
    )


def _crossings(xy: Integers, lines: Integers) -> tuple[Integers, Floats, Integers]:
    """For both lines of each crossing: the line, how far along it, and the rounded position."""
    shapes = shapely.linestrings(xy[lines].astype(np.float64))
    one, other = shapely.STRtree(shapes).query(shapes)
    one, other = one[one < other], other[one < other]
    a, b, c, d = xy[lines[one, 0]], xy[lines[one, 1]], xy[lines[other, 0]], xy[lines[other, 1]]
    sides = np.array([turns(c, d, a), turns(c, d, b), turns(a, b, c), turns(a, b, d)], np.float64)
    cross = (sides[0] * sides[1] < 0) & (sides[2] * sides[3] < 0)
    at_a, at_b, at_c, at_d = sides[:, cross]
    along_one, along_other = at_a / (at_a - at_b), at_c / (at_c - at_d)
    place = np.rint(a[cross] + along_one[:, None] * (b - a)[cross]).astype(np.int64)
    return (
        np.concatenate([one[cross], other[cross]]),
        np.concatenate([along_one, along_other]),
        np.concatenate([place, place]),
    )


def _delaunay(xy: Integers) -> tuple[Integers, Integers]:
    """Anticlockwise triangles, and the vertex that stands for each point.

    That is the point itself, unless Qhull cannot tell it from a neighbour.
    """
    if not turns(xy[:1], xy[-1:], xy).any():
        raise _no_area()
    failure = TriangulationError(
        "its vertices are too close together for its extent to be triangulated. Thin or clip it, "
        "or give it as a raster."
    )
    try:
        delaunay = Delaunay(xy / _MM_PER_M)
    except QhullError:
        raise failure from None
    triangles = delaunay.simplices.astype(np.int64)
    if triangles.max() >= len(xy) or (turns(*xy[triangles.T]) <= 0).any():
        raise failure
    stand_in = np.arange(len(xy))
    stand_in[delaunay.coplanar[:, 0]] = delaunay.coplanar[:, 2]
    return triangles, stand_in


def _ring(first: Integers, second: Integers) -> list[int]:
    """The vertices of a closed chain of sides, in order."""
    following = dict(zip(first.tolist(), second.tolist(), strict=True))
    ring = [min(following)]
    for _ in range(len(following) - 1):
        ring.append(following[ring[-1]])
    return ring
