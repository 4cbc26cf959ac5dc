"""Styles that QGIS applies as it opens a layer, in its QML format."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise

from cnossos_grid.figures.colours import (
    BAND_EDGES_DB,
    HEIGHTS,
    INK,
    LOUDER,
    POWER,
    QUIETER,
    UNCHANGED,
    Scheme,
)
from cnossos_grid.version import PROGRAM

_OPEN_DB = 999
_OPEN = 1e12  # above any rank or count
_CHANGE_EDGES_DB = (-10, -5, -3, -1, -0.5, -0.1, 0.1, 0.5, 1, 3, 5, 10)  # as in difference.png
_CHANGE_COLOURS = (*QUIETER, UNCHANGED, *LOUDER)
_QUIET = "#2E8B6B"
_RANK_LABELS = (
    '<labeling type="simple"><settings><text-style fieldName="rank" fontSize="10" fontWeight="75" '
    'textColor="0,0,0,255"><text-buffer bufferDraw="1" bufferSize="0.8" '
    'bufferColor="255,255,255,255"/></text-style><placement placement="1" centroidInside="1"/>'
    '<rendering drawLabels="1"/></settings></labeling>'
)

_Range = tuple[float, float, str]  # from, to, and the label


def raster_style(scheme: Scheme) -> str:
    return _document(_shaded(_ranges(), scheme.colours), scheme)


def change_raster_style() -> str:
    return _document(_shaded(_change_ranges(), _CHANGE_COLOURS))


def _shaded(ranges: Sequence[_Range], colours: Sequence[str]) -> str:
    items = "".join(
        f'<item value="{high}" color="{colour}" label="{label}" alpha="255"/>'
        for (_, high, label), colour in zip(ranges, colours, strict=True)
    )
    return (
        '<pipe><rasterrenderer type="singlebandpseudocolor" band="1" opacity="1" '
        f'classificationMin="{ranges[0][1]}" classificationMax="{ranges[-1][0]}"><rastershader>'
        f'<colorrampshader colorRampType="DISCRETE" clip="0">{items}</colorrampshader>'
        "</rastershader></rasterrenderer></pipe>"
    )


def band_style(labels: Sequence[str], colours: Sequence[str], scheme: Scheme) -> str:
    """For polygons with a column `band`."""
    symbols = _symbols("fill", "SimpleFill", colours, outline_style="no")
    return _by_band({label: f"{label} dB" for label in labels}, symbols, scheme)


def building_style(labels: Sequence[str], colours: Sequence[str], scheme: Scheme) -> str:
    """Likewise, with outlines that part the houses of a terrace. The last label is for no level."""
    symbols = _symbols("fill", "SimpleFill", colours, outline_color=_rgba(INK), outline_width="0.1")
    legend = {label: f"{label} dB" for label in labels[:-1]} | {labels[-1]: labels[-1]}
    return _by_band(legend, symbols, scheme)


def _by_band(legend: Mapping[str, str], symbols: str, scheme: Scheme) -> str:
    categories = "".join(
        f'<category value="{value}" label="{label}" symbol="{number}" render="true"/>'
        for number, (value, label) in enumerate(legend.items())
    )
    return _document(
        f'<renderer-v2 type="categorizedSymbol" attr="band"><categories>{categories}</categories>'
        f"{symbols}</renderer-v2>",
        scheme,
    )


def point_style(column: str, scheme: Scheme) -> str:
    return _document(_graduated(column, _ranges(), _facade_dots(scheme.colours)), scheme)


def change_style(column: str) -> str:
    """For points with a change of level."""
    return _document(_graduated(column, _change_ranges(), _facade_dots(_CHANGE_COLOURS)))


def _facade_dots(colours: Sequence[str]) -> str:
    """In metres, or the outlines of points 5 m apart turn a town's map black."""
    return _symbols(
        "marker",
        "SimpleMarker",
        colours,
        name="circle",
        size="3",
        size_unit="RenderMetersInMapUnits",
        size_map_unit_scale="3x:0,0,1,1.4,1,3.5",  # at least 1.4 mm, and at most 3.5
        outline_color=_rgba(INK),
        outline_width="0.15",
        outline_width_unit="RenderMetersInMapUnits",
        outline_width_map_unit_scale="3x:0,0,0,0,1,0.2",
    )


def hot_spot_style() -> str:
    """The darker, the higher the rank."""
    ranges = [
        (0, 3, "rank 1–3"),
        (3, 10, "rank 4–10"),
        (10, 30, "rank 11–30"),
        (30, _OPEN, "others"),
    ]
    colours = POWER[6::-2]
    symbols = _symbols("fill", "SimpleFill", colours, alpha=0.75, outline_color=_rgba(INK))
    return _document(_graduated("rank", ranges, symbols) + _RANK_LABELS)


def quiet_area_style() -> str:
    symbols = _symbols("fill", "SimpleFill", [_QUIET], alpha=0.5, outline_color=_rgba(_QUIET))
    return _document(f'<renderer-v2 type="singleSymbol">{symbols}</renderer-v2>')


def impact_style(column: str, highest: float, dimension: int) -> str:
    """For points, lines or polygons. The classes end at round numbers under `highest`."""
    power = math.floor(math.log10(highest)) if highest > 0 else 0
    steps = [step * 10.0**each for each in range(power - 2, power + 1) for step in (1, 2, 5)]
    edges = [step for step in steps if not step >= highest > 0][-4:]
    ranges = [(0.0, edges[0], f"up to {edges[0]:g}")]
    ranges += [(low, high, f"{low:g}–{high:g}") for low, high in pairwise(edges)]
    ranges += [(edges[-1], _OPEN, f"over {edges[-1]:g}")]
    colours = [HEIGHTS[1], *POWER[:7:2]]
    symbols = (
        _symbols("marker", "SimpleMarker", colours, name="circle", size="3"),
        _symbols("line", "SimpleLine", colours, line_width="0.9"),
        _symbols("fill", "SimpleFill", colours, outline_color=_rgba(INK)),
    )[dimension]
    return _document(_graduated(column, ranges, symbols))


def _graduated(column: str, ranges: Sequence[_Range], symbols: str) -> str:
    classes = "".join(
        f'<range lower="{low}" upper="{high}" label="{label}" symbol="{number}" render="true"/>'
        for number, (low, high, label) in enumerate(ranges)
    )
    return (
        f'<renderer-v2 type="graduatedSymbol" attr="{column}" graduatedMethod="GraduatedColor">'
        f"<ranges>{classes}</ranges>{symbols}</renderer-v2>"
    )


def _change_ranges() -> list[_Range]:
    first, last = _CHANGE_EDGES_DB[0], _CHANGE_EDGES_DB[-1]
    return [
        (-_OPEN_DB, first, f"under {first:+g} dB"),
        *((low, high, f"{low:+g} to {high:+g} dB") for low, high in pairwise(_CHANGE_EDGES_DB)),
        (last, _OPEN_DB, f"over {last:+g} dB"),
    ]


def _ranges() -> list[_Range]:
    first, last = BAND_EDGES_DB[0], BAND_EDGES_DB[-1]
    inner = [(low, high, f"{low}–{high} dB") for low, high in pairwise(BAND_EDGES_DB)]
    return [(-_OPEN_DB, first, f"under {first} dB"), *inner, (last, _OPEN_DB, f"over {last} dB")]


def _symbols(
    kind: str, layer: str, colours: Sequence[str], *, alpha: float = 1, **options: str
) -> str:
    symbols, key = "", "line_color" if kind == "line" else "color"
    for number, colour in enumerate(colours):
        values = "".join(
            f'<Option type="QString" name="{name}" value="{value}"/>'
            for name, value in (options | {key: _rgba(colour)}).items()
        )
        symbols += (
            f'<symbol type="{kind}" name="{number}" alpha="{alpha}">'
            f'<layer class="{layer}" enabled="1">'
            f'<Option type="Map">{values}</Option></layer></symbol>'
        )
    return f"<symbols>{symbols}</symbols>"


def _rgba(colour: str) -> str:
    return ",".join(map(str, [*bytes.fromhex(colour[1:]), 255]))


def _document(content: str, scheme: Scheme | None = None) -> str:
    credit = f" {scheme.credit}" if scheme else ""
    about = 'styleCategories="Symbology"'
    if "<labeling" in content:
        about = 'styleCategories="Symbology|Labeling" labelsEnabled="1"'
    return (
        f"<!DOCTYPE qgis>\n<!-- {PROGRAM}.{credit} -->\n"
        f'<qgis version="3.22.0" {about}>{content}</qgis>\n'
    )
