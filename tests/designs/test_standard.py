"""Designs that any software reads, and parameters fit to publish."""

import dataclasses
import itertools

import numpy as np
import pyproj
import pytest
import shapely

import isocol
from isocol.regions.region import make_region
from tests.designs.support import country, in_proj, worst
from tests.support import close, same_place

FOUR = ["conic", "transverse-mercator", "stereographic", "oblique-mercator"]


def agrees_with_proj(p, region):
    lon, lat = shapely.get_coordinates(make_region(region).shape).T
    east, north = p.forward(lon, lat)
    assert min(east.min(), north.min()) > 0
    close(in_proj(p).transform(lon, lat), (east, north), 1e-5)
    same_place(in_proj(p).transform(east, north, direction="INVERSE"), (lon, lat), 1e-5)
    esri = pyproj.CRS(p.to_crs().to_wkt("WKT1_ESRI"))
    close(pyproj.Proj(esri)(lon, lat), (east, north), 1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("names", "official"),
    [(["Switzerland"], 2056), (["Madagascar"], 8441), (["Czechia", "Slovakia"], 5514)],
)
def test_standard_is_as_good_as_the_official_grid(names, official):
    region = country(*names)
    designs = [
        isocol.design(region, "standard", objective=objective, rounded=True)
        for objective in ("max", "rms")
    ]
    for_max, for_rms, theirs = isocol.compare([*designs, official], region).itertuples()
    assert for_max.scale_worst_ppm < theirs.scale_worst_ppm
    assert for_rms.scale_rms_ppm < theirs.scale_rms_ppm
    agrees_with_proj(designs[0], region)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("region", "winner"),
    [
        ((20, 50, 40, 51), "conic"),
        ((20, 30, 20.001, 50), "transverse-mercator"),
        (country("Nepal"), "oblique-mercator"),
        (shapely.Point(180, -17).buffer(2), "stereographic"),
    ],
)
def test_standard_is_the_best_of_the_four(region, winner):
    designs = [isocol.design(region, method) for method in [*FOUR, "standard"]]
    errors = isocol.compare(designs, region).scale_worst_ppm.to_numpy()
    assert designs[-1].name == winner
    assert errors[-1] <= errors.min() * 1.002 + 1e-3
    for p in designs:
        agrees_with_proj(p, region)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_a_geodesic_and_a_disc_find_their_own_projections(seed):
    lon, lat, azimuth = np.random.default_rng(seed).uniform((-180, -70, 0), (180, 70, 360))
    geod, ones = pyproj.Geod(ellps="WGS84"), np.ones(101)
    line = geod.fwd(lon * ones, lat * ones, azimuth * ones, np.linspace(-4e5, 4e5, 101))
    route = np.column_stack(line[:2])
    # Only the ellipsoid's term in e²·(d/R)³ is left.
    assert worst(isocol.design(route, "oblique-mercator"), route) < 0.5
    disc = {"buffer": 2e5}
    p = isocol.design([(lon, lat)], "stereographic", **disc)
    # The scale grows by d²/4R², and half of that is taken off.
    assert worst(p, [(lon, lat)], **disc) == pytest.approx(1e6 * (200 / 6371) ** 2 / 8, rel=0.015)


def test_a_polar_cap_gets_the_polar_stereographic():
    cap = (-180, 80, 180, 90)
    p = isocol.design(cap, "standard", rounded=True)
    assert (type(p), p.origin_latitude) == (isocol.Stereographic, 90)
    rim = pyproj.Proj("+proj=stere +lat_0=90 +ellps=WGS84").get_factors(0, 80).parallel_scale
    close(p.scale_factor, rim**-0.5, 1e-6)
    agrees_with_proj(p, cap)
    with pytest.raises(isocol.IsocolError, match="--method standard"):
        isocol.design(cap, "conic")


@pytest.mark.slow
@pytest.mark.parametrize("method", [*FOUR, "composite"])
def test_rounded_parameters_are_round_and_beat_those_that_are_cut(method):
    region = country("Belgium")
    exact, p = (isocol.design(region, method, rounded=rounded) for rounded in (False, True))
    angles = ("origin_longitude", "origin_latitude", "standard_parallels", "azimuth", "grid_angle")
    cut = {k: np.round(np.multiply(getattr(exact, k), 60)) / 60 for k in angles if hasattr(p, k)}
    for minutes in (np.multiply(getattr(p, key), 60) for key in cut):
        close(minutes, np.round(minutes), 1e-9)
    assert p.scale_factor == round(p.scale_factor, 6)
    assert p.false_easting % 1e4 == p.false_northing % 1e4 == 0
    rivals = [
        dataclasses.replace(exact, **cut, scale_factor=round(exact.scale_factor, 6) + step)
        for step in (0, -1e-6, 1e-6)
    ]
    ours, *theirs = isocol.compare([p, *rivals], region).scale_worst_ppm
    assert ours <= min(theirs) + 0.01  # which is as finely as the samples find the least scale


@pytest.mark.slow
def test_no_round_neighbour_is_better():
    region = country("Luxembourg")
    p = isocol.design(region, "oblique-mercator", rounded=True)
    lon, lat = shapely.get_coordinates(shapely.segmentize(make_region(region).shape, 0.002)).T
    least = np.inf
    for east, north, turn in itertools.product(np.arange(-2, 3) / 60, repeat=3):
        rival = isocol.ObliqueMercator(
            origin_longitude=p.origin_longitude + east,
            origin_latitude=p.origin_latitude + north,
            azimuth=p.azimuth + turn,
        )
        error = (rival.factors(lon, lat).scale - 1) * 1e6
        least = min(least, abs(error - np.arange(20)[:, None]).max(axis=1).min())
    close(worst(p, region), least, 0.01)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["standard", "chebyshev"])
@pytest.mark.parametrize(("unit", "metres"), [("ft", 0.3048), ("us-ft", 1200 / 3937), (1000, 1000)])
def test_a_design_in_another_unit(method, unit, metres):
    box, origin = (-94, 41, -93, 42), {"false_easting": 0, "false_northing": 0}
    p, plain = (isocol.design(box, method, 4, unit=u, **origin) for u in (unit, "m"))
    close(np.multiply(p.forward(-93.2, 41.1), metres), plain.forward(-93.2, 41.1), 1e-6)
    close(in_proj(p).transform(-93.2, 41.1), p.forward(-93.2, 41.1), 1e-5)


@pytest.mark.slow
def test_the_printed_parameters_make_the_projection_again(cli):
    arguments = "--method", "oblique-mercator", "--rounded", "--unit", "ftUS", "-o", "a.json"
    lines = cli("design", "-94,41,-91,42", *arguments).out.split("\n\n")[1].splitlines()
    printed = dict(line.split(maxsplit=1) for line in lines)
    assert (printed.pop("family"), printed.pop("unit")) == ("oblique-mercator", "US survey foot")
    datum = printed.pop("datum")
    values = {key: float(text.split()[0]) for key, text in printed.items()}
    again = isocol.ObliqueMercator(**values, datum=datum, unit=1200 / 3937)
    close(again.forward(-92, 41.5), isocol.projection("a.json").forward(-92, 41.5), 1e-4)
    assert again.false_easting % 1e5 == 0
    assert "ftUS" in cli("design", "-94,41,-91,42", "--unit", "cubit", status=2).err
