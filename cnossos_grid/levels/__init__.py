"""Where levels are computed, and the way from band energies to a georeferenced dataset."""

from cnossos_grid.levels.dataset import FORMAT_VERSION, at_receivers, build_dataset, has_grid
from cnossos_grid.levels.grid import Grid, plan_grid
from cnossos_grid.levels.indicators import INDICATORS
from cnossos_grid.levels.layout import Layout, lay_out
from cnossos_grid.levels.uncertainty import describe_uncertainty, uncertainty_statement

__all__ = [
    "FORMAT_VERSION",
    "INDICATORS",
    "Grid",
    "Layout",
    "at_receivers",
    "build_dataset",
    "describe_uncertainty",
    "has_grid",
    "lay_out",
    "plan_grid",
    "uncertainty_statement",
]
