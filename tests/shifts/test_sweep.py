"""EPSG's projected systems, to and from WGS 84, against pyproj.

A seeded sample and the odd ones by default. ISOCOL_FULL_SWEEP=1 takes them all.
"""

import collections
import os
import random

import numpy as np
import pyproj
import pytest

import isocol
from isocol.projections.base import traits_of
from isocol.transforms.pipeline import Pipeline
from tests.support import close, points, same_place

CURRENT = sorted(map(int, pyproj.get_codes("EPSG", "PROJECTED_CRS")))
ODD = [
    *(29333, 27572, 2263, 5271, 3857, 31370, 31300, 6201, 3832, 2046, 5513, 31281, 3388, 9549),
    *(2314, 4647, 32600, 26332, 31467, 27700, 28992, 2056, 3035, 3413, 6933, 2065, 26715, 5172),
]
IS_FULL = bool(os.environ.get("ISOCOL_FULL_SWEEP"))
TOLERANCE = 1e-4  # metres


def on_own_datum(crs, p):
    """PROJ's projection alone, on degrees from Greenwich, in pyproj's order of the axes."""
    way = pyproj.Transformer.from_crs(crs.geodetic_crs, crs, always_xy=True)
    meridian, unit = p.datum.angles

    def inverse(x, y):
        lon, lat = way.transform(x, y, direction="INVERSE")
        return np.array([lon * unit + meridian, lat * unit])

    return lambda lon, lat: np.array(way.transform((lon - meridian) / unit, lat / unit)), inverse


def by_pyproj(source, target, x, y):
    """Its results, and which of them are no ballpark."""
    way = pyproj.Transformer.from_crs(source, target, always_xy=True)
    results, real = [], []
    for point in zip(x, y, strict=True):
        results.append(way.transform(*point))
        used = way if "proj=" in way.definition else way.get_last_used_operation()
        real.append("ballpark" not in used.description.lower())
    return np.transpose(results), np.array(real)


def check(code):
    """How far a system is on the kernels, once its results have been found right."""
    crs = pyproj.CRS.from_epsg(code)
    try:
        p = isocol.projection(crs)
    except isocol.IsocolError:
        with pytest.raises(pyproj.exceptions.ProjError):
            pyproj.Transformer.from_crs(crs.geodetic_crs, crs)
        return "PROJ lacks it"
    if not traits_of(p).on_kernels:
        return "by pyproj"
    order = slice(None, None, -1 if crs.axis_info[0].name == "Southing" else 1)
    forward, inverse = on_own_datum(crs, p)
    lon, lat = points(20, p.area, seed=code)
    lon = (lon + 180) % 360 - 180
    on_map = forward(lon, lat)
    close(p.forward(lon, lat), on_map[order], TOLERANCE / p.unit)
    same_place(p.inverse(*on_map[order]), (lon, lat), TOLERANCE)

    there, back = Pipeline(4326, p, quiet=True), Pipeline(p, 4326, quiet=True)
    expected, real = by_pyproj(4326, crs, lon, lat)
    close(np.array(there(lon, lat))[:, real], expected[order][:, real], TOLERANCE / p.unit)
    # PROJ inverts the equal-area projections only to about 2 mm. Its own round trip shows by how
    # much, and that is taken from its answer.
    slip = (inverse(*on_map) - (lon, lat) + 180) % 360 - 180
    expected, real = by_pyproj(crs, 4326, *on_map)
    same_place(np.array(back(*on_map[order]))[:, real], (expected - slip)[:, real], TOLERANCE)
    legs = [way.shift.directed(use.candidate) for way in (there, back) for use in way.log.uses]
    return (
        "all the way"
        if all(directed_shift.is_on_kernels for directed_shift in legs)
        else "but for the shift"
    )


@pytest.mark.slow
@pytest.mark.parametrize("code", ODD)
def test_an_odd_system(code):
    expected = {31300: "by pyproj", 32600: "PROJ lacks it"}.get(code, "all the way")
    assert check(code) == expected


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*leave out the grid")
def test_nearly_every_system_is_on_the_kernels_and_agrees():
    codes = CURRENT if IS_FULL else random.Random(5).sample(CURRENT, 150)
    outcomes = collections.Counter()
    for code in codes:
        try:
            outcomes[check(code)] += 1
        except AssertionError as error:
            error.add_note(f"EPSG:{code}")
            raise
    print(outcomes)
    assert outcomes["all the way"] >= 0.95 * len(codes)
    assert outcomes["all the way"] + outcomes["but for the shift"] >= 0.98 * len(codes)
