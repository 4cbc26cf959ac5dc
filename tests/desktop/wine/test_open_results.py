"""Results that a second Windows process holds, as Excel, QGIS and a virus scanner do."""

import json
import stat

import pytest
import rasterio

from cnossos_grid.store.records import sha256
from tests.desktop.wine.holders import holding, second_process
from tests.desktop.wine.launching import windows_path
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
"""
ROAD = 'WKT,LV,LV_SPD\n"LINESTRING (500000 5700012, 500120 5700012)",{},50\n'
HOUSE = (
    'WKT,height,population\n"POLYGON ((500040 5700030, 500070 5700030, 500070 5700060, '
    '500040 5700060, 500040 5700030))",10,40\n'
)

# Replaces three small files in the folder, and dies after so many renames.
DYING = """
import itertools, os, pathlib, sys
from cnossos_grid.store.replacing import replacing_own_files

folder, text, last = pathlib.Path(sys.argv[1]), sys.argv[2], int(sys.argv[3])
replace, count = os.replace, itertools.count(1)

def replace_or_die(*paths):
    replace(*paths)
    if next(count) == last:
        os._exit(9)

os.replace = replace_or_die
with replacing_own_files(folder, (), "record.json") as new:
    for name in ("a.csv", "b.csv"):
        (new.stage / name).write_text(text)
    new.finish({"program": "cnossos-grid", "files": ["a.csv", "b.csv", "record.json"]})
"""
LOCKING = """
import pathlib, sys
from cnossos_grid.store.folder import lock_folder

for folder in sys.argv[1:]:
    with lock_folder(pathlib.Path(folder)):
        print("holding", flush=True)
        sys.stdin.read()
"""


@pytest.fixture
def project(wine, work):
    """It has been mapped, and has since lost nine tenths of its traffic."""
    (work / "project.toml").write_text(PROJECT)
    (work / "buildings.csv").write_text(HOUSE)
    (work / "roads.csv").write_text(ROAD.format(1000))
    wine.program("run", work / "project.toml")
    (work / "roads.csv").write_text(ROAD.format(100))
    return work / "project.toml"


def loudest_db(folder):
    with rasterio.Env(GDAL_PAM_ENABLED=False), rasterio.open(folder / "Lden.tif") as raster:
        return raster.read(1).max()


def test_all_open_files_are_named_first_and_the_new_results_wait_for_them(wine, project):
    out = project.parent / "out"
    old_db = loudest_db(out)
    held = [
        *("excel", out / "exposure.csv", "exclusive", out / "exposure.xlsx"),
        *("raster", out / "Lden.tif", "edited", out / "facades.gpkg"),
    ]
    with holding(wine, *held):
        before = visible(out)
        assert {"Lden.tif.aux.xml", "facades.gpkg-wal", "facades.gpkg-shm"} <= before.keys()
        lines = wine.program("run", project, status=1).stderr.splitlines()
        (waiting,) = out.glob("waiting-*")
        assert visible(out) == before
    to_close = "close exposure.csv, exposure.xlsx, facades.gpkg and Lden.tif"
    assert lines[0].startswith("warning: ") and to_close in lines[0]
    assert to_close in lines[-1] and lines[-1].endswith(windows_path(waiting))
    assert loudest_db(waiting) == pytest.approx(old_db - 10, abs=0.01)

    for name in ("health.csv", "Lnight.tif"):
        (out / name).chmod(stat.S_IREAD)
    said = wine.program("run", project)
    assert "were waiting" in said.stdout and " 0 traced" in said.stdout
    assert loudest_db(out) == pytest.approx(old_db - 10, abs=0.01)
    assert visible(out).keys() == set(json.loads((out / "run.json").read_bytes())["files"])
    assert [path.name for path in out.glob("edited-*/*.gpkg")] == ["facades.gpkg"]
    assert [path.name for path in out.glob("[.w]*")] == [".cache"]


def test_a_scanner_is_waited_for_and_our_own_dataset_is_named(wine, project):
    code = """
        import pathlib, sys, threading
        import cnossos_grid
        from cnossos_grid import levels
        from cnossos_grid.store import new_set

        project, seal, held = pathlib.Path(sys.argv[1]), new_set.NewSet.seal, []

        def seal_and_scan(stage, *others):
            sealed = seal(stage, *others)
            for path in (stage / "map.png", project.parent / "out/health.csv"):
                threading.Timer(0.5 + len(held), path.open("rb").close).start()
                held.append(path)
            return sealed

        new_set.NewSet.seal, levels.is_large = seal_and_scan, lambda *_: True
        cached = [path.open("rb") for path in project.parent.glob("out/.cache/*/*")]
        dataset = cnossos_grid.run(project)
        new_set.NewSet.seal = seal
        for file in cached:  # tiles could be used, but not stored under these names
            file.close()
        print(float(dataset.Lden.max()))
        try:
            cnossos_grid.run(project)
        except OSError as error:
            print(error)
        dataset.close()
        print(cnossos_grid.update(project)["tiles"]["traced"])
    """
    old_db = loudest_db(project.parent / "out")
    new_db, error, traced = wine.python(code, project).stdout.splitlines()
    assert float(new_db) == pytest.approx(old_db - 10, abs=0.01)
    assert "close levels.nc (in Python, call close() on its dataset)" in error
    assert traced == "0" and not list(project.parent.glob("out/waiting-*"))


def test_a_record_that_cannot_even_be_read_is_named_too(wine, project):
    out = project.parent / "out"
    with holding(wine, "exclusive", out / "run.json", "exclusive", out / "map.png"):
        said = wine.program("run", project, status=1).stderr
    assert "close map.png and run.json and run the command" in said


def test_a_process_that_dies_at_any_rename_is_put_right_by_the_next(wine, work):
    folders = [work / str(last) for last in range(1, 9)]  # two lists, three out and three in
    for last, folder in enumerate(folders, start=1):
        wine.python(DYING, folder, "old", "0")
        wine.python(DYING, folder, "new", str(last), status=9)
        assert len({path.read_text() for path in folder.glob("*.csv")}) <= 1
    wine.python(LOCKING, *folders)
    for folder in folders:
        assert sorted(path.name for path in folder.iterdir()) == ["a.csv", "b.csv", "record.json"]
        assert {path.read_text() for path in folder.glob("*.csv")} == {"new"}


def test_a_run_that_is_killed_with_half_its_files_in_place_loses_nothing(wine, project):
    code = """
        import os, pathlib, signal, sys
        import cnossos_grid

        project, replace = pathlib.Path(sys.argv[1]), os.replace

        def replace_or_die(source, target):
            replace(source, target)
            if pathlib.Path(target) == project.parent / "out/Lden.tif":
                os.kill(os.getpid(), signal.SIGTERM)  # which is TerminateProcess

        os.replace = replace_or_die
        cnossos_grid.update(project)
    """
    out = project.parent / "out"
    old_db, old = loudest_db(out), visible(out)
    wine.python(code, project, status=15)
    half = visible(out)
    assert "Lden.tif" in half and not {"run.json", "levels.nc", "exposure.csv"} & half.keys()
    wine.program("diff", out, out, "--out", project.parent / "change")
    assert visible(out).keys() == old.keys() and visible(out).items() > half.items()
    assert loudest_db(out) == pytest.approx(old_db - 10, abs=0.01)
    hashes = json.loads((out / "run.json").read_bytes())["file_hashes"]
    assert all(sha256(out / name) == each for name, each in hashes.items())


def test_the_lock_keeps_a_second_run_out_and_leaves_nothing(wine, work):
    (work / "project.toml").write_text(PROJECT)
    with second_process(wine, LOCKING, work / "out"):
        said = wine.program("run", work / "project.toml", status=1).stderr
    assert "another run is working in this folder" in said
    assert not (work / "out").exists()
