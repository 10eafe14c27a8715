"""Each family on any ellipsoid, origin and hemisphere, against PROJ."""

import numpy as np
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

import isocol
from tests import exact
from tests.support import close, points, public_table, same_place

WORLD = (-180, -90, 180, 90)
ellipsoids = st.sampled_from(["GRS80", "intl", "clrk66", "bessel"])
# PROJ keeps 15 digits of a parameter, and takes a tiny one for 0.
longitudes = st.floats(-180, 180).map(lambda lon: round(lon, 6))
latitudes = st.floats(-80, 80).map(lambda lat: round(lat, 6))


@pytest.mark.slow
@given(ellipsoids, longitudes, latitudes, st.floats(0.99, 1.01))
def test_transverse_mercator_out_to_35_degrees_and_over_the_poles(ellipsoid, lon0, lat0, k):
    p = isocol.TransverseMercator(
        origin_longitude=lon0,
        origin_latitude=lat0,
        scale_factor=k,
        false_easting=5e5,
        false_northing=-1e6,
        datum=ellipsoid,
    )
    peer = pyproj.Proj(
        f"+proj=tmerc +lon_0={lon0!r} +lat_0={lat0!r} +k={k!r} +x_0=5e5 +y_0=-1e6 "
        f"+ellps={ellipsoid}"
    )
    dl, lat = np.c_[points(800, WORLD), [[0, 20, 35, -35], [90, -90, 0, 0]]]
    near = abs(np.sin(np.radians(dl)) * np.cos(np.radians(lat))) <= np.sin(np.radians(35))
    lon, lat = lon0 + dl[near], lat[near]
    close(p.forward(lon, lat), peer(lon, lat), 1e-6)
    same_place(p.inverse(*peer(lon, lat)), (lon, lat), 1e-6)


@pytest.mark.parametrize("kind", [isocol.TransverseMercator, isocol.GaussKruger])
def test_the_sphere_against_its_closed_form(kind):
    lon, lat = points(200, (-8, -8, 8, 8))
    dl, b = np.radians([lon, lat])
    expected = np.arctanh(np.cos(b) * np.sin(dl)), np.arctan2(np.tan(b), np.cos(dl))
    p = kind(datum=isocol.Ellipsoid(6371000))
    close(p.forward(lon, lat), np.multiply(expected, 6371000), 2e-8)
    same_place(p.inverse(*p.forward(lon, lat)), (lon, lat), 1e-7)


def test_transverse_mercator_is_right_or_nan_everywhere():
    p, peer = isocol.TransverseMercator(), pyproj.Proj("+proj=tmerc +ellps=WGS84")
    lon, lat = points(100_000, WORLD)
    ours, theirs = np.array(p.forward(lon, lat)), np.array(peer(lon, lat))
    known = np.isfinite(ours[0])
    assert 0.5 < known.mean() < 0.95
    close(ours[:, known], theirs[:, known], 1e-4)
    east, north = points(100_000, (-3e7, -3e7, 3e7, 3e7))
    lon, lat = p.inverse(east, north)
    known = np.isfinite(lon)
    close(peer(lon[known], lat[known]), (east[known], north[known]), 1e-4)


@pytest.mark.slow
@given(
    ellipsoids,
    longitudes,
    st.floats(5, 75),
    st.sampled_from([0, 0.5, 3, 12]),
    st.sampled_from([1, -1]),
)
def test_the_conic_wherever_its_scale_is_under_ten(ellipsoid, lon0, first, gap, sign):
    first, second, lat0 = sign * first, sign * (first + gap), sign * (first - 4)
    p = isocol.LambertConic(
        origin_longitude=lon0,
        origin_latitude=lat0,
        standard_parallels=(first, second),
        false_northing=7e5,
        datum=ellipsoid,
    )
    peer = pyproj.Proj(
        f"+proj=lcc +lon_0={lon0!r} +lat_0={lat0!r} +lat_1={first!r} +lat_2={second!r} +y_0=7e5 "
        f"+ellps={ellipsoid}"
    )
    lon, lat = points(500, WORLD)
    usable = p.factors(lon, lat).scale < 10
    lon, lat = lon[usable], lat[usable]
    if gap != 0.5:  # PROJ itself loses digits on close parallels
        close(p.forward(lon, lat), peer(lon, lat), 1e-6)
    same_place(p.inverse(*p.forward(lon, lat)), (lon, lat), 1e-7)


def test_the_cones_apex_far_pole_and_gap():
    p = isocol.projection("turkey-lcc2")
    close(p.forward(10.0, 90.0), (0, p.origin_radius), 1e-8)
    assert p.inverse(*p.forward(10.0, 90.0))[1] == 90
    assert np.isnan([*p.forward(10.0, -90.0), *p.inverse(0.0, 2 * p.origin_radius)]).all()


def test_a_nearly_flat_cone_keeps_its_digits():
    p = isocol.LambertConic(standard_parallels=1e-6, origin_latitude=0)
    lon, lat = points(100, (-5, -5, 5, 5))
    same_place(p.inverse(*p.forward(lon, lat)), (lon, lat), 1e-8)
    close(p.forward(lon, lat), isocol.Mercator().forward(lon, lat), 2e-3)


@pytest.mark.parametrize("name", ["gigs_5101_tmerc", "gigs_5102_lcc1sp"])
def test_gigs(name):
    for (definition, direction), rows in public_table(name).groupby(["proj", "direction"]):
        p = isocol.projection(definition)
        assert isinstance(p, isocol.TransverseMercator | isocol.LambertConic)
        if direction == "forward":
            close(
                p.forward(rows.lon, rows.lat), (rows.easting, rows.northing), rows.tolerance_m.min()
            )
        else:
            same_place(
                p.inverse(rows.easting, rows.northing), (rows.lon, rows.lat), rows.tolerance_m.min()
            )


@pytest.mark.slow
@given(ellipsoids, longitudes, latitudes)
def test_the_gauss_kruger_series_chooses_its_degree(ellipsoid, lon0, lat0):
    shared = {"origin_longitude": lon0, "origin_latitude": lat0, "datum": ellipsoid}
    p = isocol.GaussKruger(**shared)
    lon, lat = points(200, p.domain)
    close(
        p.forward(lon, lat),
        pyproj.Proj(f"+proj=tmerc +lon_0={lon0!r} +lat_0={lat0!r} +ellps={ellipsoid}")(lon, lat),
        5e-8,
    )
    close(p.factors(lon, lat), isocol.TransverseMercator(**shared).factors(lon, lat), 1e-10)
    same_place(p.inverse(*p.forward(lon, lat)), (lon, lat), 1e-7)


def test_a_domain_near_the_pole_takes_the_closed_forms():
    p = isocol.GaussKruger(origin_latitude=80, domain=(-10, 70, 10, 87))
    assert p._evaluator.constants["closed_form"].item()
    lon, lat = points(200, p.domain)
    close(p.forward(lon, lat), pyproj.Proj("+proj=tmerc +lat_0=80 +ellps=WGS84")(lon, lat), 5e-8)
    same_place(p.inverse(*p.forward(lon, lat)), (lon, lat), 1e-7)


def test_roussilhe_is_the_tangent_of_gauss_kruger():
    p = isocol.Roussilhe(origin_longitude=35.5, origin_latitude=39, datum="TUREF")
    lon, lat = points(200, p.domain)
    east, north = pyproj.Proj("+proj=tmerc +lon_0=35.5 +lat_0=39 +ellps=GRS80")(lon, lat)
    diameter = float(2 * exact.A * (1 - exact.F) / (1 - exact.E2 * exact.mp.sin(exact.B0) ** 2))
    z = diameter * np.tan((north + 1j * east) / diameter)
    close(p.forward(lon, lat), (z.imag, z.real), 5e-8)
    close(
        p.forward(35.8, 39.3),
        pyproj.Proj("+proj=rouss +lon_0=35.5 +lat_0=39 +ellps=GRS80")(35.8, 39.3),
        2e-4,
    )


def test_complex_coefficients_on_a_lopsided_domain():
    a = [4.9e6, -1.5e6 + 2e5j, 3e5 - 4e5j, 1e5j]
    p = isocol.ConformalSeries(
        origin_longitude=35.5,
        origin_latitude=39,
        coefficients=a,
        datum="TUREF",
        domain=(33, 30, 50, 41),
    )
    lon, lat = points(50, p.domain)
    w = np.array(
        [float(exact.isometric(b) - exact.isometric(exact.B0)) for b in np.radians(lat)]
    ) + 1j * np.radians(lon - 35.5)
    z = np.polyval([*a[::-1], 0], w)
    close(p.forward(lon, lat), (z.imag, z.real), 2e-8)
    same_place(p.inverse(z.imag, z.real), (lon, lat), 1e-7)


@pytest.mark.parametrize("name", ["turkey-cp", "turkey-optimal"])
@pytest.mark.parametrize("reach", [2e6, 3e7])
def test_a_series_never_inverts_a_point_off_its_map(name, reach):
    p = isocol.projection(name)
    east, north = points(200_000, (-reach, -reach, reach, reach))
    lon, lat = p.inverse(east, north)
    known = np.isfinite(lon)
    assert 0 < known.mean() < 0.5
    close(p.forward(lon[known], lat[known]), (east[known], north[known]), 1e-7)
    assert np.isnan(p.forward([p.domain[0] - 1e-6, 35], [39, p.domain[3] + 1e-6])).all()


@pytest.mark.parametrize(
    "spec",
    [
        "turkey-lcc2",
        "turkey-dp",
        "turkey-tm",
        "EPSG:32735",
        "EPSG:3002",
        "EPSG:3112",
        "EPSG:2263",
        "EPSG:28992",
        "EPSG:3035",
        "EPSG:3413",
    ],
)
def test_factors_and_tissot_have_pyprojs_meanings(spec):
    p = isocol.projection(spec)
    lon, lat = points(100, p.area)
    theirs, ours = pyproj.Proj(p.to_crs()).get_factors(lon, lat), p.tissot(lon, lat)
    for name, values in ours._asdict().items():
        # PROJ's finite differences leave its axes and angle this much noise on a conformal map.
        close(
            values,
            getattr(theirs, name),
            {"angular_distortion": 1e-5, "meridian_convergence": 1e-6}.get(name, 1e-7),
        )
    if p.is_conformal:
        close(p.factors(lon, lat), (ours.parallel_scale, ours.meridian_convergence), 1e-8)


def test_web_mercator_is_not_conformal_on_the_ellipsoid():
    p = isocol.projection("EPSG:3857")
    close(p.tissot(0.0, 0.0)[:2], (1 / (1 - p.ellipsoid.eccentricity_squared), 1), 1e-15)
    with pytest.raises(isocol.IsocolError, match="meridional_scale"):
        p.factors(0, 0)


def test_the_rule_for_standard_parallels():
    choose = isocol.LambertConic.choose_parallels
    assert [choose(30, 90, shape) for shape in ("rectangle", "circle", "rhombus")] == [
        (42, 78),
        (45, 75),
        (50, 70),
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: isocol.LambertConic(standard_parallels=(-30, 30)), "Use Mercator"),
        (lambda: isocol.LambertConic(standard_parallels=95), "standard_parallels"),
        (
            lambda: isocol.LambertConic(standard_parallels=40, origin_latitude=-90),
            "origin_latitude",
        ),
        (lambda: isocol.DoubleProjection(standard_parallels=40, radii="own"), "radii"),
        (lambda: isocol.TransverseMercator(scale_factor=0), "scale_factor"),
        (lambda: isocol.TransverseMercator(false_easting=np.nan), "false_easting"),
        (lambda: isocol.TransverseMercator(datum="ED5O"), "Unknown datum"),
        (lambda: isocol.TransverseMercator(datum=isocol.Ellipsoid(7e7, 15)), "flattening"),
        (lambda: isocol.Ellipsoid(6378137, 0.00335), "1/f"),
        (lambda: isocol.GaussKruger(domain=(-85, -10, 85, 10)), "converge"),
        (lambda: isocol.GaussKruger(degree=2.5), "degree"),
        (lambda: isocol.ConformalSeries(coefficients=[1, 20]), "fold"),
        (lambda: isocol.ConformalSeries(coefficients=[]), "coefficients"),
        (lambda: isocol.projection("turky-cp"), "Did you mean 'turkey-cp'"),
        (lambda: isocol.projection("turkey"), "Unknown projection"),
        (lambda: isocol.projection("EPSG:4326"), "geographic"),
        (lambda: isocol.projection("ginzburg4", datum="ED50"), "takes no datum"),
        (lambda: isocol.projection("turkey-cp").line_distortion(33, 39, length=-1), "length"),
    ],
)
def test_bad_parameters_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
