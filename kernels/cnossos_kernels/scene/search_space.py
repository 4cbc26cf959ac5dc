"""The scratch arrays of the search for paths from line sources."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cnossos_kernels.scene.tables import (
    BLOCK,
    Records,
    aligned_empty,
    f4,
    f8,
    flag,
    i4,
    i8,
    padded_record,
    record,
    u4,
)
from cnossos_kernels.simd.lanes import WIDTH
from cnossos_kernels.sizes import SECTORS

# A stratum is the sum of these flags and a distance class from 0 to 3.
SCREENED, MIRRORED, STRATA = 8, 4, 16
USUAL_REFLECTANCE = 0.9  # of a façade
_EIGHT = BY_PERIOD = (f4, WIDTH)

# A straight part of a ray of the fan: from the receiver, or onwards from a reflection.
# In the search, z counts from the receiver.
LEG = padded_record(
    skyline_u=_EIGHT,  # see search/skyline.py
    skyline_z=_EIGHT,
    reflectance=_EIGHT,
    # In the float32 in which blocks are tested.
    heading_east=f4,
    heading_north=f4,
    start_u=f4,
    u_end=f4,
    # Of the cell in hand:
    corner_u=f4,  # its south-west corner, along the leg and to the left of it
    corner_v=f4,
    step_in=f4,
    step_out=f4,
    step_half_width=f4,
    found_share=f4,  # the probability that the leg collects a line of the ray's wedge here
    energy_to_chance=f4,  # of keeping such a line
    next_random=f4,
    onward_energy=f4,  # per radian, in the free field, from beyond the cell
    tops=i4,  # how many the leg crosses here, and the end of their rows
    stop_top=i4,
    # Of the whole leg:
    edge=i4,  # its reflector, or -1
    order=i8,
    faces=i4,  # how many it has passed
    # The ray passes below the reflector's top only if all beyond lies under this line.
    ceiling_z=f4,
    ceiling_slope=f4,
    screening_m=f4,  # the largest path difference so far, seen from the receiver
    spread=f4,  # half the width of the wedge that the ray stands for, over u
    half_width=f4,  # likewise, of the wedge in which it collects lines
    energy_to_survival=f4,  # the survival that a unit of energy per radian ahead earns
    survival=f4,  # the probability that thinning lets a ray get this far
    stray=f4,  # see search/importance.py
    wall_reflectance=f4,  # of the last barrier, or a usual façade
    touch_u=f4,  # paths that are shorter meet no changed edge; see search/touching.py
    relevance=f4,  # about how likely its reflections are to meet one
    random_number=f8,  # the ray goes on while this is below `survival`
    bearing_turns=f8,
    # As in the Ray and the Walk of scene/cells.py.
    x=f8,
    y=f8,
    east=f8,
    north=f8,
    u=f8,
    column=i8,
    row=i8,
    u_in=f8,
    u_out=f8,
    per_east=f8,
    per_north=f8,
    leaves_sideways=flag,
    meets_barrier=flag,  # in the cell
    cell=i4,
    sector=i4,
    viewpoint=i8,  # of the importance map, where it leaves the cell
    parent=i4,
    ray=u4,  # of the fan
    first_piece=i4,  # of those chosen for evaluation, or -1
)

# The segments that are near a leg, as the bits of up to eight blocks in a row.
NEAR = record(lanes=i8, leg=u4, first_block=u4)

# Eight segments of lines that may lie in the wedges of their legs.
CANDIDATES = padded_record(
    **dict.fromkeys(("u0", "v0", "u1", "v1", "power", "half_width", "u_in", "u_out"), _EIGHT),
    energy_to_chance=_EIGHT,
    random_number=_EIGHT,
    source=(u4, WIDTH),
    leg=(u4, WIDTH),
    first=_EIGHT,
    last=_EIGHT,
    chance=_EIGHT,
    kept=i8,  # as bits
)

# A wall that faces a leg.
FACE = record(
    u=f4,
    top_z=f4,
    edge=u4,
    leg=u4,
    # Of the leg that would leave it:
    slope=f4,
    screening_m=f4,
    survival=f4,
    random_number=f8,
)

# Where a leg's wedge holds part of a line. Places along a line run from 0 to 1.
INTERCEPT = record(first=f8, last=f8, crossing=f8, u0=f8, u1=f8, chance=f8, source=u4, leg=u4)

# The estimates of what a ray of the fan has found.
RAY_ENERGY = record(direct=BY_PERIOD, mirrored=BY_PERIOD, free_field=f4, sector=i4)

# A direction from the receiver: see search/aiming.py.
SECTOR = record(
    importance=f8, roughness=f8, found=f8, share=f8, share_before=f8, focus=f8, relevance=f8
)

# A piece of a line, short enough to have one estimate.
PIECE = record(
    first=f8,
    last=f8,
    along=f8,  # where it is evaluated, if as one path
    u=f8,
    weight_m=f8,  # its length, over the probability of being found and chosen
    estimate=f4,
    chance=f4,  # of being chosen
    parts=i4,  # as how many paths it is evaluated
    leg=u4,
    source=i8,
    next_piece=i4,  # that is chosen on the same leg, or -1
    pair=i4,  # its row of the workspace's pairs
    stratum=np.int8,
    is_on_ray=flag,
)


class Wave(NamedTuple):
    """What the live legs meet in one step, in which each of them crosses one cell."""

    live: NDArray[np.uint32]
    near_walls: Records
    near_lines: Records
    candidates: Records
    kept_faces: NDArray[np.uint32]
    top_u: NDArray[np.float32]  # roof edges and barriers
    top_z: NDArray[np.float32]
    top_leg: NDArray[np.uint32]
    faces: Records
    intercepts: Records


class Search(NamedTuple):
    wave: Wave
    legs: Records
    pieces: Records
    rays: Records
    sectors: Records
    strata: NDArray[np.float64]
    changed: Records  # blocks of the edges that differ from another scene


def new_search(size: int) -> Search:
    return Search(
        wave=Wave(
            live=np.empty(size, u4),
            near_walls=np.empty(size, NEAR),
            near_lines=np.empty(size, NEAR),
            candidates=aligned_empty(size // 2, CANDIDATES),
            kept_faces=np.empty(2 * size, u4),
            top_u=np.zeros(2 * size, f4),
            top_z=np.zeros(2 * size, f4),
            top_leg=np.empty(2 * size, u4),
            faces=np.empty(2 * size, FACE),
            intercepts=np.empty(4 * size, INTERCEPT),
        ),
        legs=aligned_empty(4 * size, LEG),
        pieces=np.empty(16 * size, PIECE),
        rays=np.empty(size, RAY_ENERGY),
        sectors=np.zeros(SECTORS, SECTOR),
        strata=np.zeros(STRATA),
        changed=aligned_empty(size // 32, BLOCK),
    )
