"""The receiver that `explain` is asked about."""

from __future__ import annotations

import numpy as np
import shapely
from pyproj import CRS
from pyproj.exceptions import CRSError

from cnossos_grid.findings import Findings, InputError
from cnossos_grid.formats.crs import transform_points
from cnossos_grid.layers.receivers import DEFAULT_HEIGHT_M
from cnossos_grid.pipeline.check import facades_of
from cnossos_grid.prepare import Inputs, prepare
from cnossos_grid.prepare.cross_checks import indoors
from cnossos_grid.project import Project
from cnossos_grid.site import Receivers


def read_around(
    settings: Project, at: tuple[float, float], at_crs: str | None, findings: Findings
) -> Inputs:
    return prepare(settings, findings, around=lambda crs: shapely.Point(_place(at, at_crs, crs)))


def _place(at: tuple[float, float], at_crs: str | None, crs: CRS) -> tuple[float, float]:
    """In the project's CRS."""
    if np.shape(at) != (2,) or not (np.abs(at) < 1e9).all():
        raise InputError(f"--at is {at}; give x and y in the project's CRS, {crs.name}")
    if at_crs is None:
        return at
    try:
        given = CRS.from_user_input(at_crs)
    except CRSError:
        raise InputError(f'--crs is "{at_crs}"; give a known one, such as EPSG:4326') from None
    x, y = transform_points(given, crs, np.array([at], float))[0].tolist()
    if not np.isfinite([x, y]).all():
        raise InputError(
            f"--at is {at} in {given.name}, which is no place in the project's CRS, {crs.name}; "
            "give the easting or longitude first"
        )
    return x, y


def receiver_at(
    inputs: Inputs, at: tuple[float, float], at_crs: str | None, height_m: float | None
) -> Receivers:
    at = _place(at, at_crs, inputs.crs)
    facades, known = facades_of(inputs), None
    for points in (facades.receivers if facades else None, inputs.receivers):
        if points is not None:
            there = np.flatnonzero(np.hypot(points.x - at[0], points.y - at[1]) < 0.01)
            known = points[there[:1]] if len(there) else known
    if height_m is None:
        grid = inputs.project.grid
        height_m = DEFAULT_HEIGHT_M if grid is None else grid.height
        height_m = height_m if known is None else float(known.height_m[0])
    if not 0 < height_m < np.inf:
        raise InputError(f"--height is {height_m}; give metres above the ground, more than 0")
    xyz = np.array([[*at, height_m]], float)
    if len(indoors(xyz, np.ones(1, bool), inputs.site.buildings, inputs.site.terrain)):
        inputs.findings.warnings.append(
            "this place is inside a building, where a map shows the quietest level nearby. "
            "Choose one outdoors."
        )
    if known is not None and np.any(known.on_facade):
        inputs.findings.defaults.append(
            "this place is a façade point, so the reflection from its own façade is left out, as "
            "it is by `run`."
        )
    x, y, z = xyz.T
    return Receivers(x, y, z, False if known is None else known.on_facade)
