"""Every column comes through, text stays text, and nothing describes the old CRS."""

import cmath
import json
import math
import sqlite3
from pathlib import Path

import ezdxf
import geopandas
import pyarrow as pa
import pyarrow.parquet
import pyogrio
import pyproj
import pytest
import shapely
from ezdxf.math import Vec3

from tests.support import close

ZONES = ["--from", "EPSG:5255", "--to", "EPSG:5254"]
WAY = pyproj.Transformer.from_crs(5255, 5254, always_xy=True)
HERE = (380_000, 4_420_000)


def geopackage(script="", **options):
    points = geopandas.GeoDataFrame(
        {"name": ["A", "B"]}, geometry=[shapely.Point(HERE)] * 2, crs=5255
    )
    points.to_file("a.gpkg", layer="a", SPATIAL_INDEX="NO", **options)
    database = sqlite3.connect("a.gpkg")
    database.executescript(script)
    database.close()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "value"),
    [
        *((kind, "çayır") for kind in ("character varying(30)", "VARCHAR", "NCHAR(5)", "CLOB", "")),
        ("NUMERIC(10, 2)", 1.25),
        ("BIGINT", 2**60 + 1),
        *(("INTEGER", "n/a"), ("INTEGER", 2.5), ("REAL", "1,5"), ("BOOLEAN", "no")),
    ],
)
def test_a_geopackage_column_of_any_type(cli, kind, value):
    geopackage(f"""ALTER TABLE a ADD cover {kind}; ALTER TABLE a ADD last TEXT;
        UPDATE a SET cover = {value!r} WHERE name = 'B';""")
    run = cli("transform", "a.gpkg", *ZONES, "--strict", "-o", "b.gpkg")
    _, table = pyogrio.read_arrow("b.gpkg")
    assert table.column_names[:3] == ["name", "cover", "last"]
    assert table["cover"].to_pylist() == [None, value]
    assert "Warning" not in run.err


@pytest.mark.filterwarnings("ignore:Invalid content")  # GDAL says so too
def test_a_date_that_gdal_cannot_read_stays_as_written(cli):
    geopackage("""ALTER TABLE a ADD typed DATE; ALTER TABLE a ADD good DATE;
        UPDATE a SET typed = '31.01.2020', good = '2020-01-31' WHERE name = 'B';""")
    cli("transform", "a.gpkg", *ZONES, "-o", "b.gpkg")
    _, table = pyogrio.read_arrow("b.gpkg")
    assert table["typed"].to_pylist() == [None, "31.01.2020"]
    assert table["good"].to_pylist()[1].isoformat() == "2020-01-31"


def test_labels_within_a_collections_metadata_are_left_out(cli):
    point = {"type": "Feature", "geometry": {"type": "Point", "coordinates": [32, 39]}}
    metadata = {"crs": "EPSG:4326", "bbox": [32, 39, 32, 39], "title": "Wells"}
    document = {"type": "FeatureCollection", "metadata": metadata, "features": [point]}
    Path("a.geojson").write_text(json.dumps(document))
    run = cli("transform", "a.geojson", "--to", "EPSG:3857", "-o", "b.geojson")
    assert json.loads(Path("b.geojson").read_text())["metadata"] == {"title": "Wells"}
    assert "metadata.crs, metadata.bbox" in run.err


@pytest.mark.parametrize(
    "script",
    [
        "ALTER TABLE a ADD centre POINT; UPDATE a SET centre = geom;",
        """CREATE TABLE centre (id INTEGER PRIMARY KEY, n TEXT); INSERT INTO centre VALUES (1, 'x');
        INSERT INTO gpkg_contents (table_name, data_type) VALUES ('centre', 'attributes');""",
    ],
)
def test_losing_a_column_fails_strict(cli, script):
    geopackage(script)
    assert "centre" in cli("transform", "a.gpkg", *ZONES).err
    assert "losing a column" in cli("transform", "a.gpkg", *ZONES, "--strict", status=2).err


def test_a_shapefile_without_attributes_fails_strict(cli):
    geopandas.GeoSeries([shapely.Point(HERE)], crs=5255).to_file("a.shp")
    Path("a.dbf").unlink()
    assert "losing a column" in cli("transform", "a.shp", *ZONES, "--strict", status=2).err


@pytest.mark.slow
@pytest.mark.parametrize(("codec", "name"), [("cp932", "基準点"), ("gbk", "控制点")])
def test_east_asian_text_that_states_no_encoding(cli, codec, name):
    points = geopandas.GeoDataFrame({"name": [name]}, geometry=[shapely.Point(HERE)], crs=5255)
    points.to_file("a.shp", encoding=codec)
    Path("a.cpg").unlink()
    assert name in cli("transform", "a.shp", *ZONES).out
    tags = [0, "SECTION", 2, "ENTITIES", 0, "TEXT", 10, HERE[0], 20, HERE[1], 1, name, 0, "ENDSEC"]
    Path("a.dxf").write_text("".join(f"{tag}\n" for tag in [*tags, 0, "EOF"]), codec)
    cli("transform", "a.dxf", *ZONES, "-o", "b.dxf")
    assert list(geopandas.read_file("b.dxf").Text) == [name]


def test_a_geopackages_metadata(cli):
    true = {"SOURCE": "survey of 2020"}
    geopackage(layer_metadata=true | {"DESCRIPTION": "In EPSG:5255", "EXTENT": "0 0 1 1"})
    assert "DESCRIPTION" in cli("transform", "a.gpkg", *ZONES, "-o", "b.gpkg").err
    assert pyogrio.read_info("b.gpkg")["layer_metadata"] == true
    cli("transform", "a.gpkg", "--to", "EPSG:5255", "-o", "c.gpkg")
    assert "EXTENT" in pyogrio.read_info("c.gpkg")["layer_metadata"]


def test_a_collections_members(cli):
    box = {"bbox": [*HERE, *HERE]}
    feature = {"type": "Feature", "geometry": {"type": "Point", "coordinates": HERE, **box}, **box}
    stale = {"srid": 5255, "xy_coordinate_resolution": 0.01, "extent": HERE, **box}
    document = {"type": "FeatureCollection", "name": "site", "features": [feature], **stale}
    Path("a.json").write_text(json.dumps(document))
    cli("transform", "a.json", *ZONES, "-o", "b.json")
    text = Path("b.json").read_text()
    assert set(json.loads(text)) == {"type", "name", "crs", "features"} and "bbox" not in text


def test_boxes_that_geoparquet_does_not_declare(cli):
    box = dict(zip(("xmin", "ymin", "xmax", "ymax"), HERE * 2, strict=True))
    table = pa.table({"bbox": [box], "geometry": [shapely.Point(HERE).wkb]})
    pyarrow.parquet.write_table(table, "a.parquet")
    cli("transform", "a.parquet", *ZONES, "-o", "b.geoparquet")
    assert pyarrow.parquet.read_table("b.geoparquet").column_names == ["geometry"]


@pytest.mark.parametrize(
    ("name", "sidecars"),
    [
        ("b.shp", ["b.qpj", "b.qmd", "b.shp.xml", "b.qix"]),
        ("b.dxf", ["b.prj", "b.wld"]),
        ("b.gpkg", ["b.gpkg-wal", "b.qmd"]),
    ],
)
def test_the_sidecars_of_a_replaced_file(cli, name, sidecars):
    geopackage()
    for each in name, *sidecars:
        Path(each).write_text("old")
    cli("transform", "a.gpkg", *ZONES, "-o", name, "--overwrite")
    assert not any(Path(each).exists() for each in sidecars)


def test_the_sidecar_of_another_file_stays(cli):
    geopackage()
    for name in "b.shp", "b.dxf", "b.dxf":
        cli("transform", "a.gpkg", *ZONES, "-o", name, "--overwrite")
    assert pyogrio.read_info("b.shp")["crs"] == "EPSG:5254"


def moved(cli, drawing):
    drawing.modelspace().add_point(HERE)
    drawing.saveas("a.dxf")
    cli("transform", "a.dxf", *ZONES, "-o", "b.dxf")
    result = ezdxf.readfile("b.dxf")
    assert not result.audit().has_errors
    return result


def test_a_drawings_objects_and_variables(cli):
    drawing = ezdxf.new("R2010")
    drawing.modelspace().new_geodata().coordinate_system_definition = "OLD_SYSTEM"
    drawing.rootdict.add_xrecord("ESRI_PRJ").extend([(1, "OLD_SYSTEM")])
    drawing.rootdict.add_xrecord("SITE").extend([(1, 'PROJCS["OLD_SYSTEM"]')])
    drawing.rootdict.add_xrecord("AUTHOR").extend([(1, "kept")])
    drawing.header.custom_vars.append("Grid", "EPSG:5255 OLD_SYSTEM")
    drawing.header["$NORTHDIRECTION"] = 0.02
    drawing.header["$INSBASE"] = drawing.header["$UCSORG"] = (*HERE, 0)
    drawing.ucs.new("site", dxfattribs={"origin": HERE})
    result = moved(cli, drawing)
    assert "OLD_SYSTEM" not in Path("b.dxf").read_text() and "AUTHOR" in result.rootdict
    assert not result.header.get("$NORTHDIRECTION") and not any(result.header["$UCSORG"])
    points = [result.header[name] for name in ("$INSBASE", "$LIMMIN", "$EXTMAX")]
    for point in *points, result.ucs.get("site").dxf.origin:
        close(Vec3(point).xyz[:2], WAY.transform(*HERE), 1e-6)


def test_a_viewport_shows_what_it_showed(cli):
    drawing = ezdxf.new("R2010")
    paper = drawing.layout("Layout1")
    paper.page_setup()
    before = paper.add_viewport((100, 100), (80, 60), HERE, 120)
    drawing.views.new("site", dxfattribs={"center": HERE, "height": 120, "direction": (0, 0, 1)})
    result = moved(cli, drawing)
    main, after = result.layout("Layout1").query("VIEWPORT")
    corner = (HERE[0] + 50, HERE[1] + 40)
    on_paper = after.get_transformation_matrix().transform(WAY.transform(*corner))
    close(on_paper.xyz, before.get_transformation_matrix().transform(corner).xyz, 1e-3)
    assert main.dxf.view_center_point == paper.main_viewport().dxf.view_center_point
    view = result.views.get("site").dxf
    seen = complex(*view.center.vec2) * cmath.rect(1, -math.radians(view.view_twist))
    close([seen.real, seen.imag], WAY.transform(*HERE), 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    "text", [r"\U+0041", r"C:\U+zz \M+182A0", "é и ğ 点 😀", "基準点 表", "%%d ^J"]
)
def test_text_stays_text_in_a_drawing(cli, text):
    feature = {"type": "Feature", "properties": {"text": text}}
    feature["geometry"] = {"type": "Point", "coordinates": HERE}
    Path("a.json").write_text(json.dumps(feature))
    cli("transform", "a.json", *ZONES, "-o", "a.dxf")
    cli("transform", "a.dxf", *ZONES, "-o", "b.gpkg")
    assert list(geopandas.read_file("b.gpkg").text.dropna()) == [text]
    if "基" in text:  # GDAL reads no escapes in a text of one line
        assert list(geopandas.read_file("a.dxf").Text.dropna()) == [text]


@pytest.mark.slow
@pytest.mark.parametrize("output", ["b.dxf", "b.gpkg"])
@pytest.mark.parametrize(
    "tags",
    [
        ["LWPOLYLINE", 90, 2, 70, 0, 10, HERE[0], 20, HERE[1], 10, HERE[0] + 9, 20, HERE[1]],
        [
            "LWPOLYLINE",
            100,
            "AcDbEntity",
            38,
            420,
            10,
            HERE[0],
            20,
            HERE[1],
            10,
            HERE[0] + 9,
            20,
            HERE[1],
        ],
        ["MTEXT", 10, HERE[0], 20, HERE[1], 40, 2, 1, "A"],
        ["ELLIPSE", 10, HERE[0] - 5, 20, HERE[1], 11, 5, 21, 0, 40, 0.5, 41, 0, 42, 1],
    ],
)
def test_entities_without_subclass_markers(cli, tags, output):
    tags = [0, "SECTION", 2, "ENTITIES", 0, *tags, 8, "site", 0, "ENDSEC", 0, "EOF"]
    Path("a.dxf").write_text("".join(f"{tag}\n" for tag in tags))
    cli("transform", "a.dxf", *ZONES, "--strict", "-o", output)
    found = geopandas.read_file(output).rename(columns=str.lower)
    assert list(found.layer) == ["site"]
    assert (found.get_coordinates(include_z=True).z == 420).all() == (420 in tags)
    assert found.geometry[0].distance(shapely.Point(WAY.transform(*HERE))) < 1e-3


def test_the_place_of_json_fg_does_not_stay_behind(cli):
    place = {"type": "Point", "coordinates": HERE}
    feature = {"type": "Feature", "properties": {}, "place": place, "geometry": None}
    document = {"type": "FeatureCollection", "coordRefSys": "[EPSG:5255]", "features": [feature]}
    command = "transform", "in.geojson", "--to", "EPSG:3857", "-o", "out.geojson"
    Path("in.geojson").write_text(json.dumps(document))
    assert "only under 'place'" in cli(*command, status=2).err
    feature["geometry"] = {"type": "Point", "coordinates": [31.6, 39.9]}
    Path("in.geojson").write_text(json.dumps(document))
    assert "'place' is left out" in cli(*command).err
    written = Path("out.geojson").read_text()
    assert "place" not in written and "coordRefSys" not in written
