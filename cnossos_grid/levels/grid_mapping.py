"""A reference system as the attributes of a grid mapping: CF Conventions 1.8, appendix F."""

import math
import re
import warnings
from typing import Any

import pyproj

_OBLIQUE_STEREOGRAPHIC = "9809"  # EPSG's code of the method
# By EPSG's codes of the parameters.
_STEREOGRAPHIC = {
    "8801": "latitude_of_projection_origin",
    "8802": "longitude_of_projection_origin",
    "8805": "scale_factor_at_projection_origin",
    "8806": "false_easting",
    "8807": "false_northing",
}


def grid_mapping(crs: pyproj.CRS) -> dict[str, Any]:
    """`crs_wkt` is exact. CF's own attributes cannot say all that some national grids need."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*lost in conversion to CF")  # but kept in the WKT
        attributes = {"long_name": "coordinate reference system"} | crs.to_cf()
    flat = crs.to_2d()
    plane = flat.source_crs if flat.is_bound else flat
    if "grid_mapping_name" in attributes or plane is None or plane.geodetic_crs is None:
        return attributes
    return plane.geodetic_crs.to_cf() | _projection(plane) | attributes


def _projection(crs: pyproj.CRS) -> dict[str, Any]:
    operation, named = crs.coordinate_operation, {"projected_crs_name": crs.name}
    assert operation is not None
    if operation.method_code != _OBLIQUE_STEREOGRAPHIC:
        # CF has no such projection, as for Krovak's, so the name is the method's own.
        name = "_".join(re.findall(r"\w+", operation.method_name.lower()))
        return named | {"grid_mapping_name": name}
    # CF has one stereographic projection, and does not say which of the two variants it means.
    values = {_STEREOGRAPHIC[each.code]: _in_degrees_or_metres(each) for each in operation.params}
    return named | {"grid_mapping_name": "stereographic"} | values


def _in_degrees_or_metres(parameter: Any) -> float:
    value = parameter.value * parameter.unit_conversion_factor
    return math.degrees(value) if parameter.unit_category == "angular" else value
