"""The table of levels at the listed receivers."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from cnossos_grid.bands import BANDS_HZ, PERIODS
from cnossos_grid.export.csv_tables import read_texts, write_csv
from cnossos_grid.export.workbook import write_small_workbook
from cnossos_grid.levels import Levels
from cnossos_grid.prepare.inputs import ReceiverLabels
from cnossos_grid.store.records import is_as_recorded, read_record
from cnossos_grid.store.results import RECEIVER_TABLE, RECEIVER_WORKBOOK, RUN_RECORD


def write_receivers(folder: Path, levels: Levels, labels: ReceiverLabels) -> None:
    listed, values = levels.layout.listed, levels.at_receivers()
    assert listed is not None
    columns = {
        "x": listed.x,
        "y": listed.y,
        **{name: values[name] for name in levels.quantities.indicators},
    }
    columns |= levels.quantities.rounded(values)
    for period in PERIODS if levels.quantities.bands else ():
        spectra = values[f"L{period}_bands"]
        columns |= {f"L{period}_{hz}": spectra[band] for band, hz in enumerate(BANDS_HZ)}
    table = pd.DataFrame(columns).assign(id=labels.ids, height=listed.height_m)
    if labels.names is not None:
        table["name"] = labels.names
    write_csv(folder / RECEIVER_TABLE, table, decimals=3)
    write_small_workbook(folder / RECEIVER_WORKBOOK, {"receivers": table}, decimals=3)


def read_labels(folder: Path, record: Mapping[str, Any] | None = None) -> pd.DataFrame | None:
    """The `id` and any `name` of the receivers of a run, by default the folder's present one.

    None if the table lacks them, or has been edited: its rows may then be in another order.
    """
    path, record = folder / RECEIVER_TABLE, record or read_record(folder / RUN_RECORD)
    if record is None or not path.is_file() or not is_as_recorded(path, RUN_RECORD, record):
        return None
    return read_texts(path, ["id", "name"])
