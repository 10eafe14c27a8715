"""Mercator's projection Z = R(q + il)."""

import numpy as np

from .compiler import Record, formula
from .elementary import DEGREE, NAN, RADIAN, wrap
from .lanes import Lanes, fma, where
from .latitudes import ELLIPSOID, from_isometric, inverse_radius, isometric, sincos_latitude

_NUMBERS = "lon0 radius false_easting false_northing unit"
LAYOUT = np.dtype([*((name, "f8") for name in _NUMBERS.split()), ("ellipsoid", ELLIPSOID)])


@formula
def parallel(c: Record, lat: Lanes) -> tuple[Lanes, Lanes]:
    """The northing and the scale."""
    s, cosine = sincos_latitude(where(abs(lat) < 90.0, lat, NAN))
    north = fma(isometric(c.ellipsoid, s, cosine), c.radius, c.false_northing)
    return north, inverse_radius(c.ellipsoid, s, cosine) * (c.radius * c.unit)


@formula
def position(c: Record, row: tuple[Lanes, Lanes], lon: Lanes) -> tuple[Lanes, Lanes]:
    l = wrap(lon - c.lon0)
    known = (l == l) & (row[0] == row[0])
    return where(known, fma(l, c.radius * DEGREE, c.false_easting), NAN), where(known, row[0], NAN)


@formula
def factors(c: Record, row: tuple[Lanes, Lanes], lon: Lanes) -> tuple[Lanes, Lanes]:
    zero = (lon - lon) + (row[0] - row[0])  # NaN for a bad point
    return row[1] + zero, zero


@formula
def inverse(c: Record, east: Lanes, north: Lanes) -> tuple[Lanes, Lanes]:
    l = (east - c.false_easting) * (RADIAN / c.radius)
    q = (north - c.false_northing) * (1 / c.radius)
    # Web maps run past the antimeridian, so the map repeats once on either side.
    inside = (abs(l) <= 540.0) & (abs(q) <= 37.0)
    return where(inside, wrap(l + c.lon0), NAN), from_isometric(c.ellipsoid, where(inside, q, NAN))
