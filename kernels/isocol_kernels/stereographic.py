"""The stereographic projection of Gauss's sphere: (x, y) = 2R·(E, N)/(1 + U).

About a pole that sphere is the conformal one, so this is the polar stereographic too.
"""

import numpy as np

from . import gauss
from .compiler import Record, formula, numbers
from .elementary import NAN, atan2
from .lanes import Lanes, fma, where
from .sphere import Vector

LAYOUT = np.dtype([*numbers("diameter false_easting false_northing unit"), ("sphere", gauss.GAUSS)])

_ANTIPODE = 1e-15  # of 1 + U


@formula
def parallel(c: Record, lat: Lanes) -> Vector:
    return gauss.parallel(c.sphere, lat)


@formula
def _stretch(c: Record, u: Lanes) -> Lanes:
    return c.diameter / where(u > _ANTIPODE - 1.0, 1.0 + u, NAN)


@formula
def position(c: Record, row: Vector, lon: Lanes) -> tuple[Lanes, Lanes]:
    (e, n, u), _ = gauss.place(c.sphere, row, lon)
    stretch = _stretch(c, u)
    return fma(e, stretch, c.false_easting), fma(n, stretch, c.false_northing)


@formula
def factors(c: Record, row: Vector, lon: Lanes) -> tuple[Lanes, Lanes]:
    (e, n, u), (de, dn, du) = gauss.place(c.sphere, row, lon)
    _, _, onto_sphere = row
    scale = _stretch(c, u) * onto_sphere * c.unit
    gamma = atan2(fma(e, du, -de * (1.0 + u)), fma(dn, 1.0 + u, -n * du))
    return scale, where(scale == scale, gamma, NAN)


@formula
def inverse(c: Record, east: Lanes, north: Lanes) -> tuple[Lanes, Lanes]:
    x = (east - c.false_easting) * (1 / c.diameter)
    y = (north - c.false_northing) * (1 / c.diameter)
    norm = fma(x, x, fma(y, y, 1.0))
    height = 2.0 / where(norm < 2 / _ANTIPODE, norm, NAN)  # 1 + U
    return gauss.geographic(c.sphere, x * height, y * height, height - 1.0)
