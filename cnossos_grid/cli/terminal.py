"""What the command line shows: messages, progress, and errors with their exit status."""

from __future__ import annotations

import logging
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING

from rich.console import Console

from cnossos_grid.cli.events import EventStream
from cnossos_grid.findings import InputError
from cnossos_kernels.compiler.failure import NumbaError

if TYPE_CHECKING:
    from rich import progress as bars

    from cnossos_grid.engine import Progress

_EXIT_FAILURE = 1
_EXIT_BAD_INPUT = 2
_EXIT_BY_SIGNAL = 128  # plus the signal's number, as in a shell
_TIDYING_UP_S = 3.0
_LOOK_FOR_STOP_FILE_S = 0.2
# A log gets a line per tenth of the work, and on a long run enough others to show that it lives.
_LINES_PER_RUN = 10
_LONGEST_QUIET_S = 60.0


class _Terminated(KeyboardInterrupt):
    """SIGTERM, which unwinds a run as Ctrl-C does."""


class ForPrograms:
    """The options that come before a command, and hold for whichever it is."""

    events = False
    stop_file: Path | None = None


class Terminal(logging.Handler):
    """Prints the package's log and its progress."""

    def __init__(self, *, warnings_are_output: bool) -> None:
        super().__init__()
        self._output = _console(stderr=False)
        self._errors = _console(stderr=True)
        self._warnings = self._output if warnings_are_output else self._errors
        self._bar: bars.Progress | None = None
        self._started_s: float | None = None
        self._last_line_s = 0.0
        self._last_step = -1

    def say(self, message: str) -> None:
        _print(self._output, message)

    def complain(self, message: str) -> None:
        self.end_progress()
        _print(self._errors, f"error: {message}", "red")

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            _print(self._warnings, record.getMessage(), "yellow")
        else:
            self.say(record.getMessage())

    def show_progress(self, progress: Progress) -> None:
        if self._output.is_interactive:
            self._move_bar(progress)
        else:
            self._print_line(progress)

    def end_progress(self) -> None:
        if self._bar is not None:
            self._bar.stop()
            self._bar = None

    def _move_bar(self, progress: Progress) -> None:
        from rich import progress as bars

        if self._bar is None:
            self._bar = bars.Progress(
                bars.BarColumn(bar_width=24),
                bars.TaskProgressColumn(),
                bars.TextColumn("{task.description}"),
                bars.TimeElapsedColumn(),
                bars.TextColumn("elapsed,"),
                bars.TimeRemainingColumn(),
                bars.TextColumn("left"),
                console=self._output,
                refresh_per_second=2,
                speed_estimate_period=3600,  # tiles differ too much for a recent rate to hold
            )
            self._bar.add_task("", total=progress.receivers_total)
            self._bar.start()
        self._bar.update(
            self._bar.task_ids[0],
            completed=progress.receivers_done,
            description=f"{progress.tiles_done:,} of {progress.tiles_total:,} tiles",
        )
        if progress.receivers_done == progress.receivers_total:
            self.end_progress()

    def _print_line(self, progress: Progress) -> None:
        now_s = time.monotonic()
        if self._started_s is None or progress.receivers_done == 0:
            self._started_s = now_s
        done, total = progress.receivers_done, progress.receivers_total
        step = _LINES_PER_RUN * done // max(total, 1)
        if step == self._last_step and now_s - self._last_line_s < _LONGEST_QUIET_S:
            return
        self._last_step, self._last_line_s = step, now_s
        line = (
            f"{done:,} of {total:,} receivers, "
            f"{progress.tiles_done:,} of {progress.tiles_total:,} tiles"
        )
        elapsed_s = now_s - self._started_s
        if done == total:
            line += f", done in {timedelta(seconds=round(elapsed_s))}"
        elif done:
            line += f", about {timedelta(seconds=round(elapsed_s * (total - done) / done))} left"
        self.say(line)


@contextmanager
def reporting(*, warnings_are_output: bool = False) -> Iterator[Terminal | EventStream]:
    """Show the log while a command runs. Only a bug ends in a traceback."""
    terminal = (
        EventStream() if ForPrograms.events else Terminal(warnings_are_output=warnings_are_output)
    )
    log = logging.getLogger("cnossos_grid")
    level = log.level
    log.setLevel(logging.INFO)
    log.addHandler(terminal)
    try:
        if ForPrograms.stop_file is not None:
            _stop_when_it_exists(ForPrograms.stop_file)
        yield terminal
    except InputError as error:
        for problem in error.problems:
            terminal.complain(problem)
        sys.exit(_EXIT_BAD_INPUT)
    except OSError as error:
        terminal.complain(str(error).removeprefix(f"[Errno {error.errno}] "))
        sys.exit(_EXIT_FAILURE)
    except NumbaError as error:
        terminal.complain(str(error))
        sys.exit(_EXIT_FAILURE)
    except KeyboardInterrupt as stop:
        cause = signal.SIGTERM if isinstance(stop, _Terminated) else signal.SIGINT
        terminal.complain(f"stopped by {cause.name}")
        sys.exit(_EXIT_BY_SIGNAL + cause)
    except MemoryError:
        terminal.complain("out of memory; map a smaller area, or raise `grid.spacing`")
        sys.exit(_EXIT_FAILURE)
    finally:
        terminal.end_progress()
        log.removeHandler(terminal)
        log.setLevel(level)


def end_promptly_on_signals() -> None:
    """Give Ctrl-C and SIGTERM a few seconds to unwind the command, and then end the process.

    Python handles no signal while it is inside GDAL or a kernel, but another thread can hear of it.
    Ending there is safe, since a run survives a kill at any moment.
    """

    def terminate(*_: object) -> None:
        raise _Terminated

    def watch(listener: socket.socket, _kept_open: socket.socket) -> None:
        while (number := listener.recv(1)[0]) not in (signal.SIGINT, signal.SIGTERM):
            pass
        time.sleep(_TIDYING_UP_S)
        os._exit(_EXIT_BY_SIGNAL + number)

    listener, sender = socket.socketpair()
    sender.setblocking(False)
    signal.set_wakeup_fd(sender.fileno())
    signal.signal(signal.SIGTERM, terminate)
    threading.Thread(target=watch, args=(listener, sender), daemon=True).start()


def _stop_when_it_exists(path: Path) -> None:
    """On Windows, a program cannot signal a process that has no console; it can only kill it."""

    def watch() -> None:
        while not os.path.lexists(path):
            time.sleep(_LOOK_FOR_STOP_FILE_S)
        signal.raise_signal(signal.SIGTERM)

    threading.Thread(target=watch, daemon=True).start()


def _console(*, stderr: bool) -> Console:
    # Messages quote users' names and paths, so nothing in them may be interpreted or wrapped.
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, soft_wrap=True)


def _print(console: Console, message: str, style: str | None = None) -> None:
    # A scheduler may give us an ASCII stream, and a run must not die of a "°" in a message.
    printable = message.encode(console.encoding, "backslashreplace").decode(console.encoding)
    console.print(printable, style=style)
