"""``to_crs``, held against geopandas."""

import gc

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely

import isocol
from tests.support import ROOT, close, points, python

pytestmark = pytest.mark.filterwarnings(
    "ignore:A better datum shift:isocol.AccuracyWarning",
    "ignore:Some points lie outside:isocol.AccuracyWarning",
)

TURKEY = 31.5, 36.5, 34.5, 41.5
CZECHIA = 13, 49, 17, 50.5
KINDS = [
    "POINT (33 39)",
    "LINESTRING (32 39, 33 39.5, 34 39)",
    "LINEARRING (32 39, 33 40, 34 39, 32 39)",
    "POLYGON ((32 37, 34 37, 32 41, 32 37), (32.2 38, 33 38, 32.2 39, 32.2 38))",
    "MULTIPOINT ((33 39), (34 40))",
    "MULTILINESTRING ((32 39, 33 39.5), EMPTY, (33 38, 34 38))",
    "MULTIPOLYGON (((32 37, 34 37, 32 41, 32 37)), ((33 40, 34 40, 34 41, 33 40)))",
    "GEOMETRYCOLLECTION (POINT (33 39), LINESTRING (32 39, 33 39.5))",
    "LINESTRING (32 38, 33 38.5)",
    "LINESTRING EMPTY",
    "POINT EMPTY",
    None,
]
RAISED = [
    "POINT Z (33 39 900)",
    "LINESTRING Z (32 39 800, 33 39.5 2900)",
    "POLYGON Z ((32 37 1, 34 37 2, 32 41 3, 32 37 1))",
]
MEASURED = [
    "POINT M (33 39 7)",
    "POINT ZM (33 39 900 7)",
    "LINESTRING M (32 39 0, 33 39.5 1700000000)",
    "MULTILINESTRING ZM ((32 39 800 0, 33 39.5 900 5), (33 38 1 6, 34 38 2 7))",
]


def ordinates(shapes):
    return shapely.get_coordinates(shapes, include_z=True, include_m=True)


def same_kinds(ours, theirs):
    for kind in shapely.get_type_id, shapely.has_z, shapely.get_num_coordinates:
        np.testing.assert_array_equal(kind(ours), kind(theirs))


def same(ours, theirs, metres=1e-4):
    assert type(ours) is type(theirs)
    assert ours.crs == theirs.crs
    same_kinds(ours.geometry.array, theirs.geometry.array)
    found, expected = ordinates(ours.geometry), ordinates(theirs.geometry)
    close(found[:, :2], expected[:, :2], metres / (111e3 if theirs.crs.is_geographic else 1))
    np.testing.assert_allclose(found[:, 2], expected[:, 2], rtol=0, atol=metres)


def series(texts, crs=4326):
    return gpd.GeoSeries(shapely.from_wkt(texts), crs=crs)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "target", "box"),
    [
        (23036, 5255, TURKEY),
        (4326, 5513, CZECHIA),
        (4326, 2065, CZECHIA),
        (5513, 5514, CZECHIA),
        (5513, 2065, CZECHIA),
        (4326, 2053, (28, -33, 30, -23)),
        (4222, 22275, (14, -29, 16, -23)),
        (4326, 3413, (-179, 60, 179, 89)),
        (4326, 32661, (-179, 60, 179, 89)),
        (4326, 4807, (-1, 44, 6, 49)),
        (25832, 31467, (7.6, 47.5, 10.4, 54.5)),
        (4269, 2263, (-74, 40.5, -72, 41.2)),
        (4979, "EPSG:32636+5773", TURKEY),
        (4326, "+proj=moll +datum=WGS84", TURKEY),
    ],
)
def test_axes_units_and_shifts_are_geopandass(source, target, box):
    lines = shapely.linestrings(np.transpose(points(600, box)).reshape(-1, 6, 2))
    data = gpd.GeoSeries(lines, crs=4326).to_crs(source)
    there = data.to_crs(target)
    same(isocol.to_crs(data, target), there)
    same(isocol.to_crs(there, source), there.to_crs(source))


def test_every_kind_of_geometry():
    data = series(KINDS + RAISED)
    same(isocol.to_crs(data, 32636), data.to_crs(32636))
    same(isocol.to_crs(series(KINDS), 23036), series(KINDS).to_crs(23036))
    same(isocol.to_crs(data[:0], 32636), data[:0].to_crs(32636))
    assert gc.isenabled()


def test_z_and_m_stay_and_do_not_bear_on_the_position():
    data = series(RAISED + KINDS + MEASURED)
    moved = isocol.to_crs(data, 23036)
    same_kinds(moved.array, data.array)
    np.testing.assert_array_equal(ordinates(moved)[:, 2:], ordinates(data)[:, 2:])
    close(ordinates(moved)[:, :2], ordinates(data.force_2d().to_crs(23036))[:, :2], 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "target"),
    [(4979, 4978), (4326, 4978), (4979, 23036), ("EPSG:4326+5703", "EPSG:32636+6360")],
)
def test_heights_count_where_a_crs_has_them(source, target):
    data = series(RAISED + KINDS + MEASURED, source)
    moved = isocol.to_crs(data, target)
    without_m = series(shapely.to_wkt(data.to_numpy(), output_dimension=3), source)
    same(moved, without_m.to_crs(target))
    np.testing.assert_array_equal(ordinates(moved)[:, 3], ordinates(data)[:, 3])
    if target != 23036:  # which has no height system, to be converted back
        same(isocol.to_crs(moved[:1], source), data[:1], 1e-2)
    same(isocol.to_crs(data[:0], target), data[:0].to_crs(target))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "target", "cause"),
    [
        (4979, "EPSG:32636+5705", "ballpark"),  # Baltic heights, in Turkey
        (4979, "EPSG:32636+3855", "needs a grid"),
        (4326, "EPSG:32636+5773", "because .* has no height system"),
        (4979, "+proj=utm +zone=36 +datum=WGS84 +geoidgrids=absent.gtx", "needs a grid"),
    ],
)
def test_heights_that_are_not_converted_are_not_labelled(source, target, cause):
    data = series(RAISED, source)
    with pytest.warns(isocol.AccuracyWarning, match=cause) as caught:
        moved = isocol.to_crs(data, target)
    assert [warning.filename for warning in caught] == [__file__]
    assert len(moved.crs.axis_info) == 2
    np.testing.assert_array_equal(ordinates(moved), ordinates(isocol.to_crs(data, 32636)))
    assert isocol.to_crs(data.force_2d(), target).crs == pyproj.CRS(target)


def test_a_frame_keeps_its_index_and_attributes():
    shapes = shapely.from_wkt(KINDS[:3])
    columns = {"name": pd.Categorical(["a", "b", "a"]), "shape": shapes, "count": [1, 2, None]}
    frame = gpd.GeoDataFrame(columns, pd.Index([5, 5, 2], name="id"), geometry="shape", crs=4326)
    frame["middle"] = gpd.GeoSeries(shapes, frame.index, crs=4258)
    frame.attrs["owner"] = "survey"
    before = frame.copy()
    moved = isocol.to_crs(frame, 32636)
    same(moved, frame.to_crs(32636))
    assert list(moved) == list(frame)
    assert (moved.active_geometry_name, moved["middle"].crs) == ("shape", 4258)
    assert moved.attrs == frame.attrs
    pd.testing.assert_frame_equal(moved.drop(columns="shape"), frame.drop(columns="shape"))
    moved.iloc[0, 2] = 9
    pd.testing.assert_frame_equal(frame, before)
    assert frame.crs == 4326
    column = isocol.to_crs(frame.geometry, 32636)
    assert column.name == "shape"
    assert column.index.identical(frame.index)
    array = isocol.to_crs(frame.geometry.array, 32636)
    assert (type(array), array.crs) == (type(frame.geometry.array), 32636)


def test_bare_geometries_come_back_in_their_kind():
    shapes = shapely.from_wkt(KINDS)
    expected = series(KINDS).to_crs(32636).to_numpy()
    for pack in list, tuple, np.array, lambda s: s.reshape(3, 4), pd.Series, lambda s: s[3]:
        moved = isocol.to_crs(pack(shapes), 32636, source=4326)
        assert (type(moved), np.shape(moved)) == (type(pack(shapes)), np.shape(pack(shapes)))
        close(ordinates(moved)[:, :2], ordinates(pack(expected))[:, :2], 1e-6)
    assert shapely.to_wkt(shapes).tolist() == KINDS
    assert isocol.to_crs([], 32636, 4326) == []


@pytest.mark.slow
def test_presets_projections_and_files(tmp_path):
    p = isocol.projection("turkey-cp")
    p.save(tmp_path / "mine.json")
    data = series(KINDS, 5252)
    for target in "turkey-cp", p, tmp_path / "mine.json", str(tmp_path / "mine.json"):
        moved = isocol.to_crs(data, target)
        same(moved, data.to_crs(p.to_crs()))
        same(isocol.to_crs(moved, "TUREF"), data)
    assert isocol.to_crs(data, "ETRS89").crs == 4258


def test_a_projection_without_a_crs_takes_only_bare_geometries():
    p = isocol.projection("ginzburg6", fit="spline")
    close(isocol.to_crs(shapely.Point(33, 39), p, 4326).coords[0], p.forward(33, 39), 1e-6)
    with pytest.raises(isocol.IsocolError, match="No CRS describes"):
        isocol.to_crs(series(KINDS), p)


def test_source_overrides_the_stated_crs():
    for stated in None, 3857:
        same(isocol.to_crs(series(KINDS, stated), 32636, 4326), series(KINDS).to_crs(32636))


def test_the_same_crs_changes_nothing():
    data = series(["POINT (190 10)", *KINDS])
    assert isocol.to_crs(data, "EPSG:4326").to_wkb().equals(data.to_wkb())


def test_an_operation_and_an_epoch():
    point = shapely.Point(33, 39)
    lat, lon = pyproj.Transformer.from_pipeline("EPSG:1133").transform(39, 33)
    close(isocol.to_crs(point, 4326, 4230, operation=1133).coords[0], (lon, lat), 1e-11)
    for source, target, position in (9000, 7844, (149, -35)), (7912, 7843, (149, -35, 600)):
        way = pyproj.Transformer.from_crs(source, target, always_xy=True)
        moved = isocol.to_crs(shapely.Point(position), target, source, epoch=2026.5)
        expected = way.transform(*position, tt=2026.5)[:-1]
        close(moved.coords[0][:2], expected[:2], 1e-10)  # degrees
        close(moved.coords[0][2:], expected[2:], 1e-8)  # metres


def test_a_geometry_outside_the_domain_becomes_none_with_a_warning():
    data = series(["POINT EMPTY", KINDS[1], "LINESTRING (33 95, 33 39)", None, KINDS[3]])
    with pytest.warns(isocol.AccuracyWarning, match="1 of 5 .* position 2") as caught:
        moved = isocol.to_crs(data, 32636)
    assert caught[0].filename == __file__
    assert moved[2] is None
    same(moved.drop(2), data.drop(2).to_crs(32636))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (series(KINDS, None), {}, "state no CRS"),
        (shapely.Point(1, 2), {}, "state no CRS"),
        ([(33, 39)], {"source": 4326}, "use isocol.transform"),
        ("roads.shp", {"source": 4326}, "this str holds something else"),
        (None, {"source": 4326}, "takes a GeoDataFrame"),
        (gpd.GeoDataFrame({"a": [1]}), {}, "no active geometry"),
        (series(KINDS), {"source": "turkey-pc"}, "Unknown projection"),
        (series(RAISED, 4979), {"operation": 1314}, "not an available operation"),
        (series(RAISED, 4979), {"epoch": 20}, "epoch"),
    ],
)
def test_bad_input(data, options, message):
    with pytest.raises(isocol.IsocolError, match=message):
        isocol.to_crs(data, 23036, **options)


def test_real_outlines():
    countries = gpd.read_file(ROOT / "examples" / "countries.geojson")
    same(isocol.to_crs(countries, 6933), countries.to_crs(6933))


@pytest.mark.slow
def test_geopandas_is_optional():
    code = (
        "import sys; sys.modules['geopandas'] = None; import isocol, shapely;"
        "print(isocol.to_crs(shapely.Point(33, 0), 32636, 4326).x)"
    )
    assert float(python(code)) == 500_000
