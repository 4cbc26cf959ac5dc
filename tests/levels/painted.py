"""Grids whose levels are given by a function, for tests of what is drawn from them."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import shapely

from cnossos_grid.levels import Grid, GridLayout, Layout, Levels, Quantities
from cnossos_grid.levels.interpolation.walls import line_segments
from cnossos_grid.site import NO_BARRIERS, NO_BUILDINGS, RECEIVER_NUDGE_M, Decks
from tests.sketches import EAST, NORTH


def painted(level_db, cells, buildings=(), barriers=(), area=None, spacing_m=10):
    """The levels and the site. Shapes and `level_db(x, y)` are in metres from (EAST, NORTH)."""
    footprints, lines, (area,) = (
        shapely.transform(np.array(shapes, object), lambda xy: xy + np.array([EAST, NORTH]))
        for shapes in (buildings, barriers, [area])
    )
    grid = Grid(EAST, NORTH, spacing_m, cells, cells, 4)
    layout = Layout(GridLayout(grid, footprints, area, 1000), None, 1000)
    levels = Levels(layout, Quantities(("road",), (12, 4, 8), bands=False))
    for tile, at in layout.tiles():
        x, y = at.x - EAST + RECEIVER_NUDGE_M[0], at.y - NORTH + RECEIVER_NUDGE_M[1]
        levels.on_grid.add(
            tile, np.repeat(level_db(x, y)[:, None], levels.quantities.depth, axis=1)
        )
    levels.on_grid.fill_buildings()
    start, end = line_segments(lines).transpose(1, 0, 2)
    site = SimpleNamespace(
        buildings=replace(NO_BUILDINGS, footprints=footprints),
        barriers=replace(NO_BARRIERS, start=start, end=end, deck=np.zeros(len(start))),
        decks=Decks.none(),
        sources={},
    )
    return levels, site


def clutter(rng, size_m, step_m):
    """Buildings and barriers that touch and cross. Steps of 5 m put them on cell centres."""

    def places(*shape):
        return np.round(rng.uniform(-10, size_m + 10, (*shape, 2)) / step_m) * step_m

    corners = places(rng.integers(0, 12))
    sizes = np.ceil(rng.uniform(1, 30, corners.shape) / step_m) * step_m
    triangles = shapely.polygons(places(rng.integers(0, 2), 3))
    buildings = [
        *shapely.box(*corners.T, *(corners + sizes).T),
        *triangles[shapely.area(triangles) > 1],
    ]
    starts = places(rng.integers(0, 6), 1)
    bends = np.round(rng.normal(0, rng.choice([3, 30]), (len(starts), 3, 2)) / step_m) * step_m
    barriers = shapely.linestrings(starts + bends)
    return buildings, barriers[shapely.length(barriers) > 0]
