"""The plug-in's way of starting and stopping the engine, which needs no QGIS, on Windows."""

import json
import shutil

CALL = """
    import json, os, sys
    from cnossos_grid.plugin import engine
    from cnossos_grid.plugin.launcher import find_engine
    from cnossos_grid.plugin_zip.launching import how_to_launch

    installation, seen = how_to_launch(), []
    os.environ.update(PYTHONHOME=r"C:\\OSGeo4W\\apps\\Python39", PROJ_LIB=r"C:\\OSGeo4W\\proj")
    engine._TIME_TO_STOP_S = 60  # on a busy machine, too, it is to stop without being killed
    outcome = engine.call_engine(
        find_engine("", installation),
        sys.argv[1:],
        seen.append,
        lambda: sys.argv[1] == "run" and any(each["event"] == "finding" for each in seen),
    )
    print(json.dumps([outcome.status, [str(path) for path in outcome.files()]]))
"""


def test_the_engine_is_started_and_cancelled(wine, work, street):
    project = shutil.copytree(street.parent, work / "Łódź") / street.name
    status, files = json.loads(wine.python(CALL, "check", project).stdout)
    assert status == 0
    assert files[-1].endswith(r"\Łódź\out\check.html")
    assert json.loads(wine.python(CALL, "run", project).stdout) == [143, []]
    assert not project.with_name("out").joinpath("run.json").exists()
