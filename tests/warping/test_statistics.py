"""Resampling by average, mode, min, max and sum."""

import numpy as np
import pytest
from scipy import stats

from isocol import IsocolError, reproject
from tests.support import close, raster

pytestmark = pytest.mark.filterwarnings("ignore::isocol.AccuracyWarning")

RNG = np.random.default_rng(4)
CLASSES = RNG.integers(1, 6, (75, 100))
COUNTS = RNG.exponential(50, (90, 180))
WORLD = (-180, -90, 180, 90)


@pytest.mark.slow
@pytest.mark.parametrize("dtype", ["u1", "i4", "i8", "f4"])
@pytest.mark.parametrize("method", ["mode", "min", "max"])
def test_whole_blocks(method, dtype):
    blocks = CLASSES.reshape(15, 5, 20, 5).swapaxes(1, 2).reshape(15, 20, 25)
    picks = {"mode": stats.mode(blocks, 2).mode, "min": blocks.min(2), "max": blocks.max(2)}
    result = reproject(raster(CLASSES.astype(dtype), (0, 0, 10, 7.5)), 4326, 0.5, method)
    assert result.dtype == dtype
    assert (result.values == picks[method]).all()


def test_a_box_that_ends_on_a_pixels_edge_takes_nothing_beyond_it():
    """From 30 to 250, every third edge is shared."""
    columns = raster(np.tile(np.arange(100.0), (75, 1)), (0, 0, 3, 2.25))
    edges = np.arange(13) * 25
    assert (reproject(columns, 4326, 0.25, "min")[0] == edges[:-1] // 3).all()
    assert (reproject(columns, 4326, 0.25, "max")[0] == -(-edges[1:] // 3) - 1).all()


def test_nodata_does_not_vote():
    values = np.array([[0, 0, 0, 0], [0, 9, 0, 0]], "u1")
    result = reproject(raster(values, (0, 0, 4, 2), _FillValue=0), 4326, 2, "mode")
    assert result.values.tolist() == [[9, 0]]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("box", "target", "resolution"),
    [
        ((28, 37, 36, 41), "turkey-cp", 1100),
        ((28, 37, 36, 41), 23036, 33_000),
        ((-180, 50, 180, 90), 3413, 20_000),
        (WORLD, "ESRI:54009", 60_000),
        (WORLD, "+proj=moll +lon_0=151.3", 700_000),
        (WORLD, 6933, 150_000),
    ],
)
def test_a_sum_keeps_the_total(box, target, resolution):
    source = raster(np.where(COUNTS > 150, np.nan, COUNTS), box)
    result = reproject(source, target, resolution, "sum")
    close(result.sum() / source.sum(), 1, 1e-6)
    assert result.min() >= 0


@pytest.mark.slow
@pytest.mark.parametrize(
    "target",
    [
        "EPSG:3035",
        "+proj=laea +lat_0=45 +lon_0=-100 +datum=WGS84",
        "+proj=laea +lat_0=90 +datum=WGS84",
        "+proj=aeqd +lat_0=30 +lon_0=20 +datum=WGS84",
        "+proj=aeqd +lat_0=-3.3 +lon_0=20.7 +datum=WGS84",
    ],
)
def test_a_sum_holds_at_the_rim_of_an_azimuthal_map(target):
    result = reproject(raster(COUNTS, WORLD), target, 70_000, "sum")
    close(result.sum() / COUNTS.sum(), 1, 1e-9)
    assert result.min() >= 0


def test_a_sum_shares_by_area():
    source = raster(COUNTS.astype("i4"), (0, 0, 18, 9))
    close(reproject(source, 4326, 0.3, "sum"), source.coarsen(lat=3, lon=3).sum(), 1e-9)
    close(reproject(source, 4326, 0.05, "sum"), np.kron(source, np.full((2, 2), 0.25)), 1e-9)


def test_complex_numbers_have_no_order():
    with pytest.raises(IsocolError, match="complex"):
        reproject(raster(COUNTS * 1j), 3857, resampling="max")


def test_the_command_says_when_average_is_wanted(cli):
    raster(COUNTS).to_dataset(name="a").to_netcdf("in.nc")
    command = "warp", "in.nc", "--to", "turkey-cp", "-o", "out.tif", "--overwrite", "--resolution"
    assert "probably want --resampling average" in cli(*command, 12_000).err
    assert "probably" not in cli(*command, 7000).err
    assert "probably" not in cli(*command, 12_000, "--resampling", "max").err


@pytest.mark.parametrize("dtype", ["u1", "f4", "f8"])
@pytest.mark.parametrize("side", [2, 3, 4, 5, 6, 7, 9])
def test_an_average_of_boxes_of_any_width(side, dtype):
    """Rows of 70 boxes, so that some groups of lanes lie well inside and some at the edge."""
    values = np.random.default_rng(side).integers(0, 9, (2 * side, 70 * side)).astype(dtype)
    source = raster(values * 20, (0, 0, 70, 2), _FillValue=0)
    blocks = np.ma.masked_equal(20.0 * values, 0).reshape(2, side, 70, side)
    expected = blocks.mean(axis=(1, 3)).filled(0)
    close(reproject(source, 4326, 1, "average"), expected, 0.5 + 1e-9 if dtype == "u1" else 1e-5)


@pytest.mark.parametrize("turn", [1, 3, 7])
def test_an_average_of_boxes_across_the_seam(turn):
    source = raster(COUNTS, (2 * turn - 180, -90, 2 * turn + 180, 90))
    expected = np.roll(COUNTS, turn, axis=1).reshape(9, 10, 18, 10).mean(axis=(1, 3))
    close(reproject(source, 4326, 20, "average", bounds=WORLD), expected, 1e-9)
