"""Designed systems keep their tolerance, as PROJ measures it at points of the test's own."""

import itertools

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely

import isocol
from isocol import IsocolError
from isocol.designs.zoning import areas, request
from isocol.designs.zoning.partition import Partitioner
from isocol.inputs.arguments import as_region
from isocol.regions.units import neighbours_of, units_of
from tests.support import DEM, points
from tests.zones.support import OFFICIAL, TURKEY

TM = {"method": "transverse-mercator"}
SQUARES = [shapely.box(x / 2, y, x / 2 + 0.5, y + 1) for x in range(60, 68) for y in (39, 40)]
PARALLEL = [(30, 40), (34, 40)]


def worst_by_proj(zone, lon, lat):
    factors = pyproj.Proj(zone.projection.to_crs()).get_factors(lon, lat)
    return abs(factors.parallel_scale - 1).max() * 1e6


def test_neighbours_share_an_edge_and_an_island_joins_the_nearest():
    units = np.array([*SQUARES[:4], shapely.box(31.5, 40.4, 31.6, 40.5)])
    assert neighbours_of(units) == [{1, 2}, {0, 3}, {0, 3}, {1, 2, 4}, {3}]


def test_a_feature_stays_whole_and_an_outline_is_cut():
    two = [shapely.MultiPolygon([SQUARES[0], SQUARES[4]]), SQUARES[2]]
    assert shapely.equals(units_of(as_region(two), 50), two).all()
    outline = shapely.Point(33, 39).buffer(2) | shapely.Point(36, 39).buffer(0.01)
    cells = units_of(as_region(outline), 50)
    assert cells.size > 50
    assert shapely.area(cells).sum() == pytest.approx(outline.area)
    assert shapely.union_all(cells).symmetric_difference(outline).area < 1e-9


def test_the_partition_of_a_chain_is_the_best_of_all():
    values = np.random.default_rng(3).uniform(size=12)

    def cost(zone):
        return float(np.var(values[sorted(zone)]) * len(zone))

    search = Partitioner([{k - 1, k + 1} & set(range(12)) for k in range(12)], cost)
    zones = search.settled(search.merged([frozenset([k]) for k in range(12)], 3))
    for _ in range(30):
        zones = search.shaken(zones)
    cuts = itertools.combinations(range(1, 12), 2)
    least = min(sum(map(cost, np.split(np.arange(12), cut))) for cut in cuts)
    assert search.total(zones) == pytest.approx(least)
    assert all(max(zone) - min(zone) == len(zone) - 1 for zone in zones)


@pytest.mark.slow
def test_the_fewest_strips_and_the_same_each_time(capsys, monkeypatch):
    """A transverse Mercator keeps 20 ppm over 114 km, which here is two columns and not three."""
    system = isocol.design_zones(SQUARES, share=1, rounded=True, progress=False, name="grid", **TM)
    assert not capsys.readouterr().err
    assert [zone.geometry.bounds for zone in system.zones] == [
        (x, 39, x + 1, 41) for x in range(30, 34)
    ]
    for zone in system.zones:
        assert zone.projection.name == f"grid {zone.name}"
        assert zone.projection.scale_factor == round(zone.projection.scale_factor, 6)
        assert worst_by_proj(zone, *points(500, zone.geometry.bounds)) < 20
    monkeypatch.setattr(request, "_PATIENCE", 0)
    assert isocol.design_zones(SQUARES, share=1, rounded=True, **TM) == system
    assert "projection of zone 4 of 4" in capsys.readouterr().err


@pytest.mark.slow
def test_a_limit_on_the_worst_error_takes_more_zones():
    loose = isocol.design_zones(SQUARES, share=0.3, **TM)
    capped = isocol.design_zones(SQUARES, share=0.3, worst_ppm=40, **TM)
    assert len(loose.zones) < len(capped.zones)
    assert max(worst_by_proj(z, *points(500, z.geometry.bounds)) for z in capped.zones) < 40


@pytest.mark.slow
@pytest.mark.parametrize(("units", "buffer"), [(SQUARES, 0), (PARALLEL, 1000)])
def test_each_objective_wins_by_its_own_measure(units, buffer):
    """Two transverse Mercators, each 171 km wide: k runs over x²/2R² = 90 ppm."""
    systems = [
        isocol.design_zones(units, count=2, objective=objective, buffer=buffer, **TM)
        for objective in ("max", "rms", "share")
    ]
    table = isocol.compare(systems, units, buffer=buffer, tolerances=20).reset_index()
    assert table.scale_worst_ppm.idxmin() == 0
    assert table.scale_rms_ppm.idxmin() == 1
    assert table.within_20_ppm.idxmax() == 2
    assert table.scale_worst_ppm[0] == pytest.approx(45.5, abs=1.5)
    assert table.scale_rms_ppm[1] == pytest.approx(90 * 2 / 45**0.5, abs=1)


@pytest.mark.slow
def test_a_search_whose_real_zones_fall_short_ends_soon(monkeypatch, capsys):
    """On rough ground the model is too hopeful, at every count of zones."""
    counts = []

    def falling_short(search, zones):
        counts.append(len(zones))
        return None, [0.9]

    monkeypatch.setattr(areas._AreaSearch, "finished", falling_short)
    monkeypatch.setattr(request, "_PATIENCE", 0)
    with pytest.raises(IsocolError, match="about 90% of the area"):
        isocol.design_zones(SQUARES, **TM)
    assert counts == [4, 5, 6, 7, 9, 13, 16]
    assert "With 4 zones, only 90.00% is within" in capsys.readouterr().err


@pytest.mark.slow
def test_a_tolerance_that_is_out_of_reach_names_one_that_is_not():
    units = SQUARES[:4]
    with pytest.raises(IsocolError, match="Even if each of the 4 units") as caught:
        isocol.design_zones(units, 5, heights=DEM, **TM)
    offered = float(str(caught.value).split("tolerance of ")[1].split()[0])
    system = isocol.design_zones(units, offered, heights=DEM, **TM)
    table = isocol.compare(system, units, heights=DEM, tolerances=offered)
    assert table[f"within_{offered:g}_ppm"].item() >= 0.99


@pytest.mark.slow
def test_sections_keep_their_overlaps_too():
    """342 km, in strips of at most 114 km that share 10."""
    system = isocol.design_zones(PARALLEL, buffer=1000, overlap=10_000, **TM)
    spans = np.array([zone.chainage for zone in system.zones])
    length = pyproj.Geod(ellps="WGS84").line_length(np.linspace(30, 34, 999), np.full(999, 40))
    assert len(spans) == 4
    assert spans[[0, -1], [0, 1]] == pytest.approx([0, length], abs=0.1)
    assert spans[:-1, 1] - spans[1:, 0] == pytest.approx(10_000)
    for zone, span in zip(system.zones, spans, strict=True):
        lon = 30 + 4 * np.linspace(*span, 50) / length
        assert worst_by_proj(zone, lon, np.full(50, 40.008)) < 20
    change = 30 + 4 * (spans[0, 1] - 5000) / length
    assert list(system.zone_at([change - 1e-4, change + 1e-4], 40.005)) == ["1", "2"]


@pytest.mark.slow
def test_a_count_of_sections_shares_the_error():
    system = isocol.design_zones(PARALLEL, count=2, **TM)
    assert system.zones[0].chainage[1] == pytest.approx(170_800, abs=3000)
    assert list(system.zone_at([30.5, 33.5, 33.5], [40, 40.01, 41])) == ["1", "2", None]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("units", "options", "message"),
    [
        (SQUARES, {"count": 17}, "only 16 units"),
        (SQUARES, {"count": 0}, "count must be"),
        (SQUARES, {"objective": "best"}, "objective"),
        (SQUARES, {"objective": "max", "worst_ppm": 50}, "leave worst_ppm out"),
        (SQUARES, {"share": 99}, "share must be"),
        (SQUARES, {"worst_ppm": 10}, "worst_ppm must be"),
        (SQUARES, {"tolerance": 1, "worst_ppm": 2}, "Raise worst_ppm"),
        (SQUARES, {"method": "regression"}, "cannot aim"),
        (SQUARES, {"overlap": 100}, "sections of a line"),
        (SQUARES, {"heights": "own"}, "elevation raster"),
        ([SQUARES[0], shapely.LineString(PARALLEL)], {}, "only of polygons or only of lines"),
        (PARALLEL, {"overlap": 1e6}, "longer than the route"),
        (PARALLEL, {"worst_ppm": 50}, "leave worst_ppm out"),
        (PARALLEL, {"count": 1000}, "has room for"),
        (shapely.MultiLineString([PARALLEL, [(32, 40), (32, 41)]]), {}, "has branches"),
        pytest.param(
            [(40, 40), (40.1, 40.6)],
            {"tolerance": 1, "buffer": 3000, "heights": DEM, **TM},
            "Ask for a tolerance of",
            marks=pytest.mark.slow,
        ),
    ],
)
def test_bad_requests_are_refused(units, options, message):
    with pytest.raises(IsocolError, match=message):
        isocol.design_zones(units, **options)


@pytest.mark.slow
def test_a_system_s_shares_are_those_of_each_town_s_own_zone():
    towns = pd.read_csv(TURKEY["weights"]).query("28 < longitude < 44 and 37.5 < latitude < 40.5")
    meridian = 3 * (towns.longitude / 3).round()
    way = pyproj.Proj(proj="tmerc", ellps="GRS80")
    scale = way.get_factors(towns.longitude - meridian, towns.latitude).parallel_scale
    within = abs(scale - 1) <= 100e-6
    (row,) = isocol.compare(OFFICIAL, (28, 37.5, 44, 40.5), weights=towns).itertuples()
    assert row.towns_within_100_ppm == pytest.approx(within.mean())
    assert row.weighted_within_100_ppm == pytest.approx(
        np.average(within, weights=towns.population)
    )
