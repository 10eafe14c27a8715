"""A sphere seen from a centre on its meridian 0, for the oblique projections.

A point is a unit vector (E, N, U): east, north and up at the centre. φ and Λ are its latitude and
longitude on the sphere, and φ₀ is the centre's latitude.
"""

from typing import TypeAlias

import numpy as np

from .compiler import Record, formula
from .elementary import sincos
from .lanes import Lanes, fma

CENTRE = np.dtype([("sin0", "f8"), ("cos0", "f8")])

Vector: TypeAlias = tuple[Lanes, Lanes, Lanes]


@formula
def _tilted(centre: Record, x: Lanes, y: Lanes, z: Lanes) -> Vector:
    return y, fma(z, centre.cos0, x * -centre.sin0), fma(z, centre.sin0, x * centre.cos0)


@formula
def frame(centre: Record, sin_phi: Lanes, cos_phi: Lanes, lon: Lanes) -> tuple[Vector, ...]:
    """A point, and the unit vectors that point east and north from it."""
    sin_l, cos_l = sincos(lon)
    point = _tilted(centre, cos_phi * cos_l, cos_phi * sin_l, sin_phi)
    eastward = cos_l, sin_l * centre.sin0, sin_l * -centre.cos0
    northward = _tilted(centre, -sin_phi * cos_l, -sin_phi * sin_l, cos_phi)
    return point, eastward, northward


@formula
def untilted(centre: Record, e: Lanes, n: Lanes, u: Lanes) -> Vector:
    """cos φ·cos Λ, cos φ·sin Λ and sin φ."""
    return fma(u, centre.cos0, n * -centre.sin0), e, fma(u, centre.sin0, n * centre.cos0)
