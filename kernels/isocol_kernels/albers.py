"""Albers's equal-area conic: ρ = radius·√(C − 2n·sin β) and θ = n·l.

The radius is the authalic one over n, so both are negative for a southern cone.
"""

import numpy as np

from . import authalic
from .compiler import Record, formula, numbers
from .elementary import NAN, SLACK, at_least, atan2, sincos, wrap
from .lanes import Lanes, fma, sqrt, where

LAYOUT = np.dtype(
    [
        *numbers("lon0 n c radius false_easting apex_northing scale"),
        ("authalic", authalic.AUTHALIC),
    ]
)


@formula
def parallel(c: Record, lat: Lanes) -> tuple[Lanes, Lanes]:
    """ρ and the scale along the parallel, which is NaN on a pole."""
    sin_beta, cos_beta, stretch = authalic.parallel(c.authalic, lat)
    root = sqrt(at_least(fma(sin_beta, -2.0 * c.n, c.c), 0.0))
    return root * c.radius, root * stretch / where(cos_beta > 0.0, cos_beta, NAN)


@formula
def position(c: Record, row: tuple[Lanes, Lanes], lon: Lanes) -> tuple[Lanes, Lanes]:
    rho, _ = row
    sine, cosine = sincos(wrap(lon - c.lon0) * c.n)
    return fma(rho, sine, c.false_easting), fma(-rho, cosine, c.apex_northing)


@formula
def partials(c: Record, row: tuple[Lanes, Lanes], lon: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    _, k = row
    sine, cosine = sincos(wrap(lon - c.lon0) * c.n)
    k, h = k * c.scale, c.scale / k
    return k * cosine, k * sine, -h * sine, h * cosine


@formula
def inverse(c: Record, east: Lanes, north: Lanes) -> tuple[Lanes, Lanes]:
    x = (east - c.false_easting) * (1 / c.radius)
    y = (c.apex_northing - north) * (1 / c.radius)
    l = atan2(x, y) * (1 / c.n)
    lat = authalic.latitude_of_sine(c.authalic, (c.c - fma(x, x, y * y)) * (0.5 / c.n))
    inside = (abs(l) <= 180.0 + SLACK) & (lat == lat)
    return where(inside, wrap(l + c.lon0), NAN), where(inside, lat, NAN)
