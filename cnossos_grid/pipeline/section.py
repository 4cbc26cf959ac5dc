"""The steps of `section`: read, lay out the plane, compute, write."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import shapely
import xarray
from pyproj import CRS

from cnossos_grid.engine import Progress
from cnossos_grid.export import section as files
from cnossos_grid.figures import colours
from cnossos_grid.figures.section import Changed
from cnossos_grid.findings import Findings, InputError
from cnossos_grid.pipeline.check import quantities_of
from cnossos_grid.pipeline.messages import reported_findings
from cnossos_grid.prepare import Inputs, prepare
from cnossos_grid.prepare.scenarios import prepare_scenarios
from cnossos_grid.project import Project
from cnossos_grid.sizing.cut import Cut
from cnossos_grid.sizing.indicator import choose_indicator
from cnossos_grid.sizing.lines import check_within_reach, line_spec, read_lines
from cnossos_grid.sizing.task import out_of_range
from cnossos_grid.sizing.vertical import lay_out, vertical_section

_USUAL_POINTS = 8000

_log = logging.getLogger("cnossos_grid")


def section_and_write(
    settings: Project,
    line: Any,
    folder: Path | None,
    *,
    scenario: str | None,
    indicator: str | None,
    height_m: float,
    spacing_m: float | None,
    threads: int | None,
    progress: Callable[[Progress], None] | None,
) -> xarray.Dataset:
    problems = out_of_range("--height", height_m, 1, 1000, "metres")
    if problems := problems + out_of_range("--spacing", spacing_m, 0.05, 1000, "metres"):
        raise InputError(problems)
    if folder is not None:
        files.check_folder(folder)
    with reported_findings() as findings:
        inputs = prepare(settings, findings, around=lambda crs: _read_line(line, crs, Findings()))
        name = choose_indicator(indicator, quantities_of(inputs)).name
        today = Cut(inputs.site, _read_line(line, inputs.crs, findings))
        check_within_reach(today.line, inputs)
        plane = lay_out(today, height_m, spacing_m, _USUAL_POINTS)
    changed = None if scenario is None else _read_scenario(inputs, scenario, today.line)
    levels = vertical_section(inputs, today, changed and changed.cut, plane, threads, progress)
    if scenario is not None:
        levels.attrs["scenario"] = scenario
    if folder is not None:
        scheme = colours.SCHEMES[settings.output.colours]
        files.write_section(folder, levels, name, today, changed, scheme)
        _log.info("Wrote %s to %s", ", ".join(files.NAMES), folder)
    return levels


def _read_scenario(today: Inputs, name: str, line: shapely.LineString) -> Changed:
    (scenario,) = prepare_scenarios(today, [name]).values()
    with reported_findings(scenario.inputs.findings):
        return Changed(Cut(scenario.inputs.site, line), today.project.scenarios[name].title or name)


def _read_line(line: Any, crs: CRS, findings: Findings) -> shapely.LineString:
    if isinstance(line, shapely.LineString):
        line = shapely.get_coordinates(line)
    if isinstance(line, tuple | list | np.ndarray):
        try:
            xy = np.array(line, float).reshape(-1, 2)
        except (TypeError, ValueError):
            xy = np.empty((0, 2))
        if not (np.abs(xy) < 1e9).all() or not np.diff(xy, axis=0).any():
            raise InputError(
                f"--line is {line}; give x and y of two different places in the project's CRS, "
                f"{crs.name}"
            )
        return shapely.LineString(xy)
    layer, lines, _ = read_lines(line_spec(line), crs, findings)
    joined = lines[0] if len(lines) == 1 else shapely.line_merge(shapely.multilinestrings(lines))
    if not isinstance(joined, shapely.LineString):
        layer.say("errors", "it holds several separate lines, and a section follows one. Keep one.")
        findings.raise_errors()
    return joined
