"""Formats that only GDAL knows are read, and FlatGeobuf and GeoJSON sequences are written."""

import json
import shutil
from pathlib import Path

import geopandas
import numpy as np
import pyarrow as pa
import pyogrio
import pytest
import shapely

import isocol
from isocol.inputs.arguments import as_region
from isocol.inputs.weight_options import WeightOptions
from isocol.inputs.weights import read_places
from isocol.io.vectors import read_layers, wkb
from isocol.io.vectors.parsing import _WktReader
from tests.support import close

SHAPES = [shapely.box(5e5, 43e5, 5.1e5, 43.1e5), shapely.box(4e5, 44e5, 4.1e5, 44.1e5)]
PARCELS = geopandas.GeoDataFrame({"name": ["A", "B"]}, geometry=SHAPES, crs=32636)
VIRTUAL = """<OGRVRTDataSource><OGRVRTLayer name="in">
<SrcDataSource relativeToVRT="1">{}</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"""


def check(cli, name):
    cli("transform", name, "--to", "EPSG:4326", "-o", "out.gpkg", "--strict")
    found = geopandas.read_file("out.gpkg").sort_values("name")
    close(found.bounds, PARCELS.to_crs(4326).bounds, 2e-7)  # MapInfo rounds to a centimetre
    assert found.name.tolist() == ["A", "B"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("suffix", "driver"),
    [
        *((suffix, None) for suffix in ("fgb", "gml", "tab", "mif")),
        ("sqlite", "SQLite"),
        ("gmt", "OGR_GMT"),
        ("gdb", "OpenFileGDB"),
    ],
)
def test_a_format_is_read_and_nothing_is_left_beside_it(cli, tmp_path, suffix, driver):
    PARCELS.to_file(f"in.{suffix}", driver=driver, layer="parcels")
    Path("in.xsd").unlink(missing_ok=True)
    before = set(tmp_path.iterdir())
    check(cli, f"in.{suffix}")
    assert set(tmp_path.iterdir()) - before == {tmp_path / "out.gpkg"}


@pytest.mark.parametrize(("name", "driver"), [("in.gdb", "OpenFileGDB"), ("in.tab", None)])
def test_in_a_zip_archive(cli, name, driver):
    Path("folder").mkdir()
    PARCELS.to_file(f"folder/{name}", driver=driver, layer="parcels")
    check(cli, shutil.make_archive("a", "zip", "folder"))


def test_a_geodatabase_keeps_its_keys_and_tables_and_serves_as_a_region(cli):
    PARCELS.to_file("in.gdb", driver="OpenFileGDB", layer="parcels")
    pyogrio.write_dataframe(PARCELS[["name"]], "in.gdb", "owners", "OpenFileGDB", append=True)
    cli("transform", "in.gdb", "--to", "TUREF", "-o", "a.gpkg")
    assert pyogrio.read_info("a.gpkg", layer="parcels")["fid_column"] == "OBJECTID"
    assert pyogrio.read_info("a.gpkg", layer="owners")["features"] == 2
    assert "plain tables" in cli("transform", "in.gdb", "--to", "TUREF").err
    assert "turkey-cp" in str(isocol.compare(["turkey-cp"], "in.gdb"))


def test_json_fg_without_geojson_geometries(cli):
    PARCELS.to_file("a.json", driver="JSONFG", WRITE_GEOMETRY="NO")
    check(cli, "a.json")


def test_esri_json(cli):
    features = [
        {"attributes": {"name": name}, "geometry": {"rings": [list(shape.exterior.coords)]}}
        for name, shape in zip("AB", SHAPES, strict=True)
    ]
    about = {"geometryType": "esriGeometryPolygon", "spatialReference": {"wkid": 32636}}
    fields = [{"name": "name", "type": "esriFieldTypeString"}]
    Path("a.json").write_text(json.dumps(about | {"fields": fields, "features": features}))
    check(cli, "a.json")


def test_a_second_geometry_is_reported(cli):
    point = '<gml:Point srsName="EPSG:4326"><gml:coordinates>{},39</gml:coordinates></gml:Point>'
    own = "".join(f"<{tag}>{point.format(x)}</{tag}>" for tag, x in (("here", 33), ("there", 34)))
    member = f"<gml:featureMember><site>{own}</site></gml:featureMember>"
    Path("a.gml").write_text(
        f'<FeatureCollection xmlns:gml="http://www.opengis.net/gml">{member}</FeatureCollection>'
    )
    fields = "".join(
        f"<GeomPropertyDefn><Name>{tag}</Name><ElementPath>{tag}</ElementPath></GeomPropertyDefn>"
        for tag in ("here", "there")
    )
    Path("a.gfs").write_text(
        "<GMLFeatureClassList><GMLFeatureClass><Name>site</Name><ElementPath>site</ElementPath>"
        f"{fields}</GMLFeatureClass></GMLFeatureClassList>"
    )
    run = cli("transform", "a.gml", "--from", "EPSG:4326", "--to", "EPSG:4326")
    assert "columns there" in run.err and "33.0" in run.out and "34.0" not in run.out


def test_a_virtual_file_may_name_only_local_data(cli):
    PARCELS.to_file("in.fgb")
    Path("a.vrt").write_text(VIRTUAL.format("in.fgb"))
    check(cli, "a.vrt")
    Path("b.vrt").write_text(VIRTUAL.format("/vsimem/in.fgb"))
    Path("c.vrt").write_text(VIRTUAL.format("b.vrt"))
    Path("d.xml").write_text("<OGRWFSDataSource></OGRWFSDataSource>")
    for name in "b.vrt", "c.vrt", "d.xml":
        assert "only local data" in cli("transform", name, "--to", "TUREF", status=2).err


@pytest.mark.parametrize("missing", [10, 200])
def test_a_truncated_file_does_not_pass_for_whole(cli, missing):
    PARCELS.to_file("in.fgb")
    Path("in.fgb").write_bytes(Path("in.fgb").read_bytes()[:-missing])
    run = cli("transform", "in.fgb", "--to", "TUREF", "-o", "a.gpkg", "--strict", status=2)
    assert "damaged" in run.err and not Path("a.gpkg").exists()


def test_a_tab_separated_list_is_still_a_list(cli):
    Path("a.tab").write_text("lon\tlat\n33\t39\n")
    assert "easting" in cli("transform", "a.tab", "--to", "EPSG:32636").out


@pytest.mark.slow
@pytest.mark.parametrize(
    "texts",
    [
        ["POINT ZM (33 39 5 7)", "", "POINT ZM (34 39 6 8)"],
        ["POINT (33 39)", "LINESTRING (33 39, 34 39)"],
        ["LINESTRING Z (33 39 1, 34 39 2)", "MULTILINESTRING ((33 39, 34 39))"],
    ],
)
def test_flatgeobuf_keeps_order_ordinates_and_any_crs(cli, texts):
    Path("a.csv").write_text("n,wkt\n" + "".join(f'{k},"{t}"\n' for k, t in enumerate(texts)))
    cli("transform", "a.csv", "--to", "turkey-cp", "-o", "a.fgb")
    cli("transform", "a.fgb", "--to", "TUREF", "-o", "b.geoparquet")
    (layer,) = read_layers(Path("b.geoparquet"))
    found, expected = (
        shapely.get_coordinates(shapes, include_z=True, include_m=True)
        for shapes in (layer.geometries, shapely.from_wkt([text or None for text in texts]))
    )
    np.testing.assert_allclose(found, expected, atol=1e-8)
    assert [row["n"] for row in layer.rows()] == [str(k) for k in range(len(texts))]


def test_flatgeobuf_refuses_to_lose_heights(cli):
    text = b'wkt\nPOINT Z (33 39 1)\n"LINESTRING (33 39, 34 39)"'
    assert "lose" in cli("transform", "--to", "TUREF", "-o", "a.fgb", stdin=text, status=2).err


@pytest.mark.parametrize("name", ["a.geojsonl", "a.geojsons"])
def test_a_sequence_is_written_in_wgs84_only(cli, name):
    PARCELS.to_file("in.gpkg")
    cli("transform", "in.gpkg", "--to", "EPSG:4326", "-o", name)
    assert pyogrio.read_info(name)["driver"] == "GeoJSONSeq"
    assert Path(name).read_text().count("\x1e") == 2 * name.endswith("s")
    check(cli, name)
    run = cli("transform", "in.gpkg", "--to", "EPSG:5255", "-o", name, "--overwrite", status=2)
    assert "only WGS 84" in run.err


def write_times(name, times):
    field = pa.field("time", pa.string(), metadata={"GDAL:OGR:type": "DateTime"})
    schema = pa.schema([field, pa.field("shape", pa.binary())])
    table = pa.table([times, shapely.to_wkb(SHAPES)], schema=schema)
    pyogrio.write_arrow(
        table, name, geometry_name="shape", geometry_type="Polygon", crs="EPSG:32636"
    )


@pytest.mark.parametrize("suffix", ["fgb", "gml"])
@pytest.mark.parametrize(
    ("zones", "due"),
    [
        (("+03:00", "Z"), ["2020-02-29 09:30:00+00:00", "2020-02-29 12:30:00+00:00"]),
        (("", ""), ["2020-02-29 12:30:00"] * 2),
        (("+03:00", ""), ["2020-02-29T12:30:00+03:00", "2020-02-29T12:30:00"]),
    ],
)
def test_times_keep_their_zones(tmp_path, suffix, zones, due):
    write_times(path := tmp_path / f"in.{suffix}", [f"2020-02-29T12:30:00{z}" for z in zones])
    assert sorted(map(str, read_layers(path)[0].table()["time"].to_pylist())) == sorted(due)


@pytest.mark.parametrize(
    ("code", "wkt"),
    [
        (2**31, "POLYGON Z ((30 40 1, 31 40 2, 31 41 3, 30 40 1))"),
        (1017, "TRIANGLE Z ((30 40 1, 31 40 2, 31 41 3, 30 40 1))"),
        (1016, "TIN Z (TRIANGLE ((30 40 1, 31 40 2, 31 41 3, 30 40 1)))"),
        (1015, "POLYHEDRALSURFACE Z (((30 40 1, 31 40 2, 31 41 3, 30 40 1)))"),
    ],
)
def test_layers_of_surfaces_and_of_mixed_geometries_with_z(cli, monkeypatch, code, wkt):
    monkeypatch.setitem(pyogrio._geometry.GEOMETRY_TYPE_CODES, "wanted", code)
    table = pa.table({"shape": [wkb.write(_WktReader(wkt).tree())]})
    pyogrio.write_arrow(
        table, "in.fgb", geometry_name="shape", geometry_type="wanted", crs="EPSG:4326"
    )
    cli("transform", "in.fgb", "--to", "EPSG:32636", "-o", "out.gpkg")
    found = geopandas.read_file("out.gpkg").to_crs(4326).get_coordinates(include_z=True)
    close(found, [[30, 40, 1], [31, 40, 2], [31, 41, 3], [30, 40, 1]], 1e-9)


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
def test_a_layer_without_a_crs_and_without_any_geometry_is_refused(cli):
    empty = geopandas.GeoDataFrame({"name": ["A"]}, geometry=[None])
    empty.to_file("in.fgb", SPATIAL_INDEX="NO")
    run = cli("transform", "in.fgb", "--to", "EPSG:32636", "-o", "out.gpkg", status=2)
    assert "No feature" in run.err


def test_the_reason_why_gdal_refuses_a_file_is_given(cli):
    PARCELS.to_file("in.fgb")
    Path("in.fgb").write_bytes(b"fgb\2" + Path("in.fgb").read_bytes()[4:])
    run = cli("transform", "in.fgb", "--to", "EPSG:4326", "-o", "out.gpkg", status=2)
    assert "version 2" in run.err


@pytest.mark.filterwarnings("ignore:Measured")
@pytest.mark.parametrize("z", ["", "7"])
def test_a_shapefile_takes_m_at_only_some_features(cli, z):
    lines = (
        f"LINESTRING {'Z' * bool(z)}M (30 40 {z} 5, 31 41 {z} 6)",
        f"LINESTRING (30 40 {z}, 32 42 {z})",
    )
    Path("in.csv").write_text("name,wkt\n" + "".join(f'a,"{line}"\n' for line in lines))
    cli("transform", "in.csv", "--from", "EPSG:4326", "--to", "EPSG:32636", "-o", "out.shp")
    m = shapely.get_coordinates(read_layers(Path("out.shp"))[0].geometries, include_m=True)[:, 2]
    assert m[:2].tolist() == [5, 6] and not (m[2:] > -1e38).any()


@pytest.mark.parametrize(("name", "driver"), [("in.gml", None), ("in.gdb", "OpenFileGDB")])
def test_weights_are_recognised_by_their_content(tmp_path, name, driver):
    PARCELS.assign(population=[3.0, 4.0]).to_file(tmp_path / name, driver=driver, layer="a")
    places = read_places(tmp_path / name, as_region((30, 38, 35, 41)), WeightOptions())
    assert places.names.tolist() == ["A", "B"] and places.are_people


def test_openstreetmap_with_nodes_out_of_order_loses_no_way(tmp_path):
    nodes = "".join(f'<node id="{k}" lon="3{k}" lat="4{k}"/>' for k in (2, 1, 3))
    way = '<way id="1"><nd ref="1"/><nd ref="2"/><nd ref="3"/><tag k="highway" v="path"/></way>'
    (path := tmp_path / "in.osm").write_text(f'<osm version="0.6">{nodes}{way}</osm>')
    (lines,) = read_layers(path)
    close(shapely.get_coordinates(lines.geometries), [[31, 41], [32, 42], [33, 43]], 1e-9)


def gml_text():
    PARCELS.assign(name=["A", "Şişli"]).to_file("in.gml")
    return Path("in.gml").read_text("utf-8")


@pytest.mark.parametrize("codec", ["windows-1254", "ISO-8859-9", "utf-16"])
def test_gml_is_read_in_the_encoding_that_it_declares(cli, codec):
    Path("in.gml").write_bytes(gml_text().replace("utf-8", codec).encode(codec))
    assert "Şişli" in cli("transform", "in.gml", "--to", "EPSG:4326").out


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda data: data[:-60], "truncated"),
        (lambda data: data.replace("ş".encode(), b"\xfe"), "not valid UTF-8"),
        (lambda data: data.replace("ş".encode(), b" & "), "not valid XML"),
    ],
)
def test_damaged_gml_is_refused_and_not_read_in_part(cli, damage, message):
    Path("in.gml").write_bytes(damage(gml_text().encode()))
    assert message in cli("transform", "in.gml", "--to", "EPSG:4326", status=2).err
