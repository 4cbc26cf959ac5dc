"""Railways, barriers and junctions by window, and the commands that read around a place."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest
import shapely

import cnossos_grid
from tests.prepare.test_whole_columns import AREA, far
from tests.prepare.test_windows import (
    EAST,
    NORTH,
    XS,
    frame,
    houses,
    lower_the_limits,
    project_of,
    read,
    roads,
)


def along(y: float, length_m: float = 250) -> list[shapely.LineString]:
    return [shapely.LineString([(x, y), (x + length_m, y)]) for x in XS]


def with_railways(folder: Path, **traffic: Any) -> dict[str, Any]:
    ids = [f"{number:03}" for number in range(25)]
    trains = {"section": [*range(25), 99], "train": "example_regional", "trains": 4, "speed": 80}
    tracks = frame(along(70), section=ids, bridge=np.where((XS >= 0) & (XS < 1500), "plus10", ""))
    return project_of(folder, railways=tracks, rail_traffic=pd.DataFrame(trains | traffic))


def test_levels_and_people_are_those_of_the_whole_files(tmp_path, monkeypatch):
    """The railway's bridge ends on a hill, and a long wall passes a far bridge of a road.

    Only far features show the unit of `hgv_pct`, the decimal mark, and that homes have counts.
    """
    corners = [(x, y, 0.0) for x in (-4000, 400, 1200) for y in (-3000, 3000)]
    corners += [(x, y, 60.0) for x in (1400, 4000) for y in (-3000, 3000)]
    terrain = frame([None] * len(corners)).set_geometry(
        shapely.points(np.add(corners, (EAST, NORTH, 0))), crs=25832
    )
    long_wall = shapely.LineString([(-30, 8), (-30, 1500)])
    next_wall = shapely.LineString([(-30.05, 1500), (-200, 1500)])
    far_bridge = frame([shapely.LineString([(-60, 1200), (0, 1200)])], LV=9, LV_SPD=50, height=5)
    network = pd.concat([roads(hgv_pct=far(20.0, 0.5)), far_bridge.assign(bridge=1)])
    given = houses().assign(height=far("7,5", "9,250"), population=far(4.0, np.nan))
    given.to_parquet(tmp_path / "houses.parquet")
    project = with_railways(tmp_path) | {"exposure": {"enabled": True}}
    project["output"] = {"report": False, "contours": False}
    project["layers"] |= project_of(
        tmp_path,
        roads=network.rename(columns={"LV": "TV"}).assign(HGV_SPD=50),
        buildings=tmp_path / "houses.parquet",
        area=AREA,
        barriers=frame([*along(68.5), long_wall, next_wall], height=2.0),
        junctions=frame(shapely.points(XS + 30, 0), type="lights"),
        terrain=terrain,
    )["layers"]
    whole = cnossos_grid.run(project, out=tmp_path / "a")
    lower_the_limits(monkeypatch)
    windowed = cnossos_grid.run(project, out=tmp_path / "b")

    for name in whole.data_vars:
        np.testing.assert_array_equal(windowed[name], whole[name])
    for name in ("exposure.csv", "building_exposure.csv"):
        assert (tmp_path / "b" / name).read_text() == (tmp_path / "a" / name).read_text()
    record = (tmp_path / "b" / "run.json").read_text()
    in_part = set(re.findall(r'"(\w+) [^"]*the map needs only', record))
    assert in_part == {"roads", "railways", "barriers", "junctions", "buildings"}
    assert "no such `section` (1 feature: row 26)" in record


def test_railways_with_idling_are_read_whole(tmp_path, monkeypatch):
    lower_the_limits(monkeypatch)
    assert len(read(with_railways(tmp_path, idling_night=1)).source_ids["rail"]) == 25


def test_a_place_without_barriers_is_no_fault(tmp_path, monkeypatch):
    lower_the_limits(monkeypatch)
    walls = frame([*along(2000), *along(-2000)], height=2.0)
    findings = read(project_of(tmp_path, barriers=walls)).findings
    assert any("none of its 50 features" in each for each in findings.defaults)
    assert not any("none of its" in each for each in findings.warnings)


@pytest.fixture
def without_bounds(tmp_path) -> dict[str, Any]:
    return project_of(tmp_path) | {"grid": {}, "exposure": {"enabled": True}}


def test_explain_reads_around_its_place(without_bounds, monkeypatch, caplog):
    at = (EAST + 2005, NORTH + 15)
    whole = cnossos_grid.explain(without_bounds, at)
    lower_the_limits(monkeypatch)
    with caplog.at_level("INFO", "cnossos_grid"):
        windowed = cnossos_grid.explain(without_bounds, at)
    pd.testing.assert_frame_equal(windowed.sources, whole.sources, check_exact=True)
    assert caplog.text.count("the map needs only") == 2


def test_a_section_reads_around_its_line(without_bounds, monkeypatch, caplog):
    line = [(EAST + 2005, NORTH - 10), (EAST + 2005, NORTH + 40)]
    whole = cnossos_grid.section(without_bounds, line, height=10, spacing=5)
    lower_the_limits(monkeypatch)
    with caplog.at_level("INFO", "cnossos_grid"):
        windowed = cnossos_grid.section(without_bounds, line, height=10, spacing=5)
    np.testing.assert_array_equal(windowed["Lden"], whole["Lden"])
    assert caplog.text.count("the map needs only") == 2


def test_a_barrier_is_sized_from_what_is_around_it(without_bounds, monkeypatch, caplog):
    line = frame([shapely.LineString([(1980, 6), (2030, 6)])])
    options = {"target": 58, "within": 50, "section_length": 50, "max_height": 3}
    whole = cnossos_grid.size_barrier(without_bounds, line, **options)
    lower_the_limits(monkeypatch)
    with caplog.at_level("INFO", "cnossos_grid"):
        windowed = cnossos_grid.size_barrier(without_bounds, line, **options)
    pd.testing.assert_frame_equal(windowed.points, whole.points, check_exact=True)
    assert windowed.sections["height"].tolist() == whole.sections["height"].tolist()
    assert whole.sections["height"].max() > 0
    assert caplog.text.count("the map needs only") == 2
