"""A rerun keeps what the user has edited, says where, and carries on."""

import json
import logging
import os
import shutil
import sqlite3
import sys
import time
from contextlib import closing
from datetime import UTC, datetime

import geopandas
import pytest
import shapely

import cnossos_grid
from cnossos_grid.store.replacing import refuse_foreign_files, replacing_own_files
from tests.cli.test_cli import cli

RECORD = "run.json"
OLD = {"a.qml": "cnossos-grid: old", "b.csv": "old", "stale.csv": "old"}
NEW = {"a.qml": "cnossos-grid: new", "b.csv": "new"}
NO_URL = "a!b;c" if sys.platform == "win32" else "a!b;c?d"  # Windows allows no "?"
NAMES = [*OLD, "c.gpkg", RECORD]
HOUR_S = 3600


def publish(out, files):
    refuse_foreign_files(out, NAMES, RECORD)
    with replacing_own_files(out, NAMES, RECORD) as new:
        for name, text in files.items():
            (new.stage / name).write_text(text)
        return new.finish({"program": "cnossos-grid", "files": [*files, RECORD]})


def kept(out, record, key="edited_copies"):
    return {name: (out / copy).read_text() for name, copy in record[key].items()}


def folders(out):
    return [path.name for path in out.iterdir() if path.is_dir()]


def without_hashes(out):
    """As the first release left it, an hour ago."""
    out.mkdir()
    then_s = time.time() - HOUR_S
    record = {"program": "cnossos-grid", "files": [*OLD, RECORD], "times_s": {"output": 1}}
    record["finished"] = datetime.fromtimestamp(then_s, UTC).isoformat(timespec="seconds")
    for name, text in (OLD | {RECORD: json.dumps(record)}).items():
        (out / name).write_text(text)
        os.utime(out / name, (then_s, then_s))
    return out


def test_each_edit_gets_its_own_copy_and_an_unedited_rerun_makes_none(tmp_path):
    publish(tmp_path, OLD)
    (tmp_path / "b.csv").touch()
    assert publish(tmp_path, OLD)["warnings"] == folders(tmp_path) == []

    edits = [{"a.qml": "first", "stale.csv": "mine"}, {"a.qml": "second"}]
    records = []
    for files in edits:
        for name, text in files.items():
            (tmp_path / name).write_text(text)
        records.append(publish(tmp_path, NEW))
    assert publish(tmp_path, NEW)["edited_copies"] == {}
    assert [kept(tmp_path, record) for record in records] == edits
    assert (tmp_path / "a.qml").read_text() == NEW["a.qml"]
    assert not (tmp_path / "stale.csv").exists()


@pytest.mark.parametrize("edit", [lambda text: text.replace("{", '{"note": 1,', 1), lambda _: "?"])
def test_the_record_is_a_result_too(tmp_path, edit):
    publish(tmp_path, OLD)
    (tmp_path / RECORD).write_text(text := edit((tmp_path / RECORD).read_text()))
    (tmp_path / "b.csv").write_text("mine")
    record = publish(tmp_path, NEW)
    assert kept(tmp_path, record)[RECORD] == text
    assert (kept(tmp_path, record) | kept(tmp_path, record, "unverified_copies"))["b.csv"] == "mine"


@pytest.mark.skipif(sys.platform == "win32", reason="there an open file is not replaced")
def test_edits_still_in_the_write_ahead_log_are_kept_and_do_not_reach_the_new_file(tmp_path):
    publish(tmp_path, {"c.gpkg": ""})
    with closing(sqlite3.connect(tmp_path / "c.gpkg")) as database:
        database.execute("PRAGMA journal_mode = WAL")
    with replacing_own_files(out := tmp_path / "out", NAMES, RECORD) as new:
        shutil.copy(tmp_path / "c.gpkg", new.stage)
        new.finish({"program": "cnossos-grid", "files": ["c.gpkg", RECORD]})
    with closing(sqlite3.connect(out / "c.gpkg")) as database:
        database.executescript("CREATE TABLE notes AS SELECT 'mine'")
        assert (out / "c.gpkg").read_bytes() == (tmp_path / "c.gpkg").read_bytes()
        copy = publish(out, {"c.gpkg": "new"})["edited_copies"]["c.gpkg"]
        assert [path.name for path in out.glob("c.gpkg*")] == ["c.gpkg"]
    with closing(sqlite3.connect(out / copy)) as database:
        assert database.execute("SELECT * FROM notes").fetchall() == [("mine",)]


def test_a_copy_that_fails_leaves_the_edit_in_place(tmp_path, monkeypatch):
    publish(tmp_path, OLD)
    (tmp_path / "b.csv").write_text("mine")

    def fail(*_):
        raise OSError("no room")

    monkeypatch.setattr(shutil, "copyfileobj", fail)
    with pytest.raises(OSError, match="no room"):
        publish(tmp_path, NEW)
    assert ((tmp_path / "b.csv").read_text(), folders(tmp_path)) == ("mine", [])


def test_a_file_that_the_record_does_not_list_is_still_refused(tmp_path):
    publish(tmp_path, NEW)
    (tmp_path / "stale.csv").write_text("mine")
    with pytest.raises(cnossos_grid.InputError, match=r"stale\.csv"):
        publish(tmp_path, OLD)


def test_without_hashes_the_times_tell_what_was_edited(tmp_path):
    out = without_hashes(tmp_path / "out")
    (out / "b.csv").write_text("mine")
    assert kept(out, publish(out, NEW)) == {"b.csv": "mine"}
    assert len(folders(out)) == 1


def test_a_copy_without_hashes_raises_no_false_alarm_and_loses_no_edit(tmp_path):
    (without_hashes(tmp_path / "old") / "b.csv").write_text("before the copying")
    out = shutil.copytree(tmp_path / "old", tmp_path / "out", copy_function=shutil.copy)
    (out / "stale.csv").write_text("after the copying")
    os.utime(out / "stale.csv", (time.time() + HOUR_S,) * 2)
    record = publish(out, NEW | {"a.qml": OLD["a.qml"]})
    assert kept(out, record) == {"stale.csv": "after the copying"}
    in_case = kept(out, record, "unverified_copies")
    assert (set(in_case), in_case["b.csv"]) == ({"b.csv", RECORD}, "before the copying")


def test_a_run_warns_and_carries_on_in_a_folder_whose_name_is_no_url(street):
    street.write_text(street.read_text() + "[run]\ncheck_error = false\n[output]\ncontours = true")
    out = street.parent / NO_URL
    cnossos_grid.update(street, out=out)
    edits = dict.fromkeys(["Lden.tif", "contours.gpkg"], "mine")
    for name, text in edits.items():
        (out / name).write_text(text)
    result = cli("run", street, "--out", out)
    record = json.loads((out / "run.json").read_text())
    assert (result.exit_code, kept(out, record)) == (0, edits)
    assert result.stderr.splitlines() == [f"warning: {each}" for each in record["warnings"]]
    assert str(out / record["edited_copies"]["Lden.tif"]) in record["warnings"][0]
    assert (out / "contours.gpkg").read_bytes().startswith(b"SQLite")


def test_check_keeps_an_edited_list_of_problems(street, caplog):
    buildings, out = street.parent / "buildings.gpkg", street.parent / NO_URL
    sound = buildings.read_bytes()
    corners = [(500_040, 5_700_030), (500_070, 5_700_060), (500_070, 5_700_030)]
    bow_tie = shapely.Polygon([*corners, (500_040, 5_700_060)])
    geopandas.GeoDataFrame({"height": [10]}, geometry=[bow_tie], crs=25832).to_file(buildings)
    for _ in range(2):
        cnossos_grid.check(street, out=out)
    assert ((out / "problems.gpkg").is_file(), folders(out)) == (True, [])

    (out / "problems.gpkg").write_text("mine")
    buildings.write_bytes(sound)
    with caplog.at_level(logging.WARNING, logger="cnossos_grid"):
        cnossos_grid.check(street, out=out)
    (copy,) = out.rglob("problems.gpkg")
    assert (copy.read_text(), str(copy) in caplog.text) == ("mine", True)
