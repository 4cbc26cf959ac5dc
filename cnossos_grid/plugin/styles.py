"""Styles for the layers whose files bring none. The colours and classes are the engine's."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsFeatureRequest,
    QgsFillSymbol,
    QgsLineSymbol,
    QgsMapLayer,
    QgsMarkerSymbol,
    QgsProperty,
    QgsRendererCategory,
    QgsRuleBasedRenderer,
    QgsSimpleLineSymbolLayer,
    QgsSingleSymbolRenderer,
    QgsWkbTypes,
)
from qgis.PyQt.QtGui import QColor

from .installation import HOME, installation

_SEVERITIES = {"error": "Error", "warning": "Warning", "repair": "Repaired"}
_SOURCES = {"road": "From roads", "rail": "From railways", "industry": "From industry"}
_SOURCES |= {"parking": "From car parks"}
_PATH_WIDTH_MM = '0.3 + 4 * sqrt("share")'
_PATHS_SHOWN = 30  # all the thousands would hide the few that make the level
# By input layer: its colour's name, the opacity of its polygons, and the width of lines in mm.
_INPUTS = {
    "roads": ("road", 1.0, 0.4),
    "junctions": ("road", 1.0, 0.3),
    "railways": ("rail", 1.0, 0.7),
    "barriers": ("barrier", 1.0, 0.5),
    "buildings": ("roof", 1.0, 0.1),
    "area": ("chosen", 0.0, 0.3),
    "ground": ("rail", 0.15, 0.05),
}


def apply_style(layer: QgsMapLayer, style: str, scheme: str) -> None:
    """`scheme` is the project's `output.colours`."""
    colours = installation()["colours"]
    if style == "problems":
        _style_problems(layer)
    elif style == "paths":
        _style_paths(layer)
    elif style == "hot_spots":
        layer.loadDefaultStyle()  # for the ranks. Its fills would pass for levels on a noise map.
        layer.setRenderer(QgsSingleSymbolRenderer(_symbol(layer, colours["barrier"], 0.0, 0.7)))
    elif style in _INPUTS:
        colour, opacity, width_mm = _INPUTS[style]
        symbol = _symbol(layer, colours[colour], opacity, width_mm)
        layer.setRenderer(QgsSingleSymbolRenderer(symbol))
    elif style == "receivers":
        _load(layer, f"{_main_level(layer, '')}_{scheme}")
    elif style == "receiver_changes":
        _load(layer, f"{_main_level(layer, '_diff')}_diff")
    else:
        layer.loadDefaultStyle()


def _load(layer: QgsMapLayer, name: str) -> None:
    layer.loadNamedStyle(str(HOME / "styles" / f"{name}.qml"))


def _main_level(layer: QgsMapLayer, ending: str) -> str:
    """The rating methods have no Lden."""
    column = layer.fields().indexOf(f"Lden{ending}")
    return "Lden" if column >= 0 and layer.fields()[column].isNumeric() else "Lday"


def _style_problems(layer: QgsMapLayer) -> None:
    categories = [
        QgsRendererCategory(value, _symbol(layer, colour, 0.5, 0.9), _SEVERITIES[value])
        for value, colour in _colours_of(layer, "severity", _SEVERITIES).items()
    ]
    layer.setRenderer(QgsCategorizedSymbolRenderer("severity", categories))


def _style_paths(layer: QgsMapLayer) -> None:
    """The paths are numbered from the strongest."""
    root = QgsRuleBasedRenderer.Rule(None)
    for source, colour in _colours_of(layer, "source", _SOURCES).items():
        symbol = _symbol(layer, "white", 1.0, 1.0)  # a casing, which shows on any level's colour
        symbol.appendSymbolLayer(QgsSimpleLineSymbolLayer(QColor(colour), 0.6))
        symbol.setDataDefinedWidth(QgsProperty.fromExpression(_PATH_WIDTH_MM))
        strong = f"path <= {_PATHS_SHOWN} AND source = '{source}'"
        root.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, 0, strong, _SOURCES[source]))
    faint, label = _symbol(layer, "gray", 1.0, 0.1), f"Beyond the strongest {_PATHS_SHOWN}"
    others = QgsRuleBasedRenderer.Rule(faint, 0, 0, f"path > {_PATHS_SHOWN}", label)
    others.setActive(False)
    root.appendChild(others)
    renderer = QgsRuleBasedRenderer(root)
    renderer.setOrderBy(QgsFeatureRequest.OrderBy([QgsFeatureRequest.OrderByClause("share")]))
    renderer.setOrderByEnabled(True)
    layer.setRenderer(renderer)


def _colours_of(layer: QgsMapLayer, column: str, values: Iterable[str]) -> dict[str, str]:
    """Of those values that occur."""
    present = layer.uniqueValues(layer.fields().indexOf(column))
    return {value: installation()["colours"][value] for value in values if value in present}


def _symbol(layer: QgsMapLayer, colour: str, opacity: float, width_mm: float) -> Any:
    if layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry:
        size = str(1 + 3 * width_mm)
        return QgsMarkerSymbol.createSimple(
            {"color": colour, "outline_color": "white", "size": size}
        )
    if layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry:
        return QgsLineSymbol.createSimple({"color": colour, "width": str(width_mm)})
    symbol = QgsFillSymbol.createSimple({"outline_color": colour, "outline_width": str(width_mm)})
    fill = QColor(colour)
    fill.setAlphaF(opacity)
    symbol.setColor(fill)
    return symbol
