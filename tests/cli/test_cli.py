"""The command line: its options, its messages and its exit status."""

import json
import os
import subprocess
import sys

import geopandas
import pandas
import pytest
import rasterio
from rich.console import detect_legacy_windows

import cnossos_grid
from cnossos_grid.cli import app
from tests.command_line import runner

PLAIN = {"FORCE_COLOR": None, "TTY_COMPATIBLE": None, "TTY_INTERACTIVE": None}


def cli(*arguments, env=PLAIN):
    return runner().invoke(app, list(map(str, arguments)), env=env, catch_exceptions=False)


def python(*arguments, **env):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | env)


def test_version():
    assert cli("--version").stdout == f"cnossos-grid {cnossos_grid.__version__}\n"


def test_demo_maps_a_town_and_respects_edits(tmp_path):
    result = cli("demo", tmp_path, "--size", 300, "--threads", 1)
    assert result.exit_code == 0
    assert all("example trains" in line for line in result.stderr.splitlines())
    with rasterio.open(tmp_path / "out/Lden.tif") as raster:
        lden = raster.read(1)
    assert lden.shape == (60, 60)
    assert 30 < lden.min() < 55, "a courtyard"
    assert 75 < lden.max() < 95, "the motorway"
    assert "report.html to see the report" in result.stdout

    (tmp_path / "project.toml").write_text("# mine")
    refused = cli("demo", tmp_path, "--size", 300)
    assert refused.exit_code == 2
    assert "--overwrite" in refused.stderr
    assert (tmp_path / "project.toml").read_text() == "# mine"
    assert cli("demo", tmp_path, "--size", 300, "--overwrite").exit_code == 0
    assert "[layers]" in (tmp_path / "project.toml").read_text()


def test_out_is_relative_to_the_working_folder_and_threads_reach_the_engine(street, monkeypatch):
    elsewhere = street.parent / "elsewhere"
    elsewhere.mkdir()
    monkeypatch.chdir(elsewhere)
    assert cli("run", street, "--out", "new/maps", "--threads", 1).exit_code == 0
    assert json.loads((elsewhere / "new/maps/run.json").read_text())["engine"]["threads"] == 1
    assert not (street.parent / "out").exists()


def test_fresh_computes_everything_again_and_logs_plain_lines(street):
    cli("run", street)
    result = cli("run", street, "--fresh")
    assert "\n0 of 87 receivers" in result.stdout
    assert "\n87 of 87 receivers" in result.stdout
    assert "\x1b" not in result.stdout


def test_each_night_says_what_changed_and_what_it_did_with_the_tiles(street):
    def night(*options):
        said = cli("run", street, *options).stdout
        record = json.loads((street.parent / "out/run.json").read_text())
        tiles = record["tiles"]
        counts = [tiles[how] for how in ("traced", "reweighted", "reused")]
        assert "Tiles: {} traced, {} reweighted, {} reused".format(*counts) in said
        return said, record["changes"], [count // tiles["total"] for count in counts]

    street.write_text(street.read_text() + "[cache]\ntransmission = true\n")
    said, *first = night()
    assert first == [None, [1, 0, 0]]
    assert "Nothing has changed" not in said

    said, *second = night()
    assert second == [{"inputs": [], "settings": []}, [0, 0, 1]]
    assert "Nothing has changed; no tile was traced" in said
    said, _, tiles = night("--fresh")
    assert (tiles, "Nothing has changed" in said) == ([1, 0, 0], False)

    roads = geopandas.read_file(street.parent / "roads.gpkg")
    roads.assign(LV_D=1000).to_file(street.parent / "tonight.gpkg")
    text = street.read_text().replace("roads.gpkg", "tonight.gpkg")
    street.write_text(text + "[weather]\nfavourable = 0.6\n")
    said, *third = night()
    assert third == [{"inputs": ["roads"], "settings": ["weather.favourable"]}, [0, 1, 0]]
    assert "Changed inputs since the last run: roads\n" in said
    assert "Changed settings since the last run: weather.favourable\n" in said

    (street.parent / "out/run.json").write_text('{"program": "cnossos-grid", "sett')
    assert night()[1] is None


def test_a_scheduler_without_dask_is_bad_input(street, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    result = cli("run", street, "--scheduler", "inproc://unused")
    assert result.exit_code == 2
    assert "[cluster]" in result.stderr
    assert not (street.parent / "out").exists()


def test_the_command_does_without_xarray(street):
    imports = python("-X", "importtime", "-m", "cnossos_grid", "run", street)
    assert imports.returncode == 0
    assert " netCDF4\n" in imports.stderr
    assert " xarray\n" not in imports.stderr


def test_a_terminal_gets_a_progress_bar_with_the_time_left(street):
    terminal = PLAIN | {"FORCE_COLOR": "1", "TERM": "xterm"}
    shown = cli("run", street, env=terminal).stdout
    bar = "----" if detect_legacy_windows() else "━"
    assert all(part in shown for part in (bar, "100%", "left"))


def test_check_reports_and_writes_only_its_page(street):
    before = set(street.parent.iterdir())
    street.write_text(street.read_text() + "spacing = 50\n")
    result = cli("check", street)
    assert result.exit_code == 0
    assert "repair: `grid.bounds`" in result.stdout
    assert "grid: 3 by 2 cells of 50 m" in result.stdout
    assert set(street.parent.iterdir()) == before | {street.parent / "out"}
    assert [path.name for path in (street.parent / "out").iterdir()] == ["check.html"]


@pytest.mark.parametrize("command", ["check", "run"])
def test_all_problems_come_at_once_with_the_users_text_intact(street, command):
    name = "[bold]x[red] :smile: " + "long " * 20
    street.write_text(street.read_text().replace("roads.gpkg", f"{name}.gpkg"))
    (street.parent / "buildings.gpkg").unlink()
    result = cli(command, street, "--out", street / "below a file")
    assert result.exit_code == 2
    folder, *layers = result.stderr.splitlines()
    assert "street.toml is not a folder" in folder
    assert sum(f"{name}.gpkg" in line for line in layers) == 1
    assert sum("buildings.gpkg" in line for line in layers) == 1
    assert "kernels" not in result.stdout


def test_bad_input_ends_the_process_with_status_2_even_on_an_ascii_stream(tmp_path):
    result = python("-m", "cnossos_grid", "run", tmp_path / "Köln.toml", PYTHONIOENCODING="ascii")
    assert result.returncode == 2
    assert result.stderr.startswith("error: ")
    assert result.stderr.count("\n") == 1


@pytest.mark.parametrize(
    "arguments", [("demo", "x", "--size", 5), ("run", "street.toml", "--threads", 0)]
)
def test_impossible_options_are_bad_input(street, monkeypatch, arguments):
    monkeypatch.chdir(street.parent)
    assert cli(*arguments).exit_code == 2


def test_emission_writes_the_sound_power_of_each_road(street):
    path = street.parent / "tables/power.csv"
    assert cli("emission", street, "--out", path).exit_code == 0
    table = pandas.read_csv(path)
    assert (table.shape, table.columns[0], table.columns[-1]) == ((1, 25), "id", "LWN8000")
    assert table.LWD1000[0] - table.LWN1000[0] == pytest.approx(9.542, abs=1e-3)  # 900 against 100
    assert [entry.name for entry in path.parent.iterdir()] == ["power.csv"]

    assert cli("emission", street, "--out", street).exit_code == 2
    assert "[layers]" in street.read_text()


def test_the_libraries_that_write_results_stay_out_of_the_start_up(street):
    script = """
import sys, cnossos_grid, cnossos_grid.cli
def stop(progress):
    print(*sorted({"matplotlib", "netCDF4", "rioxarray", "xarray"} & set(sys.modules)), end="")
    sys.exit(7)
cnossos_grid.run(sys.argv[1], progress=stop)
"""
    result = python("-c", script, street)
    assert (result.returncode, result.stdout) == (7, "")
