"""The arguments that the public functions share."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cnossos_grid.project import Project, load_project
from cnossos_grid.system.long_paths import check_length

ProjectLike = str | Path | Mapping[str, Any] | Project


def load_settings(project: ProjectLike, out: str | Path | None) -> tuple[Project, bool]:
    """The checked settings, and whether they call for files."""
    settings = load_project(project)
    if out is not None:
        settings.output.directory = absolute(out)
    if out is not None or not isinstance(project, Mapping | Project):
        return settings, True
    # Nobody expects a call on objects in memory to fill a folder that they never named.
    given = project.output if isinstance(project, Project) else project.get("output", {})
    return settings, "directory" in getattr(given, "model_fields_set", given)


def absolute(path: str | Path) -> Path:
    check_length(whole := Path(path).expanduser().absolute())
    return whole


def title_of(project: ProjectLike) -> str:
    """The project file's name, or its folder's where the name says nothing."""
    if isinstance(project, Mapping | Project):
        return "Noise map"
    path = Path(project).resolve()
    return f"Noise map: {path.parent.name if path.stem == 'project' else path.stem}"
