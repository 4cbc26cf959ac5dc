"""Finding the engine, and the environment in which it starts."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

SETTING_LABEL = "Path of cnossos-grid"
HOW_TO_GET_IT = (
    "The plug-in needs the program cnossos-grid, which is installed apart from QGIS. Install "
    "Python 3.11 or later, and run `python -m pip install .` in the folder of cnossos-grid's "
    "source, as its README says. Then either run `cnossos-grid qgis-plugin plugin.zip` and install "
    "that file in QGIS, or give the program's path under Settings > Options > Processing > "
    f"Providers > Noise maps (cnossos-grid) > {SETTING_LABEL}."
)

# QGIS points these at its own Python, libraries and data, which do not fit the engine's.
_OF_QGIS = re.compile(
    r"(_*PYTHON|__PYVENV|PROJ_|GDAL_|OGR_|CPL_|GEOTIFF_|PDAL_|QT_|QGIS_|OSGEO4W_|DYLD_|HDF5_PLUGIN).*"
    r"|LD_LIBRARY_PATH|LD_PRELOAD",
    re.IGNORECASE,
)
_IN_A_FOLDER = [
    f"{folder}/{name}"
    for name in ("cnossos-grid.exe", "cnossos-grid", "python.exe", "python")
    for folder in (".", "Scripts", "bin", ".venv/Scripts", ".venv/bin")
]


class EngineError(Exception):
    """The engine is missing, or is not one that this plug-in can talk to."""


class Launcher(NamedTuple):
    command: list[str]
    environment: dict[str, str]


def find_engine(setting: str, installation: Mapping[str, Any]) -> Launcher:
    """The `setting` is empty, or names the command, its Python, or the folder that has them."""
    chosen = setting.strip().strip('"')  # Windows copies a path with quotes
    program = Path(chosen or installation["program"]).expanduser().absolute()
    if program.is_dir():
        inside = (program / name for name in _IN_A_FOLDER)
        program = next((each for each in inside if each.is_file()), program)
    if not program.is_file():
        where = f"the setting “{SETTING_LABEL}” names" if chosen else "it was installed at"
        raise EngineError(f"cnossos-grid is not found: {where} {program}. {HOW_TO_GET_IT}")
    is_python = not chosen or program.name.lower().startswith("python")
    # Without -P, files in the working folder would be imported in place of the engine's.
    command = [str(program), *(["-P", "-m", "cnossos_grid"] if is_python else [])]
    environment = without_qgis(os.environ) | {"PYTHONIOENCODING": "utf-8"}
    if program == Path(installation["program"]):
        environment |= installation["variables"]
    return Launcher(command, environment)


def without_qgis(variables: Mapping[str, str]) -> dict[str, str]:
    kept = {name: value for name, value in variables.items() if not _OF_QGIS.fullmatch(name)}
    if root := variables.get("OSGEO4W_ROOT"):  # on Windows, libraries are looked for along PATH
        own, folders = os.path.realpath(root), kept.get("PATH", "").split(os.pathsep)
        others = (each for each in folders if not Path(os.path.realpath(each)).is_relative_to(own))
        kept["PATH"] = os.pathsep.join(others)
    return kept
