"""Points and lines of given sound power."""

from dataclasses import dataclass

import numpy as np
import shapely

from cnossos_grid.bands import BANDS_HZ, PERIODS
from cnossos_grid.layers import geometry
from cnossos_grid.layers.geometry import Segments
from cnossos_grid.layers.ground import ground_factor_at
from cnossos_grid.layers.layer import Layer
from cnossos_grid.site import Flags, Floats, GroundZones
from cnossos_grid.terrain import Terrain

_LOUDEST_DB = 200.0
_THIRD_OCTAVES_HZ = (50, 80, 100, 160, 200, 315, 400, 630, 800, 1250, 1600, 2500, 3150, 5000, 6300)
# Surveyed altitudes and a terrain model never agree exactly; more than this is another datum.
_DEEPEST_REPAIR_M = 2.0
_SUSPECT_HEIGHT_M = 100.0


@dataclass(frozen=True)
class GivenSources:
    layer: Layer
    segments: Segments
    is_point: Flags  # per segment
    gs: Floats  # per segment
    level_db: Floats  # (feature, period, band), re 1 pW or 1 pW/m; NaN is silence


def read_sources(
    layer: Layer, terrain: Terrain, ground: GroundZones, outside_g: float
) -> GivenSources:
    geometry.settle_z(layer)
    (points, point_rows), lines = geometry.parts_of(
        layer,
        geometry.POINTS,
        geometry.LINES,
        remedy="Area sources are not implemented; cover the area with points that share its power.",
    )
    xyz = shapely.get_coordinates(points, include_z=True)
    along = geometry.segments_of(layer, *lines)
    segments = Segments(
        np.concatenate([xyz, along.start]),
        np.concatenate([xyz, along.end]),
        np.concatenate([point_rows, along.row]),
        np.concatenate([np.arange(len(xyz)), len(xyz) + along.line]),
    )
    height_m = geometry.heights_without_z(layer)
    if layer.spec.z is None:
        segments.start[:, 2] = segments.end[:, 2] = height_m[segments.row]
    elif layer.spec.z == "altitude":
        lift_to_ground(layer, segments, terrain)

    gs = layer.numbers(["gs"], 0, 1, "as the ground factor under the source")[segments.row]
    absent = np.isnan(gs)
    middle = (segments.start[absent, :2] + segments.end[absent, :2]) / 2
    gs[absent] = ground_factor_at(ground, middle, outside_g)
    layer.report("defaults", segments.row[absent], "no `gs`, so it is the G of the ground below")
    layer.report(
        "warnings",
        layer.flags(["DIR_ID"]),
        "directivity (`DIR_ID`) is not modelled",
        "These sources radiate equally in all directions.",
    )
    return GivenSources(layer, segments, np.arange(len(segments)) < len(xyz), gs, _levels(layer))


def lift_to_ground(layer: Layer, segments: Segments, terrain: Terrain) -> None:
    """Check the altitudes of source vertices, raising those just under the ground onto it."""
    ends = (segments.start, segments.end)
    ground_m = np.array([terrain.altitude_at(end[:, 0], end[:, 1]) for end in ends])
    height_m = np.array([end[:, 2] for end in ends]) - ground_m
    lowest_m = height_m.min(axis=0)
    too_deep = lowest_m < -_DEEPEST_REPAIR_M
    layer.report(
        "errors",
        segments.row[too_deep],
        f"Z is more than {_DEEPEST_REPAIR_M:g} m below the ground",
        'If Z is measured from the ground, set z = "height"; otherwise correct Z or the terrain.',
    )
    noticeable = (lowest_m < -0.01) & ~too_deep
    layer.report("repairs", segments.row[noticeable], "vertices below the ground are raised to it")
    layer.report(
        "warnings",
        segments.row[height_m.max(axis=0) > _SUSPECT_HEIGHT_M],
        f"Z is more than {_SUSPECT_HEIGHT_M:g} m above the ground",
        "Check that Z and the terrain have the same datum.",
    )
    for end, altitude_m in zip(ends, ground_m, strict=True):
        end[:, 2] = np.fmax(end[:, 2], altitude_m)


def refuse_rows_per_period(layer: Layer) -> None:
    """NoiseModelling's long tables would otherwise count once per row in every period."""
    if layer.present(["PERIOD"]):
        layer.say(
            "errors",
            "a table with one row per `PERIOD` is not implemented. Give one row per source, with "
            "columns for day, evening and night, and remove the column `PERIOD`.",
        )


def _level_names(period: str, hz: int) -> list[str]:
    letter = period[0].upper()
    return [f"HZ{letter}{hz}", f"LW{letter}{hz}", f"HZ{hz}", f"LW{hz}"]


def _levels(layer: Layer) -> Floats:
    refuse_rows_per_period(layer)
    names = [_level_names(period, hz) for period in PERIODS for hz in BANDS_HZ]
    levels = [layer.numbers(band, high=_LOUDEST_DB, unit="dB re 1 pW") for band in names]
    level_db = np.column_stack(levels).reshape(len(layer), len(PERIODS), len(BANDS_HZ))
    absent = [band[0] for band in names if not layer.present(band)]
    thirds = [_level_names(period, hz) for period in PERIODS for hz in _THIRD_OCTAVES_HZ]
    if found := layer.present([name for band in thirds for name in band]):
        layer.say(
            "errors",
            f"third-octave spectra, such as `{found[0]}`, are not implemented. Add up the energy "
            "of each octave's three bands, and remove the other columns.",
        )
    elif len(absent) == len(names):
        meaning = "and so on to HZN8000: the sound power by period and octave, in dB"
        layer.report_missing_column("HZD63", meaning)
    elif absent:
        layer.say("warnings", f"these bands have no column and are silent: {', '.join(absent)}.")
    has_column = np.array([band[0] not in absent for band in names])
    gaps = np.isnan(level_db).reshape(len(layer), -1)[:, has_column].any(axis=1)
    layer.report("defaults", gaps & layer.in_use, "an empty sound power is taken as silence")
    return level_db
