"""Hotine's oblique Mercator: Mercator's projection of Gauss's sphere, along a great circle.

A and V are a point's components along the centre line and to its right. On the skew grid,
u = R·atan2(A, U) and v = R·atanh V. The map is that grid turned by the grid angle.
"""

import numpy as np

from . import gauss
from .compiler import Record, formula, numbers
from .elementary import DEGREE, NAN, RADIAN, SLACK, atan2, exp, log_ratio, sincos
from .lanes import Lanes, fma, sqrt, where
from .sphere import Vector

LAYOUT = np.dtype(
    [
        *numbers("radius sin_azimuth cos_azimuth sin_grid cos_grid"),
        *numbers("centre_easting centre_northing unit"),
        ("sphere", gauss.GAUSS),
    ]
)

_FARTHEST = 11.0  # of v/R, which is infinite 90° from the centre line
_STEEPEST = float(np.tanh(_FARTHEST))


@formula
def parallel(c: Record, lat: Lanes) -> Vector:
    return gauss.parallel(c.sphere, lat)


@formula
def _turned(sine: float, cosine: float, east: Lanes, north: Lanes) -> tuple[Lanes, Lanes]:
    """The components to the right of a bearing, and along it."""
    return fma(east, cosine, north * -sine), fma(east, sine, north * cosine)


@formula
def _skew(c: Record, e: Lanes, n: Lanes) -> tuple[Lanes, Lanes]:
    """V and A."""
    across, along = _turned(c.sin_azimuth, c.cos_azimuth, e, n)
    return where(abs(across) <= _STEEPEST, across, NAN), along


@formula
def position(c: Record, row: Vector, lon: Lanes) -> tuple[Lanes, Lanes]:
    (e, n, up), _ = gauss.place(c.sphere, row, lon)
    across, along = _skew(c, e, n)
    v = 0.5 * log_ratio(1.0 + across, 1.0 - across)
    x, y = _turned(-c.sin_grid, c.cos_grid, v, atan2(along, up) * DEGREE)
    return fma(x, c.radius, c.centre_easting), fma(y, c.radius, c.centre_northing)


@formula
def factors(c: Record, row: Vector, lon: Lanes) -> tuple[Lanes, Lanes]:
    (e, n, up), (de, dn, dup) = gauss.place(c.sphere, row, lon)
    _, _, onto_sphere = row
    across, along = _skew(c, e, n)
    dv, dalong = _turned(c.sin_azimuth, c.cos_azimuth, de, dn)
    dx, dy = _turned(-c.sin_grid, c.cos_grid, dv, fma(up, dalong, -along * dup))
    scale = onto_sphere * (c.radius * c.unit) / sqrt(fma(-across, across, 1.0))
    return scale, where(scale == scale, atan2(0.0 - dx, dy), NAN)


@formula
def inverse(c: Record, east: Lanes, north: Lanes) -> tuple[Lanes, Lanes]:
    x = (east - c.centre_easting) * (1 / c.radius)
    y = (north - c.centre_northing) * (1 / c.radius)
    v, u = _turned(c.sin_grid, c.cos_grid, x, y)
    on_map = (abs(v) <= _FARTHEST + 1e-6) & (abs(u) <= (180 + SLACK) * DEGREE)
    growth, excess = exp(where(on_map, v, NAN))
    inverse_norm = 1.0 / fma(growth, growth, 1.0)
    tanh_v, sech_v = excess * (growth + 1.0) * inverse_norm, (growth + growth) * inverse_norm
    sin_u, cos_u = sincos(u * RADIAN)
    e, n = _turned(-c.sin_azimuth, c.cos_azimuth, tanh_v, sech_v * sin_u)
    return gauss.geographic(c.sphere, e, n, sech_v * cos_u)
