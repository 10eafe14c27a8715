"""The first release stored a westing before a southing. Its files open in their place."""

import io
from pathlib import Path

import geopandas
import pandas as pd
import pyproj
import pytest
import shapely

import isocol
from tests.support import DATA, close

pytestmark = pytest.mark.filterwarnings("ignore::isocol.AccuracyWarning")

FIRST = DATA / "format-1"
TOWNS = [(14.42, 50.08), (16.6, 49.2)]
BOX = (14.9, 49.9, 15.1, 50.1)
NOTE = "only with the westing first"


def degrees(run):
    return pd.read_csv(io.StringIO(run.out)).iloc[:, -2:]


@pytest.mark.slow
@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson"])
@pytest.mark.parametrize("more", [[], ["--from", "EPSG:5513"]])
def test_points(cli, suffix, more):
    run = cli("transform", FIRST / f"krovak-points{suffix}", "--to", "EPSG:4326", "--strict", *more)
    close(degrees(run), TOWNS, 1e-6)
    assert NOTE in run.err


def test_a_column_of_wkt(cli):
    run = cli("transform", FIRST / "krovak-region.csv", "--from", "EPSG:5513", "--to", "EPSG:4326")
    close(shapely.from_wkt(pd.read_csv(io.StringIO(run.out)).wkt[0]).bounds, BOX, 1e-6)


@pytest.mark.slow
def test_a_region():
    with pytest.warns(UserWarning, match=NOTE):
        close(isocol.design(FIRST / "krovak-region.geojson").area, BOX, 0.1)


@pytest.mark.slow
def test_weights(tmp_path):
    region = shapely.box(14, 49, 17, 50.5)
    geopandas.read_file(FIRST / "krovak-points.gpkg").assign(weight=1).to_file(tmp_path / "a.gpkg")
    with pytest.warns(UserWarning, match=NOTE):
        old = isocol.design(region, weights=tmp_path / "a.gpkg", objective="rms")
    towns = geopandas.GeoDataFrame({"weight": [1, 1]}, geometry=shapely.points(TOWNS), crs=4326)
    close(
        old.factors(15, 50).scale,
        isocol.design(region, weights=towns, objective="rms").factors(15, 50).scale,
        1e-8,
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "place", [(14.42, 50.08), (12.2, 50.22), (22.4, 49), (16.37, 48.2), (2, 49)]
)
def test_gdals_files_stay_as_they_are(cli, place):
    geopandas.GeoSeries([shapely.Point(place)], crs=4326).to_crs(5513).to_file("a.gpkg")
    run = cli("transform", "a.gpkg", "--to", "EPSG:4156")
    there = shapely.get_coordinates(geopandas.read_file("a.gpkg").to_crs(4156).geometry)
    close(degrees(run), there, 1e-7)
    assert NOTE not in run.err


def test_our_own_point_abroad_whose_mirror_image_is_in_the_area(cli):
    abroad = pyproj.Transformer.from_crs(5513, 4156, always_xy=True).transform(743000, 1043000)
    Path("a.csv").write_text("lon,lat\n{},{}\n".format(*abroad))
    cli("transform", "a.csv", "--from", "EPSG:4156", "--to", "EPSG:5513", "-o", "a.gpkg")
    close(degrees(cli("transform", "a.gpkg", "--to", "EPSG:4156")), [abroad], 1e-7)
