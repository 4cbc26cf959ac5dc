"""Who lives in each building: Annex II, section 2.8, with the equations of ÖAL 28:2021, 5.3."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from cnossos_grid.layers import geometry
from cnossos_grid.layers.layer import Layer, Rows, Severity
from cnossos_grid.layers.obstacles import FLOORS, STOREY_M
from cnossos_grid.project import Exposure
from cnossos_grid.site import Buildings, Flags, Floats, Geometries

USES = ("other", "residential", "school", "hospital")
OTHER, RESIDENTIAL, SCHOOL, HOSPITAL = range(len(USES))
ASSIGNMENTS = ("louder_half", "loudest", "length")
LOUDER_HALF, LOUDEST, BY_LENGTH = range(len(ASSIGNMENTS))

_PEOPLE, _DWELLINGS, _FLOOR_AREA = ["population", "POP", "people"], ["dwellings"], ["floor_area"]
_LEAST_M2 = 10.0
_LIMITS = ("limit_day", "limit_night")
_USE_WORDS = {
    RESIDENTIAL: ("residential", "house", "apartments", "detached", "terrace", "dwelling"),
    SCHOOL: ("school", "kindergarten"),
    HOSPITAL: ("hospital", "clinic"),
}


@dataclass(frozen=True)
class Districts:
    names: list[str]
    polygons: Geometries  # None where a row has none

    def holding(self, points: Geometries) -> Rows:
        """The first district at each point, or the number of districts for none."""
        found = np.full(len(points), len(self.names))
        district, point = shapely.STRtree(points).query(self.polygons, "intersects")
        np.minimum.at(found, point, district)
        return found


@dataclass(frozen=True)
class Residents:
    """Arrays run over the rows of the buildings layer."""

    ids: NDArray[Any]
    is_counted: Flags  # no duplicate, and not outside the area of interest
    use: Rows
    floors: Floats
    people: Floats
    dwellings: Floats
    case: NDArray[np.str_]  # by which the people were found
    assignment: Rows
    limit_db: Floats  # (day or night, row); NaN for none
    district: Rows
    districts: Districts
    unhoused: Floats  # (district or none, people or dwellings) that no building could take


def read_residents(
    layers: Mapping[str, Layer],
    buildings: Buildings,
    area: shapely.Geometry | None,
    settings: Exposure,
) -> Residents:
    layer, rows = layers["buildings"], buildings.feature
    ground_m2, height_m = np.zeros((2, len(layer)))
    ground_m2[rows], height_m[rows] = shapely.area(buildings.footprints), buildings.height_m
    centres = np.full(len(layer), None)
    centres[rows] = shapely.point_on_surface(buildings.footprints)
    districts = _read_districts(layers.get("districts"))
    district = districts.holding(centres)
    unhoused = np.zeros((len(districts.names) + 1, 2))

    own = _read_counts(layer)
    case = np.select([~np.isnan(own[0]), ~np.isnan(own[2])], ["1A", "2B"], "")
    if "dwellings" in layers:
        units, unhoused[-1] = _sum_units(layers["dwellings"], buildings, len(layer), settings)
        case = np.where((case == "") & ~np.isnan(units[2]), "2A", case)
        case = np.where(~np.isnan(units[0]), "1A", case)
        own = np.where(np.isnan(own), units, own)
    totals = np.full((3, len(unhoused)), np.nan)
    if "districts" in layers:
        totals[:, :-1] = _read_counts(layers["districts"])
    use = _read_use(layer, own, ~np.isnan(totals[:, district]).all(axis=0))
    own[:, (use != RESIDENTIAL) | layer.is_copy] = 0

    people, dwellings = _as_people(own, settings), own[1].copy()
    case = np.where((case == "") & ~np.isnan(people), "1A", case)
    by_district = np.where(np.isnan(totals[0]) & ~np.isnan(totals[2]), "2C", "1B")
    is_open = np.isnan(people)
    for column, (values, total) in enumerate(
        [(people, _as_people(totals, settings)), (dwellings, totals[1])]
    ):
        left = _share_by_volume(values, total, district, ground_m2 * height_m)
        unhoused[:, column] += np.maximum(left, 0)
        if "districts" in layers:
            _report_remainders(layers["districts"], left[:-1], ("people", "dwellings")[column])
    case = np.where(is_open, np.where(np.isnan(people), "2D", by_district[district]), case)

    floors = layer.numbers(FLOORS, 0, 300, "floors")
    floors = np.where(floors > 0, floors, height_m / STOREY_M)  # (61)
    estimate = ground_m2 * settings.floor_area_share * floors / settings.floor_area_per_person
    people = np.where(np.isnan(people), estimate, people)  # (58), (60)
    if "districts" in layers:
        is_crowded = np.isin(case, ("1B", "2C")) & (people * _LEAST_M2 > ground_m2 * floors)
        layers["districts"].report(
            "warnings",
            district[is_crowded],
            f"their people get under {_LEAST_M2:g} m² of floor each",
            "A district needs all its buildings: add the missing ones, or scale its count down.",
        )
        if np.isnan(totals).all() and "2D" in case:
            layers["districts"].say("defaults", "no `population`, so they only divide the tables.")
    what = f"no `dwellings`, so there is one per {settings.people_per_dwelling:g} people"
    dwellings = layer.or_default(dwellings, people / settings.people_per_dwelling, what)
    layer.report(
        "defaults",
        np.isin(case, ("2A", "2B", "2C", "2D")) & (people > 0),
        "no `population`, so people are estimated from floor area, at "
        f"{settings.floor_area_per_person:g} m² each (`exposure.floor_area_per_person`)",
    )

    is_outside = np.zeros(len(layer), bool)
    if area is not None:
        is_outside = ~shapely.is_missing(centres) & ~shapely.intersects(area, centres)
        layer.report("defaults", is_outside, "buildings outside `layers.area` are not counted")
    return Residents(
        layer.ids,
        ~is_outside & ~layer.is_copy,
        use,
        floors,
        people,
        dwellings,
        np.where(use == RESIDENTIAL, case, ""),
        _read_assignment(layer, settings, is_one_dwelling=own[1] == 1),
        _read_limits(layer, layers.get("limits"), centres),
        district,
        districts,
        unhoused,
    )


def note_columns(layer: Layer) -> None:
    """With exposure or without, these tell two buildings apart, and are no slips."""
    layer.present([*_PEOPLE, *_DWELLINGS, *_FLOOR_AREA, "use", *USES[1:], "assignment", *_LIMITS])


def _read_counts(layer: Layer) -> Floats:
    """(people, dwellings or floor area; row), NaN where not given."""
    return np.array(
        [
            layer.numbers(names, 0, 1e9, is_count=True)
            for names in (_PEOPLE, _DWELLINGS, _FLOOR_AREA)
        ]
    )


def _as_people(counts: Floats, settings: Exposure) -> Floats:
    people, dwellings, floor_m2 = counts
    people = np.where(np.isnan(people), floor_m2 / settings.floor_area_per_person, people)
    return np.where(np.isnan(people), dwellings * settings.people_per_dwelling, people)


def _read_use(layer: Layer, own: Floats, has_total: Flags) -> Rows:
    words, is_lived_in = layer.texts(["use"]), (own > 0).any(axis=0)
    use = np.select([np.isin(words, each) for each in _USE_WORDS.values()], list(_USE_WORDS), OTHER)
    is_stated = (words != "") | (layer.texts(["residential"]) != "")
    if len(unknown := np.setdiff1d(words[use == OTHER], ["", "other"])):
        what = f"`use` {', '.join(unknown[:8])} is taken as other than {', '.join(USES[1:])}"
        severity: Severity = "defaults" if (use == RESIDENTIAL).any() else "warnings"
        layer.report(severity, np.isin(words, unknown), what, "It has no people.")
    for code in _USE_WORDS:
        is_flagged = layer.flags([USES[code]])
        use[is_flagged], is_stated = code, is_stated | is_flagged
    # Where other buildings have their counts, one without is a garage or an office.
    is_guessed = ~is_stated & np.isnan(own).all(axis=0)
    is_home = is_guessed & (has_total | (not is_lived_in.any()))
    use[(~is_stated & is_lived_in) | is_home] = RESIDENTIAL
    layer.report("defaults", is_home & layer.in_use, "no `use`, so it is residential")
    layer.report("defaults", is_guessed & ~is_home, "no `use` or `population`, so it has no people")
    layer.report(
        "warnings",
        (use != RESIDENTIAL) & (own[:2] > 0).any(axis=0),
        "only residential buildings have people and dwellings, so those given are left out",
        "Correct `use` if people do live there.",
    )
    return use


def _read_assignment(layer: Layer, settings: Exposure, is_one_dwelling: Flags) -> Rows:
    usual = np.full(len(layer), ASSIGNMENTS.index(settings.assignment))
    usual[is_one_dwelling & (usual == LOUDER_HALF)] = LOUDEST
    given = layer.choices(["assignment"], {word: code for code, word in enumerate(ASSIGNMENTS)})
    return np.where(np.isnan(given), usual, given).astype(np.int64)


def _read_limits(layer: Layer, zones: Layer | None, centres: Geometries) -> Floats:
    """A building's own, or else the strictest of the zones at its middle."""
    own_db = np.array([layer.numbers([name], 0, 120, "dB") for name in _LIMITS])
    if zones is None:
        return own_db
    geometry.drop_z(zones)
    (parts,) = geometry.parts_of(zones, geometry.POLYGONS)
    polygons, rows = geometry.valid_polygons(zones, *parts)
    if not zones.present(_LIMITS):
        zones.report_missing_column("limit_day", "and limit_night, in dB")
    zone, building = shapely.STRtree(centres).query(polygons, "intersects")
    zoned_db = np.full_like(own_db, np.nan)
    for found_db, name in zip(zoned_db, _LIMITS, strict=True):
        np.fmin.at(found_db, building, zones.numbers([name], 0, 120, "dB")[rows[zone]])
    return np.where(np.isnan(own_db), zoned_db, own_db)


def _read_districts(layer: Layer | None) -> Districts:
    if layer is None:
        return Districts([], np.empty(0, object))
    geometry.drop_z(layer)
    (parts,) = geometry.parts_of(layer, geometry.POLYGONS)
    shapes, rows = geometry.valid_polygons(layer, *parts)
    one, other = shapely.STRtree(shapes).query(shapes, "intersects")
    one, other = one[one < other], other[one < other]
    shared_m2 = shapely.area(shapely.intersection(shapes[one], shapes[other]))
    layer.report(
        "warnings",
        rows[other[shared_m2 > 0.01 * np.minimum(*shapely.area([shapes[one], shapes[other]]))]],
        "districts overlap, and there the first counts",
        "Give one level of districts.",
    )
    polygons = np.full(len(layer), None)
    polygons[rows] = shapes
    return Districts(layer.labels(["name", "district"]), polygons)


def _sum_units(
    layer: Layer, buildings: Buildings, count: int, settings: Exposure
) -> tuple[Floats, Floats]:
    """Each building's counts from its dwellings (52), (57); and the people and number left over."""
    geometry.drop_z(layer)
    ((points, rows),) = geometry.parts_of(layer, geometry.POINTS)
    home = np.full(len(layer), count)
    point, building = shapely.STRtree(buildings.footprints).query(points, "dwithin", 0.5)
    outside = ~shapely.intersects(buildings.footprints[building], points[point])
    best_last = np.lexsort([-building, ~outside])
    home[rows[point[best_last]]] = buildings.feature[building[best_last]]
    layer.report("warnings", home == count, "in no building", "Their people get no level.")
    units = _read_counts(layer)
    units[1, np.isnan(units[1])] = 1
    sums = np.array(
        [
            np.bincount(home, np.nan_to_num(values), count + 1)
            for values in (_as_people(units, settings), *units[1:])
        ]
    )
    is_given = np.array([np.bincount(home, ~np.isnan(v), count + 1) > 0 for v in units])
    return np.where(is_given, sums, np.nan)[:, :-1], sums[:2, -1].astype(float)


def _share_by_volume(values: Floats, totals: Floats, district: Rows, volume_m3: Floats) -> Floats:
    """Fill the gaps with what is left of each district's total (53). Returns what found no room."""
    is_open = np.isnan(values) & ~np.isnan(totals[district])
    left = np.nan_to_num(totals - np.bincount(district, np.nan_to_num(values), len(totals)))
    room_m3 = np.bincount(district, volume_m3 * is_open, len(totals))
    per_m3 = np.maximum(left, 0) / np.where(room_m3 > 0, room_m3, np.inf)
    values[is_open] = (per_m3[district] * volume_m3)[is_open]
    return np.where(room_m3 > 0, np.minimum(left, 0), left)


def _report_remainders(layer: Layer, left: Floats, what: str) -> None:
    layer.report(
        "warnings",
        left > 0.5,
        f"{left[left > 0].sum():,.0f} {what} have no residential building left to go to",
        "They are counted without a level; check the buildings.",
    )
    layer.report(
        "warnings",
        left < -0.5,
        f"their buildings alone have more {what}",
        "The buildings' own figures are used.",
    )
