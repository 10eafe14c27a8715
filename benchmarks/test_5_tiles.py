"""Opening the parts of a large mosaic."""

import shutil
import time

import numpy as np
import pytest

from isocol.inputs.arguments import as_rasters
from isocol.warping.mosaic import matched
from tests.rasters.support import lonlat, netcdf, tiff

SECTION = "Whole jobs"
TILES = 10_000


@pytest.mark.large
@pytest.mark.parametrize(
    ("kind", "suffix", "limit"), [("GeoTIFF", "tif", 20), ("NetCDF", "nc", 40)]
)
def test_opening_tiles(budget, tmp_path, kind, suffix, limit):
    values = np.ones((64, 64), "f4")
    first = tmp_path / f"0.{suffix}"
    if suffix == "tif":
        tiff(first, values)
    else:
        netcdf(first, lonlat(values))
    for k in range(1, TILES):
        shutil.copy(first, tmp_path / f"{k}.{suffix}")

    def measure():
        start = time.perf_counter()
        assert len(matched(as_rasters([tmp_path]))) == TILES
        return {f"Opening {TILES:,} {kind} tiles": (time.perf_counter() - start, "s", limit)}

    budget(measure)
