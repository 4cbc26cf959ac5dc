"""Roads, their traffic, and junctions."""

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from cnossos_grid.bands import PERIODS
from cnossos_grid.layers import geometry
from cnossos_grid.layers.geometry import Segments
from cnossos_grid.layers.layer import Layer, Rows
from cnossos_grid.layers.sources import lift_to_ground, refuse_rows_per_period
from cnossos_grid.site import Flags, Floats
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
    segments: Segments  # with the z of the road surface; none for tunnels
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
    geometry.settle_z(layer)
    (lines,) = geometry.parts_of(layer, geometry.LINES)
    segments = geometry.segments_of(layer, *lines)
    tunnel = layer.flags(["tunnel"])
    layer.report("defaults", tunnel, "roads in tunnels are silent")
    if layer.present(["height"]):
        layer.say(
            "warnings", "the column `height` is ignored. To raise a road, give it Z and set `z`."
        )
    segments = segments[~tunnel[segments.row]]
    if layer.spec.z is None:
        segments.start[:, 2] = segments.end[:, 2] = 0
    elif layer.spec.z == "altitude":
        lift_to_ground(layer, segments, terrain)

    radiates = np.isin(np.arange(len(layer)), segments.row)
    traffic = _traffic(layer, radiates, temperature_c)
    slope_percent = layer.numbers(["SLOPE", "gradient"], -100, 100, "per cent")
    _warn_of_unmodelled(layer, slope_percent)
    surface = layer.texts(["PVMT", "surface"])
    return Roads(layer, segments, traffic, surface, slope_percent, *_junction_columns(layer))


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


def _warn_of_unmodelled(layer: Layer, slope_percent: Floats) -> None:
    bridge = layer.flags(["bridge"])
    placement = "The deck screens nothing."
    if layer.spec.z is None:
        # The slopes of the valley below are not the bridge's.
        slope_percent[bridge & np.isnan(slope_percent)] = 0
        placement = (
            "They lie on the terrain, without its gradient. To raise them, give the roads a Z and "
            'set z = "altitude" or z = "height".'
        )
    layer.report("warnings", bridge, "bridges are not modelled", placement)
    if found := layer.present(["lanes", "width"]):
        layer.say(
            "warnings",
            f"`{'` and `'.join(found)}`: not modelled, so each road is one source line. Draw "
            "wide roads as one line per carriageway or lane.",
        )
