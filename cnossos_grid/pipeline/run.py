"""The steps of a run in their order: read, check, trace tile by tile, fill, count, write."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cnossos_grid import exposure, levels
from cnossos_grid.exposure.limit_values import count_over_limits
from cnossos_grid.memory import release_memory
from cnossos_grid.pipeline.check import facades_of, quantities_of, read_and_check
from cnossos_grid.pipeline.messages import (
    log_covered_walls,
    log_exposure,
    log_limit_values,
    log_lines,
)
from cnossos_grid.pipeline.write import write_results
from cnossos_grid.prepare import Inputs
from cnossos_grid.project import Project
from cnossos_grid.store.changes import (
    changes_since_last_run,
    describe_changes,
    describe_earlier_plan,
    describe_tiles,
)
from cnossos_grid.store.folder import CACHE_FOLDER
from cnossos_grid.store.replacing import Replacement, replacing, warn_of_open_files
from cnossos_grid.store.results import Results, results_to_replace
from cnossos_grid.store.run_record import run_record

if TYPE_CHECKING:
    import xarray

    from cnossos_grid.engine import Engine, Progress, Today

_log = logging.getLogger("cnossos_grid")


@dataclass(frozen=True)
class Computing:
    """The options that change no result."""

    threads: int | None
    fresh: bool
    scheduler: str | None
    progress: Callable[[Progress], None] | None

    def check_cluster(self) -> None:
        if self.scheduler is not None:
            from cnossos_grid.engine.cluster import check_cluster

            check_cluster(self.scheduler)


@dataclass(frozen=True)
class Outcome:
    results: Results
    record: dict[str, Any]  # as in run.json
    is_on_disk: bool
    today: Today

    def dataset(self) -> xarray.Dataset:
        if self.is_on_disk:
            return levels.open_dataset(self.results.inputs.project.output.directory / "levels.nc")
        return levels.build_dataset(self.results.levels, self.results.inputs.crs)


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
    part_of: Replacement | None = None,
) -> Outcome:
    """A run that writes holds its output folder, and has a `scratch` folder in it."""
    started = time.perf_counter()
    computing = Computing(threads, fresh, scheduler, progress)
    computing.check_cluster()
    if writes and part_of is None:
        warn_of_open_files(results_to_replace(settings))
    inputs, grid = read_and_check(settings, writes=writes)
    if writes:
        log_lines(describe_earlier_plan(settings.output.directory, inputs.input_hashes))
    scratch = scratch if writes else None
    return map_inputs(inputs, grid, title, scratch, computing, started, part_of=part_of)


def map_inputs(
    inputs: Inputs,
    grid: levels.Grid | None,
    title: str,
    scratch: Path | None,
    computing: Computing,
    started: float,
    *,
    for_scenarios: bool = False,
    part_of: Replacement | None = None,
) -> Outcome:
    """The steps after reading, which began at the time `started`.

    The results are published at once, unless they are `part_of` a larger set.
    """
    settings, writes = inputs.project, scratch is not None
    directory, changes = settings.output.directory, None
    if writes:
        in_force = settings.effective_settings()
        changes = changes_since_last_run(directory, inputs.input_hashes, in_force)
        log_lines(describe_changes(changes))
    is_on_disk = writes and grid is not None and levels.is_large(grid, quantities_of(inputs))
    building_count = len(inputs.site.buildings.footprints)
    release_memory(building_count)
    facades = facades_of(inputs)
    if facades is not None:
        log_covered_walls(facades, inputs)
    collected = lay_out(inputs, grid, facades, scratch if is_on_disk else None)
    release_memory(building_count)
    prepared = time.perf_counter()

    from cnossos_grid.engine import Engine  # `check` can do without Numba

    with Engine(
        inputs.site,
        settings.conditions(),
        threads=computing.threads,
        scheduler=computing.scheduler,
        cache=directory / CACHE_FOLDER if writes else None,
        fresh=computing.fresh,
        keep_transmissions=settings.cache.transmission,
        for_scenarios=for_scenarios,
        tile_size_m=settings.run.tile_size,
        check_error=settings.run.check_error,
    ) as engine:
        uncertainty = _propagate(engine, collected, computing.progress)
        stats = engine.stats
        if not for_scenarios:
            engine.release()
    propagated = time.perf_counter()
    log_lines(describe_tiles(stats["tiles"], changes))
    if uncertainty is not None:
        _log.info(levels.describe_uncertainty(uncertainty))

    if collected.on_grid is not None:
        collected.on_grid.fill_buildings()
    filled, assessment, over_limits = time.perf_counter(), None, []
    if facades is not None and inputs.residents is not None:
        assessment = exposure.assess(collected, facades, inputs.residents, settings.exposure)
        log_exposure(assessment, inputs.findings)
        over_limits = count_over_limits(collected, facades, inputs.residents, settings.exposure)
        log_limit_values(over_limits)
    times_s = {
        "prepare": prepared - started,
        "propagation": propagated - prepared,
        "levels": filled - propagated,
        "exposure": time.perf_counter() - filled,
    }
    record = run_record(inputs, collected.layout, stats, times_s, uncertainty, changes)
    record["exposure"] = assessment and assessment.totals
    record["limit_values"] = over_limits
    title = settings.output.title or title
    results = Results(inputs, collected, assessment, record, title, facades)
    if scratch is not None:
        with nullcontext(part_of) if part_of else replacing(directory, scratch) as replacement:
            record = write_results(results, replacement)
            engine.conclude()  # also if the results then have to wait
    return Outcome(results, record, is_on_disk, engine.today)


def lay_out(
    inputs: Inputs, grid: levels.Grid | None, facades: exposure.Facades | None, scratch: Path | None
) -> levels.Levels:
    tile_size_m, footprints = inputs.project.run.tile_size, inputs.site.buildings.footprints
    cells = None
    if grid is not None:
        cells = levels.GridLayout(grid, footprints, inputs.area, tile_size_m, scratch)
    layout = levels.Layout(
        cells, inputs.receivers, tile_size_m, facades.receivers if facades else None
    )
    return levels.Levels(layout, quantities_of(inputs), scratch)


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
    statement = levels.uncertainty_statement(
        sample.points, sample.mapped, sample.reference, collected.quantities
    )
    return statement | {"sampled_points": len(sample.points.x) - sample.exhaustive_points}
