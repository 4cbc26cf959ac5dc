"""The algorithms that take a project file: check, run, plan and explain."""

from __future__ import annotations

from pathlib import Path
from typing import Any, ClassVar

from qgis.core import (
    QgsProcessingOutputFile,
    QgsProcessingOutputFolder,
    QgsProcessingOutputHtml,
    QgsProcessingOutputRasterLayer,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFile,
    QgsProcessingParameterNumber,
    QgsProcessingParameterPoint,
    QgsProcessingParameterString,
    QgsSettings,
)

from ..engine import BAD_INPUT, Outcome
from ..loading import mark_out_of_date
from ..main_thread import in_main_thread
from ..open_layers import check_inputs, recorded_files
from ..results import crs_of_run, figures_of_run, results_among
from ..session import TRY_AGAIN
from ..sources import crs_text
from .base import LAST_PROJECT, PROBLEMS_RECORD, Algorithm, written_files
from .from_layers import EXTENT_FILE, PROJECT_FILTER, copies_folder

_RUN_RECORD = "run.json"


class _OfAProject(Algorithm):
    def define(self) -> None:
        project = QgsProcessingParameterFile("PROJECT", "Project file", fileFilter=PROJECT_FILTER)
        project.setGuiDefaultValueOverride(QgsSettings().value(LAST_PROJECT))
        self.ask(project)
        self.define_more()
        folder = QgsProcessingParameterFile.Behavior.Folder
        self.ask(
            QgsProcessingParameterFile("OUTPUT", "Folder for the results", folder, optional=True),
            "By default, the project file says where they go.",
            advanced=True,
        )
        self.addOutput(QgsProcessingOutputFolder("FOLDER", "Folder of the results"))

    def define_more(self) -> None:
        raise NotImplementedError

    def open_project(self, subfolder: str = "") -> tuple[Path, Path]:
        """The project file, and the folder for the results."""
        project, feedback = self.path("PROJECT"), self.session.feedback
        feedback.setProgressText("Reading the layers")
        found = self.locate(project)
        for warning in in_main_thread(check_inputs, self.context.project(), found["inputs"]):
            self.session.show_finding("warning", warning)
        paths = (Path(each["path"]) for each in found["inputs"])
        own = (path for path in paths if path.parent == copies_folder(project))
        if copies := [path.stem for path in own if path.name != EXTENT_FILE]:
            feedback.pushWarning(
                f"These layers are copies from when the project was made: {', '.join(copies)}. If "
                "you have changed them in QGIS since, make the project from the layers again. "
                "The scenarios at the end of its file stay."
            )
        self.project_folder = Path(found["output"])
        is_elsewhere = self.is_given("OUTPUT")
        return project, self.path("OUTPUT") if is_elsewhere else self.project_folder / subfolder

    def show_problems(self, project: Path, folder: Path, outcome: Outcome) -> None:
        """Only `check` writes problems.gpkg, and an earlier one must not pass for today's."""
        has_any = outcome.findings("error", "warning", "repair")
        if outcome.status in (0, BAD_INPUT) and (has_any or (folder / PROBLEMS_RECORD).exists()):
            self.session.feedback.setProgressText("Finding the features that have problems")
            self.check(project, folder, is_quiet=True)


class Check(_OfAProject):
    NAME, TITLE = "check", "Check project"
    HELP = (
        "Reads a project's layers, and lists all errors, warnings, repairs and assumptions.",
        "Nothing is computed. The features with a problem are added to the map, and their "
        "attribute table says what is wrong with each.",
    )

    def define_more(self) -> None:
        self.addOutput(QgsProcessingOutputHtml("PAGE", "The input and the findings"))
        self.addOutput(QgsProcessingOutputFile("PROBLEMS", "Features with problems"))

    def perform(self) -> dict[str, Any]:
        project, folder = self.open_project()
        outcome = self.check(project, folder)
        self.session.conclude(outcome, f"The project cannot run yet. {TRY_AGAIN}.")
        files = written_files(outcome, PAGE="check.html", PROBLEMS="problems.gpkg")
        return {"FOLDER": str(folder), **files}


class Run(_OfAProject):
    NAME, TITLE = "run", "Run project"
    HELP: ClassVar[tuple[str, ...]] = (
        "Computes the noise map of a project, and adds it to the map.",
        "Only what has changed since the last run is computed again. If you cancel, the earlier "
        "results stay. The first run after an installation takes a few minutes longer.",
        "Layers that show the earlier results are unavailable during the run, and then show the "
        "new ones.",
    )
    LEAVES: ClassVar[tuple[str, ...]] = ("plan", "explain")  # subfolders that it does not renew

    def define_more(self) -> None:
        threads = QgsProcessingParameterNumber("THREADS", "Cores to use", optional=True, minValue=1)
        self.ask(threads, "By default, all.", advanced=True)
        fresh = QgsProcessingParameterBoolean("FRESH", "Reuse nothing from earlier runs", False)
        self.ask(fresh, advanced=True)
        self.addOutput(QgsProcessingOutputHtml("REPORT", "Report"))
        for level in ("Lden", "Lday", "Lnight"):
            self.addOutput(QgsProcessingOutputRasterLayer(level.upper(), level))

    def perform(self) -> dict[str, Any]:
        project, folder = self.open_project()
        outcome = self.compute(folder, [_RUN_RECORD], "run", project)
        return self.finish(project, folder, outcome)

    def compute(self, folder: Path, records: list[str], *arguments: Any) -> Outcome:
        """What was derived from the earlier map must not pass for a part of the new one."""
        before, project = figures_of_run(folder), self.context.project()
        outcome = self.replace(folder, records, *arguments, *self.options(folder))
        if project is not None and figures_of_run(folder) != before:
            derived = [folder / name for name in self.LEAVES]
            if names := in_main_thread(mark_out_of_date, project, derived):
                self.session.feedback.pushWarning(
                    f"The map has changed, so these are out of date and were switched off: "
                    f"{'; '.join(names)}. Use their tools again to renew them."
                )
        return outcome

    def options(self, folder: Path) -> list[str]:
        threads = [f"--threads={self.number('THREADS'):.0f}"] if self.is_given("THREADS") else []
        return [f"--out={folder}", *threads, *["--fresh"] * self.flag("FRESH")]

    def show_map(self, folder: Path, outcome: Outcome) -> None:
        own = [path for path in outcome.files() if path.parent == folder]
        self.show(folder, "Noise map", results_among(own, crs_of_run(folder)), folder)

    def finish(self, project: Path, folder: Path, outcome: Outcome) -> dict[str, Any]:
        self.show_map(folder, outcome)
        self.show_problems(project, folder, outcome)
        self.session.conclude(outcome)
        rasters = {"LDEN": "Lden.tif", "LDAY": "Lday.tif", "LNIGHT": "Lnight.tif"}
        return {"FOLDER": str(folder), **written_files(outcome, REPORT="report.html", **rasters)}


class Plan(Run):
    NAME, TITLE = "plan", "Plan measures"
    HELP = (
        "Maps today, finds the hot spots and quiet areas, and shows who gains by each scenario.",
        "Scenarios are measures such as a speed limit or a wall. Write them into the project "
        "file with a text editor, like this:",
        "[scenarios.tempo30]",
        'changes = [{ layer = "roads", within = "zone.gpkg", set = { speed = 30 } }]',
    )
    LEAVES = ("explain",)

    def define_more(self) -> None:
        names = QgsProcessingParameterString("SCENARIOS", "Scenarios", optional=True)
        self.ask(names, "Their names, separated by commas. By default, all.")
        super().define_more()
        self.addOutput(QgsProcessingOutputHtml("PLAN", "Action plan"))

    def perform(self) -> dict[str, Any]:
        project, folder = self.open_project()
        given = map(str.strip, self.text("SCENARIOS").split(","))
        names = [f"--scenario={name}" for name in filter(None, given)]
        records = [_RUN_RECORD, "plan/plan.json", "plan/*/summary.json"]
        outcome = self.compute(folder, records, "plan", project, *names)
        return self.finish(project, folder, outcome) | written_files(outcome, PLAN="plan.html")

    def show_map(self, folder: Path, outcome: Outcome) -> None:
        super().show_map(folder, outcome)
        own = [path for path in outcome.files() if path.parent == folder / "plan"]
        for scenario in reversed([path for path in own if path.is_dir()]):
            results = results_among(recorded_files(scenario, ["summary.json"]), crs_of_run(folder))
            title = f"Scenario {scenario.name}"
            self.show(scenario, title, results, folder, is_visible=False)
        self.show(folder / "plan", "Action plan", results_among(own), folder)


class Explain(_OfAProject):
    NAME, TITLE = "explain", "Explain the level at a point"
    HELP = (
        "Shows the sources and the sound paths behind the level at one place.",
        "Press the button beside “Place”, and click on the map. The log lists the loudest sources, "
        "and the map shows the strongest paths. The wider a path, the more it contributes.",
    )
    LABELS: ClassVar[dict[str, str]] = {"--at": "“Place”", "--height": "“Height”"}
    LABELS |= Algorithm.LABELS

    def define_more(self) -> None:
        self.ask(QgsProcessingParameterPoint("POINT", "Place"), "In any reference system.")
        real = QgsProcessingParameterNumber.Type.Double
        label = "Height above the ground, m"
        height = QgsProcessingParameterNumber("HEIGHT", label, real, optional=True, minValue=0)
        height.setMetadata({"widget_wrapper": {"decimals": 2}})
        self.ask(height, "By default, that of a receiver at this place, or of the map.")
        self.addOutput(QgsProcessingOutputFile("PATHS", "Sound paths"))

    def perform(self) -> dict[str, Any]:
        project, folder = self.open_project("explain")
        point = self.parameterAsPoint(self.values, "POINT", self.context)
        crs = self.parameterAsPointCrs(self.values, "POINT", self.context)
        arguments = ["explain", project, f"--out={folder}", "--at", point.x(), point.y()]
        arguments += [f"--crs={crs_text(crs)}"] if crs.isValid() else []
        arguments += [f"--height={self.number('HEIGHT')}"] if self.is_given("HEIGHT") else []
        outcome = self.replace(folder, ["explanation.json"], *arguments)
        self.show(folder, "Explanation", results_among(outcome.files()), self.project_folder)
        self.session.conclude(outcome)
        return {"FOLDER": str(folder), **written_files(outcome, PATHS="paths.gpkg")}
