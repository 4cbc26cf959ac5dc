"""Sound power: from traffic by Annex II, sections 2.2 and 2.3."""

from cnossos_grid.emission.coefficients import RoadCoefficients, load_coefficients
from cnossos_grid.emission.rail_catalogue import load_rail_catalogue
from cnossos_grid.emission.sources import NO_SOURCES, Emitted, emit_roads, surface_rows
from cnossos_grid.emission.tracks import emit_railways, settle_parts

__all__ = [
    "NO_SOURCES",
    "Emitted",
    "RoadCoefficients",
    "emit_railways",
    "emit_roads",
    "load_coefficients",
    "load_rail_catalogue",
    "settle_parts",
    "surface_rows",
]
