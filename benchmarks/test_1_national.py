"""National grids: four million random points in a system's area, one thread each."""

import numpy as np
import pyproj
import pytest

import isocol
from benchmarks.support import COUNT, goal, within
from tests.shifts.grid_files import write_ntv2
from tests.support import points

pytestmark = pytest.mark.filterwarnings("ignore::isocol.AccuracyWarning")

SECTION = "National grids"
# Source, target, what the job is, where its points lie, and the least ratio.
JOBS = [
    (23036, 5255, "ED50 to TUREF", (31.5, 36.2, 34.5, 42), 20),
    (2320, 5254, "ED50 to TUREF", (28.5, 36.2, 31.5, 41.4), 20),
    (31467, 25832, "Germany, three shifts", (7.5, 47.4, 10.5, 54.9), 20),
    (4326, 27700, "Britain", (-6, 50, 1.7, 58.6), 20),
    (4326, 28992, "Netherlands", (3.3, 50.8, 7.2, 53.6), 20),
    (4326, 2056, "Switzerland", (6, 45.9, 10.4, 47.8), 20),
    (4326, 5514, "Czechia and Slovakia", (12.2, 47.8, 22.5, 51), 15),
    (4326, 3035, "Europe, equal-area", (-10, 35, 35, 70), 15),
    (4326, 3413, "Arctic", (-180, 60, 180, 90), 15),
    (4269, 5070, "United States, Albers", (-124, 25, -67, 49), 15),
    (4326, 32636, "UTM", (30, 0, 36, 84), 40),
]


def run(race, work, source, target, lon, lat, back, least):
    x, y = pyproj.Transformer.from_crs(
        pyproj.CRS(source).geodetic_crs, source, always_xy=True
    ).transform(lon, lat)
    if back:
        x, y = isocol.transform(source, target, x, y)
        source, target = target, source
    way = pyproj.Transformer.from_crs(source, target, always_xy=True)
    # PROJ inverts the equal-area projections only to 2 mm.
    metres = 2e-3 if source in (3035, 5070) else 1e-4
    agree = within(metres * (2e-5 if pyproj.CRS(target).is_geographic else 1))
    peers = {"pyproj": (lambda: way.transform(x, y), goal(least))}
    work += ", back" * back
    race(work, COUNT, lambda: isocol.transform(source, target, x, y), peers, agree, peer_rounds=2)


@pytest.mark.parametrize("back", [False, True], ids=["there", "back"])
@pytest.mark.parametrize(("source", "target", "name", "area", "least"), JOBS)
def test_pair(race, source, target, name, area, least, back):
    run(race, f"{source} to {target} ({name})", source, target, *points(COUNT, area), back, least)


@pytest.mark.parametrize("back", [False, True], ids=["there", "back"])
def test_ntv2(race, tmp_path, back):
    subgrids = [
        ("ALL", "NONE", (5, 47, 16, 55), 0.0625),
        ("TOWN", "ALL", (9, 50, 10, 51), 0.015625),
    ]
    source = f"+proj=longlat +ellps=bessel +nadgrids={write_ntv2(tmp_path / 'a.gsb', subgrids)}"
    run(
        race, "An NTv2 grid with a subgrid", source, 4326, *points(COUNT, (6, 48, 15, 54)), back, 20
    )


@pytest.mark.parametrize(("code", "area"), [(3035, (-10, 35, 35, 70)), (5070, (-124, 25, -67, 49))])
def test_tissot(race, code, area):
    p, peer = isocol.projection(code), pyproj.Proj(f"EPSG:{code}")
    lon, lat = points(COUNT, area)

    def agree(ours, theirs, _):
        for name in "meridional_scale", "parallel_scale", "areal_scale", "meridian_convergence":
            assert np.allclose(getattr(ours, name), getattr(theirs, name), rtol=0, atol=1e-6)

    peers = {"pyproj `get_factors`": (lambda: peer.get_factors(lon, lat), goal(25))}
    race(
        f"Tissot's fields in {code}", COUNT, lambda: p.tissot(lon, lat), peers, agree, peer_rounds=2
    )
