"""The steps of `size-barrier`: read, search and check, tell, draw, write."""

import logging
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import shapely
from pyproj import CRS

from cnossos_grid.arrays import Floats, Rows
from cnossos_grid.export import sized_barrier as files
from cnossos_grid.figures import colours
from cnossos_grid.figures.elevation import draw_elevation
from cnossos_grid.figures.section import Changed, draw_section
from cnossos_grid.findings import Findings, InputError
from cnossos_grid.pipeline.check import facades_of, quantities_of
from cnossos_grid.pipeline.messages import log_lines, reported_findings
from cnossos_grid.planning.gains.people import Exposed, follow_in_place
from cnossos_grid.prepare import Inputs, prepare
from cnossos_grid.prepare.scenarios import prepare_scenarios
from cnossos_grid.project import LayerSpec, Project
from cnossos_grid.project.scenarios import Scenario
from cnossos_grid.site import Site
from cnossos_grid.sizing import messages
from cnossos_grid.sizing.budget import spend_budget
from cnossos_grid.sizing.cut import Cut
from cnossos_grid.sizing.indicator import choose_indicator
from cnossos_grid.sizing.lines import check_within_reach, line_spec, read_lines
from cnossos_grid.sizing.points import Points, choose_points
from cnossos_grid.sizing.result import SizedBarrier, assemble
from cnossos_grid.sizing.sections import Sections, read_sections
from cnossos_grid.sizing.tally import Tally
from cnossos_grid.sizing.target import reach_target
from cnossos_grid.sizing.task import Task
from cnossos_grid.sizing.trials import Trials
from cnossos_grid.sizing.vertical import lay_out, vertical_section
from cnossos_grid.sizing.wall import find_wall
from cnossos_grid.store.results import is_input
from cnossos_grid.version import PROGRAM

# Of the vertical section through the wall and the point that gains most.
_BEFORE_WALL_M, _BEHIND_POINT_M, _ABOVE_WALL_M, _USUAL_POINTS = 30.0, 25.0, 14.0, 2500

_log = logging.getLogger("cnossos_grid")


def size_and_write(
    settings: Project, line: Any, task: Task, folder: Path | None, threads: int | None
) -> SizedBarrier:
    if problems := task.problems():
        raise InputError(problems)
    spec = line_spec(line)
    if folder is not None:
        _check_folder(folder, settings, spec)
    with TemporaryDirectory(prefix=f"{PROGRAM}-") as scratch:
        inputs, trials = _read(settings, spec, task, Path(scratch), threads)
        sized = _size(trials, settings.plan.relief)
    log_lines(messages.describe(sized))
    warnings = messages.warnings(sized)
    sized.summary["warnings"] = [*inputs.findings.warnings, *warnings]
    for message in warnings:
        _log.warning("warning: %s", message)
    if folder is not None:
        pictures: dict[str, Callable[[Path], None]] = {
            "elevation.png": lambda path: draw_elevation(path, sized, trials.sections, trials.wall)
        }
        if len(sized.barrier):
            walled = trials.read_site(sized.sections["height"].to_numpy())
            pictures["effect.png"] = _effect(inputs, walled, sized, threads)
        names = files.write_sized_barrier(folder, sized, pictures)
        _log.info("Wrote %s to %s", ", ".join(names), folder)
    return sized


def _size(trials: Trials, relief_db: float) -> SizedBarrier:
    sections, points = f"{len(trials.sections):,}", f"{len(trials.points):,}"
    _log.info("Sizing the wall. Sections: %s. Points that count: %s", sections, points)
    tally = Tally(np.ones(len(trials.points)), relief_db, None)
    if trials.points.is_facade.any():
        people = trials.points.people(trials.run(trials.uniform(0)).standard_db)
        tally = Tally(people, relief_db, partial(_follow_people, trials.points))
    answer = reach_target(trials) if trials.task.budget is None else spend_budget(trials, tally)
    return assemble(trials, answer, tally)


def _follow_people(
    points: Points, today_db: Floats, walled_db: Floats
) -> tuple[Rows, Floats, Floats]:
    """By the rule of `plan`, so that both commands count the same."""
    at = points.is_facade
    sides = (
        Exposed(points.building, db[at], points.people(db)[at]) for db in (today_db, walled_db)
    )
    moves = follow_in_place(*sides)
    return np.flatnonzero(at)[moves.origin], moves.people, moves.change_db


def _check_folder(folder: Path, settings: Project, line: LayerSpec) -> None:
    files.check_folder(folder)
    for path in (folder / name for name in files.NAMES if (folder / name).exists()):
        is_line = isinstance(line.path, Path) and line.path.exists() and path.samefile(line.path)
        if is_line or is_input(path, settings):
            raise InputError(
                f"{path}: this input would be replaced; copy it elsewhere, or choose another "
                "folder with --out"
            )


def _read(
    settings: Project, line: LayerSpec, task: Task, scratch: Path, threads: int | None
) -> tuple[Inputs, Trials]:
    with reported_findings() as findings:
        # Only a project with a scenario keeps its layers, for the wall to be added to them.
        inputs = prepare(
            _with_scenario(settings, line), findings, around=partial(_around, line, task)
        )
        indicator = choose_indicator(task.indicator, quantities_of(inputs))
        sections = read_sections(line, inputs, task.section_length_m, findings)
        check_within_reach(shapely.multilinestrings(sections.shapes), inputs)
        _check_budget(task, sections)
        facades = None if task.points == "receivers" else facades_of(inputs)
        points = choose_points(inputs, facades, sections, task, findings)
        if task.budget is not None and not points.is_facade.any():
            findings.defaults.append("there are no homes to count, so each receiver counts as one.")

    @lru_cache(3)
    def with_wall(*height_m: float) -> Inputs:
        return _with_barriers(inputs, sections, np.array(height_m))

    highest = with_wall(*[task.max_height_m] * len(sections))
    with reported_findings(highest.findings):
        wall = find_wall(inputs.site, highest.site, sections, task.max_height_m)
    conditions = settings.conditions()
    return inputs, Trials(
        task,
        sections,
        points,
        wall,
        conditions,
        indicator,
        lambda m: with_wall(*m).site,
        scratch,
        threads,
    )


def _around(line: LayerSpec, task: Task, crs: CRS) -> shapely.Geometry:
    """The points that count, and the section that is drawn through one of them."""
    lines = shapely.multilinestrings(read_lines(line, crs, Findings())[1])
    margin_m = task.within_m + max(_BEFORE_WALL_M, _BEHIND_POINT_M)
    return shapely.buffer(shapely.envelope(lines), margin_m, cap_style="square", join_style="mitre")


def _check_budget(task: Task, sections: Sections) -> None:
    least_m2 = sections.length_m.min() * task.min_height_m
    if task.budget is not None and task.budget_m2 < least_m2 - 1e-6:
        raise InputError(
            f"--budget pays for {task.budget_m2:.3g} m², and the smallest section takes "
            f"{least_m2:.3g} m². Raise it; it is in m², or in money with --price."
        )


def _with_scenario(project: Project, barriers: Any) -> Project:
    scenario = Scenario.model_validate({"changes": [{"layer": "barriers", "add": barriers}]})
    return project.model_copy(update={"scenarios": {"wall": scenario}})


def _with_barriers(today: Inputs, sections: Sections, height_m: Floats) -> Inputs:
    """Read as a scenario, so that decks, retaining walls and street canyons all see the wall."""
    project = _with_scenario(today.project, sections.as_barriers(height_m))
    return prepare_scenarios(replace(today, project=project), ["wall"])["wall"].inputs


def _effect(
    inputs: Inputs, walled: Site, sized: SizedBarrier, threads: int | None
) -> Callable[[Path], None]:
    """Computes the section through the point that gains most, and returns what draws it."""
    # By energy, since the most decibels are often gained at some sheltered back wall.
    gain = 10 ** (sized.points["before"] / 10) - 10 ** (sized.points["after"] / 10)
    point = sized.points.loc[gain.fillna(0).idxmax()]
    wall = shapely.multilinestrings(sized.barrier.geometry.to_numpy())
    foot, place = shapely.get_coordinates(
        shapely.shortest_line(wall, shapely.Point(point.x, point.y))
    )
    apart_m = float(np.hypot(*(place - foot)))
    heading = (place - foot) / apart_m if apart_m > 1e-3 else np.array([1.0, 0.0])
    line = shapely.LineString([foot - _BEFORE_WALL_M * heading, place + _BEHIND_POINT_M * heading])
    today, changed = Cut(inputs.site, line), Changed(Cut(walled, line), "with the wall")
    ground_m = today.surfaces(np.array([_BEFORE_WALL_M, _BEFORE_WALL_M + apart_m])).ground_m
    tops_m = [*(changed.cut.barriers()[:, 2] - ground_m.max()), point["height"]]
    plane = lay_out(today, max(tops_m) + _ABOVE_WALL_M, None, _USUAL_POINTS)
    return partial(
        draw_section,
        levels=vertical_section(inputs, today, changed.cut, plane, threads),
        name=sized.summary["indicator"],
        today=today,
        changed=changed,
        scheme=colours.SCHEMES[inputs.project.output.colours],
        receiver=(_BEFORE_WALL_M + apart_m, ground_m[1] + point["height"]),
    )
