"""The parameters for a new project, from the form that the engine has written into the plug-in."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterMapLayer,
    QgsProcessingParameterNumber,
)

NOT_SET = "not set"
_TYPES = {
    "point": QgsProcessing.SourceType.TypeVectorPoint,
    "line": QgsProcessing.SourceType.TypeVectorLine,
    "polygon": QgsProcessing.SourceType.TypeVectorPolygon,
    "table": QgsProcessing.SourceType.TypeVector,
    "raster": QgsProcessing.SourceType.TypeRaster,
}


class Question(NamedTuple):
    key: str  # in the project file
    parameter: Any
    hint: str
    advanced: bool


def pickers_for(layer: dict[str, Any]) -> list[dict[str, Any]]:
    """Two if it may be a raster or features, because QGIS crashes on the fields of a raster."""
    name, kinds = layer["name"].upper(), layer["kinds"]
    shapes = [kind for kind in kinds if kind != "raster"]
    if shapes in (kinds, []):
        return [layer | {"parameter": name}]
    raster = layer | {"kinds": ["raster"], "columns": {}, "more_columns": {}}
    features = layer | {"kinds": shapes}
    usual, other, word = (
        (raster, features, "features") if kinds[0] == "raster" else (features, raster, "raster")
    )
    label = f"{layer['label']} as {'a raster' if other is raster else word}"
    other |= {"parameter": f"{name}_{word.upper()}", "label": label, "advanced": True}
    return [usual | {"parameter": name}, other]


def layer_questions(layer: dict[str, Any], form: dict[str, Any]) -> Iterator[Question]:
    """First the layer itself, and then what depends on it."""
    table, name, label = f"layers.{layer['name']}", layer["parameter"], layer["label"]
    yield Question(table, _layer(name, label, layer["kinds"]), layer["help"], layer["advanced"])
    columns = layer["columns"] | layer["more_columns"]
    for column, meaning in columns.items():
        picker = QgsProcessingParameterField(
            f"{name}_{column.upper()}", f"{label}: {meaning}", None, name, optional=True
        )
        hint = f"The field to read as `{column}`. One of that name is read anyway."
        is_advanced = layer["advanced"] or column in layer["more_columns"]
        yield Question(f"{table}.columns.{column}", picker, hint, is_advanced)
    for column in layer["defaults"]:
        title = f"{label}: {columns[column]}, where no field gives it"
        number = _number(f"{name}_DEFAULT_{column.upper()}", title, {"minimum": 0})
        yield Question(f"{table}.defaults.{column}", number, "", True)
    if layer["has_z"]:
        choice = _choice(f"{name}_Z", f"{label}: what Z is", [NOT_SET, *form["z"]["enum"]], NOT_SET)
        yield Question(f"{table}.z", choice, form["z"]["description"], True)
    if layer["name"] == "ground" and "raster" in layer["kinds"]:
        tables = [NOT_SET, *form["land_cover"]]
        choice = _choice(f"{name}_CLASSES", f"{label}: classes", tables, NOT_SET)
        yield Question(f"{table}.classes", choice, "The table that gives G for each class.", True)


def setting_question(setting: dict[str, Any]) -> Question:
    name, label = setting["key"].replace(".", "_").upper(), setting["label"]
    if "enum" in setting:
        parameter = _choice(name, label, setting["enum"], setting["default"])
    elif setting["type"] == "boolean":
        parameter = QgsProcessingParameterBoolean(name, label, setting["default"])
    else:
        parameter = _number(name, label, setting)
    return Question(setting["key"], parameter, setting["description"], setting["advanced"])


def _layer(name: str, label: str, kinds: list[str]) -> Any:
    types = [_TYPES[kind] for kind in kinds]
    if "raster" in kinds:
        return QgsProcessingParameterMapLayer(name, label, optional=True, types=types)
    return QgsProcessingParameterFeatureSource(name, label, types, optional=True)


def _choice(name: str, label: str, options: list[str], default: str) -> Any:
    return QgsProcessingParameterEnum(
        name, label, options, defaultValue=default, usesStaticStrings=True
    )


def _number(name: str, label: str, schema: dict[str, Any]) -> Any:
    kinds = QgsProcessingParameterNumber.Type
    kind = kinds.Integer if schema.get("type") == "integer" else kinds.Double
    default = schema.get("default")
    number = QgsProcessingParameterNumber(name, label, kind, default, optional=default is None)
    if (least := schema.get("minimum", schema.get("exclusiveMinimum"))) is not None:
        number.setMinimum(least)
    if "maximum" in schema:
        number.setMaximum(schema["maximum"])
    if kind == kinds.Double:
        number.setMetadata({"widget_wrapper": {"decimals": 2}})
    return number
