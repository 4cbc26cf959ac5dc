"""Writing a generated landscape as GIS files and a project, without harming a user's own."""

import csv
import math
from pathlib import Path
from typing import Literal, get_args

import numpy as np
import shapely

from cnossos_grid.example.country import build_country
from cnossos_grid.example.parts import MARGIN_M, Scenery, Table
from cnossos_grid.example.town import build_town
from cnossos_grid.findings import InputError
from cnossos_grid.formats.gdal_paths import gdal_path
from cnossos_grid.store.generated import OUTPUT_FOLDER, generating

Landscape = Literal["town", "dense", "country"]
LANDSCAPES: tuple[str, ...] = get_args(Landscape)
MIN_SIZE_M = 300.0
MAX_SIZE_M = 30_000.0

_CRS = "EPSG:25832"  # ETRS89 / UTM zone 32N
_ORIGIN = (520_000.0, 5_780_000.0)
_RASTER_BLOCK = 256


def write_town(
    directory: str | Path,
    size_m: float = 1000.0,
    seed: int = 0,
    *,
    landscape: Landscape = "town",
    spacing_m: float | None = None,
    overwrite: bool = False,
) -> Path:
    """Generate a square landscape in `directory`, and return the path of its project file.

    `landscape` is "town" (a core, suburbs, parks, a hill and a motorway, repeated about every
    kilometre), "dense" (perimeter blocks throughout) or "country" (open hills on a 1 m raster).
    The grid spacing is 5 m up to a size of 400 m and 10 m above, unless given. The same
    arguments give the same features.

    Raises InputError if that would replace a file that this function did not write, or that has
    been edited since, unless `overwrite` is set.
    """
    _check_arguments(size_m, seed, landscape, spacing_m)
    directory = Path(directory).expanduser().absolute()
    rng = np.random.default_rng(seed)
    if landscape == "country":
        scenery = build_country(size_m, rng)
    else:
        scenery = build_town(size_m, rng, dense=landscape == "dense")
    spacing_m = spacing_m or (5.0 if size_m <= 400 else 10.0)
    tables = scenery.layers | (scenery.measures.files if scenery.measures else {})
    names = [*_file_names(tables).values(), "terrain.tif", "project.toml"]
    with generating(directory, names, overwrite=overwrite) as stage:
        for name, file in _file_names(tables).items():
            write = _write_table if file.endswith(".csv") else _write_layer
            write(stage / file, tables[name])
        _write_terrain(stage / "terrain.tif", scenery, size_m)
        text = _project_text(scenery, size_m, spacing_m)
        (stage / "project.toml").write_text(text, encoding="utf-8")
    return directory / "project.toml"


def _check_arguments(size_m: float, seed: int, landscape: str, spacing_m: float | None) -> None:
    problems = []
    if not MIN_SIZE_M <= size_m <= MAX_SIZE_M:
        problems.append(
            f"The example's size is {size_m:g} m. Give the side of the square in metres, "
            f"from {MIN_SIZE_M:g} to {MAX_SIZE_M:g}."
        )
    if seed < 0:
        problems.append(f"The example's seed is {seed}. Give a whole number from 0 up.")
    if landscape not in LANDSCAPES:
        problems.append(f"There is no landscape {landscape!r}. Use {', '.join(LANDSCAPES)}.")
    if spacing_m is not None and not 0 < spacing_m < math.inf:
        problems.append(f"The example's grid spacing is {spacing_m:g} m. Give a positive length.")
    if problems:
        raise InputError(problems)


def _file_names(tables: dict[str, Table]) -> dict[str, str]:
    layers = tables.items()
    return {name: name + (".gpkg" if "geometry" in layer else ".csv") for name, layer in layers}


def _write_table(path: Path, table: Table) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([list(table), *zip(*table.values(), strict=True)])


def _write_layer(path: Path, layer: Table) -> None:
    import pyogrio.raw

    from cnossos_grid.export.geopackage import GEOPACKAGE_VERSION

    # Rounding to the centimetre keeps the last bits of sine and cosine out of the files.
    shapes = shapely.transform(layer["geometry"], lambda xy: np.round(xy + _ORIGIN, 2))
    columns = {"id": np.arange(1, len(shapes) + 1)} | {
        name: values.astype(object) if values.dtype.kind == "U" else np.array(values)
        for name, values in layer.items()
        if name != "geometry"
    }
    with gdal_path(path, writes=True) as target:
        pyogrio.raw.write(
            target,
            shapely.to_wkb(shapes),
            list(columns.values()),
            list(columns),
            driver="GPKG",
            geometry_type=shapes[0].geom_type
            if np.ptp(shapely.get_type_id(shapes)) == 0
            else "Unknown",
            crs=_CRS,
            dataset_options={"VERSION": GEOPACKAGE_VERSION},
        )


def _write_terrain(path: Path, scenery: Scenery, size_m: float) -> None:
    import rasterio

    cell_m = scenery.terrain_cell_m
    cells = math.ceil((size_m + 2 * MARGIN_M) / cell_m)
    centres_m = (np.arange(cells) + 0.5) * cell_m - MARGIN_M
    west, north = _ORIGIN[0] - MARGIN_M, _ORIGIN[1] - MARGIN_M + cells * cell_m
    with rasterio.open(
        path,
        "w",
        driver="GTiff",
        width=cells,
        height=cells,
        count=1,
        dtype="float32",
        crs=_CRS,
        transform=rasterio.Affine(cell_m, 0, west, 0, -cell_m, north),
        tiled=True,
        compress="deflate",
        predictor=3,
        zlevel=1,
        bigtiff="if_safer",
    ) as raster:
        for top in range(0, cells, _RASTER_BLOCK):
            y = centres_m[::-1][top : top + _RASTER_BLOCK]
            altitude_m = np.round(scenery.altitude_m(centres_m[None, :], y[:, None]), 2)
            raster.write(altitude_m.astype(np.float32), 1, window=((top, top + len(y)), (0, cells)))


def _project_text(scenery: Scenery, size_m: float, spacing_m: float) -> str:
    side_m = math.ceil(size_m / spacing_m) * spacing_m
    bounds = ", ".join(f"{edge:.10g}" for edge in (*_ORIGIN, *np.add(_ORIGIN, side_m)))
    layers = "\n".join(f'{name} = "{file}"' for name, file in _file_names(scenery.layers).items())
    scenarios = scenery.measures.text if scenery.measures else ""
    return f"""\
# A generated example: the place and its traffic are invented.
# Edit this file or the layers, then map it again with: cnossos-grid run project.toml

preset = "eu"

[layers]
{layers}
terrain = "terrain.tif"

[grid]
spacing = {spacing_m:g}
height = 4
bounds = [{bounds}]

[propagation]
ground_g = {scenery.ground_g:.1f}  # outside the ground layer: 0 is paved, 1 is soft

[exposure]
enabled = true  # façade levels, people exposed, contours and the report
{scenarios}
[output]
directory = "{OUTPUT_FOLDER}"
"""
