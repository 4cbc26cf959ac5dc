"""The bounds of an OpenStreetMap file, and the objects in it that are current.

Osmium reads the objects. It passes over JOSM's `action` and all bounds but the first, so XML is
scanned for those separately.
"""

import bz2
import gzip
from array import array
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from xml.parsers import expat

import numpy as np
import osmium

from cnossos_grid.osm.notes import Note, Notes

Place = tuple[float, float] | None  # longitude and latitude, if the file has them
Box = tuple[float, ...]  # west, south, east, north

_KINDS = {"n": osmium.osm.NODE, "w": osmium.osm.WAY, "r": osmium.osm.RELATION}
_OPENERS: dict[str, Callable[..., Any]] = {".gz": gzip.open, ".bz2": bz2.open}
_DELETED = Note("objects are marked as deleted or invisible, and are left out")
_REPEATED = Note("objects are in the file more than once, and their latest version counts")


class OsmFile:
    def __init__(self, path: Path, plain_name: str, notes: Notes) -> None:
        """Osmium opens `plain_name`, which stands for `path` but may lack its suffixes."""
        self._path, self._notes = path, notes
        self._file = osmium.io.File(plain_name, _format_of(path))
        self._deleted: set[str] = set()
        self._has_negative_ids = False
        header = osmium.FileProcessor(self._file, osmium.osm.NOTHING).header
        self.boxes: list[Box] = []
        is_pbf = path.suffix.lower() == ".pbf"
        if not is_pbf and self._is_xml():
            self._scan_xml()
        if not self.boxes and (box := header.box()).valid():
            low, high = box.bottom_left, box.top_right
            self.boxes = [(low.lon, low.lat, high.lon, high.lat)]
        self._outdated = {kind: self._find_outdated(kind) for kind in "wr"}
        # Only then can osmium keep the nodes, which are too many for Python in a whole region.
        self._is_snapshot = is_pbf and not (
            header.has_multiple_object_versions or self._has_negative_ids or self._outdated["w"]
        )
        self._outdated["n"] = set() if self._is_snapshot else self._find_outdated("n")

    def relations(self) -> Iterator[Any]:
        return self._current("r")

    def tagged_nodes(self) -> Iterator[Any]:
        if self._is_snapshot:
            nodes = osmium.FileProcessor(self._file, osmium.osm.NODE)
            return iter(nodes.with_filter(osmium.filter.EmptyTagFilter()))
        return (node for node in self._current("n") if node.tags)

    def ways(self) -> Iterator[tuple[Any, Callable[[Any], Place]]]:
        """Each with the means to find its nodes."""
        if self._is_snapshot:
            ways = osmium.FileProcessor(self._file).with_locations()
            for way in ways.with_filter(osmium.filter.EntityFilter(osmium.osm.WAY)):
                yield way, place_of
        else:  # editors and queries write in any order, and Overpass may put places in the way
            places = {node.id: place_of(node) for node in self._current("n")}
            for way in self._current("w"):
                yield way, lambda node: places.get(node.ref) or place_of(node)

    def _objects(self, kind: str) -> Iterator[Any]:
        return iter(osmium.FileProcessor(self._file, _KINDS[kind]))

    def _current(self, kind: str) -> Iterator[Any]:
        for position, each in enumerate(self._objects(kind)):
            if position not in self._outdated[kind]:
                yield each

    def _find_outdated(self, kind: str) -> set[int]:
        """The positions, among the objects of a kind, of the deleted and the superseded."""
        listed = array("q")
        for each in self._objects(kind):
            is_deleted = each.deleted or f"{kind}{each.id}" in self._deleted
            listed.extend((each.id, each.version, is_deleted))
        ids, versions, deleted = np.array(listed, np.int64).reshape(-1, 3).T
        self._has_negative_ids |= bool((ids < 0).any())
        order = np.lexsort((versions, ids))
        is_old = np.zeros(len(ids), bool)
        is_old[order[:-1]] = np.diff(ids[order]) == 0
        for note, chosen in ((_REPEATED, is_old), (_DELETED, ~is_old & (deleted > 0))):
            if chosen.any():
                self._notes.add(note, *(f"{kind}{number}" for number in ids[chosen]))
        return set(np.flatnonzero(is_old | (deleted > 0)).tolist())

    def _open(self) -> Any:
        return _OPENERS.get(self._path.suffix.lower(), open)(self._path, "rb")

    def _is_xml(self) -> bool:
        return not {".opl", ".o5m", ".pbf"} & {each.lower() for each in self._path.suffixes[-2:]}

    def _scan_xml(self) -> None:
        parents: list[str] = []

        def start(name: str, attributes: dict[str, str]) -> None:
            if attributes.get("action") == "delete":
                self._deleted.add(name[0] + attributes.get("id", ""))
            elif name == "bounds" and len(parents) == 1:  # Overpass gives each way its own
                keys = ("minlon", "minlat", "maxlon", "maxlat")
                self.boxes.append(tuple(float(attributes.get(key, "nan")) for key in keys))
            elif name == "bound" and "box" in attributes:  # as Osmosis wrote it
                south, west, north, east = map(float, attributes["box"].split(","))
                self.boxes.append((west, south, east, north))
            parents.append(name)

        def refuse_entities(*_: object) -> None:
            raise ValueError("XML entities are not supported")

        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = start, lambda _: parents.pop()
        parser.EntityDeclHandler = refuse_entities
        with self._open() as file:
            parser.ParseFile(file)


def _format_of(path: Path) -> str:
    """Osmium reads it from the end, as it does a name."""
    suffixes = path.name.lower().split(".")[1:]
    return ".".join(each for each in suffixes[-3:] if each.isascii() and each.isalnum())


def place_of(node: Any) -> Place:
    location = node.location
    return (location.lon, location.lat) if location.valid() else None
