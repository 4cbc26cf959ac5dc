"""The map itself: bands of levels under the buildings, sources, barriers and receivers.

It is drawn with Pillow, since importing and running Matplotlib took several times as long as
writing all other outputs together.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np
import shapely
from numpy.typing import NDArray
from PIL import Image, ImageColor, ImageDraw

from cnossos_grid.arrays import Floats, Geometries
from cnossos_grid.figures import colours
from cnossos_grid.levels import Grid, Layout, Levels
from cnossos_grid.levels.grid import Bounds
from cnossos_grid.levels.interpolation import pixels
from cnossos_grid.levels.interpolation.walls import line_segments, to_local
from cnossos_grid.store.basemap import Basemap, bounds_around, geometries_of

# Pillow draws no smooth edges, so shapes are drawn this much larger and then scaled down.
OVERSAMPLING = 2
LONGER_SIDE_PX = 1200
# In smaller cells, the line of a wall covers what is interpolated across it.
_LEAST_CELL_PX = 2
_AREA_OPACITY = 40  # of 255, so that the bands show through
_POLYGONS_AT_ONCE = 20_000

# Draws one sample of a kind of feature, centred on x and y, for the legend.
Symbol = Callable[[ImageDraw.ImageDraw, float, float], None]


@dataclass(frozen=True)
class View:
    """The part of the world that the map shows."""

    bounds: Bounds

    @property
    def px_per_m(self) -> float:
        west, south, east, north = self.bounds
        return LONGER_SIDE_PX / max(east - west, north - south)

    @property
    def size_px(self) -> tuple[int, int]:
        west, south, east, north = (edge * self.px_per_m for edge in self.bounds)
        return max(round(east - west), 1), max(round(north - south), 1)

    @property
    def canvas_px(self) -> tuple[int, int]:
        width, height = self.size_px
        return width * OVERSAMPLING, height * OVERSAMPLING

    @property
    def is_close_up(self) -> bool:
        """On the map of a whole city, lines of the usual width would hide the levels."""
        return bool(self.px_per_m >= 0.5)

    def to_canvas(self, points: Floats) -> Floats:
        """From (..., x and y) in metres to oversampled pixels from the top left."""
        scale = self.px_per_m * OVERSAMPLING
        return (points[..., :2] - (self.bounds[0], self.bounds[3])) * (scale, -scale)

    def shown(self, shapes: Geometries) -> Geometries:
        """Those whose boxes reach into the view."""
        low, high = np.split(shapely.bounds(shapes), 2, axis=1)
        return shapes[((high >= self.bounds[:2]) & (low <= self.bounds[2:])).all(axis=1)]


def view_of(layout: Layout) -> View:
    if layout.grid is not None:
        return View(layout.grid.bounds)
    assert layout.listed is not None
    return view_around(layout.listed.x, layout.listed.y)


def view_around(x: Floats, y: Floats) -> View:
    return View(bounds_around(x, y))


def draw_view(
    view: View, levels: Levels, basemap: Basemap, scheme: colours.Scheme
) -> tuple[Image.Image, dict[str, Symbol]]:
    """The map, and the symbols of the kinds of feature that it shows."""
    indicator, palette = levels.quantities.reported[0], [*scheme.colours, colours.SILENCE]
    size = view.canvas_px
    symbols: dict[str, Symbol] = {}
    if levels.on_grid is None:
        canvas = Image.new("RGB", size, colours.BACKDROP)
    else:
        grid = levels.on_grid.grid
        cells = grid.thinned(
            levels.on_grid.read,
            [indicator, "outside_area", "building_mask"],
            LONGER_SIDE_PX * OVERSAMPLING,
        )
        outside = cells.get("outside_area", np.False_)
        level_db = pixel_levels(
            view, grid, [basemap], cells[indicator], cells["building_mask"] | outside
        )
        bands = Image.fromarray(_band_index(level_db))
        bands.putpalette([part for colour in palette for part in ImageColor.getrgb(colour)])
        canvas = bands.resize(size, Image.Resampling.NEAREST).convert("RGB")
        if outside.any():
            symbols["Not mapped"] = _outside_symbol
            stencil = Image.fromarray(outside).resize(size, Image.Resampling.NEAREST)
            canvas.paste(colours.OUTSIDE_AREA, mask=stencil)
    symbols |= draw_basemap(canvas, view, basemap)
    if (listed := levels.layout.listed) is not None:
        fills = [palette[band] for band in _band_index(levels.at_receivers()[indicator])]
        symbols |= draw_receivers(canvas, view, listed.x, listed.y, fills)
    return canvas.reduce(OVERSAMPLING), symbols


def draw_basemap(
    canvas: Image.Image, view: View, basemap: Basemap, roof: str = colours.ROOF
) -> dict[str, Symbol]:
    """Draw the buildings, sources and barriers, and return the symbols of those in view."""
    draw, close_up = ImageDraw.Draw(canvas), view.is_close_up
    symbols: dict[str, Symbol] = {}

    def shown(name: str) -> Geometries:
        return view.shown(geometries_of(basemap, name))

    if draw_polygons(canvas, view, shown("buildings"), roof, [(colours.INK, 1)] * close_up):
        symbols["Building"] = building_symbol(roof)
    for kind, colour in colours.SOURCES.items():
        outlines = [("white", 7), (colour, 3)] if close_up else [(colour, 2)]
        if draw_polygons(canvas, view, shown(f"{kind}_areas"), colour, outlines, _AREA_OPACITY):
            symbols["Car park" if kind == "parking" else "Area source"] = _area_symbol(colour)
        if len(lines := shown(f"{kind}_lines")):
            symbols[kind.capitalize()] = _line_symbol(colour, 3)
            _draw_lines(draw, view, lines, colour, 1 + close_up)
        for x, y in view.to_canvas(shapely.get_coordinates(shown(f"{kind}_points"))).tolist():
            symbols["Point source"] = _point_source
            _point_source(draw, x, y, 16 if close_up else 8)
    # Not filled, since there are levels beneath.
    outlines = [(colours.INK, 8), ("white", 4)] if close_up else [(colours.INK, 1)]
    if draw_polygons(canvas, view, shown("overhangs"), roof, outlines, opacity=0):
        symbols["Canopy"] = _canopy_symbol
    if len(lines := shown("barriers")):
        symbols["Barrier"] = _line_symbol(colours.BARRIER, 7)
        _draw_lines(draw, view, lines, colours.INK, 9 if close_up else 5)
        _draw_lines(draw, view, lines, colours.BARRIER, 5 if close_up else 3)
    return symbols


def draw_receivers(
    canvas: Image.Image, view: View, x: Floats, y: Floats, fills: Sequence[str]
) -> dict[str, Symbol]:
    draw = ImageDraw.Draw(canvas)
    radius = float(np.clip(0.2 * np.sqrt(canvas.width * canvas.height / len(x)), 4, 16))
    centres = view.to_canvas(np.column_stack([x, y])).tolist()
    for (left, top), fill in zip(centres, fills, strict=True):
        _receiver(draw, left, top, radius, fill)
    return {"Receiver": _receiver}


def _band_index(level_db: NDArray[np.floating]) -> NDArray[np.uint8]:
    index = np.zeros(level_db.shape, dtype=np.uint8)
    for edge_db in colours.BAND_EDGES_DB:
        index += level_db >= edge_db
    index[np.isnan(level_db)] = len(colours.BAND_EDGES_DB) + 1
    return index


def pixel_levels(
    view: View,
    grid: Grid,
    basemaps: Sequence[Basemap],
    level_db: pixels.Plane,
    has_no_level: NDArray[np.bool_],
) -> pixels.Plane:
    """Interpolating levels before colouring them gives smooth bands in the legend's colours."""
    cell_px = view.px_per_m * grid.spacing_m
    if cell_px < _LEAST_CELL_PX:
        return pixels.without_walls(level_db, has_no_level, view.size_px)
    even_px = 2 * math.ceil(cell_px / 2 - 0.1)
    lines = [np.empty(0, object)]
    for basemap in basemaps:
        lines.append(shapely.get_rings(view.shown(geometries_of(basemap, "buildings"))))
        lines.append(geometries_of(basemap, "standing_barriers"))
    walls = to_local(grid, line_segments(np.concatenate(lines)))
    walls = walls[(walls[:, 0] != walls[:, 1]).any(axis=1)]
    if len(basemaps) > 1:  # most walls are in both
        walls = np.unique(walls, axis=0)
    return pixels.up_to_walls(grid, level_db, has_no_level, walls, even_px)


def draw_polygons(
    canvas: Image.Image,
    view: View,
    polygons: Geometries,
    fill: str,
    outlines: list[tuple[str, int]],
    opacity: int = 255,
) -> bool:
    """`outlines` are colours and widths, one over the other. Returns whether there are any."""
    if not len(polygons):
        return False
    # Widest first, so that clearing a courtyard does not wipe out a house that stands in it.
    boxes = shapely.bounds(polygons)
    polygons = polygons[np.argsort(boxes[:, 0] - boxes[:, 2], kind="stable")]
    mask = Image.new("1" if opacity == 255 else "L", canvas.size)
    stencil = ImageDraw.Draw(mask)
    batches = np.array_split(polygons, 1 + len(polygons) // _POLYGONS_AT_ONCE)
    for batch in batches:
        for ring, is_outer in _rings(view, batch):
            stencil.polygon(ring, fill=opacity * is_outer)
    canvas.paste(fill, mask=mask)
    draw = ImageDraw.Draw(canvas)
    for (colour, width), batch in product(outlines, batches):
        for ring, _ in _rings(view, batch):
            draw.line(ring, fill=colour, width=width)
    return True


def _rings(view: View, polygons: Geometries) -> Iterator[tuple[list[float], bool]]:
    """Each ring as x, y, x, y … on the canvas, and whether it is a polygon's outer one."""
    rings, polygon = shapely.get_rings(polygons, return_index=True)
    is_outer = np.diff(polygon, prepend=-1) > 0
    flat = view.to_canvas(shapely.get_coordinates(rings)).ravel().tolist()
    ends = (2 * np.cumsum(shapely.get_num_coordinates(rings))).tolist()
    for (start, end), outer in zip(pairwise([0, *ends]), is_outer.tolist(), strict=True):
        yield flat[start:end], outer


def _draw_lines(
    draw: ImageDraw.ImageDraw, view: View, lines: Geometries, colour: str, width: int
) -> None:
    for segment in view.to_canvas(line_segments(lines)).reshape(-1, 4).tolist():
        draw.line(segment, fill=colour, width=width)


def _line_symbol(colour: str, width: int) -> Symbol:
    return lambda draw, x, y: draw.line((x - 40, y, x + 40, y), fill=colour, width=width)


def _area_symbol(colour: str) -> Symbol:
    tint = tuple(255 - (255 - part) * _AREA_OPACITY // 255 for part in ImageColor.getrgb(colour))
    return lambda draw, x, y: draw.rectangle((x - 26, y - 18, x + 26, y + 18), tint, colour, 3)


def building_symbol(roof: str) -> Symbol:
    return lambda draw, x, y: draw.rectangle((x - 26, y - 18, x + 26, y + 18), roof, colours.INK, 2)


def _canopy_symbol(draw: ImageDraw.ImageDraw, x: float, y: float) -> None:
    for colour, width in ((colours.INK, 8), ("white", 4)):
        half_x, half_y = 24 + width / 2, 16 + width / 2
        draw.rectangle((x - half_x, y - half_y, x + half_x, y + half_y), None, colour, width)


def _outside_symbol(draw: ImageDraw.ImageDraw, x: float, y: float) -> None:
    draw.rectangle((x - 42, y - 26, x + 42, y + 26), colours.OUTSIDE_AREA, colours.SILENCE, width=4)


def _point_source(draw: ImageDraw.ImageDraw, x: float, y: float, radius: float = 16) -> None:
    draw.regular_polygon((x, y, radius), 3, fill=colours.SOURCES["industry"], outline="white")


def _receiver(
    draw: ImageDraw.ImageDraw, x: float, y: float, radius: float = 16, colour: str = "white"
) -> None:
    box = (x - radius, y - radius, x + radius, y + radius)
    draw.ellipse(box, colour, colours.INK, width=2 if radius > 8 else 1)
