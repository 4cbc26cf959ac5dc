"""Where a window ends the census, and with it the shifts of people between its cells."""

import numpy as np
import shapely

from cnossos_grid.arrays import Flags
from cnossos_grid.features.layer import Layer
from cnossos_grid.site import Buildings


def at_edge_of(census: Layer | None, homes: Layer, buildings: Buildings) -> Flags:
    """The rows of `homes` that may reach into a cell whose total is unread or not used."""
    at_edge = np.zeros(len(homes), bool)
    if census is None:
        return at_edge
    if census.window is not None:
        read = shapely.box(*census.window.bounds)
        at_edge[buildings.feature[~shapely.covers(read, buildings.footprints)]] = True
    if homes.window is not None and homes.window.parts:
        far = census.geometry[~shapely.covers(homes.window.parts[0], census.geometry)]
        in_far = shapely.STRtree(buildings.footprints).query(far, "intersects")[1]
        at_edge[buildings.feature[in_far]] = True
    return at_edge


def report_cut_off(homes: Layer, where: Flags) -> None:
    homes.report(
        "warnings",
        where,
        "the buildings' own figures contradict the census, in a chain of cells that goes on beyond "
        "what is read, so the people here may differ from those of a larger map",
        "Make the figures agree, or give only the buildings' or only the census.",
    )
