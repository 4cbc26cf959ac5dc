"""Who lives in each building: Annex II, section 2.8, with the equations of ÖAL 28:2021, 5.3."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from cnossos_grid.arrays import Flags, Floats, Geometries, Rows
from cnossos_grid.features.layer import Layer
from cnossos_grid.geometry.solids import whole_buildings
from cnossos_grid.layers.buildings.assignment import Homes, PlacedDwellings, read_assignment
from cnossos_grid.layers.buildings.census import (
    Parts,
    cut_into_parts,
    is_mostly_outside,
    share_totals,
    shifted_with,
)
from cnossos_grid.layers.buildings.census_edge import at_edge_of, report_cut_off
from cnossos_grid.layers.buildings.footprints import FLOORS, STOREY_M
from cnossos_grid.layers.buildings.overlaps import repeats_a_count, shared_pieces
from cnossos_grid.layers.buildings.population_grid import (
    fill_from_grid,
    read_population_grid,
    report_grid,
    share_grid,
    unhoused_people,
)
from cnossos_grid.layers.buildings.tile_borders import shares_of_pieces
from cnossos_grid.layers.buildings.use import read_use, stated_use
from cnossos_grid.layers.buildings.use_words import RESIDENTIAL, USES
from cnossos_grid.layers.districts import Districts, read_districts, report_remainders
from cnossos_grid.layers.dwellings import NO_DWELLINGS, read_dwellings
from cnossos_grid.layers.limits import LIMIT_COLUMNS, read_limits
from cnossos_grid.layers.population import DWELLINGS, FLOOR_AREA, PEOPLE, as_people, read_counts
from cnossos_grid.project import Exposure
from cnossos_grid.site import Buildings

EXPOSURE_COLUMNS = (
    *map(str.lower, PEOPLE),
    *DWELLINGS,
    *FLOOR_AREA,
    "use",
    *USES[1:],
    "assignment",
    *LIMIT_COLUMNS,
)
_LEAST_M2 = 10.0
_NOTICEABLE_M2 = 0.5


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
    district: Rows  # of its middle
    districts: Districts
    unhoused: Floats  # (district or none, people or dwellings) that no building could take
    parts: Parts
    part_shares: Floats  # (people or dwellings, part), of those of its building
    placed: PlacedDwellings


def read_residents(
    layers: Mapping[str, Layer],
    buildings: Buildings,
    area: shapely.Geometry | None,
    settings: Exposure,
) -> Residents:
    layer = layers["buildings"]
    highest_m = np.zeros(len(layer))
    np.fmax.at(highest_m, buildings.feature, buildings.height_m)
    buildings = whole_buildings(buildings)
    rows = buildings.feature
    ground_m2, height_m = np.zeros((2, len(layer)))
    ground_m2[rows], height_m[rows] = shapely.area(buildings.footprints), buildings.height_m
    centres = np.full(len(layer), None)
    centres[rows] = shapely.point_on_surface(buildings.footprints)
    districts = read_districts(layers.get("districts"))
    district = districts.holding(centres)
    totals = np.full((3, len(districts.names) + 1), np.nan)
    if "districts" in layers:
        totals[:, :-1] = read_counts(layers["districts"])
    has_total, unhoused = ~np.isnan(totals).all(axis=0), np.zeros((totals.shape[1], 2))

    use, stated, units = stated_use(layer), read_counts(layer), NO_DWELLINGS
    if "dwellings" in layers:
        may_be_home = (use == RESIDENTIAL) | (use < 0)
        units = read_dwellings(layers["dwellings"], buildings, may_be_home, settings)
    of_units, unhoused[-1] = units.sums(len(layer))
    own = np.where(np.isnan(stated), of_units, stated)
    has_own = ~np.isnan(own)
    case = np.select(
        [has_own[0], ~np.isnan(stated[2]), has_own[2], has_own[1]], ["1A", "2B", "2A", "1A"], ""
    )
    floors = layer.numbers(FLOORS, 0, 300, "floors", zero_is_empty=True)
    # They are those of a solid's highest part.
    floors = floors * np.divide(height_m, highest_m, out=np.ones(len(layer)), where=highest_m > 0)
    floors = np.where(floors > 0, floors, height_m / STOREY_M)  # (61)
    floor_m2 = ground_m2 * settings.floor_area_share
    estimate = floor_m2 * floors / settings.floor_area_per_person  # (58), (60)
    in_census = np.zeros(len(layer), bool)
    in_census[rows] = districts.overlap(buildings.footprints, has_total[:-1])
    grid = None
    if "population" in layers:
        grid = read_population_grid(layers["population"], buildings, settings)
        in_census[rows] |= grid.reaches(buildings.footprints)
    use = read_use(layer, use, own, in_census, estimate)
    is_home = (use == RESIDENTIAL) & ~layer.is_copy
    own[:, ~is_home] = 0
    repeats = repeats_a_count(layer, buildings, np.where(is_home, stated, np.nan))
    own[:, repeats] = 0
    piece_share = shares_of_pieces(layer, buildings, np.where(is_home & ~repeats, stated, np.nan))
    own *= np.where(np.isnan(stated), 1, piece_share)

    given = as_people(own, settings)
    is_open = np.isnan(given)
    shared = shared_pieces(buildings, given > 0, is_open)
    parts = cut_into_parts(buildings, shared, districts, district, has_total)
    layer.report(
        "repairs",
        is_open & ((1 - parts.by_row(parts.unshared)) * ground_m2 > _NOTICEABLE_M2),
        "homes overlap, and the space that they share counts once for their people",
    )
    counts, is_cut_off = np.empty((2, len(parts.row))), np.zeros(len(layer), bool)
    at_edge = at_edge_of(layers.get("districts"), layer, buildings)
    for column, (values, total) in enumerate(
        [(given, as_people(totals, settings)), (own[1], totals[1])]
    ):
        counts[column], left = share_totals(parts, values, total, ground_m2 * height_m)
        is_cut_off |= shifted_with(parts, values, total, ground_m2 * height_m, at_edge)
        unhoused[:, column] += np.maximum(left, 0)
        if "districts" in layers:
            report_remainders(layers["districts"], left[:-1], ("people", "dwellings")[column])
    covered, is_outside = parts.covered(has_total), _are_outside(area, centres)
    is_estimated = is_mostly_outside(covered)
    is_by_area = parts.covered(np.isnan(totals[0]) & ~np.isnan(totals[2])) > 0.5
    if grid is not None:
        at_edge, figures = at_edge_of(grid.layer, layer, buildings), np.array([given, own[1]])
        shares = share_grid(grid, buildings, shared, figures, estimate, settings, at_edge)
        is_cut_off |= shares.is_cut_off
        fill_from_grid(parts, counts, shares)
        unhoused += unhoused_people(grid, shares, buildings, area, districts, has_total)
        report_grid(grid, shares, layer, is_open & layer.in_use & ~is_outside, ~is_estimated)
        is_by_area |= is_estimated & shares.is_by_area
        is_estimated &= is_mostly_outside(shares.covered)
    report_cut_off(layer, is_cut_off & is_home & ~is_outside)
    counts[0] = np.where(np.isnan(counts[0]), parts.estimated(estimate, covered), counts[0])
    by_district = np.where(is_by_area, "2C", "1B")
    case = np.where(is_open, np.where(is_estimated, "2D", by_district), case)

    what = f"no `dwellings`, so there is one per {settings.people_per_dwelling:g} people"
    is_derived = np.isnan(counts[1])
    counts[1, is_derived] = counts[0, is_derived] / settings.people_per_dwelling
    layer.report("defaults", (parts.by_row(1.0 * ~is_derived) == 0) & layer.in_use, what)
    people, dwellings = np.where(is_open, parts.by_row(counts[0]), given), parts.by_row(counts[1])
    dwellings = np.where(np.isnan(own[1]), dwellings, own[1])
    # After an error, heights may be stand-ins, from which nothing is to be concluded.
    if not layer.findings.errors:
        _report_crowding(layers, case, people, parts, counts[0], ground_m2 * floors)
    if "districts" in layers and not has_total.any() and "2D" in case:
        layers["districts"].say("defaults", "no `population`, so they only divide the tables.")
    layer.report(
        "defaults",
        np.isin(case, ("2A", "2B", "2C", "2D")) & (people > 0),
        "no `population`, so people are estimated from floor area, at "
        f"{settings.floor_area_per_person:g} m² each (`exposure.floor_area_per_person`)",
    )

    floor_m2 = np.where(stated[2] > 0, stated[2] * piece_share / np.maximum(floors, 1), floor_m2)
    homes = Homes(floors, floor_m2, people, dwellings, ~np.isnan(own[1]), stated[1] == 1)
    assignment, placed = read_assignment(layer, layers.get("dwellings"), homes, units, settings)
    layer.report("defaults", is_outside, "buildings outside `layers.area` are not counted")
    return Residents(
        layer.ids,
        ~is_outside & ~layer.is_copy,
        use,
        floors,
        people,
        dwellings,
        np.where(use == RESIDENTIAL, case, ""),
        assignment,
        read_limits(layer, layers.get("limits"), centres),
        district,
        districts,
        unhoused,
        parts,
        np.array([parts.shares(each) for each in counts]),
        placed,
    )


def note_columns(layer: Layer) -> None:
    """With exposure or without, these tell two buildings apart, and are no mistakes."""
    layer.present(EXPOSURE_COLUMNS)


def _are_outside(area: shapely.Geometry | None, centres: Geometries) -> Flags:
    if area is None:
        return np.zeros(len(centres), bool)
    return np.asarray(~shapely.is_missing(centres) & ~shapely.intersects(area, centres))


def _report_crowding(
    layers: Mapping[str, Layer],
    case: NDArray[np.str_],
    people: Floats,
    parts: Parts,
    in_part: Floats,
    gross_m2: Floats,
) -> None:
    layer = layers["buildings"]
    layer.report(
        "warnings",
        (case == "1A") & (people > 2) & (people * _LEAST_M2 / 2 > gross_m2) & (gross_m2 > 0),
        f"their people have under {_LEAST_M2 / 2:g} m² of floor each",
        f"If {layer.headings(PEOPLE)} is that of a whole district, give it in `layers.districts`.",
    )
    if "population" in layers:
        layer.report(
            "warnings",
            np.isin(case, ("1B", "2C")) & (people * _LEAST_M2 > gross_m2) & (gross_m2 > 0),
            f"the people that are shared out to them get under {_LEAST_M2:g} m² of floor each",
            "A cell of `layers.population` needs all its buildings: add the missing ones.",
        )
    if "districts" in layers:
        is_shared_out = np.isin(case, ("1B", "2C", "2D"))[parts.row]
        is_crowded = in_part * _LEAST_M2 > gross_m2[parts.row] * parts.unshared
        is_crowded &= is_shared_out & (parts.district < len(layers["districts"]))
        layers["districts"].report(
            "warnings",
            parts.district[is_crowded],
            f"their people get under {_LEAST_M2:g} m² of floor each",
            "A district needs all its buildings: add the missing ones, or scale its count down.",
        )
