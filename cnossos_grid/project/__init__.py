"""The project file: its tables, presets and loading."""

from cnossos_grid.project.loading import load_project
from cnossos_grid.project.model import Project
from cnossos_grid.project.tables import Emission, Exposure, FileSpec, Grid, LayerSpec

__all__ = ["Emission", "Exposure", "FileSpec", "Grid", "LayerSpec", "Project", "load_project"]
