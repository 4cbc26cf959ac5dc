"""Car parks. RLS-90's formula is as CadnaA's manual has it, and RLS-19's as Aconiq has it."""

import numpy as np
import shapely

from cnossos_grid.emission.german.periods import SOURCE_HEIGHT_M, as_spectra, level_columns
from cnossos_grid.emission.german.rls90 import POWER_OVER_LME_DB
from cnossos_grid.emission.pieces import Emitted
from cnossos_grid.emission.road import energy
from cnossos_grid.layers import Layer, areas, geometry
from cnossos_grid.site import TRAITS, Floats, Sources

# The power of one movement an hour.
_MOVEMENT_DB = {"rls90": 37 + 17 + POWER_OVER_LME_DB, "rls19": 63.0}
_FACILITIES = {"park_and_ride": (0.3, 0.06), "motorway_services": (1.5, 0.8)}  # N, day and night
_VEHICLES_DB = {"car": 0.0, "motorcycle": 5.0, "truck_or_bus": 10.0}  # DP


def emit_car_parks(layer: Layer, method: str) -> Emitted:
    geometry.drop_z(layer)
    (parts,) = geometry.parts_of(layer, geometry.POLYGONS)
    polygons, rows = geometry.valid_polygons(layer, *parts)
    spaces = layer.required(["spaces"], 0, 1e5, "parking spaces")
    kind = layer.choices(["vehicles"], {name: code for code, name in enumerate(_VEHICLES_DB)})
    kind = layer.or_default(kind, 0, "no `vehicles`, so they are cars")
    level_db = _MOVEMENT_DB[method] + np.array(list(_VEHICLES_DB.values()))[kind.astype(int)]
    power_pw = np.nan_to_num(_movements(layer) * (spaces * energy(level_db))[:, None])

    lines, width_m = areas.hatch(polygons, rows)
    lines.start[:, 2] = lines.end[:, 2] = SOURCE_HEIGHT_M
    area_m2 = np.ones(len(layer))
    area_m2[rows] = shapely.area(polygons)
    sources = Sources(
        start=lines.start,
        end=lines.end,
        is_point=np.zeros(len(lines), bool),
        z_is_height=np.ones(len(lines), bool),
        gs=np.zeros(len(lines)),
        power_pw=as_spectra(power_pw[lines.row] * (width_m / area_m2[lines.row])[:, None]),
        feature=lines.row,
        traits=np.zeros(len(lines), TRAITS),
    )
    per_m2 = as_spectra(power_pw / area_m2[:, None])
    return Emitted(sources, per_m2, columns=level_columns("LWA", power_pw, "DN"))


def _movements(layer: Layer) -> Floats:
    """Per space and hour: (car park, period)."""
    facility = layer.choices(["facility"], {name: code for code, name in enumerate(_FACILITIES)})
    usual = np.array([*_FACILITIES.values(), (np.nan, np.nan)])[
        np.nan_to_num(facility, nan=-1).astype(int)
    ]
    names = ("movements_day", "movements_night")
    given = np.column_stack([layer.numbers([name], 0, 100, "per space and hour") for name in names])
    day, night = np.where(np.isnan(given), usual, given).T
    layer.report(
        "errors",
        np.isnan(day + night) & layer.in_use,
        "no `movements_day` or `movements_night`",
        f"Give them per space and hour, or a `facility`: {', '.join(_FACILITIES)}.",
    )
    return np.column_stack([day, np.zeros(len(day)), night])
