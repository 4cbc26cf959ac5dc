"""The whole area, indexed so that the surroundings of any tile can be cut from it."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np
import shapely

from cnossos_grid.arrays import Floats, Rows
from cnossos_grid.project.methods import METHODS
from cnossos_grid.scene.boxes import around, as_lines, grow, joined, overlap, touching
from cnossos_grid.scene.edges import Roofs, barrier_edges, deck_edges, overhang_edges
from cnossos_grid.scene.outlines import LateralObstacles
from cnossos_grid.scene.patches import Patches
from cnossos_grid.scene.random_numbers import random_numbers
from cnossos_grid.scene.retaining_walls import SteepGround
from cnossos_grid.scene.sameness import OBSTACLES, same_parts
from cnossos_grid.scene.sources import SourceTable
from cnossos_grid.scene.surface import Surface
from cnossos_grid.scene.surroundings import Surroundings
from cnossos_grid.scene.zones import ZoneMap
from cnossos_grid.site import (
    FARTHEST_FACADE_POINT_M,
    RECEIVER_NUDGE_M,
    Barriers,
    Conditions,
    Receivers,
    Site,
)
from cnossos_kernels.codes import FACADE, FOLIAGE_BORDER, GROUND_BORDER
from cnossos_kernels.scene.tables import RECEIVER, Records
from cnossos_kernels.sizes import importance_radius_m

_ON_WALL_M, _OFF_WALL_M = 4e-3, 1e-2
_ON_DECK_EDGE_M, _OFF_DECK_EDGE_M = 0.015, 0.03
# Façade points stand 0.1 m out. Walls in line with theirs, as in a terrace, are the same façade.
_OWN_WALL_M = 0.15
_SIGNAL_STEPS_M = np.array([40, 70, 100])  # RLS-90 adds 1 dB within each
_ANY_WIDTH_M = 1e6  # the broadband methods ask a reflector for height alone
# A piece at the very end of the reach may stick out of it by less than this.
_OVERHANG_M = 16.0
# Around the receivers, sources and edges, between which all paths run.
_TERRAIN_MARGIN_M = 64.0


class SiteIndex:
    def __init__(self, site: Site, conditions: Conditions, like: "SiteIndex | None" = None) -> None:
        """It shares with `like`, which has the same conditions, what their sites have in common."""
        self.site = site
        self._default_g, self._max_distance_m = conditions.ground_g, conditions.max_distance_m
        self._is_broadband = METHODS[conditions.method].is_broadband
        # BUB has one G for every part of a path. Elsewhere a roof is hard.
        self._roof_g = conditions.ground_g * (conditions.method == "bub")
        self._signals = shapely.STRtree(shapely.points(site.signals))
        same = set() if like is None else same_parts(site, like.site)
        self._terrain = site.terrain
        self._surface: Surface = (
            like._surface if like and "terrain" in same else Surface(site.terrain)
        )
        self._roofs: Patches = (
            like._roofs
            if like and "buildings" in same
            else Patches(site.buildings.footprints, partial(Roofs, site.buildings))
        )
        self._ground: ZoneMap = (
            like._ground
            if like and "ground" in same
            else ZoneMap(site.ground, GROUND_BORDER, self._default_g)
        )
        self._foliage = ZoneMap(site.foliage, FOLIAGE_BORDER, 0.0)
        walls = Barriers.join([site.barriers, site.retaining_walls.reflectors])
        self._barriers, self._decks = barrier_edges(walls), deck_edges(site.decks)
        self._overhangs = overhang_edges(site.overhangs)
        self._steep_ground = SteepGround(site.retaining_walls.whole, site.terrain)
        self._sources: dict[str, SourceTable] = {
            kind: like._sources[kind]
            if like and kind in same
            else SourceTable(given, conditions.reflection_order)
            for kind, given in site.sources.items()
        }
        self.same_as_like = same
        points_xy = np.vstack(
            [np.zeros((0, 2)), *(each.start[each.is_point, :2] for each in site.sources.values())]
        )
        self._edges_within: Callable[..., tuple[Records, Floats]] = lru_cache(1)(
            self._cut_edges
        )  # the kinds of one tile share them
        if like is not None and same >= OBSTACLES:
            self._edges_within = like._edges_within
        self._obstacles = None
        if len(points_xy) and conditions.lateral_diffraction:
            self._obstacles = LateralObstacles(site, points_xy, self._max_distance_m)

    @property
    def kinds(self) -> list[str]:
        return list(self._sources)

    def surroundings(self, kind: str, receivers: Receivers) -> Surroundings | None:
        """All that the receivers' levels from one kind of source depend on; None without any."""
        box = around(receivers.x, receivers.y)
        reach = grow(box, self._max_distance_m + _OVERHANG_M)
        sources = self.sources(kind).take(self.source_rows(kind, receivers))
        if len(in_reach := touching(sources, reach)) == 0:
            return None
        edges, edges_box = self._edges_within(*reach)
        crossed = grow(_around_all([box, edges_box, _box_of(in_reach)]), _TERRAIN_MARGIN_M)
        found = Surroundings(
            self._table(receivers, kind),
            sources,
            edges,
            self._surface.within(overlap(reach, crossed)),
            self._max_distance_m,
            directivity_db=self._sources[kind].directivity_db,
        )
        if self._obstacles is not None and len(points := in_reach[in_reach["length_m"] == 0]):
            between = around(
                np.append(points["x0"], receivers.x), np.append(points["y0"], receivers.y)
            )
            outlines = self._obstacles.touching(grow(between, 2 * _OFF_WALL_M))
            found = replace(found, outlines=outlines)
        return found

    def release(self) -> None:
        """Free the edges that are kept ready. They are made again if they are asked for."""
        for patches in (self._roofs, self._ground, self._foliage):
            patches.release()

    def sources(self, kind: str) -> Records:
        return self._sources[kind].table

    def source_rows(self, kind: str, receivers: Receivers) -> Rows:
        """Those of `surroundings`. Sources beyond the reach steer the sampling, so they belong."""
        radius_m = importance_radius_m(self._max_distance_m)
        return self._sources[kind].rows_touching(grow(around(receivers.x, receivers.y), radius_m))

    def is_clear(self, x: float, y: float, distance_m: float) -> bool:
        """Whether no wall and no source is within this distance in plan."""
        box = grow(np.array([x, y, x, y]), distance_m)
        near = [*self._walls(box), *(table.touching(box) for table in self._sources.values())]
        lines = np.concatenate([as_lines(each) for each in near])
        return not shapely.dwithin(lines, shapely.Point(x, y), distance_m).any()

    def _cut_edges(self, *bounds: float) -> tuple[Records, Floats]:
        """Those that touch a box, and the box around them."""
        box = np.array(bounds)
        borders = [*self._ground.edges(box), *self._foliage.edges(box), touching(self._decks, box)]
        edges = joined([*self._walls(box), *borders, touching(self._overhangs, box)])
        if self._is_broadband:
            edges["face_width_m"] = _ANY_WIDTH_M
        return edges, _box_of(edges)

    def _walls(self, box: Floats) -> list[Records]:
        return [*self._roofs.edges(box), touching(self._barriers, box)]

    def _off_walls(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Points on a façade moved just outside, and those on a barrier to the side they are on."""
        walls = np.concatenate(self._walls(grow(around(x, y), _ON_WALL_M)))
        points = shapely.STRtree(shapely.points(x, y))
        wall, row = points.query(as_lines(walls), "dwithin", _ON_WALL_M)
        walls, places = walls[wall], x + 1j * y
        start = walls["x0"] + 1j * walls["y0"]
        to_right = -1j * (walls["x1"] + 1j * walls["y1"] - start)
        is_left = (walls["kind"] != FACADE) & (((places[row] - start) / to_right).real < 0)
        np.add.at(
            places, row, np.where(is_left, -_OFF_WALL_M, _OFF_WALL_M) * to_right / abs(to_right)
        )
        return places.real, places.imag

    def _off_deck_edges(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Points between a deck's edge and its parapet moved outside, or both would screen them."""
        borders = touching(self._decks, grow(around(x, y), _ON_DECK_EDGE_M))
        if len(borders) == 0:
            return x, y
        points = shapely.STRtree(shapely.points(x, y))
        border, row = points.query(as_lines(borders), "dwithin", _ON_DECK_EDGE_M)
        row, first = np.unique(row, return_index=True)
        borders, places = borders[border[first]], x + 1j * y
        to_right = borders["y1"] - borders["y0"] - 1j * (borders["x1"] - borders["x0"])
        places[row] += _OFF_DECK_EDGE_M * to_right / abs(to_right)
        return places.real, places.imag

    def _table(self, receivers: Receivers, kind: str) -> Records:
        receivers = self._steep_ground.in_front(receivers)
        table = np.zeros(len(receivers.x), RECEIVER)
        x, y = receivers.x + RECEIVER_NUDGE_M[0], receivers.y + RECEIVER_NUDGE_M[1]
        x, y = self._off_walls(*self._off_deck_edges(x, y))
        table["x"], table["y"], table["height_m"] = x, y, receivers.height_m
        table["roof_altitude_m"] = self._roofs.value_at(x, y, -np.inf)
        table["g"] = self._ground.value_at(x, y)
        table["canopy_m"] = self._foliage.value_at(x, y)
        table["roof_g"], table["junction_gain"] = self._roof_g, 1.0
        if kind == "road" and len(self._signals):
            (row, _), distance_m = self._signals.query_nearest(
                shapely.points(receivers.x, receivers.y), return_distance=True, all_matches=False
            )
            surcharge_db = (distance_m[:, None] <= _SIGNAL_STEPS_M).sum(axis=1)
            table["junction_gain"][row] = 10 ** (surcharge_db / 10)
        table["own_wall_m"] = _OWN_WALL_M * np.asarray(receivers.on_facade)
        table["wall_x"], table["wall_y"] = x, y
        if np.any(receivers.on_facade):
            self._find_own_walls(table)
        table["random_number"] = random_numbers(receivers.x, receivers.y)
        return table

    def _find_own_walls(self, table: Records) -> None:
        """For façade points that stand further out, note the nearest wall that is as high."""
        x, y = table["x"], table["y"]
        walls = np.concatenate(self._walls(grow(around(x, y), FARTHEST_FACADE_POINT_M)))
        walls = walls[walls["kind"] == FACADE]
        lines, points = as_lines(walls), shapely.points(x, y)
        row, wall = shapely.STRtree(lines).query(points, "dwithin", FARTHEST_FACADE_POINT_M)
        distance_m = shapely.distance(points[row], lines[wall])
        altitude_m = self._terrain.altitude_at(x, y) + table["height_m"]
        is_lower = (walls["top0"][wall] < altitude_m[row]) & (distance_m >= _OWN_WALL_M)
        order = np.lexsort([distance_m, is_lower, row])
        best = order[np.unique(row[order], return_index=True)[1]]
        best = best[distance_m[best] >= _OWN_WALL_M]
        feet = shapely.get_coordinates(shapely.shortest_line(lines[wall[best]], points[row[best]]))
        table["wall_x"][row[best]], table["wall_y"][row[best]] = feet[::2].T


def _box_of(segments: Records) -> Floats:
    x, y = (np.append(segments[axis + "0"], segments[axis + "1"]) for axis in "xy")
    return around(x, y) if len(x) else np.array([np.inf, np.inf, -np.inf, -np.inf])


def _around_all(boxes: list[Floats]) -> Floats:
    return np.append(np.min(boxes, axis=0)[:2], np.max(boxes, axis=0)[2:])
