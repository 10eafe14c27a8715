"""What a CRS, a code or a grid states is honoured as PROJ honours it."""

import numpy as np
import pyproj
import pytest
import rasterio

import isocol
from isocol.compat import Transformer
from tests.support import DEM, close, raster


@pytest.mark.parametrize("earth", ["+datum=WGS84", "+ellps=intl +towgs84=-87,-98,-121"])
@pytest.mark.parametrize("middle", [180, -90.5])
def test_longitudes_lie_around_lon_wrap(earth, middle):
    target = f"+proj=longlat {earth} +lon_wrap={middle}"
    lon = np.arange(-179.0, 180, 7)
    expected = pyproj.Transformer.from_crs(4326, target, always_xy=True).transform(lon, lon / 3)
    close(isocol.transform(4326, target, lon, lon / 3), expected, 1e-9)
    close(isocol.transform(target, 4326, *expected), (lon, lon / 3), 1e-7)


def test_a_raster_follows_lon_wrap():
    source = raster(np.arange(360.0)[None] + np.zeros((180, 1)), (-180, -90, 180, 90))
    result = isocol.reproject(source, "+proj=longlat +datum=WGS84 +lon_wrap=180", 1, "nearest")
    close(result.lon, np.arange(360) + 0.5, 0)
    close(result[0], np.roll(source[0], 180), 0)


def test_a_lon_wrap_that_is_not_understood_is_refused():
    with pytest.raises(isocol.IsocolError, match="decimal degrees"):
        isocol.transform(4326, "+proj=longlat +datum=WGS84 +lon_wrap=180dE", 0, 0)


def test_lon_0_in_a_geographic_crs_is_never_ignored():
    crs = "+proj=longlat +datum=WGS84 +lon_0="
    with pytest.raises(isocol.IsocolError, match=r"\+pm=180 .* \+lon_wrap=180 "):
        isocol.transform(4326, crs + "180", 10, 20)
    close(isocol.transform(4326, crs + "0.0", 10, 20), (10, 20), 1e-12)
    close(Transformer.from_crs(4326, crs + "180", always_xy=True).transform(10, 20), (-170, 20), 0)


def test_two_datums_of_one_name_are_told_apart():
    wkt = pyproj.CRS(4326).to_wkt("WKT1_GDAL").replace("6378137", "6378140")
    with pytest.warns(isocol.AccuracyWarning, match="6378140 m.* to WGS 84 .*6378137 m"):
        isocol.transform(wkt, 4326, 10, 20)


def test_a_superseded_shift_serves_by_its_code():
    lat, lon = pyproj.Transformer.from_pipeline("EPSG:1066").transform(52.0, 5.0)
    close(isocol.transform(4289, 4258, 5.0, 52.0, operation="EPSG:1066"), (lon, lat), 1e-9)
    close(isocol.transform(4258, 4289, lon, lat, operation=1066), (5, 52), 1e-7)
    urn = "urn:ogc:def:coordinateOperation:EPSG::1066"
    close(isocol.transform(4289, 4258, 5.0, 52.0, operation=urn), (lon, lat), 1e-9)


def test_a_horizontal_grids_nodata_is_a_shift_like_any_other(tmp_path):
    offsets = np.full((2, 21, 21), 0.05, "f4")
    offsets[0, 3, 4] = 0
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(0.1, 0, 9.95, 0, -0.1, 42.05)}
    path = tmp_path / "grid.tif"
    with rasterio.open(path, "w", "GTiff", 21, 21, 2, dtype="float32", nodata=0, **place) as file:
        file.write(offsets)
    shift = f"+proj=hgridshift +grids={path}"
    expected = pyproj.Transformer.from_pipeline(shift).transform(10.43, 41.72)
    close(isocol.transform(4230, 4326, 10.43, 41.72, operation=shift), expected, 1e-10)


def test_one_shift_gets_one_line(cli):
    err = cli("warp", DEM, "--to", "EPSG:3035", "--resolution", 20000, "-o", "a.tif").err
    (line,) = [line for line in err.splitlines() if line.startswith("Datum shift")]
    assert line.endswith("good to 1 m within its area; some points lie outside that area.")


def test_the_last_used_operation_is_of_compats_class():
    transformer = Transformer.from_crs(4326, 32636)
    transformer.transform(39.0, 33.0)
    assert isinstance(transformer.get_last_used_operation(), Transformer)


@pytest.mark.parametrize("shift", ["+nadgrids=@null", "+towgs84=0,0,0"])
def test_a_rotated_pole_with_a_bound_shift_is_turned(shift):
    rotated = "+proj=ob_tran +o_proj=longlat +o_lat_p=40 +lon_0=10 +ellps=WGS84"
    close(isocol.transform(f"{rotated} {shift}", 4326, 0, 2), (10, 52), 1e-9)
