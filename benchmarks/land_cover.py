"""The memory and time that a land-cover raster takes, apart from tracing.

python -m benchmarks.land_cover [--km2 100 1000] [--raster FILE --classes worldcover]

Without a file, it generates a cover in WorldCover's cells. Of a file, it takes the middle. Each
area has a process of its own. Times are CPU seconds, and memory is what comes on top of start-up.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import geopandas
import numpy as np
import rasterio
import shapely
from affine import Affine
from pyproj import Transformer
from scipy import ndimage

from benchmarks.timed_run import peak_mb
from cnossos_grid.formats.crs import utm_zone
from cnossos_grid.prepare import prepare
from cnossos_grid.project import load_project
from cnossos_grid.scene.site_index import SiteIndex
from cnossos_grid.site import Receivers

_CELL_DEG, _CELL_M = 1 / 12000, (9.27, 5.80)  # north and east, at 51.4° north
_REACH_M, _TILE_M = 500.0, 500.0


def write_cover(path: Path, side_m: float) -> None:
    """Fields with towns, whose gardens, yards and bare spots are a few cells across."""
    shape = [round((side_m + 4000) / each) for each in _CELL_M]
    rng = np.random.default_rng(0)

    def noise(cells: int) -> np.ndarray:
        coarse = rng.standard_normal([size // cells + 2 for size in shape], np.float32)
        return ndimage.zoom(coarse, cells, order=1)[: shape[0], : shape[1]]

    built = noise(200) + 0.8 * noise(5)
    cells = np.where(built > 0.6, np.uint8(50), np.uint8(40))
    cells[noise(4) > 1.8] = 60
    cells[noise(80) > 1.5] = 80
    transform = Affine(_CELL_DEG, 0, 8.8, 0, -_CELL_DEG, 51.5)
    profile = {"driver": "GTiff", "count": 1, "dtype": "uint8", "tiled": True, "crs": "EPSG:4326"}
    with rasterio.open(
        path, "w", height=shape[0], width=shape[1], transform=transform, **profile
    ) as file:
        file.write(cells, 1)


def measure(path: Path, classes: str, side_m: float) -> list[str]:
    with rasterio.open(path) as file:
        middle = np.reshape(file.bounds, (2, 2)).mean(axis=0, keepdims=True)
        own = geopandas.GeoSeries(crs=file.crs).crs
    crs = utm_zone(own, middle)
    x, y = Transformer.from_crs(own, crs, always_xy=True).transform(*middle[0].tolist())
    road = shapely.LineString([(x, y), (x + 100, y)])
    roads = geopandas.GeoDataFrame({"LV": [1000], "LV_SPD": [70]}, geometry=[road], crs=crs)
    half_m = side_m / 2
    project = load_project(
        {
            "layers": {"roads": roads, "ground": {"path": path, "classes": classes}},
            "grid": {"bounds": [x - half_m, y - half_m, x + half_m, y + half_m]},
            "propagation": {"max_distance": _REACH_M},
        }
    )
    start_mb, times_s = peak_mb(), [time.process_time()]
    site = prepare(project, by_window=True).site
    times_s.append(time.process_time())
    read_mb = peak_mb()
    index = SiteIndex(site, project.conditions())
    index.surroundings("road", Receivers(np.array([x]), np.array([y]), np.array([4.0])))
    times_s.append(time.process_time())
    steps_m = np.arange(-half_m, half_m, _TILE_M)
    for north in y + steps_m:
        for east in x + steps_m:
            index._cut_edges(east - _REACH_M, north - _REACH_M, *np.add((east, north), 1000))
    times_s.append(time.process_time())
    counts = len(site.ground.polygons), shapely.get_num_coordinates(site.ground.polygons).sum()
    return [
        *(f"{each:,.0f}" for each in (side_m**2 / 1e6, *counts)),
        *(f"{each:.1f}" for each in np.diff(times_s)),
        *(f"{each - start_mb:,.0f}" for each in (read_mb, peak_mb())),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.land_cover", description=__doc__)
    parser.add_argument("--km2", type=float, nargs="+", default=[100, 1000])
    parser.add_argument("--raster", type=Path)
    parser.add_argument("--classes", default="worldcover")
    parser.add_argument("--here", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.here:
        row = measure(options.raster, options.classes, 1000 * options.km2[0] ** 0.5)
        print(f"| {' | '.join(row)} |")
        return
    heading = (
        "km² | Zones | Corners | Reading, s | First tile, s | All tiles, s | MB, read | MB, all"
    )
    print(f"| {heading} |\n|{'---|' * 8}", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        for km2 in options.km2:
            path = options.raster or Path(folder, "cover.tif")
            if options.raster is None:
                write_cover(path, 1000 * km2**0.5)
            words = ["--here", "--raster", path, "--classes", options.classes, "--km2", str(km2)]
            subprocess.run([sys.executable, "-m", "benchmarks.land_cover", *words], check=True)


if __name__ == "__main__":
    main()
