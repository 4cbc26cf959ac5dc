"""Tracing on Dask distributed. A task carries all that it needs, so workers share no files."""

import logging
import pickle
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from cnossos_grid.engine.workers import Batch, Result_co, Task, batch_slices
from cnossos_grid.findings import InputError
from cnossos_grid.release import release
from cnossos_kernels.compiler.failure import NumbaError

# Each task carries and indexes its own copy of the surroundings, so tasks are large.
_RECEIVERS_PER_TASK = 1024
_CONNECT_S = 15
# Workers may be starting or restarting, but a nightly run must not wait for ever.
_WITHOUT_WORKERS_S = 300
_POLL_S = 1.0
_LISTED = 3

_log = logging.getLogger("cnossos_grid")


class _OtherReleaseError(OSError):
    pass


@dataclass(frozen=True)
class _Call:
    """Unpickling this makes the call.

    Dask is given `pickle.loads` and these bytes. So the scheduler needs none of our code, and a
    worker that lacks it fails inside the task, from where Dask reports the cause.
    """

    function: Callable[..., Any]
    arguments: tuple[Any, ...] = ()

    def __reduce__(self) -> tuple[Any, ...]:
        return self.function, self.arguments


def _on_worker(wanted: str, task: bytes, rows: slice) -> Any:
    if wanted != release():
        raise _OtherReleaseError(f"it has cnossos-grid {release()}")
    return pickle.loads(task).prepare()(rows)


def check_cluster(address: str) -> None:
    """Fail now if the scheduler or a worker would fail the run once the layers are read."""
    cluster = Cluster(address)
    try:
        cluster.warn_of_other_dask()
    finally:
        cluster.close()


class Cluster:
    loading_s = 0.0

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                "a scheduler needs Dask; install cnossos-grid with its extra, "
                'as in: pip install ".[cluster]"'
            ) from None
        self.address = address
        try:
            with warnings.catch_warnings():  # it lists libraries that a scheduler has no use for
                warnings.filterwarnings("ignore", "Mismatched versions")
                self._client: Any = distributed.Client(
                    address, timeout=_CONNECT_S, set_as_default=False
                )
        except (OSError, ValueError) as error:
            raise InputError(
                f"no Dask scheduler answers at {address} ({error}); start one with "
                "`dask scheduler`, or leave the scheduler out to use this machine"
            ) from None
        self._threads, self._counted_at, self._has_said_waiting = 0, -_POLL_S, False
        try:
            self.check_workers()
        except BaseException:
            self.close()
            raise

    def check_workers(self) -> None:
        """Raise OSError, naming those that do not run this very code."""
        answers = self._client.run(pickle.loads, pickle.dumps(_Call(release)), on_error="return")
        by_cause: dict[str, list[str]] = {}
        for worker, answer in sorted(answers.items()):
            # One that has just died gives an OSError, and the others take its work.
            if answer != release() and not isinstance(answer, OSError):
                by_cause.setdefault(_cause(answer), []).append(worker)
        if by_cause:
            causes = "; ".join(f"{cause} on {_listed(each)}" for cause, each in by_cause.items())
            raise _refusal(causes)

    def warn_of_other_dask(self) -> None:
        found = self._client.get_versions()
        places = {"the scheduler": found["scheduler"]} | found["workers"]
        ours = found["client"]["packages"]["distributed"]
        if others := [n for n, each in places.items() if each["packages"]["distributed"] != ours]:
            _log.warning(
                "warning: %s: Dask is not %s as here, which can make a run fail or hang. Install "
                "one version everywhere.",
                _listed(others),
                ours,
            )

    def say_waiting(self) -> None:
        if not self._has_said_waiting:
            self._has_said_waiting = True
            _log.warning(
                "warning: the scheduler at %s has no workers. Start one with `dask worker %s` "
                "within %g minutes.",
                self.address,
                self.address,
                _WITHOUT_WORKERS_S / 60,
            )

    @property
    def threads(self) -> int:
        if self._client.status == "running" and time.monotonic() - self._counted_at >= _POLL_S:
            self._threads, self._counted_at = (
                sum(self._client.nthreads().values()),
                time.monotonic(),
            )
        return self._threads

    @property
    def backlog(self) -> int:
        return 3 * self.threads + 2

    def submit(self, task: Task[Result_co]) -> list[Batch[Result_co]]:
        # The task goes with each batch and is not scattered, so the scheduler can give the batch
        # to another worker when one dies.
        content = pickle.dumps(task)
        calls = (
            pickle.dumps(_Call(_on_worker, (release(), content, rows)))
            for rows in batch_slices(task, _RECEIVERS_PER_TASK)
        )
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return [
                _Batch(self, self._client.submit(pickle.loads, call, pure=False)) for call in calls
            ]

    def close(self) -> None:
        self._client.close()


@dataclass
class _Batch:
    cluster: Cluster
    future: Any
    traced: Any = None

    def result(self) -> Any:
        from distributed import KilledWorker
        from distributed.client import FutureCancelledError

        address, last_seen = self.cluster.address, time.monotonic()
        while self.traced is None:
            try:
                self.traced = self.future.result(timeout=_POLL_S)
            except TimeoutError:
                if self.cluster.threads > 0:
                    last_seen = time.monotonic()
                elif time.monotonic() - last_seen > _WITHOUT_WORKERS_S:
                    raise OSError(f"the scheduler at {address} has no workers") from None
                else:
                    self.cluster.say_waiting()
            except (ImportError, AttributeError, NumbaError, _OtherReleaseError) as error:
                self.cluster.check_workers()  # one may have joined since
                if isinstance(error, AttributeError):
                    raise
                raise _refusal(f"a worker cannot run the engine ({error})") from None
            except (KilledWorker, FutureCancelledError) as error:
                raise OSError(f"the cluster at {address} lost a tile: {error}") from error
        return self.traced


def _cause(answer: object) -> str:
    if isinstance(answer, str):
        return f"cnossos-grid is {answer}"
    if getattr(answer, "name", None) == "cnossos_grid":
        return "cnossos-grid is not installed"
    if getattr(answer, "name", None) == release.__module__:
        return "cnossos-grid is an earlier release"
    return f"cnossos-grid cannot be loaded ({answer})"


def _listed(workers: list[str]) -> str:
    more = len(workers) - _LISTED
    return ", ".join(workers[:_LISTED]) + f" and {more} more" * (more > 0)


def _refusal(cause: str) -> OSError:
    return OSError(
        f"{cause}. Every worker needs cnossos-grid {release()}: install it from the same files as "
        'here, with pip install ".[cluster]", and restart the worker'
    )
