"""From checked roads to their source segments, by CNOSSOS-EU or BUB."""

from collections.abc import Collection
from dataclasses import fields, replace

import numpy as np

from cnossos_grid.arrays import Floats, Rows, Texts
from cnossos_grid.bands import BANDS_HZ, PERIODS
from cnossos_grid.emission.emitted import Emitted
from cnossos_grid.emission.road.coefficients import REFERENCE_SURFACE, RoadCoefficients
from cnossos_grid.emission.road.model import (
    JUNCTION_REACH_M,
    SOURCE_HEIGHT_M,
    SPEED_FLOOR_KMH,
    gradient_factor,
    junction_factors,
    steady_power,
)
from cnossos_grid.emission.road.pieces import Pieces, RoadContext
from cnossos_grid.layers.roads.lines import PLAIN_SURFACES, Roads
from cnossos_grid.layers.roads.traffic import Traffic
from cnossos_grid.site import NO_SOURCES

# Roads are cut where the power of a lorry's engine at a fixed speed changes.
_LORRY, _LORRY_KMH = 2, 50.0
# A gradient acts on lorries' engines above all, which make about this much of a road's noise.
_GRADIENT_WEIGHT = 1 / 3
_PIECES_AT_ONCE = 20_000  # each takes 4 kB on the way


def surface_rows(roads: Roads, tables: RoadCoefficients) -> Rows:
    """Each road's place in `tables.surfaces`. Reports codes and speeds that they do not cover."""
    layer, codes = roads.layer, list(tables.surfaces)
    unstated = roads.surface == ""
    layer.report("defaults", unstated & layer.in_use, "no `PVMT`, so it is the reference surface")
    given = _surface_codes(roads, codes)
    used, which = np.unique(given, return_inverse=True)
    rows = np.array([codes.index(code) if code in codes else -1 for code in used])[which]
    unknown = rows < 0
    layer.report(
        "errors",
        unknown,
        f"unknown surface {', '.join(np.unique(given[unknown])[:5])}",
        f"Edition {tables.edition} has {', '.join(codes)}; add your own with `emission.surfaces`, "
        "or leave the column unread with `ignore`.",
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
        (drives & (speed_kmh < SPEED_FLOOR_KMH)).any(axis=(1, 2)),
        f"slower vehicles have the sound power of {SPEED_FLOOR_KMH:g} km/h",
    )
    return rows


def _surface_codes(roads: Roads, known: Collection[str]) -> Texts:
    given = np.strings.upper(roads.surface)
    is_plain = np.isin(roads.surface, PLAIN_SURFACES) & ~np.isin(given, list(known))
    return np.where(is_plain, REFERENCE_SURFACE, given)


def german_surfaces(roads: Roads, own_codes: Collection[str]) -> Roads:
    """BUB's surfaces are in the user's table. Any other road gets the EU reference surface."""
    given = _surface_codes(roads, own_codes)
    is_own = np.isin(given, list(own_codes))
    fallback = REFERENCE_SURFACE if REFERENCE_SURFACE not in own_codes else given
    roads.layer.report(
        "warnings",
        ~is_own & roads.layer.in_use & (REFERENCE_SURFACE not in own_codes),
        "BUB's national surface coefficients (BUB-D) are not given, so the EU reference surface "
        "is used whatever the road's own, and levels may be about 4 dB low",
        "Give them in `emission.bub_surfaces`.",
    )
    return replace(roads, surface=np.where(is_own, given, fallback))


def emit_roads(
    roads: Roads, surface: Rows, tables: RoadCoefficients, context: RoadContext
) -> Emitted:
    """`surface` comes from `surface_rows`."""
    if not len(roads.segments):
        return Emitted(NO_SOURCES, np.zeros((len(roads.layer), len(PERIODS), len(BANDS_HZ))))
    pieces = Pieces.of(roads, context)
    slope_percent, forward = pieces.slope_percent(context), pieces.forward_share
    junction = pieces.junction(context, JUNCTION_REACH_M)
    rolling, propulsion = junction_factors(*junction, tables)
    gradient = gradient_factor(slope_percent, roads.traffic.speed_kmh[pieces.row], forward)
    steady_kmh = np.full((len(forward), 1, gradient.shape[-1]), _LORRY_KMH)
    lorry = gradient_factor(slope_percent, steady_kmh, forward)[:, 0, _LORRY]
    pieces, factors = pieces.joined(
        10 * np.log10(propulsion[:, _LORRY] * lorry**_GRADIENT_WEIGHT),
        np.broadcast_to(rolling[:, None], gradient.shape),
        propulsion[:, None] * gradient,
    )
    power_pw = np.empty((len(pieces.row), len(PERIODS), len(BANDS_HZ)))
    for first in range(0, len(power_pw), _PIECES_AT_ONCE):
        batch = slice(first, first + _PIECES_AT_ONCE)
        used, row = np.unique(pieces.row[batch], return_inverse=True)
        steady_pw = _steady_power(roads.traffic, used, surface[used], tables)
        power_pw[batch] = _combine(steady_pw, [each[batch] for each in factors], row)
    sources = pieces.as_sources(power_pw, SOURCE_HEIGHT_M, context)
    return Emitted(sources, pieces.mean_per_road(power_pw))


def _steady_power(
    traffic: Traffic, rows: Rows, surface: Rows, tables: RoadCoefficients
) -> tuple[Floats, Floats]:
    of_rows = Traffic(*(getattr(traffic, each.name)[rows] for each in fields(traffic)))
    alpha_db = np.array([each.alpha_db for each in tables.surfaces.values()])[surface]
    beta_db = np.array([each.beta_db for each in tables.surfaces.values()])[surface]
    return steady_power(of_rows, alpha_db, beta_db, tables)


def _combine(steady_pw: tuple[Floats, Floats], factors: list[Floats], row: Rows) -> Floats:
    """Add up rolling and propulsion noise of all categories: (place, period, band)."""
    total_pw = np.zeros((len(row), len(PERIODS), steady_pw[0].shape[-1]))
    for power_pw, factor in zip(steady_pw, factors, strict=True):
        for category in np.flatnonzero(power_pw.any(axis=(0, 1, 3))):
            total_pw += power_pw[row, :, category] * factor[:, :, category, None]
    return total_pw
