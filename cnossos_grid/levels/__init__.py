"""Where levels are computed, and the way from band energies to a georeferenced dataset."""

from cnossos_grid.levels.collecting import GridLevels, Levels, is_large
from cnossos_grid.levels.dataset import (
    FORMAT_VERSION,
    build_dataset,
    describe_dataset,
    open_dataset,
)
from cnossos_grid.levels.grid import Grid, Window, plan_grid
from cnossos_grid.levels.indicators import INDICATORS
from cnossos_grid.levels.layout import GridLayout, Layout
from cnossos_grid.levels.quantities import Quantities
from cnossos_grid.levels.uncertainty import describe_uncertainty, uncertainty_statement

__all__ = [
    "FORMAT_VERSION",
    "INDICATORS",
    "Grid",
    "GridLayout",
    "GridLevels",
    "Layout",
    "Levels",
    "Quantities",
    "Window",
    "build_dataset",
    "describe_dataset",
    "describe_uncertainty",
    "is_large",
    "open_dataset",
    "plan_grid",
    "uncertainty_statement",
]
