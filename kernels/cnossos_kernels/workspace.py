"""Scratch arrays for one thread. Kernels never allocate: a full array raises, and Python retries.

Along a path, u is the unfolded horizontal distance from the receiver.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cnossos_kernels.compiling import inline
from cnossos_kernels.lanes import WIDTH
from cnossos_kernels.scene import BAND_COUNT, PERIOD_COUNT, Records, f4, f8, flag, i4, i8, record

SECTORS = 64
RINGS = 64
STRATA = 16
MAX_REFLECTIONS = 3


class WorkspaceFull(Exception):
    """A scratch array is too small for this receiver."""


# A straight part of a ray of the fan: from the receiver, or onwards from a reflection.
LEG = record(
    x=f8,
    y=f8,
    east=f8,
    north=f8,
    u=f8,
    bearing_turns=f8,
    survival=f8,  # the probability that thinning lets a ray get this far
    lot=f8,  # the ray goes on while its lot is below its survival
    screening_m=f8,  # the largest path difference so far, seen from the receiver
    # The ray passes below the reflector's top only if all beyond lies under this line.
    ceiling_z=f8,
    ceiling_slope=f8,
    reflectance=(f4, WIDTH),
    top_count=i8,  # how many of the ray's tops lie before the leg
    parent=i8,
    edge=i8,
    order=i8,
)

# A piece of a line source that a leg has found.
PIECE = record(
    x=f8,
    y=f8,
    z=f8,  # a height or an altitude, as the source has it
    u=f8,
    weight_m=f8,  # its length, over the probability of being found and chosen
    estimate=f8,
    leg=i8,
    source=i8,
    stratum=i8,
    is_on_ray=flag,
)

CROSSING = record(u=f8, along=f8, edge=i8, to_left=flag)
WAYPOINT = record(x=f8, y=f8, u=f8, along=f8, edge=i8)
GROUND_POINT = record(u=f8, z=f8, is_convex=flag)

# The running integrals from the receiver to u, of the surface z, of u z and of G.
_INTEGRALS: dict[str, Any] = {"area": f8, "moment": f8, "g_sum": f8}
SPAN = record(u=f8, z=f8, slope=f8, g=f8, **_INTEGRALS)  # a straight part of the surface
CORNER = record(u=f8, z=f8, **_INTEGRALS)  # a point that may diffract
REFLECTOR = record(u=f8, top_z=f8, edge=i8)

TALLY = record(
    legs=i8,
    pieces=i8,
    sources=i8,
    estimate=f8,
    period_estimate=(f8, PERIOD_COUNT),
    period_emphasis=(f8, PERIOD_COUNT),  # weighted once more by the share; see sampling.py
    # Totals over all receivers.
    traced_legs=i8,
    found_paths=i8,
    evaluated_paths=i8,
)


class Search(NamedTuple):
    legs: Records
    pending: NDArray[np.int64]  # stack of legs still to trace
    pieces: Records
    hits: Records
    top_u: NDArray[np.float32]
    top_z: NDArray[np.float32]  # above the receiver
    top_survival: NDArray[np.float32]  # of the ray beyond that top
    ahead: NDArray[np.float32]  # (ring, sector); see outlook.py
    strata: NDArray[np.float64]


class Profile(NamedTuple):
    route: Records  # receiver, reflection points, source
    reflectors: Records
    crossings: Records
    ground: Records
    spans: Records
    corners: Records
    hull: NDArray[np.int64]


class Transmissions(NamedTuple):
    """What reaches one receiver per unit power of each source that it hears."""

    slot_of_source: NDArray[np.int32]  # -1 where not heard
    source: NDArray[np.int32]
    homogeneous: NDArray[np.float32]  # (slot, band)
    favourable: NDArray[np.float32]


class Workspace(NamedTuple):
    search: Search
    profile: Profile
    heard: Transmissions
    tally: Records  # one row


def new_workspace(size: int, source_count: int) -> Workspace:
    """Room for `size` points along a path, and for legs and pieces in proportion."""
    return Workspace(
        Search(
            legs=np.empty(4 * size, LEG),
            pending=np.empty(4 * size, i8),
            pieces=np.empty(4 * size, PIECE),
            hits=np.empty(size, CROSSING),
            top_u=np.zeros(size + WIDTH, f4),
            top_z=np.zeros(size + WIDTH, f4),
            top_survival=np.zeros(size, f4),
            ahead=np.zeros((RINGS + 1, SECTORS), f4),
            strata=np.zeros(STRATA),
        ),
        Profile(
            route=np.empty(MAX_REFLECTIONS + 2, WAYPOINT),
            reflectors=np.empty(MAX_REFLECTIONS, REFLECTOR),
            crossings=np.empty(size, CROSSING),
            ground=np.empty(size, GROUND_POINT),
            # Each crossing and ground point adds at most one of these, so they cannot overflow.
            spans=np.empty(2 * size + 1, SPAN),
            corners=np.empty(2 * size + 1, CORNER),
            hull=np.empty(2 * size + 1, i8),
        ),
        Transmissions(
            slot_of_source=np.full(source_count, -1, i8),
            source=np.empty(source_count, i4),
            homogeneous=np.empty((source_count, BAND_COUNT), f4),
            favourable=np.empty((source_count, BAND_COUNT), f4),
        ),
        np.zeros(1, TALLY),
    )


@inline
def check_room(array: NDArray[Any], used: int) -> None:
    if used >= len(array):
        raise WorkspaceFull
