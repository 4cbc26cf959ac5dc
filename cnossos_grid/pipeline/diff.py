"""The steps of `diff`: record the runs in a history, compare them, and check the thresholds."""

import logging
from collections.abc import Collection
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from cnossos_grid.comparison.alerts import Thresholds, find_alerts
from cnossos_grid.comparison.history import Night, exposure_figures, receiver_levels
from cnossos_grid.comparison.pairing import pair_up
from cnossos_grid.comparison.people import people_changes
from cnossos_grid.comparison.stored import StoredRun
from cnossos_grid.comparison.summary import describe_summary, summarise
from cnossos_grid.export.difference import (
    DIFFERENCE_FILES,
    SUMMARY,
    check_difference_folder,
    write_difference,
)
from cnossos_grid.export.receivers import read_labels
from cnossos_grid.findings import InputError, written
from cnossos_grid.store.changes import changes_between
from cnossos_grid.store.folder import lock_folder
from cnossos_grid.store.open_files import FilesInUseError
from cnossos_grid.store.replacing import replacing_own_files

_log = logging.getLogger("cnossos_grid")


def diff_steps(
    old_folder: Path,
    new_folder: Path,
    out: Path | None,
    history: Path | None,
    receiver_ids: Collection[str],
    thresholds: Thresholds,
) -> dict[str, Any]:
    """Returns the summary."""
    with ExitStack() as files:
        new, old, pair = files.enter_context(StoredRun(new_folder)), None, None
        thresholds.refuse_if_idle(new)
        if out is not None:
            check_difference_folder(out)
        try:
            old = files.enter_context(StoredRun(old_folder))
            pair = pair_up(old, new)
        except InputError:
            if history is not None:  # a night that cannot be compared still has its figures
                _extend_history(history, old, new, False, receiver_ids)
            raise
        if history is not None:
            _extend_history(history, old, new, not pair.scatter_db, receiver_ids)
        people = people_changes(pair)
        summary = summarise(pair, people)
        summary["alerts"], warnings = find_alerts(summary, thresholds)
        summary["warnings"] += warnings
        if out is not None:
            try:
                with replacing_own_files(out, DIFFERENCE_FILES, SUMMARY) as new_files:
                    summary = write_difference(pair, summary, people, new, new_files)
            except FilesInUseError:
                _log_alerts(summary)  # they must not wait with the files
                raise
    if out is not None or old_folder != new_folder:
        for line in describe_summary(summary):
            _log.info(line)
    if out is not None:
        names = summary["files"]
        _log.info("Wrote %s to %s", ", ".join(names), out, extra=written(out, names))
    _log_alerts(summary)
    return summary


def _log_alerts(summary: dict[str, Any]) -> None:
    for alert in summary["alerts"]:
        _log.warning("alert: %s", alert)


def _extend_history(
    folder: Path, old: StoredRun | None, new: StoredRun, paired: bool, ids: Collection[str]
) -> None:
    """The old run is added too if it is missing, as after a night that was cut short."""
    from cnossos_grid.export import history  # Matplotlib takes longer than a small comparison

    history.check_history_folder(folder)
    warnings: list[str] = []
    with lock_folder(folder) as scratch:
        known = history.read_nights(folder, warnings)
        added: list[Night] = []
        for run in filter(None, (old, new)):
            night = Night.bare(run.record)
            if any(night.run == each.run for each in (*known, *added)):
                continue
            changes = run.record.get("changes") or {}
            if run is new and old is not None:
                night.paired, changes = paired, changes_between(old.record, new.record)
            night.changed = [name for names in changes.values() for name in names]
            night.figures = exposure_figures(run, warnings)
            labels = read_labels(run.folder, run.record)
            night.receivers = receiver_levels(run, labels, ids, warnings)
            added.append(night)
        count = history.add_nights(folder, known, added, scratch, warnings)
    for warning in warnings:
        _log.warning("warning: %s", warning)
    _log.info("The history in %s has %s night%s.", folder, f"{count:,}", "s" * (count > 1))
