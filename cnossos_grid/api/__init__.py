"""The public functions.

They tell of repairs, defaults and their progress through the logger "cnossos_grid".
"""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cnossos_grid.findings import Findings, InputError
from cnossos_grid.output.folder import claim
from cnossos_grid.output.publishing import why_not_writable
from cnossos_grid.project import Project, load_project

# The functions import the steps once they hold the folder, so that a second run is refused at once.
if TYPE_CHECKING:
    import pandas
    import xarray

    from cnossos_grid.api.steps import Outcome
    from cnossos_grid.engine import Progress
    from cnossos_grid.explaining import Explanation
    from cnossos_grid.levels import Grid

ProjectLike = str | Path | Mapping[str, Any] | Project

_log = logging.getLogger("cnossos_grid")


@dataclass(frozen=True)
class CheckReport:
    """What a run of a usable project would work with."""

    crs: str
    counts: dict[str, int]
    grid: Grid | None
    warnings: list[str]
    repairs: list[str]
    defaults: list[str]


def run(
    project: ProjectLike,
    *,
    out: str | Path | None = None,
    threads: int | None = None,
    fresh: bool = False,
    scheduler: str | None = None,
    progress: Callable[[Progress], None] | None = None,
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

    Raises:
        InputError: With every problem found, before anything is computed.
        OSError: If another run has the folder, the disk is full, or the cluster fails.
    """
    settings, writes = _load(project, out)
    options = {"threads": threads, "fresh": fresh, "scheduler": scheduler, "progress": progress}
    with _finished_run(settings, _title(project), writes, **options) as outcome:
        return outcome.dataset()


def update(
    project: ProjectLike,
    *,
    out: str | Path | None = None,
    threads: int | None = None,
    fresh: bool = False,
    scheduler: str | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> dict[str, Any]:
    """As `run`, but always write the results, and return the content of run.json.

    This is what the command does. It saves the time of importing xarray.
    """
    settings, _ = _load(project, out)
    options = {"threads": threads, "fresh": fresh, "scheduler": scheduler, "progress": progress}
    with _finished_run(settings, _title(project), True, **options) as outcome:
        return outcome.record


def check(project: ProjectLike, *, out: str | Path | None = None) -> CheckReport:
    """Make every check that `run` would, and compute nothing.

    Features with errors, warnings or repairs go to problems.gpkg in the output folder, if any.

    Raises:
        InputError: With every problem found.
    """
    from cnossos_grid.api.steps import read_and_check, show_problems

    (settings, writes), found = _load(project, out), Findings()
    try:
        inputs, grid = read_and_check(settings, writes=writes, findings=found)
    finally:
        if writes and why_not_writable(settings.output.directory) is None:
            show_problems(settings.output.directory, found)
    return CheckReport(
        inputs.crs.to_string(), inputs.counts, grid, found.warnings, found.repairs, found.defaults
    )


def emission_table(project: ProjectLike, *, out: str | Path | None = None) -> pandas.DataFrame:
    """The unweighted sound power of each source in input order, also written to `out` as CSV.

    Raises:
        InputError: With every problem found.
    """
    from cnossos_grid.api.steps import reported_findings
    from cnossos_grid.output.tables import check_table_path, write_emission_table
    from cnossos_grid.prepare import prepare

    settings = load_project(project)
    path = None if out is None else _absolute(out)
    with reported_findings() as findings:
        if path is not None:
            check_table_path(path, settings, findings)
        table = prepare(settings, findings).emission_table()
    if path is not None:
        write_emission_table(path, table)
        _log.info("Wrote the sound power of each source to %s", path)
    return table


def explain(
    project: ProjectLike,
    at: tuple[float, float],
    *,
    height: float | None = None,
    out: str | Path | None = None,
) -> Explanation:
    """The sources, paths and terms behind the level at one place, computed with no shortcuts.

    Args:
        at: x and y in the project's CRS.
        height: Above the ground; by default that of a receiver at this place, or of the grid.
        out: The folder for its files; by default `explain` in the project's output folder.

    Raises:
        InputError: With every problem found.
    """
    from cnossos_grid import explaining
    from cnossos_grid.api.steps import receiver_at, reported_findings
    from cnossos_grid.prepare import prepare

    settings, writes = _load(project, out)
    folder = settings.output.directory / ("explain" if out is None else "")
    if writes:
        explaining.check_folder(folder)
    with reported_findings() as findings:
        inputs = prepare(settings, findings)
        receiver = receiver_at(inputs, at, height)
    explanation = explaining.explain_receiver(inputs, receiver)
    _log.info(explaining.describe(explanation))
    if writes:
        names = explaining.write_explanation(folder, explanation, inputs.site)
        _log.info("Wrote %s to %s", ", ".join(names), folder)
    return explanation


def diff(old: str | Path, new: str | Path, *, out: str | Path) -> dict[str, Any]:
    """Write the levels in the folder `new` minus those in `old`, and return the summary.

    Raises:
        InputError: If a folder has no results, or the two have no place in common.
    """
    from cnossos_grid.comparison import compare_runs, describe_summary

    summary = compare_runs(_absolute(old), _absolute(new), _absolute(out))
    for line in describe_summary(summary):
        _log.info(line)
    _log.info("Wrote %s to %s", ", ".join(summary["files"]), _absolute(out))
    return summary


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
    from cnossos_grid.api.comparing import compare_methods, variants_of
    from cnossos_grid.api.steps import check_quietly

    settings, _ = _load(project, out)
    folder = settings.output.directory / ("compare" if out is None else "")
    variants = variants_of(settings, [methods] if isinstance(methods, str) else methods, folder)
    check_quietly(variants)

    def run_one(variant: Project) -> dict[str, Any]:
        _log.info("Method %s:", variant.rules.title)
        variant.output.title = f"{settings.output.title or _title(project)}, {variant.rules.title}"
        return update(variant, threads=threads, scheduler=scheduler, progress=progress)

    return compare_methods(variants, folder, run_one)


def from_osm(
    extract: str | Path,
    directory: str | Path,
    *,
    bbox: tuple[float, float, float, float] | None = None,
    polygon: str | Path | None = None,
    overwrite: bool = False,
) -> Path:
    """Write layers and a project from an .osm.pbf or .osm file, and return the project's path.

    Args:
        bbox: West, south, east and north of the area to map, in degrees.
        polygon: A GIS file with the area to map, in any CRS.
        overwrite: Also replace files in `directory` that you made or edited.

    Raises:
        InputError: If the file cannot be read, or has no road or railway in the area.
    """
    from cnossos_grid.osm import import_extract

    outline = None if polygon is None else _absolute(polygon)
    return import_extract(_absolute(extract), _absolute(directory), bbox, outline, overwrite)


def _load(project: ProjectLike, out: str | Path | None) -> tuple[Project, bool]:
    """The checked settings, and whether they call for files."""
    settings = load_project(project)
    if out is not None:
        settings.output.directory = _absolute(out)
    if out is not None or not isinstance(project, Mapping | Project):
        return settings, True
    # Nobody expects a call on objects in memory to fill a folder that they never named.
    given = project.output if isinstance(project, Project) else project.get("output", {})
    return settings, "directory" in getattr(given, "model_fields_set", given)


@contextmanager
def _finished_run(settings: Project, title: str, writes: bool, **options: Any) -> Iterator[Outcome]:
    """The run's outcome, while its folder and scratch files are still its own."""
    threads, directory = options["threads"], settings.output.directory
    if threads is not None and (not isinstance(threads, Integral) or threads < 1):
        raise InputError(f"threads is {threads!r}; give a whole number from 1 up, or leave it out")
    # A folder that cannot be written is reported further on, with the problems of the layers.
    can_claim = writes and why_not_writable(directory) is None
    with claim(directory) if can_claim else nullcontext() as scratch:
        from cnossos_grid.api.steps import run_steps

        yield run_steps(settings, title, scratch, writes=writes, **options)


def _absolute(path: str | Path) -> Path:
    return Path(path).expanduser().absolute()


def _title(project: ProjectLike) -> str:
    """The project file's name, or its folder's where the name says nothing."""
    if isinstance(project, Mapping | Project):
        return "Noise map"
    path = Path(project).resolve()
    return f"Noise map: {path.parent.name if path.stem == 'project' else path.stem}"
