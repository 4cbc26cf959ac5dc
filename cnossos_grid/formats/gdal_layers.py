"""One layer of a file that GDAL has a driver for, and what each such format needs beyond that."""

import re
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
from numpy.typing import NDArray
from pyogrio.errors import DataSourceError
from pyproj import CRS

from cnossos_grid.features.columns import ID_COLUMNS
from cnossos_grid.features.layer import LayerFile
from cnossos_grid.findings import Findings
from cnossos_grid.formats import dxf, file_kinds, gml, json_sequences, mapinfo, shapes
from cnossos_grid.formats.content import (
    Content,
    choose_layer,
    excerpt_count,
    keep_for_window,
    row_count,
)
from cnossos_grid.formats.gdal_features import read_features
from cnossos_grid.formats.gdal_paths import gdal_path
from cnossos_grid.formats.offline import check_file
from cnossos_grid.formats.rows import TableError
from cnossos_grid.project import LayerSpec

_MAPINFO = (".tab", ".mif")
_DATABASES = (".gpkg", ".gdb", *file_kinds.SQLITE)
_SPATIALITES_OWN = re.compile(r"(?i)layer_styles|sqlite_\w+|knn2?|data_licenses|elementarygeom\w+")


def read(name: str, origin: LayerFile) -> Content:
    path = origin.spec.path
    suffix = path.suffix.lower()
    # Nothing uses measures, and the remark comes for any layer of the file that has them.
    warnings.filterwarnings("ignore", r"Measured \(M\) geometry")
    if suffix == ".dxf":
        return dxf.finish(name, origin, _entities(origin))
    if suffix == ".gdb":
        _check_tables(path)
    if suffix == ".shp":
        _check_shapes(path)
    if suffix in _MAPINFO:
        mapinfo.check_parts(path)
    if suffix in file_kinds.GML and not gml.is_placed_by_gdal(path):
        origin = replace(origin, window=None)
    with ExitStack() as temporary:
        source, first = temporary.enter_context(_source(path)), excerpt_count(origin)
        try:
            listed = _layers(source)
        except DataSourceError:
            _check_compression(path)
            raise
        if not listed:
            raise TableError("it has no layer, or none that can be read. Export it again.")
        if (origin.spec.layer or name).lower() not in map(str.lower, listed):
            _check_compression(path)
        sublayer = choose_layer(name, origin, list(listed), listed.values())
        content = _read_layer(origin, source, sublayer)
        if suffix == ".mif":
            mapinfo.check_length(
                path, pyogrio.read_info(source, force_feature_count=True)["features"]
            )
        if excerpt_count(origin) > first:
            keep_for_window(origin, first, temporary.pop_all())
    if suffix == ".gdb" and not (content.fields or content.crs or row_count(content)):
        raise TableError(f'its layer "{sublayer}" is damaged or cut off. Copy or export it again.')
    if suffix in file_kinds.GML:
        return gml.finish(origin, content)
    if suffix in _MAPINFO:
        return content._replace(crs=_by_its_code(content.crs))
    return content


def layer_names(path: Path) -> list[str]:
    """Of the formats that can have several."""
    suffix = path.suffix.lower()
    if suffix not in (*_DATABASES, *file_kinds.GML, ".dxf"):
        return []
    check_file(path)
    if suffix == ".dxf":
        return dxf.cad_layers(_entities(LayerFile("", LayerSpec(path=path), Findings(), None)))
    with _source(path) as source:
        return [name for name in _layers(source) if not _SPATIALITES_OWN.fullmatch(name)]


def _check_tables(geodatabase: Path) -> None:
    """GDAL passes over a table that is cut off. Each states its size in its header."""
    for table in geodatabase.glob("*.gdbtable"):
        if table.with_name(f"{table.name}.cdf").exists():
            continue
        with table.open("rb") as file:
            header = file.read(32)
        if len(header) < 32 or int.from_bytes(header[24:], "little") > table.stat().st_size:
            raise TableError(f"its table {table.name} is cut off. Copy or export it again.")


def _check_compression(path: Path) -> None:
    """GDAL passes over the compressed tables of a geodatabase, which may be the ones meant."""
    if path.is_dir() and any(path.glob("*.gdbtable.cdf")):
        raise TableError(
            "it has compressed tables (CDF), which cannot be read. Uncompress them in ArcGIS, or "
            'choose a table that is not compressed with layer = "…".'
        )


def _check_shapes(shapefile: Path) -> None:
    """GDAL reads lost shapes as empty. The header states the size, in words of two bytes."""
    with shapefile.open("rb") as file:
        stated = 2 * int.from_bytes(file.read(28)[24:], "big")
    if stated > shapefile.stat().st_size:
        raise TableError("it cannot be read, since it is cut off. Copy or export it again.")


def _layers(source: str) -> dict[str, str | None]:
    return {str(name): kind for name, kind in pyogrio.list_layers(source)}


def _is_sequence(path: Path) -> bool:
    suffix = path.suffix.lower()
    return suffix in file_kinds.JSON_SEQUENCES or (
        suffix in file_kinds.GEOJSON and json_sequences.is_sequence(file_kinds.start_of(path))
    )


@contextmanager
def _source(path: Path) -> Iterator[str]:
    if is_sequence := _is_sequence(path):
        json_sequences.check_records(path)
    with gml.isolated(path) if path.suffix.lower() in file_kinds.GML else gdal_path(path) as source:
        yield "GeoJSONSeq:" * is_sequence + source


def _entities(origin: LayerFile) -> Content:
    """All of them, since a window would also hide CAD layers from the choice."""
    dxf.check_end(origin.spec.path)
    with gdal_path(origin.spec.path) as source:
        return _read_layer(replace(origin, window=None), source, None)


def _read_layer(origin: LayerFile, source: str, sublayer: str | None) -> Content:
    path = origin.spec.path
    suffix = path.suffix.lower()
    is_json = suffix in (*file_kinds.GEOJSON, *file_kinds.JSON_SEQUENCES)
    options = dxf.open_options(path) if suffix == ".dxf" else {}
    try:
        is_text = is_json or suffix == ".dxf"
        features = read_features(source, sublayer, origin, is_text=is_text, **options)
    except UnicodeDecodeError:
        if suffix not in _MAPINFO:
            raise
        origin.say("defaults", "it names no character set, so it is read as Windows-1252.")
        features = read_features(source, sublayer, origin, is_text=False, encoding="cp1252")
    fields, keys, key_name = features.fields, features.keys, features.key_name
    # A database's primary key is not among its fields, and is often the user's id.
    is_field = key_name in (heading.lower() for heading, _ in fields)
    if suffix in _DATABASES and key_name in ID_COLUMNS and not is_field:
        fields.append((key_name, keys))
    if suffix in (".shp", ".dbf"):
        fields = [(_as_meant(np.array([n], object))[0], _as_meant(v)) for n, v in fields]
    file_keys = [(key, keys) for key in _key_names(path, key_name, is_json=is_json)]
    if features.wkb is None:
        return Content(None, fields, file_keys=file_keys)
    geometry, unreadable, _ = shapes.from_wkb(features.wkb)
    if suffix in file_kinds.GEOJSON:
        unreadable = shapes.lost_from_geojson(path, geometry) | unreadable
    return Content(geometry, fields, features.crs, False, unreadable, file_keys)


def _by_its_code(stated: str | None) -> Any:
    """MapInfo has only the parameters of a CRS, and calls one without them "Nonearth"."""
    if not stated or (crs := CRS.from_user_input(stated)).is_engineering:
        return None
    code = crs.to_epsg()
    return f"EPSG:{code}" if code else stated


def _key_names(path: Path, stated: str, *, is_json: bool) -> list[str]:
    """What a GIS calls the feature ids of this file."""
    if is_json:
        with path.open("rb") as file:  # GDAL takes a feature's whole-number `id` for its own
            return ["id"] * bool(re.search(rb'"id"\s*:\s*\d', file.read(2**20))) + ["fid"]
    return [stated or "fid"]


def _as_meant(column: NDArray[Any]) -> NDArray[Any]:
    """Without a .cpg file, text is read as Latin-1. It is more often UTF-8 or Windows-1252."""
    if column.dtype != object:
        return column
    texts = {cell for cell in column.tolist() if isinstance(cell, str) and not cell.isascii()}
    for encoding in ("utf-8", "cp1252") if texts else ():
        try:
            meant = {text: text.encode("latin-1").decode(encoding) for text in texts}
        except UnicodeError:
            continue
        return np.array([meant.get(cell, cell) for cell in column.tolist()], object)
    return column
