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

from cnossos_grid.bands import BANDS_HZ, PERIODS
from cnossos_grid.engine.settings import kernel_settings
from cnossos_grid.scene import World, build_world
from cnossos_grid.site import Conditions, Receivers, Site
from cnossos_kernels.receiver import compute_receivers
from cnossos_kernels.scene import Records, Scene, Settings
from cnossos_kernels.workspace import WorkspaceFull, new_workspace

Energy = NDArray[np.float32]  # (receiver, period, band)
Rows = NDArray[np.intp]

_FIRST_WORKSPACE_SIZE = 4096
_BATCHES_QUEUED_PER_THREAD = 8


@dataclass(frozen=True)
class Energies:
    by_kind: dict[str, Energy]  # unweighted; 10 lg gives dB, and 0 is silence
    stats: dict[str, Any]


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
) -> Energies:
    """The long-term energy at each receiver, per kind of source."""
    started = time.perf_counter()
    threads = threads or _usable_cores()
    settings = kernel_settings(conditions)
    world = build_world(site, conditions.ground_g)
    table = world.receiver_table(receivers)
    tiles = split_into_tiles(receivers, tile_size_m)
    by_kind = {kind: _no_energy(len(table)) for kind in world.sources}
    scene_built = time.perf_counter()
    done, counts = Progress(0, len(table), 0, len(tiles)), Counter[str]()
    queue: deque[tuple[_Batch, Future[tuple[dict[str, Energy], Counter[str]]]]] = deque()

    def collect() -> None:
        nonlocal done
        batch, future = queue.popleft()
        energies, batch_counts = future.result()
        for kind, energy in energies.items():
            by_kind[kind][batch.rows] = energy
        counts.update(batch_counts)
        if progress and done.receivers_done == 0:
            progress(done)
        done = replace(
            done,
            receivers_done=done.receivers_done + len(batch.rows),
            tiles_done=done.tiles_done + batch.ends_tile,
        )
        if progress:
            progress(done)

    pool = ThreadPoolExecutor(threads)
    try:
        for batch in _batches(world, settings, table, tiles):
            queue.append((batch, pool.submit(_compute_batch, batch, settings, table)))
            if len(queue) > threads * _BATCHES_QUEUED_PER_THREAD:
                collect()
        while queue:
            collect()
    finally:
        pool.shutdown(cancel_futures=True)
    seconds = {"scene": scene_built - started, "tracing": time.perf_counter() - scene_built}
    return Energies(
        by_kind, {"threads": threads, "tiles": len(tiles), **counts, "seconds": seconds}
    )


def split_into_tiles(receivers: Receivers, tile_size_m: float) -> list[Rows]:
    """The receivers' rows per square of a lattice that is anchored to the map."""
    column, row = np.floor(receivers.x / tile_size_m), np.floor(receivers.y / tile_size_m)
    order = np.lexsort([column, row])
    changes = np.flatnonzero((np.diff(column[order]) != 0) | (np.diff(row[order]) != 0)) + 1
    return np.split(order, changes) if len(order) else []


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _no_energy(count: int) -> Energy:
    return np.zeros((count, len(PERIODS), len(BANDS_HZ)), np.float32)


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
        energies[kind], tally = compute_in_scene(scene, settings, table[batch.rows])
        counts.update(tally)
    return energies, counts


def compute_in_scene(
    scene: Scene, settings: Settings, receivers: Records
) -> tuple[Energy, dict[str, int]]:
    """Run the kernels, with a larger workspace each time that one fills up."""
    energy, size = _no_energy(len(receivers)), _FIRST_WORKSPACE_SIZE
    while True:
        work = new_workspace(size, len(scene.sources))
        try:
            compute_receivers(scene, settings, work, receivers, energy)
        except WorkspaceFull:
            size *= 4
            continue
        if not np.isfinite(energy).all():
            failed = receivers[~np.isfinite(energy).all(axis=(1, 2))][0]
            raise FloatingPointError(f"no finite level at {failed['x']:.2f}, {failed['y']:.2f}")
        names = ("traced_legs", "walked_cells", "met_faces", "found_paths", "evaluated_paths")
        return energy, {name: int(work.tally[0][name]) for name in names}
