"""Sound power: from traffic by Annex II, section 2.2, or as the user gives it."""

from cnossos_grid.emission.coefficients import RoadCoefficients, load_coefficients
from cnossos_grid.emission.sources import NO_SOURCES, Emitted, emit_given, emit_roads, surface_rows

__all__ = [
    "NO_SOURCES",
    "Emitted",
    "RoadCoefficients",
    "emit_given",
    "emit_roads",
    "load_coefficients",
    "surface_rows",
]
