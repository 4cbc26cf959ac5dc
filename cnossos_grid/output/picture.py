"""map.png: Lden under the buildings, sources and barriers, with a legend and a scale bar."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

import matplotlib
import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path as Outline
from PIL import Image

from cnossos_grid.levels import Layout, at_receivers
from cnossos_grid.output.colours import BAND_COLOURS, BAND_EDGES_DB, CREDIT
from cnossos_grid.site import Floats, Geometries, Site
from cnossos_grid.version import PROGRAM, VERSION

if TYPE_CHECKING:
    import xarray
    from numpy.typing import NDArray

    from cnossos_grid.levels.grid import Bounds

# The page is laid out in pixels from its top left. At 72 dpi a point is a pixel too.
_DPI = 72
_MAP_PX = 1200  # the longer side
_MIN_FRAME_PX = (760, 720)  # room for the heading, and beside it for the legend
_MARGIN_PX = 36
_HEADING_PX = 116
_FOOTER_PX = 60
_LEGEND_PX = 236
_ROW_PX = 32

_INK = "#22262B"
_FAINT_INK = "#666D75"
_SILENCE = "#EEF0F1"
_BUILDING_FILL = "#FBFAF7"
_BUILDING_EDGE = "#4A4F56"
_ROAD = "#1D1F24"
_INDUSTRY = "#1556B0"
_BARRIER = "#00E0F0"
# Agg fails on one path that crosses too many pixels.
_SHAPES_PER_PATH = 5000


def draw_map(path: Path, dataset: xarray.Dataset, layout: Layout, site: Site, title: str) -> None:
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()  # the user's own style has no say here
        matplotlib.rcParams.update({"text.parse_math": False, "text.color": _INK})
        warnings.filterwarnings("ignore", message="Glyph .* missing from")
        figure = _compose(dataset, layout, site, title)
        # zlib's default effort takes longer than drawing does.
        FigureCanvasAgg(figure).print_png(
            path, metadata={"Software": f"{PROGRAM} {VERSION}"}, pil_kwargs={"compress_level": 3}
        )


def _compose(dataset: xarray.Dataset, layout: Layout, site: Site, title: str) -> Figure:
    bounds = west, south, east, north = _extent(layout)
    px_per_m = _MAP_PX / max(east - west, north - south)
    width, height = (max(round(side * px_per_m), 2) for side in (east - west, north - south))
    frame_width, frame_height = max(width, _MIN_FRAME_PX[0]), max(height, _MIN_FRAME_PX[1])
    page_width = _MARGIN_PX + frame_width + _LEGEND_PX
    page_height = _HEADING_PX + frame_height + _FOOTER_PX
    figure = Figure(figsize=(page_width / _DPI, page_height / _DPI), dpi=_DPI)

    bottom = page_height - _HEADING_PX - height
    if layout.grid is not None:
        pixels = _band_pixels(dataset["Lden"].to_numpy(), width, height)
        figure.figimage(pixels, _MARGIN_PX, bottom, zorder=-1)
    box = (_MARGIN_PX / page_width, bottom / page_height, width / page_width, height / page_height)
    plan = figure.add_axes(box, xlim=(west, east), ylim=(south, north))
    plan.set_axis_off()
    key = _draw_features(plan, site, bounds, px_per_m)
    if layout.listed is not None:
        colours = _palette()[_band_index(at_receivers(dataset, "Lden"))] / 255
        area_px2 = float(np.clip(0.15 * width * height / len(colours), 12, 200))
        x, y = layout.listed.x, layout.listed.y
        plan.scatter(x, y, area_px2, colours, edgecolors=_INK, linewidths=0.8, zorder=3)
        key["Receiver"] = {"marker": "o", "markersize": 13, "mfc": "white", "mec": _INK}

    page = figure.add_axes((0, 0, 1, 1), xlim=(0, page_width), ylim=(page_height, 0))
    page.set_axis_off()
    page.add_artist(Rectangle((_MARGIN_PX, _HEADING_PX), width, height, fill=False, color=_INK))
    where = "at the receivers"
    if layout.grid is not None:
        where = (
            f"{layout.grid.height_m:g} m above the ground, on a {layout.grid.spacing_m:g} m grid"
        )
    _text(page, _MARGIN_PX, 48, _shorten(title, page_width // 22), 30, weight="bold")
    _text(page, _MARGIN_PX, 86, f"Day-evening-night noise level {where}", 19, color=_FAINT_INK)
    left = _MARGIN_PX + frame_width + 30
    _draw_legend(page, left, key)
    _draw_scale(page, left, _HEADING_PX + frame_height - 14, px_per_m)
    footer = f"CNOSSOS-EU  ·  {PROGRAM} {VERSION}  ·  {CREDIT}"
    _text(page, _MARGIN_PX, page_height - 30, footer, 15, color=_FAINT_INK)
    return figure


def _extent(layout: Layout) -> Bounds:
    if layout.grid is not None:
        return layout.grid.bounds
    points = layout.points()
    margin_m = max(50.0, 0.08 * max(np.ptp(points.x), np.ptp(points.y)))
    west, east = points.x.min() - margin_m, points.x.max() + margin_m
    return west, points.y.min() - margin_m, east, points.y.max() + margin_m


def _palette() -> NDArray[np.uint8]:
    return np.round(255 * to_rgba_array([*BAND_COLOURS, _SILENCE])).astype(np.uint8)


def _band_index(level_db: NDArray[np.floating]) -> NDArray[np.uint8]:
    index = np.zeros(level_db.shape, dtype=np.uint8)
    for edge_db in BAND_EDGES_DB:
        index += level_db >= edge_db
    index[np.isnan(level_db)] = len(BAND_COLOURS)
    return index


def _band_pixels(level_db: NDArray[np.float32], width: int, height: int) -> NDArray[np.uint8]:
    """Interpolating levels before colouring them gives smooth bands in the legend's colours."""
    cells = Image.fromarray(level_db)
    smooth = np.asarray(cells.resize((width, height), Image.Resampling.BILINEAR))
    if np.isnan(level_db).any():  # interpolation spreads silence into the cells around it
        nearest = np.asarray(cells.resize((width, height), Image.Resampling.NEAREST))
        smooth = np.where(np.isnan(smooth), nearest, smooth)
    return _palette().take(_band_index(smooth), axis=0)


def _draw_features(
    plan: Axes, site: Site, bounds: Bounds, px_per_m: float
) -> dict[str, dict[str, Any]]:
    """Draw what is in view, and return the style of each kind of feature for the legend."""
    key: dict[str, dict[str, Any]] = {}
    line_px = min(px_per_m, 1.0)  # thinner on a map of a whole city, or lines would cover it

    def stroke(outlines: list[Outline], colour: str, width_px: float) -> None:
        for outline in outlines:
            style: dict[str, Any] = {"color": colour, "linewidth": width_px, "capstyle": "round"}
            plan.add_artist(PathPatch(outline, fill=False, **style))

    for outline in _footprint_outlines(site.buildings.footprints, bounds):
        plan.add_artist(PathPatch(outline, fc=_BUILDING_FILL, ec=_BUILDING_EDGE, lw=0.6 * line_px))
        key["Building"] = {
            "marker": "s",
            "markersize": 18,
            "mfc": _BUILDING_FILL,
            "mec": _BUILDING_EDGE,
        }
    for kind, sources in site.sources.items():
        colour, is_line = (_ROAD if kind == "road" else _INDUSTRY), ~sources.is_point
        if lines := _segment_outlines(sources.start[is_line], sources.end[is_line], bounds):
            stroke(lines, colour, line_px)
            key[kind.capitalize()] = {"color": colour, "linewidth": 1.5}
        points = sources.start[sources.is_point & _in_view(sources.start, sources.start, bounds)]
        if len(points):
            marker: dict[str, Any] = {"marker": "^", "color": colour, "markeredgecolor": "white"}
            plan.add_artist(Line2D(*points.T[:2], linewidth=0, markersize=11 * line_px, **marker))
            key["Point source"] = marker | {"markersize": 15}
    if walls := _segment_outlines(site.barriers.start, site.barriers.end, bounds):
        stroke(walls, _INK, 2.0 + 3.0 * line_px)
        stroke(walls, _BARRIER, 1.0 + 2.0 * line_px)
        key["Barrier"] = {"color": _BARRIER, "linewidth": 4}
    return key


def _in_view(start: Floats, end: Floats, bounds: Bounds) -> NDArray[np.bool_]:
    low, high = np.minimum(start, end)[:, :2], np.maximum(start, end)[:, :2]
    return np.asarray(((high >= bounds[:2]) & (low <= bounds[2:])).all(axis=1))


def _segment_outlines(start: Floats, end: Floats, bounds: Bounds) -> list[Outline]:
    segments = np.stack([start, end], axis=1)[_in_view(start, end, bounds), :, :2]
    codes = np.array([Outline.MOVETO, Outline.LINETO])
    return [Outline(part.reshape(-1, 2), np.tile(codes, len(part))) for part in _parts(segments)]


def _footprint_outlines(footprints: Geometries, bounds: Bounds) -> Iterator[Outline]:
    boxes = shapely.bounds(footprints)
    for part in _parts(footprints[_in_view(boxes[:, :2], boxes[:, 2:], bounds)]):
        # A courtyard stays open only if its ring winds against the outer one.
        rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(part)))
        ends = np.cumsum(shapely.get_num_coordinates(rings))
        codes = np.full(ends[-1], Outline.LINETO)
        codes[[0, *ends[:-1]]] = Outline.MOVETO
        codes[ends - 1] = Outline.CLOSEPOLY
        yield Outline(shapely.get_coordinates(rings), codes)


def _parts(shapes: NDArray[Any]) -> list[NDArray[Any]]:
    return [shapes[i : i + _SHAPES_PER_PATH] for i in range(0, len(shapes), _SHAPES_PER_PATH)]


def _draw_legend(page: Axes, left: float, key: dict[str, dict[str, Any]]) -> None:
    _text(page, left, _HEADING_PX + 10, "Lden, dB(A)", 20, weight="bold")
    labels = [
        f"under {BAND_EDGES_DB[0]}",
        *(f"{low} to {high}" for low, high in pairwise(BAND_EDGES_DB)),
        f"{BAND_EDGES_DB[-1]} and over",
    ]
    y = _HEADING_PX + 50.0
    loudest_first = zip(labels[::-1], BAND_COLOURS[::-1], strict=True)
    for label, colour in [*loudest_first, ("no sound", _SILENCE)]:
        page.add_artist(Rectangle((left, y - _ROW_PX / 2), 44, _ROW_PX, facecolor=colour))
        _text(page, left + 58, y, label, 18)
        y += _ROW_PX
    y += _ROW_PX / 2
    for label, style in key.items():
        x = [left + 22] if "marker" in style else [left + 2, left + 42]
        page.add_artist(Line2D(x, [y] * len(x), **style))
        _text(page, left + 58, y, label, 18)
        y += _ROW_PX


def _draw_scale(page: Axes, left: float, y: float, px_per_m: float) -> None:
    """The longest bar of a round length that fits, and the direction of grid north."""
    room_m = 140 / px_per_m
    decade_m = 10.0 ** math.floor(math.log10(room_m))
    length_m = max(step * decade_m for step in (1, 2, 5) if step == 1 or step * decade_m <= room_m)
    half_px = length_m * px_per_m / 2
    for x, colour in ((left, _INK), (left + half_px, "white")):
        page.add_artist(Rectangle((x, y), half_px, 8, facecolor=colour, edgecolor=_INK))
    label = f"{length_m / 1000:g} km" if length_m >= 1000 else f"{length_m:g} m"
    _text(page, left + half_px, y - 15, label, 17, ha="center")
    _text(page, left + 168, y - 18, "▲", 18, ha="center")
    _text(page, left + 168, y + 3, "N", 17, ha="center")


def _text(page: Axes, x: float, y: float, text: str, size_px: int, **style: Any) -> None:
    page.text(x, y, text, size=size_px, va="center_baseline", **style)


def _shorten(text: str, length: int) -> str:
    """One printable line: a title comes from a file name, which can hold anything."""
    text = "".join(letter if letter.isprintable() else "?" for letter in text)
    return text if len(text) <= length else text[: length - 1] + "…"
