"""A project from OpenStreetMap."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Any, ClassVar

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessing,
    QgsProcessingException,
    QgsProcessingOutputFile,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
    QgsProcessingParameterFolderDestination,
)

from ..results import inputs_among
from ..session import TRY_AGAIN
from ..sources import write_copy
from .base import Algorithm

_RECORDS = [".generated.json"]
_REPLACE = "Replace files that are in the folder"


class FromOsm(Algorithm):
    NAME, TITLE = "from_osm", "Project from OpenStreetMap"
    HELP = (
        "Makes editable layers and a project file from an extract of OpenStreetMap.",
        "Download an .osm.pbf or .osm file first. Traffic is assumed from the class of each road, "
        "so the result is a screening map until you enter your own counts.",
        "Next, use “Run project”.",
    )
    LABELS: ClassVar[dict[str, str]] = {
        "pass --overwrite": f"tick “{_REPLACE}”",
        "--bbox": "“Extent to map”",
        "--polygon": "“Area to map”",
    }

    def define(self) -> None:
        kinds = "OpenStreetMap (*.pbf *.osm);;All files (*.*)"
        self.ask(QgsProcessingParameterFile("EXTRACT", "OpenStreetMap file", fileFilter=kinds))
        extent = QgsProcessingParameterExtent("EXTENT", "Extent to map", optional=True)
        self.ask(extent, "By default, the whole file.")
        polygons = [QgsProcessing.SourceType.TypeVectorPolygon]
        area = QgsProcessingParameterFeatureSource("AREA", "Area to map", polygons, optional=True)
        self.ask(area, "Polygons, in place of the extent.")
        self.ask(QgsProcessingParameterBoolean("OVERWRITE", _REPLACE, False))
        self.ask(QgsProcessingParameterFolderDestination("OUTPUT", "Folder for the project"))
        self.addOutput(QgsProcessingOutputFile("PROJECT", "Project file"))

    def perform(self) -> dict[str, Any]:
        folder = self.path("OUTPUT")
        project = folder / "project.toml"
        if project.exists() and not self.flag("OVERWRITE"):
            raise QgsProcessingException(
                f"{project} exists. Choose another folder, or tick “{_REPLACE}”."
            )
        arguments = ["from-osm", self.path("EXTRACT"), folder]
        arguments += ["--overwrite"] * self.flag("OVERWRITE")
        self.session.feedback.setProgressText("Reading OpenStreetMap")
        with tempfile.TemporaryDirectory(prefix="cnossos-grid-") as scratch:
            outcome = self.replace(folder, _RECORDS, *arguments, *self._area(Path(scratch)))
        self.session.conclude(outcome, f"No project was written. {TRY_AGAIN}.")
        read = [Path(each["path"]) for each in self.locate(project)["inputs"]]
        self.show(folder, f"OpenStreetMap ({folder.name})", list(inputs_among(read)))
        self.warn_if_temporary(project)
        return {"OUTPUT": str(folder), "PROJECT": str(project)}

    def _area(self, scratch: Path) -> list[Any]:
        if self.is_given("AREA") and self.is_given("EXTENT"):
            raise QgsProcessingException("Give either an extent or an area to map, not both.")
        if self.is_given("AREA"):
            source = self.parameterAsSource(self.values, "AREA", self.context)
            write_copy(source, scratch / "area.gpkg", "Area to map", self.context)
            return ["--polygon", scratch / "area.gpkg"]
        if self.is_given("EXTENT"):
            degrees = QgsCoordinateReferenceSystem("EPSG:4326")
            box = self.parameterAsExtent(self.values, "EXTENT", self.context, degrees)
            return ["--bbox", box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()]
        return []
