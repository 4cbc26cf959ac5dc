"""From a site to the flat arrays that kernels read, one tile at a time."""

from cnossos_grid.scene.surroundings import Surroundings, digest
from cnossos_grid.scene.world import World

__all__ = ["Surroundings", "World", "digest"]
