"""Ground zones are turned into edges patch by patch, and no border of a patch shows."""

import numpy as np
import pytest
import shapely
from affine import Affine

import cnossos_grid
from cnossos_grid.layers.ground import ground_factor_at
from cnossos_grid.scene import zones as zone_maps
from cnossos_grid.scene.edges import zone_edges
from cnossos_grid.scene.partition import Partition
from cnossos_grid.site import Zones
from cnossos_kernels.codes import GROUND_BORDER
from tests.sketches import EAST, NORTH, frame, road, write_raster

ELSEWHERE = 0.4
ALL = np.array([-1e4, -1e4, 1e4, 1e4])


def tangle():
    """Slanting cells without gaps, under strips and discs that overlap, within one vast zone."""
    rng = np.random.default_rng(1)
    corners = 50 * np.argwhere(np.ones((12, 12)))
    cells = shapely.transform(
        shapely.box(*corners.T, *(corners + 50).T), lambda xy: xy @ [[0.96, 0.28], [-0.28, 0.96]]
    )
    strips = shapely.buffer(shapely.linestrings(rng.uniform(-200, 800, (12, 3, 2))), 4, quad_segs=2)
    discs = shapely.buffer(shapely.points(rng.uniform(0, 600, (20, 2))), rng.uniform(5, 150, 20))
    polygons = np.concatenate([cells, strips, discs, [shapely.box(-100, 100, 5000, 5000)]])
    return Zones(polygons, rng.choice([0, ELSEWHERE, 1], len(polygons)), shapely.area(polygons))


def in_order(edges):
    return np.sort(edges[["x0", "y0", "x1", "y1", "left", "right"]]).tolist()


@pytest.fixture
def small_patches(monkeypatch):
    monkeypatch.setattr(zone_maps, "_PATCH_M", 150.0)


@pytest.mark.usefixtures("small_patches")
def test_patches_have_the_edges_and_values_of_the_whole_layer():
    zones = tangle()
    order = np.lexsort([zones.value, -zones.rank])
    values = np.append(zones.value[order], ELSEWHERE)
    whole = zone_edges(GROUND_BORDER, Partition(zones.polygons[order]).borders(), values)
    zone_map = zone_maps.ZoneMap(zones, GROUND_BORDER, ELSEWHERE)
    assert len(parts := zone_map.edges(ALL)) > 20
    assert in_order(np.concatenate(parts)) == in_order(whole)
    xy = np.random.default_rng(2).uniform(-300, 900, (2000, 2))
    assert (zone_map.value_at(*xy.T) == ground_factor_at(zones, xy, ELSEWHERE)).all()


def test_a_tile_takes_only_the_zones_around_it(monkeypatch):
    taken, partition = [], zone_maps.partition_around

    def counted(polygons, is_own):
        taken.append(len(polygons))
        return partition(polygons, is_own)

    monkeypatch.setattr(zone_maps, "partition_around", counted)
    corners = 512 * np.argwhere(np.ones((60, 60)))
    cells = shapely.box(*corners.T, *(corners + 512).T)
    chequered = Zones(cells, corners.sum(axis=1) // 512 % 2.0, shapely.area(cells))
    zone_map = zone_maps.ZoneMap(chequered, GROUND_BORDER, ELSEWHERE)
    assert sum(map(len, zone_map.edges(np.array([9100.0, 9100, 9300, 9300])))) == 4
    assert taken == [6 * 6]


def test_levels_depend_neither_on_patches_nor_on_blocks(tmp_path, monkeypatch):
    cells = np.random.default_rng(3).choice([0, 1], (30, 30)).astype(np.uint8)

    def levels(name, fineness):
        size_m = 20 / fineness
        transform = Affine(size_m, 0, EAST - 300, 0, -size_m, NORTH + 300)
        path = write_raster(
            tmp_path / f"{name}.tif", cells.repeat(fineness, 0).repeat(fineness, 1), transform
        )
        layers = {
            "roads": road("LINESTRING (-250 -3, 250 11)", width=[9]),
            "receivers": frame("POINT (-200 250)", "POINT (20 20)", "POINT (133 -271)"),
            "ground": path,
        }
        project = {"layers": layers, "output": {"report": False}}
        return cnossos_grid.run(project, out=tmp_path / name)["Lden"].to_numpy()

    in_one_block = levels("coarse", 1)
    monkeypatch.setattr(zone_maps, "_PATCH_M", 150.0)
    assert levels("fine", 20) == pytest.approx(in_one_block, abs=1e-4)
