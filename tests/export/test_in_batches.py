"""A region is counted and written in batches, which change none of its results."""

import geopandas
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely

import cnossos_grid
from cnossos_grid.export.geopackage import stream_layer
from tests.sketches import EAST, NORTH, source

SMALL_BATCHES = {
    "exposure.facades._BUILDINGS_AT_ONCE": 2,
    "exposure.occupants._POINTS_AT_ONCE": 7,
    "export.geopackage._ROWS_AT_ONCE": 3,
    "export.spool._MOST_BYTES_IN_MEMORY": 1,
    "export.contours._MOST_JOINED_BYTES": 0,
    "export.contours._MANY_BUILDINGS": 0,
    "levels.grid.BLOCK_CELLS": 12,
    "export.netcdf._CHUNK_CELLS": 12,
}


def test_batches_change_no_result(tmp_path, monkeypatch):
    west = EAST + np.array([-40, -30, -20, 10, 25])
    homes = {"height": [6, 9, 6, 12, 6], "population": 7, "id": list("abcde")}
    footprints = shapely.box(west, NORTH + 10, west + 10, NORTH + 22)
    project = {
        "layers": {
            "sources": source(),
            "buildings": geopandas.GeoDataFrame(homes, geometry=footprints, crs=25832),
        },
        "grid": {"spacing": 5, "bounds": [EAST - 50, NORTH - 50, EAST + 50, NORTH + 50]},
        "exposure": {"enabled": True, "storeys": True},
        "output": {"report": False},
    }
    folders = tmp_path / "whole", tmp_path / "batches"
    cnossos_grid.run(project, out=folders[0])
    for name, size in SMALL_BATCHES.items():
        monkeypatch.setattr(f"cnossos_grid.{name}", size)
    cnossos_grid.run(project, out=folders[1])

    for name in ("exposure.csv", "building_exposure.csv"):
        assert (folders[0] / name).read_text() == (folders[1] / name).read_text()
    one, other = (geopandas.read_file(each / "facades.gpkg", layer="facades") for each in folders)
    pd.testing.assert_frame_equal(one, other)
    assert other["people_Lden"].sum() == pytest.approx(35)
    joined, cut = (geopandas.read_file(each / "contours.gpkg", layer="Lden") for each in folders)
    assert len(cut) > len(joined) and cut.is_valid.all()
    differences = joined.dissolve("band").symmetric_difference(cut.dissolve("band"))
    assert differences.area.sum() < 1e-3


def test_ctrl_c_between_batches_is_not_taken_for_their_end(tmp_path):
    def batches():
        yield pd.DataFrame({"level": [1.0]}), shapely.points([(0, 0)])
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        stream_layer(tmp_path / "a.gpkg", "a", batches(), "Point", pyproj.CRS(25832))
