"""Compare the output folders of one project from two machines. Usage: same_results.py OUT OUT"""

import sys
from pathlib import Path

import geopandas
import numpy as np
import rasterio
import xarray

# A tenth of the last digit that is reported. Processors and their maths libraries round
# differently, and that is all that may differ.
TOLERANCE_DB = 0.01
INDICATORS = ["Lday", "Levening", "Lnight", "Lden"]


def largest_difference_db(first, second):
    """Infinite if a level is missing or silent on one side only."""
    first, second = np.asarray(first, float), np.asarray(second, float)
    if first.shape != second.shape:
        return np.inf
    differs = (first != second) & ~(np.isnan(first) & np.isnan(second))
    gaps = np.abs(first[differs] - second[differs])
    return float(np.where(np.isnan(gaps), np.inf, gaps).max(initial=0))


def levels_in(folder):
    with xarray.open_dataset(folder / "levels.nc") as dataset:
        cells = [dataset[name].values.ravel() for name in sorted(dataset) if name.startswith("L")]
    with rasterio.open(folder / "Lden.tif") as raster:
        lden = raster.read(1)
    facades = geopandas.read_file(folder / "facades.gpkg", layer="facades")[INDICATORS].to_numpy()
    return {"levels.nc": np.concatenate(cells), "Lden.tif": lden, "facades.gpkg": facades}


def result_names(folder):
    return {path.name for path in folder.iterdir() if not path.name.startswith(".")}


def differences(first, second):
    """Print what was compared, and return the names of the files that do not agree."""
    if unmatched := result_names(first) ^ result_names(second):
        return sorted(unmatched)
    failed, others = [], levels_in(second)
    for name, levels in levels_in(first).items():
        largest_db, count = largest_difference_db(levels, others[name]), np.isfinite(levels).sum()
        print(f"{name}: {count} levels differ by at most {largest_db:.6f} dB")
        if largest_db > TOLERANCE_DB or count == 0:
            failed.append(name)
    if (first / "exposure.csv").read_bytes() != (second / "exposure.csv").read_bytes():
        failed.append("exposure.csv")
    return failed


if __name__ == "__main__":
    if failed := differences(*map(Path, sys.argv[1:])):
        sys.exit(f"error: these results differ: {', '.join(failed)}")
    print(f"The levels agree within {TOLERANCE_DB} dB, and the exposure tables are the same.")
