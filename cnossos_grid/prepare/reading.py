"""From a project to the site that propagation works on."""

from dataclasses import replace

import shapely

from cnossos_grid.features.layer import Layer
from cnossos_grid.features.unread_columns import check_unread_columns
from cnossos_grid.findings import Findings, InputError
from cnossos_grid.formats import database
from cnossos_grid.formats.offline import offline
from cnossos_grid.formats.vector import is_mosaic
from cnossos_grid.geometry import repairs
from cnossos_grid.geometry.decks import mount_barriers
from cnossos_grid.geometry.heights import warn_without_terrain
from cnossos_grid.geometry.indoor_lines import outdoor_parts
from cnossos_grid.geometry.parts import LINES, POINTS, POLYGONS, parts_of
from cnossos_grid.layers.absorption import DefaultAbsorption
from cnossos_grid.layers.area import read_area
from cnossos_grid.layers.barriers import read_barriers
from cnossos_grid.layers.buildings.footprints import read_buildings
from cnossos_grid.layers.buildings.overhangs import split_overhangs
from cnossos_grid.layers.buildings.residents import (
    EXPOSURE_COLUMNS,
    Residents,
    note_columns,
    read_residents,
)
from cnossos_grid.layers.foliage import read_foliage
from cnossos_grid.layers.ground import read_ground
from cnossos_grid.layers.receivers import read_receivers
from cnossos_grid.layers.roads.streets import read_streets
from cnossos_grid.prepare import cross_checks
from cnossos_grid.prepare.assumptions import find_assumptions
from cnossos_grid.prepare.buildings import complete_buildings
from cnossos_grid.prepare.earthworks import fit_terrain
from cnossos_grid.prepare.extent import check_far_features
from cnossos_grid.prepare.inputs import Inputs, Reading, read_receiver_labels
from cnossos_grid.prepare.opening import OpenLayers, open_layers
from cnossos_grid.prepare.retaining_walls import retaining_walls
from cnossos_grid.prepare.sources import build_sources
from cnossos_grid.prepare.windows import MOST_WHOLE_FEATURES, WINDOWED, Focus
from cnossos_grid.project import Project
from cnossos_grid.site import (
    NO_BARRIERS,
    NO_BUILDINGS,
    NO_OVERHANGS,
    NO_SOURCES,
    NO_ZONES,
    SOURCE_KINDS,
    Barriers,
    Buildings,
    Decks,
    Receivers,
    Site,
    Zones,
)


def prepare(
    project: Project,
    findings: Findings | None = None,
    *,
    by_window: bool = False,
    for_page: bool = False,
    around: Focus | None = None,
) -> Inputs:
    """Read and check every layer, and compute the emission.

    Raises one InputError with all the problems. A caller that wants the warnings in that case too
    passes the `findings` to fill. `for_page` reads what a page needs, even without a report.
    With `by_window`, large layers are read only around the map. Their sources are whole `for_page`.
    With `around`, they are read only around that place, and results hold only there.
    """
    findings = Findings() if findings is None else findings
    try:
        with offline(), database.snapshot():
            windowed = set(WINDOWED if by_window or around else ()) - set(
                SOURCE_KINDS if for_page else ()
            )
            opened = open_layers(project, findings, by_window=windowed, focus=around)
            complete_buildings(project, opened, findings)
            reading = Reading(opened.copy(findings), opened) if project.scenarios else None
            return replace(
                read_layers(project, opened, findings, for_page=for_page), reading=reading
            )
    finally:
        # A column that serves all periods or bands is read, and found wanting, once for each.
        for messages in (findings.errors, findings.warnings, findings.repairs, findings.defaults):
            messages[:] = _by_layer(messages)
        if findings.layers is None:  # only `check` draws them, and they may be all the buildings
            findings.affected[:] = [
                each._replace(geometry=None) if len(each.rows) > MOST_WHOLE_FEATURES else each
                for each in findings.affected
            ]


def _by_layer(messages: list[str]) -> list[str]:
    labels = [message.split(": ")[0] for message in messages]
    return sorted(dict.fromkeys(messages), key=lambda message: labels.index(message.split(": ")[0]))


def read_layers(
    project: Project, opened: OpenLayers, findings: Findings, *, for_page: bool = False
) -> Inputs:
    for_page |= project.wants_report
    layers, once = opened.layers, opened.once
    opened.terrain = terrain = once("terrain", fit_terrain, project, opened, findings)
    buildings, barriers = _read_obstacles(project, opened)
    ground = once("ground", _read_ground, layers["ground"]) if "ground" in layers else NO_ZONES
    receivers, receiver_labels = None, None
    if "receivers" in layers:
        receivers = once("receivers", read_receivers, layers["receivers"], terrain)
        receiver_labels = read_receiver_labels(layers["receivers"])
    area = read_area(layers["area"]) if "area" in layers else None
    foliage = once("foliage", _read_foliage, project, opened, findings)
    agglomerations = _read_agglomerations(project, opened)
    overhangs = NO_OVERHANGS
    if "buildings" in layers:
        buildings, overhangs = split_overhangs(layers["buildings"], buildings)
    with_rooms = overhangs.with_rooms(buildings)
    residents = once("residents", _read_residents, project, opened, with_rooms, area, findings)
    faces = once("faces", retaining_walls, project, opened, (buildings, barriers), findings)
    walls = Barriers.join([barriers, faces.whole])
    model = build_sources(project, opened, buildings, walls, ground, findings)
    emitted = model.emitted
    for name in (name for name in SOURCE_KINDS if name in layers):
        # Two machines or two lines' tracks may well be in one place.
        repairs.find_copies(layers[name], may_be_meant=name != "roads", has_traffic=name == "roads")
    streets = read_streets(layers["roads"], for_page) if "roads" in layers else None
    assumed = [name for name, layer in (layers | opened.tables).items() if _has_assumptions(layer)]
    once("columns", check_columns, project, [*layers.values(), *opened.tables.values()])
    if not findings.errors and not any(
        layers[name].in_use.any() for name in SOURCE_KINDS if name in layers
    ):
        findings.errors.append(
            f"no source layer has a feature for {project.rules.title}. Add roads."
        )
    if findings.errors:
        raise InputError(_by_layer(findings.errors))

    assert opened.crs is not None
    sources = {
        kind: emitted[name].sources if name in emitted else NO_SOURCES
        for name, kind in SOURCE_KINDS.items()
        if name in opened.counts
    }
    for name in (name for name in ("roads", "railways") if name in emitted):
        kind = SOURCE_KINDS[name]
        sources[kind] = once(
            f"{name} outdoors", outdoor_parts, layers[name], sources[kind], buildings, terrain
        )
    for structures in model.structures:
        barriers, mounted = mount_barriers(barriers, structures)
        if mounted:
            findings.defaults.append(
                f"{mounted:,} barrier segments run along a deck, so they stand on it."
            )
    barriers = Barriers.join([barriers, *(each.walls for each in model.structures)])
    decks = Decks.join([Decks.none(), *(each.borders for each in model.structures)])
    site = Site(
        terrain,
        buildings,
        barriers,
        faces,
        decks,
        Zones.join([ground, model.paving]),
        foliage,
        sources,
        model.signals,
        {
            SOURCE_KINDS[name]: parts_of(layers[name], POINTS, LINES, POLYGONS, are_mixed=True)[2]
            for name in ("sources", "car_parks")
            if name in emitted
        },
        overhangs,
    )
    _warn_about_site(project, opened, site, receivers, findings)
    assumptions = None
    if for_page:
        assumptions = once("assumptions", find_assumptions, opened, site, residents)
    return Inputs(
        project,
        opened.crs,
        site,
        receivers,
        area,
        findings,
        opened.counts,
        opened.hashes,
        source_ids={SOURCE_KINDS[name]: layers[name].ids for name in emitted},
        emitted={SOURCE_KINDS[name]: emitted[name] for name in emitted},
        residents=residents,
        assumed=assumed,
        receiver_labels=receiver_labels,
        agglomerations=agglomerations,
        assumptions=assumptions,
        streets=streets,
        source_rows={SOURCE_KINDS[name]: layers[name].file_rows for name in emitted},
    )


def check_columns(project: Project, layers: list[Layer]) -> None:
    for layer in layers:
        check_unread_columns(layer, () if project.exposure.enabled else EXPOSURE_COLUMNS)


def _has_assumptions(layer: Layer) -> bool:
    marked = layer.is_given(["assumed"])
    layer.report("defaults", marked, "`assumed` lists values, so this is a screening map")
    return bool(marked.any())


def default_absorption(project: Project) -> DefaultAbsorption:
    return DefaultAbsorption(project.propagation.wall_absorption, project.rules.reflection_loss_db)


def _read_obstacles(project: Project, opened: OpenLayers) -> tuple[Buildings, Barriers]:
    layers = opened.layers
    context = (opened.terrain, default_absorption(project))
    buildings, walls = NO_BUILDINGS, NO_BARRIERS
    if "buildings" in layers:
        note_columns(layers["buildings"])
        buildings, walls = opened.once("buildings", read_buildings, layers["buildings"], *context)
    if "barriers" in layers:
        barriers = opened.once("barriers", read_barriers, layers["barriers"], *context)
        walls = Barriers.join([barriers, walls])
    return buildings, walls


def _read_ground(layer: Layer) -> Zones:
    return read_ground(layer, is_mosaic("ground", layer.spec))


def _read_foliage(project: Project, opened: OpenLayers, findings: Findings) -> Zones:
    foliage = read_foliage(opened.layers["foliage"]) if "foliage" in opened.layers else NO_ZONES
    if project.propagation.foliage and project.layers.foliage is None:
        findings.errors.append(
            "`propagation.foliage` is on, but there is no `layers.foliage`; add it"
        )
    if not project.propagation.foliage and "foliage" in opened.layers:
        findings.warnings.append(
            "`layers.foliage` has no effect, as strategic maps require. For other uses, set "
            "`propagation.foliage = true`."
        )
    return foliage if project.propagation.foliage else NO_ZONES


def _read_agglomerations(project: Project, opened: OpenLayers) -> shapely.Geometry | None:
    if (layer := opened.layers.get("agglomerations")) is None:
        return None
    if project.exposure.reportnet != "major":
        layer.say("warnings", 'it has no effect without `exposure.reportnet = "major"`.')
    return read_area(layer)


def _read_residents(
    project: Project,
    opened: OpenLayers,
    buildings: Buildings,
    area: shapely.Geometry | None,
    findings: Findings,
) -> Residents | None:
    settings = project.exposure
    if not settings.enabled:
        unused = [
            f"layers.{name}"
            for name in ("districts", "population", "dwellings", "limits")
            if name in opened.layers
        ]
        for name in unused:
            findings.warnings.append(f"`{name}` has no effect; set `exposure.enabled = true`.")
            del opened.layers[name.removeprefix("layers.")]
        return None
    if "buildings" in opened.layers:
        return read_residents(opened.layers, buildings, area, settings)
    if project.layers.buildings is None or opened.counts.get("buildings") == 0:
        findings.errors.append("`exposure.enabled` needs buildings; add them, or set it to false")
    return None


def _warn_about_site(
    project: Project,
    opened: OpenLayers,
    site: Site,
    receivers: Receivers | None,
    findings: Findings,
) -> None:
    layers = opened.layers
    check_far_features(layers, project.grid)
    if "barriers" in layers:
        cross_checks.check_outside_barriers(layers)
    for name, kind in SOURCE_KINDS.items():
        if name in layers:
            sources = site.sources[kind]
            if name == "sources":
                cross_checks.check_sources_outdoors(
                    layers[name], sources, site.buildings, site.terrain
                )
            cross_checks.check_sources_off_barriers(layers[name], sources, site.barriers)
            if layers[name].in_use.any() and not sources.power_pw.any():
                layers[name].say("warnings", "every feature is silent. Check the layer's values.")
    if receivers is not None:
        cross_checks.check_receivers_outdoors(
            layers["receivers"], receivers, site.buildings, site.terrain
        )
        cross_checks.check_facade_receivers(layers["receivers"], receivers, site.buildings)
    for name in (name for name in layers if name != "buildings"):  # solids need no terrain
        warn_without_terrain(layers[name], site.terrain)
