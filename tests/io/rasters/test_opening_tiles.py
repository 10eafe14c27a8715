"""Many tiles are opened on threads."""

import threading
import time
import warnings

import numpy as np
import pytest
import rasterio

import isocol
from isocol.io.rasters import reading
from tests.rasters.support import tiff

OPENERS = set()


@pytest.fixture
def tiles(tmp_path, monkeypatch):
    monkeypatch.setenv("ISOCOL_THREADS", "2")
    open_raster = reading.open_raster

    def as_on_a_network_disk(*arguments):
        time.sleep(0.05)
        OPENERS.add(threading.current_thread())
        return open_raster(*arguments)

    OPENERS.clear()
    monkeypatch.setattr(reading, "open_raster", as_on_a_network_disk)
    places = [rasterio.Affine(30, 0, 51e4 + 60 * k, 0, -30, 42e5) for k in range(12)]
    return [
        tiff(tmp_path / f"{k}.tif", np.full((2, 4), k, "f4"), transform=place)
        for k, place in enumerate(places)
    ]


@pytest.mark.slow
def test_the_later_tile_still_lies_on_top(tiles):
    filters = list(warnings.filters)
    rasters = reading.open_rasters(tiles, None, None)
    assert [raster.name for raster in rasters] == tiles
    assert warnings.filters == filters
    assert len(OPENERS) > 2
    mosaic = isocol.reproject(tiles, "EPSG:32636", resampling="nearest")
    np.testing.assert_array_equal(mosaic[0], np.arange(26).clip(max=23) // 2)


@pytest.mark.slow
def test_the_first_bad_tile_is_the_one_reported(tiles, tmp_path):
    for k in 5, 6, 9:
        (tmp_path / f"{k}.tif").write_bytes(b"no raster")
    with pytest.raises(isocol.IsocolError, match=r"5\.tif"):
        isocol.reproject(tiles, "EPSG:32636")
