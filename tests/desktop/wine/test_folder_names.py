"""Every command and every kind of file, in folders that no code page can spell."""

import json
import re
import shutil
import zipfile
from pathlib import Path, PureWindowsPath

import geopandas
import numpy as np
import osmium
import pandas
import pytest
import rasterio
import shapely
import xarray

import cnossos_grid
from tests.desktop.wine.launching import windows_path
from tests.formats.test_point_clouds import scan, write
from tests.system.test_plain_names import STREET

EAST, NORTH = 500_000, 5_700_000
# One process for them all, since each start costs seconds.
COMMANDS = """
    import json, os, sys
    os.environ["TEMP"] = os.environ["TMP"] = sys.argv[1]
    from cnossos_grid.cli.commands import app
    from cnossos_grid.system.console import set_up_streams
    set_up_streams()
    for command in json.loads(sys.argv[2]):
        app(command, standalone_mode=False)
"""
PROJECT = """
[layers]
roads = "{folder}\\Straßen.gpkg"
buildings = "κτίρια\\建物.gpkg"
[grid]
spacing = 20
bounds = [500000, 5700000, 500120, 5700080]
[run]
check_error = false
[exposure]
enabled = true
[output]
directory = "wyniki-Łódź"
[scenarios."Tempo-30-Süd"]
changes = [{{ layer = "roads", set = {{ speed = 30 }} }}]
"""


@pytest.fixture(params=["Lärm", "Łódź Θήβα 町", "share"], ids=["latin", "mixed", "share"])
def town(request, work, share) -> tuple[Path, PureWindowsPath]:
    """As Linux and as Windows name it. A share has no short names."""
    is_share = request.param == "share"
    (folder := work / ("!Łódź; #1" if is_share else request.param)).mkdir()
    return folder, share / folder.name if is_share else PureWindowsPath(windows_path(folder))


def run_all(wine, work, *commands):
    (temporary := work / "Jürgen Żółć").mkdir(exist_ok=True)
    listed = json.dumps([[str(word) for word in command] for command in commands])
    done = wine.python(COMMANDS, temporary, listed)
    assert not list(temporary.iterdir())
    return done.stdout


def test_every_command(wine, work, town, street):
    here, there = town
    (here / "κτίρια").mkdir()
    shutil.copy(street.with_name("roads.gpkg"), here / "Straßen.gpkg")
    shutil.copy(street.with_name("buildings.gpkg"), here / "κτίρια/建物.gpkg")
    wall = shapely.LineString([(EAST + 40, NORTH + 20), (EAST + 70, NORTH + 20)])
    geopandas.GeoDataFrame(geometry=[wall], crs=25832).to_file(work / "wall.gpkg")
    (work / "wall.gpkg").rename(here / "ściana.gpkg")
    (here / "città.toml").write_text(PROJECT.format(folder=there), encoding="utf-8")
    project, out = there / "città.toml", there / "wyniki-Łódź"

    said = run_all(
        wine,
        work,
        ["check", project],
        ["run", project],
        ["run", project],
        ["run", project, "--transmission", "--out", there / "νέο"],
        ["plan", project],
        ["diff", out, there / "νέο", "--out", there / "差", "--history", there / "dějiny"],
        ["explain", project, "--at", EAST + 20, NORTH + 40],
        ["compare", project, "--methods", "cnossos", "bub"],
        ["section", project, "--line", EAST + 50, NORTH, EAST + 50, NORTH + 80, "--spacing", 8],
        ["size-barrier", project, "--line", there / "ściana.gpkg", "--target", 66, "--step", 3],
        ["emission", project, "--out", there / "moc-źródeł.csv"],
    )

    assert f"to {out}" in said
    assert re.search(r"Tiles: 0 traced, 0 reweighted, [1-9]\d* reused", said)
    results = here / "wyniki-Łódź"
    for name in ["check.html", "report.html", "exposure.xlsx", "map.png", "contours.gpkg"]:
        assert (results / name).stat().st_size
    for name in ["plan/Tempo-30-Süd", "../差", "../dějiny", "explain", "compare", "barrier"]:
        assert any((results / name).glob("*.png")) or any((results / name).glob("*/*.png")), name
    assert len(pandas.read_csv(here / "moc-źródeł.csv"))
    assert xarray.load_dataset(results / "section/section.nc")["Lden"].max() > 60
    street.write_text(street.read_text() + "spacing = 20\n[run]\ncheck_error = false\n")
    on_linux = cnossos_grid.run(street)["Lden"]
    np.testing.assert_array_equal(xarray.load_dataset(results / "levels.nc")["Lden"], on_linux)
    with rasterio.open(results / "Lden.tif") as raster:
        np.testing.assert_array_equal(raster.read(1), on_linux)


def test_a_dataset_is_read_lazily_and_lets_go_of_its_file(wine, work, town):
    here, there = town
    xarray.Dataset({"Lden": ("x", [50.0, 60.0])}).to_netcdf(here / "levels.nc")
    code = """
        import pathlib, sys
        from cnossos_grid.levels import open_dataset
        with open_dataset(path := pathlib.Path(sys.argv[1])) as levels:
            print(levels["Lden"].variable._in_memory, float(levels["Lden"][1]))
        path.unlink()
    """
    assert wine.python(code, str(there / "levels.nc")).stdout.split() == ["False", "60.0"]


def test_the_commands_that_set_a_project_up(wine, work, town, street):
    here, there = town
    (here / "町.osm").write_text(STREET)
    with osmium.SimpleWriter(str(here / "Łódź.osm.pbf")) as writer:
        osmium.apply(str(here / "町.osm"), writer)
    shutil.copy(street.with_name("roads.gpkg"), here / "Straßen.gpkg")
    far = PureWindowsPath(windows_path(street.with_name("buildings.gpkg")))  # on drive Z:

    said = run_all(
        wine,
        work,
        ["from-osm", there / "町.osm", there / "z XML"],
        ["from-osm", there / "Łódź.osm.pbf", there / "z PBF"],
        ["check", there / "z PBF/project.toml"],
        ["init", there / "Straßen.gpkg", far, "--out", there / "szkic ą.toml"],
        ["check", there / "szkic ą.toml"],
        ["schema", there / "schéma.json"],
        ["qgis-plugin", there / "wtyczka ż.zip"],
    )

    assert f'cnossos-grid run "{there}\\z XML\\project.toml"' in said
    assert f'cnossos-grid check "{there}\\szkic ą.toml"' in said
    assert said.count("is ready to run") == 2
    assert "layers" in json.loads((here / "schéma.json").read_bytes())["properties"]
    assert zipfile.is_zipfile(here / "wtyczka ż.zip")
    draft = (here / "szkic ą.toml").read_text(encoding="utf-8")
    assert 'path = "Straßen.gpkg"' in draft
    assert f'path = "{far.as_posix()}"' in draft


def test_every_kind_of_input(wine, work, town, street):
    here, there = town
    houses = geopandas.read_file(street.with_name("buildings.gpkg"))
    (made := work / "made").mkdir()
    names = [f"dům.{suffix}" for suffix in ("shp", "fgb", "geojson", "gml", "tab", "sqlite")]
    for name in names:
        houses.to_file(made / name)
    houses.to_file(made / "dům.gdb", driver="OpenFileGDB")
    houses.to_parquet(made / "dům.parquet")
    houses.to_wkt().to_csv(made / "dům.csv", index=False)
    houses.to_wkt().to_excel(made / "dům.xlsx", index=False)
    with zipfile.ZipFile(made / "dům.zip", "w") as archive:
        archive.write(street.with_name("buildings.gpkg"), "建物/dům.gpkg")
    names += [f"dům.{suffix}" for suffix in ("gdb", "parquet", "csv", "xlsx", "zip")]
    points = scan(2000, (200, 160), ground=lambda x, y: 100 + 0 * x)
    write(made / "skan-ż.laz", points, "EPSG:25832", (EAST - 40, NORTH - 40, 0))
    place = rasterio.Affine(20, 0, EAST - 100, 0, -20, NORTH + 200)
    profile = {"width": 20, "height": 20, "count": 1, "dtype": "float32", "transform": place}
    with rasterio.open(made / "teren-ż.tif", "w", crs="EPSG:25832", **profile) as raster:
        raster.write(np.full((1, 20, 20), 100, np.float32))
    shutil.copytree(made, here, dirs_exist_ok=True)
    shutil.copy(street.with_name("roads.gpkg"), here)
    code = """
        import json, numpy, os, pathlib, sys
        os.environ["TEMP"] = os.environ["TMP"] = sys.argv[3]
        os.chdir(sys.argv[1])
        from cnossos_grid import load_project
        from cnossos_grid.prepare import prepare
        for layer, name in json.loads(sys.argv[2]):
            spec = {"path": pathlib.Path(sys.argv[1], name), "crs": "EPSG:25832"}
            inputs = prepare(load_project({"layers": {"roads": "roads.gpkg", layer: spec}}))
            if layer == "buildings":
                print(name, inputs.site.buildings.footprints[0].area)
            else:
                x, y = numpy.array([[500050.0], [5700040.0]])
                print(name, round(inputs.site.terrain.altitude_at(x, y)[0], 2))
    """
    terrains = ["skan-ż.laz", "teren-ż.tif"]
    layers = [*(("buildings", name) for name in names), *(("terrain", name) for name in terrains)]
    (temporary := work / "Jürgen Żółć").mkdir()
    arguments = str(there), json.dumps(layers), temporary
    done = wine.python(code, *arguments, env={"PYTHONIOENCODING": "utf-8"})
    assert not list(temporary.iterdir())
    found = {name: float(value) for name, value in map(str.split, done.stdout.splitlines())}
    wanted = dict.fromkeys(names, 30 * 30) | dict.fromkeys(terrains, 100)
    assert found == pytest.approx(wanted, rel=1e-3)
