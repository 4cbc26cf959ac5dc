"""A layer as it was read, with checked access to its columns."""

import difflib
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike, NDArray
from pyproj import CRS

from cnossos_grid.findings import Findings
from cnossos_grid.project import LayerSpec
from cnossos_grid.site import Flags, Floats, Geometries

Rows = NDArray[np.int64]
Severity = Literal["errors", "warnings", "repairs", "defaults"]

ID_COLUMNS = ("id", "pk", "idsource", "idtraffic", "idsection")
_LISTED = 5
_WHOLE_NUMBER = re.compile(r"^(-?\d+)[.,]0*$")
_NO = ("", "0", "0.0", "false", "f", "no", "n", "none", "nein", "non", "nee", "falsch", "faux")


@dataclass
class Origin:
    """What vector layers and rasters share: where they come from, and where their findings go."""

    label: str  # how messages name it, such as "roads (roads.gpkg)"
    spec: LayerSpec
    findings: Findings
    crs: CRS | None  # as declared; it stays so after reprojection

    def say(self, severity: Severity, message: str) -> None:
        getattr(self.findings, severity).append(f"{self.label}: {message}")


@dataclass
class Layer(Origin):
    """Features in input order. One that is dropped keeps its row and loses its geometry.

    Columns are asked for by a list of names in any letter case. For each feature, the first of
    those columns that has a value counts.
    """

    geometry: Geometries
    columns: dict[str, NDArray[Any]]  # by lower-case name
    ids: NDArray[Any] = field(init=False)
    _id_name: str = field(init=False)
    _asked: set[str] = field(init=False, default_factory=set)

    def __post_init__(self) -> None:
        named = self.present(ID_COLUMNS)
        self._id_name = named[0] if named else "row"
        self.ids = self.columns[named[0]] if named else np.arange(1, len(self) + 1)

    def __len__(self) -> int:
        return len(self.geometry)

    @property
    def in_use(self) -> Flags:
        return ~shapely.is_missing(self.geometry)

    @property
    def bounds(self) -> Floats:
        return shapely.total_bounds(self.geometry)

    def report(self, severity: Severity, where: ArrayLike, what: str, remedy: str = "") -> None:
        """One message for all the features in `where`, a mask or row numbers; none if empty."""
        chosen = np.asarray(where)
        rows = np.flatnonzero(chosen) if chosen.dtype == bool else np.unique(chosen)
        if not len(rows):
            return
        listed = ", ".join(str(value) for value in self.ids[rows[:_LISTED]])
        more = ", …" if len(rows) > _LISTED else ""
        count = "1 feature" if len(rows) == 1 else f"{len(rows):,} features"
        self.say(severity, f"{what} ({count}: {self._id_name} {listed}{more}). {remedy}".rstrip())

    def present(self, names: Sequence[str]) -> list[str]:
        """Those of `names` that the layer has."""
        self._asked.update(name.lower() for name in names)
        return [name for name in names if name.lower() in self.columns]

    def report_missing_column(self, name: str, meaning: str, alternative: str = "") -> None:
        self.say(
            "errors",
            f"there is no column `{name}` ({meaning}). Add it, or name yours with "
            f'columns = {{ {name} = "…" }}{alternative}. '
            f"The layer has: {', '.join(self.columns) or 'no columns'}",
        )

    def numbers(
        self, names: Sequence[str], low: float = -np.inf, high: float = np.inf, unit: str = ""
    ) -> Floats:
        """Values from `low` to `high`, NaN where there is none.

        A wrong value is reported and replaced by a harmless one, so it causes no second message.
        """
        values = np.full(len(self), np.nan)
        for name in self.present(names):
            wanted = np.isnan(values)
            column, unreadable = _as_numbers(self.columns[name.lower()])
            unreadable &= wanted
            impossible = wanted & ((column < low) | (column > high) | (column == np.inf))
            if unreadable.any():
                sample = self.columns[name.lower()][unreadable][0]
                self.report(
                    "errors",
                    unreadable,
                    f'`{name}` is not a number, such as "{sample}"',
                    "Write plain numbers with a decimal point and no unit.",
                )
            if impossible.any():
                self.report(
                    "errors",
                    impossible,
                    f"`{name}` is impossible, such as {column[impossible][0]:g}",
                    f"Give a value {_describe_range(low, high)} {unit}".rstrip() + ".",
                )
            column[unreadable | impossible] = np.clip(1.0, low, high)
            values[wanted] = column[wanted]
        return values

    def required(
        self, names: Sequence[str], low: float, high: float, unit: str, alternative: str = ""
    ) -> Floats:
        """Like `numbers`, for a value that every feature must have."""
        values = self.numbers(names, low, high, unit)
        if self.present(names):
            self.report(
                "errors",
                np.isnan(values) & self.in_use,
                f"`{names[0]}` is empty",
                f"Give each feature a value {_describe_range(low, high)} {unit}.",
            )
        else:
            self.report_missing_column(names[0], unit, alternative)
        return values

    def or_default(self, values: Floats, default: float | Floats, what: str) -> Floats:
        """Fill the gaps in `values`, and say so."""
        gaps = np.isnan(values)
        self.report("defaults", gaps.reshape(len(self), -1).any(axis=1) & self.in_use, what)
        return np.where(gaps, default, values)

    def texts(self, names: Sequence[str]) -> NDArray[np.str_]:
        """Values as trimmed lower-case text, empty where there is none."""
        values = np.full(len(self), "")
        for name in self.present(names):
            values = np.where(values == "", _as_text(self.columns[name.lower()]), values)
        return values

    def labels(self, names: Sequence[str]) -> list[str]:
        """Text as the user wrote it, or else the feature's id."""
        labels = self.ids.astype(object)
        for name in reversed(self.present(names)):
            labels = np.where(self.texts([name]) == "", labels, self.columns[name.lower()])
        return [str(label).strip() for label in labels]

    def keys(self, names: Sequence[str]) -> NDArray[np.str_]:
        """Like `texts`, for ids: 12 and 12.0 are the same."""
        texts, which = np.unique(self.texts(names), return_inverse=True)
        return np.array([_WHOLE_NUMBER.sub(r"\1", text) for text in texts.tolist()], str)[which]

    def flags(self, names: Sequence[str]) -> Flags:
        """True for any value but a form of "no", since OpenStreetMap has many forms of "yes"."""
        return ~np.isin(self.texts(names), _NO)

    def choices(self, names: Sequence[str], codes: dict[str, int]) -> Floats:
        """The code of each feature, given as a number or as its word; NaN where there is none."""
        texts = self.texts(names)
        values = np.full(len(self), np.nan)
        for word, code in codes.items():
            values[np.isin(texts, (word, str(code), f"{code}.0"))] = code
        unknown = np.isnan(values) & (texts != "")
        if unknown.any():
            known = ", ".join(f'{code} or "{word}"' for word, code in codes.items())
            what = f'`{self.present(names)[0]}` is unknown, such as "{texts[unknown][0]}"'
            self.report("errors", unknown, what, f"Use {known}.")
            values[unknown] = next(iter(codes.values()))
        return values

    def check_mapping_was_used(self) -> None:
        """Call after reading: a mapping to a name that nothing reads would silently do nothing."""
        for ours in self.spec.columns:
            if ours.lower() not in self._asked:
                nearest = difflib.get_close_matches(ours.lower(), sorted(self._asked), n=1)
                hint = f"Did you mean `{nearest[0]}`? " if nearest else ""
                self.say(
                    "errors",
                    f"`columns` maps `{ours}`, which is not read from this layer. {hint}"
                    'The form is columns = { ours = "theirs" }.',
                )


def _as_text(column: NDArray[Any]) -> NDArray[np.str_]:
    texts = np.array(list(map(str, column)), str)  # astype fails on cells that hold lists
    return np.strings.lower(np.strings.strip(np.where(pd.isna(column), "", texts)))


def _as_numbers(column: NDArray[Any]) -> tuple[Floats, Flags]:
    """The numbers in a column, and where it holds something else."""
    if column.dtype.kind in "fiub":
        return column.astype(np.float64), np.zeros(len(column), bool)
    texts = _as_text(column)
    readable = pd.notna(pd.to_numeric(texts.astype(object), errors="coerce"))
    values = np.full(len(column), np.nan)
    values[readable] = texts[readable].astype(np.float64)  # pandas may round the last digit
    return values, ~readable & ~np.isin(texts, ("", "nan"))


def _describe_range(low: float, high: float) -> str:
    if np.isfinite(low) and np.isfinite(high):
        return f"from {low:g} to {high:g}"
    if np.isfinite(low):
        return f"of at least {low:g}"
    return f"of at most {high:g}" if np.isfinite(high) else "that is finite"
