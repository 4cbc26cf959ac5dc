"""A small map from the files of a whole state, and whole regions of growing size.

python -m benchmarks.regions window [--buildings 2000000] [--formats gpkg fgb shp parquet]
python -m benchmarks.regions growth [--buildings 10000 100000 1000000]

Each run has a process of its own, and one thread. Times are CPU seconds.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from benchmarks.timed_run import peak_mb

FORMATS = ("gpkg", "fgb", "shp", "gdb", "parquet")
_CRS, _CORNER = "EPSG:25832", np.array([480_000.0, 5_700_000.0])
_BLOCK_M, _BLOCKS_PER_DISTRICT = 100.0, 10
# West, south, east and north in a block: a terrace of six, and six houses that stand alone.
_HOUSES = np.array(
    [(14 + 12 * n, 12, 26 + 12 * n, 22) for n in range(6)]
    + [
        (12 + 28 * (n % 3), 44 + 32 * (n // 3), 23 + 28 * (n % 3), 53 + 32 * (n // 3))
        for n in range(6)
    ],
    float,
)


def write_region(folder: Path, buildings: int, suffix: str = "gpkg") -> dict[str, Any]:
    """A square of blocks with 1,200 buildings a km², streets, and districts of 1 km²."""
    across = round(np.sqrt(buildings / len(_HOUSES)))
    layers = {name: folder / f"{name}.{suffix}" for name in ("roads", "buildings")}
    layers["districts"] = folder / "districts.gpkg"
    folder.mkdir(parents=True, exist_ok=True)
    for (name, path), make in zip(layers.items(), (_streets, _houses, _districts), strict=True):
        if not path.exists():
            _write(path, name, make(across))
    return {
        "layers": {name: str(path) for name, path in layers.items()},
        "grid": {"bounds": [*_CORNER.tolist(), *(_CORNER + across * _BLOCK_M).tolist()]},
        "exposure": {"enabled": True},
    }


def _corners(across: int, step_m: float) -> np.ndarray:
    return _CORNER + step_m * np.argwhere(np.ones((across, across)))[:, ::-1]


def _houses(across: int) -> dict[str, Any]:
    rng = np.random.default_rng(0)
    corners = np.tile(_corners(across, _BLOCK_M) + rng.uniform(-3, 3, (across**2, 2)), 2)
    boxes = (corners[:, None] + _HOUSES).reshape(-1, 4).round(2)
    height_m = rng.uniform(6, 15, len(boxes)).round(1)
    return {"height": height_m, "use": "residential", "geometry": shapely.box(*boxes.T)}


def _streets(across: int) -> dict[str, Any]:
    starts = _corners(across, _BLOCK_M)
    ends = [np.stack([starts, starts + step], axis=1) for step in _BLOCK_M * np.eye(2)]
    flow = np.random.default_rng(1).choice([20.0, 100, 800], 2 * len(starts), p=[0.6, 0.3, 0.1])
    return {"LV": flow, "LV_SPD": 50.0, "geometry": shapely.linestrings(np.concatenate(ends))}


def _districts(across: int) -> dict[str, Any]:
    side_m = _BLOCKS_PER_DISTRICT * _BLOCK_M
    corners = _corners(-(-across // _BLOCKS_PER_DISTRICT), side_m)
    blocks = np.minimum(_CORNER + across * _BLOCK_M - corners, side_m).prod(axis=1) / _BLOCK_M**2
    return {"population": 50 * blocks, "geometry": shapely.box(*corners.T, *(corners + side_m).T)}


def _write(path: Path, name: str, columns: dict[str, Any]) -> None:
    import geopandas

    # Ids are texts of 16 characters, like those of the German cadastre.
    ids = {"id": [f"DENW{number:012d}" for number in range(len(columns["geometry"]))]}
    frame = geopandas.GeoDataFrame(ids | columns, crs=_CRS)
    if path.suffix == ".parquet":
        frame.to_parquet(path, write_covering_bbox=True, row_group_size=50_000)
    elif path.suffix == ".gdb":
        frame.to_file(path, driver="OpenFileGDB", layer=name)
    else:
        frame.to_file(path, SPATIAL_INDEX="YES")


def window(folder: Path, buildings: int, formats: tuple[str, ...]) -> Iterator[list[object]]:
    """The middle km², with exposure and the default `max_distance`, up to its first tile."""
    import geopandas

    yield [f"1 km² of {buildings:,} buildings", "CPU s to the first tile", "Peak MB"]
    for suffix in formats:
        project = write_region(folder / str(buildings), buildings, suffix)
        middle = np.reshape(project["grid"]["bounds"], (2, 2)).mean(axis=0)
        bounds = [*(middle - 500).tolist(), *(middle + 500).tolist()]
        area = folder / str(buildings) / "area.gpkg"
        geopandas.GeoDataFrame(geometry=[shapely.box(*bounds)], crs=_CRS).to_file(area)
        project["layers"]["area"], project["grid"] = str(area), {"bounds": bounds}
        marks = _measured(project | {"propagation": {"accuracy": "draft"}}, stops_early=True)
        yield [suffix, f"{marks['first_s']:.1f}", f"{marks['peak_mb']:.0f}"]


def growth(folder: Path, sizes: tuple[int, ...]) -> Iterator[list[object]]:
    """With façades, exposure, contours and the report, at `draft` and within 100 m."""
    yield ["Buildings", "Receivers", "CPU s before", "Tracing", "After", "Peak MB"]
    for buildings in sizes:
        project = write_region(folder / str(buildings), buildings)
        project["propagation"] = {"accuracy": "draft", "max_distance": 100}
        marks = _measured(project | {"run": {"check_error": False}})
        steps_s = np.diff([0, marks["first_s"], marks["last_s"], marks["end_s"]])
        counts = [f"{marks['counts'][name]:,}" for name in ("buildings", "points_computed")]
        yield [*counts, *(f"{each:.0f}" for each in steps_s), f"{marks['peak_mb']:.0f}"]


def _measured(project: dict[str, Any], *, stops_early: bool = False) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as out:
        child = subprocess.run(
            [sys.executable, "-m", "benchmarks.regions", "child"],
            input=json.dumps([project, out, stops_early]),
            stdout=subprocess.PIPE,
            text=True,
            check=True,
        )
    return dict(json.loads(child.stdout))


class _EnoughError(Exception):
    pass


def _child() -> None:
    import logging

    from cnossos_grid.cli.commands import tune_process

    tune_process()
    import cnossos_grid

    logging.getLogger("cnossos_grid").setLevel(logging.ERROR)
    project, out, stops_early = json.load(sys.stdin)
    marks: dict[str, Any] = {}

    def note(progress: Any) -> None:
        marks["last_s"] = time.process_time()
        marks.setdefault("first_s", marks["last_s"])
        if stops_early and progress.receivers_done:
            raise _EnoughError

    try:
        cnossos_grid.update(project, out=out, threads=1, progress=note)
        marks["counts"] = json.loads(Path(out, "run.json").read_text())["counts"]
    except _EnoughError:
        pass
    print(json.dumps(marks | {"end_s": time.process_time(), "peak_mb": peak_mb()}))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("section", choices=("window", "growth", "child"))
    parser.add_argument("--buildings", type=int, nargs="+")
    parser.add_argument("--formats", nargs="+", choices=FORMATS, default=FORMATS)
    parser.add_argument("--folder", type=Path, help="keep the inputs here, and reuse them")
    arguments = parser.parse_args()
    if arguments.section == "child":
        _child()
        return
    with tempfile.TemporaryDirectory() as scratch:
        folder = (arguments.folder or Path(scratch)).absolute()
        if arguments.section == "window":
            rows = window(folder, (arguments.buildings or [2_000_000])[0], arguments.formats)
        else:
            rows = growth(folder, arguments.buildings or (10_000, 100_000, 1_000_000))
        for number, row in enumerate(rows):
            print("| " + " | ".join(map(str, row)) + " |", flush=True)
            if not number:
                print("|---" * len(row) + "|")


if __name__ == "__main__":
    main()
