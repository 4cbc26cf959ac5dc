"""Receivers in front of façades, wherever those are in open air: ÖAL 28:2021, section 5.3.6."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
import shapely
from numpy.typing import NDArray

from cnossos_grid.arrays import Flags, Floats, Rows
from cnossos_grid.exposure.walls import evenly, finely, from_the_start, walls_of
from cnossos_grid.geometry.segments import Segments
from cnossos_grid.layers.buildings.footprints import STOREY_M
from cnossos_grid.layers.buildings.residents import Residents
from cnossos_grid.layers.receivers import DEFAULT_HEIGHT_M
from cnossos_grid.project import Exposure
from cnossos_grid.site import Buildings, Receivers
from cnossos_grid.terrain import Terrain

_IN_FRONT_M = 0.1
_GAP_M = 0.25  # a neighbour that is closer than this is drawn for a shared wall
_CLEARANCE_M = 0.1  # of a point above the roof or the ground below it
_LEAST_WALL_M = 1.0  # less above a neighbour is a step between two roofs, and no façade
_ROUNDING_M = 1e-3
HIGHEST_REGULAR_M = DEFAULT_HEIGHT_M + 0.2  # the tolerance of section 5.3.6
_BUILDINGS_AT_ONCE = 10_000

_Division = Callable[[Segments], tuple[Rows, Floats, Floats]]


class CoveredWalls(NamedTuple):
    """Places where a storey or more of wall is in open air, but has no point that counts."""

    feature: Rows  # of the buildings layer
    xy: Floats
    covered_m: Floats  # from the ground to the neighbour's roof
    open_m: Floats  # from there to the wall's top


@dataclass(frozen=True)
class Facades:
    receivers: Receivers
    feature: Rows  # of the buildings layer
    length_m: Floats  # of the façade that each stands for
    storey: Rows  # from 1; 0 is the point at 4 m, or raised from there, which alone counts
    covered: CoveredWalls

    @property
    def counting(self) -> Flags | slice:
        """Picks the points at 4 m. Where there are no others, it does so without a copy."""
        return self.storey == 0 if self.storey.any() else slice(None)


@dataclass(frozen=True)
class _Sections:
    """Parts of walls, each seen from the place in front of it. Heights are above that place."""

    xy: Floats
    wall: Rows
    building: Rows
    length_m: Floats
    top_m: Floats  # of the wall
    bottom_m: Floats  # of its open part: the highest roof in front of it, or else 0

    def __getitem__(self, which: Flags | Rows) -> Self:
        return type(self)(*(getattr(self, each.name)[which] for each in fields(self)))

    def __add__(self, other: Self) -> Self:
        names = [each.name for each in fields(self)]
        return type(self)(*(np.concatenate([getattr(self, n), getattr(other, n)]) for n in names))

    @property
    def open_m(self) -> Floats:
        return self.top_m - self.bottom_m

    @property
    def is_covered_at_4_m(self) -> Flags:
        return self.bottom_m > DEFAULT_HEIGHT_M + _ROUNDING_M

    @property
    def point_m(self) -> Floats:
        """4 m, or else the middle of the first storey above the neighbour."""
        raised_m = self.bottom_m + np.minimum(self.open_m, STOREY_M) / 2
        regular_m = np.maximum(self.bottom_m + _CLEARANCE_M, DEFAULT_HEIGHT_M)
        return np.where(self.is_covered_at_4_m, raised_m, regular_m)


def facade_points(
    buildings: Buildings, residents: Residents, settings: Exposure, terrain: Terrain
) -> Facades:
    counted = np.flatnonzero(residents.is_counted[buildings.feature])
    floors = np.maximum(np.rint(_floors_of_parts(buildings, residents)), 1).astype(np.int64)
    in_front = partial(_sections, buildings, shapely.STRtree(buildings.footprints), terrain)
    columns: list[list[NDArray[Any]]] = [[] for _ in range(10)]
    batch = buildings.feature[counted] // _BUILDINGS_AT_ONCE  # a solid's parts stay together
    for which in np.split(counted, np.flatnonzero(np.diff(batch)) + 1):
        found = _points_of(buildings, which, floors, settings, in_front)
        for pieces, values in zip(columns, found, strict=True):
            pieces.append(values)
    # One at a time, so that no more than one column is held twice.
    x, y, height_m, feature, length_m, storey, *covered = (
        np.concatenate(columns.pop(0)) for _ in range(len(columns))
    )
    receivers = Receivers(x, y, height_m, on_facade=True)
    return Facades(receivers, feature, length_m, storey, CoveredWalls(*covered))


def _floors_of_parts(buildings: Buildings, residents: Residents) -> Floats:
    """A building of several parts has the floors of its mean height."""
    rows, area_m2 = buildings.feature, shapely.area(buildings.footprints)
    volume_m3 = np.bincount(rows, area_m2 * buildings.height_m)[rows]
    share = buildings.height_m * np.bincount(rows, area_m2)[rows] / volume_m3
    return residents.floors[rows] * np.where(np.bincount(rows)[rows] > 1, share, 1)


def _points_of(
    buildings: Buildings,
    counted: Rows,
    floors: Rows,
    settings: Exposure,
    in_front: Callable[[Rows, _Division], _Sections],
) -> tuple[NDArray[Any], ...]:
    """The columns of `Facades`, for some of the buildings."""
    sections = in_front(counted, evenly if settings.facade_case == 1 else from_the_start)
    owner = buildings.feature[sections.building]
    counts = _has_point(sections, owner)
    left_out = counted[~np.isin(buildings.feature[counted], owner[counts])]
    openings = _openings(in_front(left_out, finely))
    is_kept = ~np.isin(sections.building, openings.building)
    counts = np.append(counts[is_kept], np.ones(len(openings.wall), bool))
    sections = sections[is_kept] + openings
    unused = sections[~counts & (sections.open_m >= STOREY_M - _ROUNDING_M)]
    covered = CoveredWalls(
        buildings.feature[unused.building], unused.xy, unused.bottom_m, unused.open_m
    )

    each = 1 + floors[sections.building] * settings.storeys
    section = np.repeat(np.arange(len(each)), each)
    storey = np.arange(len(section)) - np.repeat(np.cumsum(each) - each, each)
    points = sections[section]
    # Storeys are level: they divide the height from the building's base to its roof.
    below_roof_m = buildings.height_m[points.building] * (
        1 - (storey - 0.5) / floors[points.building]
    )
    height_m = np.where(storey == 0, points.point_m, points.top_m - below_roof_m)
    is_open = np.where(storey == 0, counts[section], height_m >= points.bottom_m + _CLEARANCE_M)
    order = np.flatnonzero(is_open)[np.argsort(points.building[is_open], kind="stable")]
    points = points[order]
    x, y = (axis.copy() for axis in points.xy.T)
    feature = buildings.feature[points.building]
    storey = storey[order].astype(np.int16)
    return x, y, height_m[order], feature, points.length_m, storey, *covered


def _sections(
    buildings: Buildings, index: shapely.STRtree, terrain: Terrain, which: Rows, divide: _Division
) -> _Sections:
    walls, is_outside_right = walls_of(buildings, which)
    wall, along, length_m = divide(walls)
    east, north, _ = (walls.end - walls.start)[wall].T / walls.length_m[wall]
    outwards = np.column_stack([north, -east]) * np.where(is_outside_right[wall], 1, -1)[:, None]
    xy, building = walls.at(wall, along)[:, :2] + _IN_FRONT_M * outwards, walls.row[wall]

    probes = shapely.linestrings(np.stack([xy, xy + (_GAP_M - _IN_FRONT_M) * outwards], axis=1))
    probe, neighbour = index.query(probes, "intersects")
    ground_m = terrain.altitude_at(xy[:, 0], xy[:, 1]) if len(xy) else np.empty(0)
    bottom_m = np.zeros(len(xy))
    np.maximum.at(bottom_m, probe, buildings.roof_altitude_m[neighbour] - ground_m[probe])
    top_m = buildings.roof_altitude_m[building] - ground_m
    return _Sections(xy, wall, building, length_m, top_m, bottom_m)


def _has_point(sections: _Sections, feature: Rows) -> Flags:
    """Whether a section has a point that counts for exposure.

    The standard knows only points at 4 m, and these serve a low house too. Raised ones are for a
    building with most of its open wall above higher neighbours, such as a tower on a podium. On
    every gable that rises over the next house, they would put people at walls without windows.
    """
    is_covered = sections.is_covered_at_4_m
    is_facade = sections.open_m >= np.where(sections.bottom_m > 0, _LEAST_WALL_M, _ROUNDING_M)
    is_facade |= ~is_covered & (sections.top_m > sections.point_m)
    open_m2 = sections.length_m * sections.open_m * is_facade
    surplus_m2 = np.bincount(feature, np.where(is_covered, open_m2, -open_m2))
    return is_facade & (~is_covered | (surplus_m2[feature] > _ROUNDING_M))


def _openings(sections: _Sections) -> _Sections:
    """For buildings without a regular point: the middle of what is open of each wall."""
    sections = sections[sections.open_m >= 2 * _CLEARANCE_M]
    _, first, wall, count = np.unique(
        sections.wall, return_index=True, return_inverse=True, return_counts=True
    )
    length_m = np.bincount(wall, sections.length_m).astype(float)
    return replace(sections[first + count // 2], length_m=length_m)
