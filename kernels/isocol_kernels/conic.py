"""The Lambert conic Z = R₁(1 − exp(−δw)), which also serves the double projection.

w = (q − q₁) + i·l counts from a standard parallel, whose radius on the map is R₁.
E = exp(−δ(q − q₁)) and θ = δl. The forms with E − 1 keep their digits as the cone flattens.

In the band of latitudes where the map is used, three polynomials stand in for the logarithm and
the exponential, at half the cost. They are in d = B − B₁ and in t = E² − 1.
"""

import numpy as np

from .compiler import Record, formula, numbers
from .elementary import NAN, SLACK, at_least, atan2, exp, log, sincos_within_90, wrap
from .horner import POLYNOMIAL, horner
from .lanes import Lanes, anywhere, fma, where
from .latitudes import ELLIPSOID, from_isometric, inverse_radius, isometric, sincos_latitude

BAND = np.dtype(
    [
        *numbers("middle reach t_middle t_reach"),
        ("excess", POLYNOMIAL),  # (E − 1)/d in d
        ("scale", POLYNOMIAL),  # in d
        ("latitude", POLYNOMIAL),  # d/t in t
    ]
)
_NUMBERS = "lon0 lat1 delta q1 radius false_easting northing1 unit"
LAYOUT = np.dtype([*numbers(_NUMBERS), ("band", BAND), ("ellipsoid", ELLIPSOID)])


@formula
def _anywhere_on_earth(c: Record, lat: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """E, E − 1 and the scale."""
    s, cosine = sincos_latitude(lat)
    exponent = (c.q1 - isometric(c.ellipsoid, s, cosine)) * c.delta
    # One pole is the cone's apex, and the other is at infinity.
    e, excess = exp(where(cosine == 0.0, where(exponent < 0.0, -700.0, NAN), exponent))
    return e, excess, e * (c.delta * c.radius * c.unit) * inverse_radius(c.ellipsoid, s, cosine)


@formula
def parallel(c: Record, lat: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """R₁E, the northing on the central meridian, and the scale."""
    d = lat - c.lat1
    excess, scale = d * horner(c.band.excess, d), horner(c.band.scale, d)
    e, outside = excess + 1.0, abs(d - c.band.middle) > c.band.reach
    if anywhere(outside):
        far = _anywhere_on_earth(c, lat)
        e, excess = where(outside, far[0], e), where(outside, far[1], excess)
        scale = where(outside, far[2], scale)
    return e * c.radius, fma(excess, -c.radius, c.northing1), scale


@formula
def position(c: Record, row: tuple[Lanes, ...], lon: Lanes) -> tuple[Lanes, Lanes]:
    sine, cosine = sincos_within_90(wrap(lon - c.lon0) * (0.5 * c.delta))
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
    t = fma(u, u - 2.0, y * y)
    l, lat = atan2(y, x) * (1 / c.delta), fma(t, horner(c.band.latitude, t), c.lat1)
    outside = abs(t - c.band.t_middle) > c.band.t_reach
    if anywhere(outside):
        norm = fma(x, x, y * y)
        apex = norm < 1e-30
        q = where(apex, 50 / c.delta, fma(log(at_least(norm, 1e-300), t), -0.5 / c.delta, c.q1))
        lat = where(outside, from_isometric(c.ellipsoid, q), lat)
        l = where(apex, 0.0, where(norm < 1e300, l, NAN))
    inside = (abs(l) <= 180.0 + SLACK) & (t == t)
    return where(inside, wrap(l + c.lon0), NAN), where(inside, lat, NAN)
