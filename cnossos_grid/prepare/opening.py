"""Opening all the layers of a project, in one CRS and on one terrain."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any, Self, TypeVar

import numpy as np
import shapely
from pyproj import CRS

from cnossos_grid.arrays import Floats, Geometries
from cnossos_grid.features.layer import Layer, LayerFile
from cnossos_grid.features.window import Window
from cnossos_grid.findings import Findings
from cnossos_grid.formats.crs import (
    choose_crs,
    degrees_are_possible,
    is_true_to_scale,
    place_layer,
    transform_points,
)
from cnossos_grid.formats.hashes import layer_hash
from cnossos_grid.formats.layer_files import describe, open_layer, open_table
from cnossos_grid.formats.terrain_kind import is_raster
from cnossos_grid.geometry.parts import drop_unusable
from cnossos_grid.geometry.thinning import thin_dense_features
from cnossos_grid.layers.terrain import read_terrain
from cnossos_grid.prepare import cross_checks, needs, windows
from cnossos_grid.prepare.extent import needed_areas, scene_outline
from cnossos_grid.prepare.patches import Patch
from cnossos_grid.project import LayerSpec, Project
from cnossos_grid.project.scenarios import TABLE_LAYERS
from cnossos_grid.terrain import FlatTerrain, RasterTerrain, Terrain

if TYPE_CHECKING:
    from cnossos_grid.formats.raster.altitudes import Raster, UnreadRaster

_Result = TypeVar("_Result")

_LEAST_TERRAIN_MARGIN_M = 50_000.0
# Stands in when a layer or the terrain could not be placed. Every comparison with NaN is false,
# so the other checks still run and raise no false alarm about altitudes.
UNKNOWN_TERRAIN = RasterTerrain(np.full((2, 2), np.nan, np.float32), 0, 0, 1, 1)


@dataclass
class OpenLayers:
    """With errors in the findings, some layers may be absent or not in `crs`."""

    crs: CRS | None = None
    terrain: Terrain = UNKNOWN_TERRAIN
    terrain_shapes: Geometries = field(default_factory=lambda: np.empty(0, object))
    layers: dict[str, Layer] = field(default_factory=dict)  # those with features, but no terrain
    tables: dict[str, Layer] = field(default_factory=dict)  # the layers without geometry
    counts: dict[str, int] = field(default_factory=dict)
    hashes: dict[str, str] = field(default_factory=dict)
    terrain_features: Layer | None = None
    extents: list[Floats] = field(default_factory=list)  # of the files that are read by window
    focus: shapely.Geometry | None = None  # around which they are read, if not around the map
    results: dict[str, Any] = field(default_factory=dict)  # of the steps of reading, by name
    patches: dict[str, list[Patch]] = field(default_factory=dict)  # a scenario's, by source layer

    def once(self, step: str, compute: Callable[..., _Result], *arguments: Any) -> _Result:
        """A step of reading. A scenario starts with today's results of those that it leaves alone.

        `scenarios/reuse.py` lists what each step depends on.
        """
        if step not in self.results:
            self.results[step] = compute(*arguments)
        result: _Result = self.results[step]
        return result

    def named(self, name: str) -> Layer | None:
        """Any layer with features or rows."""
        return self.terrain_features if name == "terrain" else (self.layers | self.tables).get(name)

    def copy(self, findings: Findings) -> Self:
        return replace(
            self,
            layers={name: layer.copy(findings) for name, layer in self.layers.items()},
            tables={name: table.copy(findings) for name, table in self.tables.items()},
            counts=dict(self.counts),
            hashes=dict(self.hashes),
            results=dict(self.results),
            patches=dict(self.patches),
        )


def open_layers(
    project: Project,
    findings: Findings,
    *,
    by_window: Collection[str] = (),
    focus: windows.Focus | None = None,
) -> OpenLayers:
    """Of the layers `by_window`, large ones are read only as far as the map or `focus` needs."""
    opened = OpenLayers()
    by_window = windows.may_be_windowed(project, has_focus=focus is not None).intersection(
        by_window
    )
    later: dict[str, Layer | None] = {}  # those that wait for their window, and their stand-ins
    raster: Raster | UnreadRaster | None = None
    all_placed = True
    if unused := project.without_effect():
        findings.warnings.append(
            f"{project.rules.title} has no use for `{'`, `'.join(unused)}`; that has no effect."
        )
    if changed := [key for key in project.departures() if key not in unused]:
        findings.warnings.append(
            f"{project.rules.title} lays down other values for `{'`, `'.join(changed)}`. Yours are "
            "used; remove them to follow the method."
        )
    for name, spec in project.layers.given().items():
        if f"layers.{name}" in unused or name == "surface_model":  # which the buildings read
            continue
        errors_before = len(findings.errors)
        if name == "terrain" and is_raster(spec):
            raster = _open_raster(spec, opened, findings)
            continue
        if _wait_for_window(name, project, opened, later, may_be_large=name in by_window):
            continue
        if name in TABLE_LAYERS:
            table = open_table(name, spec, findings)
            count = None if table is None else len(table)
            if table is not None:
                opened.tables[name] = table
        else:
            layer = open_vector(name, spec, findings)
            count = None if layer is None else len(layer)
            if layer is not None and len(layer):
                opened.layers[name] = layer
                all_placed &= layer.crs is not None or len(findings.errors) == errors_before
        if count is not None:
            opened.counts[name] = count
            if len(findings.errors) == errors_before:
                opened.hashes[name] = layer_hash(spec)

    located = _in_order(project, opened.layers | {n: e for n, e in later.items() if e is not None})
    opened.crs = choose_crs(project.crs, list(located.values()), findings)
    if opened.crs is None and not findings.errors and any(e.in_use.any() for e in located.values()):
        findings.errors.append('no layer has a CRS. Set `crs`, such as crs = "EPSG:25832".')
    for layer in opened.layers.values():
        all_placed &= opened.crs is not None and place_layer(layer, opened.crs)
    for name, layer in opened.layers.items():
        if all_placed and layer.in_use.any():
            limit_sizes(name, layer)
    if later and all_placed and opened.crs is not None:
        opened.focus = None if focus is None else focus(opened.crs)
        _read_windows(project, opened, later, findings, by_window)
    terrain_features = opened.layers.pop("terrain", None)
    if terrain_features is not None and not all_placed:
        read_terrain(terrain_features, _LEAST_TERRAIN_MARGIN_M)  # for its own errors only
    if all_placed and opened.crs is not None:
        opened.terrain = build_terrain(project, opened, raster, terrain_features, findings)
    return opened


def _in_order(project: Project, by_layer: dict[str, _Result]) -> dict[str, _Result]:
    return {name: by_layer[name] for name in project.layers.given() if name in by_layer}


def _wait_for_window(
    name: str,
    project: Project,
    opened: OpenLayers,
    later: dict[str, Layer | None],
    *,
    may_be_large: bool,
) -> bool:
    """Enter the layer in `later` if it is to be read by window, which takes the project's CRS."""
    spec = project.layers.given()[name]
    if windows.is_raster_layer(name, spec) or windows.is_large_cloud(name, spec):
        later[name] = None
    elif may_be_large and windows.is_worth_counting(spec):
        if (probe := _probe(name, spec)) is not None:
            later[name] = probe
    elif may_be_large and windows.is_large_file(spec):
        earlier = [*opened.layers.values(), *(each for each in later.values() if each is not None)]
        if project.crs is not None or any(map(is_true_to_scale, earlier)):
            later[name] = None
        elif (probe := _probe(name, spec)) is not None:
            later[name] = probe
    return name in later


def _probe(name: str, spec: LayerSpec) -> Layer | None:
    """A large file's CRS and extent, as a layer of one box. None if it is to be read whole."""
    anywhere = Window(CRS.from_epsg(4326), (0, 0, 0, 0), is_probe=True)
    probe = open_vector(name, spec.model_copy(update={"join": []}), Findings(), anywhere)
    if probe is None or probe.crs is None or probe.total <= windows.MOST_WHOLE_FEATURES:
        return None
    probe.geometry = np.array([shapely.box(*windows.stated_extent(probe))])
    return probe if probe.in_use.any() and degrees_are_possible(probe, probe.bounds) else None


def _read_windows(
    project: Project,
    opened: OpenLayers,
    later: dict[str, Layer | None],
    findings: Findings,
    by_window: Collection[str],
) -> None:
    crs, specs = opened.crs, project.layers.given()
    assert crs is not None

    def read(name: str, own: Findings, window: Window | None) -> Layer | None:
        layer = open_vector(name, specs[name], own, window)
        if layer is None or (layer.crs is None and own.errors) or not place_layer(layer, crs):
            return None
        if layer.in_use.any():
            limit_sizes(name, layer)
        return layer

    places = [name for name in ("area", "receivers") if name in specs]
    if not all(name in opened.layers and opened.layers[name].in_use.any() for name in places):
        findings.raise_errors()  # without them, there is no telling what to read
        by_window = ()
    near = [name for name in later if name in by_window]
    unbounded = [name for name in later if name not in near]
    if "railways" in near and needs.has_idling(opened.tables.get("rail_traffic")):
        near.remove("railways")
        if (railways := read("railways", findings, None)) is not None:
            opened.layers["railways"] = railways
    focus = None if opened.focus is None else shapely.bounds(opened.focus)
    windows.WindowReader(project, crs, opened.layers, findings, read, focus).read(near)
    for name in unbounded:
        own = Findings(layers=None if findings.layers is None else {})
        layer = read(name, own, windows.around_all(project, opened.layers, crs))
        windows.take_over(findings, own, layer)
        opened.layers |= {} if layer is None else {name: layer}
    for name in (name for name in later if name in opened.layers):
        opened.counts[name] = opened.layers[name].total
        if not findings.errors:
            opened.hashes[name] = layer_hash(specs[name])
        if (probe := later[name]) is not None and place_layer(probe, crs):
            opened.extents.append(probe.bounds)
    opened.layers = _in_order(project, {n: each for n, each in opened.layers.items() if len(each)})
    opened.counts = _in_order(project, opened.counts)


def limit_sizes(name: str, layer: Layer) -> None:
    """For a layer that is in the project's CRS."""
    cross_checks.check_sizes(name, layer)
    if name != "terrain":  # where a vertex also shapes the triangles far from its line
        thin_dense_features(layer)


def _open_raster(
    spec: LayerSpec, opened: OpenLayers, findings: Findings
) -> "Raster | UnreadRaster | None":
    """A vast raster stays unread until the other layers say where it is needed."""
    # rasterio takes 0.1 s to import.
    from cnossos_grid.formats.raster.altitudes import open_raster, read_raster

    errors_before = len(findings.errors)
    if (unread := open_raster(describe("terrain", spec, findings))) is None:
        return None
    opened.counts["terrain"] = unread.size
    if unread.is_vast:
        return None if unread.origin.crs is None else unread
    raster = read_raster(unread)
    if len(findings.errors) == errors_before:
        opened.hashes["terrain"] = layer_hash(spec, *unread.file.paths[1:])
    return raster


def _read_where_needed(
    raster: "Raster | UnreadRaster", project: Project, opened: OpenLayers
) -> "Raster | None":
    from cnossos_grid.formats.raster.altitudes import Raster, read_raster

    if isinstance(raster, Raster):
        return raster
    assert raster.origin.crs is not None
    assert opened.crs is not None
    to_project = partial(transform_points, raster.origin.crs.to_2d(), opened.crs)
    are_needed = needed_areas(opened.layers, project, opened.focus)
    read = read_raster(raster, lambda areas: are_needed(shapely.transform(areas, to_project)))
    if read is not None and read.cells_hash is not None:
        opened.hashes["terrain"] = read.cells_hash
    return read


def open_vector(
    name: str, spec: LayerSpec, findings: Findings, window: Window | None = None
) -> Layer | None:
    layer = open_layer(name, spec, findings, window)
    if layer is None:
        return None
    if not len(layer) and name in ("terrain", "receivers", "area"):
        layer.say("errors", "the layer has no features. Fill it, or remove it from the project.")
        return None
    if not len(layer) and name == "agglomerations":
        return layer  # this is how a project says that there are none
    drop_unusable(layer, every_row_counts=name == "receivers")
    if layer.in_use.any() and not degrees_are_possible(layer, layer.bounds):
        layer.crs = None
    return layer


def build_terrain(
    project: Project,
    opened: OpenLayers,
    raster: "Raster | UnreadRaster | None",
    terrain_features: Layer | None,
    findings: Findings,
) -> Terrain:
    assert opened.crs is not None
    grid_bounds = None if project.grid is None else project.grid.bounds
    reach_m = project.propagation.max_distance
    cross_checks.check_within_reach(opened.layers, grid_bounds, reach_m)
    origin: LayerFile
    placed: tuple[Terrain, shapely.Polygon] | None
    if raster is not None and (raster := _read_where_needed(raster, project, opened)):
        from cnossos_grid.formats.raster.altitudes import check_gaps, place_raster

        origin, placed = raster.origin, place_raster(raster, opened.crs)
        if placed is not None and len(raster.wide_gaps):
            check_gaps(raster, scene_outline(opened.layers, project.grid), opened.crs)
    elif terrain_features is not None:
        opened.terrain_features, opened.terrain_shapes = terrain_features, terrain_features.geometry
        boxes = [each.bounds for each in (terrain_features, *opened.layers.values())]
        corners = np.reshape([*boxes, *opened.extents, grid_bounds or boxes[0]], (-1, 2))
        span_m = np.hypot(*(np.nanmax(corners, axis=0) - np.nanmin(corners, axis=0)))
        # In steps, so that moving one feature does not change the terrain of every tile.
        steps = np.ceil(2 * (span_m + 2 * reach_m) / _LEAST_TERRAIN_MARGIN_M)
        origin, placed = (
            terrain_features,
            read_terrain(terrain_features, steps * _LEAST_TERRAIN_MARGIN_M),
        )
    elif project.layers.terrain is None:
        findings.defaults.append("there is no terrain, so the ground is level at altitude 0.")
        return FlatTerrain()
    else:
        return UNKNOWN_TERRAIN
    if placed is None:
        return UNKNOWN_TERRAIN
    cross_checks.check_terrain_cover(origin, placed[1], opened.layers, grid_bounds, reach_m)
    return placed[0]
