"""`plan`: from the map to the action plan."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cnossos_grid.api._arguments import ProjectLike, load_settings, title_of
from cnossos_grid.api._run import own_folder

if TYPE_CHECKING:
    from cnossos_grid.engine import Progress


def plan(
    project: ProjectLike,
    scenario: str | Sequence[str] | None = None,
    *,
    out: str | Path | None = None,
    threads: int | None = None,
    fresh: bool = False,
    scheduler: str | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> dict[str, Any]:
    """Map today as `update` does, compare the scenarios with it, and return plan.json's content.

    The hot spots, quiet areas, scenarios and plan.html go to `plan` in the output folder.

    Args:
        project: The path of a project file, a mapping laid out like one, or a Project.
        scenario: The name of one of the project's scenarios, or several. By default, all.
        out: The folder for the results, in place of the project's `output.directory`.
        threads: How many cores to use; by default, all.
        fresh: Reuse nothing from earlier runs.
        scheduler: The address of a Dask scheduler, whose workers then do the tracing.
        progress: Called as the work goes on. It starts anew for each scenario.

    Raises:
        InputError: With every problem found, before anything is computed.
        OSError: If another run has the folder, the disk is full, or the cluster fails. Also if
            an earlier result is open in another program: the new ones are then in `error.kept`.
    """
    settings, _ = load_settings(project, out)
    names = [scenario] if isinstance(scenario, str) else list(scenario or ())
    with own_folder(settings, True, threads) as scratch:
        from cnossos_grid.pipeline.plan import plan_steps
        from cnossos_grid.pipeline.run import Computing

        computing = Computing(threads, fresh, scheduler, progress)
        return plan_steps(settings, names, title_of(project), scratch, computing)
