"""How the engine gets at a layer of QGIS: by its own file, or by a copy of what QGIS shows."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsFields,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsProviderRegistry,
    QgsVectorFileWriter,
    QgsVectorLayer,
)

from .installation import installation
from .session import CancelledError

_FILE_PROVIDERS = ("ogr", "gdal", "delimitedtext", "pdal", "copc")
_SERVERS = {"postgres": "it is in a database", "WFS": "it is on a server"}
_ROW_NUMBER = "row_in_copy"  # a layer's own `fid` may be repeated or empty, and stays a column


class Source(NamedTuple):
    """Either the keys that name its file, or why it must be copied."""

    keys: dict[str, Any]
    why_copied: str = ""


def parts_of(layer: QgsMapLayer) -> dict[str, Any]:
    return QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())


def file_of(layer: QgsMapLayer) -> Path | None:
    path = parts_of(layer).get("path") if layer.providerType() in _FILE_PROVIDERS else None
    return Path(path).absolute() if path else None


def is_in(path: Path, folder: Path | str) -> bool:
    return Path(os.path.realpath(path)).is_relative_to(os.path.realpath(folder))


def crs_text(crs: QgsCoordinateReferenceSystem) -> str:
    """A code such as USER:100001 means nothing outside this QGIS."""
    if crs.authid().startswith("EPSG:"):
        return crs.authid()
    return crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED)


def source_of(layer: QgsMapLayer, given: Any, label: str) -> Source:
    """`given` is the parameter's value. No message names the source, which may hold a password."""
    path, keys = file_of(layer), {}
    if isinstance(layer, QgsVectorLayer):
        if why := _why_not_as_given(given) or why_not_as_saved(layer) or _why_not_read(layer, path):
            return Source({}, why)
        if name := parts_of(layer).get("layerName"):
            keys["layer"] = name
    else:
        _check_raster(layer, path, label)
    if layer.crs().isValid() and layer.crs() != layer.dataProvider().crs():
        keys["crs"] = crs_text(layer.crs())
    return Source({"path": path} | keys)


def _why_not_as_given(given: Any) -> str:
    if not isinstance(given, QgsProcessingFeatureSourceDefinition):
        return ""
    if given.selectedFeaturesOnly:
        return "only the selected features are wanted"
    is_limited = given.featureLimit >= 0 or getattr(given, "filterExpression", "")
    return "only some features are wanted" if is_limited else ""


def why_not_as_saved(layer: QgsVectorLayer) -> str:
    """How what QGIS shows differs from the layer's file, if it does."""
    fields = layer.fields()
    if layer.isModified():
        return "it has unsaved edits"
    if layer.subsetString():
        return "it has a filter"
    if any(
        fields.fieldOrigin(n) != QgsFields.FieldOrigin.OriginProvider for n in range(len(fields))
    ):
        return "it has joined or virtual fields"
    return ""


def _why_not_read(layer: QgsVectorLayer, path: Path | None) -> str:
    if layer.providerType() == "memory" or (path and is_in(path, QgsProcessingUtils.tempFolder())):
        return "it is a temporary layer"
    parts = parts_of(layer)
    if path is None or not path.is_file() or parts.get("vsiPrefix"):
        return _SERVERS.get(layer.providerType(), "it is not a plain file")
    suffixes = installation()["form"]["vector_suffixes"]
    if layer.providerType() != "ogr" or path.suffix.lower() not in suffixes:
        return "QGIS has settings of its own for reading this format"
    is_unnamed = not parts.get("layerName") and layer.dataProvider().subLayerCount() > 1
    if is_unnamed or parts.get("geometryType") or parts.get("openOptions"):
        return "it is a part of its file"
    return ""


def _check_raster(layer: QgsMapLayer, path: Path | None, label: str) -> None:
    remedy = "Save it as a GeoTIFF with Export > Save As, and choose that layer."
    if layer.providerType() in ("wms", "arcgismapserver", "vectortile", "xyzvectortiles"):
        problem = "this layer is a picture from a web service, and has no values to compute with."
        remedy = "Download the data as a GeoTIFF, and choose that layer."
    elif path is None or not path.is_file() or parts_of(layer).get("vsiPrefix"):
        problem = "this layer is not a plain file on this computer."
    elif path.suffix.lower() not in installation()["form"]["raster_suffixes"]:
        problem = f"cnossos-grid does not read rasters from {path.suffix} files."
    elif is_in(path, QgsProcessingUtils.tempFolder()):
        problem = "this layer is temporary, and will be gone when QGIS closes."
    else:
        return
    raise QgsProcessingException(f"{label}: {problem} {remedy}")


def write_copy(source: Any, path: Path, label: str, context: QgsProcessingContext) -> int:
    """Write the features as QGIS has them, broken ones too, and return their number."""
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.layerName, options.fileEncoding = "GPKG", path.stem, "UTF-8"
    options.layerOptions = [f"FID={_ROW_NUMBER}"]
    writer = QgsVectorFileWriter.create(
        str(path),
        source.fields(),
        source.wkbType(),
        source.sourceCrs(),
        context.transformContext(),
        options,
    )
    count, unchecked = 0, QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    try:
        for feature in source.getFeatures(QgsFeatureRequest(), unchecked):
            if context.feedback() is not None and context.feedback().isCanceled():
                raise CancelledError
            if writer.hasError() or not writer.addFeature(feature):
                raise QgsProcessingException(f"{label} cannot be copied: {writer.errorMessage()}")
            count += 1
    finally:
        del writer  # which closes the file
    if not count:
        raise QgsProcessingException(
            f"{label}: there are no features. Check the layer's filter, its selection and its "
            "connection, or leave it out."
        )
    return count
