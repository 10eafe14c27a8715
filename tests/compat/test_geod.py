"""The stand-in for pyproj's Geod, held against pyproj and GeographicLib."""

import copy
import inspect
import itertools
import pickle
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pyproj
import pytest
import shapely
from geographiclib.geodesic import Geodesic
from pyproj.exceptions import GeodError

from isocol.arrays.threads import GRAIN
from isocol.compat import Geod
from tests.compat.support import COUNT, KINDS, count_points, same_kind, same_kinds
from tests.support import close, python

OURS, THEIRS = Geod(ellps="WGS84"), pyproj.Geod(ellps="WGS84")
FIGURES = [{"ellps": "WGS84"}, {"ellps": "sphere"}, {"a": 3396190, "rf": 100}, {"a": 1}]
ODD = [np.nan, np.inf, -np.inf, 1e300]


def lines(geod=THEIRS, count=COUNT, shortest=1e-4, longest=3.0):
    """The arguments of fwd and of inv. The limits of length are in semimajor axes."""
    rng = np.random.default_rng(5)
    lon, lat, azimuth = rng.uniform((-180, -89, -180), (180, 89, 180), (count, 3)).T.copy()
    length = geod.a * np.exp(rng.uniform(np.log(shortest), np.log(longest), count))
    end = geod.fwd(lon, lat, azimuth, length)[:2]
    return {"fwd": (lon, lat, azimuth, length), "inv": (lon, lat, *end)}


def combinations(*choices):
    return np.array(list(itertools.product(*choices)), float).T.copy()


@pytest.fixture
def left(monkeypatch):
    """The numbers of lines in the calls that went to pyproj."""
    return count_points(monkeypatch, pyproj.Geod, "fwd", "inv", "line_length", "line_lengths")


@pytest.mark.parametrize("back", [True, False])
@pytest.mark.parametrize("radians", [False, True])
@pytest.mark.parametrize("figure", FIGURES, ids=str)
@pytest.mark.parametrize("method", ["fwd", "inv"])
def test_the_kernels_give_pyprojs_answer(method, figure, radians, back, left):
    theirs = pyproj.Geod(**figure)
    unit = np.radians(1) if radians else 1
    *angles, last = lines(theirs)[method]
    given = [angle * unit for angle in angles] + [last * unit if method == "inv" else last]
    options = {"radians": radians, "return_back_azimuth": back}
    expected = getattr(theirs, method)(*given, **options)
    left.clear()
    found = getattr(Geod(**figure), method)(*given, **options)
    assert not left
    close(found[:2], expected[:2], 1e-9 * unit)
    close(found[2], expected[2], 1e-9 * unit if method == "fwd" else 1e-14 * theirs.a)


def test_against_geographiclib():
    given = lines(shortest=1e-9)
    starts = zip(*(given["fwd"][k][:300] for k in (1, 0, 2, 3)), strict=True)
    exact = [Geodesic.WGS84.Direct(*start) for start in starts]
    lon2, lat2, azi1, azi2, s12 = np.transpose(
        [[line[key] for key in ("lon2", "lat2", "azi1", "azi2", "s12")] for line in exact]
    )
    ends = OURS.fwd(*given["fwd"], return_back_azimuth=False)
    close(np.array(ends)[:, :300], [lon2, lat2, azi2], 1e-11)
    *azimuths, length = np.array(OURS.inv(*given["inv"], return_back_azimuth=False))[:, :300]
    close(length, s12, 3e-8)
    close(np.radians(np.subtract(azimuths, [azi1, azi2])) * np.minimum(s12, 1e6), 0, 3e-8)


@pytest.mark.slow
@pytest.mark.parametrize("back", [True, False])
def test_inv_keeps_the_conventions_of_poles_meridians_and_bad_points(back):
    lons = [0.0, -0.0, 1e-20, 10, 180, -180, -170, 190, 360, 370, 179.9, 1e17, *ODD]
    lats = [0.0, -0.0, 1e-20, 30, -30, 89.995, 90, -90, 90 + 1e-10, 91, np.nan, np.inf]
    given = combinations(lons, lats, lons, lats)
    found, expected = (geod.inv(*given, return_back_azimuth=back) for geod in (OURS, THEIRS))
    same_kinds(found[:2], expected[:2], 1e-10)
    same_kind(found[2], expected[2], 3e-8)
    same_kind(*(geod.line_lengths(*given.T.reshape(-1, 2).T) for geod in (OURS, THEIRS)), 3e-8)


@pytest.mark.parametrize("back", [True, False])
def test_fwd_keeps_the_conventions_of_poles_meridians_and_bad_points(back):
    given = combinations(
        [0, 10, 180, -180, 350, 1e17, *ODD],
        [0.0, -0.0, 30, -30, 89.995, 90, -90, 91, np.nan],
        [0.0, -0.0, 1e-20, -1e-20, 45, 90, -90, 180, -180, 360, -360, 540, 1e17, *ODD],
        [0, 1e-9, 1000, -1000, 10001965.729, 1.5e7, 20003931.4586, 4.1e7, 6e8, 1e12, *ODD],
    )
    same_kinds(*(geod.fwd(*given, return_back_azimuth=back) for geod in (OURS, THEIRS)), 1e-10)


def test_meridians_and_the_equator_stay_on_the_kernels(left):
    steps, zeros = np.linspace(-80, 80, COUNT), np.zeros(COUNT)
    OURS.inv(zeros, steps, zeros, steps[::-1])
    OURS.inv(steps, zeros, steps[::-1], zeros)
    OURS.fwd(zeros, steps, np.resize([0, 90, 180, 270], COUNT), zeros + 1000)
    assert OURS.line_length(zeros + 30, zeros + 40) == 0
    assert not left


@pytest.mark.parametrize("figure", FIGURES[:3], ids=str)
def test_nearly_antipodal_lines_get_pyprojs_answer(figure, left):
    rng = np.random.default_rng(6)
    lat = rng.uniform(-80, 80, 4000) * rng.integers(2, size=4000)
    east, north = rng.uniform(-4, 4, (2, 4000)) * 10 ** -rng.exponential(1, (2, 4000))
    given = np.zeros(4000), lat, 180 + east, north * rng.integers(2, size=4000) - lat
    found = Geod(**figure).inv(*given)
    assert 2000 < sum(left) < 3900
    expected = pyproj.Geod(**figure).inv(*given)
    same_kinds(found[:2], expected[:2], 1e-10)
    same_kind(found[2], expected[2], 1e-7)
    near = np.hypot(east, north) < 0.1
    np.testing.assert_array_equal(np.array(found)[:, near], np.array(expected)[:, near])


@pytest.mark.parametrize("figure", [{"a": 71492e3, "rf": 15.4}, {"a": 6e6, "f": -0.003}], ids=str)
def test_a_flat_or_prolate_body_is_left_to_pyproj(figure):
    given = lines()["inv"]
    same_kinds(Geod(**figure).inv(*given), pyproj.Geod(**figure).inv(*given), 0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "inplace"),  # pandas gives read-only arrays
    [pair for pair in itertools.product(KINDS, [False, True]) if pair != ("pandas", True)],
)
@pytest.mark.parametrize("method", ["fwd", "inv"])
def test_kinds_and_inplace_are_pyprojs(method, kind, inplace):
    given = lines()[method]
    given[1][[3, 700]] = 90  # declined, so pyproj needs them after the kernels have written
    ours, theirs = ([KINDS[kind](values) for values in given] for _ in range(2))
    found = getattr(OURS, method)(*ours, inplace=inplace)
    expected = getattr(THEIRS, method)(*theirs, inplace=inplace)
    same_kinds(found, expected, 1e-7)
    same_kinds(ours, theirs, 1e-7)
    assert [a is b for a, b in zip(found, ours, strict=False)] == [
        a is b for a, b in zip(expected, theirs, strict=False)
    ]


def test_a_read_only_array_is_not_written():
    given = lines()["inv"]
    given[0].flags.writeable = False
    with pytest.raises((BufferError, SystemError)):
        OURS.inv(*given, inplace=True)
    same_kinds(given, lines()["inv"], 0)


def test_overlapping_arrays_in_place_are_left_to_pyproj():
    def steps(geod):
        lon, lat = lines()["inv"][:2]
        return geod.inv(lon[:-1], lat[:-1], lon[1:], lat[1:], inplace=True)

    same_kinds(steps(OURS), steps(THEIRS), 0)


@pytest.mark.parametrize("kind", KINDS)
def test_line_lengths_are_pyprojs(kind, left):
    lon, lat = lines()["inv"][:2]
    lon[5:7], lat[5:7] = (10, -170), (20, -20)
    given = [KINDS[kind](values) for values in (lon, lat)]
    lengths, length = OURS.line_lengths(*given), OURS.line_length(*given)
    assert sum(left[1:]) < 10
    same_kind(lengths, THEIRS.line_lengths(*given), 3e-8)
    same_kind(length, THEIRS.line_length(*given), 1e-4)
    same_kinds(given, [KINDS[kind](values) for values in (lon, lat)], 0)


def geometries():
    ring = shapely.Point(30, 40).buffer(2, quad_segs=300)
    holed = ring.difference(shapely.Point(30, 40).buffer(1))
    line = shapely.LineString(ring.exterior.coords[:-100])
    nothing = [shapely.Polygon(), shapely.LineString(), shapely.MultiPoint([(1, 2), (3, 4)])]
    many = shapely.MultiPolygon([holed, shapely.box(-150, -42, -149, -40)])
    nested = shapely.GeometryCollection([line, shapely.GeometryCollection([many, *nothing])])
    points = shapely.MultiPoint(line.coords)
    only_a_hole = shapely.Polygon(shapely.box(0, 0, 50, 50).exterior, [ring.exterior])
    return [
        line,
        shapely.force_3d(line, 9),
        ring.exterior,
        holed,
        many,
        nested,
        points,
        only_a_hole,
    ]


@pytest.mark.parametrize("radians", [False, True])
@pytest.mark.parametrize("geometry", geometries(), ids=lambda geometry: geometry.geom_type)
def test_geometry_length_is_pyprojs(geometry, radians, left):
    geometry = shapely.transform(geometry, np.radians) if radians else geometry
    length = OURS.geometry_length(geometry, radians)
    assert not left
    same_kind(length, THEIRS.geometry_length(geometry, radians), 1e-6)


def test_any_object_with_xy_has_a_length():
    line = SimpleNamespace(xy=lines()["inv"][:2])
    close(OURS.geometry_length(line), THEIRS.geometry_length(line), 1e-4)


@pytest.mark.parametrize(
    ("last", "error"),
    [(np.zeros(COUNT - 1), GeodError), (5.0, GeodError), (None, TypeError), (["a"], TypeError)],
)
def test_errors_are_pyprojs(last, error):
    zeros = np.zeros(COUNT)
    for name, count in {"fwd": 3, "inv": 3, "line_length": 1, "line_lengths": 1}.items():
        with pytest.raises(error) as expected:
            getattr(THEIRS, name)(*[zeros] * count, last)
        with pytest.raises(error) as found:
            getattr(OURS, name)(*[zeros] * count, last)
        assert str(found.value) == str(expected.value)


def test_it_is_a_geod_in_every_other_way():
    assert OURS == THEIRS and repr(OURS) == repr(THEIRS)
    for twin in pickle.loads(pickle.dumps(OURS)), copy.deepcopy(OURS):
        assert type(twin) is Geod and twin == OURS
    for name in "fwd", "inv", "line_length", "line_lengths", "geometry_length":
        ours, theirs = (inspect.signature(getattr(geod, name)) for geod in (OURS, THEIRS))
        assert [(p.name, p.default) for p in ours.parameters.values()] == [
            (p.name, p.default) for p in theirs.parameters.values()
        ]


@pytest.mark.slow
def test_threads_change_nothing(monkeypatch):
    given = [np.resize(values, 2 * GRAIN + 5) for values in lines()["inv"]]
    given[1][::5000] = 90
    monkeypatch.setenv("ISOCOL_THREADS", "1")
    expected = OURS.inv(*given), OURS.line_lengths(*given[:2])
    monkeypatch.setenv("ISOCOL_THREADS", "3")

    def work(_):
        return OURS.inv(*np.array(given), inplace=True), OURS.line_lengths(
            *np.array(given[:2]).tolist()
        )

    with ThreadPoolExecutor(2) as pool:
        for found in pool.map(work, range(2)):
            np.testing.assert_equal(found[0], expected[0])
            np.testing.assert_equal(np.array(found[1]), expected[1])


@pytest.mark.slow
def test_small_calls_load_no_kernels():
    code = (
        "import sys; from isocol.compat import Geod, Proj;"
        "Geod(ellps='WGS84').inv([0, 1], [0, 1], [2, 3], [2, 3]);"
        "p = Proj(32636); p([33, 34], [40, 41]); p.get_factors([33, 34], [40, 41]);"
        "print([name for name in sys.modules if name.startswith(('isocol_kernels', 'shapely'))])"
    )
    assert python(code).strip() == "[]"
