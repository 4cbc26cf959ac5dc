"""A set of files changes as one, whatever happens to the writer and whatever is open."""

import errno
import itertools
import json
import os
import shutil
import sys
from pathlib import Path

import pytest

from cnossos_grid.store.folder import lock_folder, settle
from cnossos_grid.store.open_files import FilesInUseError
from cnossos_grid.store.reading import open_with_record
from cnossos_grid.store.replacing import replacing
from tests.store.holding import Holding, visible

RECORD = "record.json"
OLD = {"a.tif": b"old", "stale.csv": b"old", "sub/b.csv": b"old"}
NEW = {"a.tif": b"new", "added.csv": b"new", "sub/b.csv": b"new"}
MINE = {"notes.txt": b"mine"}

HAS_LINKS = [False] if sys.platform == "win32" else [False, True]
with_and_without_links = pytest.mark.parametrize("has_links", HAS_LINKS)


@pytest.fixture(autouse=True)
def no_flushing(monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: None)


@pytest.fixture
def out(tmp_path):
    publish(directory := tmp_path / "out", OLD)
    (directory / "notes.txt").write_text("mine")
    return directory


def publish(directory, files, meanwhile=lambda: None):
    with lock_folder(directory) as scratch, replacing(directory, scratch) as replacement:
        for folder in sorted({Path(name).parent for name in files}):
            own = {Path(n).name: text for n, text in files.items() if Path(n).parent == folder}
            new = replacement.own_files(directory / folder, (), RECORD)
            for name, text in own.items():
                (new.stage / name).write_bytes(text)
            new.finish({"program": "cnossos-grid", "files": [*own, RECORD]})
        meanwhile()


def blocked(directory, files):
    with pytest.raises(FilesInUseError) as caught:
        publish(directory, files)
    return caught.value


def next_command(directory):
    with lock_folder(directory), lock_folder(directory / "sub"):
        pass


def results(directory):
    return {name: text for name, text in visible(directory).items() if RECORD not in name}


def at_rest(directory):
    assert not any(path.is_symlink() or path.name[0] == "." for path in directory.rglob("*"))
    assert not list(directory.glob("waiting-*"))
    return results(directory)


def moments_of(action, directory, monkeypatch, prefix):
    """After each change, a copy of the folder: what a reader sees, and what a kill would leave."""
    moments, is_copying = [], []

    def copying(call):
        def call_and_copy(*arguments, **options):
            call(*arguments, **options)
            if not is_copying:
                is_copying.append(True)
                copy = directory.with_name(f"{prefix}{len(moments)}")
                moments.append(shutil.copytree(directory, copy, symlinks=True))
                is_copying.clear()

        return call_and_copy

    with monkeypatch.context() as patch:
        for name in ("replace", "rename", "unlink", "rmdir"):
            patch.setattr(os, name, copying(getattr(os, name)))
        action()
    return moments


@with_and_without_links
def test_the_new_set_replaces_the_old_with_its_side_files_and_others_stay(
    out, monkeypatch, has_links
):
    Holding(monkeypatch, has_links=has_links)
    for name in ("a.tif.aux.xml", "a.tif.ovr"):
        (out / name).write_text("old statistics")
    (out / "sub/b.csv").chmod(0o444)
    publish(out, NEW)
    assert at_rest(out) == NEW | MINE
    assert (out / "sub/b.csv").stat().st_mode == (out / "notes.txt").stat().st_mode


def test_a_failed_writer_changes_nothing(out):
    with pytest.raises(TypeError):
        publish(out, NEW | {"sub/b.csv": None})
    assert at_rest(out) == OLD | MINE


@with_and_without_links
def test_a_kill_at_any_step_mixes_nothing_and_the_next_command_puts_it_right(
    out, monkeypatch, has_links
):
    Holding(monkeypatch, has_links=has_links)
    old = visible(out)
    moments = moments_of(lambda: publish(out, NEW), out, monkeypatch, "killed")
    new, seen = visible(out), [visible(moment) for moment in moments]
    if has_links:
        assert [files for files, _ in itertools.groupby(seen)] == [old, new]
    else:
        assert MINE in seen
        assert all(files.items() <= old.items() or files.items() <= new.items() for files in seen)
        assert all(files in (old, new) for files in seen if RECORD in files)
    for moment in moments:
        settle(moment / "sub")  # as a reader of the subfolder alone would
        assert visible(moment) in (old, new)
        next_command(moment)
        assert (visible(moment), at_rest(moment)) == (new, NEW | MINE), "the work is not lost"


def test_a_second_kill_while_the_first_is_put_right_mixes_nothing(out, monkeypatch):
    Holding(monkeypatch)
    moments = moments_of(lambda: publish(out, NEW), out, monkeypatch, "killed")
    half_out = next(each for each in moments if results(each).keys() == {"sub/b.csv", *MINE})
    for again in moments_of(lambda: next_command(half_out), half_out, monkeypatch, "again"):
        assert len(set(results(again).values()) - {b"mine"}) <= 1
        next_command(again)
        assert at_rest(again) == NEW | MINE


def test_a_file_saved_after_a_kill_under_the_name_of_a_result_is_kept(out, monkeypatch):
    Holding(monkeypatch)
    moments = moments_of(lambda: publish(out, NEW), out, monkeypatch, "killed")
    emptied = [moment for moment in moments if "a.tif" not in results(moment)]
    for moment in (emptied[0], emptied[-1]):  # one goes back first, and the other goes on
        (moment / "a.tif").write_text("saved")
        next_command(moment)
        assert at_rest(moment) == NEW | MINE
        assert [path.read_text() for path in moment.glob("edited-*/*")] == ["saved"]


@with_and_without_links
@pytest.mark.parametrize("error", [KeyboardInterrupt, OSError(errno.EIO, "Input/output error")])
def test_a_failure_of_any_rename_leaves_one_whole_set(tmp_path, monkeypatch, has_links, error):
    Holding(monkeypatch, has_links=has_links)
    replace, outcomes = os.replace, []
    for failing in itertools.count():
        publish(out := tmp_path / str(failing), OLD)
        calls = itertools.count(-failing)

        def fail_once(*paths, calls=calls):
            if not next(calls):
                raise error
            replace(*paths)

        with monkeypatch.context() as patch:
            patch.setattr(os, "replace", fail_once)
            try:
                publish(out, NEW)
            except (KeyboardInterrupt, OSError):
                outcomes.append(results(out))
            else:
                break
        next_command(out)
        assert at_rest(out) == outcomes[-1]
    assert outcomes.count(OLD) >= 8 and all(each in (OLD, NEW) for each in outcomes)


@pytest.mark.parametrize("tells", [True, False])
def test_open_files_are_all_named_and_the_new_set_waits_for_the_next_command(
    out, monkeypatch, tells
):
    system, before = Holding(monkeypatch), visible(out)
    system.held, system.tells = {out / "stale.csv", out / "sub/b.csv"}, tells
    error = blocked(out, NEW)
    assert f"close stale.csv and {Path('sub/b.csv')} and run" in str(error)
    assert str(error.kept) in str(error) and error.kept.parent == out
    assert (visible(out), results(error.kept)) == (before, NEW)

    next_command(out)
    assert (visible(out), results(error.kept)) == (before, NEW)
    system.held = {error.kept / "a.tif"}  # the user looks at the new map
    next_command(out)
    assert (visible(out), results(error.kept)) == (before, NEW)

    (error.kept / "a.tif.aux.xml").write_text("from QGIS")
    (out / "stale.csv").write_text("saved on closing")
    system.held = set()
    next_command(out)
    assert at_rest(out) == NEW | MINE
    copy = json.loads((out / RECORD).read_text())["edited_copies"]["stale.csv"]
    assert (out / copy).read_text() == "saved on closing"
    publish(out, NEW)
    assert len(list(out.glob("edited-*"))) == 1, "the amended record is no edit"


@with_and_without_links
def test_any_one_file_that_cannot_be_renamed_leaves_the_old_set(out, monkeypatch, has_links):
    system, before = Holding(monkeypatch, has_links=has_links), visible(out)
    system.tells = False
    for name in sorted({*before, *NEW} - {*MINE}):
        system.held = {out / name}
        error = blocked(out, NEW)
        assert [path.name for path in error.files] == [Path(name).name]
        assert (visible(out), list(out.glob("waiting-*"))) == (before, [error.kept])
        shutil.rmtree(error.kept)


def test_a_file_that_a_scanner_holds_for_a_moment_is_waited_for(out, monkeypatch):
    system = Holding(monkeypatch)
    monkeypatch.setattr("time.sleep", lambda _: system.held.clear())
    publish(out, NEW, lambda: system.held.update(out.glob(".publishing/*/new/a.tif")))
    assert (system.refusals, at_rest(out)) == (1, NEW | MINE)


def test_a_new_file_that_stays_held_waits_where_it_was_written(out, monkeypatch):
    system = Holding(monkeypatch)
    with pytest.raises(FilesInUseError) as caught:
        publish(out, NEW, lambda: system.held.update(out.glob(".publishing/*/new/sub/b.csv")))
    assert (results(out), results(caught.value.kept)) == (OLD | MINE, NEW)
    system.held.clear()
    next_command(out)
    assert at_rest(out) == NEW | MINE


def test_an_older_waiting_set_gives_way_unless_it_is_edited_and_is_never_published(
    out, monkeypatch, caplog
):
    system = Holding(monkeypatch)
    system.held = {out / "a.tif"}
    nights = [NEW | {"a.tif": f"night {number}".encode()} for number in range(5)]
    blocked(out, nights[0])
    edited = blocked(out, nights[1]).kept
    assert list(out.glob("waiting-*")) == [edited]

    (edited / "added.csv").write_text("my remarks")
    looked_at = blocked(out, nights[2]).kept
    assert f"{edited} has been edited" in caplog.text

    system.held = {looked_at / "a.tif"}
    publish(out, nights[3])
    assert results(looked_at) == nights[2]
    system.held.clear()
    next_command(out)
    assert (results(out), list(out.glob("waiting-*"))) == (nights[3] | MINE, [edited])
    assert (edited / "added.csv").read_text() == "my remarks"


def test_a_waiting_set_that_is_replaced_only_in_part_is_left_to_the_user(out, monkeypatch, caplog):
    Holding(monkeypatch).held = {out / "sub/b.csv"}
    kept = blocked(out, NEW).kept
    publish(out, {"a.tif": b"newest"})
    monkeypatch.undo()
    next_command(out)
    assert (results(out)["a.tif"], results(kept)) == (b"newest", NEW)
    assert f"{kept} has earlier results" in caplog.text


def test_a_folder_that_has_taken_the_name_of_a_result_is_not_removed(out):
    with pytest.raises(OSError, match=r"added\.csv is a folder.*complete in"):
        publish(out, NEW, (out / "added.csv").mkdir)
    assert results(out) == OLD | MINE and (out / "added.csv").is_dir()


def test_a_journal_moves_nothing_outside_its_folder(out):
    (work := out / ".publishing/1").mkdir(parents=True)
    (work / "emptied").mkdir()
    journal = {"format_version": 1, "incoming": ["../elsewhere"], "outgoing": []}
    (work / "switch.json").write_text(json.dumps(journal))
    with pytest.raises(OSError, match="is damaged"):
        settle(out)


@pytest.mark.skipif(sys.platform == "win32", reason="needs links")
def test_the_links_that_a_killed_earlier_release_left_become_files(out):
    (out / ".publishing/old").mkdir(parents=True)
    (out / ".publishing/current").symlink_to("old")
    (out / "a.tif").rename(out / ".publishing/old/a.tif")
    (out / "a.tif").symlink_to(".publishing/current/a.tif")
    next_command(out)
    assert at_rest(out) == OLD | MINE


def test_a_reader_that_is_overtaken_by_a_run_starts_again(out):
    runs = iter([lambda: publish(out, NEW), lambda: None])

    def open_late():
        next(runs)()
        return (out / "a.tif").open("rb")

    record, file = open_with_record(out / RECORD, open_late)
    with file:
        assert (file.read(), "added.csv" in json.loads(record)["files"]) == (b"new", True)
