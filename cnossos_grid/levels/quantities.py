"""The levels that a run keeps per point: their names, and their values from band energies."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from cnossos_grid.bands import BANDS_HZ
from cnossos_grid.levels.indicators import PERIOD_INDICATORS, decibels, indicator_levels
from cnossos_grid.project.methods import METHODS, Method

MEANING = {
    "Lday": "day level",
    "Levening": "evening level",
    "Lnight": "night level",
    "Lden": "day-evening-night level",
}


@dataclass(frozen=True)
class Quantities:
    """A point's levels are one row of `depth` values, in the order of `described`.

    The only kind of source has no values of its own, since they are those of the total.
    """

    kinds: tuple[str, ...]
    hours: tuple[float, float, float]
    bands: bool
    method: Method = METHODS["cnossos"]

    @property
    def indicators(self) -> tuple[str, ...]:
        return self.method.indicators

    @property
    def reported(self) -> tuple[str, str]:
        """The indicators of tables and contours. The first is that of pictures."""
        return "Lday" if self.method.is_rating else "Lden", "Lnight"

    @property
    def depth(self) -> int:
        spectra = self.bands * len(PERIOD_INDICATORS) * len(BANDS_HZ)
        return len(self.indicators) * (1 + len(self.separate_kinds)) + spectra

    @property
    def written_depth(self) -> int:
        """In a dataset, where the only kind has its own values too."""
        return self.depth + len(self.indicators) * (len(self.kinds) - len(self.separate_kinds))

    @property
    def separate_kinds(self) -> tuple[str, ...]:
        """Those whose levels differ from the total."""
        return self.kinds if len(self.kinds) > 1 else ()

    def rounded(self, levels: Mapping[str, NDArray[np.float32]]) -> dict[str, NDArray[np.float64]]:
        """As the German methods say: up to whole decibels for a rating, and VBUS to tenths."""
        if not self.method.is_broadband:
            return {}
        exact = {f"{name}_rounded": levels[name].astype(float) for name in self.indicators}
        if self.method.is_rating:
            return {name: np.ceil(level_db) for name, level_db in exact.items()}
        return {name: np.floor(10 * level_db + 0.5) / 10 for name, level_db in exact.items()}

    def described(self) -> Iterator[tuple[str, str, bool]]:
        """Each level's name, its meaning, and whether it has a value per band."""
        for name in self.indicators:
            yield name, f"A-weighted {MEANING[name]}", False
        for kind in self.kinds:
            for name in self.indicators:
                yield f"{name}_{kind}", f"A-weighted {MEANING[name]}, {kind} only", False
        for name in PERIOD_INDICATORS if self.bands else ():
            yield f"{name}_bands", f"unweighted {MEANING[name]} per octave band", True

    def maps(self) -> Iterator[tuple[str, list[int]]]:
        """The maps that stand alone: each one's leading level, and its columns of a row.

        These are all sources together, and each kind if there are several (ÖAL 28:2021, 5.3.1).
        """
        count, leading, kinds = len(self.indicators), self.reported[0], self.separate_kinds
        yield leading, [*range(count), *range(count * (1 + len(kinds)), self.depth)]
        for number, kind in enumerate(kinds, start=1):
            yield f"{leading}_{kind}", [*range(count * number, count * (number + 1))]

    def rows(self, energy_by_kind: Mapping[str, NDArray[np.float32]]) -> NDArray[np.float32]:
        """(point, depth), from unweighted energies (point, period, band)."""
        if not any(energy.any() for energy in energy_by_kind.values()):  # most of a region
            count = len(energy_by_kind[self.kinds[0]])
            return np.full((count, self.depth), np.nan, np.float32)
        for kind, energy in energy_by_kind.items():
            # Written so that NaN fails too: in the result it would pass for silence.
            if not (energy.min() >= 0 and energy.max() < np.inf):
                raise RuntimeError(
                    f"Propagation gave impossible energies for {kind}. This is a bug."
                )
        total = reduce(np.add, (energy_by_kind[kind] for kind in sorted(self.kinds)))
        columns = [
            values
            for energy in (total, *(energy_by_kind[kind] for kind in self.separate_kinds))
            for name, values in indicator_levels(energy, self.hours).items()
            if name in self.indicators
        ]
        if self.bands:
            columns.append(decibels(total.reshape(len(total), -1)))
        return np.column_stack(columns)

    def by_name(self, rows: NDArray[np.float32]) -> dict[str, NDArray[np.float32]]:
        """Views of (..., depth), with the band first where there is one."""
        planes, first = np.moveaxis(rows, -1, 0), 0
        named: dict[str, NDArray[np.float32]] = {}
        for name, _, per_band in self.described():
            total, _, kind = name.partition("_")
            if (kind,) == self.kinds:
                named[name] = named[total]
                continue
            count = len(BANDS_HZ) if per_band else 1
            named[name] = planes[first : first + count] if per_band else planes[first]
            first += count
        return named
