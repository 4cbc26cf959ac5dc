"""What a user's files hold: each layer, table or raster that could go into a project."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from cnossos_grid.features.columns import Column
from cnossos_grid.features.lookalikes import plain_words
from cnossos_grid.findings import Findings, InputError
from cnossos_grid.formats import city_models, database, dxf, file_kinds
from cnossos_grid.formats.content import Content
from cnossos_grid.formats.file_kinds import is_folder, suffix_of
from cnossos_grid.formats.layer_files import describe
from cnossos_grid.formats.members import are_tiles, contents, stem_of
from cnossos_grid.formats.offline import NO_NETWORK, raster_files
from cnossos_grid.formats.rows import TableError
from cnossos_grid.formats.terrain_kind import is_raster
from cnossos_grid.formats.vector import READ_ERRORS, SUFFIXES, layer_names, read_content
from cnossos_grid.project import LayerSpec
from cnossos_grid.project.database import Database

# They are listed, so that the draft says why they are not used.
_NOT_READ = (".dwg", ".xls", ".ods", ".dgn", ".7z", ".tar")
_KINDS = ("points", "lines", "polygons")
CITY_MODEL, POINT_CLOUD = "city model", "point cloud"
# A raster is the terrain, unless its name is one of these.
RASTER_NAMES = {
    "surface_model": r"\b([bn]?dom|n?dsm|mns)\d*\b",
    "ground": r"corine|\bclc|\blbm|world ?cover|land ?(use|cover|bedeck|nutz)",
    "population": r"popul|\bpop\b|\bppp\b|worldpop|einwohner|bevolk|[cz]ensus",
}
_DEEPEST_FOLDER = 3
_MOST_ROWS = 2_000_000  # a database may hold years of counts beside the layers
_RESULTS = ("run.json", "check.html", "summary.json")


@dataclass(eq=False)
class Candidate:
    path: Any  # a Path, or a Database
    sublayer: str | None  # in a file that has several
    kind: str  # points, lines, polygons, table, raster, city model or point cloud
    columns: list[Column] = field(default_factory=list)
    rows: int = 0
    crs: Any = None
    has_z: bool = False
    corner: tuple[float, float] | None = None  # the south-west one
    extent: shapely.Geometry | None = None
    holds_bytes: bool = False  # of a raster
    more: list[Path] = field(default_factory=list)  # further tiles of the same layer

    @property
    def is_in_database(self) -> bool:
        return isinstance(self.path, Database)

    @property
    def name(self) -> str:
        if self.is_in_database:
            return str(self.sublayer).partition(".")[2]  # a schema `traffic` makes no table a road
        own = self.sublayer or stem_of(self.path)
        return f"{self.path.absolute().parent.name} {own}" if self.more else own


def find_candidates(paths: list[Path], findings: Findings) -> list[Candidate]:
    """A folder stands for the files in it. What cannot be read is an error in the findings."""
    files = dict.fromkeys(file for each in paths for file in _files(each))
    return _tiles_together([each for path in files for each in _candidates(path, findings)])


def find_tables(source: Database, findings: Findings) -> Iterator[Candidate]:
    try:
        tables = database.list_tables(source)
    except TableError as error:
        raise InputError(f"{source.name}: {error}") from None
    for title, rows in tables.items():
        origin = describe("table", LayerSpec(path=source, layer=title), findings)
        if rows > _MOST_ROWS:
            findings.errors.append(f"{title} is too large to look at. If it is a layer, add it.")
        elif (content := read_content("table", origin)) is not None:
            yield _candidate(source, title, content)


def _files(path: Path, depth: int = 0) -> Iterator[Path]:
    if not is_folder(path):
        if not _is_part(path):
            yield path
        return
    inside = sorted(each for each in path.iterdir() if not each.name.startswith("."))
    folders = [each for each in inside if is_folder(each) and not _holds_results(each)]
    inside = [each for each in inside if not is_folder(each) and not _is_part(each)]
    rasters = [each for each in inside if is_raster(LayerSpec(path=each))]
    known = (*SUFFIXES, *file_kinds.ARCHIVES, *file_kinds.POINT_CLOUDS, *_NOT_READ)
    others = [
        each
        for each in inside
        if each not in rasters
        and (suffix_of(each) in known or city_models.reads("buildings", each))
        and (suffix_of(each) != ".xml" or file_kinds.is_vector(each))
        and suffix_of(each) != ".db"
    ]
    are_alike = len({_raster_layer(stem_of(each)) for each in rasters}) == 1
    if (
        rasters[1:]
        and are_alike
        and not folders
        and all(suffix_of(each) == ".txt" for each in others)
    ):
        yield path  # the tiles of one raster
        return
    yield from (*others, *rasters)
    for folder in folders if depth < _DEEPEST_FOLDER else ():
        yield from _files(folder, depth + 1)


def _holds_results(folder: Path) -> bool:
    return any((folder / name).is_file() for name in _RESULTS)


def _raster_layer(name: str) -> str | None:
    words = plain_words(name)
    return next((layer for layer, signs in RASTER_NAMES.items() if re.search(signs, words)), None)


def _holds_bytes(path: Path) -> bool:
    """As rasters of classes do. An altitude needs more."""
    import rasterio

    try:
        if path.suffix.lower() not in (".tif", ".tiff"):
            return False
        raster_files(path)
        with rasterio.Env(**NO_NETWORK), rasterio.open(path) as file:
            return file.dtypes[0] in ("uint8", "int8")
    except READ_ERRORS:  # which reading it gives again
        return False


def _is_part(path: Path) -> bool:
    """A pattern such as data/* also names the files that lie beside each layer."""
    suffix, plain = suffix_of(path), file_kinds.unzipped(path)
    mains = [main for main, parts in file_kinds.PARTS.items() if suffix in parts]
    mains += [".shp"] * (suffix in (".qmd", ".qix", ".sbn")) + [".gml"] * (
        suffix in (".xsd", ".gfs")
    )
    return any(
        path.with_name(plain.stem + main + ending).exists()
        for main in mains
        for ending in ("", ".gz")
    )


def _candidates(path: Path, findings: Findings) -> Iterator[Candidate]:
    if is_folder(path) or is_raster(LayerSpec(path=path)):
        yield Candidate(path, None, "raster", holds_bytes=_holds_bytes(path))
        return
    kind, names = _look_into(path)
    if kind == POINT_CLOUD:
        yield Candidate(path, None, kind)
        return
    for sublayer in names if len(names) > 1 else [None]:
        origin = describe("file", LayerSpec(path=path, layer=sublayer), findings)
        if (content := read_content("buildings" if kind else "", origin)) is not None:
            candidate = _candidate(path, sublayer, content)
            if kind:
                candidate.kind, candidate.has_z = kind, False  # it says itself what its Z means
            yield candidate


def _look_into(path: Path) -> tuple[str, list[str]]:
    """Its kind, if that alone says which layer it is, and its layers."""
    try:
        with contents(path) as files, warnings.catch_warnings(action="ignore"):
            if files and all(suffix_of(file) in file_kinds.POINT_CLOUDS for file in files.values()):
                return POINT_CLOUD, []
            if files and all(city_models.reads("buildings", file) for file in files.values()):
                return CITY_MODEL, []
            if files and are_tiles("", files):
                return "", layer_names(next(iter(files.values())))
            return "", [stem_of(file) for file in files.values()]
    except READ_ERRORS:  # which reading it gives again, as it does the warnings
        return "", []


def _tiles_together(candidates: list[Candidate]) -> list[Candidate]:
    """Files of a folder whose names differ only in their numbers, and which lie side by side."""
    groups: dict[tuple[Any, ...], list[Candidate]] = {}
    for each in candidates:
        key = (each.path.parent, re.sub(r"\d+", "#", each.path.name), each.sublayer, each.kind)
        groups.setdefault(key, []).append(each)
    found = []
    for first, *others in groups.values():
        if others and _lie_side_by_side([first, *others]):
            first.more, others = [each.path for each in others], []
        found += [first, *others]
    return sorted(found, key=candidates.index)


def _lie_side_by_side(tiles: list[Candidate]) -> bool:
    if tiles[0].kind in ("raster", POINT_CLOUD):  # unread; dgm1 and dgm5 are two resolutions
        numbered = all(re.search(r"\d{3}|\d\D\d", each.path.name) for each in tiles)
        return tiles[0].kind == POINT_CLOUD or numbered
    extents = np.array([each.extent for each in tiles])
    if shapely.is_missing(extents).any():
        return False
    return len(shapely.STRtree(extents).query(shapely.centroid(extents))[0]) == len(tiles)


def _candidate(path: Path | Database, sublayer: str | None, content: Content) -> Candidate:
    columns = [Column(heading, values) for heading, values in content.fields]
    rows = len(columns[0].values) if columns else 0
    shapes = content.geometry
    if shapes is None or (shapely.is_missing(shapes) | shapely.is_empty(shapes)).all():
        return Candidate(path, sublayer, "table", columns, rows)
    dimensions = shapely.get_dimensions(shapes)
    kind = _KINDS[np.bincount(dimensions[dimensions >= 0]).argmax()]
    if isinstance(path, Path) and suffix_of(path) == ".dxf" and dxf.are_closed(shapes).mean() > 0.5:
        kind = "polygons"
    z = shapely.get_coordinates(shapes, include_z=True)[:, 2]
    bounds = shapely.total_bounds(shapes)
    has_z, corner, extent = bool(np.nan_to_num(z).any()), tuple(bounds[:2]), shapely.box(*bounds)
    return Candidate(path, sublayer, kind, columns, len(shapes), content.crs, has_z, corner, extent)
