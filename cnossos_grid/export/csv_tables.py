"""Tables as CSV, for scripts and for spreadsheets alike."""

from __future__ import annotations

from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING

from cnossos_grid.findings import Findings
from cnossos_grid.project import Project
from cnossos_grid.store.open_files import describe_open, open_elsewhere
from cnossos_grid.store.results import is_input
from cnossos_grid.store.single_file import replacing_file
from cnossos_grid.system.folders import why_cannot_create

if TYPE_CHECKING:
    import pandas


def check_table_path(path: Path, project: Project, findings: Findings) -> None:
    """Report what would keep a table from being written to `path`."""
    if path.suffix.lower() != ".csv" or path.is_dir():
        findings.errors.append(f"{path}: the table is written as CSV; name a file ending in .csv")
    elif is_input(path, project):
        findings.errors.append(f"{path}: the table would replace this input; name another file")
    elif reason := why_cannot_create(path.parent):
        findings.errors.append(f"{path}: cannot write there ({reason}); name another file")
    elif open_elsewhere([path]):
        findings.errors.append(f"{describe_open([path])}, or name another file")


def write_emission_table(path: Path, table: pandas.DataFrame) -> None:
    with replacing_file(path) as partial:
        # An id is a label, even where its column holds floats.
        write_csv(partial, table.astype({"id": object}), decimals=4)


def write_csv(
    path: Path, table: pandas.DataFrame, decimals: int | None, missing: str = "NaN"
) -> None:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe.

    Excel reads text beyond ASCII right only after a byte-order mark. A script that opens the file
    as plain UTF-8 takes that mark for a part of the first heading, and would miss that column by
    its name. So a file that needs the mark repeats its first column at the end.
    """
    is_ascii = all(str(name).isascii() for name in table.columns)
    for name in table.columns[[dtype.kind == "O" for dtype in table.dtypes]]:
        values = table[name].unique()
        is_ascii &= all(str(value).isascii() for value in values)
        if any(map(_is_formula, values)):
            table = table.assign(
                **{name: table[name].map(lambda v: f"'{v}" if _is_formula(v) else v)}
            )
    if not is_ascii:
        table = table.iloc[:, [*range(table.shape[1]), 0]]
    table.to_csv(
        path,
        index=False,
        float_format="%.15g" if decimals is None else f"%.{decimals}f",
        na_rep=missing,
        lineterminator="\n",
        encoding="utf-8" if is_ascii else "utf-8-sig",
    )


def read_texts(path: Path, names: Collection[str]) -> pandas.DataFrame:
    """Those of these columns that the file has, as they were given to `write_csv`."""
    import pandas

    table = pandas.read_csv(
        path, usecols=lambda name: name in names, dtype=str, keep_default_na=False
    )
    return table.map(lambda text: text[1:] if text[:1] == "'" and _is_formula(text[1:]) else text)


def _is_formula(value: object) -> bool:
    return isinstance(value, str) and value[:1] in (*"=+-@\t\r",) and not value[1:].isdigit()
