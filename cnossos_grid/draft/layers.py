"""Which layer of a project each candidate is, by its name, its geometry and its columns."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cnossos_grid.draft.candidates import CITY_MODEL, POINT_CLOUD, RASTER_NAMES, Candidate
from cnossos_grid.features.columns import Column
from cnossos_grid.features.layer import as_keys
from cnossos_grid.features.lookalikes import looks_like, plain_words


class _Signs(NamedTuple):
    kinds: str  # of candidate that can be this layer
    name: str  # a pattern for the name of its file
    columns: str = "(?!)"  # a pattern for a heading, or for our column that it looks like


_POINTS = "points table"  # a table needs columns of coordinates
# Of two that fit equally, the first counts.
_SIGNS = {
    "rail_traffic": _Signs("table", r"train|zug|zueg|rail", r"^train$|train ?type|type ?train"),
    "directivity": _Signs("table", r"directiv|richtw", r"^theta$|^azimuth$"),
    "terrain": _Signs(
        f"raster lines polygons {_POINTS}",
        r"terrain|\bd[etg]m|\bmnt|elev|contour|gelande|hohenlin|relief|\bahn|topo\b|altit",
        r"^(altitude|elevation|elev)$",
    ),
    "barriers": _Signs(
        "lines polygons", r"barri|\bwall|wand|wande|\blsw|ecran|screen|scherm|\bmurs?\b"
    ),
    "railways": _Signs(
        "lines",
        r"rail|track|schiene|gleis|\bbahn|ferr|spoor|tram",
        r"^n ?track|^tracks$|roughness|^train$",
    ),
    "roads": _Signs(
        "lines",
        r"road|street|stra(ss|ß|d|t)|route|\brues?\b|voirie|\bweg|highway|calle|traffic|verkehr",
        r"^(speed|aadt|tv|hgv|heavy_percent|road_class|highway)$",
    ),
    "buildings": _Signs(
        "polygons",
        r"build|geba|\bbati|\bpand|gebouw|edific|hous|haus|budyn|bygg|footprint",
        r"^(height|floors)$",
    ),
    "districts": _Signs(
        "polygons",
        r"district|census|zensus|bezirk|stadtteil|quartier|\biris|wijk|buurt|\bwards?\b|popul",
        r"^(population|dwellings)$",
    ),
    "ground": _Signs("polygons", r"ground|boden|\bsols?\b|bodem|land ?(use|cover)", r"^g$"),
    "foliage": _Signs("polygons", r"foliage|forest|wood|wald|bewuchs|foret"),
    "area": _Signs("polygons", r"\barea\b|boundary|extent|gebiet|grenze|emprise|\baoi\b"),
    "junctions": _Signs(_POINTS, r"junction|signal|ampel|\blsa\b|kreuzung|carrefour"),
    "dwellings": _Signs(_POINTS, r"dwelling|ad+ress|wohnung|logement", r"^population$"),
    "sources": _Signs(
        f"lines polygons {_POINTS}", r"source|industr|quelle|anlage|\bbron", r"^(lw|hz)\w*$"
    ),
    "receivers": _Signs(_POINTS, r"receiv|recept|immis|\bios?\b|ontvang|punkt|points?\b"),
}
_BY_KIND_ALONE = {"lines": "roads", "polygons": "buildings", "points": "receivers"}
_NOT_BARE_GROUND = re.compile(r"\b(n?dom|n?dsm|mns|ortho|dop)\d*\b")
_BY_FORMAT = {CITY_MODEL: "buildings", POINT_CLOUD: "terrain"}
LAND_COVER_CLASSES = {"corine": r"corine|\bclc", "worldcover": r"world ?cover"}
_KEY = re.compile(r"id|nr|no$|num|key|code|pk|link|section|segment|abschn|zst|point", re.I)
COORDINATES = {
    "x": r"^(x|x ?coord\w*|east(ing)?|rechts(wert)?|ost(wert)?|lon|lng|long(itude)?)$",
    "y": r"^(y|y ?coord\w*|north(ing)?|hoch(wert)?|nord(wert)?|lat(itude)?)$",
}


class Join(NamedTuple):
    table: Candidate
    ours: str  # the layer's column
    theirs: str


@dataclass
class Guess:
    candidate: Candidate
    why: str
    joins: list[Join] = field(default_factory=list)


def guess_layers(candidates: list[Candidate]) -> tuple[dict[str, Guess], dict[Candidate, str]]:
    """The guess for each layer, and why each other candidate has no place."""
    fits = [
        (fit, each, name)
        for each in candidates
        for name in _SIGNS | RASTER_NAMES
        if (fit := _fit(each, name))
    ]
    guesses: dict[str, Guess] = {}
    settled: set[Candidate] = set()
    left = dict.fromkeys(candidates, "it looks like none of the layers")
    for (score, why), each, name in sorted(fits, key=lambda fit: -fit[0][0]):
        if each in settled:
            continue
        settled.add(each)  # by its best fit alone
        # Counts often have the coordinates of their station, and are no receivers for that.
        if each.kind == "table" and score == 1 and _join_to_best(each, guesses):
            del left[each]
        elif name in guesses:
            left[each] = f"it looks like `{name}` too; if both are parts of it, list them in `path`"
        else:
            guesses[name] = Guess(each, why)
            del left[each]
    for table in [each for each in left if each.kind == "table" and each not in settled]:
        if _join_to_best(table, guesses):
            del left[table]
    for name, why in _without_use(guesses).items():
        left[guesses.pop(name).candidate] = why
    return guesses, left


def _without_use(guesses: dict[str, Guess]) -> dict[str, str]:
    """Why the guesses that only add to the buildings have no place."""
    houses = guesses["buildings"].candidate if "buildings" in guesses else None
    unused = {}
    if houses is None:
        unused = dict.fromkeys(("surface_model", "population"), "there are no buildings")
    elif houses.kind == CITY_MODEL or houses.has_z or _telling(houses, "buildings"):
        unused["surface_model"] = "it looks like a surface model, and the buildings have heights"
    elif "terrain" not in guesses:
        unused["surface_model"] = "it looks like a surface model, which needs a terrain"
    return {name: why for name, why in unused.items() if name in guesses}


def coordinate_columns(candidate: Candidate) -> dict[str, str]:
    """The heading for `x` and for `y`, as far as there is one."""
    return {
        axis: column.heading
        for axis, pattern in COORDINATES.items()
        for column in reversed(candidate.columns)
        if re.search(pattern, plain_words(column.heading))
    }


def _telling(candidate: Candidate, name: str) -> list[str]:
    return [
        column.heading
        for column in candidate.columns
        if column.has_value.any()
        and (
            re.search(_SIGNS[name].columns, plain_words(column.heading))
            or re.search(_SIGNS[name].columns, (looks_like(name, column.heading) or "").lower())
        )
    ]


def _fit(candidate: Candidate, name: str) -> tuple[int, str] | None:
    kind, words = candidate.kind, plain_words(candidate.name)
    if kind in _BY_FORMAT:  # a model goes before footprints, and a raster before a point cloud
        score = 8 if kind == CITY_MODEL else 1
        return (score, f"by being a {kind}") if _BY_FORMAT[kind] == name else None
    if kind == "raster" and name in RASTER_NAMES:
        return (3, "by its name") if re.search(RASTER_NAMES[name], words) else None
    if (signs := _SIGNS.get(name)) is None:
        return None
    is_placed = kind != "table" or signs.kinds == "table" or len(coordinate_columns(candidate)) == 2
    if kind not in signs.kinds.split() or not is_placed:
        return None
    telling, is_named = _telling(candidate, name), bool(re.search(signs.name, words))
    if kind == "raster":
        is_other = _NOT_BARE_GROUND.search(words) or (candidate.holds_bytes and not is_named)
        return None if is_other else (1 + is_named, "by being a raster")
    if name == "ground" and not telling:
        return None  # land use is no ground layer until it has a G
    is_usual = _BY_KIND_ALONE.get("points" if kind == "table" else kind) == name
    reasons = ["its name"] * is_named + [f"its column `{heading}`" for heading in telling[:1]]
    score = 4 * is_named + 2 * bool(telling) + is_usual
    return (score, "by " + " and ".join(reasons or [f"its {kind} alone"])) if score else None


def _join_to_best(table: Candidate, guesses: dict[str, Guess]) -> bool:
    """Only a table with a column that the layer may have a use for is joined."""
    joins = [
        (*found, guess)
        for name, guess in guesses.items()
        if any(looks_like(name, column.heading) for column in table.columns)
        and (found := _join(guess, table))
    ]
    if joins:
        _, join, guess = max(joins, key=lambda found: found[0])
        guess.joins.append(join)
    return bool(joins)


def _join(guess: Guess, table: Candidate) -> tuple[float, Join] | None:
    """The pair of columns whose values match best, if the table's is a key."""
    best: tuple[float, Join] | None = None
    for theirs in table.columns:
        keys = _keys(theirs)
        if not keys or (len(keys) < table.rows and not _KEY.search(theirs.heading)):
            continue
        for ours in guess.candidate.columns:
            is_namesake = ours.heading.lower() == theirs.heading.lower()
            if not (is_namesake or all(_KEY.search(each.heading) for each in (ours, theirs))):
                continue  # any two columns of small numbers would match
            own = _keys(ours)
            matched = len(keys & own)
            score = matched / len(keys | own) + is_namesake
            if matched > len(keys) / 2 and (best is None or score > best[0]):
                best = score, Join(table, ours.heading, theirs.heading)
    return best


def _keys(column: Column) -> set[str]:
    return set(np.strings.lstrip(as_keys(column.as_written[column.has_value]), "0").tolist())
