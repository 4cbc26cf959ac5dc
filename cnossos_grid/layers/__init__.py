"""Reading, checking and repairing the layers of a project.

`files` opens a layer and `crs` places it. One module per kind of layer then turns its columns and
geometry into arrays. None of them raises on bad input: each records its problems in the findings
and carries on, so that the user learns of all of them at once.
"""

from cnossos_grid.layers.layer import Layer

__all__ = ["Layer"]
