"""Putting results on the map, in a group for each folder, and never a layer twice."""

from __future__ import annotations

import hashlib
import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsLayerTreeGroup,
    QgsLayerTreeLayer,
    QgsMapLayer,
    QgsProject,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsReadWriteContext,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtXml import QDomDocument

from .open_layers import layers_from, same_file_key
from .results import Result
from .sources import parts_of
from .styles import apply_style

PROBLEMS_GROUP = "problems"  # its key, as if it were a subfolder of the results
_GROUP = "cnossos_grid/group"
_STYLE = "cnossos_grid/style"  # a hash, which reveals whether the user has changed it
_OUT_OF_DATE = ", out of date"


class _Part(NamedTuple):
    """What becomes one layer."""

    source: str
    provider: str
    title: str
    name: str = ""  # in its file
    shape: Any = None


def load_results(
    project: QgsProject,
    folder: Path,
    title: str,
    results: Sequence[Result],
    scheme: str,
    is_visible: bool,
) -> None:
    """A layer that is open already stays where it is, and keeps a style that the user gave it."""
    if (top := _find_group(project.layerTreeRoot(), same_file_key(folder))) is None:
        top = _new_group(same_file_key(folder), title)
        top.setItemVisibilityChecked(is_visible)
    elif top.name().endswith(_OUT_OF_DATE):
        top.setName(top.name().removesuffix(_OUT_OF_DATE))
        top.setItemVisibilityChecked(is_visible)
    position = 0
    for result in results:
        for part in _parts(result):
            layer = _open_layer(project, result.path, part)
            is_new = layer is None
            if layer is None:
                layer = _new_layer(part)
            if result.crs:
                layer.setCrs(QgsCoordinateReferenceSystem(result.crs))
            if is_new or layer.customProperty(_STYLE) == _style_hash(layer):
                _style(layer, result, scheme)  # again, because the classes may follow the data
            if is_new and result.subgroup:
                _add(project, layer, _subgroup(top, result.subgroup, position), -1, result)
            elif is_new:
                _add(project, layer, top, position, result)
            position = _place_after(top, layer, position)
    if top.parent() is None:  # the panel unfolds reliably only what is complete and in it
        project.layerTreeRoot().insertChildNode(_place_for(top, project.layerTreeRoot()), top)
        top.setExpanded(is_visible)
        for node in top.findLayers():
            if node.isVisible() and isinstance(node.layer(), QgsRasterLayer):
                node.setExpanded(True)


def mark_out_of_date(project: QgsProject, folders: Sequence[Path]) -> list[str]:
    """Switch off the groups of these folders and their subfolders, and return their names."""
    keys, names = [same_file_key(folder) for folder in folders], []
    for group in project.layerTreeRoot().findGroups(True):
        own = Path(group.customProperty(_GROUP) or "")
        if any(map(own.is_relative_to, keys)) and not group.name().endswith(_OUT_OF_DATE):
            names.append(group.name())
            group.setName(group.name() + _OUT_OF_DATE)
            group.setItemVisibilityChecked(False)
    return names


def _place_for(new: QgsLayerTreeGroup, root: QgsLayerTreeGroup) -> int:
    """At the top, but a raster goes under the problems, lines and points that it would hide."""
    if not any(isinstance(node.layer(), QgsRasterLayer) for node in new.findLayers()):
        return 0
    return len(list(itertools.takewhile(_stays_on_top, root.children())))


def _stays_on_top(node: Any) -> bool:
    if isinstance(node, QgsLayerTreeGroup):
        return Path(node.customProperty(_GROUP) or "").name == PROBLEMS_GROUP
    layer, areas = node.layer(), QgsWkbTypes.GeometryType.PolygonGeometry
    return isinstance(layer, QgsVectorLayer) and layer.geometryType() != areas


def remove_empty_groups(parent: QgsLayerTreeGroup) -> None:
    for group in parent.findGroups():
        remove_empty_groups(group)
        if group.customProperty(_GROUP) and not group.children():
            parent.removeChildNode(group)


def _parts(result: Result) -> Iterator[_Part]:
    path = result.path
    if path.suffix == ".tif":
        yield _Part(str(path), "gdal", result.title)
    elif path.suffix == ".csv":
        address = bytes(QUrl.fromLocalFile(str(path)).toEncoded()).decode()
        options = "type=csv&xField=x&yField=y&encoding=UTF-8&watchFile=no"
        yield _Part(f"{address}?{options}", "delimitedtext", result.title)
    else:
        ogr = QgsProviderRegistry.instance().providerMetadata("ogr")
        for each in ogr.querySublayers(str(path), Qgis.SublayerQueryFlag.ResolveGeometryType):
            shape = QgsWkbTypes.geometryType(each.wkbType())
            is_table = shape == QgsWkbTypes.GeometryType.NullGeometry
            if not is_table or result.style == "problems":
                title = result.title.format(each.name().replace("_", " "))
                yield _Part(each.uri(), "ogr", title[0].upper() + title[1:], each.name(), shape)


def _open_layer(project: QgsProject, path: Path, part: _Part) -> QgsMapLayer | None:
    for layer in layers_from(project, [path]):
        name = parts_of(layer).get("layerName") or part.name
        if part.provider != "ogr" or (name, layer.geometryType()) == (part.name, part.shape):
            return layer
    return None


def _new_layer(part: _Part) -> QgsMapLayer:
    kind = QgsRasterLayer if part.provider == "gdal" else QgsVectorLayer
    options = kind.LayerOptions()
    options.skipCrsValidation = True
    return kind(part.source, part.title, part.provider, options)


def _style(layer: QgsMapLayer, result: Result, scheme: str) -> None:
    if layer.isSpatial():
        apply_style(layer, result.style, scheme)
        layer.setCustomProperty(_STYLE, _style_hash(layer))
        layer.triggerRepaint()


def _style_hash(layer: QgsMapLayer) -> str:
    document = QDomDocument()
    document.appendChild(root := document.createElement("style"))
    layer.writeStyle(root, document, "", QgsReadWriteContext())
    # Sorted, because Qt writes attributes in any order.
    words = sorted(document.toString().replace("/>", " ").replace(">", " ").split())
    return hashlib.sha256(" ".join(words).encode()).hexdigest()


def _subgroup(parent: QgsLayerTreeGroup, title: str, position: int) -> QgsLayerTreeGroup:
    if (group := _find_group(parent, title)) is None:
        group = _new_group(title, title)
        parent.insertChildNode(position, group)
    return group


def _new_group(key: str, title: str) -> QgsLayerTreeGroup:
    """By its `key` it is found again, after the user has renamed or moved it."""
    group = QgsLayerTreeGroup(title)
    group.setCustomProperty(_GROUP, key)
    group.setExpanded(False)
    return group


def _find_group(parent: QgsLayerTreeGroup, key: str) -> QgsLayerTreeGroup | None:
    return next((g for g in parent.findGroups(True) if g.customProperty(_GROUP) == key), None)


def _add(
    project: QgsProject, layer: QgsMapLayer, group: QgsLayerTreeGroup, place: int, result: Result
) -> None:
    project.addMapLayer(layer, False)
    node = QgsLayerTreeLayer(layer)
    node.setItemVisibilityChecked(result.is_visible)
    node.setExpanded(result.style in ("paths", "problems"))  # all legends would fill the panel
    group.insertChildNode(place, node)


def _place_after(group: QgsLayerTreeGroup, layer: QgsMapLayer, otherwise: int) -> int:
    for place, node in enumerate(group.children()):
        is_layer = isinstance(node, QgsLayerTreeLayer)
        if layer.id() in ([node.layerId()] if is_layer else node.findLayerIds()):
            return place + 1
    return otherwise
