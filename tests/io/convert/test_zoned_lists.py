"""Lists go from mixed zones to one projection, and into their zones, as PROJ has them."""

import io
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest

from tests.support import ROOT, close
from tests.zones.support import OFFICIAL

LON, LAT = np.array([27.1, 32.85, 33.4, 43.4]), np.array([38.4, 39.92, 37.2, 38.5])
CODES = [5253, 5255, 5255, 5258]
NAMES = [f"TUREF / TM{meridian}" for meridian in (27, 33, 33, 42)]
DEGREES = pd.DataFrame({"name": list("abcd"), "lon": LON, "lat": LAT})
ON_MAP = np.array([pyproj.Proj(f"EPSG:{c}")(x, y) for c, x, y in zip(CODES, LON, LAT, strict=True)])
READERS = {".csv": pd.read_csv, ".xlsx": pd.read_excel, ".parquet": pd.read_parquet}


def printed(run):
    return pd.read_csv(io.StringIO(run.out))


def write_mixed(zones):
    east, north = ON_MAP.T
    pd.DataFrame({"dilim": zones, "easting": east, "northing": north}).to_csv(
        "mixed.csv", index=False
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("given", "written"),
    [(".csv", ".csv"), (".csv", ".xlsx"), (".csv", ".parquet"), (".xlsx", ".xlsx")],
)
def test_each_point_goes_into_its_zone(cli, given, written):
    table = pd.concat([DEGREES, pd.DataFrame({"name": ["far"], "lon": [10.0], "lat": [50.0]})])
    (table.to_csv if given == ".csv" else table.to_excel)(f"in{given}", index=False)
    notes = cli("transform", f"in{given}", "--to", OFFICIAL, "-o", f"out{written}").err
    result = READERS[written](f"out{written}")
    assert list(result.zone[:4]) == NAMES
    close(result[["easting", "northing"]][:4], ON_MAP, 1e-4)
    assert result.iloc[4][["zone", "easting"]].isna().all()
    assert "4 of 5 rows done" in notes


def test_factors_are_those_of_each_zone(cli):
    DEGREES.to_csv("in.csv", index=False)
    result = printed(cli("transform", "in.csv", "--to", OFFICIAL, "--heights", 1000))
    for row, code in zip(result.itertuples(), CODES, strict=True):
        factors = pyproj.Proj(f"EPSG:{code}").get_factors(row.lon, row.lat)
        close(
            [row.scale, row.convergence],
            [factors.parallel_scale, factors.meridian_convergence],
            1e-7,
        )
    close(result.ground_scale / result.scale, 1 / (1 + 1000 / 6_373_500), 1e-7)


@pytest.mark.parametrize(
    "zones", [NAMES, CODES, [27, 33, 33, 42], ["TM27", "tm33", "TM33", "EPSG:5258"]]
)
def test_mixed_zones_go_into_one_projection(cli, zones):
    write_mixed(zones)
    result = printed(cli("transform", "mixed.csv", "--from", OFFICIAL, "--to", 5637, "--strict"))
    way = pyproj.Transformer.from_crs(5252, 5637, always_xy=True)
    close([result.easting_2, result.northing_2], way.transform(LON, LAT), 1e-4)


def test_of_two_columns_of_zones_the_system_s_own_is_read(cli):
    write_mixed(NAMES)
    cli("transform", "mixed.csv", "--from", OFFICIAL, "--to", "utm", "-o", "both.csv")
    arguments = "--from", "utm", "--columns", "easting_2,northing_2", "--to", 4326
    result = printed(cli("transform", "both.csv", *arguments))
    close([result.lon, result.lat], [LON, LAT], 1e-7)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "crs"), [("in.gpkg", 5252), ("in.shp", 5637), ("in.fgb", 5254)])
def test_the_points_of_a_vector_file_go_into_their_zones(cli, name, crs):
    shapes = gpd.points_from_xy(LON, LAT, [1000] * 4, crs=5252)
    gpd.GeoDataFrame(DEGREES, geometry=shapes).to_crs(crs).to_file(name)
    run = cli("transform", name, "--to", OFFICIAL, "--heights", "own")
    result = printed(run).sort_values("name")
    assert list(result.zone) == NAMES
    close(result.filter(regex="easting|northing").iloc[:, -2:], ON_MAP, 1e-3)
    close(result.ground_scale / result.scale, 1 / (1 + 1000 / 6_373_500), 1e-7)
    assert list(printed(cli("transform", name, "--to", OFFICIAL, "--where", "name=d")).name) == [
        "d"
    ]


@pytest.mark.slow
def test_a_vector_file_in_mixed_zones_goes_into_one_projection(cli):
    layer = gpd.GeoDataFrame({"dilim": CODES}, geometry=gpd.points_from_xy(*ON_MAP.T), crs=5255)
    layer.to_file("in.gpkg", layer="points")
    cli("transform", "in.gpkg", "--from", OFFICIAL, "--to", 5252, "-o", "out.gpkg")
    close(gpd.read_file("out.gpkg").get_coordinates(), np.c_[LON, LAT], 1e-8)
    layer.set_geometry(layer.buffer(9)).to_file("in.gpkg", layer="parcels")
    arguments = "transform", "in.gpkg", "--to", "utm"
    assert "several layers" in cli(*arguments, status=2).err
    assert "only single points" in cli(*arguments, "--layer", "parcels", status=2).err


def test_from_one_system_to_another(cli):
    write_mixed([*NAMES[:3], ""])
    run = cli("transform", "mixed.csv", "--from", OFFICIAL, "--to", "utm")
    result = printed(run)
    assert list(result.zone_2[:3]) == ["35N", "36N", "36N"]
    close(result.easting_2[1], pyproj.Proj("EPSG:32636")(LON[1], LAT[1])[0], 1e-3)
    assert "3 of 4 rows done" in run.err


@pytest.mark.parametrize(
    ("text", "arguments", "message"),
    [
        ("easting,northing\n5e5,4e6", ["--from", "utm"], "one column headed 'zone'"),
        ("zone,easting,northing\n,5e5,4e6", ["--from", "utm"], "name no zone"),
        ("zone,easting,northing\n36T,5e5,4e6", ["--from", "utm"], "no zone '36T'"),
        ("zone,easting,northing\n36S,5e5,4e6", ["--from", "utm", "--strict"], "the band"),
        (
            "zone,easting,northing\n36N,5e5,4e6\n36N,95e4,4e6",
            ["--from", "utm", "--strict"],
            "line 3",
        ),
        ("zone,easting,northing\n36N,5e5,4e6", ["--from", "utm", "--factors"], "Give a projection"),
        ("lon,lat\n33,39", ["--to", "utm", "-o", "out.gpkg"], "holds one CRS"),
        ("lon,lat\n-70,-30", ["--to", OFFICIAL], "outside the domain of TUREF, 7 zones"),
        (
            "zone,easting,northing,height\n7064,18500000,7500000,900",
            ["--from", ROOT / "tests/data/iowa/counties.geojson", "--strict"],
            "state no unit",
        ),
    ],
)
def test_what_is_doubtful_is_refused(cli, text, arguments, message):
    Path("in.csv").write_text(text + "\n")
    assert message in cli("transform", "in.csv", "--to", 4326, *arguments, status=2).err
