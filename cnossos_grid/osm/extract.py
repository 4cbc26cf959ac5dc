"""The tagged points, lines and areas of an extract, in degrees.

Areas are put together here and not by osmium, which drops those with a faulty ring.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import osmium
import shapely

from cnossos_grid.findings import InputError

Tags = dict[str, str]
_Place = tuple[float, float] | None


class Feature(NamedTuple):
    id: str  # such as w123, for a way
    tags: Tags
    shape: shapely.Geometry


@dataclass
class Extract:
    points: list[Feature] = field(default_factory=list)
    lines: list[Feature] = field(default_factory=list)
    areas: list[Feature] = field(default_factory=list)
    box: shapely.Polygon | None = None  # that the file says it covers
    faults: dict[str, list[str]] = field(default_factory=dict)  # ids by what was wrong

    def note(self, fault: str, name: str) -> None:
        self.faults.setdefault(fault, []).append(name)


class Wanted(NamedTuple):
    point: Callable[[Tags], Any]
    line: Callable[[Tags], Any]
    area: Callable[[Tags], Any]


def read_extract(path: Path, wanted: Wanted, within: shapely.Polygon | None) -> Extract:
    if not path.is_file():
        raise InputError(f"there is no file {path}. Download an extract, and check the path.")
    try:
        return _read(path, wanted, within)
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise InputError(
            f"{path} cannot be read ({error}). Give an .osm.pbf or .osm file."
        ) from None


def _read(path: Path, wanted: Wanted, within: shapely.Polygon | None) -> Extract:
    extract, relations = Extract(), []
    shapely.prepare(within)

    def keep(features: list[Feature], name: str, tags: Tags, shape: Any) -> None:
        if shape is not None and (within is None or within.intersects(shape)):
            features.append(Feature(name, tags, shape))

    box = osmium.FileProcessor(path, osmium.osm.NOTHING).header.box()
    if box.valid():
        corners = box.bottom_left, box.top_right
        extract.box = shapely.box(*(value for c in corners for value in (c.lon, c.lat)))
    for relation in _objects(path, osmium.osm.RELATION):
        if relation.tags.get("type") == "multipolygon" and wanted.area(tags := dict(relation.tags)):
            relations.append(
                (relation.id, tags, [m.ref for m in relation.members if m.type == "w"])
            )
    members: dict[int, list[_Place]] = {way: [] for *_, ways in relations for way in ways}
    for node in _objects(path, osmium.osm.NODE, tagged=True):
        if wanted.point(tags := dict(node.tags)) and node.location.valid():
            keep(extract.points, f"n{node.id}", tags, shapely.Point(node.lon, node.lat))
    for way, locate in _ways(path):
        name, tags = f"w{way.id}", dict(way.tags)
        is_line, is_area = wanted.line(tags), wanted.area(tags)
        if is_line or is_area or way.id in members:
            places = [locate(node) for node in way.nodes]
            if way.id in members:
                members[way.id] = places
            if is_line:
                keep(extract.lines, name, tags, _line(places, name, extract))
            if is_area:
                keep(extract.areas, name, tags, _area([places], name, extract))
    for number, tags, ways in relations:
        outlines = [members[way] for way in dict.fromkeys(ways)]
        keep(extract.areas, f"r{number}", tags, _area(outlines, f"r{number}", extract))
    return extract


def _objects(path: Path, kind: Any, *, tagged: bool = False) -> Any:
    objects = osmium.FileProcessor(path, kind)
    return objects.with_filter(osmium.filter.EmptyTagFilter()) if tagged else objects


def _ways(path: Path) -> Iterator[tuple[Any, Callable[[Any], _Place]]]:
    if path.suffix.lower() == ".pbf":
        ways = osmium.FileProcessor(path).with_locations()
        for way in ways.with_filter(osmium.filter.EntityFilter(osmium.osm.WAY)):
            yield way, lambda node: (node.lon, node.lat) if node.location.valid() else None
    else:  # editors and queries write XML in any order, and with negative ids
        nodes = _objects(path, osmium.osm.NODE)
        places = {node.id: (node.lon, node.lat) for node in nodes if node.location.valid()}
        for way in _objects(path, osmium.osm.WAY):
            yield way, lambda node: places.get(node.ref)


def _line(places: list[_Place], name: str, extract: Extract) -> shapely.Geometry | None:
    runs: list[list[_Place]] = [[]]
    for place in places:
        if place is None:
            runs.append([])
        elif place not in runs[-1][-1:]:
            runs[-1].append(place)
    if len(runs) > 1:
        extract.note("ways have nodes that the extract lacks, and end there", name)
    runs = [run for run in runs if len(run) > 1]
    if not runs:
        extract.note("ways have no length, and are left out", name)
    return shapely.MultiLineString(runs) if runs else None


def _area(ways: list[list[_Place]], name: str, extract: Extract) -> shapely.Geometry | None:
    """By the even-odd rule, which needs no roles and mends crossing rings."""
    runs = [run for way in ways if len(run := [place for place in way if place]) > 1]
    is_one_ring = len(runs) == 1 and runs == ways and runs[0][0] == runs[0][-1] and len(runs[0]) > 3
    if is_one_ring and (polygon := shapely.Polygon(runs[0])).is_valid:
        return polygon
    ends = Counter(end for run in runs for end in (run[0], run[-1]))
    is_whole = all(way and None not in way for way in ways) and not any(
        n % 2 for n in ends.values()
    )
    area = shapely.Polygon()
    for line in shapely.get_parts(shapely.line_merge(shapely.MultiLineString(runs))):
        if len(line.coords) > 2 + line.is_closed:
            ring = shapely.Polygon(np.array(line.coords))
            is_whole &= ring.is_valid
            area ^= shapely.make_valid(ring, method="structure", keep_collapsed=False)
    if area.area == 0:
        extract.note("areas have degenerate rings, and are left out", name)
        return None
    if not is_whole:
        extract.note("areas have open or crossing rings, and are mended", name)
    return area
