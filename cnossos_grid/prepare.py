"""From a project to the site that propagation works on."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from pyproj import CRS

from cnossos_grid import emission
from cnossos_grid.bands import BANDS_HZ, PERIODS
from cnossos_grid.findings import Findings, InputError
from cnossos_grid.layers import checks, obstacles
from cnossos_grid.layers.files import content_hash
from cnossos_grid.layers.ground import NO_ZONES, read_ground
from cnossos_grid.layers.opening import OpenLayers, open_layers
from cnossos_grid.layers.receivers import read_area, read_receivers
from cnossos_grid.layers.roads import read_junctions, read_roads
from cnossos_grid.layers.sources import read_sources
from cnossos_grid.project import Project
from cnossos_grid.site import Barriers, Buildings, Floats, GroundZones, Receivers, Site
from cnossos_grid.terrain import FlatTerrain

__all__ = ["Inputs", "prepare"]

_SOURCE_KINDS = {"roads": "road", "sources": "industry"}  # by layer, in the order of the table


@dataclass(frozen=True)
class Inputs:
    """A project's layers, checked and in one CRS, with what reading them brought to light."""

    project: Project
    crs: CRS
    site: Site
    receivers: Receivers | None  # in input order
    area: shapely.Geometry | None  # of interest
    findings: Findings
    counts: dict[str, int]  # features per layer as read; cells for a raster
    input_hashes: dict[str, str]  # SHA-256 per layer, and of the user's "surfaces"
    source_ids: dict[str, NDArray[Any]]  # per source kind, by `Sources.feature`
    source_power_pw: dict[str, Floats]  # likewise: (feature, period, band)

    def emission_table(self) -> pd.DataFrame:
        """`id, LWD63 … LWN8000` in input order, roads first, in dB re 1 pW or 1 pW/m.

        Silence is NaN. A road whose power varies along it has its length-weighted energy mean.
        """
        names = [f"LW{period[0].upper()}{hz}" for period in PERIODS for hz in BANDS_HZ]
        power_pw = np.concatenate(list(self.source_power_pw.values())).reshape(-1, len(names))
        table = pd.DataFrame(10 * np.log10(np.where(power_pw > 0, power_pw, np.nan)), columns=names)
        ids = np.concatenate([each.astype(object) for each in self.source_ids.values()])
        table.insert(0, "id", pd.Series(ids).infer_objects())
        return table


def prepare(project: Project, findings: Findings | None = None) -> Inputs:
    """Read and check every layer, and compute the emission.

    Raises one InputError with all the problems. A caller that wants the warnings in that case too
    passes the `findings` to fill.
    """
    findings = Findings() if findings is None else findings
    try:
        return _prepare(project, findings)
    finally:
        # A column that serves all periods or bands is read, and found wanting, once for each.
        for messages in (findings.errors, findings.warnings, findings.repairs, findings.defaults):
            messages[:] = dict.fromkeys(messages)


def _prepare(project: Project, findings: Findings) -> Inputs:
    opened = open_layers(project, findings)
    layers, terrain = opened.layers, opened.terrain
    buildings, barriers = _read_obstacles(project, opened)
    ground = read_ground(layers["ground"]) if "ground" in layers else NO_ZONES
    receivers = read_receivers(layers["receivers"], terrain) if "receivers" in layers else None
    area = read_area(layers["area"]) if "area" in layers else None
    emitted = _read_and_emit(project, opened, ground, findings)
    for layer in layers.values():
        layer.check_mapping_was_used()
    if not findings.errors and not any(
        layers[name].in_use.any() for name in _SOURCE_KINDS if name in layers
    ):
        findings.errors.append("no source layer has a feature. Add roads or sources to them.")
    if findings.errors:
        raise InputError(dict.fromkeys(findings.errors))

    assert opened.crs is not None
    sources = {
        kind: emitted[name].sources if name in emitted else emission.NO_SOURCES
        for name, kind in _SOURCE_KINDS.items()
        if name in opened.counts
    }
    site = Site(terrain, buildings, barriers, ground, sources)
    _warn_about_site(project, opened, site, receivers, findings)
    return Inputs(
        project,
        opened.crs,
        site,
        receivers,
        area,
        findings,
        opened.counts,
        opened.hashes,
        source_ids={_SOURCE_KINDS[name]: layers[name].ids for name in emitted},
        source_power_pw={_SOURCE_KINDS[name]: emitted[name].feature_power_pw for name in emitted},
    )


def _read_obstacles(project: Project, opened: OpenLayers) -> tuple[Buildings, Barriers]:
    layers, absorption = opened.layers, project.propagation.wall_absorption
    buildings, walls = obstacles.NO_BUILDINGS, obstacles.NO_BARRIERS
    if "buildings" in layers:
        buildings, walls = obstacles.read_buildings(layers["buildings"], opened.terrain, absorption)
    if "barriers" in layers:
        barriers = obstacles.read_barriers(layers["barriers"], opened.terrain, absorption)
        walls = obstacles.join_barriers(barriers, walls)
    return buildings, walls


def _read_and_emit(
    project: Project, opened: OpenLayers, ground: GroundZones, findings: Findings
) -> dict[str, emission.Emitted]:
    """The emission by layer. After any error the layers are only checked."""
    layers, terrain = opened.layers, opened.terrain
    given = roads = surface = None
    if "sources" in layers:
        given = read_sources(layers["sources"], terrain, ground, project.propagation.ground_g)
    junctions = read_junctions(layers["junctions"]) if "junctions" in layers else None
    tables = _load_tables(project, opened, findings)
    if "roads" in layers:
        roads = read_roads(layers["roads"], terrain, project.weather.temperature)
        surface = None if tables is None else emission.surface_rows(roads, tables)

    emitted: dict[str, emission.Emitted] = {}
    if findings.errors:
        return emitted
    if roads is not None and surface is not None and tables is not None:
        has_relief = not isinstance(terrain, FlatTerrain) or roads.layer.spec.z is not None
        derive_gradient = project.emission.gradient and has_relief
        emitted["roads"] = emission.emit_roads(
            roads, surface, tables, junctions, terrain, derive_gradient
        )
    if given is not None:
        emitted["sources"] = emission.emit_given(given)
    return emitted


def _load_tables(
    project: Project, opened: OpenLayers, findings: Findings
) -> emission.RoadCoefficients | None:
    settings = project.emission
    try:
        tables = emission.load_coefficients(settings.edition, settings.surfaces, findings)
    except InputError as error:
        findings.errors.extend(error.problems)
        return None
    if settings.surfaces is not None:
        opened.hashes["surfaces"] = content_hash(settings.surfaces)
    return tables


def _warn_about_site(
    project: Project,
    opened: OpenLayers,
    site: Site,
    receivers: Receivers | None,
    findings: Findings,
) -> None:
    layers = opened.layers
    for name, kind in _SOURCE_KINDS.items():
        if name in layers:
            sources = site.sources[kind]
            checks.check_sources_outdoors(layers[name], sources, site.buildings, site.terrain)
            checks.check_sources_off_barriers(layers[name], sources, site.barriers)
            if not sources.power_pw.any():
                layers[name].say("warnings", "every feature is silent. Check the layer's values.")
    if receivers is not None:
        checks.check_receivers_outdoors(
            layers["receivers"], receivers, site.buildings, site.terrain
        )
    for layer in layers.values():
        if layer.spec.z == "altitude" and isinstance(site.terrain, FlatTerrain):
            layer.say(
                "warnings",
                'z = "altitude" without a terrain puts the ground at altitude 0. Add the terrain '
                "if it is not.",
            )
    has_points = any(sources.is_point.any() for sources in site.sources.values())
    has_obstacles = len(site.buildings.footprints) or len(site.barriers.start)
    if project.propagation.lateral_diffraction and has_points and has_obstacles:
        findings.warnings.append(
            "lateral paths around buildings and barriers are not computed yet, so point sources "
            "can be too quiet behind narrow obstacles. Set `propagation.lateral_diffraction = "
            "false` to accept this."
        )
