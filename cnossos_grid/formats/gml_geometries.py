"""Features of a GML file that have more geometries than the one that GDAL hands on."""

import re
from pathlib import Path
from xml.parsers import expat

_GEOMETRY = re.compile(
    r"(Multi|Composite|Orientable|Triangulated|Polyhedral)?"
    r"(Point|LineString|Curve|Polygon|Surface|Solid|Geometry)"
)
_GML = "http://www.opengis.net/gml"
_MEMBERS = ("member", "featureMember", "featureMembers")
_SURVEYED_BYTES = 2**20


def several_geometries(path: Path) -> list[str]:
    """The properties that hold those of one feature near the file's start, if any has several."""
    open_names: list[str] = []
    by_feature: list[list[str]] = [[]]
    geometry_depth = 0

    def start(tag: str, _: object) -> None:
        nonlocal geometry_depth
        namespace, _, name = tag.rpartition(" ")
        if open_names and not geometry_depth:
            if open_names[-1] in _MEMBERS:
                by_feature.append([])
            elif namespace.startswith(_GML) and _GEOMETRY.fullmatch(name):
                by_feature[-1].append(open_names[-1])
                geometry_depth = len(open_names)
        open_names.append(name)

    def end(_: str) -> None:
        nonlocal geometry_depth
        open_names.pop()
        if len(open_names) == geometry_depth:
            geometry_depth = 0

    parser = expat.ParserCreate(namespace_separator=" ")
    parser.StartElementHandler, parser.EndElementHandler = start, end
    with path.open("rb") as file:
        try:
            parser.Parse(file.read(_SURVEYED_BYTES))
        except expat.ExpatError:  # a prefix without a namespace, which GDAL tolerates
            return []
    return next((names for names in by_feature[1:] if len(names) > 1), [])
