import numpy as np
import pandas as pd
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

import isocol
from isocol.designs.criterion import Criterion
from tests.designs.support import TOWNS, bilinear, country, ppm_in_proj, worst
from tests.support import DEM, TURKEY, close, points, raster

TABLE = pd.read_csv(TOWNS)
BOX = (30, 37, 36, 41)
LCC = isocol.projection("turkey-lcc2")
ON_GROUND = {"heights": DEM, "weights": TOWNS}


def share(p, region=TURKEY, **options):
    return isocol.compare(p, region, **options).weighted_within_100_ppm.item()


@pytest.fixture(scope="module")
def for_people():
    return isocol.design(TURKEY, objective="share", tolerance=100, **ON_GROUND)


@pytest.mark.slow
def test_turkey_for_its_people(for_people):
    minimax = isocol.design(TURKEY, heights=DEM)
    table = isocol.compare([for_people, "turkey-cp", minimax], TURKEY, **ON_GROUND)
    ours, paper, least = table.scale_worst_ppm
    assert table.weighted_within_100_ppm.iloc[0] >= 0.58
    assert ours < paper and ours <= 1.5 * least
    lon, lat = TABLE.longitude.values, TABLE.latitude.values
    error = ppm_in_proj(for_people, lon, lat, bilinear(DEM, lon, lat))
    assert np.average(abs(error) <= 100, weights=TABLE.population) >= 0.58


@pytest.mark.slow
def test_moving_every_town_by_3_km_costs_little(for_people):
    before = share(for_people, **ON_GROUND)
    scattered = np.random.default_rng(0).uniform(0, 360, len(TABLE))
    for azimuth in scattered, *(np.full(len(TABLE), a) for a in (0.0, 100.0, 200.0, 300.0)):
        lon, lat, _ = pyproj.Geod(ellps="WGS84").fwd(
            TABLE.longitude.values, TABLE.latitude.values, azimuth, np.full(len(TABLE), 3000.0)
        )
        moved = TABLE.assign(longitude=lon, latitude=lat)
        assert share(for_people, heights=DEM, weights=moved) > before - 0.03


@pytest.mark.slow
@pytest.mark.parametrize("method", ["chebyshev", "conic", "composite", "standard"])
def test_the_share_grows_and_the_cap_holds(method):
    region = country("Poland")
    minimax = isocol.design(region, method, 4)
    cap = 1.3 * worst(minimax, region)
    p = isocol.design(region, method, 4, objective="share", tolerance=150, worst_ppm=cap)
    before, after = isocol.compare([minimax, p], region, tolerances=[150]).itertuples()
    assert after.within_150_ppm > before.within_150_ppm + 0.03
    assert after.scale_worst_ppm <= cap


@pytest.mark.slow
def test_a_conic_for_people_is_as_good_as_an_exhaustive_search():
    p = isocol.design(TURKEY, "conic", objective="share", tolerance=100, weights=TOWNS)
    cap, best = 1.5 * worst(isocol.design(TURKEY, "conic"), TURKEY), 0
    scales = np.arange(-1200, 600, 5)[:, None]
    for parallel in np.arange(38, 40, 0.02):
        cone = isocol.LambertConic(standard_parallels=parallel)
        error = (cone.factors(0, np.r_[35.82, 42.1, parallel, TABLE.latitude]).scale - 1) * 1e6
        allowed = abs(error[:3] + scales).max(axis=1) <= cap
        shares = np.average(abs(error[3:] + scales) <= 100, axis=1, weights=TABLE.population)
        best = max(best, (shares * allowed).max())
    assert share(p, weights=TOWNS) > best - 0.02  # it gives up what balances on the edge


@pytest.mark.slow
@given(st.integers(0, 1000), st.floats(1.01, 3))
def test_the_best_shift_is_that_of_a_plain_search(seed, cap):
    rng = np.random.default_rng(seed)
    error, weight = np.r_[-1, 1, rng.uniform(-1, 1, 20)], np.r_[0, 0, rng.uniform(0, 1, 20)]
    shift, _ = Criterion("share", weight, 2, 0.2, cap).settle(error)
    shifts = np.linspace(1 - cap, cap - 1, 500)[:, None]
    assert abs(shift) <= cap - 1
    plain = ((abs(error - shifts) <= 0.198) @ weight).max()
    assert weight @ (abs(error - shift) <= 0.2) > plain - 1e-12


@pytest.mark.slow
@pytest.mark.parametrize("method", ["chebyshev", "conic", "transverse-mercator"])
def test_weights_steer_the_rms(method):
    designs = [isocol.design(TURKEY, method, objective="rms", weights=w) for w in (None, TOWNS)]
    by_area, by_people = isocol.compare(designs, TURKEY, weights=TOWNS).itertuples()
    assert by_people.weighted_rms_ppm < 0.95 * by_area.weighted_rms_ppm
    assert by_people.scale_rms_ppm > by_area.scale_rms_ppm


@pytest.mark.slow
def test_a_narrow_tolerance_finds_the_towns_from_afar():
    p = isocol.design(TURKEY, objective="share", tolerance=5, weights=TOWNS)
    error = ppm_in_proj(p, TABLE.longitude.values, TABLE.latitude.values)
    assert np.average(abs(error) <= 5, weights=TABLE.population) > 0.3


def test_three_towns_do_not_let_the_rest_run_wild():
    p = isocol.design(TURKEY, objective="rms", weights=TABLE.head(3))
    row = isocol.compare(p, TURKEY, weights=TABLE.head(3)).iloc[0]
    assert row.weighted_rms_ppm < 1 and row.scale_worst_ppm < 2000


def test_compare_weighs_as_a_plain_computation_does():
    lon, lat = points(500, BOX)
    weight = np.random.default_rng(1).lognormal(size=500)
    error = ppm_in_proj(LCC, lon, lat)
    for weights in np.c_[lon, lat, weight], {"Lat": lat, "Lon": lon - 360, "Weight": weight}:
        row = isocol.compare(LCC, BOX, weights=weights, tolerances=[12.5, 250]).iloc[0]
        close(row.weighted_rms_ppm, np.average(error**2, weights=weight) ** 0.5, 0.01)
        for ppm in 12.5, 100, 250:
            close(
                row[f"weighted_within_{ppm}_ppm"],
                np.average(abs(error) <= ppm, weights=weight),
                1e-12,
            )
    assert row.within_100_ppm < row.within_250_ppm < row.within_400_ppm


def test_a_port_on_nodata_or_off_the_outline_counts_and_a_foreign_town_does_not():
    heights = np.full((60, 60), 640.0)
    heights[:, :1] = np.nan
    towns = [(30.02, 39, 1), (29.95, 39, 1), (33, 37.5, 2), (23.7, 38, 99)]
    with pytest.warns(isocol.AccuracyWarning, match="Left out 1 of the places"):
        found = isocol.compare(LCC, BOX, heights=raster(heights, BOX), weights=towns)
    error = ppm_in_proj(LCC, [30, 33], [39, 37.5], 640)
    close(found.weighted_rms_ppm, np.mean(error**2) ** 0.5, 0.01)


def test_a_raster_weighs_as_the_table_of_its_pixels():
    counts = np.random.default_rng(0).lognormal(size=(40, 60))
    counts[::3] = -9999
    people = raster(counts, BOX, _FillValue=-9999)
    table = people.to_dataframe("population").reset_index().query("population > 0")
    pixels, listed = (isocol.compare(LCC, BOX, weights=w).iloc[0] for w in (people, table))
    close(pixels, listed, 1e-9)
    density = people.where(people > 0) / np.cos(np.radians(people.lat))
    density.attrs = {"units": "persons/km2"}
    close(isocol.compare(LCC, BOX, weights=density).iloc[0], listed, 1e-9)
    with pytest.raises(isocol.IsocolError, match="nodata"):
        isocol.compare(LCC, BOX, weights=raster(counts, BOX))


@pytest.mark.slow
def test_a_large_raster_is_drawn_from_without_bias():
    people = raster(np.random.default_rng(0).lognormal(size=(1100, 1100)), BOX)
    error = ppm_in_proj(LCC, people.lon.values, people.lat.values)
    expected = np.average(abs(error) <= 100, weights=people.sum("lon"))
    close(share(LCC, BOX, weights=people), expected, 1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "options"),
    [
        ('name,lon,lat,population\nA,33,39.0,"1,500"\nB,33.5,37.5,500\n', ()),
        ("Ad;Enlem;Boylam;Nüfus\nA;39,0;33;1.500\nB;37,5;33,5;500\n", ()),
        ("lat\tlon\tPopulation (2020)\n39\t33\t1 500 000\n37.5\t33.5\t500 000\n", ()),
        ("lon,lat,population,weight\n33,39,1,0.75\n33.5,37.5,9,0.25\n", ()),
        ("lon,lat,weight\ndeg,deg,-\n33,39,3\n33.5,37.5,1\n,,4\n", ()),
        ("a,b,weight\n39,33,3\n37.5,33.5,1\n", ("--columns", "b,a")),
    ],
)
def test_tables_as_people_write_them(cli, tmp_path, text, options):
    (tmp_path / "w.csv").write_text(text, "utf-8")
    run = cli("compare", "turkey-lcc2", "--region", "30,37,36,41", "--weights", "w.csv", *options)
    assert "within 100 ppm 25.0%" in " ".join(run.out.split())


def test_a_vector_file_of_tracts(tmp_path):
    feature = '{"type": "Feature", "properties": {"POP": %d}, "geometry": %s}'
    point = '{"type": "Point", "coordinates": [33, 39]}'
    tract = '{"type": "Polygon", "coordinates": [[[33, 37.4], [34, 37.4], [33, 37.6], [33, 37.4]]]}'
    features = ",".join([feature % (3, point), feature % (1, tract)])
    (tmp_path / "w.geojson").write_text(
        f'{{"type": "FeatureCollection", "features": [{features}]}}'
    )
    assert share(LCC, BOX, weights=tmp_path / "w.geojson") == 0.25


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"objective": "share"}, "needs a tolerance"),
        ({"tolerance": 100}, "used only with"),
        (
            {"objective": "share", "tolerance": 10, "worst_ppm": 20},
            r"worst scale error is at least 2\d\d",
        ),
        ({"objective": "share", "tolerance": 10, "method": "regression"}, "cannot aim at a share"),
        ({"weights": [(33, 39, -1)]}, "0 or more"),
        ({"weights": [(39, 33, 1)]}, "east comes first"),
        ({"weights": [(5e5, 4e6, 1)]}, "degrees"),
        ({"weights": {"lon": [33], "lat": [39], "weight": ["many"]}}, "'many'"),
        ({"weights": {"lon": [33], "lat": [39], "weight": ["1.500"]}}, "two ways"),
        ({"weights": {"lon": [33], "lat": [39], "pop_1990": [1], "pop_2020": [2]}}, "Rename"),
        ({"weights": {"lon": [33], "lat": [39], "size": [1]}}, "population or weight"),
        ({"weights": 3}, "must be a table"),
    ],
)
def test_bad_requests_get_a_remedy(options, message):
    with pytest.raises(isocol.IsocolError, match=message):
        isocol.design(BOX, **{"objective": "rms", **options})


def test_what_is_not_used_is_said():
    with pytest.warns(UserWarning, match="do not shape"):
        isocol.design(BOX, weights=[(33, 39, 1)])
    with pytest.warns(isocol.AccuracyWarning, match="lack a position or a weight"):
        isocol.compare(LCC, BOX, weights=[(33, 39, 1), (34, 39, np.nan)])
