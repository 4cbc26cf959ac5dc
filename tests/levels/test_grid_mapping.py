"""The CF attributes of national grids. The values are those of the EPSG dataset."""

import warnings

import numpy as np
import pyproj
import pytest
import rasterio
import xarray

import cnossos_grid
from cnossos_grid.levels.grid_mapping import grid_mapping


@pytest.mark.parametrize(
    ("code", "name"),
    [
        (25832, "transverse_mercator"),
        (28992, "stereographic"),
        (7415, "stereographic"),
        (3844, "stereographic"),
        (2056, "oblique_mercator"),
        (5514, "krovak_north_orientated"),
    ],
)
def test_each_has_a_name_and_its_exact_text(code, name):
    with warnings.catch_warnings(action="error"):
        attributes = grid_mapping(pyproj.CRS(code))
    assert attributes["grid_mapping_name"] == name
    assert pyproj.CRS.from_cf(attributes) == pyproj.CRS(code)


def test_the_dutch_grid_in_the_file(street):
    street.write_text('crs = "EPSG:28992"\n' + street.read_text().replace("bounds", "# bounds"))
    cnossos_grid.update(street)
    path = street.parent / "out/levels.nc"

    levels = xarray.load_dataset(path)
    attributes = levels["spatial_ref"].attrs
    names = "latitude_of", "longitude_of", "scale_factor_at"
    origin = [attributes[f"{each}_projection_origin"] for each in names]
    np.testing.assert_allclose(origin, [52.15616056, 5.38763889, 0.9999079], rtol=1e-9)
    assert (attributes["false_easting"], attributes["false_northing"]) == (155_000, 463_000)
    assert attributes["semi_major_axis"] == 6_377_397.155
    assert levels["Lden"].attrs["standard_name"] == "sound_pressure_level_in_air"
    with rasterio.open(f'netcdf:"{path}":Lden') as raster:
        assert raster.crs.to_epsg() == 28992
