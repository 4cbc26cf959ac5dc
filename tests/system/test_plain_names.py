"""The detours that Windows needs, taken here as on a drive that keeps no short names."""

import os
import pickle
import tempfile
from pathlib import Path

import geopandas
import numpy as np
import osmium
import pytest
import xarray

import cnossos_grid
from cnossos_grid import levels
from cnossos_grid.export.geopackage import add_layer
from cnossos_grid.formats import gdal_paths
from cnossos_grid.formats.netcdf_files import netcdf_target
from cnossos_grid.system import plain_names
from tests.osm.sketch import imported

STREET = """<osm version="0.6">
<node id="1" version="1" lon="9" lat="50"/><node id="2" version="1" lon="9.001" lat="50"/>
<way id="7" version="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="primary"/></way>
</osm>"""


@pytest.fixture
def town(tmp_path, monkeypatch):
    """The user's temporary folder has such letters too, so copies go to `shared`."""
    for name in ("Łódź", "Jürgen", "shared"):
        (tmp_path / name).mkdir()
    monkeypatch.setattr(plain_names, "is_plain", str.isascii)
    monkeypatch.setattr(plain_names, "short_name", lambda _: None)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "Jürgen"))
    monkeypatch.setenv("ProgramData", str(tmp_path / "shared"))
    monkeypatch.delenv("PUBLIC", raising=False)
    yield tmp_path / "Łódź"
    assert not os.listdir(tmp_path / "shared")  # noqa: PTH208


def test_netcdf_is_written_elsewhere_and_read_lazily_in_place(town):
    level_db = np.arange(12.0).reshape(3, 4)
    with netcdf_target(town / "levels.nc") as target:
        assert Path(target).is_relative_to(town.parent / "shared")
        xarray.Dataset({"Lden": (("y", "x"), level_db)}).to_netcdf(target)
    with levels.open_dataset(town / "levels.nc") as dataset:
        stored = pickle.dumps(dataset)
        assert level_db.tobytes() not in stored
        assert dataset["Lden"][1, 2] == 6
    with pickle.loads(stored) as dataset:
        np.testing.assert_array_equal(dataset["Lden"], level_db)


@pytest.mark.parametrize("name", ["Θήβα.osm", "町.2026.osm.pbf", "a.osm.gz"])
def test_osmium_reads_a_copy_in_the_format_of_the_original(town, name):
    made = town.parent / f"made.osm{name.split('.osm')[1]}"
    with osmium.SimpleWriter(str(made)) as writer:
        osmium.apply(osmium.io.FileBuffer(STREET.encode(), "osm"), writer)
    layers, _ = imported(made.rename(town / name))
    assert list(layers["roads"]) == ["w7"]


def test_without_any_plain_folder_the_remedy_is_named(town, monkeypatch):
    monkeypatch.delenv("ProgramData")
    (town / "a.osm").write_text(STREET)
    with pytest.raises(cnossos_grid.InputError, match="Set the variable TEMP"):
        imported(town / "a.osm")


def test_without_links_a_path_that_pyogrio_would_cut_is_copied(street, monkeypatch):
    monkeypatch.setattr(gdal_paths, "_HAS_LINKS", False)
    plain, cut = street.parent / "plain", street.parent / "!projects"
    plain.mkdir()
    geopandas.read_file(street.with_name("roads.gpkg")).to_file(plain / "roads.shp")
    plain.rename(cut)
    table = cnossos_grid.emission_table({"layers": {"roads": cut / "roads.shp"}})
    for layer in ("first", "second"):
        add_layer(cut / "both.gpkg", layer, table)
    both = (cut / "both.gpkg").rename(street.with_name("both.gpkg"))
    assert list(geopandas.list_layers(both)["name"]) == ["first", "second"]
    assert len(geopandas.read_file(both, layer="first")) == len(table) > 0
