"""The steps of `plan`: map today, find the causes, compute each scenario, and write it all."""

from __future__ import annotations

import logging
import time
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from cnossos_grid.engine import start_workers
from cnossos_grid.levels import Window
from cnossos_grid.levels.contributions import Contributions
from cnossos_grid.pipeline.check import read_and_check
from cnossos_grid.pipeline.messages import log_lines, reported_findings
from cnossos_grid.pipeline.run import Computing, Outcome, map_inputs
from cnossos_grid.pipeline.scenario import map_scenario
from cnossos_grid.pipeline.write_plan import PLAN_FOLDER, plan_to_replace, write_plan
from cnossos_grid.planning.gains import count_gains, describe_gains
from cnossos_grid.planning.survey import describe_survey, survey
from cnossos_grid.planning.variants import Variant
from cnossos_grid.prepare.scenarios import ScenarioInputs, prepare_scenarios
from cnossos_grid.project import Project
from cnossos_grid.store.replacing import Replacement, replacing, warn_of_open_files
from cnossos_grid.store.results import results_to_replace

_log = logging.getLogger("cnossos_grid")


def plan_steps(
    settings: Project, names: Sequence[str], title: str, scratch: Path | None, computing: Computing
) -> dict[str, Any]:
    """Returns the content of plan.json. There is a `scratch` folder if the output is writable."""
    started, folder = time.perf_counter(), settings.output.directory / PLAN_FOLDER
    computing.check_cluster()
    inputs, grid = read_and_check(settings, writes=True, for_plan=True)
    scenarios = prepare_scenarios(inputs, names)
    warn_of_open_files([*results_to_replace(settings), *plan_to_replace(folder, list(scenarios))])
    for name, each in scenarios.items():
        with reported_findings(each.inputs.findings):
            log_lines([f"Scenario {name}, {note}" for note in each.notes])
    assert scratch is not None
    with replacing(settings.output.directory, scratch) as whole:
        today = map_inputs(
            inputs, grid, title, scratch, computing, started, for_scenarios=True, part_of=whole
        )
        return _plan_from(today, scenarios, scratch, computing, whole)


def _plan_from(
    today: Outcome,
    scenarios: dict[str, ScenarioInputs],
    scratch: Path,
    computing: Computing,
    replacement: Replacement,
) -> dict[str, Any]:
    settings = today.results.inputs.project
    found = survey(today.results, _contributions(today))
    log_lines(describe_survey(found))
    for warning in found.warnings:
        _log.warning("warning: %s", warning)
    variants: list[Variant] = []
    gains = []
    with closing(start_workers(computing.threads, computing.scheduler)) as workers:
        for name, each in scenarios.items():
            given = settings.scenarios[name]
            heading, own_scratch = given.title or name, scratch / f"scenario-{len(variants)}"
            own_scratch.mkdir()
            _log.info("Scenario %s%s", name, f": {given.title}" if given.title else "")
            results = map_scenario(
                today, each.inputs, heading, own_scratch, workers, computing.progress
            )
            uncertainty = results.record["uncertainty"]
            variants.append(Variant(name, heading, given.cost, results, each.changed, uncertainty))
            gains.append(count_gains(today.results, variants[-1]))
            for line in describe_gains(gains[-1]):
                _log.log(logging.WARNING if line.startswith("warning:") else logging.INFO, line)
    return write_plan(replacement, today.results, found, variants, gains)


def _contributions(today: Outcome) -> Iterator[Contributions]:
    layout = today.results.levels.layout
    tiles = (
        (None if isinstance(place, Window) or place[0] < layout.listed_count else place, receivers)
        for place, receivers in layout.tiles()
    )
    for kind, row, feature, energy in today.today.contributions(tiles):
        yield Contributions(kind, row - layout.listed_count, feature, energy)
