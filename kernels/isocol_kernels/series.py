"""The complex series Z = Σ aₖwᵏ, with Z = northing + i·easting and w = (q − q₀) + i·l.

w is in degrees here. Over the domain, q − q₀ and 1/r are polynomials in d = B − B₀, and d is a
polynomial in q − q₀. A domain too close to a pole for that takes the closed forms.
"""

import numpy as np

from .compiler import Record, formula, numbers
from .elementary import DEGREE, NAN, RADIAN, SLACK, atan2, hypot, wrap
from .horner import COMPLEX_POLYNOMIAL, POLYNOMIAL, complex_horner, horner
from .lanes import Lanes, anywhere, fma, where
from .latitudes import ELLIPSOID, from_isometric, inverse_radius, isometric, sincos_latitude

_NUMBERS = (
    "lon0 lat0 q0 false_easting false_northing "
    "l_middle l_reach lat_middle lat_reach q_middle q_reach "  # the domain
    "east_middle east_reach north_middle north_reach shrink tolerance"  # the box around its image
)
LAYOUT = np.dtype(
    [
        *numbers(_NUMBERS),
        ("closed_form", "i8"),
        ("newton_steps", "i8"),
        ("to_isometric", POLYNOMIAL),  # (q − q₀)/d in d
        ("to_geodetic", POLYNOMIAL),  # d/(q − q₀) in q − q₀
        ("stretch", POLYNOMIAL),  # 1/r in d
        ("value", COMPLEX_POLYNOMIAL),  # Z in w
        ("slope", COMPLEX_POLYNOMIAL),  # dZ/dw in w
        ("reverse", COMPLEX_POLYNOMIAL),  # w in (Z − middle)·shrink
        ("metres_per_radian", "f8"),  # turns a slope in map units per degree into these
        ("ellipsoid", ELLIPSOID),
    ]
)


@formula
def parallel(c: Record, lat: Lanes) -> tuple[Lanes, Lanes]:
    """q − q₀ and 1/r."""
    lat = where(abs(lat - c.lat_middle) <= c.lat_reach + SLACK, lat, NAN)
    if c.closed_form:
        sine, cosine = sincos_latitude(lat)
        q = isometric(c.ellipsoid, sine, cosine)
        return (q - c.q0) * RADIAN, inverse_radius(c.ellipsoid, sine, cosine)
    d = lat - c.lat0
    return d * horner(c.to_isometric, d), horner(c.stretch, d)


@formula
def _longitude(c: Record, lon: Lanes) -> Lanes:
    l = wrap(lon - c.lon0)
    return where(abs(l - c.l_middle) <= c.l_reach + SLACK, l, NAN)


@formula
def position(c: Record, row: tuple[Lanes, Lanes], lon: Lanes) -> tuple[Lanes, Lanes]:
    north, east = complex_horner(c.value, row[0], _longitude(c, lon))
    return east + c.false_easting, north + c.false_northing


@formula
def factors(c: Record, row: tuple[Lanes, Lanes], lon: Lanes) -> tuple[Lanes, Lanes]:
    re, im = complex_horner(c.slope, row[0], _longitude(c, lon))
    gamma = atan2(0.0 - im, re)  # first, so that its polynomial overlaps the square root
    return hypot(re, im) * (row[1] * c.metres_per_radian), gamma


@formula
def _polish(c: Record, q: Lanes, l: Lanes, north: Lanes, east: Lanes) -> tuple[Lanes, Lanes]:
    """Newton's method on Z(w). A point that does not converge is outside the map."""
    moving = q == q
    for _ in range(c.newton_steps):
        x, y = complex_horner(c.value, q, l)
        re, im = complex_horner(c.slope, q, l)
        x, y, norm = x - north, y - east, 1.0 / fma(re, re, im * im)
        q = where(moving, fma(-norm, fma(x, re, y * im), q), q)
        l = where(moving, fma(-norm, fma(y, re, -x * im), l), l)
        moving = moving & (fma(x, x, y * y) > c.tolerance)
        if not anywhere(moving):
            break
    return where(moving, NAN, q), l


@formula
def inverse(c: Record, east: Lanes, north: Lanes) -> tuple[Lanes, Lanes]:
    x, y = north - c.north_middle, east - c.east_middle
    # Far from the map a polynomial can come back into the domain.
    x = where((abs(x) <= c.north_reach) & (abs(y) <= c.east_reach), x, NAN)
    q, l = complex_horner(c.reverse, x * c.shrink, y * c.shrink)
    if c.newton_steps:
        q, l = _polish(c, q, l, north - c.false_northing, east - c.false_easting)
    inside = (abs(q - c.q_middle) <= c.q_reach + SLACK) & (abs(l - c.l_middle) <= c.l_reach + SLACK)
    q, l = where(inside, q, NAN), where(inside, l, NAN)
    if c.closed_form:
        return wrap(l + c.lon0), from_isometric(c.ellipsoid, fma(q, DEGREE, c.q0))
    return wrap(l + c.lon0), fma(q, horner(c.to_geodetic, q), c.lat0)
