"""Twenty million float32 pixels from longitude and latitude, in memory, one thread each."""

import numpy as np
import odc.geo.xr
import pytest
import rasterio.warp
import rioxarray  # noqa: F401 (adds .rio)

import isocol
from benchmarks.support import goal, installed
from tests.support import BOX, raster

SECTION = "Warping"
BOUNDS = (-780e3, -380e3, 820e3, 401.25e3)
TARGETS = {"nearest": 4, "bilinear": 8, "cubic": 4}


@pytest.fixture(scope="module")
def source():
    values = np.add.outer(
        np.sin(np.arange(2800, dtype="f4") / 40), np.cos(np.arange(7200, dtype="f4") / 50)
    )
    return raster(values, BOX).rio.write_nodata(np.nan)


@pytest.mark.parametrize("method", TARGETS)
@pytest.mark.parametrize("name", ["turkey-cp", "turkey-lcc2"])
def test_warp(race, source, name, method):
    # The conic goes on WGS 84, where xarray-spatial has its fast path.
    p = isocol.projection(name, datum="WGS84")
    crs = p.to_crs().to_wkt() if name == "turkey-cp" else p.to_crs().to_wkt("WKT1_GDAL")
    source = source.rename(lon="x", lat="y").rio.write_crs(4326)
    grid, resampling = isocol.Grid.projected(p, 250, BOUNDS), rasterio.warp.Resampling[method]
    transform = rasterio.Affine(250, 0, BOUNDS[0], 0, -250, BOUNDS[3])

    def gdal(**options):
        options |= {"src_crs": "EPSG:4326", "src_transform": source.rio.transform(), "dst_crs": crs}
        options |= {"dst_transform": transform, "dst_nodata": np.nan, "resampling": resampling}
        return rasterio.warp.reproject(source.values, np.empty(grid.shape, "f4"), **options)[0]

    peers = {"rasterio": (gdal, goal(TARGETS[method]))}
    if name == "turkey-lcc2":
        box = odc.geo.geobox.GeoBox(grid.shape, transform, crs)
        options = {"shape": grid.shape, "transform": transform, "resampling": resampling}
        peers["rioxarray"] = lambda: source.rio.reproject(crs, **options).values, None
        peers["odc-geo"] = lambda: source.odc.reproject(box, resampling=method).values, None
        if method != "nearest":  # by default GDAL widens its kernel for a coarser output
            peers["rasterio, `XSCALE=1`"] = lambda: gdal(XSCALE=1, YSCALE=1), goal(5)
        if installed("xrspatial"):
            from xrspatial import reproject

            peers["xarray-spatial"] = (
                lambda: (
                    reproject(source, crs, bounds=BOUNDS, resolution=250, resampling=method).values
                ),
                goal(5),
            )

    def agree(ours, theirs, peer):  # they approximate the mapping, by up to a pixel for nearest
        assert np.nanmax(abs(ours - theirs)) < (0.05 if method == "nearest" else 0.03), peer
        assert np.isnan(ours - theirs).mean() < np.isnan(ours).mean() + 0.005, peer

    def ours():
        return isocol.reproject(source, grid, resampling=method).values

    race(
        f"{method.capitalize()} to `{name}`", grid.size, ours, peers, agree, rounds=5, peer_rounds=2
    )
