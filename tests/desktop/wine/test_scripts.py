"""The .cmd scripts, in a fresh checkout, for a user whose name no code page can spell."""

import re
import shutil
import subprocess
import sys
import uuid
import xml.etree.ElementTree as ET

import pandas
import pytest
import xarray

from tests.desktop.wine.launching import CHECKOUT, DRIVE_C, HOME, windows_path

# cmd's own quoting, which a list of arguments cannot express.
SHELL = """
    import os, subprocess, sys
    profile = sys.argv[1]
    os.environ.update(dict.fromkeys(("USERPROFILE", "LOCALAPPDATA", "TEMP", "TMP"), profile))
    del os.environ["PYTHONPATH"]
    held = [open(name, "rb") for name in sys.argv[3:]]
    sys.exit(subprocess.run(f"cmd {sys.argv[2]}").returncode)
"""


@pytest.fixture(scope="module")
def checkout(wine):
    top = DRIVE_C / "work" / uuid.uuid4().hex[:8]
    (top / "Jürgen Żółć").mkdir(parents=True)
    listed = subprocess.check_output(["git", "ls-files", "-z"], cwd=CHECKOUT, text=True)
    for name in filter(None, listed.split("\0")):
        (copy := top / "Łódź (new)" / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(CHECKOUT / name, copy)
    yield top / "Łódź (new)"
    shutil.rmtree(top)
    for folder in DRIVE_C.glob("ProgramData/cnossos-grid-tests-*"):
        shutil.rmtree(folder)


@pytest.fixture(scope="module")
def cmd(wine, checkout):
    offline = {"PIP_NO_INDEX": "1", "PIP_FIND_LINKS": windows_path(HOME / "wheels")}
    profile = checkout.with_name("Jürgen Żółć")
    env = offline | {"PIP_CONFIG_FILE": "nul"}
    return lambda line, *held, **options: wine.python(
        SHELL, profile, line, *held, cwd=checkout, env=env, **options
    )


def test_the_demo_sets_itself_up_and_gives_the_levels_of_linux(cmd, checkout, tmp_path):
    done = cmd(r"/c scripts\demo.cmd --size 300")
    assert "Installing" in done.stderr
    assert rf"Open {windows_path(checkout)}\demo\out\report.html" in done.stdout
    assert any(checkout.with_name("Jürgen Żółć").glob("cnossos-grid/kernels-*/*/*.nbc"))

    demo = [sys.executable, "-m", "cnossos_grid", "demo", tmp_path, "--size", "300"]
    subprocess.run(demo, check=True, capture_output=True)
    both = checkout / "demo/out", tmp_path / "out"
    xarray.testing.assert_equal(*(xarray.load_dataset(out / "levels.nc") for out in both))
    for table in ("exposure.csv", "plan/scenarios.csv"):
        pandas.testing.assert_frame_equal(*(pandas.read_csv(out / table) for out in both))

    done = cmd(r'/c scripts\demo.cmd "my town" --size 1', status=2)
    assert "Installing" not in done.stderr


def test_the_tests_are_collected_and_their_status_is_passed_on(cmd):
    assert " passed" in cmd(r"/c scripts\test.cmd -q tests\system").stdout
    cmd(r"/c scripts\test.cmd -q tests\system -k nothing_is_named_so", status=5)
    assert " tests collected" in cmd(r"/c scripts\test.cmd -q --collect-only").stdout


def test_the_scheduled_task_maps_compares_and_alerts(cmd, checkout, work, street):
    cmd(r"/c scripts\demo.cmd --help")
    shutil.copytree(street.parent, folder := work / "Lärm bei Nacht")
    text = street.read_text() + "spacing = 20\n"
    task = ET.parse(checkout / "scripts/cnossos-grid-nightly.xml")
    line = task.findtext(".//{*}Arguments").replace(r"C:\cnossos-grid", windows_path(checkout))
    line = line.replace(r"C:\noise", windows_path(folder)).replace(" >>", " --alert-db 1 >>")
    for more, status in [("", 0), ("[propagation]\nground_g = 1\n", 3)]:
        (folder / "project.toml").write_text(text + more)
        cmd(line, status=status)
    (folder / "project.toml").write_text(text)
    cmd(line, folder / "previous/levels.nc", status=3)  # as if it were open in QGIS
    assert len(pandas.read_csv(folder / "history/history.csv")) == 3
    assert (folder / "change/Lden_diff.tif").is_file()
    log = (folder / "nightly.log").read_text(encoding="utf-8")
    assert re.findall(r"alert: .* dB (louder|quieter)", log) == ["quieter", "louder"]
    assert "levels.nc is in use" in log
    assert rf"{windows_path(folder)}\out" in log
