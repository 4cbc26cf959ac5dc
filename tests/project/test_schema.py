"""The JSON Schema agrees with the program about what a project is."""

import json
import re
import tomllib
from pathlib import Path

import jsonschema
import pytest
from typer.testing import CliRunner

import cnossos_grid
from cnossos_grid.cli.commands import app

CHECKOUT = Path(__file__).parents[2]
ROADS = {"layers": {"roads": "roads.gpkg"}}


@pytest.fixture(scope="module")
def validator():
    jsonschema.Draft7Validator.check_schema(schema := cnossos_grid.schema())
    return jsonschema.Draft7Validator(schema)


def loads(settings):
    try:
        return bool(cnossos_grid.load_project(settings))
    except cnossos_grid.InputError:
        return False


def test_the_published_file_is_the_present_schema(validator):
    published = json.loads((CHECKOUT / "configs/project.schema.json").read_text())
    assert published == validator.schema, "run: cnossos-grid schema configs/project.schema.json"


def test_every_example_of_the_manual_is_valid(validator):
    texts = [path.read_text("utf-8") for path in CHECKOUT.glob("configs/*.toml")]
    for page in [CHECKOUT / "README.md", *CHECKOUT.glob("docs/**/*.md")]:
        texts += re.findall(r"```toml\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    checked = 0
    for text in texts:
        if "\\" in text:  # paths that only the program forgives
            continue
        given = tomllib.loads(text)
        if not given.keys() <= validator.schema["properties"].keys():
            given = {"layers": given}
        given["layers"] = ROADS["layers"] | given.get("layers", {})
        if loads(given):
            validator.validate(given)
            checked += 1
    assert checked > 25


@pytest.mark.parametrize(
    ("text", "is_right"),
    [
        ("crs = 25832", True),
        ('method = "iso9613"', False),
        ("grid.spacing = 0", False),
        ("grid.spaceing = 5", False),
        ("grid.bounds = [0, 0, 10]", False),
        ('grid.bounds = [0, 0, 10, "far"]', False),
        ("weather.favourable = 0.5", True),
        ("weather.favourable = [0.5, [0.1, 0.2], 1]", True),
        ("weather.favourable = [0.5, [0.1, 2], 1]", False),
        ("propagation.reflection_order = 4", False),
        ('layers.buildings = ["a.gpkg", { path = "b.gpkg", layer = "x", crs = 4326 }]', True),
        ('layers.buildings = [{ path = "b.gpkg", z = "height" }]', False),
        ("layers.buildings = []", False),
        ('layers.buildings = { layer = "houses" }', False),
        ('layers.buildings = { path = "a.shp", join = "b.csv", ignore = "c", no_data = -1 }', True),
        ('layers.buildings = { path = "a.shp", join = [{ path = "b.csv", on = "n" }] }', True),
        ('layers.buildings = { path = "a.shp", join = { path = "b.csv", by = "n" } }', False),
        ('layers.buildings = { path = "a.shp", no_data = { height = [0, "?"], use = "" } }', True),
        ('layers.ground = { path = "a.tif", classes = { 1 = 0.5 } }', True),
        ('layers.ground = { path = "a.tif", classes = { 1 = 5 } }', False),
        ('scenarios.a.changes = { layer = "roads", ids = 3, set = { speed = 30 } }', True),
        ('scenarios.a.changes = [{ layer = "roads", where = { b = 1 }, remove = true }]', True),
        ('scenarios.a.changes = [{ layer = "area", remove = true }]', False),
        ("scenarios.a.changes = []", False),
    ],
)
def test_it_judges_as_the_program_does(validator, text, is_right):
    settings = tomllib.loads(f'layers.roads = "roads.gpkg"\n{text}')
    assert (validator.is_valid(settings), loads(settings)) == (is_right, is_right)


def test_the_command_prints_it_or_replaces_only_a_schema(tmp_path, validator):
    assert json.loads(CliRunner().invoke(app, ["schema"]).stdout) == validator.schema
    path = tmp_path / "project.schema.json"
    for _ in range(2):
        assert CliRunner().invoke(app, ["schema", str(path)]).exit_code == 0
    assert json.loads(path.read_text()) == validator.schema

    path.write_text("[layers]")
    assert CliRunner().invoke(app, ["schema", str(path)]).exit_code == 2
    assert path.read_text() == "[layers]"
