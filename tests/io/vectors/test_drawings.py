"""DXF drawings, checked against pyproj and read again by GDAL."""

import io
from pathlib import Path

import ezdxf
import numpy as np
import pandas as pd
import pyogrio
import pyproj
import pytest
import shapely
from ezdxf.math import Matrix44, Vec3

from tests.support import close

HERE = Vec3(380_000, 4_420_000)
ZONES = ["--from", "EPSG:5255", "--to", "EPSG:5254"]
WAY = pyproj.Transformer.from_crs(5255, 5254, always_xy=True)
MIRRORED = {"extrusion": (0, 0, -1)}


def moved(*points):
    return np.array([(*WAY.transform(p[0], p[1]), Vec3(p).z) for p in points])


def xyz(*points):
    return np.array([Vec3(point).xyz for point in points])


def at(x, y, z=0):
    return HERE + Vec3(x, y, z)


@pytest.fixture
def drawing(cli):
    document = ezdxf.new("R2010")
    document.layers.add("Sınır", color=1)
    return document


def through(cli, document, *zones):
    document.saveas("in.dxf")
    run = cli("transform", "in.dxf", *(zones or ZONES), "-o", "out.dxf")
    result = ezdxf.readfile("out.dxf")
    assert not result.audit().has_errors
    return result, run.err


def test_every_vertex_is_exact_over_any_distance(cli, drawing):
    space = drawing.modelspace()
    far = [at(0, 0, 900), at(20_000, 0, 910), at(20_000, 30_000, 920), at(0, 30_000, 930)]
    flat = [point.vec2 for point in far]
    space.add_line(*far[:2], dxfattribs={"layer": "Sınır"})
    space.add_lwpolyline([(*p, 0.1) for p in flat], "xyb")
    space.add_lwpolyline([(-p.x, p.y) for p in flat], dxfattribs=MIRRORED)
    space.add_polyline2d(flat)
    space.add_polyline3d(far)
    space.add_3dface(far)
    space.add_open_spline(far)
    space.add_hatch().paths.add_polyline_path(flat)
    result, _ = through(cli, drawing)
    line, bulged, mirrored, old, raised, face, spline, hatch = result.modelspace()
    close(xyz(line.dxf.start, line.dxf.end), moved(*far[:2]), 1e-6)
    for vertices in bulged.vertices_in_wcs(), mirrored.vertices_in_wcs(), old.points():
        close(xyz(*vertices), moved(*flat), 1e-6)
    for vertices in raised.points(), face.wcs_vertices(), spline.control_points:
        close(xyz(*vertices), moved(*far), 1e-6)
    close(np.array(hatch.paths[0].vertices)[:, :2], moved(*flat)[:, :2], 1e-6)
    assert bulged[0][4] == 0.1 and result.layers.get(line.dxf.layer).color == 1


def test_arcs_meet_their_lines_and_texts_lie_along_them(cli, drawing):
    space = drawing.modelspace()
    arc = space.add_arc(HERE, 5000, 10, 80)
    space.add_text("Çınar", height=2, rotation=30).set_placement(at(5, 5, 900))
    space.add_mtext("İğdeli", {"insert": at(5, 5), "rotation": 30})
    space.add_circle(HERE, 3)
    new_arc, text, paragraph, circle = through(cli, drawing)[0].modelspace()
    close(xyz(new_arc.start_point, new_arc.end_point), moved(arc.start_point, arc.end_point), 1e-6)
    start, end = map(Vec3, moved(at(5, 5, 900), at(5, 5, 900) + Vec3.from_deg_angle(30)))
    close(xyz(text.dxf.insert), xyz(start), 1e-6)
    close([text.dxf.rotation, paragraph.get_rotation()], (end - start).angle_deg, 1e-5)
    close([text.dxf.height / 2, circle.dxf.radius / 3], (end - start).magnitude, 1e-7)
    assert (text.dxf.text, paragraph.text) == ("Çınar", "İğdeli")


def test_a_small_block_stays_one_and_a_large_one_is_exploded(cli, drawing):
    drawing.blocks.new("tree").add_line((0, 0), (3, 0))
    drawing.blocks.new("plan").add_line(at(0, 0), at(50, 0))
    drawing.blocks.new("district").add_line(at(0, 0), at(20_000, 0))
    space = drawing.modelspace()
    space.add_blockref("tree", HERE).add_attrib("NO", "7", at(1, 1))
    space.add_blockref("plan", (0, 0))
    space.add_blockref("district", (0, 0), {"layer": "Sınır"})
    result, notes = through(cli, drawing)
    tree, plan, line = result.modelspace()
    for insert, length in (tree, 3), (plan, 50):
        (inner,) = insert.virtual_entities()
        close(xyz(inner.dxf.start, inner.dxf.end), moved(HERE, at(length, 0)), 1e-4)
    close(xyz(tree.attribs[0].dxf.insert), moved(at(1, 1)), 1e-6)
    close(xyz(line.dxf.end), moved(at(20_000, 0)), 1e-6)
    assert line.dxf.layer == "Sınır" and "exploded: district" in notes


def test_what_cannot_be_moved_is_reported(cli, drawing):
    space = drawing.modelspace()
    space.add_point(HERE)
    space.add_point((0, 9e7))
    space.add_circle(HERE, 20_000)
    result, notes = through(cli, drawing)
    assert len(result.modelspace()) == 2
    assert "POINT with the handle" in notes and "large CIRCLE" in notes
    cli("transform", "in.dxf", *ZONES, "--strict", "-o", "strict.dxf", status=2)
    assert "--from" in cli("transform", "in.dxf", "--to", "TUREF", status=2).err


def test_a_tilted_polyline_keeps_its_arc_and_its_height(cli, drawing):
    line = drawing.modelspace().add_lwpolyline([(0, 0, 0.5), (10, 0, 0)], "xyb")
    line.transform(Matrix44.x_rotate(0.4) @ Matrix44.translate(*at(0, 0, 900)))
    (new,) = through(cli, drawing)[0].modelspace()
    close(xyz(*new.vertices_in_wcs()), moved(*line.vertices_in_wcs()), 1e-3)


def test_a_drawing_that_must_be_mended_is_a_guess(cli, drawing):
    drawing.modelspace().add_point(HERE)
    drawing.saveas("in.dxf")
    text = Path("in.dxf").read_text("utf-8")
    Path("in.dxf").write_text(text.replace("ENDSEC\n", "ENDSEC\n  0\nENDSEC\n", 1), "utf-8")
    assert "is faulty" in cli("transform", "in.dxf", *ZONES).err
    cli("transform", "in.dxf", *ZONES, "--strict", status=2)


def test_a_drawing_as_features(cli, drawing):
    space = drawing.modelspace()
    space.add_text("Çınar", rotation=30, dxfattribs={"layer": "Sınır"}).set_placement(at(5, 5, 900))
    space.add_lwpolyline([(*at(-100, 0).vec2, 1), (*at(100, 0).vec2, 0)], "xyb")
    drawing.saveas("in.dxf")
    text, curve = pd.read_csv(io.StringIO(cli("transform", "in.dxf", *ZONES).out)).itertuples()
    start, end = map(Vec3, moved(at(5, 5, 900), at(5, 5, 900) + Vec3.from_deg_angle(30)))
    assert (text.layer, text.text) == ("Sınır", "Çınar")
    close(text.angle, (end - start).angle_deg, 1e-5)
    close(shapely.from_wkt(text.wkt).coords, xyz(start), 1e-4)
    line = shapely.from_wkt(curve.wkt)
    assert not line.has_z and line.distance(shapely.Point(*moved(at(0, -100)))) < 1e-3


def test_a_text_in_columns_is_read_whole(cli, drawing):
    text = drawing.modelspace().add_mtext_static_columns(["Parcel", "12"], 20, 2, 10)
    text.set_location(HERE)
    drawing.saveas("in.dxf")
    table = pd.read_csv(io.StringIO(cli("transform", "in.dxf", *ZONES).out))
    assert list(table.text) == ["Parcel 12"]


def test_into_degrees_a_drawing_is_drawn_anew(cli, drawing):
    drawing.modelspace().add_circle(HERE, 100, {"layer": "Sınır"})
    result, notes = through(cli, drawing, "--from", "EPSG:5255", "--to", "TUREF")
    (ring,) = result.modelspace()
    x, y = pyproj.Proj("EPSG:5255")(*np.transpose(ring.get_points("xy")))
    close(np.hypot(x - HERE.x, y - HERE.y), 100, 2e-4)
    assert ring.dxf.layer == "Sınır" and "drawn anew" in notes


def test_a_list_becomes_a_drawing_that_gdal_reads(cli):
    Path("a.csv").write_text("No,E,N,Z\nÇınar,380000,4420000,912.4\n", "utf-8")
    cli("transform", "a.csv", *ZONES, "-o", "a.dxf")
    _, table = pyogrio.read_arrow("a.dxf")
    shapes = shapely.from_wkb(table["wkb_geometry"].to_pylist())
    close(shapely.get_coordinates(shapes, include_z=True), [*moved(at(0, 0, 912.4))] * 2, 1e-4)
    assert table["Text"][0].as_py() == "Çınar"


def test_an_old_drawing_in_a_code_page_that_it_does_not_state(cli):
    tags = "0 SECTION 2 ENTITIES 0 TEXT 8 0 10 380000 20 4420000 40 1 1 İğdeli 0 ENDSEC 0 EOF"
    Path("a.dxf").write_text("\n".join(tags.split()) + "\n", "cp1254")
    cli("transform", "a.dxf", *ZONES, "-o", "b.dxf")
    assert "İğdeli" in cli("transform", "b.dxf", *ZONES).out


@pytest.mark.slow
@pytest.mark.parametrize("version", ["R12", "R2000", "R2018"])
@pytest.mark.parametrize(("codec", "end"), [("utf-8-sig", ""), ("utf-16", ""), (None, "   ")])
def test_a_drawing_that_an_editor_saved_again_is_the_same(cli, version, codec, end):
    document = ezdxf.new(version)
    document.modelspace().add_text("Café", dxfattribs={"layer": "Straße", "insert": HERE})
    document.saveas("in.dxf")
    expected = cli("transform", "in.dxf", *ZONES).out
    text = Path("in.dxf").read_text(document.output_encoding)
    Path("in.dxf").write_text(text.replace("\n", end + "\n"), codec or document.output_encoding)
    cli("transform", "in.dxf", *ZONES, "-o", "out.dxf")
    (written,) = ezdxf.readfile("out.dxf").modelspace()
    assert (written.dxf.layer, written.dxf.text) == ("Straße", "Café")
    assert cli("transform", "in.dxf", *ZONES, "--strict").out == expected


def array_ends(turn, scale, spacing):
    """Of the line from 0 to 2+1j in 3 rows and 4 columns, whose spacing a scale leaves alone."""
    places = [complex(column, 1.5 * row) * spacing for row in range(3) for column in range(4)]
    ends = [place + end for place in places for end in (0, complex(2 * scale, 1))]
    return np.array(ends) * np.exp(1j * np.radians(turn))


@pytest.mark.slow
@pytest.mark.parametrize("output", ["out.dxf", "out.geojson"])
@pytest.mark.parametrize("spacing", [20, 900])
@pytest.mark.parametrize("scale", [1, -2])
@pytest.mark.parametrize("is_nested", [False, True])
def test_an_array_of_blocks_keeps_its_spacing(cli, drawing, output, spacing, scale, is_nested):
    drawing.blocks.new("tree").add_line((0, 0), (2, 1))
    space = drawing.modelspace()
    origin = complex(HERE.x, HERE.y)
    holder = drawing.blocks.new("wood") if is_nested else space
    place = (0, 0) if is_nested else HERE
    array = holder.add_blockref("tree", place, {"rotation": 30, "xscale": scale})
    array.grid((3, 4), (1.5 * spacing, spacing))
    ends = array_ends(30, scale, spacing)
    if is_nested:
        space.add_blockref("wood", HERE).set_scale(2)
    ends = origin + ends * (2 if is_nested else 1)
    drawing.saveas("in.dxf")
    cli("transform", "in.dxf", *ZONES, "-o", output)
    shapes = shapely.from_wkb(pyogrio.raw.read(output)[2])
    found = shapely.get_coordinates(shapes[shapely.get_type_id(shapes) > 0]) @ [1, 1j]
    expected = np.transpose(WAY.transform(ends.real, ends.imag)) @ [1, 1j]
    assert found.size == expected.size
    assert abs(found[:, None] - expected).min(axis=0).max() < 0.002
