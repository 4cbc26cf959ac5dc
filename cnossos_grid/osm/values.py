"""Lengths, counts and speeds as mappers write them. What cannot be read is None."""

import re

from cnossos_grid.osm.extract import Tags

_NUMBER = r"(\d+(?:[.,]\d+)?)"
_FEET = re.compile(rf"""{_NUMBER}\s*(?:'|′|ft|feet|foot)\s*(?:{_NUMBER}\s*(?:"|″|''|in)?)?""")
_METRES = re.compile(rf"{_NUMBER}\s*(?:m|meters?|metres?)?")
_SPEED = re.compile(rf"{_NUMBER}\s*(mph|knots|km/h|kmh|kph)?")
_KMH_PER = {"mph": 1.609344, "knots": 1.852}
_ZONE = re.compile(r"([a-z]{2})(?:-[a-z]+)?:(?:zone:?)?(\w+)")
_ZONE_KMH = {"urban": 50, "living_street": 20, "walk": 7, "bicycle_road": 30}
# By country; others get the default of their road class.
_NATIONAL_KMH = {
    "rural": {"at": 100, "ch": 80, "cz": 90, "de": 100, "dk": 80, "fr": 80, "it": 90, "pl": 90},
    "motorway": {"at": 130, "be": 120, "ch": 120, "cz": 130, "de": 130, "fr": 130, "it": 130},
    "trunk": {"ch": 100},
    "living_street": {"at": 7, "de": 7},
    "nsl_single": {"gb": 97},
    "nsl_dual": {"gb": 113},
}
_WORD_KMH = {"walk": 7.0, "none": 130.0}


def _first(text: str | None) -> str:
    return (text or "").split(";")[0].strip().lower()


def _number(text: str | None) -> float:
    return float((text or "0").replace(",", "."))


def length_m(text: str | None, most_m: float) -> float | None:
    metres = 0.0
    if feet := _FEET.fullmatch(_first(text)):
        metres = (_number(feet[1]) + _number(feet[2]) / 12) * 0.3048
    elif plain := _METRES.fullmatch(_first(text)):
        metres = _number(plain[1])
    return round(metres, 3) if 0 < metres <= most_m else None


def count(text: str | None, most: float) -> float | None:
    found = re.fullmatch(_NUMBER, _first(text))
    return _number(found[1]) if found and 0 < _number(found[1]) <= most else None


def speed_kmh(tags: Tags, most_kmh: float) -> tuple[float | None, bool]:
    """The limit, and whether a number states it. Two directions get their mean."""
    both = [_limit(tags.get(f"maxspeed:{way}")) for way in ("forward", "backward")]
    stated = [limit for limit, _ in both if limit]
    found = [_limit(tags.get("maxspeed")), (sum(stated) / len(stated) if stated else None, True)]
    found += [
        _limit(tags.get(key))
        for key in ("maxspeed:type", "zone:maxspeed", "source:maxspeed", "zone:traffic")
    ]
    return next((each for each in found if each[0] and each[0] <= most_kmh), (None, False))


def _limit(text: str | None) -> tuple[float | None, bool]:
    if plain := _SPEED.fullmatch(word := _first(text)):
        return round(_number(plain[1]) * _KMH_PER.get(plain[2], 1), 2), True
    if zone := _ZONE.fullmatch(word):
        country, name = zone.groups()
        if name.isdigit():
            return round(int(name) * (_KMH_PER["mph"] if country == "gb" else 1), 2), True
        return _NATIONAL_KMH.get(name, {}).get(country) or _ZONE_KMH.get(name), False
    return _WORD_KMH.get(word), False
