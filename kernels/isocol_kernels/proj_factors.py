"""The fields of pyproj's ``get_factors``.

The partials are those of ``tissot``. PROJ's derivatives are per radian, in semimajor axes, so they
are the partials times r/a = cos B/w and M/a = (1 − e²)/w³, where w² = 1 − e²sin²B.

``angle`` is that between meridian and parallel. It is NaN at a point that is left to PROJ.
"""

from __future__ import annotations

import numpy as np

from .compiler import Constants, Record, Result, Vector, formula, numbers
from .elementary import NAN, atan2, sincos
from .lanes import WIDTH, Lanes, fma, splat, sqrt, where
from .latitudes import sincos_latitude
from .memory import load, store

LAYOUT = np.dtype(numbers("e2 west south east north"))

# PROJ takes finite differences, which lose their accuracy near a singular point of the map.
_GREATEST_SCALE = 20.0
_GREATEST_ELONGATION = 40.0  # a/b of the indicatrix
_SOUTHWARD = 1e-6  # radians from the direction in which convergence jumps from 180° to −180°


@formula
def _radii(c: Record, lat: Lanes) -> tuple[Lanes, Lanes]:
    """r/a and M/a."""
    sine, cosine = sincos_latitude(lat)
    normal = 1.0 / sqrt(fma(-c.e2 * sine, sine, 1.0))
    return normal * cosine, (1 - c.e2) * normal * normal * normal


@formula
def _is_served(c: Record, lon: Lanes, lat: Lanes, partials: tuple[Lanes, ...]) -> Lanes:
    xe, ye, xn, yn = partials
    area, squares = xe * yn - xn * ye, fma(xe, xe, ye * ye) + fma(xn, xn, yn * yn)  # ab, a² + b²
    is_regular = (squares < _GREATEST_SCALE**2) & (area * _GREATEST_ELONGATION > squares)
    in_box = (lon >= c.west) & (lat >= c.south) & (lon <= c.east) & (lat <= c.north)
    return in_box & is_regular & (abs(xn) > -_SOUTHWARD * yn)


def from_partials(
    constants: Constants,
    lon: Vector,
    lat: Vector,
    x_e: Vector,
    y_e: Vector,
    x_n: Vector,
    y_n: Vector,
    dx_dlam: Result,
    dx_dphi: Result,
    dy_dlam: Result,
    dy_dphi: Result,
    angle: Result,
) -> None:
    """The fields that ``tissot.indicatrix`` does not give."""
    c = constants[0]
    for i in range(0, lon.size, WIDTH):
        xe, ye, xn, yn = load(x_e, i), load(y_e, i), load(x_n, i), load(y_n, i)
        b = load(lat, i)
        r, m = _radii(c, b)
        store(dx_dlam, i, xe * r)
        store(dx_dphi, i, xn * m)
        store(dy_dlam, i, ye * r)
        store(dy_dphi, i, yn * m)
        skew = atan2(abs(xe * xn + ye * yn), xe * yn - xn * ye)
        store(angle, i, where(_is_served(c, load(lon, i), b, (xe, ye, xn, yn)), 90.0 - skew, NAN))


def from_scale(
    constants: Constants,
    lon: Vector,
    lat: Vector,
    scale: Vector,
    convergence: Vector,
    parallel: Result,
    semimajor: Result,
    semiminor: Result,
    areal: Result,
    angular: Result,
    dx_dlam: Result,
    dx_dphi: Result,
    dy_dlam: Result,
    dy_dphi: Result,
    angle: Result,
) -> None:
    """The other fields of a conformal map."""
    c = constants[0]
    for i in range(0, lon.size, WIDTH):
        k, b = load(scale, i), load(lat, i)
        sine, cosine = sincos(load(convergence, i))
        xe, ye = k * cosine, k * sine
        r, m = _radii(c, b)
        store(parallel, i, k)
        store(semimajor, i, k)
        store(semiminor, i, k)
        store(areal, i, k * k)
        store(angular, i, splat(0.0))
        store(dx_dlam, i, xe * r)
        store(dx_dphi, i, -ye * m)
        store(dy_dlam, i, ye * r)
        store(dy_dphi, i, xe * m)
        store(angle, i, where(_is_served(c, load(lon, i), b, (xe, ye, -ye, xe)), 90.0, NAN))
