"""From checked layers to the source segments that propagation works on."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from cnossos_grid.bands import BANDS_HZ, PERIODS
from cnossos_grid.emission import road, stretches
from cnossos_grid.emission.coefficients import REFERENCE_SURFACE, RoadCoefficients
from cnossos_grid.layers.geometry import Segments
from cnossos_grid.layers.layer import Rows
from cnossos_grid.layers.roads import Junctions, Roads
from cnossos_grid.site import TRAITS, Floats, Sources
from cnossos_grid.terrain import Terrain

# Corrections are sampled on pieces of at most this length. Neighbouring pieces then join again
# while the correction stays within the tolerance, since every segment costs the engine time. It
# is that of a lorry's engine at a fixed speed: were the cuts to follow the traffic, stored
# transmissions would not fit the next night's segments.
_PIECE_M = 10.0
_EVEN_WITHIN_DB = 0.5
_LORRY, _LORRY_KMH = 2, 50.0
# A gradient acts on lorries' engines above all, which make about this much of a road's noise.
_GRADIENT_WEIGHT = 1 / 3

NO_SOURCES = Sources(
    start=np.empty((0, 3)),
    end=np.empty((0, 3)),
    is_point=np.empty(0, bool),
    z_is_height=np.empty(0, bool),
    gs=np.empty(0),
    power_pw=np.empty((0, len(PERIODS), len(BANDS_HZ))),
    feature=np.empty(0, np.int64),
    traits=np.empty(0, TRAITS),
)


@dataclass(frozen=True)
class Emitted:
    sources: Sources  # the silent ones too
    feature_power_pw: Floats  # (row of the layer, period, band); for a line, its mean per metre
    by_height: dict[str, Floats] = field(default_factory=dict)  # likewise, for railways


def surface_rows(roads: Roads, tables: RoadCoefficients) -> Rows:
    """Each road's place in `tables.surfaces`. Reports codes and speeds that they do not cover."""
    layer, codes = roads.layer, list(tables.surfaces)
    unstated = roads.surface == ""
    layer.report("defaults", unstated & layer.in_use, "no `PVMT`, so it is the reference surface")
    given = np.where(unstated, REFERENCE_SURFACE, np.strings.upper(roads.surface))
    used, which = np.unique(given, return_inverse=True)
    rows = np.array([codes.index(code) if code in codes else -1 for code in used])[which]
    unknown = rows < 0
    layer.report(
        "errors",
        unknown,
        f"unknown surface {', '.join(np.unique(given[unknown])[:5])}",
        f"Edition {tables.edition} has {', '.join(codes)}; add your own with `emission.surfaces`.",
    )

    ranges_kmh = np.array([surface.speed_range_kmh for surface in tables.surfaces.values()])
    slowest, fastest = ranges_kmh[rows].T[..., None, None]
    speed_kmh, drives = roads.traffic.speed_kmh, roads.traffic.flow_per_h > 0
    outside = drives & ((speed_kmh < slowest) | (speed_kmh > fastest))
    outside = outside[..., :3].any(axis=(1, 2)) & ~unknown  # two-wheelers get no correction
    affected = ", ".join(
        "{} {:g} to {:g} km/h".format(codes[row], *ranges_kmh[row])
        for row in np.unique(rows[outside])
    )
    layer.report(
        "warnings",
        outside,
        "speeds are outside the range of their surface",
        f"Its correction is applied all the same. The ranges: {affected}.",
    )
    layer.report(
        "defaults",
        (drives & (speed_kmh < road.SPEED_FLOOR_KMH)).any(axis=(1, 2)),
        f"slower vehicles have the sound power of {road.SPEED_FLOOR_KMH:g} km/h",
    )
    return rows


def emit_roads(
    roads: Roads,
    surface: Rows,
    tables: RoadCoefficients,
    junctions: Junctions | None,
    terrain: Terrain,
    derive_gradient: bool,
    traits: NDArray[np.void],
) -> Emitted:
    """`surface` comes from `surface_rows`, and `traits` has each road's deck.

    Slopes that no column gives are derived, or else 0.
    """
    traffic = roads.traffic
    feature_power_pw = np.zeros((len(roads.layer), len(PERIODS), len(BANDS_HZ)))
    segments = roads.segments
    if not len(segments):
        return Emitted(NO_SOURCES, feature_power_pw)
    alpha_db = np.array([each.alpha_db for each in tables.surfaces.values()])[surface]
    beta_db = np.array([each.beta_db for each in tables.surfaces.values()])[surface]
    steady_pw = road.steady_power(traffic, alpha_db, beta_db, tables)

    may_vary = derive_gradient & np.isnan(roads.slope_percent)
    may_vary |= (junctions is not None) & (roads.junction_type == 0)
    counts = np.where(may_vary[segments.row], np.ceil(segments.length_m / _PIECE_M), 1)
    segment, begin, end = segments.divide(counts.astype(np.int64))
    *factors, lorry_factor = _local_factors(
        roads, segments, segment, (begin + end) / 2, tables, junctions, terrain, derive_gradient
    )

    first = stretches.even_runs(segment, 10 * np.log10(lorry_factor)[:, None], _EVEN_WITHIN_DB)
    pieces = np.diff(first, append=len(segment))
    # The pieces of a segment are equally long, so their plain mean conserves the energy.
    mean_factors = [np.add.reduceat(each, first) / pieces[:, None, None] for each in factors]
    last, row = first + pieces - 1, segments.row[segment[first]]
    power_pw = _combine(list(steady_pw), mean_factors, row)

    traits = traits[row]
    traits["lift_m"] = road.SOURCE_HEIGHT_M * (traits["deck"] != 0)
    above_road = np.array([0, 0, road.SOURCE_HEIGHT_M])
    sources = Sources(
        start=segments.at(segment[first], begin[first]) + above_road,
        end=segments.at(segment[last], end[last]) + above_road,
        is_point=np.zeros(len(row), bool),
        z_is_height=roads.course.z_is_height[row],
        gs=np.zeros(len(row)),
        power_pw=power_pw / roads.line_count[row, None, None],
        feature=row,
        traits=traits,
    )
    length_m = segments.length_m[segment[first]] * (end[last] - begin[first])
    share = length_m / np.bincount(row, length_m)[row]
    np.add.at(feature_power_pw, row, power_pw * share[:, None, None])
    return Emitted(sources, feature_power_pw)


def _local_factors(
    roads: Roads,
    segments: Segments,
    segment: Rows,
    fraction: Floats,
    tables: RoadCoefficients,
    junctions: Junctions | None,
    terrain: Terrain,
    derive_gradient: bool,
) -> list[Floats]:
    """The factors on rolling and on propulsion power at points, each (point, period, category).

    The third array is the factor on the propulsion power of the lorry that the cuts follow.
    """
    row = segments.row[segment]
    slope_percent = roads.slope_percent[row]
    unknown = np.isnan(slope_percent)
    if derive_gradient:
        for is_draped, below in ((True, terrain), (False, None)):
            which = unknown & (roads.course.z_is_height[row] == is_draped)
            slope_percent[which] = stretches.local_slope_percent(
                segments, segment[which], fraction[which], below
            )
        source = "the terrain" if roads.layer.spec.z is None else "the road's altitude"
        roads.layer.report("defaults", row[unknown], f"no `SLOPE`, so it follows {source}")
    else:
        slope_percent[unknown] = 0

    junction_type, distance_m = roads.junction_type[row], roads.junction_distance_m[row]
    if junctions is not None:
        free = junction_type == 0
        xy = segments.at(segment[free], fraction[free])[:, :2]
        junction_type[free], distance_m[free] = stretches.nearest_junction(junctions, xy)
        what = "`JUNC_TYPE` and `JUNC_DIST` are used in place of the junctions layer"
        roads.layer.report("defaults", row[~free], what)

    rolling, propulsion = road.junction_factors(junction_type, distance_m, tables)
    gradient = road.gradient_factor(
        slope_percent, roads.traffic.speed_kmh[row], roads.traffic.forward_share[row]
    )
    steady_kmh = np.full((len(row), 1, gradient.shape[-1]), _LORRY_KMH)
    lorry = road.gradient_factor(slope_percent, steady_kmh, roads.traffic.forward_share[row])
    return [
        np.broadcast_to(rolling[:, None], gradient.shape),
        propulsion[:, None] * gradient,
        propulsion[:, _LORRY] * lorry[:, 0, _LORRY] ** _GRADIENT_WEIGHT,
    ]


def _combine(steady_pw: list[Floats], factors: list[Floats], row: Rows) -> Floats:
    """Add up rolling and propulsion noise of all categories: (place, period, band)."""
    total_pw = np.zeros((len(row), len(PERIODS), steady_pw[0].shape[-1]))
    for power_pw, factor in zip(steady_pw, factors, strict=True):
        for category in np.flatnonzero(power_pw.any(axis=(0, 1, 3))):
            total_pw += power_pw[row, :, category] * factor[:, :, category, None]
    return total_pw
