"""The kernels that change WKB in place, against GEOS, and on bytes that are not WKB."""

import struct

import numpy as np
import pyarrow as pa
import pytest
import shapely

from isocol.io.vectors import wkb
from isocol.io.vectors.buffers import WkbColumn, checked
from isocol.io.vectors.geoarrow import as_wkb
from isocol.io.vectors.parsing import Arcs
from isocol_kernels import wkb as kernels
from isocol_kernels.compiler import compiled

SHAPES = shapely.from_wkt(
    [
        "POINT (1 2)",
        "POINT ZM (33 39 900 7)",
        "POINT M (33 39 7)",
        "LINESTRING Z (32 39 NaN, 33 39.5 900)",
        "POLYGON M ((30 30 1, 39 30 2, 30 39 3, 30 30 1), (31 31 4, 32 31 5, 31 32 6, 31 31 4))",
        "MULTIPOLYGON Z (((0 0 1, 9 0 2, 0 9 3, 0 0 1)), ((20 0 1, 29 0 2, 20 9 3, 20 0 1)))",
        "GEOMETRYCOLLECTION (POINT (3 4), GEOMETRYCOLLECTION (MULTILINESTRING ((1 2, 3 4))))",
        "MULTIPOINT (EMPTY, (34 40))",
        "POINT EMPTY",
        "POLYGON EMPTY",
        None,
    ]
)


def ordinates(shapes):
    return shapely.get_coordinates(shapes, include_z=True, include_m=True)


def column_of(values):
    return checked(WkbColumn(pa.array(values, pa.binary())), Arcs("a"))


@pytest.mark.parametrize("byte_order", [0, 1])
@pytest.mark.parametrize("flavor", ["iso", "extended"])
def test_only_the_coordinates_change(byte_order, flavor):
    column, unread = column_of(shapely.to_wkb(SHAPES, byte_order=byte_order, flavor=flavor))
    x, y, z = column.points
    after = column.with_points((x + 1, 2 * y, -z)).shapes()
    expected = (ordinates(SHAPES) + np.array([1, 0, 0, 0])) * [1, 2, -1, 1]
    np.testing.assert_array_equal(ordinates(after), expected)
    for kind in shapely.get_type_id, shapely.has_z, shapely.has_m:
        np.testing.assert_array_equal(kind(after), kind(SHAPES))
    assert not unread


def test_a_slice_and_a_vertex_without_a_result():
    column = WkbColumn(WkbColumn.of(SHAPES).array[2:5])
    x, y, z = column.points
    moved = column.with_points((np.where(x == 32, np.nan, x), y, z)).shapes()
    assert moved.tolist() == [SHAPES[2], None, None]


@pytest.mark.parametrize(
    "data",
    [
        b"",
        struct.pack("<BII", 1, wkb.LINE, 2**32 - 1),
        struct.pack("<BII", 1, wkb.POLYGON, 2**32 - 1),
        struct.pack("<BII", 1, wkb.MULTIPOINT, 2**32 - 1),
        struct.pack("<BII2d", 1, wkb.LINE, 1, 3, 4),
        struct.pack("<BI2d", 1, 99, 3, 4),
        struct.pack("<BII", 1, wkb.MULTIPOLYGON, 1) * 100_000 + SHAPES[0].wkb,
    ],
    ids=["nothing", "vertices", "rings", "parts", "one point", "kind", "deep"],
)
def test_malformed_geometries_are_named_and_their_neighbours_kept(data):
    column, unread = column_of([SHAPES[0].wkb, data, SHAPES[0].wkb])
    assert list(unread) == [1] and column.shapes().tolist() == [SHAPES[0], None, SHAPES[0]]


def test_an_open_ring_is_closed():
    column, _ = column_of([struct.pack("<BIII6d", 1, wkb.POLYGON, 1, 3, 0, 0, 1, 0, 0, 1)])
    assert column.shapes()[0].wkt == "POLYGON ((0 0, 1 0, 0 1, 0 0))"


def mutants(rng, count):
    seeds = [shapely.to_wkb(s, byte_order=k, flavor="iso") for s in SHAPES[:-1] for k in (0, 1, 1)]
    for _ in range(count):
        data = bytearray(seeds[rng.integers(len(seeds))])
        for _ in range(rng.integers(3)):
            data[rng.integers(min(len(data), rng.choice([14, 999])))] = rng.choice(
                [0, 1, 3, 7, 255]
            )
        tail = rng.bytes(rng.choice([0, 0, 0, 5]))
        yield bytes(data[: rng.choice([len(data), len(data), rng.integers(len(data))])]) + tail


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_fuzzed_bytes_are_read_as_geos_reads_them_or_not_at_all(seed):
    values = list(mutants(np.random.default_rng(seed), 1500))
    column = WkbColumn(pa.array(values, pa.binary()))
    states, codes, counts, places = column.located
    ends = np.cumsum([len(value) for value in values])
    owners = np.repeat(np.arange(len(values)), counts)
    assert (places // 2 + 16 + 8 * (places & 1) <= ends[owners]).all()
    assert (places // 2 >= np.r_[0, ends][owners] + 5).all()
    assert min(np.bincount(states)) > 100
    is_finite = np.bincount(owners, ~np.isfinite(column.points[:2]).all(0), len(values)) == 0
    plain = column.only((states == kernels.PLAIN) & (codes > 0) & is_finite)
    np.testing.assert_array_equal(plain.points, ordinates(plain.shapes())[:, :3].T)
    assert plain.with_points(plain.points).array == plain.array


def test_indices_outside_their_arrays_are_refused():
    data = np.frombuffer(shapely.LineString([(1, 2), (3, 4)]).wkb, np.uint8).copy()
    starts, ends = np.array([[-1, 0, 9, 0], [9, data.size + 1, 0, data.size]])
    states, codes, counts = np.empty((3, 4), int)
    scratch, too_few = np.empty(kernels.MAX_DEPTH, int), np.empty(1, int)
    assert not compiled(kernels.locate)(data, starts, ends, scratch, states, codes, counts, too_few)
    assert (states == kernels.MALFORMED).all()
    for loop in kernels.gather, kernels.scatter:
        for place in -2, 2 * (data.size - 15), 2 * (data.size - 16) + 1:
            assert not compiled(loop)(data, np.array([place]), *np.zeros((3, 1), int))


@pytest.mark.parametrize("interleaved", [False, True])
@pytest.mark.parametrize(
    "text",
    [
        "POINT Z (1 2 3)",
        "LINESTRING (1 2, 3 4)",
        "POLYGON ((0 0, 9 0, 0 9, 0 0), (1 1, 2 1, 1 2, 1 1))",
        "MULTIPOINT ((1 2), (3 4))",
        "MULTILINESTRING Z ((1 2 3, 4 5 6), (7 8 9, 1 1 1))",
        "MULTIPOLYGON (((0 0, 9 0, 0 9, 0 0)), ((20 0, 29 0, 20 9, 20 0)))",
    ],
)
def test_geoarrow_becomes_the_same_geometries(text, interleaved):
    import geopandas

    shapes = geopandas.GeoSeries.from_wkt([text, text, None, text])
    array = pa.array(shapes.to_arrow("geoarrow", interleaved=interleaved))[1:]
    kind = {name: kind for kind, name in wkb.NAMES.items()}[shapes[0].geom_type]
    found = shapely.from_wkb(as_wkb(array, kind).to_pylist())
    assert shapely.to_wkt(found).tolist() == [text, None, text]
    with pytest.raises(ValueError, match="not those of a"):
        as_wkb(array, wkb.POINT if kind > wkb.POINT else wkb.LINE)
