"""Numbers that are stored as text, with either decimal mark and any thousands separator."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cnossos_grid.arrays import Flags, Floats
from cnossos_grid.features.headings import Conversion, unit_named
from cnossos_grid.features.words import UNKNOWN

# In place of a usual mark: a point is a decimal one, and a comma may be either.
POINT_ALONE = "point alone"

_GROUPING = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'’](?=\d{3}(?!\d))")
_FORMS = {
    ".": re.compile(r"[+-]?(\d+\.?\d*|[1-9]\d{0,2}(,\d{3})+(\.\d*)?|\.\d+)(e[+-]?\d+)?"),
    ",": re.compile(r"[+-]?(\d+,?\d*|[1-9]\d{0,2}(\.\d{3})+(,\d*)?|,\d+)(e[+-]?\d+)?"),
}
_WITH_UNIT = re.compile(r"(.*\d)\s*([^\d\s.,].*)")
_AS_IT_IS = Conversion(1.0)
_SURVEYED_CELLS = 2000


def as_text(column: NDArray[Any]) -> NDArray[np.str_]:
    """Trimmed and in lower case; empty where there is no value."""
    texts = np.array(list(map(str, column)), str)  # astype fails on cells that hold lists
    return np.strings.lower(np.strings.strip(np.where(pd.isna(column), "", texts)))


def decimal_mark(columns: Iterable[NDArray[Any]]) -> str | None:
    """The mark that the text of these columns shows, if it shows just one."""
    marks = set()
    for column in columns:
        if column.dtype.kind in "OU":
            cells = column[:: len(column) // _SURVEYED_CELLS + 1].tolist()
            marks |= _marks({cell.strip() for cell in cells if isinstance(cell, str)})
    return marks.pop() if len(marks) == 1 else None


def as_numbers(
    column: NDArray[Any],
    stated: str | None,
    usual: str | None,
    units: Mapping[str, Conversion],
    plain: Conversion = _AS_IT_IS,
) -> tuple[Floats, Flags]:
    """The numbers in a column, and where it holds something else or something ambiguous.

    "1,234" is read by the `stated` mark, else by the column's other values, else by the `usual`.
    "30 mph" is converted if that is among the `units`, and a number with no unit by `plain`.
    """
    if column.dtype.kind in "fiub":
        return column.astype(np.float64) * plain.factor + plain.offset, np.zeros(len(column), bool)
    is_text = np.array([not isinstance(cell, int | float) for cell in column.tolist()], bool)
    texts, which = np.unique(as_text(column[is_text]), return_inverse=True)
    split = [_split_off_unit(text, units, plain) for text in texts.tolist()]
    marks = {stated} if stated else _marks(text for text, _ in split) or {usual}
    parsed = np.full(len(texts), np.nan)
    for number, (text, conversion) in enumerate(split):
        readings = _readings(text)
        if marks == {POINT_ALONE} and "," not in text:
            readings = {mark: value for mark, value in readings.items() if mark == "."} or readings
        fitting = {value for mark, value in readings.items() if mark in marks}
        if len(values := fitting if stated or fitting else set(readings.values())) == 1:
            parsed[number] = values.pop() * conversion.factor + conversion.offset
    numbers, unreadable = np.full(len(column), np.nan), np.zeros(len(column), bool)
    numbers[~is_text] = column[~is_text].astype(float) * plain.factor + plain.offset
    numbers[is_text] = parsed[which]
    unreadable[is_text] = (np.isnan(parsed) & ~np.isin(texts, UNKNOWN))[which]
    return numbers, unreadable


def without_codes(
    column: NDArray[Any], codes: Sequence[float | str], stated: str | None, usual: str | None
) -> NDArray[Any]:
    """Empty at no-data codes. A number matches in any spelling, and as a float32 holds it."""
    texts, numbers = np.array(codes, object), as_numbers(column, stated, usual, {})[0]
    is_code = np.isin(as_text(column), as_text(texts))
    for code in as_numbers(texts, None, POINT_ALONE, {})[0]:
        is_code |= np.isclose(numbers, code, rtol=1e-7, atol=0)
    if is_code.any():
        column = column.astype(float if column.dtype.kind in "fiub" else object)
        column[is_code] = np.nan
    return column


def shown_marks(column: NDArray[Any]) -> set[str | None]:
    """The decimal marks that its cells leave no doubt about."""
    return _marks(_with_separators(column))


def leaves_mark_open(column: NDArray[Any]) -> bool:
    """Whether it has a cell such as "1,234", and no other that says how to read it."""
    texts = _with_separators(column)
    return not _marks(texts) and any(len(set(_readings(each).values())) > 1 for each in texts)


def _with_separators(column: NDArray[Any]) -> list[str]:
    """The distinct texts with a point or a comma, each without its unit."""
    cells = column.tolist() if column.dtype.kind in "OU" else []
    texts = {c.strip().lower() for c in cells if isinstance(c, str) and ("," in c or "." in c)}
    return [
        parts[1] if not _readings(text) and (parts := _WITH_UNIT.fullmatch(text)) else text
        for text in texts
    ]


def is_number(text: str) -> bool:
    return bool(_readings(text.strip().lower()))


def _split_off_unit(
    text: str, units: Mapping[str, Conversion], plain: Conversion
) -> tuple[str, Conversion]:
    if units and (parts := _WITH_UNIT.fullmatch(text)) and (unit := unit_named(parts[2])) in units:
        return parts[1], units[unit]
    return text, plain


def _readings(text: str) -> dict[str, float]:
    """By decimal mark. "-inf" is how some programs write silence."""
    text = _GROUPING.sub("", text).replace("−", "-").removeprefix("'")
    if text in ("-inf", "-infinity"):
        return dict.fromkeys(_FORMS, -np.inf)
    return {
        mark: float(text.replace("." if mark == "," else ",", "").replace(",", "."))
        for mark, form in _FORMS.items()
        if form.fullmatch(text)
    }


def _marks(texts: Iterable[str]) -> set[str | None]:
    readings = (_readings(text) for text in texts if "," in text or "." in text)
    return {next(iter(each)) for each in readings if len(each) == 1}
