"""Programs written for pyproj and geopandas, with one line changed. One thread each."""

import geopandas as gpd
import numpy as np
import pyproj
import pytest
import shapely

import isocol
from benchmarks.support import COUNT, goal, within
from isocol.compat import Transformer
from tests.support import points

pytestmark = pytest.mark.filterwarnings("ignore::isocol.AccuracyWarning")

SECTION = "In place of pyproj and geopandas"
TURKEY = 31.5, 36.2, 34.5, 42
VERTICES = 2_000_000


def inputs(source, count, area):
    return pyproj.Transformer.from_crs(4326, source, always_xy=True).transform(*points(count, area))


@pytest.mark.parametrize(
    ("source", "target", "area"),
    [
        (4326, 32636, TURKEY),
        (32636, 4326, TURKEY),
        (4326, 3857, TURKEY),
        (23036, 5255, TURKEY),
        (4326, 27700, (-6, 50, 1.7, 58.6)),
    ],
)
def test_arrays(race, source, target, area):
    x, y = inputs(source, COUNT, area)
    ours = Transformer.from_crs(source, target, always_xy=True)
    theirs = pyproj.Transformer.from_crs(source, target, always_xy=True)
    peers = {
        "pyproj": (lambda: theirs.transform(x, y), None),
        "`isocol.transform`": (lambda: isocol.transform(source, target, x, y), round(1 / 1.3, 2)),
    }
    agree = within(1e-9 if target == 4326 else 1e-4)
    work = f"`compat`, {source} to {target}"
    race(work, COUNT, lambda: ours.transform(x, y), peers, agree, peer_rounds=2)


def test_one_point(race):
    ours = Transformer.from_crs(4326, 32636)
    theirs = pyproj.Transformer.from_crs(4326, 32636)
    peers = {"pyproj": (lambda: theirs.transform(39.92, 32.85), round(1 / 1.5, 2))}
    work = "`compat`, one point"
    race(work, 1, lambda: ours.transform(39.92, 32.85), peers, within(0), repeat=20_000)


@pytest.mark.parametrize("length", [10, 100])
def test_lines(race, length):
    starts = np.transpose(inputs(23036, VERTICES // length, TURKEY))[:, None]
    steps = np.random.default_rng(0).normal(0, 30, (len(starts), length, 2))
    lines = shapely.linestrings(starts + steps.cumsum(axis=1))
    frame = gpd.GeoDataFrame({"number": range(len(lines))}, geometry=lines, crs=23036)

    def agree(ours, theirs, peer):
        within(1e-4)(*(shapely.get_coordinates(f.geometry).T for f in (ours, theirs)), peer)

    peers = {"geopandas": (lambda: frame.to_crs(5255), goal(6))}
    work = f"`to_crs`, 23036 to 5255, lines of {length} vertices"
    race(work, VERTICES, lambda: isocol.to_crs(frame, 5255), peers, agree, peer_rounds=2)
