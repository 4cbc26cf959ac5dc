"""A layer as it was read, with checked access to its columns."""

import re
from collections.abc import Callable, Collection, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from itertools import pairwise
from operator import methodcaller
from typing import Any, Self
from unicodedata import normalize

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray
from pyproj import CRS

from cnossos_grid.arrays import Flags, Floats, Geometries, Rows, Texts
from cnossos_grid.features.columns import ID_COLUMNS, Column, Precedence
from cnossos_grid.features.headings import column_name, cut_name, units_of
from cnossos_grid.features.numbers import converted, describe_range, read_numbers
from cnossos_grid.features.whole_columns import WholeColumn, distinct_rows
from cnossos_grid.features.window import Excerpt, Window, rows_in_files
from cnossos_grid.features.words import NO, YES, YES_BY_COLUMN
from cnossos_grid.findings import Affected, Findings, Severity, topic_of
from cnossos_grid.project import LayerSpec

_LISTED = 5
_TESTED_AT_ONCE = 50_000
_WHOLE_NUMBER = re.compile(r"^'?(-?\d+)(?:[.,]0{0,2}|[.,]0{4,})?$")


@dataclass
class LayerFile:
    """What vector layers and rasters share: where they come from, and where their findings go."""

    label: str  # how messages name it, such as "roads (roads.gpkg)"
    spec: LayerSpec
    findings: Findings
    crs: CRS | None  # as declared; it stays so after reprojection
    window: Window | None = field(default=None, kw_only=True)  # a reader may leave out the rest

    def say(self, severity: Severity, message: str) -> None:
        getattr(self.findings, severity).append(f"{self.label}: {message}")

    def say_at(self, severity: Severity, message: str, places: Geometries) -> None:
        """For places that are no features, such as parts of a raster. They are in `self.crs`."""
        self.say(severity, message)
        rows = np.arange(len(places))
        self.findings.affected.append(
            Affected(
                self.label,
                severity,
                message,
                rows + 1,
                rows,
                places,
                self.crs,
                f"{self.label}: {message}",
            )
        )


@dataclass
class Layer(LayerFile):
    """Features in input order. One that is dropped keeps its row and loses its geometry.

    Columns are asked for by a list of names in any letter case. For each feature, the first of
    those that has a value counts: of a joined table, else of the layer, else of its defaults.
    A scenario's changes go before all of these.
    """

    geometry: Geometries
    columns: dict[str, list[Column]]  # by lower-case name
    in_file: list[Column] = field(default_factory=list)  # each once, the ignored ones too
    ids: NDArray[Any] = field(init=False)
    # Set when a joined table cannot be read. Whatever else is wrong may follow from that.
    lacks_a_table: bool = field(init=False, default=False)
    as_read: Geometries = field(init=False)
    is_unreadable: Flags = field(init=False)  # its geometry, which has been reported
    is_copy: Flags = field(init=False)  # of another feature, which counts in its place
    joined: list["Layer"] = field(init=False, default_factory=list)
    asked: set[str] = field(init=False, default_factory=set)
    # By topic, the features for which a reader had to assume something. The report states them.
    assumptions: dict[str, Flags] = field(init=False, default_factory=dict)
    # How each list of names was read as numbers, so that a scenario can read it in the same way.
    lookups: dict[tuple[str, ...], Callable[["Layer"], Floats]] = field(
        init=False, default_factory=dict
    )
    word_lookups: set[tuple[str, ...]] = field(init=False, default_factory=set)  # and as text
    # By topic and row, what a scenario has settled in a reader's place; NaN where it has not.
    overrides: dict[str, Floats] = field(init=False, default_factory=dict)
    # Of buildings: whether a window has left out some of the dwellings layer.
    has_far_dwellings: bool = field(init=False, default=False)
    id_name: str = field(init=False)
    file_rows: Rows = field(init=False)  # from 0; they have gaps if it was read by window

    def __post_init__(self) -> None:
        self.as_read, self.is_copy = self.geometry.copy(), np.zeros(len(self), bool)
        self.is_unreadable = np.zeros(len(self), bool)
        self.file_rows = rows_in_files(self.excerpts) if self.excerpts else np.arange(len(self))
        self.id_name, self.ids = "row", self.file_rows + 1
        if named := self.present(ID_COLUMNS):
            self.name_rows_by(named[0])

    @property
    def excerpts(self) -> list[Excerpt]:
        """None if it is whole, or its reader cannot say which rows it has left out."""
        noted = [] if self.window is None else self.window.excerpts
        return noted if sum(len(each.rows) for each in noted) == len(self) else []

    @property
    def total(self) -> int:
        """Of its features, with those that are known to be unread."""
        return sum(each.total for each in self.excerpts) or len(self)

    def whole_columns(self, names: Sequence[str]) -> list[WholeColumn]:
        """In the order in which they count. None if the layer is read whole."""
        return [column.whole for _, column in self._columns(names) if column.whole is not None]

    def holds_in_file(self, names: Sequence[str], test: Callable[["Layer"], Flags]) -> bool:
        """Whether the test holds for a feature of the whole file; False if that is read whole.

        It gets layers without geometry, with only these columns, and nothing is reported.
        """
        named = {name.lower(): self._named(name) for name in names}
        columns = list(dict.fromkeys(column for each in named.values() for column in each))
        if not (wholes := [column.whole for column in columns if column.whole is not None]):
            return False
        distinct = distinct_rows(wholes)
        for rows in np.array_split(distinct, len(distinct) // _TESTED_AT_ONCE + 1):
            own = {column: _in_rows_of_file(column, rows, self.spec) for column in columns}
            by_name = {name: [own[column] for column in each] for name, each in named.items()}
            shapes = np.full(len(rows), shapely.Point())
            if test(Layer(self.label, self.spec, Findings(), None, shapes, by_name)).any():
                return True
        return False

    def keep_only(self, rows: Rows) -> None:
        """Before it is read. Unlike features without geometry, the others then do not count."""
        columns = [*self.in_file, *(column for each in self.columns.values() for column in each)]
        new = {each: replace(each, values=each.values[rows]) for each in dict.fromkeys(columns)}
        self.in_file = [new[column] for column in self.in_file]
        self.columns = {name: [new[c] for c in each] for name, each in self.columns.items()}
        for name in ("geometry", "as_read", "ids", "file_rows", "is_copy", "is_unreadable"):
            setattr(self, name, getattr(self, name)[rows])

    def forget(self, names: Sequence[str], where: Flags) -> None:
        """Hide these features' values, wherever they come from."""
        for name in (name for name in names if self._named(name) and where.any()):
            heading, blank = self._named(name)[0].heading, np.full(len(self), np.nan)
            self.add_column(name, Column(heading, blank, Precedence.JOINED - 1, is_set=where))

    def name_rows_by(self, name: str) -> None:
        column = self._named(name)[0]
        column.note_use(name)
        self.id_name, self.ids = name, column.values
        if (
            self.ids.dtype.kind == "f"
            and (np.abs(self.ids) < 2**53).all()
            and not (self.ids % 1).any()
        ):
            self.ids = self.ids.astype(np.int64)

    def add_column(self, name: str, column: Column) -> None:
        self.columns.setdefault(column_name(name), []).append(column)

    def copy(self, findings: Findings) -> Self:
        """One that can be read, and reports to `findings`, without a trace in this one."""
        other = copy(self)
        other.findings = findings
        other.geometry, other.is_copy = self.geometry.copy(), self.is_copy.copy()
        for name in ("asked", "assumptions", "lookups", "word_lookups", "overrides"):
            setattr(other, name, getattr(self, name).copy())
        other.columns = {name: list(columns) for name, columns in self.columns.items()}
        return other

    def overridden(self, topic: str, values: NDArray[Any]) -> NDArray[Any]:
        """A reader's `values`, but for the rows where a scenario has settled them."""
        if (settled := self.overrides.get(topic)) is None:
            return values
        return np.where(np.isnan(settled), values, settled).astype(values.dtype)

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
        if len(rows) and self.findings.known is not None and severity != "errors":
            known = self.findings.known.setdefault(topic_of(self.label, what), set())
            ids = list(map(str, self.ids[rows].tolist()))
            rows = rows[[each not in known for each in ids]]
            known.update(ids)
        if not len(rows) or self.lacks_a_table:
            return
        message = f"{what} ({self.name_rows(rows)}). {remedy}".rstrip()
        self.say(severity, message)
        problem, shapes = f"{what}. {remedy}".rstrip(), self.as_read[rows]
        self.findings.affected.append(
            Affected(
                self.label,
                severity,
                problem,
                self.ids[rows],
                rows,
                shapes,
                self.crs,
                f"{self.label}: {message}",
            )
        )

    def name_rows(self, rows: Rows) -> str:
        """Such as "2 features: id 7, 9"."""
        listed = ", ".join(list(dict.fromkeys(map(str, self.ids[rows[: 50 * _LISTED]])))[:_LISTED])
        more = ", …" if len(rows) > _LISTED else ""
        count = "1 feature" if len(rows) == 1 else f"{len(rows):,} features"
        return f"{count}: {self.id_name} {listed}{more}"

    def present(self, names: Sequence[str]) -> list[str]:
        """Those of `names` that the layer has."""
        self.asked.update(name.lower() for name in names)
        return [name for name in names if self._named(name)]

    def report_missing_column(self, name: str, meaning: str, alternative: str = "") -> None:
        if self.lacks_a_table:
            return
        headings = ", ".join(
            column.heading for each in (self, *self.joined) for column in each.in_file
        )
        self.say(
            "errors",
            f"there is no column `{name}` ({meaning}). Add it, or name yours with "
            f'columns = {{ {name} = "…" }}{alternative}. '
            f"The layer has: {headings or 'no columns'}",
        )

    def numbers(
        self,
        names: Sequence[str],
        low: float = -np.inf,
        high: float = np.inf,
        unit: str = "",
        *,
        is_count: bool = False,
        zero_is_empty: bool = False,
        only: Flags | bool = True,
    ) -> Floats:
        """Values from `low` to `high`, NaN where there is none. In a count, 1.200 may be 1200.

        Exports write 0 for a missing value, so with `zero_is_empty` the next column counts.
        A wrong value is reported and replaced by a harmless one, so it causes no second message.
        """
        if only is True:
            self.lookups[tuple(names)] = methodcaller(
                "numbers", names, is_count=is_count, zero_is_empty=zero_is_empty
            )
        values = np.full(len(self), np.nan)
        for name, given in self._columns(names):
            wanted = np.isnan(values) & only
            if given.is_set is not None:
                only = only & ~given.is_set
            if given.precedence == Precedence.DEFAULT and len(self):
                applies = np.not_equal(given.values, np.array(None))  # not all, with added features
                what = f"`{name}` is {given.values[applies.argmax()]}, from `defaults`"
                self.report("defaults", wanted & self.in_use & applies, what)
            found = read_numbers(
                self.report, name, given, wanted, (low, high), unit, is_count, zero_is_empty
            )
            values[wanted] = found[wanted]
            if (wanted & ~np.isnan(found)).any() or not given.has_value.any():
                given.note_use(name)
        return values

    def first_not_zero(
        self, names: Sequence[str], low: float, high: float, unit: str, *, is_count: bool = False
    ) -> Floats:
        """Like `numbers`, but a 0 counts only if no other of the names in its file has a value."""
        values = self.numbers(names, low, high, unit, is_count=is_count)
        self.lookups[tuple(names)] = methodcaller(
            "first_not_zero", names, low, high, unit, is_count=is_count
        )
        if (values == 0).any():
            hides = self.precedence(names, zero_is_empty=True) == self.precedence(names)
            hides &= values == 0
            values[hides] = self.numbers(
                names, low, high, unit, is_count=is_count, zero_is_empty=True, only=hides
            )[hides]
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
                f"Give each feature a value {describe_range(low, high)} {unit}.",
            )
        else:
            self.report_missing_column(names[0], unit, alternative)
        return values

    def or_default(self, values: Floats, default: float | Floats, what: str) -> Floats:
        """Fill the gaps in `values`, and say so."""
        gaps = np.isnan(values)
        self.report("defaults", gaps.any(axis=tuple(range(1, gaps.ndim))) & self.in_use, what)
        return np.where(gaps, default, values)

    def precedence(self, names: Sequence[str], *, zero_is_empty: bool = False) -> Rows:
        """Where each feature's value comes from."""
        precedences = np.full(len(self), int(Precedence.NONE))
        for _, column in reversed(self._columns(names)):
            has_value = column.has_value & ~column.is_zero if zero_is_empty else column.has_value
            if column.is_set is not None:
                precedences[column.is_set] = Precedence.NONE
            precedences[has_value] = column.precedence
        return precedences

    def says_unknown(self, names: Sequence[str]) -> Flags:
        """Where a cell is not just blank, but holds a word such as "NA"."""
        marked = np.zeros(len(self), bool)
        for _, column in self._columns(names):
            if column.values.dtype.kind not in "fiub":
                marked |= ~column.has_value & (column.as_written != "")
        return marked

    def states_unit(self, names: Sequence[str]) -> bool:
        return any(column.unit in units_of(name) for name, column in self._columns(names))

    def headings(self, names: Sequence[str]) -> str:
        """The user's own names of these columns, for a message."""
        found = dict.fromkeys(column.heading for _, column in self._columns(names))
        return ", ".join(f"`{heading}`" for heading in found or names[:1])

    def texts(self, names: Sequence[str], *, known: Collection[str] = ()) -> Texts:
        """Values as trimmed lower-case text, empty where there is none.

        The `known` words count even if they mean "unknown" elsewhere, as "none" does.
        """
        self.word_lookups.add(tuple(names))
        values, is_open = np.full(len(self), ""), np.ones(len(self), bool)
        for name, column in self._columns(names):
            counts = (values == "") & (column.has_value | np.isin(column.as_written, list(known)))
            counts &= is_open
            if column.is_set is not None:
                is_open &= ~column.is_set
            values = np.where(counts, column.as_written, values)
            if counts.any() or not column.has_value.any():
                column.note_use(name)
        return values

    def labels(self, names: Sequence[str]) -> list[str]:
        """Text as the user wrote it, or else the feature's id."""
        labels = self.ids.astype(object)
        for name, column in reversed(self._columns(names)):
            labels = np.where(column.has_value, column.values, labels)
            column.note_use(name)
        return [str(label).strip() for label in labels]

    def keys(self, names: Sequence[str], *, known: Collection[str] = ()) -> Texts:
        """Like `texts`, for ids: 12 and 12.0 are the same."""
        return as_keys(self.texts(names, known=known))

    def flags(self, names: Sequence[str], also_yes: Collection[str] = ()) -> Flags:
        """True for a known yes. A word that is no known yes or no is reported, and taken as no."""
        words = self.keys(names)
        own = [word for name in names for word in YES_BY_COLUMN.get(name, name.lower()).split()]
        is_yes = np.isin(words, [*YES, *own, *also_yes])
        if (unknown := ~is_yes & ~np.isin(words, ["", *NO])).any():
            self.report(
                "warnings",
                unknown,
                f"{self.headings(names)} is neither yes nor no, so it is taken as no: "
                f"{listing(words[unknown])}",
                'Write "yes" or "no", or 1 or 0.',
            )
        return is_yes

    def is_given(self, names: Sequence[str]) -> Flags:
        """True for any value but a form of "no". It serves columns that name a thing or none."""
        return ~np.isin(self.keys(names), ["", *NO])

    def choices(self, names: Sequence[str], codes: dict[str, int]) -> Floats:
        """The code of each feature, given as a number or as its word; NaN where there is none."""
        texts = self.keys(names, known=codes)
        values = np.full(len(self), np.nan)
        for word, code in codes.items():
            values[np.isin(texts, (word, str(code)))] = code
        unknown = np.isnan(values) & ~np.isin(texts, ("", "0"))
        if unknown.any():
            known = ", ".join(f'{code} or "{word}"' for word, code in codes.items())
            what = f'{self.headings(names)} is unknown, such as "{texts[unknown][0]}"'
            self.report("errors", unknown, what, f"Use {known}.")
            values[unknown] = next(iter(codes.values()))
        return values

    def check_synonyms(self, names: Sequence[str]) -> None:
        """Warn where two columns of the file give different numbers for the same thing."""
        own = [(n, each) for n, each in self._columns(names) if each.precedence == Precedence.OWN]
        for (name, first), (other, second) in pairwise(own):
            one, another = converted(name, first)[0], converted(other, second)[0]
            self.report(
                "warnings",
                (one * another > 0) & ~np.isclose(one, another, rtol=0.01),
                f"`{first.heading}` and `{second.heading}` mean the same but differ, and the first "
                "counts",
                f'Say which is not meant, as with ignore = ["{second.heading}"].',
            )

    def asked_columns(self) -> list[Column]:
        """Those that any reader has looked for, apart from the ids."""
        names = sorted(self.asked - set(ID_COLUMNS))
        return list(dict.fromkeys(column for name in names for column in self._named(name)))

    def unread_columns(self) -> list[Column]:
        """Those of the file and its joined tables that no reader has looked for."""
        tables = (self, *self.joined)
        sought = {
            id(column.read_as)  # which a joined copy shares with its table's column
            for each in tables
            for name in each.asked
            for column in each._named(name)
        }
        offered = {id(c.read_as) for each in tables for cs in each.columns.values() for c in cs}
        return [c for each in tables for c in each.in_file if id(c.read_as) in offered - sought]

    def _named(self, name: str) -> list[Column]:
        """From each of the changes, the joined tables, the file and the defaults, at most one."""
        whole = self.columns.get(name.lower(), [])
        taken = {(column.precedence, column.label) for column in whole}
        cut = self.columns.get(cut_name(name.lower()) or "", [])
        return whole + [each for each in cut if (each.precedence, each.label) not in taken]

    def _columns(self, names: Sequence[str]) -> list[tuple[str, Column]]:
        pairs = [(name, column) for name in self.present(names) for column in self._named(name)]
        return sorted(pairs, key=lambda pair: pair[1].precedence)


def _in_rows_of_file(column: Column, rows: Rows, spec: LayerSpec) -> Column:
    if column.whole is not None:
        which, distinct = column.whole.cells
        values = distinct[which[rows]]
    else:  # a default, or what a scenario gives to the features that it adds
        is_default = column.precedence == Precedence.DEFAULT
        values = np.full(
            len(rows), spec.defaults.get(column.heading) if is_default else None, object
        )
    return replace(column, values=values, read_as=[], is_set=None)


def with_file_rows(findings: Findings) -> list[Affected]:
    """The affected features, each with its row in the file and not in the window that was read."""
    windowed = {each.label: each for each in (findings.layers or {}).values() if each.excerpts}
    return [
        each._replace(rows=windowed[each.layer].file_rows[each.rows])
        if each.layer in windowed
        else each
        for each in findings.affected
    ]


def as_keys(texts: Texts) -> Texts:
    distinct, which = np.unique(texts, return_inverse=True)
    plain = [
        text
        if text.isascii() and text.isalnum()
        else _WHOLE_NUMBER.sub(r"\1", normalize("NFKC", text))
        for text in distinct.tolist()
    ]
    return np.array(plain, str)[which]


def listing(words: Texts) -> str:
    """The first few of the distinct words, for a message."""
    distinct = np.unique(words).tolist()
    return ", ".join(f'"{word[:40]}"' for word in distinct[:8]) + ", …" * (len(distinct) > 8)
