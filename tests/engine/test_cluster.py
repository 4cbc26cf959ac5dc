"""A real Dask scheduler and two worker processes, on loopback."""

import json
import logging
import os
import re
import shutil
import socket
import subprocess
import sys
from contextlib import closing
from functools import cached_property
from pathlib import Path

import pytest
import xarray
from numpy.testing import assert_array_equal

import cnossos_grid
from cnossos_grid.release import release
from tests.engine.suburb import INDICATORS, Suburb, wait_for

distributed = pytest.importorskip("distributed", reason="needs the extra [cluster]")


# Runs Dask's command as if these packages were not installed.
WITHOUT = """
import runpy, sys

class Hide:
    def find_spec(self, name, *_):
        if name in {}:
            raise ModuleNotFoundError(f"No module named {{name!r}}", name=name)

sys.meta_path.insert(0, Hide())
runpy.run_module("dask", run_name="__main__")
"""
OURS = ("cnossos_grid", "cnossos_kernels")


class Machines:
    """They run in a folder that holds no input. The scheduler has none of our code."""

    def __init__(self, folder):
        self.folder, self.workers = folder, []
        options = ["--port", "0", "--scheduler-file", "at.json"]
        self.scheduler = self._start(OURS, "scheduler", *options)

    @cached_property
    def address(self):
        file = self.folder / "at.json"
        wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"), self.scheduler)
        return json.loads(file.read_text())["address"]

    def add_workers(self, count, without=()):
        options = [self.address, "--nthreads", "1", "--no-nanny"]
        self.workers += [self._start(without, "worker", *options) for _ in range(count)]
        with distributed.Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(len(self.workers), timeout=300)

    def stop_workers(self):
        while self.workers:
            self.workers[-1].kill()
            self.workers.pop().wait()
        with distributed.Client(self.address, set_as_default=False) as client:
            wait_for(lambda: not client.nthreads(), self.scheduler)

    def _start(self, without, *arguments):
        loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-c", WITHOUT.format(without), *arguments, *loopback]
        return subprocess.Popen(command, cwd=self.folder, stderr=subprocess.DEVNULL)


@pytest.fixture(scope="module")
def machines(tmp_path_factory):
    started = Machines(tmp_path_factory.mktemp("cluster"))
    yield started
    started.scheduler.kill()
    started.scheduler.wait()


@pytest.fixture
def cluster(machines):
    yield machines
    machines.stop_workers()


def test_same_bits_as_local_also_when_a_worker_is_killed(tmp_path, cluster):
    cluster.add_workers(2)
    address, workers = cluster.address, cluster.workers
    suburb = Suburb(tmp_path, transmission=True, spacing=10)
    suburb.settings["run"]["check_error"] = True
    local = suburb.from_scratch()

    process = suburb.start("--scheduler", address)
    output, _ = process.communicate()
    assert process.returncode == 0, output
    on_cluster = xarray.load_dataset(suburb.out / "levels.nc")[INDICATORS].to_array()
    assert_array_equal(on_cluster, local)
    assert suburb.record()["uncertainty"] == suburb.record(tmp_path / "scratch")["uncertainty"]
    assert suburb.record()["engine"]["threads"] == 2

    def kill_a_worker(progress):
        if progress.tiles_done == 2:
            workers[0].kill()

    levels, tiles = suburb.run(scheduler=address, fresh=True, progress=kill_a_worker)
    assert workers[0].wait() != 0 and tiles == {"traced": 12}
    assert_array_equal(levels, local)


def test_a_worker_without_the_package_is_named_before_any_layer_is_read(tmp_path, cluster):
    cluster.add_workers(1, without=OURS)
    project = {"layers": {"roads": tmp_path / "missing.gpkg"}}
    for command in (cnossos_grid.update, cnossos_grid.plan):
        with pytest.raises(OSError, match=r"not installed on tcp://127\.0\.0\.1:\d+\. Every"):
            command(project, out=tmp_path / "out", scheduler=cluster.address)


@pytest.mark.parametrize(
    ("without", "cause"), [(OURS, "not installed on tcp:"), (("numba",), "No module named 'numba'")]
)
def test_so_is_one_that_joins_later(tmp_path, cluster, without, cause):
    class StartsAWorker(logging.Handler):
        def emit(self, record):
            if "has no workers" in record.getMessage():
                cluster.add_workers(1, without)

    log, handler = logging.getLogger("cnossos_grid"), StartsAWorker()
    log.addHandler(handler)
    try:
        with pytest.raises(OSError, match=cause):
            Suburb(tmp_path).run(scheduler=cluster.address)
    finally:
        log.removeHandler(handler)


def test_a_worker_whose_scene_code_differs_is_refused(tmp_path, cluster, monkeypatch):
    def release_of_the_copy():
        code = "from cnossos_grid.release import release; print(release())"
        return subprocess.check_output([sys.executable, "-P", "-c", code], text=True).strip()

    copy, unwanted = tmp_path / "code/cnossos_grid", shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(cnossos_grid.__file__).parent, copy, ignore=unwanted)
    monkeypatch.setenv("PYTHONPATH", str(copy.parent), prepend=os.pathsep)
    edges = copy / "scene/edges.py"
    edges.write_bytes(edges.read_bytes().replace(b"\r", b"").replace(b"\n", b"\r\n"))
    assert release_of_the_copy() == release()  # as Git checks it out on Windows

    edges.write_bytes(edges.read_bytes() + b"# edited")
    cluster.add_workers(1)
    with pytest.raises(OSError, match=re.escape(f"is {release_of_the_copy()} on tcp:")):
        Suburb(tmp_path).run(scheduler=cluster.address)


def test_no_scheduler_at_the_address(tmp_path, monkeypatch):
    monkeypatch.setattr("cnossos_grid.engine.cluster._CONNECT_S", 1)
    with closing(socket.socket()) as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(cnossos_grid.InputError, match="no Dask scheduler answers"):
            Suburb(tmp_path).run(scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
