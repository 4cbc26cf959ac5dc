"""Writing the results of a run as one set. A new output is called from here."""

from __future__ import annotations

import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from cnossos_grid.export import qgis_styles
from cnossos_grid.figures.colours import SCHEMES
from cnossos_grid.levels import is_large
from cnossos_grid.memory import release_memory
from cnossos_grid.store.facade_levels import facade_arrays
from cnossos_grid.store.replacing import Replacement
from cnossos_grid.store.results import (
    BUILDING_LEVELS,
    RUN_RECORD,
    Results,
    earlier_results,
    result_names,
)


def write_results(results: Results, replacement: Replacement) -> dict[str, Any]:
    """Write the results for the project's output folder, and return the content of run.json."""
    started = time.perf_counter()
    # These keep netCDF4, Pillow and rasterio out of the start-up.
    from cnossos_grid.export.netcdf import write_netcdf
    from cnossos_grid.figures.noise_map import draw_map
    from cnossos_grid.store.basemap import basemap_arrays, basemap_of

    inputs, levels, project = results.inputs, results.levels, results.inputs.project
    scheme, layout = SCHEMES[project.output.colours], levels.layout
    new = replacement.files(project.output.directory, RUN_RECORD, partial(earlier_results, project))
    stage, scratch = new.stage, new.scratch
    with ThreadPoolExecutor(1) as thread:
        credits = [
            project.rules.title + ", screening map" * bool(inputs.assumed),
            *filter(None, [project.output.credit]),
        ]
        basemap = basemap_of(inputs.site, layout)
        draw = partial(draw_map, stage / "map.png", levels, basemap, results.title, scheme, credits)
        # Compressing releases the GIL, so the picture can be made beside the other files. That of
        # a large grid takes too long for a thread, which Ctrl-C cannot stop.
        is_quick = layout.grid is None or not is_large(layout.grid, levels.quantities)
        finish_picture = thread.submit(draw).result if is_quick else draw
        if levels.on_grid is not None:
            from cnossos_grid.export.geotiff import write_geotiffs

            indicators, on_grid = levels.quantities.indicators, levels.on_grid
            write_geotiffs(stage, on_grid.grid, indicators, on_grid.read, inputs.crs, scratch)
            for name in indicators:
                (stage / f"{name}.qml").write_text(
                    qgis_styles.raster_style(scheme), encoding="utf-8"
                )
        if inputs.receiver_labels is not None:
            from cnossos_grid.export.receivers import write_receivers

            write_receivers(stage, levels, inputs.receiver_labels)
        groups = {"basemap": basemap_arrays(basemap)}
        if results.facades is not None and not results.facades.storey.all():
            groups["facades"] = facade_arrays(results)
        write_netcdf(stage / "levels.nc", levels, inputs.crs, groups)
        finish_picture()
        del basemap, draw, finish_picture
        release_memory(len(inputs.site.buildings.footprints))
        _write_deliverables(stage, results)
        names = [n for n in result_names(project) if n == RUN_RECORD or (stage / n).exists()]
        times_s = results.record["times_s"] | {"output": round(time.perf_counter() - started, 3)}
        replacement.announce(project.output.directory, names)
        return new.finish(results.record | {"times_s": times_s, "files": names})


def _write_deliverables(stage: Path, results: Results) -> None:
    project, crs = results.inputs.project, results.inputs.crs
    if not (project.exposure.enabled or project.wants_contours or project.wants_report):
        return
    from cnossos_grid import report
    from cnossos_grid.export import contours, reportnet
    from cnossos_grid.export.buildings import write_buildings
    from cnossos_grid.export.exposure import write_exposure

    scheme, settings, outlines = SCHEMES[project.output.colours], project.exposure, []
    if results.levels.on_grid is not None and (project.wants_contours or settings.reportnet):
        outlines = contours.trace_contours(results.levels, results.inputs.site, settings)
    if project.wants_contours:
        contours.write_contours(stage / "contours.gpkg", outlines, crs, scheme)
    if (assessment := results.assessment) is not None:
        write_exposure(stage, assessment, crs, scheme)
        write_buildings(stage / BUILDING_LEVELS, results, scheme)
        if settings.reportnet:
            reportnet.write_reportnet(stage, results, outlines)
    if project.wants_report:
        report.write_report(stage / "report.html", results)
