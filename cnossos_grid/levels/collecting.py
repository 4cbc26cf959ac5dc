"""The levels of a run, collected tile by tile and read back by window."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cnossos_grid.levels.filling import BEYOND_WINDOW, NO_DONOR, donors
from cnossos_grid.levels.grid import Grid, Window
from cnossos_grid.levels.layout import (
    IN_BUILDING,
    OUTDOORS,
    OUTSIDE_AREA,
    GridLayout,
    Layout,
    Place,
)
from cnossos_grid.levels.quantities import Quantities
from cnossos_grid.levels.storage import cell_store

_MOST_BYTES_IN_MEMORY = 64 * 2**20
_FIRST_HALO_CELLS = 16


def is_large(grid: Grid, quantities: Quantities) -> bool:
    """Whether a run that has a folder keeps this grid's levels on disk."""
    return grid.cell_count * quantities.written_depth * 4 > _MOST_BYTES_IN_MEMORY


class GridLevels:
    def __init__(self, cells: GridLayout, quantities: Quantities, scratch: Path | None) -> None:
        self.cells, self.grid, self._quantities = cells, cells.grid, quantities
        path = scratch and scratch / "levels"
        self._store = cell_store(self.grid, quantities.depth, np.float32, path)

    def add(self, tile: Window, rows: NDArray[np.float32]) -> None:
        values = np.full((*tile.shape, self._quantities.depth), np.nan, np.float32)
        values[self.cells.states(tile) == OUTDOORS] = rows
        self._store.write(tile, values)

    def fill_buildings(self, like: "GridLevels | None" = None) -> None:
        """Once all tiles are in. Only outdoor cells are copied, so blocks go in any order.

        A scenario copies the cells that are quietest in today's map, which it is `like`. Its
        differences in buildings are then those of one place outdoors.
        """
        for block in self.grid.blocks():
            if (self.cells.states(block) == IN_BUILDING).any():
                halo_cells = _FIRST_HALO_CELLS
                while not self._fill(block, halo_cells, like):
                    halo_cells *= 2

    def read(self, window: Window) -> dict[str, NDArray[Any]]:
        """Every variable on the grid by its name, masks included."""
        states, values = self.cells.states(window), self._store.read(window)
        values[states == OUTSIDE_AREA] = np.nan
        masks = {"building_mask": states == IN_BUILDING}
        if self.cells.has_area:
            masks["outside_area"] = states == OUTSIDE_AREA
        return {**self._quantities.by_name(values), **masks}

    def _fill(self, block: Window, halo_cells: int, like: "GridLevels | None") -> bool:
        """False if a building reaches too far beyond the halo."""
        window = self.grid.around(block, halo_cells)
        open_sides = (
            window.rows.start > 0,
            window.rows.stop < self.grid.rows,
            window.columns.start > 0,
            window.columns.stop < self.grid.columns,
        )
        states, values = self.cells.states(window), self._store.read(window)
        named, rows = self._quantities.by_name(values), values.reshape(states.size, -1)
        filled = np.empty((*block.shape, self._quantities.depth), np.float32)
        for leading, columns in self._quantities.maps():
            donor = donors(states, named[leading], open_sides)[block.within(window)]
            if (donor == BEYOND_WINDOW).any():
                return False
            if like is not None and leading in (theirs := like.read(window)):
                todays = donors(like.cells.states(window), theirs[leading], open_sides)
                donor = _preferring(todays, donor, states, block.within(window))
            filled[..., columns] = rows[:, columns][donor]
            filled[donor == NO_DONOR] = np.nan
        self._store.write(block, filled)
        return True


def _preferring(
    todays: NDArray[np.intp], own: NDArray[np.intp], states: NDArray[np.uint8], block: Window
) -> NDArray[np.intp]:
    """Today's donor for a cell that is in a building, wherever that donor is still outdoors."""
    todays = todays[block]
    serves = (states[block] == IN_BUILDING) & (todays >= 0) & (states.ravel()[todays] == OUTDOORS)
    return np.where(serves, todays, own)


class Levels:
    """With a `scratch` folder, the grid's levels are on disk."""

    def __init__(self, layout: Layout, quantities: Quantities, scratch: Path | None = None) -> None:
        self.layout, self.quantities = layout, quantities
        cells = layout.cells
        self.on_grid = None if cells is None else GridLevels(cells, quantities, scratch)
        self._points = np.full((layout.point_count, quantities.depth), np.nan, np.float32)

    def add(self, place: Place, energy_by_kind: Mapping[str, NDArray[np.float32]]) -> None:
        rows = self.quantities.rows(energy_by_kind)
        if isinstance(place, Window):
            assert self.on_grid is not None
            self.on_grid.add(place, rows)
        else:
            self._points[place] = rows

    def at_receivers(self) -> dict[str, NDArray[np.float32]]:
        """The levels of the receivers layer by name, in input order."""
        return self.quantities.by_name(self._points[: self.layout.listed_count])

    def at_facades(self) -> dict[str, NDArray[np.float32]]:
        return self.quantities.by_name(self._points[self.layout.listed_count :])
