"""Gauss's conformal sphere, of unit radius: ω = K·q + offset and Λ = K·l.

ω is the isometric latitude of φ. With K above 1 the sphere's longitudes overlap opposite the
centre, and that sliver has no image.
"""

import numpy as np

from .compiler import Record, formula
from .elementary import NAN, SLACK, at_least, atan2, clip, exp, log_ratio, wrap
from .lanes import Lanes, copysign, fma, where
from .latitudes import ELLIPSOID, from_isometric, inverse_radius, isometric, sincos_latitude
from .sphere import CENTRE, Vector, frame, untilted

GAUSS = np.dtype(
    [("lon0", "f8"), ("k", "f8"), ("offset", "f8"), ("centre", CENTRE), ("ellipsoid", ELLIPSOID)]
)


@formula
def parallel(g: Record, lat: Lanes) -> Vector:
    """sin φ, cos φ, and the scale from the ellipsoid to the sphere."""
    s, c = sincos_latitude(lat)
    e, excess = exp(clip(fma(isometric(g.ellipsoid, s, c), g.k, g.offset), 350.0))
    inverse_norm = 1.0 / fma(e, e, 1.0)
    cos_phi = (e + e) * inverse_norm
    scale = cos_phi * g.k * inverse_radius(g.ellipsoid, s, at_least(c, 1e-150))
    return excess * (e + 1.0) * inverse_norm, cos_phi, scale


@formula
def place(g: Record, row: Vector, lon: Lanes) -> tuple[Vector, Vector]:
    """A point on the sphere, and the unit vector that points north from it."""
    sin_phi, cos_phi, _ = row
    l = wrap(lon - g.lon0) * g.k
    point, _, northward = frame(g.centre, sin_phi, cos_phi, where(abs(l) <= 180 + SLACK, l, NAN))
    return point, northward


@formula
def geographic(g: Record, e: Lanes, n: Lanes, u: Lanes) -> tuple[Lanes, Lanes]:
    """The longitude and latitude of a unit vector."""
    x, y, z = untilted(g.centre, e, n, u)
    top = 1.0 + abs(z)
    omega = copysign(0.5 * log_ratio(top * top, at_least(fma(x, x, y * y), 1e-100)), z)
    lat = from_isometric(g.ellipsoid, (omega - g.offset) * (1 / g.k))
    return wrap(fma(atan2(y, x), 1 / g.k, g.lon0)), lat
