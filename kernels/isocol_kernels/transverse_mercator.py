"""Mittermayer's transverse Mercator Z = G(90°)·(z + Σ bₖz^(2k+1)).

z = (ξ + iη)/90° is the transverse Mercator of the conformal sphere:
tan ξ = sinh q/cos l and tanh η = sin l/cosh q. With c = cos B, both S = c·sinh q and
C = c·cosh q are polynomials in sin B, and regular at the poles. The far side of a pole is the
mirror image of the near side.
"""

import math

import numpy as np

from .compiler import Record, formula, numbers
from .elementary import NAN, atan2, exp, hypot, log_ratio, sincos, wrap
from .horner import COMPLEX_POLYNOMIAL, POLYNOMIAL, horner, real_horner
from .lanes import Lanes, copysign, fma, sqrt, where
from .latitudes import ELLIPSOID, from_conformal, sincos_latitude

_NUMBERS = "lon0 quadrant false_easting equator_northing tanh_reach z_reach map_reach"
LAYOUT = np.dtype(
    [
        *numbers(_NUMBERS),
        ("sinh", POLYNOMIAL),  # S/sin B in sin²B
        ("cosh", POLYNOMIAL),  # C in sin²B
        ("value", COMPLEX_POLYNOMIAL),  # bₖ
        ("slope", COMPLEX_POLYNOMIAL),  # P, with the scale factor
        ("reverse", COMPLEX_POLYNOMIAL),  # the bₖ of the inverse
        ("ellipsoid", ELLIPSOID),
    ]
)


@formula
def parallel(c: Record, lat: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """S, C, cos B and (a/N)²."""
    s, cosine = sincos_latitude(lat)
    square = s * s
    w2 = fma(square, -c.ellipsoid.e2, 1.0)
    return s * horner(c.sinh, square), horner(c.cosh, square), cosine, w2


@formula
def _odd_series(b: Record, x: Lanes, y: Lanes) -> tuple[Lanes, Lanes]:
    """z + Σ bₖz^(2k+1)."""
    re, im = real_horner(b, fma(x, x, -y * y), (x + x) * y)
    return x + fma(x, re, -y * im), y + fma(x, im, y * re)


@formula
def position(c: Record, row: tuple[Lanes, ...], lon: Lanes) -> tuple[Lanes, Lanes]:
    sin_l, cos_l = sincos(wrap(lon - c.lon0))
    v = row[2] * sin_l
    v = where(abs(v) <= row[1] * c.tanh_reach, v, NAN)
    x = atan2(row[0], row[2] * abs(cos_l)) * (1 / 90)
    x, y = _odd_series(c.value, x, log_ratio(row[1] + v, row[1] - v) * (1 / math.pi))
    x = where(cos_l < 0.0, copysign(2.0, row[0]) - x, x)
    return fma(y, c.quadrant, c.false_easting), fma(x, c.quadrant, c.equator_northing)


@formula
def factors(c: Record, row: tuple[Lanes, ...], lon: Lanes) -> tuple[Lanes, Lanes]:
    """Z′ = a·P(1/cosh²w)/cosh w. The short polynomial P needs neither z nor the mirror."""
    sin_l, cos_l = sincos(wrap(lon - c.lon0))
    sin_l = where(abs(row[2] * sin_l) <= row[1] * c.tanh_reach, sin_l, NAN)
    u, v = row[1] * cos_l, row[0] * sin_l  # cos B·cosh w
    inverse_norm = 1.0 / fma(u, u, v * v)
    x, y = u * row[2] * inverse_norm, v * row[2] * inverse_norm  # 1/cosh w = x − iy
    re, im = real_horner(c.slope, fma(x, x, -y * y), -(x + x) * y)
    scale = sqrt(fma(re, re, im * im) * row[3] * inverse_norm)
    return scale, atan2(fma(v, re, -u * im), fma(u, re, v * im))


@formula
def inverse(c: Record, east: Lanes, north: Lanes) -> tuple[Lanes, Lanes]:
    x = (north - c.equator_northing) * (1 / c.quadrant)
    y = (east - c.false_easting) * (1 / c.quadrant)
    y = where((abs(x) <= 2.0 + 1e-12) & (abs(y) <= c.map_reach), y, NAN)
    far = abs(x) > 1.0
    x, y = _odd_series(c.reverse, where(far, copysign(2.0, x) - x, x), y)
    sin_xi, cos_xi = sincos(x * 90.0)
    # Both arguments of each arctangent are multiplied by e^η, which saves a division.
    e, excess = exp(where(abs(y) <= c.z_reach + 1e-12, y, NAN) * (math.pi / 2))
    sinh_eta, cos_xi = excess * fma(excess, 0.5, 1.0), cos_xi * e
    l = atan2(sinh_eta, where(far, -cos_xi, cos_xi))
    chi = atan2(sin_xi * e, hypot(sinh_eta, cos_xi))
    return wrap(l + c.lon0), from_conformal(c.ellipsoid, chi)
