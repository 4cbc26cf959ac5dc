"""Attributes from a table, joined to a layer's features by id."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cnossos_grid.arrays import Rows, Texts
from cnossos_grid.features.columns import ID_COLUMNS, Column, Precedence
from cnossos_grid.features.headings import column_name
from cnossos_grid.features.layer import Layer, as_keys
from cnossos_grid.features.whole_columns import WholeColumn


def join_table(layer: Layer, table: Layer, on: str | None, file_keys: Sequence[str]) -> bool:
    """A value in the table replaces the layer's own. Several features may share an id.

    `file_keys` name the layer file's own numbering. Returns whether the two could be joined.
    """
    names = [column_name(on)] if on else [*ID_COLUMNS, *map(column_name, file_keys)]
    shared = [name for name in layer.present(names) if table.present([name])]
    ours, theirs = (shared or each.present(names) for each in (layer, table))
    for each, found in ((layer, ours), (table, theirs)):
        if not found:
            hint = ', or say which column joins them with on = "…"' * (on is None)
            each.report_missing_column(names[0], "the id that joins layer and table", hint)
    if not (ours and theirs):
        return False
    table.name_rows_by(theirs[0])
    wanted = layer.keys(ours[:1])
    in_file = keys_in_file(layer, ours[:1])
    keys = matching_keys(in_file, table, table.keys(theirs[:1]))
    ids = [table.columns[name][0] for name in (theirs[0], *ID_COLUMNS) if name in table.columns]
    given = {name: each[0] for name, each in table.columns.items() if each[0] not in ids}
    _check_repeats(table, keys, [as_keys(c.as_written) for c in dict.fromkeys(given.values())])

    first = {key: row for row, key in reversed(list(enumerate(keys.tolist()))) if key}
    rows = np.array([first.get(key, -1) for key in wanted.tolist()], np.int64)
    is_matched = pd.Series(keys, dtype=object).isin(in_file).to_numpy() & (keys != "")
    if layer.window is not None and not layer.excerpts:  # any id may be among the unread
        is_matched = keys != ""
    table.report(
        "warnings" if is_matched.any() else "errors",
        ~is_matched,
        f"unmatched ids are left out, since {layer.label} has no such `{ours[0]}`",
        f"Check the ids; its own are like {', '.join(wanted[:3])}.",
    )
    if not is_matched.any():
        return False
    layer.report(
        "warnings",
        (rows < 0) & layer.in_use,
        f"unmatched in {table.label}, so they have only their own values and the defaults",
    )
    wholes = layer.whole_columns(ours[:1])
    copies = {
        column: replace(
            column,
            values=_taken(column, rows),
            whole=_joined_to_whole(column, wholes[0], first) if wholes else None,
            precedence=Precedence.JOINED,
            label=table.label,
        )
        for column in dict.fromkeys(given.values())
    }
    for name, column in given.items():
        layer.add_column(name, copies[column])
    layer.joined.append(table)
    return True


def keys_in_file(layer: Layer, names: Sequence[str]) -> Texts:
    """As `Layer.keys`, but for each feature of the file, also outside the layer's window."""
    wholes = layer.whole_columns(names)
    if not wholes:
        return layer.keys(names)
    keys = _as_keys(wholes[0])
    for whole in wholes[1:]:
        keys = np.where(keys == "", _as_keys(whole), keys)
    return keys


def _as_keys(whole: WholeColumn) -> Texts:
    column = Column("", whole.read())
    if column.values.dtype.kind in "iu":
        return column.values.astype(f"U{len(str(np.abs(column.values).max())) + 1}")
    return as_keys(np.where(column.has_value, column.as_written, ""))


def _joined_to_whole(column: Column, key: WholeColumn, first: dict[str, int]) -> WholeColumn:
    """`first` has the table's row for each id."""

    def read() -> NDArray[Any]:
        rows = np.append(list(first.values()), -1)[pd.Index(list(first)).get_indexer(_as_keys(key))]
        return _taken(column, rows)

    return WholeColumn(read, column.decimal_in_doubt)


def _taken(column: Column, rows: Rows) -> NDArray[Any]:
    """Empty for the row -1."""
    return np.append(column.values.astype(object), np.full(1, None))[rows]


def matching_keys(wanted: Texts, table: Layer, keys: Texts) -> Texts:
    """The table's ids, spelled like those `wanted` where a spreadsheet has dropped leading zeros.

    That is done only for ids that have no match as they stand, and just one without the zeros.
    """
    if not any(np.strings.startswith(each, "0").any() for each in (wanted, keys)):
        return keys
    by_number = []
    for own, other in ((wanted, keys), (keys, wanted)):
        numbers = pd.Series(np.unique(own[np.strings.isdigit(own)]))
        bare = numbers.str.lstrip("0")
        is_free = ~bare.duplicated(keep=False) & ~numbers.isin(other)
        by_number.append(dict(zip(bare[is_free], numbers[is_free], strict=True)))
    ours, theirs = by_number
    meant = {theirs[number]: ours[number] for number in ours.keys() & theirs.keys()}
    if meant:
        what = f"ids match apart from leading zeros, such as {min(meant)} and {meant[min(meant)]}"
        table.report("repairs", np.isin(keys, list(meant)), what)
        keys = np.array([meant.get(key, key) for key in keys.tolist()], str)
    return keys


def _check_repeats(table: Layer, keys: Texts, columns: list[Texts]) -> None:
    cells = pd.DataFrame(dict(enumerate([keys, *columns])))
    is_repeat = cells.duplicated().to_numpy() & (keys != "")
    table.report("repairs", is_repeat, "rows that are listed twice count once")
    table.report(
        "errors",
        cells[0].duplicated().to_numpy() & ~is_repeat & (keys != ""),
        "duplicate ids with different values",
        "Keep one row for each: choose one year, add up rows per direction, and average rows per "
        "hour into columns for day, evening and night.",
    )
