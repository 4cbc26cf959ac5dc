"""Runs the kernels over tiles of receivers, on all cores."""

from cnossos_grid.engine.compute import Energies, Progress, compute_energy

__all__ = ["Energies", "Progress", "compute_energy"]
