"""Elevation rasters, against the conversion of each pixel's centre as a point."""

import pickle

import numpy as np
import pyproj
import pytest
import rasterio
import xarray as xr

import isocol
from tests.rasters.support import tiff, true_values
from tests.support import close, raster

SURVEY_FOOT = 1200 / 3937
BOX = (32.4, 38.9, 32.8, 39.2)  # across the edges of the geoid's cells
HILLS = 1000 + 300 * np.sin(np.add.outer(np.arange(90) / 9, np.arange(120) / 7))
EGM96 = "EPSG:4326+5773"


def crs_of(result):
    return pyproj.CRS(result.spatial_ref.attrs["crs_wkt"])


def expected_heights(flat, source, target):
    """From a result whose heights were left alone."""
    x, y = np.meshgrid(flat[flat.dims[-1]], flat[flat.dims[-2]])
    place = isocol.transform(crs_of(flat), source, x, y)
    return isocol.transform(source, target, *place, true_values(flat))[2]


def same(actual, expected, tolerance):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "target", "resolution"),
    [
        (4979, "EPSG:32636+5773", 50),
        (4979, "turkey-cp+5773", 200),
        (EGM96, 4979, 0.02),
        (5251, pyproj.CRS(23036).to_3d().to_wkt(), 100),  # by a Helmert shift
    ],
    ids=["fine", "series", "coarse", "helmert"],
)
def test_each_pixel_is_converted(source, target, resolution):
    dem = raster(HILLS, BOX, crs=pyproj.CRS(source).to_wkt())
    result = isocol.reproject(dem, target, resolution)
    flat = isocol.reproject(dem, target, resolution, vertical=False)
    assert (len(crs_of(result).axis_info), len(crs_of(flat).axis_info)) == (3, 2)
    assert abs(result - flat).min() > 1 and result.units == "m"
    expected = expected_heights(flat, source, target)
    same(result, expected, 1e-4)
    same(isocol.reproject(dem, target, resolution, exact=True), expected, 1e-4)
    lazy = pickle.loads(pickle.dumps(isocol.reproject(dem, target, resolution, chunks=(77, 300))))
    same(lazy, result, 0)


def test_feet_become_metres_in_a_file(cli):
    place = {"crs": "EPSG:6529+6360", "transform": rasterio.Affine(30, 0, 165e4, 0, -30, 148e4)}
    stored = np.full((40, 40), 10_010, "i2")
    stored[:5] = -32768
    tiff("ft.tif", stored, nodata=-32768, scales=[0.1], offsets=[2000], **place)
    assert (
        "converted from NAVD88"
        in cli("warp", "ft.tif", "--to", "EPSG:6342+5703", "-o", "m.tif").err
    )
    with rasterio.Env(GTIFF_REPORT_COMPD_CS=True), rasterio.open("m.tif") as file:
        values = file.read(1, masked=True)
        assert (file.dtypes, file.scales, file.nodata) == (("float32",), (1,), -32768)
        assert file.units[0] in ("m", "metre")
        assert pyproj.CRS(file.crs.to_wkt()).sub_crs_list[1].to_epsg() == 5703
    close(values.compressed(), 3001 * SURVEY_FOOT, 1e-4)
    assert 0.1 < values.mask.mean() < 0.2
    cli("warp", "ft.tif", "--to", "EPSG:6342+5703", "--no-vertical", "-o", "kept.tif")
    with rasterio.open("kept.tif") as file:
        assert (file.read(1).max(), file.crs.to_epsg()) == (10_010, 6342)


def test_a_bands_own_unit_counts_and_the_same_heights_stay_as_they_are():
    dem = raster(HILLS.astype("i2"), BOX, crs=EGM96, _FillValue=-1)
    assert isocol.reproject(dem, "EPSG:32636+5773").dtype == "i2"
    in_feet = isocol.reproject(dem.assign_attrs(units="ft"), EGM96)
    close(in_feet, dem * 0.3048, 1e-4)


def test_the_least_depth_is_at_the_greatest_height():
    dem = raster(HILLS, BOX, crs="EPSG:4326+5714", standard_name="surface_altitude")
    depths = isocol.reproject(dem, "EPSG:4326+5715", 0.05, "min")
    same(depths, -isocol.reproject(dem, 4326, 0.05, "max"), 1e-9)
    assert depths.positive == "down" and "standard_name" not in depths.attrs


def test_other_variables_are_left_alone():
    hills = raster(HILLS, BOX)
    layers = {
        "elevation": hills,
        "bed": hills.assign_attrs(standard_name="bedrock_altitude", units="m"),
        "canopy_height": hills.assign_attrs(units="m"),
        "depth": hills.assign_attrs(standard_name="surface_snow_thickness"),
        "z": hills.assign_attrs(units="K"),
    }
    result = isocol.reproject(
        xr.Dataset(layers, attrs={"crs": EGM96, "vertical_datum": "EGM96"}), 4979
    )
    assert [name for name in layers if abs(result[name] - HILLS).max() > 1] == ["elevation", "bed"]
    assert result.bed.standard_name == "height_above_reference_ellipsoid"
    assert "vertical_datum" not in result.attrs


def test_zones_of_a_mosaic_share_one_conversion():
    dem = raster(HILLS, (35.8, 39, 36.2, 39.3), crs=EGM96)
    zones = [isocol.reproject(dem, f"EPSG:{code}+5773", 200) for code in (32636, 32637)]
    flat = isocol.reproject(zones, 4979, 0.005, vertical=False)
    same(isocol.reproject(zones, 4979, 0.005), expected_heights(flat, EGM96, 4979), 1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("data", "target", "cause"),
    [
        (raster(HILLS, BOX), EGM96, "because .* has no height system"),
        (raster(HILLS, BOX, crs=EGM96), "EPSG:4326+3855", "needs a grid"),
        (xr.Dataset(dict.fromkeys("ab", raster(HILLS, BOX)), attrs={"crs": EGM96}), 4979, "Choose"),
        ([raster(HILLS, BOX, crs=crs, units="m") for crs in (EGM96, "EPSG:4979")], 4979, "mosaic"),
    ],
)
def test_heights_that_are_not_converted_are_not_labelled(data, target, cause):
    with pytest.warns(isocol.AccuracyWarning, match=cause):
        result = isocol.reproject(data, target)
    assert len(crs_of(result).axis_info) == 2
    close(result.a if isinstance(result, xr.Dataset) else result, HILLS, 1e-6)


def test_pixels_beyond_the_geoids_grid_are_empty(tmp_path):
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(0.1, 0, 31.95, 0, -0.1, 39.55)}
    geoid = tiff(tmp_path / "geoid.tif", np.full((10, 7), 30, "f4"), **place)  # up to 32.6°E
    dem = raster(HILLS, BOX, crs=f"+proj=longlat +datum=WGS84 +geoidgrids={geoid}", _FillValue=-9)
    with pytest.warns(isocol.AccuracyWarning, match="beyond every installed grid"):
        result = isocol.reproject(dem, 4979)
    close(result[:, :60], HILLS[:, :60] + 30, 1e-6)
    close(result[:, 60:], -9, 0)


def test_geoids_of_ones_own_are_told_apart(cli, tmp_path):
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(1, 0, 30, 0, -1, 42)}
    geoids = [tiff(tmp_path / f"{n}.tif", np.full((6, 6), n, "f4"), **place) for n in (30, 40)]
    systems = [f"+proj=longlat +datum=WGS84 +geoidgrids={geoid}" for geoid in geoids]
    with pytest.warns(isocol.AccuracyWarning, match="have different height systems"):
        isocol.reproject([raster(HILLS, BOX, crs=crs) for crs in systems], 4979)
    place = {"crs": "EPSG:4979", "transform": rasterio.Affine(0.003, 0, 32.4, 0, -0.003, 39.2)}
    tiff("dem.tif", np.full((20, 20), 1000.0), **place)
    utm = f"+proj=utm +zone=36 +datum=WGS84 +geoidgrids={geoids[0]}"
    assert f"above {geoids[0]}" in cli("warp", "dem.tif", "--to", utm, "-o", "a.tif").err
    close(isocol.reproject("a.tif", 4326).mean(), 970, 1e-4)
    close(isocol.reproject("a.tif", 4979).mean(), 1000, 1e-4)


def test_a_file_that_is_no_geoid_is_named(tmp_path):
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(1, 0, 30, 0, -1, 42)}
    picture = tiff(tmp_path / "picture.tif", np.ones((6, 6), "u1"), **place)
    with pytest.raises(isocol.IsocolError, match=r"cannot read .*picture\.tif as a geoid"):
        isocol.transform(f"+proj=longlat +datum=WGS84 +geoidgrids={picture}", 4979, 32, 39, 0)


@pytest.mark.parametrize("suffix", ["tif", "nc", pytest.param("zarr", marks=pytest.mark.slow)])
def test_a_file_keeps_the_label_of_its_new_heights(cli, suffix):
    place = {"crs": "EPSG:4979", "transform": rasterio.Affine(0.003, 0, 32.4, 0, -0.003, 39.2)}
    tiff("dem.tif", HILLS, **place)
    cli("warp", "dem.tif", "--to", EGM96, "-o", f"a.{suffix}")
    assert (HILLS - isocol.reproject(f"a.{suffix}", 4326)).min() > 30
    same(isocol.reproject(f"a.{suffix}", 4979), HILLS, 2e-4)


def test_a_template_with_other_names_keeps_the_usual_ones_too():
    template = raster(HILLS, BOX).rename(lat="latitude", lon="longitude")
    result = isocol.reproject(raster(HILLS, BOX), like=template)
    close(result.lat, template.latitude, 0)
    close(result - template, 0, 1e-6)
