"""Which files a run writes, and writing them as one set."""

from __future__ import annotations

import json
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cnossos_grid.exposure import Assessment, table_names
from cnossos_grid.findings import Findings
from cnossos_grid.levels import INDICATORS, Levels, is_large
from cnossos_grid.output import styles
from cnossos_grid.output.colours import SCHEMES
from cnossos_grid.output.folder import listed_files
from cnossos_grid.output.publishing import publishing, why_not_writable
from cnossos_grid.output.tables import is_input, write_receivers
from cnossos_grid.project import Project
from cnossos_grid.version import PROGRAM

if TYPE_CHECKING:
    from cnossos_grid.prepare import Inputs

_HEADER_BYTES = 65_536
_RECORD = "run.json"
_GRID_FILES = [f"{name}.{suffix}" for suffix in ("tif", "qml") for name in INDICATORS]


@dataclass(frozen=True)
class Results:
    inputs: Inputs
    levels: Levels
    assessment: Assessment | None
    record: dict[str, Any]  # for run.json
    title: str


def result_names(project: Project) -> list[str]:
    exposure, has_districts = project.exposure, project.layers.districts is not None
    tables = [
        f"{name}.csv" for name in (*table_names(districts=has_districts), "building_exposure")
    ]
    wanted = [
        (_GRID_FILES, project.grid is not None),
        (["receivers.csv"], project.layers.receivers is not None),
        (["levels.nc", "map.png"], True),
        (["facades.gpkg", *tables, "exposure.xlsx"], exposure.enabled),
        (["exceedances.csv"], exposure.enabled and project.rules.is_rating),
        (["contours.gpkg"], project.wants_contours),
        (["reportnet_df4_8.gpkg"], exposure.reportnet is not None),
        (["report.html"], project.wants_report),
        ([_RECORD], True),
    ]
    return [name for names, is_wanted in wanted if is_wanted for name in names]


def check_output_folder(project: Project, findings: Findings) -> None:
    """Report what would keep the results from being written. Leaves nothing behind."""
    directory = project.output.directory
    remedy = "choose another folder with --out or `output.directory`"
    if reason := why_not_writable(directory):
        findings.errors.append(f"{directory}: cannot write the results there ({reason}); {remedy}")
        return
    earlier = _earlier_results(project)
    for name in result_names(project):
        path = directory / name
        if is_input(path, project):
            findings.errors.append(f"{path}: the results would replace this input; {remedy}")
        elif path.exists() and name not in earlier:
            findings.errors.append(
                f"{path}: the results would replace this, and it does not look like the result "
                f"of an earlier run; move it away, or {remedy}"
            )


def write_results(results: Results, scratch: Path) -> dict[str, Any]:
    """Replace the results in the project's output folder, and return the content of run.json."""
    started = time.perf_counter()
    # These keep netCDF4, Pillow and rasterio out of the start-up.
    from cnossos_grid.output.netcdf import write_netcdf
    from cnossos_grid.output.picture import draw_map

    inputs, levels, project = results.inputs, results.levels, results.inputs.project
    scheme, layout = SCHEMES[project.output.colours], levels.layout
    earlier = partial(_earlier_results, project)
    with publishing(project.output.directory, earlier) as stage, ThreadPoolExecutor(1) as thread:
        credits = [
            project.rules.title + ", screening map" * bool(inputs.assumed),
            *filter(None, [project.output.credit]),
        ]
        draw = partial(
            draw_map, stage / "map.png", levels, inputs.site, results.title, scheme, credits
        )
        # Compressing releases the GIL, so the picture can be made beside the other files. That of
        # a large grid takes too long for a thread, which Ctrl-C cannot stop.
        is_quick = layout.grid is None or not is_large(layout.grid, levels.quantities)
        finish_picture = thread.submit(draw).result if is_quick else draw
        if levels.on_grid is not None:
            from cnossos_grid.output.rasters import write_geotiffs

            indicators, on_grid = levels.quantities.indicators, levels.on_grid
            write_geotiffs(stage, on_grid.grid, indicators, on_grid.read, inputs.crs, scratch)
            for name in indicators:
                (stage / f"{name}.qml").write_text(styles.raster_style(scheme), encoding="utf-8")
        if layout.listed is not None:
            write_receivers(stage / "receivers.csv", levels)
        write_netcdf(stage / "levels.nc", levels, inputs.crs)
        finish_picture()
        _write_deliverables(stage, results)
        names = [n for n in result_names(project) if n == _RECORD or (stage / n).exists()]
        times_s = results.record["times_s"] | {"output": round(time.perf_counter() - started, 3)}
        text = json.dumps(results.record | {"times_s": times_s, "files": names}, indent=2)
        (stage / _RECORD).write_text(text + "\n", encoding="utf-8")
    return json.loads(text)


def _write_deliverables(stage: Path, results: Results) -> None:
    project, crs = results.inputs.project, results.inputs.crs
    if not (project.exposure.enabled or project.wants_contours or project.wants_report):
        return
    from cnossos_grid.output import contours, exposure_files, report, reportnet

    scheme, settings, outlines = SCHEMES[project.output.colours], project.exposure, []
    if results.levels.on_grid is not None and (project.wants_contours or settings.reportnet):
        outlines = contours.trace_contours(results.levels, settings)
    if project.wants_contours:
        contours.write_contours(stage / "contours.gpkg", outlines, crs, scheme)
    if (assessment := results.assessment) is not None:
        exposure_files.write_exposure(stage, assessment, crs, scheme)
        if settings.reportnet:
            path = stage / "reportnet_df4_8.gpkg"
            reportnet.write_reportnet(path, outlines, assessment, crs, settings)
    if project.wants_report:
        report.write_report(stage / "report.html", results)


def _earlier_results(project: Project) -> list[str]:
    """The files that run.json lists. The basic ones are known without it, by their content."""
    directory = project.output.directory
    basic = [*_GRID_FILES, "receivers.csv", "levels.nc", "map.png", "report.html", _RECORD]
    listed = [n for n in listed_files(directory, _RECORD) if n not in basic or n.endswith(".qml")]
    names = {*listed, *(name for name in basic if _is_a_result(directory / name))}
    return sorted(name for name in names if not is_input(directory / name, project))


def _is_a_result(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
    if path.suffix == ".csv":
        return header.startswith(b"x,y,Lday")
    return not header or PROGRAM.encode() in header
