"""Longitude and latitude about another pole, as weather and climate models use them.

The ellipsoid's latitudes are turned as if they were a sphere's. ``gain`` is map units to a degree.
"""

import numpy as np

from .compiler import Record, formula, numbers
from .elementary import NAN, SLACK, atan2, hypot, sincos, wrap
from .lanes import Lanes, fma, sqrt, where
from .latitudes import sincos_latitude
from .meridian import MERIDIAN, radii
from .sphere import CENTRE, frame, untilted

LAYOUT = np.dtype([*numbers("lon0 turn gain radius"), ("centre", CENTRE), ("meridian", MERIDIAN)])


@formula
def parallel(c: Record, lat: Lanes) -> tuple[Lanes, ...]:
    """sin B, cos B, and the sphere's scales along the parallel and the meridian."""
    s, cosine, _, m = radii(c.meridian, lat)
    return (
        s,
        cosine,
        sqrt(fma(s * -c.meridian.e2, s, 1.0)) * (c.radius / c.meridian.a),
        c.radius / m,
    )


@formula
def position(c: Record, row: tuple[Lanes, ...], lon: Lanes) -> tuple[Lanes, Lanes]:
    s, cosine, _, _ = row
    (e, n, u), _, _ = frame(c.centre, s, cosine, wrap(lon - c.lon0))
    return wrap(atan2(e, u) + c.turn) * c.gain, atan2(n, hypot(e, u)) * c.gain


@formula
def partials(c: Record, row: tuple[Lanes, ...], lon: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    s, cosine, k, h = row
    point, eastward, northward = frame(c.centre, s, cosine, wrap(lon - c.lon0))
    (e, _, u), (e_e, n_e, u_e), (e_n, n_n, u_n) = point, eastward, northward
    norm = fma(e, e, u * u)
    secant2 = 1.0 / where(norm > 0.0, norm, NAN)
    secant = sqrt(secant2)
    x_e, x_n = fma(u, e_e, -e * u_e) * secant2, fma(u, e_n, -e * u_n) * secant2
    return x_e * k, n_e * secant * k, x_n * h, n_n * secant * h


@formula
def inverse(c: Record, east: Lanes, north: Lanes) -> tuple[Lanes, Lanes]:
    """A grid may run past 180°, so the map repeats once on either side."""
    l = east * (1 / c.gain)
    sin_l, cos_l = sincos(where(abs(l) <= 540.0 + SLACK, l - c.turn, NAN))
    s, cosine = sincos_latitude(north * (1 / c.gain))
    x, y, z = untilted(c.centre, cosine * sin_l, s, cosine * cos_l)
    return wrap(atan2(y, x) + c.lon0), atan2(z, hypot(x, y))
