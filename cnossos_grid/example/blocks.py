"""Buildings for street blocks. A block is a quadrilateral: (block, 4, 2), from the south-west."""

import numpy as np
import shapely

from cnossos_grid.example.parts import Floats, Table, houses, join, rectangles, select, table

_HOUSES_PER_SIDE = 4  # between the two corner houses
_GAP_SHARE = 0.04  # of plots left open, which lets the street's noise into a courtyard
_ONE_BUILDING_SHARE = 0.08  # of blocks built as a single ring, as schools and offices are
_LOTS_PER_SIDE = 4


def within(blocks: Floats, u: Floats, v: Floats) -> Floats:
    """The points (block, point, 2) at shares u eastward and v northward, each (block, point)."""
    u, v = u[..., None], v[..., None]
    south_west, south_east, north_east, north_west = blocks.transpose(1, 0, 2)[:, :, None]
    south = south_west * (1 - u) + south_east * u
    north = north_west * (1 - u) + north_east * u
    return south * (1 - v) + north * v


def inset(blocks: Floats, distance_m: float | Floats) -> Floats:
    """Smaller blocks, with their sides moved in by about the given distance."""
    u, v = distance_m / _sides_m(blocks)
    return within(
        blocks, np.column_stack([u, 1 - u, 1 - u, u]), np.column_stack([v, v, 1 - v, 1 - v])
    )


def perimeter_blocks(blocks: Floats, centrality: Floats, rng: np.random.Generator) -> Table:
    """Rings of adjoining houses around courtyards, taller towards the centre of town."""
    count = len(blocks)
    depth_m = rng.uniform(10.5, 13.5, count)
    eaves_m = 12 + 8 * centrality + rng.uniform(-1.5, 1.5, count)
    single = rng.random(count) < _ONE_BUILDING_SHARE
    rings = shapely.polygons(
        blocks[single], holes=shapely.linearrings(inset(blocks, depth_m)[single])[:, None]
    )
    return join(
        [
            table(rings, height=np.round(eaves_m[single], 1)),
            _terraces(blocks[~single], depth_m[~single], eaves_m[~single], rng),
        ]
    )


def detached_houses(blocks: Floats, rng: np.random.Generator) -> Table:
    """Houses along the four streets of each block, with gardens between and behind them."""
    column, row = np.indices((_LOTS_PER_SIDE, _LOTS_PER_SIDE)).reshape(2, -1)
    on_street = (np.minimum(column, row) == 0) | (np.maximum(column, row) == _LOTS_PER_SIDE - 1)
    shape = (len(blocks), int(on_street.sum()))
    # Houses stray from the middle of their lot only as far as it leaves them room.
    room = np.clip(1 - 15 * _LOTS_PER_SIDE / _sides_m(blocks), 0, None)[..., None] / 2
    u, v = (
        (lot[on_street] + 0.5 + rng.uniform(-1, 1, shape) * play) / _LOTS_PER_SIDE
        for lot, play in zip((column, row), room, strict=True)
    )
    built = rng.random(shape) < 0.85
    angle_rad = _bearing_rad(blocks)[:, None] + rng.integers(0, 2, shape) * np.pi / 2
    return houses(within(blocks, u, v)[built], angle_rad[built], rng)


def halls(blocks: Floats, rng: np.random.Generator) -> Table:
    """One warehouse or workshop per block."""
    length_m, width_m = _sides_m(blocks) * rng.uniform(0.45, 0.8, (2, len(blocks)))
    footprints = rectangles(blocks.mean(axis=1), _bearing_rad(blocks), length_m, width_m)
    return table(footprints, height=np.round(rng.uniform(7, 12, len(blocks)), 1))


def _terraces(blocks: Floats, depth_m: Floats, eaves_m: Floats, rng: np.random.Generator) -> Table:
    """Neighbours take their corners from the same shares, so they share walls exactly."""
    du, dv = (depth_m / _sides_m(blocks))[..., None]
    zero, one = np.zeros_like(du), np.ones_like(du)
    plots = []  # west, east, south and north limits, each (block, house)
    for south, north in ((zero, dv), (1 - dv, one)):
        walls = np.hstack([zero, _party_walls(du, rng), one])
        plots.append(np.broadcast_arrays(walls[:, :-1], walls[:, 1:], south, north))
    for west, east in ((zero, du), (1 - du, one)):
        walls = _party_walls(dv, rng)
        plots.append(np.broadcast_arrays(west, east, walls[:, :-1], walls[:, 1:]))
    west, east, south, north = np.concatenate(plots, axis=2)
    limits = ((west, south), (east, south), (east, north), (west, north))
    corners = np.stack([within(blocks, u, v) for u, v in limits], axis=2)
    height_m = np.round(eaves_m[:, None] + rng.uniform(-3, 3, west.shape), 1)
    terraces = table(shapely.polygons(corners.reshape(-1, 4, 2)), height=height_m.ravel())
    return select(terraces, rng.random(west.size) >= _GAP_SHARE)


def _party_walls(corner: Floats, rng: np.random.Generator) -> Floats:
    """Shares along a side, from one corner house to the other, for plots of uneven width."""
    widths = rng.uniform(0.7, 1.3, (len(corner), _HOUSES_PER_SIDE))
    between = np.cumsum(widths, axis=1)[:, :-1] / widths.sum(axis=1, keepdims=True)
    return np.hstack([corner, corner + between * (1 - 2 * corner), 1 - corner])


def _sides_m(blocks: Floats) -> Floats:
    """(2, block): mean length eastward and northward."""
    south_west, south_east, north_east, north_west = blocks.transpose(1, 0, 2)
    eastward = south_east - south_west + north_east - north_west
    northward = north_west - south_west + north_east - south_east
    return np.linalg.norm([eastward, northward], axis=-1) / 2


def _bearing_rad(blocks: Floats) -> Floats:
    eastward = blocks[:, 1] - blocks[:, 0] + blocks[:, 2] - blocks[:, 3]
    return np.arctan2(eastward[:, 1], eastward[:, 0])
