import numpy as np
import pytest
from geographiclib.geodesic import Geodesic

from isocol.geodesy.constants import geodesic_constants
from isocol.geodesy.ellipsoid import WGS84, Ellipsoid
from isocol_kernels import geodesic
from isocol_kernels.compiler import compiled
from tests.support import close, public_table, same_place


def solve(loop, count, *inputs, ellipsoid=WGS84):
    inputs = [np.array(values, float) for values in inputs]
    outputs = np.empty((count, inputs[0].size))
    compiled(loop)(geodesic_constants(ellipsoid), *inputs, *outputs)
    return outputs


def test_geographiclibs_own_rows():
    rows = public_table("geodesic_wgs84")
    step, lat, azimuth = solve(geodesic.solve_direct, 3, rows.lat1, rows.azi1, rows.s12)
    same_place((rows.lon1 + step, lat), (rows.lon2, rows.lat2), 2e-8)
    close(azimuth, rows.azi2, 1e-12)
    azimuth, length = solve(geodesic.solve_inverse, 2, rows.lat1, rows.lat2, rows.lon2 - rows.lon1)
    close(azimuth, rows.azi1, 1e-12)
    close(length, rows.s12, 2e-8)


@pytest.mark.parametrize("ellipsoid", [WGS84, Ellipsoid(6371000), Ellipsoid(3396190, 169.9)])
def test_random_lines_with_poles_and_the_equator(ellipsoid):
    rng = np.random.default_rng(2)
    lat = np.r_[90, -90, 0, 0, 0, rng.uniform(-90, 90, 400)]
    azimuth = np.r_[30, 10, 90, 0, 180, rng.uniform(-180, 180, 400)]
    length = ellipsoid.semimajor_axis * 10 ** rng.uniform(-7, 0.45, lat.size)
    peer = Geodesic(ellipsoid.semimajor_axis, ellipsoid.flattening)
    ends = [peer.Direct(b, 0, a, s) for b, a, s in zip(lat, azimuth, length, strict=True)]
    lon2, lat2 = (np.array([end[key] for end in ends]) for key in ("lon2", "lat2"))
    step, end_lat, _ = solve(geodesic.solve_direct, 3, lat, azimuth, length, ellipsoid=ellipsoid)
    same_place((step, end_lat), (lon2, lat2), 2e-8)
    close(solve(geodesic.solve_inverse, 2, lat, lat2, lon2, ellipsoid=ellipsoid)[1], length, 2e-8)


def test_near_the_antipode_the_answer_is_right_or_nan():
    rng = np.random.default_rng(3)
    lat = rng.uniform(-60, 60, 300)
    lat2, step = -lat + rng.uniform(-1, 1, 300), rng.uniform(179, 180, 300)
    _, length = solve(geodesic.solve_inverse, 2, lat, lat2, step)
    expected = np.array(
        [Geodesic.WGS84.Inverse(a, 0, b, c)["s12"] for a, b, c in zip(lat, lat2, step, strict=True)]
    )
    known = np.isfinite(length)
    assert 100 < known.sum() < 300
    close(length[known], expected[known], 1e-6)
