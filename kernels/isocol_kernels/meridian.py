"""The meridian arc G in metres, through the rectifying latitude μ. Angles are in degrees."""

import numpy as np

from .compiler import Record, formula, numbers
from .elementary import NAN, SLACK, clip
from .horner import POLYNOMIAL, horner
from .lanes import Lanes, fma, splat, sqrt, where
from .latitudes import sincos_latitude

MERIDIAN = np.dtype(
    [
        *numbers("a e2 degree"),  # the last is G(90°)/90°
        ("rectifying", POLYNOMIAL),  # μ/B − 1 in B²
        ("geodetic", POLYNOMIAL),  # B/μ − 1 in μ²
    ]
)


@formula
def arc(m: Record, lat: Lanes) -> Lanes:
    lat = where(abs(lat) <= 90.0 + SLACK, lat, NAN)
    return fma(lat, horner(m.rectifying, lat * lat), lat) * m.degree


@formula
def footpoint(m: Record, distance: Lanes) -> Lanes:
    """The latitude at that distance from the equator, or NaN beyond a pole."""
    mu = distance * (1 / m.degree)
    mu = where(abs(mu) <= 90.0 + SLACK, mu, NAN)
    return clip(fma(mu, horner(m.geodetic, mu * mu), mu), 90.0)


@formula
def radii(m: Record, lat: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """sin B, cos B, the parallel's radius r and the meridian's M."""
    s, c = sincos_latitude(lat)
    inverse_w2 = 1.0 / fma(s * -m.e2, s, splat(1.0))
    n = sqrt(inverse_w2) * m.a
    return s, c, n * c, n * inverse_w2 * (1 - m.e2)
