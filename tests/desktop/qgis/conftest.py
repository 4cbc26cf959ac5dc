"""A profile of QGIS with the plug-in in it. `scripts/test-desktop qgis` installs what is needed."""

import os
import subprocess
import zipfile
from dataclasses import dataclass
from pathlib import Path

import pytest

import cnossos_grid


@dataclass
class Qgis:
    prefix: list[str]  # of each command
    python: str
    home: Path

    @property
    def plugins(self):
        return self.home / "profiles/default/python/plugins"

    def call(self, *command, **variables):
        inherited = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "DISPLAY")}
        own = {"QT_QPA_PLATFORM": "offscreen", "QGIS_CUSTOM_CONFIG_PATH": str(self.home)}
        return subprocess.run(
            [*self.prefix, *map(str, command)],
            env=inherited | own | {"LC_ALL": "C.UTF-8"} | variables,
            cwd=self.home,  # conda's QGIS imports from here, and must not find the checkout
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            timeout=900,
        )


def installed(tmp_path_factory, prefix, python):
    qgis = Qgis(prefix, python, tmp_path_factory.mktemp("qgis"))
    with zipfile.ZipFile(cnossos_grid.qgis_plugin(qgis.home / "plugin.zip")) as archive:
        archive.extractall(qgis.plugins)
    return qgis


@pytest.fixture(scope="session")
def debian(tmp_path_factory):
    return installed(tmp_path_factory, [], "/usr/bin/python3")


@pytest.fixture(scope="session")
def conda_forge(tmp_path_factory):
    prefix = os.environ["CNOSSOS_GRID_NEW_QGIS"]
    return installed(tmp_path_factory, ["micromamba", "run", "-p", prefix], f"{prefix}/bin/python")


@pytest.fixture
def extract(tmp_path):
    """One street and one house, near 9° E, 50° N."""
    corners = [(0, 0), (15, 0), (5, 2), (8, 2), (8, 4), (5, 4)]
    nodes = "".join(
        f'<node id="{n}" version="1" lon="{9 + x / 1e4}" lat="{50 + y / 1e4}"/>'
        for n, (x, y) in enumerate(corners, 1)
    )
    ways = "".join(
        f'<way id="{n}" version="1">'
        + "".join(f'<nd ref="{each}"/>' for each in members)
        + f'<tag k="{key}" v="{value}"/></way>'
        for n, members, key, value in [
            (1, [1, 2], "highway", "residential"),
            (2, [3, 4, 5, 6, 3], "building", "house"),
        ]
    )
    (tmp_path / "town.osm").write_text(f'<osm version="0.6">{nodes}{ways}</osm>')
    return tmp_path / "town.osm"
