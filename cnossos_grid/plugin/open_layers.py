"""The layers that QGIS has open from the files that the engine reads or replaces."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsDataProvider,
    QgsMapLayer,
    QgsMapLayerStyle,
    QgsProcessingException,
    QgsProject,
    QgsReadWriteContext,
    QgsVectorLayer,
)
from qgis.PyQt.QtXml import QDomDocument

from .main_thread import in_main_thread
from .sources import file_of, parts_of, why_not_as_saved

_NOWHERE = "being replaced by cnossos-grid"


class _Released(NamedTuple):
    layer_id: str
    source: str
    file: Path | None
    crs: QgsCoordinateReferenceSystem
    style: QgsMapLayerStyle


def same_file_key(path: Path | str) -> str:
    """The file itself may be a link while the results are replaced."""
    return os.path.normcase(Path(os.path.realpath(Path(path).parent), Path(path).name))


def recorded_files(folder: Path, records: Iterable[str]) -> list[Path]:
    """The earlier results, as the engine's records list them. `records` are patterns."""
    files = []
    for record in (path for pattern in records for path in folder.glob(pattern)):
        with suppress(OSError, ValueError, KeyError, TypeError):
            content = json.loads(record.read_bytes())
            files += [record.with_name(name) for name in content.get("files") or content["sha256"]]
    return files


def layers_from(project: QgsProject | None, files: Iterable[Path]) -> list[QgsMapLayer]:
    wanted = set(map(same_file_key, files))
    return [
        layer
        for layer in (project.mapLayers().values() if project else ())
        if (path := file_of(layer)) and same_file_key(path) in wanted
    ]


def check_inputs(project: QgsProject | None, inputs: Sequence[dict[str, Any]]) -> list[str]:
    """Refuse unsaved edits, and return warnings of what else the engine will not see."""
    warnings = []
    for each in inputs:
        for layer in layers_from(project, [Path(each["path"])]):
            names = filter(None, (each["layer"], parts_of(layer).get("layerName")))
            if not isinstance(layer, QgsVectorLayer) or len({n.lower() for n in names}) > 1:
                continue
            if layer.isModified():
                raise QgsProcessingException(
                    f"The layer “{layer.name()}” has unsaved edits, and cnossos-grid reads its "
                    "file. Save or discard the edits, and try again."
                )
            if why := why_not_as_saved(layer):
                warnings.append(
                    f"The layer “{layer.name()}” is read as it is in its file, although in QGIS "
                    f"{why}. To use it as QGIS shows it, make the project from the layers."
                )
    return list(dict.fromkeys(warnings))


@contextmanager
def released(project: QgsProject | None, files: Sequence[Path]) -> Iterator[None]:
    """Close the files, which Windows would not let anyone replace, and open them again afterwards.

    The layers stay in the project, and so keep their places, styles and uses in layouts.
    """
    layers = in_main_thread(_release, project, files)
    try:
        yield
    finally:
        in_main_thread(_restore, project, layers)


def _release(project: QgsProject | None, files: Sequence[Path]) -> list[_Released]:
    layers = layers_from(project, files)
    for layer in layers:
        if isinstance(layer, QgsVectorLayer) and layer.isEditable():
            raise QgsProcessingException(
                f"The layer “{layer.name()}” is being edited, and its file is about to be "
                "replaced. Stop editing it, and try again."
            )
    kept = []
    for layer in layers:
        style = QgsMapLayerStyle()
        style.readFromLayer(layer)
        kept.append(_Released(layer.id(), layer.source(), file_of(layer), layer.crs(), style))
        _keep_for_saving(layer)
        _set_source(layer, _NOWHERE)
    return kept


def _keep_for_saving(layer: QgsMapLayer) -> None:
    """If the project is saved meanwhile, QGIS writes this in place of the unavailable layer."""
    document = QDomDocument()
    document.appendChild(element := document.createElement("maplayer"))
    layer.writeLayerXml(element, document, QgsReadWriteContext())
    layer.setOriginalXmlProperties(document.toString())


def _restore(project: Any, layers: list[_Released]) -> None:
    for layer_id, source, file, crs, style in layers:
        if (layer := project.mapLayer(layer_id)) is None:
            continue  # the user has removed it meanwhile
        if file is not None and file.exists():
            _set_source(layer, source)
        if not layer.isValid():  # the new results do not have it
            project.removeMapLayer(layer_id)
            continue
        if not layer.crs().isValid():  # a table of points states none
            layer.setCrs(crs)
        style.writeToLayer(layer)
        layer.triggerRepaint()


def _set_source(layer: QgsMapLayer, source: str) -> None:
    layer.setDataSource(
        source, layer.name(), layer.providerType(), QgsDataProvider.ProviderOptions()
    )
