"""A mosaic's tiles stay where they are, and a window looks only at those under it."""

import itertools

import numpy as np
import pyproj
import pytest

from isocol import Grid, reproject
from isocol.geodesy.ellipsoid import WGS84
from isocol.shifts.ntv2 import Nodes, grid_file
from isocol.warping.tile_index import TileIndex
from tests.support import close, raster

NOISE = np.random.default_rng(3).uniform(1, 100, (20, 40))


def longitudes(box, shape=(20, 20)):
    """A raster that tells where it was sampled."""
    blank = raster(np.zeros(shape), box)
    return blank + blank.lon


@pytest.mark.parametrize("pixels", [0.005, 0.1])
@pytest.mark.parametrize("edges", [(1, 0, 1, 0), (0, 0, 1, 0)], ids=["moved", "stretched"])
def test_a_tile_just_off_the_grid_is_not_moved_onto_it(edges, pixels):
    box = np.add((32, 38, 34, 40), np.multiply(edges, 0.1 * pixels))
    tiles = [longitudes((30, 38, 32, 40)), longitudes(box)]
    result = reproject(tiles, Grid.geographic((32.3, 38.3, 33.7, 39.7), 0.07))
    close(result - result.lon, 0, 1e-6)


def test_tiles_do_not_join_round_an_earth_that_is_no_whole_number_of_pixels():
    """A turn is 514.3 pixels of 0.7°, so a tile that is moved by 514 lies wrongly."""
    tiles = [longitudes((0.7 * k, 30, 0.7 * (k + 20), 44)) for k in (0, 480)]
    for box in (-22, 32, -12, 42), (2, 32, 12, 42):
        result = reproject(tiles, Grid.geographic(box, 1))
        close(result - result.lon % 360, 0, 1e-6)


@pytest.mark.parametrize("others", [0, 9])
def test_tiles_with_rounded_corners_are_one_raster(others):
    """With many other grids in the mosaic too, which are sifted in another way."""
    whole = raster(NOISE, (30, 38, 34, 40))
    east = whole[:, 20:].assign_coords(lon=whole.lon[20:] + 1e-5)
    afar = [raster(NOISE, (k + 0.011 * k, 10, k + 1, 11)) for k in range(1, others + 1)]
    grid = Grid.geographic((31.5, 38.5, 32.5, 39.5), 0.03)
    close(reproject([*afar, whole[:, :20], east], grid), reproject(whole, grid), 1e-9)


def test_a_tile_does_not_sink_below_a_raster_that_comes_before_it():
    boxes = (30, 38, 32, 40), (31.03, 38, 33.03, 40), (32, 38, 34, 40)
    tiles = [raster(np.full((20, 20), float(k)), box) for k, box in enumerate(boxes)]
    result = reproject(tiles, Grid.geographic((30.5, 38.5, 33.5, 39.5), 1), resampling="nearest")
    close(result.sel(lon=[30.5, 31.5, 32.5, 33.5]), [[0, 1, 2, 2]] * 2, 0)


def test_the_later_raster_is_on_top_whatever_its_crs():
    lowest = raster(np.zeros((20, 20)), (30, 38, 34, 40))
    middle = reproject(lowest + 1, 3857)
    top = raster(np.full((7, 7), 2.0), (31, 38.5, 33, 39.5))
    close(reproject([lowest, middle, top], Grid.geographic((31.5, 38.8, 32.5, 39.2), 0.1)), 2, 1e-9)


def scattered(west=30):
    """Twelve rasters, each on its own grid, with gaps too wide to be closed as cracks."""
    places = itertools.product(west + 2 * np.arange(4), (36, 38, 40))
    return [
        raster(NOISE[: 8 + k, : 20 - k] + 100 * k, (x, y, x + 1, y + 1))
        for k, (x, y) in enumerate(places)
    ]


@pytest.fixture
def found(monkeypatch):
    """How many groups of tiles the index gave for each window."""
    counts, under = [], TileIndex.under

    def counting(index, window):
        counts.append(len(groups := under(index, window)))
        return groups

    monkeypatch.setattr(TileIndex, "under", counting)
    return counts


@pytest.mark.slow
@pytest.mark.parametrize(
    ("west", "target", "method"),
    [(30, 32636, "nearest"), (30, 32636, "cubic"), (30, 3035, "average"), (176, 32660, "nearest")],
)
def test_the_index_finds_every_tile_under_a_window_and_few_others(west, target, method, found):
    tiles = scattered(west)
    result = reproject(tiles, target, 12_000, method, chunks=12).compute()
    assert 0 < np.mean(found) < len(tiles) / 3
    expected = np.fmax.reduce([reproject(t, like=result, resampling=method).values for t in tiles])
    close(result.fillna(-1), np.nan_to_num(expected, nan=-1), 1e-9)


def test_a_window_far_from_every_tile_is_empty(found):
    grid = Grid.geographic((30, 36, 70, 42), 0.5)
    result = reproject(scattered(), grid, chunks=20).compute()
    assert 0 in found
    assert result.sel(lon=slice(38, None)).isnull().all()
    assert result.identical(reproject(scattered(), grid))


@pytest.mark.parametrize(
    "target",
    [
        "+proj=tmerc +lon_0=33 +k=0.9996 +x_0=500000.001 +datum=WGS84",
        "+proj=utm +zone=36 +ellps=WGS84 +towgs84=10,20,30",
    ],
    ids=["a millimetre away", "on another datum"],
)
def test_a_crs_that_is_nearly_the_targets_is_still_transformed(target):
    blank = reproject(raster(np.zeros((20, 20)), (32, 38, 34, 40)), 32636, 5000)
    eastings = blank.copy(data=np.broadcast_to(blank.x, blank.shape))
    result = reproject(eastings, target, 7000, bounds=(45e4, 428e4, 55e4, 436e4), exact=True)
    way = pyproj.Transformer.from_crs(target, 32636, always_xy=True)
    close(result, way.transform(*np.meshgrid(result.x, result.y))[0], 1e-5)


@pytest.mark.parametrize("node", [(47, 53), (61, 38)])
def test_one_odd_node_of_a_fine_shift_grid_is_not_smoothed_away(node, tmp_path):
    shift = np.zeros((101, 101), complex)
    shift[node] = 2
    nodes = Nodes(range(108_000, 111_601, 36), range(136_800, 140_401, 36))
    (tmp_path / "a.gsb").write_bytes(grid_file(nodes, shift, WGS84))
    operation = f"+proj=hgridshift +grids={tmp_path / 'a.gsb'}"
    grid = Grid.geographic((30.2, 38.2, 30.8, 38.8), 0.004)
    result = reproject(longitudes((30, 38, 31, 39)), grid, source=4230, operation=operation)
    way = pyproj.Transformer.from_pipeline(operation)
    expected, _ = way.transform(*np.meshgrid(result.lon, result.lat), direction="INVERSE")
    close(result, expected, 5e-5)
