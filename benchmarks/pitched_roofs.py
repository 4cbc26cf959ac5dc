"""What it costs to make pitched roofs level at the ridge or otherwise, against fine steps.

python -m benchmarks.pitched_roofs
"""

import logging
from itertools import product

import geopandas
import numpy as np
import shapely

import cnossos_grid
from cnossos_grid.arrays import Floats

_EAST, _NORTH = 500_000.0, 5_700_000.0
_EAVES_M, _DEPTH_M, _STEPS = 6.0, 10.0, 10
_WALL_ABSORPTION = 0.1
_PITCH_M, _BEHIND_GABLE_M = 32, 0.2
# Three rows beside a road along y = 0. Houses of 24 m leave gaps, and those of 32 m none.
_HOUSES = [(x, y) for x in range(-124, 124, _PITCH_M) for y in (12, 52, 92)]
# The heights of a roof's strips, as shares of its rise.
_REDUCTIONS = {"Ridge": [1.0], "Half way": [1 / 2], "Three steps": [1 / 6, 1 / 2, 5 / 6]}


def _layer(shapes: list[shapely.Geometry], **columns: object) -> geopandas.GeoDataFrame:
    moved = geopandas.GeoSeries(shapes).translate(_EAST, _NORTH)
    return geopandas.GeoDataFrame(columns, index=moved.index, geometry=moved, crs=25832)


def _houses(heights_m: list[float], length_m: float) -> geopandas.GeoDataFrame:
    """The ridges run along the road. The heights are those of strips, from the eaves inwards."""
    insets_m = np.arange(len(heights_m)) * _DEPTH_M / 2 / len(heights_m)
    ends_m = (insets_m > 0) * (_BEHIND_GABLE_M if length_m < _PITCH_M else 0)
    strips = [
        shapely.box(x + end_m, y + inset_m, x + length_m - end_m, y + _DEPTH_M - inset_m)
        for x, y in _HOUSES
        for inset_m, end_m in zip(insets_m, ends_m, strict=True)
    ]
    # The steps stand for a slope, which by the method reflects nothing. Only the outer walls do.
    absorption = [_WALL_ABSORPTION, *[1.0] * (len(heights_m) - 1)]
    return _layer(strips, height=heights_m * len(_HOUSES), absorption=absorption * len(_HOUSES))


def _levels(heights_m: list[float], length_m: float, points: list[shapely.Point]) -> Floats:
    layers = {
        "roads": _layer([shapely.LineString([(-120, 0), (120, 0)])], LV=1000, LV_SPD=50),
        "buildings": _houses(heights_m, length_m),
        "receivers": _layer(points, height=4.0),
    }
    result = cnossos_grid.run({"layers": layers, "propagation": {"max_distance": 500}})
    return np.asarray(result["Lden"].to_numpy())


def main() -> None:
    logging.disable(logging.WARNING)
    places = {"Before the first row": (4, 8), "Behind it": (24, 30, 40, 50)}
    places["Behind the second and third"] = (64, 75, 90, 110)
    points = [shapely.Point(x, y) for ys in places.values() for y in ys for x in range(-31, 32, 3)]
    y = shapely.get_y(points)
    print("| Rows | Rise, m | Roof | Place | Mean, dB | Lowest, dB | Highest, dB |")
    print("|---" * 7 + "|")
    for (rows, length_m), rise_m in product((("With gaps", 24), ("Closed", _PITCH_M)), (2.0, 5.0)):
        steps_m = _EAVES_M + rise_m * (np.arange(_STEPS) + 0.5) / _STEPS
        fine_db = _levels(steps_m.tolist(), length_m, points)
        for roof, shares in _REDUCTIONS.items():
            heights_m = [_EAVES_M + rise_m * share for share in shares]
            error_db = _levels(heights_m, length_m, points) - fine_db
            for name, ys in places.items():
                own = error_db[np.isin(y, ys)]
                figures = " | ".join(f"{each:+.1f}" for each in (own.mean(), own.min(), own.max()))
                print(f"| {rows} | {rise_m:g} | {roof} | {name} | {figures} |")


if __name__ == "__main__":
    main()
