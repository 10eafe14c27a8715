"""The Lambert conic Z = R₁(1 − exp(−δw)), which also serves the double projection.

w = (q − q₁) + i·l counts from a standard parallel, whose radius on the map is R₁.
E = exp(−δ(q − q₁)) and θ = δl. The forms with E − 1 keep their digits as the cone flattens.
"""

import numpy as np

from .compiler import Record, formula
from .elementary import NAN, SLACK, at_least, atan2, exp, log, sincos, wrap
from .lanes import Lanes, fma, where
from .latitudes import ELLIPSOID, from_isometric, inverse_radius, isometric, sincos_latitude

_NUMBERS = "lon0 delta q1 radius false_easting northing1 unit"
LAYOUT = np.dtype([*((name, "f8") for name in _NUMBERS.split()), ("ellipsoid", ELLIPSOID)])


@formula
def parallel(c: Record, lat: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """R₁E, the northing on the central meridian, and the scale."""
    s, cosine = sincos_latitude(lat)
    exponent = (c.q1 - isometric(c.ellipsoid, s, cosine)) * c.delta
    # One pole is the cone's apex, and the other is at infinity.
    e, excess = exp(where(cosine == 0.0, where(exponent < 0.0, -700.0, NAN), exponent))
    scale = e * (c.delta * c.radius * c.unit) * inverse_radius(c.ellipsoid, s, cosine)
    return e * c.radius, fma(excess, -c.radius, c.northing1), scale


@formula
def position(c: Record, row: tuple[Lanes, ...], lon: Lanes) -> tuple[Lanes, Lanes]:
    sine, cosine = sincos(wrap(lon - c.lon0) * (0.5 * c.delta))
    chord = (row[0] + row[0]) * sine
    return fma(chord, cosine, c.false_easting), fma(chord, sine, row[1])


@formula
def factors(c: Record, row: tuple[Lanes, ...], lon: Lanes) -> tuple[Lanes, Lanes]:
    theta = wrap(lon - c.lon0) * c.delta
    known = (theta == theta) & (row[0] == row[0])
    return where(known, row[2], NAN), where(known, theta, NAN)


@formula
def inverse(c: Record, east: Lanes, north: Lanes) -> tuple[Lanes, Lanes]:
    u, y = (north - c.northing1) * (1 / c.radius), (east - c.false_easting) * (1 / c.radius)
    x = 1.0 - u
    norm = fma(x, x, y * y)
    apex = norm < 1e-30
    l = where(apex, 0.0, atan2(y, x) * (1 / c.delta))
    twice_log = log(at_least(norm, 1e-300), fma(u, u - 2.0, y * y))
    q = where(apex, 50 / c.delta, fma(twice_log, -0.5 / c.delta, c.q1))
    inside = (abs(l) <= 180.0 + SLACK) & (norm < 1e300)
    return where(inside, wrap(l + c.lon0), NAN), from_isometric(c.ellipsoid, where(inside, q, NAN))
