"""How the time goes with the number of threads and with the radius.

A shared machine changes its pace from one minute to the next. So the variants take short turns,
and a ratio is that of their totals: the best of each could come from different minutes.
"""

import itertools
import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from benchmarks.scenes import Project, changed
from benchmarks.timed_run import TimedRun, timed_run


def threads(name: str, project: Project, repeats: int) -> Iterator[list[object]]:
    """As many separate processes show what the machine itself can give."""
    project = changed(project, run={"check_error": False})
    counts = [count for count in (2, 4, 8, 16, 32) if count <= (os.cpu_count() or 1)]
    yield [f"Threads, {name}", "Times as fast as one", "Cores busy", "Separate processes"]
    for count in counts:
        alone, threaded, separate_s = [], [], []
        for _ in range(repeats):
            alone.append(timed_run(project, threads=1))
            threaded.append(timed_run(project, threads=count))
            with ThreadPoolExecutor(count) as pool:
                runs = pool.map(lambda each: timed_run(each, threads=1), [project] * count)
                separate_s.append(1 / (1 / _tracing_s(list(runs))).sum())
        busy = sum(run.cpu_s for run in threaded) / _tracing_s(threaded).sum()
        yield [
            count,
            ratio(_tracing_s(alone), _tracing_s(threaded)),
            f"{busy:.2f}",
            ratio(_tracing_s(alone), np.array(separate_s)),
        ]


def radius(project: Project, repeats: int) -> Iterator[list[object]]:
    runs: dict[int, list[TimedRun]] = {500: [], 2000: []}
    project = changed(project, run={"check_error": False})
    for part, radius_m in itertools.product(_quarters(project) * repeats, runs):
        variant = changed(part, propagation={"max_distance": radius_m})
        runs[radius_m].append(timed_run(variant, threads=1))
    cpu_s = {radius_m: np.array([run.cpu_s for run in each]) for radius_m, each in runs.items()}
    yield ["Radius, middle km² of a 25 km² town", "Per CPU s", "Times the time", "Peak MB"]
    for radius_m, each in runs.items():
        yield [
            radius_m,
            f"{sum(run.receivers for run in each) / cpu_s[radius_m].sum():,.0f}",
            ratio(cpu_s[radius_m], cpu_s[500]) if radius_m > 500 else 1,
            f"{max(run.peak_mb for run in each):.0f}",
        ]


def _quarters(project: Project) -> list[Project]:
    west, south, east, north = project["grid"]["bounds"]
    width, height = (east - west) / 2, (north - south) / 2
    corners = itertools.product((west, west + width), (south, south + height))
    return [changed(project, grid={"bounds": [x, y, x + width, y + height]}) for x, y in corners]


def _tracing_s(runs: list[TimedRun]) -> np.ndarray:
    return np.array([run.stages_s["tracing"] for run in runs])


def ratio(above: np.ndarray, below: np.ndarray, decimals: int = 2) -> str:
    """Of the totals, with the range of the single turns."""
    total, turns = above.sum() / below.sum(), above / below
    return f"{total:.{decimals}f} ({turns.min():.{decimals}f} to {turns.max():.{decimals}f})"
