"""Values per cell of a grid, read and written by window, in memory or in a scratch file."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import DTypeLike, NDArray

from cnossos_grid.levels.grid import Grid, Window


class CellStore(Protocol):
    """Arrays are (row, column, value). What was never written is zero."""

    def read(self, window: Window) -> NDArray[Any]:
        """A copy."""

    def write(self, window: Window, values: NDArray[Any]) -> None: ...


def cell_store(grid: Grid, depth: int, dtype: DTypeLike, path: Path | None) -> CellStore:
    return _InMemory(grid, depth, dtype) if path is None else _OnDisk(grid, depth, dtype, path)


class _InMemory:
    def __init__(self, grid: Grid, depth: int, dtype: DTypeLike) -> None:
        self._values = np.zeros((*grid.shape, depth), dtype)

    def read(self, window: Window) -> NDArray[Any]:
        return self._values[window].copy()

    def write(self, window: Window, values: NDArray[Any]) -> None:
        self._values[window] = values


class _OnDisk:
    """A sparse file, row by row.

    It is not memory-mapped: mapped pages count as the process's memory, and on a full disk they
    end it with SIGBUS where a write raises an error.
    """

    def __init__(self, grid: Grid, depth: int, dtype: DTypeLike, path: Path) -> None:
        self._columns, self._depth, self._dtype = grid.columns, depth, np.dtype(dtype)
        self._path = path
        path.write_bytes(b"")

    def read(self, window: Window) -> NDArray[Any]:
        values = np.zeros((*window.shape, self._depth), self._dtype)
        with self._path.open("rb") as file:
            for row, offset in zip(values, self._offsets(window), strict=True):
                file.seek(offset)
                file.readinto(row.data)  # leaves zeros beyond the file's end
        return values

    def write(self, window: Window, values: NDArray[Any]) -> None:
        rows = np.ascontiguousarray(values, self._dtype)
        with self._path.open("r+b") as file:
            for row, offset in zip(rows, self._offsets(window), strict=True):
                file.seek(offset)
                file.write(row.data)

    def _offsets(self, window: Window) -> Iterator[int]:
        cell_bytes = self._depth * self._dtype.itemsize
        for row in range(window.rows.start, window.rows.stop):
            yield (row * self._columns + window.columns.start) * cell_bytes
