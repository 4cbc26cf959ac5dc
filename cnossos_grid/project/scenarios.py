"""The tables `[scenarios.NAME]`: measures that `plan` compares with today."""

import difflib
import math
import re
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Self
from unicodedata import normalize

from pydantic import BeforeValidator, Field, field_validator, model_validator

from cnossos_grid.project.tables import FileSpec, Layers, LayerSpec, Table, Text

TABLE_LAYERS = ("rail_traffic", "directivity")  # they have no geometry
_PLACES = ("receivers", "area", "agglomerations")
CHANGEABLE_LAYERS = tuple(each for each in Layers.model_fields if each not in _PLACES)
_MEANINGS_OF_Z = {"terrain": ("altitude",)} | dict.fromkeys(
    ("roads", "railways", "sources", "buildings", "barriers"), ("altitude", "height")
)
_LONGEST_NAME = 60
# A point is for a number, as in wall_3.5m. Before a letter it could make the name of a file.
_SAFE_NAME = re.compile(r"\w([\w +-]|\.(?=\d))*(?<! )")
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?")


def _plain_value(value: Any) -> Any:
    value = value.item() if getattr(value, "ndim", None) == 0 else value  # one of NumPy's
    # -inf is silence.
    if not isinstance(value, str) and not (isinstance(value, int | float) and value < math.inf):
        raise ValueError("give a number, text in quotes, true or false")
    return value


def _one_or_several(value: Any) -> list[Any]:
    is_several = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
    values = [_plain_value(each) for each in (value if is_several else [value])]
    if not values:
        raise ValueError("an empty list chooses nothing; fill it, or remove the key")
    return values


Value = Annotated[Any, BeforeValidator(_plain_value)]
Values = Annotated[list[Any], BeforeValidator(_one_or_several)]


class Change(Table):
    """One edit of one layer. `ids`, `where` and `within` choose the features that fit them all."""

    layer: str
    ids: Values | None = None
    where: dict[str, Values] | None = None
    within: LayerSpec | None = None
    set: dict[str, Value] | None = None
    scale: dict[str, float] | None = None
    add: LayerSpec | None = None
    remove: bool = False

    @field_validator("layer")
    @classmethod
    def _can_be_changed(cls, given: str) -> str:
        name = re.sub("[- ]", "_", given.strip().lower())
        known = CHANGEABLE_LAYERS
        if name in _PLACES:
            raise ValueError(
                "a scenario is compared with today at the same places, so it cannot change this "
                "layer; change it in [layers]"
            )
        if name not in known:
            nearest = difflib.get_close_matches(name, known, n=1)
            hint = f"did you mean `{nearest[0]}`?" if nearest else f"use {', '.join(known)}"
            raise ValueError(f"there is no such layer; {hint}")
        return name

    @field_validator("where", "set", "scale")
    @classmethod
    def _distinct_columns(cls, by_column: dict[str, Any] | None) -> dict[str, Any] | None:
        if by_column is not None and not by_column:
            raise ValueError("it names no column; fill it, or remove the key")
        if by_column and len(_folded(by_column)) < len(by_column):
            raise ValueError("it names a column twice; letter case does not count")
        return by_column

    @model_validator(mode="after")
    def _has_one_action(self) -> Self:
        actions = [key for key in ("add", "remove", "set", "scale") if getattr(self, key)]
        if not actions:
            raise ValueError("it changes nothing; give `set`, `scale`, `add` or `remove = true`")
        if actions[1:] and actions[0] in ("add", "remove"):
            raise ValueError(
                f"`{actions[0]}` and `{actions[1]}` do not go together; make two changes of them"
            )
        if both := _folded(self.set or {}) & _folded(self.scale or {}):
            raise ValueError(f"`{min(both)}` is in both `set` and `scale`; remove one")
        if self.add and (choice := [k for k in ("ids", "where", "within") if getattr(self, k)]):
            raise ValueError(f"`add` takes all features of its file; remove `{choice[0]}`")
        if self.within and self.layer in TABLE_LAYERS:
            other = ", or set `max_speed` on `railways`" * (self.layer == "rail_traffic")
            raise ValueError(
                f"`{self.layer}` is a table without geometry, so `within` cannot choose from it; "
                f"use `ids` or `where`{other}"
            )
        if self.within and self.within.z:
            raise ValueError("`within` is read in plan only; remove its `z`")
        if self.add and self.add.z and self.add.z not in _MEANINGS_OF_Z.get(self.layer, ()):
            raise ValueError(f'`{self.layer}` has no use for z = "{self.add.z}"; remove it')
        return self


class Scenario(Table):
    title: Text | None = None
    cost: float | None = Field(default=None, ge=0, description="a plain number, in any currency")
    changes: list[Change]

    @field_validator("changes", mode="before")
    @classmethod
    def _one_or_several(cls, value: object) -> object:
        if isinstance(value, list | tuple) and not value:
            raise ValueError("give at least one change")
        return list(value) if isinstance(value, list | tuple) else [value]

    def files(self) -> list[FileSpec]:
        specs = [spec for each in self.changes for spec in (each.within, each.add) if spec]
        return [each for spec in specs for each in (spec, *spec.join)]


def check_scenario_names(names: Iterable[str]) -> None:
    """Each names a folder beside the files of `plan`, on any system."""
    seen: dict[str, str] = {}
    for name in names:
        plain = normalize("NFKC", name).casefold()
        if not _SAFE_NAME.fullmatch(name) or len(name) > _LONGEST_NAME:
            problem = (
                f"cannot name a folder; use up to {_LONGEST_NAME} letters, digits, _ and -, and "
                "put other text in `title`"
            )
        elif plain == "today" or _WINDOWS_DEVICE.fullmatch(plain):
            problem = "is reserved; choose another name"
        elif seen.setdefault(plain, name) != name:
            problem = f'would share its folder with "{seen[plain]}"; rename one'
        else:
            continue
        raise ValueError(f'"{name}" {problem}')


def _folded(names: Iterable[str]) -> frozenset[str]:
    return frozenset("_".join(name.lower().split()) for name in names)
