"""The buildings as polygons, with their people and their loudest and quietest façade."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from cnossos_grid.arrays import Flags, Floats, Geometries, Rows
from cnossos_grid.export import geopackage, qgis_styles
from cnossos_grid.exposure import bands_of
from cnossos_grid.exposure.tables import NO_LEVEL
from cnossos_grid.figures.colours import SILENCE, Scheme
from cnossos_grid.geometry.solids import whole_buildings
from cnossos_grid.store.results import Results

_LAYER = "buildings"
_QUIET_BY_DB = 20.0  # Directive 2002/49/EC, Annex VI, 1.5
_DESCRIPTIVE = ("building_id", "use", "people", "dwellings", "case", "points", "district")


def write_buildings(path: Path, results: Results, scheme: Scheme) -> None:
    inputs, assessment = results.inputs, results.assessment
    assert assessment is not None and inputs.residents is not None
    is_counted, buildings = inputs.residents.is_counted, whole_buildings(inputs.site.with_rooms)
    described = assessment.buildings.filter(_DESCRIPTIVE).reset_index(drop=True)
    levels = _facade_levels(results, len(is_counted))[is_counted].reset_index(drop=True)

    indicator = results.levels.quantities.reported[0]
    bands = bands_of(indicator, inputs.project.exposure)
    band = np.array(bands.labels, object)[bands.index(levels[f"{indicator}_max"].to_numpy())]
    table = described.assign(band=np.where(described["points"] > 0, band, NO_LEVEL)).join(levels)

    footprints = np.full(len(is_counted), None)
    footprints[buildings.feature] = buildings.footprints
    footprints = footprints[is_counted]
    # A line in the layer is a wall and no building, but nobody may drop out of the total.
    is_kept = pd.notna(footprints) | (table["people"].to_numpy() > 0)
    table, kept = table.infer_objects(), np.flatnonzero(is_kept)
    batches = (
        (table.iloc[kept[rows]], _as_multipolygons(footprints[kept[rows]]))
        for rows in geopackage.batches(len(kept))
    )
    geopackage.stream_layer(path, _LAYER, batches, "MultiPolygon", inputs.crs)
    style = qgis_styles.building_style(
        [*bands.labels, NO_LEVEL], [*scheme.of_bands(bands.edges_db), SILENCE], scheme
    )
    geopackage.add_styles(path, {_LAYER: style})


def _as_multipolygons(footprints: Geometries) -> Geometries:
    is_single = shapely.get_type_id(footprints) == shapely.GeometryType.POLYGON
    footprints[is_single] = shapely.multipolygons(footprints[is_single, None])
    return footprints


def _facade_levels(results: Results, count: int) -> pd.DataFrame:
    """By row of the buildings layer, from the points that count for exposure."""
    facades, quantities = results.facades, results.levels.quantities
    assert facades is not None
    counts = facades.counting
    building, at_points = facades.feature[counts], results.levels.at_facades()
    columns: dict[str, Any] = {}
    for suffix in ("", *(f"_{kind}" for kind in quantities.separate_kinds)):
        for indicator in quantities.reported if suffix else quantities.indicators:
            name = indicator + suffix
            loudest_db, quietest_db, is_known = _extremes(building, at_points[name][counts], count)
            columns |= {f"{name}_max": loudest_db, f"{name}_min": quietest_db}
            if indicator == "Lden":
                is_quiet = loudest_db - quietest_db > _QUIET_BY_DB
                columns[f"quiet_facade{suffix}"] = pd.arrays.BooleanArray(
                    is_quiet, mask=~is_quiet & ~is_known
                )
    return pd.DataFrame(columns)


def _extremes(building: Rows, level_db: Any, count: int) -> tuple[Floats, Floats, Flags]:
    """The highest and lowest level of each building, and whether all its points have one.

    A point beyond `max_distance` has no level. That does not make it 20 dB quieter than the next.
    """
    loudest_db, quietest_db = np.full((2, count), np.nan)
    np.fmax.at(loudest_db, building, level_db)
    np.fmin.at(quietest_db, building, level_db)
    is_known = ~np.isnan(loudest_db)
    is_known[building[np.isnan(level_db)]] = False
    return loudest_db, quietest_db, is_known
