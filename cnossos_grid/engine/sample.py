"""Recompute a few receivers without shortcuts, so that a run can state its own error.

The points are those of ISO 17534-1, Annex C: at even steps through the receivers, and at least
2 m from sources and obstacles. A point that is too close, or silent, gives way to the next one.
"""

from collections import Counter
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cnossos_grid.engine.settings import EFFORTS
from cnossos_grid.engine.tracing import Energy, Work, cost_s, no_energy, trace
from cnossos_grid.scene import World
from cnossos_kernels.scene import Records, Settings

_CLEARANCE_M = 2.0
_FEWEST_POINTS = 20
_RECEIVERS_PER_POINT = 100
_ALTERNATIVES = 12
# Shares of the run's own work. The larger one, or a second, may go on reaching 20 points.
_SHARE, _SHARE_FOR_FEWEST, _FOR_FEWEST_S = 0.03, 0.06, 1.0
_POINTS_AT_ONCE = 4


@dataclass(frozen=True)
class Sample:
    rows: NDArray[np.intp]
    by_kind: dict[str, Energy]  # with accuracy "reference"


def recompute_sample(
    world: World,
    settings: Settings,
    receivers: Records,
    is_audible: NDArray[np.bool_],
    run_work: Work,
    pool: Executor,
) -> Sample:
    settings = settings._replace(effort=EFFORTS["reference"])
    candidates = np.flatnonzero(is_audible)
    places = list(_spread_order(len(candidates)))

    def recompute(place: range) -> tuple[int, dict[str, Energy], Work]:
        options = candidates[place.start : place.stop]
        # Where all stand at a wall, as façade points do, they are the sample all the same.
        clear = (row for row in options if world.is_clear(receivers[row], _CLEARANCE_M))
        row = next(clear, options[0])
        energies, work = {}, Counter[str]()
        for kind in world.sources:
            energies[kind] = no_energy(1)
            if scene := world.scene(kind, receivers[[row]], settings):
                energies[kind], done = trace(scene, settings, receivers[[row]])
                work += done
        return row, energies, work

    results: list[tuple[int, dict[str, Energy], Work]] = []
    while count := _affordable(len(results), len(places), run_work, [r[2] for r in results]):
        results += pool.map(recompute, places[len(results) : len(results) + count])
    by_kind = {
        kind: np.concatenate([no_energy(0), *(energies[kind] for _, energies, _ in results)])
        for kind in world.sources
    }
    return Sample(np.array([row for row, _, _ in results], np.intp), by_kind)


def _spread_order(count: int) -> Iterator[range]:
    """Each point's choice of receivers, in an order in which any first few are spread evenly."""
    points = min(max(_FEWEST_POINTS, count // _RECEIVERS_PER_POINT), count)
    starts = [(2 * number + 1) * count // (2 * points) for number in range(points)] + [count]
    for number in sorted(range(points), key=lambda number: f"{number:032b}"[::-1]):
        yield range(starts[number], min(starts[number] + _ALTERNATIVES, starts[number + 1]))


def _affordable(done: int, wanted: int, run_work: Work, sample_work: list[Work]) -> int:
    """How many more points to recompute next."""
    run_s, spent_s = cost_s(run_work), sum(cost_s(work) for work in sample_work)
    budget_s = _SHARE * run_s
    if done < _FEWEST_POINTS:
        budget_s = max(_SHARE_FOR_FEWEST * run_s, _FOR_FEWEST_S)
    return min(_POINTS_AT_ONCE, wanted - done) if spent_s < budget_s else 0
