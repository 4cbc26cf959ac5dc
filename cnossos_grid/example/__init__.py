"""Generated landscapes, written as ordinary GIS files: the demo, and scenes for benchmarks."""

from cnossos_grid.example.files import LANDSCAPES, MIN_SIZE_M, Landscape, write_town

__all__ = ["LANDSCAPES", "MIN_SIZE_M", "Landscape", "write_town"]
