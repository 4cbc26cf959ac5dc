"""Reading large layers by window. docs/how-to/regions.md states the rules."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import shapely
from pyproj import CRS

from cnossos_grid.arrays import Flags, Floats, Geometries
from cnossos_grid.features.layer import Layer
from cnossos_grid.features.window import Window
from cnossos_grid.findings import Findings
from cnossos_grid.formats import file_kinds, point_clouds
from cnossos_grid.formats.folders import files_of
from cnossos_grid.formats.raster import as_features
from cnossos_grid.formats.vector import is_mosaic
from cnossos_grid.prepare import needs
from cnossos_grid.project import LayerSpec, Project
from cnossos_grid.project.database import Database

# A layer with up to this many features is read and checked whole.
MOST_WHOLE_FEATURES = 50_000
# And so is a file of up to this size whose features cannot be counted without reading it.
MOST_WHOLE_BYTES = 50 * 10**6
# In the order in which their windows follow from each other.
WINDOWED = (
    "districts",
    "population",
    "barriers",
    "roads",
    "railways",
    "junctions",
    "buildings",
    "dwellings",
    "limits",
    "ground",
    "foliage",
)

_SPARSE = ("barriers", "railways", "junctions")  # many places have none within reach
_COUNTABLE = (".gpkg", ".shp", ".fgb", ".gdb", ".tab", *file_kinds.SQLITE, *file_kinds.PARQUET)
# Tables, KML and DXF are not among them: their readers take the whole file.
_STREAMED = (*file_kinds.GEOJSON, *file_kinds.JSON_SEQUENCES, *file_kinds.GML, ".mif", ".zip")
_LEAST_BYTES_PER_FEATURE = 4
_SLACK_M = 100.0  # read beyond what is needed, so that a second reading is seldom called for
_ROUNDING_M = 0.1
_HOW_TO_INDEX = (
    "It has no spatial index, so all of it was searched. That is faster in a GeoPackage or "
    "FlatGeobuf, a Shapefile with a .qix file, or GeoParquet with a bbox column."
)

# A layer in the project's CRS, or None after reporting why there is none.
Opener = Callable[[str, Findings, Window], Layer | None]
# The place at which a command wants its results, in the project's CRS. It may raise InputError.
Focus = Callable[[CRS], shapely.Geometry]


def is_raster_layer(name: str, spec: LayerSpec) -> bool:
    files = _files(spec)
    is_packed = any(file.suffix.lower() in file_kinds.ARCHIVES for file in files)
    return any(as_features.reads(name, f) for f in files) or (is_packed and is_mosaic(name, spec))


def is_large_cloud(name: str, spec: LayerSpec) -> bool:
    is_cloud = any(point_clouds.reads(name, file) for file in _files(spec))
    return is_cloud and _size_bytes(spec) > MOST_WHOLE_BYTES


def may_be_windowed(project: Project, *, has_focus: bool) -> set[str]:
    """Not the layers that a scenario chooses features from, which may lie anywhere."""
    chosen_from = {c.layer for s in project.scenarios.values() for c in s.changes if not c.add}
    if any(c.layer == "rail_traffic" for s in project.scenarios.values() for c in s.changes):
        chosen_from.add("railways")
    return set(WINDOWED) - chosen_from if has_focus or needs.has_bounds(project) else set()


def is_worth_counting(spec: LayerSpec) -> bool:
    if isinstance(spec.path, Database):
        return spec.query is None  # a query says itself which rows it wants
    is_countable = any(file.suffix.lower() in _COUNTABLE for file in _files(spec))
    return is_countable and _size_bytes(spec) > _LEAST_BYTES_PER_FEATURE * MOST_WHOLE_FEATURES


def is_large_file(spec: LayerSpec) -> bool:
    """Of those whose features cannot be counted."""
    may_be_cut = any(file_kinds.suffix_of(file) in _STREAMED for file in _files(spec))
    return may_be_cut and _size_bytes(spec) > MOST_WHOLE_BYTES


def _files(spec: LayerSpec) -> list[Path]:
    try:
        return files_of(spec.path)
    except (OSError, ValueError):  # which reading reports
        return []


def _size_bytes(spec: LayerSpec) -> int:
    try:
        files = (f for each in _files(spec) for f in (each.iterdir() if each.is_dir() else [each]))
        return sum(file.stat().st_size for file in files)
    except OSError:
        return 0


def around_all(project: Project, layers: Mapping[str, Layer], crs: CRS) -> Window | None:
    """For a map without bounds: whatever is within reach of the layers. None without any."""
    names = [name for name in layers if name not in (*needs.CENSUS_LAYERS, "agglomerations")]
    boxes = [layers[name].bounds for name in names if layers[name].in_use.any()]
    if project.grid is not None and project.grid.bounds is not None:
        boxes.append(np.array(project.grid.bounds))
    if not boxes:
        return None
    margin_m = project.propagation.max_distance + _SLACK_M
    west, south = (np.min(boxes, axis=0)[:2] - margin_m).tolist()
    east, north = (np.max(boxes, axis=0)[2:] + margin_m).tolist()
    return Window(crs, (west, south, east, north))


@dataclass
class WindowReader:
    """What was read shows what else is needed, as the rest of a bridge. So windows may grow."""

    project: Project
    crs: CRS
    layers: dict[str, Layer]  # those that are whole; it adds the others
    findings: Findings
    open_layer: Opener
    focus: Floats | None = None  # the box in which results are wanted, if not the project's map
    _areas: dict[str, Geometries] = field(default_factory=dict)
    _found: dict[str, Findings] = field(default_factory=dict)
    _slack_m: dict[str, Floats] = field(default_factory=dict)

    def read(self, names: Collection[str]) -> None:
        ordered = [name for name in WINDOWED if name in names]
        while sum(self._read_if_short(name) for name in ordered):
            pass
        for name in ordered:
            take_over(self.findings, self._found[name], self.layers.get(name))
        if {"buildings", "dwellings"} <= self.layers.keys():
            dwellings = self.layers["dwellings"]
            self.layers["buildings"].has_far_dwellings = dwellings.total > len(dwellings)
        if self.project.exposure.enabled and "buildings" in names and "buildings" in self.layers:
            self._leave_out_far_people()
        for name in ordered:
            if name in self.layers and not is_raster_layer(name, self.layers[name].spec):
                _say_what_is_unread(name, self.layers[name], self._areas[name][0])

    def _read_if_short(self, name: str) -> bool:
        if name in self._found and (name not in self.layers or self._found[name].errors):
            return False
        wanted = needs.needed(name, self.project, self.layers, self.focus)
        if is_raster_layer(name, self.project.layers.given()[name]):
            wanted = wanted[:1]  # its edges end where its window does
        if name in self._areas and self._are_read(name, wanted).all():
            return False
        areas = self._areas[name] = self._grown(name, wanted)
        window = Window(self.crs, tuple(shapely.total_bounds(areas).tolist()), tuple(areas))
        self.layers.pop(name, None)
        self._found[name] = Findings(layers=None if self.findings.layers is None else {})
        if (layer := self.open_layer(name, self._found[name], window)) is not None:
            self.layers[name] = layer
        return True

    def _grown(self, name: str, wanted: Geometries) -> Geometries:
        """The box and the strips of the last reading, with those that are `wanted` now."""
        outwards, strips = np.array([-1, -1, 1, 1]), wanted[1:]
        edges, last = outwards * wanted[0].bounds, np.full(4, -np.inf)
        if name in self._areas:
            last = outwards * self._areas[name][0].bounds
            strips = strips[~self._are_read(name, strips)]
        # It doubles, or a long chain of features would take a reading for each link.
        slack_m = self._slack_m.setdefault(name, np.full(4, _SLACK_M))
        box = shapely.box(*outwards * np.where(edges > last, edges + slack_m, last))
        slack_m[edges > last] *= 2
        strips = shapely.buffer(strips, _ROUNDING_M, join_style="mitre")
        strips = np.concatenate([self._areas.get(name, wanted[:1])[1:], strips])
        return np.append(box, strips[~shapely.covers(box, strips)])

    def _are_read(self, name: str, shapes: Geometries) -> Flags:
        is_read = np.zeros(len(shapes), bool)
        is_read[shapely.STRtree(shapes).query(self._areas[name], "covers")[1]] = True
        return is_read

    def _leave_out_far_people(self) -> None:
        """Where buildings are unread, people would seem to have no home. None of them count."""
        read = self._areas["buildings"][0]
        shapely.prepare(read)
        for layer in (self.layers[n] for n in needs.CENSUS_LAYERS if n in self.layers):
            is_far = ~shapely.covers(read, layer.geometry) & layer.in_use & needs.has_count(layer)
            layer.report("defaults", is_far, "their people are far from the map, and not used")
            layer.forget(needs.COUNTS, is_far)
        if (dwellings := self.layers.get("dwellings")) is not None:
            is_far = dwellings.in_use & ~shapely.intersects(read, dwellings.geometry)
            self.layers["buildings"].has_far_dwellings |= bool(is_far.any())
            dwellings.report("defaults", is_far, "they are far from the map, and not used")
            dwellings.keep_only(np.flatnonzero(~is_far))


def take_over(findings: Findings, own: Findings, layer: Layer | None) -> None:
    """Those of a layer's last reading."""
    for name in ("errors", "warnings", "repairs", "defaults", "affected"):
        getattr(findings, name).extend(getattr(own, name))
    findings.columns |= own.columns
    for name, kept in (own.layers or {}).items():
        findings.keep_layer(name, kept)
    for each in () if layer is None else (layer, *layer.joined):
        each.findings = findings


def _say_what_is_unread(name: str, layer: Layer, box: shapely.Geometry) -> None:
    assert layer.window is not None
    noted, shapes = layer.window.excerpts, shapely.envelope(layer.geometry)
    total = sum(each.total for each in noted)
    where = "[" + ", ".join(f"{edge:.0f}" for edge in box.bounds) + "]"
    if not shapely.intersects(box, shapes).any() and name in _SPARSE and _lies_around(layer):
        layer.say(
            "defaults", f"none of its {total:,} features is within reach of the map, in {where}."
        )
    elif not shapely.intersects(box, shapes).any():
        layer.say(
            "warnings",
            f"none of its {f'{total:,} ' * bool(noted)}features is within reach of the map, in "
            f"{where}. Check the layer's CRS, and that it covers this place.",
        )
    elif not noted or total > sum(len(each.rows) for each in noted):
        hint = f" {_HOW_TO_INDEX}" * (not all(each.is_indexed for each in noted))
        layer.say(
            "defaults",
            f"the map needs only {len(layer):,} of its {f'{total:,} ' * bool(noted)}features, in "
            f"and around {where}. Any others are not read or checked.{hint}",
        )


def _lies_around(layer: Layer) -> bool:
    """Whether the window is within the extent that the files state, so that their CRS is right."""
    assert layer.window is not None
    extents = [each.extent for each in layer.window.excerpts if each.extent is not None]
    whole = shapely.envelope(shapely.multipoints(np.reshape(extents, (-1, 2))))
    return bool(shapely.intersects(whole, layer.window.parts_in(layer.crs)).any())


def stated_extent(probe: Layer) -> Floats:
    """Of the whole file, in its own CRS. A file that states none has that of its first feature."""
    stated = [each.extent for each in probe.excerpts if each.extent is not None]
    return np.array(stated[0]) if stated and np.isfinite(stated[0]).all() else probe.bounds
