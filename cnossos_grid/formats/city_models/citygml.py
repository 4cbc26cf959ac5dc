"""CityGML 1 to 3, one member at a time. Elements go by their local names, which all three share.

No schema is read, and links are followed only within the file.
"""

import re
import xml.etree.ElementTree as ET
from collections.abc import Iterator, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import defusedxml.ElementTree
import numpy as np
from defusedxml import DefusedXmlException

from cnossos_grid.arrays import Floats
from cnossos_grid.features.units import named_unit_m
from cnossos_grid.formats.city_models.objects import (
    BUILDING,
    CityObject,
    Collector,
    Face,
    preference,
)
from cnossos_grid.formats.content import check_size
from cnossos_grid.formats.rows import TableError
from cnossos_grid.formats.size_limits import MAX_FILE_BYTES

_IDS = ("{http://www.opengis.net/gml}id", "{http://www.opengis.net/gml/3.2}id")
_LINK = "{http://www.w3.org/1999/xlink}href"
_MEMBERS = ("cityObjectMember", "featureMember", "featureMembers", "member")
_BUILDINGS, _RELIEFS = ("Building", "BuildingPart"), ("ReliefFeature", "TINRelief")
_PARTS = ("consistsOfBuildingPart", "buildingPart")
_GROUP, _IN_GROUP = "CityObjectGroup", ("groupMember", "Role")
# A model that comes from a building's design has walls and slabs in place of a shell.
_ELEMENTS = ("buildingConstructiveElement", "buildingSubdivision")
_BOUNDARIES = ("boundedBy", "boundary")
_NOT_THE_SHELL = ("Envelope", "OuterCeilingSurface")
_SHAPE = re.compile(r"lod(\d)(Solid|MultiSurface|FootPrint|RoofEdge)")
_FACES = ("Polygon", "Triangle", "Rectangle", "PolygonPatch")
_PLAIN = ("name", "class", "function", "usage", "roofType", "yearOfConstruction")
_ALKIS = re.compile("adv|alkis", re.IGNORECASE)


def read(path: Path, collector: Collector) -> None:
    check_size(path.stat().st_size, MAX_FILE_BYTES)
    try:
        _refuse_document_type(path)
        _read_members(path, collector)
    except TableError:
        raise
    except DefusedXmlException:
        raise TableError(
            "it has a DOCTYPE, whose entities could stand for other files. Remove that "
            "declaration, or export the file again."
        ) from None
    except (ET.ParseError, LookupError, ValueError, RecursionError) as error:
        raise TableError(
            f"it cannot be read, since it is cut off or is not valid CityGML ({error}). Download "
            "or export it again."
        ) from None


def _refuse_document_type(path: Path) -> None:
    """One can only come before the root. The rest is left to a parser that is much faster."""
    with path.open("rb") as file:
        next(defusedxml.ElementTree.iterparse(file, ["start"], forbid_dtd=True))


def _read_members(path: Path, collector: Collector) -> None:
    wanted = _BUILDINGS if collector.kind == BUILDING else _RELIEFS
    waiting: list[tuple[ET.Element, set[str]]] = []
    ended: list[str] = []
    for element in (each for member in _top_level(path) for each in _ungrouped(member)):
        name = _local(element.tag)
        if name in ("Envelope", *wanted):
            _note_crs(element, collector)
        if name in wanted and _has_ended(element):
            ended.append(_id(element))
        elif name in wanted:
            reader = _Reader(element, {}, collector)
            found = reader.city_object(element)
            if reader.missing:  # a wall that is shared with a neighbour may be written there
                waiting.append((element, reader.missing))
            else:
                collector.add(found)
        elif name not in ("Envelope", "Appearance"):
            collector.others[name] += 1
    if ended:
        collector.origin.say(
            "warnings",
            f"{len(ended):,} object(s) with a `terminationDate` are earlier versions, and are left "
            f"out ({_some(ended)}). To map the past, remove that element.",
        )
    if not waiting:
        return
    linked, broken = _elements_named(path, set().union(*(ids for _, ids in waiting))), []
    for element, _ in waiting:
        reader = _Reader(element, linked, collector)
        collector.add(found := reader.city_object(element))
        broken += [found.id] * bool(reader.missing)
    if broken:
        collector.origin.say(
            "warnings",
            f"links to surfaces that are not in the file are not followed ({_some(broken)}). "
            "Export the whole model.",
        )


def _some(ids: list[str]) -> str:
    return f"id {', '.join(ids[:5])}{', …' * (len(ids) > 5)}"


def _has_ended(element: ET.Element) -> bool:
    return bool(_text(_child(element, "terminationDate")))


def _ungrouped(member: ET.Element) -> Iterator[ET.Element]:
    """A group mostly links to its members, but may also hold them."""
    if _local(member.tag) not in (_GROUP, *_IN_GROUP):
        yield member
        return
    for child in member:
        if _local(member.tag) == _IN_GROUP[0] or _local(child.tag) == _IN_GROUP[0]:
            yield from _ungrouped(child)


def _top_level(path: Path) -> Iterator[ET.Element]:
    """The envelope and the members of the model. Each is forgotten when the next is read."""
    parents: list[ET.Element] = []
    with path.open("rb") as file:
        for event, element in ET.iterparse(file, ["start", "end"]):
            if event == "start":
                parents.append(element)
                continue
            parents.pop()
            if len(parents) == 2 and _local(parents[1].tag) in (*_MEMBERS, "boundedBy"):
                yield element
            if 0 < len(parents) <= 2:
                parents[-1].remove(element)


def _elements_named(path: Path, ids: set[str]) -> dict[str, ET.Element]:
    found: dict[str, ET.Element] = {}
    for member in _top_level(path):
        if ids & (own := _by_id(member)).keys():
            found |= own  # with those that they link to in turn
    return found


def _note_crs(element: ET.Element, collector: Collector) -> None:
    if collector.crs_name is None:
        names = (each.get("srsName") for each in element.iter())
        collector.crs_name = next(filter(None, names), None)


@lru_cache(1024)
def _local(tag: str) -> str:
    return tag.rpartition("}")[2]


def _id(element: ET.Element) -> str:
    return element.get(_IDS[0]) or element.get(_IDS[1]) or ""


def _by_id(member: ET.Element) -> dict[str, ET.Element]:
    return {key: each for each in member.iter() if each.attrib and (key := _id(each))}


def _child(element: ET.Element, name: str) -> ET.Element | None:
    return next((each for each in element if _local(each.tag) == name), None)


def _text(element: ET.Element | None) -> str:
    return "" if element is None else (element.text or "").strip()


class _Reader:
    """Of one member."""

    def __init__(
        self, member: ET.Element, linked: Mapping[str, ET.Element], collector: Collector
    ) -> None:
        self.missing: set[str] = set()  # the targets of links
        self._own, self._linked, self._collector = _by_id(member), linked, collector
        self._seen: set[ET.Element] = set()  # a solid and its boundaries have the same faces

    def city_object(self, element: ET.Element) -> CityObject:
        if _local(element.tag) in _RELIEFS:
            return CityObject(_id(element), self._faces(element), 1)
        found = CityObject(_id(element), attributes=self._attributes(element))
        found.faces, found.lod = self._best_shape([element])
        if found.lod < 1:
            faces, lod = self._best_shape(self._elements(element))
            if lod >= 1:
                found.faces, found.lod = faces, lod
        parts = [each for each in self._held(element, _PARTS) if each not in self._seen]
        self._seen.update(parts)
        found.add_parts([self.city_object(part) for part in parts if not _has_ended(part)])
        return found

    def _best_shape(self, objects: list[ET.Element]) -> tuple[list[Face], float]:
        """The faces of these objects and of their boundaries, and their level of detail."""
        shapes: dict[float, list[ET.Element]] = {}
        bounds = [each for owner in objects for each in self._held(owner, _BOUNDARIES)]
        for owner in (*objects, *(b for b in bounds if _local(b.tag) not in _NOT_THE_SHELL)):
            for child in owner:
                if shape := _SHAPE.fullmatch(_local(child.tag)):
                    shapes.setdefault(float(shape[1]), []).append(child)
        if footprints := [s for s in shapes.get(0, []) if _local(s.tag) == "lod0FootPrint"]:
            shapes[0] = footprints  # and not the edge of the roof as well
        for lod in sorted(shapes, key=preference, reverse=True):
            if faces := [face for shape in shapes[lod] for face in self._faces(shape)]:
                return faces, lod
        return [], 0

    def _elements(self, owner: ET.Element) -> list[ET.Element]:
        """Its storeys, walls and slabs, with what those hold."""
        held = [each for each in self._held(owner, _ELEMENTS) if each not in self._seen]
        self._seen.update(held)
        return [*held, *(inner for each in held for inner in self._elements(each))]

    def _held(self, element: ET.Element, names: tuple[str, ...]) -> list[ET.Element]:
        """What the properties of these names hold, or link to."""
        return [e for child in element if _local(child.tag) in names for e in self._inside(child)]

    def _inside(self, element: ET.Element) -> list[ET.Element]:
        if (link := element.get(_LINK)) is None or len(element):
            return list(element)
        key = link.removeprefix("#")
        if (target := self._own.get(key, self._linked.get(key))) is None:
            self.missing.add(key)
            return []
        return [target]

    def _faces(self, element: ET.Element) -> list[Face]:
        if element in self._seen:
            return []
        self._seen.add(element)
        if _local(element.tag) not in _FACES:
            return [face for each in self._inside(element) for face in self._faces(each)]
        outer = self._held(element, ("exterior", "outerBoundaryIs"))[:1]
        holes = self._held(element, ("interior", "innerBoundaryIs"))
        return [[_ring(ring) for ring in outer + holes]] if outer else []

    def _attributes(self, element: ET.Element) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for child in element:
            name, text = _local(child.tag), _text(child)
            if name in _PLAIN and text:
                found[name] = f"{found[name]};{text}" if name in found else text
                if name == "function" and _ALKIS.search(child.get("codeSpace", "")):
                    self._collector.says_alkis = True
            elif name == "storeysAboveGround" and text:
                found[name] = text
            elif name == "measuredHeight" and text:
                found[name] = _metres(child)
            elif name == "height" and len(child):  # as CityGML 3 has it
                if _text(value := _child(child[0], "value")) and value is not None:
                    found.setdefault("measuredHeight", _metres(value))
            elif name.endswith("Attribute"):
                own = child[0] if name == "genericAttribute" and len(child) else child
                key = own.get("name") or _text(_child(own, "name"))
                if key and (text := _text(_child(own, "value"))):
                    found.setdefault(key, text)
        return found


def _metres(measure: ET.Element) -> float | str:
    unit_m = named_unit_m(re.split("[:#/]", measure.get("uom", ""))[-1]) or 1
    try:
        return float(_text(measure)) * unit_m
    except ValueError:  # the layer reports it
        return _text(measure)


def _ring(ring: ET.Element) -> Floats:
    lists = [each for each in ring.iter() if _local(each.tag) in ("posList", "pos", "coordinates")]
    numbers = np.array(" ".join(map(_text, lists)).replace(",", " ").split(), float)
    if lists and lists[0].get("srsDimension") == "2":
        return np.pad(numbers.reshape(-1, 2), ((0, 0), (0, 1)))
    if len(numbers) % 3:
        raise ValueError("the coordinates of a ring do not come in threes")
    return numbers.reshape(-1, 3)
