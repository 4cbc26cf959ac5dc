"""The cases of `cases.py`, each in a QGIS of its own, in the oldest and the newest release."""

import re
from pathlib import Path

import geopandas
import pytest

HERE = Path(__file__).parent
CASES = re.findall(r"(?m)^def (\w+)\(desk\)", (HERE / "cases.py").read_text(encoding="utf-8"))


@pytest.mark.parametrize("build", ["debian", "conda_forge"])
@pytest.mark.parametrize("case", CASES)
def test_in_qgis(case, build, street, extract, request):
    qgis, variables = request.getfixturevalue(build), {}
    if "postgis" in case:
        server = request.getfixturevalue("postgis")
        roads = geopandas.read_file(street.with_name("roads.gpkg")).assign(id=1)
        server.store(f"roads_{build}", roads, "id")
        variables = {
            "ADDRESS": server.address,
            "SECRET": server.password,
            "TABLE": f"roads_{build}",
            "PGOPTIONS": "-c search_path=public,gis",  # QGIS looks for PostGIS only there
        }
    done = qgis.call(qgis.python, HERE / "desk.py", qgis.plugins, street, case, **variables)
    if not done.stdout.endswith("passed\n"):
        pytest.fail(done.stdout + done.stderr, pytrace=False)
