"""CityGML and CityJSON, for buildings and for terrain."""

import re
from pathlib import Path

from cnossos_grid.features.layer import LayerFile
from cnossos_grid.formats.city_models import citygml, cityjson
from cnossos_grid.formats.city_models.objects import BUILDING, RELIEF, Collector
from cnossos_grid.formats.content import Content
from cnossos_grid.formats.rows import TableError

_XML = (".gml", ".xml", ".citygml")
_JSON = (".json", ".jsonl", ".cityjson", ".cityjsonl", ".ndjson")
SUFFIXES = (*_XML, *_JSON)
_SNIFFED_BYTES = 2**16
_CITYGML = re.compile(rb"<([\w.-]+:)?CityModel[\s>/]")
# A web feature service puts the same buildings into a collection of its own.
_SERVED = re.compile(rb"opengis\.net/citygml/building/.*?[mM]ember>\s*<([\w.-]+:)?Building\s", re.S)
# The members of a JSON object come in any order, and long ones may hide the type.
_CITYJSON = re.compile(
    rb'"type"\s*:\s*"CityJSON(Feature)?"|"CityObjects"\s*:|"vertices(-texture)?"\s*:\s*\[\s*\['
)
_KINDS = {"buildings": BUILDING, "": BUILDING, "terrain": RELIEF}  # `init` gives no name


def reads(name: str, path: Path) -> bool:
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES or not path.is_file():
        return False
    with path.open("rb") as file:
        start = file.read(_SNIFFED_BYTES).replace(b"\0", b"")  # as in UTF-16
    if suffix in _XML:
        return bool(_CITYGML.search(start) or _SERVED.search(start))
    return b'"FeatureCollection"' not in start and bool(_CITYJSON.search(start))


def read(name: str, origin: LayerFile) -> Content:
    """One row for each building with all its parts. It settles that Z is an altitude."""
    if name not in _KINDS:
        raise TableError(
            "a city model gives only `buildings` and `terrain`. Give this layer as a GIS file."
        )
    if origin.spec.layer is not None:
        raise TableError("a city model has no `layer`. Remove that key.")
    is_xml = origin.spec.path.suffix.lower() in _XML
    collector = Collector(origin, _KINDS[name], follows_axis_order=is_xml)
    (citygml if is_xml else cityjson).read(origin.spec.path, collector)
    if collector.has_z and name == "buildings" and origin.spec.z is None:
        origin.spec = origin.spec.model_copy(update={"z": "altitude"})
    return collector.content()
