"""A raster that is too large for memory, made block by block as windows of it are needed."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

Cells = NDArray[np.float32]

BLOCK = 512  # cells a side
_BLOCKS_KEPT = 128  # 128 MB


class Blocks:
    """Reads like a 2D array that is indexed by two slices within its shape."""

    def __init__(self, shape: tuple[int, int], make: Callable[[slice, slice], Cells]) -> None:
        self.shape, self.size = shape, shape[0] * shape[1]

        @lru_cache(_BLOCKS_KEPT)
        def block(top: int, left: int) -> Cells:
            bottom, right = min(top + BLOCK, shape[0]), min(left + BLOCK, shape[1])
            return make(slice(top, bottom), slice(left, right))

        self._block = block

    def __getitem__(self, window: tuple[slice, slice]) -> Cells:
        rows, columns = window
        cells = np.empty((rows.stop - rows.start, columns.stop - columns.start), np.float32)
        for top in range(rows.start - rows.start % BLOCK, rows.stop, BLOCK):
            for left in range(columns.start - columns.start % BLOCK, columns.stop, BLOCK):
                row, column = max(top, rows.start), max(left, columns.start)
                part = self._block(top, left)[
                    row - top : rows.stop - top, column - left : columns.stop - left
                ]
                row, column = row - rows.start, column - columns.start
                cells[row : row + part.shape[0], column : column + part.shape[1]] = part
        return cells
