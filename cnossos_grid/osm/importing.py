"""The steps of `from-osm`: choose the area, read, project, and write."""

import logging
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely
from pyproj import CRS, Transformer

from cnossos_grid.findings import InputError
from cnossos_grid.formats.crs import utm_zone
from cnossos_grid.formats.offline import offline
from cnossos_grid.osm import barriers, buildings, ground, outlines, railways, roads, uses
from cnossos_grid.osm.area import LON_LAT, area_to_map, chosen_area, with_reach
from cnossos_grid.osm.extract import Feature, Row, Tags, Wanted, read_extract
from cnossos_grid.osm.notes import Note, Notes
from cnossos_grid.osm.writing import write_project
from cnossos_grid.store.generated import check_writable

_OUTSIDE = Note(
    "buildings lie outside the file's bounds, so their residents are not counted",
    "Edit area.gpkg to take them in.",
)

_log = logging.getLogger("cnossos_grid")


class Imported(NamedTuple):
    layers: dict[str, list[Row]]
    crs: CRS
    stock: buildings.Stock


def import_extract(
    path: Path,
    directory: Path,
    bbox: tuple[float, float, float, float] | None,
    polygon: Path | None,
    overwrite: bool,
) -> Path:
    check_writable(directory)
    notes = Notes()
    with offline():
        try:
            layers, crs, _ = read_layers(path, chosen_area(bbox, polygon), notes)
        finally:  # what was left out may be why nothing is left
            for level, line in notes.lines():
                _log.log(level, "%s", line)
    assumptions = _count_assumptions(layers)
    messages = [line for _, line in notes.lines()] + assumptions
    write_project(directory, layers, crs, messages, overwrite)
    for line in assumptions:
        _log.info("%s", line)
    _log.info(
        "Wrote %s to %s", ", ".join(f"{n} ({len(r):,})" for n, r in layers.items()), directory
    )
    _log.info("All traffic is assumed, so this makes a screening map.")
    return directory / "project.toml"


def read_layers(path: Path, chosen: shapely.Geometry | None, notes: Notes) -> Imported:
    """`chosen` is the area to map, in degrees."""
    extract = read_extract(path, _WANTED, None if chosen is None else with_reach(chosen), notes)
    ways = [line.shape for line in extract.lines if _is_way_for_traffic(line.tags)]
    if not ways:
        remedy = (
            "Give another extract." if chosen is None else "Check the area: longitude comes first."
        )
        near = " near that area" * (chosen is not None)
        raise InputError(f"{path} has no road or railway with traffic{near}. {remedy}")
    area = area_to_map(chosen, extract, ways, notes)
    middle = shapely.envelope(shapely.GeometryCollection([area] if area else ways)).centroid
    crs = utm_zone(LON_LAT, shapely.get_coordinates(middle))
    assert crs is not None
    place = _projection(crs)

    def placed(features: list[Feature]) -> list[Feature]:
        shapes = place(np.array([each.shape for each in features], object))
        return [each._replace(shape=shape) for each, shape in zip(features, shapes, strict=True)]

    layers, stock = _layers(
        placed(extract.points), placed(extract.lines), placed(extract.areas), notes
    )
    if not layers.keys() & {"roads", "railways"}:
        raise InputError(f"{path} has only closed roads. Give a larger extract or area.")
    if area is not None:
        outline = place(shapely.segmentize(area, 0.01))
        layers["area"] = [{"id": 1, "geometry": outline}]
        if chosen is None:
            shapely.prepare(outline)
            is_inside = shapely.intersects(outline, shapely.point_on_surface(stock.footprints))
            for row in np.flatnonzero(~is_inside):
                notes.add(_OUTSIDE, stock.outlines[row].feature.id)
    return Imported(layers, crs, stock)


def _is_way_for_traffic(tags: Tags) -> bool:
    return roads.is_road(tags) or railways.is_railway(tags)


def _why_not(tags: Tags) -> list[Note]:
    """One way may be a road, a former railway and a wall."""
    return [note for each in (roads, railways, barriers, outlines) if (note := each.why_not(tags))]


_WANTED = Wanted(
    point=lambda tags: roads.is_junction(tags) or uses.is_institution(tags) or "building" in tags,
    line=lambda tags: _is_way_for_traffic(tags) or barriers.is_barrier(tags),
    area=lambda tags: (
        outlines.is_building(tags) or uses.is_institution(tags) or bool(ground.cover(tags))
    ),
    why_not=_why_not,
)


def _projection(crs: CRS) -> Callable[[np.ndarray], np.ndarray]:
    transform = Transformer.from_crs(LON_LAT, crs, always_xy=True).transform
    return lambda shapes: shapely.transform(
        shapes, lambda xy: np.round(np.column_stack(transform(*xy.T.tolist())), 3)
    )


def _layers(
    points: list[Feature], lines: list[Feature], areas: list[Feature], notes: Notes
) -> tuple[dict[str, list[Row]], buildings.Stock]:
    streets = [row for line in lines if (row := roads.road(line, notes))]
    tracks = [row for line in lines if (row := railways.railway(line, notes))]
    in_the_open = [row["geometry"] for row in (*streets, *tracks) if not row["tunnel"]]
    stock = buildings.survey(points, areas, in_the_open, notes)
    driven = {row["id"] for row in streets}
    junctions = roads.junctions(points, [line for line in lines if line.id in driven])
    layers = {
        "roads": streets,
        "junctions": junctions if streets else [],
        "railways": tracks,
        "rail_traffic": railways.timetables({row["section"] for row in tracks}),
        "buildings": buildings.buildings(stock, notes),
        "barriers": [row for line in lines if (row := barriers.barrier(line))],
        "ground": [row for area in areas if (row := ground.ground(area))],
    }
    return {name: found for name, found in layers.items() if found}, stock


def _count_assumptions(layers: dict[str, list[Row]]) -> list[str]:
    lines = []
    for name, rows in layers.items():
        counts = Counter(
            word for row in rows for word in row.get("assumed", "").split(", ") if word
        )
        if counts:
            listed = ", ".join(f"{word} ({count:,})" for word, count in sorted(counts.items()))
            lines.append(f"assumed: {name}: {listed}.")
    return lines
