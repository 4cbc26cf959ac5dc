"""One project by several methods, side by side."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from cnossos_grid.comparison.pairing import pair_up
from cnossos_grid.comparison.people import people_changes
from cnossos_grid.comparison.stored import StoredRun
from cnossos_grid.comparison.summary import summarise
from cnossos_grid.export.csv_tables import write_csv
from cnossos_grid.export.difference import DIFFERENCE_FILES, SUMMARY, write_difference
from cnossos_grid.export.receivers import read_labels
from cnossos_grid.export.workbook import write_small_workbook
from cnossos_grid.findings import Findings, InputError
from cnossos_grid.levels import FORMAT_VERSION, INDICATORS
from cnossos_grid.project import Project, load_project
from cnossos_grid.project.methods import METHODS
from cnossos_grid.store.folder import lock_folder
from cnossos_grid.store.replacing import (
    Replacement,
    files_to_replace,
    is_detached,
    replacing,
    warn_of_open_files,
)
from cnossos_grid.store.results import check_output_folder, results_to_replace
from cnossos_grid.version import PROGRAM, VERSION

_RECORD, _RECEIVERS, _PEOPLE = "comparison.json", "receivers.csv", "people.csv"
_WORKBOOK = "comparison_tables.xlsx"
_NAMES = (_RECEIVERS, _PEOPLE, _WORKBOOK, _RECORD)
_VARIANTS = {name: (name, None) for name in METHODS} | {
    f"bub{year}": ("bub", year) for year in (2018, 2021)
}
_OTHER_SOURCES = ("railways", "rail_traffic", "sources", "directivity", "car_parks")

_Run = Callable[[Project, Replacement], dict[str, Any]]

_log = logging.getLogger("cnossos_grid")


def variants_of(project: Project, methods: Sequence[str], out: Path) -> dict[str, Project]:
    """The project as each method is to run it: with its roads alone, into a folder of its own."""
    names = [
        word.lower().replace("-", "") for each in methods for word in each.replace(",", " ").split()
    ]
    if len(set(names)) < 2 or not set(names) <= set(_VARIANTS):
        raise InputError(
            f"--methods is {' '.join(methods)}; give two or more of {', '.join(_VARIANTS)}"
        )
    if project.layers.roads is None:
        raise InputError("the methods have only roads in common, and there is no `layers.roads`")
    if others := [name for name in _OTHER_SOURCES if name in project.layers.given()]:
        _log.warning("warning: only roads are compared, so this is left out: %s", ", ".join(others))
    variants = {name: _variant(project, name, out) for name in names}
    _check_folders(variants, out)
    return variants


def _check_folders(variants: dict[str, Project], out: Path) -> None:
    first, *others = variants
    differences = [out / f"{name}_minus_{first}" for name in others]
    paths, findings = files_to_replace(out, _NAMES, _RECORD), Findings()
    for folder in (*(out / name for name in variants), *differences):
        if is_detached(folder, out):
            _log.warning(
                "warning: %s is a link or on another disk, so it is replaced before the rest. If "
                "the comparison fails, the folders may be of different runs.",
                folder,
            )
    for folder in differences:
        paths += files_to_replace(folder, DIFFERENCE_FILES, SUMMARY)
    for variant in variants.values():
        check_output_folder(variant, findings)
        paths += results_to_replace(variant)
    findings.raise_errors()
    warn_of_open_files(paths)


def _variant(project: Project, name: str, out: Path) -> Project:
    (method, edition), variant = _VARIANTS[name], load_project(project)
    kept = {key: spec for key, spec in variant.layers.given().items() if key not in _OTHER_SOURCES}
    variant.layers = type(variant.layers)(**kept)
    variant.output.directory, variant.exposure.reportnet = out / name, None
    variant.exposure.enabled = "buildings" in kept
    variant.emission.edition = edition or variant.emission.edition  # type: ignore[assignment]
    if method != project.method:
        variant.emission.surfaces = None  # they were fitted for the other method
    variant.method = method  # type: ignore[assignment]
    return variant


def compare_methods(variants: dict[str, Project], out: Path, run: _Run) -> dict[str, Any]:
    """Run each, and return the content of comparison.json. Differences are from the first."""
    with lock_folder(out) as scratch, replacing(out, scratch) as replacement:
        return _compare(variants, replacement, run)


def _compare(variants: dict[str, Project], replacement: Replacement, run: _Run) -> dict[str, Any]:
    out = replacement.directory
    records = {}
    for name, variant in variants.items():
        with _set_of(out / name, replacement) as its_set:
            records[name] = run(variant, its_set)
    staged = {name: _new_files(out / name, replacement) for name in variants}
    first, *others = variants
    differences = {}
    for name in others:
        summary = _difference(replacement, out / first, out / name)
        differences[name] = {key: summary[key] for key in ("grid", "receivers")}
        for indicator, each in (summary["grid"] or summary["receivers"]).items():
            if each["compared"]:
                _log.info(
                    "%s minus %s, mean of %s: %+.1f dB", name, first, indicator, each["mean_db"]
                )
    if len({variant.rules.is_rating for variant in variants.values()}) > 1:
        _log.warning("warning: Lday has 16 hours by RLS, and 12 by the others. Lnight is alike.")
    tables = {}
    if "receivers.csv" in records[first]["files"]:
        tables[_RECEIVERS] = _receivers(staged)
    if records[first]["exposure"] is not None:
        tables[_PEOPLE] = people = _people(staged)
        shown = people.drop(columns=["band_from", "band_to"])
        _log.info(
            "People:\n%s", shown.to_string(index=False, float_format="{:,.0f}".format, na_rep="–")
        )
    record: dict[str, Any] = {
        "program": PROGRAM,
        "version": VERSION,
        "format_version": FORMAT_VERSION,
    }
    record |= {"methods": list(variants), "differences": differences}
    new = replacement.own_files(out, _NAMES, _RECORD)
    for name, table in tables.items():
        write_csv(new.stage / name, table, decimals=3, missing="")
    sheets = {name.removesuffix(".csv"): table for name, table in tables.items()}
    write_small_workbook(new.stage / _WORKBOOK, sheets, decimals=3)
    names = [name for name in _NAMES if (new.stage / name).exists() or name == _RECORD]
    replacement.announce(out, [*names, *(f"{name}_minus_{first}/" for name in others)])
    return new.finish(record | {"files": names})


@contextmanager
def _set_of(folder: Path, whole: Replacement) -> Iterator[Replacement]:
    """A folder that cannot be replaced with the others is a set of its own."""
    if is_detached(folder, whole.directory):
        with replacing(folder, whole.hold(folder)) as its_own:
            yield its_own
    else:
        yield whole


def _new_files(folder: Path, whole: Replacement) -> Path:
    return folder if is_detached(folder, whole.directory) else whole.staged(folder)


def _difference(replacement: Replacement, first: Path, other: Path) -> dict[str, Any]:
    """Of two runs that are not in their folders yet. Returns the content of summary.json."""
    out = other.with_name(f"{other.name}_minus_{first.name}")
    with (
        _set_of(out, replacement) as its_set,
        StoredRun(_new_files(first, replacement)) as old,
        StoredRun(_new_files(other, replacement)) as new,
    ):
        old.name, new.name = str(first), str(other)
        pair = pair_up(old, new)
        people = people_changes(pair)
        files = its_set.own_files(out, DIFFERENCE_FILES, SUMMARY)
        return write_difference(pair, summarise(pair, people), people, new, files)


def _receivers(folders: dict[str, Path]) -> pd.DataFrame:
    tables = {name: pd.read_csv(folder / "receivers.csv") for name, folder in folders.items()}
    columns = {
        f"{indicator}_{name}": table[indicator]
        for indicator in INDICATORS
        for name, table in tables.items()
        if indicator in table
    }
    first = next(iter(folders))
    table = tables[first][["x", "y"]].assign(**columns, id="", height=tables[first]["height"])
    labels = read_labels(folders[first])
    return table if labels is None else table.assign(**labels)


def _people(folders: dict[str, Path]) -> pd.DataFrame:
    keys = ["indicator", "band"]
    tables = {
        n: pd.read_csv(folder / "exposure.csv").set_index(keys) for n, folder in folders.items()
    }
    edges = pd.concat(tables.values())[["band_from", "band_to"]]
    people = edges[~edges.index.duplicated()].assign(**{n: t["people"] for n, t in tables.items()})
    return people.reset_index().sort_values("indicator", kind="stable")
