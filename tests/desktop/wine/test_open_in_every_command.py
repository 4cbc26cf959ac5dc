"""Each command that writes, with one of its files opened before it starts or while it works."""

import json
import shutil
import subprocess
from contextlib import ExitStack

import pytest

from tests.desktop.wine.holders import holding
from tests.desktop.wine.launching import CHECKOUT, PYTHON, windows_path
from tests.store.holding import visible

PROJECT = """
crs = "EPSG:25832"
[layers]
roads = { path = "roads.csv", crs = "EPSG:25832" }
buildings = { path = "buildings.csv", crs = "EPSG:25832" }
[grid]
spacing = 20
bounds = [500000, 5700000, 500120, 5700080]
[run]
check_error = false
[exposure]
enabled = true
[scenarios.slow]
changes = [{ layer = "roads", set = { LV_SPD = 30 } }]
"""
ROAD = 'WKT,LV,LV_SPD\n"LINESTRING (500000 5700012, 500120 5700012)",{},50\n'
# The bow tie gives `check` something for problems.gpkg.
HOUSES = """WKT,height,population
"POLYGON ((500040 5700030, 500070 5700030, 500070 5700060, 500040 5700060, 500040 5700030))",10,40
"POLYGON ((500080 5700030, 500100 5700060, 500100 5700030, 500080 5700060, 500080 5700030))",6,4
"""
WALL = {
    "type": "LineString",
    "crs": {"type": "name", "properties": {"name": "EPSG:25832"}},
    "coordinates": [[500030, 5700018], [500080, 5700018]],
}

# Runs a command for each line of its input, since starting Python under Wine takes longest. It
# stops when all is written and the last look for open files is over, so only renames can fail.
SHELL = """
import json, os, sys
from typer.testing import CliRunner
from cnossos_grid.cli import app
from cnossos_grid.store import new_set

asked, answers, publish = sys.stdin, sys.stdout, new_set.publish

def wait_and_publish(*arguments):
    print("null", file=answers, flush=True)
    asked.readline()
    publish(*arguments)

new_set.publish = wait_and_publish
for line in asked:
    folder, words = json.loads(line)
    os.chdir(folder)
    result = CliRunner().invoke(app, words, catch_exceptions=False)
    os.chdir(os.sep)
    print(json.dumps([result.exit_code, result.output]), file=answers, flush=True)
"""

# The command, and how which of its files is held.
CASES = {
    "run": ("run p.toml", "excel", "exposure.csv"),
    "run, a map": ("run p.toml", "raster", "Lnight.tif"),
    "check": ("check p.toml", "vector", "problems.gpkg"),
    "plan": ("plan p.toml", "raster", "plan/slow/Lden_diff.tif"),
    "compare": ("compare p.toml --methods cnossos rls19", "vector", "rls19/facades.gpkg"),
    "diff": ("diff first latest", "excel", "difference_tables.xlsx"),
    "explain": ("explain p.toml --at 500020 5700040", "vector", "paths.gpkg"),
    "section": (
        "section p.toml --line 500020 5700000 500020 5700040 --spacing 8",
        "excel",
        "section.csv",
    ),
    "size-barrier": (
        "size-barrier p.toml --line wall.geojson --budget 200 --step 2 --max-height 4",
        "vector",
        "barrier.gpkg",
    ),
    "from-osm": ("from-osm village.osm", "vector", "roads.gpkg"),
}


@pytest.fixture(scope="module")
def shell(wine):
    with wine.start(PYTHON, "-P", "-c", SHELL, stdin=subprocess.PIPE) as process:

        def ask(question):
            print(json.dumps(question), file=process.stdin, flush=True)
            line = process.stdout.readline()
            assert line, process.stderr.read()
            return json.loads(line)

        def run(folder, command, meanwhile=lambda: None):
            answer = ask([windows_path(folder), command.split()])
            while answer is None:
                meanwhile()
                answer = ask("go on")
            return answer

        yield run


@pytest.fixture
def set_traffic(work, shell):
    (work / "p.toml").write_text(PROJECT)
    (work / "buildings.csv").write_text(HOUSES)
    (work / "wall.geojson").write_text(json.dumps(WALL))
    extract = (CHECKOUT / "tests/release/village/village.osm").read_text("utf-8")

    def change(vehicles, *, and_map=False):
        (work / "roads.csv").write_text(ROAD.format(vehicles))
        lanes = f'<tag k="ref" v="B {vehicles}"/><tag k="highway"'
        (work / "village.osm").write_text(extract.replace('<tag k="highway"', lanes), "utf-8")
        if and_map:
            assert shell(work, "run p.toml --out latest")[0] == 0
            if not (work / "first").exists():
                shutil.copytree(work / "latest", work / "first")

    return change


@pytest.mark.parametrize("case", CASES)
def test_the_old_set_stays_whole_and_the_new_one_waits(wine, work, shell, set_traffic, case):
    command, way, name = CASES[case]
    command += " Lärm" if case == "from-osm" else " --out Lärm"
    out, to_close = work / "Lärm", f"close {name.rpartition('/')[2]}"
    refused = 0 if case == "check" else 1  # its status is its verdict on the project

    def run(vehicles, status, **options):
        set_traffic(vehicles, and_map=case == "diff")
        found, said = shell(work, command, **options)
        assert found == status, said
        return said

    def assert_waiting(said, old):
        (waiting,) = out.glob("waiting-*")
        assert visible(out) == old
        assert visible(waiting) != old and visible(waiting).keys() >= written
        assert any(to_close in line and waiting.name in line for line in said.splitlines()), said

    run(1000, 0)
    written = visible(out).keys()
    with holding(wine, way, out / name):
        old, said = visible(out), run(500, refused)
        assert_waiting(said, old)
        assert case == "check" or f"{to_close} before the new results are ready" in said

    shutil.rmtree(*out.glob("waiting-*"))
    with ExitStack() as opened:
        old = visible(out)
        hold = holding(wine, way, out / name)
        # GDAL's statistics are there from the first time, so the holder changes nothing.
        said = run(250, refused, meanwhile=lambda: opened.enter_context(hold))
        assert_waiting(said, old)

    run(250, 0)
    assert visible(out).keys() == written and visible(out)[name] != old[name]
    assert not [*out.glob("waiting-*"), *out.glob("**/edited-*"), *out.glob("**/.*ing")]


def test_a_history_and_an_emission_table_in_excel(wine, work, shell, set_traffic):
    night, table = "diff first latest --history nights", "emission p.toml --out power.csv"
    set_traffic(1000, and_map=True)
    assert shell(work, night)[0] == shell(work, table)[0] == 0
    held = (work / "nights/history.csv", work / "nights/nights.jsonl", work / "power.csv")
    set_traffic(500, and_map=True)
    with holding(wine, *(word for path in held for word in ("excel", path))):
        status, said = shell(work, night)
        assert status == 0 and "close history.csv" in said and "close nights.jsonl" in said
        status, said = shell(work, table)
        assert status == 2 and "close power.csv" in said
    set_traffic(250, and_map=True)
    assert shell(work, night)[0] == 0
    assert len(held[0].read_text("utf-8").splitlines()) == 1 + 3
    assert not list(work.glob("nights/*waiting*"))
