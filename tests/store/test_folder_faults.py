"""A second run, a dead run, signals, and a disk that is too small or fills up."""

import json
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from types import SimpleNamespace

import pytest

import cnossos_grid

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs signals and limits")

COMMAND = [sys.executable, "-m", "cnossos_grid"]

# The command, held up while it writes. With "deaf", as in a long call to C, no signal unwinds it.
HELD_UP = """
import signal, sys, time
from cnossos_grid import cli
from cnossos_grid.export import netcdf

def wait(*_):
    if how == "deaf":
        signal.signal(signal.SIGINT, lambda *_: None)
    print("held up", flush=True)
    time.sleep(600)

how = sys.argv.pop()
netcdf.write_netcdf = wait
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits "ignore"
cli.main()
"""

# A night on a small disk, and then nights with more and more room until one succeeds.
FILLING_UP = """
import json, os, pathlib, shutil, sys
from tests.command_line import runner
from cnossos_grid.pipeline import check
from cnossos_grid.cli import app

project, disk = map(pathlib.Path, sys.argv[1:])
out, ballast = disk / "out", disk / "ballast"
run = lambda: runner().invoke(app, ["run", str(project), "--out", str(out)])
files = lambda: {path.name: path.read_bytes() for path in out.iterdir() if path.name != ".cache"}
assert run().exit_code == 0
before, nights, check_disk_space = files(), [], check.check_disk_space
project.write_text(project.read_text() + "height = 1.5\\n")

def check_then_fill(*arguments):
    check_disk_space(*arguments)
    ballast.write_bytes(bytes(shutil.disk_usage(disk).free - room))

check.check_disk_space = check_then_fill
for room in [*range(0, 65_536, 4096), *range(65_536, 2**20, 16_384)]:
    result = run()
    nights.append([result.exit_code, result.stderr, files() == before])
    ballast.unlink()
    if result.exit_code == 0:
        break
print(json.dumps(nights))
"""


def results(project):
    paths = (project.parent / "out").iterdir()
    return {path.name: path.read_bytes() for path in paths if not path.name.startswith(".")}


def hidden(project):
    return {path.name for path in (project.parent / "out").glob(".*")}


@contextmanager
def held_up(project, how="listening"):
    command = [sys.executable, "-c", HELD_UP, "run", project, how]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert "held up\n" in process.stdout
            yield process
        finally:
            process.kill()


def test_a_second_run_refuses_before_it_reads_and_a_dead_run_blocks_nobody(street):
    with held_up(street):
        command = [sys.executable, "-X", "importtime", *COMMAND[1:], "run", street]
        second = subprocess.run(command, capture_output=True, text=True)
        assert second.returncode == 1
        assert f"error: {street.parent / 'out'}: another run is working" in second.stderr
        assert " numpy\n" not in second.stderr
    assert hidden(street) == {".cache", ".lock", ".publishing", ".scratch"}
    assert cnossos_grid.update(street)["tiles"]["traced"] == 0
    assert hidden(street) == {".cache"}


@pytest.mark.parametrize(
    ("number", "how", "status"),
    [("SIGINT", "listening", 130), ("SIGTERM", "listening", 143), ("SIGINT", "deaf", 130)],
)
def test_a_signal_ends_the_run_and_leaves_the_earlier_results(street, number, how, status):
    cnossos_grid.update(street)
    before = results(street)
    street.write_text(street.read_text() + "height = 1.5\n")
    with held_up(street, how) as process:
        process.send_signal(signal.Signals[number])
        assert process.wait(timeout=300) == status
    assert results(street) == before
    assert (hidden(street) == {".cache"}) == (how == "listening")


def test_a_disk_that_fills_up_at_any_stage_is_a_clear_error(street):
    disk = street.parent / "disk"
    disk.mkdir()
    mount = 'mount -t tmpfs -o size=4m tmpfs "$0" && exec "$@"'
    on_small_disk = ["unshare", "--map-root-user", "--mount", "sh", "-c", mount, disk]
    if not shutil.which("unshare") or subprocess.run([*on_small_disk, "true"]).returncode:
        pytest.skip("this system lets no process mount a file system of its own")
    command = [*on_small_disk, sys.executable, "-c", FILLING_UP, street, disk]
    *failures, success = json.loads(subprocess.check_output(command))
    assert success == [0, "", False]
    assert len(failures) > 10
    for status, message, is_untouched in failures:
        assert (status, is_untouched) == (1, True)
        assert all(word in message for word in ("error: ", "disk", "full")), message


@pytest.mark.parametrize("call", [cnossos_grid.check, cnossos_grid.update])
def test_a_grid_too_large_for_the_disk_is_refused(street, monkeypatch, call):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=100_000))
    assert cnossos_grid.check(street).grid.cell_count == 96
    street.write_text(street.read_text() + "[cache]\ntransmission = true\n")
    with pytest.raises(cnossos_grid.InputError, match=r"0\.4 MB of disk space, and 0\.1 MB is"):
        call(street)
    assert {path.name for path in street.parent.glob("out/*")} <= {"check.html"}

    (street.parent / "out/.cache").mkdir(parents=True)
    (street.parent / "out/.cache/earlier").write_bytes(bytes(350_000))
    assert cnossos_grid.check(street).grid.cell_count == 96, "the cache has most of its room"
