"""The levels at the façade points that count, and what it takes to count their people again."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cnossos_grid.arrays import Floats
from cnossos_grid.exposure import Bands
from cnossos_grid.exposure.assignment import OwnFacades, shares
from cnossos_grid.layers.buildings.assignment import PlacedDwellings
from cnossos_grid.store.results import Results


@dataclass(frozen=True)
class FacadeLevels:
    """Of an earlier release, `arrays` has only `x`, `y`, `height` and the levels."""

    arrays: dict[str, NDArray[Any]]

    @property
    def has_residents(self) -> bool:
        return "building" in self.arrays

    def level_db(self, indicator: str, source: str = "all") -> NDArray[np.floating]:
        """The total also stands for the only kind of source."""
        return self.arrays.get(f"{indicator}_{source}", self.arrays[indicator])

    def count(self, level_db: NDArray[np.floating], bands: Bands) -> Floats:
        """(people or dwellings, band), as exposure.csv would have them for these levels."""
        each = self.arrays
        by_rule = shares(each["building"], level_db, each["length"], each["rule"])
        counts = self._own_facades.shares(level_db, by_rule) * [each["people"], each["dwellings"]]
        band = bands.index(level_db)
        return np.array([np.bincount(band, weights, len(bands)) for weights in counts])

    @cached_property
    def _own_facades(self) -> OwnFacades:
        each = self.arrays
        placed = PlacedDwellings(
            each["dwelling_building"],
            np.array([each["dwelling_people_share"], each["dwelling_share"]]),
            np.column_stack([each["place_x"], each["place_y"]]),
            each["place_dwelling"],
        )
        return OwnFacades(placed, each["building"], np.column_stack([each["x"], each["y"]]))


def facade_levels_of(results: Results) -> FacadeLevels | None:
    return FacadeLevels(arrays) if (arrays := dict(facade_arrays(results))) else None


def facade_arrays(results: Results) -> Iterator[tuple[str, NDArray[Any]]]:
    """Those of `FacadeLevels`, one at a time: together, a region's take hundreds of MB."""
    facades, residents = results.facades, results.inputs.residents
    if facades is None or residents is None or facades.storey.all():
        return
    counts = facades.counting
    points, building, placed = facades.receivers, facades.feature[counts], residents.placed
    quantities, levels = results.levels.quantities, results.levels.at_facades()
    own = (f"{name}_{kind}" for kind in quantities.separate_kinds for name in quantities.reported)
    by_point: dict[str, NDArray[Any]] = {
        "x": points.x,
        "y": points.y,
        "height": points.height_m,
        **{name: levels[name] for name in (*quantities.indicators, *own)},
        "length": facades.length_m,
        "building": facades.feature,
    }
    by_building: dict[str, NDArray[Any]] = {
        "rule": residents.assignment,
        "people": residents.people * residents.is_counted,
        "dwellings": residents.dwellings * residents.is_counted,
    }
    yield from ((name, values[counts]) for name, values in by_point.items())
    yield from ((name, values[building]) for name, values in by_building.items())
    yield from {
        "dwelling_building": placed.home,
        "dwelling_people_share": placed.shares[0],
        "dwelling_share": placed.shares[1],
        "place_x": placed.xy[:, 0],
        "place_y": placed.xy[:, 1],
        "place_dwelling": placed.dwelling,
    }.items()
