"""The public functions, one module per command.

They tell of repairs, defaults and their progress through the logger "cnossos_grid". Each imports
the pipeline only when it is called, so that a second run on a folder is refused at once.
"""

from cnossos_grid.api._check import CheckReport, check
from cnossos_grid.api._compare import compare
from cnossos_grid.api._diff import diff
from cnossos_grid.api._emission import emission_table
from cnossos_grid.api._explain import explain
from cnossos_grid.api._from_osm import from_osm
from cnossos_grid.api._init import init
from cnossos_grid.api._plan import plan
from cnossos_grid.api._qgis_plugin import qgis_plugin
from cnossos_grid.api._run import run, update
from cnossos_grid.api._schema import schema
from cnossos_grid.api._section import section
from cnossos_grid.api._size_barrier import size_barrier

__all__ = [
    "CheckReport",
    "check",
    "compare",
    "diff",
    "emission_table",
    "explain",
    "from_osm",
    "init",
    "plan",
    "qgis_plugin",
    "run",
    "schema",
    "section",
    "size_barrier",
    "update",
]
