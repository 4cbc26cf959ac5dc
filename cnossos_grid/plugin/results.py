"""Which of the written files are shown, under which names, and in which order."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

_LEVELS = ("Lden", "Lday", "Levening", "Lnight")


class Result(NamedTuple):
    path: Path
    title: str  # of a GeoPackage's layer, `{}` stands for its name
    is_visible: bool = False
    style: str = ""  # one of those in `styles`, for a file that has none
    subgroup: str = ""
    crs: str = ""  # of a table of points


class _Kind(NamedTuple):
    title: str
    is_visible: bool = False
    style: str = ""
    subgroup: str = ""


# From the top of the map down. Of the rasters, the first that there is becomes visible.
_KINDS = {
    "problems.gpkg": _Kind("Problems: {}", True, "problems"),
    "paths.gpkg": _Kind("Sound paths", True, "paths"),
    "hotspots.gpkg": _Kind("Hot spots", True, "hot_spots"),
    "quiet_areas.gpkg": _Kind("Quiet areas", True),
    "source_impact.gpkg": _Kind("{}"),
    "receivers.csv": _Kind("Levels at receivers", True, "receivers"),
    "receivers_diff.csv": _Kind("Change at receivers", True, "receiver_changes"),
    "facades.gpkg": _Kind("Façade points"),
    "facades_diff.gpkg": _Kind("Change at façades"),
    "building_levels.gpkg": _Kind("Buildings by loudest façade", True),
    "contours.gpkg": _Kind("{} bands", subgroup="Contours"),
    **{f"{level}.tif": _Kind(level) for level in _LEVELS},
    **{f"{level}_diff.tif": _Kind(f"Change of {level}") for level in _LEVELS},
}
# What `from-osm` writes.
_INPUTS = ("junctions", "barriers", "railways", "roads", "buildings", "area", "ground")


def results_among(files: Sequence[Path], crs: str = "") -> list[Result]:
    """The files are those of one folder. A table of points is in the `crs`."""
    by_name = {path.name: path for path in files}
    first_raster = next((name for name in _KINDS if name in by_name and name.endswith(".tif")), "")
    return [
        Result(
            by_name[name],
            kind.title,
            kind.is_visible or name == first_raster,
            kind.style,
            kind.subgroup,
            crs if name.endswith(".csv") else "",
        )
        for name, kind in _KINDS.items()
        if name in by_name
    ]


def inputs_among(files: Sequence[Path]) -> Iterator[Result]:
    for name in _INPUTS:
        for path in files:
            if path.name == f"{name}.gpkg":
                yield Result(path, name.capitalize(), True, name)


def figures_of_run(folder: Path) -> dict[str, str]:
    """The hashes of its rasters and tables, which change only if a level or a count does."""
    try:
        hashes = json.loads((folder / "run.json").read_bytes())["file_hashes"]
    except (OSError, ValueError, KeyError):
        return {}
    return {name: each for name, each in hashes.items() if name.endswith((".tif", ".csv"))}


def crs_of_run(folder: Path) -> str:
    try:
        return json.loads((folder / "run.json").read_bytes())["crs"]
    except (OSError, ValueError, KeyError):  # `diff` needs no more than levels.nc
        return ""
