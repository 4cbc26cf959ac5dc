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
        share, summed = settings.favourable[period], splat(0.0)
        for slot in range(count):
            passed = share * load(heard.favourable, slot * BAND_COUNT)
            passed += (1 - share) * load(heard.homogeneous, slot * BAND_COUNT)
            summed += passed * load(sources[heard.source[slot]].power, period * BAND_COUNT)
        store(energy, period * BAND_COUNT, summed)


@inline
def _keep(heard: Transmissions, count: int, kept: Kept, first: int) -> None:
    check_room(kept.source, first + count)
    for slot in range(count):
        kept.source[first + slot], place = heard.source[slot], 2 * (first + slot) * BAND_COUNT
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
        _sum_sources(scene.sources, settings, work.heard, tally.sources, energy[number])
        if len(kept.rows) > 0:
            _keep(work.heard, tally.sources, kept, kept_rows)
            kept.rows[number] = tally.sources
            kept_rows += tally.sources
        forget(work.heard, tally)
