"""Lambert's cylindrical equal-area projection: x = width·l and y = height·sin β."""

import numpy as np

from . import authalic
from .compiler import Record, formula, numbers
from .cylinder import point_on, straight_partials, unrolled
from .elementary import NAN
from .lanes import Lanes, fma, where

LAYOUT = np.dtype(
    [
        *numbers("lon0 width height false_easting false_northing x_scale y_scale"),
        ("authalic", authalic.AUTHALIC),
    ]
)


@formula
def parallel(c: Record, lat: Lanes) -> tuple[Lanes, Lanes]:
    """The northing, and the ratio of the authalic radius to the parallel's."""
    sin_beta, cos_beta, stretch = authalic.parallel(c.authalic, lat)
    return fma(sin_beta, c.height, c.false_northing), stretch / where(cos_beta > 0.0, cos_beta, NAN)


@formula
def position(c: Record, row: tuple[Lanes, Lanes], lon: Lanes) -> tuple[Lanes, Lanes]:
    north, _ = row
    return unrolled(c, lon, north)


@formula
def partials(c: Record, row: tuple[Lanes, Lanes], lon: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    _, ratio = row
    return straight_partials(lon, ratio * c.x_scale, c.y_scale / ratio)


@formula
def inverse(c: Record, east: Lanes, north: Lanes) -> tuple[Lanes, Lanes]:
    sin_beta = (north - c.false_northing) * (1 / c.height)
    return point_on(c, east, authalic.latitude_of_sine(c.authalic, sin_beta))
