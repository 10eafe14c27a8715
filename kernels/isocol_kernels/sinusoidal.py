"""The sinusoidal projection: x = r·l and y = G."""

import numpy as np

from .compiler import Record, formula, numbers
from .elementary import DEGREE, NAN, RADIAN, at_least, clip, wrap
from .lanes import Lanes, fma, where
from .meridian import MERIDIAN, arc, footpoint, radii

LAYOUT = np.dtype(
    [*numbers("lon0 gain false_easting false_northing scale"), ("meridian", MERIDIAN)]
)

_EDGE = 1e-4  # metres by which rounding may carry a point over the outline


@formula
def parallel(c: Record, lat: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """sin B, r and G."""
    s, _, r, _ = radii(c.meridian, lat)
    return s, r, arc(c.meridian, lat)


@formula
def position(c: Record, row: tuple[Lanes, ...], lon: Lanes) -> tuple[Lanes, Lanes]:
    _, r, g = row
    east = fma(r * wrap(lon - c.lon0), c.gain * DEGREE, c.false_easting)
    return east, where(east == east, fma(g, c.gain, c.false_northing), NAN)


@formula
def partials(c: Record, row: tuple[Lanes, ...], lon: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    s, _, _ = row
    shear = s * wrap(lon - c.lon0) * (-DEGREE * c.scale)
    zero = shear - shear  # NaN for a bad point
    return zero + c.scale, zero, shear, zero + c.scale


@formula
def inverse(c: Record, east: Lanes, north: Lanes) -> tuple[Lanes, Lanes]:
    x = (east - c.false_easting) * (1 / c.gain)
    lat = footpoint(c.meridian, (north - c.false_northing) * (1 / c.gain))
    _, _, r, _ = radii(c.meridian, lat)
    inside = abs(x) <= fma(r, np.pi, _EDGE)
    l = clip(x * RADIAN / at_least(r, 1e-100), 180.0)
    return where(inside, wrap(l + c.lon0), NAN), where(inside, lat, NAN)
