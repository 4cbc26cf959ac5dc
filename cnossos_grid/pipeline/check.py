"""Everything that is checked before computing starts."""

from __future__ import annotations

import logging

from cnossos_grid import exposure, levels
from cnossos_grid.features.layer import with_file_rows
from cnossos_grid.findings import Findings, InputError, written
from cnossos_grid.pipeline.messages import reported_findings
from cnossos_grid.prepare import Inputs, prepare
from cnossos_grid.prepare.scenarios import prepare_scenarios
from cnossos_grid.project import Project
from cnossos_grid.store.disk_space import check_disk_space
from cnossos_grid.store.folder import CHECK, taking_turn
from cnossos_grid.store.open_files import FilesInUseError, discard
from cnossos_grid.store.replacing import Replacement, open_files_warning, replacing
from cnossos_grid.store.results import check_output_folder, results_to_replace
from cnossos_grid.system.folders import why_cannot_create

_log = logging.getLogger("cnossos_grid")


def read_and_check(
    settings: Project, *, writes: bool, lists_columns: bool = False, for_plan: bool = False
) -> tuple[Inputs, levels.Grid | None]:
    with reported_findings(lists_columns=lists_columns) as findings:
        inputs = _read(settings, findings, writes=writes, for_plan=for_plan)
        return inputs, _plan_grid(inputs, writes=writes)


def check_and_show(
    settings: Project, title: str
) -> tuple[Inputs, levels.Grid | None, dict[str, list[str]]]:
    """`read_and_check` and `check_scenarios`, with what was found written out, errors or not."""
    findings, inputs, grid = Findings(layers={}), None, None
    try:
        with reported_findings(findings, lists_columns=True):
            if warning := open_files_warning(results_to_replace(settings)):
                findings.warnings.append(warning)
            inputs = _read(settings, findings, writes=True)
            grid = _plan_grid(inputs, writes=True)
        notes = check_scenarios(inputs)
    except InputError as error:
        findings.errors = error.problems  # some are raised without being collected
        _show(settings, title, findings, inputs, grid)
        raise
    _show(settings, title, findings, inputs, grid)
    return inputs, grid, notes


def _read(settings: Project, findings: Findings, *, writes: bool, for_plan: bool = False) -> Inputs:
    if writes:
        check_output_folder(settings, findings)
        if settings.exposure.reportnet:
            from cnossos_grid.export.reportnet.checks import check_reportnet

            check_reportnet(settings, findings)
    return prepare(settings, findings, by_window=True, for_page=for_plan)


def _plan_grid(inputs: Inputs, *, writes: bool) -> levels.Grid | None:
    settings, findings = inputs.project, inputs.findings
    if settings.grid is None:
        if inputs.area is not None and inputs.residents is None:
            findings.warnings.append(
                "`layers.area` limits the grid and exposure, and there is neither; add a "
                "[grid] table, or remove the layer"
            )
        return None
    grid = levels.plan_grid(settings.grid, inputs.site, inputs.area, findings, in_memory=not writes)
    if writes:
        check_disk_space(settings, grid, inputs.area, quantities_of(inputs), findings)
    return grid


def check_scenarios(inputs: Inputs) -> dict[str, list[str]]:
    """Log what is new in each scenario, and return what its changes match."""
    prepared = prepare_scenarios(inputs, ())
    for each in prepared.values():
        found = each.inputs.findings
        with reported_findings(found):
            for severity in ("warnings", "repairs", "defaults"):
                getattr(inputs.findings, severity).extend(getattr(found, severity))
    return {name: each.notes for name, each in prepared.items()}


def check_quietly(projects: dict[str, Project]) -> None:
    """Raise the errors of all, each under its project's name."""
    problems = []
    for name, project in projects.items():
        try:
            prepare(project)
        except InputError as error:
            problems += [f"{name}: {problem}" for problem in error.problems]
    if problems:
        raise InputError(problems)


def _show(
    settings: Project,
    title: str,
    findings: Findings,
    inputs: Inputs | None,
    grid: levels.Grid | None,
) -> None:
    from cnossos_grid.export.problems import PROBLEMS_FILE
    from cnossos_grid.report.check.page import CHECK_PAGE

    directory = settings.output.directory
    if why_cannot_create(directory):
        return  # that is among the errors
    try:
        # Nothing that it writes needs a scratch folder.
        with taking_turn(directory, CHECK), replacing(directory, directory, CHECK) as replacement:
            has_problems = _write_problems(replacement, findings)
            has_page = _write_page(replacement, title, settings, findings, inputs, grid)
    except OSError as error:  # it must not hide the check's verdict
        reason = error.strerror if isinstance(error, FilesInUseError) else error
        _log.warning("warning: %s and %s are not replaced: %s", CHECK_PAGE, PROBLEMS_FILE, reason)
        return
    if has_problems:
        files = written(directory, [PROBLEMS_FILE])
        _log.info("Wrote the affected features to %s", directory / PROBLEMS_FILE, extra=files)
    if has_page:
        page, files = directory / CHECK_PAGE, written(directory, [CHECK_PAGE])
        _log.info("See the input and the findings on a map in %s", page, extra=files)


def _write_problems(replacement: Replacement, findings: Findings) -> bool:
    from cnossos_grid.export.problems import write_problems

    try:
        return write_problems(replacement, with_file_rows(findings))
    except OSError as error:
        _log.warning("warning: the affected features are not written: %s", error)
        return False


def _write_page(
    replacement: Replacement,
    title: str,
    settings: Project,
    findings: Findings,
    inputs: Inputs | None,
    grid: levels.Grid | None,
) -> bool:
    from cnossos_grid.report.check.page import CHECK_PAGE, refuse_foreign_page, write_check_page

    try:
        refuse_foreign_page(replacement.directory / CHECK_PAGE)
        write_check_page(replacement.stage / CHECK_PAGE, title, settings, findings, inputs, grid)
    except Exception as error:  # it draws broken input, and must never hide the check's verdict
        discard(replacement.stage / CHECK_PAGE)
        _log.warning("warning: %s is not written: %s", CHECK_PAGE, error)
        return False
    return True


def quantities_of(inputs: Inputs) -> levels.Quantities:
    project = inputs.project
    bands = project.output.bands and not project.rules.is_broadband
    return levels.Quantities(
        tuple(inputs.site.sources), project.periods.hours, bands, project.rules
    )


def facades_of(inputs: Inputs) -> exposure.Facades | None:
    if inputs.residents is None:
        return None
    site, settings = inputs.site, inputs.project.exposure
    return exposure.facade_points(site.with_rooms, inputs.residents, settings, site.terrain)
