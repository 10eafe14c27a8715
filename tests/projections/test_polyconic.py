import dataclasses

import numpy as np
import pyproj
import pytest

import isocol
from tests.support import close, points, public_table, same_place, table

R = 6371116
VI = isocol.projection("ginzburg6")
SMOOTH = [
    *(isocol.projection(f"ginzburg{n}") for n in "4569"),
    *(isocol.projection("ginzburg6", fit=f) for f in ("spline", "snyder")),
]
RADIAL = [isocol.projection("ginzburg6", fit=fit) for fit in ("multiquadric", "thin-plate")]


def test_the_papers_polynomials():
    close(VI.coefficients["y_central"], [0.994605, 0.044707], 0.5e-6)
    close(VI.coefficients["x_outer"], [2.60337743, -0.62271135, -0.03423867], 0.5e-8)
    close(VI.coefficients["y_outer"], [1.34198504, -0.05498080], 0.5e-8)
    close(VI.rms_errors["y_central"], 0.000010, 0.5e-6)
    close([VI.rms_errors["x_outer"], VI.rms_errors["y_outer"]], [0.00004091, 0.00000949], 0.5e-8)


@pytest.mark.parametrize("p", RADIAL, ids=lambda p: p.fit)
def test_the_papers_radial_bases(p):
    printed, key = table("ginzburg6_rbf_coefficients"), p.fit.replace("-", "_")
    close(
        [p.coefficients["x_outer"], p.coefficients["y_outer"]],
        [printed[f"{key}_x"], printed[f"{key}_y"]],
        0.51e-8,
    )


@pytest.mark.parametrize("fit", ["spline", "multiquadric", "thin-plate"])
def test_interpolating_fits_pass_through_the_printed_table(fit):
    rows = table("ginzburg6_table")
    close(
        isocol.projection("ginzburg6", fit=fit).forward(180, rows.lat),
        (rows.x_outer_cm * 1e5, rows.y_outer_cm * 1e5),
        1e-4,
    )


def test_the_papers_fifty_rows():
    rows = table("ginzburg6_distortion")
    tissot = VI.tissot(rows.lon, rows.lat)
    close(np.divide(VI.forward(rows.lon, rows.lat), R), (rows.x, rows.y), 0.0006)
    close(tissot[:5], rows[["h", "k", "a", "b", "areal"]].T, 0.006)
    close(tissot.angular_distortion, rows.angular_deg, 0.03)
    assert len(rows) == 50


@pytest.mark.parametrize("p", SMOOTH + RADIAL)
def test_analytic_partials_agree_with_numerical_ones(p):
    (lon, lat), h = points(2000, (-179, -88, 179, 88)), 1e-4
    east = np.subtract(p.forward(lon + h, lat), p.forward(lon - h, lat)) / (
        np.radians(2 * h) * R * np.cos(np.radians(lat))
    )
    north = np.subtract(p.forward(lon, lat + h), p.forward(lon, lat - h)) / (np.radians(2 * h) * R)
    axes = np.linalg.svd(np.transpose([east, north], (2, 1, 0)), compute_uv=False).T
    angle = np.degrees(2 * np.arcsin((axes[0] - axes[1]) / axes.sum(axis=0)))
    expected = (
        np.hypot(*north),
        np.hypot(*east),
        *axes,
        axes.prod(axis=0),
        angle,
        -np.degrees(np.arctan2(*north)),
    )
    close(p.tissot(lon, lat), expected, 1e-5 if p in RADIAL else 1e-6)


@pytest.mark.parametrize("p", SMOOTH + RADIAL)
def test_round_trips_over_the_whole_map(p):
    p = dataclasses.replace(p, origin_longitude=150, false_easting=2e7)
    edge = np.meshgrid([-30, -29.999999, 0, 150, 330], [-90, -89.9999, -1e-9, 0, 1e-12, 45, 90])
    lon, lat = np.c_[points(100_000, (-180, -90, 180, 90)), np.reshape(edge, (2, -1))]
    east, north = p.forward(lon, lat)
    back = p.inverse(east, north)
    same_place(back, (lon, lat), 1e-3)
    close(p.forward(back[0][:100_000], back[1][:100_000]), (east[:100_000], north[:100_000]), 1e-3)


@pytest.mark.parametrize("p", SMOOTH)
def test_the_inverse_is_nan_outside_the_outline(p):
    import shapely

    t = np.linspace(-1, 1, 2001)
    ring = np.transpose(
        p.forward(180 * np.r_[t, t * 0 + 1, -t, t * 0 - 1], 90 * np.r_[t * 0 - 1, t, t * 0 + 1, -t])
    )
    east, north = points(50_000, (-4 * R, -4 * R, 4 * R, 4 * R))
    assert (
        np.isfinite(p.inverse(east, north)[0])
        == shapely.contains_xy(shapely.Polygon(ring), east, north)
    ).all()


@pytest.mark.parametrize("p", SMOOTH)
def test_smooth_across_the_equator(p):
    fields = np.array(p.tissot(170, [-1e-7, 0, 1e-7]))
    close(fields, fields[:, [1, 1, 1]], 1e-6)
    assert p.forward(170.0, 0.0)[1] == pytest.approx(0, abs=1e-9)


def test_robinsons_straight_parallels():
    lat, x, y = public_table("robinson_table").to_numpy().T
    p = isocol.Polyconic.from_table(
        lat, 1.3523 * y, 0.8487 * np.pi * x, 1.3523 * y, fit="spline", radius=1
    )
    lon, lat = np.meshgrid(np.arange(-180, 181, 30), np.r_[lat, -lat])
    close(
        p.forward(lon, lat), pyproj.Proj("+proj=robin +R=1")(lon, lat), 3e-7
    )  # PROJ's table is float32
    same_place(p.inverse(*p.forward(lon, lat)), (lon, lat), 1e-3)


def test_a_pole_that_is_a_point():
    lat = np.arange(0, 91, 2)
    phi = np.radians(lat)
    p = isocol.Polyconic.from_table(
        lat, phi, np.pi * np.cos(phi).round(12), phi, fit="spline", radius=1
    )
    lon, lat = np.c_[points(500, (-180, -89, 180, 89)), [0, 90]]
    close(p.forward(lon, lat), pyproj.Proj("+proj=sinu +R=1")(lon, lat), 1e-6)
    same_place(p.inverse(*p.forward(lon, lat)), (lon, lat), 1e-3)


def test_tables_are_sorted_and_can_be_edited():
    assert isocol.Polyconic.from_table(*(column[::-1] for column in VI.table)) == VI
    edited = VI.table
    edited.x_outer[:] *= 1.1
    close(
        isocol.Polyconic.from_table(*edited).forward(180.0, 0.0)[0],
        1.1 * VI.forward(180.0, 0.0)[0],
        1e-6,
    )
    richer = isocol.Polyconic.from_table(*VI.table, terms={"x_outer": (0, 2, 4, 6)})
    assert len(richer.coefficients["x_outer"]) == 4


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        (0, 30, "row 5.*repeated"),
        (1, 0.5, "row 5.*crosses"),
        (3, 0.6, "row 5.*crosses"),
        (2, np.nan, "row 5.*missing"),
        (0, -40, "row 5.*northern"),
        (2, 146, "unit sphere"),
    ],
)
def test_a_faulty_row_is_named(column, value, message):
    faulty = VI.table
    faulty[column][4] = value
    with pytest.raises(isocol.IsocolError, match=message):
        isocol.Polyconic.from_table(*faulty)


def test_other_refusals():
    with pytest.raises(isocol.IsocolError, match="too short"):
        isocol.Polyconic.from_table(*(column[:2] for column in VI.table))
    with pytest.raises(isocol.IsocolError, match="parallels cross"):
        isocol.Polyconic(y_central={1: 1, 3: -0.5}, x_outer={0: 3}, y_outer={1: 1})
    with pytest.raises(isocol.IsocolError, match="areal_scale"):
        VI.factors(0, 0)
    with pytest.raises(isocol.IsocolError, match="PROJ cannot express"):
        VI.to_crs()
