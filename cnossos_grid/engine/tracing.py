"""The call into the kernels."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cnossos_grid.bands import A_WEIGHTING, BANDS_HZ, PERIODS
from cnossos_grid.engine.transmissions import Packed, join_paths, pack
from cnossos_grid.scene import Surroundings
from cnossos_kernels.compiler.failure import INSTALL_TESTED_NUMBA
from cnossos_kernels.compiler.options import compiles_quickly, is_compiled
from cnossos_kernels.receiver import compute_receivers
from cnossos_kernels.scene.tables import (
    GOAL,
    RECEIVER,
    Change,
    Records,
    Scene,
    Settings,
    StoredTransmissions,
)
from cnossos_kernels.scene.workspace import Workspace, WorkspaceFull, new_workspace

Energy = NDArray[np.float32]  # (receiver, period, band), unweighted; 0 is silence
Work = NDArray[np.int64]  # per counter

# What the kernels count, and about how many nanoseconds each takes on one core. Budgets are set
# in these terms and not by the clock, so that a run does the same on a busy machine.
_COST_NS = {
    "traced_legs": 100,
    "walked_cells": 140,
    "met_faces": 110,
    "found_paths": 110,
    "evaluated_paths": 2500,
}
COUNTERS = tuple(_COST_NS)
_FIRST_WORKSPACE_SIZE = 4096

_log = logging.getLogger("cnossos_grid")


class Traced(NamedTuple):
    energy: Energy
    work: Work
    packed: Packed  # empty unless asked for


NO_CHANGE = Change(
    goals=np.zeros(0, GOAL),
    error_of_level=0.0,
    a_weighting=A_WEIGHTING.astype(np.float32),
    other_receivers=np.zeros(0, RECEIVER),
    other_edge=np.zeros(0, np.int32),
    segments=np.zeros((0, 4)),
)


@dataclass(frozen=True)
class Tracing:
    """The task of computing a tile's receivers from nothing."""

    surroundings: Surroundings
    settings: Settings
    keep: bool

    batch_size = 32

    @property
    def count(self) -> int:
        return len(self.surroundings.receivers)

    def prepare(self) -> Callable[[slice], Traced]:
        scene, receivers = self.surroundings.scene(), self.surroundings.receivers
        return lambda rows: trace(scene, self.settings, receivers[rows], keep=self.keep)


def no_work() -> Work:
    return np.zeros(len(COUNTERS), np.int64)


def work_of(workspace: Workspace) -> Work:
    return np.array([workspace.tally[0][name] for name in COUNTERS])


def no_energy(count: int) -> Energy:
    return np.zeros((count, len(PERIODS), len(BANDS_HZ)), np.float32)


def cost_s(work: Work) -> float:
    return float(work @ list(_COST_NS.values())) / 1e9


def load_kernels(settings: Settings) -> None:
    """Load the kernels from their cache, or compile them."""
    if not is_compiled() and compiles_quickly():
        _log.info("Compiling the kernels, once for this release. That takes under a minute.")
    elif not is_compiled():
        _log.info(
            "Compiling the kernels. That takes some minutes with this version of Numba, and they "
            "may run more slowly. To install the tested one: %s",
            INSTALL_TESTED_NUMBA,
        )
    nothing = Surroundings.of_nothing()
    trace(nothing.scene(), settings, nothing.receivers, keep=False)


def trace(scene: Scene, settings: Settings, receivers: Records, *, keep: bool) -> Traced:
    energy, workspace, kept = run_kernels(scene, settings, receivers, keep=keep)
    return Traced(energy, work_of(workspace), pack(kept))


def run_kernels(
    scene: Scene,
    settings: Settings,
    receivers: Records,
    *,
    keep: bool,
    log: bool = False,
    other: Scene | None = None,
    change: Change = NO_CHANGE,
) -> tuple[Energy, Workspace, StoredTransmissions]:
    """With a larger workspace each time that it is full."""
    size = _FIRST_WORKSPACE_SIZE
    receivers = np.require(receivers, RECEIVER, ["C", "W", "A"])
    keys = len(scene.sources) * settings.favourable.shape[1]
    while True:
        workspace = new_workspace(size, keys, len(scene.outlines.sides), with_log=log)
        kept = _transmission_buffer(len(receivers) if keep else 0, min(size // 8, keys + 1))
        energy = no_energy(len(receivers))
        try:
            compute_receivers(
                scene, other or scene, settings, change, workspace, receivers, energy, kept
            )
            break
        except WorkspaceFull:
            size *= 4
    if len(failed := receivers[~np.isfinite(energy).all(axis=(1, 2))]):
        raise FloatingPointError(f"no finite level at {failed[0]['x']:.2f}, {failed[0]['y']:.2f}")
    return energy, workspace, kept


def join(parts: list[Traced]) -> Traced:
    packed = join_paths([part.packed for part in parts])
    work = np.sum([part.work for part in parts], axis=0)
    return Traced(np.concatenate([part.energy for part in parts]), work, packed)


def _transmission_buffer(receivers: int, rows_each: int) -> StoredTransmissions:
    rows = receivers * rows_each
    passed = np.empty((rows, 2, len(BANDS_HZ)), np.float32)
    return StoredTransmissions(np.zeros(receivers, np.int64), np.empty(rows, np.int64), passed)
