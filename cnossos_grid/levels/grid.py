"""The grid of a map: its extent, and which of its cells lie in buildings."""

from dataclasses import dataclass

import numpy as np
import shapely

from cnossos_grid.findings import Findings, InputError
from cnossos_grid.project import Grid as GridSettings
from cnossos_grid.site import Barriers, Flags, Floats, Geometries, Site, Sources

Bounds = tuple[float, float, float, float]  # xmin, ymin, xmax, ymax

# All cells are in memory at once, at a few hundred bytes each.
MAX_CELLS = 25_000_000
# Without it, a lone straight road would get a map one cell wide.
DEFAULT_MARGIN_M = 100.0
# Bounds that miss a whole number of cells by less than this share of one are rounding noise.
_CELL_TOLERANCE = 1e-6
_CELLS_PER_BATCH = 1_000_000


@dataclass(frozen=True)
class Grid:
    """Square cells with a receiver at each centre. Rows run from north to south, as in a raster."""

    west: float
    south: float
    spacing_m: float
    rows: int
    columns: int
    height_m: float

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    @property
    def bounds(self) -> Bounds:
        east = self.west + self.columns * self.spacing_m
        return self.west, self.south, east, self.south + self.rows * self.spacing_m

    @property
    def geotransform(self) -> tuple[float, float, float, float, float, float]:
        """In GDAL's order."""
        return self.west, self.spacing_m, 0.0, self.bounds[3], 0.0, -self.spacing_m

    @property
    def x(self) -> Floats:
        return self.west + (np.arange(self.columns) + 0.5) * self.spacing_m

    @property
    def y(self) -> Floats:
        return self.south + (np.arange(self.rows)[::-1] + 0.5) * self.spacing_m


def plan_grid(settings: GridSettings, site: Site, findings: Findings) -> Grid:
    """The grid that the settings ask for. Raises InputError if it is too large to compute."""
    spacing_m = settings.spacing
    bounds = settings.bounds or _around_the_data(site, spacing_m)
    west, south, east, north = bounds
    across = np.array([(north - south) / spacing_m, (east - west) / spacing_m])
    rows, columns = np.maximum(np.ceil(across - _CELL_TOLERANCE), 1).tolist()
    if not rows * columns <= MAX_CELLS:
        remedy = (
            "" if settings.bounds else " If that extent is a surprise, look for stray features."
        )
        raise InputError(
            f"`grid`: {_describe(bounds)} at a spacing of {spacing_m:g} m makes "
            f"{rows * columns:.3g} cells, and one run takes at most {MAX_CELLS:,}. Raise "
            f"`grid.spacing`, or map it in parts with `grid.bounds`; both are in metres.{remedy}"
        )
    grid = Grid(west, south, spacing_m, int(rows), int(columns), settings.height)

    if settings.bounds is None:
        findings.defaults.append(
            f"`grid.bounds` is not given; mapping {_describe(grid.bounds)}, which is "
            f"{DEFAULT_MARGIN_M:g} m around the sources, buildings and barriers"
        )
    elif np.abs(across - grid.shape).max() > _CELL_TOLERANCE:
        findings.repairs.append(
            f"`grid.bounds` is not a whole number of {spacing_m:g} m cells; extended east and "
            f"north to {_describe(grid.bounds)}"
        )
    return grid


def _describe(bounds: Bounds) -> str:
    """As the project file would have them."""
    return "[" + ", ".join(f"{edge:.10g}" for edge in bounds) + "]"


def cells_in_buildings(grid: Grid, footprints: Geometries) -> Flags:
    """(row, column): whether the cell's centre is inside a building or on its outline."""
    inside = np.zeros(grid.shape, dtype=np.bool_)
    if not len(footprints):
        return inside
    # Each footprint is tested against the cells in its bounding box alone.
    x, y = grid.x, grid.y[::-1]
    xmin, ymin, xmax, ymax = shapely.bounds(footprints).T
    first_column, first_row = np.searchsorted(x, xmin), np.searchsorted(y, ymin)
    widths = np.searchsorted(x, xmax, side="right") - first_column
    counts = widths * (np.searchsorted(y, ymax, side="right") - first_row)
    ends = np.cumsum(counts)
    for first in range(0, int(ends[-1]), _CELLS_PER_BATCH):
        candidate = np.arange(first, min(first + _CELLS_PER_BATCH, ends[-1]))
        building = np.searchsorted(ends, candidate, side="right")
        row, column = np.divmod(candidate - (ends - counts)[building], widths[building])
        row += first_row[building]
        column += first_column[building]
        hit = shapely.intersects_xy(footprints[building], x[column], y[row])
        inside[grid.rows - 1 - row[hit], column[hit]] = True
    return inside


def _around_the_data(site: Site, spacing_m: float) -> Bounds:
    lines: list[Sources | Barriers] = [*site.sources.values(), site.barriers]
    ends = [end[:, :2] for each in lines for end in (each.start, each.end)]
    points = np.concatenate([*ends, shapely.bounds(site.buildings.footprints).reshape(-1, 2)])
    if not len(points):
        raise InputError("`grid.bounds` is not given, and no feature shows where to map; add it")
    west, south = (points.min(axis=0) - DEFAULT_MARGIN_M).tolist()
    east, north = (points.max(axis=0) + DEFAULT_MARGIN_M).tolist()
    return (
        west - west % spacing_m,
        south - south % spacing_m,
        east + -east % spacing_m,
        north + -north % spacing_m,
    )
