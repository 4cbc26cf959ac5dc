"""A column as numbers in our unit and within a range, with a message for each that is not."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cnossos_grid.arrays import Flags, Floats
from cnossos_grid.features.columns import Column
from cnossos_grid.features.headings import Conversion, units_of
from cnossos_grid.features.values import POINT_ALONE, as_numbers, is_number
from cnossos_grid.findings import Severity

Report = Callable[[Severity, ArrayLike, str, str], None]

# Counts that are possible, but far more often stand for "no data".
_USUAL_CODES = (9999, 99_999, 999_999, 9_999_999, 32_767, 65_535)
_COUNTED = ("per hour", "per day", "%")
_HARMLESS = {"km/h": 50.0, "per cent": 2.0}


def converted(name: str, column: Column, *, is_count: bool = False) -> tuple[Floats, Flags]:
    """The numbers in the unit of our column `name`, and where a cell holds something else."""
    usual = column.decimal_in_doubt()
    usual = None if is_count and usual == POINT_ALONE else usual
    units = units_of(name)
    plain = units.get(column.unit, Conversion(1.0))
    is_share = column.unit == "%" and plain.factor < 1
    if is_share and not _exceeds_one(column, usual):
        plain = Conversion(1.0)  # shares from 0 to 1, under a name such as `hgv_pct`
    return as_numbers(column.values, column.stated_decimal, usual, units, plain)


def _exceeds_one(column: Column, usual: str | None) -> bool:
    def among(values: NDArray[Any]) -> bool:
        return bool((as_numbers(values, column.stated_decimal, usual, {})[0] > 1).any())

    return among(column.values) or (column.whole is not None and among(column.whole.distinct))


def read_numbers(
    report: Report,
    name: str,
    column: Column,
    wanted: Flags,
    limits: tuple[float, float],
    unit: str,
    is_count: bool,
    zero_is_empty: bool,
) -> Floats:
    """Only the `wanted` rows are checked."""
    (low, high), (values, unreadable) = limits, converted(name, column, is_count=is_count)
    if zero_is_empty:
        values[values == 0] = np.nan
    unreadable &= wanted
    impossible = wanted & ((values < low) | (values > high) | (values == np.inf))
    called = f"`{column.heading}`" + f" in {column.label}" * bool(column.label)
    if column.heading.lower() != name.lower():
        called += f", read as `{name}`,"
    if unreadable.any():
        _report_unreadable(report, called, str(column.values[unreadable][0]), unreadable)
    if impossible.any():
        sample = values[impossible][0]
        remedy = f"Give a value {describe_range(low, high)} {unit}".rstrip() + "."
        if (
            (sample <= 0 and sample % 1 == 0)
            or set(f"{sample:.0f}") == {"9"}
            or sample in _USUAL_CODES
        ):
            remedy += _declare_no_data(column, sample)
        report("errors", impossible, f"{called} is impossible, such as {sample:g}", remedy)
    takes = units_of(name)
    if (is_count or "per hour" in takes) and (
        is_code := wanted & ~impossible & np.isin(values, _USUAL_CODES)
    ).any():
        sample = values[is_code][0]
        what = f"{called} is {sample:.0f}, which is often a code for no data"
        report("warnings", is_code, what, _declare_no_data(column, sample).strip())
    if column.unit in _COUNTED and column.unit not in takes and takes.keys() & {*_COUNTED}:
        report(
            "warnings",
            wanted & (values > 0),
            f"{called} is {column.unit} by its heading, and is taken as {next(iter(takes))}",
            "Check `columns`: vehicles per day belong in `AADT` or `AADT_heavy`, and shares in "
            "`heavy_percent`.",
        )
    values[unreadable | impossible] = np.clip(0 if is_count else _HARMLESS.get(unit, 1), low, high)
    return values


def _declare_no_data(column: Column, code: float) -> str:
    return f' If it means "unknown", add no_data = {{ "{column.heading}" = {code:.10g} }}.'


def _report_unreadable(report: Report, called: str, sample: str, where: Flags) -> None:
    problem = "is not a number"
    remedy = "Write plain numbers, and list words that stand for an empty cell in `no_data`."
    if is_number(sample):
        problem = "has an ambiguous decimal or thousands separator"
        remedy = 'Say which the decimal mark is: { path = "…", decimal = "," } or ".".'
    report("errors", where, f'{called} {problem}, such as "{sample[:60]}"', remedy)


def describe_range(low: float, high: float) -> str:
    if np.isfinite(low) and np.isfinite(high):
        return f"from {low:g} to {high:g}"
    if np.isfinite(low):
        return f"of at least {low:g}"
    return f"of at most {high:g}" if np.isfinite(high) else "that is finite"
