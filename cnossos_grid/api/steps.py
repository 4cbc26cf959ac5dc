"""The steps of a run in their order: read, check, trace tile by tile, fill, count, write."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cnossos_grid import exposure, levels
from cnossos_grid.findings import Findings, InputError
from cnossos_grid.layers.checks import indoors
from cnossos_grid.layers.receivers import DEFAULT_HEIGHT_M
from cnossos_grid.output.changes import changes_since_last_run, describe_changes, describe_tiles
from cnossos_grid.output.folder import CACHE_FOLDER
from cnossos_grid.output.results import Results, check_output_folder, write_results
from cnossos_grid.output.room import check_room
from cnossos_grid.output.run_record import run_record
from cnossos_grid.prepare import Inputs, prepare
from cnossos_grid.project import Project
from cnossos_grid.site import Receivers

if TYPE_CHECKING:
    import xarray

    from cnossos_grid.engine import Engine, Progress

_log = logging.getLogger("cnossos_grid")


@dataclass(frozen=True)
class Outcome:
    inputs: Inputs
    collected: levels.Levels
    record: dict[str, Any]  # as in run.json
    is_on_disk: bool

    def dataset(self) -> xarray.Dataset:
        if self.is_on_disk:
            return levels.open_dataset(self.inputs.project.output.directory / "levels.nc")
        return levels.build_dataset(self.collected, self.inputs.crs)


def run_steps(
    settings: Project,
    title: str,
    scratch: Path | None,
    *,
    writes: bool,
    threads: int | None,
    fresh: bool,
    scheduler: str | None,
    progress: Callable[[Progress], None] | None,
) -> Outcome:
    """A run that writes holds its output folder, and has a `scratch` folder in it."""
    started = time.perf_counter()
    inputs, grid = read_and_check(settings, writes=writes)
    directory, changes = settings.output.directory, None
    if writes:
        in_force = settings.effective_settings()
        changes = changes_since_last_run(directory, inputs.input_hashes, in_force)
        _say(describe_changes(changes))
    is_on_disk = writes and grid is not None and levels.is_large(grid, _quantities(inputs))
    facades = _facades(inputs)
    collected = _lay_out(inputs, grid, facades, scratch if is_on_disk else None)
    prepared = time.perf_counter()

    from cnossos_grid.engine import Engine  # `check` can do without Numba

    with Engine(
        inputs.site,
        settings.conditions(),
        threads=threads,
        scheduler=scheduler,
        cache=directory / CACHE_FOLDER if writes else None,
        fresh=fresh,
        keep_transmissions=settings.cache.transmission,
        check_error=settings.run.check_error,
    ) as engine:
        uncertainty = _propagate(engine, collected, progress)
        stats = engine.stats
    propagated = time.perf_counter()
    _say(describe_tiles(stats["tiles"], changes))
    if uncertainty is not None:
        _log.info(levels.describe_uncertainty(uncertainty))

    if collected.on_grid is not None:
        collected.on_grid.fill_buildings()
    filled, assessment = time.perf_counter(), None
    if facades is not None and inputs.residents is not None:
        assessment = exposure.assess(collected, facades, inputs.residents, settings.exposure)
        _tell_of_exposure(assessment, inputs.findings)
    times_s = {
        "prepare": prepared - started,
        "propagation": propagated - prepared,
        "levels": filled - propagated,
        "exposure": time.perf_counter() - filled,
    }
    record = run_record(inputs, collected.layout, stats, times_s, uncertainty, changes)
    record["exposure"] = assessment and assessment.totals
    if writes:
        assert scratch is not None
        record = write_results(
            Results(inputs, collected, assessment, record, settings.output.title or title), scratch
        )
        engine.prune_cache()
        _log.info("Wrote %s to %s", ", ".join(record["files"]), directory)
    return Outcome(inputs, collected, record, is_on_disk)


def read_and_check(
    settings: Project, *, writes: bool, findings: Findings | None = None
) -> tuple[Inputs, levels.Grid | None]:
    with reported_findings(findings) as findings:
        if writes:
            check_output_folder(settings, findings)
        inputs = prepare(settings, findings)
        if settings.grid is None:
            if inputs.area is not None and inputs.residents is None:
                findings.warnings.append(
                    "`layers.area` limits the grid and exposure, and there is neither; add a "
                    "[grid] table, or remove the layer"
                )
            return inputs, None
        grid = levels.plan_grid(
            settings.grid,
            inputs.site,
            inputs.area,
            findings,
            in_memory=not writes,
        )
        if writes:
            check_room(settings, grid, inputs.area, _quantities(inputs), findings)
        return inputs, grid


def check_quietly(projects: dict[str, Project]) -> None:
    """Raise the errors of all, each under its project's name."""
    problems = []
    for name, project in projects.items():
        try:
            prepare(project)
        except InputError as error:
            problems += [f"{name}: {problem}" for problem in error.problems]
    if problems:
        raise InputError(problems)


def show_problems(directory: Path, findings: Findings) -> None:
    from cnossos_grid.output.problems import PROBLEMS_FILE, write_problems

    try:
        if write_problems(directory / PROBLEMS_FILE, findings.affected):
            _log.info("Wrote the affected features to %s", directory / PROBLEMS_FILE)
    except OSError as error:
        _log.warning("warning: the affected features are not written: %s", error)


def receiver_at(inputs: Inputs, at: tuple[float, float], height_m: float | None) -> Receivers:
    if np.shape(at) != (2,) or not (np.abs(at) < 1e9).all():
        raise InputError(f"--at is {at}; give x and y in the project's CRS, {inputs.crs.name}")
    facades, known = _facades(inputs), None
    for points in (facades.receivers if facades else None, inputs.receivers):
        if points is not None:
            there = np.flatnonzero(np.hypot(points.x - at[0], points.y - at[1]) < 0.01)
            known = points[there[:1]] if len(there) else known
    if height_m is None:
        grid = inputs.project.grid
        height_m = DEFAULT_HEIGHT_M if grid is None else grid.height
        height_m = height_m if known is None else float(known.height_m[0])
    if not 0 < height_m < np.inf:
        raise InputError(f"--height is {height_m}; give metres above the ground, more than 0")
    xyz = np.array([[*at, height_m]], float)
    if len(indoors(xyz, np.ones(1, bool), inputs.site.buildings, inputs.site.terrain)):
        inputs.findings.warnings.append(
            "this place is inside a building, where a map shows the quietest level nearby. "
            "Choose one outdoors."
        )
    x, y, z = xyz.T
    return Receivers(x, y, z, False if known is None else known.on_facade)


@contextmanager
def reported_findings(findings: Findings | None = None) -> Iterator[Findings]:
    """Log what was found even when there are errors too, and then raise those."""
    findings = findings or Findings()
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


def _quantities(inputs: Inputs) -> levels.Quantities:
    project = inputs.project
    bands = project.output.bands and not project.rules.is_broadband
    return levels.Quantities(
        tuple(inputs.site.sources), project.periods.hours, bands, project.rules
    )


def _facades(inputs: Inputs) -> exposure.Facades | None:
    if inputs.residents is None:
        return None
    return exposure.facade_points(inputs.site.buildings, inputs.residents, inputs.project.exposure)


def _tell_of_exposure(assessment: exposure.Assessment, findings: Findings) -> None:
    totals, above = assessment.totals, assessment.tables["exposure_above"]
    for (source, indicator), rows in above.groupby(["source", "indicator"], sort=False):
        counts = ", ".join(f"{row.people:,.0f} above {row.above:g}" for row in rows.itertuples())
        _log.info("People by %s (%s): %s dB", indicator, source, counts)
    if "buildings_over_limit" in totals:
        _log.info("Buildings over their limit: %s", f"{totals['buildings_over_limit']:,.0f}")
    remarks = {
        "people_without_facade_point": "have no free façade or no building. They get a row of "
        "their own",
        "people_out_of_reach": "are out of every source's reach. They are in the lowest band",
    }
    for name, remark in remarks.items():
        if totals[name] > 0:
            findings.warnings.append(f"{totals[name]:,.1f} people {remark} in exposure.csv.")
            _log.warning("warning: %s", findings.warnings[-1])


def _lay_out(
    inputs: Inputs, grid: levels.Grid | None, facades: exposure.Facades | None, scratch: Path | None
) -> levels.Levels:
    tile_size_m, footprints = inputs.project.run.tile_size, inputs.site.buildings.footprints
    cells = None
    if grid is not None:
        cells = levels.GridLayout(grid, footprints, inputs.area, tile_size_m, scratch)
    layout = levels.Layout(
        cells, inputs.receivers, tile_size_m, facades.receivers if facades else None
    )
    return levels.Levels(layout, _quantities(inputs), scratch)


def _propagate(
    engine: Engine, collected: levels.Levels, progress: Callable[[Progress], None] | None
) -> dict[str, Any] | None:
    """Collect every tile, and return the error statement."""
    layout = collected.layout
    for place, energy_by_kind in engine.run(
        layout.tiles(),
        receiver_count=layout.receiver_count,
        tile_count=layout.tile_count,
        progress=progress,
    ):
        collected.add(place, energy_by_kind)
    if (sample := engine.sample()) is None:
        return None
    return levels.uncertainty_statement(
        sample.points, sample.mapped, sample.reference, collected.quantities
    )


def _say(lines: list[str]) -> None:
    for line in lines:
        _log.info(line)
