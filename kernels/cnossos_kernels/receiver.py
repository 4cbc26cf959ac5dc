"""The one way from a scene to the energy at receivers."""

import numpy as np
from numpy.typing import NDArray

from cnossos_kernels.compiling import entry, inline
from cnossos_kernels.lanes import load, splat, store
from cnossos_kernels.lines import hear_lines
from cnossos_kernels.path import forget
from cnossos_kernels.points import hear_points
from cnossos_kernels.scene import BAND_COUNT, PERIOD_COUNT, Kept, Records, Scene, Settings
from cnossos_kernels.terrain import ground_altitude
from cnossos_kernels.workspace import Transmissions, Workspace, check_room


@inline
def _sum_sources(
    sources: Records,
    settings: Settings,
    heard: Transmissions,
    count: int,
    energy: NDArray[np.float32],
) -> None:
    """The long-term energy per period and band: propagation is linear in source power."""
    for period in range(PERIOD_COUNT):
        summed = splat(0.0)
        for slot in range(count):
            source, sector = divmod(heard.key[slot], settings.favourable.shape[1])
            share = settings.favourable[period, sector]
            passed = share * load(heard.favourable, slot * BAND_COUNT)
            passed += (1 - share) * load(heard.homogeneous, slot * BAND_COUNT)
            summed += passed * load(sources[source].power, period * BAND_COUNT)
        store(energy, period * BAND_COUNT, summed)


@inline
def _keep(heard: Transmissions, count: int, kept: Kept, first: int) -> None:
    check_room(kept.key, first + count)
    for slot in range(count):
        kept.key[first + slot], place = heard.key[slot], 2 * (first + slot) * BAND_COUNT
        store(kept.passed, place, load(heard.homogeneous, slot * BAND_COUNT))
        store(kept.passed, place + BAND_COUNT, load(heard.favourable, slot * BAND_COUNT))


@entry
def compute_receivers(
    scene: Scene,
    settings: Settings,
    work: Workspace,
    receivers: Records,
    energy: NDArray[np.float32],
    kept: Kept,
) -> None:
    """Fill energy[receiver, period, band], and `kept` if it has receivers.

    After WorkspaceFull, call again with a larger workspace and more room in `kept`.
    """
    tally, start, kept_rows = work.tally[0], work.profile.route[0], 0
    for number in range(len(receivers)):
        receiver = receivers[number]
        start.x, start.y, start.u, start.edge = receiver.x, receiver.y, 0.0, -1
        tally.ground_z = ground_altitude(scene.terrain, receiver.x, receiver.y)
        if scene.line_count > 0:
            hear_lines(scene, settings, work, receiver)
        hear_points(scene, settings, work, receiver)
        _sum_sources(scene.sources, settings, work.heard, tally.keys, energy[number])
        if len(kept.rows) > 0:
            _keep(work.heard, tally.keys, kept, kept_rows)
            kept.rows[number] = tally.keys
            kept_rows += tally.keys
        forget(work.heard, tally)
