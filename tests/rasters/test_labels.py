"""What a source states is honoured, and a label on a result is true or gone."""

import zipfile

import numpy as np
import pyproj
import pytest
import rasterio
import xarray as xr
from rasterio.enums import Resampling

import isocol
from isocol.grids.cf.attributes import CRS_TEXTS, LIMITS, MARKERS, lasting
from tests.rasters.support import lonlat, netcdf, tiff
from tests.support import close

TRANSFORM = rasterio.Affine(30, 0, 5e5, 0, -30, 44e5)
STEPS = 30.0 * np.arange(12)


def scene(offset=15, **attrs):
    """Each pixel holds the sum of its centre's coordinates. Its labels are ``offset`` within it."""
    values = (5e5 + 15 + STEPS) + (44e5 - 15 - STEPS[:, None])
    coords = {"y": 44e5 - offset - STEPS, "x": 5e5 + offset + STEPS}
    return xr.DataArray(values, coords, attrs=attrs or {"crs": "EPSG:32636"})


@pytest.mark.slow
@pytest.mark.parametrize("form", [lambda t: t, tuple, lambda t: np.array(tuple(t)[:6])])
@pytest.mark.parametrize("offset", [0, 15])
@pytest.mark.parametrize("part", [np.s_[:, :], np.s_[3:, 2:], np.s_[::-1, :]])
def test_a_transform_shows_whether_axes_are_corners(form, offset, part):
    for axis, centres in ("x", 5e5 + 15 + STEPS), ("y", 44e5 - 15 - STEPS[:, None]):
        source = scene(offset, crs="EPSG:32636", transform=form(TRANSFORM))
        source.values[:] = centres
        result = isocol.reproject(source[part], 32636, 20)
        close((result - result[axis]).median(), 0, 1e-4)


def test_corners_of_another_step_get_a_warning():
    with pytest.warns(isocol.AccuracyWarning, match="another step"):
        isocol.reproject(scene(0, crs="EPSG:32636", transform=TRANSFORM)[::2, ::2], 32636)


def test_axes_on_the_corners_of_a_geotransform_get_a_warning():
    mapping = {"crs_wkt": pyproj.CRS(32636).to_wkt(), "GeoTransform": "500000 30 0 4400000 0 -30"}
    source = scene(0).assign_coords(spatial_ref=((), 0, mapping))
    with pytest.warns(isocol.AccuracyWarning, match="corners .* GeoTransform"):
        close(isocol.reproject(source, 32636).x, source.x, 0)
    close(isocol.reproject(source[::2, ::2], 32636).x, source.x[::2], 0)


def test_a_scenes_corners_are_left_out():
    corners = dict.fromkeys(["ULX", "UL_LAT", "CORNER_LR_PROJECTION_Y_PRODUCT"], 1)
    result = isocol.reproject(scene(crs="EPSG:32636", URL="a", **corners), 4326)
    assert "URL" in result.attrs and not corners.keys() & result.attrs


@pytest.mark.parametrize("transform", ["log10", 3, [0] * 6, {"a": 1}])
def test_a_transform_of_another_meaning_moves_nothing(transform):
    result = isocol.reproject(scene(0, crs="EPSG:32636", transform=transform), 32636)
    close(result.x, 5e5 + STEPS, 0)


def test_a_geotransform_that_fits_outranks_a_transform():
    source = scene(0, transform=TRANSFORM)
    mapping = {"crs_wkt": pyproj.CRS(32636).to_wkt(), "GeoTransform": "499985 30 0 4400015 0 -30"}
    result = isocol.reproject(source.assign_coords(spatial_ref=((), 0, mapping)), 32636)
    close(result.x, source.x, 0)


@pytest.mark.parametrize("key", ["pyproj_srs", "proj4_str"])
def test_a_proj_string_in_an_attribute_is_the_crs(key):
    result = isocol.reproject(scene(**{key: "+proj=utm +zone=36 +datum=WGS84"}), 4326)
    close(result.fillna(0), isocol.reproject(scene(), 4326).fillna(0), 1e-4)
    assert key not in result.attrs


class AreaDefinition:
    """Named as pyresample's."""


class RasterSpec:
    """Named as stackstac's."""


STALE = {
    **dict.fromkeys((*CRS_TEXTS, *LIMITS, *MARKERS), 1),
    **dict.fromkeys(("epsg", "resolution", "resolution_xy", "proj:shape", "proj_transform"), 1),
    **dict.fromkeys(("geospatial_lat_min", "geospatial_bounds", "geospatial_lon_resolution"), 1),
    **dict.fromkeys(("Northernmost_Northing", "WESTBOUNDINGCOORDINATE", "MAP_PROJ", "DX"), 1),
    **dict.fromkeys(("GRIB_Nx", "GRIB_gridType", "GRIB_LoVInDegrees", "GRIB_jScansPositively"), 1),
    **dict.fromkeys(("NC_GLOBAL#geospatial_lon_max", "lat#units", "TIFFTAG_XRESOLUTION"), 1),
    "area": AreaDefinition(),
    "spec": RasterSpec(),
    "system": pyproj.CRS(32636),
    "mapped_in": "+proj=utm +zone=36",
    "code": "epsg:32636",
}
TRUE = {
    **dict.fromkeys(("geospatial_vertical_min", "time_coverage_resolution", "project"), 1),
    **dict.fromkeys(("GRIB_paramId", "GRIB_NV", "GRIB_units", "NC_GLOBAL#title", "height"), 1),
    "area": "Europe",
    "source_crs": "EPSG:32636",
    "geospatial_bounds_vertical_crs": "EPSG:5831",
}


def test_attributes_are_true_or_gone():
    assert lasting(STALE) == {}
    assert lasting(TRUE) == TRUE


def test_the_grid_of_an_envi_header_is_gone():
    header = {"samples": 1875, "lines": 877, "x_start": 1360, "sensor_type": "SRTM"}
    assert lasting(header) == {"sensor_type": "SRTM"}
    assert lasting({"samples": 50}) == {"samples": 50}


def test_coordinates_are_true_or_gone():
    times = np.array(["2020-01-01", "2020-01-02"], "M8[ns]")
    stack = scene().expand_dims(time=times)
    stack = stack.assign_coords(
        {"epsg": 32636, "proj:epsg": ("time", [32636] * 2), "system": pyproj.CRS(32636).to_wkt()}
    ).assign_coords(
        height=2.0,
        cloud=("time", [1, 5]),
    )
    source = xr.Dataset(
        {
            "v": stack.assign_attrs(cell_measures="area: cells", resolution=30),
            "cells": scene() * 0 + 900,
            "extent": ("time", [3.0, 4.0], {"grid_mapping": "old"}),
            "geospatial_lat_lon_extent": 0.0,
        },
        attrs={"geospatial_lat_min": 39.7, "title": "A scene"},
    )
    result = isocol.reproject(source, 3035)
    assert set(result.coords) == {"x", "y", "spatial_ref", "time", "height", "cloud"}
    assert set(result.data_vars) == {"v", "extent"}
    assert result.v.attrs.keys() == {"grid_mapping", "_FillValue"}
    assert result.attrs.keys() == {"Conventions", "source", "title"}
    assert (result.extent.attrs, source.extent.attrs) == ({}, {"grid_mapping": "old"})


@pytest.mark.slow
def test_tags_are_true_or_gone(cli):
    tags = {"geospatial_lat_min": "39", "resolution": "30", "sensor": "OLI"}
    tiff("in.tif", np.ones((8, 8), "f4"), tags={0: tags, 1: {"proj:epsg": "32636"}})
    cli("warp", "in.tif", "--to", "EPSG:3035", "-o", "out.tif")
    with rasterio.open("out.tif") as file:
        assert {*file.tags(), *file.tags(1)} == {"sensor", "AREA_OR_POINT", "isocol_definition"}


@pytest.mark.slow
@pytest.mark.parametrize("member", Resampling)
def test_rasterios_methods_are_taken_or_refused(member):
    if member.name in ("cubic_spline", "lanczos", "gauss", "med", "q1", "q3", "rms"):
        with pytest.raises(isocol.IsocolError, match=f"no {member.name} resampling"):
            isocol.reproject(scene(), 32636, 50, member)
    else:
        results = (isocol.reproject(scene(), 32636, 50, way) for way in (member, member.name))
        xr.testing.assert_identical(*results)


@pytest.mark.parametrize("value", [object(), {"a": 1}, [None], np.ones((2, 2)), 1j, b"x"])
@pytest.mark.parametrize(
    "name",
    ["data", "resolution", "resampling", "like", "nodata", "exact", "variables", "bands", "crop"],
)
def test_a_wrong_kind_of_argument_is_refused(name, value):
    with pytest.raises(isocol.IsocolError):
        isocol.reproject(**{"data": scene(), "target": 32636, name: value})


def test_a_grid_is_not_made_from_bounds():
    with pytest.raises(isocol.IsocolError, match=r"Grid\.geographic"):
        isocol.Grid((26, 35, 45, 42), 0.5)


def test_a_zipped_netcdf_has_a_limit(tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(netcdf(tmp_path / "a.nc", lonlat(np.zeros((50, 50)))), "a.nc")
    monkeypatch.setattr("isocol.io.rasters.netcdf._LARGEST_IN_MEMORY", 10_000)
    with pytest.raises(isocol.IsocolError, match=r"up to 10 kB\. Unzip it"):
        isocol.reproject(f"/vsizip/{tmp_path}/a.zip/a.nc", 4326)
