"""The one list of points that the engine computes, and the way back from it to the grid."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cnossos_grid.levels.grid import Grid, cells_in_buildings
from cnossos_grid.site import Flags, Geometries, Receivers


@dataclass(frozen=True)
class Layout:
    """The outdoor cells of the grid, row by row, followed by the receivers layer."""

    grid: Grid | None
    in_building: Flags  # (row, column); empty without a grid
    listed: Receivers | None  # the receivers layer

    @property
    def outdoor_cells(self) -> int:
        return self.in_building.size - int(np.count_nonzero(self.in_building))

    def points(self) -> Receivers:
        groups = [] if self.listed is None else [self.listed]
        if self.grid is not None:
            row, column = np.nonzero(~self.in_building)
            height_m = np.full(len(row), self.grid.height_m)
            groups.insert(0, Receivers(self.grid.x[column], self.grid.y[row], height_m))
        return Receivers(
            np.concatenate([group.x for group in groups]),
            np.concatenate([group.y for group in groups]),
            np.concatenate([group.height_m for group in groups]),
        )


def lay_out(grid: Grid | None, footprints: Geometries, listed: Receivers | None) -> Layout:
    if grid is None:
        return Layout(None, np.zeros((0, 0), dtype=np.bool_), listed)
    return Layout(grid, cells_in_buildings(grid, footprints), listed)


def point_for_each_cell(in_building: Flags, lden_db: NDArray[np.float32]) -> NDArray[np.intp]:
    """(row, column): the outdoor cell whose levels each cell shows, or -1 if there is none.

    `lden_db` and the result count the outdoor cells row by row. Buildings are filled from the
    outside in, one ring of cells at a time, each cell from the quietest of its eight neighbours.
    All of a cell's levels come from one outdoor cell, so that they still add up.
    """
    # A border of cells that are never filled saves testing for the grid's edge.
    height, width = (cells + 2 for cells in in_building.shape)
    padded = np.full((height, width), -1, dtype=np.intp)
    padded[1:-1, 1:-1][~in_building] = np.arange(len(lden_db))
    point = padded.ravel()
    unfilled = np.pad(in_building, 1).ravel()
    # The last entry, which -1 picks, keeps unfilled neighbours from being chosen.
    loudness = np.append(np.nan_to_num(lden_db, nan=-np.inf), np.inf)
    around = np.array([-width - 1, -width, -width + 1, -1, 1, width - 1, width, width + 1])

    ring = np.flatnonzero(unfilled)
    while len(ring):
        offers = point[ring[:, None] + around]
        point[ring] = offers[np.arange(len(ring)), loudness[offers].argmin(axis=1)]
        filled = ring[point[ring] >= 0]
        unfilled[filled] = False
        neighbours = (filled[:, None] + around).ravel()
        ring = np.unique(neighbours[unfilled[neighbours]])
    return padded[1:-1, 1:-1]
