"""CAD drawings: GDAL reads all entities as one layer, of which some CAD layers are chosen."""

import os
import re
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from cnossos_grid.arrays import Flags, Floats, Geometries
from cnossos_grid.features.layer import LayerFile
from cnossos_grid.formats.content import Content, choose_layers
from cnossos_grid.formats.file_kinds import find_in, start_of
from cnossos_grid.formats.rows import TableError

_OF_POLYGONS = (
    *("buildings", "ground", "foliage", "area", "districts"),
    *("car_parks", "limits", "agglomerations", "population"),
)
_ANNOTATION = "Text|Attribute|Dimension|Leader|Wipeout"
_SOLIDS = rb"\n *0\r?\n(?:3DSOLID|REGION|BODY|\w*SURFACE|MESH|ACAD_PROXY_ENTITY)\r?\n"
_REFERENCES = rb"(?i)\n *1\r?\n[^\n]*\.dwg\r?\n"
_VERSION = re.compile(rb"\$ACADVER\W+1?\W*AC(\d{4})")
_FIRST_IN_UTF8 = 1021  # AutoCAD 2007
_CLOSING_M = 0.001
_MISSED_M, _MISSED_SHARE = 0.1, 0.01  # of an outline whose end was not snapped to its start


def check_end(path: Path) -> None:
    with path.open("rb") as file:
        file.seek(max(file.seek(0, os.SEEK_END) - 256, 0))
        if b"EOF" not in file.read():
            raise TableError("it cannot be read, since it is cut off. Export it again.")


def open_options(path: Path) -> dict[str, str]:
    """Newer drawings are in UTF-8, yet still name a code page, which GDAL goes by."""
    version = _VERSION.search(start_of(path))
    if not version or int(version[1]) < _FIRST_IN_UTF8:
        return {}
    try:
        b" ".join(find_in(path, rb"[\x80-\xff]+")).decode()
    except UnicodeDecodeError:  # the writer has used the code page after all
        return {}
    return {"ENCODING": "UTF-8"}


def cad_layers(content: Content) -> list[str]:
    return list(dict.fromkeys(dict(content.fields)["Layer"][_is_drawn(content)].tolist()))


def finish(name: str, origin: LayerFile, content: Content) -> Content:
    assert content.geometry is not None
    columns, names = dict(content.fields), cad_layers(content)
    is_chosen = np.isin(columns["Layer"], choose_layers(name, origin, names) if names else [])
    keep = is_chosen & _is_drawn(content)
    if notes := int((is_chosen & ~keep).sum()):
        origin.say("repairs", f"{notes:,} text(s), dimension(s) or layout item(s) are left out.")
    _report_unread(origin)
    geometry = content.geometry[keep]
    if name in _OF_POLYGONS:
        geometry = _as_polygons(origin, geometry)
    elif name == "sources" and (closed := int(are_closed(geometry).sum())):
        origin.say(
            "warnings",
            f"{closed:,} closed polyline(s) are taken as line sources. Draw an area as a hatch.",
        )
    kept = {"id": "EntityHandle"} if pd.notna(columns["EntityHandle"][keep]).all() else {}
    kept |= {"Layer": "Layer", "Linetype": "Linetype"}
    rows = np.cumsum(keep) - 1
    return Content(
        geometry,
        [(ours, columns[theirs][keep]) for ours, theirs in kept.items()],
        unreadable={int(rows[row]): why for row, why in content.unreadable.items() if keep[row]},
    )


def _is_drawn(content: Content) -> Flags:
    columns = dict(content.fields)
    is_note = pd.Series(columns["SubClasses"], dtype=object).fillna("").str.contains(_ANNOTATION)
    is_on_paper = pd.Series(columns["PaperSpace"]).eq(1)
    # Old drawings name no subclasses. A hatch has a text too, which is the name of its pattern.
    is_label = pd.notna(columns["Text"]) & (shapely.get_dimensions(content.geometry) == 0)
    return np.asarray(~is_note & ~is_on_paper & ~is_label, bool)


def _report_unread(origin: LayerFile) -> None:
    if solids := len(find_in(origin.spec.path, _SOLIDS)):
        origin.say(
            "warnings",
            f"the drawing has {solids:,} solid(s), region(s), mesh(es) or custom object(s), which "
            "cannot be read. If they belong to this layer, explode them into faces or polylines.",
        )
    if find_in(origin.spec.path, _REFERENCES):
        origin.say(
            "warnings",
            "the drawing refers to other drawings, which are not read. Bind those that you need.",
        )


def _gaps(lines: Geometries) -> Floats:
    return np.asarray(shapely.distance(shapely.get_point(lines, 0), shapely.get_point(lines, -1)))


def are_closed(lines: Geometries) -> Flags:
    allowed_m = np.clip(_MISSED_SHARE * shapely.length(lines), _CLOSING_M, _MISSED_M)
    return np.asarray((shapely.get_num_points(lines) > 3) & (_gaps(lines) <= allowed_m))


def _as_polygons(origin: LayerFile, geometry: Geometries) -> Geometries:
    """A block comes as one feature with several lines."""
    parts, rows = shapely.get_parts(geometry, return_index=True)
    is_closed, geometry = are_closed(parts), geometry.copy()
    gaps = _gaps(parts[is_closed])
    if missed := int((gaps > _CLOSING_M).sum()):
        what = f"{missed:,} polyline(s) that end within {_MISSED_M:g} m of their start are closed."
        origin.say("repairs", what)
    parts[is_closed] = [shapely.Polygon(line.coords[:-1]) for line in parts[is_closed]]
    changed = np.unique(rows[is_closed])
    for row in changed:
        own = parts[slice(*np.searchsorted(rows, [row, row + 1]))].tolist()
        geometry[row] = own[0] if len(own) == 1 else shapely.GeometryCollection(own)
    if len(changed):
        origin.say("defaults", f"{is_closed.sum():,} closed polyline(s) are taken as polygons.")
    return geometry
