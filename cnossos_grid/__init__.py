"""Strategic noise maps under CNOSSOS-EU. docs/reference/usage.md describes this API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cnossos_grid.findings import InputError
from cnossos_grid.version import VERSION

if TYPE_CHECKING:
    from cnossos_grid.api import (
        CheckReport,
        check,
        compare,
        diff,
        emission_table,
        explain,
        from_osm,
        init,
        plan,
        qgis_plugin,
        run,
        schema,
        section,
        size_barrier,
        update,
    )
    from cnossos_grid.project import Project, load_project

__version__ = VERSION
__all__ = [
    "CheckReport",
    "InputError",
    "Project",
    "check",
    "compare",
    "diff",
    "emission_table",
    "explain",
    "from_osm",
    "init",
    "load_project",
    "plan",
    "qgis_plugin",
    "run",
    "schema",
    "section",
    "size_barrier",
    "update",
]

# Imported on first use, so that `--help` and any one submodule load without all the rest.
_HOME = {
    "CheckReport": "api",
    "check": "api",
    "compare": "api",
    "diff": "api",
    "emission_table": "api",
    "explain": "api",
    "from_osm": "api",
    "init": "api",
    "plan": "api",
    "qgis_plugin": "api",
    "run": "api",
    "schema": "api",
    "section": "api",
    "size_barrier": "api",
    "update": "api",
    "Project": "project",
    "load_project": "project",
}


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOME[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
