"""From a file, a mapping or an object to a checked project with absolute paths."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from cnossos_grid.findings import InputError
from cnossos_grid.project.file_lists import FileList
from cnossos_grid.project.model import Project
from cnossos_grid.project.spelling import keep_backslashes, locate, tidy
from cnossos_grid.project.text_encoding import decode
from cnossos_grid.system.long_paths import check_length

_MOST_BYTES = 10**7
_DEEPEST = 20  # no setting has more than seven levels


def load_project(project: str | Path | Mapping[str, Any] | Project) -> Project:
    """Check a project and return a copy of it whose paths are absolute.

    Paths in a file are relative to that file; otherwise they are relative to the working folder.
    """
    if isinstance(project, Project | Mapping):
        return _anchor_paths(Project(**_as_given(project)), Path.cwd())
    check_length(path := Path(project))
    settings = _read_toml(path)
    try:
        return _anchor_paths(Project(**settings), path.absolute().parent)
    except InputError as error:
        raise InputError(f"{path}: {problem}" for problem in error.problems) from None


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        if path.stat().st_size > _MOST_BYTES:
            raise UnicodeError
        settings = tomllib.loads(keep_backslashes(decode(path.read_bytes())[0]))
        _check_nesting(settings)
        return tidy(settings, Project)
    except RecursionError:
        problem = "its lists or tables are nested too deeply; look for stray brackets"
    except FileNotFoundError:
        problem = "there is no such project file; check the path"
    except OSError as error:
        # Windows says of a folder that permission is denied.
        reason = "it is a folder" if path.is_dir() else error.strerror
        problem = f"cannot be read ({reason}); give the path of a project's .toml file"
    except UnicodeError:
        problem = "this is not a project's text; give its .toml file"
    except ValueError as error:
        problem = (
            f"this is not valid TOML: {error}. Put text in straight quotes, and write numbers "
            "with a decimal point and no thousands separator"
        )
    raise InputError(f"{path}: {problem}")


def _check_nesting(value: Any, depth: int = 0) -> None:
    if depth > _DEEPEST:
        raise RecursionError
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            _check_nesting(item, depth + 1)


def _as_given(value: Any) -> Any:
    """Fresh dicts of what the user set, so that the copy is checked again and shares no table."""
    if isinstance(value, BaseModel):
        return {
            key: _as_given(item)
            for key, item in value
            if key in value.model_fields_set
            or (isinstance(item, BaseModel) and item.model_fields_set)
        }
    if isinstance(value, Mapping):
        return {str(key): _as_given(item) for key, item in value.items()}
    return [_as_given(item) for item in value] if isinstance(value, list) else value


def _anchor_paths(project: Project, folder: Path) -> Project:
    of_scenarios = [spec for each in project.scenarios.values() for spec in each.files()]
    for spec in (*project.layers.files(), *of_scenarios):
        if isinstance(spec.path, Path):
            spec.path = locate(folder, spec.path)
        elif isinstance(spec.path, FileList):
            spec.path = FileList(e._replace(path=locate(folder, e.path)) for e in spec.path)
    for key in ("surfaces", "bub_surfaces", "rail_catalogue"):
        if (path := getattr(project.emission, key)) is not None:
            setattr(project.emission, key, locate(folder, path))
    project.output.directory = locate(folder, project.output.directory, any_case=False)
    return project
