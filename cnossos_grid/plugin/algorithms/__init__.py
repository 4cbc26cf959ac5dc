"""The entries of the Processing Toolbox."""

from .difference import Difference
from .from_layers import FromLayers
from .from_osm import FromOsm
from .of_a_project import Check, Explain, Plan, Run

ALGORITHMS = (FromLayers, FromOsm, Check, Run, Explain, Plan, Difference)
