"""What another program gets with --events, and how it stops a run."""

import json
import subprocess
import sys

import geopandas
import pyproj
import pytest

from cnossos_grid.cli import app
from tests.command_line import runner


def events(*arguments, status=0):
    result = runner().invoke(app, ["--events", *map(str, arguments)], catch_exceptions=False)
    assert (result.exit_code, result.stderr) == (status, "")
    assert result.stdout.isascii()
    by_name = {}
    for event in map(json.loads, result.stdout.splitlines()):
        by_name.setdefault(event.pop("event"), []).append(event)
    return by_name


def test_a_run_tells_its_progress_findings_and_files(street):
    out = street.with_name("Lärm")
    found = events("run", street, "--out", out)
    assert found["start"][0]["format_version"] == 1
    done = [each["receivers_done"] for each in found["progress"]]
    assert (done[0], done[-1]) == (0, 12 * 8 - 3 * 3), "all but the cells in the house"
    assert any(each["kind"] == "default" and "15 °C" in each["text"] for each in found["finding"])
    (files,) = found["files"]
    assert files["folder"] == str(out)
    assert set(files["names"]) == {path.name for path in out.glob("[!.]*")}
    assert "{" not in runner().invoke(app, ["diff", str(out), str(out)]).output


def test_a_failed_check_names_its_errors_and_the_problems_file(street):
    houses = street.with_name("buildings.gpkg")
    geopandas.read_file(houses).assign(height=-3.0).to_file(houses)
    found = events("check", street, status=2)
    (error,) = [each["text"] for each in found["finding"] if each["kind"] == "error"]
    assert error.startswith("buildings (buildings.gpkg)")
    assert [each["names"] for each in found["files"]] == [["problems.gpkg"], ["check.html"]]


def test_explain_takes_its_place_in_any_crs(street):
    at = pyproj.Transformer.from_crs(25832, 4326, always_xy=True).transform(503_000, 5_700_025)
    events("explain", street, "--at", *at, "--crs", "EPSG:4326")
    record = json.loads((street.parent / "out/explain/explanation.json").read_text())
    assert (record["x"], record["y"]) == pytest.approx((503_000, 5_700_025), abs=0.001)
    for crs, problem in [("EPSG:4326", "no place in the project's CRS"), ("none", "a known one")]:
        found = events("explain", street, "--at", 9, 5_700_025, "--crs", crs, status=2)
        assert problem in found["finding"][-1]["text"]


def test_a_stop_file_ends_a_run_and_nothing_is_written(street):
    (stop := street.with_name("stop")).touch()
    command = [sys.executable, "-m", "cnossos_grid", "--stop-file", stop, "run", street]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 143
    assert "Traceback" not in done.stderr
    assert not (street.parent / "out/run.json").exists()
