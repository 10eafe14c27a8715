"""CF's parameters are written, and its names are believed, only where the numbers agree."""

import numpy as np
import pyproj
import pytest

from isocol import reproject
from isocol.grids.cf.grid_mappings import from_parameters
from tests.support import close, raster

WGS84 = {"semi_major_axis": 6378137.0, "inverse_flattening": 298.257223563}


@pytest.mark.parametrize(("scale", "is_written"), [(1, True), (1.0000001, False)])
def test_a_cone_is_not_written_without_a_scale_that_cf_cannot_hold(scale, is_written):
    crs = f"+proj=lcc +lon_0=33 +lat_0=39 +lat_1=39 +k_0={scale} +datum=WGS84"
    result = reproject(raster(np.ones((4, 4))), crs)
    assert ("standard_parallel" in result.spatial_ref.attrs) == is_written


@pytest.mark.parametrize(
    ("numbers", "axis", "meridian"),
    [
        ({"semi_major_axis": 6378136.0}, 6378136, 0),
        ({"longitude_of_prime_meridian": 0.01}, 6378137, 0.01),
    ],
)
def test_a_datums_name_gives_way_to_numbers_that_contradict_it(numbers, axis, meridian):
    mapping = {"grid_mapping_name": "latitude_longitude", "geographic_crs_name": "WGS 84"}
    crs = pyproj.CRS(from_parameters(mapping | WGS84 | numbers, "", "a raster"))
    close(crs.ellipsoid.semi_major_metre, axis, 1e-6)
    close(crs.prime_meridian.longitude, meridian, 1e-12)
