"""The objects of a city model, whatever its encoding, and the layer that they make."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely

from cnossos_grid.arrays import Floats
from cnossos_grid.features.layer import LayerFile, listing
from cnossos_grid.features.naming import Fields
from cnossos_grid.features.window import Bounds
from cnossos_grid.formats.city_models.reference_systems import crs_named, is_north_first
from cnossos_grid.formats.content import Content, check_count
from cnossos_grid.formats.rows import TableError
from cnossos_grid.formats.size_limits import MAX_VERTICES

Face = list[Floats]  # its outer ring and its holes, each (vertex, 3)

BUILDING, RELIEF = "buildings", "triangles of terrain"
_OURS = {"measuredHeight": "height", "storeysAboveGround": "floors", "function": "use"}
_CODE = re.compile(r"\d{4}")
_LAST_CITYGML_CODE = 2700
_NOT_KNOWN = (9999, -9999)  # as Japan's models have it for storeys and heights


@dataclass
class CityObject:
    id: str
    faces: list[Face] = field(default_factory=list)
    lod: float = 0
    attributes: dict[str, Any] = field(default_factory=dict)

    def add_parts(self, parts: list["CityObject"]) -> None:
        """A building's own attributes count, and else those of its highest part that has them."""
        lod = max((each.lod for each in (self, *parts) if each.faces), default=0, key=preference)
        # A coarser shape of the whole would hide its parts, and a footprint adds nothing to them.
        if int(self.lod) != int(lod):
            self.faces = []
        self.lod = lod
        for part in sorted(parts, key=CityObject._top, reverse=True):
            self.faces += part.faces if part.lod >= 1 or lod < 1 else []
            self.attributes = part.attributes | self.attributes

    def _top(self) -> float:
        return max((face[0][:, 2].max(initial=-np.inf) for face in self.faces), default=-np.inf)


def preference(lod: float) -> float:
    """The best level of detail is the highest up to 2. Then come finer ones, and then LoD0."""
    return lod if 1 <= lod < 3 else -lod if lod >= 3 else lod - 10


class Collector:
    """Takes the objects one by one, and keeps those in the window."""

    def __init__(self, origin: LayerFile, kind: str, *, follows_axis_order: bool) -> None:
        self.origin, self.kind, self.has_z = origin, kind, False
        self.crs_name: str | None = None  # as the file has it
        self.others: Counter[str] = Counter()
        self.says_alkis = False
        self._follows_axis_order = follows_axis_order
        self._crs: str | None = None
        self._axes: list[int] = []
        self._bounds: Bounds | None = None
        self._shapes: list[shapely.Geometry | None] = []
        self._rows: list[dict[str, Any]] = []
        self._lods: Counter[int] = Counter()
        self._codes: set[int] = set()
        self._vertices = self._seen = self._unknown = 0

    def add(self, found: CityObject) -> None:
        self._seen += 1
        attributes = {_OURS.get(key, key): value for key, value in found.attributes.items()}
        attributes |= {_OURS[key]: found.attributes[key] for key in _OURS & found.attributes.keys()}
        if "use" not in attributes and "usage" in attributes:
            attributes["use"] = attributes.pop("usage")
        if _CODE.fullmatch(str(attributes.get("use"))):
            self._codes.add(int(attributes["use"]))
        faces = [[r for r in face if len(r) > 2] for face in found.faces if len(face[0]) > 2]
        shape = None
        if faces:
            xyz = np.concatenate([ring for face in faces for ring in face])
            if not np.isfinite(xyz).all():
                raise TableError(f"{found.id} has coordinates that are no numbers. Correct them.")
            if not self._axes:
                self._locate(xyz[0])
            if not self._is_in_window(xyz := xyz[:, self._axes]):
                return
            is_footprint = self.kind == BUILDING and found.lod < 1  # whose Z may be the ground
            shape = _multipolygon(xyz[:, :2] if is_footprint else xyz, faces)
            self.has_z |= not is_footprint
            self._lods[int(found.lod)] += 1
            self._vertices += len(xyz)
        for key in ("height", "floors"):
            if str(attributes.get(key)).removesuffix(".0") in map(str, _NOT_KNOWN):
                attributes[key] = None
                self._unknown += 1
        self._shapes.append(shape)
        self._rows.append(attributes | {"id": found.id or attributes.get("id", self._seen)})
        check_count(len(self._rows))
        if self._vertices > MAX_VERTICES:
            raise TableError(f"it has over {MAX_VERTICES:,} vertices. Map the region in parts.")

    def content(self) -> Content:
        say = self.origin.say
        if self.others:
            counts = ", ".join(f"{count:,} {kind}" for kind, count in self.others.most_common())
            if not self._seen and self.kind == RELIEF:
                raise TableError(f"it has no {self.kind}, only {counts}. Give a terrain model.")
            what = f"only {self.kind} are read from a city model, and not: {counts}."
            say("warnings" if self.kind == BUILDING else "defaults", what)
        if self.kind == BUILDING and self._lods:
            counts = ", ".join(
                f"{count:,} in LoD{lod}" for lod, count in sorted(self._lods.items())
            )
            say("defaults", f"buildings of a city model: {counts}.")
        if self._unknown:
            say("repairs", f"{self._unknown:,} height(s) or storeys of ±9999 are taken as unknown.")
        geometry = np.empty(len(self._shapes), object)
        geometry[:] = self._shapes
        return Content(geometry, self._fields(), self._crs)

    def _locate(self, first: Floats) -> None:
        self._crs = self.crs_name and crs_named(self.crs_name, first)
        crs = self.origin.spec.crs or self._crs
        # By custom, a URN or a URL stands for the CRS's own order, and "EPSG:…" for east first.
        is_strict = self._follows_axis_order and re.match("urn|http", self.crs_name or "")
        is_swapped = crs and is_north_first(crs, first, if_in_doubt=bool(is_strict))
        self._axes = [1, 0, 2] if is_swapped else [0, 1, 2]
        if crs and self.origin.window is not None:
            try:
                self._bounds = self.origin.window.bounds_in(crs)
            except RuntimeError:  # an unknown CRS, which is reported later
                self._bounds = None

    def _is_in_window(self, xyz: Floats) -> bool:
        if self._bounds is None or not np.isfinite(self._bounds).all():
            return True
        low, high = xyz[:, :2].min(axis=0), xyz[:, :2].max(axis=0)
        return bool((high >= self._bounds[:2]).all() and (low <= self._bounds[2:]).all())

    def _fields(self) -> Fields:
        if self.kind == RELIEF:
            return [("id", _column(row["id"] for row in self._rows))]
        self._name_code_list()
        headings = {name: name for name in ("id", *_OURS.values())}
        for row in self._rows:
            for key in row:
                headings.setdefault(key.lower(), key)
        return [(key, _column(row.get(key) for row in self._rows)) for key in headings.values()]

    def _name_code_list(self) -> None:
        """The two lists give the same numbers other meanings. CityGML's go in tens up to 2700."""
        if not self._codes:
            return
        is_alkis = self.says_alkis or "adv:" in (self.crs_name or "").lower()
        is_alkis |= any(code % 10 or code > _LAST_CITYGML_CODE for code in self._codes)
        prefix, title = ("31001", "ALKIS") if is_alkis else ("citygml", "CityGML")
        for row in self._rows:
            if _CODE.fullmatch(str(row.get("use"))):
                row["use"] = f"{prefix}_{row['use']}"
        self.origin.say(
            "defaults",
            f"the codes of `function` are read by the list of {title}: "
            f"{listing(np.array(sorted(self._codes), str))}.",
        )


def _multipolygon(coordinates: Floats, faces: list[Face]) -> shapely.Geometry:
    sizes = [len(ring) for face in faces for ring in face]
    rings = shapely.linearrings(coordinates, indices=np.repeat(np.arange(len(sizes)), sizes))
    owner = np.repeat(np.arange(len(faces)), [len(face) for face in faces])
    return shapely.multipolygons(shapely.polygons(rings, indices=owner))


def _column(cells: Iterable[Any]) -> Any:
    values = list(cells)
    if all(value is None or type(value) in (int, float) for value in values):
        is_exact = all(value is None or abs(value) < 2**53 for value in values)
        if is_exact:
            return np.array(values, float)
    return np.array([None if value is None else str(value) for value in values], object)
