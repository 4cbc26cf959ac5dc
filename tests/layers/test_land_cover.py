"""The ground factor from rasters and from classes of land cover."""

import zipfile

import numpy as np
import pyproj
import pytest
import shapely
from affine import Affine

import cnossos_grid
from cnossos_grid.features.window import Window
from cnossos_grid.findings import Findings
from cnossos_grid.formats.layer_files import open_layer
from cnossos_grid.formats.raster import land_cover
from cnossos_grid.layers.ground import ground_factor_at
from cnossos_grid.project import LayerSpec
from tests.sketches import (
    CRS,
    EAST,
    NORTH,
    frame,
    mentions,
    prepared,
    problems,
    source,
    write_raster,
)

HECTARES = Affine(100, 0, EAST, 0, -100, NORTH + 100)
ELSEWHERE = 0.123


def raster(folder, *cells, dtype=np.int16, **profile):
    return write_raster(folder / "cover.tif", np.array([cells], dtype), HECTARES, **profile)


def g_along(inputs, count):
    xy = [(EAST + 50 + 100 * cell, NORTH + 50) for cell in range(count)]
    return ground_factor_at(inputs.site.ground, np.array(xy), ELSEWHERE).tolist()


@pytest.mark.parametrize(
    ("classes", "cells"),
    [
        ("corine", [111, 231, 311, 512, 332]),
        ("CORINE", [1, 18, 23, 41, 31]),
        ("worldcover", [50, 30, 10, 80, 50]),
        ({"7": 0, 8: 1, "9": 1}, [7, 8, 9, 7, 7]),
        (None, [0, 1, 1, 0, 0]),
    ],
)
def test_classes_become_g_and_equal_cells_one_zone(tmp_path, classes, cells):
    inputs = prepared(ground={"path": raster(tmp_path, *cells), "classes": classes})
    assert g_along(inputs, 5) == [0, 1, 1, 0, 0]
    assert len(inputs.site.ground.polygons) == 3
    assert mentions(inputs.findings.defaults, "our own choice") == isinstance(classes, str)


def test_unknown_classes_and_gaps_are_reported_with_their_area(tmp_path):
    path = raster(tmp_path, 10, 77, 77, 0, 50, nodata=0)
    inputs = prepared(ground={"path": path, "classes": "worldcover"})
    assert g_along(inputs, 5) == [1, ELSEWHERE, ELSEWHERE, ELSEWHERE, 0]
    assert mentions(inputs.findings.warnings, "cover.tif", "class 77 (2.00 ha)")
    assert mentions(inputs.findings.warnings, "1.00 ha have no data")


def test_polygons_may_have_classes_too():
    cells = [shapely.box(x, 0, x + 100, 100) for x in (0, 100, 200, 300)]
    cover = frame(*cells, Code_18=["111", "231", "999", "231"], g=[None, None, None, 0.4])
    inputs = prepared(ground={"path": cover, "classes": "corine"})
    assert g_along(inputs, 4) == [0, 1, ELSEWHERE, 0.4]
    assert mentions(inputs.findings.warnings, "class 999 (1.00 ha)", "row 3")


def test_levels_are_those_of_the_same_zones_drawn(tmp_path):
    def level(ground):
        layers = {"sources": source("POINT (10 50)"), "receivers": frame("POINT (290 60)")}
        project = {"layers": layers | {"ground": ground}, "output": {"report": False}}
        return cnossos_grid.run(project, out=tmp_path / "out")["Lday"].item()

    drawn = frame(shapely.box(0, 0, 100, 100), shapely.box(100, 0, 300, 100), g=[0.3, 1])
    assert level(raster(tmp_path, 0.3, 1, 1, dtype=np.float32)) == pytest.approx(level(drawn))
    assert level(raster(tmp_path, 0, 0, 0)) > level(drawn) + 1


def test_a_window_has_the_same_zones_and_reprojection_leaves_no_slivers(tmp_path):
    cells = np.random.default_rng(0).choice([10, 50, 60], (10, 10)).repeat(30, 0).repeat(30, 1)
    transform = Affine(1 / 12000, 0, 8.99, 0, -1 / 12000, 51.46)
    path = write_raster(tmp_path / "cover.tif", cells.astype(np.uint8), transform, "EPSG:4326")
    spec = LayerSpec(path=path, classes="worldcover")
    window = Window(pyproj.CRS("EPSG:4326"), (8.991, 51.455, 8.995, 51.459))
    whole, part = (open_layer("ground", spec, Findings(), each) for each in (None, window))
    assert len(part) < len(whole) / 2
    assert all(shapely.equals(zone, whole.geometry).any() for zone in part.geometry)
    zones = prepared(ground={"path": path, "classes": "worldcover"}).site.ground
    assert shapely.coverage_is_valid(zones.polygons, gap_width=0.1)


@pytest.mark.parametrize("crs", [None, "EPSG:4326"])
def test_zones_fit_across_the_parts_in_which_a_raster_is_read(tmp_path, monkeypatch, crs):
    monkeypatch.setattr(land_cover, "_READ_AT_ONCE", (128, 128))
    cells = np.random.default_rng(0).choice([10, 50, 60], (12, 12)).repeat(16, 0).repeat(16, 1)
    transform = Affine(1 / 12000, 0, 8.99, 0, -1 / 12000, 51.46)
    path = write_raster(tmp_path / "cover.tif", cells.astype(np.uint8), transform, "EPSG:4326")
    inputs = prepared(ground={"path": path, "classes": "worldcover", "crs": crs})
    assert mentions(inputs.findings.repairs, "cover.tif", "reprojected from WGS 84")
    assert shapely.coverage_is_valid(inputs.site.ground.polygons, gap_width=0.1)
    row, column = np.indices(cells.shape)[:, ::8, ::8].reshape(2, -1)
    to_map = pyproj.Transformer.from_crs("EPSG:4326", CRS, always_xy=True).transform
    xy = np.column_stack(to_map(8.99 + (column + 0.5) / 12000, 51.46 - (row + 0.5) / 12000))
    expected = [{10: 1, 50: 0, 60: 0.3}[code] for code in cells[row, column].tolist()]
    assert ground_factor_at(inputs.site.ground, xy, ELSEWHERE).tolist() == expected


def test_a_folder_of_tiles(tmp_path):
    for tile, code in enumerate((50, 10)):
        moved = HECTARES @ Affine.translation(tile, 0)
        write_raster(tmp_path / f"{tile}.tif", np.uint8([[code]]), moved)
    assert g_along(prepared(ground={"path": tmp_path, "classes": "worldcover"}), 2) == [0, 1]


def test_a_zipped_raster_is_read_by_window_too(tmp_path):
    with zipfile.ZipFile(tmp_path / "cover.zip", "w") as archive:
        archive.write(raster(tmp_path, *[10] * 400), "cover.tif")
    zones = prepared(ground={"path": tmp_path / "cover.zip", "classes": "worldcover"}).site.ground
    assert 0 < shapely.area(zones.polygons).sum() < 200e4


def test_faults(tmp_path, monkeypatch):
    path = raster(tmp_path, 10, 50, 10)
    assert mentions(problems(ground=path), "cover.tif", "such as 50", 'classes = "corine"')
    assert mentions(problems(ground={"path": path, "classes": "esa"}), '"worldcover"')
    assert mentions(problems(ground={"path": path, "classes": {"wood": 1}}), "are numbers")
    findings, spec = Findings(), LayerSpec(path=path, classes="worldcover")
    open_layer("ground", spec, findings, Window(pyproj.CRS(CRS), (0, 0, 10, 10)))
    assert mentions(findings.errors, "no cell near the map")
    monkeypatch.setattr(land_cover, "MOST_CORNERS", 10)
    assert mentions(problems(ground={"path": path, "classes": "worldcover"}), "over 10 corners")
    monkeypatch.setattr(land_cover, "MOST_CELLS", 2)
    open_layer("ground", spec, findings)
    assert mentions(findings.errors, "3 cells, and the limit is 2", "`grid.bounds`")


@pytest.mark.parametrize("kept", [6, 200, 3000])
def test_a_file_that_is_cut_off(tmp_path, kept):
    path = write_raster(tmp_path / "cover.tif", np.ones((100, 100), np.uint8))
    path.write_bytes(path.read_bytes()[:kept])
    assert mentions(problems(ground=path), "cover.tif", "the raster")
