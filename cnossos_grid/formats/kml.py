"""KML, with its folders as layers and its extended data as columns.

GDAL's two drivers do not serve: one reads no extended data, and the other renames a column `id`,
reads "5,5" as 5 and accepts coordinates that are cut short.
"""

import html
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from cnossos_grid.features.layer import LayerFile
from cnossos_grid.formats.content import Content, check_count, check_size, choose_layers
from cnossos_grid.formats.rows import TableError
from cnossos_grid.formats.shapes import TOO_FEW_POINTS
from cnossos_grid.formats.size_limits import MAX_TEXT_BYTES
from cnossos_grid.formats.xml_files import check_xml

_CONTAINERS = ("Folder", "Document")
_NOT_READ = ("Model", "Track", "MultiTrack")
_CELL = r"<t[dh]\b[^<>]*>([^<]*)</t[dh]>\s*"
_ROW_OF_TWO = re.compile(rf"<tr\b[^<>]*>\s*{_CELL}{_CELL}</tr>", re.IGNORECASE)


class _Placemark(NamedTuple):
    folders: tuple[str, ...]  # from the outermost to its own
    shape: shapely.Geometry | None
    fault: str
    values: dict[str, str]


def read(name: str, origin: LayerFile) -> Content:
    """Of a document, or of all in the folder of an unpacked KMZ file."""
    placemarks, links = _placemarks(origin.spec.path)
    if links:
        origin.say(
            "warnings",
            f"its {len(links):,} network link(s) are not followed. Save what they show as KML, "
            "and name that file too.",
        )
    own = list(dict.fromkeys(each.folders[-1] for each in placemarks))
    every = list(dict.fromkeys(folder for each in placemarks for folder in each.folders))
    chosen = set(choose_layers(name, origin, every, own)) if placemarks else set()
    rows = [each for each in placemarks if chosen.intersection(each.folders)]
    geometry = np.empty(len(rows), object)
    geometry[:] = [each.shape for each in rows]
    headings = dict.fromkeys(heading for each in rows for heading in each.values)
    fields = [(h, np.array([each.values.get(h) for each in rows], object)) for h in headings]
    faults = {row: each.fault for row, each in enumerate(rows) if each.fault}
    return Content(geometry, fields, "EPSG:4326", False, faults)


def folder_names(path: Path) -> list[str]:
    return list(dict.fromkeys(each.folders[-1] for each in _placemarks(path)[0]))


def _placemarks(path: Path) -> tuple[list[_Placemark], list[str]]:
    """Also the targets of its links, but for the documents that are read anyway."""
    documents = [path] if path.is_file() else sorted(path.rglob("[!.]*.[kK][mM][lL]"))
    check_size(sum(each.stat().st_size for each in documents), MAX_TEXT_BYTES)
    placemarks, links = [], []
    for document in documents:
        check_xml(document)
        for folders, element in _features(document):
            if element.tag == "Placemark":
                placemarks.append(_placemark(folders, element))
                check_count(len(placemarks))
            elif document.parent / (link := element.findtext(".//href", "")) not in documents:
                links.append(link)
    return placemarks, links


def _features(document: Path) -> Iterator[tuple[tuple[str, ...], Element]]:
    from defusedxml.ElementTree import iterparse

    above: list[Element] = []
    for event, element in iterparse(str(document), ("start", "end"), forbid_dtd=True):
        if event == "start":
            element.tag = element.tag.rpartition("}")[2]
            if not above and element.tag not in ("kml", *_CONTAINERS):
                raise TableError(
                    f"{document.name} is XML, but no KML. Download or export it again."
                )
            above.append(element)
            continue
        above.pop()
        if element.tag in ("Placemark", "NetworkLink") and above:
            above[-1].remove(element)
            names = [each.findtext("name", "").strip() for each in above if each.tag in _CONTAINERS]
            yield tuple(filter(None, names)) or (document.stem,), element


def _placemark(folders: tuple[str, ...], element: Element) -> _Placemark:
    values = {each.get("name", ""): each.findtext("value", "") for each in element.iter("Data")}
    values |= {each.get("name", ""): each.text or "" for each in element.iter("SimpleData")}
    values = values or _table_in(element.findtext("description", ""))
    values.pop("", None)
    taken = {heading.lower() for heading in values}
    for tag in ("name", "description"):
        if tag not in taken and (text := element.findtext(tag)):
            values[tag] = text
    values = {heading: text.strip() for heading, text in values.items()}
    try:
        return _Placemark(folders, _shape(element), "", values)
    except ValueError as error:
        return _Placemark(folders, None, str(error), values)


def _table_in(description: str) -> dict[str, str]:
    """ArcGIS writes the columns only there, as HTML with a row for each."""
    rows = [map(html.unescape, row) for row in _ROW_OF_TWO.findall(description)]
    return {heading.strip(): value.replace("<Null>", "") for heading, value in rows}


def _shape(placemark: Element) -> shapely.Geometry | None:
    if any(each.tag in _NOT_READ for each in placemark.iter()):
        raise ValueError("it is a 3D model or a track")
    parts = [_polygon(each) for each in placemark.iter("Polygon")]
    rings = {ring for each in placemark.iter("Polygon") for ring in each.iter("LinearRing")}
    lines = [
        e for e in placemark.iter() if e.tag in ("LineString", "LinearRing") and e not in rings
    ]
    parts += [shapely.LineString(_coordinates(each, 2)) for each in lines]
    if not parts:  # beside other shapes, a point is the place of their label
        parts = [shapely.Point(_coordinates(each, 1)[0]) for each in placemark.iter("Point")]
    if len(parts) < 2:
        return parts[0] if parts else None
    kinds = {part.geom_type for part in parts}
    whole = f"Multi{kinds.pop()}" if len(kinds) == 1 else "GeometryCollection"
    return getattr(shapely, whole)(parts)


def _polygon(element: Element) -> shapely.Polygon:
    outer, inner = (
        [_coordinates(ring, 3) for ring in element.iterfind(f"{side}BoundaryIs/LinearRing")]
        for side in ("outer", "inner")
    )
    if len(outer) != 1 or any(len(ring[0]) != len(outer[0][0]) for ring in inner):
        raise ValueError("it is incomplete or malformed")
    return shapely.Polygon(outer[0], inner)


def _coordinates(element: Element, least: int) -> list[list[float]]:
    text = ",".join(part.strip() for part in element.findtext("coordinates", "").split(","))
    try:
        points = [[float(number) for number in point.split(",")] for point in text.split()]
    except ValueError:
        raise ValueError("its coordinates are not numbers") from None
    if len(points) < least:
        raise ValueError(TOO_FEW_POINTS)
    if {len(point) for point in points} not in ({2}, {3}):
        raise ValueError("it is incomplete or malformed")
    return points
