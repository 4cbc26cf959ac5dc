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
from cnossos_grid.layers import Layer, checks, obstacles, repairs
from cnossos_grid.layers.decks import mount_barriers
from cnossos_grid.layers.ground import NO_ZONES, read_foliage, read_ground
from cnossos_grid.layers.local import offline
from cnossos_grid.layers.opening import OpenLayers, open_layers
from cnossos_grid.layers.passages import outdoor_parts
from cnossos_grid.layers.receivers import read_area, read_receivers
from cnossos_grid.layers.residents import Residents, note_columns, read_residents
from cnossos_grid.layers.slips import check_unread
from cnossos_grid.project import Project
from cnossos_grid.site import SOURCE_KINDS, Barriers, Buildings, Decks, Receivers, Site, Zones
from cnossos_grid.terrain import FlatTerrain

__all__ = ["Inputs", "prepare"]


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
    emitted: dict[str, emission.Emitted]  # per source kind
    residents: Residents | None  # with `exposure.enabled`
    assumed: list[str]  # the layers that have assumed values, which make it a screening map

    def emission_table(self) -> pd.DataFrame:
        """`id, LWD63 … LWN8000` by kind and in input order, in dB re 1 pW, 1 pW/m or 1 pW/m².

        Silence is NaN. A road whose power varies along it has its length-weighted energy mean.
        """
        names = [f"LW{period[0].upper()}{hz}" for period in PERIODS for hz in BANDS_HZ]
        tables = []
        for kind, emitted in self.emitted.items():
            columns: dict[str, Any] = {"id": self.source_ids[kind].astype(object)}
            if emitted.columns is not None:
                tables.append(pd.DataFrame(columns | emitted.columns))
                continue
            parts = {f"_{height}": power_pw for height, power_pw in emitted.by_height.items()}
            for suffix, power_pw in ({"": emitted.feature_power_pw} | parts).items():
                level_db = 10 * np.log10(np.where(power_pw > 0, power_pw, np.nan))
                columns |= zip(
                    [name + suffix for name in names],
                    level_db.reshape(-1, len(names)).T,
                    strict=True,
                )
            tables.append(pd.DataFrame(columns))
        table = pd.concat(tables, ignore_index=True).infer_objects()
        if self.emitted.keys() & {"rail", "parking"}:
            table["source"] = np.repeat(list(self.emitted), [len(each) for each in tables])
        return table


def prepare(project: Project, findings: Findings | None = None) -> Inputs:
    """Read and check every layer, and compute the emission.

    Raises one InputError with all the problems. A caller that wants the warnings in that case too
    passes the `findings` to fill.
    """
    findings = Findings() if findings is None else findings
    try:
        with offline():
            return _prepare(project, findings)
    finally:
        # A column that serves all periods or bands is read, and found wanting, once for each.
        for messages in (findings.errors, findings.warnings, findings.repairs, findings.defaults):
            messages[:] = _by_layer(messages)


def _by_layer(messages: list[str]) -> list[str]:
    labels = [message.split(": ")[0] for message in messages]
    return sorted(dict.fromkeys(messages), key=lambda message: labels.index(message.split(": ")[0]))


def _prepare(project: Project, findings: Findings) -> Inputs:
    opened = open_layers(project, findings)
    layers, terrain = opened.layers, opened.terrain
    buildings, barriers = _read_obstacles(project, opened)
    ground = read_ground(layers["ground"]) if "ground" in layers else NO_ZONES
    receivers = read_receivers(layers["receivers"], terrain) if "receivers" in layers else None
    area = read_area(layers["area"]) if "area" in layers else None
    foliage = _read_foliage(project, opened, findings)
    residents = _read_residents(project, opened, buildings, area, findings)
    made = emission.make_sources(project, opened, buildings, barriers, ground, findings)
    emitted = made.emitted
    for name in (name for name in SOURCE_KINDS if name in layers):
        # Two machines or two lines' tracks may well be in one place.
        repairs.find_copies(layers[name], may_be_meant=name != "roads")
    assumed = [name for name, layer in (layers | opened.tables).items() if _has_assumptions(layer)]
    for layer in (*layers.values(), *opened.tables.values()):
        check_unread(layer)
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
        kind: emitted[name].sources if name in emitted else emission.NO_SOURCES
        for name, kind in SOURCE_KINDS.items()
        if name in opened.counts
    }
    for name in (name for name in ("roads", "railways") if name in emitted):
        kind = SOURCE_KINDS[name]
        sources[kind] = outdoor_parts(layers[name], sources[kind], buildings, terrain)
    for structures in made.structures:
        barriers, mounted = mount_barriers(barriers, structures)
        if mounted:
            findings.defaults.append(
                f"{mounted:,} barrier segments run along a deck, so they stand on it."
            )
    barriers = Barriers.join([barriers, *(each.walls for each in made.structures)])
    decks = Decks.join([Decks.none(), *(each.borders for each in made.structures)])
    site = Site(
        terrain,
        buildings,
        barriers,
        decks,
        Zones.join([ground, made.paving]),
        foliage,
        sources,
        made.signals,
    )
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
        source_ids={SOURCE_KINDS[name]: layers[name].ids for name in emitted},
        emitted={SOURCE_KINDS[name]: emitted[name] for name in emitted},
        residents=residents,
        assumed=assumed,
    )


def _has_assumptions(layer: Layer) -> bool:
    marked = layer.flags(["assumed"])
    layer.report("defaults", marked, "`assumed` lists values, so this is a screening map")
    return bool(marked.any())


def _read_obstacles(project: Project, opened: OpenLayers) -> tuple[Buildings, Barriers]:
    layers = opened.layers
    absorption = obstacles.Surfaces(
        project.propagation.wall_absorption, project.rules.reflection_loss_db
    )
    buildings, walls = obstacles.NO_BUILDINGS, obstacles.NO_BARRIERS
    if "buildings" in layers:
        note_columns(layers["buildings"])
        buildings, walls = obstacles.read_buildings(layers["buildings"], opened.terrain, absorption)
    if "barriers" in layers:
        barriers = obstacles.read_barriers(layers["barriers"], opened.terrain, absorption)
        walls = Barriers.join([barriers, walls])
    return buildings, walls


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
            for name in ("districts", "dwellings", "limits")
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
    for name, kind in SOURCE_KINDS.items():
        if name in layers:
            sources = site.sources[kind]
            if name == "sources":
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
