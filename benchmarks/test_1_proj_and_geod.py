"""Programs written for pyproj's Proj and Geod, with one line changed. One thread each."""

import numpy as np
import pyproj
import pytest
import shapely

from benchmarks.support import COUNT, goal, within
from isocol.compat import Geod, Proj
from tests.support import points

SECTION = "In place of pyproj's Proj and Geod"
MAPS = [
    ("UTM", 32636, (30, 0, 36, 84)),
    ("a conformal conic", 2154, (-4, 42, 8, 51)),
    ("Web Mercator", 3857, (-179, -85, 179, 85)),
    ("Europe's equal-area map", 3035, (-10, 35, 35, 70)),
]
LINES = ["lines of up to 1 km", "worldwide lines"]
OURS, THEIRS = Geod(ellps="WGS84"), pyproj.Geod(ellps="WGS84")


def lines(kind, count=COUNT):
    """The arguments of fwd. Worldwide lines have both ends spread evenly over the Earth."""
    rng = np.random.default_rng(0)
    lon, azimuth = rng.uniform(-180, 180, (2, count))
    sine, cosine = rng.uniform(-1, 1, (2, count))
    length = 6367e3 * np.arccos(cosine) if kind == "worldwide lines" else 500 * (1 + cosine)
    return lon, np.degrees(np.arcsin(sine)), azimuth, length


@pytest.mark.parametrize("inverse", [False, True], ids=["forward", "inverse"])
@pytest.mark.parametrize(("name", "code", "area"), MAPS)
def test_proj(race, name, code, area, inverse):
    ours, theirs, (x, y) = Proj(code), pyproj.Proj(code), points(COUNT, area)
    x, y = theirs(x, y) if inverse else (x, y)
    peers = {"pyproj": (lambda: theirs(x, y, inverse), goal(20))}
    # PROJ inverts the equal-area projections only to 2 mm.
    agree = within((4e-8 if code == 3035 else 1e-9) if inverse else 1e-4)
    work = f"`Proj`, {name}" + ", inverse" * inverse
    race(work, COUNT, lambda: ours(x, y, inverse), peers, agree, peer_rounds=2)


@pytest.mark.parametrize(("name", "code", "area"), MAPS)
def test_get_factors(race, name, code, area):
    ours, theirs, (lon, lat) = Proj(code), pyproj.Proj(code), points(COUNT, area)
    peers = {"pyproj": (lambda: theirs.get_factors(lon, lat), goal(20))}
    work = f"`Proj.get_factors`, {name}"
    race(work, COUNT, lambda: ours.get_factors(lon, lat), peers, within(1e-5), peer_rounds=2)


@pytest.mark.parametrize("kind", LINES)
def test_fwd(race, kind):
    given = lines(kind)
    peers = {"pyproj": (lambda: THEIRS.fwd(*given), goal(10))}
    race(f"`Geod.fwd`, {kind}", COUNT, lambda: OURS.fwd(*given), peers, within(1e-9), peer_rounds=2)


@pytest.mark.parametrize("kind", LINES)
def test_inv(race, kind):
    start = lines(kind)
    given = *start[:2], *OURS.fwd(*start)[:2]

    def agree(ours, theirs, peer):  # an azimuth counts by how far it moves the other end
        sideways = np.radians(np.subtract(ours[:2], theirs[:2])) * theirs[2]
        within(1e-4)([ours[2], sideways], [theirs[2], 0], peer)

    peers = {"pyproj": (lambda: THEIRS.inv(*given), goal(12))}
    race(f"`Geod.inv`, {kind}", COUNT, lambda: OURS.inv(*given), peers, agree, peer_rounds=2)


@pytest.mark.parametrize("method", ["line_lengths", "geometry_length"])
def test_lengths(race, method):
    steps = np.random.default_rng(0).normal(0, 1e-4, (2, COUNT // 4))
    track = steps.cumsum(axis=1) + np.array([[33], [40]])
    given = track if method == "line_lengths" else [shapely.linestrings(*track)]
    ours, theirs = getattr(OURS, method), getattr(THEIRS, method)
    peers = {"pyproj": (lambda: [theirs(*given)], None)}
    work = f"`Geod.{method}` of a track"
    race(work, COUNT // 4, lambda: [ours(*given)], peers, within(1e-4), peer_rounds=2)
