"""Mercator's projection Z = R(q + il)."""

import numpy as np

from .compiler import Record, formula, numbers
from .cylinder import point_on, unrolled
from .elementary import NAN
from .lanes import Lanes, fma, where
from .latitudes import ELLIPSOID, from_isometric, inverse_radius, isometric, sincos_latitude

_NUMBERS = "lon0 radius width false_easting false_northing unit"
LAYOUT = np.dtype([*numbers(_NUMBERS), ("ellipsoid", ELLIPSOID)])


@formula
def parallel(c: Record, lat: Lanes) -> tuple[Lanes, Lanes]:
    """The northing and the scale."""
    s, cosine = sincos_latitude(where(abs(lat) < 90.0, lat, NAN))
    north = fma(isometric(c.ellipsoid, s, cosine), c.radius, c.false_northing)
    return north, inverse_radius(c.ellipsoid, s, cosine) * (c.radius * c.unit)


@formula
def position(c: Record, row: tuple[Lanes, Lanes], lon: Lanes) -> tuple[Lanes, Lanes]:
    north, _ = row
    return unrolled(c, lon, north)


@formula
def factors(c: Record, row: tuple[Lanes, Lanes], lon: Lanes) -> tuple[Lanes, Lanes]:
    zero = (lon - lon) + (row[0] - row[0])  # NaN for a bad point
    return row[1] + zero, zero


@formula
def inverse(c: Record, east: Lanes, north: Lanes) -> tuple[Lanes, Lanes]:
    q = (north - c.false_northing) * (1 / c.radius)
    return point_on(c, east, from_isometric(c.ellipsoid, where(abs(q) <= 37.0, q, NAN)))
