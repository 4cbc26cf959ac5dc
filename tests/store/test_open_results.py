"""Every command, with one of its results open as Excel or QGIS holds it on Windows."""

import errno
import json
import os
import shutil
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

import cnossos_grid
from cnossos_grid.engine import cache
from cnossos_grid.store.generated import check_writable, generating
from tests.cli.test_cli import cli
from tests.store.holding import Holding, visible

EAST, NORTH = 500_000, 5_700_000
SCENARIO = '[scenarios.{}]\nchanges = [{{ layer = "roads", scale = {{ LV_N = 0.5 }} }}]\n'


@pytest.fixture
def project(street):
    text = street.read_text().replace("[grid]", "[grid]\nspacing = 40")
    street.write_text(text + "[run]\ncheck_error = false\n")
    return street


@pytest.fixture
def system(monkeypatch):
    return Holding(monkeypatch)


@pytest.fixture
def no_pictures(monkeypatch):
    """They take most of the time of such small runs."""

    def blank(path, *_):
        path.write_text("cnossos-grid")

    monkeypatch.setattr("cnossos_grid.figures.noise_map.draw_map", blank)
    monkeypatch.setattr("cnossos_grid.export.difference.draw_difference", blank)
    monkeypatch.setattr("cnossos_grid.export.history.draw_history", blank)


pytestmark = pytest.mark.usefixtures("no_pictures")


def tenth_of_traffic(project):
    roads = geopandas.read_file(path := project.parent / "roads.gpkg")
    roads.assign(**{name: roads[name] / 10 for name in ("LV_D", "LV_E", "LV_N")}).to_file(path)


def mean_change_db(old, new, out):
    return cnossos_grid.diff(old, new, out=out)["grid"]["Lden"]["mean_db"]


def test_a_run_warns_first_computes_anyway_and_its_results_wait(project, system, caplog):
    out = project.parent / "out"
    cnossos_grid.update(project)
    before = visible(out)
    tenth_of_traffic(project)
    system.held = {out / "Lden.tif", out / "levels.nc"}
    to_close = "close Lden.tif and levels.nc (in Python, call close() on its dataset)"
    assert to_close in cnossos_grid.check(project).warnings[0]
    (out / "check.html").unlink()

    result = cli("run", project)
    (waiting,) = out.glob("waiting-*")
    warning, error = result.stderr.splitlines()
    assert (result.exit_code, visible(out)) == (1, before)
    assert warning.startswith("warning: ") and to_close in warning
    assert error.startswith("error: ") and to_close in error and error.endswith(str(waiting))
    assert mean_change_db(out, waiting, project.parent / "change") == pytest.approx(-10, abs=0.01)
    assert f"newer results wait in {waiting}" in caplog.text

    system.held, new = set(), visible(waiting)
    (project.parent / "roads.gpkg").rename(project.parent / "away.gpkg")
    assert cli("run", project).exit_code == 2
    assert (visible(out), waiting.exists()) == (new, False), "even by a run that then fails"
    (project.parent / "away.gpkg").rename(project.parent / "roads.gpkg")
    assert cnossos_grid.update(project)["tiles"]["traced"] == 0


def test_a_file_that_is_closed_after_the_warning_leaves_no_trace(project, system, caplog):
    cnossos_grid.update(project)
    system.held, warned = {project.parent / "out/map.png"}, []

    def close(_):
        warned.append("close map.png" in caplog.text)
        system.held.clear()

    assert cnossos_grid.update(project, progress=close)["warnings"] == []
    assert warned[0]


def test_diff_and_check_put_right_a_folder_whose_run_was_killed(project, system, monkeypatch):
    folder, out, replace = project.parent, project.parent / "out", os.replace
    cnossos_grid.update(project)
    shutil.copytree(out, folder / "old")
    tenth_of_traffic(project)

    def replace_and_copy(source, target):
        replace(source, target)
        if Path(target) == out / "Lden.tif":
            shutil.copytree(out, folder / "half in")
        elif Path(source) == out / "Lden.tif":
            shutil.copytree(out, folder / "half out")
            shutil.copytree(out, folder / "checked")

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", replace_and_copy)
        cnossos_grid.update(project)
    for name, change_db in (("half in", -10), ("half out", 0)):
        assert not (folder / name / "run.json").exists()
        found_db = mean_change_db(folder / "old", folder / name, folder / "change")
        assert found_db == pytest.approx(change_db, abs=0.01)
    cnossos_grid.check(project, out=folder / "checked")
    assert visible(folder / "checked").items() > visible(folder / "old").items()


def test_a_plan_is_one_set_with_its_scenarios_and_todays_map(project, system, caplog):
    out, text = project.parent / "out", project.read_text()
    project.write_text(text + SCENARIO.format("night") + SCENARIO.format("dropped"))
    cnossos_grid.plan(project)
    before = visible(out)
    tenth_of_traffic(project)
    project.write_text(text + SCENARIO.format("night"))
    system.held = {out / "plan/night/Lden_diff.tif"}
    with pytest.raises(OSError, match=r"close Lden_diff\.tif") as caught:
        cnossos_grid.plan(project)
    assert visible(out) == before and "close Lden_diff.tif before" in caplog.text

    system.held, new = set(), visible(caught.value.kept)
    (project.parent / "roads.gpkg").unlink()
    assert cli("plan", project).exit_code == 2
    assert visible(out) == new and not (out / "plan/dropped").exists()
    assert new.keys() == {name for name in before if "dropped" not in name}


def test_a_run_says_when_it_leaves_an_older_plan(project):
    cnossos_grid.plan(project)
    assert "The plan in" not in cli("run", project).stdout
    tenth_of_traffic(project)
    assert "is older than these inputs: roads." in cli("run", project).stdout


def test_a_comparison_of_methods_is_one_set(project, system):
    out = project.parent / "out/compare"
    cnossos_grid.compare(project, ["bub2018", "bub2021"])
    before = visible(out)
    system.held = {out / "bub2021/Lden.tif"}
    with pytest.raises(OSError, match=r"close Lden\.tif") as caught:
        cnossos_grid.compare(project, ["bub2018", "bub2021"])
    new = visible(caught.value.kept)
    assert (visible(out), new.keys()) == (before, before.keys())
    summary = json.loads(new["bub2021_minus_bub2018/summary.json"])
    assert summary["new"]["folder"] == str(out / "bub2021")


@pytest.mark.skipif(os.name == "nt", reason="links need a privilege there")
def test_a_method_may_have_its_folder_elsewhere(project, tmp_path, caplog):
    out = project.parent / "out/compare"
    out.mkdir(parents=True, exist_ok=True)
    for name in ("bub2021", "bub2021_minus_bub2018"):
        (tmp_path / "elsewhere" / name).mkdir(parents=True)
        (out / name).symlink_to(tmp_path / "elsewhere" / name)
    for _ in range(2):
        record = cnossos_grid.compare(project, ["bub2018", "bub2021"])
    assert "bub2021 is a link or on another disk" in caplog.text
    assert record["differences"]["bub2021"]["grid"]["Lden"]["compared"] > 0
    assert (out / "bub2021").is_symlink()
    assert visible(tmp_path / "elsewhere/bub2021").keys() == visible(out / "bub2018").keys()
    assert (tmp_path / "elsewhere/bub2021_minus_bub2018/summary.json").is_file()


def test_check_replaces_its_page_and_its_problems_together(project, system):
    out = project.parent / "out"
    corners = [(40, 30), (70, 60), (70, 30), (40, 60)]
    bow_tie = shapely.Polygon([(EAST + x, NORTH + y) for x, y in corners])
    buildings = geopandas.GeoDataFrame({"height": [10]}, geometry=[bow_tie], crs=25832)
    buildings.to_file(project.parent / "buildings.gpkg")
    cnossos_grid.check(project)
    (out / "problems.gpkg-shm").touch()
    before, system.held = visible(out), {out / "problems.gpkg-shm"}
    result = cli("check", project)
    (waiting,) = out.glob("waiting-*")
    assert (result.exit_code, visible(out)) == (0, before)
    assert "close problems.gpkg and" in result.output and str(waiting) in result.output
    assert visible(waiting).keys() == {"check.html", "problems.gpkg"}

    system.held.clear()
    cnossos_grid.check(project)
    assert sorted(p.name for p in out.iterdir()) == [
        ".problems.json",
        "check.html",
        "problems.gpkg",
    ]


def test_the_emission_table_is_refused_if_open_or_else_kept_beside_it(project, system):
    (table := project.parent / "power.csv").write_text("old")
    system.held = {table}
    with pytest.raises(cnossos_grid.InputError, match=r"close power\.csv"):
        cnossos_grid.emission_table(project, out=table)
    system.tells = False
    with pytest.raises(OSError, match=r"close power\.csv.*power-new\.csv") as caught:
        cnossos_grid.emission_table(project, out=table)
    assert (table.read_text(), len(pd.read_csv(caught.value.kept)) > 0) == ("old", True)


def test_generated_layers_are_one_set_and_edits_beside_them_count(tmp_path, system, caplog):
    def generate(text, overwrite=False):
        check_writable(tmp_path)
        with generating(tmp_path, ["a.csv", "roads.gpkg"], overwrite=overwrite) as stage:
            for name in ("a.csv", "roads.gpkg"):
                (stage / name).write_bytes(text)

    generate(b"old")
    system.held = {tmp_path / "roads.gpkg"}
    with pytest.raises(OSError, match=r"close roads\.gpkg and run") as caught:
        generate(b"new")
    assert "close roads.gpkg before" in caplog.text
    assert [*visible(tmp_path).values()] == [b"old", b"old"]
    assert [*visible(caught.value.kept).values()] == [b"new", b"new"]

    system.held.clear()
    (tmp_path / "roads.gpkg-wal").write_text("saved edits")
    with pytest.raises(cnossos_grid.InputError, match=r"roads\.gpkg has been edited"):
        generate(b"newest")
    generate(b"newest", overwrite=True)
    assert visible(tmp_path) == {"a.csv": b"newest", "roads.gpkg": b"newest"}
    assert not caught.value.kept.exists()


def test_a_night_is_recorded_while_the_journal_cannot_be_written(project, system, monkeypatch):
    out, history, open_path = project.parent / "out", project.parent / "history", Path.open

    def night():
        tenth_of_traffic(project)
        cnossos_grid.update(project)
        cnossos_grid.diff(out, out, history=history)
        journal = (history / "nights.jsonl").read_text().splitlines()
        return len(journal), len(pd.read_csv(history / "history.csv"))

    def only_to_read(path, mode="r", *others, **options):
        if path.name == "nights.jsonl" and "a" in mode:
            raise PermissionError(errno.EACCES, "Access is denied")
        return open_path(path, mode, *others, **options)

    assert night() == (1, 1)
    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", only_to_read)
        assert night() == (1, 2)
    assert night() == (3, 3) and not (history / "nights-waiting.jsonl").exists()


def test_the_cache_works_around_its_open_files(tmp_path, system, monkeypatch):
    monkeypatch.setattr(cache, "_PAUSES_S", (0,))
    first = cache.Cache(tmp_path, fresh=False)
    for name in ("kept", "unused"):
        first.write(name, [np.array(1)])
    system.held = set(tmp_path.glob("v1/*"))
    second = cache.Cache(tmp_path, fresh=False)
    second.write("kept", [np.array(2)])
    second.prune()
    assert second.read("kept") == [2]
    system.held.clear()
    second.prune()
    assert [path.name for path in tmp_path.glob("v1/*")] == ["kept"]
    assert cache.Cache(tmp_path, fresh=False).read("kept") == [2]
