"""Křovák's projection: a Lambert cone on Gauss's sphere, about an oblique axis.

The sphere's centre is where that axis meets it. ψ is the isometric latitude about the axis, and D
the longitude about it, from the south. ρ = radius·exp(−nψ) and θ = nD. A negative radius gives
westing and southing.
"""

import numpy as np

from . import gauss
from .compiler import Record, formula, numbers
from .elementary import NAN, SLACK, at_least, atan2, exp, hypot, log_ratio, sincos, wrap
from .lanes import Lanes, fma, splat, where
from .sphere import Vector

LAYOUT = np.dtype([*numbers("n radius false_easting false_northing unit"), ("sphere", gauss.GAUSS)])


@formula
def parallel(c: Record, lat: Lanes) -> Vector:
    return gauss.parallel(c.sphere, lat)


@formula
def _polar(c: Record, point: Vector) -> tuple[Lanes, Lanes]:
    """ρ and θ."""
    e, n, u = point
    top = where(u > 1e-15 - 1.0, 1.0 + u, NAN)
    twice_psi = log_ratio(top * top, at_least(fma(e, e, n * n), 1e-100))
    shrink, _ = exp(twice_psi * (-0.5 * c.n))
    return shrink * c.radius, atan2(e, -n) * c.n


@formula
def position(c: Record, row: Vector, lon: Lanes) -> tuple[Lanes, Lanes]:
    point, _ = gauss.place(c.sphere, row, lon)
    rho, theta = _polar(c, point)
    sine, cosine = sincos(theta)
    return fma(rho, sine, c.false_easting), fma(-rho, cosine, c.false_northing)


@formula
def factors(c: Record, row: Vector, lon: Lanes) -> tuple[Lanes, Lanes]:
    point, (de, dn, du) = gauss.place(c.sphere, row, lon)
    e, n, _ = point
    _, _, onto_sphere = row
    rho, theta = _polar(c, point)
    scale = abs(rho) * onto_sphere * (c.n * c.unit) / hypot(e, n)
    bearing = atan2(fma(e, dn, -n * de), du)  # of north, from the direction of the axis
    return scale, where(scale == scale, wrap(theta - bearing), NAN)


@formula
def inverse(c: Record, east: Lanes, north: Lanes) -> tuple[Lanes, Lanes]:
    x = (east - c.false_easting) * (1 / c.radius)
    y = (c.false_northing - north) * (1 / c.radius)
    norm, d = fma(x, x, y * y), atan2(x, y) * (1 / c.n)
    norm = where((norm < 1e15) & (abs(d) <= 180 + SLACK), at_least(norm, 1e-100), NAN)
    t, _ = exp(log_ratio(norm, splat(1.0)) * (0.5 / c.n))  # exp(−ψ)
    height = 2.0 / fma(t, t, 1.0)
    sine, cosine = sincos(d)
    return gauss.geographic(c.sphere, t * height * sine, -t * height * cosine, height - 1.0)
