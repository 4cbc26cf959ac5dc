"""From an OpenStreetMap extract to layers and a project. docs/openstreetmap.md has the rules."""

from cnossos_grid.osm.importing import import_extract

__all__ = ["import_extract"]
