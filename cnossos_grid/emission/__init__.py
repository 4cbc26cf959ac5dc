"""Sound power from traffic: by Annex II, sections 2.2 and 2.3, and by the German methods."""

from cnossos_grid.emission.making import make_sources
from cnossos_grid.emission.pieces import Emitted
from cnossos_grid.emission.sources import NO_SOURCES

__all__ = ["NO_SOURCES", "Emitted", "make_sources"]
