"""The tables of the whole area, and the part of them that a tile can hear."""

import math
from dataclasses import dataclass

import numpy as np

from cnossos_grid.scene.edges import Ground, Roofs, barrier_edges
from cnossos_grid.scene.lots import lots
from cnossos_grid.scene.sources import source_table
from cnossos_grid.scene.surface import kernel_terrain
from cnossos_grid.site import Floats, Receivers, Site
from cnossos_kernels.cells import build_index
from cnossos_kernels.outlook import COARSEST_SQUARE_M, loudness_density
from cnossos_kernels.scene import (
    BARRIER,
    CELL_M,
    RECEIVER,
    Records,
    Scene,
    Settings,
    Terrain,
    Window,
)

# Receivers move by this much, in a direction that no drawn line has. So none stands exactly on a
# border and no path runs exactly through a corner, however round the coordinates are.
_NUDGE_M = (2.718281e-6, 1.414214e-6)


@dataclass(frozen=True)
class World:
    terrain: Terrain
    roofs: Roofs
    ground: Ground
    edges: Records
    sources: dict[str, Records]

    def receiver_table(self, receivers: Receivers) -> Records:
        table = np.zeros(len(receivers.x), RECEIVER)
        x, y = receivers.x + _NUDGE_M[0], receivers.y + _NUDGE_M[1]
        table["x"], table["y"], table["height_m"] = x, y, receivers.height_m
        table["roof_altitude_m"], table["g"] = self.roofs.altitude_at(x, y), self.ground.g_at(x, y)
        table["lot"] = lots(receivers.x, receivers.y)
        return table

    def scene(self, kind: str, receivers: Records, settings: Settings) -> Scene | None:
        """All that the receivers can hear of one kind of source; None if that is nothing."""
        box = np.array([f(receivers[axis]) for f in (np.min, np.max) for axis in "xy"])
        reach = _grow(box, settings.max_distance_m)
        if len(_touching(self.sources[kind], reach)) == 0:
            return None
        # The outlook counts whole squares, so their far parts must not depend on the tile.
        sources = _touching(self.sources[kind], _snap(reach))
        edges = _touching(self.edges, _grow(reach, CELL_M))
        corners = np.vstack([box.reshape(2, 2), *_ends(sources), *_ends(edges)])
        used = np.concatenate([corners.min(axis=0), corners.max(axis=0)])
        longest_m = (settings.reflection_order + 1) * math.dist(used[:2], used[2:])
        wedge_m = min(longest_m, settings.max_distance_m) * math.tan(
            math.pi / settings.effort.fewest_rays
        )
        window = _window(_overlap(_grow(used, wedge_m + 1), reach))
        lines = sources[sources["length_m"] > 0]
        tops = np.where(edges["kind"] == BARRIER, np.inf, edges["top0"])
        return Scene(
            window=window,
            terrain=self.terrain,
            edges=edges,
            edge_index=build_index(window, edges, tops, tops, 0.0),
            sources=sources,
            line_count=len(lines),
            line_index=build_index(window, lines, lines["altitude0"], lines["altitude1"], wedge_m),
            loudness_density=loudness_density(window, lines),
        )


def build_world(site: Site, default_g: float) -> World:
    roofs, ground = Roofs(site.buildings), Ground(site.ground, default_g)
    edges = np.concatenate([roofs.edges(), barrier_edges(site.barriers), ground.edges()])
    # An order that follows from the content keeps the order of features out of the result.
    edges = edges[np.lexsort([edges[name] for name in ("top0", "kind", "y1", "x1", "y0", "x0")])]
    sources = {kind: source_table(given, site.terrain) for kind, given in site.sources.items()}
    return World(kernel_terrain(site.terrain), roofs, ground, edges, sources)


def _ends(segments: Records) -> list[Floats]:
    return [np.column_stack([segments[f"x{end}"], segments[f"y{end}"]]) for end in "01"]


def _touching(segments: Records, box: Floats) -> Records:
    x0, y0, x1, y1 = (segments[name] for name in ("x0", "y0", "x1", "y1"))
    across = (np.maximum(x0, x1) >= box[0]) & (np.minimum(x0, x1) <= box[2])
    return segments[across & (np.maximum(y0, y1) >= box[1]) & (np.minimum(y0, y1) <= box[3])]


def _grow(box: Floats, margin_m: float) -> Floats:
    return box + np.array([-1, -1, 1, 1]) * margin_m


def _overlap(a: Floats, b: Floats) -> Floats:
    return np.concatenate([np.maximum(a[:2], b[:2]), np.minimum(a[2:], b[2:])])


def _snap(box: Floats) -> Floats:
    return (np.floor(box / COARSEST_SQUARE_M) + np.array([0, 0, 1, 1])) * COARSEST_SQUARE_M


def _window(box: Floats) -> Window:
    west, south, east, north = (round(edge / CELL_M) for edge in _snap(box))
    return Window(west, south, east - west, north - south)
