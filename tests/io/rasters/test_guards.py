"""The short way through deflated TIFFs leaves to GDAL what it does not know."""

import numpy as np
import pytest
import rasterio

import isocol
from tests.rasters.support import UTM
from tests.support import close


@pytest.mark.parametrize("dtype", ["complex64", "complex_int16"])
def test_a_deflated_file_of_complex_numbers(dtype, tmp_path):
    values = (np.arange(48).reshape(6, 8) * (1 - 2j)).astype("c8")
    path = tmp_path / "a.tif"
    with rasterio.open(path, "w", "GTiff", 8, 6, 1, dtype=dtype, compress="deflate", **UTM) as file:
        file.write(values, 1)
    close(isocol.reproject(path, 32636, resampling="nearest"), values, 0)
