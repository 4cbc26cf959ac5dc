"""A long, thin suburb as files, whose far end is out of reach of its near end."""

import json
import signal
import subprocess
import sys
import time

import geopandas
import numpy as np
import shapely

import cnossos_grid

EAST, NORTH, LENGTH_M = 500_000, 5_700_000, 1200
INDICATORS = ["Lday", "Levening", "Lnight", "Lden"]


def _heed_ctrl_c():
    signal.signal(signal.SIGINT, signal.SIG_DFL)


class Suburb:
    def __init__(self, folder, *, transmission=False, spacing=20, accuracy="standard"):
        self.folder, self.project, self.out = folder, folder / "project.toml", folder / "out"
        rng = np.random.default_rng(0)
        starts = range(0, LENGTH_M, 100)
        lines = [[(x, 33), (x + 100, 33)] for x in starts] + [
            [(x + 5, 33), (x + 5, 99)] for x in starts
        ]
        flows = np.repeat([600.0, 60.0], len(starts))
        self.roads = _frame(shapely.linestrings(lines))
        for period, share in zip("DEN", (1, 0.5, 0.15), strict=True):
            self.roads[f"LV_{period}"], self.roads[f"LV_SPD_{period}"] = flows * share, 50.0
        houses = [
            shapely.box(x, y, x + 14, y + 9) for x in range(12, LENGTH_M, 25) for y in (14, 44, 72)
        ]
        self.buildings = _frame(houses, height=rng.uniform(5, 12, len(houses)))
        self.settings = {
            "layers": {"roads": "roads.gpkg", "buildings": "buildings.gpkg"},
            "grid": {"spacing": spacing, "bounds": [EAST, NORTH, EAST + LENGTH_M, NORTH + 100]},
            "propagation": {"max_distance": 120, "accuracy": accuracy},
            "weather": {},
            "cache": {"transmission": transmission},
            "run": {"tile_size": 100, "check_error": False},
        }

    def save(self):
        self.roads.to_file(self.folder / "roads.gpkg")
        # GeoPandas 1.0 forgets the CRS when a row is added.
        self.buildings.set_crs(self.roads.crs).to_file(self.folder / "buildings.gpkg")
        self.project.write_text(
            "".join(
                f"[{table}]\n"
                + "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())
                for table, keys in self.settings.items()
            )
        )

    def run(self, **options):
        """The levels (indicator, y, x), and the counts of tiles that are not zero."""
        self.save()
        levels = cnossos_grid.run(self.project, **options)[INDICATORS].to_array().to_numpy()
        tiles = self.record(options.get("out"))["tiles"]
        return levels, {name: count for name, count in tiles.items() if count and name != "total"}

    def from_scratch(self):
        return self.run(out=self.folder / "scratch", fresh=True)[0]

    def record(self, out=None):
        return json.loads(((out or self.out) / "run.json").read_text())

    def cache_files(self, pattern="*"):
        return sorted(self.out.glob(f".cache/*/{pattern}"))

    def start(self, *options):
        """The command, as a process of its own."""
        self.save()
        command = [sys.executable, "-m", "cnossos_grid", "run", str(self.project), *options]
        return subprocess.Popen(
            command,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            # A shell's background job ignores Ctrl-C, and would pass that on.
            preexec_fn=None if sys.platform == "win32" else _heed_ctrl_c,
        )

    def add_building(self, x, y):
        self.buildings.loc[len(self.buildings)] = {
            "geometry": shapely.box(EAST + x, NORTH + y, EAST + x + 6, NORTH + y + 4),
            "height": 15.0,
        }

    def scale_traffic(self, factors):
        for period in "DEN":
            self.roads[f"LV_{period}"] *= factors


def wait_for(condition, process):
    """Until the condition holds. The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + 600
    while not condition():
        assert process.poll() is None, process.stdout and process.stdout.read()
        assert time.monotonic() < deadline
        time.sleep(0.002)


def _frame(shapes, **columns):
    moved = shapely.transform(np.array(shapes), lambda xy: xy + np.array([EAST, NORTH]))
    return geopandas.GeoDataFrame(columns, geometry=moved, crs=25832)
