"""From the fields of a file to columns by name, as the project's keys for that file say."""

from collections.abc import Sequence
from fnmatch import fnmatchcase
from functools import partial
from typing import Any

from numpy.typing import NDArray

from cnossos_grid.features.columns import ID_COLUMNS, Column, Precedence
from cnossos_grid.features.headings import column_name, read_heading, unit_named, units_of
from cnossos_grid.features.layer import LayerFile
from cnossos_grid.features.values import POINT_ALONE, decimal_mark
from cnossos_grid.features.whole_columns import WholeColumn, WholeFile

Fields = list[tuple[str, NDArray[Any]]]


def name_columns(
    origin: LayerFile, fields: Fields, *, is_regional: bool, keys: Sequence[str] = ()
) -> tuple[dict[str, Column], list[Column]]:
    """The columns under every name that they answer to, and each of them once.

    The `keys` join the file to another, so a no-data code for all columns spares them.
    """
    spec = origin.spec
    usual = decimal_mark(values for _, values in fields) or (None if is_regional else POINT_ALONE)
    in_file = [
        Column(heading, values, Precedence.OWN, spec.decimal, usual, read_heading(heading)[1])
        for heading, values in fields
    ]
    _link_to_whole_file(origin, in_file)
    own = _by_name(origin, in_file)
    ignored = {
        each for name in spec.ignore or [] for each in _matching(origin, "ignore", name, own)
    }
    named = {name: column for name, column in own.items() if column not in ignored}
    named = _with_renamed(origin, named, own)
    known = own | named
    for name, unit in (spec.units or {}).items():
        _state_unit(origin, name, unit, known)
    spared = [known.get(column_name(name)) for name in (*ID_COLUMNS, *keys, "x", "y")]
    for name, codes in (spec.no_data or {}).items():
        for column in _matching(origin, "no_data", name, known):
            if name != "*" or column not in spared:
                column.empty_where(codes)
    return named, in_file


def _link_to_whole_file(origin: LayerFile, in_file: list[Column]) -> None:
    excerpts = [] if origin.window is None else origin.window.excerpts
    read = sum(len(each.rows) for each in excerpts)
    if in_file and len(in_file[0].values) == read < sum(each.total for each in excerpts):
        texts = [column.heading for column in in_file if column.values.dtype.kind in "OU"]
        file = WholeFile(origin.label, excerpts, texts)
        for column in in_file:
            column.whole = WholeColumn(partial(file.column, column.heading), file.usual_decimal)


def _by_name(origin: LayerFile, in_file: list[Column]) -> dict[str, Column]:
    """A heading as it stands goes before what another one may stand for."""
    own: dict[str, Column] = {}
    for column in in_file:
        if own.setdefault(column_name(column.heading), column) is not column:
            origin.say("warnings", f"two columns are named `{column.heading}`; the first is used.")
    for column in list(own.values()):
        for name in read_heading(column.heading)[0]:
            own.setdefault(name, column)
    return own


def _with_renamed(
    origin: LayerFile, named: dict[str, Column], own: dict[str, Column]
) -> dict[str, Column]:
    renamed = {}
    for ours, theirs in origin.spec.columns.items():
        if (column := own.get(column_name(theirs))) is None:
            origin.say(
                "errors",
                f'`columns` maps `{ours}` to "{theirs}", but there is no such column. '
                f"The layer has: {_headings(own)}",
            )
            continue
        renamed[column_name(ours)] = column
        # One column may serve two periods, but `TV` that is named as `AADT` is no hourly flow.
        if takes := units_of(ours):
            named = {
                name: other
                for name, other in named.items()
                if other is not column or units_of(name) in ({}, takes)
            }
    return named | renamed


def _matching(origin: LayerFile, key: str, pattern: str, known: dict[str, Column]) -> list[Column]:
    wanted = column_name(pattern)
    found = [
        column
        for name, column in known.items()
        if name == wanted or ("*" in wanted and fnmatchcase(name, wanted))
    ]
    if not found and "*" not in wanted:
        origin.say(
            "warnings",
            f"`{key}` has `{pattern}`, but there is no such column. It has: {_headings(known)}",
        )
    return list(dict.fromkeys(found))


def _state_unit(origin: LayerFile, name: str, unit: str, known: dict[str, Column]) -> None:
    for column in _matching(origin, "units", name, known):
        takes = {u for ours, each in known.items() if each is column for u in units_of(ours)}
        column.unit = unit_named(unit)
        if column.unit not in takes:
            remedy = f"Use {', '.join(sorted(takes))}." if takes else "Name it in `columns` first."
            origin.say("errors", f'`units`: `{column.heading}` cannot be in "{unit}". {remedy}')


def _headings(named: dict[str, Column]) -> str:
    return ", ".join(dict.fromkeys(column.heading for column in named.values())) or "no columns"
