"""`explain`: the paths behind one level."""

from __future__ import annotations

import logging
from pathlib import Path
from typing import TYPE_CHECKING

from cnossos_grid.api._arguments import ProjectLike, load_settings
from cnossos_grid.findings import written

if TYPE_CHECKING:
    from cnossos_grid.explanation import Explanation


_log = logging.getLogger("cnossos_grid")


def explain(
    project: ProjectLike,
    at: tuple[float, float],
    *,
    height: float | None = None,
    crs: str | None = None,
    out: str | Path | None = None,
) -> Explanation:
    """The sources, paths and terms behind the level at one place, computed with no shortcuts.

    Args:
        at: x and y in the project's CRS, or in `crs`.
        height: Above the ground; by default that of a receiver at this place, or of the grid.
        crs: That of `at`, if it is another. The easting or longitude comes first.
        out: The folder for its files; by default `explain` in the project's output folder.

    Raises:
        InputError: With every problem found.
    """
    from cnossos_grid.explanation import describe, explain_receiver
    from cnossos_grid.export.explanation import check_folder, write_explanation
    from cnossos_grid.pipeline.explain import read_around, receiver_at
    from cnossos_grid.pipeline.messages import reported_findings

    settings, writes = load_settings(project, out)
    folder = settings.output.directory / ("explain" if out is None else "")
    if writes:
        check_folder(folder)
    with reported_findings() as findings:
        inputs = read_around(settings, at, crs, findings)
        receiver = receiver_at(inputs, at, crs, height)
    explanation = explain_receiver(inputs, receiver)
    _log.info(describe(explanation))
    if writes:
        names = write_explanation(folder, explanation, inputs.site)
        _log.info("Wrote %s to %s", ", ".join(names), folder, extra=written(folder, names))
    return explanation
