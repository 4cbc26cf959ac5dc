"""From a file or a frame to geometry, columns and a CRS."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from pyogrio.errors import DataLayerError, DataSourceError

from cnossos_grid.features.headings import column_name
from cnossos_grid.features.layer import LayerFile
from cnossos_grid.features.window import Excerpt
from cnossos_grid.findings import Findings
from cnossos_grid.formats import (
    city_models,
    database,
    file_kinds,
    gdal_layers,
    kml,
    point_clouds,
    shapes,
    tabular,
)
from cnossos_grid.formats.content import (
    Content,
    check_count,
    check_size,
    check_vertices,
    excerpt_count,
    file_exists,
    keep_for_window,
    read_frame,
    row_count,
)
from cnossos_grid.formats.folders import files_of
from cnossos_grid.formats.members import KNOWN_FORMATS, Member, members_of
from cnossos_grid.formats.merging import Part, merge
from cnossos_grid.formats.offline import NotLocalError, check_file
from cnossos_grid.formats.parquet import read_parquet
from cnossos_grid.formats.raster import as_features
from cnossos_grid.formats.rows import TableError
from cnossos_grid.formats.size_limits import (
    MAX_FILE_BYTES,
    MAX_TEXT_BYTES,
)
from cnossos_grid.formats.terrain_kind import is_raster
from cnossos_grid.project import LayerSpec
from cnossos_grid.project.database import Database
from cnossos_grid.project.file_lists import entries_of

SUFFIXES = (*file_kinds.VECTORS, *file_kinds.TABLES)
_GEOMETRY_COLUMNS = ("wkt", "geometry", "the_geom", "geom", "wkt_geom", "wkb_geometry")
_TEMPORARY = re.compile(r"[^\s'\"]*cnossos-grid-\w+[/\\]unpacked[/\\]")
READ_ERRORS = (
    DataSourceError,
    DataLayerError,
    OSError,
    ValueError,
    LookupError,
    RuntimeError,  # also what shapely raises for a curve, and pyproj for a broken CRS
    shapely.errors.ShapelyError,
    SyntaxError,  # of XML
)


def read_content(name: str, origin: LayerFile, keys: Sequence[str] = ()) -> Content | None:
    """None after reporting why it cannot be read. Of several sheets, the one with `keys` counts."""
    try:
        content: Content | None
        if entries_of(origin.spec.path):
            content = _read_files(name, origin, keys) if file_exists(origin) else None
        else:
            _check_keys(origin.spec, name, is_grid=False)
            if isinstance(origin.spec.path, Database):
                return database.read(name, origin)
            content = read_frame(origin.spec.path)
        check_vertices(None if content is None else content.geometry)
        return content
    except READ_ERRORS as error:
        _report(origin, error)
    return None


def layer_names(path: Path) -> list[str]:
    """Those of one unpacked file; none if it cannot be read, which reading reports."""
    try:
        if path.suffix.lower() == ".kml":
            return kml.folder_names(path)
        return gdal_layers.layer_names(path)
    except READ_ERRORS:
        return []


def _report(origin: LayerFile, error: Exception) -> None:
    if isinstance(error, TableError | NotLocalError):
        origin.say("errors", str(error))
    else:
        reason = _TEMPORARY.sub("", str(error).split(";")[0])
        origin.say("errors", f"the file cannot be read ({reason}). Export it again.")


def _read_files(name: str, origin: LayerFile, keys: Sequence[str]) -> Content | None:
    parts, rows = [], 0
    if is_mosaic(name, origin.spec):
        _check_keys(origin.spec, name, is_grid=True)
        return as_features.read(name, origin)
    has_scan = any(
        point_clouds.reads(name, file_kinds.unzipped(f)) for f in files_of(origin.spec.path)
    )
    clouds: dict[str | None, list[Member]] = {}  # by the CRS that a list gives them
    for member in members_of(name, origin):
        if point_clouds.reads(name, member.path):
            clouds.setdefault(member.crs, []).append(member)
            continue
        first = excerpt_count(origin)
        if (content := _read_member(name, origin, member, keys, has_scan=has_scan)) is None:
            return None
        keep_for_window(origin, first, member.unpacked)
        _name_whole_columns(origin, first, content)
        excerpt = first if excerpt_count(origin) > first else None
        parts.append(Part(member.name or origin.spec.source_name, content, member.crs, excerpt))
        check_count(rows := rows + row_count(content))
    parts += [_read_clouds(name, origin, members) for members in clouds.values()]
    return merge(name, origin, parts)


def _name_whole_columns(origin: LayerFile, first: int, content: Content) -> None:
    """The files of a layer may spell a heading differently, or lack it."""
    headings = [heading for heading, _ in (*content.fields, *content.file_keys)]
    by_name = {column_name(heading): heading for heading in reversed(headings)}
    excerpts = [] if origin.window is None else origin.window.excerpts
    for number, excerpt in enumerate(excerpts[first:], first):
        excerpts[number] = excerpt._replace(whole_column=partial(_whole_column, excerpt, by_name))


def _whole_column(excerpt: Excerpt, headings: dict[str, str], heading: str | None) -> NDArray[Any]:
    if heading is not None and (heading := headings.get(column_name(heading))) is None:
        return np.full(excerpt.total, np.nan)
    return excerpt.whole_column(heading)


def _read_clouds(name: str, origin: LayerFile, members: list[Member]) -> Part:
    """Together, since the error of thinning must hold across the borders of tiles too."""
    first = members[0]
    own = {"layer": first.layer, "crs": first.crs or origin.spec.crs}
    scan = replace(origin, spec=origin.spec.model_copy(update=own))
    content = point_clouds.read_files(name, scan, [member.path for member in members])
    return Part(first.name or origin.spec.source_name, content, first.crs, None)


def is_mosaic(name: str, spec: LayerSpec) -> bool:
    """The tiles of land cover or population are read as one raster, as those of a terrain are."""
    if not as_features.reads(name, Path("any.tif")) or not is_raster(spec):
        return False
    if spec.classes is not None:
        return True
    try:
        first = next(members_of(name, LayerFile("", spec, Findings(), None)))
    except READ_ERRORS:
        return False
    return as_features.reads(name, first.path)


def _read_member(
    name: str, origin: LayerFile, member: Member, keys: Sequence[str], *, has_scan: bool
) -> Content | None:
    own = {"path": member.path, "layer": member.layer, "crs": member.crs or origin.spec.crs}
    if has_scan:  # these keys do not concern the break lines that are listed with it
        own |= {"classes": None, "tolerance": None}
    label = f"{origin.label}, {member.name}" if member.name else origin.label
    single = replace(origin, label=label, spec=origin.spec.model_copy(update=own))
    try:
        content = _read_file(name, single, keys)
    except READ_ERRORS as error:
        _report(single, error)
        return None
    # A reader may settle what the project leaves open, such as what Z means.
    origin.spec = single.spec.model_copy(update={key: getattr(origin.spec, key) for key in own})
    return content


def _read_file(name: str, origin: LayerFile, keys: Sequence[str]) -> Content:
    path = origin.spec.path
    suffix = path.suffix.lower()
    is_grid = as_features.reads(name, path)
    _check_keys(origin.spec, name, is_grid=is_grid)
    if is_grid:
        return as_features.read(name, origin)
    if city_models.reads(name, path):
        return city_models.read(name, origin)
    if suffix not in SUFFIXES:
        raise TableError(_why_not_read(name, suffix))
    if path.is_file():
        is_text = suffix in (*tabular.SUFFIXES, *file_kinds.GEOJSON, ".dxf")  # read all at once
        check_size(path.stat().st_size, MAX_TEXT_BYTES if is_text else MAX_FILE_BYTES)
    if suffix in tabular.SUFFIXES:
        return _with_geometry_from_text(tabular.read_table(name, origin, keys))
    if suffix == ".kml":
        return kml.read(name, origin)
    check_file(path)
    if suffix in file_kinds.PARQUET:
        return read_parquet(path, origin)
    with warnings.catch_warnings(record=True) as remarks:
        warnings.simplefilter("always")
        if suffix == ".dxf":  # GDAL says so of every face with three corners
            warnings.filterwarnings("ignore", "Non closed ring")
        content = gdal_layers.read(name, origin)
    if remarks:
        origin.say("warnings", f"the file reader remarks: {remarks[0].message}")
    return content


def _check_keys(spec: LayerSpec, name: str, *, is_grid: bool) -> None:
    """For anything but a point cloud."""
    try:
        spec.check_keys(name)  # again, for what a scenario adds
    except ValueError as error:
        raise TableError(f"{error}.") from None
    if spec.tolerance is not None:
        raise TableError("`tolerance` thins a LAS or LAZ point cloud, and this is none. Remove it.")
    if spec.classes is not None and name != "ground" and not is_grid:
        raise TableError("`classes` is for a LAS or LAZ point cloud, and this is none. Remove it.")


def _why_not_read(name: str, suffix: str) -> str:
    if suffix == ".dwg":
        return "a DWG drawing cannot be read. Save it as DXF."
    rasters = ", a LAS or LAZ file, or a raster as .tif, .asc, .xyz or .vrt" * (name == "terrain")
    return f"this kind of file cannot be read. Give {KNOWN_FORMATS}{rasters}."


def _with_geometry_from_text(table: tabular.Table) -> Content:
    for name, values in table.fields:
        if name.lower() in _GEOMETRY_COLUMNS:
            geometry, unreadable, crs = shapes.from_text(values)
            is_meant = any("(" in str(values[row]) for row in unreadable)
            if is_meant or not shapely.is_missing(geometry).all():
                others = [field for field in table.fields if field[0] != name]
                return Content(geometry, others, crs, table.is_regional, unreadable)
    return Content(None, table.fields, None, table.is_regional)
