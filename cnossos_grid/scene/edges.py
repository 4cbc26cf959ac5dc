"""Façades, barriers and ground borders as one table of edges."""

import numpy as np
import shapely

from cnossos_grid.scene.lots import lots
from cnossos_grid.scene.partition import Partition, face_widths
from cnossos_grid.site import Barriers, Buildings, Floats, GroundZones
from cnossos_kernels.scene import BARRIER, EDGE, FACADE, GROUND_BORDER, Records

# Segments that turn by less are one wall for the 0.5 m rule, so digitising finely loses nothing.
_STRAIGHT_WALL_DEG = 5.0


class Roofs:
    """The highest roof at every place."""

    def __init__(self, buildings: Buildings) -> None:
        order = np.lexsort([*buildings.absorption.T, buildings.roof_altitude_m])
        self._partition = Partition(buildings.footprints[order])
        self._altitude_m = np.append(buildings.roof_altitude_m[order], -np.inf)  # last: NOBODY
        self._absorption = buildings.absorption[order]

    def altitude_at(self, x: Floats, y: Floats) -> Floats:
        return self._altitude_m[self._partition.owner_at(x, y)]

    def edges(self) -> Records:
        """One edge wherever the roof steps. A shared wall shows above the lower roof only."""
        borders = self._partition.borders()
        left, right = self._altitude_m[borders.left], self._altitude_m[borders.right]
        steps = left > right
        edges = _new_edges(FACADE, borders.start[steps], borders.end[steps])
        edges["left"] = edges["top0"] = edges["top1"] = left[steps]
        edges["right"] = right[steps]
        edges["reflectance"] = 1 - self._absorption[borders.left[steps]]
        return edges


class Ground:
    """The ground factor at every place."""

    def __init__(self, zones: GroundZones, default_g: float) -> None:
        order = np.lexsort([zones.g, -shapely.area(zones.polygons)])
        self._partition = Partition(zones.polygons[order])
        self._g = np.append(zones.g[order], default_g)  # last: NOBODY

    def g_at(self, x: Floats, y: Floats) -> Floats:
        return self._g[self._partition.owner_at(x, y)]

    def edges(self) -> Records:
        borders = self._partition.borders()
        left, right = self._g[borders.left], self._g[borders.right]
        changes = left != right
        edges = _new_edges(GROUND_BORDER, borders.start[changes], borders.end[changes])
        edges["left"], edges["right"] = left[changes], right[changes]
        edges["top0"] = edges["top1"] = -np.inf
        return edges


def barrier_edges(barriers: Barriers) -> Records:
    edges = _new_edges(BARRIER, barriers.start[:, :2], barriers.end[:, :2])
    edges["top0"], edges["top1"] = barriers.start[:, 2], barriers.end[:, 2]
    edges["top_is_height"] = barriers.z_is_height
    edges["reflectance"] = 1 - barriers.absorption
    return edges


def _new_edges(kind: int, start: Floats, end: Floats) -> Records:
    edges = np.zeros(len(start), EDGE)
    edges["kind"] = kind
    (edges["x0"], edges["y0"]), (edges["x1"], edges["y1"]) = start.T, end.T
    east, north = (end - start).T
    edges["bearing_turns"] = np.arctan2(north, east) / (2 * np.pi)
    edges["lot"] = lots(*start.T, *end.T)
    if kind != GROUND_BORDER:
        edges["face_width_m"] = face_widths(start, end, _STRAIGHT_WALL_DEG)
    return edges
