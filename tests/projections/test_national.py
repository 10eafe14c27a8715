"""The families that national grids use, against PROJ and against their own invariants."""

import dataclasses
import json

import numpy as np
import pyproj
import pytest

import isocol
from isocol.projections.base import evaluator_of, traits_of
from isocol.projections.definition import dumps
from isocol.projections.families.external import External
from tests.support import close, points, same_place

CF_POLE = {
    "grid_mapping_name": "rotated_latitude_longitude",
    "grid_north_pole_latitude": 39.25,
    "grid_north_pole_longitude": -162,
    "north_pole_grid_longitude": 20,
}
CONFORMAL = [2053, 28992, 3413, 3031, 32661, 2056, 3375, 29873, 3078, 5514, 5513, 2065]
EQUAL_AREA = [3035, 6932, 3408, 5070, 3577, 6933, "ESRI:54008", "+proj=sinu +R=6371007.181"]
OTHERS = [
    4087,
    "+proj=eqc +lat_ts=30 +lat_0=10 +R=6371000 +units=ft",
    2314,
    3068,
    "+proj=ob_tran +o_proj=longlat +o_lat_p=40 +o_lon_p=5 +lon_0=10 +datum=WGS84",
    pytest.param(pyproj.CRS.from_cf(CF_POLE), id="CF pole"),
]
EVERY = [*CONFORMAL, *EQUAL_AREA, *OTHERS]


def sample(p, count=500):
    west, south, east, north = p.area
    return points(count, (west, max(south, -85), east, min(north, 85)))


@pytest.mark.slow
@pytest.mark.parametrize("spec", EVERY)
def test_positions_agree_with_proj_and_round_trips_close(spec):
    p = isocol.projection(spec)
    assert traits_of(p).on_kernels
    lon, lat = sample(p)
    x, y = p.forward(lon, lat)
    close((x, y), External(p.to_crs().to_wkt()).forward(lon, lat), 1e-5 / p.unit)
    same_place(p.inverse(x, y), (lon, lat), 1e-6)


@pytest.mark.parametrize("spec", EVERY)
def test_derivatives_agree_with_differences_of_proj(spec):
    p = isocol.projection(spec)
    lon, lat = sample(p)
    ours, theirs = np.empty((2, 4, lon.size))
    evaluator_of(p).partials(lon, lat, *ours)
    evaluator_of(External(p.to_crs().to_wkt())).partials(lon, lat, *theirs)
    moderate = abs(theirs).max(axis=0) < 5
    assert moderate.mean() > 0.7
    close(ours[:, moderate], theirs[:, moderate], 1e-8)


@pytest.mark.parametrize("spec", EQUAL_AREA)
def test_areas_are_true(spec):
    p = isocol.projection(spec)
    assert not p.is_conformal
    close(p.tissot(*sample(p)).areal_scale, 1, 1e-13)


@pytest.mark.slow
@pytest.mark.parametrize("spec", EVERY)
def test_a_bad_point_is_nan_in_every_output(spec):
    p = isocol.projection(spec)
    lon, lat = sample(p, 1)
    bad = [np.nan, lon[0], np.inf, lon[0]], [lat[0], np.nan, lat[0], 91]
    assert np.isnan([*p.forward(*bad), *p.tissot(*bad)]).all()
    x, y = p.forward(lon[0], lat[0])
    assert np.isnan(p.inverse([np.nan, x, np.inf, x, 1e300], [y, np.nan, y, -np.inf, 1e300])).all()


@pytest.mark.parametrize("spec", EVERY)
def test_the_inverse_gives_no_point_that_is_not_there(spec):
    p = isocol.projection(spec)
    x, y = np.array(points(4000, (-2e7, -2e7, 2e7, 2e7))) / p.unit
    lon, lat = p.inverse(x, y)
    known = np.isfinite(lon)
    assert np.array_equal(known, np.isfinite(lat))
    assert known.any()
    back_x, back_y = p.forward(lon[known], lat[known])
    if spec not in (6933, OTHERS[1]):  # these repeat beyond the antimeridian
        close(back_x, x[known], 1e-3 / p.unit)
    close(back_y, y[known], 1e-3 / p.unit)


@pytest.mark.parametrize(("code", "pole"), [(5041, 90), (5042, -90)])
def test_the_pole_of_a_polar_stereographic(code, pole):
    p = isocol.projection(code)
    close(p.forward(10.0, pole), (2e6, 2e6), 1e-9)
    close(p.factors(10.0, pole), (0.994, np.copysign(10, pole)), 1e-13)
    assert p.inverse(2e6, 2e6)[1] == pole
    assert np.isnan(p.forward(10.0, -pole)).all()


@pytest.mark.parametrize(
    ("turned", "upright"),
    [(5513, 5514), (2053, "+proj=tmerc +lon_0=29 +datum=WGS84")],
)
@pytest.mark.parametrize("by_pyproj", [False, True])
def test_axes_that_point_west_and_south_change_no_correction(turned, upright, by_pyproj):
    p, q = isocol.projection(turned), isocol.projection(upright)
    lon, lat = sample(p, 20)
    grid = isocol.Grid.geographic(p.area, 1)
    if by_pyproj:
        p = External(p.to_crs().to_wkt())
    close(p.forward(lon, lat), np.negative(q.forward(lon, lat)), 1e-5)
    close(p.line_distortion(lon, lat), q.line_distortion(lon, lat), 1e-4)
    x, y = q.forward(lon, lat)
    close(p.reduce(-x, -y, -x - 900, -y + 500), q.reduce(x, y, x + 900, y - 500), 1e-4)
    close(isocol.distortion(p, grid).arc_to_chord, isocol.distortion(q, grid).arc_to_chord, 1e-4)


@pytest.mark.parametrize(
    "area",
    [
        *[(-3, -80, 3, 84), (-7, -80, 7, 84), (-3, -9, 3, -8)],
        *[(-9, 35, 9, 43), (-12, 43, 12, 55), (2, -55, 12, -54), (-12, -6, 0, 6)],  # wide and short
    ],
)
@pytest.mark.parametrize("datum", ["WGS84", "ED50", "sphere", isocol.Ellipsoid(6378000, 100)])
def test_the_zones_series_meets_mittermayers_form(area, datum):
    origin = {"origin_latitude": 20, "false_easting": 5e5, "false_northing": -1e5}
    zone = isocol.TransverseMercator(area=area, datum=datum, scale_factor=0.99, unit=1.1, **origin)
    whole = dataclasses.replace(zone, area=(-30, -80, 30, 84))
    assert evaluator_of(zone).family is not evaluator_of(whole).family
    lon, lat = points(20_000, (-14, -90, 14, 90))
    lat[:2] = 90, -90
    x, y = whole.forward(lon, lat)
    close(zone.forward(lon, lat), (x, y), 5e-8)
    same_place(zone.inverse(x, y), (lon, lat), 5e-8)
    # A point's result does not depend on whether its neighbours are in the zone.
    inner = abs(lon) < 3
    assert np.array_equal(zone.forward(lon[inner], lat[inner])[0], zone.forward(lon, lat)[0][inner])


def test_a_definition_saved_for_pyproj_comes_onto_the_kernels():
    saved = dumps(External(pyproj.CRS(3035).to_wkt()))
    assert json.loads(saved)["family"] == "pyproj"
    assert isocol.projection(saved) == isocol.projection(3035)
