"""Which files a run writes, and writing them as one set."""

from __future__ import annotations

import json
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cnossos_grid.findings import Findings
from cnossos_grid.levels import INDICATORS, Levels, is_large
from cnossos_grid.output.publishing import publishing, why_not_writable
from cnossos_grid.output.tables import is_input, write_receivers
from cnossos_grid.project import Project
from cnossos_grid.version import PROGRAM

if TYPE_CHECKING:
    from cnossos_grid.prepare import Inputs

_HEADER_BYTES = 65_536


def result_names(*, grid: bool, receivers: bool) -> list[str]:
    return [
        *(f"{indicator}.tif" for indicator in INDICATORS if grid),
        *(["receivers.csv"] if receivers else []),
        "levels.nc",
        "map.png",
        "run.json",
    ]


def check_output_folder(project: Project, findings: Findings) -> None:
    """Report what would keep the results from being written. Leaves nothing behind."""
    directory = project.output.directory
    remedy = "choose another folder with --out or `output.directory`"
    if reason := why_not_writable(directory):
        findings.errors.append(f"{directory}: cannot write the results there ({reason}); {remedy}")
        return
    has_receivers = project.layers.receivers is not None
    for name in result_names(grid=project.grid is not None, receivers=has_receivers):
        path = directory / name
        if is_input(path, project):
            findings.errors.append(f"{path}: the results would replace this input; {remedy}")
        elif path.exists() and not _is_a_result(path):
            findings.errors.append(
                f"{path}: the results would replace this, and it does not look like the result "
                f"of an earlier run; move it away, or {remedy}"
            )


def write_results(
    inputs: Inputs, levels: Levels, record: dict[str, Any], title: str, scratch: Path
) -> dict[str, Any]:
    """Replace the results in the project's output folder, and return the content of run.json."""
    started = time.perf_counter()
    # These keep netCDF4, Pillow and rasterio out of the start-up.
    from cnossos_grid.output.netcdf import write_netcdf
    from cnossos_grid.output.picture import draw_map

    project, layout = inputs.project, levels.layout
    directory = project.output.directory
    names = result_names(grid=layout.grid is not None, receivers=layout.listed is not None)

    def earlier() -> list[str]:
        paths = (directory / name for name in result_names(grid=True, receivers=True))
        return [path.name for path in paths if _is_a_result(path) and not is_input(path, project)]

    with publishing(directory, earlier) as stage, ThreadPoolExecutor(1) as thread:
        draw = partial(draw_map, stage / "map.png", levels, inputs.site, title)
        # Compressing releases the GIL, so the picture can be made beside the other files. That of
        # a large grid takes too long for a thread, which Ctrl-C cannot stop.
        is_quick = layout.grid is None or not is_large(layout.grid, levels.quantities)
        finish_picture = thread.submit(draw).result if is_quick else draw
        if levels.on_grid is not None:
            from cnossos_grid.output.rasters import write_geotiffs

            grid, read = levels.on_grid.grid, levels.on_grid.read
            write_geotiffs(stage, grid, INDICATORS, read, inputs.crs, scratch)
        if layout.listed is not None:
            write_receivers(stage / "receivers.csv", levels)
        write_netcdf(stage / "levels.nc", levels, inputs.crs)
        finish_picture()
        times_s = record["times_s"] | {"output": round(time.perf_counter() - started, 3)}
        text = json.dumps(record | {"times_s": times_s, "files": names}, indent=2)
        (stage / "run.json").write_text(text + "\n", encoding="utf-8")
    return json.loads(text)


def _is_a_result(path: Path) -> bool:
    """Whether a run wrote this file. Each says so near its start, so no list can go missing."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
    if path.suffix == ".csv":
        return header.startswith(b"x,y,Lday")
    return not header or PROGRAM.encode() in header
