"""Railway sections and their trains, under our column names or NoiseModelling's."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cnossos_grid.bands import PERIODS
from cnossos_grid.layers.course import Course, parallel_lines, read_course
from cnossos_grid.layers.geometry import Segments
from cnossos_grid.layers.layer import Layer, Rows
from cnossos_grid.site import Flags, Floats
from cnossos_grid.terrain import Terrain

Texts = NDArray[np.str_]

_SECTION = ["section", "IDSECTION"]
_TRACK_TYPES = {"ballast": 1, "slab": 0, "embedded": 2}
_SQUEAL_BY_CURVATURE_DB = np.array([0.0, 5.0, 8.0, 8.0])
_TRACK_SPACING_M, _TRACK_WIDTH_M = 4.0, 4.0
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


@dataclass(frozen=True)
class Railways:
    """All but the segments and trains are per section. Ids are in lower case, and may be empty."""

    layer: Layer
    course: Course
    tracks: Segments
    track_count: Rows
    width_m: Floats
    track_transfer: Texts
    roughness: Texts
    impact: Texts
    joints_per_m: Floats  # NaN if not given
    bridge_transfer: Texts  # "yes" for a bridge that names none
    gs: Floats  # NaN if not given
    body_reflection: Floats
    squeal_db: Floats  # (section, train or tram)
    trains: Trains


def read_railways(layer: Layer, traffic: Layer | None, terrain: Terrain) -> Railways:
    is_tunnel = layer.flags(["tunnel"]) | layer.flags(["ISTUNNEL"]) | layer.flags(["IDTUNNEL"])
    is_bridge = layer.flags(["bridge"])
    course = read_course(layer, terrain, is_tunnel, is_bridge)
    given = layer.numbers(["tracks", "NTRACK"], 1, 40, "tracks")
    count = np.rint(layer.or_default(given, 1, "no `tracks`, so there is one")).astype(np.int64)
    spacing_m = layer.numbers(["track_spacing", "TRACKSPC"], 0, 50, "metres")
    unspaced = np.isnan(spacing_m)
    layer.report(
        "defaults", unspaced & (count > 1), f"no `track_spacing`, so it is {_TRACK_SPACING_M:g} m"
    )
    spacing_m[unspaced] = _TRACK_SPACING_M

    gs = layer.numbers(["gs"], 0, 1, "as the ground factor under the track")
    track_type = layer.choices(["track_type"], _TRACK_TYPES)
    gs = np.where(np.isnan(gs) & ~np.isnan(track_type), track_type == _TRACK_TYPES["ballast"], gs)
    named = ["bridge_transfer", "bridgeTran"]
    bridge = layer.keys(["bridge"])
    if not layer.present(["TRANSFER", "ROUGHNESS", "TRACKSPD", "NTRACK"]):
        bridge = np.where(bridge == "1", "yes", bridge)  # NoiseModelling's 1 is a steel bridge
    impact = ["impact_roughness", "IMPACT", "impactnois"]
    length_m = np.bincount(course.segments.row, course.segments.length_m, len(layer)).astype(float)
    body = layer.numbers(["body_reflection"], 0, 1, "as the share that a train's side reflects")
    return Railways(
        layer,
        course,
        tracks=parallel_lines(course.segments, count, spacing_m),
        track_count=count,
        width_m=(count - 1) * spacing_m + _TRACK_WIDTH_M,
        track_transfer=layer.keys(["track_transfer", "TRANSFER", "tracktrans"]),
        roughness=layer.keys(["rail_roughness", "ROUGHNESS", "railroughn"]),
        impact=np.where(layer.flags(impact), layer.keys(impact), ""),
        joints_per_m=layer.numbers(["joint_density"], 0, 1, "joints per metre"),
        bridge_transfer=np.select([layer.flags(named), is_bridge], [layer.keys(named), bridge], ""),
        gs=gs,
        body_reflection=np.where(np.isnan(body), 1.0, body),
        squeal_db=_squeal_db(layer, length_m),
        trains=_read_trains(layer, layer if traffic is None else traffic, length_m),
    )


def _squeal_db(layer: Layer, section_m: Floats) -> Floats:
    """Annex II, section 2.3.2, for trains and for trams."""
    radius_m = layer.numbers(["curve_radius"], 0, unit="metres")
    radius_m[radius_m == 0] = np.nan  # as straight track is often written
    curve_m = layer.numbers(["curve_length"], 0, unit="metres")
    is_long = np.where(np.isnan(curve_m), section_m, curve_m) >= 50
    is_tight = (radius_m <= 300) & (is_long | layer.flags(["turnout"]))
    trains = np.select([is_tight, (radius_m > 300) & (radius_m <= 500) & is_long], [8.0, 5.0], 0.0)
    by_radius = np.column_stack([trains, np.where(radius_m <= 200, 5.0, 0.0)])
    code = np.nan_to_num(layer.numbers(["CURVATURE"], 0, 3, "as NoiseModelling's class"))
    by_code = _SQUEAL_BY_CURVATURE_DB[np.rint(code).astype(int), None]
    return np.where(np.isnan(radius_m)[:, None], by_code, by_radius)


def _read_trains(sections: Layer, traffic: Layer, section_m: Floats) -> Trains:
    type_names = ["train", "TRAINTYPE", "TYPETRAIN"]
    if not traffic.present(type_names):
        elsewhere = ", or give the trains in `layers.rail_traffic`" * (traffic is sections)
        traffic.report_missing_column("train", "a train or vehicle of the catalogue", elsewhere)
    flows = [[f"trains_{period}", f"T{period.upper()}", "trains"] for period in PERIODS]
    idling = [[f"idling_{period}"] for period in PERIODS]
    if traffic.present(type_names) and not any(map(traffic.present, [*flows, *idling])):
        traffic.report_missing_column("trains_day", "and _evening, _night: trains per hour")
    per_hour = np.column_stack([traffic.numbers(n, 0, 1000, "trains per hour") for n in flows])
    per_hour = traffic.or_default(per_hour, 0, "no number of trains in a period, so there are none")
    idling_h = np.nan_to_num([traffic.numbers(names, 0, unit="hours") for names in idling]).T

    row, section = _match(sections, traffic)
    limits = [
        traffic.numbers(["speed", "TRAINSPD", "speedVehic"], 0, _FASTEST_KMH, "km/h")[row],
        sections.numbers(["max_speed", "TRACKSPD", "speedtrack"], 0, _FASTEST_KMH, "km/h")[section],
        sections.numbers(["COMSPD", "speedComme"], 0, _FASTEST_KMH, "km/h")[section],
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


def _match(sections: Layer, traffic: Layer) -> tuple[Rows, Rows]:
    """Pairs of a row of the traffic and a row of the sections."""
    if traffic is sections:
        return np.arange(len(sections)), np.arange(len(sections))
    names = {"row": (traffic, _SECTION), "section": (sections, [*_SECTION, "id"])}
    tables = []
    for column, (layer, keys) in names.items():
        if not layer.present(keys):
            layer.report_missing_column("section", "the id that joins trains to their section")
            return np.zeros(0, np.int64), np.zeros(0, np.int64)
        tables.append(pd.DataFrame({"key": layer.keys(keys), column: np.arange(len(layer))}))
    pairs = tables[0].merge(tables[1][tables[1]["key"] != ""], on="key")
    row, section = pairs["row"].to_numpy(), pairs["section"].to_numpy()
    lost: Flags = ~np.isin(np.arange(len(traffic)), row)
    traffic.report(
        "warnings" if len(row) else "errors",
        lost,
        "trains are left out, since the railways have no such `section`",
        "Check the ids.",
    )
    idle = np.setdiff1d(np.arange(len(sections)), section)
    sections.report("warnings", idle, "no trains are listed, so they are silent", "Check the ids.")
    return row, section
