"""Continuing a triangulation outwards, so that no path ever leaves it."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from cnossos_grid.terrain.mesh import Integers, Mesh, side_keys

Floats = NDArray[np.float64]

# A triangle on the hull is a sliver if it is lower than this share of its outer side.
_SLIVER_RATIO = 0.01
_FAN_STEP_RAD = np.pi / 4
_LEAST_GAP_M = 1.0  # between outer vertices, below which two become one


def peel_slivers(mesh: Mesh, hull: list[int], fixed_keys: Integers) -> list[list[int]]:
    """Remove slivers along the hull. Returns, per hull side, the border that now lies behind it.

    Where the border of the data is almost straight, its hull joins vertices that are far apart.
    That would put a cliff along the edge, with the wrong altitudes beyond it. `fixed_keys` are the
    sorted keys of the sides that must stay, lower vertex first.
    """

    def is_fixed(a: int, b: int) -> bool:
        key = side_keys(np.array(min(a, b)), np.array(max(a, b)))
        return bool(key in fixed_keys[np.searchsorted(fixed_keys, key) :][:1])

    on_border, chains = set(hull), []
    for start, end in pairwise([*hull, hull[0]]):
        chain, ahead = [start], [end]
        while ahead:
            a, b = chain[-1], ahead[-1]
            apex = mesh.star(a)[b]
            if (
                apex not in on_border
                and mesh.turn(a, b, apex) < _SLIVER_RATIO * mesh.dot(a, b, a, b)
                # The border must advance along the hull side, to be continued at right angles.
                and mesh.dot(start, end, a, apex) > 0 < mesh.dot(start, end, apex, b)
                and not is_fixed(a, b)
            ):
                mesh.remove(a, b, apex)
                on_border.add(apex)
                ahead.append(apex)
            else:
                chain.append(ahead.pop())
        chains.append(chain)
    return chains


def build_skirt(
    vertices: Floats, chains: list[list[int]], margin_m: float
) -> tuple[Floats, Integers]:
    """New vertices `margin_m` outside the hull, numbered after the old ones, and new triangles.

    Each side of the border is drawn out at right angles to the hull, and each corner fans out.
    """
    ends = vertices[[(chain[0], chain[-1]) for chain in chains], :2]
    dx, dy = (ends[:, 1] - ends[:, 0]).T
    outward_rad = np.arctan2(-dx, dy)
    corner_rad = (outward_rad - np.roll(outward_rad, 1) + np.pi) % (2 * np.pi) - np.pi

    spokes: list[tuple[int, Floats]] = []  # a border vertex and its outer point, anticlockwise
    for chain, angle, corner in zip(chains, outward_rad, corner_rad, strict=True):
        origin = vertices[chain[0], :2]
        steps = int(np.ceil(corner / _FAN_STEP_RAD)) if corner * margin_m > _LEAST_GAP_M else 0
        for fan in np.linspace(angle - corner, angle, steps, endpoint=False):
            spokes.append((chain[0], origin + margin_m * np.array([np.cos(fan), np.sin(fan)])))
        normal = np.array([np.cos(angle), np.sin(angle)])
        for vertex in chain[:-1]:  # the last one starts the next chain
            inset_m = (origin - vertices[vertex, :2]) @ normal
            spokes.append((vertex, vertices[vertex, :2] + (margin_m + inset_m) * normal))

    inner = np.array([vertex for vertex, _ in spokes])
    outer = len(vertices) + np.arange(len(spokes))
    next_inner, next_outer = np.roll(inner, -1), np.roll(outer, -1)
    triangles = np.concatenate(
        [
            np.column_stack([inner, outer, next_outer]),
            np.column_stack([inner, next_outer, next_inner])[inner != next_inner],
        ]
    )
    return np.column_stack([[xy for _, xy in spokes], vertices[inner, 2]]), triangles
