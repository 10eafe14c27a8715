"""Regions from lists and vector files, with the reading options that every command takes."""

import json
from pathlib import Path

import pytest
import shapely

from isocol import IsocolError
from isocol.inputs.arguments import as_region
from isocol.io.common.options import ReadOptions
from tests.support import DEM

PROVINCES = {"Konya": (42, 31, 37), "İzmir": (35, 26, 38), "Van": (65, 43, 38)}


@pytest.fixture
def provinces(tmp_path):
    features = [
        {
            "type": "Feature",
            "properties": {"name": name, "plate": float(plate)},
            "geometry": shapely.box(west, south, west + 1, south + 1).__geo_interface__,
        }
        for name, (plate, west, south) in PROVINCES.items()
    ]
    path = tmp_path / "provinces.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


@pytest.mark.parametrize(
    ("where", "bounds"),
    [
        (["name=Konya"], (31, 37, 32, 38)),
        (["NAME = konya"], (31, 37, 32, 38)),
        (["plate=65"], (43, 38, 44, 39)),
        (["name=İzmir", "name=Van"], (26, 38, 44, 39)),
        (["name=İzmir", "name=Van", "plate=35"], (26, 38, 27, 39)),
    ],
)
def test_features_are_picked_by_attribute(provinces, where, bounds):
    assert as_region(provinces, reading=ReadOptions(where=where)).bounds == pytest.approx(bounds)


@pytest.mark.parametrize(
    ("where", "message"),
    [
        (["il=Konya"], "no field 'il'.*name, plate"),
        (["name=Van", "name=Konia"], "Close to it: Konya"),
        (["name=Van", "plate=42"], "at once"),
        (["Konya"], "NAME=value"),
    ],
)
def test_a_condition_that_picks_nothing_says_what_there_is(provinces, where, message):
    with pytest.raises(IsocolError, match=message):
        as_region(provinces, reading=ReadOptions(where=where))


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        ["design", "--method", "conic"],
        ["compare", "EPSG:27700", "--region"],
        ["plot", "EPSG:27700", "-o", "a.png", "--region"],
    ],
)
def test_the_option_that_a_message_suggests_exists(cli, command):
    Path("a.csv").write_text("No;E;N\n1;483.974;422.606\n2;493.974;432.606\n")
    arguments = *command, "a.csv", "--from", "EPSG:27700"
    assert "--decimal ," in cli(*arguments, status=2).err
    cli(*arguments, "--decimal", ",")


def test_an_option_that_cannot_apply_is_refused(cli):
    assert "--sheet cannot apply" in cli("design", "26,36,27,37", "--sheet", "a", status=2).err


@pytest.mark.parametrize(("header", "metres"), [("Elev (m)", 1000), ("Elev (ft)", 304.8)])
def test_a_route_has_the_heights_that_its_header_says(tmp_path, header, metres):
    path = tmp_path / "route.csv"
    path.write_text(f"line,E,N,{header}\na,6480321,1850123,1000\na,6490321,1850123,1000\nb,0,0,0\n")
    region = as_region(path, "EPSG:2229", reading=ReadOptions(where=["line=a"]))
    heights = shapely.get_coordinates(region.outline, include_z=True)[:, 2]
    assert heights == pytest.approx(metres)


def test_a_command_without_reading_options_says_where_they_are(cli):
    Path("a.csv").write_text("39.5,37.5\n38.5,40.5\n")
    run = cli("warp", DEM, "--to", "turkey-cp", "--mask", "a.csv", "-o", "a.tif", status=2)
    assert "Run `isocol transform` on the file" in run.err
