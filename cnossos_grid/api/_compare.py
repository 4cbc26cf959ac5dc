"""`compare`: one project by several methods."""

from __future__ import annotations

import logging
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cnossos_grid.api._arguments import ProjectLike, load_settings, title_of
from cnossos_grid.api._run import check_threads
from cnossos_grid.project import Project

if TYPE_CHECKING:
    from cnossos_grid.engine import Progress
    from cnossos_grid.store.replacing import Replacement


_log = logging.getLogger("cnossos_grid")


def compare(
    project: ProjectLike,
    methods: Sequence[str],
    *,
    out: str | Path | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> dict[str, Any]:
    """Map a project's roads by several methods, and return the content of comparison.json.

    Args:
        methods: Differences are from the first.
        out: The folder for all results; by default `compare` in the project's output folder.

    Raises:
        InputError: With every problem found, before any method is computed.
    """
    from cnossos_grid.pipeline.check import check_quietly
    from cnossos_grid.pipeline.compare_methods import compare_methods, variants_of
    from cnossos_grid.pipeline.run import run_steps

    check_threads(threads)
    settings, _ = load_settings(project, out)
    folder = settings.output.directory / ("compare" if out is None else "")
    variants = variants_of(settings, [methods] if isinstance(methods, str) else methods, folder)
    check_quietly(variants)

    def run_one(variant: Project, whole: Replacement) -> dict[str, Any]:
        _log.info("Method %s:", variant.rules.title)
        variant.output.title = (
            f"{settings.output.title or title_of(project)}, {variant.rules.title}"
        )
        return run_steps(
            variant,
            variant.output.title,
            whole.hold(variant.output.directory),
            writes=True,
            threads=threads,
            fresh=False,
            scheduler=scheduler,
            progress=progress,
            part_of=whole,
        ).record

    return compare_methods(variants, folder, run_one)
