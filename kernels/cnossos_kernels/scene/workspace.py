"""Scratch arrays for one thread. Kernels never allocate: a full array raises, and Python retries.

Along a path, u is the unfolded horizontal distance from the receiver.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cnossos_kernels.codes import TERM_COUNT
from cnossos_kernels.compiler.options import inline
from cnossos_kernels.scene.search_space import BY_PERIOD, STRATA, Search, new_search
from cnossos_kernels.scene.tables import (
    BAND_COUNT,
    PERIOD_COUNT,
    Records,
    f4,
    f8,
    flag,
    i8,
    record,
)
from cnossos_kernels.simd.lanes import WIDTH
from cnossos_kernels.sizes import SECTORS

MAX_REFLECTIONS = 3


class WorkspaceFull(Exception):
    """A scratch array is too small for this receiver."""


CROSSING = record(u=f8, along=f8, edge=i8, to_left=flag)
WAYPOINT = record(x=f8, y=f8, u=f8, along=f8, edge=i8)
GROUND_POINT = record(u=f8, z=f8, is_convex=flag)

# The running integrals from the receiver to u, of the surface z, of u z and of G.
_INTEGRALS: dict[str, Any] = {"area": f8, "moment": f8, "g_sum": f8}
SPAN = record(u=f8, z=f8, slope=f8, g=f8, **_INTEGRALS)  # a straight part of the surface
CORNER = record(u=f8, z=f8, **_INTEGRALS, ends_roof=flag)  # a point that may diffract
REFLECTOR = record(u=f8, top_z=f8, edge=i8)

# See evaluation/lateral_plane.py.
PIERCED = record(side=i8, rays=i8)  # a side in the way of the straight ray, or of both
REACHED = record(side=i8, hands=i8)
SECTION_CORNER = record(u=f8, z=f8)

# See methods/path_log.py. Pairs are per condition, and places are rows of the log's points.
BUNDLE = record(
    name=i8,
    key=i8,
    kind=i8,
    reflections=i8,
    pieces=i8,
    weight_m=f8,
    first_point=i8,
    points=i8,
    first_edge=(i8, 2),
    edges=(i8, 2),
    passed=(f4, 2 * TERM_COUNT * BAND_COUNT),
)
LOG_POINT = record(x=f8, y=f8, u=f8, z=f8)

# See evaluation/error.py.
ROUNDS = record(
    # Of the round in hand, as shares of its estimate.
    exact=BY_PERIOD,
    residuals=BY_PERIOD,
    last_ratio=(f4, STRATA * WIDTH),  # of energy to estimate, by stratum and period
    # Sums over the rounds that are done. Energies are weighted with each round's weight.
    size=f8,
    weight=f8,
    pieces=f8,
    energy=BY_PERIOD,
    expected=f8,  # what thinning is measured against
    by_sector=(f8, SECTORS),
    search_variance=BY_PERIOD,  # relative to the energy
    choice_variance=BY_PERIOD,
    seen_variance=f8,  # from one round to the next, and what their roughness foretold
    foreseen_variance=f8,
)

# A chosen piece's energy by period and band: in the searched scene, and as last evaluated.
_SPECTRA = (f4, PERIOD_COUNT * BAND_COUNT)
PAIR = record(own=_SPECTRA, latest=_SPECTRA, piece=i8)

TALLY = record(
    # Of the receiver in hand.
    ground_z=f8,
    keys=i8,
    wants_change=flag,
    changed_blocks=i8,  # with none, every path counts
    receiver_x=f8,
    receiver_y=f8,
    # Of its latest fan.
    legs=i8,
    faces=i8,
    pieces=i8,
    estimate=f8,
    profile_points=i8,
    random_number=f8,
    period_estimate=BY_PERIOD,
    period_emphasis=BY_PERIOD,  # weighted once more by the share; see search/sampling.py
    roughness=BY_PERIOD,  # the sum of squared second differences from ray to ray
    # Of all receivers so far.
    traced_legs=i8,
    walked_cells=i8,
    met_faces=i8,
    found_paths=i8,
    evaluated_paths=i8,
)


class Profile(NamedTuple):
    route: Records  # receiver, reflection points or corners in plan, source
    reflectors: Records
    crossings: Records
    ground: Records
    spans: Records
    corners: Records
    hull: NDArray[np.int64]
    terms: NDArray[np.float32]  # (condition, term, band) of the latest path


class Lateral(NamedTuple):
    pierced: Records
    reached: Records
    hands: NDArray[np.int8]  # per side of the scene: from which it has been reached
    corners: Records


class Transmissions(NamedTuple):
    """What reaches one receiver per unit power, by key: see tables.StoredTransmissions."""

    slot_of_key: NDArray[np.int64]  # -1 where there is none yet
    key: NDArray[np.int64]
    homogeneous: NDArray[np.float32]  # (slot, band)
    favourable: NDArray[np.float32]


class Log(NamedTuple):
    bundles: Records  # empty unless a receiver is being explained
    points: Records
    slots: NDArray[np.int64]  # a hash table of bundles
    counts: Records  # one row


class Workspace(NamedTuple):
    search: Search
    profile: Profile
    transmissions: Transmissions
    lateral: Lateral
    log: Log
    tally: Records  # one row
    rounds: Records  # one row
    pairs: Records


def new_workspace(
    size: int, key_count: int, side_count: int, *, with_log: bool = False
) -> Workspace:
    """Capacity for `size` points along a path, and for legs and pieces in proportion."""
    bundles = 16 * size * with_log
    return Workspace(
        new_search(size),
        Profile(
            route=np.empty(size, WAYPOINT),
            reflectors=np.empty(MAX_REFLECTIONS, REFLECTOR),
            crossings=np.empty(size, CROSSING),
            ground=np.empty(size, GROUND_POINT),
            # Each crossing and ground point adds at most one of these, so they cannot overflow.
            spans=np.empty(2 * size + 1, SPAN),
            corners=np.empty(2 * size + 1, CORNER),
            hull=np.empty(2 * size + 1, i8),
            terms=np.ones((2, TERM_COUNT, BAND_COUNT), f4),
        ),
        Transmissions(
            slot_of_key=np.full(key_count, -1, i8),
            key=np.empty(key_count, i8),
            homogeneous=np.empty((key_count, BAND_COUNT), f4),
            favourable=np.empty((key_count, BAND_COUNT), f4),
        ),
        Lateral(
            pierced=np.empty(size, PIERCED),
            reached=np.empty(size, REACHED),
            hands=np.zeros(side_count, np.int8),
            corners=np.empty(2 * size, SECTION_CORNER),
        ),
        Log(
            bundles=np.zeros(bundles, BUNDLE),
            points=np.empty(8 * bundles, LOG_POINT),
            slots=np.full(2 * bundles, -1, i8),
            counts=np.zeros(1, record(bundles=i8, points=i8)),
        ),
        np.zeros(1, TALLY),
        np.zeros(1, ROUNDS),
        np.empty(size, PAIR),
    )


@inline
def check_capacity(array: NDArray[Any], used: int) -> None:
    """Raise unless the array's last axis is longer than `used`."""
    if used >= array.shape[-1]:
        raise WorkspaceFull
