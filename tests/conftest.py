"""Fixtures that the whole test suite shares."""

import os
import sys
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

import pytest

if TYPE_CHECKING:
    from tests.postgis import Server

CHECKOUT = Path(__file__).resolve().parents[1]
# These take minutes, so they start first and leave no worker idle at the end. The first compiles
# kernels of its own, while the second fills the cache that all other tests share.
LONGEST_FILES = ("test_install.py", "test_cli.py", "test_other_processors.py")


@pytest.hookimpl(tryfirst=True)
def pytest_configure(config: pytest.Config) -> None:
    """Tests make their inputs with netCDF and osmium, which on Windows need a path in ASCII."""
    usual = str(Path(tempfile.gettempdir()).resolve())
    if sys.platform == "win32" and not config.option.basetemp and not usual.isascii():
        name = f"cnossos-grid-tests-{zlib.crc32(usual.encode()):x}"  # one for each user
        config.option.basetemp = Path(os.environ["PROGRAMDATA"], name)


def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    place = {name: number for number, name in enumerate(LONGEST_FILES)}
    items.sort(key=lambda item: place.get(item.path.name, len(place)))


@pytest.fixture(scope="session")
def reference_data() -> Path:
    """The folder of conformance cases and real towns, which the project may not redistribute."""
    folder = Path(os.environ.get("CNOSSOS_GRID_REFERENCE_DATA") or CHECKOUT.parent / "shared")
    if (folder / "reference").is_dir():
        return folder.resolve()
    _do_without(f"no reference data in {folder}; point CNOSSOS_GRID_REFERENCE_DATA at the folder")


@pytest.fixture(scope="session")
def postgis() -> Iterator["Server"]:
    """A PostgreSQL server with PostGIS, which each worker starts for itself on loopback."""
    from tests.postgis import find_programs, running_server

    if (programs := find_programs()) is None:
        _do_without("no PostgreSQL with PostGIS; on Debian or Ubuntu, install postgresql-postgis")
    with running_server(programs) as server:
        yield server


def _do_without(reason: str) -> NoReturn:
    if os.environ.get("CI", "").lower() not in ("", "0", "false"):
        # A green CI must mean that these tests ran.
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason)


@pytest.fixture
def street(tmp_path: Path) -> Path:
    """The project file of one road, one house and a 12 by 8 grid, for tests of whole runs.

    The file ends in its [grid] table, so that a test can append keys and tables.
    """
    import geopandas
    import shapely

    east, north = 500_000, 5_700_000
    road = shapely.LineString([(east, north + 12), (east + 120, north + 12)])
    traffic = {
        "LV_D": 900,
        "LV_E": 500,
        "LV_N": 100,
        "LV_SPD_D": 50,
        "LV_SPD_E": 50,
        "LV_SPD_N": 50,
    }
    house = shapely.box(east + 40, north + 30, east + 70, north + 60)
    for name, feature in [
        ("roads", traffic | {"geometry": road}),
        ("buildings", {"height": 10.0, "geometry": house}),
    ]:
        geopandas.GeoDataFrame([feature], crs=25832).to_file(tmp_path / f"{name}.gpkg")
    project = tmp_path / "street.toml"
    project.write_text(
        '[layers]\nroads = "roads.gpkg"\nbuildings = "buildings.gpkg"\n'
        f"[grid]\nbounds = [{east}, {north}, {east + 120}, {north + 80}]\n"
    )
    return project
