"""The features that `check` has something to say about, for a look in a GIS."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from cnossos_grid.export.geopackage import add_layer
from cnossos_grid.findings import Affected
from cnossos_grid.formats.gdal_paths import gdal_path
from cnossos_grid.store.open_files import discard
from cnossos_grid.store.records import read_record
from cnossos_grid.store.replacing import Replacement
from cnossos_grid.version import PROGRAM

PROBLEMS_FILE = "problems.gpkg"
_RECORD = ".problems.json"


def write_problems(replacement: Replacement, affected: list[Affected]) -> bool:
    """A layer for each of the project's, in its own CRS. Returns whether there is any."""
    directory = replacement.directory
    path, record = directory / PROBLEMS_FILE, directory / _RECORD
    if path.exists() and not (path.is_file() and (read_record(record) or _is_ours(path))):
        raise OSError(f"{path} is not from `check`, and is left as it is")
    if not (affected := [each for each in affected if each.severity != "defaults"]):
        replacement.remove(directory, _RECORD, [PROBLEMS_FILE])
        return False
    try:
        _add_layers(replacement.stage / PROBLEMS_FILE, affected)
    except OSError:
        discard(replacement.stage / PROBLEMS_FILE)
        raise
    new = replacement.files(directory, _RECORD, list)
    new.finish({"program": PROGRAM, "files": [PROBLEMS_FILE]})
    return True


def _add_layers(path: Path, affected: list[Affected]) -> None:
    by_label: dict[str, dict[str, Affected]] = {}
    for each in affected:
        by_label.setdefault(each.layer, {})[each.problem] = each
    names: list[str] = []
    for label, found in by_label.items():
        name = label.split(" (")[0].replace(" ", "_")
        _add(path, name + f"_{names.count(name) + 1}" * (name in names), list(found.values()))
        names.append(name)


def _add(path: Path, name: str, found: list[Affected]) -> None:
    table = pd.concat(
        pd.DataFrame(
            {
                "id": each.ids.astype(object),
                "row": each.rows + 1,
                "severity": each.severity.removesuffix("s"),
                "problem": each.problem,
            }
        )
        for each in found
    )
    shapes = np.concatenate([each.geometry for each in found])
    xy, owner = shapely.get_coordinates(shapes, return_index=True)
    shapes[owner[~np.isfinite(xy).all(axis=1)]] = None
    if found[0].crs is None and not len(xy):
        add_layer(path, name, table)
    else:
        add_layer(path, name, table, shapely.force_2d(shapes), "Unknown", found[0].crs)


def _is_ours(path: Path) -> bool:
    """For a file from before there was a record."""
    try:
        with gdal_path(path) as source:
            about = pyogrio.read_info(source, layer=0)["layer_metadata"] or {}
    except (DataSourceError, DataLayerError):
        return False
    return str(about.get("program")).startswith(PROGRAM)
