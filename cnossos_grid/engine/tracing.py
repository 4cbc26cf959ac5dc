"""The call into the kernels."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from cnossos_grid.bands import BANDS_HZ, PERIODS
from cnossos_kernels.receiver import compute_receivers
from cnossos_kernels.scene import Records, Scene, Settings
from cnossos_kernels.workspace import WorkspaceFull, new_workspace

Energy = NDArray[np.float32]  # (receiver, period, band), unweighted; 0 is silence
Work = Counter[str]

# What the kernels count, and about how many nanoseconds each takes on one core. Budgets are set
# in these terms and not by the clock, so that a run does the same on a busy machine.
_COST_NS = {
    "traced_legs": 150,
    "walked_cells": 170,
    "met_faces": 130,
    "found_paths": 140,
    "evaluated_paths": 1800,
}
_FIRST_WORKSPACE_SIZE = 4096


def no_energy(count: int) -> Energy:
    return np.zeros((count, len(PERIODS), len(BANDS_HZ)), np.float32)


def cost_s(work: Work) -> float:
    return sum(work[name] * cost for name, cost in _COST_NS.items()) / 1e9


def trace(scene: Scene, settings: Settings, receivers: Records) -> tuple[Energy, Work]:
    """Run the kernels, with a larger workspace each time that one fills up."""
    energy, size = no_energy(len(receivers)), _FIRST_WORKSPACE_SIZE
    while True:
        workspace = new_workspace(size, len(scene.sources))
        try:
            compute_receivers(scene, settings, workspace, receivers, energy)
            break
        except WorkspaceFull:
            size *= 4
    if len(failed := receivers[~np.isfinite(energy).all(axis=(1, 2))]):
        raise FloatingPointError(f"no finite level at {failed[0]['x']:.2f}, {failed[0]['y']:.2f}")
    return energy, Counter({name: int(workspace.tally[0][name]) for name in _COST_NS})
