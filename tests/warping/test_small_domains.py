"""A domain that lies between a warp's samples gets all of its pixels."""

import numpy as np
import pyproj
import pytest

from isocol import reproject
from tests.shifts.grid_files import write_ntv2
from tests.support import raster

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::isocol.AccuracyWarning")]

ONES = raster(np.ones((400, 600)), (0, 30, 30, 50))
STEP = 1 / 16
MAINLAND = "MAINLAND", "NONE", (1, 31, 3, 33), STEP
ISLAND = "ISLAND", "NONE", (21.25, 41.25, 21.4375, 41.4375), STEP
STRIP = "STRIP", "NONE", (-90, 41.3125, 100, 41.375), STEP


def shifted(tmp_path, subgrids, *arguments, **options):
    shift = f"+proj=hgridshift +grids={write_ntv2(tmp_path / 'a.gsb', subgrids)}"
    result = reproject(ONES, 4326, *arguments, source=4230, operation=shift, **options)
    return result, pyproj.Transformer.from_pipeline(shift)


@pytest.mark.parametrize("subgrids", [[MAINLAND, ISLAND], [ISLAND], [MAINLAND, STRIP]])
@pytest.mark.parametrize("method", ["bilinear", "average"])
def test_pixels_under_a_small_shift_grid_are_filled(tmp_path, subgrids, method):
    result, shift = shifted(tmp_path, subgrids, 0.02, method, bounds=(0, 30, 30, 50))
    near = result[410:450, 700:1100]
    lon, _ = shift.transform(*np.meshgrid(near.lon, near.lat), direction="INVERSE")
    assert np.isfinite(lon).sum() > 60
    assert (np.isfinite(near.values) == np.isfinite(lon)).all()


def test_the_default_extent_is_that_of_a_small_shift_grid(tmp_path):
    result, _ = shifted(tmp_path, [ISLAND], 0.01)
    assert 19 <= min(result.shape) <= max(result.shape) <= 21
    assert result.count() >= 18 * 18


def test_a_sum_finds_a_small_shift_grid(tmp_path):
    result, _ = shifted(tmp_path, [ISLAND], 0.5, "sum", bounds=(0, 30, 30, 50))
    assert 3.75**2 <= result.sum() <= 4**2 + 1e-9


def test_a_view_from_low_down_is_found_in_a_world_map():
    height, radius = 1000, 6371000
    target = f"+proj=nsper +h={height} +lat_0=41.3 +lon_0=22.1 +R={radius}"
    result = reproject(raster(np.ones((18, 36)), (-180, -90, 180, 90)), target, 100)
    horizon = radius * np.sqrt(height / (2 * radius + height))
    assert result.shape == (2 * np.ceil(horizon / 100),) * 2
