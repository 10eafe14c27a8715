"""Datum shifts by an affine map of geocentric coordinates, and by plain offsets.

Translations, Helmert's seven parameters and Molodensky–Badekas are all X′ = X + T + D·X. A point
starts on the first ellipsoid, and its height on the second is dropped. The shift is turned into the
point's own meridian plane, so that both angles come out as small changes.
"""

from __future__ import annotations

import numpy as np

from .compiler import Constants, Record, Result, Vector, formula, numbers
from .elementary import NAN, RADIAN, SLACK, atan2, clip, hypot, sincos, wrap
from .horner import POLYNOMIAL, horner
from .lanes import WIDTH, Lanes, anywhere, fma, sqrt, where
from .latitudes import sincos_latitude
from .memory import load, store

LAYOUT = np.dtype(
    [
        ("normal", POLYNOMIAL),  # the first ellipsoid's N in sin²B
        ("translation", "f8", 3),
        ("matrix", "f8", (3, 3)),
        # The first ellipsoid's 1 − e², and the second's b/a, e²a and e′²b.
        *numbers("polar_ratio axis_ratio e2_a ep2_b"),
    ]
)

_SMALL = 2e-3  # radians, within which three terms of the arctangent are exact


@formula
def _turn(y: Lanes, x: Lanes) -> Lanes:
    """atan2, for an angle that is nearly always small."""
    t = y / x
    square = t * t
    angle = t * fma(square, fma(square, RADIAN / 5, -RADIAN / 3), RADIAN)
    large = abs(y) >= _SMALL * x
    return where(large, atan2(y, x), angle) if anywhere(large) else angle


@formula
def _moved(c: Record, axis: int, x: Lanes, y: Lanes, z: Lanes) -> Lanes:
    d = c.matrix
    return fma(x, d[axis, 0], fma(y, d[axis, 1], fma(z, d[axis, 2], c.translation[axis])))


@formula
def _bowring(c: Record, p: Lanes, z: Lanes) -> tuple[Lanes, Lanes]:
    """The sine and cosine of the latitude, times a factor. Near the surface one step is exact."""
    w = p * c.axis_ratio
    inverse_norm = 1.0 / sqrt(fma(w, w, z * z))
    sine, cosine = z * inverse_norm, w * inverse_norm
    return fma(sine * sine, sine * c.ep2_b, z), fma(cosine * cosine, cosine * -c.e2_a, p)


def geocentric(
    constants: Constants, lon: Vector, lat: Vector, new_lon: Result, new_lat: Result
) -> None:
    c = constants[0]
    for i in range(0, lon.size, WIDTH):
        l, b = load(lon, i), load(lat, i)
        sin_b, cos_b = sincos_latitude(b)
        sin_l, cos_l = sincos(l)
        n = horner(c.normal, sin_b * sin_b)
        r, z = n * cos_b, n * c.polar_ratio * sin_b
        x, y = r * cos_l, r * sin_l
        dx, dy, dz = _moved(c, 0, x, y, z), _moved(c, 1, x, y, z), _moved(c, 2, x, y, z)
        outward, eastward = fma(dx, cos_l, fma(dy, sin_l, r)), fma(dy, cos_l, -dx * sin_l)
        up, out = _bowring(c, hypot(outward, eastward), z + dz)
        rise = _turn(fma(up, cos_b, -out * sin_b), fma(out, cos_b, up * sin_b))
        store(new_lon, i, wrap(l + _turn(eastward, outward)))
        store(new_lat, i, clip(b + rise, 90.0))


def offset(
    east: float, north: float, lon: Vector, lat: Vector, new_lon: Result, new_lat: Result
) -> None:
    for i in range(0, lon.size, WIDTH):
        l, b = load(lon, i) + east, load(lat, i) + north
        on_earth = abs(b) <= 90.0 + SLACK
        store(new_lon, i, where(on_earth, wrap(l), NAN))
        store(new_lat, i, where(on_earth, clip(b, 90.0), NAN))
