"""Each algorithm without the desktop: by conda-forge's `qgis_process`, and by Debian's PyQGIS.

The `qgis_process` of Debian 12 does not start: its launcher passes it `--noversioncheck`, which
only the desktop knows.
"""

import json
from pathlib import Path

import geopandas
import numpy as np
import pyproj
import pytest
import rasterio

import cnossos_grid


@pytest.fixture(scope="module", params=["debian", "conda_forge"])
def process(request):
    qgis = request.getfixturevalue(request.param)
    if request.param == "debian":
        before, after = [qgis.python, Path(__file__).with_name("headless.py"), qgis.plugins], []
    else:
        before, after = ["qgis_process", "run"], ["--"]
        enabled = qgis.call("qgis_process", "plugins", "enable", "cnossos_grid")
        assert enabled.returncode == 0, enabled.stderr

    def run(algorithm, status=0, **values):
        given = [f"{name}={value}" for name, value in values.items()]
        done = qgis.call(*before, f"cnossos_grid:{algorithm}", *after, *given)
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout + done.stderr

    return run


def lden(folder, name="Lden.tif"):
    with rasterio.open(folder / name) as raster:
        return raster.read(1)


def test_twice_the_traffic_in_a_picked_field_is_3_db_louder(process, street, tmp_path):
    roads = geopandas.read_file(tmp_path / "roads.gpkg")[["geometry"]]
    roads.assign(zählung=5000, doppelt=10000, v=50).to_file(tmp_path / "Straßen.gpkg")
    for field in ("zählung", "doppelt"):
        project = tmp_path / f"Lärm {field}" / "project.toml"
        process(
            "from_layers",
            ROADS=tmp_path / "Straßen.gpkg",
            ROADS_AADT=field,
            ROADS_ID="fid",
            ROADS_SPEED="v",
            ROADS_DEFAULT_HEAVY_PERCENT=5,
            BUILDINGS=tmp_path / "buildings.gpkg",
            EXTENT="500000,500120,5700000,5700080 [EPSG:25832]",
            GRID_SPACING=20,
            PROJECT=project,
        )
        log = process("run", PROJECT=project)
        assert "100 - done" in log
        assert "copies" not in log, "an extent is no layer that could have changed"
    old, new = (tmp_path / f"Lärm {field}/out" for field in ("zählung", "doppelt"))
    process("diff", OLD=old, NEW=new, OUTPUT=tmp_path / "change")
    assert lden(old).shape == (4, 6)
    assert lden(tmp_path / "change", "Lden_diff.tif") == pytest.approx(3.01, abs=0.02)


def test_run_and_plan_give_the_engines_own_levels(process, street, tmp_path):
    with street.open("a") as file:
        for name in ("half", "other"):
            file.write(
                f'[scenarios.{name}]\nchanges = [{{ layer = "roads", scale = {{ LV_D = 0.5 }} }}]\n'
            )
    process("plan", PROJECT=street, SCENARIOS="half", OUTPUT=tmp_path / "plan", THREADS=1)
    assert np.array_equal(lden(tmp_path / "plan"), cnossos_grid.run(street)["Lden"].values)
    assert lden(tmp_path / "plan/plan/half", "Lday_diff.tif") == pytest.approx(-3.01, abs=0.02)
    assert not (tmp_path / "plan/plan/other").exists()
    assert json.loads((tmp_path / "plan/run.json").read_text())["engine"]["threads"] == 1


def test_explain_takes_a_place_in_another_crs(process, street, tmp_path):
    x, y = pyproj.Transformer.from_crs(25832, 3857, always_xy=True).transform(500020, 5700025)
    process("explain", PROJECT=street, POINT=f"{x},{y} [EPSG:3857]", HEIGHT=1.5)
    found = json.loads((tmp_path / "out/explain/explanation.json").read_text())
    assert (found["x"], found["y"], found["height"]) == pytest.approx(
        (500020, 5700025, 1.5), abs=0.01
    )


def test_check_fails_on_bad_input_and_says_why(process, street, tmp_path):
    houses = geopandas.read_file(tmp_path / "buildings.gpkg")
    houses.assign(height=-3.0).to_file(tmp_path / "buildings.gpkg")
    log = process("check", 1, PROJECT=street)
    assert "Error: buildings (buildings.gpkg)" in log
    assert "The project cannot run yet. Correct the error above, and try again." in log
    assert "Traceback" not in log
    assert len(geopandas.read_file(tmp_path / "out/problems.gpkg")) == 1


def test_from_osm_never_replaces_a_project_unasked(process, extract, tmp_path):
    values = {"EXTRACT": extract, "OUTPUT": tmp_path / "osm"}
    process("from_osm", **values, EXTENT="9,9.001,49.9995,50.0005 [EPSG:4326]")
    area = geopandas.read_file(tmp_path / "osm/area.gpkg").to_crs(4326)
    assert area.total_bounds == pytest.approx([9, 49.9995, 9.001, 50.0005], abs=1e-6)
    (tmp_path / "osm/project.toml").write_text("# mine")
    assert "project.toml exists" in process("from_osm", 1, **values)
    assert (tmp_path / "osm/project.toml").read_text() == "# mine"
    process("from_osm", **values, OVERWRITE="true")
    assert "[layers]" in (tmp_path / "osm/project.toml").read_text()
