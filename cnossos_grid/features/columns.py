"""One column of a layer: its values, where they come from, and what they were read as."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cnossos_grid.arrays import Flags, Texts
from cnossos_grid.features.values import (
    POINT_ALONE,
    as_numbers,
    as_text,
    leaves_mark_open,
    shown_marks,
    without_codes,
)
from cnossos_grid.features.whole_columns import WholeColumn
from cnossos_grid.features.words import UNKNOWN

ID_COLUMNS = ("id", "pk", "idsource", "idtraffic", "idsection")


class Precedence(IntEnum):
    """Where a value comes from. The lowest counts, and a scenario's changes are below zero."""

    JOINED = 0
    OWN = 1
    DEFAULT = 2
    NONE = 3


@dataclass(eq=False)
class Column:
    heading: str  # as the user wrote it
    values: NDArray[Any]
    precedence: int = Precedence.OWN
    stated_decimal: str | None = None
    usual_decimal: str | None = POINT_ALONE
    unit: str = ""  # that the heading or the project states
    label: str = ""  # of the table that it was joined from
    # Our names that it has supplied values for. A joined copy shares this list with its table.
    read_as: list[str] = field(default_factory=list)
    # For a scenario's column: the rows where it hides all others, even with 0 or an empty cell.
    is_set: Flags | None = None
    whole: WholeColumn | None = None  # if `values` are only those of a window

    @cached_property
    def as_written(self) -> Texts:
        """Trimmed and in lower case."""
        return as_text(self.values)

    @cached_property
    def has_value(self) -> Flags:
        if self.values.dtype.kind in "fiub":
            return ~np.isnan(self.values.astype(float))
        return ~np.isin(self.as_written, UNKNOWN)

    @property
    def is_zero(self) -> Flags:
        return as_numbers(self.values, self.stated_decimal, self.usual_decimal, {})[0] == 0

    def decimal_in_doubt(self) -> str | None:
        """The mark that counts if neither the project nor `values` show one."""
        if self.whole is None or self.stated_decimal or not leaves_mark_open(self.values):
            return self.usual_decimal
        marks = shown_marks(self.whole.distinct) or {self.whole.usual_decimal()}
        return marks.pop() if len(marks) == 1 else None

    def note_use(self, name: str) -> None:
        if name not in self.read_as:
            self.read_as.append(name)

    def empty_where(self, codes: Sequence[float | str]) -> None:
        """Apply no-data codes."""
        how = (codes, self.stated_decimal, self.decimal_in_doubt())
        self.values = without_codes(self.values, *how)
        if self.whole is not None:
            self.whole = replace(self.whole, no_data=(*self.whole.no_data, how))
