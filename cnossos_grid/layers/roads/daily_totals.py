"""From a day's total to hourly flows, by the class of road."""

from typing import NamedTuple

import numpy as np

from cnossos_grid.arrays import Flags, Floats, Texts
from cnossos_grid.features.headings import column_name
from cnossos_grid.features.layer import Layer, listing
from cnossos_grid.layers.roads.hourly_flows import HourlyFlows, read_hourly_flows
from cnossos_grid.layers.roads.names import (
    DAILY_TOTAL,
    HEAVY,
    LIGHT,
    MEDIUM,
    ROAD_CLASS,
)
from cnossos_grid.layers.roads.shares import Shares, daily_count, read_shares

FASTEST_LORRY_KMH = 90.0
_MOST_LORRIES = 0.5  # of a day's vehicles; the busiest class below has 29 %
_OTHER_WORDS = {
    **dict.fromkeys(["autobahn", "bundesautobahn", "autoroute"], "motorway"),
    **dict.fromkeys(["bundesstraße", "bundesstrasse"], "federal"),
    **dict.fromkeys(["landesstraße", "landesstrasse", "staatsstraße"], "state_county"),
    **dict.fromkeys(["kreisstraße", "kreisstrasse"], "state_county"),
    **dict.fromkeys(["gemeindestraße", "gemeindestrasse"], "municipal"),
}


class RoadClass(NamedTuple):
    vehicles: tuple[float, float, float]  # in the 12, 4 and 8 hours of day, evening and night
    heavy_percent: tuple[float, float, float]
    speed_kmh: float


# NoiseModelling's figures, which it credits to the WG-AEN Good Practice Guide, version 2.
HIGHWAYS = {
    "motorway": RoadClass((26103, 7458, 3729), (25, 35, 45), 130),
    "trunk": RoadClass((17936, 3826, 2152), (20, 20, 20), 110),
    "primary": RoadClass((7124, 1069, 712), (20, 15, 10), 80),
    "secondary": RoadClass((1400, 400, 200), (15, 10, 5), 80),
    "tertiary": RoadClass((700, 200, 100), (10, 6, 3), 50),
    "unclassified": RoadClass((700, 200, 100), (10, 6, 3), 50),
    "residential": RoadClass((350, 100, 50), (5, 2, 1), 30),
    "service": RoadClass((175, 50, 25), (2, 1, 0), 30),
    "living_street": RoadClass((175, 50, 25), (2, 1, 0), 30),
}
# The classes of VBUS, from UBA TEXTE 84/2021, Table 6. They have no speed.
_GERMAN = {
    "federal": RoadClass((744, 168, 88), (20, 20, 20), np.nan),
    "state_county": RoadClass((744, 168, 64), (20, 15, 10), np.nan),
    "municipal": RoadClass((744, 168, 88), (10, 6.5, 3), np.nan),
}


class DayProfile(NamedTuple):
    """Each per period."""

    hourly_share: Floats  # of the day's total
    medium_share: Floats  # of the hourly flow
    heavy_share: Floats
    speed_kmh: float = np.nan


DayProfiles = dict[str, DayProfile]  # by class; "" serves a road that has only a heavy share


def european_profiles(hours: tuple[float, ...]) -> DayProfiles:
    """They add up to the total, whatever the periods' lengths."""
    profiles = {}
    for name, each in (
        HIGHWAYS | _GERMAN | {"": HIGHWAYS["tertiary"]._replace(speed_kmh=np.nan)}
    ).items():
        per_h = np.divide(each.vehicles, (12, 4, 8))
        heavy = np.divide(each.heavy_percent, 100)
        profiles[name] = DayProfile(per_h / (per_h @ hours), np.zeros(3), heavy, each.speed_kmh)
    return profiles


class DailyFlows(NamedTuple):
    flow_per_h: Floats  # (road, period, category)
    is_daily: Flags  # the other roads have their hourly flows
    total: Floats  # vehicles per day, as given
    usual_kmh: Floats  # (road, category), of the class


def road_classes(layer: Layer) -> Texts:
    names, which = np.unique(layer.texts(ROAD_CLASS), return_inverse=True)
    plain = [column_name(name).removesuffix("_link") for name in names.tolist()]
    return np.array([_OTHER_WORDS.get(name, name) for name in plain], str)[which]


def spread_over_the_day(
    layer: Layer, hourly: HourlyFlows, shares: Shares, profiles: DayProfiles
) -> DailyFlows:
    """A total counts where no hourly flow has precedence, or where those lack the cars."""
    total = daily_count(layer, DAILY_TOTAL)
    layer.check_synonyms(DAILY_TOTAL)
    source, has_flow = layer.precedence(DAILY_TOTAL), np.nansum(hourly.flow_per_h, axis=1) > 0
    is_newer = source < hourly.precedence
    is_null = (total > 0) & (source == hourly.precedence) & ~has_flow.any(axis=1)
    lacks_cars = _lacks_cars(layer, hourly, total)
    layer.report(
        "warnings",
        is_null,
        f"every hourly flow is 0, so {layer.headings(DAILY_TOTAL)} counts",
        "Leave unknown flows empty. For a closed road, make the daily total 0 too.",
    )
    share = shares.share.copy()
    counted_per_h = _flows_beside_total(layer, hourly, shares.names, total, share)

    is_daily, classes = is_newer | is_null | lacks_cars, road_classes(layer)
    has_lorries = ~np.isnan(share[..., HEAVY]).any(axis=1) | lacks_cars
    classes = _known_classes(layer, classes, profiles, is_daily & (total > 0), has_lorries)
    flow_per_h, usual_kmh = np.zeros_like(share), np.full(has_flow.shape, np.nan)
    for name, profile in profiles.items():
        rows = np.flatnonzero(is_daily & (classes == name))
        per_h = total[rows, None] * profile.hourly_share
        others = per_h[..., None] * _with_usual_lorries(share[rows], profile)
        is_counted = ~np.isnan(counted_per_h[rows]).all(axis=(1, 2))
        others[is_counted] = np.nan_to_num(counted_per_h[rows][is_counted])
        others[..., LIGHT] = np.maximum(per_h - others[..., LIGHT + 1 :].sum(axis=2), 0)
        flow_per_h[rows], usual_kmh[rows] = others, profile.speed_kmh
    usual_kmh[:, [MEDIUM, HEAVY]] = np.minimum(usual_kmh[:, [MEDIUM, HEAVY]], FASTEST_LORRY_KMH)
    return DailyFlows(flow_per_h, is_daily, total, usual_kmh)


def _lacks_cars(layer: Layer, hourly: HourlyFlows, total: Floats) -> Flags:
    has_flow = np.nansum(hourly.flow_per_h, axis=1) > 0
    is_newer = layer.precedence(DAILY_TOTAL) < hourly.precedence
    return np.asarray((total > 0) & ~is_newer & has_flow.any(axis=1) & ~has_flow[:, LIGHT])


def _signs_of_per_day(layer: Layer, hourly: HourlyFlows, total: Floats) -> tuple[Flags, Flags]:
    """Where the lorries beside a total are the same all day, and where too many for an hour."""
    flow = np.nan_to_num(hourly.flow_per_h)
    is_same_all_day = _lacks_cars(layer, hourly, total) & (np.ptp(flow, axis=1) == 0).all(axis=1)
    return is_same_all_day, is_same_all_day & (24 * flow[:, 0].sum(axis=1) > _MOST_LORRIES * total)


def _has_too_many_lorries(layer: Layer) -> Flags:
    hourly = read_hourly_flows(layer, read_shares(layer))
    return _signs_of_per_day(layer, hourly, daily_count(layer, DAILY_TOTAL))[1]


def _flows_beside_total(
    layer: Layer, hourly: HourlyFlows, share_names: list[str], total: Floats, share: Floats
) -> Floats:
    """The hourly flows of lorries beside a total. Those that are per day go into `share`."""
    lacks_cars = _lacks_cars(layer, hourly, total)
    flow = np.where(lacks_cars[:, None, None], hourly.flow_per_h, np.nan)
    counted = np.nansum(flow[:, 0], axis=1)
    is_per_day, is_too_many = _signs_of_per_day(layer, hourly, total)
    if is_per_day.any() and not is_too_many.any():  # a column has one unit
        names = [*hourly.names_of(), *share_names, *DAILY_TOTAL]
        is_per_day &= layer.holds_in_file(names, _has_too_many_lorries)
    share[is_per_day] = flow[is_per_day] / total[is_per_day, None, None]
    flow[is_per_day] = np.nan
    others, totals = layer.headings(hourly.names_of()), layer.headings(DAILY_TOTAL)
    what = f"{others} is more than {totals}"
    layer.report("errors", is_per_day & (counted > total), what, "Correct either.")
    layer.report(
        "warnings",
        is_per_day,
        f"{others} would be most of {totals} if it were per hour, so it is taken as per day",
        "Name lorries per day as `AADT_heavy`.",
    )
    layer.report(
        "warnings",
        lacks_cars & ~is_per_day,
        f"{others} is taken as per hour and has no cars, so those are the rest of {totals}",
        "Give the cars per hour too, or lorries per day as `AADT_heavy`.",
    )
    return flow


def _known_classes(
    layer: Layer, classes: Texts, profiles: DayProfiles, matters: Flags, has_lorries: Flags
) -> Texts:
    """Empty where the class is missing or unknown."""
    known = [name for name in profiles if name]
    is_known, remedy = np.isin(classes, known), f"The classes are {', '.join(known)}."
    is_unknown = matters & ~is_known & (classes != "")
    named = f": {layer.headings(ROAD_CLASS)} is {listing(classes[is_unknown])}" * bool(
        is_unknown.any()
    )
    layer.report(
        "errors",
        matters & ~is_known & ~has_lorries,
        f"a daily total needs a `heavy_share` or a known `road_class`{named}",
        f"{remedy} For all that lack one, add defaults = {{ heavy_percent = … }}.",
    )
    in_town = "the daily total is spread as on a town's road"
    layer.report(
        "warnings", is_unknown & has_lorries, f"the class is unknown, so {in_town}{named}", remedy
    )
    layer.report("defaults", matters & is_known, "the daily total is spread by the `road_class`")
    layer.report("defaults", matters & (classes == "") & has_lorries, in_town)
    return np.where(is_known, classes, "")


def _with_usual_lorries(share: Floats, profile: DayProfile) -> Floats:
    """A heavy share alone stands for all lorries, which the class then splits in two."""
    medium, heavy = share[..., MEDIUM], share[..., HEAVY]
    usual = profile.medium_share + profile.heavy_share
    lorries = np.where(np.isnan(heavy), usual, heavy)
    of_class = lorries * profile.medium_share / np.maximum(usual, 1e-9)
    filled = np.nan_to_num(share)
    filled[..., MEDIUM] = np.where(np.isnan(medium), of_class, medium)
    filled[..., HEAVY] = lorries - of_class * (np.isnan(medium) | np.isnan(heavy))
    return filled
