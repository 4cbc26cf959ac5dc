"""From the kernels' log to tables of sources, paths and terms."""

from dataclasses import dataclass
from typing import Any

import geopandas
import numpy as np
import pandas as pd
import shapely

from cnossos_grid.arrays import Floats
from cnossos_grid.bands import A_WEIGHTING_DB, BANDS_HZ, PERIODS
from cnossos_grid.engine.path_log import PathLog, log_paths
from cnossos_grid.levels.indicators import decibels, indicator_levels
from cnossos_grid.prepare import Inputs
from cnossos_grid.site import Receivers
from cnossos_kernels import codes
from cnossos_kernels.scene.tables import Records

CONDITIONS = ("homogeneous", "favourable")
TERMS = {
    codes.DIRECTIVITY: "A_directivity",
    codes.TRAIN_BODY: "A_train_body",
    codes.DIVERGENCE: "A_div",
    codes.AIR: "A_atm",
    codes.GROUND: "A_ground",
    codes.DIFFRACTION: "A_dif",
    codes.SOURCE_GROUND: "A_ground_source",
    codes.RECEIVER_GROUND: "A_ground_receiver",
    codes.ABSORPTION: "A_absorption",
    codes.RETRO_DIFFRACTION: "A_retrodif",
    codes.FOLIAGE: "A_foliage",
    codes.DECK: "A_deck",
    codes.WEATHER: "A_met",
    codes.JUNCTION: "A_junction",
}
_BROADBAND_ONLY = ["A_met", "A_junction"]
_BROADBAND_TERMS = [
    "A_div",
    "A_atm",
    "A_ground",
    "A_dif",
    "A_absorption",
    "A_deck",
    *_BROADBAND_ONLY,
]
_PARTS = {
    codes.OMNI: "bridge",
    codes.RAIL_LOWER_THIRD: "A, lower third",
    codes.RAIL_MIDDLE_THIRD: "A, middle third",
    codes.RAIL_UPPER_THIRD: "A, upper third",
    codes.RAIL_HIGH: "B, traction",
    codes.RAIL_AIRFLOW: "B, airflow",
}


@dataclass(frozen=True)
class Explanation:
    """Sources and paths are ranked by their share of the level. `path` joins paths and terms."""

    x: float
    y: float
    height: float
    levels: dict[str, float]
    sources: pd.DataFrame
    paths: geopandas.GeoDataFrame
    terms: pd.DataFrame


def explain_receiver(inputs: Inputs, receiver: Receivers) -> Explanation:
    conditions, hours = inputs.project.conditions(), inputs.project.periods.hours
    names = inputs.project.rules.indicators
    tables, powers, shares, sums = [], [], [], []
    for kind, log in log_paths(inputs.site, conditions, receiver).items():
        source, sector = np.divmod(log.bundles["key"], conditions.favourable.shape[1])
        sources, weight = log.sources[source], log.bundles["weight_m"][:, None, None]
        tables.append(_describe_paths(log, sources, kind, inputs))
        powers.append(sources["power"].reshape(-1, len(PERIODS), len(BANDS_HZ)) * weight)
        shares.append(conditions.favourable.T[sector])
        sums.append(
            log.bundles["passed"].reshape(-1, 2, len(TERMS), len(BANDS_HZ)) / weight[..., None]
        )
    place = float(receiver.x[0]), float(receiver.y[0]), float(receiver.height_m[0])
    if not sum(map(len, tables)):
        nothing = geopandas.GeoDataFrame(geometry=[], crs=inputs.crs)
        return Explanation(
            *place, dict.fromkeys(names, np.nan), pd.DataFrame(), nothing, pd.DataFrame()
        )

    power, favourable, passed = (np.concatenate(each) for each in (powers, shares, sums))
    share = np.stack([1 - favourable, favourable], axis=1)  # (path, condition, period)
    energy = power * np.einsum("icp,icb->ipb", share, passed[:, :, -1])
    whole, each = indicator_levels(energy.sum(0)[None], hours), indicator_levels(energy, hours)
    levels, main = (
        {name: float(whole[name][0]) for name in names},
        "Lden" if "Lden" in names else "Lday",
    )
    paths = pd.concat(tables, ignore_index=True).assign(**{name: each[name] for name in names})
    paths["share"] = np.nan_to_num(10 ** ((paths[main].astype(float) - levels[main]) / 10))
    order = np.argsort(-paths["share"].to_numpy(), kind="stable")
    paths = paths.iloc[order].reset_index(drop=True)
    paths.insert(0, "path", np.arange(1, len(paths) + 1))
    terms = _list_terms(power[order], share[order], passed[order])
    return Explanation(
        *place,
        levels,
        _rank_sources(paths, list(names)),
        geopandas.GeoDataFrame(paths, crs=inputs.crs),
        _broadband(terms)
        if inputs.project.rules.is_broadband
        else terms.drop(columns=_BROADBAND_ONLY),
    )


def _describe_paths(log: PathLog, sources: Records, kind: str, inputs: Inputs) -> pd.DataFrame:
    bundles = log.bundles
    over_the_top = np.where(bundles["reflections"] > 0, "reflected", "direct")
    path_kind = np.select(
        [bundles["kind"] == codes.LEFT, bundles["kind"] == codes.RIGHT],
        ["left", "right"],
        over_the_top,
    )
    rays = [_ray(log.points, bundle) for bundle in bundles]
    return pd.DataFrame(
        {
            "source": kind,
            "id": inputs.source_ids[kind][sources["feature"]].astype(object),
            "row": inputs.source_rows[kind][sources["feature"]] + 1,
            "part": [_PARTS[each] for each in sources["pattern"]] if kind == "rail" else "",
            "kind": path_kind,
            "reflections": bundles["reflections"],
            "edges_homogeneous": bundles["edges"][:, 0],
            "edges_favourable": bundles["edges"][:, 1],
            "length_m": log.points["u"][bundles["first_point"] + bundles["points"] - 1],
            "pieces": bundles["pieces"],
            "geometry": shapely.linestrings(
                np.vstack(rays), indices=np.repeat(np.arange(len(rays)), list(map(len, rays)))
            )
            if rays
            else [],
        }
    )


def _ray(points: Records, bundle: Any) -> Floats:
    """From the source to the receiver in 3D, over the edges of the straight ray."""
    route = points[bundle["first_point"] :][: bundle["points"]]
    edges = points[bundle["first_edge"][0] :][: bundle["edges"][0]]
    band = np.concatenate([route[:1], edges, route[-1:]])
    u = np.union1d(route["u"], edges["u"])[::-1]
    x, y = (np.interp(u, route["u"], route[axis]) for axis in "xy")
    return np.column_stack([x, y, np.interp(u, band["u"], band["z"])])


def _rank_sources(paths: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    energies = paths.assign(**{n: 10 ** (paths[n].astype(float) / 10) for n in names}, paths=1)
    groups = energies.groupby(["source", "row"], sort=False)
    sources = groups[[*names, "share", "paths"]].sum()
    sources[names] = decibels(sources[names].to_numpy())
    sources.insert(0, "id", groups["id"].first())
    return sources.sort_values("share", ascending=False, kind="stable").reset_index()


def _list_terms(power: Floats, share: Floats, passed: Floats) -> pd.DataFrame:
    """A row per path, band, and condition under which the path exists."""
    path, condition, band = np.nonzero(passed[:, :, -1] > 0)
    through_db = -10 * np.log10(passed[path, condition, :, band])
    columns: dict[str, Any] = {
        "path": path + 1,
        "condition": np.array(CONDITIONS)[condition],
        "band": np.array(BANDS_HZ)[band],
    }
    for number, period in enumerate(PERIODS):
        columns[f"Lw_{period}"] = decibels(power[path, number, band])
        columns[f"share_{period}"] = share[path, condition, number]
    terms_db = np.diff(through_db, axis=1, prepend=0)
    columns |= {name: terms_db[:, term] for term, name in TERMS.items()}
    return pd.DataFrame(columns | {"A_total": through_db[:, -1]})


def _broadband(terms: pd.DataFrame) -> pd.DataFrame:
    """A row per path and period, with the A-weighted power."""
    tables = []
    for lane, period in enumerate(PERIODS, start=codes.FIRST_PERIOD_LANE):
        rows = terms[terms["band"] == BANDS_HZ[lane]].dropna(subset=f"Lw_{period}")
        rows = rows.assign(period=period, LWA=rows[f"Lw_{period}"] + A_WEIGHTING_DB[lane])
        tables.append(rows[["path", "period", "LWA", *_BROADBAND_TERMS, "A_total"]])
    return pd.concat(tables).sort_values("path", kind="stable", ignore_index=True)
