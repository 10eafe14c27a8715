"""Files in a CRS whose first axis is a southing have their axes as GDAL has them."""

import json

import geopandas
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio.warp
import shapely
import xarray as xr

import isocol
from tests.rasters.support import tiff
from tests.support import DATA, close, raster

pytestmark = pytest.mark.filterwarnings("ignore::isocol.AccuracyWarning")

KROVAK = "EPSG:5513"
TO_KROVAK = pyproj.Transformer.from_crs(4326, KROVAK, always_xy=True)
BOX = (14.9, 49.9, 15.1, 50.1)
MIDDLE = (14.97, 49.97, 15.03, 50.03)


def longitudes():
    blank = raster(np.zeros((20, 20)), BOX)
    return blank + blank.lon


def test_gdal_finds_the_pixels_where_we_put_them(cli):
    longitudes().to_dataset(name="lon_value").to_netcdf("in.nc")
    cli(*f"warp in.nc --to {KROVAK} -o out.tif".split())
    with rasterio.open("out.tif") as file:
        row, column = file.height // 2, file.width // 3
        (lon,), _ = rasterio.warp.transform(file.crs, 4326, *([v] for v in file.xy(row, column)))
        close(file.read(1)[row, column], lon, 1e-7)
    back = isocol.reproject("out.tif", 4326, 0.01, bounds=MIDDLE)
    close(back - back.lon, 0, 1e-5)


def test_a_raster_from_gdal(tmp_path):
    x, y = TO_KROVAK.transform(15, 50)
    transform = rasterio.Affine(100, 0, x - 1000, 0, -100, y + 1000)
    path = tiff(tmp_path / "a.tif", np.ones((20, 20), "f4"), crs=KROVAK, transform=transform)
    result = isocol.reproject(path, 4326)
    close([result.lon.mean(), result.lat.mean()], [15, 50], 1e-3)


@pytest.mark.parametrize("name", ["krovak.tif", "krovak.nc"])
def test_the_first_releases_rasters_stay_in_place(name):
    """Each pixel holds its longitude, and x is the westing."""
    back = isocol.reproject(DATA / "format-1" / name, 4326, 0.01, bounds=MIDDLE)
    back = back if isinstance(back, xr.DataArray) else back.lon_value
    close(back - back.lon, 0, 1e-5)


def test_a_distortion_raster():
    p = isocol.projection(KROVAK)
    data = isocol.distortion(p, isocol.Grid.projected(p, 20_000, (6e5, 10e5, 7e5, 11e5)), "scale")
    way = pyproj.Transformer.from_crs(KROVAK, 4156, always_xy=True)
    lon, lat = way.transform(*np.meshgrid(data.x, data.y))
    close(data.scale, p.factors(lon, lat).scale, 1e-12)


def test_vector_files_and_lists(cli):
    point = {"type": "Point", "coordinates": [15, 50]}
    with open("in.geojson", "w") as file:
        json.dump({"type": "Feature", "properties": {}, "geometry": point}, file)
    pd.DataFrame({"lon": [15.0], "lat": [50.0]}).to_csv("in.csv", index=False)
    southing, westing = TO_KROVAK.transform(15, 50)
    for name in "in.geojson", "in.csv":
        command = "transform", name, "--from", "EPSG:4326", "--to", KROVAK, "--overwrite"
        cli(*command, "-o", "out.gpkg", "--factors")
        layer = geopandas.read_file("out.gpkg")
        close(shapely.get_coordinates(layer.geometry), [[southing, westing]], 1e-3)
        close(layer["scale"], 0.9999, 2e-5)
        cli(*command, "-o", "out.csv")
        close(pd.read_csv("out.csv")[["easting", "northing"]], [[westing, southing]], 1e-3)
    cli("transform", "out.gpkg", "--to", "EPSG:4326", "-o", "back.geojson")
    close(shapely.get_coordinates(geopandas.read_file("back.geojson").geometry), [[15, 50]], 1e-7)


def test_a_region(tmp_path):
    region = geopandas.GeoSeries([shapely.box(*BOX)], crs=4326).to_crs(KROVAK)
    region.to_file(tmp_path / "a.gpkg")
    for given in region, tmp_path / "a.gpkg":
        close(isocol.design(given).area, BOX, 0.1)


def test_the_azimuth_on_a_map_that_counts_west_and_south(cli):
    with open("lines.csv", "w") as file:
        file.write("L,Y1,X1,Y2,X2\nA,-20000,2860000,-21000,2861000\n")
    cli(
        *[
            "reduce",
            "lines.csv",
            "--projection",
            "EPSG:2053",
            "--columns",
            "Y1,X1,Y2,X2",
            "-o",
            "out.csv",
        ]
    )
    way = pyproj.Transformer.from_crs(2053, 4148, always_xy=True)
    ends = *way.transform(-20000, 2860000), *way.transform(-21000, 2861000)
    line = pd.read_csv("out.csv").iloc[0]
    close(line.geodesic_azimuth, pyproj.Geod(ellps="WGS84").inv(*ends)[0], 1e-7)
    close(line.arc_to_chord, -0.0518, 1e-4)


def test_an_epoch_on_the_command_line(cli):
    pd.DataFrame({"lon": [10.0], "lat": [50.0]}).to_csv("in.csv", index=False)
    cli(
        *[
            "transform",
            "in.csv",
            "--from",
            "EPSG:9000",
            "--to",
            "EPSG:9067",
            "--epoch",
            "2024",
            "-o",
            "out.csv",
        ]
    )
    way = pyproj.Transformer.from_crs(9000, 9067, always_xy=True)
    close(pd.read_csv("out.csv").iloc[0, -2:], way.transform(10, 50, 0, 2024)[:2], 2e-9)
