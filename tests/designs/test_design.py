import json

import numpy as np
import pyproj
import pytest
import shapely

import isocol
from tests.designs.support import worst
from tests.support import DATA, DEM, ROOT, TURKEY, close, points, raster, same_place, table

TOWNS = table("corridor_warsaw_cologne")
ROUTE = TOWNS[["lon", "lat"]].to_numpy()
ITALY, POLAND = (DATA / "outlines" / f"{name}.geojson" for name in ("italy", "poland"))


def test_the_regression_reproduces_the_paper():
    figures = isocol.regression(ROUTE, datum="Krassowsky")
    close(figures[:2], (13 + 59 / 60, 51 + 44 / 60), 1e-12)
    close(figures.determinant, 1.65342e11, 5e5)
    close(figures.intercept, -21239889.16, 0.005)
    close(figures.slope, 3.665518, 5e-7)
    close(figures.conic_weight, 1.074426784, 5e-10)
    p = isocol.design(
        ROUTE,
        "regression",
        datum="Krassowsky",
        false_easting=0,
        false_northing=figures.origin_northing,
    )
    east, north = p.forward(TOWNS.lon, TOWNS.lat)
    close(east, TOWNS.easting, 1e-4)
    close(abs(north - TOWNS.northing), 1.05e-3, 1e-4)
    close(p.factors(TOWNS.lon, TOWNS.lat).scale, TOWNS.scale, 1e-9)
    close(p.factors(TOWNS.lon, TOWNS.lat).convergence, TOWNS.convergence_deg, 2e-9)


def test_the_mirror_image_gets_the_same_weight():
    mirrored = isocol.regression(
        np.c_[2 * (13 + 59 / 60) - ROUTE[:, 0] - 1e-9, ROUTE[:, 1]], datum="Krassowsky"
    )
    close((mirrored.slope, mirrored.conic_weight), (-3.665518, 1.074426784), 5e-7)


def test_the_regression_of_a_route_due_east_or_north():
    east, north = (
        isocol.regression(line) for line in ([(20, 50), (25, 50), (30, 50)], [(20, 45), (20, 55)])
    )
    close((east.conic_weight, north.conic_weight), (1, 0), 1e-9)
    assert (east.principal_axis, north.principal_axis) == (True, False)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("region", "buffer", "conic", "composite", "chebyshev"),
    [
        (TURKEY, 0, 748, 759, 590),
        (ITALY, 0, 2557, 1303, 430),
        (POLAND, 0, 649, 524, 330),
        (ROUTE, 0, 47, 46, 1),
        (ROUTE, 10_000, 58, 58, 6),
    ],
    ids=["Turkey", "Italy", "Poland", "line", "corridor"],
)
def test_worst_scale_errors(region, buffer, conic, composite, chebyshev):
    designs = [
        isocol.design(region, method, buffer=buffer)
        for method in ("conic", "composite", "chebyshev")
    ]
    found = isocol.compare(designs, region, buffer=buffer).scale_worst_ppm.to_numpy()
    assert found[0] == pytest.approx(conic, rel=0.01)
    assert found[1] <= composite and found[2] <= chebyshev
    assert "horner" not in designs[0].to_crs().to_wkt()


@pytest.mark.slow
def test_turkey_optimal():
    p, outline = isocol.projection("turkey-optimal"), shapely.from_geojson(TURKEY.read_text())
    lon, lat = np.c_[
        points(300_000, outline.bounds),
        shapely.get_coordinates(shapely.segmentize(outline, 0.005)).T,
    ]
    inside = shapely.intersects_xy(outline.geoms[0].buffer(1e-9), lon, lat)
    independent = abs(p.factors(lon[inside], lat[inside]).scale - 1).max() * 1e6
    assert independent <= 530
    close(worst(p, TURKEY), independent, 0.5)
    assert shapely.box(*p.domain).covers(
        shapely.box(*np.add(outline.bounds, (-0.5, -0.5, 0.5, 0.5)))
    )


@pytest.mark.slow
def test_turkey_optimals_command_still_makes_it(cli):
    saved = json.loads((ROOT / "engine/isocol/data/turkey-optimal.json").read_text())
    cli(*(TURKEY if word == "turkey.geojson" else word for word in saved["command"].split()[1:]))
    close(worst("turkey-optimal.json", TURKEY), worst("turkey-optimal", TURKEY), 1)


AWKWARD = {
    "antimeridian box": ((177, -19, -178, -16), 0, 150),
    "antimeridian split": (
        shapely.MultiPolygon([shapely.box(177, -19, 180, -16), shapely.box(-180, -19, -178, -16)]),
        0,
        150,
    ),
    "antimeridian line": ([(178, 64), (-179, 65), (-175, 66)], 1000, 1),
    "due north": ([(30, -40), (30, -25)], 100, 0.01),
    "the equator": ([(20, 0), (35, 0)], 0, 0.01),
    "a site": ((32.85, 39.92, 32.853, 39.922), 0, 0.01),
    "a bow tie": (shapely.Polygon([(10, 50), (12, 52), (12, 50), (10, 52)]), 0, 70),
    "points": (shapely.MultiPoint([(10, 50), (14, 52), (12, 47)]), 0, 0.01),
    "one point": (shapely.Point(10, 50), 500, 0.01),
    "far north": ((10, 76, 35, 81), 0, 290),
}


@pytest.mark.slow
@pytest.mark.parametrize(("region", "buffer", "limit"), AWKWARD.values(), ids=AWKWARD)
def test_awkward_regions_simply_work(region, buffer, limit):
    assert worst(isocol.design(region, buffer=buffer), region, buffer=buffer) < limit
    for method in "conic", "composite", "regression":
        assert worst(isocol.design(region, method, buffer=buffer), region, buffer=buffer) < 5000


@pytest.mark.slow
@pytest.mark.parametrize(
    ("region", "degree"),
    [(ITALY, 10), (ITALY, 24), (TURKEY, 32), (ROUTE, 16), ((177, -19, -178, -16), 10)],
)
def test_a_design_is_sound(region, degree):
    p = isocol.design(region, degree=degree)
    lon, lat = np.c_[points(20_000, p.domain), np.reshape(p.domain, (2, 2)).T]
    east, north = p.forward(lon, lat)
    assert min(east.min(), north.min()) > 0 and p.false_easting % 1e4 == 0
    same_place(p.inverse(east, north), (lon, lat), 1e-6)
    assert np.isnan(p.forward(p.domain[2] + 0.01, p.domain[1])).all()
    assert p.coefficients == isocol.design(region, degree=degree).coefficients
    way = pyproj.Transformer.from_crs("EPSG:4326", p.to_crs(), always_xy=True)
    close(way.transform(lon, lat), (east, north), 1e-6)
    same_place(way.transform(east, north, direction="INVERSE"), (lon, lat), 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["chebyshev", "conic", "composite"])
def test_each_objective_wins_its_own_measure(method):
    result = isocol.compare(
        [isocol.design(POLAND, method, objective=o) for o in ("max", "rms")], POLAND
    )
    assert (
        result.scale_worst_ppm.is_monotonic_increasing
        and result.scale_rms_ppm.is_monotonic_decreasing
    )
    assert result.scale_rms_ppm.is_unique


@pytest.mark.slow
def test_ground_level():
    line = [(32, 39, 800), (33, 39.2, 1200), (34, 39.4, 1600)]
    p = isocol.design(line, heights="own", buffer=200)
    close(p.factors(*np.transpose(line)[:2]).scale - 1, np.transpose(line)[2] / 6.374e6, 0.2e-6)
    close(
        isocol.design(line, "conic", heights=1000).scale_factor
        / isocol.design(line, "conic").scale_factor,
        1 + 1000 / 6.374e6,
        1e-8,
    )
    box = (38, 38, 43, 40)
    assert worst(isocol.design(box, heights=DEM), box, heights=DEM) < 0.6 * worst(
        isocol.design(box), box, heights=DEM
    )
    with pytest.raises(isocol.IsocolError, match="only 0%"):
        isocol.design(POLAND, heights=DEM)
    with pytest.raises(isocol.IsocolError, match="nodata"):
        isocol.design((30, 38, 31, 39), heights=raster(np.full((9, 9), -32768)))


def test_a_projected_input_keeps_its_datum():
    p = isocol.design(shapely.box(4e5, 4.3e6, 6e5, 4.4e6), crs="EPSG:23036")
    assert p.datum.name == "ED50"
    close(p.area, (31.83, 38.84, 34.17, 39.75), 0.01)


@pytest.mark.parametrize(
    ("region", "message"),
    [
        (shapely.Polygon(), "empty"),
        ([], "empty"),
        (shapely.Polygon([(0, 80), (120, 80), (-120, 80)]), "pole"),
        (shapely.box(-180, -90, 180, -65), "pole"),
        (
            shapely.MultiPolygon([shapely.box(-4, 43, 7, 50), shapely.box(55, -21.4, 55.8, -20.8)]),
            r"too large.*island.*\(55",
        ),
        ((45, 36, 26, 42), "swapped"),
        ([(5e5, 4e6), (6e5, 4e6)], "crs="),
        ("nowhere.geojson", "does not exist"),
    ],
)
def test_impossible_regions_get_a_remedy(region, message):
    with pytest.raises(isocol.IsocolError, match=message):
        isocol.design(region)


def test_compare_against_a_plain_computation():
    box, p = (26, 20, 45, 60), isocol.projection("turkey-lcc2")
    row = isocol.compare([p], box).iloc[0]
    lat = np.linspace(20, 60, 40_001)
    error, weight = (p.factors(30, lat).scale - 1) * 1e6, np.cos(np.radians(lat))
    close((row.scale_min_ppm, row.scale_max_ppm), (error.min(), error.max()), 0.01)
    assert row.scale_rms_ppm == pytest.approx(np.average(error**2, weights=weight) ** 0.5, rel=1e-3)
    close(row.within_400_ppm, np.average(abs(error) <= 400, weights=weight), 1e-3)
    close(row.convergence_max_deg, 9.5 * p.cone_constant, 1e-9)


def test_compare_with_utm_a_world_map_and_partial_cover():
    result = isocol.compare(["utm", "ginzburg6", "turkey-cp", "turkey-cp"], (30, 36, 42, 42))
    assert list(result.index) == ["UTM zones 36-37", "ginzburg6", "turkey-cp", "turkey-cp (2)"]
    edge = pyproj.Proj("EPSG:32636").get_factors(30, 36).parallel_scale
    close(result.iloc[0][["scale_min_ppm", "scale_max_ppm"]], (-400, (edge - 1) * 1e6), 0.01)
    assert result.angular_distortion_max_deg.notna().tolist() == [False, True, False, False]
    with pytest.warns(isocol.AccuracyWarning, match="covers only 50"):
        isocol.compare("turkey-cp", (45, 38, 50, 40))
