"""What ``isocol transform`` says of the datum, the units and the files."""

import json
import re
from pathlib import Path

import numpy as np
import pyproj
import pytest

EXAMPLES = Path(__file__).parents[3] / "examples"
IOWA = b"id,lat,lon,h\n1,41.5868,-93.6250,260.0\n"


def degrees(lon, lat):
    return f"lon,lat\n{lon},{lat}\n".encode()


@pytest.mark.parametrize(
    ("target", "lon", "lat"),
    [(3004, 14.25, 40.85), (2100, 23.7, 38.0), (27572, 2.35, 48.85)],  # 2100 is on GRS 80
)
def test_degrees_on_a_datum_far_from_wgs84_get_a_warning(cli, target, lon, lat):
    run = cli("transform", "--to", target, "--strict", stdin=degrees(lon, lat))
    assumed = np.array(run.out.splitlines()[1].split(",")[2:], float)
    gnss = pyproj.Transformer.from_crs(4326, target, always_xy=True).transform(lon, lat)
    (told,) = re.findall(r"Warning: .* about (\d+) m from WGS 84.*--from EPSG:4326", run.err)
    assert float(told) == pytest.approx(np.hypot(*(assumed - gnss)), rel=0.02)


def test_so_do_degrees_that_go_into_a_system_of_zones(cli):
    run = cli("transform", "--to", "EPSG:23035-23037", stdin=degrees(32.85, 39.92))
    ed50 = pyproj.Transformer.from_crs(4326, 4230, always_xy=True).transform(32.85, 39.92)
    *_, distance = pyproj.Geod(ellps="WGS84").inv(32.85, 39.92, *ed50)
    (told,) = re.findall(r"Warning: .* about (\d+) m from WGS 84", run.err)
    assert float(told) == pytest.approx(distance, rel=0.02)


@pytest.mark.parametrize(
    ("options", "lon", "lat"),
    [
        ("--to EPSG:25832", 9, 50),
        ("--to turkey-cp", 33, 39),
        ("--to EPSG:26915", -93.6, 41.6),
        ("--to EPSG:3857", 9, 50),
        ("--to ESRI:53009", 9, 50),
        ("--to EPSG:3004 --from EPSG:4265", 14.25, 40.85),
    ],
)
def test_a_datum_like_wgs84_or_a_given_one_gets_no_warning(cli, options, lon, lat):
    assert "Warning" not in cli("transform", *options.split(), stdin=degrees(lon, lat)).err


def test_an_old_datum_gets_the_warning_where_no_shift_holds(cli):
    err = cli("transform", "--to", 3004, stdin=degrees(15, 20)).err
    assert "from WGS 84" in err and "--from EPSG:4265" in err


def test_geometries_without_a_crs_get_the_warning_too(cli):
    Path("a.csv").write_text('id,wkt\n1,"LINESTRING (14 41, 14.1 41)"\n')
    assert cli("transform", "a.csv", "--to", 3004).err.count("--from EPSG:4326") == 1


@pytest.mark.slow
@pytest.mark.parametrize(("target", "differ"), [("3418+5773", True), ("32615+5773", False)])
def test_heights_in_another_unit_than_the_map_get_a_note(cli, target, differ):
    err = cli("transform", "--from", 4979, "--to", f"EPSG:{target}", stdin=IOWA).err
    assert ("in US survey feet, but the new heights are in metres" in err) == differ
    assert "Only the positions" not in err


def test_the_last_word_on_a_missing_geoid_is_not_of_success(cli):
    err = cli("transform", "--from", 4979, "--to", "EPSG:32615+3855", stdin=IOWA).err
    assert err.endswith("The output has no EGM2008 height: 'h' is not converted.\n")


def test_a_written_file_is_named(cli):
    assert cli("transform", "--to", 32615, "-o", "a.csv", stdin=IOWA).err.endswith("Wrote a.csv.\n")
    assert "Wrote" not in cli("transform", "--to", 32615, stdin=IOWA).err
    assert "Wrote a.wkt." in cli("export", "turkey-cp", "-o", "a.wkt").err


def test_a_clouds_heights_and_steps_are_told(cli):
    err = cli("transform", EXAMPLES / "tile.laz", "--to", "EPSG:32635+5773", "-o", "a.las").err
    assert "zone 36N, with EGM96 height." in err and "stored in steps of" in err


def test_the_old_rounding_is_left_out_without_a_warning(cli):
    feature = {"type": "Feature", "geometry": {"type": "Point", "coordinates": [33, 39]}}
    document = {"type": "FeatureCollection", "xy_coordinate_resolution": 1, "features": [feature]}
    Path("a.geojson").write_text(json.dumps(document))
    assert "Warning" not in cli("transform", "a.geojson", "--to", 32636, "-o", "b.geojson").err
    assert "resolution" not in Path("b.geojson").read_text()
