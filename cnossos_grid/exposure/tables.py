"""From the levels at façades and on the grid to the tables of Annex VI."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cnossos_grid.arrays import Floats, Rows
from cnossos_grid.exposure import health
from cnossos_grid.exposure.areas import areas_km2
from cnossos_grid.exposure.bands import Bands, bands_of, to_hundreds
from cnossos_grid.exposure.facades import HIGHEST_REGULAR_M, Facades
from cnossos_grid.exposure.limits import check_limits
from cnossos_grid.exposure.occupants import Occupants
from cnossos_grid.layers.buildings.assignment import ASSIGNMENTS
from cnossos_grid.layers.buildings.residents import Residents
from cnossos_grid.layers.buildings.use_words import HOSPITAL, SCHOOL, USES
from cnossos_grid.levels import Levels
from cnossos_grid.memory import release_memory
from cnossos_grid.project import Exposure

ALL_SOURCES = "all"
NO_LEVEL = "no façade point"
NO_DISTRICT = "(in no district)"
_COUNTED = ("people", "dwellings", "schools", "hospitals")
_ABOVE_DB = (55.0, 65.0, 75.0)

_Members = Any  # a matrix (area, place), with 1 where the place belongs to the area


@dataclass(frozen=True)
class Assessment:
    tables: dict[
        str, pd.DataFrame
    ]  # by the name of their file; docs/reference/exposure.md lists them
    buildings: pd.DataFrame
    points: pd.DataFrame
    totals: dict[str, float]


def table_names(*, districts: bool) -> list[str]:
    names = ("exposure", "exposure_above", "health")
    return [name + part for part in ("", "_districts")[: 1 + districts] for name in names]


def assess(
    levels: Levels, facades: Facades, residents: Residents, settings: Exposure
) -> Assessment:
    release_memory(len(facades.feature))
    census = _Census(levels, facades, residents, settings)
    whole_and_parts: list[tuple[list[str] | None, _Members]] = [(None, np.ones((1, census.places)))]
    if names := residents.districts.names:
        from scipy import sparse  # a census grid has too many cells for a full matrix

        area, labels = pd.factorize(np.array([*names, NO_DISTRICT], object))
        members = sparse.csr_array((np.ones(len(area)), (area, np.arange(len(area)))))
        whole_and_parts.append((list(labels), members))
    tables = []
    for labels_or_none, members in whole_and_parts:
        for rows in (census.band_rows, census.above_rows, census.health_rows):
            tables.append(_table(list(rows(members)), labels_or_none))
    named = dict(zip(table_names(districts=bool(names)), tables, strict=True))
    named = {
        name: table for name, table in named.items() if len(table)
    }  # health needs road or rail
    points, totals = census.points(), census.totals()
    if levels.quantities.method.is_rating and not np.isnan(residents.limit_db).all():
        named["exceedances"], counts = check_limits(points, facades, residents)
        totals |= counts
    buildings = census.buildings()
    del census
    release_memory(len(points))
    return Assessment(named, buildings, points, totals)


def _table(blocks: list[dict[str, Any]], districts: list[str] | None) -> pd.DataFrame:
    """A block is one row for each area."""
    if not blocks:
        return pd.DataFrame()
    table = pd.concat(map(pd.DataFrame, blocks)).sort_index(kind="stable")
    if "people" in table:
        for name in ("people", "dwellings"):
            table[f"{name}_rounded"] = to_hundreds(table[name].to_numpy())
    if districts is not None:
        table.insert(0, "district", np.array(districts, object)[table.index])
    if "band" in table:
        is_empty = (table["band"] == NO_LEVEL) & (table[list(_COUNTED)].sum(axis=1) == 0)
        table = table.loc[~is_empty.to_numpy(), [*table.columns.drop("band"), "band"]]
    return table.reset_index(drop=True)


def _of_each_point(ids: NDArray[Any], building: Rows) -> "pd.Series[Any]":
    """Texts stay Python's objects, which points share. In pandas's own type, each has a copy."""
    numbers = pd.Series(ids).infer_objects()
    values = numbers.to_numpy() if numbers.dtype.kind in "iufb" else ids.astype(object)
    return pd.Series(values[building], dtype=values.dtype, copy=False)


class _Census:
    """Counts run over places: the districts, and then all that is in none."""

    def __init__(
        self, levels: Levels, facades: Facades, residents: Residents, settings: Exposure
    ) -> None:
        self._facades, self._residents, self._settings = facades, residents, settings
        self._quantities, self._all_levels = levels.quantities, levels.at_facades()
        self.places = len(residents.unhoused)
        self._at_4_m = facades.counting
        self._building = facades.feature[self._at_4_m]
        self._level_db = {
            name: values[self._at_4_m]
            for name, values in self._all_levels.items()
            if values.ndim == 1
        }
        use = residents.use
        self._counts = residents.is_counted * np.array(
            [residents.people, residents.dwellings, use == SCHOOL, use == HOSPITAL]
        )
        self._occupants = Occupants(facades, residents)
        self._has_point = np.bincount(self._building, minlength=len(use)) > 0
        self._above = Bands(_ABOVE_DB, settings.band_rule)
        self._shares: dict[str, Floats] = {}
        self._counted: dict[tuple[str, Bands], Floats] = {}
        wanted = [(name, bands) for *_, name, bands in (*self._banded(), *self._cumulative())]
        self._areas = {key: np.full((self.places, len(key[1])), np.nan) for key in wanted}
        if levels.on_grid is not None:
            self._areas = areas_km2(levels.on_grid, residents.districts, wanted)

    def band_rows(self, members: _Members) -> Iterator[dict[str, Any]]:
        for source, indicator, name, bands in self._banded():
            key, figures = {"source": source, "indicator": indicator}, self._figures(name, bands)
            for band, ((low, high), label) in enumerate(
                zip(bands.limits_db, bands.labels, strict=True)
            ):
                values = {column: members @ each[:, band] for column, each in figures.items()}
                yield key | {"band_from": low, "band_to": high} | values | {"band": label}
            rest = dict(zip(_COUNTED, (members @ self._without_level().T).T, strict=True))
            yield key | rest | {"area_km2": 0.0, "band": NO_LEVEL}

    def above_rows(self, members: _Members) -> Iterator[dict[str, Any]]:
        for source, indicator, name, bands in self._cumulative():
            figures = self._figures(name, bands)
            for band, above_db in enumerate(bands.edges_db, start=1):
                values = {n: members @ each[:, band:].sum(axis=1) for n, each in figures.items()}
                yield {"source": source, "indicator": indicator, "above": above_db} | values

    def health_rows(self, members: _Members) -> Iterator[dict[str, Any]]:
        if "Lden" not in self._quantities.indicators:
            return
        population = self._by_place(0, self._counts[0]) + self._residents.unhoused[:, 0]
        for kind in (kind for kind in self._quantities.kinds if kind in health.KINDS):
            people = {
                indicator: members
                @ self._count(
                    f"{indicator}_{kind}", health.health_bands(indicator, self._settings)
                )[0]
                for indicator in ("Lden", "Lnight")
            }
            yield {"source": kind} | health.effects(
                kind, people, members @ population, self._settings
            )

    def buildings(self) -> pd.DataFrame:
        residents = self._residents
        columns = {
            "building_id": residents.ids,
            "use": np.array(USES, object)[residents.use],
            "people": residents.people,
            "dwellings": residents.dwellings,
            "case": residents.case,
            "points": np.bincount(self._building, minlength=len(residents.ids)),
        }
        if names := residents.districts.names:
            columns["district"] = np.array([*names, NO_DISTRICT], object)[residents.district]
        for indicator in self._quantities.indicators:
            columns[indicator] = self._loudest(indicator)
        rule = np.array(ASSIGNMENTS, object)[residents.assignment]
        rule[residents.placed.home] = "own_facade"
        columns["assignment"] = np.where(self._counts[:2].any(axis=0), rule, "")
        return pd.DataFrame(columns)[residents.is_counted]

    def points(self) -> pd.DataFrame:
        facades, quantities = self._facades, self._quantities
        columns = {
            "x": facades.receivers.x,
            "y": facades.receivers.y,
            "building_id": _of_each_point(self._residents.ids, facades.feature),
            **{name: self._all_levels[name] for name in quantities.indicators},
            **quantities.rounded(self._all_levels),
            "height": facades.receivers.height_m,
            "storey": facades.storey,
            "length": facades.length_m,
        }
        for indicator in quantities.reported:
            people = columns[f"people_{indicator}"] = np.zeros(len(facades.storey))
            people[self._at_4_m] = self._counts[0, self._building]
            people[self._at_4_m] *= self._share(indicator)[0]
            del self._shares[indicator]  # a region has no room for both
        for kind, name in product(quantities.separate_kinds, quantities.indicators):
            columns[f"{name}_{kind}"] = self._all_levels[f"{name}_{kind}"]
        return pd.DataFrame(columns, copy=False)

    def totals(self) -> dict[str, float]:
        unhoused = np.append(self._residents.unhoused.sum(axis=0), [0, 0])
        is_silent = self._has_point & np.isnan(self._loudest(self._quantities.reported[0]))
        is_raised = self._facades.receivers.height_m[self._at_4_m] > HIGHEST_REGULAR_M
        raised = np.unique(self._building[is_raised])
        return dict(zip(_COUNTED, (self._counts.sum(axis=1) + unhoused).tolist(), strict=True)) | {
            "people_without_facade_point": float(self._without_level()[0].sum()),
            "people_out_of_reach": float(self._counts[0, is_silent].sum()),
            "people_with_raised_points": float(self._counts[0, raised].sum()),
        }

    def _sources(self) -> list[tuple[str, str]]:
        """Each with the suffix of its variables."""
        own = [(kind, f"_{kind}") for kind in self._quantities.kinds]
        return own + [(ALL_SOURCES, "")] * (len(own) > 1)

    def _banded(self) -> Iterator[tuple[str, str, str, Bands]]:
        for (source, suffix), indicator in product(self._sources(), self._quantities.reported):
            yield source, indicator, indicator + suffix, bands_of(indicator, self._settings)

    def _cumulative(self) -> Iterator[tuple[str, str, str, Bands]]:
        indicator = self._quantities.reported[0]
        for source, suffix in self._sources():
            yield source, indicator, indicator + suffix, self._above

    def _share(self, name: str) -> Floats:
        """(people or dwellings, point)."""
        if name not in self._shares:
            if len(self._shares) >= len(self._quantities.reported):  # each is as long as the points
                del self._shares[next(iter(self._shares))]
            self._shares[name] = self._occupants.shares(self._all_levels[name])
        return self._shares[name]

    def _count(self, name: str, bands: Bands) -> Floats:
        """(what is counted, place, band)."""
        if (name, bands) not in self._counted:
            counted = np.empty((len(_COUNTED), self.places, len(bands)))
            shares = self._share(name)
            band_of_point = bands.index(self._level_db[name]).astype(np.int16)
            for band in range(len(bands)):
                rows = np.flatnonzero(band_of_point == band)
                people, dwellings = (
                    np.bincount(self._building[rows], share[rows], len(self._has_point))
                    for share in shares
                )
                for what, each in enumerate([people, dwellings, people, people]):
                    counted[what, :, band] = self._by_place(what, self._counts[what] * each)
            self._counted[name, bands] = counted
        return self._counted[name, bands]

    def _figures(self, name: str, bands: Bands) -> dict[str, Floats]:
        people, dwellings, schools, hospitals = self._count(name, bands)
        counted = {"people": people, "dwellings": dwellings, "area_km2": self._areas[name, bands]}
        return counted | {"schools": schools, "hospitals": hospitals}

    def _by_place(self, what: int, values: Floats) -> Floats:
        """People and dwellings go with the parts of a building, and a school with its middle."""
        residents, place = self._residents, self._residents.district
        if what < len(residents.part_shares):
            place = residents.parts.district
            values = values[residents.parts.row] * residents.part_shares[what]
        return np.bincount(place, values, self.places).astype(float)

    def _without_level(self) -> Floats:
        """(what is counted, place)."""
        without = self._counts * ~self._has_point
        counts = np.array([self._by_place(*each) for each in enumerate(without)])
        counts[:2] += self._residents.unhoused.T
        return counts

    def _loudest(self, name: str) -> Floats:
        loudest_db = np.full(len(self._has_point), np.nan)
        np.fmax.at(loudest_db, self._building, self._level_db[name])
        return loudest_db
