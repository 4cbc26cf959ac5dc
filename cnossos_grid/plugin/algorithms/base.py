"""What all algorithms share."""

from __future__ import annotations

import html
from collections.abc import Sequence
from pathlib import Path
from typing import Any, ClassVar

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingUtils,
    QgsSettings,
)
from qgis.PyQt.QtGui import QIcon

from ..engine import Event, Outcome
from ..installation import HOME
from ..launcher import EngineError
from ..loading import PROBLEMS_GROUP, load_results, remove_empty_groups
from ..main_thread import in_main_thread
from ..open_layers import recorded_files, released
from ..results import Result, results_among
from ..session import NOTHING_COMPUTED, CancelledError, Session
from ..sources import is_in

LAST_PROJECT = "cnossos_grid/last_project"
PROBLEMS_RECORD = ".problems.json"


class Algorithm(QgsProcessingAlgorithm):
    """QGIS makes a new instance for each run, which holds that run's values."""

    NAME: ClassVar[str]
    TITLE: ClassVar[str]
    HELP: ClassVar[tuple[str, ...]]  # paragraphs
    LABELS: ClassVar[dict[str, str]] = {"with --out": "as “Folder for the results”"}

    def name(self) -> str:
        return self.NAME

    def displayName(self) -> str:
        return self.TITLE

    def shortDescription(self) -> str:
        return self.HELP[0]

    def shortHelpString(self) -> str:
        return "\n".join(html.escape(each, quote=False) for each in self.HELP)

    def tags(self) -> list[str]:
        return ["noise", "cnossos", "acoustics", "lden"]

    def icon(self) -> QIcon:
        return QIcon(str(HOME / "icon.svg"))

    def createInstance(self) -> Algorithm:
        return type(self)()

    def initAlgorithm(self, configuration: Any = None) -> None:
        self.define()
        load = QgsProcessingParameterBoolean("LOAD", "Add the results to the map", True)
        self.ask(load, advanced=True)

    def processAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> dict[str, Any]:
        self.values, self.context, self.scheme = parameters, context, ""
        try:
            self.session = Session(feedback, self.LABELS)
            return self.perform()
        except EngineError as error:
            raise QgsProcessingException(str(error)) from None
        except CancelledError:
            feedback.pushInfo("Cancelled. cnossos-grid has stopped.")
            return {}
        finally:
            if context.project() is not None:
                in_main_thread(lambda: remove_empty_groups(context.project().layerTreeRoot()))

    def define(self) -> None:
        raise NotImplementedError

    def perform(self) -> dict[str, Any]:
        raise NotImplementedError

    def ask(self, parameter: Any, hint: str = "", *, advanced: bool = False) -> None:
        if advanced:
            parameter.setFlags(
                parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced
            )
        parameter.setHelp(html.escape(hint, quote=False))
        self.addParameter(parameter)

    def is_given(self, name: str) -> bool:
        """An empty value may also be Qt's NULL, which is false. A zero counts."""
        value = self.values.get(name)
        return bool(value) or isinstance(value, (int, float))

    def flag(self, name: str) -> bool:
        return self.parameterAsBoolean(self.values, name, self.context)

    def text(self, name: str) -> str:
        return self.parameterAsString(self.values, name, self.context)

    def number(self, name: str) -> float:
        return self.parameterAsDouble(self.values, name, self.context)

    def path(self, name: str) -> Path:
        if self.parameterDefinition(name).isDestination():
            text = self.parameterAsFileOutput(self.values, name, self.context)
        else:
            text = self.parameterAsFile(self.values, name, self.context)
        if not text:
            raise QgsProcessingException(f"Give “{self.parameterDefinition(name).description()}”.")
        return Path(text).expanduser().absolute()

    def locate(self, project: Path, if_refused: str = NOTHING_COMPUTED) -> Event:
        """Where the project reads and writes."""
        outcome = self.session.call("locate", project, is_quiet=True)
        for error in outcome.findings("error"):
            self.session.show_finding("error", error)
        self.session.conclude(outcome, if_refused)
        self.scheme = outcome.of("project")[0]["colours"]
        QgsSettings().setValue(LAST_PROJECT, str(project))
        return outcome.of("project")[0]

    def replace(
        self, folder: Path, records: Sequence[str], *arguments: Any, is_quiet: bool = False
    ) -> Outcome:
        """Call the engine, while QGIS has none of the files open that these records list."""
        with released(self.context.project(), recorded_files(folder, records)):
            return self.session.call(*arguments, is_quiet=is_quiet)

    def check(self, project: Path, folder: Path, *, is_quiet: bool = False) -> Outcome:
        """The features with findings are shown whether it passes or not."""
        arguments = ("check", project, f"--out={folder}")
        outcome = self.replace(folder, [PROBLEMS_RECORD], *arguments, is_quiet=is_quiet)
        self.show(folder / PROBLEMS_GROUP, "Problems", results_among(outcome.files()), folder)
        return outcome

    def show(
        self,
        key: Path,
        title: str,
        results: Sequence[Result],
        named_after: Path | None = None,
        *,
        is_visible: bool = True,
    ) -> None:
        """Load them into the group that `key` stands for."""
        project = self.context.project()
        if project is not None and results and self.flag("LOAD"):
            title += f" ({'/'.join(named_after.parts[-2:])})" if named_after else ""
            in_main_thread(load_results, project, key, title, results, self.scheme, is_visible)

    def warn_if_temporary(self, path: Path) -> None:
        if is_in(path, QgsProcessingUtils.tempFolder()):
            self.session.feedback.pushWarning(
                "The project is in a temporary folder. It and its results will be gone when QGIS "
                "closes, so choose another place for work that you want to keep."
            )


def written_files(outcome: Outcome, **outputs: str) -> dict[str, str]:
    """The path of each output's file, if that was written."""
    paths = {path.name: str(path) for path in outcome.files()}
    return {output: paths[name] for output, name in outputs.items() if name in paths}
