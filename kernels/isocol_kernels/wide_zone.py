"""The transverse Mercator over a wide area that spans few latitudes, such as all of Turkey.

There the Gauss–Krüger series about the area's middle needs half the operations of ``zone``'s
polynomials. Where the series gives NaN, Mittermayer's form takes over.
"""

import numpy as np

from . import series
from . import transverse_mercator as mittermayer
from .compiler import Record, formula
from .lanes import Lanes, anywhere, where

LAYOUT = np.dtype([("inner", series.LAYOUT), ("whole", mittermayer.LAYOUT)])


@formula
def parallel(c: Record, lat: Lanes) -> tuple[Lanes, tuple[Lanes, Lanes], tuple[Lanes, ...]]:
    """B and the series' row; and, for the factors, Mittermayer's row."""
    return lat, series.parallel(c.inner, lat), mittermayer.parallel(c.whole, lat)


@formula
def position(c: Record, row: tuple[Lanes, ...], lon: Lanes) -> tuple[Lanes, Lanes]:
    lat, inner_row, _ = row
    east, north = series.position(c.inner, inner_row, lon)
    outside = ~(east == east)
    if anywhere(outside):
        x, y = mittermayer.position(c.whole, mittermayer.parallel(c.whole, lat), lon)
        east, north = where(outside, x, east), where(outside, y, north)
    return east, north


@formula
def factors(c: Record, row: tuple[Lanes, ...], lon: Lanes) -> tuple[Lanes, Lanes]:
    _, _, whole_row = row
    return mittermayer.factors(c.whole, whole_row, lon)


@formula
def inverse(c: Record, east: Lanes, north: Lanes) -> tuple[Lanes, Lanes]:
    lon, lat = series.inverse(c.inner, east, north)
    outside = ~(lon == lon)
    if anywhere(outside):
        x, y = mittermayer.inverse(c.whole, east, north)
        lon, lat = where(outside, x, lon), where(outside, y, lat)
    return lon, lat
