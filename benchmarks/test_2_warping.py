"""Warps in memory, one thread each, against GDAL's fastest loops."""

import numpy as np
import pyproj
import pytest
import rasterio.warp
import rioxarray  # noqa: F401 (adds .rio)
import xarray as xr

import isocol
from benchmarks.support import goal

pytestmark = pytest.mark.filterwarnings("ignore::isocol.AccuracyWarning")

SECTION = "Warping in memory"
SIDE = 4000
MODIS = "+proj=sinu +R=6371007.181"
# Source, target, and the source's box.
PAIRS = {
    "4326 to 3035": (4326, 3035, (5, 45, 15, 53)),
    "23036 to 5255": (23036, 5255, (4.4e5, 4.3e6, 5.6e5, 4.42e6)),
    "4326 to 32636": (4326, 32636, (31, 37, 35, 40.5)),
    "sinusoidal to UTM": (MODIS, 32636, (2.6e6, 4.0e6, 3.2e6, 4.6e6)),
    "4326 to 27200, which has no kernel": (4326, 27200, (170, -45, 175, -41)),
}
WITH_MOLLWEIDE = PAIRS | {"32635 to Mollweide": (32635, "ESRI:54009", (4.4e5, 43e5, 5.3e5, 43.9e5))}


def landscape(leading, side, dtype):
    waves = np.arange(side, dtype="f4")
    values = 120 + 50 * np.add.outer(np.sin(waves / 40), np.cos(waves / 50))
    return np.tile(values.astype(dtype), (*leading, 1, 1))


def source_of(values, crs, box):
    west, south, east, north = box
    steps = (np.arange(values.shape[-1]) + 0.5) / values.shape[-1]
    coords = {"y": north - steps * (north - south), "x": west + steps * (east - west)}
    return xr.DataArray(values, coords, ("band", "y", "x")[-values.ndim :]).rio.write_crs(crs)


def inner_grid(source, target):
    """As fine as the source, and wholly on it: then GDAL's time is all for real pixels."""
    whole = isocol.reproject(source[..., ::20, ::20].astype("f4"), target)
    rows, columns = (size // 2 for size in whole.shape[-2:])
    valid = whole.notnull().values.reshape(-1, *whole.shape[-2:])[0]

    def holds(reach):
        return valid[rows - reach : rows + reach, columns - reach : columns + reach].all()

    reach = max(filter(holds, range(1, min(rows, columns)))) - 1
    x, y = whole.x.values, whole.y.values
    box = x[columns - reach], y[rows + reach], x[columns + reach], y[rows - reach]
    return isocol.Grid.projected(target, (x[1] - x[0]) / 20, box)


def run(race, work, pair, values, method, nodata, least):
    crs, target, box = PAIRS[pair]
    source = source_of(values, crs, box)
    grid = inner_grid(source, target)
    if nodata is not None:
        lakes = np.add.outer(np.sin(np.arange(SIDE) / 90), np.sin(np.arange(SIDE) / 70)) > 1.4
        source = source.copy(data=np.where(lakes, nodata, values)).rio.write_nodata(nodata)

    def ours():
        return isocol.reproject(source, grid, resampling=method)

    options = {
        "src_crs": pyproj.CRS(crs),
        "src_transform": source.rio.transform(),
        "src_nodata": nodata,
        "dst_crs": pyproj.CRS(target),
        "dst_transform": ours().rio.transform(),
        "resampling": rasterio.warp.Resampling[method],
        "warp_mem_limit": 2000,
    }

    def gdal():
        out = np.empty(values.shape[:-2] + grid.shape, values.dtype)
        return rasterio.warp.reproject(source.values, out, XSCALE=1, YSCALE=1, **options)[0]

    def agree(ours, theirs, peer):  # GDAL's places are off by up to an eighth of a pixel
        difference = abs(ours.values.astype("f4") - theirs)
        assert (difference > (2.5 if method == "nearest" else 1)).mean() < 1e-3, peer

    count = grid.size * (values.size // values.shape[-1] ** 2)
    race(work, count, ours, {"GDAL": (gdal, least)}, agree, rounds=5, peer_rounds=3)


@pytest.mark.parametrize("nodata", [None, -9999.0])
@pytest.mark.parametrize("pair", PAIRS)
def test_bilinear(race, pair, nodata):
    work = f"Bilinear{' with nodata' * bool(nodata)}, {pair}"
    values = landscape((), SIDE, "f4")
    run(race, work, pair, values, "bilinear", nodata, goal(8 if nodata else 5))


@pytest.mark.parametrize(
    ("work", "leading", "side", "dtype", "method"),
    [
        ("Nearest", (), SIDE, "f4", "nearest"),
        ("Cubic", (), SIDE, "f4", "cubic"),
        ("RGB bytes", (3,), SIDE, "u1", "bilinear"),
        ("50 time steps", (50,), 1000, "f4", "bilinear"),
    ],
)
def test_other_kinds(race, work, leading, side, dtype, method):
    pair = "4326 to 3035"
    run(race, f"{work}, {pair}", pair, landscape(leading, side, dtype), method, None, 3)


@pytest.mark.parametrize("pair", WITH_MOLLWEIDE)
def test_with_the_choice_of_grid(race, pair):
    """The whole call on nine million pixels. GDAL chooses a grid too, and then warps onto ours."""
    crs, target, box = WITH_MOLLWEIDE[pair]
    source = source_of(landscape((), 3000, "f4"), crs, box)
    chosen = isocol.reproject(source, target)
    ends = {"src_crs": pyproj.CRS(crs), "dst_crs": pyproj.CRS(target)}
    options = {
        "src_transform": source.rio.transform(),
        "dst_transform": chosen.rio.transform(),
        "resampling": rasterio.warp.Resampling.bilinear,
        "warp_mem_limit": 2000,
    }

    def gdal():
        rasterio.warp.calculate_default_transform(*ends.values(), *source.shape, *box)
        out = np.empty(chosen.shape, "f4")
        return rasterio.warp.reproject(source.values, out, XSCALE=1, YSCALE=1, **ends, **options)[0]

    def agree(ours, theirs, peer):  # GDAL is fastest without nodata, and then fills with 0
        assert np.isclose(ours.fillna(0), theirs, rtol=0, atol=1).mean() > 0.999, peer

    work, peers = f"With the choice of grid, {pair}", {"GDAL": (gdal, goal(6))}
    race(work, chosen.size, lambda: isocol.reproject(source, target), peers, agree, rounds=5)
