"""Whether a run fits on its disk."""

import shutil
from pathlib import Path

import shapely

from cnossos_grid.findings import Findings
from cnossos_grid.levels import INDICATORS, Grid, Quantities
from cnossos_grid.project import Project
from cnossos_grid.store.folder import CACHE_FOLDER

# Per receiver and kind of source.
_CACHE_BYTES = 100
_TRANSMISSION_BYTES = 4000
_VALUE_BYTES = 4  # as if nothing compressed
_WITH_OVERVIEWS = 4 / 3


def check_disk_space(
    project: Project,
    grid: Grid,
    area: shapely.Geometry | None,
    quantities: Quantities,
    findings: Findings,
) -> None:
    """Report a grid whose results, scratch files and cache need more than the free space."""
    cells: float = grid.cell_count
    if area is not None:  # files are sparse or compressed outside it
        cells = min(cells, area.intersection(shapely.box(*grid.bounds)).area / grid.spacing_m**2)
    results = _VALUE_BYTES * (quantities.written_depth + len(INDICATORS) * _WITH_OVERVIEWS)
    scratch = _VALUE_BYTES * (quantities.written_depth + len(INDICATORS))
    # Two sets of results exist until the new one is complete. Every cell has a byte for its state.
    files_bytes = cells * (2 * results + scratch) + grid.cell_count
    per_kind = _CACHE_BYTES + project.cache.transmission * _TRANSMISSION_BYTES
    cache_bytes = cells * per_kind * len(quantities.kinds)

    directory = project.output.directory
    nearest = next(path for path in (directory, *directory.parents) if path.exists())
    free_bytes = shutil.disk_usage(nearest).free
    if files_bytes + cache_bytes <= free_bytes:
        return  # without going through the cache's many files
    needed_bytes = files_bytes + max(cache_bytes - _size_bytes(directory / CACHE_FOLDER), 0)
    if needed_bytes > free_bytes:
        findings.errors.append(
            f"{directory}: a grid of {cells:,.0f} cells needs about {_describe(needed_bytes)} of "
            f"disk space, and {_describe(free_bytes)} is free. Make room, choose another folder "
            f"with --out, {'turn `cache.transmission` off, ' * project.cache.transmission}"
            "raise `grid.spacing`, or map less with `grid.bounds` or `layers.area`"
        )


def _size_bytes(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


def _describe(size_bytes: float) -> str:
    return f"{size_bytes / 1e9:,.1f} GB" if size_bytes >= 1e9 else f"{size_bytes / 1e6:.1f} MB"
