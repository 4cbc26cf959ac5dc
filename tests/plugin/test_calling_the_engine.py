"""The parts of the plug-in that need no QGIS."""

import os
import sys
from pathlib import Path

import pytest

import cnossos_grid
from cnossos_grid.plugin import engine
from cnossos_grid.plugin.launcher import EngineError, Launcher, find_engine, without_qgis
from cnossos_grid.plugin.project_text import path_from, project_text, write_project
from cnossos_grid.plugin.results import results_among
from cnossos_grid.plugin_zip.launching import how_to_launch

START = """print('{"event": "start"}', flush=True)"""


def stand_in(code):
    return Launcher([sys.executable, "-S", "-c", code], dict(os.environ))


def test_the_engine_starts_from_the_environment_of_qgis(street, monkeypatch):
    installation = how_to_launch()
    for name in ("PYTHONHOME", "PYTHONPATH"):
        monkeypatch.setenv(name, str(street.parent))
    monkeypatch.chdir(street.parent)
    Path("typer.py").write_text("raise SystemExit('a file of the user')")
    street.write_text(street.read_text() + '[output]\ndirectory = "Łódź"', encoding="utf-8")
    launcher, seen = find_engine("", installation), []
    outcome = engine.call_engine(launcher, ["locate", str(street)], seen.append, lambda: False)
    assert [each["event"] for each in seen] == ["start", "project"]
    assert (outcome.status, seen[1]["output"]) == (0, str(street.with_name("Łódź")))
    assert [Path(each["path"]).name for each in seen[1]["inputs"]] == [
        "roads.gpkg",
        "buildings.gpkg",
    ]


def test_the_libraries_and_data_of_qgis_are_kept_out():
    own = dict.fromkeys(
        ["PROJ_LIB", "PROJ_DATA", "GDAL_DATA", "LD_LIBRARY_PATH", "PYTHONHOME"], "x"
    )
    own |= {"OSGEO4W_ROOT": "/QGIS", "GDAL_DRIVER_PATH": "x", "DYLD_LIBRARY_PATH": "x"}
    others = {"PGSERVICE": "city", "PROJECTS": "x", "SYSTEMROOT": "x"}
    path = os.pathsep.join(["/QGIS/bin", "/QGIS/apps/Python39", "/QGIS tools"])
    assert without_qgis(own | others | {"PATH": path}) == others | {"PATH": "/QGIS tools"}


def test_the_setting_names_a_command_a_python_or_their_folder(tmp_path):
    installation = {"program": str(tmp_path / "gone"), "variables": {"PYTHONPATH": "gone"}}
    with pytest.raises(EngineError, match=r"installed at .*gone\. .*pip install"):
        find_engine("", installation)
    (tmp_path / "Scripts").mkdir()
    command, python = tmp_path / "Scripts/cnossos-grid.exe", tmp_path / "Scripts/python.exe"
    command.touch(), python.touch()
    assert find_engine(f' "{tmp_path}" ', installation).command == [str(command)]
    launcher = find_engine(str(python), installation)
    assert launcher.command == [str(python), "-P", "-m", "cnossos_grid"]
    assert "PYTHONPATH" not in launcher.environment
    (tmp_path / ".venv").mkdir()
    moved = (tmp_path / "Scripts").rename(tmp_path / ".venv/Scripts")
    assert find_engine(str(tmp_path), installation).command == [str(moved / command.name)]


def test_a_python_without_the_engine_says_how_to_get_it():
    with pytest.raises(EngineError, match=r"(?s)pip install.*No module named 'absent'"):
        engine.call_engine(stand_in("import absent"), [], print, lambda: False)


def test_an_engine_that_does_not_stop_is_killed(monkeypatch):
    monkeypatch.setattr(engine, "_TIME_TO_STOP_S", 0.01)
    seen, hanging = [], stand_in(f"{START}; import time; time.sleep(600)")
    outcome = engine.call_engine(hanging, [], seen.append, lambda: bool(seen))
    assert outcome.is_cancelled
    assert outcome.status not in (0, None)


def test_noise_on_the_pipe_loses_no_event():
    noisy = stand_in(f"import os; os.write(2, b'GDAL \\xff\\nno end of line'); {START}")
    outcome = engine.call_engine(noisy, [], print, lambda: False)
    assert (outcome.events, outcome.other_lines) == ([{"event": "start"}], ["GDAL \ufffd"])


def test_names_stay_text_in_the_project_file(tmp_path):
    name = 'Wände "neu", \\u0041 \\n 🙂"\n[output]\ntitle = "x\\'
    settings = {
        "layers.roads.path": path_from(tmp_path / "maps", tmp_path / "data/roads.gpkg"),
        "layers.roads.layer": name,
        "layers.roads.columns.speed": name,
        "propagation.reflection_order": 2.0,
        "method": "bub",
        "exposure.enabled": False,
    }
    assert settings["layers.roads.path"] == "../data/roads.gpkg"
    (tmp_path / "p.toml").write_text(project_text(settings, {}), encoding="utf-8")
    project = cnossos_grid.load_project(tmp_path / "p.toml")
    assert project.layers.roads.layer == project.layers.roads.columns["speed"] == name
    assert (project.method, project.propagation.reflection_order) == ("bub", 2)
    assert project.output.title is None


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n")])
def test_making_a_project_again_loses_nothing_of_the_users(tmp_path, encoding, newline):
    def make(spacing):
        settings = {"layers.roads.path": "Straßen.gpkg", "grid.spacing": spacing}
        return write_project(path, project_text(settings, {}))

    def save(text):
        path.write_text(text, encoding=encoding, newline=newline)

    path = tmp_path / "p.toml"
    assert make(5) is None
    scenario = '[scenarios.slow]\nchanges = [{ layer = "roads", set = { speed = 30 } }]\n'
    save(path.read_text(encoding="utf-8") + scenario)
    assert make(10) is None
    project = cnossos_grid.load_project(path)
    assert (project.grid.spacing, list(project.scenarios)) == (10, ["slow"])

    for number in (1, 2):
        save(path.read_text(encoding="utf-8").replace("[grid]", f"[grid]\nheight = {number}"))
        edited = path.read_bytes()
        assert make(10) == tmp_path / f"p-edited-{number}.toml"
        assert (tmp_path / f"p-edited-{number}.toml").read_bytes() == edited
    assert list(cnossos_grid.load_project(path).scenarios) == ["slow"]
    path.write_text(scenario, encoding="utf-16")
    assert make(10).read_text(encoding="utf-16") == scenario


def test_without_lden_the_day_is_shown():
    results = results_among([Path(name) for name in ("Lnight.tif", "Lday.tif", "facades.gpkg")])
    assert [each.title for each in results if each.is_visible] == ["Lday"]
    assert results[0].title == "Façade points"
