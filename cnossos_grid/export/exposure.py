"""Façade points as a GeoPackage, and the exposure tables as CSV files and a workbook."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import shapely

from cnossos_grid.arrays import Geometries
from cnossos_grid.export import geopackage, qgis_styles
from cnossos_grid.export.csv_tables import write_csv
from cnossos_grid.export.workbook import write_workbook
from cnossos_grid.exposure import Assessment
from cnossos_grid.figures.colours import Scheme
from cnossos_grid.memory import release_memory


def write_exposure(folder: Path, assessment: Assessment, crs: pyproj.CRS, scheme: Scheme) -> None:
    release_memory(len(assessment.points))
    for name, table in assessment.tables.items():
        write_csv(folder / f"{name}.csv", table.round(9), decimals=None, missing="")
    write_workbook(folder / "exposure.xlsx", assessment.tables)
    buildings = assessment.buildings.astype({"building_id": object})
    write_csv(folder / "building_exposure.csv", buildings, decimals=4, missing="")

    path, points = folder / "facades.gpkg", assessment.points
    geopackage.stream_layer(path, "facades", _in_batches(points), "Point", crs)
    indicator = "Lden" if "Lden" in points else "Lday"
    geopackage.add_styles(path, {"facades": qgis_styles.point_style(indicator, scheme)})
    release_memory(len(points))


def _in_batches(points: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, Geometries]]:
    for rows in geopackage.batches(len(points)):
        table = points[rows].astype({"storey": np.int64})
        yield table.drop(columns=["x", "y"]), shapely.points(table[["x", "y"]].to_numpy())
