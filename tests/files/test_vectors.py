import json
from pathlib import Path

import numpy as np
import pyogrio
import pytest
import shapely

import isocol
from tests.support import close

LINE = [[32.0, 39.0, 800.0], [33.0, 39.5, 900.0], [34.0, 39.25, 1000.0]]
PROPERTIES = {"name": "Söğüt 007", "count": 3, "none": None}


def collection(*geometries):
    features = [
        {"type": "Feature", "id": k, "properties": PROPERTIES, "geometry": g}
        for k, g in enumerate(geometries)
    ]
    Path("in.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "title": "T", "features": features})
    )


def read(path, **options):
    meta, table = pyogrio.read_arrow(path, **options)
    return meta, table, shapely.from_wkb(table[meta["geometry_name"] or "wkb_geometry"].to_pylist())


@pytest.mark.parametrize(
    ("suffix", "target"),
    [
        ("geojson", "turkey-cp"),
        ("gpkg", "turkey-cp"),
        ("shp", "turkey-lcc2"),
        ("geojson", "EPSG:5255"),
    ],
)
def test_geometries_go_there_and_back_with_their_crs(cli, suffix, target):
    collection({"type": "LineString", "coordinates": LINE})
    cli("transform", "in.geojson", "--to", target, "-o", f"out.{suffix}")
    meta, table, shapes = read(f"out.{suffix}")
    expected = isocol.projection(target).forward(*np.transpose(LINE)[:2])
    close(shapely.get_coordinates(shapes).T, expected, 1e-4)
    close(isocol.projection(meta["crs"]).forward(*np.transpose(LINE)[:2]), expected, 1e-6)
    assert table.select(list(PROPERTIES)).to_pylist() == [PROPERTIES]
    cli("transform", f"out.{suffix}", "--to", "EPSG:4326", "-o", "back.geojson")
    close(
        json.loads(Path("back.geojson").read_text("utf-8"))["features"][0]["geometry"][
            "coordinates"
        ],
        LINE,
        2e-9,
    )


@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "shp", "kml", "gpx"])
def test_every_format_gives_the_same_design(cli, suffix):
    collection({"type": "LineString", "coordinates": LINE})
    cli("transform", "in.geojson", "--to", "EPSG:4326", "-o", f"route.{suffix}")
    found, expected = (
        isocol.design(route, "conic", heights="own") for route in (f"route.{suffix}", LINE)
    )
    close(found.forward(33.0, 39.0), expected.forward(33.0, 39.0), 1e-3)
    assert "LINESTRING Z" in cli("transform", f"route.{suffix}", "--to", "turkey-cp").out


@pytest.mark.parametrize("encoding", ["windows-1254", "utf-16"])
@pytest.mark.parametrize("suffix", ["kml", "gpx"])
def test_xml_in_its_declared_encoding(cli, suffix, encoding):
    collection({"type": "Point", "coordinates": [33, 39]})
    cli("transform", "in.geojson", "--to", "EPSG:4326", "-o", path := Path(f"a.{suffix}"))
    body = path.read_text("utf-8").partition("?>")[2]
    path.write_text(f'<?xml version="1.0" encoding="{encoding}"?>{body}', encoding)
    assert "Söğüt 007" in cli("transform", path, "--to", "turkey-cp").out


def test_a_feature_off_the_map_is_kept_without_geometry(cli):
    collection(
        {"type": "Point", "coordinates": [33, 39]}, {"type": "Point", "coordinates": [3, 9]}, None
    )
    assert (
        "feature 2" in cli("transform", "in.geojson", "--to", "turkey-cp", "-o", "out.geojson").err
    )
    document = json.loads(Path("out.geojson").read_text("utf-8"))
    assert [(f["id"], f["properties"], bool(f["geometry"])) for f in document["features"]] == [
        (k, PROPERTIES, k == 0) for k in range(3)
    ]
    assert document["title"] == "T"
    lines = cli("transform", "in.geojson", "--to", "turkey-cp", "--factors").out.splitlines()
    assert lines[0] == "id,name,count,none,easting,northing,scale,convergence"
    assert lines[2] == "1,Söğüt 007,3,,,,,"
    cli("transform", "in.geojson", "--to", "turkey-cp", "--strict", status=2)


@pytest.mark.parametrize(
    ("name", "message"), [("a.shp", ".prj cannot"), ("a.kml", "only WGS 84"), ("a.dxf", "format")]
)
def test_a_format_that_would_misplace_the_result_is_refused(cli, tmp_path, name, message):
    collection({"type": "Point", "coordinates": [33, 39]})
    assert message in cli("transform", "in.geojson", "--to", "turkey-cp", "-o", name, status=2).err
    assert len(list(tmp_path.iterdir())) == 1


def test_every_layer_of_a_geopackage_comes_through(cli):
    for name in "ab":
        wkb = np.array([shapely.Point(5e5, 4.3e6).wkb], object)
        pyogrio.raw.write(
            "in.gpkg",
            wkb,
            [np.array([7])],
            ["n"],
            layer=name,
            crs="EPSG:5255",
            geometry_type="Point",
        )
    cli("transform", "in.gpkg", "--to", "TUREF", "-o", "out.gpkg")
    assert [read("out.gpkg", layer=name)[2][0].x for name in "ab"] == [33, 33]
    assert "--layer" in cli("transform", "in.gpkg", "--to", "TUREF", status=2).err
