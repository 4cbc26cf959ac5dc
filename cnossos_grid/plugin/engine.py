"""One call of the engine as a subprocess, and the events that it sends."""

from __future__ import annotations

import json
import queue
import subprocess
import tempfile
import threading
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

from .launcher import HOW_TO_GET_IT, EngineError, Launcher

Event = dict[str, Any]

BAD_INPUT = 2  # an exit status
_WAIT_S = 0.1
_TIME_TO_STOP_S = 6.0  # the engine gives itself 3 s to tidy up
_LAST_LINES = 20


@dataclass
class Outcome:
    status: int = 0
    is_cancelled: bool = False
    events: list[Event] = field(default_factory=list)  # all but progress
    other_lines: list[str] = field(default_factory=list)  # of a library, or of a crash

    def of(self, event: str) -> list[Event]:
        return [each for each in self.events if each["event"] == event]

    def findings(self, *kinds: str) -> list[str]:
        return [each["text"] for each in self.of("finding") if each["kind"] in kinds]

    def files(self) -> list[Path]:
        return [Path(each["folder"], name) for each in self.of("files") for name in each["names"]]

    def last_words(self) -> str:
        return "\n".join(self.other_lines[-_LAST_LINES:])


def call_engine(
    launcher: Launcher,
    arguments: Sequence[str],
    on_event: Callable[[Event], None],
    is_cancelled: Callable[[], bool],
) -> Outcome:
    """The process has ended when this returns or raises."""
    with tempfile.TemporaryDirectory(prefix="cnossos-grid-") as folder:
        stop_file = Path(folder, "stop")
        process = _start(launcher, ["--events", f"--stop-file={stop_file}", *arguments])
        try:
            outcome = _follow(process, on_event, is_cancelled)
        finally:
            _end(process, stop_file)
    outcome.status = process.returncode
    if not outcome.of("start") and not outcome.is_cancelled:
        raise EngineError(
            f"{launcher.command[0]} did not start cnossos-grid, or started a release that is too "
            f"old. {HOW_TO_GET_IT}\n{outcome.last_words()}"
        )
    return outcome


def _start(launcher: Launcher, arguments: list[str]) -> subprocess.Popen[bytes]:
    try:
        return subprocess.Popen(
            [*launcher.command, *arguments],
            env=launcher.environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError as error:
        raise EngineError(
            f"{launcher.command[0]} cannot be started ({error.strerror}). {HOW_TO_GET_IT}"
        ) from None


def _follow(
    process: subprocess.Popen[bytes],
    on_event: Callable[[Event], None],
    is_cancelled: Callable[[], bool],
) -> Outcome:
    outcome = Outcome()
    for line in _lines(process):
        if is_cancelled():
            outcome.is_cancelled = True
            break
        if (event := _as_event(line)) is not None:
            outcome.events += [event] * (event["event"] != "progress")
            on_event(event)
        elif line:
            outcome.other_lines.append(line)
    return outcome


def _lines(process: subprocess.Popen[bytes]) -> Iterable[str]:
    """Until it ends. While it is silent, empty lines let the caller look for a cancellation."""
    lines: queue.Queue[bytes | None] = queue.Queue()

    def read(pipe: IO[bytes]) -> None:
        with pipe:
            for line in pipe:
                lines.put(line)
        process.wait()
        lines.put(None)

    threading.Thread(target=read, args=(process.stdout,), daemon=True).start()
    while True:
        try:
            if (line := lines.get(timeout=_WAIT_S)) is None:
                return
            yield line.decode("utf-8", "replace").rstrip()
        except queue.Empty:
            yield ""


def _as_event(line: str) -> Event | None:
    """A library may have written the start of the line."""
    try:
        return json.loads(line[line.index('{"event": ') :])
    except ValueError:
        return None


def _end(process: subprocess.Popen[bytes], stop_file: Path) -> None:
    stop_file.touch()
    try:
        process.wait(_TIME_TO_STOP_S)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
