"""WRF's files are regular maps."""

import numpy as np
import pyproj
import pytest
import xarray as xr

import isocol
from isocol import AccuracyWarning, IsocolError
from tests.rasters.wrf_files import DOMAINS, field, wrfout

LAMBERT = DOMAINS["Lambert nest"]
FIELDS = ["T2", "AT_U", "AT_V"]


def warped(data, attrs=LAMBERT, variables=FIELDS, **options):
    lon, lat = float(attrs["CEN_LON"]), float(attrs["CEN_LAT"])
    bounds = lon - 1, lat - 1, lon + 1, lat + 1
    return isocol.reproject(data, 4326, 0.125, bounds=bounds, variables=variables, **options)


def assert_right(result, names=FIELDS, tolerance=1e-3):
    """Half a cell would be 0.1."""
    expected = field(*np.meshgrid(result.lon, result.lat))
    for name in names:
        assert abs(result[name].values - expected).max() < tolerance


@pytest.mark.slow
@pytest.mark.parametrize("name", DOMAINS)
@pytest.mark.parametrize("has_lonlat", [True, False])
def test_every_map_is_placed_with_its_staggered_variables(name, has_lonlat):
    domain = wrfout(DOMAINS[name])
    result = warped(domain if has_lonlat else domain.reset_coords(drop=True), DOMAINS[name])
    assert_right(result, tolerance=2e-3)
    assert result.AT_U.dims == ("Time", "lat", "lon")
    assert result.AT_U.stagger == ""


@pytest.mark.slow
def test_a_file_a_dataset_and_a_lazy_one_agree(tmp_path):
    domain = wrfout(LAMBERT)
    domain.to_netcdf(tmp_path / "wrfout_d02.nc", format="NETCDF3_64BIT")
    eager, read = warped(domain, variables=None), warped(tmp_path / "wrfout_d02.nc", variables=None)
    lazy = warped(domain.chunk(7), variables=None, chunks=9)
    assert set(eager.data_vars) == {*FIELDS, "U", "V", "U10", "V10", "Times"}
    assert "MAP_PROJ" not in read.attrs
    for name in *FIELDS, "U", "V10":
        np.testing.assert_array_equal(read[name], eager[name])
        np.testing.assert_array_equal(lazy[name], eager[name])


def test_a_staggered_variable_alone_is_not_averaged():
    domain = wrfout(LAMBERT)
    domain["AT_U"].values[:] = np.arange(31) % 2
    assert set(np.unique(warped(domain, variables="AT_U", resampling="nearest").AT_U)) == {0, 1}
    assert_right(warped(wrfout(LAMBERT), variables="AT_V"), ["AT_V"])


def test_a_missing_face_leaves_both_its_cells_empty():
    domain = wrfout(LAMBERT)
    domain["AT_U"].values[:, 5, 9] = -999
    domain["AT_U"].attrs["_FillValue"] = np.float32(-999)
    result = isocol.reproject(domain, like=domain[["T2"]], variables=FIELDS, resampling="nearest")
    assert np.argwhere(np.isnan(result.AT_U.values[0])).tolist() == [[5, 8], [5, 9]]
    np.testing.assert_array_equal(result.T2, domain.T2)
    assert result.T2.dims == domain.T2.dims


def test_a_domain_that_was_cut_or_thinned_is_placed_by_its_coordinates():
    domain = wrfout(LAMBERT)
    assert_right(warped(domain.isel(west_east=slice(4, 28), south_north=slice(3, None))))
    thinned = domain.isel(west_east=slice(1, None, 2), south_north=slice(None, None, -1))
    assert_right(warped(thinned, variables="T2"), ["T2"], 2e-3)
    with pytest.raises(IsocolError, match=r"west_east_stag .* both sides of each cell"):
        warped(thinned)
    with pytest.raises(IsocolError, match="whole WRF domain"):
        warped(domain.isel(west_east=slice(4, 28)).reset_coords(drop=True), variables="T2")


def test_a_real_datum_gets_the_models_coordinates_as_those_of_wgs84():
    result = isocol.reproject(wrfout(LAMBERT), "EPSG:32636", 2e4, variables="T2")
    to_lonlat = pyproj.Transformer.from_crs(32636, 4326, always_xy=True)
    lonlat = to_lonlat.transform(*np.meshgrid(result.x, result.y))
    assert np.nanmedian(abs(result.T2.values - field(*lonlat))) < 2e-4


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"STAND_LON": 14.0}, "from where its XLONG and XLAT put them"),
        ({"DX": 21e3}, "from where its XLONG and XLAT put them"),
        ({"DY": 0.0}, "must be positive"),
        ({"MAP_PROJ": 0}, "idealised run"),
        ({"MAP_PROJ": 203}, "unknown map"),
        ({"TRUELAT1": ""}, "TRUELAT1 is missing"),
    ],
)
def test_attributes_that_do_not_place_it_are_refused(changes, words):
    with pytest.raises(IsocolError, match=words):
        warped(wrfout(LAMBERT).assign_attrs(changes))


def test_a_moving_nest_is_taken_one_time_after_another():
    later = wrfout(LAMBERT | {"CEN_LON": 32.3})
    moving = xr.concat([wrfout(LAMBERT), later], "Time")
    with pytest.raises(IsocolError, match="moving nest"):
        warped(moving)
    assert_right(warped(moving.isel(Time=3)))


def test_the_fire_models_grid_is_left_out_with_a_warning():
    dims = "south_north_subgrid", "west_east_subgrid"
    domain = wrfout(LAMBERT).assign(ZSF=(dims, np.ones((9, 9))))
    with pytest.warns(AccuracyWarning, match="such as ZSF"):
        assert "ZSF" not in warped(domain, variables=None)


def test_coordinates_that_a_nest_has_disturbed_move_nothing():
    domain = wrfout(LAMBERT)
    domain["XLAT"].values[0, 5:15, 5:15] += 0.02
    assert_right(warped(domain))


@pytest.mark.slow
def test_the_command_names_the_datum_and_stores_the_times_in_zarr(tmp_path, cli):
    domain = wrfout(LAMBERT)
    domain.to_netcdf(tmp_path / "wrfout.nc")
    said = cli("warp", "wrfout.nc", "--to", "EPSG:4326", "-o", "out.zarr").err
    assert "WRF coordinates taken as WGS 84" in said
    assert "Warning" not in said
    stored = xr.open_zarr(tmp_path / "out.zarr").Times.values
    assert stored.tolist() == domain.Times.values.astype(str).tolist()
