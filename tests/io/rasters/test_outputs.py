"""What is written, as GDAL and other readers find it."""

import netCDF4
import numpy as np
import pandas as pd
import PIL.Image
import pyproj
import pytest
import rasterio
import rasterio.warp
import xarray as xr

import isocol
from isocol import reproject
from tests.rasters.support import lonlat, netcdf, tiff
from tests.shifts.grid_files import write_ntv2
from tests.support import DEM, close, raster

pytestmark = pytest.mark.filterwarnings("ignore:PROJ has no shift", "ignore:A better datum shift")

ROTATED = "+proj=ob_tran +o_proj=longlat +o_lat_p=40 +lon_0=10 +datum=WGS84"
# Each with a place where it is used.
TARGETS = {
    "EPSG:4326": (33, 39),
    "EPSG:4807": (2, 47),
    "EPSG:27572": (2, 47),
    "EPSG:2263": (-74, 41),
    "EPSG:3035": (10, 52),
    "EPSG:3857": (33, 39),
    "EPSG:3031": (40, -75),
    "EPSG:2056": (8, 47),
    "EPSG:28992": (5, 52),
    "EPSG:2053": (29, -26),
    "EPSG:31251": (10, 47),
    "ESRI:54009": (33, 39),
    "turkey-lcc2": (33, 39),
    "turkey-cp": (33, 39),
    "+proj=lcc +lat_1=40 +lat_0=40 +lon_0=33 +k_0=1.001 +datum=WGS84": (33, 39),
    "+proj=geos +h=35786023 +lon_0=-75 +sweep=x +datum=WGS84": (-80, 30),
    ROTATED: (10, 50),
}
PICTURE = np.add.outer(
    np.arange(3) * 40, np.add.outer(np.arange(600), np.arange(700)) // 12
).astype("u1")


def places(lon, lat):
    """A raster whose two bands hold each pixel's longitude and latitude."""
    blank = raster(np.zeros((20, 20)), (lon - 0.1, lat - 0.1, lon + 0.1, lat + 0.1))
    return raster(
        np.stack(np.meshgrid(blank.lon, blank.lat)), (lon - 0.1, lat - 0.1, lon + 0.1, lat + 0.1)
    )


def assert_placed(crs, x, y, values):
    lon, lat = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y)
    close(values, [lon, lat], 2e-5)


@pytest.mark.slow
@pytest.mark.parametrize("target", TARGETS)
def test_gdal_alone_finds_every_format_in_its_place(cli, target):
    places(*TARGETS[target]).rename("v").to_netcdf("in.nc")
    for name, opened_as, *options in (
        ("a.tif", "a.tif"),
        ("b.tif", "b.tif", "--cog"),
        ("a.nc", "NETCDF:a.nc:v", "--compress", "deflate"),
        ("a.zarr", 'ZARR:"a.zarr":/v', "--zarr-format", 2),
    ):
        cli("warp", "in.nc", "--to", target, "-o", name, *options)
        with rasterio.open(opened_as) as file:
            row, column = file.height // 2 - 2, file.width // 2 + 1
            crs = file.crs.to_wkt(version="WKT2_2019")
            assert_placed(crs, *file.xy(row, column), file.read()[:, row, column])
        back = reproject(name, like="in.nc")
        back = back.v if isinstance(back, xr.Dataset) else back
        close(back[:, 5:15, 5:15], places(*TARGETS[target])[:, 5:15, 5:15], 2e-5)


@pytest.mark.slow
@pytest.mark.parametrize("target", TARGETS)
def test_cf_parameters_give_the_same_map_or_are_left_out(target):
    result = reproject(places(*TARGETS[target]), target)
    mapping = result.spatial_ref.attrs
    inexpressible = "3857", "2056", "28992", "2053", "54009", "turkey-cp", "k_0=1.001"
    assert ("grid_mapping_name" in mapping) != any(word in target for word in inexpressible)
    if "grid_mapping_name" not in mapping or target == "EPSG:4807":
        return
    numbers = {key: v for key, v in mapping.items() if not isinstance(v, str) or "axis" in key}
    theirs = pyproj.CRS.from_cf(numbers | {"grid_mapping_name": mapping["grid_mapping_name"]})
    ours = pyproj.CRS(mapping["crs_wkt"])
    x, y = (float(result[dim][3]) for dim in result.dims[:0:-1])
    unit = 1 if ours.is_geographic else ours.axis_info[0].unit_conversion_factor
    if target == "EPSG:2263":  # pyproj takes a false origin for metres, and CF for the axes' unit
        x += numbers["false_easting"] * (1 / unit - 1)
    greenwich = f"+proj=longlat +a={numbers['semi_major_axis']} +b={numbers['semi_minor_axis']}"
    place = pyproj.Transformer.from_crs(theirs, greenwich, always_xy=True).transform(
        x * unit, y * unit
    )
    expected = pyproj.Transformer.from_crs(ours, greenwich, always_xy=True).transform(
        *(float(result[dim][3]) for dim in result.dims[:0:-1])
    )
    close(place, expected, 1e-8)


def test_rotated_axes_are_labelled_as_angles_and_read_as_arcs_too():
    source = places(10, 50)
    result = reproject(source, ROTATED)
    assert (result.x.units, result.x.standard_name) == ("degrees", "grid_longitude")
    expected = reproject(result, like=source)
    result.x.attrs = result.y.attrs = {"units": "111319.490793274 m"}
    assert reproject(result, like=source).identical(expected)


def test_grads_are_labelled_as_grads_and_read_under_either_label():
    source = places(2, 47)
    result = reproject(source, "EPSG:4807")
    assert (result.lat.units, result.spatial_ref.longitude_of_prime_meridian) == (
        "grad",
        pytest.approx(2.33722917),
    )
    expected = reproject(result, like=source)
    result.lat.attrs["units"], result.lon.attrs["units"] = "degrees_north", "degrees_east"
    assert reproject(result, like=source).identical(expected)


@pytest.mark.parametrize(
    ("colours", "mode"),
    [("red green blue", "RGB"), ("red green blue alpha", "RGBA"), ("gray alpha", "LA")],
)
def test_pictures_keep_their_colours_for_any_reader(cli, colours, mode):
    tiff("in.tif", np.full((len(mode), 40, 40), 200, "u1"), colours)
    cli("warp", "in.tif", "--to", "EPSG:5255", "-o", "out.tif")
    with PIL.Image.open("out.tif") as image:
        assert (image.mode, image.getpixel((20, 20))) == (mode, (200,) * len(mode))


@pytest.mark.slow
def test_many_bands_and_a_mask_on_two_threads_are_written_in_silence(cli, monkeypatch):
    monkeypatch.setattr("isocol.io.rasters.geotiff.thread_count", lambda: 2)
    monkeypatch.setattr("isocol.io.rasters.streaming._TILE_BYTES", 1 << 20)
    colours = "red green blue undefined undefined alpha"
    tiff("in.tif", np.vstack([PICTURE, PICTURE + 1]), colours)
    assert "ExtraSamples" not in cli("warp", "in.tif", "--to", "turkey-cp", "-o", "out.tif").err
    expected = reproject("in.tif", "turkey-cp")
    with rasterio.open("out.tif") as file:
        assert " ".join(colour.name for colour in file.colorinterp) == colours
        np.testing.assert_array_equal(file.read(), expected)
        np.testing.assert_array_equal(file.read_masks(1) > 0, expected.footprint)


@pytest.mark.slow
@pytest.mark.parametrize("cog", [[], ["--cog"]])
@pytest.mark.parametrize("method", ["deflate", "zstd", "lzw", "jpeg", "none"])
def test_compressions_of_a_geotiff(cli, tmp_path, method, cog):
    tiff("in.tif", PICTURE + 1, "red green blue", nodata=0, tags={0: {"maker": "nobody"}})
    cli("warp", "in.tif", "--to", "turkey-cp", "--compress", method, *cog, "-o", "out.tif")
    assert {path.name for path in tmp_path.iterdir()} == {"in.tif", "out.tif", "out.tif.aux.xml"}
    expected = reproject("in.tif", "turkey-cp").values
    with rasterio.open("out.tif") as file:
        assert (file.profile.get("compress", "none"), file.tags()["maker"]) == (method, "nobody")
        assert (file.tags(ns="IMAGE_STRUCTURE").get("LAYOUT"), file.overviews(1)) == (
            ("COG", [2]) if cog else (None, [])
        )
        found = file.read(masked=True).astype(float)
    np.testing.assert_array_equal(found.mask, expected == 0)
    assert abs(found - expected).mean() <= (1 if method == "jpeg" else 0)


def test_the_overviews_of_classes_hold_only_classes(cli):
    tiff("in.tif", np.random.default_rng(0).choice([10, 50], (600, 600)).astype("u1"), nodata=0)
    cli("warp", "in.tif", "--to", "EPSG:5255", "--resampling", "nearest", "--cog", "-o", "out.tif")
    with rasterio.open("out.tif", overview_level=0) as file:
        assert set(np.unique(file.read())) - {0} == {10, 50}


@pytest.mark.slow
@pytest.mark.parametrize("method", ["deflate", "zstd", "none"])
def test_compressions_of_netcdf_and_zarr(cli, tmp_path, method):
    tiff("in.tif", PICTURE[0].astype("f4"))
    for name, *options in ("a.nc",), ("a.zarr",), ("b.zarr", "--zarr-format", 2):
        if method == "zstd" and name == "a.nc" and not netCDF4.__has_zstandard_support__:
            continue
        cli(
            "warp",
            "in.tif",
            "--like",
            "in.tif",
            "--resampling",
            "nearest",
            "--compress",
            method,
            *options,
            "-o",
            name,
        )
        path = tmp_path / name
        size = sum(file.stat().st_size for file in (path, *path.rglob("*")))
        assert (size < PICTURE[0].size) == (method != "none")
        np.testing.assert_array_equal(xr.load_dataset(name).data, PICTURE[0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("-o a.nc --cog", "End the name in .tif"),
        ("-o a.nc --compress lzw", "NetCDF has no lzw"),
        ("-o a.csv --compress zstd", "CSV has no zstd"),
        ("-o a.tif --compress zip", "Unknown compression"),
        ("-o a.tif --compress jpeg", "only for 8-bit images"),
        ("-o a.tif --zarr-format 2", "is for Zarr"),
        ("-o a.zarr --zarr-format 1", "2 or 3"),
    ],
)
def test_an_option_that_cannot_apply_is_refused(cli, tmp_path, options, message):
    assert message in cli("warp", DEM, "--to", "turkey-cp", *options.split(), status=2).err
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_distortion_takes_the_same_options(cli):
    cli("distortion", "turkey-cp", "--cog", "--compress", "zstd", "-o", "a.tif")
    cli("distortion", "turkey-cp", "--zarr-format", 2, "-o", "a.zarr")
    with rasterio.open("a.tif") as cog, rasterio.open('ZARR:"a.zarr":/scale') as store:
        structure = cog.tags(ns="IMAGE_STRUCTURE")
        assert (structure["LAYOUT"], structure["COMPRESSION"]) == ("COG", "ZSTD")
        np.testing.assert_array_equal(cog.read(3)[::-1], store.read(1))
    assert "need an output" in cli("distortion", "turkey-cp", "--cog", status=2).err


@pytest.mark.slow
def test_scale_and_offset_reach_every_format(cli):
    values = np.arange(24, dtype="i2").reshape(2, 3, 4)
    tiff("in.tif", values, scales=[0.5, 2], offsets=[1, -1], nodata=0)
    true = np.where(values, values * [[[0.5]], [[2]]] + [[[1]], [[-1]]], np.nan)
    for name in "a.nc", "a.zarr":
        cli("warp", "in.tif", "--like", "in.tif", "-o", name)
        np.testing.assert_array_equal(xr.load_dataset(name).data, true)
    cli("warp", "in.tif", "--like", "in.tif", "--bands", 1, "-o", "a.csv")
    np.testing.assert_array_equal(pd.read_csv("a.csv").data, true[0].ravel())
    cli("warp", "in.tif", "--like", "in.tif", "--cog", "-o", "a.tif")
    with rasterio.open("a.tif") as file:
        assert (file.scales, file.offsets) == ((0.5, 2), (1, -1))


@pytest.mark.slow
def test_band_names_and_tags_survive(cli):
    tags = {0: {"a/b": "c", "NAME": "scene"}, 1: {"wavelength": "665"}, 2: {"wavelength": "842"}}
    tiff(
        "in.tif", np.ones((2, 9, 9), "f4"), descriptions=["red", "nir"], units=["a", "b"], tags=tags
    )
    for between in "a.tif", "a.nc", "a.zarr":
        cli("warp", "in.tif", "--to", "EPSG:5255", "-o", between)
        cli("warp", between, "--to", "EPSG:4326", "-o", "out.tif", "--overwrite")
        with rasterio.open("out.tif") as file:
            assert (file.descriptions, file.units) == (("red", "nir"), ("a", "b"))
            assert [file.tags(band)["wavelength"] for band in (1, 2)] == ["665", "842"]
            assert {"c", "scene"} < set(file.tags().values())


@pytest.mark.slow
def test_times_survive_a_geotiff(cli):
    times = {"time": (("time",), [0, 31.5], {"units": "days since 2020-01-01"})}
    netcdf("in.nc", lonlat(np.ones((2, 9, 9), "f4"), units="K") | times)
    cli("warp", "in.nc", "--to", "EPSG:5255", "-o", "a.tif")
    with rasterio.open("a.tif") as file:
        assert file.descriptions == ("v 2020-01-01T00:00:00", "v 2020-02-01T12:00:00")
    cli("warp", "a.tif", "--to", "EPSG:4326", "-o", "b.nc")
    np.testing.assert_array_equal(xr.load_dataset("b.nc").time, xr.load_dataset("in.nc").time)


def test_a_footprint_keeps_the_value_that_netcdf_fills_with(cli):
    tiff("in.tif", np.full((9, 9), 65535, "u2"))
    cli("warp", "in.tif", "--like", "in.tif", "-o", "a.nc")
    result = isocol.reproject("a.nc", like="in.tif")
    assert result.footprint.all() and (result == 65535).all()


@pytest.mark.slow
@pytest.mark.parametrize("cog", [[], ["--cog"]])
def test_gdal_finds_the_grid_that_a_geotiffs_crs_is_bound_by(cli, tmp_path, cog):
    grid = write_ntv2(tmp_path / "a.gsb", [("ALL", "NONE", (25, 35, 40, 43), 0.25)])
    crs = f"+proj=tmerc +lon_0=33 +ellps=intl +nadgrids={grid}"
    blank = raster(np.zeros((40, 80)))
    (blank + blank.lon).to_dataset(name="a").to_netcdf("in.nc")
    assert "sidecar" in cli("warp", "in.nc", "--to", crs, "-o", "out.tif", *cog).err
    with rasterio.open("out.tif") as file:
        (lon,), _ = rasterio.warp.transform(file.crs, 4326, *([v] for v in file.xy(20, 30)))
        close(file.read(1)[20, 30], lon, 1e-7)
