import contextlib
import io
import json
import sqlite3
import struct
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
import pyproj
import pytest
import shapely

import isocol
from isocol.io.vectors.geometry import transform_geometries
from tests.support import DATA, close

FILES = DATA / "vector-files"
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


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "message"), [("a.shp", ".prj cannot"), ("a.kml", "only WGS 84"), ("a.dwg", "format")]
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


def features(path, **options):
    """As GDAL reads them."""
    with warnings.catch_warnings(action="ignore"):  # pyogrio has no name for a type with M
        _, table, shapes = read(path, **options)
    return table.to_pylist(), shapes


def ordinates(shapes):
    return shapely.get_coordinates(shapes, include_z=True, include_m=True)


def by_proj(source, target, points):
    way = pyproj.Transformer.from_crs(source, target, always_xy=True)
    return np.transpose(way.transform(*np.transpose(points)[:2]))


MEASURED = [
    "POINT ZM (33 39 900 7)",
    "POINT M (33 39 7)",
    "LINESTRING ZM (32 39 800 0, 33 39.5 900 1700000000)",
    "LINESTRING Z (32 39 NaN, 33 39.5 900)",
    "POLYGON M ((30 30 1, 39 30 2, 30 39 3, 30 30 1), (31 31 4, 32 31 5, 31 32 6, 31 31 4))",
    "GEOMETRYCOLLECTION ZM (POINT ZM (33 39 1 2), MULTIPOINT ZM ((34 39 3 4)))",
    "MULTIPOINT ((33 39), (34 40))",
    "POINT EMPTY",
]


def test_geometries_keep_their_kinds_and_ordinates():
    before = np.append(shapely.from_wkt(MEASURED), None)
    after = transform_geometries(before, lambda x, y, z: (x + 1, 2 * y, z))
    expected = (ordinates(before) + np.array([1, 0, 0, 0])) * [1, 2, 1, 1]
    np.testing.assert_array_equal(ordinates(after), expected)
    for kind in shapely.get_type_id, shapely.has_z, shapely.has_m:
        np.testing.assert_array_equal(kind(after), kind(before))


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["shp", "zip", "gpkg", "geoparquet", "parquet", "geojson"])
def test_z_and_m_survive(cli, suffix):
    _, shapes = features(FILES / "zm.shp")
    cli("transform", FILES / "zm.shp", "--to", "EPSG:5254", "-o", f"a.{suffix}")
    found = pd.read_csv(io.StringIO(cli("transform", f"a.{suffix}", "--to", "EPSG:5255").out))
    close(found.iloc[:, -4:], ordinates(shapes)[:, [2, 3, 0, 1]], 2e-4)
    if suffix in ("shp", "zip", "gpkg"):
        moved = ordinates(features(f"a.{suffix}")[1])
        close(moved, np.c_[by_proj(5255, 5254, ordinates(shapes)), ordinates(shapes)[:, 2:]], 1e-4)


@pytest.mark.parametrize("suffix", ["kml", "gpx", "dxf"])
def test_a_format_without_m_says_so(cli, suffix):
    run = cli("transform", FILES / "zm.shp", "--to", "EPSG:4326", "-o", f"a.{suffix}")
    assert "no place for M" in run.err


@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "kml", "kmz", "gpx", "shp"])
def test_names_and_heights_come_from_a_list_and_none_is_invented(cli, suffix):
    Path("a.csv").write_text("code,lon,lat,Kot,Ad\nx,33,39,912.4,A<&>\ny,34,39,,B\n")
    run = cli("transform", "a.csv", "--to", "EPSG:4326", "-o", f"a.{suffix}")
    rows, shapes = features(f"a.{suffix}")
    name = {"kml": "Name", "kmz": "Name", "gpx": "name"}.get(suffix, "Ad")
    assert [row[name] for row in rows] == ["A<&>", "B"]
    if suffix in ("gpx", "shp"):
        assert [row["ele" if suffix == "gpx" else "z"] for row in rows] == [912.4, None]
    else:
        np.testing.assert_array_equal(shapely.get_z(shapes), [912.4, np.nan])
    assert ("or at none" in run.err) == (suffix == "shp")


def test_heights_in_feet_become_metres(cli):
    Path("a.csv").write_text("E,N,Elev (ft)\n6480321.12,1850123.45,1000\n")
    cli("transform", "a.csv", "--from", "EPSG:2229", "--to", "EPSG:4326", "-o", "a.kml")
    assert features("a.kml")[1][0].z == 304.8


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "shp", "kml", "gpx", "parquet", "xlsx"])
@pytest.mark.parametrize("number", [2**53 + 1, 2**63 - 1, 2**64 + 1])
def test_large_integers_keep_every_digit(cli, suffix, number):
    point = {"type": "Point", "coordinates": [33, 39]}
    document = {"type": "Feature", "properties": {"parcel": number}, "geometry": point}
    Path("in.geojson").write_text(json.dumps(document))
    cli("transform", "in.geojson", "--to", "EPSG:4326", "-o", f"a.{suffix}")
    assert str(number) in cli("transform", f"a.{suffix}", "--to", "turkey-cp").out


def test_a_geopackage_keeps_its_keys_and_plain_tables(cli):
    parcels = pa.table({"parcel_id": [101, 205], "shape": [shapely.Point(5e5, 4.3e6).wkb] * 2})
    located = {"geometry_name": "shape", "geometry_type": "Point", "crs": "EPSG:5255"}
    pyogrio.write_arrow(parcels, "in.gpkg", layer="parcels", FID="parcel_id", **located)
    pyogrio.write_arrow(pa.table({"parcel": [205], "use": ["yard"]}), "in.gpkg", layer="uses")
    cli("transform", "in.gpkg", "--to", "TUREF", "-o", "out.gpkg")
    with contextlib.closing(sqlite3.connect("out.gpkg")) as database:
        query = "SELECT parcels.rowid, use FROM parcels JOIN uses ON parcel = parcel_id"
        assert list(database.execute(query)) == [(205, "yard")]
    run = cli("transform", "in.gpkg", "--to", "TUREF")
    assert run.out.splitlines()[1].startswith("101,33.0") and "plain tables" in run.err


def test_a_field_called_fid_is_kept(cli):
    cli("transform", FILES / "fid.shp", "--to", "TUREF", "-o", "a.gpkg")
    assert [row["fid"] for row in features("a.gpkg")[0]] == [7, 7]


@pytest.mark.parametrize("options", [["--strict"], ["--encoding", "cp1254"]])
def test_a_shapefile_that_states_no_encoding(cli, options):
    printed = cli("transform", FILES / "cp1254.shp", "--to", "TUREF", *options).out
    assert "Çınar Şişli" in printed and "İğdeli" in printed


@pytest.mark.parametrize(
    ("name", "source", "point"),
    [
        ("point.kmz", 4326, (32.85, 39.92)),
        ("geo.parquet", 4326, (32.85, 39.92)),
        ("shapefile.zip", 5255, (483974.059, 4422606.237)),
    ],
)
def test_archives_and_geoparquet_open(cli, name, source, point):
    found = pd.read_csv(io.StringIO(cli("transform", FILES / name, "--to", "EPSG:3857").out))
    close(found[["easting", "northing"]][:1], by_proj(source, 3857, [point]), 1e-4)


def test_geoparquet_states_its_new_crs(cli):
    cli("transform", FILES / "geo.parquet", "--to", "EPSG:3857", "-o", "a.parquet")
    table = pq.read_table("a.parquet")
    about = json.loads(table.schema.metadata[b"geo"])["columns"]["geometry"]
    assert pyproj.CRS(about["crs"]).to_epsg() == 3857
    assert table.drop_columns("geometry") == pq.read_table(FILES / "geo.parquet").select([0, 1, 2])
    close(about["bbox"], shapely.total_bounds(shapely.from_wkb(table["geometry"].to_pylist())), 0)


@pytest.mark.parametrize(
    "cell",
    [
        '"LINESTRING (32 39, 33 39.5)"',
        '"SRID=5252;LineString(32 39,33 39.5)"',
        '"COMPOUNDCURVE ((32 39, 33 39.5))"',
        shapely.from_wkt("LINESTRING (32 39, 33 39.5)").wkb_hex,
    ],
)
def test_a_column_of_geometries_is_replaced(cli, cell):
    run = cli("transform", "--to", "EPSG:5255", stdin=f"a,shape,b\n35.5,{cell},39.5\n".encode())
    (row,) = pd.read_csv(io.StringIO(run.out)).itertuples(index=False)
    assert (row.a, row.b) == (35.5, 39.5)
    expected = by_proj(5252, 5255, [(32, 39), (33, 39.5)])
    close(shapely.get_coordinates(shapely.from_wkt(row.shape)), expected, 1e-4)


@pytest.mark.parametrize(
    ("text", "share"),
    [
        ("CIRCULARSTRING (499900 4300000, 500000 4300100, 500100 4300000)", 0.5),
        ("CIRCULARSTRING (499900 4300000, 500000 4299900, 500000 4300100)", 0.75),
        ("CURVEPOLYGON (CIRCULARSTRING (499900 4300000, 500100 4300000, 499900 4300000))", 1),
    ],
)
def test_arcs_become_segments_within_a_millimetre(cli, text, share):
    run = cli(
        "transform", "--from", "EPSG:5255", "--to", "EPSG:5255", stdin=f"wkt\n{text}".encode()
    )
    shape = shapely.from_wkt(pd.read_csv(io.StringIO(run.out)).wkt.item())
    vertices = shapely.get_coordinates(shape) - (500_000, 4_300_000)
    close(np.hypot(*vertices.T), 100, 1e-4)
    close(np.hypot(*(vertices[1:] + vertices[:-1]).T / 2), 100, 1.1e-3)
    close(shape.length, share * 200 * np.pi, 0.01)
    assert "segments" in run.err


def test_an_arc_in_a_geopackage(cli):
    arc = struct.pack("<BII6d", 1, 8, 3, 499_900, 43e5, 5e5, 4_300_100, 500_100, 43e5)
    pyogrio.raw.write(
        "a.gpkg", np.array([arc], object), [], [], crs="EPSG:5255", geometry_type="Unknown"
    )
    assert "segments" in cli("transform", "a.gpkg", "--to", "EPSG:5255", "-o", "b.gpkg").err
    close(features("b.gpkg")[1][0].length, 100 * np.pi, 0.01)


TRACK = """<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1"><trk><name>T</name><trkseg>
<trkpt lat="39.92" lon="32.85"><ele>900</ele><time>2024-05-01T10:00:00Z</time><sat>9</sat></trkpt>
<trkpt lat="39.93" lon="32.86"><time>2024-05-01T10:05:00Z</time></trkpt></trkseg></trk></gpx>"""


@pytest.mark.slow
@pytest.mark.parametrize("through", ["gpx", "geojson", "gpkg", "kmz", "csv"])
def test_a_track_keeps_its_times_and_gains_no_height(cli, through):
    Path("in.gpx").write_text(TRACK)
    run = cli("transform", "in.gpx", "--to", "EPSG:4326", "-o", f"a.{through}")
    cli("transform", f"a.{through}", "--to", "EPSG:4326", "-o", "out.gpx")
    rows, _ = features("out.gpx", layer="track_points")
    assert [(row["ele"], row["time"].minute) for row in rows] == [(900, 0), (None, 5)]
    assert rows[0]["sat"] == 9 if through == "gpx" else "--layer track_points" in run.err


def test_the_times_of_a_kml_track(cli):
    Path("a.kml").write_text(
        "<kml><Placemark><gx:Track><when>2024-05-01T10:00:00Z</when><when>2024-05-01T10:05:00Z"
        "</when><gx:coord>33 39 9</gx:coord><gx:coord>34 39 9</gx:coord></gx:Track>"
        "</Placemark></kml>"
    )
    cli("transform", "a.kml", "--to", "EPSG:4326", "-o", "a.gpx")
    assert [row["time"].minute for row in features("a.gpx", layer="track_points")[0]] == [0, 5]


def test_a_bare_ring_in_kml_is_a_line(cli):
    ring = "<LinearRing><coordinates>33,39 34,39 34,40 33,39</coordinates></LinearRing>"
    Path("a.kml").write_text(f"<kml><Placemark>{ring}</Placemark></kml>")
    printed = cli("transform", "a.kml", "--to", "EPSG:4326").out
    assert "LINESTRING (33 39, 34 39, 34 40, 33 39)" in printed


def test_an_empty_point_is_kept(cli):
    printed = cli("transform", "--to", "TUREF", stdin=b"wkt\nPOINT (33 39)\nPOINT EMPTY").out
    assert printed.splitlines()[2] == "POINT EMPTY,,"


def test_a_malformed_feature_is_reported_and_kept(cli):
    collection({"type": "Point", "coordinates": [33, 39]}, {"type": "Point", "coordinates": [33]})
    run = cli("transform", "in.geojson", "--to", "turkey-cp", "--where", "count=3")
    assert "feature 2: its geometry is not valid" in run.err and len(run.out.splitlines()) == 3
    assert "feature 2" in cli("design", "in.geojson", "--strict", status=2).err


def test_points_of_two_kinds_make_one_shapefile(cli):
    text = b"wkt\nPOINT (33 39)\nMULTIPOINT ((33 39), (34 39))"
    cli("transform", "--to", "TUREF", "-o", "a.shp", stdin=text)
    assert shapely.get_num_geometries(features("a.shp")[1]).tolist() == [1, 2]


def test_a_part_without_a_height_gains_none_in_kml(cli):
    collection({"type": "MultiPoint", "coordinates": [[33, 39, 5], [34, 39]]})
    cli("transform", "in.geojson", "--to", "EPSG:4326", "-o", "a.kml")
    cli("transform", "a.kml", "--to", "EPSG:4326", "-o", "a.geojson")
    (feature,) = json.loads(Path("a.geojson").read_text("utf-8"))["features"]
    assert feature["geometry"]["coordinates"] == [[33, 39, 5], [34, 39]]


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["gpkg", "zip", "geoparquet", "kmz", "gpx", "geojson"])
def test_a_truncated_file_gets_one_line(cli, suffix):
    cli("transform", FILES / "point.kmz", "--to", "EPSG:4326", "-o", path := Path(f"a.{suffix}"))
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    last = cli("transform", path, "--to", "turkey-cp", status=2).err.splitlines()[-1]
    assert last.startswith("Error") and ("truncated" in last or "damaged" in last)


def test_what_a_new_geopackage_lacks_is_said(cli):
    cli("transform", FILES / "point.kmz", "--to", "EPSG:4326", "-o", "in.gpkg")
    located = {"geometry_name": "shape", "geometry_type": "Polygon", "crs": "EPSG:4326"}
    empty = pa.table({"n": pa.array([], pa.int64()), "shape": pa.array([], pa.binary())})
    pyogrio.write_arrow(empty, "in.gpkg", layer="planned", **located)
    with contextlib.closing(sqlite3.connect("in.gpkg")) as database:
        database.executescript("""
            CREATE TABLE uses (id INTEGER PRIMARY KEY, place INTEGER REFERENCES point (fid));
            INSERT INTO uses VALUES (7, 1);
            CREATE VIEW used AS SELECT place FROM uses;
            INSERT INTO gpkg_contents (table_name, data_type)
            VALUES ('uses', 'attributes'), ('used', 'attributes');""")
    notes = cli("transform", "in.gpkg", "--to", "EPSG:5255", "-o", "out.gpkg").err
    assert "(uses) keep their values" in notes and "(used) become tables" in notes
    layers = dict(pyogrio.list_layers("out.gpkg").tolist())
    assert layers == {"point": "Point", "planned": "Polygon", "uses": None, "used": None}
    with contextlib.closing(sqlite3.connect("out.gpkg")) as database:
        assert list(database.execute("SELECT * FROM uses")) == [(7, 1)]


def test_kml_keeps_its_times_as_written_and_its_altitude_modes(cli):
    Path("in.kml").write_text(
        """<kml><Document>
        <Placemark><name>a</name><TimeStamp><when>2020-01-02T03:04:05+03:00</when></TimeStamp>
        <Point><extrude>1</extrude><altitudeMode>absolute</altitudeMode>
        <coordinates>33,39,5</coordinates></Point></Placemark>
        <Placemark><name>b</name><TimeSpan><begin>1997</begin></TimeSpan>
        <ExtendedData><Data name="end"><value>Main Street</value></Data></ExtendedData>
        <LineString><tessellate>1</tessellate><coordinates>33,39 34,39</coordinates></LineString>
        </Placemark></Document></kml>"""
    )
    cli("transform", "in.kml", "--to", "EPSG:4326", "-o", "out.kml")
    written = Path("out.kml").read_text()
    for element in "<when>2020-01-02T03:04:05+03:00<", "<begin>1997<", "<altitudeMode>absolute<":
        assert element in written
    for name in "in.kml", "out.kml":
        run = cli("transform", name, "--to", "EPSG:4326")
        rows = pd.read_csv(io.StringIO(run.out), dtype=str, keep_default_na=False)
        assert rows[["timestamp", "begin", "end", "tessellate"]].to_numpy().tolist() == [
            ["2020-01-02T03:04:05+03:00", "", "", ""],
            ["", "1997", "Main Street", "1"],
        ]
