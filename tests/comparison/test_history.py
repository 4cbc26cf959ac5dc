"""The history and the thresholds of `diff`."""

import json

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import cnossos_grid
from cnossos_grid.export import history as history_files
from cnossos_grid.store.open_files import FilesInUseError
from tests.cli.test_cli import cli

DOUBLE_DB = 10 * np.log10(2)


@pytest.fixture
def without_charts(monkeypatch):
    """Each takes longer than a run."""
    monkeypatch.setattr(history_files, "draw_history", lambda *_: None)


def table_in(folder):
    return pd.read_csv(folder / "history.csv")


def test_each_run_has_one_row_and_an_alert_comes_after_the_files(town):
    old, history, out = town.run("old"), town.folder / "history", town.folder / "change"
    town.scale_traffic(2)
    new = town.run("new")
    result = cli("diff", old, new, "--out", out, "--history", history, "--alert-db", 2.5)
    assert result.exit_code == 3
    assert "at receivers is up to 3.0" in result.stderr
    assert len(json.loads((out / "summary.json").read_bytes())["alerts"]) == 3

    table = table_in(history)
    assert table.iloc[1][["paired", "changed"]].tolist() == ["no", "roads"]
    for row, folder in enumerate((old, new)):
        above = pd.read_csv(folder / "exposure_above.csv").set_index("above").people
        annoyed = pd.read_csv(folder / "health.csv").highly_annoyed.item()
        for edge in (55, 65, 75):
            assert table[f"people_Lden_all_above_{edge}"][row] == pytest.approx(above[edge], 1e-3)
        assert table.highly_annoyed_road[row] == pytest.approx(annoyed, abs=1e-3)
        assert table.Lden_at_007[row] == pd.read_csv(folder / "receivers.csv").Lden[0]
    assert table["Lnight_at_Süd $a$"].diff()[1] == pytest.approx(DOUBLE_DB, abs=0.01)
    assert Image.open(history / "history.png").height > 1000


def test_thresholds_apply_where_they_are_asked_for(town, without_charts):
    town.place_receivers({"in front": (90, 8)})
    old, history = town.run("old"), town.folder / "history"
    town.add_barrier((-50, 22), (170, 22))
    both = ("diff", old, town.run("new"), "--history", history)
    for options, status in [
        ("--alert-db 5 --alert-at receivers", 0),
        ("--alert-db 5 --alert-at receivers --alert-at facades", 3),
        ("--alert-db 5 --alert-at cells", 3),
        ("--alert-db 40 --alert-people 40", 0),
        ("--alert-people 39", 3),
        ("--alert-db nan", 2),
        ("--alert-db 1 --alert-at roofs", 2),
        ("--alert-at cells", 2),
    ]:
        assert cli(*both, *options.split()).exit_code == status, options
    assert len(table_in(history)) == 2


def test_a_threshold_that_nothing_could_pass_is_refused(street, tmp_path):
    cnossos_grid.update(street, out=(out := tmp_path / "out"))
    with pytest.raises(cnossos_grid.InputError, match=r"--alert-people needs .*exposure\.enabled"):
        cnossos_grid.diff(out, out, out=tmp_path / "change", alert_people=5)
    assert cli("diff", out, out).exit_code == 2
    assert not (tmp_path / "change").exists()


def test_the_history_outlasts_edits_damage_and_other_settings(
    town, without_charts, monkeypatch, caplog
):
    first, history = town.run("first"), town.folder / "history"
    cnossos_grid.diff(first, first, history=history, history_receivers=["007", "far"])
    before = table_in(history)
    assert [name for name in before if "Lden_at" in name] == ["Lden_at_007", "Lden_at_far"]

    # The table is edited, a line is cut short, one receiver moves and one is renamed.
    (history / "history.csv").write_text("my notes")
    with (history / "nights.jsonl").open("a") as journal:
        journal.write('{"format_version":1,"ru')
    town.place_receivers({"007": (20, 50), "8": (100, 70)})
    second = town.run("second")
    cnossos_grid.diff(first, second, history=history, history_receivers=["007", 8, "far"])
    table = table_in(history)
    assert table.Lden_at_8.tolist() == [before.Lden_at_far[0]] * 2
    assert table["Lden_at_007 (2)"][0] == before.Lden_at_007[0]
    assert table.Lden_at_007.isna().tolist() == [True, False]
    assert next(history.glob("edited-*/history.csv")).read_text() == "my notes"
    assert "line 2 is damaged" in caplog.text and "no receiver has the id far" in caplog.text

    # The table is open on Windows, on a night whose map cannot be compared with the last.
    def refuse(*_):
        raise FilesInUseError([history / "history.csv"])

    town.project.write_text(town.project.read_text().replace("[grid]", "[grid]\nspacing = 20"))
    town.place_receivers({"new": (5, 70)})
    third = town.run("third")
    with monkeypatch.context() as patch, pytest.raises(cnossos_grid.InputError, match="spacing"):
        patch.setattr("cnossos_grid.store.new_set.publish", refuse)
        cnossos_grid.diff(second, third, history=history)
    assert len(table_in(history)) == 2
    cnossos_grid.diff(third, third, history=history)
    assert table_in(history).changed[2] == "receivers grid.spacing"

    (history / "nights.jsonl").unlink()
    cnossos_grid.diff(third, third, history=history)
    assert len(pd.read_csv(next(history.glob("history-*.csv")))) == 3
