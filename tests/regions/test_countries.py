"""Every country designs. CI takes those that were hard; the benchmark takes them all."""

import numpy as np
import pyproj
import pytest
import shapely

import isocol
from isocol.designs import solvers
from isocol.regions import sphere
from isocol.regions.mainland import mainland
from isocol.regions.region import make_region
from tests.designs.support import COUNTRIES, country, in_proj, worst
from tests.support import close, same_place

pytestmark = pytest.mark.filterwarnings("ignore:Left out the region's remote parts")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "degrees"),
    [
        ("New Zealand", (6, 10, 16)),
        ("South Africa", (4, 10, 20)),
        ("Brazil", (3, 10)),
        ("China", (4, 10)),
        ("Canada", (5, 10, 16)),
        ("Australia", (10, 24)),
        ("Fiji", (4, 10)),
        ("Vatican", (2, 12)),
    ],
)
def test_whole_countries_design_and_gain_with_the_degree(name, degrees):
    region = country(name)
    designs = [isocol.design(region, degree=degree) for degree in degrees]
    errors = isocol.compare([isocol.design(region, "conic"), *designs], region).scale_worst_ppm
    assert (np.diff(errors) < 0.01).all()
    lon, lat = shapely.get_coordinates(make_region(region).shape).T
    for p in designs:
        close(in_proj(p).transform(lon, lat), p.forward(lon, lat), 1e-6)
        same_place(p.inverse(*p.forward(lon, lat)), (lon, lat), 1e-6)


@pytest.mark.slow
def test_new_zealand_beats_its_own_series():
    region = country("New Zealand")
    p = isocol.design(region, mainland=True)
    ours, official = isocol.compare([p, "EPSG:27200"], region, mainland=True).scale_worst_ppm
    assert ours < 140 and official > 200


def test_a_solver_that_fails_leaves_the_best_design_so_far(monkeypatch):
    def fail(*_):
        raise solvers.SolverError("no")

    region = country("Poland")
    monkeypatch.setitem(solvers.SOLVERS, "max", fail)
    assert (
        worst(isocol.design(region), region)
        < worst(isocol.design(region, objective="rms"), region) * 1.1
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["Russia", "Antarctica"])
def test_where_no_series_serves_the_message_leads_to_standard(name):
    with pytest.raises(isocol.IsocolError, match="--method standard"):
        isocol.design(country(name), mainland=True)
    assert worst(isocol.design(country(name), "standard"), country(name)) < 50_000


@pytest.mark.parametrize(
    ("name", "kept", "left"),
    [
        ("Chile", (-70.6, -33.4), (-109.35, -27.12)),
        ("France", (9.1, 42.2), (-53, 4)),
        ("Malaysia", (102, 4), None),
        ("United States of America", (-100, 40), (-150, 65)),
        ("Norway", (10, 61), (16, 78.7)),
        ("New Zealand", (170, -45), (-176.5, -43.85)),
    ],
)
def test_the_mainland_keeps_what_is_near_or_large(name, kept, left):
    whole = make_region(country(name))
    region, notes = mainland(whole)

    def holds(region, place):
        lon, lat = place
        return shapely.intersects_xy(region.shape, lon + np.array([0, 360]), lat).any()

    assert holds(region, kept)
    if left is None:
        assert (region, notes) == (whole, [])
    else:
        assert holds(whole, left) and not holds(region, left)
        assert region.outline.bounds == region.bounds


@pytest.mark.slow
def test_where_and_mainland_say_what_they_did(cli):
    run = cli("design", COUNTRIES, "--where", "NAME=Chile", "--mainland", "-o", "chile.json")
    assert "27.1°S 109.3°W" in run.err
    with pytest.warns(isocol.AccuracyWarning, match="27.1°S 109.3°W"):
        p = isocol.design(COUNTRIES, where="NAME=Chile", mainland=True)
    assert p == isocol.projection("chile.json")
    assert "--region" in cli("plot", "chile.json", "--mainland", "-o", "a.png", status=2).err


def test_the_diameter_is_the_greatest_distance():
    rng = np.random.default_rng(0)
    geod = pyproj.Geod(a=6371, f=0)
    for size in 0.01, 3, 40:
        lon, lat = rng.uniform(-size, size, (2, 200)) + np.array([[170], [20]])
        ends = np.meshgrid(lon, lon), np.meshgrid(lat, lat)
        greatest = geod.inv(ends[0][0], ends[1][0], ends[0][1], ends[1][1])[2].max()
        found = sphere.diameter(shapely.multipoints(np.c_[lon, lat]))
        assert found == pytest.approx(greatest, rel=0.02)


def test_a_ring_round_a_pole_is_closed_over_it():
    disc = shapely.Point(2e5, 1e5).buffer(1.5e6, quad_segs=64)
    ring = disc - shapely.Point(0, 0).buffer(4e5, quad_segs=64)
    for shape in disc, ring:
        region = make_region(shape, "EPSG:6932")  # of equal area
        samples = region.samples(50_000, 1000, 0.5)
        x, _ = isocol.projection("EPSG:6932").forward(samples.lon, samples.lat)
        close(np.average(x, weights=samples.weight), shape.centroid.x, 2000)
        assert region.reaches_pole
    with pytest.raises(isocol.IsocolError, match="Add vertices"):
        make_region(shapely.Polygon([(-100, 20), (0, 50), (100, 20)]))
