"""The trains on each railway section."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cnossos_grid.arrays import Flags, Floats, Rows, Texts
from cnossos_grid.bands import PERIODS, name_periods
from cnossos_grid.features.columns import Precedence
from cnossos_grid.features.joins import keys_in_file, matching_keys
from cnossos_grid.features.layer import Layer
from cnossos_grid.features.time_slices import check_time_slices

_SECTION = ["section", "IDSECTION"]
_OF_SECTION = [*_SECTION, "id"]
IDLING = [f"idling_{period}" for period in PERIODS]
_MOST_TRAINS_PER_H = 90  # of one kind: a tram every 80 s in both directions
_FASTEST_KMH = 500.0


@dataclass(frozen=True)
class Trains:
    """One row per kind of train on each feature of the railways."""

    layer: Layer  # of the traffic
    row: Rows  # in that layer
    section: Rows
    name: Texts
    speed_kmh: Floats
    per_hour: Floats  # (row, period), all tracks together
    idling_h_per_m: Floats  # (row, period)


def train_count_names(period: str) -> list[str]:
    return [f"trains_{period}", f"T{period.upper()}", "trains"]


def read_trains(sections: Layer, traffic: Layer, section_m: Floats) -> Trains:
    type_names = ["train", "TRAINTYPE", "TYPETRAIN"]
    if not traffic.present(type_names):
        elsewhere = ", or give the trains in `layers.rail_traffic`" * (traffic is sections)
        traffic.report_missing_column("train", "a train or vehicle of the catalogue", elsewhere)
    flows = [train_count_names(period) for period in PERIODS]
    idling = [[name] for name in IDLING]
    if traffic.present(type_names) and not any(map(traffic.present, [*flows, *idling])):
        traffic.report_missing_column("trains_day", "and _evening, _night: trains per hour")
    per_hour = np.column_stack([traffic.numbers(n, 0, 1000, "trains per hour") for n in flows])
    _check_counts(traffic, per_hour, flows, idling)
    per_hour = np.nan_to_num(per_hour)
    idling_h = np.nan_to_num([traffic.numbers(names, 0, unit="hours") for names in idling]).T

    row, section = _match(sections, traffic)
    if traffic is not sections:
        alike = np.strings.add(
            np.strings.add(traffic.keys(_SECTION), "|"), traffic.keys(type_names)
        )
        check_time_slices(traffic, np.arange(len(traffic)), alike, "warnings")
    limits = [
        layer.numbers(names, 0, _FASTEST_KMH, "km/h", zero_is_empty=True)[rows]
        for layer, rows, names in (
            (traffic, row, ["speed", "TRAINSPD", "speedVehic"]),
            (sections, section, ["max_speed", "TRACKSPD", "speedtrack"]),
            (sections, section, ["COMSPD", "speedComme"]),
        )
    ]
    speed_kmh, runs = np.fmin.reduce(limits), per_hour[row].any(axis=1)
    traffic.report(
        "errors",
        row[runs & ~(speed_kmh > 0)],
        "trains have no speed above 0",
        "Give km/h in `speed`, or in the section's `max_speed`.",
    )
    # Features that share a section's id share its idling time.
    length_m = np.bincount(row, section_m[section], len(traffic))[row, None]
    return Trains(
        traffic,
        row,
        section,
        name=traffic.keys(type_names)[row],
        speed_kmh=np.where(speed_kmh > 0, speed_kmh, 100.0),  # any will do where nothing runs
        per_hour=per_hour[row],
        idling_h_per_m=idling_h[row] / np.where(length_m > 0, length_m, np.inf),
    )


def _check_counts(
    traffic: Layer, per_hour: Floats, flows: list[list[str]], idling: list[list[str]]
) -> None:
    names = traffic.present([name for each in flows for name in each])
    only_idles = np.isnan(per_hour).all(axis=1) & (
        traffic.precedence([name for each in idling for name in each]) < Precedence.NONE
    )
    is_gap = np.isnan(per_hour) & (traffic.in_use & ~only_idles & bool(names))[:, None]
    periods = name_periods(is_gap.any(axis=0))
    traffic.report(
        "warnings",
        is_gap.any(axis=1),
        f"{traffic.headings(names)} has no number of trains for the {periods}, so there are none",
        "Not counted is not zero: give an estimate, or write 0.",
    )
    is_null = ~(per_hour > 0).any(axis=1)
    is_null &= traffic.precedence(["trains"], zero_is_empty=True) == traffic.precedence(names)
    if (is_null := is_null & ~np.isnan(per_hour).all(axis=1)).any():
        all_day = traffic.numbers(["trains"], 0, 1000, "trains per hour", only=is_null)
        per_hour[is_null] = all_day[is_null, None]
        what = "the trains of every period are 0, so `trains` counts"
        traffic.report("warnings", is_null, what, "Leave unknown numbers empty.")
    traffic.report(
        "warnings",
        np.nan_to_num(per_hour).max(axis=1) > _MOST_TRAINS_PER_H,
        f"{traffic.headings(names)} is over {_MOST_TRAINS_PER_H} an hour",
        "Give trains per hour, and not per period or day.",
    )


def _match(sections: Layer, traffic: Layer) -> tuple[Rows, Rows]:
    """Pairs of a row of the traffic and a row of the sections."""
    if traffic is sections:
        return np.arange(len(sections)), np.arange(len(sections))
    names = {"row": (traffic, _SECTION), "section": (sections, _OF_SECTION)}
    tables = []
    for column, (layer, keys) in names.items():
        if not layer.present(keys):
            layer.report_missing_column("section", "the id that joins trains to their section")
            return np.zeros(0, np.int64), np.zeros(0, np.int64)
        tables.append(pd.DataFrame({"key": layer.keys(keys), column: np.arange(len(layer))}))
    # Also outside the window, and with those that a scenario adds.
    in_file = np.append(keys_in_file(sections, _OF_SECTION), sections.keys(_OF_SECTION))
    tables[0]["key"] = keys_of_trains = matching_keys(in_file, traffic, traffic.keys(_SECTION))
    pairs = tables[0].merge(tables[1][tables[1]["key"] != ""], on="key")
    row, section = pairs["row"].to_numpy(), pairs["section"].to_numpy()
    lost: Flags = ~np.isin(keys_of_trains, in_file) | (keys_of_trains == "")
    traffic.report(
        "errors" if lost.all() else "warnings",
        lost,
        "trains are left out, since the railways have no such `section`",
        "Check the ids.",
    )
    idle = np.setdiff1d(np.arange(len(sections)), section)
    sections.report("warnings", idle, "no trains are listed, so they are silent", "Check the ids.")
    return row, section
