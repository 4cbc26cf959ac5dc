"""Each building's height, from the first of its sources that has one. Arrays run over the rows."""

import re
from enum import IntEnum
from typing import NamedTuple

import numpy as np
import shapely

from cnossos_grid.arrays import Flags, Floats, Rows
from cnossos_grid.features.assumed import is_assumed
from cnossos_grid.features.columns import Column, Precedence
from cnossos_grid.features.headings import column_name
from cnossos_grid.features.layer import Layer
from cnossos_grid.features.lookalikes import ALTITUDE_WORDS, plain_words
from cnossos_grid.features.units import vertical_unit_m
from cnossos_grid.findings import Findings
from cnossos_grid.geometry import z_checks
from cnossos_grid.geometry.heights import resolve_z, z_alternative, z_range_m
from cnossos_grid.geometry.stated_heights import (
    ABOVE_GROUND,
    MAX_HEIGHT_M,
    PLACEHOLDERS,
    placeholders_emptied,
    required_heights,
    valid_numbers,
    zeros_emptied,
)
from cnossos_grid.layers.barriers import LOWEST_TOP_M
from cnossos_grid.terrain import FlatTerrain, Terrain
from cnossos_grid.terrain.surfaces import ALTITUDE_RANGE_M

FLOORS = ["floors", "storeys", "levels"]
STOREY_M = 3.0  # ÖAL 28:2021, (55) and (61)
UNKNOWN_HEIGHT_M, _SUSPECT_HEIGHT_M = 6.0, 250.0
LOOKS_LIKE_ALTITUDE = "is read as a height above the ground, but looks like the roof's altitude"
# The column in which `prepare` puts the roofs of the surface model. No heading has a space here.
_SURFACE = "surface model"
_LOWEST_IN_SURFACE_M = 2.0  # a lower building was not there when the surface was measured


class Origin(IntEnum):
    """In the order in which they count."""

    Z = 0
    ROOF_ALTITUDE = 1
    HEIGHT = 2
    FLOORS = 3
    SURFACE_MODEL = 4
    DEFAULTS = 5
    NONE = 6


_SOURCE_NAMES = ("Z", "`roof_altitude`", "`height`", "`floors`", "the surface model", "`defaults`")


class Heights(NamedTuple):
    origin: Rows
    height_m: Floats  # NaN where Z gives the roof
    roof_altitude_m: Floats  # where a column or the surface model gives that, and else NaN


def read_heights(layer: Layer, terrain: Terrain) -> Heights:
    """Also leaves the layer's Z in metres, or removes it."""
    has_z, has_columns = layer.spec.z is not None, _has_columns(layer)
    lacks_z = np.zeros(len(layer), bool)
    # With neither Z nor altitudes in a column, the setting `z` is a mistake. But the
    # buildings with Z may all be outside a window.
    may_be_meant = shapely.has_z(layer.geometry).any() or layer.present(_roof_names(layer))
    if has_z and has_columns and (may_be_meant or layer.window is not None):
        lacks_z = _clear_placeholders(layer, terrain)
    resolve_z(layer, terrain, "the roof")
    if not (has_z or has_columns):
        others = ", or give `floors`, `roof_altitude` or `layers.surface_model`"
        height_m = required_heights(layer, alternative=others + z_alternative("the roof"))
        _account(layer, origin := np.full(len(layer), Origin.NONE))
        return Heights(origin, height_m, np.full(len(layer), np.nan))
    stated = _without_placeholders(layer)
    origin, height_m, roof_m, by_floors = _from_columns(stated, terrain)
    if has_z:
        by_z = _counts_z(stated, terrain, np.where(lacks_z, np.nan, height_m), origin) & ~lacks_z
        origin[by_z], height_m[by_z], roof_m[by_z] = Origin.Z, np.nan, np.nan
    else:
        height_m[np.isnan(height_m) & (valid_numbers(layer, ["height"]) == 0)] = 0
        what = f"no `height`, so it is {STOREY_M:g} m for each of `floors`"
        is_valid = valid_numbers(stated, FLOORS) * STOREY_M == height_m
        layer.report("repairs", by_floors & is_valid, what)
    is_unknown = np.isnan(height_m) & (origin != Origin.Z)
    may_be_unread = _SURFACE in layer.columns and bool(layer.findings.errors)
    layer.report(
        "warnings",
        is_unknown & layer.in_use & (not may_be_unread),
        f"no `height`, so it is {UNKNOWN_HEIGHT_M:g} m",
        "Give it, or choose one with defaults = { height = … }.",
    )
    heights = Heights(origin, np.where(is_unknown, UNKNOWN_HEIGHT_M, height_m), roof_m)
    _check_heights(layer, terrain, heights)
    _account(stated, origin)
    return heights


def needs_surface_model(layer: Layer, terrain: Terrain) -> Flags:
    """The buildings that would take their height from it."""
    trial = layer.copy(Findings())
    set_surface_model(trial, _ground_m(layer, terrain) + _SUSPECT_HEIGHT_M)
    return (read_heights(trial, terrain).origin == Origin.SURFACE_MODEL) & layer.in_use


def roofs_above_ground(layer: Layer, terrain: Terrain, roof_altitude_m: Floats) -> Floats:
    return roof_altitude_m - _ground_m(layer, terrain)


def set_surface_model(layer: Layer, roof_altitude_m: Floats) -> None:
    layer.columns[_SURFACE] = [Column(_SURFACE, roof_altitude_m)]


def _roof_names(layer: Layer) -> list[str]:
    """Unless the project names it, a column `altitude` is as likely that of the ground."""
    return ["roof_altitude", *({"altitude"} & set(map(column_name, layer.spec.columns)))]


def _has_columns(layer: Layer) -> bool:
    return bool(layer.present([*_roof_names(layer), "height", *FLOORS, _SURFACE]))


def _ground_m(layer: Layer, terrain: Terrain) -> Floats:
    """The lowest under the vertices."""
    xy, row = shapely.get_coordinates(layer.geometry, return_index=True)
    lowest_m = np.full(len(layer), np.nan)
    np.fmin.at(lowest_m, row, terrain.altitude_at(*xy.T) if len(xy) else np.empty(0))
    return lowest_m


def _clear_placeholders(layer: Layer, terrain: Terrain) -> Flags:
    """Where Z is missing, impossible or a code for "unknown". It is set to 0 there."""
    xyz, row = shapely.get_coordinates(layer.geometry, include_z=True, return_index=True)
    z_m, (low, high) = xyz[:, 2] * (vertical_unit_m(layer.crs) or 1), z_range_m(layer)
    lacks_z = np.bincount(row, ~((z_m >= low) & (z_m <= high)), len(layer)) > 0
    # A 0 beside a height is read as the foot. At a real roof's altitude, a code is no code.
    has_height = layer.precedence(["height", *FLOORS], zero_is_empty=True) < Precedence.NONE
    is_code = np.isin(xyz[:, 2], PLACEHOLDERS) | ((z_m == 0) & ~has_height[row])
    if is_code.any():
        height_m = z_m[is_code]
        if layer.spec.z == "altitude":
            height_m = height_m - terrain.altitude_at(*xyz[is_code, :2].T)
        is_code[is_code] = (height_m <= 0) | (height_m > _SUSPECT_HEIGHT_M)
        lacks_z |= layer.in_use & (np.bincount(row, ~is_code, len(layer)) == 0)
    layer.geometry[lacks_z] = shapely.force_3d(shapely.force_2d(layer.geometry[lacks_z]))
    is_news = lacks_z & ~layer.overridden("ignores_z", np.zeros(len(layer), bool))
    what = "Z is missing or a placeholder, so the next source of height counts"
    layer.report("defaults" if np.isnan(z_m).all() else "warnings", is_news, what)
    return lacks_z


def _without_placeholders(layer: Layer) -> Layer:
    """A code such as -9999 gives way to a later source. Without one, it stays an error."""
    view = zeros_emptied(layer, ["height", *FLOORS])
    has_later = np.full(len(layer), _SURFACE in layer.columns)
    view = placeholders_emptied(view, FLOORS, has_later)
    has_later |= view.precedence(FLOORS) < Precedence.NONE
    return placeholders_emptied(view, ["height"], has_later)


def _from_columns(layer: Layer, terrain: Terrain) -> tuple[Rows, Floats, Floats, Flags]:
    """The origin, the height and the roof's altitude; and whether that height is of floors."""
    floors = layer.numbers(FLOORS, 0, 300, "floors")
    of_height, of_floors = layer.precedence(["height"]), layer.precedence(FLOORS)
    by_floors = (of_floors < of_height) & (floors > 0)
    source = np.where(by_floors, of_floors, of_height)
    is_stated, names = source < Precedence.DEFAULT, _roof_names(layer)
    ground_m, roof_m, surface_m = np.full((3, len(layer)), np.nan)
    if layer.present([*names, _SURFACE]):
        ground_m = _ground_m(layer, terrain)
        roof_m = _roof_altitudes(layer, terrain, ground_m, is_stated)
        # What a scenario sets goes first.
        roof_m[source < np.minimum(layer.precedence(names), Precedence.JOINED)] = np.nan
        surface_m = layer.numbers([_SURFACE])
    is_too_low = surface_m < ground_m + _LOWEST_IN_SURFACE_M
    origin = np.select(
        [~np.isnan(roof_m), is_stated & ~by_floors, is_stated, ~np.isnan(surface_m) & ~is_too_low],
        [Origin.ROOF_ALTITUDE, Origin.HEIGHT, Origin.FLOORS, Origin.SURFACE_MODEL],
        np.where(source == Precedence.DEFAULT, Origin.DEFAULTS, Origin.NONE),
    )
    layer.report(
        "warnings",
        is_too_low & (origin > Origin.SURFACE_MODEL),
        f"the surface model is less than {_LOWEST_IN_SURFACE_M:g} m above the ground there, so it "
        "gives no height",
        "They may be newer than it. Give them a `height`.",
    )
    np.copyto(roof_m, surface_m, where=origin == Origin.SURFACE_MODEL)
    is_open = np.isnan(roof_m)
    height_m = valid_numbers(layer, ["height"])
    if layer.spec.z is None:
        height_m = layer.numbers(["height"], 0, MAX_HEIGHT_M, ABOVE_GROUND, only=is_open)
    else:
        floors = valid_numbers(layer, FLOORS)
    height_m = np.select([~is_open, by_floors], [roof_m - ground_m, floors * STOREY_M], height_m)
    return origin, height_m, roof_m, by_floors & is_open


def _roof_altitudes(layer: Layer, terrain: Terrain, ground_m: Floats, has_height: Flags) -> Floats:
    names = _roof_names(layer)
    roof_m, heading = layer.numbers(names, unit="metres"), layer.headings(names)
    height_m = roof_m - ground_m
    is_wrong = (height_m < LOWEST_TOP_M) | (height_m > MAX_HEIGHT_M)
    is_wrong |= np.isin(roof_m, PLACEHOLDERS) & (height_m > _SUSPECT_HEIGHT_M)
    is_wrong |= roof_m > ALTITUDE_RANGE_M[1]
    layer.report(
        "warnings",
        is_wrong,
        f"{heading} is a placeholder or not above the ground, so the next source of height counts",
        "If it is measured from the ground, name it `height`.",
    )
    roof_m[is_wrong] = np.nan
    if isinstance(terrain, FlatTerrain):
        is_given = ~np.isnan(roof_m) & layer.in_use
        what = f"{heading} needs a terrain, so `height` or `floors` is used"
        layer.report("defaults", is_given & has_height, what)
        what = f"without a terrain, {heading} counts from a ground at altitude 0"
        layer.report("warnings", is_given & ~has_height, what, "Add the terrain if it is not.")
        roof_m[has_height] = np.nan
    return roof_m


def _counts_z(layer: Layer, terrain: Terrain, height_m: Floats, origin: Rows) -> Flags:
    """False where Z is only the foot, or a scenario has overruled it."""
    column = "`height` or `floors`" if layer.present(FLOORS) else "`height`"
    if np.isin(origin, (Origin.ROOF_ALTITUDE, Origin.SURFACE_MODEL)).any():
        column = "the next source of height"
    is_set = layer.precedence(_roof_names(layer)) < Precedence.JOINED
    by_z = np.isnan(z_checks.heights_over_feet(layer, terrain, height_m, column))
    by_z &= ~(is_set & (origin == Origin.ROOF_ALTITUDE))
    z_checks.check_z_against_height(layer, terrain, by_z & ~np.isnan(height_m))
    return by_z


def _check_heights(layer: Layer, terrain: Terrain, heights: Heights) -> None:
    origin, height_m = heights.origin, heights.height_m
    by_height = (origin == Origin.HEIGHT) & layer.in_use
    is_suspect = height_m > _SUSPECT_HEIGHT_M
    is_named = bool(re.search(ALTITUDE_WORDS, plain_words(layer.headings(["height"]))))
    if are_altitudes(layer, terrain, height_m, by_height, is_named=is_named):
        layer.report(
            "warnings",
            by_height & ~is_suspect,
            f"{layer.headings(['height'])} {LOOKS_LIKE_ALTITUDE}",
            'If it is, name it with columns = { roof_altitude = "…" } in place of `height`.',
        )
    if layer.spec.z == "height" and (by_z := (origin == Origin.Z) & layer.in_use).any():
        vertices = z_checks.vertices_with_z(layer, terrain)
        if are_altitudes(layer, terrain, vertices.highest(vertices.z_m), by_z):
            layer.report(
                "warnings", by_z, f"Z {LOOKS_LIKE_ALTITUDE}", 'If it is, set z = "altitude".'
            )
    is_altitude = ~np.isnan(heights.roof_altitude_m)
    what = f"`height` is over {_SUSPECT_HEIGHT_M:g} m"
    remedy = "Check that it is in metres, and not an altitude, which belongs in `roof_altitude`."
    layer.report("warnings", is_suspect & ~is_altitude, what, remedy)
    what = f"the roof is more than {_SUSPECT_HEIGHT_M:g} m above the ground"
    remedy = "Check that its altitude and the terrain have the same datum and unit."
    layer.report("warnings", is_suspect & is_altitude, what, remedy)


def are_altitudes(
    layer: Layer, terrain: Terrain, height_m: Floats, among: Flags, *, is_named: bool = False
) -> bool:
    """Nearly all would be roofs above their ground, and the heading or the figures point to it."""
    if isinstance(terrain, FlatTerrain) or not among.any():
        return False
    ground_m, height_m = _ground_m(layer, terrain)[among], height_m[among]
    if not np.mean(height_m - ground_m > 1) >= 0.9 or abs(np.median(ground_m)) < 1:
        return False
    are_many = len(height_m) >= 10
    follows = are_many and min(np.ptp(ground_m), np.ptp(height_m)) > STOREY_M
    follows = follows and np.corrcoef(ground_m, height_m)[0, 1] > 0.7
    # Hardly a town has nine in ten of its buildings over 20 m high.
    return bool(is_named or follows or np.median(ground_m) > (20 if are_many else 40))


def _account(layer: Layer, origin: Rows) -> None:
    counts = np.bincount(origin[layer.in_use], minlength=len(Origin))
    is_plain = not counts[[Origin.ROOF_ALTITUDE, Origin.SURFACE_MODEL]].any()
    if not is_plain or np.count_nonzero(counts[: Origin.NONE]) > 1:
        names = (*(f"from {name}" for name in _SOURCE_NAMES), "unknown")
        listed = [f"{count:,} {name}" for count, name in zip(counts, names, strict=True) if count]
        layer.say("defaults", f"heights: {', '.join(listed)}.")
    is_marked = is_assumed(layer, layer.precedence(["height"]), ["height"])
    is_guess = (origin >= Origin.DEFAULTS) | ((origin == Origin.HEIGHT) & is_marked)
    layer.assumptions |= {"height": is_guess, "floors": origin == Origin.FLOORS}
