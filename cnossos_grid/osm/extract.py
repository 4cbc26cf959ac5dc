"""The tagged points, lines and areas of an extract, in degrees.

Areas are put together here and not by osmium, which drops those with a faulty ring.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple
from xml.parsers.expat import ExpatError

import numpy as np
import osmium
import shapely

from cnossos_grid.findings import InputError
from cnossos_grid.osm.notes import Note, Notes
from cnossos_grid.osm.osm_file import Box, OsmFile, Place, place_of
from cnossos_grid.system.plain_names import plain_name_to_read

Tags = dict[str, str]
Row = dict[str, Any]  # of a layer. Its `assumed` names what no tag gave.
_Outcome = tuple[shapely.Geometry | None, Note | None]

_COMPLETE = "If they matter, get an extract with complete ways and relations."
_CUT = Note("ways have nodes that the extract lacks, and end there or are left out", _COMPLETE)
_NO_LENGTH = Note("ways have no length, and are left out", severity="repair")
_NO_AREA = Note("areas have degenerate rings, and are left out", _COMPLETE)
_INCOMPLETE = Note("areas have nodes or ways that the extract lacks, and are closed", _COMPLETE)
_MENDED = Note("areas have open or crossing rings, and are mended", _COMPLETE)


class Feature(NamedTuple):
    id: str  # such as w123, for a way
    tags: Tags
    shape: shapely.Geometry


@dataclass
class Extract:
    boxes: list[Box]  # that the file says it covers
    points: list[Feature] = field(default_factory=list)
    lines: list[Feature] = field(default_factory=list)
    areas: list[Feature] = field(default_factory=list)


class Wanted(NamedTuple):
    point: Callable[[Tags], bool]
    line: Callable[[Tags], bool]
    area: Callable[[Tags], bool]
    why_not: Callable[[Tags], list[Note]]  # for ways and relations that are only counted


def read_extract(
    path: Path, wanted: Wanted, within: shapely.Polygon | None, notes: Notes
) -> Extract:
    if not path.is_file():
        raise InputError(f"there is no file {path}. Download an extract, and check the path.")
    try:
        with plain_name_to_read(path) as name:
            return _read(OsmFile(path, name, notes), wanted, within, notes)
    except (
        RuntimeError,
        ValueError,
        OSError,
        EOFError,
        ExpatError,
        osmium.InvalidLocationError,
    ) as error:
        raise InputError(
            f"{path} cannot be read ({error}). Give an .osm.pbf or .osm file."
        ) from None


def _read(file: OsmFile, wanted: Wanted, within: shapely.Polygon | None, notes: Notes) -> Extract:
    extract, relations = Extract(file.boxes), []
    shapely.prepare(within)

    def is_near(places: list[Place]) -> bool:
        """What has no place at all might be."""
        if within is None or not (known := [place for place in places if place]):
            return True
        return bool(shapely.intersects_xy(within, known).any())

    def count(reasons: list[Note], name: str, places: list[Place]) -> None:
        if reasons and is_near(places):
            for reason in reasons:
                notes.add(reason, name)

    def keep(
        features: list[Feature], name: str, tags: Tags, outcome: _Outcome, places: list[Place]
    ) -> None:
        shape, fault = outcome
        if is_kept := shape is not None and (within is None or within.intersects(shape)):
            features.append(Feature(name, tags, shape))
        if fault and (is_kept or is_near(places)):
            notes.add(fault, name)

    for relation in file.relations():
        tags = dict(relation.tags)
        if tags.get("type") == "multipolygon" and (
            wanted.area(tags) or wanted.line(tags) or wanted.why_not(tags)
        ):
            ways = [member.ref for member in relation.members if member.type == "w"]
            relations.append((f"r{relation.id}", tags, ways))
    members: dict[int, list[Place]] = {way: [] for *_, ways in relations for way in ways}
    for node in file.tagged_nodes():
        if wanted.point(tags := dict(node.tags)) and (place := place_of(node)):
            keep(extract.points, f"n{node.id}", tags, (shapely.Point(place), None), [place])
    for way, locate in file.ways():
        name, tags = f"w{way.id}", dict(way.tags)
        is_line, is_area, why_not = wanted.line(tags), wanted.area(tags), wanted.why_not(tags)
        if is_line or is_area or way.id in members or (why_not and within is not None):
            places = [locate(node) for node in way.nodes]
        else:
            places = []
        if way.id in members:
            members[way.id] = places
        if is_line:
            keep(extract.lines, name, tags, _line(places), places)
        if is_area:
            keep(extract.areas, name, tags, _area([places]), places)
        count(why_not, name, places)
    for name, tags, ways in relations:
        outlines = [members[way] for way in dict.fromkeys(ways)]
        places = [place for outline in outlines for place in outline]
        if wanted.area(tags):
            keep(extract.areas, name, tags, _area(outlines), places)
        if wanted.line(tags):
            area, fault = _area(outlines)
            keep(extract.lines, name, tags, (shapely.boundary(area), fault), places)
        count(wanted.why_not(tags), name, places)
    return extract


def _line(places: list[Place]) -> _Outcome:
    runs: list[list[Place]] = [[]]
    for place in places:
        if place is None:
            runs.append([])
        elif place not in runs[-1][-1:]:
            runs[-1].append(place)
    fault = _CUT if len(runs) > 1 else None
    runs = [run for run in runs if len(run) > 1]
    return (shapely.MultiLineString(runs), fault) if runs else (None, fault or _NO_LENGTH)


def _area(ways: list[list[Place]]) -> _Outcome:
    """By the even-odd rule, which needs no roles and mends crossing rings."""
    runs = [run for way in ways if len(run := [place for place in way if place]) > 1]
    is_one_ring = len(runs) == 1 and runs == ways and runs[0][0] == runs[0][-1] and len(runs[0]) > 3
    if is_one_ring and (polygon := shapely.Polygon(runs[0])).is_valid:
        return polygon, None
    ends = Counter(end for run in runs for end in (run[0], run[-1]))
    is_sound = not any(n % 2 for n in ends.values())
    area = shapely.Polygon()
    for line in shapely.get_parts(shapely.line_merge(shapely.MultiLineString(runs))):
        if len(line.coords) > 2 + line.is_closed:
            ring = shapely.Polygon(np.array(line.coords))
            is_sound &= ring.is_valid
            area ^= shapely.make_valid(ring, method="structure", keep_collapsed=False)
    if area.area == 0:
        return None, _NO_AREA
    if not all(way and None not in way for way in ways):
        return area, _INCOMPLETE
    return area, None if is_sound else _MENDED
