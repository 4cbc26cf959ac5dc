"""The building mask, and the levels that masked cells show."""

import geopandas
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from cnossos_grid.levels import Grid, GridLayout, GridLevels, Quantities, collecting
from cnossos_grid.levels import grid as grid_module
from cnossos_grid.levels.filling import NO_DONOR, donors
from cnossos_grid.levels.layout import IN_BUILDING, OUTDOORS, OUTSIDE_AREA
from tests.exposure.houses import Assessed, houses
from tests.sketches import EAST, NORTH, railway, road


def test_centres_inside_or_on_an_outline_are_masked_and_courtyards_are_not():
    grid = Grid(west=0, south=0, spacing_m=10, rows=4, columns=5, height_m=4)
    ring = shapely.box(5, 5, 25, 25).difference(shapely.box(12, 12, 18, 18))
    footprints = np.array([ring, shapely.box(41, 31, 90, 90), shapely.box(500, 0, 510, 10)])
    assert grid_module.cells_in_buildings(grid, footprints, grid.whole).astype(int).tolist() == [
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
    monkeypatch.setattr(grid_module, "BLOCK_CELLS", 16)
    states = GridLayout(grid, footprints, None, tile_size_m=20).states(grid.whole)
    assert np.array_equal(states == IN_BUILDING, expected.any(axis=0))


@given(arrays(np.bool_, array_shapes(min_dims=2, max_dims=2, max_side=9)), st.integers(0, 99))
def test_a_masked_cell_takes_the_quietest_of_the_nearest_outdoor_cells(in_building, seed):
    outdoor = np.argwhere(~in_building)
    lden_db = np.random.default_rng(seed).uniform(30, 80, in_building.shape).astype(np.float32)
    donor = donors(np.where(in_building, IN_BUILDING, OUTDOORS), lden_db)
    if not len(outdoor):
        assert (donor == NO_DONOR).all()
        return
    for cell in np.ndindex(in_building.shape):
        rings = np.abs(outdoor - cell).max(axis=1)
        assert lden_db.flat[donor[cell]] == lden_db[~in_building][rings == rings.min()].min()


def test_silence_is_quieter_than_any_level_and_cells_outside_the_area_give_nothing():
    lden_db = np.array([[-20, 0, np.nan]], dtype=np.float32)
    assert donors(np.array([[OUTDOORS, IN_BUILDING, OUTDOORS]]), lden_db).tolist() == [[0, 2, 2]]
    at_the_edge = np.array([[OUTDOORS, IN_BUILDING, OUTSIDE_AREA]])
    assert donors(at_the_edge, lden_db).tolist() == [[0, 0, NO_DONOR]]


@pytest.mark.parametrize("seed", range(6))
def test_filling_by_block_equals_filling_the_whole_grid(monkeypatch, tmp_path, seed):
    monkeypatch.setattr(grid_module, "BLOCK_CELLS", 7)
    monkeypatch.setattr(collecting, "_FIRST_HALO_CELLS", 1)
    rng = np.random.default_rng(seed)
    grid = Grid(west=0, south=0, spacing_m=2, rows=45, columns=50, height_m=4)
    footprints = shapely.buffer(shapely.points(rng.uniform(0, 99, (12, 2))), rng.uniform(1, 25, 12))
    area = shapely.union_all(shapely.buffer(shapely.points(rng.uniform(0, 99, (12, 2))), 17))
    cells = GridLayout(grid, footprints, area if seed % 2 else None, 10, tmp_path)
    levels = GridLevels(cells, Quantities(("road",), (12, 4, 8), bands=False), tmp_path)
    # Few distinct levels, so that there are ties to break.
    values = rng.choice([np.nan, 40, 41, 42], (*grid.shape, 4)).astype(np.float32)
    states = cells.states(grid.whole)
    for tile, _ in cells.tiles():
        levels.add(tile, values[tile][states[tile] == OUTDOORS])
    levels.fill_buildings()

    donor = donors(states, values[..., 3])
    expected = np.where(donor == NO_DONOR, np.nan, values[..., 0].flat[donor])
    assert np.array_equal(levels.read(grid.whole)["Lday"], expected, equal_nan=True)


@pytest.mark.parametrize("tile_size_m", [1, 15, 1000])
def test_tiles_are_anchored_to_the_map_and_hold_each_outdoor_cell_once(monkeypatch, tile_size_m):
    monkeypatch.setattr(grid_module, "BLOCK_CELLS", 8)
    grid = Grid(west=-33, south=7, spacing_m=4, rows=19, columns=23, height_m=4)
    house = shapely.box(-10, 20, 30, 70)
    cells = GridLayout(grid, np.array([house]), None, tile_size_m)
    tiles = [np.column_stack([each.x, each.y]) for _, each in cells.tiles()]
    squares = [np.unique(tile // tile_size_m, axis=0) for tile in tiles]
    assert {len(each) for each in squares} == {1}
    assert len(np.unique(np.vstack(squares), axis=0)) == len(tiles) == cells.tile_count
    outdoors = [[x, y] for x in grid.x for y in grid.y if not shapely.intersects_xy(house, x, y)]
    assert sorted(np.vstack(tiles).tolist()) == sorted(outdoors)
    assert cells.outdoor_cells == len(outdoors)


def test_adding_a_railway_changes_nothing_of_the_roads_map_areas_or_contours(tmp_path):
    """A house stands between the two, so its quiet side for one is its loud side for the other."""
    block = houses(shapely.box(-30, 10, 30, 20), shapely.box(-20, 32, 25, 58), height=15.0)
    settings = {
        "grid": {"bounds": [EAST - 50, NORTH - 10, EAST + 50, NORTH + 80]},
        "output": {"report": False, "bands": True},
    }
    street = {"roads": road("LINESTRING (-100 0, 100 0)", LV=200)}
    track = {"railways": railway("LINESTRING (-100 26, 100 26)", trains=20)}
    both = Assessed(tmp_path / "both", block, settings=settings, **street, **track)
    for kind, layers in (("road", street), ("rail", track)):
        alone = Assessed(tmp_path / kind, block, settings=settings, **layers)
        for name in ("Lday", "Levening", "Lnight", "Lden"):
            assert both.levels[f"{name}_{kind}"].equals(alone.levels[name])
        areas_km2 = [run.table(source=kind).area_km2.tolist() for run in (both, alone)]
        assert areas_km2[0] == areas_km2[1] and sum(areas_km2[0]) == pytest.approx(2 * 0.009)
        shared, own = (
            geopandas.read_file(run.folder / "contours.gpkg", layer=layer).geometry
            for run, layer in ((both, f"Lden_{kind}"), (alone, "Lden"))
        )
        assert shared.geom_equals_exact(own, 0).all()
    # The total in a building is still that of one outdoor cell, spectrum and all.
    total = np.dstack([both.levels.Lden, *both.levels.Lday_bands])
    indoors = both.levels.building_mask.to_numpy()
    assert {*map(tuple, total[indoors])} <= {*map(tuple, total[~indoors])}
