"""Writing the folder `plan`. Nothing in it is replaced until all of it has been written."""

import logging
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from cnossos_grid.export.difference import DIFFERENCE_FILES, SUMMARY, compare_results
from cnossos_grid.export.plan_layers import PLAN_LAYERS, write_plan_layers
from cnossos_grid.export.scenario_tables import (
    FACADE_DIFFERENCES,
    SCENARIO_TABLE,
    write_facade_differences,
    write_scenario_table,
)
from cnossos_grid.findings import written
from cnossos_grid.levels import FORMAT_VERSION
from cnossos_grid.planning.gains import Gains
from cnossos_grid.planning.survey import Survey
from cnossos_grid.planning.variants import Variant
from cnossos_grid.report.plan.page import PLAN_PAGE, write_plan_page
from cnossos_grid.store.records import is_as_recorded, own_files, read_record
from cnossos_grid.store.replacing import NewFiles, refuse_foreign_files, replacing_own_files
from cnossos_grid.store.results import Results
from cnossos_grid.version import PROGRAM, VERSION

PLAN_FOLDER = "plan"
_RECORD = "plan.json"
_NAMES = (*PLAN_LAYERS, SCENARIO_TABLE, PLAN_PAGE, _RECORD)
_SCENARIO_NAMES = (FACADE_DIFFERENCES, *DIFFERENCE_FILES)

_log = logging.getLogger("cnossos_grid")


def refuse_foreign_plan(folder: Path, scenarios: Sequence[str]) -> None:
    refuse_foreign_files(folder, _NAMES, _RECORD)
    for name in scenarios:
        refuse_foreign_files(folder / name, _SCENARIO_NAMES, SUMMARY)


def write_plan(
    folder: Path,
    today: Results,
    survey: Survey,
    variants: Sequence[Variant],
    gains: Sequence[Gains],
) -> dict[str, Any]:
    """Returns the content of plan.json."""
    with ExitStack() as staged:
        new = staged.enter_context(replacing_own_files(folder, _NAMES, _RECORD))
        scenarios = {}
        for variant, its_gains in zip(variants, gains, strict=True):
            own = replacing_own_files(folder / variant.name, _SCENARIO_NAMES, SUMMARY)
            scenarios[variant.name] = _write_scenario(
                staged.enter_context(own), today, variant, its_gains
            )
        write_plan_layers(new.stage, survey, today)
        write_scenario_table(new.stage, gains)
        write_plan_page(new.stage / PLAN_PAGE, today, survey, variants, gains)
        record = new.finish(
            {
                "program": PROGRAM,
                "version": VERSION,
                "format_version": FORMAT_VERSION,
                "today": {key: today.record[key] for key in ("finished", "input_hashes")},
                "settings": today.inputs.project.plan.model_dump(mode="json"),
                "warnings": survey.warnings,
                "scenarios": scenarios,
                "files": list(_NAMES),
            }
        )
    _tidy_other_scenarios(folder, list(scenarios), list(today.inputs.project.scenarios))
    names = [*_NAMES, *(f"{name}/" for name in scenarios)]
    _log.info("Wrote %s to %s", ", ".join(names), folder, extra=written(folder, names))
    return record


def _write_scenario(
    new: NewFiles, today: Results, variant: Variant, gains: Gains
) -> dict[str, Any]:
    results = variant.results
    summary = compare_results(
        today, results, new.stage, new.scratch, title=variant.title, changed=variant.changed
    )
    write_facade_differences(new.stage, today, variant, gains)
    files = [name for name in _SCENARIO_NAMES if (new.stage / name).exists()]
    new.finish(summary | {"uncertainty": variant.uncertainty, "files": files})
    kept = ("warnings", "repairs", "defaults", "uncertainty", "exposure", "limit_values", "times_s")
    return {"title": variant.title, "cost": variant.cost} | {k: results.record[k] for k in kept}


def _tidy_other_scenarios(folder: Path, computed: list[str], defined: list[str]) -> None:
    """Remove the results of scenarios that the project no longer has, unless they were edited."""
    known = [(folder / name).resolve() for name in computed]
    for path in sorted(folder.glob(f"*/{SUMMARY}")):
        other, record = path.parent, read_record(path)
        if record is None or "uncertainty" not in record or any(map(other.samefile, known)):
            continue
        files = [other / name for name in own_files(other, SUMMARY, _SCENARIO_NAMES)]
        if other.name in defined or not all(is_as_recorded(f, SUMMARY, record) for f in files):
            _log.info("%s is from an earlier plan, and is left as it was.", other)
            continue
        with suppress(OSError):  # it is open elsewhere, or holds files of the user's
            for each in files:
                each.unlink()
            other.rmdir()
