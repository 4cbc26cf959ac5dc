"""The features of a GDAL layer that reach into a window, with their rows in the file."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
import shapely
from numpy.typing import NDArray

from cnossos_grid.arrays import Geometries, Rows
from cnossos_grid.features.window import Excerpt, Window
from cnossos_grid.formats.content import check_count

# As `pyogrio.raw.read` returns it: the description, the feature ids, the geometry and the columns.
Raw = tuple[dict[str, Any], NDArray[Any], NDArray[Any] | None, list[NDArray[Any]]]


def read_window(
    source: str, about: dict[str, Any], window: Window, given_crs: str | None, **options: Any
) -> Raw:
    """If there are none, the first of the layer stands in, so that its columns are checked."""
    read = partial(pyogrio.raw.read, source, return_fids=True, **options)
    is_indexed = _is_indexed(source, about)
    parts = window.parts_in(given_crs or about["crs"])
    found = [read(**each) for each in _filters(parts, is_indexed=is_indexed)]
    is_empty = not any(len(each[1]) for each in found)
    found = [read(max_features=1)] if is_empty else [each for each in found if len(each[1])]
    keys = np.concatenate([each[1] for each in found])
    keys = keys[:0] if is_empty and window.excerpts else keys  # an earlier file has given one
    rows, total = np.arange(len(keys)), max(about["features"], 1)
    if not is_empty:
        rows, total = _rows_of(keys, about, read)
    rows, first = np.unique(rows, return_index=True)
    check_count(len(rows))
    column = partial(_whole_column, read, about["fields"].tolist())
    window.excerpts.append(Excerpt(rows, total, about["total_bounds"], is_indexed, column))
    wkb = np.concatenate([each[2] for each in found])[first]
    columns = [np.concatenate(each)[first] for each in zip(*(f[3] for f in found), strict=True)]
    return found[0][0], keys[first], wkb, columns


def _is_indexed(source: str, about: dict[str, Any]) -> bool:
    if about["driver"] == "FlatGeobuf":  # whose index also gives the place of each feature
        return bool(about["capabilities"]["random_read"])
    if about["driver"] == "OpenFileGDB":  # which does not say that it uses its index
        return not Path(source).is_dir() or any(Path(source).glob("*.spx"))
    return bool(about["capabilities"]["fast_spatial_filter"])


def _filters(parts: Geometries, *, is_indexed: bool) -> list[dict[str, Any]]:
    """An index is asked about one box at a time. Without one, each filter reads the whole file."""
    if not is_indexed and len(parts) > 1:
        return [{"mask": shapely.union_all(parts)}]
    return [{"bbox": p.bounds} if p.equals(p.envelope) else {"mask": p} for p in parts]


def _rows_of(
    keys: NDArray[Any], about: dict[str, Any], read: Callable[..., Raw]
) -> tuple[Rows, int]:
    """And the number of all rows. Feature ids have gaps where features were deleted."""
    if about["driver"] == "FlatGeobuf" and about["features"] > 0:
        return keys, about["features"]
    all_keys = _whole_column(read, [], None)
    if about["driver"] in ("GPKG", "SQLite"):  # which may list ids alone in the order of an index
        return np.searchsorted(np.sort(all_keys), keys), len(all_keys)
    order = np.argsort(all_keys, kind="stable")
    return order[np.searchsorted(all_keys, keys, sorter=order)], len(all_keys)


def _whole_column(read: Callable[..., Raw], fields: list[str], heading: str | None) -> NDArray[Any]:
    if heading is not None and heading not in fields:  # a Shapefile's may have been decoded anew
        spellings = [heading.encode(e, "replace").decode("latin-1") for e in ("utf-8", "cp1252")]
        heading = next((each for each in spellings if each in fields), None)
    _, keys, _, columns = read(columns=[heading] if heading else [], read_geometry=False)
    return columns[0] if len(columns) else keys
