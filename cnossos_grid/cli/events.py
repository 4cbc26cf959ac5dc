"""What `--events` prints in place of text: one JSON object a line. See docs/how-to/qgis.md."""

from __future__ import annotations

import json
import logging
import sys
import time
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from cnossos_grid.version import EVENTS_VERSION, PROGRAM, VERSION

if TYPE_CHECKING:
    from cnossos_grid.engine import Progress

_KINDS = ("warning", "repair", "default", "alert")  # as a line of the log starts
_BETWEEN_STEPS_S = 0.2


class EventStream(logging.Handler):
    """Has the methods of a `Terminal`."""

    def __init__(self) -> None:
        super().__init__()
        self._last_step_s = 0.0
        self.send("start", program=PROGRAM, version=VERSION, format_version=EVENTS_VERSION)

    def send(self, event: str, **content: Any) -> None:
        # In ASCII, which is UTF-8 whatever the stream's encoding.
        sys.stdout.write(json.dumps({"event": event, **content}) + "\n")
        sys.stdout.flush()

    def say(self, message: str) -> None:
        self.send("message", text=message)

    def complain(self, message: str) -> None:
        self.send("finding", kind="error", text=message)

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        kind, _, text = message.partition(": ")
        if kind in _KINDS:
            self.send("finding", kind=kind, text=text)
        elif record.levelno >= logging.WARNING:
            self.send("finding", kind="warning", text=message)
        else:
            self.say(message)
        if written := getattr(record, "written", None):
            folder, names = written
            self.send("files", folder=str(folder), names=names)

    def show_progress(self, progress: Progress) -> None:
        now_s = time.monotonic()
        is_an_end = progress.receivers_done in (0, progress.receivers_total)
        if is_an_end or now_s - self._last_step_s >= _BETWEEN_STEPS_S:
            self._last_step_s = now_s
            self.send("progress", **{key: int(each) for key, each in asdict(progress).items()})

    def end_progress(self) -> None:
        pass
