"""A constrained Delaunay triangulation of points and lines with altitudes.

Positions are rounded to whole millimetres. That makes every geometric test exact, and sorting
the rounded vertices makes the result independent of the order of the input.
"""

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from cnossos_grid.terrain.mesh import Integers, Mesh, neighbours_of, side_keys, turns
from cnossos_grid.terrain.skirt import build_skirt, peel_slivers
from cnossos_grid.terrain.surfaces import TriangleTerrain

Floats = NDArray[np.float64]

_MM_PER_M = 1000
_WIDEST_MM = 10**9  # so that twice a triangle's area fits 64 bits
_FRAME = 2 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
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
        raise TriangulationError("it is over 1,000 km wide. Remove stray features, or clip it.")
    xy, z, lines, conflicts = _node(xy - origin, xyz[:, 2], lines)
    hull = _convex_hull(xy)

    # Libraries lose or flatten triangles where the border is almost straight. A frame around the
    # points hides their border; the hull is then forced in exactly, and the frame cut off.
    framed = np.concatenate([xy, _FRAME * np.abs(xy).max()])
    triangles = _delaunay(framed)
    mesh = Mesh(framed, triangles)
    sides = _distinct(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2))
    missing = lines[~np.isin(side_keys(*lines.T), side_keys(*sides.T))]
    border = [a for a, _ in _force(mesh, np.column_stack([hull, np.roll(hull, -1)])).tolist()]
    fixed = _distinct(np.concatenate([lines, _force(mesh, missing)]))
    chains = peel_slivers(mesh, border, side_keys(*fixed.T))
    triangles = mesh.triangles()
    triangles = triangles[triangles.max(axis=1) < len(xy)]

    vertices = np.column_stack([(xy + origin) / _MM_PER_M, z])
    outer_vertices, outer_triangles = build_skirt(vertices, chains, margin_m)
    triangles = np.concatenate([triangles, outer_triangles])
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
        _, first, merged = np.unique(_place_keys(xy), return_index=True, return_inverse=True)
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


def _delaunay(xy: Integers) -> Integers:
    """Anticlockwise triangles of framed points.

    GEOS, because Qhull (SciPy's) returns flat or folded triangles for vertices that are
    millimetres apart in kilometres of terrain. On contours GEOS is also the faster.
    """
    rings = shapely.get_coordinates(shapely.delaunay_triangles(shapely.linestrings(xy)))
    corners = rings.astype(np.int64).reshape(-1, 4, 2)[:, :3].reshape(-1, 2)
    keys = _place_keys(xy)
    order = np.argsort(keys)
    triangles = order[np.searchsorted(keys[order], _place_keys(corners))].reshape(-1, 3)
    expected = 2 * len(xy) - 2 - len(_FRAME)  # Euler's formula
    if len(triangles) != expected or (turns(*xy[triangles.T]) <= 0).any():
        raise TriangulationError("it cannot be triangulated. Thin it, or give it as a raster.")
    return triangles


def _convex_hull(xy: Integers) -> Integers:
    """The corners, anticlockwise, of points that are sorted by place."""
    hull = shapely.convex_hull(shapely.linestrings(xy)) if len(xy) > 2 else None
    if not isinstance(hull, shapely.Polygon):
        raise _no_area()
    corners = shapely.get_coordinates(shapely.orient_polygons(hull))[:-1].astype(np.int64)
    return np.searchsorted(_place_keys(xy), _place_keys(corners))


def _place_keys(xy: Integers) -> Integers:
    return xy[:, 0] * (4 * _WIDEST_MM) + xy[:, 1]


def _force(mesh: Mesh, lines: Integers) -> Integers:
    """Force lines into the mesh, and return the triangle sides that make them up."""
    sides = [side for a, b in lines.tolist() for side in mesh.force_edge(a, b)]
    return np.array(sides, np.int64).reshape(-1, 2)
