"""What is nearly even, nearly a marker or nearly a datum is not taken for it."""

import numpy as np
import pyproj
import pytest
import xarray as xr

import isocol
from isocol import Grid, reproject
from tests.rasters.support import lonlat, netcdf, true_values
from tests.support import close, raster

INSIDE = Grid.geographic((31, 38.2, 33, 38.8), 0.03)


def longitudes(lon):
    """A raster that tells where it was sampled."""
    coords = {"lat": 38 + 0.1 * np.arange(11), "lon": lon}
    return xr.DataArray(np.tile(lon, (11, 1)), coords, ("lat", "lon"))


@pytest.mark.parametrize(
    "lon",
    [30 + 0.1 * np.arange(41) + 1e-4 * np.sin(np.arange(41)), (30 + np.arange(41) / 9).round(2)],
    ids=["by a thousandth of a pixel", "by more than rounding may"],
)
def test_an_axis_that_is_slightly_uneven_keeps_its_places(lon):
    result = reproject(longitudes(lon), INSIDE)
    close(result - result.lon, 0, 1e-7)


def test_only_a_very_long_step_is_a_gap():
    def with_step(pixels):
        return longitudes(30 + 0.1 * np.r_[:20, 19 + pixels : 39 + pixels])

    assert reproject(with_step(8), INSIDE).notnull().all()
    with pytest.warns(isocol.AccuracyWarning, match="has a gap"):
        reproject(with_step(12), INSIDE)


def test_a_raster_that_falls_short_of_a_turn_does_not_close_round_the_earth():
    source = raster(np.ones((18, 36)), (-180, -90, 175, 90))
    result = reproject(source, Grid.geographic((171, 0, 179, 2), 2), resampling="nearest")
    assert result.notnull().all("lat").values.tolist()[::4] == [True, False]


def test_axes_beyond_the_pole_are_not_taken_for_degrees():
    with pytest.raises(isocol.IsocolError, match="no CRS"):
        reproject(raster(np.ones((4, 4)), (10, 100, 20, 110)), 3857)


@pytest.mark.parametrize(
    ("values", "attrs"),
    [
        (np.array([9, 10, 100, 101], "i2"), {"valid_range": np.array([10, 100], "i2")}),
        (np.array([9.999, 10, 100, 100.01], "f4"), {"valid_range": np.array([10, 100], "f4")}),
    ],
)
def test_a_value_just_beyond_the_valid_range_is_missing_after_xarray(values, attrs, tmp_path):
    variables = lonlat(np.tile(values, (2, 1)), scale_factor=0.3, **attrs)
    with xr.open_dataset(netcdf(tmp_path / "a.nc", variables)) as opened:
        result = true_values(reproject(opened.v, 4326, resampling="nearest"))
    assert np.isnan(result).tolist() == [[True, False, False, True]] * 2


def test_listed_longitudes_may_be_a_datum_shift_away_and_no_further():
    x, y = 5e5 + 100 * np.arange(200.0), 44e5 - 100 * np.arange(200.0)

    def listing(metres):
        lon, lat = pyproj.Proj(32636)(*np.meshgrid(x + metres, y), inverse=True)
        coords = {"x": ("x", x, {"units": "m"}), "y": ("y", y, {"units": "m"})}
        coords |= {"lon": (("y", "x"), lon), "lat": (("y", "x"), lat)}
        return xr.DataArray(np.ones(lon.shape), coords, ("y", "x"))

    assert reproject(listing(700), 32636, source=32636).shape == (200, 200)
    with pytest.warns(isocol.AccuracyWarning, match="up to 20 pixels"):
        reproject(listing(2000), 32636, source=32636)
