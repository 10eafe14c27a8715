"""The Cassini–Soldner projection, by the series that defines it in EPSG: x = r·X, y = G + r·Y.

X = l − s²(l³/6 + p·l⁵/120) and Y = s(l²/2 + q·l⁴/24), with l in radians, s = sin B, c = cos B,
p = 8c² − s² + 8e′²c⁴ and q = 5c² − s² + 6e′²c⁴.
"""

import numpy as np

from .compiler import Record, formula, numbers
from .elementary import DEGREE, NAN, RADIAN, clip, wrap
from .lanes import Lanes, anywhere, fma, where
from .meridian import MERIDIAN, arc, footpoint, radii

LAYOUT = np.dtype(
    [*numbers("lon0 ep2 gain false_easting equator_northing scale"), ("meridian", MERIDIAN)]
)

_MOST_STEPS = 12
_CLOSE = 1e-2  # metres: Newton's step from a miss this small squares it away


@formula
def parallel(c: Record, lat: Lanes) -> tuple[Lanes, ...]:
    """s, c, r, M and G."""
    s, cosine, r, m = radii(c.meridian, lat)
    return s, cosine, r, m, arc(c.meridian, lat)


@formula
def _series(c: Record, row: tuple[Lanes, ...], l: Lanes) -> tuple[Lanes, ...]:
    """x and y in metres, and their four partials."""
    s, cosine, r, m, g = row
    s2, c2, sc, l2 = s * s, cosine * cosine, s * cosine, l * l
    p = fma(c2 * 8.0, fma(c2, c.ep2, 1.0), -s2)
    q = fma(c2, fma(c2, 6 * c.ep2, 5.0), -s2)
    p_slope, q_slope = sc * fma(c2, -32 * c.ep2, -18.0), sc * fma(c2, -24 * c.ep2, -12.0)
    x = fma(-l * l2 * s2, fma(p * l2, 1 / 120, 1 / 6), l)
    y_over_s = l2 * fma(q * l2, 1 / 24, 0.5)
    y = s * y_over_s
    x_l = fma(-l2 * s2, fma(p * l2, 1 / 24, 0.5), 1.0)
    y_l = s * l * fma(q * l2, 1 / 6, 1.0)
    x_b = -l * l2 * fma(fma(sc + sc, p, s2 * p_slope), l2 * (1 / 120), sc * (1 / 3))
    y_b = fma(cosine, y_over_s, s * q_slope * l2 * l2 * (1 / 24))
    ratio = r / m
    x_n, y_n = fma(ratio, x_b, -s * x), fma(ratio, y_b, fma(-s, y, 1.0))
    return r * x, fma(r, y, g), x_l, y_l, x_n, y_n


@formula
def position(c: Record, row: tuple[Lanes, ...], lon: Lanes) -> tuple[Lanes, Lanes]:
    x, y, _, _, _, _ = _series(c, row, wrap(lon - c.lon0) * DEGREE)
    return fma(x, c.gain, c.false_easting), fma(y, c.gain, c.equator_northing)


@formula
def partials(c: Record, row: tuple[Lanes, ...], lon: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    _, _, x_e, y_e, x_n, y_n = _series(c, row, wrap(lon - c.lon0) * DEGREE)
    return x_e * c.scale, y_e * c.scale, x_n * c.scale, y_n * c.scale


@formula
def inverse(c: Record, east: Lanes, north: Lanes) -> tuple[Lanes, Lanes]:
    """Newton's method from the foot of the perpendicular. Far away it finds no point."""
    x = (east - c.false_easting) * (1 / c.gain)
    y = (north - c.equator_northing) * (1 / c.gain)
    lat = footpoint(c.meridian, y)
    l = x - x
    moving = (l == l) & (lat == lat)
    known = moving
    for _ in range(_MOST_STEPS):
        row = parallel(c, lat)
        _, _, r, m, _ = row
        here_x, here_y, x_e, y_e, x_n, y_n = _series(c, row, l)
        dx, dy = x - here_x, y - here_y
        inverse_area = 1.0 / fma(x_e, y_n, -x_n * y_e)
        eastward = fma(dx, y_n, -dy * x_n) * inverse_area
        northward = fma(dy, x_e, -dx * y_e) * inverse_area
        l = where(moving & (r > 0.0), l + eastward / r, l)
        lat = where(moving, clip(fma(northward / m, RADIAN, lat), 90.0), lat)
        moving = moving & ~(fma(dx, dx, dy * dy) < _CLOSE * _CLOSE)
        if not anywhere(moving):
            break
    found = known & ~moving & (abs(l) <= np.pi)
    return where(found, wrap(fma(l, RADIAN, c.lon0)), NAN), where(found, lat, NAN)
