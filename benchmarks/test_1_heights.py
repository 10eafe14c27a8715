"""Points with heights, and warps that convert them. One thread each."""

import numpy as np
import pyproj
import pytest

import isocol
from benchmarks.support import COUNT, goal, within
from isocol.compat import Transformer
from isocol.shifts.candidates import EGM96
from tests.support import points, raster

pytestmark = pytest.mark.filterwarnings("ignore::isocol.AccuracyWarning")

SECTION = "Heights"
ZONE = (31.5, 36.5, 34.5, 41.5)
UTM_EGM96 = "EPSG:32636+5773"
JOBS = [
    (4979, 4978, "To geocentric", 15),
    (4978, 4979, "From geocentric", 15),
    (23036, 5255, "ED50 to TUREF with heights", 15),
]


def given(source):
    heights = np.random.default_rng(0).uniform(0, 3000, COUNT)
    return isocol.transform(4979, source, *points(COUNT, ZONE), heights)


@pytest.mark.parametrize("through", ["`transform`", "`compat`"])
@pytest.mark.parametrize(("source", "target", "name", "least"), JOBS)
def test_points(race, source, target, name, least, through):
    xyz, theirs = given(source), pyproj.Transformer.from_crs(source, target, always_xy=True)
    ours = isocol.Transformation(source, target)
    if through == "`compat`":
        ours = Transformer.from_crs(source, target, always_xy=True).transform

    def agree(ours, theirs, peer):
        within(1e-9 if target == 4979 else 1e-4)(ours[:2], theirs[:2], peer)
        if target != 5255 or through == "`compat`":  # else the heights pass through
            within(1e-4)(ours[2:], theirs[2:], peer)

    peers = {"pyproj": (lambda: theirs.transform(*xyz), goal(least))}
    race(f"{name}, by {through}", COUNT, lambda: ours(*xyz), peers, agree, peer_rounds=2)


def test_geoid(race):
    xyz, ours = given(4979), isocol.Transformation(4979, UTM_EGM96)
    steps = f'+step +inv +proj=vgridshift +grids="{EGM96}" +multiplier=1 +step +proj=utm +zone=36'
    theirs = pyproj.Transformer.from_pipeline(f"+proj=pipeline {steps} +ellps=WGS84")
    peers = {"pyproj": (lambda: theirs.transform(*xyz), goal(12))}
    work = "EPSG:4979 to UTM with EGM96 heights"
    # If PROJ has its own file of EGM96, isocol uses that, and the shipped one is rounded.
    race(work, COUNT, lambda: ours(*xyz), peers, within(0.0051), peer_rounds=2)


@pytest.mark.parametrize("seconds", [1, 3, 15])
def test_warp(race, seconds):
    side = 3000 * seconds / 3600
    values = np.random.default_rng(0).uniform(0, 3000, (3000, 3000)).astype("f4")
    box = 33 - side / 2, 39 - side / 2, 33 + side / 2, 39 + side / 2
    dem = raster(values, box, crs="EPSG:4979")

    def warp(vertical=True):
        return isocol.reproject(dem, UTM_EGM96, vertical=vertical)

    def agree(converted, plain, _):
        row = {"y": plain.y.size // 2}
        place = isocol.transform(32636, 4326, plain.x.values, plain.y[row].item())
        expected = isocol.transform(4979, UTM_EGM96, *place, plain[row].values)[2]
        np.testing.assert_allclose(converted[row], expected, rtol=0, atol=4e-4)  # in float32

    peers = {"the same warp without": (lambda: warp(False), 0.5)}
    race(f"A warp that converts heights, {seconds}″ pixels", values.size, warp, peers, agree)
