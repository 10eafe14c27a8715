"""An array whose parts are not what it declared is refused, before any kernel reads it."""

import dask.array as da
import numpy as np
import pytest
import xarray as xr

import isocol
from isocol.grids.spec import Window
from isocol.inputs.arguments import as_raster
from isocol.rasters.reading import BlockCache, read
from isocol.rasters.views import View
from isocol.warping.resampler import SourcePixels
from isocol.warping.tile_groups import EmptyLayer, TilePixels, joined

AXES = {"y": 4400000 - 10.0 * np.arange(64), "x": 500000 + 10.0 * np.arange(64)}
WINDOW = Window(range(8), range(8))
FAULTS = {
    "smaller": lambda block: block[..., ::2, ::2],
    "larger": lambda block: np.repeat(block, 2, axis=-1),
    "one row": lambda block: block[..., :1, :],
    "fewer bands": lambda block: block[:1],
    "more bands": lambda block: np.concatenate([block, block]),
    "no band dim": lambda block: block[0],
    "narrower type": lambda block: block.astype("u1"),
    "other type of one size": lambda block: block.astype("i8"),
    "no array": lambda block: None,
}


def raster(change, dtype=float, **attrs):
    data = da.full((2, 64, 64), 7, dtype=dtype, chunks=(2, 32, 32))
    data = data.map_blocks(change, meta=np.empty((0, 0, 0), dtype))
    return xr.DataArray(data, dims=("band", "y", "x"), coords=AXES, attrs=attrs)


def warped(source, **options):
    lazy = isocol.reproject(source, "EPSG:32636", source="EPSG:32636", **options)
    return lazy.compute(scheduler="synchronous").values


@pytest.mark.slow
@pytest.mark.parametrize("fault", FAULTS)
def test_a_dask_block_that_is_amiss_is_refused(fault):
    source = raster(FAULTS[fault], valid_max=9.0)
    for options in {"resampling": "sum"}, {"bands": [2]}:
        with pytest.raises(isocol.IsocolError, match="was declared as float64 of shape"):
            warped(source, **options)
    (layer,) = as_raster(source, "EPSG:32636").layers.values()
    with pytest.raises(isocol.IsocolError, match="was declared as"):
        read(layer.data, WINDOW, "heights")


def test_a_block_may_have_the_other_order_of_bytes():
    assert (warped(raster(lambda block: block.astype(">f8"))) == 7).all()


def test_masked_pixels_of_a_block_are_not_data():
    def masked(block):
        return np.ma.array(block, mask=np.broadcast_to(np.eye(32), block.shape))

    assert np.isnan(warped(raster(masked), resampling="nearest")).sum() == 2 * 4 * 32
    with pytest.raises(isocol.IsocolError, match="masked array of int16"):
        warped(raster(masked, "i2"))


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("block", [None, (16, 16)])
def test_a_view_that_is_amiss_is_refused(fault, block):
    class Faulty(View):
        def read(self, key):
            return FAULTS[fault](np.ones(self.shape)[key])

    with pytest.raises(isocol.IsocolError, match="was declared as"):
        BlockCache().read(Faulty((2, 64, 64), np.dtype(float)), WINDOW, block, "a view")


def test_pixels_are_checked_where_they_meet_the_kernels():
    geobox, pixels = as_raster(raster(np.copy), "EPSG:32636").geobox, np.ones((2, 8, 8))
    for data, mask in (pixels[:, 1:], None), (pixels, np.ones((8, 7), bool)):
        with pytest.raises(isocol.IsocolError, match="was declared as"):
            SourcePixels(geobox, WINDOW, data, mask, None)
    layer = EmptyLayer((2,), pixels.dtype, None)
    for data in pixels[:1], pixels.astype("f4"):
        with pytest.raises(isocol.IsocolError, match="was declared as"):
            joined(geobox, WINDOW, layer, [TilePixels(WINDOW, data, None, None)])
