"""The transverse Mercator within a zone, with no logarithm or arctangent.

With s = sin B and c = cos B, x = c·l·P and y = g·B + s·c·Q, where g is the mean length of a degree
and P and Q are polynomials in c² and l². The way back has the same form in the rectifying latitude
μ = y/g and in t = x/cos μ, scaled to be about l. A band of latitudes needs fewer terms than all do,
so c² enters as u, which runs from 0 to 1 over the zone's band. Beyond the zone Mittermayer's form
takes over; the two differ there by their rounding.
"""

import numpy as np

from . import transverse_mercator as mittermayer
from .compiler import Record, formula, numbers
from .elementary import sincos_within_90, wrap
from .horner import TWO_SURFACES, two_surfaces
from .lanes import Lanes, anywhere, fma, where

LAYOUT = np.dtype(
    [
        *numbers("reach degree u_gain u_offset"),
        ("forward", TWO_SURFACES),
        ("reverse", TWO_SURFACES),
        ("whole", mittermayer.LAYOUT),
    ]
)

_LAST_LATITUDE = 89.9


@formula
def _is_outside(c: Record, u: Lanes, lat: Lanes, l: Lanes) -> Lanes:
    return (abs(l) > c.reach) | (abs(u - 0.5) > 0.5) | (abs(lat) > _LAST_LATITUDE)


@formula
def parallel(c: Record, lat: Lanes) -> tuple[Lanes, Lanes, Lanes, tuple[Lanes, ...]]:
    """B, s and c; and, for the factors, Mittermayer's row."""
    s, cosine = sincos_within_90(lat)
    return lat, s, cosine, mittermayer.parallel(c.whole, lat)


@formula
def position(c: Record, row: tuple[Lanes, ...], lon: Lanes) -> tuple[Lanes, Lanes]:
    lat, s, cosine, _ = row
    l = wrap(lon - c.whole.lon0)
    u = fma(cosine * cosine, c.u_gain, c.u_offset)
    outside = _is_outside(c, u, lat, l)
    east = north = l
    if anywhere(~outside):
        p, q = two_surfaces(c.forward, u, l * l)
        east = fma(cosine * l, p, c.whole.false_easting)
        north = fma(lat, c.degree, fma(s * cosine, q, c.whole.equator_northing))
    if anywhere(outside):
        x, y = mittermayer.position(c.whole, mittermayer.parallel(c.whole, lat), lon)
        east, north = where(outside, x, east), where(outside, y, north)
    return east, north


@formula
def factors(c: Record, row: tuple[Lanes, ...], lon: Lanes) -> tuple[Lanes, Lanes]:
    _, _, _, whole_row = row
    return mittermayer.factors(c.whole, whole_row, lon)


@formula
def inverse(c: Record, east: Lanes, north: Lanes) -> tuple[Lanes, Lanes]:
    mu = (north - c.whole.equator_northing) * (1 / c.degree)
    s, cosine = sincos_within_90(mu)
    t = (east - c.whole.false_easting) / (cosine * c.degree)
    u = fma(cosine * cosine, c.u_gain, c.u_offset)
    outside = _is_outside(c, u, mu, t)
    lon = lat = t
    if anywhere(~outside):
        p, q = two_surfaces(c.reverse, u, t * t)
        lon, lat = wrap(fma(t, p, c.whole.lon0)), fma(s * cosine, q, mu)
    if anywhere(outside):
        x, y = mittermayer.inverse(c.whole, east, north)
        lon, lat = where(outside, x, lon), where(outside, y, lat)
    return lon, lat
