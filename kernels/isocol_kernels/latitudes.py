"""Latitudes on the ellipsoid.

B geodetic, χ conformal (degrees), q isometric (radians), r radius of the parallel,
s = sin B, c = cos B, ε = e·atanh(e·s), so that q = atanh s − ε.
"""

import numpy as np

from .compiler import Record, formula
from .elementary import NAN, SLACK, at_least, atan2, clip, exp, log_ratio, sincos_within_90
from .horner import POLYNOMIAL, horner
from .lanes import Lanes, copysign, fma, splat, sqrt, where

ELLIPSOID = np.dtype(
    [
        ("a", "f8"),
        ("e2", "f8"),
        ("epsilon", POLYNOMIAL),  # ε/s in s²
        ("geodetic", POLYNOMIAL),  # B/χ − 1 in χ²
    ]
)


@formula
def sincos_latitude(lat: Lanes) -> tuple[Lanes, Lanes]:
    """s and c, or NaN beyond the poles."""
    s, c = sincos_within_90(where(abs(lat) <= 90.0 + SLACK, lat, NAN))
    return s, at_least(c, 0.0)


@formula
def isometric(ellipsoid: Record, s: Lanes, c: Lanes) -> Lanes:
    """q, which stops at ±346 on the poles."""
    spherical = copysign(log_ratio(1.0 + abs(s), at_least(c, 1e-150)), s)
    return fma(-s, horner(ellipsoid.epsilon, s * s), spherical)


@formula
def inverse_radius(ellipsoid: Record, s: Lanes, c: Lanes) -> Lanes:
    """1/r."""
    return sqrt(fma(-ellipsoid.e2 * s, s, splat(1.0))) / (ellipsoid.a * c)


@formula
def from_conformal(ellipsoid: Record, chi: Lanes) -> Lanes:
    """B from χ."""
    return clip(fma(chi, horner(ellipsoid.geodetic, chi * chi), chi), 90.0)


@formula
def from_isometric(ellipsoid: Record, q: Lanes) -> Lanes:
    """B from q, through tan(χ/2) = tanh(q/2)."""
    _, excess = exp(clip(q, 50.0))
    return from_conformal(ellipsoid, 2.0 * atan2(excess, excess + 2.0))
