"""`diff` and the nightly script."""

import json
import os
import subprocess
import sys
from pathlib import Path

import geopandas
import numpy as np
import pandas
import pytest
import rasterio
from PIL import Image

import cnossos_grid
from tests.cli.test_cli import cli

DOUBLE_DB = 10 * np.log10(2)


def scale_traffic(street, **factors):
    roads = geopandas.read_file(street.parent / "roads.gpkg")
    for period, factor in factors.items():
        roads[f"LV_{period}"] *= factor
    roads.to_file(street.parent / "roads.gpkg")


def run(street, name, **grid):
    project = cnossos_grid.load_project(street)
    project.run.check_error = False
    for key, value in grid.items():
        setattr(project.grid, key, value)
    cnossos_grid.run(project, out=street.parent / name)
    return street.parent / name


def raster(path):
    with rasterio.open(path) as file:
        return file.read(1), file.bounds


def test_doubled_traffic_shows_as_3_db(street, tmp_path):
    old = run(street, "old")
    scale_traffic(street, D=2, E=2, N=0)
    result = cli("diff", old, run(street, "new"), "--out", tmp_path / "change")
    assert result.exit_code == 0
    assert "Different inputs: roads" in result.stdout
    change_db, bounds = raster(tmp_path / "change/Lday_diff.tif")
    np.testing.assert_allclose(change_db, DOUBLE_DB, atol=0.3)
    assert bounds == raster(old / "Lday.tif")[1]
    assert np.isnan(raster(tmp_path / "change/Lnight_diff.tif")[0]).all()
    summary = json.loads((tmp_path / "change/summary.json").read_text())["grid"]
    outdoors = 12 * 8 - 9
    assert summary["Lday"]["mean_db"] == pytest.approx(DOUBLE_DB, abs=0.03)
    assert summary["Lday"]["louder_by_1_db"] == summary["Lnight"]["newly_silent"] == outdoors
    assert summary["Lday"]["quieter_by_1_db"] == summary["Lnight"]["compared"] == 0
    assert Image.open(tmp_path / "change/difference.png").width > 1000


def test_grids_are_compared_where_they_overlap(street, tmp_path):
    shifted = (499_950, 5_700_020, 500_100, 5_700_120)
    old, new = run(street, "old"), run(street, "new", bounds=shifted)
    summary = cnossos_grid.diff(old, new, out=tmp_path / "change")
    change_db, bounds = raster(tmp_path / "change/Lden_diff.tif")
    assert tuple(bounds) == (500_000, 5_700_020, 500_100, 5_700_080)
    assert (change_db == 0).all()
    assert "overlap" in summary["warnings"][0]


def test_receivers_are_matched_by_place(street, tmp_path):
    street.write_text('[layers]\nroads = "roads.gpkg"\nreceivers = "points.csv"\n')
    points = pandas.DataFrame(
        {"x": [500_010, 500_020, 500_030], "y": [5_700_020, *[5_700_070] * 2]}
    )
    points.to_csv(tmp_path / "points.csv")
    old = run(street, "old")
    points.iloc[[1, 0]].to_csv(tmp_path / "points.csv")
    scale_traffic(street, D=0.5, E=0.5, N=0.5)
    summary = cnossos_grid.diff(old, run(street, "new"), out=tmp_path / "change")
    table = pandas.read_csv(tmp_path / "change/receivers_diff.csv")
    assert table.x.tolist() == [500_020, 500_010]
    np.testing.assert_allclose(table.Lden_diff, -DOUBLE_DB, atol=0.002)
    assert summary["warnings"][0].startswith("1 receivers")


def test_what_cannot_be_compared_is_refused(street, tmp_path):
    old, out = run(street, "old"), tmp_path / "change"
    for new, phrase in [(run(street, "new", spacing=20), "grid.spacing"), (tmp_path, "run.json")]:
        result = cli("diff", old, new, "--out", out)
        assert (result.exit_code, phrase in result.stderr, out.exists()) == (2, True, False)
    out.mkdir()
    (out / "summary.json").write_text("mine")
    assert cli("diff", old, old, "--out", out).exit_code == 2
    assert (out / "summary.json").read_text() == "mine"


def test_the_nightly_script_compares_with_the_last_good_night(street, tmp_path):
    script, folder = Path(__file__).parents[2] / "scripts/nightly", tmp_path / "a folder"
    environment = os.environ | {"CNOSSOS_GRID": str(Path(sys.executable).parent / "cnossos-grid")}
    street.write_text(street.read_text() + "\n[exposure]\nenabled = true\n")
    run(street, "a folder/out")
    for factor, status in [(-1, 2), (-2, 3)]:  # a negative flow fails the first night
        scale_traffic(street, D=factor)
        command = [sys.executable, script, street, folder, "--alert-db", "2"]
        assert subprocess.run(command, env=environment).returncode == status
    change_db, _ = raster(folder / "change/Lday_diff.tif")
    np.testing.assert_allclose(change_db, DOUBLE_DB, atol=0.3)
    assert "people" in (folder / "change/exposure_diff.csv").read_text()
    assert sorted(path.name for path in folder.iterdir()) == [
        "change",
        "history",
        "out",
        "previous",
    ]
    assert len(pandas.read_csv(folder / "history/history.csv")) == 2
    assert json.loads((folder / "out/run.json").read_text())["settings"]["cache"]["transmission"]

    table = folder / "previous/exposure.csv"
    table.write_bytes(table.read_bytes().replace(b"road,Lden,,40,", b"road,Lden,,41,"))
    summary = cnossos_grid.diff(folder / "previous", folder / "out", out=folder / "change")
    assert summary["people"] is None
    assert "has been edited, so people are not compared" in summary["warnings"][0]
