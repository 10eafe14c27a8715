"""Z is converted when both CRSs have a height system, and is never wrongly labelled."""

import io
import json
from pathlib import Path

import ezdxf
import numpy as np
import pandas as pd
import pyarrow as pa
import pyogrio
import pyproj
import pytest
import shapely

from isocol.io.vectors import read_layers
from tests.support import close

POINTS = np.array([[32.0, 39.0, 800.0], [33.0, 39.5, 900.0]])
FEET, METRES = "EPSG:2229+6360", "EPSG:26911+5703"  # both on NAVD88, so no grid is needed
US_FOOT = 1200 / 3937


def by_proj(source, target, points):
    way = pyproj.Transformer.from_crs(source, target, always_xy=True)
    return np.transpose(way.transform(*np.transpose(points)))


def write(path, crs, shapes, **options):
    table = pa.table({"shape": shapely.to_wkb(shapes, flavor="iso")})
    crs = pyproj.CRS(crs).to_wkt()
    pyogrio.write_arrow(
        table, path, geometry_name="shape", geometry_type="Unknown", crs=crs, **options
    )


def read(path):
    """The vertices and the CRS of each layer."""
    return [
        (shapely.get_coordinates(layer.geometries, include_z=True), pyproj.CRS(layer.crs))
        for layer in read_layers(Path(path))
    ]


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["gpkg", "shp", "zip", "geojson", "geoparquet"])
def test_heights_are_converted_and_come_back_by_the_files_own_crs(cli, suffix):
    points = np.array([[6480321.12, 1850123.45, 1000], [6490321.12, 1860123.45, 2000]])
    write("in.gpkg", FEET, [shapely.LineString(points)])
    cli("transform", "in.gpkg", "--to", METRES, "-o", f"a.{suffix}", "--strict")
    close(read(f"a.{suffix}")[0][0], by_proj(FEET, METRES, points), 1e-4)
    cli("transform", f"a.{suffix}", "--to", FEET, "-o", "back.gpkg", "--strict")
    close(read("back.gpkg")[0][0], points, 5e-4)


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["shp", "geojson", "geoparquet"])
def test_wgs84_keeps_the_label_of_its_heights(cli, suffix):
    write("in.gpkg", "EPSG:4979", shapely.points(POINTS))
    cli("transform", "in.gpkg", "--to", "EPSG:4326+5773", "-o", f"a.{suffix}")
    ((vertices, crs),) = read(f"a.{suffix}")
    assert crs.is_compound and (abs(POINTS[:, 2] - vertices[:, 2] - 36) < 2).all()
    cli("transform", f"a.{suffix}", "--to", "EPSG:4979", "-o", "back.gpkg", "--strict")
    close(read("back.gpkg")[0][0], POINTS, 1e-4)


def test_each_layer_is_labelled_with_what_it_got(cli):
    write("in.gpkg", "EPSG:4979", shapely.points(POINTS), layer="known")
    write("in.gpkg", "EPSG:4326", shapely.points(POINTS), layer="unknown")
    run = cli("transform", "in.gpkg", "--to", "EPSG:32636+5773", "-o", "a.gpkg")
    (known, whole), (unknown, flat) = read("a.gpkg")
    assert "not converted" in run.err and whole.is_compound and flat.to_epsg() == 32636
    assert (unknown[:, 2] == POINTS[:, 2]).all() and (known[:, 2] < POINTS[:, 2] - 30).all()
    cli("transform", "in.gpkg", "--to", "EPSG:32636+5773", "-o", "b.gpkg", "--strict", status=2)


def test_geocentric_coordinates_need_a_z(cli):
    write("in.gpkg", "EPSG:4979", [*shapely.points(POINTS), shapely.Point(33, 39)])
    assert "feature 3" in cli("transform", "in.gpkg", "--to", "EPSG:4978", "-o", "a.gpkg").err
    close(read("a.gpkg")[0][0], by_proj(4979, 4978, POINTS), 1e-4)
    table = pd.read_csv(io.StringIO(cli("transform", "a.gpkg", "--to", "EPSG:4979").out))
    close(table[["lon", "lat", "z"]][:2], POINTS, 2e-4)
    assert ".prj" in cli("transform", "in.gpkg", "--to", "EPSG:4978", "-o", "a.shp", status=2).err
    write("flat.gpkg", "EPSG:4326", [shapely.Point(33, 39)])
    assert "need a Z" in cli("transform", "flat.gpkg", "--to", "EPSG:4978", status=2).err


@pytest.mark.parametrize("suffix", ["kml", "gpx"])
def test_a_format_that_implies_sea_level_says_so(cli, suffix):
    write("in.gpkg", "EPSG:4979", shapely.points(POINTS))
    for target in "EPSG:4326", "EPSG:4979":
        run = cli("transform", "in.gpkg", "--to", target, "-o", f"a.{suffix}", "--strict", status=2)
        assert "above sea level" in run.err
    cli("transform", "in.gpkg", "--to", "EPSG:4326+5773", "-o", f"a.{suffix}", "--strict")


def test_geojson_does_not_imply_ellipsoidal_heights_for_others(cli):
    write("in.gpkg", "EPSG:4326+5773", shapely.points(POINTS))
    cli("transform", "in.gpkg", "--to", "EPSG:4326", "-o", "a.geojson")
    assert "4326" in json.loads(Path("a.geojson").read_text())["crs"]["properties"]["name"]


def test_a_geojson_sequence_implies_ellipsoidal_heights(cli):
    write("in.gpkg", "EPSG:4326+5773", shapely.points(POINTS))
    command = "transform", "in.gpkg", "-o", "a.geojsonl", "--strict", "--to"
    assert "ellipsoidal" in cli(*command, "EPSG:4326", status=2).err
    cli(*command, "EPSG:4979")


def test_heights_above_the_ground_are_not_converted(cli):
    point = "<altitudeMode>relativeToGround</altitudeMode><coordinates>33,39,5</coordinates>"
    Path("a.kml").write_text(f"<kml><Placemark><Point>{point}</Point></Placemark></kml>")
    run = cli("transform", "a.kml", "--from", "EPSG:4326+5773", "--to", "EPSG:4979", status=2)
    assert "from the ground" in run.err


def test_gpx_in_place(cli):
    Path("a.gpx").write_text(
        '<gpx><wpt lat="39" lon="32"><ele>1000</ele></wpt><wpt lat="39" lon="33"/></gpx>'
    )
    cli("transform", "a.gpx", "--from", "EPSG:4326+6360", "--to", "EPSG:4326+5703", "-o", "b.gpx")
    np.testing.assert_array_equal(read("b.gpx")[0][0][:, 2], [304.8006, np.nan])


def test_a_drawing_in_place(cli):
    x, y = 6480321.0, 1850123.0
    drawing = ezdxf.new()
    drawing.blocks.new("pole").add_line((0, 0, 0), (0, 0, 30))
    plan = drawing.blocks.new("plan")
    plan.add_point((x, y, 0))
    plan.add_point((x, y, 70))
    space = drawing.modelspace()
    space.add_line((x, y, 100), (x + 500, y, 300))
    space.add_lwpolyline([(x, y), (x + 90, y)], dxfattribs={"elevation": 400})
    space.add_circle((x, y, 500), 3)
    space.add_circle((x, y, 0), 3)
    space.add_blockref("pole", (x, y, 600))
    space.add_blockref("plan", (0, 0, 0))
    drawing.saveas("a.dxf")
    cli("transform", "a.dxf", "--from", FEET, "--to", METRES, "-o", "b.dxf", "--strict")
    line, contour, circle, flat, pole, *points = ezdxf.readfile("b.dxf").modelspace()
    close(line.dxf.end.xyz, by_proj(FEET, METRES, [(x + 500, y, 300)])[0], 1e-6)
    (shaft,) = pole.virtual_entities()
    heights = [contour.dxf.elevation, circle.dxf.center.z, flat.dxf.center.z, shaft.dxf.end.z]
    heights += [point.dxf.location.z for point in points]
    close(heights, np.array([400, 500, 0, 630, 0, 70]) * US_FOOT, 1e-6)


def test_what_lies_at_zero_in_a_drawing_gets_no_geoid_height(cli):
    drawing = ezdxf.new()
    for z in 0, 900:
        drawing.modelspace().add_point((5e5, 43e5, z))
    drawing.saveas("a.dxf")
    source = pyproj.CRS(32636).to_3d().to_wkt()
    cli("transform", "a.dxf", "--from", source, "--to", "EPSG:32636+5773", "-o", "b.dxf")
    flat, raised = (point.dxf.location.z for point in ezdxf.readfile("b.dxf").modelspace())
    assert flat == 0 and abs(raised - 864) < 2
