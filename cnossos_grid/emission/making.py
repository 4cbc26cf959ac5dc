"""Each source layer through its method's reader and model."""

from dataclasses import dataclass, field

import numpy as np

from cnossos_grid.emission import german
from cnossos_grid.emission.coefficients import RoadCoefficients, load_coefficients
from cnossos_grid.emission.pieces import Emitted, Surrounds
from cnossos_grid.emission.rail_catalogue import load_rail_catalogue
from cnossos_grid.emission.sources import emit_roads, german_surfaces, surface_rows
from cnossos_grid.emission.tracks import emit_railways, settle_parts
from cnossos_grid.findings import Findings, InputError
from cnossos_grid.layers.daily import european_profiles
from cnossos_grid.layers.decks import Structures, mount_barriers, read_structures
from cnossos_grid.layers.files import content_hash
from cnossos_grid.layers.ground import NO_ZONES
from cnossos_grid.layers.opening import OpenLayers
from cnossos_grid.layers.railways import read_railways
from cnossos_grid.layers.roads import paving, read_junctions, read_roads
from cnossos_grid.layers.sources import Setting, read_sources
from cnossos_grid.layers.traffic import TrafficRules
from cnossos_grid.project import Project
from cnossos_grid.site import Barriers, Buildings, Floats, Zones
from cnossos_grid.terrain import FlatTerrain

_UNKNOWN_ROAD_WIDTH_M = 7.0  # for the deck of its bridge


@dataclass
class Made:
    """What the source layers add to the site."""

    emitted: dict[str, Emitted] = field(default_factory=dict)  # by layer
    structures: list[Structures] = field(default_factory=list)
    paving: Zones = NO_ZONES
    signals: Floats = field(default_factory=lambda: np.empty((0, 2)))


def make_sources(
    project: Project,
    opened: OpenLayers,
    buildings: Buildings,
    barriers: Barriers,
    ground: Zones,
    findings: Findings,
) -> Made:
    """After any error, roads and railways are only checked."""
    made, layers = Made(), opened.layers
    _add_roads(made, project, opened, (buildings, barriers), findings)
    _add_railways(made, project, opened, findings)
    if "sources" in layers:
        setting = Setting(opened.terrain, buildings, ground, project.propagation.ground_g)
        directivity, hours = opened.tables.get("directivity"), project.periods.hours
        made.emitted["sources"] = Emitted(
            *read_sources(layers["sources"], directivity, setting, hours)
        )
    if "car_parks" in layers:
        made.emitted["car_parks"] = german.emit_car_parks(layers["car_parks"], project.method)
    return made


def _add_roads(
    made: Made,
    project: Project,
    opened: OpenLayers,
    obstacles: tuple[Buildings, Barriers],
    findings: Findings,
) -> None:
    layers, terrain, method = opened.layers, opened.terrain, project.method
    junctions = read_junctions(layers["junctions"]) if "junctions" in layers else None
    tables = None if project.rules.is_broadband else _load_tables(project, opened, findings)
    if "roads" not in layers:
        return
    roads = read_roads(layers["roads"], terrain, _traffic_rules(project), method)
    width_m = np.nan_to_num(roads.width_m, nan=_UNKNOWN_ROAD_WIDTH_M)
    structures = read_structures(
        roads.layer, roads.course, width_m, project.propagation.wall_absorption
    )
    has_relief = not isinstance(terrain, FlatTerrain) or roads.layer.spec.z is not None
    surrounds = Surrounds(
        terrain, project.emission.gradient and has_relief, junctions, structures.traits
    )
    if project.rules.is_broadband:
        walls = None
        if project.emission.reflection_surcharge and not findings.errors:
            buildings, barriers = obstacles
            walls = (
                buildings,
                Barriers.join([mount_barriers(barriers, structures)[0], structures.walls]),
            )
        made.emitted["roads"] = german.emit_roads(
            roads, surrounds, walls, method, project.periods.hours
        )
    elif tables is not None:
        roads = german_surfaces(roads, tables.own_codes) if method == "bub" else roads
        surface = surface_rows(roads, tables)
        if not findings.errors:
            made.emitted["roads"] = emit_roads(roads, surface, tables, surrounds)
    made.structures.append(structures)
    if project.propagation.hard_roads:
        made.paving = paving(roads)
    if method == "rls90" and junctions is not None:
        made.signals = junctions.xy[junctions.junction_type == 1]


def _traffic_rules(project: Project) -> TrafficRules:
    if project.rules.is_broadband:
        return TrafficRules(None, german.day_profiles(project.method), project.rules.is_rating)
    return TrafficRules(
        project.weather.temperature, european_profiles(project.periods.hours), False
    )


def _add_railways(made: Made, project: Project, opened: OpenLayers, findings: Findings) -> None:
    if "railways" not in opened.layers:
        return
    folder, errors_before = project.emission.rail_catalogue, len(findings.errors)
    catalogue = load_rail_catalogue(folder, findings)
    if folder is not None and len(findings.errors) == errors_before:
        opened.hashes["rail_catalogue"] = content_hash(folder)
    if project.layers.rail_traffic is not None and "rail_traffic" not in opened.tables:
        return
    layer = opened.layers["railways"]
    railways = read_railways(layer, opened.tables.get("rail_traffic"), opened.terrain)
    railways = settle_parts(railways, catalogue)
    structures = read_structures(
        layer, railways.course, railways.width_m, project.propagation.wall_absorption
    )
    if project.method == "bub":
        layer.say("warnings", "railways follow CNOSSOS-EU, without BUB's national rail data.")
    if project.emission.edition != 2021:
        layer.say("warnings", "`emission.edition` is for roads; railways follow that of 2021.")
    if not findings.errors:
        hours = project.periods.hours
        made.emitted["railways"] = emit_railways(railways, catalogue, hours, structures.traits)
        made.structures.append(structures)


def _load_tables(
    project: Project, opened: OpenLayers, findings: Findings
) -> RoadCoefficients | None:
    settings = project.emission
    surfaces = (settings.bub_surfaces if project.method == "bub" else None) or settings.surfaces
    try:
        tables = load_coefficients(settings.edition, surfaces, findings)
    except InputError as error:
        findings.errors.extend(error.problems)
        return None
    if surfaces is not None:
        opened.hashes["surfaces"] = content_hash(surfaces)
    if project.method == "bub" and settings.edition == 2021:
        findings.defaults.append(
            "BUB 2021 is assumed to be CNOSSOS-EU 2021 with the settings of BUB 2018."
        )
    return tables
