"""However a field is stored, it is the same field: from a path, and from xarray."""

import warnings

import netCDF4
import numpy as np
import pyproj
import pytest
import rasterio
import rioxarray
import xarray as xr

import isocol
from isocol import AccuracyWarning, Grid, IsocolError, reproject
from isocol.inputs.arguments import as_raster
from tests.rasters.support import lonlat, netcdf, tiff, true_values
from tests.support import close, raster

pytestmark = pytest.mark.filterwarnings(
    "ignore:PROJ has no shift",
    "ignore:The specified chunks separate",
    "ignore::xarray.SerializationWarning",
)

SURVEY_FOOT = 1200 / 3937
CONE = {
    "grid_mapping_name": "lambert_conformal_conic",
    "standard_parallel": [33.0, 45.0],
    "longitude_of_central_meridian": -105.0,
    "latitude_of_projection_origin": 39.0,
}
CONE_PROJ = "+proj=lcc +lat_1=33 +lat_2=45 +lat_0=39 +lon_0=-105 +x_0=5e5 +y_0=2e5 +datum=WGS84"
AROUND = Grid.geographic((-106.487, 37.813, -103.4, 40.2), 0.0713)
FIELD = np.random.default_rng(1).integers(0, 200, (14, 18)) * 0.5
HOLES = np.random.default_rng(2).random(FIELD.shape) < 0.12


def stored_values(rng, is_cf):
    """The field in some type and packing, with its holes marked in some way."""
    dtype = np.dtype(rng.choice(["f4", "f8", "i2", "u2", "i4", "u1"]))
    scale, offset = (1, 0) if dtype.kind == "f" else (0.5, rng.choice([0.0, -4.0]))
    values = ((FIELD - offset) / scale).astype(dtype)
    attrs = {} if scale == 1 else {"scale_factor": scale, "add_offset": offset}
    first, second = dtype.type(250), dtype.type(251)
    ways = ["fill", "missing", "both", "text", "range", "max", "default"]
    way = rng.choice(ways[: 7 if dtype != "u1" else 6]) if is_cf else "fill"
    values[HOLES] = first
    if way in ("both", "range", "max"):
        values[HOLES & (FIELD > 50)] = second
    if way == "default":
        values[HOLES] = netCDF4.default_fillvals[dtype.str[1:]]
    return values, attrs | {
        "fill": {"_FillValue": first},
        "missing": {"missing_value": first},
        "both": {"_FillValue": first, "missing_value": second},
        "text": {"missing_value": "250.f"},
        "range": {"valid_range": np.array([0, 240], dtype)},
        "max": {"_FillValue": first, "valid_max": dtype.type(240)},
        "default": {},
    }[way]


def stored_axis(rng, values, attrs):
    if rng.random() < 0.3:
        scale = values[1] - values[0]
        packing = {"scale_factor": scale, "add_offset": values[0]}
        return np.arange(values.size, dtype="i2"), attrs | packing
    return values, attrs


def cf_variables(rng, x, y, is_map, is_netcdf):
    values, attrs = stored_values(rng, is_netcdf)
    variables = {}
    if is_map:
        sizes = {"m": 1, "km": 1e3, "kilometres": 1e3, "100 m": 100, "ft": 0.3048}
        sizes["US_survey_foot"] = SURVEY_FOOT
        unit = str(rng.choice(list(sizes)))
        x, y = x / sizes[unit], y / sizes[unit]
        axes = [{"units": unit, "standard_name": f"projection_{n}_coordinate"} for n in "yx"]
        origin = {"false_easting": 5e5 / sizes[unit], "false_northing": 2e5 / sizes[unit]}
        mapping = (
            CONE | origin if rng.random() < 0.7 else {"crs_wkt": pyproj.CRS(CONE_PROJ).to_wkt()}
        )
        variables["cone"] = ((), np.int32(0), mapping)
        attrs["grid_mapping"] = str(rng.choice(["cone", "cone: j i"]))
    else:
        x = x + rng.choice([0, 360])
        spellings = [("degrees_north", "degrees_east"), ("degree_N", "degree_E")]
        axes = [{"units": unit} for unit in spellings[rng.integers(2)]]
    rows, columns = (slice(None, None, rng.choice([1, -1])) for _ in range(2))
    variables["i"] = (("i",), *stored_axis(rng, y[rows], axes[0]))
    variables["j"] = (("j",), *stored_axis(rng, x[columns], axes[1]))
    values = values[rows, columns]
    is_turned = rng.random() < 0.5
    variables["v"] = (("j", "i"), values.T, attrs) if is_turned else (("i", "j"), values, attrs)
    return variables


def stored_field(rng, folder, x, y, is_map):
    """A path, and the same opened in two ways by xarray."""
    container = rng.choice(["nc", "nc", "nc", "grd", "zarr", "tif"])
    path = str(folder / f"in.{container}")
    if container == "tif":
        values, attrs = stored_values(rng, False)
        dx, dy = x[1] - x[0], y[1] - y[0]
        tiff(
            path,
            values,
            crs=CONE_PROJ if is_map else "EPSG:4326",
            transform=rasterio.Affine(dx, 0, x[0] - dx / 2, 0, dy, y[0] - dy / 2),
            nodata=250,
            scales=[attrs.get("scale_factor", 1)],
            offsets=[attrs.get("add_offset", 0)],
        )
        return path, *(rioxarray.open_rasterio(path, mask_and_scale=on)[0] for on in (True, False))
    variables = cf_variables(rng, x, y, is_map, container != "zarr")
    options = {"engine": "netcdf4"}
    if container == "zarr":
        options = {"engine": "zarr", "consolidated": False}
        xr.Dataset(variables).to_zarr(path, zarr_format=int(rng.choice([2, 3])), consolidated=False)
    else:
        netcdf(path, variables)
    return (
        path,
        xr.open_dataset(path, chunks=7, **options),
        xr.load_dataset(path, decode_cf=False, **options),
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(60))
def test_one_field_in_many_encodings_gives_one_warp(tmp_path, seed):
    rng = np.random.default_rng(seed)
    is_map = bool(seed % 2)
    if is_map:
        x, y = 4e5 + 12_500 * np.arange(18), 2.9e5 - 12_500 * np.arange(14)
    else:
        x, y = -106 + 0.125 * np.arange(18), 39.75 - 0.125 * np.arange(14)
    place = np.meshgrid(AROUND.x, AROUND.y)
    east, north = pyproj.Proj(CONE_PROJ)(*place) if is_map else place
    column, row = (
        np.rint((p - a[0]) / (a[1] - a[0])).astype(int) for p, a in ((east, x), (north, y))
    )
    padded = np.pad(np.where(HOLES, np.nan, FIELD), 20, constant_values=np.nan)
    nearest = padded[row + 20, column + 20]
    plain = xr.DataArray(padded[20:-20, 20:-20], {"y": y, "x": x}, ("y", "x"))
    bilinear = reproject(plain, AROUND, source=CONE_PROJ if is_map else 4326)
    for source in stored_field(rng, tmp_path, x, y, is_map):
        for method, expected, tolerance in ("nearest", nearest, 0), ("bilinear", bilinear, 0.2501):
            result = reproject(source, AROUND, resampling=method)
            result = result.v if isinstance(result, xr.Dataset) else result
            found = true_values(result.transpose("lat", "lon"))
            np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance)


def mapped(path, mapping, proj, x, y, unit="m", gain=1):
    """A file whose variables hold each pixel's longitude and latitude, by PROJ."""
    crs = pyproj.CRS(proj)
    way = pyproj.Transformer.from_crs(crs, crs.source_crs or crs.geodetic_crs, always_xy=True)
    lon, lat = way.transform(*np.meshgrid(x * gain, y * gain))
    fields = {"a": lon, "b": lat}
    variables = {n: (("y", "x"), v, {"grid_mapping": "m"}) for n, v in fields.items()}
    variables |= {n: ((n,), v, {"units": unit}) for n, v in {"x": x, "y": y}.items()}
    return netcdf(path, variables | {"m": ((), 0, mapping)})


def assert_in_place(source, degrees=2e-3):
    result = reproject(source, "EPSG:4326")
    inner = result.a.rolling(lat=5, lon=5, center=True).count() == 25
    assert inner.sum() > 100
    assert abs(result.a - result.lon).where(inner).max() < degrees
    assert abs(result.b - result.lat).where(inner).max() < degrees
    return result


LON, LAT = "longitude_of_projection_origin", "latitude_of_projection_origin"
MERIDIAN, PARALLEL = "longitude_of_central_meridian", "standard_parallel"
SCALE = "scale_factor_at_projection_origin"
POLE = "straight_vertical_longitude_from_pole"
SPAN = np.arange(-2e5, 2.1e5, 1e4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "parameters", "proj"),
    [
        (
            "lambert_conformal_conic",
            {PARALLEL: 40, LAT: 45, MERIDIAN: 10},
            "lcc +lat_1=40 +lat_2=40 +lat_0=45",
        ),
        ("lambert_conformal_conic", {PARALLEL: 40, MERIDIAN: 10}, "lcc +lat_1=40 +lat_0=40"),
        (
            "lambert_conformal_conic",
            {PARALLEL: "30, 60", LAT: 45, LON: 10},
            "lcc +lat_1=30 +lat_2=60 +lat_0=45",
        ),
        (
            "albers_conical_equal_area",
            {PARALLEL: 40, LAT: 45, MERIDIAN: 10},
            "aea +lat_1=40 +lat_2=40 +lat_0=45",
        ),
        ("azimuthal_equidistant", {LAT: 45, LON: 10}, "aeqd +lat_0=45"),
        ("lambert_azimuthal_equal_area", {LAT: 45, LON: 10}, "laea +lat_0=45"),
        ("lambert_cylindrical_equal_area", {PARALLEL: 30, MERIDIAN: 10}, "cea +lat_ts=30"),
        ("mercator", {PARALLEL: -20, LAT: -20, LON: 10}, "merc +lat_ts=-20"),
        ("mercator", {PARALLEL: 0, SCALE: 0.9, LON: 10}, "merc +k=0.9"),
        ("orthographic", {LAT: 45, LON: 10}, "ortho +lat_0=45"),
        (
            "polar_stereographic",
            {PARALLEL: 71, LAT: -90, POLE: 10, "false_northing": -3e6},
            "stere +lat_0=-90 +lat_ts=-71 +y_0=-3e6",
        ),
        (
            "polar_stereographic",
            {SCALE: 0.9, LAT: 90, LON: 10, "false_northing": 3e6},
            "stere +lat_0=90 +k=0.9 +y_0=3e6",
        ),
        ("sinusoidal", {MERIDIAN: 10}, "sinu"),
        ("stereographic", {LAT: 45, LON: 10, SCALE: 0.9}, "stere +lat_0=45 +k=0.9"),
        ("transverse_mercator", {LAT: 45, LON: 10, SCALE: 0.9}, "tmerc +lat_0=45 +k=0.9"),
        (
            "vertical_perspective",
            {LAT: 45, LON: 10, "perspective_point_height": 9e5},
            "nsper +lat_0=45 +h=9e5",
        ),
    ],
)
def test_cf_grid_mappings_lie_where_proj_puts_them(tmp_path, name, parameters, proj):
    mapping = {"grid_mapping_name": name, "semi_major_axis": 6.37e6} | parameters
    assert_in_place(
        mapped(tmp_path / "a.nc", mapping, f"+proj={proj} +lon_0=10 +R=6.37e6", SPAN, SPAN)
    )


@pytest.mark.parametrize(("unit", "size"), [("rad", 1), ("microradian", 1e-6), ("1", 1)])
def test_a_geostationary_grid_in_scan_angles(tmp_path, unit, size):
    height = 35786023.0
    mapping = {"grid_mapping_name": "geostationary", "perspective_point_height": height, LON: -75}
    mapping |= {"fixed_angle_axis": "y", "false_easting": 0.01 / size}
    proj = f"+proj=geos +h={height} +lon_0=-75 +sweep=x +x_0={0.01 * height} +datum=WGS84"
    x, y = (SPAN / 4e7 - 0.05) / size, (SPAN / 4e7 + 0.08) / size
    assert_in_place(mapped(tmp_path / "a.nc", mapping, proj, x, y, unit, height * size))


@pytest.mark.slow
@pytest.mark.parametrize("west", [-7, 353, 170])
def test_a_rotated_pole_on_either_side_of_180(tmp_path, west):
    mapping = {"grid_mapping_name": "rotated_latitude_longitude"}
    mapping |= {
        "grid_north_pole_longitude": 177.5 if west != 170 else 20,
        "grid_north_pole_latitude": 60,
    }
    x, y = west + 0.5 * np.arange(41), np.arange(-5, 5.1, 0.5)
    path = mapped(tmp_path / "a.nc", mapping, pyproj.CRS.from_cf(mapping), x, y, "degrees")
    assert_in_place(path)
    source = xr.load_dataset(path)
    back = reproject(reproject(path, "EPSG:4326", 0.1), like=path)
    close(back.b.values[2:-2, 2:-2], source.b.values[2:-2, 2:-2], 2e-3)


def test_a_named_datum_and_a_bound_shift_are_kept(tmp_path):
    point = Grid.geographic((30.5, 38.5, 30.5, 38.5), 1, "WGS84")
    shifted = "+proj=longlat +ellps=intl +towgs84=-87,-98,-121"
    for crs, mapping in (
        ("EPSG:4230", {"horizontal_datum_name": "European Datum 1950"}),
        (
            shifted,
            {"semi_major_axis": 6378388, "inverse_flattening": 297, "towgs84": [-87, -98, -121]},
        ),
    ):
        variables = lonlat(np.tile(30 + 0.1 * np.arange(12), (12, 1)), grid_mapping="m")
        variables["m"] = ((), 0, {"grid_mapping_name": "latitude_longitude"} | mapping)
        expected = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(30.5, 38.5)[0]
        assert abs(expected - 30.5) > 1e-4
        close(reproject(netcdf(tmp_path / "a.nc", variables), point).v, expected, 3e-5)


@pytest.mark.parametrize(
    ("change", "unit", "message"),
    [
        ({}, "furlong", "not a known unit"),
        ({}, "degrees", "does not fit its CRS"),
        ({"grid_mapping_name": "bonne"}, "m", "no grid mapping called 'bonne'"),
        ({MERIDIAN: None}, "m", "lacks longitude"),
        ({LON: 11.0}, "m", "both as"),
        ({"rotation_angle": 12.0}, "m", "rotation_angle is not a parameter"),
        ({PARALLEL: "north"}, "m", "not a number"),
        ({"inverse_flattening": 298.0}, "m", "lacks semi_major_axis"),
    ],
)
def test_what_is_not_understood_is_refused(tmp_path, change, unit, message):
    mapping = {key: value for key, value in (CONE | change).items() if value is not None}
    path = mapped(tmp_path / "a.nc", mapping, CONE_PROJ, SPAN / 1e4, SPAN / 1e4, unit)
    for source in path, xr.load_dataset(path):
        with pytest.raises(IsocolError, match=message):
            reproject(source, "EPSG:4326")


def test_a_grid_mapping_left_behind_by_xarray_is_named(tmp_path):
    dataset = xr.load_dataset(mapped(tmp_path / "a.nc", CONE, CONE_PROJ, SPAN, SPAN))
    with pytest.raises(IsocolError, match="decode_coords"):
        reproject(dataset.a, "EPSG:4326")


@pytest.mark.slow
@pytest.mark.parametrize("order", [1, -1])
def test_gaussian_latitudes_and_a_stretched_axis(order):
    lat = np.degrees(np.arcsin(np.polynomial.legendre.leggauss(32)[0]))[::order]
    lon = 20 + np.cumsum(1.1 ** np.arange(25))
    values = np.random.default_rng(0).random((32, 25))
    source = xr.DataArray(values, {"lat": lat, "lon": lon}, ("lat", "lon"))
    grid = Grid.geographic((22, -85, 110, 85), 1.37)
    for ours, theirs in ("bilinear", "linear"), ("nearest", "nearest"):
        exact, result = (reproject(source, grid, resampling=ours, exact=e) for e in (True, False))
        close(exact, source.interp(lon=grid.x, lat=grid.y, method=theirs), 1e-12)
        close(result, exact, 1e-6)
        assert reproject(source.chunk(7), grid, None, ours, 30).compute().identical(result)
    polar = reproject(source, Grid.geographic((30, -89.9, 40, 89.9), (5, 179.8)))
    assert polar.notnull().all()
    box = -5e5, -1e5, 0, 1e5
    on_map = reproject(source * 0 + source.lat, "turkey-cp", 9000, bounds=box, exact=True)
    close(
        on_map,
        isocol.projection("turkey-cp").inverse(on_map.x.values, on_map.y.values[:, None])[1],
        1e-9,
    )


@pytest.mark.parametrize("stored", [lambda v: v.round(4), lambda v: v.astype("f4")])
def test_rounded_coordinates_are_even(stored):
    source = raster(np.ones((9, 700)), (170, 0, 170 + 700 / 24, 1))
    assert as_raster(source.assign_coords(lon=stored(source.lon.values))).geobox.is_affine


def test_a_gap_in_an_axis_is_reported():
    with pytest.warns(AccuracyWarning, match="gap"):
        reproject(raster(np.ones((9, 60))).isel(lon=[*range(9), *range(50, 60)]), "turkey-cp")


def test_western_longitudes_stay_western(tmp_path):
    for easting in range(400_000, 600_000, 20_000):
        place = {"crs": "EPSG:32613", "transform": rasterio.Affine(30, 0, easting, 0, -30, 44e5)}
        path = tiff(tmp_path / "a.tif", np.ones((20, 20), "f4"), **place)
        close(reproject(path, "EPSG:4326").lon, -105, 1.3)
    assert reproject(raster(np.ones((9, 9)), (180, 0, 189, 9)), "EPSG:4326", 1).lon[0] == -179.5


def test_listed_longitudes_and_latitudes_check_the_grid_mapping(tmp_path):
    origin = {"false_easting": 5e5, "false_northing": 2e5}
    dataset = xr.load_dataset(mapped(tmp_path / "a.nc", CONE | origin, CONE_PROJ, SPAN, SPAN))
    dataset = dataset.assign_coords(lon=dataset.a, lat=dataset.b)
    with warnings.catch_warnings(action="error", category=AccuracyWarning):
        reproject(dataset, "EPSG:4326")
    with pytest.warns(AccuracyWarning, match="3 pixels"):
        reproject(dataset.assign_coords(x=dataset.x.copy(data=SPAN + 3e4)), "EPSG:4326")
    with pytest.raises(IsocolError, match="right CRS"):
        reproject(dataset, "EPSG:4326", source="EPSG:32613")


def test_control_points_and_impossible_latitudes_are_refused(tmp_path):
    points = [
        rasterio.control.GroundControlPoint(i, j, 30 + j, 40 - i) for i, j in np.ndindex(2, 2)
    ]
    path = tiff(tmp_path / "a.tif", np.ones((9, 9)), crs="EPSG:4326", transform=None, gcps=points)
    for source in path, rioxarray.open_rasterio(path):
        with pytest.raises(IsocolError, match="ground control points"):
            reproject(source, "turkey-cp", source="EPSG:4326")
    with pytest.raises(IsocolError, match="latitudes would reach"):
        reproject(tiff(tmp_path / "b.tif", np.ones((9, 9)), crs="EPSG:4326"), "turkey-cp")


def test_a_rotated_grid_that_xarray_has_thinned(tmp_path):
    turned = rasterio.Affine(0.05, 0.01, 31, 0.01, -0.05, 40)
    column, row = np.meshgrid(np.arange(40) + 0.5, np.arange(30) + 0.5)
    path = tiff(tmp_path / "a.tif", (turned @ (column, row))[0], crs="EPSG:4326", transform=turned)
    thinned = rioxarray.open_rasterio(path)[0, ::-2, 3::2]
    result = reproject(thinned, Grid.geographic((31.7, 39.3, 32.5, 39.8), 0.1), exact=True)
    close(result - result.lon, 0, 1e-9)


@pytest.mark.parametrize("limits", [np.array([185.0, 331.0], "f4"), np.array([-9500, 5100], "i2")])
def test_limits_in_true_or_in_packed_values(tmp_path, limits):
    values = np.where(HOLES, 9000, 1000).astype("i2")
    variables = lonlat(values, valid_range=limits, scale_factor=0.01, add_offset=280.0)
    path = netcdf(tmp_path / "a.nc", variables)
    for source in path, xr.load_dataset(path):
        found = true_values(reproject(source, like=path).v)
        np.testing.assert_allclose(found, np.where(HOLES, np.nan, 290))


def test_limits_the_wrong_way_round_are_reported():
    source = raster(np.full((9, 9), 300.0), valid_min=1e20, valid_max=-1e20)
    with pytest.warns(AccuracyWarning, match="no value could be valid"):
        assert reproject(source, like=source).min() == 300


def test_limits_that_have_lost_their_packing_are_reported():
    source = raster(np.full((9, 9), 300.0), valid_range=np.array([7500, 65535], "u2"))
    with pytest.warns(AccuracyWarning, match="valid range"):
        assert reproject(source, like=source).min() == 300


def test_unsigned_limits_and_a_marker_with_too_many_digits(tmp_path):
    values = np.where(HOLES, 65000, 40000).astype("u2").view("i2")
    limits = np.array([0, 60000], "u2").view("i2")
    unsigned = lonlat(values, _Unsigned="true", valid_range=limits, scale_factor=0.5)
    floats = lonlat(np.where(HOLES, 1e20, 20000).astype("f4"), missing_value=1e20)
    for variables in unsigned, floats:
        path = netcdf(tmp_path / "a.nc", variables, "NETCDF3_CLASSIC")
        for source in path, xr.load_dataset(path):
            found = true_values(reproject(source, like=path).v)
            np.testing.assert_allclose(found, np.where(HOLES, np.nan, 20000))


def test_a_marker_that_is_no_number_is_refused():
    with pytest.raises(IsocolError, match=r"missing_value.*'see manual'"):
        reproject(raster(FIELD, missing_value="see manual"), "turkey-cp")


def test_each_band_has_its_own_nodata(tmp_path):
    bands = ""
    for band, (nodata, kind) in enumerate([(1, "Byte"), (2, "Int16")], 1):
        values = np.where(HOLES, nodata, 3 - nodata).astype("u1")  # the other band's nodata is data
        source = f"<SourceFilename>{tiff(tmp_path / f'{band}.tif', values)}</SourceFilename>"
        bands += f'<VRTRasterBand dataType="{kind}" band="{band}"><NoDataValue>{nodata}'
        bands += f"</NoDataValue><SimpleSource>{source}</SimpleSource></VRTRasterBand>"
    place = "<SRS>EPSG:32636</SRS><GeoTransform>500000,30,0,4400000,0,-30</GeoTransform>"
    path = tmp_path / "a.vrt"
    path.write_text(f'<VRTDataset rasterXSize="18" rasterYSize="14">{place}{bands}</VRTDataset>')
    expected = np.where(HOLES, np.nan, np.reshape([2, 1], (2, 1, 1)))
    for chunks in None, 5:
        np.testing.assert_array_equal(
            true_values(reproject(path, like=path, chunks=chunks)), expected
        )
    np.testing.assert_array_equal(true_values(reproject(path, like=path, bands=2)), expected[1:])


@pytest.mark.parametrize("nodata", [None, 7])
def test_alpha_as_a_fifth_band(tmp_path, nodata):
    values = np.full((5, *HOLES.shape), 200, "u1") * ~HOLES
    path = tiff(tmp_path / "a.tif", values, "red green blue undefined alpha", nodata=nodata)
    found = true_values(reproject(path, like=path))
    np.testing.assert_array_equal(found[0], np.where(HOLES, np.nan, 200))


def test_a_plain_array_is_neither_copied_nor_wrapped():
    source = raster(FIELD, _FillValue=-1.0, missing_value=-1.0)
    assert as_raster(source).layers["data"].data is source.values


@pytest.mark.slow
@pytest.mark.parametrize(
    ("crs", "attrs", "metres"),
    [
        ("EPSG:4326", {"units": "ftUS"}, SURVEY_FOOT),
        ("EPSG:4326", {"units": "m**2 s**-2"}, 1 / 9.80665),
        ("EPSG:4326", {"units": "m", "positive": "down"}, -1),
        ("EPSG:4326+6360", {}, SURVEY_FOOT),
        ("EPSG:4326+6360", {"units": "m"}, 1),
    ],
)
@pytest.mark.filterwarnings("ignore:The heights count from sea level")
def test_heights_in_their_unit(tmp_path, crs, attrs, metres):
    place = {"crs": crs, "transform": rasterio.Affine(1, 0, 28, 0, -1, 42)}
    unit = [attrs.get("units", "")]
    path = tiff(tmp_path / "a.tif", np.full((9, 9), 3000.0), tags={1: attrs}, units=unit, **place)
    grid = Grid.geographic((32, 38, 33, 39), 1)
    same_datum = crs.replace("6360", "5703")  # NAVD88 in metres, which gets the same geoid
    in_metres = raster(np.full((9, 9), 3000.0 * metres), crs=same_datum)
    expected = isocol.distortion("turkey-cp", grid, heights=in_metres)
    for heights in path, raster(np.full((9, 9), 3000.0), crs=crs, **attrs):
        close(
            isocol.distortion("turkey-cp", grid, heights=heights).ground_scale,
            expected.ground_scale,
            1e-14,
        )


def test_heights_in_an_unknown_unit_are_refused():
    with pytest.raises(IsocolError, match="'K'"):
        isocol.distortion(
            "turkey-cp", Grid.geographic((32, 38, 33, 39), 1), heights=raster(FIELD, units="K")
        )
