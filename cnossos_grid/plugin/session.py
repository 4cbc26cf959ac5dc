"""The engine's calls of one algorithm, with their progress and findings in its log."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from qgis.core import QgsProcessingException, QgsProcessingFeedback, QgsSettings

from .engine import BAD_INPUT, Event, Outcome, call_engine
from .installation import installation
from .launcher import find_engine

ENGINE_SETTING = "CNOSSOS_GRID_ENGINE"
TRY_AGAIN = "Correct the {} above, and try again"
NOTHING_COMPUTED = f"Nothing was computed. {TRY_AGAIN}."
_WORDS = {
    "error": "Error",
    "warning": "Warning",
    "alert": "Alert",
    "repair": "Repaired",
    "default": "Assumed",
}
_NEW_PLUGIN = "Run `cnossos-grid qgis-plugin plugin.zip`, and install that file in QGIS."
# The engine's advice on which command to type next.
_FOR_A_TERMINAL = "Map it with: "


class CancelledError(Exception):
    """By the user."""


class Session:
    """QGIS escapes what is pushed to its log, but not the text of the progress bar."""

    def __init__(self, feedback: QgsProcessingFeedback, labels: Mapping[str, str]) -> None:
        """`labels` has the dialog's words for those of the command line, such as `--out`."""
        setting = QgsSettings().value(f"Processing/Configuration/{ENGINE_SETTING}") or ""
        self._launcher = find_engine(str(setting), installation())
        self._labels = labels
        self._has_started = False
        self.feedback = feedback

    def call(self, *arguments: Any, is_quiet: bool = False) -> Outcome:
        on_event = self._check_release if is_quiet else self._show
        texts = [str(each) for each in arguments]
        outcome = call_engine(self._launcher, texts, on_event, self.feedback.isCanceled)
        if outcome.is_cancelled:
            raise CancelledError
        return outcome

    def conclude(self, outcome: Outcome, if_refused: str = NOTHING_COMPUTED) -> None:
        """Sum the findings up, and raise if the call has failed.

        In `if_refused`, `{}` stands for the errors.
        """
        errors, warnings = (len(outcome.findings(kind)) for kind in ("error", "warning"))
        if outcome.status == BAD_INPUT and errors:
            raise QgsProcessingException(if_refused.format(_counted(errors, "error")))
        if outcome.status and errors:
            raise QgsProcessingException("cnossos-grid could not finish. The reason is above.")
        if outcome.status:
            raise QgsProcessingException(
                f"cnossos-grid ended unexpectedly, with status {outcome.status}.\n"
                + outcome.last_words()
            )
        for line in outcome.other_lines:
            self.feedback.pushConsoleInfo(line)
        if warnings:
            self.feedback.pushWarning(
                f"Read the {_counted(warnings, 'warning')} above before you rely on the results."
            )

    def _check_release(self, event: Event) -> None:
        if event["event"] != "start" or self._has_started:
            return
        self._has_started, own = True, installation()
        both = (
            f"The plug-in is from release {own['version']}, and the program is {event['version']}."
        )
        if event["format_version"] != own["format_version"]:
            raise QgsProcessingException(f"{both} They do not work together. {_NEW_PLUGIN}")
        if event["version"] != own["version"]:
            self.feedback.pushWarning(f"{both} {_NEW_PLUGIN}")

    def _show(self, event: Event) -> None:
        self._check_release(event)
        if event["event"] == "progress":
            self._show_progress(event["receivers_done"], event["receivers_total"])
        elif event["event"] == "finding":
            self.show_finding(event["kind"], event["text"])
        elif event["event"] == "message" and not event["text"].startswith(_FOR_A_TERMINAL):
            self._show_message(event["text"])

    def _show_message(self, text: str) -> None:
        if "\n" in text and "  " in text:  # a table, whose columns the log would run together
            self.feedback.pushCommandInfo(re.sub(r"(?m)^ +|  +", _unbreakable, text))
        else:
            self.feedback.pushInfo(text)

    def _show_progress(self, done: int, total: int) -> None:
        if done == 0:
            self.feedback.setProgressText(f"Computing the levels at {total:,} points")
        self.feedback.setProgress(100 * done / max(total, 1))

    def show_finding(self, kind: str, text: str) -> None:
        for typed, label in self._labels.items():
            text = re.sub(rf"(?<!\S){typed}\b", label, text)
        line = f"{_WORDS.get(kind, kind)}: {text}"
        if kind == "error":
            self.feedback.reportError(line)
        elif kind == "default":
            self.feedback.pushInfo(line)
        else:
            self.feedback.pushWarning(line)


def _unbreakable(spaces: re.Match[str]) -> str:
    return "\N{NO-BREAK SPACE}" * len(spaces[0])


def _counted(count: int, noun: str) -> str:
    return noun if count == 1 else f"{count} {noun}s"
