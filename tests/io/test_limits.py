"""A small file that would expand beyond any machine is refused before it is expanded."""

import json
import sqlite3
import zipfile
from pathlib import Path

import ezdxf
import openpyxl
import pyarrow as pa
import pyarrow.parquet
import pytest
import shapely

from isocol.io.common import limits

ZONES = ["--from", "EPSG:5255", "--to", "EPSG:5254"]
HERE = (380_000, 4_420_000)
POINT = "<Point><coordinates>33,39</coordinates></Point>"
KML = "<kml><Placemark><name>{}</name>" + POINT + "</Placemark></kml>"


def refusal(cli, name, output="out.gpkg"):
    error = cli("transform", name, *ZONES, "-o", output, status=2).err
    assert not Path(output).exists()
    return error


def nested(drawing, depth, copies):
    drawing.blocks.new("b0").add_line((0, 0), (1, 1))
    for k in range(depth):
        block = drawing.blocks.new(f"b{k + 1}")
        for n in range(copies):
            block.add_blockref(f"b{k}", (n, 0))
    return drawing.modelspace().add_blockref(f"b{depth}", HERE)


@pytest.mark.slow
@pytest.mark.parametrize("output", ["out.dxf", "out.gpkg"])
@pytest.mark.parametrize(
    "fill",
    [
        lambda drawing: nested(drawing, 30, 2),
        lambda drawing: nested(drawing, 101, 1),
        lambda drawing: nested(drawing, 0, 1).grid((30_000, 30_000), (1, 1)),
        lambda drawing: nested(drawing, 0, 1).grid((30_000, 30_000), (0, 1)),
        lambda drawing: nested(drawing, 0, 1).block().add_blockref("b0", (0, 0)),
    ],
    ids=["doubling", "deep", "array", "array in one row", "in itself"],
)
def test_blocks(cli, fill, output):
    fill(drawing := ezdxf.new())
    drawing.saveas("a.dxf")
    assert "the limit" in refusal(cli, "a.dxf", output)


@pytest.mark.parametrize(
    "fill",
    [
        lambda block: block.add_circle((0, 0), 1e9),
        lambda block: block.add_ellipse((0, 0), (1e9, 0), 0.5),
        lambda block: block.add_lwpolyline([(0, 0, 1e9), (1, 0, 0)], "xyb"),
        lambda block: block.add_open_spline([(0, 0), (1e9, 0), (0, 1e9), (1, 1)]),
        lambda block: block.add_hatch().paths.add_edge_path().add_arc((0, 0), 1e9),
    ],
    ids=["circle", "ellipse", "bulge", "spline", "hatch"],
)
def test_curves_in_a_scaled_block(cli, fill):
    drawing = ezdxf.new()
    fill(drawing.blocks.new("b"))
    drawing.modelspace().add_blockref("b", HERE).set_scale(1e6)
    drawing.saveas("a.dxf")
    assert "the limit" in refusal(cli, "a.dxf")


def test_arcs_in_wkt(cli):
    Path("a.csv").write_text("id,wkt\n" + '1,"CIRCULARSTRING(0 0,1e7 0,0 0)"\n' * 1000)
    assert "The arcs of a.csv" in refusal(cli, "a.csv")


def test_an_archive(cli, monkeypatch):
    monkeypatch.setattr(limits, "ARCHIVE_BYTES", 1_000_000)
    for name, method in ("a.kmz", zipfile.ZIP_DEFLATED), ("b.kmz", zipfile.ZIP_STORED):
        with zipfile.ZipFile(name, "w", method) as archive:
            archive.writestr("doc.kml", KML.format("A") + " " * 2_000_000)
    assert "unpacks to 2,000," in refusal(cli, "a.kmz")
    cli("transform", "b.kmz", "--to", "EPSG:5254")


@pytest.mark.parametrize(
    ("entities", "name"),
    [
        ('<!ENTITY a "x"><!ENTITY b "&a;&a;">', "&b;"),
        (f'<!ENTITY a "{"x" * 5000}">', "&a;" * 5000),
    ],
    ids=["nested", "repeated"],
)
def test_xml_entities(cli, entities, name):
    Path("a.kml").write_text(f"<!DOCTYPE kml [{entities}]>{KML.format(name)}")
    assert "XML entities" in refusal(cli, "a.kml")


def test_a_plain_xml_entity_is_read(cli):
    Path("a.kml").write_text(f'<!DOCTYPE kml [<!ENTITY a "R&amp;D">]>{KML.format("&a;")}')
    assert "R&D" in cli("transform", "a.kml", "--to", "EPSG:5254").out


def workbook_with(old, new):
    book = openpyxl.Workbook()
    for row in ("easting", "northing"), HERE, HERE:
        book.active.append(row)
    book.save("plain.xlsx")
    with zipfile.ZipFile("plain.xlsx") as plain, zipfile.ZipFile("a.xlsx", "w") as changed:
        for name in plain.namelist():
            changed.writestr(name, plain.read(name).replace(old, new))


def test_merged_cells(cli):
    merged = b'</sheetData><mergeCells><mergeCell ref="D1:XFD1048576"/></mergeCells>'
    workbook_with(b"</sheetData>", merged)
    assert "merged cells" in refusal(cli, "a.xlsx", "out.xlsx")


def test_a_cell_far_to_the_right(cli):
    workbook_with(b"</sheetData>", b'<row r="600"><c r="XFD600"><v>1</v></c></row></sheetData>')
    assert "16,384 columns" in refusal(cli, "a.xlsx", "out.csv")


def test_a_row_far_down(cli, monkeypatch):
    monkeypatch.setattr("isocol.io.tables.excel.MAX_ROWS", 1000)
    workbook_with(b'<row r="3"', b'<row r="4000000000"')
    assert "the last row of a worksheet" in refusal(cli, "a.xlsx", "out.csv")


@pytest.mark.slow
def test_features_that_each_have_their_own_attribute(cli):
    point = {"type": "Point", "coordinates": HERE}
    features = [{"type": "Feature", "properties": {k: 1}, "geometry": point} for k in range(23_000)]
    Path("a.json").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    assert "different names" in refusal(cli, "a.json")


def test_geoparquet(cli, monkeypatch):
    monkeypatch.setattr(limits, "CELLS", 99)
    table = pa.table({"geometry": [shapely.Point(HERE).wkb] * 100})
    pyarrow.parquet.write_table(table, "a.parquet")
    assert "100 cells" in refusal(cli, "a.parquet")


def test_a_view_without_end(cli, monkeypatch):
    monkeypatch.setattr(limits, "VIEW_ROWS", 1000)
    cli("transform", *ZONES, "-o", "a.gpkg", stdin=b"easting,northing\n380000,4420000\n")
    database = sqlite3.connect("a.gpkg")
    database.executescript("""
        CREATE VIEW v AS WITH c(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM c) SELECT n FROM c;
        INSERT INTO gpkg_contents (table_name, data_type) VALUES ('v', 'attributes');""")
    database.close()
    assert "The view 'v'" in refusal(cli, "a.gpkg")
