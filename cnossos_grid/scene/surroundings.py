"""One tile's receivers with all that they can hear: what is hashed, traced and sent to workers."""

import hashlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cnossos_grid.arrays import Floats
from cnossos_grid.scene.boxes import around, grow, overlap, touches
from cnossos_grid.scene.sources import SOURCE_GEOMETRY, with_companions
from cnossos_grid.scene.surface import FLAT, with_look_ups
from cnossos_grid.site import NO_DIRECTIVITY
from cnossos_kernels.codes import FACADE, PARAPET
from cnossos_kernels.scene.cells import WIDEST_WEDGE_M, build_index
from cnossos_kernels.scene.tables import (
    CELL_M,
    CLUSTER,
    EDGE,
    JOINT,
    RECEIVER,
    SIDE,
    SOURCE,
    Outlines,
    Records,
    Scene,
    Terrain,
    Window,
)
from cnossos_kernels.search.importance import new_importance_map
from cnossos_kernels.sizes import COARSEST_SQUARE_M, importance_radius_m

_OUTLINE_TYPES = (CLUSTER, SIDE, JOINT)
_NO_OUTLINES = Outlines(*(np.zeros(0, each) for each in _OUTLINE_TYPES))


@dataclass(frozen=True)
class Surroundings:
    receivers: Records
    sources: Records  # of one kind, the silent ones too
    edges: Records
    terrain: Terrain
    max_distance_m: float
    outlines: Outlines = _NO_OUTLINES
    directivity_db: NDArray[np.float32] = field(default_factory=lambda: NO_DIRECTIVITY)

    @classmethod
    def of_nothing(cls) -> "Surroundings":
        return cls(np.zeros(1, RECEIVER), np.zeros(0, SOURCE), np.zeros(0, EDGE), FLAT, 1.0)

    @property
    def sounding_rows(self) -> NDArray[np.intp]:
        """The rows of the sources that the scene holds."""
        return np.flatnonzero(self.sources["weighted_power"].any(axis=1))

    @property
    def reach(self) -> Floats:
        """The box that holds all paths."""
        return grow(around(self.receivers["x"], self.receivers["y"]), self.max_distance_m)

    def sources_in_reach(self) -> NDArray[np.bool_]:
        return touches(self.sources, self.reach)

    def geometry_digest(self) -> str:
        """A hash of everything but the sources' power."""
        # Field by field, since the padding between fields holds anything.
        tables = [
            table[name]
            for table in (self.receivers, self.edges, *self.outlines)
            for name in table.dtype.names or ()
        ]
        return digest(
            *tables,
            *(self.sources[name] for name in SOURCE_GEOMETRY),
            *self.terrain,
            self.directivity_db,
        )

    def scene(self) -> Scene:
        edges, sources = self.edges, with_companions(self.sources.take(self.sounding_rows))
        lines = sources[: np.count_nonzero(sources["length_m"])]
        x, y = (
            np.concatenate(
                [self.receivers[axis], *(t[axis + end] for t in (edges, sources) for end in "01")]
            )
            for axis in "xy"
        )
        steering_box = grow(
            around(self.receivers["x"], self.receivers["y"]),
            importance_radius_m(self.max_distance_m),
        )
        window = _window(overlap(grow(around(x, y), WIDEST_WEDGE_M + 2), steering_box))
        tops = np.select(
            [edges["kind"] == FACADE, edges["kind"] <= PARAPET], [edges["top0"], np.inf], -np.inf
        )
        weighted_power = lines["weighted_power"].sum(axis=1) * lines["length_m"]
        weighted_power[weighted_power == 0] = np.nan  # companions are found with their first row
        return Scene(
            window=window,
            terrain=with_look_ups(self.terrain),
            edges=np.require(edges, EDGE, ["C", "W", "A"]),
            edge_index=build_index(window, edges, tops, 0.0),
            wall_index=build_index(window, edges, np.where(tops > -np.inf, tops, np.nan), 0.0),
            sources=sources,
            line_count=len(lines),
            line_index=build_index(window, lines, weighted_power, WIDEST_WEDGE_M),
            importance_map=new_importance_map(window, lines, self.max_distance_m),
            outlines=Outlines(
                *(
                    np.require(table, dtype, ["C", "W", "A"])
                    for table, dtype in zip(self.outlines, _OUTLINE_TYPES, strict=True)
                )
            ),
            directivity_db=np.require(self.directivity_db, np.float32, ["C", "W", "A"]),
        )


def digest(*values: Any) -> str:
    """A hash of numbers, text and plain arrays."""
    hashed = hashlib.sha256()
    for value in values:
        array = np.ascontiguousarray(value)
        hashed.update(f"{array.dtype.str}{array.shape}".encode())
        hashed.update(array.reshape(-1).view(np.uint8).data)
    return hashed.hexdigest()[:40]


def _window(box: Floats) -> Window:
    squares = np.floor(box / COARSEST_SQUARE_M) + np.array([0, 0, 1, 1])
    west, south, east, north = (round(edge * COARSEST_SQUARE_M / CELL_M) for edge in squares)
    return Window(west, south, east - west, north - south)
