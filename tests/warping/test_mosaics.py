"""A mosaic is one raster."""

import itertools
import shutil
import subprocess
import sys

import numpy as np
import pytest
import rasterio
import rioxarray  # noqa: F401 (adds .rio)
from scipy import ndimage

from isocol import AccuracyWarning, Grid, reproject
from tests.rasters.support import tiff
from tests.support import close, raster

METHODS = ["nearest", "bilinear", "cubic", "average", "mode", "min", "max", "sum"]
NOISE = np.random.default_rng(8).uniform(1, 100, (90, 120))


def cut(whole, rows=(0, 31, 60, 90), columns=(0, 2, 50, 120)):
    return [
        whole[top:bottom, left:right]
        for top, bottom in itertools.pairwise(rows)
        for left, right in itertools.pairwise(columns)
    ]


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_tiles_give_what_the_uncut_raster_gives(method):
    whole = raster(np.where(NOISE > 95, np.nan, NOISE.round()))
    expected = reproject(whole, "turkey-cp", 7000, method)
    tiles = cut(whole)
    np.random.default_rng(0).shuffle(order := np.arange(len(tiles)))
    eager = reproject([tiles[k] for k in order], "turkey-cp", 7000, method)
    close(eager.fillna(-1), expected.fillna(-1), 1e-9)
    lazy = reproject([tiles[k].chunk(20) for k in order], "turkey-cp", 7000, method, 33)
    assert lazy.compute().identical(eager)


def test_a_missing_tile_is_a_hole_and_the_later_lies_on_top():
    whole = raster(NOISE)
    tiles = cut(whole)
    expected = whole.copy()
    expected[31:60, 2:50] = np.nan
    expected[70:80, 40:70] = 5
    tiles[4:5] = []
    tiles.append(expected[70:80, 40:70])
    close(*(reproject(source, 3857, 8000).fillna(-1) for source in (tiles, expected)), 1e-9)


@pytest.mark.parametrize("method", METHODS[:4])
def test_no_gap_opens_between_two_zones(method):
    """Each holds the pixels whose centres lie on its side of 33°E."""
    zones = []
    for code, west, east in (5254, 32, 33), (5255, 33, 34):
        blank = raster(np.zeros((100, 400)), (31, 38.5, 35, 39.5))
        lon = reproject(blank + blank.lon, code, 900, source=5252)
        zones.append(lon.where((lon >= west) & (lon < east)))
    grid = Grid.geographic((32.5, 38.7, 33.5, 39.3), 0.002, datum="TUREF")
    result = reproject(zones, grid, resampling=method)
    close(result - result.lon, 0, 0.02)
    assert result.notnull().all()


def test_a_coast_that_two_rasters_share_stays():
    island = raster(np.where(ndimage.gaussian_filter(NOISE, 6) > 50.5, NOISE, np.nan))
    other = reproject(island, 3857, resampling="nearest")
    grid = Grid.geographic((29, 38, 35, 40), 0.02)
    covered = reproject(island, grid).notnull() | reproject(other, grid).notnull()
    added = reproject([island, other], grid).notnull() & ~covered
    assert added.sum() < 0.002 * covered.sum()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="it has no such limit")
def test_more_tiles_than_may_be_open(tmp_path):
    (tmp_path / "tiles").mkdir()
    for k, value in enumerate(NOISE[:15, :20].ravel()):
        place = rasterio.Affine(0.1, 0, 30 + k % 20 * 0.2, 0, -0.1, 40 - k // 20 * 0.2)
        tiff(tmp_path / f"tiles/{k}.tif", np.full((2, 2), value), crs="EPSG:4326", transform=place)
    code = (
        "import resource; resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64));"
        "from isocol.cli import main; main()"
    )
    command = "warp tiles --to EPSG:4326 --resolution 0.2 --resampling average -o out.tif"
    subprocess.run([sys.executable, "-c", code, *command.split()], cwd=tmp_path, check=True)
    shutil.rmtree(tmp_path / "tiles")
    with rasterio.open(tmp_path / "out.tif") as file:
        close(file.read(1), NOISE[:15, :20], 1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("chunks", [None, 40])
@pytest.mark.parametrize("method", ["nearest", "cubic", "average", "sum"])
@pytest.mark.parametrize("west", [231, 168, -195])
def test_longitudes_of_two_conventions(west, method, chunks):
    world = raster(NOISE, (-180, -90, 180, 90))
    region = raster(NOISE[:10, :8] + 100, (west, 20, west + 24, 40))
    expected = world.copy()
    expected.values[25:35, ((west + 180) // 3 + np.arange(8)) % 120] = region.values
    result = reproject([world, region], 6933, 3e5, method, chunks)
    close(result.fillna(-1), reproject(expected, 6933, 3e5, method).fillna(-1), 1e-9)


@pytest.mark.parametrize("method", ["bilinear", "sum"])
@pytest.mark.parametrize("target", [4326, 32760])
def test_tiles_join_across_the_antimeridian(target, method):
    """They share a column, as SRTM's do."""
    whole = raster(NOISE[:20, :41], (177.95, -18, 182.05, -16))
    west, east = whole[:, :21], whole[:, 20:]
    result = reproject([east.assign_coords(lon=east.lon - 360), west], target, resampling=method)
    expected = reproject(whole, target, resampling=method)
    close(result.fillna(-1), expected.fillna(-1), 1e-4)


def test_tiles_east_and_west_of_greenwich_keep_a_usual_range():
    tiles = [raster(NOISE[:10, :10], (west, 40, west + 10, 50)) for west in (0, 280)]
    close(reproject(tiles, 4326).lon[[0, -1]], [-79.5, 9.5], 1e-9)


def test_a_sum_of_two_grids_warns_only_if_they_overlap(recwarn):
    coarse = raster(np.ones((10, 10)), (30, 39, 31, 40))
    fine = raster(np.ones((30, 30)), (31, 39, 32, 40))
    close(reproject([coarse, fine], 32636, 40000, "sum").sum(), 1000, 1e-6)
    assert not [w for w in recwarn if w.category is AccuracyWarning]
    with pytest.warns(AccuracyWarning, match="counts twice"):
        reproject([coarse, fine.assign_coords(lon=fine.lon - 0.5)], 32636, 40000, "sum")


@pytest.mark.filterwarnings("ignore:Rasters on different grids overlap")
def test_chunks_change_no_sum_where_pixels_fold_about_the_antipode():
    parts = [raster(NOISE[:50, :50], (-180, -90, 180, 90)), raster(NOISE[:9, :9], (0, 40, 7, 47))]
    eager = reproject(parts, 3035, 1e6, "sum")
    assert reproject(parts, 3035, 1e6, "sum", 9).compute().identical(eager)


def test_one_crs_in_two_spellings_is_one_grid(tmp_path):
    spellings = "EPSG:32636", "+proj=tmerc +lon_0=33 +k=0.9996 +x_0=500000 +datum=WGS84"
    tiles = []
    for k, crs in enumerate(spellings):
        place = rasterio.Affine(30, 0, 500015 + 1800 * k, 0, -30, 4400015)
        part = NOISE[:, 60 * k : 60 * k + 60]
        tiles.append(tiff(tmp_path / f"{k}.tif", part, crs=crs, transform=place))
    whole = reproject(tiles, 32636)
    close(whole, NOISE, 1e-6)
    close(*(reproject(source, 3857, 25).fillna(-1) for source in (tiles, whole)), 1e-3)
