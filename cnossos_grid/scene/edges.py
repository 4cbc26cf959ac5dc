"""Façades, barriers and the borders of ground, foliage and decks as one table of edges."""

import numpy as np
import shapely

from cnossos_grid.arrays import Floats
from cnossos_grid.scene.partition import NOBODY, Borders, Indices, Partition, face_widths
from cnossos_grid.scene.random_numbers import random_numbers
from cnossos_grid.site import Barriers, Buildings, Decks, Overhangs
from cnossos_kernels.codes import BARRIER, DECK_BORDER, FACADE, OVERHANG_BORDER, PARAPET
from cnossos_kernels.scene.tables import EDGE, Records

# Segments that turn by less are one wall for the 0.5 m rule, so digitising finely loses nothing.
_STRAIGHT_WALL_DEG = 5.0


class Roofs:
    """The highest roof at every place, among some of the buildings."""

    def __init__(self, buildings: Buildings, rows: Indices) -> None:
        rows = rows[np.lexsort([*buildings.absorption[rows].T, buildings.roof_altitude_m[rows]])]
        self._partition = Partition(buildings.footprints[rows])
        self._altitude_m = np.append(buildings.roof_altitude_m[rows], -np.inf)  # last: NOBODY
        # One edge wherever the roof steps. A shared wall shows above the lower roof only.
        borders = self._partition.borders()
        left, right = self._altitude_m[borders.left], self._altitude_m[borders.right]
        steps = left > right
        edges = _new_edges(FACADE, borders.start[steps], borders.end[steps])
        edges["left"] = edges["top0"] = edges["top1"] = left[steps]
        edges["right"] = right[steps]
        edges["reflectance"] = 1 - buildings.absorption[rows[borders.left[steps]]]
        self.edges = _in_order(edges)

    def value_at(self, x: Floats, y: Floats) -> Floats:
        """The roof's altitude; NaN outdoors."""
        owner = self._partition.owner_at(x, y)
        return np.where(owner == NOBODY, np.nan, self._altitude_m[owner])


def zone_edges(kind: int, borders: Borders, value: Floats) -> Records:
    """One wherever the value changes. The last of `value` is that of NOBODY."""
    left, right = value[borders.left], value[borders.right]
    changes = left != right
    edges = _new_edges(kind, borders.start[changes], borders.end[changes])
    edges["left"], edges["right"] = left[changes], right[changes]
    edges["top0"] = edges["top1"] = -np.inf
    return _in_order(edges)


def barrier_edges(barriers: Barriers) -> Records:
    edges = _new_edges(BARRIER, barriers.start[:, :2], barriers.end[:, :2])
    edges["top0"], edges["top1"] = barriers.start[:, 2], barriers.end[:, 2]
    edges["top_is_height"] = barriers.z_is_height
    edges["reflectance"] = 1 - barriers.absorption
    edges["kind"], edges["deck"] = np.where(barriers.deck != 0, PARAPET, BARRIER), barriers.deck
    edges = _in_order(edges)
    # Copies of a wall would each be searched for reflections, and only one has any.
    ends = np.column_stack([edges[axis + end] for end in "01" for axis in ("x", "y", "top")])
    is_backwards = (ends[:, 0] + 1j * ends[:, 1]) > (ends[:, 3] + 1j * ends[:, 4])
    ends[is_backwards] = np.roll(ends[is_backwards], 3, axis=1)
    walls = np.column_stack([ends, edges["top_is_height"], edges["deck"]])
    return edges.take(np.sort(np.unique(walls, axis=0, return_index=True)[1]))


def deck_edges(decks: Decks) -> Records:
    edges = _new_edges(DECK_BORDER, decks.start[:, :2], decks.end[:, :2])
    edges["top0"], edges["top1"], edges["deck"] = decks.start[:, 2], decks.end[:, 2], decks.deck
    return _in_order(edges)


def overhang_edges(overhangs: Overhangs) -> Records:
    parts, row = shapely.get_parts(overhangs.buildings.footprints, return_index=True)
    rings, part = shapely.get_rings(shapely.orient_polygons(parts), return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    follows = (ring[:-1] == ring[1:]) & (points[:-1] != points[1:]).any(axis=1)
    edges = _new_edges(OVERHANG_BORDER, points[:-1][follows], points[1:][follows])
    row = row[part[ring[:-1][follows]]]
    edges["left"] = overhangs.underside_altitude_m[row]
    edges["top0"] = edges["top1"] = overhangs.buildings.roof_altitude_m[row]
    return _in_order(edges)


def _in_order(edges: Records) -> Records:
    """An order that follows from the content keeps the order of features out of the result."""
    keys = [edges[name] for name in ("top1", "top0", "y1", "x1", "y0", "x0")]
    return edges.take(np.lexsort([*edges["reflectance"].T, *keys]))


def _new_edges(kind: int, start: Floats, end: Floats) -> Records:
    edges = np.zeros(len(start), EDGE)
    edges["kind"] = kind
    (edges["x0"], edges["y0"]), (edges["x1"], edges["y1"]) = start.T, end.T
    east, north = (end - start).T
    edges["bearing_turns"] = np.arctan2(north, east) / (2 * np.pi)
    edges["random_number"] = random_numbers(*start.T, *end.T)
    if kind <= PARAPET:
        edges["face_width_m"] = face_widths(start, end, _STRAIGHT_WALL_DEG)
    return edges
