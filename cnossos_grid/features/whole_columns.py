"""The columns of a file that is read by window, for the rules that look at all of a column.

They are read without geometry, and only when the features of the window leave such a rule open.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cnossos_grid.arrays import Rows
from cnossos_grid.features.values import POINT_ALONE, as_text, decimal_mark, without_codes
from cnossos_grid.features.window import Excerpt
from cnossos_grid.findings import InputError


@dataclass(eq=False)
class WholeFile:
    label: str
    excerpts: Sequence[Excerpt]
    text_headings: Sequence[str]

    def column(self, heading: str) -> NDArray[Any]:
        try:
            return np.concatenate([each.whole_column(heading) for each in self.excerpts])
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(
                f"{self.label}: `{heading}` is needed of all features, and cannot be read "
                f"({str(error).split(';')[0]}). Export the layer again."
            ) from None

    def usual_decimal(self) -> str | None:
        return self._decimal_mark or POINT_ALONE

    @cached_property
    def _decimal_mark(self) -> str | None:
        return decimal_mark(map(self.column, self.text_headings))


@dataclass(frozen=True, eq=False)
class WholeColumn:
    read: Callable[[], NDArray[Any]]  # a cell for each feature of the file
    usual_decimal: Callable[[], str | None]  # as all the columns beside it show it
    # The no-data codes, and the stated and the usual decimal mark by which they are found.
    no_data: tuple[tuple[Sequence[float | str], str | None, str | None], ...] = ()

    @cached_property
    def cells(self) -> tuple[Rows, NDArray[Any]]:
        """For each feature the number of its value, and the distinct values."""
        values = self.read()
        try:
            which, distinct = pd.factorize(values, use_na_sentinel=False)
        except TypeError:  # cells that hold lists
            which, distinct = pd.factorize(as_text(values).astype(object))
        for each in self.no_data:
            distinct = without_codes(distinct, *each)
        return which, distinct

    @property
    def distinct(self) -> NDArray[Any]:
        return self.cells[1]


def distinct_rows(columns: Sequence[WholeColumn]) -> Rows:
    """One feature for each combination of values."""
    numbers = pd.DataFrame({number: each.cells[0] for number, each in enumerate(columns)})
    return np.flatnonzero(~numbers.duplicated().to_numpy())
