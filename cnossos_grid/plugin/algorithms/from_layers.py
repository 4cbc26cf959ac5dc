"""A project from the layers that are open in QGIS."""

from __future__ import annotations

import shutil
import tempfile
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsFeature,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputHtml,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterNumber,
    QgsVectorLayer,
)

from ..installation import installation
from ..main_thread import in_main_thread
from ..open_layers import released
from ..project_text import path_from, project_text, write_project
from ..session import TRY_AGAIN
from ..sources import crs_text, source_of, write_copy
from .base import Algorithm, written_files
from .layer_form import NOT_SET, Question, layer_questions, pickers_for, setting_question

PROJECT_FILTER = "Projects of cnossos-grid (*.toml)"
EXTENT_FILE = "extent.gpkg"  # among the copies
_REPLACE = "Replace the project file if it exists"
_GRID = "Compute a map, and not only the receivers"


def copies_folder(project: Path) -> Path:
    return project.with_name(f"{project.stem}_layers")


class FromLayers(Algorithm):
    NAME, TITLE = "from_layers", "Project from layers"
    HELP = (
        "Writes a project file from the layers that you choose, and checks it.",
        "You need at least one source of noise. Railways, industry, ground and hourly traffic are "
        "under “Advanced Parameters”. Choose a field only if its name is your own: those such as "
        "AADT, LV_D, speed and height are found anyway, and the log says which were read.",
        "The project refers to the files of your layers. A layer that is temporary, filtered, "
        "joined, being edited or on a server is copied as QGIS shows it now.",
        "Next, use “Run project”.",
    )

    def define(self) -> None:
        form = installation()["form"]
        pickers = (picker for layer in form["layers"] for picker in pickers_for(layer))
        self._layers = [list(layer_questions(picker, form)) for picker in pickers]
        self._settings = [setting_question(setting) for setting in form["settings"]]
        for question in (each for questions in self._layers for each in questions):
            self.ask(question.parameter.clone(), question.hint, advanced=question.advanced)
        extent = QgsProcessingParameterExtent("EXTENT", "Extent to map", optional=True)
        self.ask(extent, "By default, that of the layers. Sources outside it still count.")
        for question in self._settings:
            self.ask(question.parameter.clone(), question.hint, advanced=question.advanced)
        self.ask(QgsProcessingParameterBoolean("GRID", _GRID, True), advanced=True)
        crs = QgsProcessingParameterCrs("CRS", "Reference system of the results", optional=True)
        self.ask(crs, form["crs_help"], advanced=True)
        self.ask(QgsProcessingParameterBoolean("OVERWRITE", _REPLACE, False))
        self.ask(QgsProcessingParameterFileDestination("PROJECT", "Project file", PROJECT_FILTER))
        self.addOutput(QgsProcessingOutputHtml("PAGE", "The input and the findings"))

    def perform(self) -> dict[str, Any]:
        project = self.path("PROJECT")
        if project.suffix.lower() != ".toml":
            raise QgsProcessingException(f"{project}: the name of a project file ends in .toml.")
        self._refuse_to_replace([project])
        try:
            with tempfile.TemporaryDirectory(prefix="cnossos-grid-") as scratch:
                self._write(project, Path(scratch))
        except OSError as error:
            raise QgsProcessingException(
                f"{error.filename or project} cannot be written ({error.strerror}). Close it in "
                "other programs, or choose another folder."
            ) from None
        self.session.feedback.pushInfo(f"Wrote {project}")
        self.warn_if_temporary(project)
        self.session.feedback.setProgressText("Checking the project")
        refusal = (
            f"The project cannot run yet. {TRY_AGAIN} with “{_REPLACE}” ticked. Where a message "
            "speaks of `columns` or `defaults`, you can choose that field or value in this dialog."
        )
        outcome = self.check(project, Path(self.locate(project, refusal)["output"]))
        self.session.conclude(outcome, refusal)
        return {"PROJECT": str(project), **written_files(outcome, PAGE="check.html")}

    def _refuse_to_replace(self, files: list[Path]) -> None:
        for file in files:
            if file.exists() and not self.flag("OVERWRITE"):
                raise QgsProcessingException(
                    f"{file} exists. Give the project another name, or tick “{_REPLACE}”."
                )

    def _write(self, project: Path, scratch: Path) -> None:
        """Nothing is replaced until every layer has been accepted."""
        self._project, self._scratch = project, scratch
        self._remarks: dict[str, str] = {}
        settings: dict[str, Any] = {}
        for layer, *others in self._layers:
            if not self.is_given(layer.parameter.name()):
                continue
            if f"{layer.key}.path" in settings:
                raise QgsProcessingException(
                    f"{layer.parameter.description()}: give either a raster or features, not both."
                )
            settings |= self._layer(layer) | self._answers(others)
        if not settings:
            raise QgsProcessingException("Choose at least one layer with sources, such as roads.")
        settings |= self._extent() | self._other_settings()
        copies = {file: copies_folder(project) / file.name for file in scratch.glob("*.gpkg")}
        self._refuse_to_replace(list(copies.values()))
        with released(self.context.project(), list(copies.values())):
            for file, copy in copies.items():
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(file, copy)
        project.parent.mkdir(parents=True, exist_ok=True)
        if kept := write_project(project, project_text(settings, self._remarks)):
            self.session.feedback.pushWarning(
                f"The earlier project file had settings that this dialog did not write. They are "
                f"not in the new one, so it is kept as {kept.name}."
            )

    def _layer(self, question: Question) -> dict[str, Any]:
        name, label = question.parameter.name(), question.parameter.description()
        is_vector = isinstance(question.parameter, QgsProcessingParameterFeatureSource)
        find = self.parameterAsVectorLayer if is_vector else self.parameterAsLayer
        given = self.values[name]
        whole = given.source if isinstance(given, QgsProcessingFeatureSourceDefinition) else given
        if (layer := find({name: whole}, name, self.context)) is None or not layer.isValid():
            raise QgsProcessingException(
                f"{label}: QGIS cannot open this layer. Repair its source."
            )
        keys, why_copied = in_main_thread(source_of, layer, given, label)
        if why_copied:
            source = self.parameterAsSource(self.values, name, self.context)
            count = write_copy(source, self._scratch / f"{name.lower()}.gpkg", label, self.context)
            keys = {"path": copies_folder(self._project) / f"{name.lower()}.gpkg"}
            self._remarks[question.key] = f"a copy from QGIS, because {why_copied}"
            self.session.feedback.pushInfo(
                f"{label}: the project gets a copy of {count:,} feature{'s' * (count > 1)}, "
                f"because {why_copied}. Later changes to the layer do not reach it."
            )
        keys["path"] = path_from(self._project.parent, keys["path"])
        return {f"{question.key}.{key}": value for key, value in keys.items()}

    def _extent(self) -> dict[str, Any]:
        """As the area to map, which may be in any reference system."""
        if not self.is_given("EXTENT"):
            return {}
        if self.is_given("AREA"):
            raise QgsProcessingException("Give either an extent or an area to map, not both.")
        crs = self.parameterAsExtentCrs(self.values, "EXTENT", self.context)
        if not crs.isValid():
            raise QgsProcessingException("End the extent with its CRS, as in … [EPSG:25832].")
        layer, box = QgsVectorLayer("Polygon", "area", "memory"), QgsFeature()
        layer.setCrs(crs)
        box.setGeometry(self.parameterAsExtentGeometry(self.values, "EXTENT", self.context, crs))
        layer.dataProvider().addFeature(box)
        source = QgsProcessingFeatureSource(layer, self.context)
        write_copy(source, self._scratch / EXTENT_FILE, "Extent to map", self.context)
        self._remarks["layers.area"] = "the extent that was chosen in QGIS"
        file = copies_folder(self._project) / EXTENT_FILE
        return {"layers.area.path": path_from(self._project.parent, file)}

    def _other_settings(self) -> dict[str, Any]:
        settings = self._answers(self._settings)
        if not self.flag("GRID"):
            if not self.is_given("RECEIVERS"):
                raise QgsProcessingException(f"Choose a layer of receivers, or tick “{_GRID}”.")
            settings = {key: each for key, each in settings.items() if not key.startswith("grid.")}
        if (crs := self.parameterAsCrs(self.values, "CRS", self.context)).isValid():
            settings["crs"] = crs_text(crs)
        stem = self._project.stem  # two projects in one folder must not share their results
        return settings | ({} if stem == "project" else {"output.directory": f"{stem}_out"})

    def _answers(self, questions: list[Question]) -> dict[str, Any]:
        answers: dict[str, Any] = {}
        for key, parameter, *_ in questions:
            name = parameter.name()
            if isinstance(parameter, QgsProcessingParameterBoolean):
                answers[key] = self.flag(name)
            elif not isinstance(parameter, QgsProcessingParameterNumber):
                answers[key] = self.text(name)
            elif self.is_given(name) or parameter.defaultValue() is not None:
                answers[key] = self.number(name)
        return {key: each for key, each in answers.items() if each not in ("", NOT_SET)}
