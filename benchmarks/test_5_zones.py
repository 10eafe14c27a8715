"""Systems of zones: how good they are, how long they take, and points into their own zones."""

import time

import numpy as np
import pyproj

import isocol
from benchmarks.support import goal, within
from tests.support import DEM, points
from tests.zones.support import COUNTIES, IOWA, PROVINCES, RAILWAY, TURKEY

SECTION = "Systems of zones"
LIMIT = 60  # seconds
POINTS = 1_000_000


def measured(work, units, tolerance, study, most_zones, most_outside, **options):
    """``most_outside`` limits the percentages outside the tolerance, of the area and the people.

    Without any, the worst error must keep the tolerance.
    """
    start = time.perf_counter()
    system = isocol.design_zones(units, tolerance, **study, **options, progress=False)
    rows = {f"{work}: time": (time.perf_counter() - start, "s", LIMIT)}
    rows[f"{work}: zones"] = len(system.zones), "zones", most_zones
    table = isocol.compare(system, units, tolerances=tolerance, **study)
    if not most_outside:
        return rows | {f"{work}: worst": (table.scale_worst_ppm.item(), "ppm at worst", tolerance)}
    columns = {"area": f"within_{tolerance}_ppm", "people": f"weighted_within_{tolerance}_ppm"}
    for (what, column), limit in zip(columns.items(), most_outside, strict=True):
        outside = 100 * (1 - table[column].item())
        rows[f"{work}: {what}"] = outside, f"% of the {what} outside", limit
    return rows


def test_iowa(budget):
    series = {"method": "chebyshev", "degree": 4}
    budget(
        lambda: (
            measured("Iowa at 20 ppm, standard", COUNTIES, 20, IOWA, 9, (1, 1))
            | measured("Iowa at 20 ppm, degree 4", COUNTIES, 20, IOWA, 6, (1, 1), **series)
        )
    )


def test_turkey(budget):
    budget(
        lambda: measured("Turkey at 100 ppm, standard", PROVINCES, 100, TURKEY, 7, (20, 5), count=7)
    )


def test_a_route(budget):
    study = {"buffer": 1000, "heights": DEM}
    work = "A route of 1,300 km at 20 ppm, degree 10"
    budget(lambda: measured(work, RAILWAY, 20, study, 8, (), method="chebyshev"))


def test_points_into_their_utm_zones(race):
    lon, lat = points(POINTS, (-180, -80, 180, 84))
    codes = [base + number for base in (32601, 32701) for number in range(60)]
    ways = [pyproj.Transformer.from_crs(4326, code, always_xy=True) for code in codes]

    def by_pyproj():
        """Its transformers are ready, and one sort groups the points."""
        zone = ((lon + 180) / 6).astype(np.int8) + np.int8(60) * (lat < 0)
        order = np.argsort(zone, kind="stable")
        east, north = np.empty((2, POINTS))
        for way, rows in zip(ways, np.split(order, np.bincount(zone).cumsum()[:-1]), strict=True):
            east[rows], north[rows] = way.transform(lon[rows], lat[rows], inplace=True)
        return east, north

    utm = isocol.zone_system("utm")
    peers = {"pyproj": (by_pyproj, goal(10))}
    race(
        "Points into their UTM zones",
        POINTS,
        lambda: utm.forward(lon, lat)[1:],
        peers,
        within(1e-6),
    )
