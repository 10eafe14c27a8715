"""The stand-in for pyproj's Transformer, held against pyproj."""

import copy
import inspect
import multiprocessing
import pickle
from array import array
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import dask.array as da
import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr
from pyproj.aoi import AreaOfInterest
from pyproj.enums import PJType, TransformDirection
from pyproj.exceptions import ProjError

import isocol
from isocol.compat import Transformer, transformer
from isocol.compat.transformer import FEWEST_POINTS
from tests.shifts.grid_files import write_ntv2
from tests.support import points, python

COUNT = 1200
TURKEY = 31.5, 36.5, 34.5, 41.5
GERMANY = 7.6, 47.5, 10.4, 54.5
CZECHIA = 13, 49, 17, 50.5
BOUND = "+proj=tmerc +lon_0=33 +x_0=500000 +ellps=intl +towgs84=-84,-107,-120,0.1,0.2,0.3,1"
POLE = "+proj=ob_tran +o_proj=longlat +o_lat_p=39.25 +lon_0=18 +datum=WGS84"

# Source, target, and where the kernels must serve.
SERVED = [
    (4326, 32636, TURKEY),
    (23036, 5255, TURKEY),
    (4326, 4230, TURKEY),
    (4979, 32636, TURKEY),
    ("OGC:CRS84", 3857, (-179, -85, 179, 85)),
    (3857, 3413, (-179, 60, 179, 85)),
    (31467, 25832, GERMANY),  # northing first, and three shifts
    (3766, 8678, (16, 43, 19, 45)),  # through another datum
    (4326, 5513, CZECHIA),  # southing and westing
    (4326, 2065, CZECHIA),  # the same, from Ferro
    (5513, 5514, CZECHIA),
    (4326, 2053, (28, -33, 30, -23)),  # westing and southing
    (4326, 22275, (14, -29, 16, -23)),
    (4326, 3413, (-179, 60, 179, 89)),
    (4326, 32661, (-179, 60, 179, 89)),  # polar, with the northing first
    (4326, 4807, (-1, 44, 6, 49)),  # grads from Paris
    (4807, 27572, (-1, 44, 6, 49)),
    (4269, 2263, (-74, 40.5, -72, 41.2)),  # survey feet
    (4326, 2222, (-111, 32, -109, 36)),  # feet
    (4326, 3035, (-30, 30, 40, 80)),
    (4326, 3460, (177, -19, 179.9, -16.5)),  # its area crosses the antimeridian
    ("EPSG:32636+5773", 4326, TURKEY),
    (BOUND, 4326, TURKEY),
    (4326, "+proj=utm +zone=36 +ellps=intl", TURKEY),  # a ballpark
    (4326, "+proj=laea +lat_0=50 +lon_0=10 +datum=WGS84", TURKEY),
    (4326, POLE, GERMANY),
]


def both(source, target, **options):
    return [kind.from_crs(source, target, **options) for kind in (Transformer, pyproj.Transformer)]


def inputs(source, box, always_xy=True, count=COUNT):
    lon, lat = points(count, box)
    way = pyproj.Transformer.from_crs("OGC:CRS84", source, always_xy=always_xy)
    return way.transform(lon, lat)


def tolerance(start, finish):
    """In the unit of ``finish``. PROJ inverts the equal-area projections only to 2 mm."""
    start, finish = pyproj.CRS(start), pyproj.CRS(finish)
    method = start.coordinate_operation.method_name if start.coordinate_operation else ""
    metres = 3e-3 if "Equal Area" in method else 1e-4
    unit = finish.axis_info[0].unit_conversion_factor
    return metres / (unit * 6.4e6 if finish.is_geographic else unit)


def same(ours, theirs, within=1e-6):
    """The same kinds, the same failures, and numbers that agree."""
    assert type(ours) is type(theirs) is tuple
    for a, b in zip(ours, theirs, strict=True):
        assert type(a) is type(b)
        assert np.shape(a) == np.shape(b)
        assert np.asarray(a).dtype == np.asarray(b).dtype
        np.testing.assert_array_equal(np.ma.getmask(a), np.ma.getmask(b))
        np.testing.assert_allclose(np.asarray(a, float), np.asarray(b, float), rtol=0, atol=within)


@pytest.fixture
def left(monkeypatch):
    """The numbers of points in the calls that went to pyproj."""
    counts = []

    def counting(way, x, *rest):
        counts.append(np.size(x))
        return pyproj.Transformer.transform(way, x, *rest)

    monkeypatch.setattr(transformer, "_by_pyproj", counting)
    return counts


@pytest.mark.slow
@pytest.mark.parametrize("always_xy", [False, True])
@pytest.mark.parametrize(("source", "target", "box"), SERVED, ids=str)
def test_the_kernels_give_pyprojs_answer(source, target, box, always_xy, left):
    ours, theirs = both(source, target, always_xy=always_xy)
    given = inputs(source, box, always_xy)
    there = theirs.transform(*given)
    assert np.isfinite(there).all()
    same(ours.transform(*given), there, tolerance(source, target))
    back = theirs.transform(*there, direction="INVERSE")
    same(ours.transform(*there, direction="INVERSE"), back, tolerance(target, source))
    assert sum(left) < COUNT / 10


def everywhere(box):
    """Points in a box, around it and all over the Earth, and on every cut and pole."""
    lon, lat = np.meshgrid(np.arange(-390, 391, 15.0), np.arange(-105, 106, 15.0))
    around = np.add(box, [-8, -8, 8, 8])
    odd = [[np.nan, 33, np.inf, 1e30, 33], [39, np.nan, 39, 39, -np.inf]]
    world = points(600, (-180, -90, 180, 90))
    return np.hstack([points(300, box), points(600, around), world, [lon.flat, lat.flat], odd])


def check_everywhere(source, target, box, always_xy=True, **options):
    ours, theirs = both(source, target, always_xy=always_xy, **options)
    way = pyproj.Transformer.from_crs("OGC:CRS84", source, always_xy=always_xy)
    given = way.transform(*everywhere(box))
    there = theirs.transform(*given)
    same(ours.transform(*given), there, tolerance(source, target))
    back = theirs.transform(*there, direction="INVERSE")
    same(ours.transform(*there, direction="INVERSE"), back, tolerance(target, source))


@pytest.mark.slow
@pytest.mark.parametrize(("source", "target", "box"), SERVED, ids=str)
def test_points_far_away_and_bad_points_get_pyprojs_answer(source, target, box):
    check_everywhere(source, target, box)


def seeded_pairs(count, seed):
    """A projected system with WGS 84, or with another whose area holds its middle."""
    listed = pyproj.database.query_crs_info("EPSG", PJType.PROJECTED_CRS)
    west, south, east, north = np.transpose([info.area_of_use.bounds for info in listed])
    rng = np.random.default_rng(seed)
    for k in rng.choice(np.flatnonzero(west < east), count, replace=False):
        lon, lat = (west[k] + east[k]) / 2, (south[k] + north[k]) / 2
        near = np.flatnonzero((west < lon) & (lon < east) & (south < lat) & (lat < north))
        other = 4326 if rng.random() < 0.5 else int(listed[rng.choice(near)].code)
        yield other, int(listed[k].code), listed[k].area_of_use.bounds, bool(rng.integers(2))


@pytest.mark.slow
def test_seeded_pairs():
    for pair in seeded_pairs(25, seed=1):
        check_everywhere(*pair)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"area_of_interest": AreaOfInterest(32, 38, 34, 40)},
        {"area_of_interest": AreaOfInterest(-9, 38, -7, 41)},
        {"authority": "EPSG"},
        {"authority": "any"},
        {"accuracy": 3},
        {"accuracy": 1},
        {"allow_ballpark": False},
        {"force_over": True},
        {"only_best": True},
    ],
    ids=str,
)
def test_the_options_of_from_crs(options):
    check_everywhere(4326, 4230, (-10, 35, 40, 65), **options)
    check_everywhere(4326, 3857, TURKEY, **options)


def test_an_area_of_interest_that_leaves_one_shift_is_served(left):
    ours, theirs = both(4326, 29902, area_of_interest=AreaOfInterest(-8, 53, -7, 54), accuracy=1)
    assert ours.accuracy == 1
    given = inputs(4326, (-10, 51.5, -6, 55), always_xy=False)
    same(ours.transform(*given), theirs.transform(*given))
    assert sum(left) < COUNT / 10


def test_a_grid_and_the_points_beyond_it(tmp_path, left):
    grid = write_ntv2(tmp_path / "a.gsb", [("ALL", "NONE", (5, 47, 16, 55), 0.25)])
    ours, theirs = both(f"+proj=longlat +ellps=bessel +nadgrids={grid}", 32632)
    given = points(COUNT, (6, 48, 17, 54))
    expected = theirs.transform(*given)
    same(ours.transform(*given), expected, tolerance(4326, 32632))
    assert 0 < np.isinf(expected[0]).sum() <= sum(left) < COUNT / 5


def test_a_design_is_served(left):
    ours, theirs = both(5252, isocol.projection("turkey-cp").to_crs(), always_xy=True)
    given = points(COUNT, TURKEY)
    same(ours.transform(*given), theirs.transform(*given), 1e-5)
    assert sum(left) < COUNT / 10


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "target"),
    [
        (4326, 32636),
        (4326, 23036),  # a height bears on the position
        (4326, 4326),
        (4979, 4978),
        (4979, 23036),
        (4326, "ESRI:54030"),
        (4979, "EPSG:32636+5773"),
        ("EPSG:4326+5703", "EPSG:32636+6360"),  # heights into feet
        (9000, 7931),  # it changes with time
        (9000, 9067),
    ],
)
def test_heights_and_times(source, target):
    ours, theirs = both(source, target, always_xy=True)
    x, y = points(COUNT, TURKEY)
    z = np.resize([0, 0, 0, 0, 1500, -30, np.nan, np.inf], COUNT)
    t = np.resize([2010, 2030.5, 1995, np.nan, np.inf], COUNT)
    within = tolerance(source, target)
    for extra in {}, {"zz": z}, {"tt": t}, {"zz": z, "tt": t}, {"zz": 0 * x}:
        found, expected = ours.transform(x, y, **extra), theirs.transform(x, y, **extra)
        same(found[:2], expected[:2], within)  # in the map's unit, which may be degrees
        same(found[2:], expected[2:], 1e-8)  # metres, and years


def test_heights_and_times_that_only_pass_through_are_served(left):
    x, y = points(COUNT, TURKEY)
    Transformer.from_crs(4326, 32636, always_xy=True).transform(x, y, x * 100, y + 2000)
    Transformer.from_crs(4326, 23036, always_xy=True).transform(x, y, x * 0)
    assert sum(left) < COUNT / 10


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "target", "is_served"),
    [(4326, 23036, True), (4326, 4230, True), (23036, 5255, True), (4807, 32636, False)],
)
@pytest.mark.parametrize("direction", [TransformDirection.FORWARD, "inverse", "IDENT"])
def test_radians_and_directions(source, target, is_served, direction, left):
    ours, theirs = both(source, target)
    start, finish = (target, source) if direction == "inverse" else (source, target)
    given = inputs(start, TURKEY, always_xy=False)
    given = np.radians(given) if pyproj.CRS(start).is_geographic else given
    options = {"radians": True, "direction": direction}
    within = 1e-12 if pyproj.CRS(finish).is_geographic else 1e-6
    same(ours.transform(*given, **options), theirs.transform(*given, **options), within)
    assert sum(left) < COUNT / 10 or direction == "IDENT" or not is_served


def read_only(values):
    values = values.copy()
    values.flags.writeable = False
    return values


FORMS = {
    "array": np.copy,
    "table": lambda v: v.reshape(30, -1).copy(),
    "Fortran": lambda v: np.asfortranarray(v.reshape(30, -1)),
    "strided": lambda v: np.repeat(v, 2)[::2],
    "float32": lambda v: v.astype("f4"),
    "big-endian": lambda v: v.astype(">f8"),
    "integers": lambda v: v.astype(int),
    "objects": lambda v: v.astype(object),
    "read-only": read_only,
    "masked": lambda v: np.ma.masked_greater(v.copy(), np.median(v)),
    "list": lambda v: v.tolist(),
    "tuple": lambda v: tuple(v.tolist()),
    "array('d')": lambda v: array("d", v),
    "array('f')": lambda v: array("f", v),
    "Series": lambda v: pd.Series(v.copy(), v),
    "Index": pd.Index,
    "DataArray": lambda v: xr.DataArray(v.copy()),
    "dask": lambda v: da.from_array(v.copy(), 500),
    "few": lambda v: v[:5].copy(),
    "empty": lambda v: v[:0],
    "float": lambda v: float(v[0]),
    "int": lambda v: int(v[0]),
    "NumPy scalar": lambda v: np.float32(v[0]),
    "no dimensions": lambda v: np.array(v[0]),
    "text": lambda v: ["a"] * v.size,
    "nested lists": lambda v: v[:, None].tolist(),
    "None": lambda v: None,
}


def outcome(way, *arguments, **options):
    try:
        return way.transform(*arguments, **options)
    except (TypeError, ValueError, SystemError, ProjError) as error:
        return type(error), str(error)


def check_forms(forms, inplace):
    x, y = points(COUNT, TURKEY)
    y[7] = 95
    ends = []
    for way in both(4326, 32636, always_xy=True):
        given = [FORMS[form](values) for form, values in zip(forms, (x, y, x), strict=False)]
        ends.append((given, outcome(way, *given, inplace=inplace)))
    (our_inputs, ours), (their_inputs, theirs) = ends
    if isinstance(theirs[0], type):
        assert ours == theirs
        return
    same(ours, theirs)
    same(tuple(our_inputs), tuple(their_inputs))
    for k in range(len(theirs)):
        assert (ours[k] is our_inputs[k]) == (theirs[k] is their_inputs[k])


@pytest.mark.slow
@pytest.mark.parametrize("inplace", [False, True])
@pytest.mark.parametrize("form", FORMS)
def test_the_same_kinds_come_out(form, inplace):
    check_forms([form] * 2, inplace)
    check_forms([form] * 3, inplace)
    check_forms(["array", form], inplace)


def test_one_array_for_both_coordinates():
    results = []
    for way in both(4326, 32636):
        values = np.linspace(32, 34, COUNT)
        results.append(way.transform(values, values) + way.transform(values, values, inplace=True))
    same(*results)


def test_errcheck(left):
    ours, theirs = both(4326, 32636, always_xy=True)
    x, y = points(COUNT, TURKEY)
    same(ours.transform(x, y, errcheck=True), theirs.transform(x, y, errcheck=True))
    y[500] = 95
    assert outcome(ours, x, y, errcheck=True) == outcome(theirs, x, y, errcheck=True)
    with pytest.raises(ProjError, match="Invalid coordinate"):
        ours.transform(x, y, errcheck=True)
    assert ours.transform(x, y)[0][500] == np.inf
    assert sum(left) < COUNT / 10
    assert outcome(ours, x, y, direction="up") == outcome(theirs, x, y, direction="up")


@pytest.mark.parametrize("inplace", [False, True])
def test_many_blocks_on_many_threads(monkeypatch, inplace):
    monkeypatch.setenv("ISOCOL_THREADS", "3")
    ours, theirs = both(4326, 32636, always_xy=True)
    x, y = points(300_000, TURKEY)
    x[::9973] = 150
    y[5::40_000] = np.nan
    expected = theirs.transform(x, y)
    same(ours.transform(x, y, inplace=inplace), expected)


def test_a_ring_stays_closed():
    x, y = inputs(23036, TURKEY)
    x[-1], y[-1] = x[0], y[0]
    for values in Transformer.from_crs(23036, 5255).transform(x, y):
        assert values[-1] == values[0]


def test_the_last_used_operation_is_the_last_points():
    ours, theirs = both(4230, 4326, always_xy=True)
    names = set()
    for box in TURKEY, GERMANY:
        x, y = points(COUNT, box)
        x[3] = -100
        same(ours.transform(x, y), theirs.transform(x, y), 1e-11)
        names.add(name := ours.get_last_used_operation().description)
        assert name == theirs.get_last_used_operation().description
    assert len(names) == 2


def test_the_other_factories_and_members():
    x, y = points(COUNT, TURKEY)
    pipeline = "+proj=pipeline +step +proj=utm +zone=36 +ellps=GRS80"
    for factory, arguments in [
        ("from_pipeline", [pipeline]),
        ("from_pipeline", ["EPSG:1133"]),
        ("from_proj", [pyproj.Proj(4326), "EPSG:32636", True]),
        ("from_crs", [pyproj.CRS(4326), {"proj": "utm", "zone": 36}, True]),
    ]:
        makers = getattr(Transformer, factory), getattr(pyproj.Transformer, factory)
        ours, theirs = (make(*arguments) for make in makers)
        assert type(ours) is Transformer
        assert (ours, repr(ours), ours.accuracy) == (theirs, repr(theirs), theirs.accuracy)
        same(ours.transform(x, y), theirs.transform(x, y))
        assert list(ours.itransform([(33, 39)])) == list(theirs.itransform([(33, 39)]))
    with pytest.raises(pyproj.exceptions.CRSError):
        Transformer.from_crs("EPSG:0", 4326)


@pytest.mark.parametrize("name", ["from_crs", "from_proj", "from_pipeline", "transform"])
def test_the_parameters_are_pyprojs(name):
    ours, theirs = (
        [(p.name, p.kind, p.default) for p in inspect.signature(call).parameters.values()]
        for call in (getattr(Transformer, name), getattr(pyproj.Transformer, name))
    )
    assert ours[: len(theirs)] == theirs  # an older pyproj lacks the last


@pytest.mark.slow
def test_copies_threads_and_processes(left):
    ours, theirs = both(23036, 5255)
    given = inputs(23036, TURKEY)
    expected = theirs.transform(*given)
    for twin in pickle.loads(pickle.dumps(ours)), copy.deepcopy(ours):
        assert type(twin) is Transformer
        same(twin.transform(*given), expected)
    with ThreadPoolExecutor(4) as pool:
        for result in pool.map(lambda _: ours.transform(*given), range(12)):
            same(result, expected)
    assert sum(left) < COUNT / 10
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        same(pool.submit(ours.transform, *given).result(), expected)


@pytest.mark.slow
def test_small_calls_do_not_load_the_kernels():
    code = (
        "import sys; from isocol.compat import Transformer;"
        f"Transformer.from_crs(4326, 3857).transform(*[[1.0] * {FEWEST_POINTS - 1}] * 2);"
        "print('llvmlite' in sys.modules)"
    )
    assert python(code).strip() == "False"
