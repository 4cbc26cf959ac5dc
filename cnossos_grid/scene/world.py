"""The tables of the whole area, and the part of them that a tile can hear."""

from dataclasses import dataclass

import numpy as np
import shapely

from cnossos_grid.scene.edges import Ground, Roofs, barrier_edges
from cnossos_grid.scene.lots import lots
from cnossos_grid.scene.sources import source_table
from cnossos_grid.scene.surface import kernel_terrain
from cnossos_grid.site import Floats, Receivers, Site
from cnossos_grid.terrain import FlatTerrain
from cnossos_kernels.cells import WIDEST_WEDGE_M, build_index
from cnossos_kernels.outlook import COARSEST_SQUARE_M, new_outlook, sight_m
from cnossos_kernels.scene import (
    BARRIER,
    CELL_M,
    EDGE,
    GROUND_BORDER,
    RECEIVER,
    SOURCE,
    Record,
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
        # Sources further out steer the sampling, which must not depend on the tile either.
        sight = _grow(box, sight_m(settings.max_distance_m))
        sources = _touching(self.sources[kind], sight)
        edges = _touching(self.edges, _grow(reach, CELL_M))
        corners = np.vstack([box.reshape(2, 2), *_ends(sources), *_ends(edges)])
        used = np.concatenate([corners.min(axis=0), corners.max(axis=0)])
        window = _window(_overlap(_grow(used, WIDEST_WEDGE_M + 2), sight))
        return _index(window, self.terrain, edges, sources, settings.max_distance_m)

    def is_clear(self, receiver: Record, distance_m: float) -> bool:
        """Whether no wall and no source is within this distance in plan."""
        point = np.array([receiver["x"], receiver["y"]])
        box = _grow(np.tile(point, 2), distance_m)
        edges = _touching(self.edges, box)
        near = [edges[edges["kind"] != GROUND_BORDER]]
        near += [_touching(sources, box) for sources in self.sources.values()]
        lines = np.concatenate([np.stack(_ends(segments), axis=1) for segments in near])
        return not shapely.dwithin(
            shapely.linestrings(lines), shapely.Point(point), distance_m
        ).any()


def empty_scene() -> Scene:
    window, terrain = _window(np.zeros(4)), kernel_terrain(FlatTerrain())
    return _index(window, terrain, np.zeros(0, EDGE), np.zeros(0, SOURCE), 1.0)


def _index(
    window: Window,
    terrain: Terrain,
    edges: Records,
    sources: Records,
    max_distance_m: float,
) -> Scene:
    lines = sources[sources["length_m"] > 0]
    tops = np.where(edges["kind"] == BARRIER, np.inf, edges["top0"])
    return Scene(
        window=window,
        terrain=terrain,
        edges=edges,
        edge_index=build_index(window, edges, tops, 0.0),
        sources=sources,
        line_count=len(lines),
        line_index=build_index(
            window, lines, lines["loudness"].sum(axis=1) * lines["length_m"], WIDEST_WEDGE_M
        ),
        outlook=new_outlook(window, lines, max_distance_m),
    )


def build_world(site: Site, default_g: float) -> World:
    roofs, ground = Roofs(site.buildings), Ground(site.ground, default_g)
    edges = np.concatenate([roofs.edges(), barrier_edges(site.barriers), ground.edges()])
    # An order that follows from the content keeps the order of features out of the result.
    edges = edges[np.lexsort([edges[name] for name in ("top0", "kind", "y1", "x1", "y0", "x0")])]
    sources = {kind: source_table(given) for kind, given in site.sources.items()}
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
