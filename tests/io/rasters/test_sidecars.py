"""A replaced raster loses the sidecars that described it, and no others."""

from pathlib import Path

import numpy as np
import pyproj
import pytest

from tests.rasters.support import tiff

OLD = ["out.tfw", "out.TIFW", "out.wld", "out.prj", "out.tif.vat.dbf"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("others", "target", "kept"),
    [
        (["out.tif", "outer.tfw"], "EPSG:3035", []),
        (["out.tif", "out.shp"], "EPSG:3035", ["out.wld", "out.prj"]),
        (["out.tif"], "out.prj", ["out.prj"]),
        ([], "EPSG:3035", OLD),
    ],
    ids=["alone", "beside a shapefile", "the target's own", "nothing replaced"],
)
def test_stale_sidecars_go(cli, others, target, kept):
    tiff("in.tif", np.ones((8, 8), "f4"))
    for name in OLD + others:
        Path(name).write_text(pyproj.CRS(32635).to_wkt("WKT1_ESRI"))
    cli("warp", "in.tif", "--to", target, "-o", "out.tif", "--overwrite")
    assert {file.name for file in Path().glob("out*")} == {"out.tif", *others, *kept}
