"""Tiles and threads.

A tile is a pure function of its own scene. Its receivers are handed out in small batches, so one
dense tile keeps all threads busy and an interrupt is felt at once.
"""

import os
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cnossos_grid.engine.sample import Sample, recompute_sample
from cnossos_grid.engine.settings import kernel_settings
from cnossos_grid.engine.tracing import Energy, no_energy, trace
from cnossos_grid.scene import World, build_world, empty_scene
from cnossos_grid.site import Conditions, Receivers, Site
from cnossos_kernels.scene import Records, Scene, Settings

Rows = NDArray[np.intp]

_BATCHES_QUEUED_PER_THREAD = 8


@dataclass(frozen=True)
class Energies:
    by_kind: dict[str, Energy]  # unweighted; 10 lg gives dB, and 0 is silence
    stats: dict[str, Any]
    sample: Sample | None


@dataclass(frozen=True)
class Progress:
    receivers_done: int
    receivers_total: int
    tiles_done: int
    tiles_total: int


@dataclass(frozen=True)
class _Batch:
    rows: Rows
    scenes: dict[str, Scene]
    ends_tile: bool


def compute_energy(
    site: Site,
    conditions: Conditions,
    receivers: Receivers,
    *,
    threads: int | None = None,
    tile_size_m: float = 320.0,
    progress: Callable[[Progress], None] | None = None,
    with_sample: bool = False,
) -> Energies:
    """The long-term energy at each receiver, per kind of source."""
    started = time.perf_counter()
    threads = threads or _usable_cores()
    settings = kernel_settings(conditions)
    world = build_world(site, conditions.ground_g)
    table = world.receiver_table(receivers)
    tiles = split_into_tiles(receivers, tile_size_m)
    by_kind = {kind: no_energy(len(table)) for kind in world.sources}
    scene_built = time.perf_counter()
    trace(empty_scene(), settings, table[:0])  # loads the kernels, or compiles them
    loaded = time.perf_counter()
    done, counts = Progress(0, len(table), 0, len(tiles)), Counter[str]()
    queue: deque[tuple[_Batch, Future[tuple[dict[str, Energy], Counter[str]]]]] = deque()

    def collect() -> None:
        nonlocal done
        batch, future = queue.popleft()
        energies, batch_counts = future.result()
        for kind, energy in energies.items():
            by_kind[kind][batch.rows] = energy
        counts.update(batch_counts)
        done = replace(
            done,
            receivers_done=done.receivers_done + len(batch.rows),
            tiles_done=done.tiles_done + batch.ends_tile,
        )
        if progress:
            progress(done)

    if progress:
        progress(done)
    sample = None
    pool = ThreadPoolExecutor(threads)
    try:
        for batch in _batches(world, settings, table, tiles):
            queue.append((batch, pool.submit(_compute_batch, batch, settings, table)))
            if len(queue) > threads * _BATCHES_QUEUED_PER_THREAD:
                collect()
        while queue:
            collect()
        traced = time.perf_counter()
        if with_sample:
            is_audible = np.any([energy.any(axis=(1, 2)) for energy in by_kind.values()], axis=0)
            sample = recompute_sample(world, settings, table, is_audible, counts, pool)
    finally:
        pool.shutdown(cancel_futures=True)
    seconds = {
        "scene": round(scene_built - started, 3),
        "loading_kernels": round(loaded - scene_built, 3),
        "tracing": round(traced - loaded, 3),
        "error_sample": round(time.perf_counter() - traced, 3),
    }
    stats = {"threads": threads, "tiles": len(tiles), **counts, "times_s": seconds}
    return Energies(by_kind, stats, sample)


def split_into_tiles(receivers: Receivers, tile_size_m: float) -> list[Rows]:
    """The receivers' rows per square of a lattice that is anchored to the map."""
    column, row = np.floor(receivers.x / tile_size_m), np.floor(receivers.y / tile_size_m)
    order = np.lexsort([column, row])
    changes = np.flatnonzero((np.diff(column[order]) != 0) | (np.diff(row[order]) != 0)) + 1
    return np.split(order, changes) if len(order) else []


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _batches(
    world: World, settings: Settings, table: Records, tiles: list[Rows]
) -> Iterator[_Batch]:
    size = 64 if settings.effort.path_count > 0 else 1
    for rows in tiles:
        found = {kind: world.scene(kind, table[rows], settings) for kind in world.sources}
        scenes = {kind: scene for kind, scene in found.items() if scene is not None}
        for start in range(0, len(rows), size):
            yield _Batch(rows[start : start + size], scenes, start + size >= len(rows))


def _compute_batch(
    batch: _Batch, settings: Settings, table: Records
) -> tuple[dict[str, Energy], Counter[str]]:
    energies, counts = {}, Counter[str]()
    for kind, scene in batch.scenes.items():
        energies[kind], tally = trace(scene, settings, table[batch.rows])
        counts.update(tally)
    return energies, counts
