"""A result lines up with its template, and can be cropped to its mask."""

import numpy as np
import pyproj
import pytest
import rasterio
import rioxarray
import shapely
import xarray as xr
from odc.geo.geobox import GeoBox
from odc.geo.xr import xr_zeros

import isocol
from tests.rasters.support import netcdf, tiff
from tests.support import close

LAT, LON = 40.05 + np.arange(20) / 10, 30.05 + np.arange(30) / 10


def ramp(lat=None, lon=None):
    """Each pixel holds its longitude plus twice its latitude."""
    lat = 30 + np.arange(40) / 2 if lat is None else lat
    lon = 20 + np.arange(50) / 2 if lon is None else lon
    return xr.DataArray(lon + 2 * lat[:, None], {"lat": lat, "lon": lon}, name="v")


def blank(**coords):
    return xr.DataArray(np.zeros([len(axis) for axis in coords.values()]), coords)


def assert_lines_up(result, template):
    assert result.dims == template.dims
    for dim in template.dims:
        assert result[dim].dtype == template[dim].dtype
        assert result[dim].values.tobytes() == template[dim].values.tobytes()


def assert_in_place(result):
    """Read again, it still holds the ramp."""
    grid = isocol.Grid.geographic((31, 40.5, 32, 41), 0.25)
    close(isocol.reproject(result, grid), grid.x + 2 * grid.y[:, None], 1e-3)


TEMPLATES = {
    "float32": blank(latitude=LAT[::-1].astype("f4"), longitude=LON.astype("f4")),
    "summed": blank(lat=np.arange(40.05, 42, 0.1), lon=np.arange(30.05, 33, 0.1)),
    "whole, westward": blank(lat=np.arange(39, 44), lon=np.arange(35, 28, -1)),
    "y and x": blank(y=LAT.round(2), x=LON.round(2)).assign_attrs(crs="EPSG:4326"),
}


@pytest.mark.parametrize("chunks", [None, 7])
@pytest.mark.parametrize("name", TEMPLATES)
def test_a_result_has_the_coordinates_of_its_template(name, chunks):
    template = TEMPLATES[name]
    result = isocol.reproject(ramp(), like=template, chunks=chunks)
    assert_lines_up(result, template)
    y, x = (template[dim].values for dim in template.dims)
    close((result - template).values, x + 2 * y[:, None], 2e-5)


@pytest.mark.slow
@pytest.mark.parametrize("output", ["out.nc", "out.zarr"])
def test_a_file_has_them_too(cli, output):
    template = TEMPLATES["float32"]
    template.to_netcdf("like.nc")
    ramp().to_netcdf("ramp.nc")
    cli("warp", "ramp.nc", "--like", "like.nc", "-o", output)
    with xr.open_dataset(output) as result:
        assert_lines_up(result.v, template)
        assert_in_place(result.v.assign_coords(spatial_ref=result.spatial_ref))


def test_a_packed_axis_is_unpacked_as_by_xarray(tmp_path):
    packing = {"scale_factor": np.float32(0.1), "add_offset": np.float32(30.05)}
    variables = {
        "lat": (("lat",), LAT, {}),
        "lon": (("lon",), np.arange(30, dtype="i2"), packing),
        "v": (("lat", "lon"), np.zeros((20, 30)), {}),
    }
    path = netcdf(tmp_path / "like.nc", variables)
    assert_lines_up(isocol.reproject(ramp(), like=path), xr.load_dataset(path).v)


def test_coordinates_alone_are_a_template():
    result = isocol.reproject(ramp(), like=xr.Dataset(coords={"latitude": LAT, "longitude": LON}))
    assert_lines_up(result, blank(latitude=LAT, longitude=LON))


@pytest.mark.slow
@pytest.mark.parametrize("crs", ["EPSG:32636", "+proj=utm +zone=36 +datum=WGS84 +units=us-ft"])
@pytest.mark.parametrize(("unit", "size"), [("km", 1), ("m", 1000)])
def test_a_templates_unit_stays_and_gdal_finds_the_result(tmp_path, crs, unit, size):
    steps = 10.0 * np.arange(20)
    template = blank(y=(4400 + steps) * size, x=(300 + steps) * size)
    template.x.attrs["units"] = template.y.attrs["units"] = unit
    result = isocol.reproject(ramp(), like=template.assign_attrs(crs=crs))
    assert_lines_up(result, template)
    assert result.x.units == unit
    close(result.spatial_ref.false_easting, 500 * size, 1e-6)
    assert_in_place(result)
    result.to_netcdf(tmp_path / "out.nc")
    with rasterio.open(tmp_path / "out.nc") as file:
        to_degrees = pyproj.Transformer.from_crs(file.crs.to_wkt(), 4326, always_xy=True)
        lon, lat = to_degrees.transform(*file.xy(3, 5))
        close(file.read(1)[3, 5], lon + 2 * lat, 1e-5)


def test_scan_angles_stay():
    template = blank(y=0.105 + 5e-4 * np.arange(20), x=-0.005 + 5e-4 * np.arange(20))
    crs = "+proj=geos +h=35786023 +lon_0=31 +datum=WGS84"
    result = isocol.reproject(ramp(), like=template.assign_attrs(crs=crs))
    assert_lines_up(result, template)
    assert result.x.units == "rad"
    assert_in_place(result)


@pytest.mark.parametrize("order", [1, -1])
def test_a_template_of_corners_gives_a_result_that_says_so(order):
    x, y = 3e5 + 1e4 * np.arange(20), 46e5 - 1e4 * np.arange(20)
    transform = rasterio.Affine(1e4, 0, 3e5, 0, -1e4, 46e5)
    template = blank(y=y[::order], x=x).assign_attrs(crs="EPSG:32636", transform=transform)
    result = isocol.reproject(ramp(), like=template)
    assert_lines_up(result, template)
    centres = np.meshgrid(x + 5e3, y[::order] - 5e3)
    lon, lat = pyproj.Transformer.from_crs(32636, 4326, always_xy=True).transform(*centres)
    close(result, lon + 2 * lat, 1e-5)
    assert_in_place(result)


@pytest.mark.slow
@pytest.mark.parametrize("step", [-9999.7, 9999.7])
def test_a_geotransform_is_kept_to_the_bit(cli, step):
    transform = rasterio.Affine(30000.1, 0, 0.1, 0, step, 45e5 - 10 * step)
    tiff("like.tif", np.zeros((20, 20), "u1"), transform=transform)
    ramp().to_netcdf("ramp.nc")
    cli("warp", "ramp.nc", "--like", "like.tif", "-o", "out.tif")
    result = isocol.reproject(ramp(), like="like.tif")
    with rasterio.open("out.tif") as file, rioxarray.open_rasterio("like.tif") as template:
        assert file.transform == transform
        np.testing.assert_array_equal(file.read(1), result)
        assert_lines_up(result, template[0])


@pytest.mark.parametrize("argument", ["like", "target"])
def test_a_geobox_is_a_template(argument):
    box = GeoBox.from_bbox((30.03, 40.01, 33, 42), "EPSG:4326", resolution=0.07)
    result = isocol.reproject(ramp(), **{argument: box})
    assert_lines_up(result, xr_zeros(box))
    assert_in_place(result)


def test_a_geobox_that_is_no_grid_is_refused():
    box = GeoBox.from_bbox((30, 40, 33, 42), "EPSG:4326", resolution=0.5)
    with pytest.raises(isocol.IsocolError, match="rotated"):
        isocol.reproject(ramp(), like=box.rotate(10))
    with pytest.raises(isocol.IsocolError, match="must have a CRS"):
        isocol.reproject(ramp(), like=GeoBox(box.shape, box.affine, None))


def test_the_axes_win_over_a_label_of_their_name_but_not_over_data():
    template = TEMPLATES["float32"]
    result = isocol.reproject(ramp().assign_coords(latitude=12.0), like=template)
    assert_lines_up(result, template)
    with pytest.raises(isocol.IsocolError, match="called latitude"):
        isocol.reproject(ramp().to_dataset(name="latitude"), like=template)


@pytest.mark.slow
@pytest.mark.parametrize("chunks", [None, 5])
@pytest.mark.parametrize(
    "grid",
    [{"target": 32636, "resolution": 2e4}, *({"like": like} for like in TEMPLATES.values())],
)
def test_crop_leaves_out_just_the_empty_rows_and_columns(grid, chunks):
    mask = shapely.Polygon([(30.6, 40.3), (32.4, 40.6), (32.3, 41.7), (30.8, 41.2)])
    whole = isocol.reproject(ramp(), mask=mask, **grid)
    expected = whole.dropna(whole.dims[0], how="all").dropna(whole.dims[1], how="all")
    result = isocol.reproject(ramp(), mask=mask, crop=True, chunks=chunks, **grid)
    assert_lines_up(result, expected)
    close(result.fillna(0), expected.fillna(0), 1e-5)


def test_crop_joins_a_world_across_its_edge():
    lon = np.arange(0.5, 360)
    world = ramp(np.arange(-89.5, 90), (lon + 180) % 360 - 180).assign_coords(lon=lon)
    options = {"mask": shapely.box(-9, 36, 3, 44), "crop": True, "resampling": "nearest"}
    result = isocol.reproject(world, 4326, **options)
    assert result.lon.values.tolist() == np.arange(-8.5, 3).tolist()
    close(result, ramp(result.lat.values, result.lon.values), 0)
    assert isocol.reproject(world, like=world, **options).shape == (8, 360)


@pytest.mark.slow
def test_the_command_crops(cli):
    ramp().to_netcdf("ramp.nc")
    with open("mask.geojson", "w") as file:
        file.write(shapely.to_geojson(shapely.box(29.9, 39.9, 33.1, 42.1)))
    cli("warp", "ramp.nc", "--to", "EPSG:4326", "--mask", "mask.geojson", "--crop", "-o", "out.tif")
    with rasterio.open("out.tif") as file:
        assert tuple(file.bounds) == (29.75, 39.75, 33.25, 42.25)
        assert file.read(1)[0, 0] == 30 + 2 * 42


def test_crop_needs_a_mask_that_holds_a_pixel():
    with pytest.raises(isocol.IsocolError, match="Give mask"):
        isocol.reproject(ramp(), 4326, crop=True)
    with pytest.raises(isocol.IsocolError, match="no pixel's centre"):
        isocol.reproject(ramp(), 4326, mask=shapely.box(30.1, 40.1, 30.2, 40.2), crop=True)
