"""The results of a run, read back from its folder."""

import json
from collections.abc import Collection
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
import pyproj

from cnossos_grid.comparison.runs import Levels
from cnossos_grid.findings import InputError
from cnossos_grid.formats.netcdf_files import open_netcdf
from cnossos_grid.levels import FORMAT_VERSION, INDICATORS, Grid, Window
from cnossos_grid.store.basemap import Basemap, basemap_from_arrays
from cnossos_grid.store.facade_levels import FacadeLevels
from cnossos_grid.store.folder import FolderBusyError
from cnossos_grid.store.reading import open_with_record, prepare_to_read
from cnossos_grid.store.records import is_as_recorded
from cnossos_grid.store.results import GROUP_VERSION, RUN_RECORD

_KEYS = {"finished", "settings", "grid", "input_hashes", "files"}


class StoredRun:
    """The levels stay on disk, and stay this run's even if another run replaces the file."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.name = folder, str(folder)
        prepare_to_read(folder, RUN_RECORD)
        try:
            record, self._file = open_with_record(folder / RUN_RECORD, self._open_levels)
        except FolderBusyError:
            raise
        except OSError as error:
            raise _unreadable(folder) from error
        try:
            self.record = _parsed(record, folder)
        except InputError:
            self._file.close()
            raise
        self._file.set_auto_mask(False)
        self.crs = pyproj.CRS.from_wkt(self._file["spatial_ref"].crs_wkt)
        self.indicators = [name for name in INDICATORS if name in self._file.variables]
        self.grid: Grid | None = None
        if (grid := self.record["grid"]) is not None:
            settings, (west, south, *_) = self.record["settings"]["grid"], grid["bounds"]
            shape = grid["rows"], grid["columns"]
            self.grid = Grid(west, south, settings["spacing"], *shape, settings["height"])

    def _open_levels(self) -> Any:
        return open_netcdf(self.folder / "levels.nc")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._file.close()

    def cells(self, names: Collection[str], window: Window) -> Levels:
        return {
            name: self._file[name][window.rows, window.columns]
            if name in self._file.variables
            else np.zeros(window.shape, np.bool_)
            for name in names
        }

    def receivers(self) -> Levels | None:
        if "receiver" not in self._file.dimensions:
            return None
        prefix = "" if self.grid is None else "receiver_"
        found = {n: self._file[prefix + n][:] for n in ("x", "y", "height", *self.indicators)}
        return found | {"row": np.arange(len(found["x"]))}

    def facades(self) -> FacadeLevels | None:
        if (arrays := self._group("facades")) is not None:
            return FacadeLevels(arrays)
        # Earlier releases have the levels only here.
        if self.record.get("exposure") is None or not self._is_intact("facades.gpkg"):
            return None
        import pyogrio

        try:
            points = pyogrio.read_dataframe(self.folder / "facades.gpkg", layer="facades")
            points = points[points["storey"] == 0]
            names = ["height", *self.indicators, *(n for n in points if n.startswith(INDICATORS))]
            levels = {name: points[name].to_numpy(np.float64) for name in names}
        except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, KeyError):
            return None
        x, y = points.get_coordinates().to_numpy().T
        return FacadeLevels(levels | {"x": x, "y": y}) if len(x) else None

    def basemap(self) -> Basemap | None:
        arrays = self._group("basemap")
        return None if arrays is None else basemap_from_arrays(arrays)

    def table(self, name: str) -> pd.DataFrame | None:
        try:
            is_intact = self._is_intact(f"{name}.csv")
            return pd.read_csv(self.folder / f"{name}.csv") if is_intact else None
        except (OSError, ValueError):
            return None

    def _is_intact(self, name: str) -> bool:
        path = self.folder / name
        return path.is_file() and is_as_recorded(path, RUN_RECORD, self.record) is not False

    def _group(self, name: str) -> Levels | None:
        group = self._file.groups.get(name)
        if group is None or getattr(group, "format_version", None) != GROUP_VERSION:
            return None
        return {key: variable[:] for key, variable in group.variables.items()}


def _parsed(text: bytes, folder: Path) -> dict[str, Any]:
    try:
        record: dict[str, Any] = json.loads(text)
        is_later, is_whole = record["format_version"] > FORMAT_VERSION, record.keys() >= _KEYS
    except (ValueError, KeyError, TypeError):
        raise _unreadable(folder) from None
    if is_later:
        raise InputError(f"{folder}: a later release wrote these results; upgrade to it")
    if not is_whole:
        raise _unreadable(folder)
    return record


def _unreadable(folder: Path) -> InputError:
    return InputError(
        f"{folder}: there is no readable run.json and levels.nc; name the folder that "
        "`cnossos-grid run` wrote its results to"
    )
