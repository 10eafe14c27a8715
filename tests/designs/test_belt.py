import numpy as np
import pyproj
import pytest
import shapely

import isocol
from tests.support import close, points, same_place

BELT, WORLD = (-180, 40, 180, 70), (-180, -90, 180, 90)


def measure(p, region):
    return isocol.compare(p, region).airy_kavrayskiy.item()


@pytest.mark.slow
def test_the_measure_is_that_of_projs_factors():
    spec = "+proj=wintri +R=6371000"
    sines = np.linspace(*np.sin(np.radians([40, 70])), 201)[1::2]
    lon, lat = np.meshgrid(np.arange(1, 180, 2.0), np.degrees(np.arcsin(sines)))
    factors = pyproj.Proj(spec).get_factors(lon, lat)
    expected = np.mean(np.log([factors.tissot_semimajor, factors.tissot_semiminor]) ** 2) ** 0.5
    close(measure(spec, BELT), expected, 2e-4)
    assert "airy_kavrayskiy" not in isocol.compare("EPSG:3395", BELT)


@pytest.mark.slow
def test_a_polyconic_for_the_northern_belt():
    p = isocol.design(BELT, "polyconic")
    assert measure(p, BELT) < 0.17 and measure(p, WORLD) < 0.27


@pytest.mark.slow
@pytest.mark.parametrize("region", [(-180, -90, 180, -65), (110, -45, 155, -10)])
def test_the_rest_of_the_world_stays_sane_and_one_to_one(region):
    p = isocol.design(region, "polyconic", rounded=True)
    assert measure(p, region) < 0.9 * measure("ginzburg6", region)
    assert measure(p, WORLD) < measure("ginzburg6", WORLD)
    lon, lat = points(5000, WORLD)
    same_place(p.inverse(*p.forward(lon, lat)), (lon, lat), 1e-3)
    rim = shapely.segmentize(shapely.box(-179.999, -90, 179.999, 90), 1).exterior
    lon, lat = shapely.get_coordinates(rim).T
    assert shapely.LinearRing(np.c_[p.forward(lon + p.origin_longitude, lat)]).is_simple


@pytest.mark.parametrize("options", [{"heights": 100}, {"unit": "ft"}])
def test_what_a_world_map_cannot_take(options):
    with pytest.raises(isocol.IsocolError, match="Leave"):
        isocol.design(BELT, "polyconic", **options)
