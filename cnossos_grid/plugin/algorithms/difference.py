"""The difference between two runs."""

from __future__ import annotations

from typing import Any, ClassVar

from qgis.core import QgsProcessingParameterFile, QgsProcessingParameterFolderDestination

from ..results import crs_of_run, results_among
from .base import Algorithm


class Difference(Algorithm):
    NAME, TITLE = "diff", "Difference between two runs"
    HELP = (
        "Subtracts the levels of one run from those of another, and maps the change.",
        "Give the two folders of results. Blue is quieter in the new run, and red is louder. To "
        "keep a run for comparison, give the next one another “Folder for the results”.",
    )
    LABELS: ClassVar[dict[str, str]] = {"with --out": "as “Folder for the differences”"}

    def define(self) -> None:
        folder = QgsProcessingParameterFile.Behavior.Folder
        self.ask(QgsProcessingParameterFile("OLD", "Folder of the old results", folder))
        self.ask(QgsProcessingParameterFile("NEW", "Folder of the new results", folder))
        self.ask(QgsProcessingParameterFolderDestination("OUTPUT", "Folder for the differences"))

    def perform(self) -> dict[str, Any]:
        old, new, folder = map(self.path, ("OLD", "NEW", "OUTPUT"))
        outcome = self.replace(folder, ["summary.json"], "diff", old, new, f"--out={folder}")
        names = (old.name, new.name) if old.name != new.name else (old.parent.name, new.parent.name)
        results = results_among(outcome.files(), crs_of_run(new))
        self.show(folder, f"Difference ({names[1]} minus {names[0]})", results)
        self.session.conclude(outcome)
        return {"OUTPUT": str(folder)}
