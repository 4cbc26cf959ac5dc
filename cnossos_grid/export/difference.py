"""What `diff` writes, as one set of files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from cnossos_grid.arrays import Geometries
from cnossos_grid.comparison.pairing import Pair, pair_results
from cnossos_grid.comparison.people import people_changes
from cnossos_grid.comparison.runs import Levels
from cnossos_grid.comparison.stored import StoredRun
from cnossos_grid.comparison.summary import summarise
from cnossos_grid.export.csv_tables import write_csv
from cnossos_grid.export.geotiff import write_geotiffs
from cnossos_grid.export.qgis_styles import change_raster_style
from cnossos_grid.export.receivers import read_labels
from cnossos_grid.export.workbook import write_small_workbook
from cnossos_grid.figures.difference import draw_difference
from cnossos_grid.levels import INDICATORS, Window
from cnossos_grid.store.records import write_record
from cnossos_grid.store.replacing import NewFiles, refuse_foreign_files
from cnossos_grid.store.results import Results

_PICTURE, _TABLE, SUMMARY = "difference.png", "receivers_diff.csv", "summary.json"
_PEOPLE, _WORKBOOK = "exposure_diff.csv", "difference_tables.xlsx"
_STYLES = tuple(f"{name}_diff.qml" for name in INDICATORS)
DIFFERENCE_FILES = (
    *(f"{name}_diff.tif" for name in INDICATORS),
    *_STYLES,
    _PICTURE,
    _TABLE,
    _PEOPLE,
    _WORKBOOK,
    SUMMARY,
)


def check_difference_folder(out: Path) -> None:
    # Release 0.1.0 wrote no styles, so a user may have saved some. They are kept as copies.
    refuse_foreign_files(out, [name for name in DIFFERENCE_FILES if name not in _STYLES], SUMMARY)


def write_difference(
    pair: Pair,
    summary: dict[str, Any],
    people: pd.DataFrame | None,
    new: StoredRun,
    files: NewFiles,
) -> dict[str, Any]:
    """The files for two stored runs. Returns the content of summary.json."""
    folders = [Path(run.name) for run in (pair.new, pair.old)]
    subtitle = " minus ".join(str(Path(*folder.parts[-2:])) for folder in folders)
    draw_difference(files.stage / _PICTURE, pair, subtitle, {})
    names = _write(pair, people, read_labels(new.folder, new.record), files.stage, files.scratch)
    return files.finish(summary | {"files": names})


def compare_results(
    today: Results,
    scenario: Results,
    out: Path,
    scratch: Path,
    *,
    title: str,
    changed: Mapping[str, Geometries],
) -> dict[str, Any]:
    """The same for two paired results, into an empty folder that the caller publishes.

    `changed` has, by layer, the features that the scenario changes, adds or removes.
    """
    pair = pair_results(today, scenario, title)
    out.mkdir(parents=True, exist_ok=True)
    draw_difference(out / _PICTURE, pair, f"{title}, minus today", changed)
    labels = None
    if (given := scenario.inputs.receiver_labels) is not None:
        labels = pd.DataFrame({"id": given.ids} | ({"name": given.names} if given.names else {}))
    people = people_changes(pair)
    names = _write(pair, people, labels, out, scratch)
    return write_record(out, SUMMARY, summarise(pair, people) | {"files": names})


def _write(
    pair: Pair, people: pd.DataFrame | None, labels: pd.DataFrame | None, stage: Path, scratch: Path
) -> list[str]:
    """The rasters and tables. Returns the names of all files."""

    def read(window: Window) -> Levels:
        old, new = pair.cells(window)
        return {f"{name}_diff": new[name] - old[name] for name in pair.indicators}

    if pair.grid is not None:
        names = [f"{name}_diff" for name in pair.indicators]
        write_geotiffs(stage, pair.grid, names, read, pair.new.crs, scratch)
        for name in names:
            (stage / f"{name}.qml").write_text(change_raster_style(), encoding="utf-8")
    sheets = {}
    if pair.receivers is not None:
        sheets["receivers"] = _receiver_table(*pair.receivers, pair.indicators, labels)
        write_csv(stage / _TABLE, sheets["receivers"], decimals=3)
    if people is not None:
        sheets["exposure"] = people
        write_csv(stage / _PEOPLE, people, decimals=3, missing="")
    write_small_workbook(stage / _WORKBOOK, sheets, decimals=3)
    return [name for name in DIFFERENCE_FILES if (stage / name).exists() or name == SUMMARY]


def _receiver_table(
    old: Levels, new: Levels, names: list[str], labels: pd.DataFrame | None
) -> pd.DataFrame:
    columns = {"x": new["x"], "y": new["y"]}
    for name in names:
        columns |= {f"{name}_old": old[name], f"{name}_new": new[name]}
        columns[f"{name}_diff"] = new[name] - old[name]
    table = pd.DataFrame(columns).assign(id="", height=new["height"])
    if labels is not None:
        table = table.assign(**labels.iloc[new["row"]].reset_index(drop=True))
    return table
