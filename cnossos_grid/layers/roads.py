"""Roads, their traffic, and junctions."""

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from cnossos_grid.bands import PERIODS
from cnossos_grid.layers import geometry
from cnossos_grid.layers.course import Course, parallel_lines, read_course
from cnossos_grid.layers.geometry import Segments
from cnossos_grid.layers.layer import Layer, Rows
from cnossos_grid.layers.power import refuse_rows_per_period
from cnossos_grid.site import Flags, Floats, Zones
from cnossos_grid.terrain import Terrain

# Per vehicle category 1, 2, 3, 4a and 4b: our name, and NoiseModelling's column prefixes.
_VEHICLES = {
    "light": ("LV",),
    "medium": ("MV",),
    "heavy": ("HGV", "HV"),
    "moped": ("WAV",),
    "motorcycle": ("WBV",),
}
_WAYS = {"forward": 1, "backward": 2, "both": 3}
_JUNCTION_TYPES = {"lights": 1, "roundabout": 2}
_FASTEST_KMH = 300.0
_LANE_M = 3.5


@dataclass(frozen=True)
class Traffic:
    """What the emission of each road depends on, apart from its surface, slope and junctions."""

    flow_per_h: Floats  # (road, period, category), both directions together
    speed_kmh: Floats  # likewise; positive
    temperature_c: Floats  # (road, period)
    studded_share: Floats  # of light vehicles, averaged over the year
    forward_share: Floats  # of the flow that drives the way the line is drawn


@dataclass(frozen=True)
class Roads:
    layer: Layer
    course: Course
    segments: Segments  # of the source lines, with the z of the road surface
    line_count: Rows
    width_m: Floats  # NaN if neither it nor the lanes are given
    traffic: Traffic
    surface: NDArray[np.str_]  # lower-case code, empty if not given
    slope_percent: Floats  # uphill the way the line is drawn; NaN if not given
    junction_type: Rows  # 0 if not given
    junction_distance_m: Floats


@dataclass(frozen=True)
class Junctions:
    xy: Floats  # (junction, 2)
    junction_type: Rows


def read_roads(layer: Layer, terrain: Terrain, temperature_c: float) -> Roads:
    course = read_course(layer, terrain, layer.flags(["tunnel"]), layer.flags(["bridge"]))
    lanes, width_m = _lanes(layer)
    segments = parallel_lines(course.segments, lanes, np.nan_to_num(width_m) / lanes)
    radiates = np.isin(np.arange(len(layer)), segments.row)
    traffic = _traffic(layer, radiates, temperature_c)
    slope_percent = layer.numbers(["SLOPE", "gradient"], -100, 100, "per cent")
    surface = layer.texts(["PVMT", "surface"])
    return Roads(
        layer,
        course,
        segments,
        lanes,
        width_m,
        traffic,
        surface,
        slope_percent,
        *_junction_columns(layer),
    )


def paving(roads: Roads) -> Zones:
    """The surface of the roads that have a width, as hard ground. Bridges cover none."""
    course = roads.course
    axis = course.segments[(~np.isnan(roads.width_m) & ~course.is_bridge)[course.segments.row]]
    _, first, line = np.unique(axis.line, return_index=True, return_inverse=True)
    polygons = np.empty(0, object)
    if len(axis):
        lines = shapely.line_merge(shapely.multilinestrings(axis.lines(), indices=line))
        polygons = shapely.buffer(lines, roads.width_m[axis.row[first]] / 2, quad_segs=2)
    return Zones(polygons, np.zeros(len(first)), np.zeros(len(first)))


def _lanes(layer: Layer) -> tuple[Rows, Floats]:
    """Each lane gets a source line. A 0 stands for unknown in many layers."""
    lanes = layer.numbers(["lanes"], 0, 20, "lanes, both directions together")
    width_m = layer.numbers(["width"], 0, 100, "metres")
    has_lanes, has_width = lanes > 0, width_m > 0
    layer.report("defaults", has_lanes & ~has_width, f"no `width`, so a lane has {_LANE_M:g} m")
    layer.report(
        "defaults", has_width & ~has_lanes, f"no `lanes`, so there is one per {_LANE_M:g} m"
    )
    count = np.maximum(np.rint(np.select([has_lanes, has_width], [lanes, width_m / _LANE_M], 1)), 1)
    return count.astype(np.int64), np.select(
        [has_width, has_lanes], [width_m, count * _LANE_M], np.nan
    )


def read_junctions(layer: Layer) -> Junctions:
    geometry.drop_z(layer)
    ((points, rows),) = geometry.parts_of(layer, geometry.POINTS)
    names = ["type", "junction_type", "JUNC_TYPE"]
    junction_type = layer.choices(names, _JUNCTION_TYPES)
    meaning = '1 or "lights", 2 or "roundabout"'
    if layer.present(names):
        empty = np.isnan(junction_type) & layer.in_use
        layer.report("errors", empty, "`type` is empty", f"Use {meaning}.")
    else:
        layer.report_missing_column("type", meaning)
    return Junctions(
        shapely.get_coordinates(points), np.nan_to_num(junction_type[rows]).astype(np.int64)
    )


def _names(period: str, prefixes: tuple[str, ...], readable: str) -> list[str]:
    """Column names for one period, then those for all periods."""
    letter = period[0].upper()
    of_period = [f"{prefix}_{letter}" for prefix in prefixes]
    return [*of_period, f"{readable}_{period}", *prefixes, readable]


def _traffic(layer: Layer, radiates: Flags, default_temperature_c: float) -> Traffic:
    refuse_rows_per_period(layer)
    flow_per_h = _flows(layer) * radiates[:, None, None]
    temperature_names = [_names(period, ("TEMP",), "temperature") for period in PERIODS]
    temperature_c = layer.or_default(
        np.column_stack([layer.numbers(names, -50, 60, "°C") for names in temperature_names]),
        default_temperature_c,
        f"no `TEMP_D`, `TEMP_E` or `TEMP_N`, so emission is for {default_temperature_c:g} °C",
    )
    months = layer.numbers(["TS_STUD", "studded_months"], 0, 12, "months")
    share = layer.numbers(["PM_STUD", "studded_share"], 0, 1, "as a share of light vehicles")
    layer.report(
        "warnings",
        ((months > 0) & np.isnan(share)) | ((share > 0) & np.isnan(months)),
        "studded tyres are left out",
        "They need both `TS_STUD` (months) and `PM_STUD` (share).",
    )
    way = layer.or_default(layer.choices(["WAY"], _WAYS), 3, "no `WAY`, so traffic is two-way")
    return Traffic(
        flow_per_h,
        _speeds(layer, flow_per_h),
        temperature_c,
        studded_share=np.nan_to_num(months * share / 12),
        forward_share=np.select([way == 1, way == 2], [1.0, 0.0], 0.5),
    )


def _flows(layer: Layer) -> Floats:
    flow_per_h = np.zeros((len(layer), len(PERIODS), len(_VEHICLES)))
    empty, excess = np.zeros(len(layer), bool), np.zeros(len(layer), bool)
    without_columns = []
    for index, period in enumerate(PERIODS):
        names = [_names(period, prefixes, f"flow_{name}") for name, prefixes in _VEHICLES.items()]
        names.append(_names(period, ("TV",), "flow_total"))
        values = np.column_stack([layer.numbers(n, 0, unit="vehicles per hour") for n in names])
        has_column = np.array([bool(layer.present(n)) for n in names])
        # Where only the total is given, light vehicles are what the other categories leave.
        remainder = values[:, -1] - np.nansum(values[:, 1:-1], axis=1)
        from_total = np.isnan(values[:, 0])
        excess |= from_total & (remainder < -1e-6)
        excess |= np.nansum(values[:, :-1], axis=1) > 1.05 * values[:, -1] + 1  # beyond rounding
        values[from_total, 0] = np.maximum(remainder[from_total], 0)
        has_column[0] |= has_column[-1]
        empty |= np.isnan(values[:, :-1][:, has_column[:-1]]).any(axis=1)
        flow_per_h[:, index] = np.nan_to_num(values[:, :-1])
        if not has_column.any():
            without_columns.append(period)

    if len(without_columns) == len(PERIODS):
        alternative = ". Lines of known sound power belong in the layer `sources`"
        meaning = "or TV_D, HGV_D, LV_E and so on: vehicles per hour"
        layer.report_missing_column("LV_D", meaning, alternative)
    elif without_columns:
        silent = " and ".join(without_columns)
        layer.say("warnings", f"no column gives traffic for the {silent}, so there is none.")
    layer.report(
        "errors",
        excess,
        "the total flow is below the flow of its categories",
        "`TV_D`, `TV_E` and `TV_N` count all vehicles, the heavy ones included.",
    )
    layer.report("defaults", empty & layer.in_use, "an empty flow is taken as no vehicles")
    return flow_per_h


def _speeds(layer: Layer, flow_per_h: Floats) -> Floats:
    speed_kmh = np.empty_like(flow_per_h)
    for category, (vehicle, prefixes) in enumerate(_VEHICLES.items()):
        speed_prefixes = tuple(f"{prefix}_SPD" for prefix in prefixes)
        for index, period in enumerate(PERIODS):
            names = _names(period, speed_prefixes, f"speed_{vehicle}") + _names(period, (), "speed")
            speed_kmh[:, index, category] = layer.numbers(names, 0, _FASTEST_KMH, "km/h")
        stalled = (flow_per_h[..., category] > 0) & ~(speed_kmh[..., category] > 0)
        needed = [f"`{speed_prefixes[0]}_{period[0].upper()}`" for period in PERIODS]
        layer.report(
            "errors",
            stalled.any(axis=1),
            f"{vehicle} traffic has no speed above 0",
            f"Give km/h in {', '.join(np.array(needed)[stalled.any(axis=0)])}, "
            "or in `speed` for all vehicles.",
        )
    return np.where(speed_kmh > 0, speed_kmh, 70.0)  # any speed will do where nothing drives


def _junction_columns(layer: Layer) -> tuple[Rows, Floats]:
    distance_m = np.abs(layer.numbers(["JUNC_DIST", "junction_distance"]))
    kind = layer.choices(["JUNC_TYPE", "junction_type"], {"none": 0} | _JUNCTION_TYPES)
    # NoiseModelling's tables rely on its defaults: a roundabout, and too far away to count.
    untyped = np.isnan(kind) & ~np.isnan(distance_m)
    layer.report("defaults", untyped, "`JUNC_DIST` without `JUNC_TYPE` is taken as a roundabout")
    kind[untyped] = _JUNCTION_TYPES["roundabout"]
    layer.report(
        "warnings",
        (kind > 0) & np.isnan(distance_m),
        "`JUNC_TYPE` has no effect without `JUNC_DIST`",
        "Give the distance in metres, or a `junctions` layer.",
    )
    given = (kind > 0) & ~np.isnan(distance_m)
    return np.where(given, kind, 0).astype(np.int64), np.where(given, distance_m, np.inf)
