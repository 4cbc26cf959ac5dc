"""Layers are local files. GDAL goes by a file's content, and much content can name a server.

So each file must be what its suffix says, and GDAL's and PROJ's own ways out are shut as well.
"""

import os
import re
import sqlite3
import xml.etree.ElementTree as ET
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from urllib.parse import quote

import pyogrio
import pyproj.network

from cnossos_grid.formats import file_kinds

# curl gives up on a proxy of an unknown scheme before it connects.
NO_NETWORK = {
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",
    "GDAL_HTTP_PROXY": "offline://none",
    "GDAL_HTTPS_PROXY": "offline://none",
    "GDAL_VRT_ENABLE_PYTHON": "NO",
}
# Whatever the user's environment says, these drivers follow no reference.
_NO_REFERENCES = {
    "GML_SKIP_RESOLVE_ELEMS": "ALL",
    "GML_DOWNLOAD_SCHEMA": "NO",
    "GML_DOWNLOAD_WFS_SCHEMA": "NO",
    "OGR_SQLITE_LIST_VIRTUAL_OGR": "NO",
}
_TIFF = rb"II[*+]\0|MM\0[*+]"
_JSON = rb"(\xef\xbb\xbf)?\s*\{"
_XML = rb"(\xef\xbb\xbf)?\s*<"
_STARTS = {
    **dict.fromkeys((".gpkg", *file_kinds.SQLITE), rb"SQLite format 3\0"),
    **dict.fromkeys(file_kinds.JSON_SEQUENCES, rb"\x1e?" + _JSON),
    **dict.fromkeys(file_kinds.GML, _XML + rb".*opengis\.net/gml"),
    ".tab": rb"(?i)(\xef\xbb\xbf)?\s*!table",
    ".mif": rb"(?i)(\xef\xbb\xbf)?\s*version\s",
    ".dxf": rb"(\xef\xbb\xbf)?\s*(0\s+SECTION|999\s)|AutoCAD Binary DXF",
    ".shp": rb"\0\0\x27\x0a",
    ".dbf": rb"[^<{\s].{31}[A-Za-z_\x80-\xff]",
    ".fgb": rb"fgb",
    ".geojson": rb"\x1e?" + _JSON,
    ".json": rb"\x1e?" + _JSON,
    ".parquet": rb"PAR1",
    ".geoparquet": rb"PAR1",
    ".tif": _TIFF,
    ".tiff": _TIFF,
    ".asc": rb"(?i)\s*(ncols|nrows|[xy]ll|cellsize)",
    ".xyz": rb"[^<{]*$",
    ".vrt": _XML,
}
# GDAL gives a file to the first driver that finds its mark, wherever in the first lines that is.
_OTHER_DRIVERS = re.compile(
    rb"<(OGRVRTDataSource|OGRWFSDataSource|(wfs:)?WFS_Capabilities|GDALTileIndexDataset|GDAL_WM)"
    rb"|gdal_streamed_alg",
    re.IGNORECASE,
)
_MAPINFO_REFERS_ON = re.compile(
    rb'^\s*(open\s+table|create\s+view|"\\isseamless"\s*=\s*"true|type\s+"?(raster|w[mf]s|odbc))',
    re.IGNORECASE | re.MULTILINE,
)
# The virtual tables and functions of SpatiaLite and GDAL that open files or connections.
_SQL_REFERS_ON = re.compile(
    r"\Acreate\b.*\bvirtual\b.*\busing\b.*\bvirtual(shape|dbf|text|xl|ogr|geojson|postgres|xpath)\b"
    r"|\bselect\b.*\b(ogr_geocode|ogr_datasource_load|gdal_get_pixel|load_extension|blob(from|to)"
    r"|xb_(load|store)xml|(im|ex)port(shp|dbf|dxf|xls|wfs|geojson|kml|zip))\w*\W?\s*(\(|/\*|--)",
    re.IGNORECASE | re.DOTALL,
)
_REFERS_ON = re.compile(rb'"type"\s*:\s*"(link|url|gdal_streamed_alg)"', re.IGNORECASE)
RASTER_SUFFIXES = (".tif", ".tiff", ".asc", ".xyz", ".vrt")
_DEEPEST_VRT = 8


class NotLocalError(ValueError):
    """The message names the cause and the remedy."""


@contextmanager
def offline() -> Iterator[None]:
    options = NO_NETWORK | _NO_REFERENCES
    before = {name: pyogrio.get_gdal_config_option(name) for name in options}
    # curl goes straight to the hosts that these list.
    exempt = {name: os.environ.pop(name) for name in ("no_proxy", "NO_PROXY") if name in os.environ}
    was_online = pyproj.network.is_network_enabled()
    pyogrio.set_gdal_config_options(options)
    pyproj.network.set_network_enabled(False)
    try:
        yield
    finally:
        os.environ.update(exempt)
        pyogrio.set_gdal_config_options(before)
        pyproj.network.set_network_enabled(was_online)


def check_start(name: str, start: bytes) -> None:
    suffix = Path(name).suffix.lower()
    if not re.match(_STARTS[suffix], start, re.DOTALL):
        raise NotLocalError(
            f"{Path(name).name} cannot be read, since it is no {suffix} file. Export it again."
        )


def check_file(path: Path) -> None:
    if (suffix := path.suffix.lower()) == ".gdb":
        _check_geodatabase(path)
        return
    with path.open("rb") as file:
        check_start(path.name, start := file.read(file_kinds.START_BYTES))
        if suffix in file_kinds.GEOJSON:
            file.seek(max(path.stat().st_size - 4096, 0))
            ends = start.split(b'"features"')[0] + file.read().rsplit(b"]", 1)[-1]
            if _REFERS_ON.search(ends):
                raise NotLocalError("it links to another file or server. Name its CRS by its code.")
        if suffix == ".tab" and _MAPINFO_REFERS_ON.search(start + file.read(2**24)):
            raise NotLocalError(
                "it is a MapInfo view, raster or seamless table, which stands for other files. "
                "Name those, or save a copy as a plain table."
            )
    if suffix in (*file_kinds.TEXT_VECTORS, ".tab") and _OTHER_DRIVERS.search(start):
        raise NotLocalError("it describes other files or a server. Export the features themselves.")
    if suffix in (".gpkg", *file_kinds.SQLITE):
        _check_schema(path)


def _check_geodatabase(folder: Path) -> None:
    names = [each.name.lower() for each in folder.iterdir()] if folder.is_dir() else []
    if file_kinds.GEODATABASE_CATALOGUE not in names:
        raise NotLocalError(f"{folder.name} is no whole File Geodatabase. Copy all of its folder.")
    # The drivers of these open a folder too, and are asked first.
    if others := [name for name in names if name.endswith((".shp", ".dbf", ".tab", ".mif"))]:
        raise NotLocalError(f"{others[0]} is no part of a File Geodatabase. Move it out of there.")


def _check_schema(path: Path) -> None:
    has_log = path.with_name(f"{path.name}-wal").exists()
    # `as_uri` would make a share's server the host, which SQLite refuses.
    name = quote(os.fsencode(path.absolute()), safe="")
    address = f"file:{name}?{'mode=ro' if has_log else 'immutable=1'}"
    try:
        with closing(sqlite3.connect(address, uri=True)) as database:
            database.text_factory = lambda text: text.decode(errors="replace")
            schema = database.execute("SELECT name, sql FROM sqlite_master").fetchall()
    except sqlite3.Error as error:
        raise NotLocalError(f"{path.name} cannot be read ({error}). Export it again.") from None
    for name, sql in schema:
        if _SQL_REFERS_ON.search(str(sql)):
            raise NotLocalError(
                f"its table or view `{name}` reads other files or a server. Drop that, or export "
                "the layer to a new file."
            )


def source_path(vrt: Path, element: ET.Element) -> Path:
    """The file that an element of a VRT names."""
    name = (element.text or "").strip()
    flags = {key.lower(): value for key, value in element.attrib.items()}
    return vrt.parent / name if flags.get("relativetovrt") == "1" else Path(name)


def raster_files(path: Path, depth: int = 0) -> list[Path]:
    """A raster's file and, for a VRT, all that it is made of. Each is checked."""
    check_file(path)
    if path.suffix.lower() != ".vrt":
        for ending in (".msk", ".ovr"):  # GDAL opens these by their content too
            if (beside := path.with_name(path.name + ending)).is_file():
                with beside.open("rb") as file:
                    check_start(f"{beside.name}.tif", file.read(8))
        return [path]
    remedy = "Layers are local files: build the VRT from GeoTIFF, ASCII or XYZ files on this disk."
    try:
        root = ET.parse(path).getroot()
    except (ET.ParseError, ValueError, LookupError) as error:
        raise NotLocalError(f"{path.name} is not well-formed ({error}). {remedy}") from None
    sources = []
    for element in root.iter():
        text, tag = (element.text or "").strip(), element.tag.lower().split("}")[-1]
        flags = {name.lower(): value for name, value in element.attrib.items()}
        if tag in ("sourcefilename", "sourcedataset"):
            source = source_path(path, element)
            if (
                source.suffix.lower() not in RASTER_SUFFIXES
                or ":" in text[2:]
                or not source.is_file()
            ):
                raise NotLocalError(f"{path.name} refers to {text}, no such file. {remedy}")
            sources.append(source)
        elif re.search("^/vsi|://", text) or {"sourcefilename", "sourcedataset"} & set(flags):
            raise NotLocalError(
                f"{path.name} refers to {text or 'a file in an attribute'}. {remedy}"
            )
    if root.tag != "VRTDataset" or depth > _DEEPEST_VRT:
        raise NotLocalError(f"{path.name} is no raster VRT, or includes itself. {remedy}")
    return [path, *(f for each in dict.fromkeys(sources) for f in raster_files(each, depth + 1))]
