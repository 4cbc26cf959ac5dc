"""The building mask, and the levels that masked cells show."""

import numpy as np
import shapely
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from cnossos_grid.levels import Grid
from cnossos_grid.levels import grid as grid_module
from cnossos_grid.levels.layout import point_for_each_cell


def test_centres_inside_or_on_an_outline_are_masked_and_courtyards_are_not():
    grid = Grid(west=0, south=0, spacing_m=10, rows=4, columns=5, height_m=4)
    ring = shapely.box(5, 5, 25, 25).difference(shapely.box(12, 12, 18, 18))
    footprints = np.array([ring, shapely.box(41, 31, 90, 90), shapely.box(500, 0, 510, 10)])
    assert grid_module.cells_in_buildings(grid, footprints).astype(int).tolist() == [
        [0, 0, 0, 0, 1],
        [1, 1, 1, 0, 0],
        [1, 0, 1, 0, 0],
        [1, 1, 1, 0, 0],
    ]


def test_the_mask_equals_testing_every_cell_against_every_building(monkeypatch):
    monkeypatch.setattr(grid_module, "_CELLS_PER_BATCH", 97)
    rng = np.random.default_rng(0)
    grid = Grid(west=-20, south=35, spacing_m=2.5, rows=40, columns=55, height_m=4)
    footprints = shapely.buffer(
        shapely.points(rng.uniform(-40, 160, (80, 2))), rng.uniform(0.2, 15, 80)
    )
    expected = shapely.intersects_xy(footprints[:, None, None], *np.meshgrid(grid.x, grid.y))
    assert expected.any()
    assert np.array_equal(grid_module.cells_in_buildings(grid, footprints), expected.any(axis=0))


@given(arrays(np.bool_, array_shapes(min_dims=2, max_dims=2, max_side=9)), st.integers(0, 99))
def test_a_masked_cell_takes_the_quietest_of_the_nearest_outdoor_cells(in_building, seed):
    outdoor = np.argwhere(~in_building)
    lden_db = np.random.default_rng(seed).uniform(30, 80, len(outdoor)).astype(np.float32)
    point = point_for_each_cell(in_building, lden_db)
    if not len(outdoor):
        assert (point == -1).all()
        return
    for cell in np.ndindex(in_building.shape):
        rings = np.abs(outdoor - cell).max(axis=1)
        assert lden_db[point[cell]] == lden_db[rings == rings.min()].min()


def test_silence_is_quieter_than_any_level():
    lden_db = np.array([-20, np.nan], dtype=np.float32)
    assert point_for_each_cell(np.array([[False, True, False]]), lden_db).tolist() == [[0, 1, 1]]
