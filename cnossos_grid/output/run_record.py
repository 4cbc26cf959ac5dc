"""The content of run.json: what a map was made from, for people and for scripts."""

from __future__ import annotations

from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

from cnossos_grid.levels import FORMAT_VERSION, Layout
from cnossos_grid.version import PROGRAM, VERSION

if TYPE_CHECKING:
    from cnossos_grid.prepare import Inputs


def run_record(
    inputs: Inputs,
    layout: Layout,
    engine_stats: dict[str, Any],
    times_s: dict[str, float],
    uncertainty: dict[str, Any] | None,
) -> dict[str, Any]:
    counts = dict(inputs.counts)
    grid = None
    if layout.grid is not None:
        counts["cells"] = layout.in_building.size
        counts["cells_in_buildings"] = layout.in_building.size - layout.outdoor_cells
        grid = {
            "bounds": layout.grid.bounds,
            "rows": layout.grid.rows,
            "columns": layout.grid.columns,
        }
    listed = 0 if layout.listed is None else len(layout.listed.x)
    counts["points_computed"] = layout.outdoor_cells + listed
    return {
        "program": PROGRAM,
        "version": VERSION,
        "format_version": FORMAT_VERSION,
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "settings": inputs.project.effective_settings(),
        "crs": inputs.crs.to_string(),
        "grid": grid,
        "input_hashes": inputs.input_hashes,
        "warnings": inputs.findings.warnings,
        "repairs": inputs.findings.repairs,
        "defaults": inputs.findings.defaults,
        "counts": counts,
        "uncertainty": uncertainty,
        "engine": engine_stats,
        "times_s": {step: round(seconds, 3) for step, seconds in times_s.items()},
    }
