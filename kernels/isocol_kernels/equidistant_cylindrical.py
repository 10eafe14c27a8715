"""The equidistant cylindrical projection: x = width·l and y = G.

G is the meridian arc of ``figure``, which may be a sphere that stands in for the ellipsoid.
"""

import numpy as np

from .compiler import Record, formula, numbers
from .cylinder import point_on, straight_partials, unrolled
from .elementary import NAN, RADIAN
from .lanes import Lanes, fma, where
from .meridian import MERIDIAN, arc, footpoint, radii

LAYOUT = np.dtype(
    [
        *numbers("lon0 width gain false_easting equator_northing unit"),
        ("figure", MERIDIAN),
        ("ellipsoid", MERIDIAN),
    ]
)


@formula
def parallel(c: Record, lat: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The northing, and the scales along the parallel and the meridian."""
    _, _, r, m = radii(c.ellipsoid, lat)
    _, _, _, figure_m = radii(c.figure, lat)
    k = (c.width * RADIAN * c.unit) / where(r > 0.0, r, NAN)
    return fma(arc(c.figure, lat), c.gain, c.equator_northing), k, figure_m / m * (c.gain * c.unit)


@formula
def position(c: Record, row: tuple[Lanes, ...], lon: Lanes) -> tuple[Lanes, Lanes]:
    north, _, _ = row
    return unrolled(c, lon, north)


@formula
def partials(c: Record, row: tuple[Lanes, ...], lon: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    _, k, h = row
    return straight_partials(lon, k, h)


@formula
def inverse(c: Record, east: Lanes, north: Lanes) -> tuple[Lanes, Lanes]:
    return point_on(c, east, footpoint(c.figure, (north - c.equator_northing) * (1 / c.gain)))
