"""Sources as one table: line segments first, then points."""

import numpy as np

from cnossos_grid.bands import A_WEIGHTING, PERIOD_PENALTY_DB
from cnossos_grid.site import Sources
from cnossos_kernels.scene import SOURCE, Records

# The search cuts lines in float32, which is exact enough up to this length.
_LONGEST_SEGMENT_M = 64.0


def source_table(sources: Sources) -> Records:
    """The sources that are not silent, in an order that follows from their content alone."""
    table = np.zeros(len(sources.gs), SOURCE)
    table["x0"], table["y0"], table["z0"] = sources.start.T
    table["x1"], table["y1"], table["z1"] = sources.end.T
    table["length_m"] = np.hypot(*(sources.end - sources.start)[:, :2].T)
    table["gs"], table["z_is_height"] = sources.gs, sources.z_is_height
    table["power"] = sources.power_pw.reshape(table["power"].shape)
    weighted = sources.power_pw * A_WEIGHTING
    loudness = (weighted * 10 ** (PERIOD_PENALTY_DB[:, None] / 10)).sum(axis=1)
    total = loudness.sum(axis=1)
    table["loudness"] = loudness
    table["period_share"] = weighted.sum(axis=2) / np.where(total > 0, total, 1)[:, None]
    keys = [table[name] for name in ("gs", "z_is_height", "z1", "z0", "y1", "x1", "y0", "x0")]
    order = np.lexsort([*table["period_share"].T, total, *keys, sources.is_point])
    return _shorten(table[order[total[order] > 0]])


def _shorten(table: Records) -> Records:
    parts = np.maximum(np.ceil(table["length_m"] / _LONGEST_SEGMENT_M), 1).astype(np.intp)
    number = np.arange(parts.sum()) - np.repeat(np.cumsum(parts) - parts, parts)
    table, parts = np.repeat(table, parts), np.repeat(parts, parts)
    table["length_m"] /= parts
    for axis in "xyz":
        start, step = table[f"{axis}0"].copy(), (table[f"{axis}1"] - table[f"{axis}0"]) / parts
        table[f"{axis}0"], table[f"{axis}1"] = start + number * step, start + (number + 1) * step
    return table
