"""The questions of the plug-in's dialog for a new project.

Layers, choices, ranges and defaults are those of the project file's schema. This module only says
which are asked for, in which order and words. What is `advanced` is folded away in the dialog.
"""

from typing import Any, NamedTuple

from cnossos_grid.formats import file_kinds
from cnossos_grid.project.land_cover import TABLES
from cnossos_grid.project.schema import Schema, project_schema

_PERIODS = {"D": "day", "E": "evening", "N": "night"}
_HOURLY = {
    f"{column}_{letter}": f"{vehicles} per hour, {period}"
    for column, vehicles in (("LV", "light vehicles"), ("HGV", "heavy vehicles"))
    for letter, period in _PERIODS.items()
}
_HEIGHT = {"height": "height, m"}
_PEOPLE = {"population": "residents"}


class _Layer(NamedTuple):
    label: str
    kinds: str  # point, line, polygon, table or raster
    columns: dict[str, str] = {}  # noqa: RUF012 (never changed)
    more_columns: dict[str, str] = {}  # noqa: RUF012
    defaults: tuple[str, ...] = ()  # the columns for whose empty cells a number is asked
    has_z: bool = False
    advanced: bool = True


_LAYERS = {
    "roads": _Layer(
        "Roads",
        "line",
        {
            "AADT": "vehicles per day",
            "heavy_percent": "heavy vehicles, %",
            "speed": "speed, km/h",
        },
        {"id": "id", "road_class": "class", "surface": "surface code", "lanes": "lanes", **_HOURLY},
        ("heavy_percent", "speed"),
        has_z=True,
        advanced=False,
    ),
    "buildings": _Layer(
        "Buildings",
        "polygon line",
        _HEIGHT | _PEOPLE,
        {"id": "id", "floors": "floors", "use": "use"},
        ("height",),
        has_z=True,
        advanced=False,
    ),
    "barriers": _Layer(
        "Barriers",
        "line polygon",
        _HEIGHT,
        {"absorption": "absorption, 0 to 1"},
        ("height",),
        has_z=True,
        advanced=False,
    ),
    "terrain": _Layer(
        "Terrain", "raster point line polygon", {}, {"altitude": "altitude, m"}, advanced=False
    ),
    "receivers": _Layer(
        "Receivers", "point", {}, _HEIGHT | {"id": "id", "name": "name"}, has_z=True, advanced=False
    ),
    "ground": _Layer("Ground", "polygon raster", {"g": "ground factor G"}),
    "railways": _Layer(
        "Railways", "line", {"section": "section", "max_speed": "speed limit, km/h"}, has_z=True
    ),
    "rail_traffic": _Layer("Trains", "table"),
    "sources": _Layer(
        "Industry", "point line polygon", {"LWA": "sound power, dB(A)"} | _HEIGHT, has_z=True
    ),
    "directivity": _Layer("Directivity", "table"),
    "junctions": _Layer("Junctions", "point"),
    "car_parks": _Layer("Car parks", "polygon", {"spaces": "spaces"}),
    "area": _Layer("Area to map", "polygon"),
    "districts": _Layer("Districts", "polygon", _PEOPLE),
    "dwellings": _Layer("Dwellings", "point", _PEOPLE),
    "population": _Layer("Population grid", "raster point polygon", _PEOPLE),
    "surface_model": _Layer("Surface model", "raster", has_z=True),
    "foliage": _Layer("Foliage", "polygon", _HEIGHT),
    "limits": _Layer("Limit values", "polygon"),
    "agglomerations": _Layer("Agglomerations", "polygon"),
}
_SETTINGS = {
    "grid.spacing": "Size of the cells, m",
    "method": "Method",
    "preset": "National defaults",
    "propagation.accuracy": "Accuracy",
    "exposure.enabled": "Count the people exposed, and write contours and a report",
}
_ADVANCED_SETTINGS = {
    "grid.height": "Height of the map, m",
    "propagation.max_distance": "Longest sound path, m",
    "propagation.reflection_order": "Number of reflections",
    "propagation.ground_g": "Ground factor G outside the ground layer",
    "propagation.foliage": "Include the attenuation by foliage",
}
# QGIS and the engine take the same rows and columns from these. Any other layer is copied.
_READ_ALIKE = (".gpkg", ".shp", ".fgb", ".geojson")


def project_form() -> dict[str, Any]:
    schema = project_schema()
    tables = schema["definitions"]
    hints = {key: each["description"] for key, each in tables["Layers"]["properties"].items()}
    settings = [
        _setting(schema, key, label) | {"advanced": key in _ADVANCED_SETTINGS}
        for key, label in (_SETTINGS | _ADVANCED_SETTINGS).items()
    ]
    return {
        "layers": [
            layer._asdict() | {"name": name, "kinds": layer.kinds.split(), "help": hints[name]}
            for name, layer in _LAYERS.items()
        ],
        "z": tables["LayerSpec"]["anyOf"][0]["properties"]["z"],
        "land_cover": list(TABLES),
        "settings": settings,
        "crs_help": schema["properties"]["crs"]["description"],
        "vector_suffixes": _READ_ALIKE,
        "raster_suffixes": [*file_kinds.TILES, ".vrt", *file_kinds.POINT_CLOUDS],
    }


def _setting(schema: Schema, key: str, label: str) -> Schema:
    table, _, name = key.rpartition(".")
    found = (schema["definitions"][table.title()] if table else schema)["properties"][name]
    if "depends on `preset`" in found["description"]:  # a number in the dialog would overrule it
        found = {word: each for word, each in found.items() if word != "default"}
    return found | {"key": key, "label": label}
