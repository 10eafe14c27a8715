"""Reading a file's overviews in place of its pixels."""

import pickle

import numpy as np
import pytest
import rasterio
import xarray as xr
from rasterio.enums import Resampling

import isocol
from isocol.inputs.arguments import as_rasters, as_warp
from isocol.warping.options import WarpOptions
from tests.rasters.support import tiff

CRS = "EPSG:32636"


def noise(*shape):
    return np.random.default_rng(0).uniform(1, 200, shape).astype("f4")


def with_overviews(path, values, factors=(2, 4, 8), external=False, **profile):
    tiff(path, values, **profile)
    with rasterio.Env(TIFF_USE_OVR=external), rasterio.open(path, "r+") as file:
        file.build_overviews(list(factors), Resampling.average)
    return str(path)


def rows_read(sources, target, resolution, **options):
    settings = WarpOptions(target, resolution, overviews=True, **options)
    warp = pickle.loads(pickle.dumps(as_warp(as_rasters(sources), settings, None, None)))
    return [raster.geobox.rows for raster in warp.rasters]


@pytest.mark.parametrize(
    ("resolution", "rows"),
    [(30, 256), (58, 256), (60, 128), (200, 64), (240, 32), (900, 32), ((240, 70), 128)],
)
def test_the_coarsest_level_that_is_fine_enough_is_read(tmp_path, resolution, rows):
    path = with_overviews(tmp_path / "a.tif", noise(256, 256))
    assert rows_read([path], "EPSG:32635", resolution) == [rows]


def test_a_narrow_rasters_level_is_fine_enough_in_height_too(tmp_path):
    """Its 9 columns become 3 and 2, so that GDAL's levels 4 and 8 pass for 3 and 4."""
    path = with_overviews(tmp_path / "a.tif", noise(256, 9))
    assert rows_read([path], "EPSG:32635", 90) == [128]
    assert rows_read([path], "EPSG:32635", 150) == [64]


def test_the_level_is_fine_enough_where_the_map_is_largest(tmp_path):
    """Mercator's pixels of 100 km are 0.9° high at the equator, and 0.31° at 70°."""
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(0.1, 0, 0, 0, -0.1, 70)}
    path = with_overviews(tmp_path / "a.tif", noise(696, 64), **place)
    assert rows_read([path], 3857, 1e5) == [348]
    assert rows_read([path], 3857, 1e5, bounds=(0, 1e5, 7e5, 6e5)) == [87]


@pytest.mark.slow
@pytest.mark.parametrize("external", [False, True])
@pytest.mark.parametrize("chunks", [None, 16])
def test_the_result_is_that_of_gdals_overview_on_the_same_grid(tmp_path, external, chunks):
    values = noise(3, 203, 250)
    values[:, 40:90, 30:120] = -1
    profile = {"nodata": -1, "compress": "deflate", "scales": (1, 2, 3), "external": external}
    path = with_overviews(tmp_path / "a.tif", values, **profile)
    with rasterio.open(path, overview_level=1) as file:
        place = {"transform": file.transform, "nodata": -1, "scales": (1, 2, 3)}
        small = tiff(tmp_path / "small.tif", file.read(), **place)
    exact = isocol.reproject(path, "EPSG:32635", 150, bands=[3, 1])
    quick = isocol.reproject(path, "EPSG:32635", 150, None, chunks, bands=[3, 1], overviews=True)
    expected = isocol.reproject(small, like=exact, bands=[3, 1])
    xr.testing.assert_allclose(quick, expected)
    assert quick.attrs == exact.attrs
    assert not np.allclose(quick, exact)


def test_each_tile_of_a_mosaic_has_its_own_level(tmp_path):
    values = noise(64, 64)
    beside = rasterio.Affine(30, 0, 5e5 + 64 * 30, 0, -30, 44e5)
    paths = [
        with_overviews(tmp_path / "a.tif", values),
        tiff(tmp_path / "b.tif", values, transform=beside),
    ]
    assert rows_read(paths, CRS, 240) == [8, 64]
    bounds = 5e5, 44e5 - 1920, 5e5 + 3840, 44e5
    mosaic = isocol.reproject(paths, CRS, 240, "average", bounds=bounds, overviews=True)
    means = values.reshape(8, 8, 8, 8).mean(axis=(1, 3))
    np.testing.assert_allclose(mosaic, np.hstack([means, means]), rtol=1e-5)


@pytest.mark.parametrize("is_masked_first", [True, False])
def test_masked_pixels_stay_empty_even_if_the_overviews_have_no_mask(tmp_path, is_masked_first):
    path = tiff(tmp_path / "a.tif", np.ones((64, 64), "u1"))
    mask = np.tile(np.arange(64) >= 32, (64, 1))
    for step in ("mask", "overviews") if is_masked_first else ("overviews", "mask"):
        with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=is_masked_first), rasterio.open(path, "r+") as f:
            f.write_mask(mask) if step == "mask" else f.build_overviews([4])
    bounds = 5e5, 44e5 - 1920, 5e5 + 1920, 44e5
    result = isocol.reproject(path, CRS, 120, bounds=bounds, overviews=True)
    np.testing.assert_array_equal(result.footprint, mask[::4, ::4])
    assert rows_read([path], CRS, 120) == [16 if is_masked_first else 64]
    notes = as_warp(as_rasters([path]), WarpOptions(CRS, 120), None, None).notes
    assert any("--overviews would" in note for note in notes) == is_masked_first


def test_overviews_that_lack_the_nodata_are_not_advised(tmp_path):
    path = with_overviews(tmp_path / "a.tif", noise(64, 64), external=True)
    with rasterio.open(path, "r+") as file:
        file.nodata = -1
    assert rows_read([path], CRS, 240) == [64]
    notes = as_warp(as_rasters([path]), WarpOptions(CRS, 240), None, None).notes
    assert not any("--overviews" in note for note in notes)


@pytest.mark.parametrize("method", ["sum", "min", "max"])
def test_methods_that_need_every_pixel_refuse_them(tmp_path, method):
    path = with_overviews(tmp_path / "a.tif", noise(64, 64))
    with pytest.raises(isocol.IsocolError, match=f"{method} needs every pixel"):
        isocol.reproject(path, CRS, 240, method, overviews=True)


@pytest.mark.slow
def test_the_command_says_when_they_would_help_and_what_it_reads(cli, tmp_path):
    with_overviews(tmp_path / "a.tif", noise(64, 64))

    def said(*options):
        run = cli("warp", "a.tif", "--to", CRS, "-o", "b.tif", "--overwrite", *options)
        return " ".join(run.err.split())

    assert "--overviews would" in said("--resolution", 240)
    assert "--overviews" not in said("--resolution", 40)
    assert "--overviews" not in said("--resolution", 240, "--resampling", "max")
    assert "overview of 8 × 8 pixels" in said("--resolution", 240, "--overviews")
    assert "every pixel is read" in said("--resolution", 40, "--overviews")
