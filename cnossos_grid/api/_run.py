"""`run` and `update`: compute a map."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cnossos_grid.api._arguments import ProjectLike, load_settings, title_of
from cnossos_grid.findings import InputError
from cnossos_grid.project import Project
from cnossos_grid.store.folder import lock_folder
from cnossos_grid.system.folders import why_cannot_create

if TYPE_CHECKING:
    import xarray

    from cnossos_grid.engine import Progress
    from cnossos_grid.pipeline.run import Outcome


def run(
    project: ProjectLike,
    *,
    out: str | Path | None = None,
    threads: int | None = None,
    fresh: bool = False,
    scheduler: str | None = None,
    progress: Callable[[Progress], None] | None = None,
    transmission: bool | None = None,
) -> xarray.Dataset:
    """Compute a project's levels, write its results, and return the georeferenced dataset.

    The dataset of a large grid is not in memory, but opened from levels.nc.

    Args:
        project: The path of a project file, a mapping laid out like one, or a Project.
        out: The folder for the results, in place of the project's `output.directory`. A mapping
            or a Project that names no folder either way writes no files.
        threads: How many cores to use; by default, all.
        fresh: Reuse nothing from earlier runs.
        scheduler: The address of a Dask scheduler, whose workers then do the tracing.
        progress: Called before the first tile, and then as the work goes on.
        transmission: In place of the project's `cache.transmission`.

    Raises:
        InputError: With every problem found, before anything is computed.
        OSError: If another run has the folder, the disk is full, or the cluster fails. Also if
            an earlier result is open in another program: the new ones are then in `error.kept`.
    """
    settings, writes = load_settings(project, out)
    if transmission is not None:
        settings.cache.transmission = transmission
    options = {"threads": threads, "fresh": fresh, "scheduler": scheduler, "progress": progress}
    with _finished_run(settings, title_of(project), writes, **options) as outcome:
        return outcome.dataset()


def update(
    project: ProjectLike,
    *,
    out: str | Path | None = None,
    threads: int | None = None,
    fresh: bool = False,
    scheduler: str | None = None,
    progress: Callable[[Progress], None] | None = None,
    transmission: bool | None = None,
) -> dict[str, Any]:
    """As `run`, but always write the results, and return the content of run.json.

    This is what the command does. It saves the time of importing xarray.
    """
    settings, _ = load_settings(project, out)
    if transmission is not None:
        settings.cache.transmission = transmission
    options = {"threads": threads, "fresh": fresh, "scheduler": scheduler, "progress": progress}
    with _finished_run(settings, title_of(project), True, **options) as outcome:
        return outcome.record


@contextmanager
def _finished_run(settings: Project, title: str, writes: bool, **options: Any) -> Iterator[Outcome]:
    """The run's outcome, while its folder and scratch files are still its own."""
    with own_folder(settings, writes, options["threads"]) as scratch:
        from cnossos_grid.pipeline.run import run_steps

        yield run_steps(settings, title, scratch, writes=writes, **options)


def check_threads(threads: int | None) -> None:
    if threads is not None and (not isinstance(threads, Integral) or threads < 1):
        raise InputError(f"threads is {threads!r}; give a whole number from 1 up, or leave it out")


def own_folder(
    settings: Project, writes: bool, threads: int | None
) -> AbstractContextManager[Path | None]:
    """Lock the output folder, and yield a scratch folder in it."""
    check_threads(threads)
    # A folder that cannot be written is reported further on, with the problems of the layers.
    can_lock = writes and why_cannot_create(settings.output.directory) is None
    return lock_folder(settings.output.directory) if can_lock else nullcontext()
