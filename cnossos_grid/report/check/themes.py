"""How each layer looks: its colours, and the values that pointing at a feature tells."""

from copy import copy

import numpy as np
import shapely

from cnossos_grid.arrays import Floats
from cnossos_grid.features.layer import Layer
from cnossos_grid.figures import colours
from cnossos_grid.findings import Findings
from cnossos_grid.geometry.solids import whole_buildings
from cnossos_grid.layers.ground import g_by_row
from cnossos_grid.prepare import Inputs
from cnossos_grid.report.check.power import power_theme
from cnossos_grid.report.check.styles import LEFT_OUT, Scale, Style, Theme, Value
from cnossos_grid.site import SOURCE_KINDS, Site

# The layers that are drawn, from the bottom up, in the style that they have without values.
PLAIN_STYLES = {
    "ground": Style("#9CC98A", "Ground"),
    "foliage": Style("#3F8F5A", "Foliage"),
    "limits": Style("#B08A3E", "Limits", (8, 4)),
    "districts": Style("#8C6BB1", "Districts", (8, 4)),
    "agglomerations": Style("#B5527A", "Agglomerations", (8, 4)),
    "area": Style("#00857A", "Area", (8, 4)),
    "buildings": Style("#B4BAC2", "Buildings"),
    "car_parks": Style(colours.SOURCES["parking"], "Car parks"),
    "roads": Style("#4A5058", "Roads"),
    "railways": Style(colours.SOURCES["rail"], "Railways"),
    "barriers": Style("#00A58C", "Barriers"),
    "sources": Style(colours.SOURCES["industry"], "Industry"),
    "dwellings": Style("#8C6BB1", "Dwellings"),
    "junctions": Style("#22262B", "Junctions"),
    "receivers": Style("#FFFFFF", "Receivers"),
}
_HEIGHT = Scale("Building height, m", (4, 7, 10, 15, 20, 30, 50), colours.HEIGHTS)
_PEOPLE = Scale("People in a building", (2, 5, 10, 20, 50, 100), colours.PEOPLE)
_GROUND = Scale("Ground factor G, hard to soft", (0.2, 0.4, 0.6, 0.8), colours.GROUND)
_NO_PEOPLE = Style("#FFFFFF", "No residents")
_OVERHANG = Style("#7A3E9D", "Canopy or bridge building", (5, 3))
_THIN_WALL = PLAIN_STYLES["barriers"]._replace(label="Thin wall")
_ON_WALL_M = 0.25  # repairs move a wall by less


def theme_of(name: str, layer: Layer, inputs: Inputs | None) -> Theme:
    """Without `inputs` no value can be trusted, so there is only the layer's own colour."""
    theme = Theme([PLAIN_STYLES[name]], {"": np.zeros(len(layer), np.intp)})
    if inputs is None:
        return theme
    layer = copy(layer)
    layer.findings = Findings()  # reading a column again must not repeat its messages
    if SOURCE_KINDS.get(name) in inputs.emitted:
        return power_theme(name, layer, inputs.emitted[SOURCE_KINDS[name]], inputs.project.rules)
    if name == "buildings":
        return _buildings(layer, inputs)
    if name == "ground":
        g = g_by_row(layer)
        values = [Value("Ground factor G", g, decimals=2)]
        look = np.where(np.isnan(g), len(_GROUND.styles), _GROUND.classes(g))
        return Theme([*_GROUND.styles, LEFT_OUT], {"": look}, values, [("", _GROUND)])
    if name == "barriers":
        theme.values = _wall_heights(layer, inputs.site)
    elif name == "foliage":
        theme.values = [Value("Height", layer.numbers(["height"]), "m")]
    elif name == "receivers" and inputs.receivers is not None:
        theme.values = [Value("Height", inputs.receivers.height_m, "m")]
    return theme


def _buildings(layer: Layer, inputs: Inputs) -> Theme:
    buildings, residents = whole_buildings(inputs.site.with_rooms), inputs.residents
    height_m, roof_m = np.full((2, len(layer)), np.nan)
    height_m[buildings.feature] = np.round(buildings.height_m, 1)
    roof_m[buildings.feature] = buildings.roof_altitude_m
    styles = [*_HEIGHT.styles, *_PEOPLE.styles, _NO_PEOPLE, _OVERHANG, _THIN_WALL, LEFT_OUT]
    theme = Theme(styles, {"height": _HEIGHT.classes(height_m)}, scales=[("height", _HEIGHT)])
    theme.values = [Value("Height", height_m, "m")]
    if inputs.project.layers.terrain is not None:
        theme.values.append(Value("Roof altitude", roof_m, "m"))
    if residents is not None:
        people = np.where(np.isnan(height_m), np.nan, residents.people)
        classes = len(_HEIGHT.colours) + _PEOPLE.classes(people)
        theme.looks["people"] = np.where(people > 0, classes, styles.index(_NO_PEOPLE))
        theme.scales.append(("people", _PEOPLE))
        theme.values.append(Value("People", people))
    has_rooms = ~np.isnan(height_m)
    underside_m = _enter_overhangs(inputs.site, layer, height_m, roof_m)
    if (is_raised := ~np.isnan(underside_m)).any():
        theme.values.insert(1, Value("Open below", underside_m, "m"))
    for choice, look in theme.looks.items():
        look[is_raised & ~(has_rooms & (choice == "people"))] = styles.index(_OVERHANG)
    is_wall = shapely.get_dimensions(layer.geometry) == 1
    if is_wall.any():
        layer.geometry = np.where(is_wall, layer.geometry, np.full(len(layer), None))
        theme.values += _wall_heights(layer, inputs.site)
    for look in theme.looks.values():
        look[np.isnan(height_m)] = styles.index(LEFT_OUT)
        look[is_wall] = styles.index(_THIN_WALL)
    return theme


def _enter_overhangs(site: Site, layer: Layer, height_m: Floats, roof_m: Floats) -> Floats:
    """Give them their roofs, and return the heights of their undersides; NaN for the others."""
    raised, underside_m = site.overhangs.buildings, np.full(len(layer), np.nan)
    height_m[raised.feature] = roof_m[raised.feature] = np.nan
    np.fmax.at(height_m, raised.feature, np.round(raised.height_m, 1))
    np.fmax.at(roof_m, raised.feature, raised.roof_altitude_m)
    ground_m = raised.roof_altitude_m - raised.height_m
    underside_m[raised.feature] = site.overhangs.underside_altitude_m - ground_m
    return underside_m


def _wall_heights(layer: Layer, site: Site) -> list[Value]:
    """The site's walls do not know their features, so each segment goes to the nearest."""
    walls = site.barriers
    segment, row = shapely.STRtree(layer.geometry).query_nearest(
        shapely.points((walls.start + walls.end)[:, :2] / 2), _ON_WALL_M
    )
    x, y, top_m = np.concatenate([walls.start[segment], walls.end[segment]]).T
    top_m = top_m - site.terrain.altitude_at(x, y) * ~np.tile(walls.z_is_height[segment], 2)
    lowest_m: Floats = np.full(len(layer), np.nan)
    highest_m = lowest_m.copy()
    np.fmin.at(lowest_m, np.tile(row, 2), top_m)
    np.fmax.at(highest_m, np.tile(row, 2), top_m)
    return [
        Value("Top above the ground", highest_m, "m"),
        Value("At its lowest", np.where(highest_m - lowest_m > 0.05, lowest_m, np.nan), "m"),
    ]
