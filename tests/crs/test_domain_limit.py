"""An exported series stops at its domain, unless that would cost PROJ the datum's shift."""

import numpy as np
import pyproj
import pytest
import shapely

import isocol
from isocol.crs.domain_limit import has_limit, without_limit
from isocol.crs.writing import proj_string
from tests.support import DATA, TURKEY, close, points

OPTIMAL = isocol.projection("turkey-optimal")
SERIES = [
    OPTIMAL,
    isocol.projection("turkey-cp", datum="ED50"),
    isocol.Roussilhe(origin_longitude=179, origin_latitude=-41, unit=0.3048, datum="EPSG:4167"),
    isocol.GaussKruger(origin_longitude=3, origin_latitude=70, domain=(4, 71, 4.01, 71.02)),
]


def way(source, target):
    return pyproj.Transformer.from_crs(source, target, always_xy=True).transform


def district(lon, lat, datum):
    domain = lon - 1, lat - 1, lon + 1, lat + 1
    return isocol.Roussilhe(origin_longitude=lon, origin_latitude=lat, domain=domain, datum=datum)


@pytest.mark.parametrize("p", SERIES, ids=repr)
def test_proj_fails_where_we_do(p):
    west, south, east, north = p.domain
    about = points(2000, (2 * west - east, 2 * south - north, 2 * east - west, 2 * north - south))
    edges = np.meshgrid(
        [west - 1e-6, west, east, east + 1e-6], [south - 1e-6, south, north, north + 1e-6]
    )
    lon, lat = np.c_[about, points(2000, (-180, -89, 180, 89)), np.reshape(edges, (2, -1))]
    ours = np.array(p.forward(lon, lat))
    inside = np.isfinite(ours[0])
    assert 100 < inside.sum() < 1000
    pipeline = pyproj.Transformer.from_pipeline(proj_string(p.to_crs())).transform
    for forward in way(p.datum.to_crs(), p.to_crs().to_wkt()), pipeline:
        theirs = np.array(forward(lon, lat))
        assert np.array_equal(np.isfinite(theirs[0]), inside)
        close(theirs[:, inside], ours[:, inside], 1e-6)


def test_the_inverse_stops_too():
    p = isocol.projection("turkey-cp")
    beyond = way(5252, without_limit(p.to_crs()))(48.0, 39.0)
    close(way(without_limit(p.to_crs()), 5252)(*beyond), (48, 39), 1e-9)
    assert np.isinf(way(p.to_crs(), 5252)(*beyond)).all()


def test_released_wkt_comes_back_onto_the_kernels():
    p, (lon, lat) = isocol.projection(DATA / "format-1" / "turkey-optimal.wkt"), points(100)
    assert isinstance(p, isocol.ConformalSeries)
    assert np.array_equal(p.forward(lon, lat), OPTIMAL.forward(lon, lat))


def test_turkey_optimals_area_holds_all_turkey():
    outline = shapely.from_geojson(TURKEY.read_text())
    for box in OPTIMAL.area, OPTIMAL.to_crs().area_of_use.bounds:
        assert shapely.box(*box).covers(shapely.envelope(outline))


@pytest.mark.slow
@pytest.mark.parametrize(("lon", "lat", "datum"), [(33, 39, "ED50"), (-2, 53, "EPSG:4277")])
def test_no_fence_where_it_would_lose_the_shift_from_wgs84(lon, lat, datum, cli):
    p = district(lon, lat, datum)
    expected = p.forward(*way(4326, p.datum.to_crs())(lon, lat))
    close(way(4326, p.to_crs())(lon, lat), expected, 1e-6)
    p.save("p.json")
    assert "has no domain limit" in cli("export", "p.json").err


@pytest.mark.slow
@pytest.mark.parametrize("name", ["turkey-cp", "turkey-optimal"])
@pytest.mark.parametrize(("datum", "other"), [("TUREF", 4230), ("ED50", 4326)])
def test_turkeys_presets_keep_their_shifts_within_the_fence(name, datum, other):
    p = isocol.projection(name, datum=datum)
    lon, lat = points(500, (30, 37.5, 43, 41))
    theirs, ours = way(p.datum.to_crs(), other)(lon, lat), p.forward(lon, lat)
    assert has_limit(p.to_crs())
    close(way(other, p.to_crs())(*theirs), ours, 0.01)
    close(way(p.to_crs(), other)(*ours), theirs, 1e-7)


def test_unfenced_serves_a_third_datum(cli):
    p = district(33, 39, "TUREF")
    p.save("p.json")
    run = cli("export", "p.json", "--unfenced")
    close(way(4230, run.out)(33, 39), p.forward(*way(4230, 5252)(33, 39)), 1e-6)
    assert isocol.projection(run.out) == p and not run.err
