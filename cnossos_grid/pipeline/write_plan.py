"""Writing the folder `plan`. It is replaced together with its subfolders and today's map."""

import logging
from collections.abc import Sequence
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
from cnossos_grid.levels import FORMAT_VERSION
from cnossos_grid.planning.gains import Gains
from cnossos_grid.planning.survey import Survey
from cnossos_grid.planning.variants import Variant
from cnossos_grid.report.plan.page import PLAN_PAGE, write_plan_page
from cnossos_grid.store.open_files import open_elsewhere
from cnossos_grid.store.records import is_as_recorded, own_files, read_record
from cnossos_grid.store.replacing import (
    NewFiles,
    Replacement,
    files_to_replace,
    refuse_detached_folders,
)
from cnossos_grid.store.results import Results
from cnossos_grid.version import PROGRAM, VERSION

PLAN_FOLDER = "plan"
_RECORD = "plan.json"
_NAMES = (*PLAN_LAYERS, SCENARIO_TABLE, PLAN_PAGE, _RECORD)
_SCENARIO_NAMES = (FACADE_DIFFERENCES, *DIFFERENCE_FILES)

_log = logging.getLogger("cnossos_grid")


def plan_to_replace(folder: Path, scenarios: Sequence[str]) -> list[Path]:
    """Raises InputError unless the plan can be written without harm."""
    refuse_detached_folders(folder.parent, [folder, *(folder / name for name in scenarios)])
    paths = files_to_replace(folder, _NAMES, _RECORD)
    for name in scenarios:
        paths += files_to_replace(folder / name, _SCENARIO_NAMES, SUMMARY)
    return paths


def write_plan(
    replacement: Replacement,
    today: Results,
    survey: Survey,
    variants: Sequence[Variant],
    gains: Sequence[Gains],
) -> dict[str, Any]:
    """Returns the content of plan.json."""
    folder = replacement.directory / PLAN_FOLDER
    new = replacement.own_files(folder, _NAMES, _RECORD)
    scenarios = {}
    for variant, its_gains in zip(variants, gains, strict=True):
        own = replacement.own_files(folder / variant.name, _SCENARIO_NAMES, SUMMARY)
        scenarios[variant.name] = _write_scenario(own, today, variant, its_gains)
    write_plan_layers(new.stage, survey, today)
    write_scenario_table(new.stage, gains)
    write_plan_page(new.stage / PLAN_PAGE, today, survey, variants, gains)
    _drop_other_scenarios(replacement, list(scenarios), list(today.inputs.project.scenarios))
    replacement.announce(folder, [*_NAMES, *(f"{name}/" for name in scenarios)])
    return new.finish(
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


def _drop_other_scenarios(
    replacement: Replacement, computed: list[str], defined: list[str]
) -> None:
    """The results of scenarios that the project no longer has go, unless edited or open."""
    folder = replacement.directory / PLAN_FOLDER
    known = [(folder / name).resolve() for name in computed]
    for path in sorted(folder.glob(f"*/{SUMMARY}")):
        other, record = path.parent, read_record(path)
        if record is None or "uncertainty" not in record or any(map(other.samefile, known)):
            continue
        names = own_files(other, SUMMARY, _SCENARIO_NAMES)
        files = [other / name for name in names]
        is_wanted = other.name in defined or other.is_symlink() or open_elsewhere(files)
        if is_wanted or not all(is_as_recorded(file, SUMMARY, record) for file in files):
            _log.info("%s is from an earlier plan, and is left as it was.", other)
        else:
            replacement.remove(other, SUMMARY, names)
