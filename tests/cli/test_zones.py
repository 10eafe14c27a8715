"""A system of zones goes where a projection does."""

import json
from pathlib import Path

import matplotlib.pyplot as plt
import pyproj
import pytest
import shapely
import xarray as xr

import isocol
from isocol.plot.zones import draw_zones
from isocol.regions.percentages import tabulated
from tests.support import DATA, DEM, ROOT, close
from tests.zones.support import COUNTIES, OFFICIAL

SECTIONS = DATA / "format-1" / "zone-system.json"
TOWNS = ROOT / "examples" / "towns.csv"


@pytest.mark.slow
def test_zones_are_designed_saved_and_reported(cli):
    ground = "--heights", DEM, "--weights", TOWNS
    wanted = "--count", 2, "--tolerance", 50, "--method", "conic", "--name", "<b>"
    outputs = "-o", "two.json", "--report", "two.html", "--official", OFFICIAL
    printed = cli("zones", "31,38,34,40", *ground, *wanted, *outputs).out
    for text in "TUREF, 7 zones", "People within 50 ppm", "Towns within 50 ppm", "Worst (ppm)":
        assert text in printed
    assert len(isocol.zone_system("two.json").zones) == 2
    page = Path("two.html").read_text("utf-8")
    assert "&lt;b&gt;, zone by zone" in page
    assert "<b>" not in page
    assert page.count("<details>") == 2
    assert "TUREF / TM33" in page


@pytest.mark.slow
def test_sections_are_listed_with_their_chainage(cli):
    printed = cli("compare", SECTIONS, "utm", "--region", "32,38.995,34,39.005").out
    assert "UTM zone 36" in printed
    Path("line.csv").write_text("lon,lat\n32,39\n34,39\n")
    arguments = "--method", "transverse-mercator", "--plot", "line.png"
    assert "From km" in cli("zones", "line.csv", *arguments).out
    assert Path("line.png").exists()


@pytest.mark.slow
def test_without_a_region_a_system_is_judged_in_its_own_zones(cli):
    """Its box would take in the neighbouring states, and lower every share."""
    (row,) = json.loads(cli("compare", COUNTIES, "--format", "json").out)
    assert row["coverage"] == row["within_100_ppm"] == 1


def test_a_share_is_never_rounded_up_to_the_whole():
    assert list(map(tabulated, (0.5, 0.99996, 1))) == ["50.0%", "99.9%", "100.0%"]


def test_a_zone_s_large_islands_are_named_too():
    islands = shapely.MultiPolygon([shapely.box(x, 0, x + 1, 1) for x in (0, 5)])
    ax = plt.figure().subplots()
    draw_zones(ax, {"zone A": islands, "zone B": shapely.box(2, 0, 3, 1)})
    assert [(text.get_text(), text.xy[0]) for text in ax.texts] == [
        ("A", 0.5),
        ("A", 5.5),
        ("B", 2.5),
    ]
    plt.close("all")


@pytest.mark.slow
def test_fields_are_those_of_each_node_s_zone():
    grid = isocol.Grid.geographic((20, 38, 34, 40), step=1)
    fields = isocol.distortion(OFFICIAL, grid, heights=1000)
    for lon, code in (26, 5253), (31, 5254), (32, 5255):
        own = isocol.distortion(code, grid, heights=1000).sel(lon=lon)
        for name in own.data_vars:
            close(fields[name].sel(lon=lon), own[name], 1e-6)
        assert (fields.zone.sel(lon=lon) == code - 5252).all()
    assert fields.sel(lon=20).to_array().isnull().all()
    assert fields.zone.flag_meanings.split()[0] == "TUREF_TM27"
    xr.testing.assert_identical(isocol.distortion(OFFICIAL, grid, heights=1000, chunks=5), fields)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["fields.nc", "fields.tif"])
def test_written_fields_are_drawn_with_their_zones(cli, name):
    cli("distortion", OFFICIAL, "--step", 1, "--fields", "scale", "-o", name)
    ax = isocol.plot.isocols(name)
    assert {"TM27", "TM42"} <= {text.get_text() for text in ax.texts}
    plt.close("all")


@pytest.mark.slow
def test_export_writes_the_borders_and_each_definition(cli):
    cli("export", SECTIONS, "-o", "line.geojson")
    system, back = isocol.zone_system(SECTIONS), isocol.zone_system("line.geojson")
    features = json.loads(Path("line.geojson").read_text())["features"]
    for zone, feature, lon in zip(system.zones, features, (32.5, 33.5), strict=True):
        assert feature["properties"]["end_m"] == zone.chainage[1]
        name, *position = system.forward(lon, 39)
        assert back.zone_at(lon, 39) == name == feature["properties"]["zone"]
        close(pyproj.Proj(Path(f"line-{name}.wkt").read_text())(lon, 39), position, 1e-6)
    assert cli("export", OFFICIAL, "--format", "proj").out.count("+proj=tmerc") == 7


def test_export_replaces_nothing_unasked(cli):
    Path("line-2.wkt").write_text("mine")
    assert "exists" in cli("export", SECTIONS, "-o", "line.gpkg", status=2).err
    assert [path.name for path in Path().iterdir()] == ["line-2.wkt"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["zones", "30,38,31,39", "-o", "zones.wkt"], "saved as JSON"),
        (["distortion", "utm", "--resolution", "1000"], "no single map"),
        (["distortion", "utm", "--fit", "spline"], "takes no fit"),
        (["export", OFFICIAL, "-o", "zones.wkt"], "vector file"),
        (["export", OFFICIAL, "-o", "zones.gsb"], "one projection"),
    ],
)
def test_what_a_system_cannot_do_is_refused(cli, arguments, message):
    assert message in cli(*arguments, status=2).err


def test_info_lists_the_zones_with_their_parameters(cli):
    rows = [line.split() for line in cli("info", "EPSG:5253-5255").out.splitlines()]
    assert [row[1] for row in rows if row[:1] == ["origin_longitude"]] == ["27", "30", "33"]


@pytest.mark.parametrize(
    ("command", "target", "remedy"),
    [
        ("warp", "utm", "one zone, such as EPSG:32632"),
        ("warp", OFFICIAL, "one zone, such as EPSG:32632"),
        ("warp", SECTIONS, "writes a file for each zone"),
        ("transform", f"{SECTIONS}+5773", "such as EPSG:4326+5773"),
        ("transform", "utm+5773", "such as EPSG:4326+5773"),
    ],
)
def test_where_a_system_cannot_serve_the_remedy_is_given(cli, command, target, remedy):
    files = (DEM, "-o", "a.tif") if command == "warp" else (TOWNS,)
    assert remedy in cli(command, *files, "--to", target, status=2).err


@pytest.mark.slow
@pytest.mark.parametrize("unit", ["feet", "ftUS"])
def test_the_international_foot_is_named(cli, unit):
    run = cli("zones", "32,39,33,40", "--count", 1, "--method", "conic", "--unit", unit)
    assert ("international foot" in run.err) == (unit == "feet")
