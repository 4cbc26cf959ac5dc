"""From a site to the flat arrays that kernels read, for the whole area and then per tile."""

from cnossos_grid.scene.world import World, build_world, empty_scene

__all__ = ["World", "build_world", "empty_scene"]
