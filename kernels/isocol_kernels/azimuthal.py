"""Lambert's azimuthal equal-area projection: (x, y) = (width·E, height·N)·√(2/(1 + U)).

The two sizes differ a little from the authalic radius, so that the centre has no distortion.
"""

import numpy as np

from . import authalic
from .compiler import Record, formula, numbers
from .elementary import NAN, at_least, atan2, hypot, wrap
from .lanes import Lanes, fma, sqrt, where
from .sphere import CENTRE, Vector, frame, untilted

LAYOUT = np.dtype(
    [
        *numbers("lon0 width height x_scale y_scale false_easting false_northing"),
        ("centre", CENTRE),
        ("authalic", authalic.AUTHALIC),
    ]
)


@formula
def parallel(c: Record, lat: Lanes) -> Vector:
    return authalic.parallel(c.authalic, lat)


@formula
def _growth(u: Lanes) -> Lanes:
    """2/(1 + U). The antipode is the whole rim, so it has no one place."""
    return 2.0 / where(u > 1e-15 - 1.0, 1.0 + u, NAN)


@formula
def position(c: Record, row: Vector, lon: Lanes) -> tuple[Lanes, Lanes]:
    sin_beta, cos_beta, _ = row
    (e, n, u), _, _ = frame(c.centre, sin_beta, cos_beta, wrap(lon - c.lon0))
    k = sqrt(_growth(u))
    return fma(e * c.width, k, c.false_easting), fma(n * c.height, k, c.false_northing)


@formula
def _slope(c: Record, point: Vector, way: Vector, growth: Lanes, k: Lanes) -> tuple[Lanes, Lanes]:
    """The change of x and y in the direction ``way``."""
    (e, n, _), (de, dn, du) = point, way
    shrinking = du * growth * -0.25
    return fma(e, shrinking, de) * (k * c.x_scale), fma(n, shrinking, dn) * (k * c.y_scale)


@formula
def partials(c: Record, row: Vector, lon: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    sin_beta, cos_beta, stretch = row
    point, eastward, northward = frame(c.centre, sin_beta, cos_beta, wrap(lon - c.lon0))
    _, _, u = point
    growth = _growth(u)
    k = sqrt(growth)
    x_e, y_e = _slope(c, point, eastward, growth, k * stretch)
    x_n, y_n = _slope(c, point, northward, growth, k / stretch)
    return x_e, y_e, x_n, y_n


@formula
def inverse(c: Record, east: Lanes, north: Lanes) -> tuple[Lanes, Lanes]:
    a = (east - c.false_easting) * (1 / c.width)
    b = (north - c.false_northing) * (1 / c.height)
    norm = fma(a, a, b * b)
    k = sqrt(where(norm <= 4.0 + 1e-12, at_least(fma(norm, -0.25, 1.0), 0.0), NAN))
    x, y, z = untilted(c.centre, a * k, b * k, fma(norm, -0.5, 1.0))
    return wrap(atan2(y, x) + c.lon0), authalic.latitude(c.authalic, z, hypot(x, y))
