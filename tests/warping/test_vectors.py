"""Winds and currents turn with the grid."""

import numpy as np
import pyproj
import pytest
import xarray as xr

import isocol
from isocol import AccuracyWarning, IsocolError
from tests.rasters.wrf_files import DOMAINS, wrfout

GEOD = pyproj.Geod(ellps="WGS84")
POLAR = "EPSG:3413"
ROTATED = "+proj=ob_tran +o_proj=longlat +o_lat_p=35 +lon_0=20 +datum=WGS84"
ALONG_GRID = {"standard_name": "x_wind"}, {"standard_name": "y_wind"}
COMPASS = {"standard_name": "eastward_wind"}, {"standard_name": "northward_wind"}


def flow(lon, lat):
    """East and north, of a solid rotation that blows across both poles."""
    lon, lat = np.radians(lon), np.radians(lat)
    return 10 * np.sin(lat) * np.cos(lon - 1), -10 * np.sin(lon - 1)


def lonlat(crs, x, y):
    return pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y)


def components(crs, x, y, is_along_grid=True):
    x, y = np.meshgrid(x, y)
    east, north = flow(*lonlat(crs, x, y))
    if not is_along_grid:
        return east, north
    step = 1e-5 * abs(x[0, 1] - x[0, 0])
    ahead = (lonlat(crs, x + step, y), lonlat(crs, x, y + step))
    first, second = (np.radians(GEOD.inv(*lonlat(crs, x, y), *end)[0]) for end in ahead)
    skew = np.arctan(1 / np.tan(second - first)) / 2  # as of a rotated pole on an ellipsoid
    azimuths = first - skew, second + skew
    return [east * np.sin(azimuth) + north * np.cos(azimuth) for azimuth in azimuths]


def winds(attrs=ALONG_GRID, crs=POLAR, x=None, y=None, is_along_grid=True):
    x = 5e4 * np.arange(-19.5, 20) if x is None else x
    y = x[::-1] if y is None else y
    pair = components(crs, x, y, is_along_grid)
    variables = {k: (("y", "x"), v, a) for k, v, a in zip("uv", pair, attrs, strict=True)}
    mapping = (), 0, {"crs_wkt": pyproj.CRS(crs).to_wkt()}
    return xr.Dataset(variables, {"y": y, "x": x, "spatial_ref": mapping})


def assert_flow(result, crs, is_along_grid=True, tolerance=2e-3):
    y, x = (result[dim].values for dim in result.u.dims[-2:])
    for name, expected in zip("uv", components(crs, x, y, is_along_grid), strict=True):
        assert abs(result[name].values - expected).max() < tolerance


def to_degrees(data, **options):
    return isocol.reproject(data, 4326, (10, 1), bounds=(-180, 82, 180, 90), **options)


def test_on_longitudes_and_latitudes_they_point_east_and_north():
    result = to_degrees(winds().assign(t=lambda d: d.u.drop_attrs())[["u", "t", "v"]])
    assert_flow(result, 4326, False)
    assert list(result.data_vars) == ["u", "t", "v"]
    assert (result.u.standard_name, result.v.vector_component) == ("eastward_wind", "northward")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("crs", "size"),
    [("EPSG:3995", 4e4), ("+proj=tmerc +lon_0=70 +datum=WGS84", 4e4), (ROTATED, 0.4)],
)
@pytest.mark.parametrize("method", ["bilinear", "cubic", "average", "conservative"])
def test_on_a_map_they_lie_along_its_axes(crs, size, method):
    x, y = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(0, 90)
    bounds = x - 8 * size, y - 8 * size, x + 8 * size, y + 8 * size
    result = isocol.reproject(winds(), crs, size, method, bounds=bounds)
    assert_flow(result, crs, tolerance=2e-3 if method in ("bilinear", "cubic") else 0.01)
    assert result.u.standard_name == "x_wind"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("crs", "x", "y"),
    [
        (ROTATED, np.arange(-10, 10, 0.5), np.arange(-10, 10, 0.5)),
        ("EPSG:2053", np.arange(-2e5, 2e5, 2e4), np.arange(27e5, 31e5, 2e4)),  # west and south
        ("EPSG:5513", np.arange(10e5, 12e5, 1e4), np.arange(5e5, 7e5, 1e4)),  # south, then west
        ("EPSG:6933", np.arange(0, 1e6, 5e4), np.arange(6e6, 6.4e6, 2e4)),
    ],
)
def test_axes_of_any_direction_and_scale(crs, x, y):
    result = isocol.reproject(winds(crs=crs, x=x, y=y), 4326)
    rows, columns = result.u.shape
    middle = result.isel(lat=slice(rows // 3, -rows // 3), lon=slice(columns // 3, -columns // 3))
    assert_flow(middle, 4326, False)


def test_axes_that_are_not_at_right_angles_keep_the_speed():
    result = isocol.reproject(winds(), "+proj=laea +lat_0=20 +lon_0=60 +datum=WGS84", 5e4)
    speed = np.hypot(result.u, result.v)
    assert 9.7 < speed.min() < speed.max() < 10.001


def test_eastward_and_northward_stay_so_and_are_right_at_the_pole():
    source = winds(COMPASS, x=5e4 * np.arange(-20, 21), is_along_grid=False)
    bounds = -1e5, -1e5, 1e5, 1e5
    result = isocol.reproject(source, 3995, 1e4, bounds=bounds)
    assert_flow(result, 3995, False)
    assert result.u.standard_name == "eastward_wind"
    plain = isocol.reproject(source, 3995, 1e4, bounds=bounds, vectors=False)
    assert abs(plain.u - result.u).max() > 1


def test_what_need_not_turn_keeps_every_bit():
    degrees = winds(COMPASS, 4326, np.arange(0, 360, 5.0), np.arange(60, 90, 2.0), False)
    far = winds(COMPASS, x=5e4 * np.arange(30, 50), is_along_grid=False)
    for source, crs in (degrees, POLAR), (far, 4326), (winds(), POLAR), (degrees[["u"]], POLAR):
        plain = isocol.reproject(source, crs, vectors=False)
        xr.testing.assert_identical(isocol.reproject(source, crs), plain)


@pytest.mark.parametrize("name", DOMAINS)
def test_wrfs_winds_are_known_staggered_or_not(name):
    lon, lat = (float(DOMAINS[name][key]) for key in ("CEN_LON", "CEN_LAT"))
    bounds = lon - 1, lat - 1, lon + 1, lat + 1
    result = isocol.reproject(wrfout(DOMAINS[name]), 4326, 0.25, bounds=bounds)
    for variable, speed in {"U": 10, "V": 5, "U10": 10, "V10": 5}.items():
        assert abs(result[variable].values - speed).max() < 2e-3


@pytest.mark.parametrize("flag", [0, 1])
def test_gribs_flag_outranks_the_standard_name(flag):
    attrs = [
        stated | {"GRIB_uvRelativeToGrid": flag, "GRIB_name": f"10 metre {letter} wind component"}
        for letter, stated in zip("UV", COMPASS, strict=True)
    ]
    result = isocol.reproject(winds(attrs, is_along_grid=flag), 3995, 5e4, bounds=(0, 0, 4e5, 4e5))
    assert_flow(result, 3995, flag)
    assert result.v.standard_name == ("northward_wind", "y_wind")[flag]


def test_pairs_of_one_quantity_are_told_apart_by_their_names():
    source = winds().assign(v100=lambda d: d.v.copy(data=2 * d.v))
    result = to_degrees(source.assign(u100=source.u.copy(data=2 * source.u)))
    np.testing.assert_array_equal(result.u100, 2 * result.u)
    renamed = to_degrees(winds().rename(u="first", v="second"))
    np.testing.assert_array_equal(renamed.second, result.v)


def test_a_named_pair_is_turned_and_is_known_from_then_on():
    on_map = isocol.reproject(winds(({}, {})), 3995, 5e4, vectors=[("u", "v")])
    assert_flow(to_degrees(on_map).isel(lat=slice(6)), 4326, False)


def test_packed_values_and_missing_ones():
    source = winds()
    for name in "uv":
        attrs = source[name].attrs | {"scale_factor": 1e-3, "_FillValue": np.int16(-32768)}
        source[name] = ("y", "x"), np.rint(source[name].values * 1e3).astype("i2"), attrs
    assert_flow(to_degrees(source), 4326, False, 3e-3)
    assert "scale_factor" not in to_degrees(xr.decode_cf(source.assign())).u.encoding
    source.v.values[:20] = -32768
    result = to_degrees(source, nodata=-99)
    assert 0.4 < (result.u == -99).mean() < 0.6
    np.testing.assert_array_equal(result.u == -99, result.v == -99)


def curvilinear():
    """Its rows run against the map's y, so its own y axis does."""
    regular = winds()
    lon, lat = lonlat(POLAR, *np.meshgrid(regular.x, regular.y))
    model = regular.assign(v=regular.v.copy(data=-regular.v)).drop_vars(["x", "y", "spatial_ref"])
    return model.assign_coords(lon=(("y", "x"), lon), lat=(("y", "x"), lat))


def test_currents_turn_from_a_curvilinear_grid_and_onto_one():
    model = curvilinear()
    assert_flow(to_degrees(model), 4326, False)
    source = winds(crs="EPSG:3995", x=5e4 * np.arange(-29.5, 30))
    result = isocol.reproject(source, like=model)
    for name in "uv":
        assert abs(result[name].values - model[name].values).max() < 2e-3


@pytest.mark.slow
def test_chunks_mosaics_and_files_change_no_bit(cli):
    source = xr.concat([winds(), 2 * winds()], "time", data_vars="all").astype("f4")
    source = source.assign({k: source[k].drop_attrs() for k in "uv"})
    source = source.assign(count=source.u.astype("i2"))
    options = {"target": 4326, "resolution": 0.5, "vectors": ("u", "v")}
    eager = isocol.reproject(source, **options)
    tiles = [source.isel(x=slice(17)), source.isel(x=slice(17, None))]
    source.to_netcdf("in.nc")
    command = "warp", "in.nc", "--to", "EPSG:4326", "--resolution", 0.5, "--vectors"
    run = cli(*command, "u,v", "-o", "out.nc")
    assert "u and v were components along the source's grid" in " ".join(run.err.split())
    results = [
        isocol.reproject(source.chunk(x=13, y=9, time=1), chunks=100, **options),
        isocol.reproject(source.assign(u=source.u.chunk(x=13)), **options),
        isocol.reproject("in.nc", chunks=100, **options),
        isocol.reproject(tiles, **options),
        xr.load_dataset("out.nc"),
    ]
    for result in results:
        assert result.u.dtype == "f4"
        for name in "uv":
            np.testing.assert_array_equal(result[name], eager[name])
    np.testing.assert_array_equal(results[0].footprint, eager.footprint)
    cli(*command, "none", "-o", "plain.nc")
    assert abs(xr.load_dataset("plain.nc").u - eager.u).max() > 1


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: to_degrees(winds().u), "One half of a vector.*still refer to the source's axes"),
        (lambda: to_degrees(winds(), variables="u").u, "One half of a vector"),
        (lambda: to_degrees(wrfout(DOMAINS["polar"]).pipe(to_pole), variables="U").U, "One half"),
        (lambda: to_degrees(winds(), resampling="max").u, "max resampling may take each component"),
    ],
)
def test_what_cannot_be_turned_gets_a_warning_and_says_so(make, words):
    with pytest.warns(AccuracyWarning, match=words):
        result = make()
    assert result.vector_component == "x of the source grid"
    assert "standard_name" not in result.attrs


def to_pole(domain):
    return wrfout(domain.attrs | {"CEN_LAT": 88})


def test_half_of_an_eastward_pair_gets_a_warning_near_a_pole():
    with pytest.warns(AccuracyWarning, match="wrong near the pole"):
        assert to_degrees(winds(COMPASS).u).standard_name == "eastward_wind"


def test_a_band_of_gribs_winds_gets_a_warning():
    with pytest.warns(AccuracyWarning, match="does not turn bands"):
        to_degrees(winds(({"GRIB_ELEMENT": "UGRD"}, {})).u)


@pytest.mark.parametrize(
    ("vectors", "attrs", "words"),
    [
        ("u,v", ({}, {}), "Give pairs of names"),
        ([("u", "v", "w")], ({}, {}), "Give pairs of names"),
        ([("u", "w")], ({}, {}), "'w', which is not among"),
        ([("u", "u")], ({}, {}), "twice"),
        ([("v", "u")], ALONG_GRID, "y component is first"),
        ([("u", "v")], (ALONG_GRID[0], COMPASS[1]), "only one of them is a component along"),
        ([("u", "v")], ({"units": "m/s"}, {"units": "knots"}), "units differ"),
    ],
)
def test_named_pairs_are_checked(vectors, attrs, words):
    with pytest.raises(IsocolError, match=words):
        to_degrees(winds(attrs), vectors=vectors)
