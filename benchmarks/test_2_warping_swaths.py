"""From two million cells with two-dimensional coordinates to a national grid, one thread each."""

import dask
import numpy as np
import pyproj
import pytest
import rasterio.warp
import xarray as xr

import isocol
from benchmarks.support import goal, installed
from tests.warping.bent_grids import bent, field

# The peers warn of their own matters, such as PROJ strings.
pytestmark = pytest.mark.filterwarnings("ignore")

SECTION = "Warping in memory"
CRS = pyproj.CRS(32636)
STEP, WEST, NORTH, SIDE = 600, 20_000, 4_800_000, 1600
GRID = isocol.Grid.projected(CRS, STEP, (WEST, NORTH - STEP * SIDE, WEST + STEP * SIDE, NORTH))
DIMS = "row", "column"


def gdal(values, lon, lat):
    out = np.empty(values.shape[:-2] + GRID.shape, values.dtype)
    options = {
        "src_crs": rasterio.CRS.from_epsg(4326),
        "src_geoloc_array": (lon, lat),
        "dst_crs": CRS,
    }
    return rasterio.warp.reproject(
        values,
        out,
        dst_transform=rasterio.Affine(STEP, 0, WEST, 0, -STEP, NORTH),
        resampling=rasterio.warp.Resampling.bilinear,
        warp_mem_limit=2000,
        XSCALE=1,
        YSCALE=1,
        GEOLOC_USE_TEMP_DATASETS="NO",
        **options,
    )[0]


def pyresample(values, lon, lat):
    """Nearest neighbours, which are much faster than its bilinear."""
    from pyresample import geometry, kd_tree

    extent = WEST, NORTH - STEP * SIDE, WEST + STEP * SIDE, NORTH
    area = geometry.AreaDefinition("grid", "", "", CRS, SIDE, SIDE, extent)
    channels = np.moveaxis(values.reshape(-1, *lon.shape), 0, -1)
    out = kd_tree.resample_nearest(geometry.SwathDefinition(lon, lat), channels, area, 2000)
    return np.moveaxis(out.reshape(*GRID.shape, -1), -1, 0)


def xcube(values, lon, lat):
    from xcube_resampling.gridmapping import GridMapping
    from xcube_resampling.rectify import rectify_dataset

    corner = WEST + STEP / 2, NORTH - STEP * (SIDE - 0.5)
    grid = GridMapping.regular((SIDE, SIDE), corner, STEP, CRS)
    with dask.config.set(scheduler="synchronous"):
        source = labelled(values, lon, lat).to_dataset(name="v")
        return rectify_dataset(source, target_gm=grid, interp_methods="bilinear").v.values


def labelled(values, lon, lat):
    coords = {"lon": (DIMS, lon), "lat": (DIMS, lat)}
    return xr.DataArray(values, coords, ("time", *DIMS)[-values.ndim :])


def agree(ours, theirs, peer):
    """To within a cell, since GDAL takes the coordinates for corners."""
    assert not ours.isnull().any()
    assert np.mean(abs(ours.values - theirs) < 2e-4) > 0.999, peer


@pytest.mark.parametrize("steps", [(), (24,)], ids=["one step", "24 steps"])
def test_two_dimensional_coordinates(race, steps):
    lon, lat = bent(33, 39, 1400, 1430, 1)
    values = np.tile(field(lon, lat).astype("f4"), (*steps, 1, 1))
    source = labelled(values, lon, lat)
    peers = {"GDAL": (lambda: gdal(values, lon, lat), None if steps else goal(15))}
    if installed("pyresample"):
        peers["pyresample"] = lambda: pyresample(values, lon, lat), 1
    if installed("xcube_resampling"):
        peers["xcube-resampling"] = lambda: xcube(values, lon, lat), 1
    work = f"Two million cells with two-dimensional coordinates{', 24 time steps' * bool(steps)}"
    count = GRID.size * int(np.prod(steps))
    race(work, count, lambda: isocol.reproject(source, GRID), peers, agree, 5, 2)
