"""Rules that look at a whole column, in layers that are read by window."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest
import shapely

from cnossos_grid.features.whole_columns import WholeFile
from tests.formats.test_city_models import building, citygml, polygons, shell
from tests.prepare.test_windows import frame, houses, lower_the_limits, project_of, read, roads
from tests.solids import block

AREA = frame([shapely.box(-20, 10, 40, 50)])


def far(value: Any, others: Any = None) -> list[Any]:
    """A column in which only the first feature, 3 km from the map, has this value."""
    return [value, *[others] * 24]


def with_exposure(folder: Path, **layers: Any) -> dict[str, Any]:
    project = project_of(folder, area=AREA, **layers)
    return project | {"exposure": {"enabled": True}, "output": {"report": False, "contours": False}}


def counted_people(project: dict[str, Any]) -> float:
    residents = read(project).residents
    assert len(residents.people) == 3
    return residents.people[residents.is_counted].sum()


@pytest.mark.parametrize("where", ["join", "tile", "dwellings", "no_data"])
def test_a_far_count_decides_whether_buildings_without_use_are_homes(tmp_path, monkeypatch, where):
    given, path = houses().assign(id=range(25), population=far(99.0, np.nan)), tmp_path / "a.gpkg"
    layers: dict[str, Any] = {"buildings": {"path": path}}
    if where == "tile":
        given[:5].rename(columns=str.title).set_geometry("Geometry").to_file(tmp_path / "b.gpkg")
        given, layers["buildings"] = given[5:], [path, tmp_path / "b.gpkg"]
    elif where == "dwellings":
        layers["dwellings"] = frame(shapely.points([(-2995, 25)] * 4))
    elif where == "no_data":
        layers["buildings"]["no_data"] = {"population": 99}
    else:
        layers["buildings"]["join"] = pd.DataFrame({"id": [0, 12], "population": [4, None]})
    (given if where == "no_data" else given.drop(columns="population")).to_file(path)
    lower_the_limits(monkeypatch)
    # As a home, it has three floors of 80 m², and a person takes 40 m².
    expected = 6 if where == "no_data" else 0
    assert counted_people(with_exposure(tmp_path, **layers)) == pytest.approx(expected)


def test_a_table_joined_to_a_city_model_counts_whole(tmp_path, monkeypatch):
    solids = {"near": block(0, 20, 10, 30, 109), "far": block(3000, 20, 3010, 30, 109)}
    path = citygml(tmp_path, *(building(n, shell(polygons(faces))) for n, faces in solids.items()))
    table = pd.DataFrame({"id": ["far"], "population": [4]})
    project = with_exposure(tmp_path, buildings={"path": path, "join": table})
    lower_the_limits(monkeypatch)
    assert read(project | {"crs": 25832}).residents.people.tolist() == [0]


def test_the_buildings_with_z_may_all_be_far(tmp_path, monkeypatch):
    given = houses()
    given[:5].set_geometry(given[:5].force_3d(12)).to_file(tmp_path / "tile_c.gpkg")
    given[5:].to_file(tmp_path / "tile_b.gpkg")
    lower_the_limits(monkeypatch)
    inputs = read(project_of(tmp_path, buildings={"path": tmp_path / "tile_*.gpkg", "z": "height"}))
    assert inputs.site.buildings.height_m.tolist() == [9] * 3


def test_another_column_far_away_shows_the_decimal_mark(tmp_path, monkeypatch):
    given = houses().assign(height="9,250", eaves=far("7,5", "7"))
    lower_the_limits(monkeypatch)
    inputs = read(project_of(tmp_path, buildings=given))
    assert inputs.site.buildings.height_m.tolist() == [9.25] * 3


def test_a_far_road_shows_that_lorries_are_per_day(tmp_path, monkeypatch):
    given = roads(AADT=10_000.0, HGV=far(2000.0, 100.0), HGV_SPD=50.0).drop(columns="LV")
    project = project_of(tmp_path, roads=given)
    whole = read(project).emission_table().set_index("id")
    lower_the_limits(monkeypatch)
    inputs = read(project)
    windowed = inputs.emission_table().set_index("id")
    assert len(windowed) == 6
    pd.testing.assert_frame_equal(windowed, whole.loc[windowed.index])
    assert any("taken as per day" in each for each in inputs.findings.warnings)


def test_no_column_is_read_whole_if_the_window_settles_the_rules(tmp_path, monkeypatch):
    given = houses().assign(height="9,5", population=[np.nan, 2] * 12 + [2], parcel="1.234")
    lower_the_limits(monkeypatch)
    monkeypatch.setattr(WholeFile, "column", lambda _, heading: pytest.fail(heading))
    assert counted_people(with_exposure(tmp_path, buildings=given)) == 0


@pytest.mark.parametrize(
    ("name", "in_cell", "ends_m", "warns"),
    [
        ("population", 3, 2000, True),
        ("districts", 3, 2000, True),
        ("districts", 3, 100, False),
    ],
)
def test_shifts_that_end_at_the_window_are_a_warning(
    tmp_path, monkeypatch, name, in_cell, ends_m, warns
):
    """A house of four stands on each border between two cells, and the end cells have two."""
    borders = np.arange(0, ends_m + 1, 50)
    given = frame(shapely.box(borders - 5, 20, borders + 5, 30), height=9.0, population=4)
    given = pd.concat([given, houses()[:4].assign(population=0)])
    west = np.append(-50, borders)
    people = [2, in_cell, *[4] * (len(west) - 3), 2]
    cells = frame(shapely.box(west, 0, west + 50, 50), population=people)
    lower_the_limits(monkeypatch)
    findings = read(with_exposure(tmp_path, buildings=given, **{name: cells})).findings
    assert any("beyond what is read" in each for each in findings.warnings) == warns
