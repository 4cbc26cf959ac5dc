"""Which files a run writes, and which files in its folder are earlier results."""

from __future__ import annotations

from codecs import BOM_UTF8
from contextlib import suppress
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cnossos_grid.exposure import Assessment, Facades, table_names
from cnossos_grid.findings import Findings
from cnossos_grid.levels import INDICATORS, Levels
from cnossos_grid.project import Project
from cnossos_grid.project.file_lists import base_of, entries_of, is_pattern, matches
from cnossos_grid.store.folder import settle
from cnossos_grid.store.records import names_the_program, own_files
from cnossos_grid.system.folders import why_cannot_create

if TYPE_CHECKING:
    from cnossos_grid.prepare import Inputs


def _named_paths(project: Project) -> list[Path]:
    of_scenarios = [spec for each in project.scenarios.values() for spec in each.files()]
    specs = (*project.layers.files(), *of_scenarios)
    return [entry.path for spec in specs for entry in entries_of(spec.path)]


def is_input(path: Path, project: Project) -> bool:
    if not path.exists():
        return False
    inputs = [project.emission.surfaces, project.emission.bub_surfaces]
    for named in _named_paths(project):
        inputs += matches(named) if is_pattern(named) else [named]
    return any(other is not None and other.exists() and path.samefile(other) for other in inputs)


def _would_be_read(result: Path, named: Path) -> bool:
    """Whether a later run would take a result for a part of the layer at `named`."""
    if not is_pattern(named):
        return named.is_dir() and result.resolve().is_relative_to(named.resolve())
    base = base_of(named)
    if not result.resolve().is_relative_to(base.resolve()):
        return False
    inner, pattern = result.resolve().relative_to(base.resolve()), named.relative_to(base)
    if "**" in pattern.parts:
        return fnmatchcase(inner.name, pattern.name)
    first = Path(*inner.parts[: len(pattern.parts)])
    return len(first.parts) == len(pattern.parts) and first.match(str(pattern))


RUN_RECORD = "run.json"
# Of the groups in levels.nc that `diff` reads. It passes over those of another version.
GROUP_VERSION = 1
RECEIVER_TABLE = "receivers.csv"
# Not receivers.xlsx, which is what users call their input, or the table that they saved from Excel.
RECEIVER_WORKBOOK = "receiver_levels.xlsx"
# Likewise not buildings.gpkg, nor the names under which Reportnet's templates are downloaded.
BUILDING_LEVELS = "building_levels.gpkg"
REPORTNET_COMBINED = "reportnet_df4_8.gpkg"
REPORTNET_AGGLOMERATION = "reportnet_Agglomerations-StrategicNoiseMaps.gpkg"
REPORTNET_MAJOR = {
    "road": "reportnet_MajorRoads-StrategicNoiseMaps.gpkg",
    "rail": "reportnet_MajorRailways-StrategicNoiseMaps.gpkg",
}
_AS_LAYERS = (".tif", ".gpkg")
_GRID_FILES = [f"{name}.{suffix}" for suffix in ("tif", "qml") for name in INDICATORS]


@dataclass(frozen=True)
class Results:
    inputs: Inputs
    levels: Levels
    assessment: Assessment | None
    record: dict[str, Any]  # for run.json
    title: str
    facades: Facades | None


def result_names(project: Project) -> list[str]:
    exposure, has_districts = project.exposure, project.layers.districts is not None
    tables = [
        f"{name}.csv" for name in (*table_names(districts=has_districts), "building_exposure")
    ]
    is_major = exposure.reportnet == "major"
    wanted = [
        (_GRID_FILES, project.grid is not None),
        ([RECEIVER_TABLE, RECEIVER_WORKBOOK], project.layers.receivers is not None),
        (["levels.nc", "map.png"], True),
        (["facades.gpkg", BUILDING_LEVELS, *tables, "exposure.xlsx"], exposure.enabled),
        (["exceedances.csv"], exposure.enabled and project.rules.is_rating),
        (["contours.gpkg"], project.wants_contours),
        ([REPORTNET_COMBINED], exposure.reportnet is not None),
        ([REPORTNET_AGGLOMERATION], exposure.reportnet == "agglomeration"),
        ([REPORTNET_MAJOR["road"]], is_major and project.layers.roads is not None),
        ([REPORTNET_MAJOR["rail"]], is_major and project.layers.railways is not None),
        (["report.html"], project.wants_report),
        ([RUN_RECORD], True),
    ]
    return [name for names, is_wanted in wanted if is_wanted for name in names]


def check_output_folder(project: Project, findings: Findings) -> None:
    """Report what would keep the results from being written. Leaves nothing behind."""
    directory = project.output.directory
    remedy = "choose another folder with --out or `output.directory`"
    if reason := why_cannot_create(directory):
        findings.errors.append(f"{directory}: cannot write the results there ({reason}); {remedy}")
        return
    settle(directory)
    layers = [directory / name for name in result_names(project) if name.endswith(_AS_LAYERS)]
    for named in _named_paths(project):
        if any(_would_be_read(result, named) for result in layers):
            findings.errors.append(
                f"{directory}: the next run would read the results there as part of the input "
                f"{named.name}; {remedy}"
            )
    earlier = earlier_results(project)
    for name in result_names(project):
        path = directory / name
        if is_input(path, project):
            findings.errors.append(f"{path}: the results would replace this input; {remedy}")
        elif path.exists() and name not in earlier:
            findings.errors.append(
                f"{path}: the results would replace this, and it does not look like the result "
                f"of an earlier run; move it away, or {remedy}"
            )


def results_to_replace(project: Project) -> list[Path]:
    """None if the folder cannot be used at all, which `check_output_folder` reports."""
    directory = project.output.directory
    if why_cannot_create(directory):
        return []
    settle(directory)
    return [directory / name for name in earlier_results(project)]


def earlier_results(project: Project) -> list[str]:
    """The files that run.json lists. The basic ones are known without it, by their content."""
    directory = project.output.directory
    basic = [*_GRID_FILES, RECEIVER_TABLE, RECEIVER_WORKBOOK, "levels.nc", "map.png"]
    basic += ["report.html", RUN_RECORD]
    listed = own_files(directory, RUN_RECORD, result_names(project))
    names = {*listed, *(n for n in basic if n not in listed and _is_a_result(directory / n))}
    return sorted(name for name in names if not is_input(directory / name, project))


def _is_a_result(path: Path) -> bool:
    if not path.is_file():
        return False
    if path.suffix == ".csv":
        with suppress(PermissionError), path.open("rb") as file:
            return file.readline(100).removeprefix(BOM_UTF8).startswith(b"x,y,Lday")
        return False
    return not path.stat().st_size or names_the_program(path)
