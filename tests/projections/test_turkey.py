"""Yildirim and Kadi's tables, and a 30-digit computation."""

import numpy as np
import pytest

import isocol
from isocol.geodesy.ellipsoid import Geometry
from isocol.projections.base import evaluator_of
from isocol.projections.reduction_series import coefficients
from tests import exact
from tests.support import BOX, FOUR, close, points, same_place, table

TOLERANCES = [50e-9, 50e-9, 1e-12, 1e-10, 2e-5, 1e-7]
CP = isocol.projection("turkey-cp")
DATUMS = {"grs80": "TUREF", "hayford": "ED50"}


def six(p, lon, lat, **line):
    return [*p.forward(lon, lat), *p.factors(lon, lat), *p.line_distortion(lon, lat, **line)]


def series(kind, ellipsoid):
    if kind == "cp":
        return isocol.projection("turkey-cp", datum=DATUMS[ellipsoid])
    shared = {
        "origin_longitude": 35.5,
        "origin_latitude": 39,
        "degree": 10,
        "datum": DATUMS[ellipsoid],
    }
    if kind == "gk":
        return isocol.GaussKruger(**shared)
    return isocol.Composite(**shared, gauss_kruger_weight=0, standard_parallels=(37.5, 40.5))


@pytest.mark.parametrize("name", FOUR)
def test_the_reference_samples(name):
    rows = table("turkey_reference").query("projection == @name")
    for actual, column, tolerance in zip(
        six(isocol.projection(name), rows.lon, rows.lat), rows.columns[3:], TOLERANCES, strict=True
    ):
        close(actual, rows[column], tolerance)


@pytest.mark.slow
@pytest.mark.parametrize("name", FOUR)
def test_thirty_digits_anywhere_in_turkey(name):
    lon, lat = points(25, (25.5, 35.5, 45, 42.5))
    azimuth = np.linspace(-170, 170, 25)
    expected = np.transpose(
        [exact.fields(name, *row) for row in zip(lon, lat, azimuth, strict=True)]
    )
    for actual, wanted, tolerance in zip(
        six(isocol.projection(name), lon, lat, azimuth=azimuth), expected, TOLERANCES, strict=True
    ):
        close(actual, wanted, tolerance)


@pytest.mark.slow
@pytest.mark.parametrize("name", FOUR)
@pytest.mark.parametrize("length", [0.001, 1, 29, 31, 5000])
def test_short_lines_keep_their_accuracy(name, length):
    expected = exact.fields(name, 44.0, 36.0, 70, length)
    angle, excess = isocol.projection(name).line_distortion(44.0, 36.0, 70, length)
    close(angle, expected[4], 2e-5)
    close(excess, expected[5], 1e-7)


@pytest.mark.parametrize(
    "name", [*FOUR, "turkey-cp-sheet", "turkey-cp-sheet-medium", "turkey-optimal"]
)
@pytest.mark.parametrize("datum", ["TUREF", "ED50"])
def test_round_trips(name, datum):
    p = isocol.projection(name, datum=datum)
    box = (24, 33, 47, 45) if "optimal" not in name else p.domain
    lon, lat = np.c_[points(50_000, box), np.reshape(box, (2, 2)).T]
    same_place(p.inverse(*p.forward(lon, lat)), (lon, lat), 1e-7)


@pytest.mark.parametrize(
    ("column", "datum", "miss"),
    [("hayford", "ED50", 0), ("grs80", "WGS84", 0), ("grs80", "TUREF", 26e-6)],
)
def test_table_1_whose_grs80_is_wgs84(column, datum, miss):
    p, b = isocol.projection("turkey-tm", datum=datum), table("turkey_table1_mittermayer")[column]
    lon, lat = points(500)
    e, phi, dl = p.ellipsoid.eccentricity_squared**0.5, np.radians(lat), np.radians(lon - 35.5)
    q = np.arctanh(np.sin(phi)) - e * np.arctanh(e * np.sin(phi))
    z = np.arctan2(np.sinh(q), np.cos(dl)) + 1j * np.arctanh(np.sin(dl) / np.cosh(q))
    z *= 2 / np.pi
    quadrant = p.ellipsoid.semimajor_axis * float(exact.mp.ellipe(e * e))
    printed = quadrant * (z + z * np.polyval(b[::-1], z * z))
    worst = abs(np.subtract(p.forward(lon, lat), (printed.imag, printed.real))).max()
    close(worst, miss, 1e-6 if miss else 1e-7)


@pytest.mark.parametrize("ellipsoid", DATUMS)
@pytest.mark.parametrize("kind", ["gk", "lcc2", "cp"])
def test_table_2(kind, ellipsoid):
    close(
        series(kind, ellipsoid).coefficients,
        table("turkey_table2_forward")[f"{kind}_{ellipsoid}"],
        0.51e-5,
    )


@pytest.mark.parametrize("ellipsoid", DATUMS)
@pytest.mark.parametrize("kind", ["gk", "lcc2"])
def test_table_3(kind, ellipsoid):
    printed = table("turkey_table3_inverse")[f"{kind}_{ellipsoid}"]
    np.testing.assert_allclose(series(kind, ellipsoid).inverse_coefficients, printed, rtol=1e-12)


def test_table_3s_blend_of_inverses_is_not_the_inverse():
    east, north = CP.forward(26.0, 35.5)
    w = np.polyval([*table("turkey_table3_inverse").cp_grs80[::-1], 0], complex(north, east))
    true = complex(exact.isometric(np.radians(35.5)) - exact.isometric(exact.B0), np.radians(-9.5))
    close(abs(w - true) * float(exact.radius(np.radians(35.5))), 0.037, 0.001)


def test_table_4():
    printed = table("turkey_table4_reductions")
    np.testing.assert_allclose(
        coefficients(evaluator_of(CP).conic, Geometry(CP.ellipsoid)),
        [printed.t, printed.s],
        rtol=1e-10,
    )


def test_table_5():
    rows = table("turkey_table5_points")
    names = ["arc_to_chord", "distance_distortion", "arc_to_chord_residual", "distance_residual"]
    ds = isocol.distortion(
        CP,
        isocol.Grid.geographic(BOX, 0.5),
        ["easting", "northing", "scale", "convergence", *names],
    )
    at = ds.sel(lon=rows.lon.to_xarray(), lat=rows.lat.to_xarray())
    for column, values, digit in [
        ("easting", at.easting, 1e-3),
        ("northing", at.northing, 1e-3),
        ("scale", at.scale, 1e-6),
        ("inverse_scale", 1 / at.scale, 1e-6),
        ("convergence_deg", at.convergence, 1e-8),
        ("arc_to_chord_arcsec", at.arc_to_chord, 1e-4),
        ("arc_to_chord_series_arcsec", at.arc_to_chord - at.arc_to_chord_residual, 1e-4),
        ("arc_to_chord_difference", at.arc_to_chord_residual, 1e-4),
        ("distance_m", at.distance_distortion, 1e-3),
        ("distance_series_m", at.distance_distortion - at.distance_residual, 1e-3),
        ("distance_difference", at.distance_residual, 1e-3),
    ]:
        close(values, rows[column], 0.51 * digit)


def test_the_cones_constants():
    lcc, dp = isocol.projection("turkey-lcc2"), isocol.projection("turkey-dp")
    classical = isocol.DoubleProjection(
        standard_parallels=(37.5, 40.5), radii="origin", datum="TUREF"
    )
    deltas = (
        lcc.cone_constant,
        dp.cone_constant / dp.sphere_constant,
        classical.cone_constant / classical.sphere_constant,
    )
    close(deltas, [0.629393472118219, 0.62350929304857, 0.62862243525381], 2e-14)
    close(
        [p.origin_radius for p in (lcc, dp, classical)],
        [7883198.00096583, 7947823.2589556, 7883183.4051006],
        3e-7,
    )
    close(
        dp.factors(0, [37.5, 40.5]).scale,
        [exact.fields("dp", 35.5, lat)[2] for lat in (37.5, 40.5)],
        1e-12,
    )
    close(classical.factors(0, [37.5, 40.5]).scale, [1.00000004, 0.99999996], 5e-9)


def test_sheet_coordinates():
    lon, lat = points(20)
    offset = np.array([[1e6], [5e5]])
    close(
        isocol.projection("turkey-cp-sheet").forward(lon, lat), CP.forward(lon, lat) + offset, 1e-9
    )
    medium = isocol.projection("turkey-cp-sheet-medium")
    close(medium.forward(lon, lat), 0.9995 * np.array(CP.forward(lon, lat)) + offset, 2e-9)
    close(medium.factors(lon, lat).scale, 0.9995 * CP.factors(lon, lat).scale, 2e-15)
    assert CP.forward(35.5, 39.0) == (0, 0)
