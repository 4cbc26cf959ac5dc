"""A real Dask scheduler and two worker processes, on loopback."""

import json
import socket
import subprocess
import sys
from contextlib import closing

import pytest
import xarray
from numpy.testing import assert_array_equal

import cnossos_grid
from tests.engine.suburb import INDICATORS, Suburb, wait_for

distributed = pytest.importorskip("distributed", reason="needs the extra [cluster]")


@pytest.fixture
def cluster(tmp_path_factory):
    """The scheduler's address, and the workers. They run in a folder that holds no input."""
    folder, processes = tmp_path_factory.mktemp("cluster"), []

    def start(*arguments):
        command = [
            sys.executable,
            "-m",
            "dask",
            *arguments,
            "--host",
            "127.0.0.1",
            "--no-dashboard",
        ]
        processes.append(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))
        return processes[-1]

    try:
        loopback = ["--dashboard-address", "127.0.0.1:0"]
        scheduler = start("scheduler", "--port", "0", "--scheduler-file", "at.json", *loopback)
        file = folder / "at.json"
        wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"), scheduler)
        address = json.loads(file.read_text())["address"]
        workers = [
            start("worker", address, "--nthreads", "1", "--no-nanny", *loopback) for _ in "ab"
        ]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=300)
        yield address, workers
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_same_bits_as_local_also_when_a_worker_is_killed(tmp_path, cluster):
    address, workers = cluster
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


def test_a_worker_of_another_release_is_refused(tmp_path, cluster, monkeypatch):
    monkeypatch.setattr("cnossos_grid.engine.cluster.VERSION", "0.0.1")
    with pytest.raises(OSError, match=r"install 0\.0\.1 .* on all of them"):
        Suburb(tmp_path).run(scheduler=cluster[0])


def test_no_scheduler_at_the_address(tmp_path, monkeypatch):
    monkeypatch.setattr("cnossos_grid.engine.cluster._CONNECT_S", 1)
    with closing(socket.socket()) as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(cnossos_grid.InputError, match="no Dask scheduler answers"):
            Suburb(tmp_path).run(scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
