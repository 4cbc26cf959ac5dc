"""Opening vector layers and tables, and hashing their content."""

import hashlib
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyogrio
import shapely
from numpy.typing import NDArray
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import CRS
from pyproj.exceptions import CRSError

from cnossos_grid.findings import Findings
from cnossos_grid.layers.layer import ID_COLUMNS, Layer, Origin
from cnossos_grid.project import LayerSpec
from cnossos_grid.site import Geometries

# Files beside a layer that change what is read from it: in place of its suffix, and after it.
_SIDE_CAR_SUFFIXES = (".dbf", ".shx", ".prj", ".cpg", ".csvt", ".tfw")
_SIDE_CAR_ENDINGS = ("-wal", ".aux.xml", ".msk")

_Content = tuple[Geometries | None, list[tuple[str, NDArray[Any]]], Any]  # with columns and CRS


def describe(name: str, spec: LayerSpec, findings: Findings) -> Origin:
    source = spec.path.name if isinstance(spec.path, Path) else type(spec.path).__name__
    return Origin(f"{name} ({source})", spec, findings, None)


def file_exists(origin: Origin) -> bool:
    if not (exists := origin.spec.path.exists()):
        origin.say(
            "errors",
            f"there is no file {origin.spec.path}. Check the path; in a project file it is "
            "relative to that file.",
        )
    return exists


def open_layer(name: str, spec: LayerSpec, findings: Findings) -> Layer | None:
    """The layer in its own CRS, or None after reporting why it cannot be read."""
    origin = describe(name, spec, findings)
    content = _read_file(name, origin) if isinstance(spec.path, Path) else _read_frame(spec.path)
    if content is None:
        return None
    geometry, fields, own_crs = content
    columns = _name_columns(origin, fields)
    if geometry is None and name != "receivers":
        origin.say("errors", "this is a table without geometry. Give a GIS layer.")
        return None
    if geometry is None:
        rows = len(fields[0][1]) if fields else 0
        crs = declared_crs(origin, None) if spec.crs else None  # None: the project's own
        layer = Layer(origin.label, spec, findings, crs, np.full(rows, None), columns)
        return layer if _place_table_rows(layer) else None
    crs = declared_crs(origin, own_crs) if len(geometry) else None
    return Layer(origin.label, spec, findings, crs, geometry, columns)


def open_table(name: str, spec: LayerSpec, findings: Findings) -> Layer | None:
    """Like `open_layer`, for columns alone. Every row is in use, with an empty geometry."""
    origin = describe(name, spec, findings)
    content = _read_file(name, origin) if isinstance(spec.path, Path) else _read_frame(spec.path)
    if content is None:
        return None
    fields = content[1]
    nowhere = np.full(len(fields[0][1]) if fields else 0, shapely.Point())
    return Layer(origin.label, spec, findings, None, nowhere, _name_columns(origin, fields))


def declared_crs(origin: Origin, own: Any) -> CRS | None:
    """The CRS that the project gives the layer, or else its own."""
    given = origin.spec.crs or own
    try:
        crs = CRS.from_user_input(given) if given else None
    except CRSError:
        origin.say("errors", f'the CRS "{given}" is unknown. Give one such as crs = "EPSG:25832".')
        return None
    # A GeoPackage without a CRS holds a placeholder named "Undefined … SRS".
    if crs is None or crs.name.lower().startswith("undefined"):
        origin.say(
            "errors",
            "there is no CRS. Say which one its coordinates are in, such as "
            '{ path = "…", crs = "EPSG:25832" }.',
        )
        return None
    return crs


def content_hash(source: Any) -> str:
    """SHA-256 of a file with its side-car files, of a folder's files, or of a frame."""
    digest = hashlib.sha256()
    if isinstance(source, Path):
        for path in _files_of(source):
            with path.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
        return digest.hexdigest()
    geometry, fields, crs = _read_frame(source)
    digest.update(str(crs).encode())
    if geometry is not None:
        digest.update(b"".join(wkb or b"-" for wkb in shapely.to_wkb(geometry)))
    for name, values in fields:
        plain = values.tobytes() if values.dtype.kind in "fiub" else repr(values.tolist()).encode()
        digest.update(name.encode() + plain)
    return digest.hexdigest()


def _files_of(path: Path) -> list[Path]:
    if path.is_dir():
        return sorted(file for file in path.rglob("*") if file.is_file())
    beside = [path.with_name(path.name + ending) for ending in _SIDE_CAR_ENDINGS]
    if path.suffix.lower() in (".shp", ".csv", ".asc", ".xyz", ".tif", ".tiff"):
        for suffix in _SIDE_CAR_SUFFIXES:
            spellings = (path.with_suffix(suffix), path.with_suffix(suffix.upper()))
            beside += [file for file in spellings if file.is_file()][:1]
    return [path, *(file for file in beside if file.is_file())]


def _read_frame(frame: Any) -> _Content:
    geometry_name = getattr(frame, "active_geometry_name", None)
    fields = [
        (str(name), values.to_numpy()) for name, values in frame.items() if name != geometry_name
    ]
    if geometry_name is None:
        return None, fields, None
    return np.array(frame.geometry, dtype=object), fields, frame.crs


def _read_file(name: str, origin: Origin) -> _Content | None:
    if not file_exists(origin):
        return None
    path = origin.spec.path
    try:
        with warnings.catch_warnings(record=True) as remarks:
            warnings.simplefilter("always")
            sublayer = _choose_sublayer(name, origin)
            if sublayer is None:
                return None
            meta, keys, wkb, values = pyogrio.raw.read(path, layer=sublayer, return_fids=True)
            fields = list(zip(meta["fields"], values, strict=True))
            if path.suffix.lower() == ".gpkg":
                # A GeoPackage's primary key is not among its fields, and is often the user's id.
                key_name = pyogrio.read_info(path, layer=sublayer)["fid_column"].lower()
                if key_name in ID_COLUMNS:
                    fields.append((key_name, keys))
    except (DataSourceError, DataLayerError, UnicodeDecodeError) as error:
        rasters = ", or a raster as .tif, .asc or .xyz" if name == "terrain" else ""
        origin.say(
            "errors",
            f"the file cannot be read ({str(error).split(';')[0]}). Give a GeoPackage, Shapefile, "
            f"GeoJSON or FlatGeobuf file{rasters}.",
        )
        return None
    if remarks:
        origin.say("warnings", f"the file reader remarks: {remarks[0].message}")
    with np.errstate(invalid="ignore"):  # coordinates that are NaN are reported later
        geometry = None if wkb is None else shapely.from_wkb(wkb, on_invalid="fix")
    return geometry, fields, meta["crs"]


def _choose_sublayer(name: str, origin: Origin) -> str | None:
    listed = pyogrio.list_layers(origin.spec.path)
    names = [str(row[0]) for row in listed]
    wanted = origin.spec.layer
    if matches := [found for found in names if found.lower() == (wanted or name).lower()]:
        return matches[0]
    # Tables without geometry, such as saved styles, do not make the choice ambiguous.
    candidates = [str(found) for found, kind in listed if kind is not None] or names
    if wanted is None and len(candidates) == 1:
        return candidates[0]
    problem = f'there is no layer "{wanted}"' if wanted else f"the file has {len(names)} layers"
    origin.say("errors", f'{problem}. Choose with layer = "…" from: {", ".join(names)}')
    return None


def _name_columns(
    origin: Origin, fields: list[tuple[str, NDArray[Any]]]
) -> dict[str, NDArray[Any]]:
    own: dict[str, NDArray[Any]] = {}
    for name, values in fields:
        if own.setdefault(name.strip().lower(), values) is not values:
            origin.say("warnings", f"two columns are named `{name}`; the first is used.")
    columns = dict(own)
    for ours, theirs in origin.spec.columns.items():
        if theirs.lower() in own:
            columns[ours.lower()] = own[theirs.lower()]
        else:
            origin.say(
                "errors",
                f'`columns` maps `{ours}` to "{theirs}", but there is no such column. '
                f"The layer has: {', '.join(own) or 'no columns'}",
            )
    return columns


def _place_table_rows(layer: Layer) -> bool:
    """Give each row its point. False if a column for that is missing."""
    axes = ("x", "y", "z") if layer.spec.z else ("x", "y")
    coordinates = np.column_stack([layer.numbers([axis]) for axis in axes])
    absent = [axis for axis in axes if not layer.present([axis])]
    for axis in absent:
        layer.report_missing_column(axis, "a coordinate")
    complete = ~pd.isna(coordinates).any(axis=1)
    layer.geometry[complete] = shapely.points(coordinates[complete])
    return not absent
