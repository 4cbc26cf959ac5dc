"""The public functions, which take a project through the steps in order.

They tell of repairs, defaults and their progress through the logger "cnossos_grid".
"""

from __future__ import annotations

import logging
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cnossos_grid import levels, output
from cnossos_grid.findings import Findings, InputError
from cnossos_grid.prepare import Inputs, prepare
from cnossos_grid.project import Project, load_project

if TYPE_CHECKING:
    import pandas
    import xarray

    from cnossos_grid.engine import Progress

ProjectLike = str | Path | Mapping[str, Any] | Project

_log = logging.getLogger("cnossos_grid")


@dataclass(frozen=True)
class CheckReport:
    """What a run of a usable project would work with."""

    crs: str
    counts: dict[str, int]
    grid: levels.Grid | None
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

    Args:
        project: The path of a project file, a mapping laid out like one, or a Project.
        out: The folder for the results, in place of the project's `output.directory`. A mapping
            or a Project that names no folder either way writes no files.
        threads: How many cores to use; by default, all.
        fresh: Reuse nothing from earlier runs.
        scheduler: The address of a Dask scheduler, whose workers then do the tracing.
        progress: Called once the kernels are loaded, and then as the work goes on.

    Raises:
        InputError: With every problem found, before anything is computed.
    """
    started = time.perf_counter()
    if threads is not None and (not isinstance(threads, Integral) or threads < 1):
        raise InputError(f"threads is {threads!r}; give a whole number from 1 up, or leave it out")
    settings, writes = _load(project, out)
    inputs, grid = _read_and_check(settings, writes=writes)
    layout = levels.lay_out(grid, inputs.site.buildings.footprints, inputs.receivers)
    prepared = time.perf_counter()

    _log.info("Loading the kernels. The first run ever compiles them, in about half a minute.")
    import numpy as np

    from cnossos_grid.engine import Engine  # `check` can do without Numba

    points = layout.points()
    column, row = (np.floor(axis / settings.run.tile_size) for axis in (points.x, points.y))
    order = np.lexsort([column, row])
    changes = np.flatnonzero((np.diff(column[order]) != 0) | (np.diff(row[order]) != 0)) + 1
    tiles = np.split(order, changes) if len(order) else []
    by_kind = {kind: np.zeros((len(order), 3, 8), np.float32) for kind in inputs.site.sources}
    with Engine(
        inputs.site,
        settings.conditions(),
        threads=threads,
        scheduler=scheduler,
        cache=settings.output.directory / ".cache" if writes else None,
        fresh=fresh,
        keep_transmissions=settings.cache.transmission,
        check_error=settings.run.check_error,
    ) as engine:
        for rows, energies in engine.run(
            ((rows, points[rows]) for rows in tiles),
            receiver_count=len(order),
            tile_count=len(tiles),
            progress=progress,
        ):
            for kind, energy in energies.items():
                by_kind[kind][rows] = energy
        sample = engine.sample()
        stats = engine.stats
    propagated = time.perf_counter()

    uncertainty = None
    if sample is not None:
        uncertainty = levels.uncertainty_statement(
            sample.points, sample.mapped, sample.reference, settings.periods.hours
        )
        _log.info(levels.describe_uncertainty(uncertainty))

    dataset = levels.build_dataset(
        layout, by_kind, settings.periods.hours, inputs.crs, bands=settings.output.bands
    )
    if writes:
        times_s = {
            "prepare": prepared - started,
            "propagation": propagated - prepared,
            "levels": time.perf_counter() - propagated,
        }
        record = output.run_record(inputs, layout, stats, times_s, uncertainty)
        record["tiles"] = stats["tiles"]
        names = output.write_results(
            settings, dataset, layout, inputs.site, record, _title(project)
        )
        engine.prune_cache()
        _log.info("Wrote %s to %s", ", ".join(names), settings.output.directory)
    return dataset


def check(project: ProjectLike, *, out: str | Path | None = None) -> CheckReport:
    """Make every check that `run` would, and compute and write nothing.

    Raises:
        InputError: With every problem found.
    """
    settings, writes = _load(project, out)
    inputs, grid = _read_and_check(settings, writes=writes)
    found = inputs.findings
    return CheckReport(
        inputs.crs.to_string(), inputs.counts, grid, found.warnings, found.repairs, found.defaults
    )


def emission_table(project: ProjectLike, *, out: str | Path | None = None) -> pandas.DataFrame:
    """The unweighted sound power of each source in input order, also written to `out` as CSV.

    Raises:
        InputError: With every problem found.
    """
    settings = load_project(project)
    path = None if out is None else _absolute(out)
    with _reported_findings() as findings:
        if path is not None:
            output.check_table_path(path, settings, findings)
        table = prepare(settings, findings).emission_table()
    if path is not None:
        output.write_emission_table(path, table)
        _log.info("Wrote the sound power of %s sources to %s", f"{len(table):,}", path)
    return table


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


def _read_and_check(settings: Project, *, writes: bool) -> tuple[Inputs, levels.Grid | None]:
    with _reported_findings() as findings:
        if writes:
            output.check_output_folder(settings, findings)
        inputs = prepare(settings, findings)
        if settings.grid is None:
            return inputs, None
        return inputs, levels.plan_grid(settings.grid, inputs.site, findings)


@contextmanager
def _reported_findings() -> Iterator[Findings]:
    """Log what was found even when there are errors too, and then raise those."""
    findings = Findings()
    try:
        yield findings
        findings.raise_errors()
    finally:
        for message in findings.defaults:
            _log.info("default: %s", message)
        for message in findings.repairs:
            _log.warning("repair: %s", message)
        for message in findings.warnings:
            _log.warning("warning: %s", message)


def _absolute(path: str | Path) -> Path:
    return Path(path).expanduser().absolute()


def _title(project: ProjectLike) -> str:
    """The project file's name, or its folder's where the name says nothing."""
    if isinstance(project, Mapping | Project):
        return "Noise map"
    path = Path(project).resolve()
    return f"Noise map: {path.parent.name if path.stem == 'project' else path.stem}"
