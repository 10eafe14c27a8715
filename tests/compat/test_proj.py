"""The stand-in for pyproj's Proj, held against pyproj."""

import copy
import itertools
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyproj
import pytest
from pyproj.exceptions import ProjError

from isocol.compat import Proj, transformer
from tests.compat.support import COUNT, KINDS, count_points, same_kind, same_kinds
from tests.support import points

TURKEY = 31.5, 36.5, 34.5, 41.5
UTM = "EPSG:32636"
# Where the kernels must serve.
SERVED = {
    UTM: TURKEY,
    "+proj=utm +zone=36 +ellps=intl": TURKEY,
    "+proj=utm +zone=36 +ellps=intl +towgs84=-84,-107,-120": TURKEY,  # which a Proj applies
    "+proj=merc +units=km": (-179, -80, 179, 80),
    "+proj=lcc +lat_1=33 +lat_2=45 +lon_0=-96 +R=6370000": (-120, 25, -70, 50),
    "EPSG:3857": (-179, -85, 179, 85),  # PROJ's factors are the sphere's
    "EPSG:2263": (-74, 40.5, -72, 41.2),  # feet, and a shift of zero
    "EPSG:5070": (-124, 25, -67, 49),
    "EPSG:31467": (7.6, 47.5, 10.4, 54.5),  # northing first
    "EPSG:2053": (28, -33, 30, -23),  # westing and southing
    "EPSG:5513": (13, 49, 17, 50.5),
    "EPSG:3035": (-30, 30, 40, 80),
    "EPSG:3413": (-179, 60, 179, 89),
    "EPSG:3460": (177, -19, 179.9, -16.5),
    "EPSG:32636+5773": TURKEY,
}
LEFT = ["+proj=robin", "EPSG:4326", "+proj=merc +lon_0=100 +over", "+proj=merc +geoc"]
ANGLES = "angular_distortion", "meridian_parallel_angle", "meridian_convergence"


def same_factors(ours, theirs):
    assert type(ours) is type(theirs)
    scale = np.maximum(np.asarray(theirs.tissot_semimajor), np.asarray(theirs.areal_scale))
    scale = np.where(np.isfinite(scale), scale, 1).clip(1)
    for name, a, b in zip(theirs._fields, ours, theirs, strict=True):
        same_kind(a, b, 1e-5)
        if name not in ANGLES:
            same_kind(np.asarray(a) / scale, np.asarray(b) / scale, 1e-7)


@pytest.fixture
def left(monkeypatch):
    """The numbers of points in the calls that went to pyproj."""
    counts = count_points(monkeypatch, pyproj.Proj, "get_factors")

    def counting(proj, x, *rest):
        counts.append(np.size(x))
        return pyproj.Transformer.transform(proj, x, *rest)

    monkeypatch.setattr(transformer, "_by_pyproj", counting)
    return counts


@pytest.mark.slow
@pytest.mark.parametrize("radians", [False, True])
@pytest.mark.parametrize("crs", SERVED)
def test_the_kernels_give_pyprojs_answer(crs, radians, left):
    ours, theirs = Proj(crs), pyproj.Proj(crs)
    unit = np.radians(1) if radians else 1
    lon, lat = np.multiply(points(COUNT, SERVED[crs]), unit)
    x, y = theirs(lon, lat, radians=radians)
    same_kinds(ours(lon, lat, radians=radians), (x, y), 1e-6)
    metres = 3e-3 if crs in ("EPSG:3035", "EPSG:5070") else 1e-4  # PROJ's inverse is less exact
    back = {"inverse": True, "radians": radians}
    same_kinds(ours(x, y, **back), theirs(x, y, **back), metres / 111e3 * unit)
    assert max(left) == 1
    same_factors(ours.get_factors(lon, lat, radians), theirs.get_factors(lon, lat, radians))
    left.clear()
    ours.get_factors(lon, lat, radians)
    assert not left


@pytest.mark.slow
@pytest.mark.parametrize("crs", [*SERVED, "EPSG:27572", "+proj=laea +lat_0=50 +lon_0=10"])
def test_the_whole_world_with_its_edges_and_bad_points(crs):
    lons = [*range(-180, 181, 5), 190, 400, 1e9, np.nan, np.inf]
    lats = [*range(-90, 91, 5), 89.5, 89.95, -89.5, 91, np.nan, np.inf]
    lon, lat = np.array(list(itertools.product(lons, lats)), float).T
    ours, theirs = Proj(crs), pyproj.Proj(crs)
    same_kinds(ours(lon, lat), theirs(lon, lat), 1e-4)
    same_factors(ours.get_factors(lon, lat), theirs.get_factors(lon, lat))


def test_factors_from_another_prime_meridian(left):
    ours, given = Proj(27572), points(COUNT, (-1, 44, 6, 49))
    same_factors(ours.get_factors(*given), pyproj.Proj(27572).get_factors(*given))
    left.clear()
    ours.get_factors(*given)
    assert not left


@pytest.mark.parametrize("crs", LEFT)
def test_what_the_kernels_do_not_follow_is_pyprojs_own(crs):
    ours, theirs, given = Proj(crs), pyproj.Proj(crs), points(COUNT, (-179, -80, 179, 80))
    same_kinds(ours(*given), theirs(*given), 0)
    same_kinds(ours.get_factors(*given), theirs.get_factors(*given), 0)


def test_feet_become_metres_on_request():
    ours, theirs = (kind(2263, preserve_units=False) for kind in (Proj, pyproj.Proj))
    given = points(COUNT, SERVED["EPSG:2263"])
    same_kinds(ours(*given), theirs(*given), 1e-6)
    same_factors(ours.get_factors(*given), theirs.get_factors(*given))


def test_heights_are_left_to_pyproj():
    crs, given = "+proj=utm +zone=36 +vunits=ft", (*points(COUNT, TURKEY), np.full(COUNT, 100.0))
    same_kinds(Proj(crs).transform(*given), pyproj.Proj(crs).transform(*given), 0)


@pytest.mark.parametrize("kind", KINDS)
def test_kinds_are_pyprojs(kind):
    lon, lat = points(COUNT, TURKEY)
    lat[3] = 95
    given, ours, theirs = [KINDS[kind](lon), KINDS[kind](lat)], Proj(UTM), pyproj.Proj(UTM)
    same_kinds(ours(*given), theirs(*given), 1e-6)
    same_factors(ours.get_factors(*given), theirs.get_factors(*given))
    same_kinds(given, [KINDS[kind](lon), KINDS[kind](lat)], 0)


def test_transform_works_in_place():
    lon, lat = points(COUNT, TURKEY)
    expected = pyproj.Proj(UTM)(lon, lat)
    x, y = Proj(UTM).transform(lon, lat, inplace=True)
    assert x is lon and y is lat
    same_kinds((x, y), expected, 1e-6)


@pytest.mark.parametrize("method", ["__call__", "get_factors"])
def test_errors_are_pyprojs(method):
    lon, lat = points(COUNT, TURKEY)
    ours, theirs = (getattr(kind(UTM), method) for kind in (Proj, pyproj.Proj))
    ours(lon, lat, errcheck=True)
    for bad in np.r_[lat[1:], 95], lat[1:], 40.0:
        with pytest.raises(ProjError) as expected:
            theirs(lon, bad, errcheck=True)
        with pytest.raises(ProjError) as found:
            ours(lon, bad, errcheck=True)
        assert str(found.value) == str(expected.value)


def test_it_is_a_proj_in_every_other_way():
    ours, theirs = Proj(proj="utm", zone=36), pyproj.Proj(proj="utm", zone=36)
    assert isinstance(ours, pyproj.Proj) and ours == theirs and repr(ours) == repr(theirs)
    assert ours(33, 40) == theirs(33, 40)
    assert type(ours.to_latlong()) is Proj and ours.to_latlong() == theirs.to_latlong()
    for twin in pickle.loads(pickle.dumps(ours)), copy.deepcopy(ours):
        assert type(twin) is Proj and twin == ours


def test_threads_may_share_one():
    proj, (lon, lat) = Proj(UTM), points(COUNT, TURKEY)
    lat[::100] = 95

    def work(_):
        return proj(lon, lat), proj.get_factors(lon, lat)

    with ThreadPoolExecutor(4) as pool:
        for found in pool.map(work, range(8)):
            np.testing.assert_equal(found, work(0))
