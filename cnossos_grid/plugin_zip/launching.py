"""How another program starts this installation."""

import os
import site
import sys
from pathlib import Path
from typing import Any

import cnossos_kernels

# Activating a conda environment sets these. Values from outside it may be those of a GIS.
_DATA_FOLDERS = ("PROJ_DATA", "PROJ_LIB", "GDAL_DATA", "GDAL_DRIVER_PATH")


def how_to_launch() -> dict[str, Any]:
    variables = {
        name: os.environ[name]
        for name in _DATA_FOLDERS
        if Path(os.environ.get(name, "")).is_relative_to(sys.prefix)
    }
    if checkout := _folders_outside_site_packages():
        variables["PYTHONPATH"] = os.pathsep.join(checkout)
    # Not resolved: a link's place is what makes a Python that of a virtual environment.
    return {"program": sys.executable, "variables": variables}


def _folders_outside_site_packages() -> list[str]:
    usual = {Path(each).resolve() for each in (*site.getsitepackages(), site.getusersitepackages())}
    packages = (Path(__file__).parents[1], Path(cnossos_kernels.__path__[0]))
    homes = (package.resolve().parent for package in packages)
    return [str(home) for home in dict.fromkeys(homes) if home not in usual]
