"""`explain`: its terms add up to the map's level, and its files open."""

import json

import geopandas
import numpy as np
import pandas as pd
import pytest
from PIL import Image

import cnossos_grid
from cnossos_grid.example import write_town
from tests.cli.test_cli import cli
from tests.kernels.formulas import A_WEIGHTING_DB, NOMINAL_HZ
from tests.sketches import EAST, NORTH, source


def test_the_terms_add_up_to_the_reference_level(tmp_path):
    project = cnossos_grid.load_project(write_town(tmp_path, 300))
    place = (520_150.0, 5_780_020.0)
    explained = cnossos_grid.explain(project, place)
    project.layers.receivers = pd.DataFrame([place], columns=["x", "y"])
    project.grid, project.propagation.accuracy, project.exposure.enabled = None, "reference", False
    mapped = cnossos_grid.run(project)

    terms = pd.read_csv(tmp_path / "out/explain/terms.csv")
    loss_db = terms.filter(like="A_").drop(columns="A_total").sum(axis=1)
    weighting_db = terms.band.map(dict(zip(NOMINAL_HZ, A_WEIGHTING_DB, strict=True)))
    for period in ("day", "evening", "night"):
        level_db = terms[f"Lw_{period}"] + weighting_db - loss_db
        total_db = 10 * np.log10((terms[f"share_{period}"] * 10 ** (level_db / 10)).sum())
        assert total_db == pytest.approx(mapped[f"L{period}"].item(), abs=0.005)
    assert set(explained.sources.source) == {"road", "rail", "industry"}
    assert explained.sources.share.is_monotonic_decreasing
    for kind, rows in explained.sources.groupby("source"):
        summed_db = 10 * np.log10((10 ** (rows.Lden / 10)).sum())
        assert summed_db == pytest.approx(mapped[f"Lden_{kind}"].item(), abs=0.005)


def test_the_command_ranks_sources_and_writes_its_files(street):
    roads = geopandas.read_file(street.parent / "roads.gpkg").assign(id="=1+1")
    roads.to_file(street.parent / "roads.gpkg")
    result = cli("explain", street, "--at", EAST + 50, NORTH + 70, "--height", 2)
    assert result.exit_code == 0
    folder = street.parent / "out/explain"
    record = json.loads((folder / "explanation.json").read_text())
    assert f"Lden {record['Lden']:.2f}" in result.stdout and "A_dif" in result.stdout
    paths = geopandas.read_file(folder / "paths.gpkg")
    # SQLite's user version holds that of the GeoPackage. QGIS 3.22 warns of any above 1.3.
    assert int.from_bytes((folder / "paths.gpkg").read_bytes()[60:64]) == 10200
    assert paths.crs == 25832 and paths.geometry[0].coords[-1] == pytest.approx(
        (EAST + 50, NORTH + 70, 2), abs=1e-3
    )
    assert pd.read_csv(folder / "sources.csv").id[0] == "'=1+1"
    for name in ("plan.png", "profile.png"):
        with Image.open(folder / name) as picture:
            assert len(picture.getcolors(2**24)) > 20


def test_a_silent_place_and_an_impossible_one():
    project = {"layers": {"sources": source()}}
    assert np.isnan(cnossos_grid.explain(project, (EAST + 9000, NORTH)).levels["Lden"])
    with pytest.raises(cnossos_grid.InputError, match="--height"):
        cnossos_grid.explain(project, (EAST, NORTH), height=-1)
