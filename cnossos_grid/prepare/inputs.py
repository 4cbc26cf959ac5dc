"""What reading a project yields."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from pyproj import CRS

from cnossos_grid.arrays import Rows
from cnossos_grid.bands import BANDS_HZ, PERIODS
from cnossos_grid.emission.emitted import Emitted
from cnossos_grid.features.layer import Layer
from cnossos_grid.findings import Findings
from cnossos_grid.layers.buildings.residents import Residents
from cnossos_grid.layers.roads.streets import Streets
from cnossos_grid.prepare.assumptions import Assumptions
from cnossos_grid.prepare.opening import OpenLayers
from cnossos_grid.project import Project
from cnossos_grid.site import (
    Receivers,
    Site,
)


class ReceiverLabels(NamedTuple):
    """What the user calls each receiver, as text and in input order. A gap is empty."""

    ids: list[str]  # as in messages, so they are row numbers if the layer has none
    names: list[str] | None


def read_receiver_labels(layer: Layer) -> ReceiverLabels:
    ids = [_id_text(each) for each in layer.ids.tolist()]
    if not layer.present(["name"]):
        return ReceiverLabels(ids, None)
    is_named = layer.texts(["name"]) != ""
    return ReceiverLabels(ids, np.where(is_named, layer.labels(["name"]), "").tolist())


def _id_text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():  # integers with gaps are read as floats
        return str(int(value))
    return "" if pd.isna(value) is True else str(value).strip()


class Reading(NamedTuple):
    """The layers before and after they were read, which scenarios start from."""

    before: OpenLayers
    after: OpenLayers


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
    emitted: dict[str, Emitted]  # per source kind
    residents: Residents | None  # with `exposure.enabled`
    assumed: list[str]  # the layers that have assumed values, which make it a screening map
    receiver_labels: ReceiverLabels | None
    agglomerations: shapely.Geometry | None  # which the report of major sources leaves out
    assumptions: Assumptions | None = None  # these two are for the report
    streets: Streets | None = None
    reading: Reading | None = None  # kept only if the project has scenarios
    # Like `source_ids`, the rows in the files, from 0. A scenario's are those of today.
    source_rows: dict[str, Rows] = field(default_factory=dict)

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
