"""Runs the kernels over tiles of receivers, on threads or a cluster, and reuses what is valid."""

from cnossos_grid.engine.engine import Engine, Progress

__all__ = ["Engine", "Progress"]
