"""Rasters that are small beside an output pixel, and default extents at a map's cut."""

import numpy as np
import pyproj
import pytest

from isocol import reproject
from isocol.grids.spec import extent
from isocol.rasters.raster import GeoBox
from isocol.transforms.pipeline import Pipeline
from isocol.warping.footprint import footprint
from tests.support import close, raster

NOISE = np.random.default_rng(5).uniform(1, 100, (40, 60))


@pytest.mark.slow
@pytest.mark.parametrize("chunks", [None, 2])
@pytest.mark.parametrize("method", ["average", "min", "max"])
@pytest.mark.parametrize("west", [30.01, 30.3, 30.9])
def test_a_raster_within_one_output_pixel(west, method, chunks):
    small = raster(NOISE, (west, 39.1, west + 0.06, 39.14))
    result = reproject(small, 4326, 1, method, chunks, bounds=(28, 37, 33, 42)).compute()
    assert result.count() == 1
    expected = {"average": np.mean, "min": np.min, "max": np.max}[method](NOISE)
    close(result.sel(lon=30.5, lat=39.5), expected, 1e-9)


def test_a_narrow_raster_counts_in_all_its_width():
    strip = raster(NOISE[:, :4], (30, 36, 30.4, 40))
    result = reproject(strip, 4326, 1, "average")
    close(result[:, 0], NOISE[:, :4].reshape(4, -1).mean(axis=1), 1e-9)


@pytest.mark.parametrize("resolution", [1, 5, 10])
def test_a_polar_raster_does_not_show_at_the_other_pole(resolution):
    cap = reproject(raster(NOISE, (-180, 70, 180, 90)), 3413, 1e5)
    world = reproject(cap, 4326, resolution, "max", bounds=(-180, -90, 180, 90))
    assert world[0].notnull().all()
    assert world.where(world.lat < 50).isnull().all()


def test_bounds_allow_a_pixel_larger_than_the_raster():
    result = reproject(raster(NOISE, (31, 31, 32, 32)), 4326, 10, "max", bounds=(0, 0, 90, 90))
    assert result.sel(lon=35, lat=35) == NOISE.max()


@pytest.mark.slow
@pytest.mark.parametrize("target", [3857, 8857, "ESRI:54008"])
@pytest.mark.parametrize("west", [-180, 170, 180])
def test_a_tile_that_touches_the_cut_lies_on_one_side(west, target):
    result = reproject(raster(NOISE, (west, 0, west + 10, 10)), target, 1e5, "sum")
    assert result.sizes["x"] < 20
    close(result.sum() / NOISE.sum(), 1, 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("target", [8859, "+proj=moll +lon_0=11", "+proj=robin +lon_0=-90"])
def test_a_world_map_about_another_meridian_is_whole(target):
    result = reproject(raster(NOISE, (-180, -90, 180, 90)), target, 2e5, "sum")
    close(result.x[0], -result.x[-1], 1e-6)
    close(result.sum() / NOISE.sum(), 1, 1e-6)


def test_a_small_raster_sends_few_points_through_a_projection_without_a_kernel(monkeypatch):
    """The edges of the two domains have over 18,000."""
    counts, transform = [], pyproj.Transformer.transform

    def counted(self, x, *others, **options):
        counts.append(np.size(x))
        return transform(self, x, *others, **options)

    pipeline = Pipeline(32635, "ESRI:54009", is_stored=True)
    geobox = GeoBox(pipeline.source, (300, 0, 44e4, 0, -300, 439e4), 300, 300)
    edges = np.meshgrid(np.linspace(44e4, 53e4, 10), [430e4, 439e4])
    expected = extent(*pyproj.Transformer.from_crs(32635, "ESRI:54009").transform(*edges))
    monkeypatch.setattr(pyproj.Transformer, "transform", counted)
    close(extent(*footprint(geobox, pipeline)), expected, 0.01)
    assert 0 < sum(counts) < 9000
