"""The ZIP file for QGIS, and what the engine writes into it about itself."""

import ast
import configparser
import json
import sys
import zipfile
from pathlib import Path

import geopandas
import pytest
import shapely
from hatchling.builders.wheel import WheelBuilder
from typer.testing import CliRunner

import cnossos_grid
from cnossos_grid.cli import app
from cnossos_grid.project.tables import Layers


@pytest.fixture(scope="module")
def packed(tmp_path_factory):
    path = tmp_path_factory.mktemp("plugin") / "new folder/plugin.zip"
    assert "Install from ZIP" in CliRunner().invoke(app, ["qgis-plugin", str(path)]).stdout
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}


@pytest.fixture(scope="module")
def form(packed):
    return json.loads(packed["cnossos_grid/installation.json"])["form"]


def test_it_is_one_folder_with_what_qgis_looks_for(packed):
    assert {name.partition("/")[0] for name in packed} == {"cnossos_grid"}
    metadata = configparser.ConfigParser()
    metadata.read_string(packed["cnossos_grid/metadata.txt"])
    general = metadata["general"]
    assert general["version"] == cnossos_grid.__version__
    assert general.getboolean("hasProcessingProvider")
    assert f"cnossos_grid/{general['icon']}" in packed
    assert "def classFactory" in packed["cnossos_grid/__init__.py"]
    assert json.loads(packed["cnossos_grid/installation.json"])["program"] == sys.executable


def test_the_wheel_has_all_that_is_packed(packed):
    builder = WheelBuilder(str(Path(__file__).parents[2]))
    in_wheel = {Path(f.distribution_path).as_posix() for f in builder.recurse_included_files()}
    copied = [name for name in packed if name.endswith((".py", ".svg"))]
    assert {name.replace("/", "/plugin/", 1) for name in copied} == {
        name for name in in_wheel if name.startswith("cnossos_grid/plugin/")
    }


def test_its_code_is_for_python_3_9_and_needs_only_qgis(packed):
    imported = set()
    for name in (name for name in packed if name.endswith(".py")):
        for node in ast.walk(ast.parse(packed[name], name, feature_version=(3, 9))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.partition(".")[0])
    assert imported - (sys.stdlib_module_names - {"tomllib"}) == {"qgis", "processing"}


def test_only_an_earlier_plugin_is_replaced(tmp_path):
    path = cnossos_grid.qgis_plugin(tmp_path / "plugin.zip")
    assert cnossos_grid.qgis_plugin(path) == path
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("roads.shp", "mine")
    with pytest.raises(cnossos_grid.InputError, match="would be replaced"):
        cnossos_grid.qgis_plugin(path)
    assert zipfile.ZipFile(path).read("roads.shp") == b"mine"
    with pytest.raises(cnossos_grid.InputError, match=r"ends in \.zip"):
        cnossos_grid.qgis_plugin(tmp_path / "plugin")


def test_the_form_has_every_layer_and_leaves_a_presets_values_open(form):
    assert {layer["name"] for layer in form["layers"]} == set(Layers.model_fields)
    settings = {each["key"]: each for each in form["settings"]}
    assert settings["grid.spacing"]["default"] == 10
    assert settings["propagation.accuracy"]["enum"] == ["draft", "standard", "reference"]
    assert "default" not in settings["propagation.ground_g"]
    assert "default" not in settings["propagation.reflection_order"]


def test_the_engine_asks_for_every_column_of_the_form(form):
    from cnossos_grid.findings import Findings
    from cnossos_grid.prepare import prepare

    corner = shapely.Point(500_000, 5_700_000)
    shapes = {"point": corner, "line": corner.buffer(9).exterior, "polygon": corner.buffer(5)}
    layers, offered = {}, {}
    for layer in form["layers"]:
        if columns := layer["columns"] | layer["more_columns"]:
            shape = shapes[next(kind for kind in layer["kinds"] if kind in shapes)]
            rows = [dict.fromkeys(columns, 1) | {"geometry": shape}]
            layers[layer["name"]] = geopandas.GeoDataFrame(rows, crs=25832)
            offered[layer["name"]] = {name.lower() for name in columns} - {"id"}
    asked = {name: set() for name in layers}
    layers["rail_traffic"] = geopandas.GeoDataFrame([{"section": 1, "geometry": corner}], crs=25832)
    for method in ("cnossos", "rls19"):
        for left_out in ("districts", "population"):
            findings = Findings(layers={})
            own = {name: each for name, each in layers.items() if name != left_out}
            settings = {"exposure": {"enabled": True}, "propagation": {"foliage": True}}
            project = cnossos_grid.load_project({"layers": own, "method": method, **settings})
            with pytest.raises(cnossos_grid.InputError):  # a 1 is not right for each column
                prepare(project, findings)
            for name in asked.keys() & findings.layers.keys():
                asked[name] |= getattr(findings.layers[name], "asked", set())
    assert [(name, column) for name in asked for column in offered[name] - asked[name]] == []
