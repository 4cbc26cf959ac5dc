"""Polygons around the cells of equal value, in columns and rows."""

import numpy as np
import shapely
from numpy.typing import NDArray
from rasterio import features

from cnossos_grid.arrays import Flags, Geometries, Rows

# Polygons end at the borders of blocks of this many cells a side. That keeps each one simple, and
# the same whichever part of the raster is read.
BLOCK = 128
NO_LABEL = -1


def whole_blocks(cells: slice, size: int) -> slice:
    """With a cell to spare, so that the outermost borders lie beyond `cells`."""
    first, stop = max(cells.start - 1, 0) // BLOCK, cells.stop // BLOCK + 1
    return slice(first * BLOCK, min(stop * BLOCK, size))


def outlines(labels: NDArray[np.int32], top: int, left: int) -> tuple[Geometries, Rows]:
    """The polygons and their labels. The first cell is in row `top` and column `left`."""
    rings, owners = [], []
    found: list[int] = []
    for row in range(0, labels.shape[0], BLOCK):
        for column in range(0, labels.shape[1], BLOCK):
            block = np.ascontiguousarray(labels[row : row + BLOCK, column : column + BLOCK])
            for shape, label in features.shapes(block, block != NO_LABEL):
                rings += [np.add(ring, (left + column, top + row)) for ring in shape["coordinates"]]
                owners += [len(found)] * len(shape["coordinates"])
                found.append(int(label))
    if not found:
        return np.empty(0, object), np.empty(0, np.int64)
    ring = np.repeat(np.arange(len(rings)), [len(each) for each in rings])
    closed = shapely.linearrings(np.concatenate(rings), indices=ring)
    return shapely.polygons(closed, indices=owners), np.array(found)


def corners_between(labels: NDArray[np.int32], top: int, left: int) -> Flags:
    """Where four cells meet, whether any of `outlines` turns there.

    `labels` has a rim of one cell. The first cell within it is in row `top` and column `left`.
    """
    row, column = (
        np.arange(first - 1, first - 1 + size, dtype=np.int32) // BLOCK % 2
        for first, size in zip((top, left), labels.shape, strict=True)
    )
    zone = np.where(labels == NO_LABEL, NO_LABEL, 4 * labels + 2 * row[:, None] + column)
    along_row, along_column = zone[:, :-1] == zone[:, 1:], zone[:-1] == zone[1:]
    is_straight = (along_row[:-1] & along_row[1:]) | (along_column[:, :-1] & along_column[:, 1:])
    return np.asarray(~is_straight)


def with_shared_corners(polygons: Geometries, is_corner: Flags, top: int, left: int) -> Geometries:
    """Each side gets the corners of its neighbours, or reprojection would open slivers there."""
    if not len(polygons):
        return polygons
    rings, polygon = shapely.get_rings(polygons, return_index=True)
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    place = xy.astype(np.int32)
    side = np.diff(place, axis=0, append=place[:1]) * (np.diff(ring, append=-1) == 0)[:, None]
    steps = np.abs(side).sum(axis=1).clip(min=1)
    start = np.repeat(np.arange(len(place)), steps)
    step = (np.arange(len(start)) - (np.cumsum(steps) - steps)[start]).astype(np.int32)
    passed = place[start] + np.sign(side)[start] * step[:, None]
    is_kept = is_corner[passed[:, 1] - top, passed[:, 0] - left] | (step == 0)
    closed = shapely.linearrings(passed[is_kept], indices=ring[start[is_kept]])
    return shapely.polygons(closed, indices=polygon)
