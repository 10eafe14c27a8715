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

from isocol import Grid, reproject
from tests.rasters import tiff
from tests.support import close, raster

METHODS = ["nearest", "bilinear", "cubic", "average", "mode", "min", "max", "sum"]
NOISE = np.random.default_rng(8).uniform(1, 100, (90, 120))


def cut(whole, rows=(0, 31, 60, 90), columns=(0, 2, 50, 120)):
    return [
        whole[top:bottom, left:right]
        for top, bottom in itertools.pairwise(rows)
        for left, right in itertools.pairwise(columns)
    ]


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
