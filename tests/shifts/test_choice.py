"""Which shift a point gets, and what the user is told of it."""

import os
import pickle
import warnings

import dask.array as da
import numpy as np
import pyproj
import pytest

import isocol
from isocol.shifts.choice import Choice
from tests.shifts.grid_files import write_ntv2
from tests.support import close, points, python, same_place


def warnings_of(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call()
    assert all(warning.category is isocol.AccuracyWarning for warning in caught)
    return [str(warning.message) for warning in caught]


@pytest.fixture
def grid_folder(tmp_path):
    """A folder in which PROJ looks for grids."""
    usual = pyproj.datadir.get_data_dir()
    pyproj.datadir.append_data_dir(tmp_path)
    yield tmp_path
    pyproj.datadir.set_data_dir(usual)


def follows_pyproj(source, target, area, count=400):
    crs = pyproj.CRS(source)
    x, y = points(count, area)
    x = (x + 180) % 360 - 180
    if crs.is_projected:
        x, y = isocol.projection(source).forward(x, y)
    theirs = pyproj.Transformer.from_crs(source, target, always_xy=True)
    way = isocol.Transformation(source, target)
    ours, names = np.transpose(way(x, y)), set()
    for point, result in zip(zip(x, y, strict=True), ours, strict=True):
        expected = theirs.transform(*point)
        description = theirs.get_last_used_operation().description
        if "Ballpark" not in description:
            close(result, expected, 1e-9 if pyproj.CRS(target).is_geographic else 1e-4)
            operation = way.operation_at(*point)
            assert operation.name in description
            assert operation.name in [known.name for known in way.operations]
            names.add(operation.name)
    return names


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::isocol.AccuracyWarning")
@pytest.mark.parametrize(
    ("source", "target", "area", "least"),
    [
        (31467, 25832, (7.5, 47.27, 10.5, 55.09), 3),
        (25832, 31467, (7.5, 47.27, 10.5, 55.09), 3),
        (23036, 32636, (30, 29, 36, 45), 3),
        (26332, 4326, (6, 2, 12, 6.5), 2),
        (4230, 4326, (-12, 26, 46, 75), 10),
        (4326, 4230, (-12, 26, 46, 75), 10),
        (4267, 4269, (-170, 15, -50, 75), 8),  # through WGS 84, since the grids are missing
        (4269, 4326, (170, 15, 230, 60), 3),  # across the antimeridian
        (4277, 4258, (-8, 50, 2, 61), 1),
        (3766, 8678, (13.5, 42.4, 19.4, 46.5), 2),  # smaller areas that have no name
    ],
)
def test_each_point_gets_pyprojs_choice(source, target, area, least):
    assert len(follows_pyproj(source, target, area)) >= least


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::isocol.AccuracyWarning")
def test_an_installed_grid_is_used_and_beyond_it_the_next_best(grid_folder):
    write_ntv2(grid_folder / "BETA2007.gsb", [("HALF", "NONE", (5, 47, 16, 51), 0.25)])
    names = follows_pyproj(31467, 25832, (7.5, 47.27, 10.5, 55.09))
    assert "DHDN to ETRS89 (8)" in names
    assert len(names) > 1


def test_beyond_a_zones_area_the_datums_own_shift_serves():
    x, y = isocol.projection(23036).forward(12.5, 37.5)  # Sicily
    way = isocol.Transformation(23036, 4326)
    assert warnings_of(lambda: way(x, y)) == []
    same_place(way(x, y), isocol.transform(4230, 4326, 12.5, 37.5), 1e-6)


def test_a_shift_outside_its_area_warns_once_and_has_no_accuracy():
    way = isocol.Transformation(4202, 7844)
    darwin = np.full(300_000, 130.8), np.full(300_000, -12.5)
    messages = warnings_of(lambda: [way(*darwin), way(131, -13)])
    assert sum("outside the area" in message for message in messages) == 1
    assert way.operation_at(130.8, -12.5).accuracy is None
    assert way.operation_at(149.1, -35.3).accuracy == 0.05


def test_a_lazy_result_warns_when_it_is_computed():
    x, _ = isocol.transform(4230, 4258, da.full(4, 23.7), 38.0)
    assert "outside the area" in " ".join(warnings_of(x.compute))


def test_bad_points_are_not_taken_for_points_outside():
    way = isocol.Transformation(23036, 5255)
    assert warnings_of(lambda: way([5e5, np.nan, 1e300], [4.3e6, 4.3e6, 0])) == []


@pytest.mark.slow
def test_a_missing_grid_is_named_where_it_would_serve():
    (message,) = warnings_of(lambda: isocol.transform(4267, 4269, -100, 40))
    assert "us_noaa" in message
    assert pyproj.datadir.get_user_data_dir() in message
    assert "BETA2007" in warnings_of(lambda: isocol.transform(31467, 25832, 3.55e6, 5.9e6))[0]
    assert warnings_of(lambda: isocol.transform(31467, 25832, 3.55e6, 5.9e6, operation=1776)) == []


def test_a_grid_that_is_asked_for_and_missing_is_an_error():
    with pytest.raises(isocol.IsocolError, match=r"Put https://\S+BETA2007"):
        isocol.Transformation(31467, 25832, 15948)
    with pytest.raises(isocol.IsocolError, match=r"absent\.gsb"):
        isocol.Transformation("+proj=longlat +ellps=bessel +nadgrids=absent.gsb", 4326)


def test_a_shift_that_changes_with_time():
    point = 149.1, -35.3
    (message,) = warnings_of(lambda: isocol.transform(9000, 7844, *point))
    assert "--epoch" in message
    with pytest.warns(isocol.AccuracyWarning):
        assert isocol.Transformation(9000, 7844).accuracy is None
    way = pickle.loads(pickle.dumps(isocol.Transformation(9000, 7844, epoch=2030.5)))
    expected = pyproj.Transformer.from_crs(9000, 7844, always_xy=True).transform(*point, tt=2030.5)
    assert warnings_of(lambda: same_place(way(*point), expected[:2], 1e-6)) == []
    assert way.accuracy == 0.03
    assert abs(expected[1] - point[1]) > 5e-6


def test_an_epoch_that_changes_nothing_is_reported():
    with pytest.warns(isocol.AccuracyWarning, match="changes nothing"):
        isocol.transform(4326, 7844, 149.1, -35.3, epoch=2030)
    with pytest.raises(isocol.IsocolError, match="epoch"):
        isocol.Transformation(9000, 7844, epoch=24.5)


STRESS = """
import concurrent.futures, warnings, numpy as np, isocol
warnings.simplefilter("ignore")
x, y = np.random.default_rng(0).uniform((27, 36), (44, 42), (40_000, 2)).T.copy()
jobs = [
    ("ED50", 4326, "EPSG:1133"),
    ("ED50", 4326, "+proj=molodensky +ellps=intl +da=-251 +df=-1.4e-5 +dx=-87 +dy=-98 +dz=-121"),
    ("ED50", 4326, "+proj=affine +xoff=1"),
    ("ED50", "ESRI:54030", None),
    (4326, 23036, None),
]
ways = [isocol.Transformation(*job) for job in jobs]
with concurrent.futures.ThreadPoolExecutor(8) as pool:
    for way in ways:
        results = list(pool.map(lambda _: way(x, y), range(16)))
        assert all(np.array_equal(result, way(x, y)) for result in results)
print("sound")
"""


@pytest.mark.slow
def test_threads_share_every_kind_of_shift():
    assert python(STRESS, env=os.environ | {"MALLOC_CHECK_": "3"}).strip() == "sound"


def test_info_lists_the_shifts(cli):
    out = cli("info", "EPSG:31467", "--to", "EPSG:25832").out
    for words in "DHDN to ETRS89 (3) (EPSG:1778), good to 1 m", "47.27", "BETA2007", "kernels":
        assert words in out
    assert "by pyproj" in cli("info", "EPSG:4326", "--to", "ESRI:54030").out
    assert "No datum shift" in cli("info", "turkey-cp", "--to", "TUREF").out
    assert "hundreds" in cli("info", "+proj=longlat +ellps=bessel", "--to", "TUREF").out
    assert "source" in cli("info", "--to", "TUREF", status=2).err


@pytest.mark.parametrize(
    ("source", "target", "has_no_choice"),
    [
        ("EPSG:5255", "EPSG:4326", True),
        ("EPSG:4326", "EPSG:3035", True),
        ("EPSG:2100", "EPSG:4326", True),  # a shift that moves points
        ("EPSG:23036", "EPSG:4326", False),
    ],
)
def test_points_across_an_areas_edge_fare_as_each_does_alone(
    source, target, has_no_choice, monkeypatch
):
    lon, lat = points(40, (18, 30, 40, 44))
    x, y = (lon, lat) if source == "EPSG:4326" else isocol.projection(source).forward(lon, lat)
    x[3] = np.nan
    alone, together = (isocol.Transformation(source, target) for _ in range(2))
    expected, actual, sorted_by = [], [], []
    told = warnings_of(lambda: expected.extend(map(alone, x, y)))
    rows = Choice.rows
    monkeypatch.setattr(Choice, "rows", lambda own, k: sorted_by.append(k) or rows(own, k))
    assert len(warnings_of(lambda: actual.extend(together(x, y)))) == len(told)
    np.testing.assert_array_equal(np.transpose(actual), expected)
    assert bool(sorted_by) != has_no_choice
